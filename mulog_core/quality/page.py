"""The report's HTML. Every text that comes from a user or a file is escaped here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

from .pictures import histogram, png_address

PAGE_BYTES = 8_000_000  # at most

_FLAT_NOTE = (
    "The equivalent number of looks, mean² / variance, on flat ground: the tenth of the 16×16 blocks whose neighbours "
    "vary least in the input."
)
# name: label, format, how to read it
FIGURES = {
    "looks": ("Looks of the input", "{:.2f}", "Sets the gamma law below."),
    "enl_before": ("ENL before", "{:.1f}", _FLAT_NOTE),
    "enl_after": (
        "ENL after",
        "{:.1f}",
        "In the same blocks. Higher is smoother. Blur raises it too, so look at the ratio image.",
    ),
    "scene_enl_before": ("ENL before, all ground", "{:.1f}", "In the median block. Edges and texture lower it."),
    "scene_enl_after": ("ENL after, all ground", "{:.1f}", "It stays low where the scene itself varies."),
    "bias": ("Bias", "{:+.2f} dB", "Mean power of the result over the input's, in the median block. Ideally 0."),
    "ratio_mean": ("Mean of the ratio", "{:.3f}", "Ideally 1."),
    "ratio_enl": ("ENL of the ratio", "{:.2f}", "Ideally the looks. Above: speckle was kept. Below: detail was lost."),
    "psnr_before": ("PSNR before", "{:.2f} dB", "On amplitude; the peak is the truth's 99th percentile."),
    "psnr": ("PSNR after", "{:.2f} dB", "Higher is better. Sees bright targets."),
    "ssim_before": ("SSIM before", "{:.3f}", "Structural similarity to the truth's amplitude."),
    "ssim": ("SSIM after", "{:.3f}", "At most 1. Sees structure."),
    "geodesic": ("Geodesic error", "{:.3f}", "Lower is better. Sees dark areas, phase and polarimetry."),
}

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto; padding: 1em 1.5em;
       max-width: 1400px; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin: 1.5em 0 .4em }
p, td.note { color: #526070; margin: .4em 0 }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: .25em 1.2em .25em 0; border-bottom: 1px solid #e2e6ec }
th, td.value { white-space: nowrap } th { font-weight: 500 }
td.value { text-align: right; font-weight: 600; font-variant-numeric: tabular-nums }
.row { display: flex; flex-wrap: wrap; gap: 10px }
figure { flex: 1 1 240px; margin: 0 } figcaption { font-weight: 600 }
img { width: 100%; max-height: 90vh; object-fit: contain; object-position: left top }
svg { max-width: 640px; font-size: 13px } .axis path { stroke: #526070 }
.axis text { text-anchor: middle; fill: #526070 }
"""


def formatted(name: str, value: float) -> str:
    """Format the figure `name` of `FIGURES` for display."""
    return "n/a" if math.isnan(value) else FIGURES[name][1].format(value)


def page(
    title: str,
    figures: Mapping[str, float],
    galleries: Mapping[str, Mapping[str, np.ndarray]],
    ratios: np.ndarray,
    facts: Iterable[tuple[str, str]],
) -> str:
    """Compose the report's HTML.

    `galleries` maps each heading to RGBA pictures by caption. `figures` has keys of `FIGURES`.
    """
    pictures = "".join(
        f'<h2>{escape(heading)}</h2><div class="row">{"".join(map(_figure, row, row.values()))}</div>'
        for heading, row in galleries.items()
    )
    numbers = "".join(
        f'<tr><th>{label}</th><td class="value">{formatted(name, figures[name])}</td>'
        f'<td class="note">{escape(note)}</td></tr>'
        for name, (label, _, note) in FIGURES.items()
        if name in figures
    )
    body = f"""{pictures}
<p>The pictures share one stretch in dB. The ratio is what the filter took away: it should look like noise.
Any edge or shape in it was blurred in the result.</p>
<h2>Figures</h2><table>{numbers}</table>
<h2>The ratio against pure speckle</h2>{histogram(ratios, figures["looks"])}
<p>Each channel's power in the input over that in the result. Bars narrower than the line mean that speckle
was kept; wider, that detail was lost.</p>"""
    return document(f"Speckle filtering: {title}", body, facts)


def document(title: str, body: str, facts: Iterable[tuple[str, str]], style: str = "") -> str:
    """A whole page round `body`, which is HTML. It ends with a table of `facts`."""
    details = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in facts)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{_STYLE}{style}</style></head>
<body><h1>{escape(title)}</h1>
{body}
<h2>Files and settings</h2><table>{details}</table>
</body></html>
"""


def _figure(caption: str, rgba: np.ndarray) -> str:
    text = escape(caption)
    return f'<figure><figcaption>{text}</figcaption><img alt="{text}" src="{png_address(rgba)}"></figure>'
