"""Which variables of a netCDF file, an HDF file or a Zarr store make the product."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from ...errors import InputError
from ..names import by_polarisation, is_element, polarisation_in, words
from ..storage import paths
from ..storage.bands import Contents, merged

_RADAR = words("(?:sigma|gamma|beta)_?(?:0|nought|naught)", "backscatter", "amplitude", "intensity")
_COORDINATES = re.compile(r"lat(itude)?|lon(gitude)?|.*_(bnds|bounds)", re.IGNORECASE)
_NUMBERED = re.compile("Band[0-9]{1,4}")
_MOST_OTHERS = 32


def read_variables(name: str, variables: dict[str, str], read: Callable[[str], Contents]) -> Contents:
    """Read the variables that are named like radar channels, or the only one, or the bands that GDAL stored.

    The others on their grid follow. `variables` maps the name to open each by to its own short name.
    """
    variables = {inner: word for inner, word in variables.items() if not _COORDINATES.fullmatch(word)}
    chosen = [inner for inner, word in variables.items() if polarisation_in(word) or is_element(word)]
    chosen = chosen or [inner for inner, word in variables.items() if _RADAR.search(word)]
    numbered = [inner for inner, word in variables.items() if _NUMBERED.fullmatch(word)]
    chosen = chosen or sorted(numbered, key=lambda inner: int(variables[inner].removeprefix("Band")))
    chosen = chosen or (list(variables) if len(variables) == 1 else [])
    if not chosen or len({variables[inner] for inner in chosen}) < len(chosen):
        raise InputError(
            f"{name} holds {len(variables)} rasters. Give the ones to filter: {paths.some(list(variables)) or 'none'}."
        )
    several = [_named(read(inner), variables[inner]) for inner in chosen]
    for inner in [inner for inner in variables if inner not in chosen][:_MOST_OTHERS]:
        try:
            other = _named(read(inner), variables[inner])
        except InputError:  # such as a table of text
            continue
        if other.bands[0].grid.matches(several[0].bands[0].grid) and not other.bands[0].is_complex:
            several.append(other)
    contents = merged(several)
    if all(band.is_complex for band in contents.bands):
        contents.bands = by_polarisation(contents.bands)
    return contents


def _named(contents: Contents, variable: str) -> Contents:
    contents.bands = [
        replace(
            band,
            name=band.name if variable.lower() in band.name.lower() else f"{variable} {band.name}".strip(),
            polarisation=band.polarisation or polarisation_in(variable),
        )
        for band in contents.bands
    ]
    return contents
