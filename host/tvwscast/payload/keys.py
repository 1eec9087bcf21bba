"""Ed25519 keys in PEM files, as OpenSSL writes them."""

import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ..errors import InputError
from ..files import StrPath, read_file
from .passphrases import read_passphrase

TOKEN_SCHEME = "pkcs11:"
_LONGEST_PASSPHRASE = 1023  # OpenSSL's limit.


def write_key_pair(name: StrPath, passphrase: bytes | None = None) -> tuple[Path, Path]:
    """Write NAME.key, for its owner only, and NAME.pub. Neither may exist."""
    key = Ed25519PrivateKey.generate()
    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    for path in (private, public):
        if os.path.lexists(path):
            raise InputError(f"{path}: exists already, and a key is never overwritten")
    if len(passphrase or b"") > _LONGEST_PASSPHRASE:
        raise InputError(f"{private}: a passphrase may have {_LONGEST_PASSPHRASE} bytes at most")
    lock = pem.BestAvailableEncryption(passphrase) if passphrase else pem.NoEncryption()
    secret = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, lock)
    shared = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    for path, data, mode in ((private, secret, 0o600), (public, shared, 0o644)):
        try:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(data)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return private, public


def load_private_key(path: StrPath, passphrase_file: StrPath | None = None) -> Ed25519PrivateKey:
    """A key in a PEM file, or in the token that a `pkcs11:` URI names. A passphrase or PIN is the
    first line of `passphrase_file`, or else is asked for on the terminal."""
    if str(path).startswith(TOKEN_SCHEME):
        from .token import TokenKey

        return TokenKey(str(path), passphrase_file)
    data = read_file(path, 1 << 20)
    try:
        key = pem.load_pem_private_key(data, password=None)
    except TypeError:
        passphrase = read_passphrase(passphrase_file, str(path))
        try:
            key = pem.load_pem_private_key(data, passphrase)
        except (ValueError, UnsupportedAlgorithm):
            raise InputError(f"{path}: the passphrase is wrong") from None
    except (ValueError, UnsupportedAlgorithm):
        hint = "; this is the public half" if b"PUBLIC KEY" in data else ""
        raise InputError(f"{path}: not a private key in PEM form{hint}") from None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 key")
    return key


def load_public_key(path: StrPath) -> bytes:
    """The key's 32 bytes."""
    data = read_file(path, 1 << 20)
    try:
        key = pem.load_pem_public_key(data)
    except (ValueError, UnsupportedAlgorithm):
        hint = "; this is the private half" if b"PRIVATE KEY" in data else ""
        raise InputError(f"{path}: not a public key in PEM form{hint}") from None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{path}: not an Ed25519 key")
    return key.public_bytes_raw()
