"""Pixels that nearest-neighbour resampling copied from one sample. They are exactly equal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import label

FAR = 24  # pixels that are equal this far apart are saturated or painted
MOST_PIXELS = 2**16


def _neighbours(images: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel, and the one a row (axis 0) or a column (axis 1) before it."""
    return (images[..., 1:, :], images[..., :-1, :]) if axis == 0 else (images[..., 1:], images[..., :-1])


def repeated_lines(planes: np.ndarray, axis: int) -> np.ndarray:
    """Which rows (axis 0) or columns (axis 1) of `planes` equal the one before, wherever both have data."""
    here, before = _neighbours(planes, axis)
    over = (0, 2 - axis)
    return np.append(False, (here == before).any(axis=over) & ~((here < before) | (here > before)).any(axis=over))


def _speckled(image: np.ndarray) -> np.ndarray:
    """`image` with NaN for any value that is too common to be a sample's: a clipped, saturated or painted one."""
    image = image[: max(MOST_PIXELS // image.shape[1], 64), : MOST_PIXELS // 64]
    values, counts = np.unique(image[~np.isnan(image)], return_counts=True)
    common = counts > max(0.2 * counts.sum(), FAR**2)
    common[:1] = common[-1:] = True
    return np.where(np.isin(image, values[common]), np.float32(np.nan), image)


def copied_share(windows: Sequence[np.ndarray], axis: int) -> float:
    """The share of pixels that copy their neighbour along an axis, in the first plane of `windows`.

    Whole numbers are also equal by chance, as often as they differ by one step upwards.
    """
    if sum(
        np.count_nonzero(np.equal(*_neighbours(planes[0], axis))) / planes[0].size for planes in windows
    ) < 0.002 * len(windows):
        return 0.0
    copied = pairs = 0.0
    for planes in windows[:: -(-len(windows) // 8)]:
        image = _speckled(planes[0])
        ranks = np.searchsorted(np.unique(image[~np.isnan(image)]), image).astype(np.float32)
        ranks[np.isnan(image)] = np.nan
        steps = np.abs(np.subtract(*_neighbours(ranks, axis)))
        copied += np.count_nonzero(steps == 0) - np.count_nonzero(steps == 1) / 2
        pairs += np.count_nonzero(steps >= 0)
    return min(max(copied, 0) / max(pairs, 1), 0.98)


def label_copies(image: np.ndarray) -> np.ndarray:
    """A number from 1 for each pixel of `image`, shared by equal pixels that touch."""
    joined = np.zeros([2 * side - 1 for side in image.shape], bool)
    joined[::2, ::2] = True
    joined[1::2, ::2], joined[::2, 1::2] = (np.equal(*_neighbours(image, axis)) for axis in (0, 1))
    return label(joined)[0][::2, ::2]


def copy_area(windows: Sequence[np.ndarray]) -> float:
    """The mean number of pixels that are copies of one sample, in the first plane of `windows`."""
    sizes = []
    for planes in windows[:: -(-len(windows) // 8)]:
        image = _speckled(planes[0])
        labels = label_copies(image)
        counts = np.bincount(labels.ravel())
        for cut in (labels[[0, -1]], labels[:, [0, -1]], labels[np.isnan(image)]):
            counts[cut] = 0
        sizes.append(counts[counts > 0])
    whole = np.concatenate(sizes)
    return float(whole[whole < 2 * np.median(whole) + 2].mean()) if len(whole) else 1.0
