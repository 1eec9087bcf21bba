"""Keys behind a passphrase, and keys in a token (Debian's SoftHSM)."""

import copy
import shutil
from unittest.mock import Mock

import pytest
from support import cli, sh
from tvwscast import InputError, Payload, load_private_key, load_public_key
from tvwscast.payload import passphrases

MODULE = "/usr/lib/softhsm/libsofthsm2.so"


@pytest.fixture
def files(here):
    (here / "tv.csv").write_text("lat,lon,radius_km,channel\n40,-100,30,21\n")
    (here / "secret").write_bytes(b"corr\xc3\xa9ct horse\r\nsecond line\n")
    (here / "wrong").write_text("wrong\n")
    (here / "empty").write_text("\n")
    return here


def typed(monkeypatch, *answers):
    monkeypatch.setattr("sys.stdin", type("Terminal", (), {"isatty": lambda _: True})())
    monkeypatch.setattr(passphrases, "getpass", Mock(side_effect=answers))


def encode(key, *options):
    return cli("encode", "tv.csv", "-o", "p", "--key", key, *options)


def status(files, public):
    return Payload((files / "p").read_bytes(), [load_public_key(public)]).status


def test_a_protected_key_signs_with_its_passphrase_alone(files, monkeypatch):
    assert cli("keygen", "-o", "op", "--passphrase-file", "secret").code == 0
    assert b"ENCRYPTED" in (files / "op.key").read_bytes()
    sh("openssl", "pkey", "-in", "op.key", "-passin", "pass:corréct horse", "-noout")
    for options, cause in (
        ((), "--passphrase-file"),
        (("--passphrase-file", "wrong"), "passphrase is wrong"),
        (("--passphrase-file", "empty"), "is empty"),
        (("--passphrase-file", "absent"), "absent: cannot be read"),
    ):
        result = encode("op.key", *options)
        assert (result.code, cause in result.err, (files / "p").exists()) == (2, True, False)
    assert encode("op.key", "--passphrase-file", "secret").code == 0
    assert status(files, "op.pub") == "ok"
    typed(monkeypatch, "corréct horse")
    assert encode("op.key").code == 0


def test_a_passphrase_that_is_too_long_makes_no_key(files):
    (files / "long").write_text("x" * 1024)
    assert "1023 bytes" in cli("keygen", "-o", "op", "--passphrase-file", "long").err
    assert not list(files.glob("op.*"))


def test_keygen_asks_twice(files, monkeypatch):
    typed(monkeypatch, "one", "other", "wrong", "wrong")
    assert "differ" in cli("keygen", "-o", "op", "--protect").err
    assert not (files / "op.key").exists()
    assert cli("keygen", "-o", "op", "--protect").code == 0
    assert encode("op.key", "--passphrase-file", "wrong").code == 0
    assert status(files, "op.pub") == "ok"


def test_a_terminal_that_closes_gives_no_passphrase(files, monkeypatch):
    typed(monkeypatch, EOFError)
    assert "passphrase is empty" in cli("keygen", "-o", "op", "--protect").err


def test_the_wrong_kind_of_key_is_named(files):
    sh("openssl", "genpkey", "-algorithm", "ed448", "-out", "other.key")
    sh("openssl", "pkey", "-in", "other.key", "-pubout", "-out", "other.pub")
    for load, name, cause in (
        (load_private_key, "other.key", "not an Ed25519 key"),
        (load_public_key, "other.pub", "not an Ed25519 key"),
        (load_private_key, "other.pub", "not a private key in PEM form; this is the public half"),
        (load_public_key, "other.key", "not a public key in PEM form; this is the private half"),
        (load_public_key, "tv.csv", "not a public key in PEM form"),
    ):
        with pytest.raises(InputError, match=f"^{name}: {cause}$"):
            load(name)


def test_a_token_needs_the_extra(files, monkeypatch):
    monkeypatch.setattr("tvwscast.payload.token.HAS_PKCS11", False)
    assert "tvwscast[pkcs11]" in encode("pkcs11:object=first").err


@pytest.fixture(scope="module")
def token(tmp_path_factory):
    """A token with two keys, and the folder that holds their public halves."""
    if not shutil.which("softhsm2-util"):
        pytest.skip("SoftHSM is not installed")
    folder = tmp_path_factory.mktemp("token")
    (folder / "tokens").mkdir()
    (folder / "conf").write_text(f"directories.tokendir = {folder / 'tokens'}\n")
    (folder / "pin").write_text("1234\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOFTHSM2_CONF", str(folder / "conf"))
        tool = "softhsm2-util", "--pin", 1234
        sh(*tool, "--init-token", "--free", "--label", "my token", "--so-pin", 5678)
        for number, name in enumerate(("first", "spare"), 1):
            cli("keygen", "-o", folder / name)
            where = "--token", "my token", "--label", name, "--id", f"0{number}"
            sh(*tool, "--import", folder / f"{name}.key", *where)
        yield folder


def test_a_token_signs_as_the_same_key_in_a_file_does(token, files):
    dated = "--issued", "2040-01-01"
    encode(token / "first.key", *dated)
    expected = (files / "p").read_bytes()
    (files / "p").unlink()
    uri = f"pkcs11:token=my%20token;object=first;type=private?module-path={MODULE}"
    assert encode(uri, "--passphrase-file", token / "pin", *dated).code == 0
    assert (files / "p").read_bytes() == expected
    uri = f"pkcs11:id=%02?module-path={MODULE}&pin-source=file:{token / 'pin'}"
    assert encode(uri).code == 0
    assert status(files, token / "spare.pub") == "ok"
    assert status(files, token / "first.pub") == "bad-signature"
    key = load_private_key(uri)
    assert key.public_key().public_bytes_raw() == load_public_key(token / "spare.pub")
    with pytest.raises(TypeError):
        copy.copy(key)


@pytest.mark.parametrize(
    "uri, cause",
    [
        ("pkcs11:?module-path={module}&pin-source={pin}", "more than one Ed25519 public key"),
        ("pkcs11:object=third?module-path={module}&pin-source={pin}", "no Ed25519 public key"),
        ("pkcs11:token=other?module-path={module}&pin-source={pin}", "no token"),
        ("pkcs11:object=first?module-path={module}&pin-source=wrong", "the PIN is wrong"),
        ("pkcs11:object=first?module-path={module}", "needs a PIN"),
        ("pkcs11:object=first?module-path={module}&pin-value=1234", "may not hold pin-value"),
        ("pkcs11:objet=first?module-path={module}", "objet is not one of"),
        ("pkcs11:object=first?module-path=absent.so&pin-source={pin}", "absent.so"),
    ],
)
def test_a_token_that_cannot_sign_says_why(token, files, uri, cause):
    result = encode(uri.format(module=MODULE, pin=token / "pin"))
    assert result.code == 2 and cause in result.err and "=1234" not in result.err


def test_a_signature_that_the_public_key_refuses_is_not_used(token):
    key = load_private_key(f"pkcs11:object=first?module-path={MODULE}", token / "pin")
    key._uri["object"] = "spare"
    with pytest.raises(InputError, match="refuses its signature"):
        key.sign(b"manifest")


def test_a_refused_pin_is_not_tried_again(token):
    key = load_private_key(f"pkcs11:object=first?module-path={MODULE}", token / "pin")
    key._pin = "4321"
    for cause in ("is wrong", "was refused"):
        with pytest.raises(InputError, match=cause):
            key.sign(b"manifest")
