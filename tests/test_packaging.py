"""Each way to install works outside the checkout. The dependencies are borrowed, not fetched."""

import shutil
import sys
import sysconfig
import venv

import pytest
import tvwscast
from support import ROOT, sh

WHEELS = ROOT / ".venv" / "wheels"
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(WHEELS), "PIP_DISABLE_PIP_VERSION_CHECK": "1"}


def from_sdist(source, folder):
    """`build` makes the sdist, and then the wheel from it, as pip does to install an sdist."""
    sh(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", source)
    return next(folder.glob("dist/*.whl"))


def from_git(source, _):
    author = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        sh("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.skipif(not WHEELS.is_dir(), reason="`make test` fetches the build's requirements")
@pytest.mark.parametrize("package", [from_sdist, from_git])
def test_install_and_demo(package, tmp_path):
    made = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=made)
    venv.create(home := tmp_path / "home", symlinks=True)
    pip = sys.executable, "-m", "pip", "--python", home / "bin/python"
    sh(*pip, "install", "--no-deps", package(source, tmp_path), env=OFFLINE)
    shutil.rmtree(source)
    (site,) = home.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = "import tvwscast, tvwscast_bindings as b; print(tvwscast.__file__, b.__file__)"
    assert sh(home / "bin/python", "-c", where, cwd=tmp_path).count(str(site)) == 2
    said = sh(home / "bin/tvwscast", "demo", cwd=tmp_path)
    assert "violations     0" in said and "channels free" in said and "MADE-UP-THEATRE" in said
    assert "--emulate" in sh(home / "bin/tvwscast-hil", "--help", cwd=tmp_path)
    assert (site / "tvwscast/report/page.html").exists() and (site / "tvwscast/py.typed").exists()


def test_every_public_name_loads():
    assert all(getattr(tvwscast, name).__name__ == name for name in tvwscast.__all__)
