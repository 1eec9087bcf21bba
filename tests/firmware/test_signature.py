"""The firmware's Ed25519, built for this machine."""

import ctypes
import sys

import pytest
from support import LIBRARY, ROOT, sh

APP = ROOT / "firmware" / "app"
# RFC 8032, section 7.1, tests 1 to 3: public key, message, signature.
RFC_8032 = [
    (
        "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a",
        "",
        "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155"
        "5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b",
    ),
    (
        "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c",
        "72",
        "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da"
        "085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00",
    ),
    (
        "fc51cd8e6218a1a38da47ed00230f0580816ed13ba3303ac5deb911548908025",
        "af82",
        "6291d657deec24024827e69c3abe01a30ce548a284743a445e3680d7db5ac3ac"
        "18ff9b538d16f290ae67f760984dc6594a7c15e9716ed28dc027beceea1ec40a",
    ),
]


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    folder = sh(sys.executable, APP / "monocypher.py", ROOT / ".pio/core/monocypher").splitlines()[
        -1
    ]
    built = tmp_path_factory.mktemp("signature") / "signature.so"
    sources = APP / "signature.c", LIBRARY / "tvws_sha512.c", f"{folder}/monocypher.c"
    sh("gcc", "-shared", "-fPIC", f"-I{LIBRARY}", f"-I{folder}", *sources, "-o", built)
    library = ctypes.CDLL(built)
    library.signature_verify.restype = ctypes.c_bool
    return library


@pytest.mark.parametrize("vector", RFC_8032, ids=["1", "2", "3"])
def test_rfc_8032(radio, vector):
    def verifies(key, message, signature):
        state = ctypes.create_string_buffer(256)
        return radio.signature_verify(state, key, message, ctypes.c_size_t(len(message)), signature)

    key, message, signature = map(bytes.fromhex, vector)
    assert verifies(key, message, signature)
    assert not verifies(key, message + b"\0", signature)
    assert not verifies(key, message, signature[:40] + bytes([signature[40] ^ 1]) + signature[41:])
