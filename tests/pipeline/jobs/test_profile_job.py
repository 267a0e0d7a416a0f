"""Profiles of fields over time, through the command."""

import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from job_files import TRANSFORM, names_in, write_bands
from mulog_core.cli import main
from mulog_core.series import profiles
from product_files import write_raster
from vector_files import in_degrees, in_utm, rectangle, write_features

DAYS = "2021-01-05", "2021-01-17", "2021-01-29"


def powers(seed, shape=(2, 40, 60)):
    return np.random.default_rng(seed).gamma(4, 0.025, shape).astype("f4")


def db(values):
    return pytest.approx(10 * np.log10(np.nanmean(values, dtype=float)), abs=0.001)


@pytest.fixture
def dates(tmp_path):
    (tmp_path / "in").mkdir()
    for number, day in enumerate(DAYS):
        write_bands(tmp_path / "in" / f"s1_{day}.tif", 10 * np.log10(powers(number)), ["VV", "VH"])
    return tmp_path / "in"


def areas(folder, *names):
    return write_features(folder / "areas.geojson", [({"name": n}, rectangle(2, 3, 12, 9, in_degrees)) for n in names])


def profile(source, features, *words, code=0):
    table = features.parent / "profiles.csv"
    assert main(["profile", *map(str, [source, "--areas", features, "-o", table, "-q", *words])]) == code
    return list(csv.DictReader(io.StringIO(table.read_text("utf-8-sig")))) if code == 0 else None


def test_each_area_date_and_band_gets_the_mean_of_its_power_whatever_blocks_it_spans(
    tmp_path, dates, monkeypatch, capsys
):
    monkeypatch.setattr(profiles, "_BLOCK", 16)
    corners = np.sort(np.random.default_rng(1).integers(0, 40, (12, 2, 2)), axis=1) + np.array([[0], [1]])
    shapes = [rectangle(*one.ravel().tolist(), in_degrees) for one in corners]
    shapes.append({"type": "Point", "coordinates": in_degrees(50.5, 17.5)})
    slices = [np.s_[top:bottom, left:right] for (left, top), (right, bottom) in corners] + [np.s_[17:18, 50:51]]
    rows = profile(dates, write_features(tmp_path / "areas.gpkg", [({"crop": "x"}, shape) for shape in shapes]))
    assert list(rows[0]) == ["name", "date", "band", "mean_db", "pixels"]
    assert [(r["name"], r["date"], r["band"], float(r["mean_db"]), int(r["pixels"])) for r in rows] == [
        (str(area), day, band, db(image[own]), image[own].size)
        for area, own in enumerate(slices, 1)
        for number, day in enumerate(DAYS)
        for band, image in zip(("VV", "VH"), powers(number))
    ]
    assert capsys.readouterr().err == ""
    assert (tmp_path / "profiles.html").read_text().count("<svg") == 2  # of ten areas each


def test_dates_may_lie_on_other_grids_and_a_date_without_the_area_gets_an_empty_row(tmp_path, capsys):
    image = powers(0)[0]
    image[3, 2:7] = np.nan
    for day, columns in zip(DAYS, (0, 4, 30)):
        moved = (in_utm(columns, 0)[0], *TRANSFORM[1:])
        write_raster(tmp_path / "in" / f"s1_{day}_VV.tif", image[:, columns:], transform=moved, epsg=32631)
    rows = profile(tmp_path / "in", areas(tmp_path, "field"))
    assert [row["pixels"] for row in rows] == ["55", "45", "0"]
    assert [row["mean_db"] and float(row["mean_db"]) for row in rows] == [
        db(image[3:9, 2:12]),
        db(image[3:9, 4:12]),
        "",
    ]
    assert "Some dates have empty rows" in capsys.readouterr().err


@pytest.mark.parametrize("stack", [[], ["--stack"]])
def test_of_a_folder_of_results_only_the_despeckled_dates_are_read(tmp_path, dates, stack):
    assert (
        main(
            ["series", str(dates), "-o", str(dates), "--method", "boxcar", "--boxcar-size", "5", "--mean", "-q", *stack]
        )
        == 0
    )
    point = write_features(tmp_path / "point.geojson", [({}, {"type": "Point", "coordinates": in_degrees(20.5, 20.5)})])
    rows = profile(dates, point)
    assert [(row["date"], row["band"]) for row in rows] == [(day, band) for day in DAYS for band in ("VV", "VH")]
    assert float(rows[-1]["mean_db"]) == db(powers(2)[1, 18:23, 18:23])


def test_names_stay_text_in_a_spreadsheet_and_in_the_chart(tmp_path, dates):
    names = ["=1+1", "@SUM(A1)", "-2", " +A1", 'a,"b"\nc', "Prés <script>&\x01", "007", "twin", "twin"]
    rows = profile(dates, areas(tmp_path, *names), "--chart", tmp_path / "chart.svg")
    found = [row["name"] for row in rows[::6]]
    assert [name[0] for name in found[:4]] == ["'"] * 4
    assert [found[0], *found[6:]] == ["'=1+1", "007", "twin (8)", "twin (9)"]
    assert (found[4][:5], found[5][:14]) == ('a,"b"', "Prés <script>&")
    assert (tmp_path / "profiles.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # Excel's sign for UTF-8
    texts = [one.text for one in ElementTree.parse(tmp_path / "chart.svg").iterfind(".//{*}text")]
    assert any(text.startswith("Prés <script>&") for text in texts)


def test_the_chart_puts_each_mean_at_its_date_and_level_with_a_line_for_each_orbit(tmp_path):
    times = "20210101T053000", "20210104T171500", "20210113T053000", "20210116T171500", "20210125T053000"
    for number, time in enumerate(times):
        write_bands(tmp_path / f"S1A_{time}_VV.tif", powers(0)[0] * 10 ** -(number / 5))
    rows = profile(tmp_path, areas(tmp_path, "field"), "--chart", tmp_path / "chart.svg")
    svg = ElementTree.parse(tmp_path / "chart.svg")
    lines = [
        np.array(re.split("[ ,]", one.get("points")), float).reshape(-1, 2) for one in svg.iterfind(".//{*}polyline")
    ]
    assert list(map(len, lines)) == [3, 2]
    labels = {one.text: (float(one.get("x")), float(one.get("y")) - 4) for one in svg.iterfind(".//{*}text")}
    levels = np.interp(lines[0][:, 1], [labels["−11"][1], labels["−17"][1]], [-11, -17])
    assert levels[1] == pytest.approx(float(rows[2]["mean_db"]), abs=0.05)
    assert lines[0][1, 0] == pytest.approx(labels["2021-01-13"][0], abs=10)


def test_what_cannot_be_done_is_refused_and_nothing_is_lost(tmp_path, dates, capsys):
    far = write_features(tmp_path / "far.geojson", [({}, {"type": "Point", "coordinates": [10, 10]})])
    profile(dates, far, code=2)
    profile(dates, areas(tmp_path, "field"), "--name-field", "crop", code=2)
    profile(dates, areas(tmp_path, "field"), "--chart", tmp_path / "chart.png", code=1)
    (tmp_path / "profiles.html").write_text("mine")
    profile(dates, areas(tmp_path, "field"), code=1)
    causes = "No feature of", "its fields: name", ".html or .svg", "MuLoG did not write it"
    assert [cause in line for cause, line in zip(causes, capsys.readouterr().err.splitlines())] == [True] * 4
    assert names_in(tmp_path) == ["areas.geojson", "far.geojson", "in", "profiles.html"]
    (tmp_path / "profiles.html").unlink()
    assert profile(dates, areas(tmp_path, "field")) == profile(dates, areas(tmp_path, "field"))
