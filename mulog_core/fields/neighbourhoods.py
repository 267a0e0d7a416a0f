"""Small sliding windows over the last two axes, mirrored at the borders."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter

from .hermitian.stacks import real_parts

DARKEST = 1e-15  # of the scene's level


def _shifted(images: np.ndarray, radius: int, axis: int) -> list[np.ndarray]:
    """The images moved by −radius to radius along `axis`, which is −2 or −1."""
    padded, length = _mirrored_along(images, radius, axis), images.shape[axis]
    trailing = (slice(None),) * (-1 - axis)
    return [padded[(..., slice(start, start + length), *trailing)] for start in range(2 * radius + 1)]


def smooth(images: np.ndarray, kernel: Sequence[float]) -> np.ndarray:
    """Separable weighted mean. Plain sums, as a running one would carry a bright point's rounding along the row."""
    weights = (np.asarray(kernel) / np.sum(kernel)).astype(images.dtype)
    for axis in (-2, -1):
        views = _shifted(images, len(weights) // 2, axis)
        images = weights[0] * views[0]
        for weight, view in zip(weights[1:], views[1:]):
            images += weight * view
    return images


def _reduce(images: np.ndarray, size: int, operation: np.ufunc) -> np.ndarray:
    for axis in (-2, -1):
        first, *rest = _shifted(images, size // 2, axis)
        images = first.copy()
        for view in rest:
            operation(images, view, out=images)
    return images


def box_mean(images: np.ndarray, size: int) -> np.ndarray:
    """The mean over the `size`×`size` square round each pixel; `size` is odd."""
    return _reduce(images, size, np.add) / size**2


def tent(images: np.ndarray, *gaps: int) -> np.ndarray:
    """Means with the weights (1, 2, 1) along both axes, once for each of `gaps` between the taps.

    The gaps 1, 2, 4, ... give a tent that is 3, 7, 15, ... pixels wide. Borders are mirrored.
    """
    padded = _mirrored(images, sum(gaps))
    # As one long run of real numbers, which numpy adds three times as fast. What wraps round falls in the margins.
    sums = real_parts(padded)
    spare, length, parts = np.empty_like(sums), sums.size, sums.size // padded.size
    for gap in gaps:
        for shift in [gap * sums.shape[-1]] * 2 + [gap * parts] * 2:
            run, length = sums.reshape(-1)[:length], length - shift
            np.add(run[:-shift], run[shift:], out=spare.reshape(-1)[:length])
            sums, spare = spare, sums
    inner = sums[..., : images.shape[-2], : images.shape[-1] * parts]
    return (inner * np.float32(16.0 ** -len(gaps))).view(images.dtype)


def tent_along(images: np.ndarray, axis: int, *gaps: int) -> np.ndarray:
    """As `tent`, along one `axis`, which is −2 or −1."""
    lines = _mirrored_along(images, sum(gaps), axis).swapaxes(0, axis)
    for gap in gaps * 2:
        lines = lines[gap:] + lines[:-gap]
    return lines.swapaxes(0, axis) * np.float32(0.25 ** len(gaps))


def local_level(powers: np.ndarray) -> np.ndarray:
    """The log of a mean over about 30 pixels that bright points hardly move, for powers near 1."""
    return tent(np.log(tent(powers, 1, 2) + DARKEST), 4, 8)


def _mirrored(images: np.ndarray, margin: int) -> np.ndarray:
    """A contiguous copy with a mirrored `margin`."""
    *others, rows, columns = images.shape
    if margin > min(rows, columns):
        return np.ascontiguousarray(np.pad(images, [*[(0, 0)] * len(others), *[(margin, margin)] * 2], "symmetric"))
    padded = np.empty((*others, rows + 2 * margin, columns + 2 * margin), images.dtype)  # quicker than `np.pad`
    padded[..., margin:-margin, margin:-margin] = images
    for lines in (padded[..., margin:-margin, :], padded.swapaxes(-1, -2)):
        lines[..., :margin] = lines[..., 2 * margin - 1 : margin - 1 : -1]
        lines[..., -margin:] = lines[..., -margin - 1 : -2 * margin - 1 : -1]
    return padded


def _mirrored_along(images: np.ndarray, margin: int, axis: int) -> np.ndarray:
    """A copy with a mirrored `margin` along one `axis`. `np.pad` would hold the interpreter's lock for longer."""
    lines = images.swapaxes(0, axis)
    if margin > len(lines):
        return np.pad(lines, [(margin, margin), *[(0, 0)] * (lines.ndim - 1)], "symmetric").swapaxes(0, axis)
    before, after = (part[::-1].swapaxes(0, axis) for part in (lines[:margin], lines[len(lines) - margin :]))
    return np.concatenate([before, images, after], axis)


def wide_mean(images: np.ndarray) -> np.ndarray:
    """The mean under a tent that is 41 pixels wide, for images with no extreme values."""
    size = [*[1] * (images.ndim - 2), 21, 21]
    return uniform_filter(uniform_filter(images, size), size)


def closing(images: np.ndarray) -> np.ndarray:
    """Fill pits narrower than three pixels to their rim. Peaks do not spread."""
    return _reduce(_reduce(images, 3, np.maximum), 3, np.minimum)


def as_blocks(images: np.ndarray, rows: int, columns: int | None = None) -> np.ndarray:
    """Each pixel as a block of `rows`×`columns`, which is square by default."""
    columns = columns or rows
    *others, height, width = images.shape
    wide, blocks = (np.empty((*others, height, count, columns * width), images.dtype) for count in (1, rows))
    for offset in range(columns):  # `repeat` is slow along the last axis, and holds the interpreter's lock
        wide[..., 0, offset::columns] = images
    blocks[:] = wide
    return blocks.reshape(*others, rows * height, columns * width)


def doubled(images: np.ndarray) -> np.ndarray:
    """Each pixel as a block of 2×2."""
    return as_blocks(images, 2)


def halved(images: np.ndarray) -> np.ndarray:
    """The mean of each block of 2×2 pixels, for even sides."""
    rows = images[..., ::2, :] + images[..., 1::2, :]
    blocks = rows[..., ::2] + rows[..., 1::2]
    blocks *= np.float32(0.25)
    return blocks


def enlarged(images: np.ndarray) -> np.ndarray:
    """Bilinearly at twice the resolution, each pixel being the mean of a block of 2×2."""
    *others, rows, columns = images.shape
    wide, fine = (np.empty((*others, factor * rows, 2 * columns), images.dtype) for factor in (1, 2))
    _interleave(images, wide)
    _interleave(real_parts(wide).swapaxes(-1, -2), real_parts(fine).swapaxes(-1, -2))
    return fine


def _interleave(images: np.ndarray, fine: np.ndarray) -> None:
    """Fill `fine`, which is twice as long, with the values a quarter of a step before and after each of `images`."""
    steps = images[..., 1:] - images[..., :-1]
    steps *= np.float32(0.25)
    np.add(images[..., :-1], steps, out=fine[..., 1:-1:2])
    np.subtract(images[..., 1:], steps, out=fine[..., 2::2])
    fine[..., 0], fine[..., -1] = images[..., 0], images[..., -1]


def dilation(images: np.ndarray, size: int) -> np.ndarray:
    """The greatest value in the `size`×`size` square round each pixel."""
    return _reduce(images, size, np.maximum)


def opening(mask: np.ndarray, size: int) -> np.ndarray:
    """The pixels of `mask` that lie in a solid `size`×`size` square of it."""
    return dilation(_reduce(mask, size, np.logical_and), size)


def gaussian_kernel(width: float) -> list[float]:
    """Weights for `smooth`, with a standard deviation of `width` pixels."""
    radius = int(3 * width + 0.5)
    return [float(np.exp(-0.5 * (offset / width) ** 2)) for offset in range(-radius, radius + 1)]
