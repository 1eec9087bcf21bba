"""The tvwscast C library, through cffi.

This package serves `tvwscast` and mirrors the C, private parts included. Programs should use
`tvwscast`, whose interface is stable.
"""

from ._native import ffi, lib
from .decoder import Decoder, Entry, Info, Request, channels_in, status_name
from .flash import Flash
from .receiver import Progress, Receiver

__all__ = [
    "Decoder",
    "Entry",
    "Flash",
    "Info",
    "Progress",
    "Receiver",
    "Request",
    "channels_in",
    "ffi",
    "lib",
    "status_name",
]
