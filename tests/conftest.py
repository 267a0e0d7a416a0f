"""What every test shares. Nothing here may import QGIS or GDAL: the core is also tested without them."""

import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


class RootIsNoPackage:
    """The root's __init__.py is QGIS's entry point. pytest would import it under the checkout's name."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path, parent):
        return pytest.Dir.from_parent(parent, path=path) if path == parent.config.rootpath else None


def pytest_configure(config):
    config.pluginmanager.register(RootIsNoPackage())


def pytest_collection_finish(session):
    """Many tests filter odd data on purpose, so the project's own warnings fail only a test that asks for that."""
    if "mulog_core" in sys.modules:  # the plugin's tests import the core under another name
        session.config.addinivalue_line("filterwarnings", "ignore::mulog_core.MulogWarning")


@pytest.fixture(scope="session")
def samples():
    """The folder of real SAR products."""
    folder = os.environ.get("MULOG_SAMPLES")
    if not folder:
        pytest.skip("MULOG_SAMPLES does not name a folder of real SAR products")
    if not Path(folder).is_dir():
        pytest.fail(f"MULOG_SAMPLES is {folder}, which is not a folder")
    return Path(folder).resolve()
