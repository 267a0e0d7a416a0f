"""The trained weights, which ship beside this module as plain arrays."""

from __future__ import annotations

import hashlib
import io
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from ....errors import DenoiserError
from .architecture import ARCHITECTURES

FOLDER = Path(__file__).with_name("trained")
CHECKSUM_DIGITS = 16


@cache
def trained_arrays(network: str) -> dict[str, np.ndarray]:
    """The arrays of one of `ARCHITECTURES`, by name."""
    try:
        with np.load(io.BytesIO(_stored(network)), allow_pickle=False) as arrays:
            return {name: arrays[name].astype(np.float32) for name in arrays}
    except (ValueError, EOFError, OSError, zipfile.BadZipFile) as error:
        raise _unreadable(network, error) from error


@cache
def checksum() -> str:
    """The start of the SHA-256 of all networks' files, taken in the order of their names."""
    for network in ARCHITECTURES:
        trained_arrays(network)  # raises if the file is damaged
    return hashlib.sha256(b"".join(map(_stored, sorted(ARCHITECTURES)))).hexdigest()[:CHECKSUM_DIGITS]


@cache
def _stored(network: str) -> bytes:
    """Read once, so that the checksum names the weights in use even if the plugin is upgraded meanwhile."""
    try:
        return (FOLDER / f"{network}.npz").read_bytes()
    except OSError as error:
        raise _unreadable(network, error) from error


def _unreadable(network: str, error: Exception) -> DenoiserError:
    return DenoiserError(
        f"Cannot read the weights {FOLDER / network}.npz ({error}). Install MuLoG again, or choose the denoiser 'bm3d'."
    )
