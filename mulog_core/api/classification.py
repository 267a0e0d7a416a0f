"""`classify`: a map of classes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..classification.stack import read_stack_input
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..products import Product
from ..products.identify.choice import ReadOptions
from .options import OutputOptions, Paths, ReadingOptions, split_off
from .results import JobRun, SeriesResult, View, paths_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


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
