"""The library's own SHA-512, against Python's."""

import hashlib

from tvwscast_bindings import ffi, lib


def test_every_length_round_two_blocks():
    state, digest = ffi.new("tvws_sha512 *"), ffi.new("uint8_t[]", lib.TVWS_DIGEST_BYTES)
    for size in range(300):
        message = hashlib.shake_128(b"").digest(size)
        lib.tvws_sha512_begin(state)
        for part in (message[: size // 3], message[size // 3 :]):
            lib.tvws_sha512_update(state, part, len(part))
        lib.tvws_sha512_end(state, digest)
        assert bytes(digest) == hashlib.sha512(message).digest()
