"""The core as a pip package, in new environments away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from mulog_sar.mulog_core.filters.learned.networks.weights import checksum

from in_qgis import metadata
from scripts.package import ROOT, shipped_files

ARRAYS = """
import sys, numpy, mulog_core
noisy = numpy.random.default_rng(0).gamma(1, 1, (48, 48))
print(mulog_core.__file__.startswith(sys.prefix), mulog_core.despeckle(noisy, 1).std() < noisy.std() / 3)
from mulog_core.filters.learned.networks.weights import checksum
print(checksum())
"""


def call(*command, cwd, code=0):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def new_environment(folder, *options):
    call(sys.executable, "-m", "venv", *options, "env", cwd=folder)
    return folder / "env" / "bin"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted work is tested and nothing is built in it."""
    folder = tmp_path_factory.mktemp("any name")
    for path in [*shipped_files(), (ROOT / "pyproject.toml").relative_to(ROOT)]:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, folder / path)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        call(*git, *arguments, cwd=folder)
    return folder


def test_the_wheel_filters_arrays_without_gdal_and_the_command_says_what_is_missing(repository, scenes, tmp_path):
    programs = new_environment(tmp_path)
    call(programs / "pip", "wheel", "--no-deps", repository, cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as opened:
        packed = {name for name in opened.namelist() if ".dist-info/" not in name}
    assert packed == {path.as_posix() for path in shipped_files() if path.parts[0] == "mulog_core"}
    call(programs / "pip", "install", "--no-compile", wheel, cwd=tmp_path)
    assert call(programs / "python", "-c", ARRAYS, cwd=tmp_path).split() == ["True", "True", checksum()]
    message = call(programs / "mulog-sar", "despeckle", scenes["intensity"], "-o", "out.tif", cwd=tmp_path, code=1)
    assert "GDAL" in message
    assert "Traceback" not in message


def test_a_git_url_installs_a_command_that_works_with_the_systems_gdal(repository, scenes, tmp_path):
    programs = new_environment(tmp_path, "--system-site-packages")
    call(programs / "pip", "install", f"git+{repository.as_uri()}", cwd=tmp_path)
    assert call(programs / "python", "-c", ARRAYS, cwd=tmp_path).split() == ["True", "True", checksum()]
    call(programs / "mulog-sar", "despeckle", scenes["dualpol"], "-o", "out.tif", cwd=tmp_path)
    assert "C2" in call(programs / "mulog-sar", "info", "out.tif", cwd=tmp_path)
    assert metadata(str(tmp_path / "out.tif"))["MULOG_WEIGHTS"] == checksum()
