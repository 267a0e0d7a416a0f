"""Layer styles, as the text of QML files. No layer is needed to make one, so any thread may."""

from __future__ import annotations

import html
from datetime import datetime
from pathlib import Path
from string import Template

import numpy as np

from ..mulog_core.pipeline.jobs import DisplayBand, Written
from ..mulog_core.pipeline.output.publish import STYLE_SIGNATURE, is_our_style
from .texts import RESOURCES

_MOST_STYLES = 32
_LEAST_RANGE_DB = 10

_GREYS = [f"#{level:02x}{level:02x}{level:02x}" for level in range(0, 256, 15)]
_RAMPS = {
    "phase": ["#2ec4c4", "#3f6fe0", "#b04fd6", "#e8504f", "#e8c234", "#58c24e", "#2ec4c4"],  # ends meet, as −π and π
    "fraction": ["#1b0c41", "#3e4a89", "#26828e", "#35b779", "#fde725"],
    "angle": ["#2a5bd7", "#3fb950", "#e5383b"],  # Pauli's colours for surface, volume and double bounce
    "spread": ["#000004", "#781c6d", "#ed6925", "#fcffa4"],
    "count": ["#ffffff", "#fdae61", "#a50026"],
    "date": ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"],
    "change": ["#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"],
}
_TEMPORAL = """
  <temporal enabled="1" mode="0" fetchMode="0"><fixedRange><start>{}Z</start><end>{}Z</end></fixedRange></temporal>"""
_DECIBELS_PER_DECADE = {"intensity": 10, "amplitude": 20}
_UNITS = {"db": " dB", "spread": " dB", "change": " dB", "phase": " rad", "angle": "°"}


def styles_of(written: Written) -> dict[str, str]:
    """A style for each band worth showing, by name. The first is the default."""
    if written.role == "composite":
        return {"RGB": _filled("composite")}
    bands = sorted(written.bands, key=lambda band: written.role == "decomposition" and band.name != "entropy")
    return {band.name: _single_band(band, written.period) for band in bands[:_MOST_STYLES]}


def save_style(raster: Path, style: str) -> None:
    """Put `style` where QGIS looks for it whenever `raster` is opened, unless the user keeps their own there."""
    path = raster.with_suffix(".qml")
    if not path.exists() or is_our_style(path):
        path.write_text(style, encoding="utf-8")


def _single_band(band: DisplayBand, period: tuple[datetime, datetime] | None) -> str:
    colours = _RAMPS.get(band.quantity, _GREYS)
    per_decade = _DECIBELS_PER_DECADE.get(band.quantity)
    if per_decade and band.low > 0:  # stops in geometric steps show linear values in dB
        levels = np.linspace(*_widened(*(per_decade * np.log10([band.low, band.high]))), len(colours))
        stops, labels = (10 ** (levels / per_decade)).tolist(), [f"{level:.1f} dB" for level in levels]
    else:
        low, high = _widened(band.low, band.high) if band.quantity == "db" else (band.low, band.high)
        stops = np.linspace(low, high, len(colours)).tolist()
        digits = 8 if band.quantity == "date" else 3
        labels = [f"{stop:.{digits}g}{_UNITS.get(band.quantity, '')}" for stop in stops]
    items = [
        f'<item value="{stop!r}" color="{colour}" alpha="255" label="{html.escape(label)}"/>'
        for stop, colour, label in zip(stops, colours, labels)
    ]
    limits = {"low": stops[0], "high": stops[-1], "low_label": labels[0], "high_label": labels[-1]}
    times = {"categories": "Symbology", "temporal": ""}
    if period:
        times = {"categories": "Symbology|Temporal", "temporal": _TEMPORAL.format(*(at.isoformat() for at in period))}
    return _filled("single_band", band=band.band, items="\n          ".join(items), **limits, **times)


def _widened(low: float, high: float) -> tuple[float, float]:
    """Stretched over its own fraction of a dB, a uniform area would look blotchy."""
    margin = max(0.0, _LEAST_RANGE_DB - (high - low)) / 2
    return low - margin, high + margin


def _filled(name: str, **fields: object) -> str:
    template = Template((RESOURCES / "styles" / f"{name}.xml").read_text(encoding="utf-8"))
    return template.substitute(fields, signature=STYLE_SIGNATURE)
