"""Every `sh` and `python` block of the manual runs, page by page and in order, and every link leads somewhere."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap

import pytest
from qgis.PyQt.QtGui import QImage

from scripts.automation.profiles import program
from scripts.package import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

RUNNER = """
import json, subprocess, sys
blocks, namespace = json.loads(sys.argv[1]), {"__name__": "__main__"}
if any("import processing" in code for _, code in blocks):  # as in QGIS's Python console
    from scripts.automation.session import start_plugin
    sys.path.append(start_plugin()[0].pkgDataPath() + "/python/plugins")
for language, code in blocks:
    if language == "sh":
        subprocess.run(["sh", "-eux", "-c", code], check=True)
    else:
        exec(compile(code, "the page", "exec"), namespace)
"""


def blocks_of(page):
    found = re.findall(r"^ *```(sh|python)\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(code)) for language, code in found]


def run_blocks(blocks, profile, folder):
    """`make` only shows what it would do: its targets have tests of their own, and one is this suite."""
    commands = {
        "python": [sys.executable],
        "mulog-sar": [sys.executable, "-m", "mulog_core"],
        "qgis_process": ["env", f"PATH={profile.environment['PATH']}", "PYTHONPATH=", program("qgis_process")],
        "make": [shutil.which("make"), "-C", str(ROOT), "--dry-run"],
    }
    (folder / ".bin").mkdir()
    for name, command in commands.items():
        (folder / ".bin" / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (folder / ".bin" / name).chmod(0o755)
    path = os.pathsep.join([str(folder / ".bin"), os.environ["PATH"]])
    environment = {**profile.environment, "PATH": path, "PYTHONPATH": str(ROOT), "MAKEFLAGS": ""}
    command = [sys.executable, "-c", RUNNER, json.dumps(blocks)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("page", [page for page in PAGES if page.exists() and blocks_of(page)], ids=lambda p: p.name)
def test_a_pages_commands_and_snippets_run(page, profile, tmp_path):
    done = run_blocks(blocks_of(page), profile, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


@pytest.mark.parametrize("block", [("sh", "make no-such-target\ntrue"), ("python", "no_such_name")])
def test_a_broken_block_is_caught(block, profile, tmp_path):
    assert run_blocks([block], profile, tmp_path).returncode


def test_the_opening_picture_and_the_quoted_figures_can_be_made(tmp_path):
    def printed(code):
        return subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout

    printed(f"from scripts.manual.opening_picture import *; opening_picture(Path({str(tmp_path / 'a.png')!r}), 64)")
    assert QImage(str(tmp_path / "a.png")).width() > 3 * 64
    places = re.findall(
        r"^(\S+),",
        printed("from scripts.manual.quoted_figures import *; print(*from_tables(), sep='\\n')"),
        re.MULTILINE,
    )
    assert len(places) > 3
    assert all((ROOT / place).exists() for place in places)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
