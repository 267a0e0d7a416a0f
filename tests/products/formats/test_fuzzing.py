"""Seeded damage to every header that we parse, in a process with a cap on its memory and its time."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def test_damaged_headers_are_read_or_refused_by_name(tmp_path):
    pytest.importorskip("resource")
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, ROOT / "tests/support/fuzzer.py", tmp_path, os.environ.get("MULOG_FUZZ_ROUNDS", "40")]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
