"""Broadcast TV white-space protection regions to radios that have no Internet.

The names in `__all__` are the stable interface. They load on first use, to keep start-up fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .area import Area
    from .audit import verify
    from .encoder import encode
    from .errors import BudgetError, InputError, InputWarning
    from .inputs.reading import read_area, read_regions
    from .inputs.record import ReadOptions
    from .keys import load_private_key, load_public_key
    from .link.carousel import carousel
    from .link.reception import receive
    from .manifest import renew
    from .payload import Payload, Separation
    from .quantizer import design_quantizer
    from .regions import Circle, Region

_HOMES = {
    "area": ["Area"],
    "audit": ["verify"],
    "encoder": ["encode"],
    "errors": ["BudgetError", "InputError", "InputWarning"],
    "inputs.reading": ["read_area", "read_regions"],
    "inputs.record": ["ReadOptions"],
    "keys": ["load_private_key", "load_public_key"],
    "link.carousel": ["carousel"],
    "link.reception": ["receive"],
    "manifest": ["renew"],
    "payload": ["Payload", "Separation"],
    "quantizer": ["design_quantizer"],
    "regions": ["Circle", "Region"],
}

__all__ = [
    "Area",
    "BudgetError",
    "Circle",
    "InputError",
    "InputWarning",
    "Payload",
    "ReadOptions",
    "Region",
    "Separation",
    "carousel",
    "design_quantizer",
    "encode",
    "load_private_key",
    "load_public_key",
    "read_area",
    "read_regions",
    "receive",
    "renew",
    "verify",
]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
