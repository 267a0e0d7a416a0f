"""The simulator of delivered products, against scipy and closed forms."""

import numpy as np
import pytest
from scipy import ndimage, stats

from fields import uniform
from mulog_core import InputError
from mulog_core.fields.hermitian.packing import Layout
from mulog_core.fields.windows import Window
from mulog_core.simulate.delivery import Delivery, SimulatedProduct, deliver
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate


def test_with_no_step_it_is_plain_speckle():
    truth = scene("intensity", 48)
    np.testing.assert_array_equal(deliver(truth, 2, 0.3, Delivery(), 7).speckled, simulate(truth, 2, 0.3, 7))


@pytest.mark.parametrize("in_db", [False, True])
def test_bilinear_zoom_is_scipys_of_the_sensors_pixels(in_db):
    sensor = deliver(uniform((60, 60)), 1, 0, Delivery(3, resampling="nearest")).speckled[::3, ::3].astype(float)
    expected = ndimage.zoom(np.log(sensor) if in_db else sensor, 3, order=1, grid_mode=True, mode="nearest")
    found = deliver(uniform((60, 60)), 1, 0, Delivery(3, in_db=in_db)).speckled
    np.testing.assert_allclose(found[2:-2, 2:-2], (np.exp(expected) if in_db else expected)[2:-2, 2:-2], rtol=1e-4)


@pytest.mark.parametrize("resampling", ["bilinear", "cubic"])
def test_a_slope_stays_in_place_on_a_turned_grid(resampling):
    slope = 10.0 + np.add.outer(np.arange(64), 2 * np.arange(64))
    truth = deliver(slope, 1, 0, Delivery((3, 2), 25, resampling)).truth
    assert np.abs(truth - slope)[8:-8, 8:-8].max() < 1


def test_a_floor_is_speckled_and_then_subtracted():
    delivered = {
        negatives: deliver(0.1 * uniform((128, 128)), 4, 0, Delivery(noise_floor=-10, negatives=negatives)).speckled
        for negatives in ("keep", "clip", "nodata")
    }
    assert stats.kstest(delivered["keep"].ravel(), stats.gamma(4, -0.1, 0.2 / 4).cdf).pvalue > 0.01
    np.testing.assert_array_equal(np.isnan(delivered["nodata"]), delivered["keep"] <= 0)
    np.testing.assert_allclose(delivered["clip"], np.maximum(delivered["keep"], 1e-4), rtol=1e-5)


def test_the_second_swath_is_the_right_half():
    speckled = deliver(uniform((128, 128)), 2, 0, Delivery(second_looks=10)).speckled
    assert [1 / speckled[:, :64].var(), 1 / speckled[:, 64:].var()] == pytest.approx([2, 10], rel=0.1)


def test_a_window_is_that_part_of_the_whole():
    planes, delivery = scene("intensity", 96)[None], Delivery((2.5, 1), -160, "cubic", second_looks=3)
    product = SimulatedProduct(
        lambda at: planes[:, at.slices[0], at.slices[1]], (96, 96), Layout(1, False), 1, 0.3, 0, delivery
    )
    whole, part = product.read(Window(0, 0, 96, 96)), product.read(Window(50, 21, 30, 60))
    np.testing.assert_allclose(part.speckled, whole.speckled[:, 50:80, 21:81], rtol=1e-5)


@pytest.mark.parametrize(
    ("size", "delivery", "message"),
    [
        (1, Delivery(0.5), "zoom"),
        (1, Delivery((1, 2, 3)), "zoom"),
        (1, Delivery(angle=np.nan), "angle"),
        (1, Delivery(resampling="sinc"), "bilinear"),
        (1, Delivery(noise_floor=np.inf), "level in dB"),
        (1, Delivery(2, in_db=True, noise_floor=-20), "clip or nodata"),
        (1, Delivery(second_looks=0), "above 0"),
        (2, Delivery(2, in_db=True), "matrix"),
    ],
)
def test_impossible_settings_are_refused(size, delivery, message):
    with pytest.raises(InputError, match=message):
        deliver(uniform((8, 8), size), 1, 0, delivery)
