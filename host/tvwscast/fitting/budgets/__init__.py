"""Spending a budget: the price of a bit at which the shapes just meet a limit on loss or bytes."""
