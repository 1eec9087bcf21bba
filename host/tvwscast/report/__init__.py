"""The report: what a budget costs, in figures, maps and tables."""
