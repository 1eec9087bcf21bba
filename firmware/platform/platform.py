"""Lets PlatformIO use the SCons that pip installed, so that a build needs no registry."""

import json
from importlib import metadata
from pathlib import Path

from platformio.public import PlatformBase

SCONS, AS_PACKAGE = "4.11.1", "4.41101.0"


class TvwscastcortexmPlatform(PlatformBase):  # type: ignore[misc]
    def __init__(self, manifest_path: str) -> None:
        super().__init__(manifest_path)
        folder = Path(self.config.get("platformio", "packages_dir"), "tool-scons")
        installed = next(iter(metadata.distributions(name="scons")), None)
        # Otherwise PlatformIO fetches its own, as usual.
        if installed and installed.version == SCONS and not folder.exists():
            package = {"name": "tool-scons", "version": AS_PACKAGE}
            spec = {"owner": "platformio", "name": "tool-scons"}
            folder.mkdir(parents=True)
            (folder / "package.json").write_text(json.dumps(package))
            (folder / ".piopm").write_text(json.dumps({"type": "tool", **package, "spec": spec}))
            (folder / "scons.py").write_text("from SCons.Script import main\n\nmain()\n")
