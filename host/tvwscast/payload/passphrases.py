"""Passphrases and PINs. They never come from the command line, which other users can read."""

import sys
from getpass import getpass

from ..errors import InputError
from ..files import StrPath, read_file


def read_passphrase(file: StrPath | None, key_name: str, what: str = "passphrase") -> bytes:
    """The first line of the file. With no file, it is asked for on the terminal."""
    if file is not None:
        text = read_file(file, 1 << 20).removeprefix(b"\xef\xbb\xbf")
        passphrase = text.split(b"\n")[0].removesuffix(b"\r")
    elif sys.stdin and sys.stdin.isatty():
        try:
            passphrase = getpass(f"The {what} for {key_name}: ").encode()
        except EOFError:
            passphrase = b""
    else:
        raise InputError(
            f"{key_name}: needs a {what}, and there is no terminal to ask on; give "
            "--passphrase-file"
        )
    if not passphrase:
        raise InputError(f"{file or key_name}: the {what} is empty")
    return passphrase


def new_passphrase(file: StrPath | None, key_name: str) -> bytes:
    """Asks twice, since a mistyped one would lock the key for good."""
    passphrase = read_passphrase(file, key_name)
    if file is None and read_passphrase(None, f"{key_name}, again") != passphrase:
        raise InputError(f"{key_name}: the two passphrases differ")
    return passphrase
