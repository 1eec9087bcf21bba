import click


@click.command()
@click.option("-o", "--output", required=True, metavar="NAME", help="Writes NAME.key and NAME.pub.")
@click.option("--protect", is_flag=True, help="Ask for a passphrase, and lock the key with it.")
@click.option("--passphrase-file", metavar="FILE", help="Lock the key with this file's first line.")
def keygen(output: str, protect: bool, passphrase_file: str | None) -> None:
    """Make an Ed25519 key pair. An existing key is never overwritten."""
    from ...payload.keys import write_key_pair
    from ...payload.passphrases import new_passphrase

    locked = protect or passphrase_file is not None
    passphrase = new_passphrase(passphrase_file, f"{output}.key") if locked else None
    private, public = write_key_pair(output, passphrase)
    click.echo(f"Wrote {private} (keep it secret) and {public} (build it into the radios).")
