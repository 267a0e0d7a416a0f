"""What the Makefile's set-up says when it cannot do its work."""

import shutil
import subprocess

from scripts.package import ROOT


def test_without_micromamba_it_says_how_to_get_it_and_installs_nothing(tmp_path):
    for folder in ("scripts", "bin"):
        (tmp_path / folder).mkdir()
    for name in ("cat", "dirname"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    script = shutil.copy(ROOT / "scripts" / "setup.sh", tmp_path / "scripts")
    done = subprocess.run([script, "conda"], env={"PATH": str(tmp_path / "bin")}, capture_output=True, check=False)
    assert (done.returncode, b"micromamba-installation" in done.stderr) == (1, True)
    assert not (tmp_path / ".venv-conda").exists()
