"""The options of both ends of a link."""

from collections.abc import Sequence

import click

stream = click.option(
    "--stream",
    type=click.IntRange(0, 255),
    default=0,
    help="The stream id, on a shared link. [default: 0]",
)
baud = click.option(
    "--baud", type=click.IntRange(1), default=115200, show_default=True, help="For a serial port."
)
spare_key = click.option(
    "--spare-key",
    metavar="PEM",
    help="Trust this public key too. Once it has signed, --public-key is refused for good.",
)


def load_spare_key(path: str | None, keys: Sequence[bytes] | None) -> bytes | None:
    """The key of --spare-key, which stands beside those of --public-key."""
    if path is None:
        return None
    from ..payload.keys import load_public_key

    spare = load_public_key(path)
    if not keys or len(keys) != 1 or spare in keys:
        raise click.UsageError("--spare-key needs exactly one --public-key, of a different key")
    return spare
