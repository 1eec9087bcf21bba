"""Builds the C library for Python. Its own headers are the declarations, so none is repeated."""

import re
from pathlib import Path

from cffi import FFI

LIBRARY = Path("firmware/lib/src")
DESKTOP = Path("bindings/c")
HEADERS = [
    LIBRARY / "tvws.h",
    LIBRARY / "tvws_fcc.h",
    LIBRARY / "tvws_receiver.h",
    LIBRARY / "tvws_nmea.h",
    LIBRARY / "tvws_permit.h",
    LIBRARY / "tvws_permit_disc.h",
    LIBRARY / "tvws_sha512.h",
    LIBRARY / "tvws_format.h",
    *(
        LIBRARY / f"tvws_decoder_{name}.h"
        for name in ("bytes", "open", "entry", "geometry", "scan")
    ),
    DESKTOP / "desktop.h",
]
CALLBACKS = """
extern "Python" {
    void on_hash_begin(void *);
    void on_hash_update(void *, const uint8_t *, size_t);
    void on_hash_end(void *, uint8_t *);
    bool on_verify(void *, const uint8_t *, const uint8_t *, size_t, const uint8_t *);
}
"""


def declarations(header: Path) -> str:
    """The part of a header that cffi can parse; the compiler fills in each `...`."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.S)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.S)
    text = re.sub(r"static inline ([^{]*)\{.*?\n\}", r"\1;", text, flags=re.S)
    text = re.sub(r'^#(?!define \w+ +[^\s"]).*$', "", text, flags=re.M)
    return re.sub(r"^(#define \w+) +(?! |\d+ *$).*$", r"\1 ...", text, flags=re.M)


builder = FFI()
builder.cdef("".join(map(declarations, HEADERS)) + CALLBACKS)
builder.set_source(
    "tvwscast_bindings._native",
    "".join(f'#include "{header.name}"\n' for header in HEADERS),
    sources=[str(path) for folder in (LIBRARY, DESKTOP) for path in sorted(folder.glob("*.c"))],
    depends=[str(path) for folder in (LIBRARY, DESKTOP) for path in sorted(folder.glob("*.h"))],
    include_dirs=[str(LIBRARY), str(DESKTOP)],
    extra_compile_args=["-O3", "-flto", "-fvisibility=hidden", "-DTVWS_LONG_MULTIPLY"],
    extra_link_args=["-O3", "-flto"],
)
