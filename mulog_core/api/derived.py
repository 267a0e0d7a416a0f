"""What is derived from a product: composites, decompositions, interferograms, matrices and classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import numpy as np

from ..classification.stack import read_stack_input
from ..errors import InputError
from ..feedback import Feedback
from ..fields.polarimetry import STACK
from ..fields.windows import Window, blocks
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName, ProductJob, origin, written_by
from ..pipeline.jobs.despeckle import PHASE_SIGN
from ..pipeline.jobs.passes import channel_pairs
from ..pipeline.jobs.pauli import STRETCH_KEY
from ..pipeline.output.outputs import Output, view_output
from ..products import Product
from ..products.identify.choice import ReadOptions
from ..views import interferometry
from .options import OutputOptions, Paths, ReadingOptions, split_off
from .results import JobRun, SeriesResult, View, as_product, paths_of
from .unsaved import product_of, unsaved_view

if TYPE_CHECKING:
    from typing_extensions import Unpack

Data = Union[Product, PathName, np.ndarray]


class ViewOptions(OutputOptions, total=False):
    """`basis` is that of an array of matrices, such as "C3", and `channels` names an array's powers."""

    basis: str
    channels: Sequence[str]


def _view(job_type: type[jobs.Job], suffix: str, data: Data, options: dict[str, Any], **fields: Any) -> View:
    basis, channels, run = options.pop("basis", None), options.pop("channels", ()), JobRun(options)
    if isinstance(data, np.ndarray):
        product = product_of(data, basis, channels)
        if run.named is None:
            return unsaved_view(run, job_type, product, **fields)
    elif basis or channels:
        raise InputError("basis and channels describe an array. A product states its own; see `read`.")
    else:
        product = as_product(data)
    return run.view(run(job_type, product, run.output(product, suffix), **fields).written["output"])


def composite(
    data: Data, stretch: Sequence[float] | Product | View | None = None, **options: Unpack[ViewOptions]
) -> View:
    """The Pauli composite, or a false-colour one of other products, as ``mulog-sar pauli`` makes it.

    Parameters
    ----------
    data
        A product, its path, or an array of linear power with its channels last.
    stretch
        The low and the high limit in dB, once or for each colour; or a product or a composite whose stretch to share.
        By default it is measured.
    **options
        `output` names the file to write in place of a temporary one, and `window` is (row, column, rows, columns).
        An array of matrices needs its `basis`, and `channels` may name an array's powers, as in ``["VV", "VH"]``.
        `feedback` and `progress` are as for `despeckle`.
    """
    if isinstance(stretch, View) and STRETCH_KEY not in stretch.metadata:
        raise InputError(f"{stretch!r} is no composite, so it has no stretch to share.")
    shared = stretch.metadata[STRETCH_KEY] if isinstance(stretch, View) else stretch
    limits = shared if shared is None or isinstance(shared, (str, Product)) else " ".join(map(str, np.ravel(shared)))
    return _view(jobs.Pauli, "composite", data, dict(options), stretch=limits)


def decompose(
    data: Data, method: str = jobs.Decompose.method, *, boxcar_size: int = 1, **options: Unpack[ViewOptions]
) -> View:
    """A polarimetric decomposition or a vegetation index, as ``mulog-sar decompose`` makes it.

    `method` is "h-a-alpha", "freeman-durden", "yamaguchi", "h-alpha-zones", "dprvi" or "rvi". `boxcar_size` averages
    first, which unfiltered data needs. The other arguments are as for `composite`.
    """
    return _view(jobs.Decompose, str(method), data, dict(options), method=method, boxcar_size=boxcar_size)


@dataclass(frozen=True)
class _Interferogram(ProductJob):
    product: Product
    output: PathName
    pairs: str
    min_coherence: float
    window: Window | None = None

    def _outputs(self) -> dict[str, Output]:
        if self.product.passes == 1:
            raise InputError(
                f"{self.product.name} holds one pass, which has no interferometric phase. Give two or more."
            )
        if not (isinstance(self.min_coherence, Real) and 0 <= float(self.min_coherence) <= 1):
            raise InputError(f"min_coherence must be a number from 0 to 1, not {self.min_coherence!r}.")
        names = channel_pairs(self.product, self.pairs)
        kinds = ("phase", "phase"), ("coherence", "fraction")
        bands = [(f"{word} {name}", quantity) for word, quantity in kinds for name in names]
        return {"output": view_output(Path(self.output), "phase", self.product, self._area, bands)}

    def _run(self, feedback: Feedback) -> jobs.Result:
        product, area, pairs = self.product, self._area, list(channel_pairs(self.product, self.pairs).values())
        if product.single_look:
            feedback.warn(f"{product.name} has one look, so its coherence is 1 everywhere. Despeckle it first.")
        with self._writing({**origin(product, area), "MULOG_PHASE_SIGN": PHASE_SIGN}, feedback) as sinks:
            for block in blocks(area.shape, product.layout.planes, feedback):
                planes = product.read(area.under(block))
                views = interferometry.phase(planes, pairs, self.min_coherence), interferometry.coherence(planes, pairs)
                sinks["output"].write(block, np.concatenate(views))
        return jobs.Result(written_by(sinks))


def phase_and_coherence(
    data: Data, pairs: str = "first", min_coherence: float = 0.0, **options: Unpack[ViewOptions]
) -> View:
    """The bands "phase 1-2", "coherence 1-2" and so on, of a despeckled stack of passes.

    `pairs` is "first", "consecutive", "all", or a list such as "1-2,2-4". The phase is NaN where the coherence is
    below `min_coherence`. The other arguments are as for `composite`.
    """
    given = {"basis": STACK, **options} if isinstance(data, np.ndarray) else dict(options)
    return _view(_Interferogram, "interferogram", data, given, pairs=pairs, min_coherence=min_coherence)


def covariance(
    data: Product | PathName,
    basis: str | None = None,
    multilook: tuple[int, int] = (1, 1),
    **options: Unpack[OutputOptions],
) -> Product:
    """The unfiltered matrix or intensities, in another `basis`, and averaged over `multilook` rows and columns.

    The other arguments are as for `composite`.
    """
    product, run = as_product(data), JobRun(dict(options))
    done = run(jobs.Covariance, product, run.output(product, "covariance"), basis, multilook)
    return run.product(done.written["output"])


@dataclass(frozen=True)
class Classification:
    """The `map`, whose `classes` name its values, and the `numbers` of its accuracy, such as "overall_accuracy"."""

    map: View
    numbers: dict[str, float]


class ClassifyOptions(OutputOptions, ReadingOptions, total=False):
    """The keywords of `classify`, which are the flags of its command."""

    class_field: str | None
    classes: int | None
    subclasses: int | None
    boxcar_size: int
    report: PathName | None


def classify(
    data: Product | SeriesResult | Paths, training: PathName | None = None, **options: Unpack[ClassifyOptions]
) -> Classification:
    """Give each pixel the class whose centre is nearest by the Wishart distance, as ``mulog-sar classify`` does.

    Parameters
    ----------
    data
        A despeckled product or series, or their files.
    training
        A vector file of points and polygons with their class in `class_field`, or a raster of labels on the same grid.
        Without it, so many `classes` are found in the data.
    **options
        The command's other flags: `subclasses`, `boxcar_size`, `report` and `window`, and for files the settings of
        `read`. `output` names the file to write in place of a temporary one.
    """
    given = dict[str, Any](options)
    stack = data if isinstance(data, Product) else read_stack_input(paths_of(data), **split_off(ReadOptions, given))
    run = JobRun(given)
    done = run(jobs.Classify, stack, run.output(stack if isinstance(stack, Product) else "series", "classes"), training)
    return Classification(run.view(done.written["output"]), done.numbers)
