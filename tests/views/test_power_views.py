import numpy as np
import pytest

from mulog_core.views.power import display_range, multilook, ratio


def test_multilook_averages_blocks_and_drops_the_ragged_edge():
    planes = np.arange(35, dtype=np.float32).reshape(1, 5, 7)
    assert multilook(planes, 2, 3).tolist() == [[[4.5, 7.5], [18.5, 21.5]]]


def test_multilook_leaves_no_data_out_of_the_mean():
    planes = np.array([[[2, np.nan, np.nan, np.nan], [4, np.nan, np.nan, np.nan]]], np.float32)
    np.testing.assert_array_equal(multilook(planes, 2, 2), [[[3, np.nan]]])


def test_ratio_is_no_data_where_the_result_has_no_power():
    np.testing.assert_array_equal(ratio(np.ones(4), np.array([4, 0, -1, np.nan])), [0.25, np.nan, np.nan, np.nan])


def test_display_range_ignores_extremes_and_no_data():
    assert display_range(np.array([*range(101), np.nan, -np.inf])) == pytest.approx((2, 98))


def test_display_range_of_tiny_powers_keeps_their_size():
    assert display_range(np.arange(101) * 1e-12) == pytest.approx((2e-12, 98e-12), abs=0)
