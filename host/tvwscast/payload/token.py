"""A private key that stays in a hardware token, named by a `pkcs11:` URI (RFC 7512)."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NoReturn
from urllib.parse import unquote, unquote_to_bytes

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ..errors import InputError
from ..files import StrPath
from .passphrases import read_passphrase

if HAS_PKCS11 := find_spec("pkcs11") is not None:
    import pkcs11

_DEFAULT_MODULE = "libp11-kit.so.0"  # It stands for every module that the system has registered.
_TOKEN_FIELDS = {
    "token": "label",
    "serial": "serial",
    "model": "model",
    "manufacturer": "manufacturer_id",
}
_KNOWN = {*_TOKEN_FIELDS, "object", "id", "type", "module-path", "pin-source"}
_ONE_SESSION = threading.Lock()  # A login holds for the whole process.


class TokenKey(Ed25519PrivateKey):
    """Each signature opens a session of its own, so the token may be unplugged between them."""

    def __init__(self, uri: str, pin_file: StrPath | None) -> None:
        if not HAS_PKCS11:
            raise InputError("a pkcs11: key needs an extra; run pip install 'tvwscast[pkcs11]'")
        self._name, self._uri = _parsed(uri)
        if pin_file is None and "pin-source" in self._uri:
            pin_file = unquote(self._uri["pin-source"]).removeprefix("file:")
        self._pin: str | None = read_passphrase(pin_file, self._name, "PIN").decode(
            errors="replace"
        )
        with self._object(pkcs11.ObjectClass.PUBLIC_KEY) as public:
            point = public[pkcs11.Attribute.EC_POINT]  # Some tokens put a DER header before it.
        self._public = Ed25519PublicKey.from_public_bytes(point[-32:])
        self.sign(b"tvwscast: is the key there?")  # Fail now, not at the first renewal.

    def public_key(self) -> Ed25519PublicKey:
        return self._public

    def sign(self, data: Any) -> bytes:
        with self._object(pkcs11.ObjectClass.PRIVATE_KEY) as private:
            signature: bytes = private.sign(bytes(data), mechanism=pkcs11.Mechanism.EDDSA)
        try:
            self._public.verify(signature, data)
        except InvalidSignature:
            raise InputError(f"{self._name}: its public key refuses its signature") from None
        return signature

    @contextmanager
    def _object(self, kind: pkcs11.ObjectClass) -> Iterator[Any]:
        wanted: dict[Any, Any] = {
            pkcs11.Attribute.CLASS: kind,
            pkcs11.Attribute.KEY_TYPE: pkcs11.KeyType.EC_EDWARDS,
        }
        if "object" in self._uri:
            wanted[pkcs11.Attribute.LABEL] = unquote(self._uri["object"])
        if "id" in self._uri:
            wanted[pkcs11.Attribute.ID] = unquote_to_bytes(self._uri["id"])
        if self._pin is None:
            raise InputError(f"{self._name}: the PIN was refused; start again with the right one")
        try:
            with _ONE_SESSION, self._token().open(user_pin=self._pin) as session:
                half = "public" if kind == pkcs11.ObjectClass.PUBLIC_KEY else "private"
                yield self._only(list(session.get_objects(wanted)), f"Ed25519 {half} key")
        except (pkcs11.PinIncorrect, pkcs11.PinLenRange):
            self._pin = None  # A few more tries would lock the token.
            raise InputError(f"{self._name}: the PIN is wrong") from None
        except pkcs11.PKCS11Error as error:
            cause = str(error) or type(error).__name__
            raise InputError(f"{self._name}: the token cannot be used: {cause}") from None

    def _token(self) -> Any:
        module = pkcs11.lib(unquote(self._uri.get("module-path", _DEFAULT_MODULE)))
        wanted = {
            field: unquote(self._uri[name])
            for name, field in _TOKEN_FIELDS.items()
            if name in self._uri
        }
        found = [
            token
            for token in module.get_tokens(token_flags=pkcs11.TokenFlag.TOKEN_INITIALIZED)
            if all(_text(getattr(token, field)) == text for field, text in wanted.items())
        ]
        return self._only(found, "token")

    def _only(self, found: list[Any], what: str) -> Any:
        if len(found) != 1:
            raise InputError(f"{self._name}: {'more than one' if found else 'no'} {what} matches")
        return found[0]

    def _stays_in_the_token(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a token's key cannot be copied")

    private_bytes = private_bytes_raw = __copy__ = __deepcopy__ = _stays_in_the_token


def _text(value: str | bytes) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _parsed(uri: str) -> tuple[str, dict[str, str]]:
    """A name for messages, and the URI's attributes, still percent-encoded."""
    name, _, query = uri.partition("?")
    pairs = [*name.partition(":")[2].split(";"), *query.split("&")]
    attributes = dict(pair.partition("=")[::2] for pair in pairs if pair)
    if "pin-value" in attributes:
        raise InputError(
            "a pkcs11: URI may not hold pin-value, which other users could read; put the PIN in a "
            "file, and give pin-source=FILE or --passphrase-file"
        )
    for unknown in sorted(attributes.keys() - _KNOWN):
        raise InputError(f"{name}: {unknown} is not one of {', '.join(sorted(_KNOWN))}")
    return name, attributes
