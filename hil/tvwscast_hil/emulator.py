"""Firmware images, and emulated boards that run them behind a serial port."""

import os
import re
import select
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from .board import PATIENCE_S, BoardError
from .pico import Pico, serve

# The machine, and the UARTs before the one that the firmware uses.
MACHINES = {"microbit": ("microbit", 0), "nucleo_f446re": ("netduinoplus2", 1)}
BOARDS = (*MACHINES, "pico")
PIO_SETTINGS = {
    "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
    "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
}
_START_S = 15


def pio_run(project: Path, board: str, **environment: str) -> None:
    if not (find_spec("platformio") and find_spec("SCons")):
        raise BoardError(
            "building firmware needs the `firmware` extra: run pip install '.[firmware]' in the "
            "checkout, or give an image with --firmware"
        )
    command = [sys.executable, "-m", "platformio", "run", "--silent", "-e", board]
    settings = os.environ | PIO_SETTINGS | environment
    if subprocess.run(command, cwd=project, env=settings, stdout=2, check=False).returncode:
        raise BoardError(f"`pio run -e {board}` failed in {project}")


def checkout() -> Path:
    for project in (Path.cwd(), *Path.cwd().parents, Path(__file__).resolve().parents[2]):
        if (project / "platformio.ini").exists() and (project / "firmware" / "app").is_dir():
            return project
    raise BoardError(
        "there is no firmware to emulate; run this in a tvwscast checkout, or give --firmware"
    )


def image_for(board: str) -> Path:
    """The image that `pio run` made in this checkout. It is built if there is none."""
    image = checkout() / ".pio" / "build" / board / "firmware.elf"
    if not image.exists():
        pio_run(checkout(), board)
    return image


def public_pem(key: Ed25519PrivateKey) -> bytes:
    return key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def build_radio(board: str, settings: str, key: Ed25519PrivateKey, folder: Path) -> Path:
    """An image of the radio that trusts this key. The checkout's own images stay as they are."""
    (folder / "key.pub").write_bytes(public_pem(key))
    pio_run(
        checkout(),
        f"{board}_radio",
        PLATFORMIO_BUILD_DIR=str(folder / "build"),
        TVWSCAST_PUBLIC_KEYS=str(folder / "key.pub"),
        TVWSCAST_SPARE_KEY="",
        TVWSCAST_RADIO=settings,
    )
    return folder / "build" / f"{board}_radio" / "firmware.elf"


def patience_s(board: str | None) -> float:
    """For a reply. The Pico's emulator is a hundred times slower than the chip."""
    return 60 if board == "pico" else PATIENCE_S


def qemu_command(board: str, image: Path) -> list[str]:
    if not shutil.which("qemu-system-arm"):
        raise BoardError("qemu-system-arm is not on PATH; on Debian, install qemu-system-arm")
    if not image.is_file():
        raise BoardError(f"{image}: there is no such firmware image")
    alone = ["-display", "none", "-monitor", "none", "-nic", "none"]
    return ["qemu-system-arm", "-M", MACHINES[board][0], *alone, "-kernel", str(image)]


def emulate(board: str, image: Path, extra: Sequence[str] = ()) -> AbstractContextManager[str]:
    """The port's name, while the emulator runs. `extra` has options for QEMU."""
    return serve(Pico(image)) if board == "pico" else _qemu(board, image, extra)


@contextmanager
def _qemu(board: str, image: Path, extra: Sequence[str]) -> Iterator[str]:
    unused = ["-serial", "null"] * MACHINES[board][1]
    command = [*qemu_command(board, image), *unused, "-serial", "pty", *extra]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as qemu:
        try:
            assert qemu.stdout
            said = b""
            while not (port := re.search(rb"redirected to (/dev/\S+) ", said)):
                ready = select.select([qemu.stdout], [], [], _START_S)[0]
                if not (more := os.read(qemu.stdout.fileno(), 4096) if ready else b""):
                    raise BoardError(f"QEMU did not start: {said.decode(errors='replace')}")
                said += more
            yield port[1].decode()
        finally:
            qemu.kill()
