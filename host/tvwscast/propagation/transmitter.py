from ..model.transmitter import Pattern, Transmitter

__all__ = ["Pattern", "Transmitter"]
