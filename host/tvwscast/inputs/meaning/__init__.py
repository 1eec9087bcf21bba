"""Records to regions or transmitters, by the roles that a `Description` gives their labels."""
