"""Run mypy. The plugin's relative imports need the root to be a package with a valid name, so it is given one."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .package import NAME, ROOT, link


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        link(Path(folder))
        plugin = [f"--package={NAME}.{part}" for part in ("mulog_plugin", "algorithms", "mulog_core")]
        tools = ["--package=scripts", "--package=benchmarks", "--package=training"]
        command = [sys.executable, "-m", "mypy", *plugin, *tools]
        return subprocess.run(command, cwd=ROOT, env={**os.environ, "MYPYPATH": folder}, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
