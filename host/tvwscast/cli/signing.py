from typing import Any

import click

from .. import manifest, times
from ..files import write_file
from . import options as shared
from .console import show_json, tell


@click.command()
@click.option("-o", "--output", required=True, metavar="NAME", help="Writes NAME.key and NAME.pub.")
def keygen(output: str) -> None:
    """Make an Ed25519 key pair. An existing key is never overwritten."""
    from ..keys import write_key_pair

    private, public = write_key_pair(output)
    click.echo(f"Wrote {private} (keep it secret) and {public} (build it into the radios).")


@click.command()
@click.argument("file")
@shared.output
@click.option("--key", required=True, metavar="PEM", help="Sign with this private key.")
@shared.validity
@shared.as_json
def renew(file: str, output: str, key: str, as_json: bool, **options: Any) -> None:
    """Extend a payload's validity. Only the manifest changes."""
    from ..errors import InputError
    from ..files import read_file
    from ..keys import load_private_key

    shared.protect_inputs(output, key)
    private_key, old = load_private_key(key), read_file(file)
    try:
        renewed = manifest.renew(old, private_key, **options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if not manifest.signed_by(old, private_key):
        tell(f"note: {file} was not signed with this key; you now vouch for it")
    write_file(output, renewed)
    new = manifest.split(renewed)[0]
    if as_json:
        show_json(new.as_json())
    else:
        click.echo(f"{output}: valid from {times.show(new.issued)} to {times.show(new.expires)}")
