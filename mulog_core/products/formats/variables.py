"""Which variables of a netCDF file, an HDF file or a Zarr store make the product."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError
from ...fields.limits import MAX_SMALL_BANDS
from ..names import DATE, POLARISATION, by_polarisation, is_element, polarisation_in, polarisations_in, words
from ..storage import paths
from ..storage.bands import Contents, merged

_RADAR = words(
    "(?:sigma|gamma|beta)_?(?:0|nought|naught)", "backscatter", "amplitude", "intensity", "measurement", "grd", "slc"
)
_COORDINATES = re.compile(r"lat(itude)?|lon(gitude)?|[xy]c|.*_(bnds|bounds)", re.IGNORECASE)
_NUMBERED = re.compile("Band([0-9]{1,4})")
_MOST_OTHERS = 32


class Variable(NamedTuple):
    """An array that GDAL opens by `address`, at `path` in its file. `labels` is what else the file calls its bands.

    Unless it `is_named`, its bands have names of their own, and the end of `path` is not put before them.
    """

    address: str
    path: str
    read: Callable[[], Contents]
    labels: str = ""
    is_named: bool = True

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


def read_variables(file: str, variables: list[Variable]) -> Contents:
    """Read the variables that are named like radar channels, and after them the others on their grid.

    If none is named so, all are read if they lie on one map grid, and their values must tell which are radar.
    """
    variables = [variable for variable in variables if not _COORDINATES.fullmatch(variable.name)]
    named = _named_as_radar(variables)
    chosen = {variable: variable.read() for variable in (named or variables)[: MAX_SMALL_BANDS + 1]}
    sizes = {variable: math.prod(contents.bands[0].grid.shape) for variable, contents in chosen.items()}
    # Overviews and calibration tables have the names of the images, and are much smaller.
    largest = max(sizes.values(), default=0)
    smaller = [variable for variable, size in sizes.items() if 2 * size < largest]
    chosen = {variable: contents for variable, contents in chosen.items() if variable not in smaller}
    grids = [contents.bands[0].grid for contents in chosen.values()]
    belong_together = named or len(variables) == 1 or all(grid.georeferencing for grid in grids)
    if not (grids and belong_together and all(map(grids[0].matches, grids)) and _are_one_scene(list(chosen))):
        addresses = paths.some([variable.address for variable in named or variables]) or "none"
        raise InputError(f"{file} holds {len(variables)} rasters. Give the ones to filter: {addresses}.")
    others = {}
    for variable in [variable for variable in variables if named and variable not in named][:_MOST_OTHERS]:
        with suppress(InputError):  # such as a table of text
            first = (other := variable.read()).bands[0]
            if first.grid.matches(grids[0]) and not first.is_complex:
                others[variable] = other
    groups = _distinct_groups([*chosen, *others])
    contents = merged([_named(one, variable, groups[variable]) for variable, one in (chosen | others).items()])
    if all(band.is_complex for band in contents.bands):
        contents.bands = by_polarisation(contents.bands)
    if smaller:
        contents.notes.append(
            f"Not read, since they are on smaller grids: {paths.some([one.path for one in smaller])}."
        )
    return contents


def _named_as_radar(variables: list[Variable]) -> list[Variable]:
    """The variables with the clearest kind of name that any of them has."""
    numbers = {one: int(match[1]) for one in variables if (match := _NUMBERED.fullmatch(one.name))}
    return (
        [one for one in variables if polarisation_in(one.name) or is_element(one.name)]
        or [one for one in variables if _RADAR.search(one.name)]
        or sorted(numbers, key=numbers.__getitem__)  # as GDAL stores the bands of a raster
        or [one for one in variables if polarisations_in(one.labels) or _RADAR.search(one.labels)]
    )


def _are_one_scene(variables: list[Variable]) -> bool:
    """Groups may hold the polarisations or the dates of a scene. Other groups with the same names hold other scenes."""
    places = {(one.name, POLARISATION.sub("", DATE.sub("", one.path))) for one in variables}
    return len(places) == len({name for name, _ in places})


def _distinct_groups(variables: list[Variable]) -> dict[Variable, str]:
    """The groups of each variable that tell it from the others of its name, or that give its date."""
    found = {}
    for variable in variables:
        namesakes = [set(other.path.split("/")) for other in variables if other.name == variable.name]
        shared = {group for group in set.intersection(*namesakes) if not DATE.search(group)}
        found[variable] = " ".join(group for group in variable.path.split("/")[:-1] if group not in shared)
    return found


def _named(contents: Contents, variable: Variable, groups: str) -> Contents:
    polarisation, bands = polarisation_in(variable.name), []
    if not polarisation and _RADAR.search(variable.name):
        polarisation = polarisation_in(variable.path)
    for band in contents.bands:
        is_stated = not variable.is_named or variable.name.lower() in re.split(r"\s", band.name.lower())
        name = " ".join(filter(None, ["" if is_stated else variable.name, groups, band.name]))
        bands.append(replace(band, name=name, polarisation=band.polarisation or polarisation))
    return replace(contents, bands=bands)
