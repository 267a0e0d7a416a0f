"""Simulate a quad-pol scene, despeckle it with qgis_process, and draw it before and after."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.PyQt.QtCore import QRect, Qt
from qgis.PyQt.QtGui import QColor, QFont, QGuiApplication, QImage, QPainter

from .automation.profiles import Profile

_LOOKS, _GAP, _CAPTION = 1, 8, 32


def demo(folder: Path, side: int = 448) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    speckled, result, before, after = (folder / f"{name}.tif" for name in ("speckled", "result", "before", "after"))
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch))
        for algorithm, parameters in (
            ("mulog:simulate", {"SCENE": 2, "SIZE": side, "LOOKS": _LOOKS, "OUTPUT": speckled}),
            ("mulog:pauli", {"INPUT": speckled, "OUTPUT": before}),
            ("mulog:polarimetric", {"INPUT": speckled, "OUTPUT": result, "PAULI": after}),
        ):
            print("qgis_process run", algorithm, *(f"--{name}={value}" for name, value in parameters.items()))
            profile.run(algorithm, **parameters)
    picture = folder / "before-after.png"
    draw({"Simulated quad-pol, one look": before, "After MuLoG": after}, side, picture)
    return picture


def draw(panels: dict[str, Path], side: int, target: Path) -> None:
    """Put square composites side by side under their captions, as a PNG."""
    gdal.DontUseExceptions()  # the default, which newer GDALs want stated
    _application = QGuiApplication.instance() or QGuiApplication(["demo", "-platform", "offscreen"])  # for fonts
    canvas = QImage(len(panels) * (side + _GAP) - _GAP, side + _CAPTION, QImage.Format.Format_RGB32)
    canvas.fill(QColor("white"))
    font = QFont("DejaVu Sans")
    font.setPixelSize(16)
    painter = QPainter(canvas)
    painter.setFont(font)
    for number, (caption, path) in enumerate(panels.items()):
        left = number * (side + _GAP)
        bands = np.frombuffer(gdal.Open(str(path)).ReadRaster(), np.uint8).reshape(4, side, side)
        pixels = np.moveaxis(bands, 0, -1).tobytes()
        painter.drawImage(left, _CAPTION, QImage(pixels, side, side, QImage.Format.Format_RGBA8888))
        painter.drawText(QRect(left, 0, side, _CAPTION), Qt.AlignmentFlag.AlignCenter, caption)
    painter.end()
    if not canvas.save(str(target)):
        raise OSError(f"Cannot write {target}")


if __name__ == "__main__":
    print(f"Wrote {demo(Path(sys.argv[1]).resolve())}")
