"""Entries as bytes: their syntax, the entropy coder, and the index."""
