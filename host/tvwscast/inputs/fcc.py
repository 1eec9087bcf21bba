from .formats.fcc import Listing

__all__ = ["Listing"]
