import math
from collections.abc import Iterable
from functools import partial
from itertools import islice

import click

from .. import times
from ..errors import InputError
from ..files import write_file
from ..payload import Payload
from . import options as shared
from .console import progress_bar, show_json, tell

_UDP_BIT_RATE = 1e6  # Nothing else would hold UDP back.
_TURNS_IN_A_FILE = 4
_REFUSALS = {
    "bad-signature": "the payload on the air is not signed with a trusted key",
    "stale": "the payload on the air is older than the one held",
    "too-large": "the payload is too large for the flash; see --flash-bytes",
    "damaged": "what arrived did not match its manifest",
    "unsupported": "the payload is in a later format",
}

_stream = click.option(
    "--stream",
    type=click.IntRange(0, 255),
    default=0,
    help="The stream id, on a shared link. [default: 0]",
)
_baud = click.option(
    "--baud", type=click.IntRange(1), default=115200, show_default=True, help="For a serial port."
)


@click.command()
@click.argument("file")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DEST",
    help="A file, -, a serial port, or udp://HOST:PORT.",
)
@click.option(
    "--frames",
    type=click.IntRange(1),
    metavar="N",
    help="Stop after this many. [default: never; in a file, four turns]",
)
@click.option(
    "--frame-bytes",
    type=click.IntRange(48, 1024),
    default=200,
    show_default=True,
    help="The largest frame on the air.",
)
@click.option(
    "--bit-rate",
    type=float,
    metavar="BPS",
    help="Send no faster than this. [default: for UDP, 1000000]",
)
@click.option(
    "--send",
    type=click.Choice(["all", "shapes", "manifest"]),
    default="all",
    show_default=True,
    help="Less, for radios that hold the rest.",
)
@click.option(
    "--key", metavar="PEM", help="Renew with this private key, now and at half the validity."
)
@_stream
@_baud
def broadcast(
    file: str,
    output: str,
    frames: int | None,
    frame_bytes: int,
    bit_rate: float | None,
    send: str,
    key: str | None,
    stream: int,
    baud: int,
) -> None:
    """Send a payload as erasure-coded frames, and go on to any that replaces the file."""
    from ..keys import load_private_key
    from ..link import endpoints
    from ..link.broadcaster import Broadcaster, paced
    from ..link.carousel import carousel

    if bit_rate is not None and not 0 < bit_rate < math.inf:
        raise InputError(f"--bit-rate must be a number above 0, not {bit_rate}")
    shared.protect_inputs(output, file, key)
    make_carousel = partial(carousel, frame_bytes=frame_bytes, stream=stream, send=send)
    source = Broadcaster(file, make_carousel, load_private_key(key) if key else None, tell)
    kind, turn = endpoints.kind_of(output), source.carousel.source_frames
    tell(f"sending {file}: one turn is {turn:,} frames of up to {frame_bytes} bytes")
    if kind == "file" and not bit_rate:
        count = frames or (1 if send == "manifest" else _TURNS_IN_A_FILE) * turn
        write_file(output, b"".join(islice(source, count)))
        return
    bit_rate = bit_rate or (_UDP_BIT_RATE if kind == "udp" else None)
    chosen: Iterable[bytes] = islice(source, frames)
    try:
        endpoints.send(output, paced(chosen, bit_rate) if bit_rate else chosen, baud)
    except KeyboardInterrupt:
        tell("stopped")


@click.command()
@click.argument("source")
@shared.output
@shared.public_key
@click.option("--flash", metavar="FILE", help="Keep the emulated flash in this file between runs.")
@click.option(
    "--flash-bytes",
    type=click.IntRange(1, 1 << 28),
    default=3 << 20,
    show_default=True,
    help="The size of a new flash.",
)
@click.option(
    "--timeout", type=click.FloatRange(0), metavar="SECONDS", help="Give up after this long."
)
@_stream
@_baud
@shared.as_json
def receive(
    source: str,
    output: str,
    public_keys: tuple[str, ...],
    flash: str | None,
    flash_bytes: int,
    timeout: float | None,
    stream: int,
    baud: int,
    as_json: bool,
) -> None:
    """Run the radio's C receiver on SOURCE: a file, -, a serial port, or udp://HOST:PORT.

    Exit 0 with a whole payload, and 1 if the source ends first.
    """
    from ..link import endpoints, reception

    shared.protect_inputs(output, source, flash, *public_keys)
    keys, chunks = shared.load_keys(public_keys), endpoints.listen(source, baud, timeout)
    with progress_bar() as progress:
        got = reception.receive(
            chunks, keys, stream=stream, flash=flash, flash_bytes=flash_bytes, progress=progress
        )
    if got.payload:
        write_file(output, got.payload)
        if (expires := Payload(got.payload).manifest.expires) <= times.now():
            tell(f"warning: the payload expired at {times.show(expires)}")
    counts = f"{got.frames:,} good frames and {got.bad_frames:,} bad"
    if as_json:
        facts = {name: value for name, value in vars(got).items() if name != "payload"}
        show_json({"complete": bool(got.payload), "bytes": len(got.payload or b""), **facts})
    elif got.payload:
        click.echo(f"{output}: {len(got.payload):,} bytes, after {counts}")
    if not got.payload:
        why = (
            f"{got.missing:,} more were needed"
            if got.missing
            else f"no payload was heard on stream {stream}"
        )
        if got.refused != "ok":
            why = f"{got.refused}: {_REFUSALS.get(got.refused, 'refused')}"
        tell(f"error: {source} ended after {counts}; {why}")
        raise SystemExit(1)
