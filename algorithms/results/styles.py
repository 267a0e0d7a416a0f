"""Layer styles, as the text of QML files. No layer is needed to make one, so any thread may."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from pathlib import Path
from string import Template

import numpy as np

from ...mulog_core.pipeline.jobs import DisplayBand, Written
from ...mulog_core.pipeline.jobs.pauli import cross_polar_first
from ...mulog_core.pipeline.output.publish import STYLE_SIGNATURE, is_our_style
from ...mulog_core.products.names import channel_in
from ...mulog_core.quality.chart import xml_text
from ...mulog_core.views.ramps import GREYS, RAMPS, Category, widened
from ..common.texts import RESOURCES, tr

_MOST_STYLES = 32
_TEMPORAL = """
  <temporal enabled="1" mode="0" fetchMode="0"><fixedRange><start>{}Z</start><end>{}Z</end></fixedRange></temporal>"""
_STRETCH = (
    "<{0}ContrastEnhancement><minValue>{1!r}</minValue><maxValue>{2!r}</maxValue>"
    "<algorithm>StretchToMinimumMaximum</algorithm></{0}ContrastEnhancement>"
)
_TRIPLES = ("T22", "T33", "T11"), ("HH", "HV", "VV"), ("HH", "VH", "VV")  # Pauli's colours, and the usual others
_GAMMAS = {"intensity": 2.2, "amplitude": 1.5}  # QGIS stretches colours only linearly, which leaves power dark
# For one look: the filtered phase is random at the first, and good to 0.4 rad at the last.
_FADING_COHERENCES = (0.2, 0.4)
_FADED_COLOUR, _FADED_ALPHA = "#4d4d4d", 245
_DECIBELS_PER_DECADE = {"intensity": 10, "amplitude": 20}
_UNITS = {"db": " dB", "spread": " dB", "change": " dB", "phase": " rad", "angle": "°"}


def styles_of(written: Written) -> dict[str, str]:
    """The styles worth showing, by name: several bands in colour, then each in grey. The first is the default."""
    if written.role == "composite":
        return {"RGB": _filled("composite")}
    if written.role == "layover_shadow":
        labels = tr("Shadow"), tr("Layover"), tr("Layover and shadow")
        classes = tuple(map(Category, (1, 2, 3), labels, ("#2166ac", "#f28e2b", "#b04fd6")))
        written = written._replace(bands=(written.bands[0]._replace(categories=classes),))
    if written.role == "fading":
        return {band.name: _fading(band) for band in written.bands[:_MOST_STYLES]}
    if written.role == "index":
        written = written._replace(bands=tuple(band._replace(quantity="fraction") for band in written.bands))
    is_decomposition = written.role == "decomposition"
    bands = sorted(written.bands, key=lambda one: not (one.categories or (is_decomposition and one.name == "entropy")))
    styles = {
        band.name: (_classes if band.categories else _single_band)(band, written.period)
        for band in bands[:_MOST_STYLES]
    }
    if written.role not in ("field", "powers") or len(bands) < 2:
        return styles
    colours = _colours(bands) if written.role == "field" else _mechanisms(bands)
    name = tr("Colour: {bands}").format(bands=", ".join(band.name for band in colours))
    return {name: _three_bands(colours, written.period), **styles}


def _colours(bands: list[DisplayBand]) -> list[DisplayBand]:
    """Red, green and blue: the first, middle and last date under one stretch, or else the polarisations."""
    channels: dict[str, list[DisplayBand]] = {}
    for band in sorted(bands, key=lambda band: channel_in(band.name) in ("HV", "VH")):
        channels.setdefault(channel_in(band.name), []).append(band)
    channel, dates = next(iter(channels.items()))
    if len(dates) > (1 if channel else 2):
        chosen = [dates[0], dates[len(dates) // 2], dates[-1]]
        if len({band.quantity for band in chosen}) > 1:
            return chosen
        low, high = min(band.low for band in chosen), max(band.high for band in chosen)
        return [band._replace(low=low, high=high) for band in chosen]
    if triple := next((names for names in _TRIPLES if set(names) <= set(channels)), None):
        return [channels[name][0] for name in triple]
    if len(bands) > 2:
        return bands[:3]
    co, cross = bands[::-1] if cross_polar_first([band.name for band in bands]) else bands
    return [co, cross, co]


def _mechanisms(bands: list[DisplayBand]) -> list[DisplayBand]:
    """Double bounce, volume and surface under one stretch, so that a pixel's hue shows which is the strongest."""
    surface, double, volume, *_, span = bands
    return [band._replace(low=0.0, high=span.high / 2) for band in (double, volume, surface)]


def _three_bands(bands: list[DisplayBand], period: tuple[datetime, datetime] | None) -> str:
    named = dict(zip(("red", "green", "blue"), bands))
    stretches = "\n      ".join(_STRETCH.format(colour, *_limits(band)) for colour, band in named.items())
    gamma = _GAMMAS.get(bands[0].quantity, 1)
    numbers = {colour: band.band for colour, band in named.items()}
    return _filled("colour", stretches=stretches, gamma=gamma, **numbers, **_times(period))


def _limits(band: DisplayBand) -> tuple[float, float]:
    """The stored values that are drawn darkest and brightest."""
    per_decade = _DECIBELS_PER_DECADE.get(band.quantity)
    if per_decade and band.low > 0:
        low, high = widened(*(per_decade * np.log10([band.low, band.high])))
        return float(10 ** (low / per_decade)), float(10 ** (high / per_decade))
    low, high = widened(band.low, band.high) if band.quantity == "db" else (band.low, band.high)
    return float(low), float(high)


def _times(period: tuple[datetime, datetime] | None) -> dict[str, str]:
    if period is None:
        return {"categories": "Symbology", "temporal": ""}
    return {"categories": "Symbology|Temporal", "temporal": temporal_element(period)}


def temporal_element(period: tuple[datetime, datetime]) -> str:
    """A layer's time range as XML, in whole days. With exact times, one animation frame could catch two dates."""
    second = timedelta(seconds=1)
    start, stop = (datetime.combine(at.date(), time()) for at in (period[0], period[1] + second))
    period = start, max(stop, start + timedelta(days=1)) - second
    return _TEMPORAL.format(*(at.isoformat() for at in period))


def save_style(raster: Path, style: str) -> None:
    """Put `style` where QGIS looks for it whenever `raster` is opened, unless the user keeps their own there."""
    path = raster.with_suffix(".qml")
    if not path.exists() or is_our_style(path):
        path.write_text(style, encoding="utf-8")


def fading_of(coherence: Written, looks: float) -> Written:
    """A coherence as the layer that fades the phase under it. More looks give a weaker coherence a phase."""
    low, high = (limit / max(looks, 1) ** 0.5 for limit in _FADING_COHERENCES)
    bands = (
        band._replace(name=band.name.replace("coherence", "phase", 1), low=low, high=high) for band in coherence.bands
    )
    return coherence._replace(role="fading", bands=tuple(bands))


def _fading(band: DisplayBand) -> str:
    stops = (band.low, _FADED_ALPHA, tr("{value:.2f}: the phase is noise")), (band.high, 0, "{value:.2f}")
    labelled = [(value, _FADED_COLOUR, alpha, label.format(value=value)) for value, alpha, label in stops]
    return _ramp(band.band, labelled, None)


def _classes(band: DisplayBand, period: tuple[datetime, datetime] | None) -> str:
    entries = (
        f'<paletteEntry value="{value}" color="{colour}" alpha="255" label="{xml_text(label)}"/>'
        for value, label, colour in band.categories
    )
    return _filled("classes", band=band.band, entries="\n        ".join(entries), **_times(period))


def _single_band(band: DisplayBand, period: tuple[datetime, datetime] | None) -> str:
    colours = RAMPS.get(band.quantity, GREYS)
    per_decade = _DECIBELS_PER_DECADE.get(band.quantity)
    if per_decade and band.low > 0:  # stops in geometric steps show linear values in dB
        levels = per_decade * np.log10(np.geomspace(*_limits(band), len(colours)))
        stops, labels = (10 ** (levels / per_decade)).tolist(), [f"{level:.1f} dB" for level in levels]
    else:
        stops = np.linspace(*_limits(band), len(colours)).tolist()
        labels = [f"{stop:.3g}{_UNITS.get(band.quantity, '')}" for stop in stops]
    return _ramp(band.band, [(stop, colour, 255, label) for stop, colour, label in zip(stops, colours, labels)], period)


def _ramp(band: int, stops: list[tuple[float, str, int, str]], period: tuple[datetime, datetime] | None) -> str:
    """One band in colours between `stops`, each a value, its colour, its opacity and its label."""
    items = [
        f'<item value="{value!r}" color="{colour}" alpha="{alpha}" label="{xml_text(label)}"/>'
        for value, colour, alpha, label in stops
    ]
    (low, *_, low_label), (high, *_, high_label) = stops[0], stops[-1]
    limits = {"low": low, "high": high, "low_label": xml_text(low_label), "high_label": xml_text(high_label)}
    return _filled("single_band", band=band, items="\n          ".join(items), **limits, **_times(period))


def _filled(name: str, **fields: object) -> str:
    template = Template((RESOURCES / "styles" / f"{name}.xml").read_text(encoding="utf-8"))
    return template.substitute(fields, signature=STYLE_SIGNATURE)
