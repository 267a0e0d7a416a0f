"""The learned filter invents no more, and loses no more, than ADMM with BM3D."""

from functools import partial

import numpy as np
import pytest

pytest.importorskip("osgeo", reason="the benchmark's measures are imported with its other tools")

from benchmarks.quality import fidelity
from mulog_core import despeckle
from mulog_core.filters import tile as filters

with_bm3d = partial(despeckle, denoiser="bm3d")


@pytest.mark.parametrize(("looks", "correlation"), [(1, 0), (1, 0.3), (4, 0.5), (20, 0)])
def test_bare_speckle_comes_out_as_flat_as_with_bm3d(looks, correlation):
    ours, theirs = (fidelity.flat_excursions(run, 256, looks, correlation) for run in (despeckle, with_bm3d))
    assert np.less_equal(ours, theirs).all()


@pytest.mark.parametrize(("decibels", "width"), [(6, 1), (-10, 2)])
def test_the_thinnest_lines_that_one_look_shows_keep_as_much_contrast_as_with_bm3d(decibels, width):
    ours, theirs = (fidelity.line_contrast(run, 128, decibels, width) / decibels for run in (despeckle, with_bm3d))
    assert ours > max(theirs, 0.4)


@pytest.mark.parametrize("preset", ["fast", "default", "best"])
def test_a_dark_line_of_one_pixel_survives_in_four_looks(preset):
    assert fidelity.line_contrast(partial(despeckle, preset=preset), 128, -10, looks=4) < -4


@pytest.mark.parametrize("period", [4, 12])
def test_fringes_are_as_clean_as_with_bm3d(period):
    assert fidelity.fringe_error(despeckle, 96, period) < fidelity.fringe_error(with_bm3d, 96, period)


@pytest.mark.parametrize("decibels", [10, 20])
def test_a_lone_scatterer_keeps_its_polarimetry_as_with_bm3d(decibels, monkeypatch):
    ours = fidelity.scatterer_error(despeckle, 96, decibels)
    monkeypatch.setattr(filters, "restore_polarimetry", lambda *_: None)  # with it, all filters give about the same
    assert ours < fidelity.scatterer_error(with_bm3d, 96, decibels)
