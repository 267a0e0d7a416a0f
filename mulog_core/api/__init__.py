"""The public functions, on arrays and on products. `mulog_core` exports them all."""

from ..fields.arrays import ArraySource
from .despeckling import despeckle, estimate_looks

__all__ = ["ArraySource", "despeckle", "estimate_looks"]  # earlier releases had these here
