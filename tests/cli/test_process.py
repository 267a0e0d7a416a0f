"""The command as a process of its own: signals, and a Python without GDAL."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from job_files import bands_of, intensity_product, names_in

ROOT = Path(__file__).parents[2]

# With "stall", the denoiser crawls once a tile is saved, so that a signal always lands mid-run.
PROGRAM = """
import pathlib, sys, time
from mulog_core import register_denoiser
from mulog_core.cli import main

folder, stall = pathlib.Path(sys.argv[1]), sys.argv[2] == "stall"

def halve(image, sigma):
    if stall and len(list(folder.glob(".out.tif.partial/tiles/*"))) > 1:
        (folder / "stalled").touch()
        time.sleep(0.3)
    return image / 2

register_denoiser("halve", halve)
sys.exit(main(["despeckle", f"{folder}/in.tif", "-o", f"{folder}/out.tif", "--denoiser", "halve", "--threads", "1"]))
"""


def start(*arguments):
    return subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, stderr=subprocess.PIPE, text=True)


def finish(process):
    return process.communicate(timeout=120)[1], process.returncode


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    intensity_product(folder / "in.tif", (16, 8000))
    assert finish(start("-c", PROGRAM, folder, "run"))[1] == 0
    return bands_of(folder / "out.tif")


@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGTERM", 143)])
def test_signal_spares_the_earlier_output_and_the_next_run_resumes(tmp_path, undisturbed, name, code):
    intensity_product(tmp_path / "in.tif", (16, 8000))
    (tmp_path / "out.tif").write_text("earlier")
    process = start("-c", PROGRAM, tmp_path, "stall")
    while process.poll() is None and not (tmp_path / "stalled").exists():
        time.sleep(0.02)
    process.send_signal(getattr(signal, name))
    log, returned = finish(process)
    assert returned == code
    assert "Traceback" not in log
    assert (tmp_path / "out.tif").read_text() == "earlier"
    log, returned = finish(start("-c", PROGRAM, tmp_path, "run"))
    assert (returned, "Resumed:" in log) == (0, True)
    np.testing.assert_array_equal(bands_of(tmp_path / "out.tif"), undisturbed)
    assert names_in(tmp_path) == ["in.tif", "out.tif", "stalled"]


@pytest.mark.parametrize(
    "words", [["info", "in.tif"], ["simulate", "--scene", "insar", "--size", "8", "-o", "out.tif"]]
)
def test_without_gdal_the_module_says_what_is_missing(tmp_path, words):
    program = "import runpy, sys; sys.modules['osgeo'] = None; runpy.run_module('mulog_core', run_name='__main__')"
    words = [tmp_path / word if word.endswith(".tif") else word for word in words]
    log, returned = finish(start("-c", program, *words, "-q"))
    [message] = log.splitlines()
    assert (returned, "GDAL" in message, "install" in message) == (1, True, True)
    assert names_in(tmp_path) == []


@pytest.mark.parametrize("megabytes", [250, 400, 470, 550, 800, 4000])
def test_too_little_memory_ends_with_a_message_and_never_hangs(megabytes, tmp_path):
    pytest.importorskip("resource")
    intensity_product(tmp_path / "in.tif")
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({megabytes << 20},) * 2)"
    code = f"{limit}; import sys; from mulog_core.cli import main; sys.exit(main())"
    process = start("-c", code, "despeckle", tmp_path / "in.tif", "-o", tmp_path / "out.tif", "--preset", "fast")
    try:
        said, status = finish(process)
    finally:
        process.kill()
    if status == 0 or megabytes == 4000:
        assert (status, names_in(tmp_path)) == (0, ["in.tif", "out.tif"])
    else:
        assert (status, names_in(tmp_path)) == (1, ["in.tif"])
        assert "out of memory" in said.splitlines()[-1]
