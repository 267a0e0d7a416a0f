"""`write`: store any result."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, OutputError
from ..feedback import Feedback
from ..fields.arrays import ArraySource
from ..fields.windows import Window, blocks
from ..pipeline.jobs.base import PathName, ProductJob, Result, origin, written_by
from ..pipeline.output.checks import check_ours, check_paths, check_space, is_dimap
from ..pipeline.output.handover import describe_handover, in_output_basis, main_output
from ..pipeline.output.outputs import Output
from ..pipeline.output.staging import staged, staged_path
from ..products import Product
from .options import ReportOptions
from .results import ORIGINS, JobRun, SeriesResult, View, inputs_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

_GEOTIFF = ".tif", ".tiff"


@dataclass(frozen=True)
class _Write(ProductJob):
    """Writes what `read` gives, with the place, the names, the scales and the other bands of `product`."""

    product: Product
    output: PathName
    read: Callable[[Window], np.ndarray]
    metadata: Mapping[str, str]
    folder: bool

    def _input_files(self) -> list[str]:
        return [*self.product.files, *inputs_of(self.product)]

    def _outputs(self) -> dict[str, Output]:
        return {"output": main_output(Path(self.output), self.product, self._area, folder=self.folder)}

    def _run(self, feedback: Feedback) -> Result:
        describe_handover(self._outputs()["output"], self.product, self.product, self._area, feedback)
        with self._writing({**origin(self.product, self._area), **self.metadata}, feedback) as sinks:
            for block in blocks(self.product.shape, self.product.layout.planes, feedback):
                sinks["output"].write(block, self.read(block))
        return Result(written_by(sinks))


def write(
    result: Product | View | SeriesResult | np.ndarray,
    path: PathName,
    *,
    like: Product | None = None,
    polsarpro: bool = False,
    **options: Unpack[ReportOptions],
) -> Path:
    """Store a result as a GeoTIFF, with its georeferencing, its band names and the settings that made it.

    Parameters
    ----------
    result
        A `Product`, a `View`, a `SeriesResult`, or an array in the form and the linear power of `like.array()`.
    path
        The file, or the folder for a series. A name that ends in .dim gives a BEAM-DIMAP product, if the input was
        one. An existing output is replaced once the new one is complete. An input never is.
    like
        For an array: the product whose place, names, scale and other bands it gets.
    polsarpro
        Write a matrix as a PolSARpro folder. A folder that is named after a basis gets that basis.
    **options
        `feedback` and `progress`, as for `despeckle`.

    Raises
    ------
    OutputError
        If the path cannot be written.
    """
    path, run = Path(path), JobRun(dict(options))
    if isinstance(result, (Product, View, SeriesResult)) == (like is not None):
        raise InputError("An array needs like=, the product whose place and names it gets. Other results take none.")
    if isinstance(result, SeriesResult) and path.suffix.lower() in _GEOTIFF:
        if len(result.dates) != 1 or result.means or result.changes or result.stacks:
            raise OutputError(f"Cannot write {path}: a series has several files. Name a folder.")
        result = result.dates[0]
    if isinstance(result, View) and result not in ORIGINS:
        raise InputError(f"{result!r} comes from an array. To store it, give output= when you make it.")
    if like is not None:
        if polsarpro:
            in_output_basis(like, like.basis, path)  # refuses a folder that is named after another basis
        run(_Write, like, path, _reader(np.asanyarray(result), like), {}, polsarpro)
    elif isinstance(result, Product) and (polsarpro or path.suffix.lower() not in _GEOTIFF or not _file_of(result)):
        result = in_output_basis(result, None, path if polsarpro else None)
        run(_Write, _template(result) if is_dimap(path) else result, path, result.read, result.metadata, polsarpro)
    elif polsarpro:
        raise InputError("Only a matrix can be written as a PolSARpro folder. Leave polsarpro out.")
    elif isinstance(result, SeriesResult):
        _write_series(result, path)
    elif isinstance(result, (Product, View)):
        if path.suffix.lower() not in _GEOTIFF:
            raise OutputError(f"Cannot write {path}: rasters are written as GeoTIFF. End the name with .tif.")
        _copy({path: result}, path)
    return path


def _reader(array: np.ndarray, like: Product) -> Callable[[Window], np.ndarray]:
    source = ArraySource(array)
    if (source.shape, source.layout) != (like.shape, like.layout):
        raise InputError(f"The array has the shape {array.shape}, which is not that of the array of {like!r}.")
    return source.read_unscaled


def _template(result: Product) -> Product:
    """The product whose header a BEAM-DIMAP output takes: the one that `result` was made from, if any."""
    source = ORIGINS[result].product if result in ORIGINS and not result.dimap_header else None
    if source is not None and (source.grid.shape, source.schema) != (result.shape, result.schema):
        raise InputError(
            f"{result!r} no longer has the size or the bands of {source.name}. Give output= when you make it."
        )
    return source or result


def _file_of(result: Product | View) -> Path | None:
    """The GeoTIFF that holds exactly this result, if there is one."""
    return ORIGINS[result].path if result in ORIGINS and ORIGINS[result].path.suffix.lower() in _GEOTIFF else None


def _write_series(series: SeriesResult, folder: Path) -> None:
    results: list[Product | View] = [*series.dates, *series.means, *series.changes, *series.stacks]
    files = {folder / file.name: result for result in results if (file := _file_of(result))}
    if len(files) < len(results):
        raise InputError("This series has a product that `despeckle_series` did not give. Write each by itself.")
    check_paths([], [folder] * (not folder.is_dir()), [])
    for path in files:
        check_ours(path)
    _copy(files, folder / "written.series")


def _copy(results: Mapping[Path, Product | View], staging: Path) -> None:
    """Publish a copy of the file of each result, together. All go to the folder of `staging`."""
    files = {path: Path(str(_file_of(result))) for path, result in results.items()}
    inputs = [file for result in results.values() for file in inputs_of(result)]
    for path, file in files.items():
        check_paths([path], [], [file, *set(inputs)])
    with staged([staging]):
        check_space({path: file.stat().st_size for path, file in files.items()})
        for path, file in files.items():
            target = staged_path(staging) if path == staging else staged_path(staging).with_name(path.name)
            shutil.copyfile(file, target)
            if (labels := Path(f"{file}.aux.xml")).exists():  # such as the names of classes
                shutil.copyfile(labels, f"{target}.aux.xml")
        for result in results.values():
            if isinstance(result, Product):  # a named output may have been replaced since
                result.versions.check()
