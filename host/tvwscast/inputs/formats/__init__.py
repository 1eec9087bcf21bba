"""Bytes to records. What a label means is never decided here: a `Guide` is asked."""
