"""The operator's area, rounded to a coverage that a payload can carry."""
