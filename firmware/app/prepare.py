"""A PlatformIO script: builds in Monocypher and the trusted keys."""

import base64
import os
import re
import sys
from pathlib import Path

from SCons.Script import DefaultEnvironment

env = DefaultEnvironment()
sys.path.insert(0, env.subst("$PROJECT_SRC_DIR"))
from monocypher import fetch  # noqa: E402

ED25519_PREFIX = bytes.fromhex("302a300506032b6570032100")


def public_key(path: Path) -> bytes:
    try:
        pem = re.search(r"BEGIN PUBLIC KEY-+([\w\s+/=]+)-+END", path.read_text())
        der = base64.b64decode(pem[1]) if pem else b""
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: cannot be read: {error}")
    if len(der) != len(ED25519_PREFIX) + 32 or not der.startswith(ED25519_PREFIX):
        sys.exit(f"{path}: not an Ed25519 public key in PEM form")
    return der[-32:]


paths = [name for name in env.GetProjectOption("custom_public_keys", "").split(os.pathsep) if name]
if len(paths) > 2:
    sys.exit("At most two public keys can be trusted.")
if paths:
    keys = b"".join(public_key(Path(env.subst("$PROJECT_DIR"), name)) for name in paths)
    env.Append(CPPDEFINES=[("TVWS_PUBLIC_KEYS", ",".join(map(str, keys)))])
else:
    print("TEST BUILD: it takes its key over serial. Set TVWSCAST_PUBLIC_KEYS for a real one.")

folder = fetch(Path(env.subst("$PROJECT_CORE_DIR"), "monocypher"), env.subst("$PYTHONEXE"))
env.Append(CPPPATH=[str(folder)])
env.BuildSources("$BUILD_DIR/monocypher", str(folder))
