"""What the learned filter invents and loses, beside ADMM with BM3D. Both get the same data, options and steps."""

from functools import partial

import numpy as np
import pytest

pytest.importorskip("osgeo", reason="the benchmark's measures are imported with its other tools")

from benchmarks.quality import fidelity
from mulog_core import despeckle

with_bm3d = partial(despeckle, denoiser="bm3d")
SEEDS = range(3)


def both(measure, *arguments):
    """The measure for the learned filter and for BM3D, on each of several draws of the speckle."""
    return np.array([[measure(run, *arguments, seed=seed) for seed in SEEDS] for run in (despeckle, with_bm3d)])


@pytest.mark.parametrize(("looks", "correlation"), [(1, 0), (1, 0.3), (4, 0.5), (20, 0)])
def test_pure_speckle_comes_out_flatter_than_with_bm3d(looks, correlation):
    found = both(fidelity.flat_excursions, 256, looks, correlation)
    (our_rms, our_worst), (their_rms, their_worst) = found.swapaxes(1, 2)
    assert (our_rms < 0.8 * their_rms).all()
    assert our_worst.mean() < their_worst.mean()  # in a single draw, BM3D's worst pixel is sometimes the better one


@pytest.mark.parametrize(("decibels", "width"), [(6, 1), (-10, 2)])
def test_the_thinnest_lines_that_one_look_shows_keep_more_contrast_than_with_bm3d(decibels, width):
    ours, theirs = both(fidelity.line_contrast, 128, decibels, width) / decibels
    assert (ours > np.maximum(theirs, 0.5)).all()


def test_a_dark_line_of_one_pixel_is_lost_in_one_look_by_both_filters():
    """A limit that the manual states."""
    assert (both(fidelity.line_contrast, 128, -10, 1) > -2.5).all()


def weakest_dark_line(**options):
    run = partial(despeckle, **options)
    return max(fidelity.line_contrast(run, 128, -10, looks=4, seed=seed) for seed in range(8))


@pytest.mark.parametrize("preset", ["fast", "default", "best"])
def test_a_dark_line_of_one_pixel_survives_in_four_looks_with_the_noise_floor_off(preset):
    assert weakest_dark_line(preset=preset, noise_floor="off") < -4


def test_a_dark_line_of_one_pixel_survives_in_four_looks_with_the_defaults():
    assert weakest_dark_line() < -4


@pytest.mark.parametrize("period", [4, 6, 12])
def test_fringes_are_cleaner_than_with_bm3d(period):
    ours, theirs = both(fidelity.fringe_error, 96, period)
    assert (ours < theirs).all()


@pytest.mark.parametrize("alike", [True, False], ids=["identical", "all different"])
@pytest.mark.parametrize(("decibels", "most"), [(10, 1.1), (20, 1.02)])
def test_both_filters_leave_a_lone_scatterer_about_the_polarimetric_error_of_the_input(decibels, most, alike):
    """Neither is the better one: after either, the same step restores the scatterer from the input."""
    ours, theirs = both(fidelity.scatterer_error, 96, decibels, alike)
    given = np.array([fidelity.scatterer_error(lambda data, looks: data, 96, decibels, alike, seed) for seed in SEEDS])
    assert ours == pytest.approx(theirs, rel=0.03)
    assert (np.maximum(ours, theirs) < most * given).all()
