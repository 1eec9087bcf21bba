"""What can go wrong, in words that a user can act on."""

from collections.abc import Sequence


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


class BudgetError(InputError):
    """A budget that cannot be met. `nearest` is one that can, in the same unit."""

    def __init__(self, message: str, nearest: float) -> None:
        super().__init__(message)
        self.nearest = nearest


class InputWarning(UserWarning):
    """Input that was used, but that deserves a look."""


class ProofError(RuntimeError):
    """A region's cover could not be proved, so nothing was written. This is a bug in tvwscast."""


def first_few(lines: Sequence[str], shown: int = 5) -> str:
    """An indented list that stops short, and says so."""
    more = [f"and {len(lines) - shown} more"] if len(lines) > shown else []
    return "".join(f"\n  {line}" for line in [*lines[:shown], *more])
