"""Pictures that live inside the page."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np
from scipy import special

from ..views.composite import Stretch
from ..views.power import decibels, ratio

_BINS = 60
_WIDTH, _HEIGHT, _MARGIN = 640, 260, 36


def png_address(rgba: np.ndarray) -> str:
    """Encode `(4, rows, columns)` bytes as a PNG in a `data:` address. QGIS has no imaging library to rely on."""
    _, rows, columns = rgba.shape
    lines = np.pad(rgba.transpose(1, 2, 0).reshape(rows, -1), ((0, 0), (1, 0)))  # each starts with filter 0
    header = struct.pack(">2I5B", columns, rows, 8, 6, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(lines.tobytes()), b"IEND"
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return "data:image/png;base64," + base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()


def ratio_picture(ratios: np.ndarray, looks: float) -> np.ndarray:
    """The mean of the channels' ratios in grey, with 1 in the middle and pure speckle filling the scale."""
    known = np.isfinite(ratios)
    mean = ratio(np.sum(ratios, axis=0, where=known), known.sum(axis=0))
    reach = 3.5 * float(decibels(np.array(1 + (looks * len(ratios)) ** -0.5)))
    return Stretch(((-reach, reach),) * 3).apply(np.stack([decibels(mean)] * 3))


def histogram(ratios: np.ndarray, looks: float) -> str:
    """SVG of the finite `ratios` as bars, under the line that pure speckle of `looks` would follow."""
    low, high = special.gammaincinv(looks, [0.002, 0.998]) / looks
    edges = np.linspace(0 if low < 0.3 else 2 * low - 1, max(high, 1.05), _BINS + 1)
    seen = np.histogram(ratios, edges)[0] / max(ratios.size, 1)
    expected = np.diff(special.gammainc(looks, looks * edges))
    scale = (_HEIGHT - 2 * _MARGIN) / max(seen.max(), expected.max())
    base, step = _HEIGHT - _MARGIN, (_WIDTH - 2 * _MARGIN) / _BINS

    def x_of(value: float) -> float:
        return _MARGIN + _BINS * step * (value - edges[0]) / (edges[-1] - edges[0])

    bars = "".join(
        f'<rect x="{x_of(edge):.1f}" y="{base - height:.1f}" width="{step - 1:.1f}" height="{height:.1f}"/>'
        for edge, height in zip(edges, seen * scale)
    )
    line = " ".join(f"{x_of(edge) + step / 2:.1f},{base - height:.1f}" for edge, height in zip(edges, expected * scale))
    decade = 10 ** np.floor(np.log10(np.ptp(edges) / 10))
    tick = next(size * decade for size in (2, 5, 10, 20) if np.ptp(edges) < 10 * size * decade)
    ticks = "".join(
        f'<path d="M{x_of(value):.1f} {base}v5"/><text x="{x_of(value):.1f}" y="{base + 18}">{value:.3g}</text>'
        for value in np.arange(np.ceil(edges[0] / tick), edges[-1] / tick) * tick
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Histogram of the ratio">'
        f'<g fill="#7fa8d1">{bars}</g><polyline points="{line}" fill="none" stroke="#c2410c" stroke-width="2"/>'
        f'<g class="axis"><path d="M{_MARGIN} {base}H{_WIDTH - _MARGIN}"/>{ticks}'
        f'<text x="{_WIDTH / 2}" y="{_HEIGHT - 3}">input / result</text></g>'
        f'<text x="{_WIDTH - _MARGIN}" y="16" text-anchor="end" fill="#3b6ea5">■ share of pixels</text>'
        f'<text x="{_WIDTH - _MARGIN}" y="34" text-anchor="end" fill="#c2410c">— gamma law, L = {looks:.3g}</text>'
        "</svg>"
    )
