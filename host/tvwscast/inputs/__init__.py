"""Regions, areas and points from the files that operators have. docs/inputs.md is the manual."""
