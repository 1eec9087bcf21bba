import sys

from . import board, encoding, footprint, link, peers, safety, scale
from .common import DATA

PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (encoding, peers, safety, link, footprint, board, scale)
}

names = sys.argv[1:] or list(PARTS)
if not set(names) <= set(PARTS):
    sys.exit(f"usage: python -m bench [{' | '.join(PARTS)}]...")
if names != ["footprint"] and not DATA.is_dir():
    sys.exit(f"{DATA}: no data sets; set TVWSCAST_DATA, as docs/benchmarks.md describes")
for name in names:
    PARTS[name].main()
