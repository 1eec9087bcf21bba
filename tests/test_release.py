"""The release's number agrees everywhere, and its C builds for other systems."""

import json
import re
import runpy
import tomllib

import pytest
from support import LIBRARY, ROOT, sh
from tvwscast_bindings import lib


def test_every_version_is_the_packages():
    header = lib.TVWS_VERSION_MAJOR, lib.TVWS_VERSION_MINOR, lib.TVWS_VERSION_PATCH
    arduino = (LIBRARY.parent / "library.properties").read_text()
    versions = {
        "tvws.h": ".".join(map(str, header)),
        "PlatformIO": json.loads((LIBRARY.parent / "library.json").read_text())["version"],
        "Arduino": re.search(r"^version=(.*)", arduino, re.M)[1],
        "changelog": re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1],
    }
    package = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert versions == dict.fromkeys(versions, package)


@pytest.mark.parametrize("script", ["bindings/build_native.py", "host/build_search.py"])
@pytest.mark.parametrize(
    ("system", "file_format"),
    [("x86_64-w64-mingw32", "pei-x86-64"), ("aarch64-linux-gnu", "elf64-littleaarch64")],
)
def test_the_extension_modules_c_builds(script, system, file_format, tmp_path, monkeypatch):
    """It is linked, and never run. cffi's own wrapper is left out, for want of their Pythons."""
    monkeypatch.chdir(ROOT)
    options = runpy.run_path(script)["builder"]._assigned_source[3]
    flags = [flag for flag in options["extra_compile_args"] if flag != "-flto"]
    flags += ["-O1", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-Wl,--no-undefined"]
    flags += [f"-I{folder}" for folder in options["include_dirs"]]
    module = tmp_path / "module.so"
    sh(f"{system}-gcc", "-shared", "-fPIC", *flags, *options["sources"], "-lm", "-o", module)
    assert file_format in sh(f"{system}-objdump", "-f", module)
