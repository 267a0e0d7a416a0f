"""MuLoG speckle filtering for SAR images. Arrays need numpy and scipy alone; `read` also needs GDAL."""

from .runtime import memory  # noqa: F401  # isort: skip  (before numpy loads)
from .api.despeckling import despeckle, estimate_looks
from .api.results import SeriesResult, View
from .api.writing import write
from .errors import Cancelled, DenoiserError, InputError, MulogError, MulogWarning, OutputError
from .feedback import Feedback
from .fields.windows import Window
from .filters.denoisers import register_denoiser, unregister_denoiser
from .products import Georeferencing, Product, read
from .version import VERSION as __version__  # noqa: N811

__all__ = [
    "Cancelled",
    "DenoiserError",
    "Feedback",
    "Georeferencing",
    "InputError",
    "MulogError",
    "MulogWarning",
    "OutputError",
    "Product",
    "SeriesResult",
    "View",
    "Window",
    "__version__",
    "despeckle",
    "estimate_looks",
    "read",
    "register_denoiser",
    "unregister_denoiser",
    "write",
]
