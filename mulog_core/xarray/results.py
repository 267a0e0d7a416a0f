"""The filtered variables and the map of changes, with the labels of their input."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from operator import getitem
from typing import Any

import numpy as np
import xarray as xr

from ..api.cubes import in_memory
from ..api.cubes.changes import ChangeTest
from ..api.cubes.cube import Cube
from ..feedback import Feedback
from ..products.scales import SCALE_NAMES
from ..tiling.engine import Engine
from .labels import UNIT_KEYS, Variable
from .selection import Selection

# How the input was packed into its file. With these, writing would round the result or clip it.
_PACKING = "dtype", "rasterio_dtype", "scale_factor", "add_offset", "_Unsigned"
_CHANGES = (
    ("count", {"long_name": "number of changes"}),
    ("date", {"long_name": "date of the largest change"}),
    ("size", {"long_name": "size of the largest change", "units": "dB"}),
)


def despeckled(
    selection: Selection, cube: Cube, engine: Engine, feedback: Feedback | None
) -> dict[Hashable, xr.DataArray]:
    """Each variable that has a channel to filter. Only a lazy selection may lack a `feedback`."""
    arrays, variables = _arrays(selection), selection.variables
    types = {key: _result_type(variable, cube) for key, variable in variables.items()}
    if selection.is_lazy:
        from . import graphs, lazy

        images: dict[Hashable, dict[tuple[int, ...], graphs.Image]] = {key: {} for key in variables}
        for layer, image in lazy.despeckled(cube, _layers(selection, arrays, graphs.Image), feedback).items():
            key, position = selection.place(*layer)
            images[key][position] = image
        results = {key: graphs.with_images(arrays[key], images[key], types[key]) for key in variables}
    else:
        results = {
            key: np.array(one if types[key].kind == "c" else one.real, types[key]) for key, one in arrays.items()
        }
        given, targets = (_layers(selection, these, getitem) for these in (arrays, results))
        in_memory.despeckle_cube(cube, given, targets, engine, feedback or Feedback())
    return {key: _labelled(results[key], key, selection, cube) for key in variables}


def _layers(
    selection: Selection, arrays: Mapping[Hashable, Any], take: Callable[[Any, tuple[int, ...]], Any]
) -> Callable[[int, int], Any]:
    """The function that gives the image of a date and a channel, as `take` makes it of an array and a position."""

    def layer(date: int, number: int) -> Any:
        key, position = selection.place(date, number)
        return take(arrays[key], position)

    return layer


def _arrays(selection: Selection) -> dict[Hashable, Any]:
    """The values of each variable, with its dimensions in its `order`. If one is lazy, all are."""
    arrays = {key: variable.array.variable.transpose(*variable.order) for key, variable in selection.variables.items()}
    if selection.is_lazy:
        return {key: (one if one.chunks else one.chunk({})).data for key, one in arrays.items()}
    return {key: one.values for key, one in arrays.items()}


def _result_type(variable: Variable, cube: Cube) -> np.dtype:
    dtype = np.result_type(variable.array.dtype, np.float32)
    return dtype if cube.matrix else np.finfo(dtype).dtype  # complex samples give their power


def _labelled(values: Any, key: Hashable, selection: Selection, cube: Cube) -> xr.DataArray:
    variable = selection.variables[key]
    given = variable.array
    result = given.copy(deep=False, data=values.transpose([variable.order.index(dim) for dim in given.dims]))
    result.attrs, result.encoding = dict(given.attrs), dict(given.encoding)
    if np.dtype(result.encoding.get("dtype", given.dtype)).kind != result.dtype.kind:
        result.encoding = {name: value for name, value in result.encoding.items() if name not in _PACKING}
    is_complex = given.dtype.kind != result.dtype.kind and given.dtype.kind == "c"
    if cube.output_scale != "input" or is_complex:
        unit, units = SCALE_NAMES.get(cube.output_scale, "intensity"), [band.unit for band in variable.bands]
        for one in selection.channels:
            if one.key == key:
                units[one.position] = unit
        for name in [name for name in UNIT_KEYS if name in result.attrs] or UNIT_KEYS[:1]:
            result.attrs[name] = unit if len(set(units)) == 1 else tuple(units)
    return result


def change_maps(
    selection: Selection, cube: Cube, test: ChangeTest, engine: Engine, feedback: Feedback | None
) -> xr.Dataset:
    """The variables `count`, `date` and `size`, along `orbit` too if the dates come from several."""
    arrays, first = _arrays(selection), selection.channels[0].variable
    if selection.is_lazy:
        from . import graphs, lazy

        maps = lazy.change_maps(cube, _layers(selection, arrays, graphs.Image), test, feedback)
    else:
        maps = in_memory.map_changes(cube, _layers(selection, arrays, getitem), test, engine, feedback or Feedback())
    axes, array = first.axes, first.array
    bands = dict(zip((name for name, _ in _CHANGES), maps.swapaxes(0, 1)))
    if all(cube.times):
        stamps = partial(_stamps, np.append(array[axes.time].values, np.array("NaT", array[axes.time].dtype)))
        date = bands["date"]
        bands["date"] = date.map_blocks(stamps, meta=stamps(np.empty((0,) * 3))) if selection.is_lazy else stamps(date)
    mapping = {"grid_mapping": array.attrs["grid_mapping"]} if "grid_mapping" in array.attrs else {}
    result = xr.Dataset(
        {name: (("orbit", axes.y, axes.x), bands[name], attrs | mapping) for name, attrs in _CHANGES},
        {name: one for name, one in array.coords.items() if set(one.dims) <= {axes.y, axes.x} and name != "orbit"},
    )
    for one in result.data_vars.values() if "grid_mapping" in array.encoding else ():
        one.encoding["grid_mapping"] = array.encoding["grid_mapping"]
    if len(maps) == 1:
        return result.isel(orbit=0)
    return result.assign_coords(orbit=[str(track[0].geometry) for track in test.tracks(cube)])


def _stamps(times: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The `times` at these positions, and the last of them for NaN."""
    return times[np.nan_to_num(numbers, nan=-1).astype(int)]
