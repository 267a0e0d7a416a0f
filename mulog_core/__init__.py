"""MuLoG speckle filtering for SAR images. Arrays need numpy and scipy alone; `read` also needs GDAL."""

from .runtime import memory  # noqa: F401  # isort: skip  (before numpy loads)
from .api import despeckle, estimate_looks
from .errors import Cancelled, DenoiserError, InputError, MulogError, OutputError
from .feedback import Feedback
from .filters.denoisers import register_denoiser, unregister_denoiser
from .products import read
from .version import VERSION as __version__  # noqa: N811

__all__ = [
    "Cancelled",
    "DenoiserError",
    "Feedback",
    "InputError",
    "MulogError",
    "OutputError",
    "__version__",
    "despeckle",
    "estimate_looks",
    "read",
    "register_denoiser",
    "unregister_denoiser",
]
