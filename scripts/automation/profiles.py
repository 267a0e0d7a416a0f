"""Run QGIS desktop and qgis_process in a throw-away profile, away from the user's settings and the network."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..package import NAME, link

PROGRAMS = Path(sys.base_prefix) / "bin"  # those of the QGIS that this Python belongs to
OFFLINE = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
[qgis]
checkVersion=false
[PythonPlugins]
processing=true
"""


class Profile:
    """A new profile in `folder`. With `linked`, the checkout is its enabled plugin."""

    def __init__(self, folder: Path, linked: bool = True) -> None:
        self.folder = folder.resolve()
        profile = self.folder / "profiles" / "default"
        self.plugins = profile / "python" / "plugins"
        (profile / "QGIS").mkdir(parents=True)
        for name in ("QGIS3.ini", "QGIS4.ini"):
            (profile / "QGIS" / name).write_text(OFFLINE + (f"{NAME}=true\n" if linked else ""))
        if linked:
            link(self.plugins)

    @property
    def environment(self) -> dict[str, str]:
        """The environment in which QGIS uses this profile."""
        inherited = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")}
        return {
            **inherited,
            # QGIS takes its Python prefix from the first python3 on PATH.
            "PATH": os.pathsep.join([str(PROGRAMS), os.environ["PATH"]]),
            "PROJ_NETWORK": "OFF",
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(self.folder),
        }

    def qgis_process(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run qgis_process with these arguments."""
        command = [program("qgis_process"), *arguments]
        return subprocess.run(
            command, env=self.environment, cwd=self.folder, capture_output=True, text=True, check=False, timeout=1800
        )

    def run(self, algorithm: str, **parameters: object) -> dict[str, Any]:
        """The results of an algorithm or a model file. A list repeats its parameter."""
        flags = [
            f"--{name}={item}"
            for name, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        done = self.qgis_process("--json", "run", algorithm, *flags)
        if done.returncode:
            raise RuntimeError(f"qgis_process failed:\n{done.stdout}\n{done.stderr}")
        return json.loads(done.stdout[done.stdout.index("{") :])["results"]

    def desktop(self, code: str) -> None:
        """Run `code`, which must end the process, in QGIS desktop on a virtual screen."""
        script = self.folder / "code.py"
        script.write_text(code)
        screen = [program("xvfb-run"), "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
        qgis = [program("qgis"), "--nologo", "--noversioncheck", "--profiles-path", str(self.folder)]
        environment = {**self.environment, "QT_QPA_PLATFORM": "xcb"}
        command = [*screen, "timeout", "600", *qgis, "--code", str(script)]
        subprocess.run(command, env=environment, cwd=self.folder, check=True)


def program(name: str) -> str:
    """The path of one of QGIS's programs."""
    # Debian's qgis_process is a wrapper that passes a flag which the program rejects.
    places = ((file, path) for path in (str(PROGRAMS), None) for file in (f"{name}.bin", name))
    found = next(filter(None, (shutil.which(file, path=path) for file, path in places)), None)
    if found is None:
        raise RuntimeError(f"{name} is not installed, or not on PATH.")
    return found
