"""`tvwscast publish`: from the operator's sources to the air, with a gate before the key.

`gate`, `listed`, `cover`, `state`, `recovery` and `publisher` must be right. It may import any
package but `cli`, `gateway` and `report`.
"""
