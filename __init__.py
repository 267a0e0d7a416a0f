"""QGIS's entry point."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Create the plugin. QGIS calls this when it loads it."""
    from .mulog_plugin.plugin import MulogPlugin

    return MulogPlugin(iface)
