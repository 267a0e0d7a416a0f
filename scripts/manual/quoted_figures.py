"""Print the measured figures that the manual quotes in prose, each with its place. Run it after `make bench`.

Most follow from the tables of docs/benchmarks.md. The others are measured here, in a few seconds.
"""

from __future__ import annotations

from statistics import mean

import numpy as np

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

from ..package import ROOT

SENTINEL_PIXELS = 420e6  # in a band of an IW GRD


def rows_of(section: str) -> list[dict[str, str]]:
    """The rows of a section's first table, by heading. A blank first cell repeats the one above."""
    text = (ROOT / "docs" / "benchmarks.md").read_text("utf-8").partition(f"<!-- {section} -->\n")[2]
    table = text[text.index("| ") :].partition("\n<!--")[0].partition("\n\n")[0]
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    for above, row in zip(rows, rows[1:]):
        row[0] = row[0] or above[0]
    return [dict(zip(headings, row)) for row in rows]


def column(section: str, heading: str, name: str) -> list[float]:
    """The numbers under `heading`, in the rows that have a cell `name`."""
    return [float(row[heading]) for row in rows_of(section) if name in row.values()]


def from_tables() -> list[str]:
    """Those that round or combine the benchmark's figures."""
    pace, memory = (column("files", heading, "`default`")[0] for heading in ("µs per pixel", "Peak memory (GB)"))
    together, alone = (mean(column("series", "Error", name)) for name in ("As a series", "Date by date"))
    default, fast, best = (np.array(column("presets", "Seconds", f"`{name}`")) for name in ("default", "fast", "best"))
    gains = [round(slow / quick, 1) for slow, quick in zip(column("presets", "Seconds", "`bm3d`, `default`"), default)]
    lines = [f"{row['Measure']}: {row['Learned']}" for row in rows_of("fidelity") if "line of -10" in row["Measure"]]
    return [
        f"README.md, a band: {pace:.2f} s per million pixels, and {memory:.2f} GB",
        f"README.md, a band of Sentinel-1: {pace * SENTINEL_PIXELS / 60e6:.1f} minutes",
        f"README.md, a series: {together / alone:.2f} times the error of each date alone",
        f"CHANGELOG.md, by scene: the default is {', '.join(map(str, gains))} times as fast as bm3d",
        f"resources/help/parameters.ini, by scene: fast saves {np.round(1 - fast / default, 2)} of the time",
        f"resources/help/parameters.ini, by scene: best takes {np.round(best / default, 1)} times as long",
        f"docs/network.md, dark lines: {'; '.join(lines)}",
    ]


def ripple(looks: float) -> float:
    """The largest mean error in dB from 2 to 10 pixels on either side of a straight step of 20 dB."""
    truth = np.where(np.arange(96) < 48, 1.0, 100.0) * np.ones((1024, 1))
    errors = 10 * np.log10(despeckle(simulate(truth, looks), looks).mean(axis=0) / truth[0])
    return float(np.abs(errors[np.r_[38:47, 49:58]]).max())


def phase_error(coherence: float) -> float:
    """The RMS error in radians, in one look, on straight fringes 16 pixels apart. A random phase has 1.81."""
    fringes = np.exp(2j * np.pi * np.arange(192) / 16) * np.ones((192, 1))
    truth = np.array([[abs(fringes), coherence * fringes], [coherence * fringes.conj(), abs(fringes)]])
    result = despeckle(simulate(truth.transpose(2, 3, 0, 1), 1), 1)
    return float(np.sqrt(np.mean(np.angle(result[..., 0, 1] / fringes) ** 2)))


def main() -> None:
    print(*from_tables(), sep="\n")
    print("docs/network.md, the ripple beside a step:", ", ".join(f"{ripple(n):.2f} dB at L = {n}" for n in (1, 4)))
    errors = ", ".join(f"{phase_error(coherence):.2f} at {coherence}" for coherence in (0.05, 0.1, 0.15, 0.2))
    print(f"docs/method.md, the phase error by coherence, 1.81 if random: {errors}")


if __name__ == "__main__":
    main()
