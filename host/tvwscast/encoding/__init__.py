"""Regions in, proved sections out: pieces, layout, shapes within a budget, packing, proof."""
