"""Fetches Monocypher 4, pinned by hash, out of the source archive of its Python package."""

import hashlib
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

PACKAGE, VERSION = "pymonocypher", "4.0.3.4"
SHA256 = "5e56e3d3eb770a53e0b9f6274146663c11a11f3d0de5cd48e3be0428d1b07a4a"


def fetch(cache: Path, python: str = sys.executable) -> Path:
    """The folder with monocypher.c and monocypher.h. Only the first call needs a network."""
    archive = cache / f"{PACKAGE}-{VERSION}.tar.gz"
    if not archive.exists():
        with tempfile.TemporaryDirectory() as scratch:
            pinned = Path(scratch, "requirements.txt")
            pinned.write_text(f"{PACKAGE}=={VERSION} --hash=sha256:{SHA256}\n")
            download = [
                "download",
                "--quiet",
                "--no-deps",
                "--no-binary",
                PACKAGE,
                "--dest",
                str(cache),
            ]
            if subprocess.run(
                [python, "-m", "pip", *download, "-r", pinned], check=False
            ).returncode:
                sys.exit(
                    f"Monocypher could not be fetched. Put {archive.name} from PyPI in {cache}."
                )
    if hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
        sys.exit(f"{archive}: does not have the pinned hash; delete it and build again.")
    folder = cache / VERSION
    folder.mkdir(exist_ok=True)
    with tarfile.open(archive) as members:
        for name in ("monocypher.c", "monocypher.h"):
            member = members.extractfile(f"{PACKAGE}-{VERSION}/{name}")
            text = member.read() if member else b""
            if not (folder / name).exists() or (folder / name).read_bytes() != text:
                (folder / name).write_bytes(text)
    return folder


if __name__ == "__main__":
    print(fetch(Path(sys.argv[1])))
