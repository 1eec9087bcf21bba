"""A source as `tvwscast.toml` describes it, and the first draft of that file.

`source` must be right, and imports no guessing. `drafting` only proposes.
"""
