from typing import Any

import click

from ...model import times
from ...model.plans import parse_channels, show_channels
from ...payload import manifest
from .. import options as shared
from ..console import show_json, tell
from ..writing import write_payload


@click.command()
@click.argument("file")
@shared.output
@shared.signing_key("Sign with this private key.", required=True)
@shared.parsed(
    "--channels",
    parse=lambda text: () if text.strip().lower() == "none" else parse_channels(text),
    metavar="LIST|none",
    help="Keep only these on offer, and close the rest. [default: as before]",
)
@shared.validity
@shared.as_json
def renew(
    file: str, output: str, key: str, passphrase_file: str | None, as_json: bool, **options: Any
) -> None:
    """Extend a payload's validity, or close channels. The regions stay as they are."""
    from ...errors import InputError
    from ...files import read_file
    from ...payload.keys import load_private_key

    shared.protect_inputs(output, key, passphrase_file)
    private_key, old = load_private_key(key, passphrase_file), read_file(file)
    try:
        renewed = manifest.renew(old, private_key, **options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if not manifest.signed_by(old, private_key):
        tell(f"note: {file} was not signed with this key; you now vouch for it")
    write_payload(output, renewed)
    new, before = manifest.split(renewed)[0], manifest.split(old)[0]
    if new.sequence <= before.sequence and options["sequence"] is None:
        tell(
            f"warning: the sequence number of {file}, {before.sequence}, is ahead of the clock, "
            "and ignored; if your radios hold that number, give a higher --sequence"
        )
    if len(new.channels) < len(before.channels) and new.issued > times.now():
        tell(
            f"warning: {output} is dated {times.show(new.issued)}, and is not sent until then; "
            "to close channels now, renew the payload that is on the air"
        )
    if as_json:
        show_json(new.as_json())
    else:
        click.echo(f"{output}: valid from {times.show(new.issued)} to {times.show(new.expires)}")
        if options["channels"] is not None:
            click.echo(f"channels on offer: {show_channels(new.channels)}")
