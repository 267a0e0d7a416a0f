"""QGIS's entry point."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .mulog_plugin.plugin import MulogPlugin

    return MulogPlugin(iface)
