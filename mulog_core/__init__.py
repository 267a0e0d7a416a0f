"""MuLoG speckle filtering for SAR images. Arrays need numpy and scipy alone; `read` also needs GDAL."""

from .runtime import memory  # noqa: F401  # isort: skip  (before numpy loads)
from .api.derived import Classification, classify, composite, covariance, decompose, phase_and_coherence
from .api.despeckling import despeckle, estimate_looks
from .api.judging import Comparison, compare, estimate_noise, measure_quality
from .api.mapping import prepare
from .api.results import SeriesResult, View
from .api.series import despeckle_series, find_changes, profile
from .api.simulation import simulate_speckle
from .api.writing import write
from .errors import Cancelled, DenoiserError, InputError, MulogError, MulogWarning, OutputError
from .feedback import Feedback
from .fields.windows import Window
from .filters.denoisers import register_denoiser, unregister_denoiser
from .products import Georeferencing, Product, ServerError, read
from .series.profiles import ProfileRow
from .simulate.scenes import scene
from .version import VERSION as __version__  # noqa: N811

__all__ = [
    "Cancelled",
    "Classification",
    "Comparison",
    "DenoiserError",
    "Feedback",
    "Georeferencing",
    "InputError",
    "MulogError",
    "MulogWarning",
    "OutputError",
    "Product",
    "ProfileRow",
    "SeriesResult",
    "ServerError",
    "View",
    "Window",
    "__version__",
    "classify",
    "compare",
    "composite",
    "covariance",
    "decompose",
    "despeckle",
    "despeckle_series",
    "estimate_looks",
    "estimate_noise",
    "find_changes",
    "measure_quality",
    "phase_and_coherence",
    "prepare",
    "profile",
    "read",
    "register_denoiser",
    "scene",
    "simulate_speckle",
    "unregister_denoiser",
    "write",
]
