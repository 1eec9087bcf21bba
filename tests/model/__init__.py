"""A decoder in plain Python integers, written from docs/format.md. It imports none of tvwscast."""
