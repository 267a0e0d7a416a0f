"""Dates, orbits and grids of a series, as they are read from what users hold."""

import shutil
from datetime import datetime

import numpy as np
import pytest

from mulog_core import InputError
from mulog_core.series.reading import read_series
from mulog_core.series.reading.dates import time_in
from product_files import TRANSFORM, write_polsarpro, write_raster
from quadpol import elements, matrix_of, scattering, speckle

DAYS = ("20210105", "20210117", "20210129")
ISO = [f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in DAYS]


def image(seed=0):
    return speckle(shape=(64, 80), seed=seed)


def write(path, seed=0, transform=TRANSFORM, **options):
    return write_raster(path, image(seed), transform=transform, **options)


def days(series):
    return [[f"{date.time:%Y%m%d}" for date in track.dates] for track in series.tracks]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("OPERA_L2_RTC-S1_T137-292319-IW2_20221208T015903Z_20250301T173913Z_S1A_30", (2022, 12, 8, 1, 59, 3)),
        ("s1a-iw-grd-vv-20200103t170815-20200103t170840-030639-0382d5-001", (2020, 1, 3, 17, 8, 15)),
        ("Sigma0_VV_slv2_13Jan2021", (2021, 1, 13)),
        ("VV 2021-03-04T05:06:07Z", (2021, 3, 4, 5, 6, 7)),
        ("2021-03-04 05:06", (2021, 3, 4, 5, 6)),
        ("03-JAN-2020 17:08:15.123", (2020, 1, 3, 17, 8, 15)),
        ("2021_03_04_VH", (2021, 3, 4)),
        ("CSKS2_SCS_B_HI_20190630171405_20190630171412", (2019, 6, 30, 17, 14, 5)),
        ("tile_20211399_20210304", (2021, 3, 4)),
        ("20210304_123456789", (2021, 3, 4)),
        ("E1920210304_N5", None),
        ("2021-0304", None),
        ("scene_2021", None),
    ],
)
def test_the_first_date_in_a_name_is_the_acquisition(text, time):
    assert time_in(text) == (time and datetime(*time))


def test_a_folder_gives_its_dates_in_order_with_their_polarisations_and_nothing_else(tmp_path):
    for seed, day in enumerate(DAYS):
        for polarisation in ("VH", "VV"):
            write(tmp_path / f"{'zyx'[seed]}_{day}_{polarisation}.tif", seed)
        write_raster(tmp_path / f"x_{day}_mask.tif", np.ones((64, 80), np.uint8), transform=TRANSFORM)
    write(tmp_path / "dem.tif")
    (tmp_path / "notes.txt").write_text("20200101")
    series = read_series(tmp_path)
    assert days(series) == [list(DAYS)]
    assert {date.product.channels for date in series.dates} == {("VV", "VH")}
    assert "dem.tif" in series.notes[0]
    np.testing.assert_array_equal(series.dates[1].product.array()[..., 0], image(1))


def test_metadata_goes_before_the_name_and_the_time_of_processing_is_ignored(tmp_path):
    for seed, day in enumerate(ISO):
        items = {"ZERO_DOPPLER_START_TIME": f"{day}T05:30:00Z", "PROCESSING_DATETIME": "2024-01-01T00:00:00Z"}
        write(tmp_path / f"export_2024010{9 - seed}.tif", seed, edit=lambda file, items=items: file.SetMetadata(items))
    assert days(read_series(tmp_path)) == [list(DAYS)]


def test_a_stack_is_split_by_the_dates_of_its_bands_and_keeps_its_other_bands(tmp_path):
    names = [f"Sigma0_{polarisation}_{day}" for polarisation in ("VV", "VH") for day in DAYS[::-1]] + ["elevation"]
    series = read_series(write_raster(tmp_path / "stack.tif", [image(seed) for seed in range(7)], names))
    first = series.dates[0].product
    assert days(series) == [list(DAYS)]
    assert first.channels == (f"Sigma0_VV_{DAYS[0]}", f"Sigma0_VH_{DAYS[0]}")
    assert [band.name for band in first.pass_through.values()] == ["elevation"]
    np.testing.assert_array_equal(first.array(), np.dstack([image(2), image(5)]))


def test_stacks_of_each_polarisation_are_joined(tmp_path):
    for polarisation in ("VV", "VH"):
        names = [f"{day}_{polarisation}" for day in DAYS]
        write_raster(tmp_path / f"{polarisation}.tif", [image(seed) for seed in range(3)], names)
    assert [date.product.layout.size for date in read_series(tmp_path).dates] == [2, 2, 2]


def test_bands_and_files_with_no_date_are_taken_in_the_order_given(tmp_path):
    stack = write_raster(tmp_path / "from_20200101.tif", [image(seed) for seed in range(3)])
    files = [write(tmp_path / f"{name}.tif", seed) for seed, name in enumerate("cab")]
    for series in (read_series(stack), read_series(files)):
        assert [date.time for date in series.dates] == [None] * 3
        np.testing.assert_array_equal([date.product.array() for date in series.dates], [image(n) for n in range(3)])


def test_stacks_with_no_date_and_no_polarisation_are_not_mixed(tmp_path):
    for number, place in enumerate(("marsh", "town")):
        write_raster(tmp_path / f"{place}.tif", [image(3 * number + date) for date in range(3)])
    series = read_series(tmp_path)
    found = [[date.product.array() for date in track.dates] for track in series.tracks]
    np.testing.assert_array_equal(found, np.reshape([image(n) for n in range(6)], (2, 3, 64, 80)))
    assert "marsh.tif, town.tif" in series.warnings[0]


def test_folders_of_matrices_and_a_stack_of_complex_dates_give_a_matrix_for_each_date(tmp_path):
    for seed, day in enumerate(DAYS):
        write_polsarpro(tmp_path / "dates" / day / "C3", elements(matrix_of("C3", seed)))
    names = [f"{polarisation}_{day}" for day in DAYS for polarisation in ("VV", "VH")]
    stack = write_raster(tmp_path / "slc.tif", [part for seed in range(3) for part in scattering(seed)[[3, 2]]], names)
    for path, basis in ((tmp_path / "dates", "C3"), (stack, "C2")):
        series = read_series(path)
        assert (days(series), {date.product.basis for date in series.dates}) == ([list(DAYS)], {basis})


def test_an_archive_of_dates_opens(tmp_path):
    for seed, day in enumerate(DAYS):
        write(tmp_path / "dates" / f"{day}_VV.tif", seed)
    assert days(read_series(shutil.make_archive(tmp_path / "all", "zip", tmp_path, "dates"))) == [list(DAYS)]


@pytest.mark.parametrize(
    "names",
    [
        ("asc_{}", "desc_{}"),
        ("{}_track037", "{}_track110"),
        ("S1A_{}T053000", "S1B_{}T053800"),
        ("x_{}T053000", "x_{}T173000"),
        ("OPERA_L2_RTC-S1_T137-292319-IW2_{}", "OPERA_L2_RTC-S1_T035-073251-IW1_{}"),
        ("S1A_IW_GRDH_1SDV_{0}T053000_{0}T053025_036000_0", "S1A_IW_GRDH_1SDV_{0}T053000_{0}T053025_036073_0"),
    ],
)
def test_orbits_are_kept_apart(tmp_path, names):
    for name in names:
        for day in DAYS:
            write(tmp_path / f"{name.format(day)}_VV.tif")
    series = read_series(tmp_path)
    assert days(series) == [list(DAYS)] * 2
    assert "2 sets are filtered apart" in "\n".join(series.describe())


def test_two_satellites_on_one_track_and_flights_at_any_hour_stay_together(tmp_path):
    for name in ("S1A_IW_{0}T053000_{0}T053025_036000_0", "S1B_IW_{0}T052920_{0}T052945_025104_0"):
        write(tmp_path / "orbit" / f"{name.format(DAYS['B' in name])}.tif")
    for day, hour in zip(DAYS, ("09", "13", "16")):
        write(tmp_path / "flights" / f"line7_{day}T{hour}0000.tif")
    assert [len(read_series(tmp_path / folder).tracks) for folder in ("orbit", "flights")] == [1, 1]


def test_the_incidence_band_tells_orbits_apart(tmp_path):
    for seed, day in enumerate((*DAYS, "20210210")):
        angle = np.broadcast_to(np.linspace(0, 0.1, 80, dtype="f4") + (33, 42)[seed % 2], (64, 80))
        write_raster(tmp_path / f"{day}.tif", [image(seed), angle], ["VV", "angle"], transform=TRANSFORM)
    assert days(read_series(tmp_path)) == [[DAYS[0], DAYS[2]], [DAYS[1], "20210210"]]


def test_extents_and_fractions_of_a_pixel_may_differ(tmp_path):
    for day, (east, south) in zip(DAYS, ((0, 0), (-123, 4), (50, 206))):
        write(tmp_path / f"{day}.tif", transform=(500000 + east, 10, 0, 4800000 - south, 0, -10))
    [track] = read_series(tmp_path).tracks
    assert [window[:2] for window in track.windows] == [(0, 12), (0, 0), (21, 17)]
    assert (track.grid.shape, track.grid.georeferencing.transform[0]) == ((85, 97), 499880)


@pytest.mark.parametrize("odd", range(3))
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transform": (500000, 20, 0, 4800000, 0, -20)}, "pixel size"),
        ({"epsg": 32632}, "coordinate system"),
        ({"transform": (600000, 10, 0, 4800000, 0, -10)}, "another place"),
    ],
)
def test_a_grid_that_cannot_be_matched_is_refused_by_its_name(tmp_path, odd, options, cause):
    for number, day in enumerate(DAYS):
        write(tmp_path / f"{day}.tif", **options if number == odd else {})
    with pytest.raises(InputError, match=rf"^\S*{DAYS[odd]}\.tif .*{cause}"):
        read_series(tmp_path)


def test_one_date_and_a_file_with_none_among_dated_ones_are_refused(tmp_path):
    pair = [write(tmp_path / f"{DAYS[0]}_{polarisation}.tif") for polarisation in ("VV", "VH")]
    with pytest.raises(InputError, match="holds one date"):
        read_series(pair)
    with pytest.raises(InputError, match=r"other\.tif: no date was found"):
        read_series([*pair, write(tmp_path / f"{DAYS[1]}_VV.tif"), write(tmp_path / "other.tif")])
