"""Results keep what places and dates their input."""

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from job_files import info_of
from mulog_core.fields.windows import Window
from mulog_core.pipeline import jobs
from mulog_core.products import read
from product_files import GCPS, TRANSFORM, write_raster
from quadpol import scattering
from scenes_on_disk import assert_filtered, band_items, despeckled, power

S2 = scattering()
VV = power(0, side=64)


def terms(*pairs):
    return " ".join(str(dict(pairs).get(n, 0)) for n in range(20))


RPC = {"LINE_OFF": "24", "SAMP_OFF": "28", "LINE_SCALE": "24", "SAMP_SCALE": "28", "LAT_OFF": "44", "LONG_OFF": "3"}
RPC |= {"LAT_SCALE": "0.01", "LONG_SCALE": "0.01", "HEIGHT_OFF": "0", "HEIGHT_SCALE": "500"}
RPC |= {"LINE_NUM_COEFF": terms((1, 0.1), (2, -1)), "SAMP_NUM_COEFF": terms((1, 1), (4, 0.05))}
RPC |= {"LINE_DEN_COEFF": terms((0, 1)), "SAMP_DEN_COEFF": terms((0, 1), (2, 0.01))}


def pixel_by_rpc(path):
    """Where GDAL finds one point of the ground."""
    return np.array(
        gdal.Transformer(gdal.Open(str(path)), None, ["METHOD=RPC"]).TransformPoint(1, 3.002, 44.003)[1][:2]
    )


def test_metadata_that_still_holds_is_kept_and_statistics_are_not(tmp_path):
    def tagged(day):
        def edit(dataset):
            dataset.SetMetadata({"ACQUISITION_DATE": day, "PLATFORM": "S1A", "PROCESSOR": "other"})
            dataset.GetRasterBand(1).SetMetadata({"orbit": "44", "STATISTICS_MEAN": "1", "POLARISATION": "VV"})
            dataset.GetRasterBand(1).SetDescription(f"VV {day}")

        return write_raster(tmp_path / f"{day}.tif", VV, edit=edit)

    result = despeckled([tagged("2021-03-01"), tagged("2021-03-13")], tmp_path / "out.tif")
    assert result.names == ["VV 2021-03-01", "VV 2021-03-13"]
    assert band_items(result.path)[1] == {"orbit": "44", "POLARISATION": "VV", "ACQUISITION_DATE": "2021-03-13"}
    shared = info_of(result.path)["metadata"][""]
    assert (shared["PLATFORM"], {"ACQUISITION_DATE", "PROCESSOR"} & shared.keys()) == ("S1A", set())


@pytest.mark.parametrize("folder", [False, True])
@pytest.mark.parametrize("place", [{}, {"transform": TRANSFORM}, {"gcps": GCPS}], ids=["alone", "transform", "GCPs"])
def test_rpcs_follow_a_window_and_a_multilook(place, folder, tmp_path):
    path = write_raster(tmp_path / "a.tif", S2[2:], ["VH", "VV"], edit=lambda d: d.SetMetadata(RPC, "RPC"), **place)
    output = tmp_path / ("C2" if folder else "out.tif")
    jobs.Covariance(read(path), output, multilook=(2, 3), window=Window(5, 8, 30, 30), folder=folder).run()
    written = output / "C11.bin" if folder else output
    if folder and "transform" in place:  # beside a map grid, GDAL leaves an ENVI header's RPCs unread
        jobs.Covariance(read(output), written := tmp_path / "copy.tif").run()
    np.testing.assert_allclose(pixel_by_rpc(written), (pixel_by_rpc(path) - (8, 5)) / (3, 2), atol=1e-6)
    again = read(output).georeferencing
    assert (bool(again), again.rpc is not None) == (bool(place), True)


def test_an_iceye_slc_keeps_its_corners_its_rpcs_and_its_time(tmp_path):
    result = despeckled(missions.write_iceye(tmp_path / "ICEYE_SLC.h5", S2[0], RPC), tmp_path / "out.tif")
    assert_filtered(result.bands[0], abs(S2[0]) ** 2)
    again = read(result.path)
    assert (result.names, again.acquisition["ACQUISITION_START_UTC"]) == (["VV"], "2021-03-01T10:10:10")
    assert again.georeferencing.gcps[-1][:4] == pytest.approx((55.5, 47.5, 3.056, 44.952))
    assert again.georeferencing.rpc.numbers[:2] == (24, 28)
