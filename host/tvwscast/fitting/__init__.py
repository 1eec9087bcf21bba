"""All that saves bytes. `proposal` makes a fresh payload's sections, and `amendment` a change.

It only proposes, so a fault here costs bytes or stops the proof. It may import `model`, `payload`
and `proof`.
"""
