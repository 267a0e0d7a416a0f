"""Build the plugin's zip, or link the checkout into a QGIS profile. Needs the standard library alone."""

from __future__ import annotations

import argparse
import configparser
import os
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NAME = "mulog_sar"
SHIPPED = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "CITATION.cff",
    "README.md",
    "mulog_plugin",
    "algorithms",
    "mulog_core",
    "resources",
    "docs",
)


def metadata() -> dict[str, str]:
    """The items of metadata.txt."""
    parser = configparser.ConfigParser()
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    return dict(parser["general"])


def shipped_files() -> list[Path]:
    """The files of the plugin, relative to the root, without caches and hidden files."""
    found = [path.relative_to(ROOT) for name in SHIPPED for path in (ROOT / name, *(ROOT / name).rglob("*"))]
    visible = [path for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts)]
    return sorted(path for path in visible if (ROOT / path).is_file())


def build_zip(folder: Path) -> Path:
    """Write the plugin's zip into `folder`. The same sources always give the same bytes."""
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{NAME}-{metadata()['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in shipped_files():
            entry = zipfile.ZipInfo(f"{NAME}/{path.as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, (ROOT / path).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


def link(plugins: Path) -> Path:
    """Make the checkout importable as the plugin from the folder `plugins`."""
    target = plugins / NAME
    if target.is_symlink():
        target.unlink()
    elif target.exists():
        raise SystemExit(f"{target} is an installed copy. Uninstall it in QGIS's plugin manager first.")
    plugins.mkdir(parents=True, exist_ok=True)
    target.symlink_to(ROOT, target_is_directory=True)
    return target


def find_profile(name: str) -> Path:
    """The folder of the profile `name` in the newest QGIS that has been started here."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return Path(custom) / "profiles" / name
    if sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = Path(os.environ.get("APPDATA") or os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return max((data / "QGIS").glob("QGIS[34]"), default=data / "QGIS" / "QGIS3") / "profiles" / name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("zip").add_argument("folder", type=Path)
    commands.add_parser("link").add_argument("profile")
    arguments = parser.parse_args()
    if arguments.command == "zip":
        print(build_zip(arguments.folder))
    else:
        print(f"Linked {link(find_profile(arguments.profile) / 'python' / 'plugins')}")
        print(f"Restart QGIS, then tick “{metadata()['name']}” in Plugins > Manage and Install Plugins > Installed.")


if __name__ == "__main__":
    main()
