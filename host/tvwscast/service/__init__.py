"""`tvwscast publish`: from the operator's sources to the air, with a gate before the key.

`gate`, `cover`, `state` and `publisher` must be right. It may import any package but `cli`,
`gateway` and `report`.
"""
