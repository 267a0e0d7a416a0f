"""What a window of a remote file costs in bytes and requests, on a server of our own on the loopback address."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from osgeo import gdal

from ..common.cases import Case
from ..common.harness import ROOT, Run
from ..common.programs import _output, our_command, write_repeated
from ..common.tables import Findings, Table


def remote(run: Run) -> Findings:
    """The command runs with its defaults. The whole scene gets the boxcar, which is quicker and reads as much."""
    sys.path.append(str(ROOT / "tests" / "support"))
    web_server, shrink = importlib.import_module("web_server"), run.side(1, 16)
    side, corner = 8000 // shrink, 1100 // shrink
    shares = {"Share of the pixels": ".2%", "Downloaded (MB)": ".1f", "Share of the file": ".1%"}
    table = Table({"Area": "", **shares, "Requests": "d", "Of those, for absent files": "d"})
    with TemporaryDirectory(dir=run.folder) as name:
        folder, scene = Path(name), Path(name, "scene.tif")
        write_repeated(folder / "plain.tif", Case(1, 1000 // shrink).noisy, side)
        options = ["COMPRESS=DEFLATE", "LEVEL=1", "OVERVIEWS=NONE", f"BLOCKSIZE={max(512 // shrink, 128)}"]
        place = {"outputSRS": "EPSG:32631", "outputBounds": [5e5, 5e6, 5e5 + 10 * side, 5e6 - 10 * side]}
        gdal.Translate(str(scene), str(folder / "plain.tif"), format="COG", creationOptions=options, **place)
        for length in (256 // shrink, 1024 // shrink, side):
            part = ("--method", "boxcar") if length == side else ("--window", corner, corner, length, length)
            with web_server.served(folder) as server:
                _output(*our_command("despeckle", f"{server.url}/scene.tif", *part, "-o", folder / "result.tif"))
            absent = sum(not server.file_for(request).is_file() for request in server.requests)
            cost = server.sent / 1e6, server.sent / scene.stat().st_size, len(server.requests), absent
            table.add("Whole scene" if length == side else f"{length}×{length}", (length / side) ** 2, *cost)
    return Findings([table])
