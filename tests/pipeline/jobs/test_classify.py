"""The Wishart classifier, on simulated fields whose classes are known."""

from html.parser import HTMLParser

import numpy as np
import pytest
from osgeo import gdal

from job_files import TRANSFORM, Recorder, bands_of, circular_normal, info_of, matrix_product, names_in, write_bands
from mulog_core.classification import samples
from mulog_core.classification.stack import read_stack_input
from mulog_core.errors import Cancelled, InputError, MulogError
from mulog_core.fields import windows
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import element_names
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.pipeline.jobs.classify import Classify
from mulog_core.products import read
from mulog_core.quality.confusion import Confusion
from mulog_core.series.reading import read_series
from mulog_core.views.ramps import Category
from vector_files import in_degrees, rectangle, write_features

SIDE = 20  # of a field
FIELDS = np.array([[1, 2, 3, 1], [3, 1, 2, 2], [2, 3, 1, 3]])
TRUTH = np.kron(FIELDS, np.ones((SIDE, SIDE), int))
NAMES = ["bare", "Forêt", "town <b>&"]
COHERENCIES = np.array(
    [
        [[1, 0.2, 0], [0.2, 0.1, 0], [0, 0, 0.02]],
        np.diag([0.5, 0.25, 0.25]),
        [[0.2, 0.2j, 0], [-0.2j, 1, 0], [0, 0, 0.1]],
    ]
)


def speckled(covariances, looks, seed=0):
    vectors = np.linalg.cholesky(covariances) @ circular_normal((*covariances.shape[:-1], looks), seed)
    return vectors @ vectors.conj().swapaxes(-1, -2) / looks


def quadpol(folder, looks=12):
    return matrix_product(folder / "in.tif", speckled(COHERENCIES[TRUTH - 1], looks), "T3")


def powers(levels, looks=50, seed=0):
    """`levels` has a row for each band, and a column for each class."""
    truth = np.asarray(levels, float)[:, TRUTH - 1]
    return truth * np.random.default_rng(seed).gamma(looks, 1 / looks, truth.shape)


def polygons(folder, names=NAMES, fields=FIELDS, field="class"):
    def inside(row, column):
        return rectangle(column * SIDE + 5, row * SIDE + 5, column * SIDE + 15, row * SIDE + 15, in_degrees)

    features = [({field: names[number - 1]}, inside(*place)) for place, number in np.ndenumerate(fields) if number]
    return write_features(folder / "training.geojson", features)


def label_raster(folder, labels, nodata=None, names=(), colours=()):
    dataset = gdal.GetDriverByName("GTiff").Create(str(folder / "labels.tif"), *labels.shape[::-1], 1, gdal.GDT_Byte)
    dataset.SetGeoTransform(TRANSFORM)
    band, table = dataset.GetRasterBand(1), gdal.ColorTable()
    for value, colour in enumerate(colours):
        table.SetColorEntry(value, colour)
    if names:
        band.SetColorTable(table)
        band.SetCategoryNames(names)
    if nodata is not None:
        band.SetNoDataValue(nodata)
    dataset.WriteRaster(0, 0, *labels.shape[::-1], labels.astype(np.uint8).tobytes())
    return folder / "labels.tif"


def classified(folder, product, training=None, **options):
    log = Recorder()
    result = Classify(product, folder / "classes.tif", training, **options).run(log)
    return bands_of(folder / "classes.tif")[0], result, log


def legend(result):
    return {one.value: one.label for one in result.written["output"].bands[0].categories}


def purity(found):
    """The share that is right if each class is named after the truth that it mostly covers."""
    return sum(np.bincount(TRUTH[found == value]).max() for value in np.unique(found)) / TRUTH.size


def test_with_one_centre_it_is_the_textbook_classifier_and_holds_out_whole_polygons(tmp_path):
    product = quadpol(tmp_path, looks=3)
    found, result, log = classified(tmp_path, product, polygons(tmp_path), subclasses=1)
    matrices, inner = product.array().astype(complex), np.pad(np.ones((10, 10), int), 5)
    fields = np.kron(np.arange(1, 13).reshape(3, 4), inner)
    ranks = np.kron([[(FIELDS.flat[:n] == FIELDS.flat[n]).sum() for n in range(12)]], 1).reshape(3, 4)

    def textbook(trained):
        centres = np.array([matrices[trained & (number == TRUTH)].mean(axis=0) for number in (1, 2, 3)])
        traces = np.einsum("cij,yxji->yxc", np.linalg.inv(centres), matrices).real
        return (traces + np.linalg.slogdet(centres)[1]).argmin(axis=-1) + 1

    assert (found == textbook(fields > 0)).mean() > 0.999
    expected = np.zeros((3, 3))
    for rank in range(4):
        held = np.kron(ranks == rank, inner) > 0
        np.add.at(expected, (TRUTH[held] - 1, textbook((fields > 0) & ~held)[held] - 1), 1)
    assert [[result.numbers[f"confusion_{i}_{j}"] for j in (1, 2, 3)] for i in (1, 2, 3)] == expected.tolist()
    assert 0.8 < result.numbers["overall_accuracy"] == expected.trace() / 1200 < 1
    assert "Whole polygons were held out for every class." in log.lines
    assert (legend(result), log.warnings) == (dict(enumerate(NAMES, 1)), [])


def test_labels_that_mean_nothing_score_no_better_than_chance(tmp_path):
    """Each field has a level of its own, which the subclasses could learn by heart."""
    levels = np.kron(1.6 ** np.array([[0, 1, 2, 3], [5, 6, 4, 7], [10, 8, 9, 11]]), np.ones((SIDE, SIDE)))
    product = read(write_bands(tmp_path / "in.tif", levels * powers([[1, 1, 1]], 400)), scale="intensity")
    sparse = np.where((np.kron(FIELDS, np.pad(np.ones((4, 4), int), 8)) > 0), TRUTH, 0)
    for training in (polygons(tmp_path), label_raster(tmp_path, sparse)):
        found, result, _ = classified(tmp_path, product, training, subclasses=4)
        assert (found == TRUTH).mean() > 0.8
        assert result.numbers["overall_accuracy"] < 0.4


def test_a_class_of_two_kinds_gets_two_centres(tmp_path):
    image = powers([[1, 1, 1]]) * np.choose(TRUTH - 1, [0.02, 0.2, 2])
    product, training = read(write_bands(tmp_path / "in.tif", image), scale="intensity"), polygons(tmp_path, "aba")
    found, _, log = classified(tmp_path, product, training)
    assert (found == np.where(TRUTH == 2, 2, 1)).all()
    assert any("2 was chosen" in line for line in log.lines)
    assert (classified(tmp_path, product, training, subclasses=1)[0] == found).mean() < 0.7


def test_the_figures_of_a_confusion_matrix():
    confusion = Confusion([Category(value, "", "#000000") for value in (1, 2)], np.array([[20, 5], [10, 15]]))
    assert (confusion.overall, confusion.kappa) == pytest.approx((0.7, 0.4))
    assert [*confusion.producers, *confusion.users] == pytest.approx([0.8, 0.6, 2 / 3, 0.75])


def test_the_report_shows_names_as_text(tmp_path):
    _, result, log = classified(tmp_path, quadpol(tmp_path), polygons(tmp_path), report=tmp_path / "report.html")
    parser, texts, tags = HTMLParser(), [], []
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.append(tag)
    parser.feed(result.written["report"].path.read_text(encoding="utf-8"))
    assert "3 town <b>&" in texts
    assert "b" not in tags
    assert next(line for line in log.lines if line.startswith("Overall accuracy")) in texts


def test_a_raster_of_labels_keeps_its_values_names_and_colours(tmp_path):
    labels = np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.05, TRUTH + 1, 0)
    colours = [(value, 2 * value, 200) for value in range(5)]
    training = label_raster(tmp_path, labels, names=["Unclassified", "unused", *NAMES], colours=colours)
    found, result, log = classified(tmp_path, quadpol(tmp_path), training)
    assert (found == TRUTH + 1).mean() > 0.99
    assert result.numbers["held_out_pixels"] == np.count_nonzero(labels)
    dataset = gdal.Open(str(tmp_path / "classes.tif"))
    assert info_of(tmp_path / "classes.tif")["bands"][0]["categories"][2:5] == NAMES
    assert dataset.GetRasterBand(1).GetColorTable().GetColorEntry(3) == (3, 6, 200, 255)
    assert (dataset.GetGeoTransform(), log.warnings) == (TRANSFORM, [])


@pytest.mark.parametrize(
    ("values", "nodata", "classes"), [((0, 1, 9), 9, [0, 1]), ((0, 1, 1), None, [0, 1]), ((0, 1, 9), None, [1, 9])]
)
def test_zero_is_a_class_only_where_it_must_be(tmp_path, values, nodata, classes):
    training = label_raster(tmp_path, np.array(values)[TRUTH - 1], nodata)
    assert list(legend(classified(tmp_path, quadpol(tmp_path), training, subclasses=1)[1])) == classes


def test_numbers_keep_their_values_and_a_lone_polygon_or_point_is_said_to_be_so(tmp_path):
    features = [
        ({"code": 30}, rectangle(2, 2, 18, 18, in_degrees)),
        ({"code": 4}, {"type": "Point", "coordinates": in_degrees(30, 10)}),
        ({"code": 7}, rectangle(200, 2, 218, 18, in_degrees)),
        ({"code": None}, rectangle(42, 2, 58, 18, in_degrees)),
    ]
    training = write_features(tmp_path / "training.gpkg", features)
    found, result, log = classified(tmp_path, quadpol(tmp_path, 30), training, class_field="code")
    assert (legend(result), found[10, 10], found[10, 30]) == ({4: "4", 30: "30"}, 30, 4)
    assert np.isnan(result.numbers["producers_accuracy_4"])
    assert [line.split()[0] for line in log.lines if "the class(es)" in line] == ["Strips", "Nothing"]
    assert len(log.warnings) == 3


SEASONS = [[0.1, 0.1, 0.4], [0.1, 0.4, 0.1], [0.2, 0.2, 0.2]]  # no date tells all three apart
DAYS = ["20210301", "20210313", "20210325"]


@pytest.mark.parametrize("form", ["stack", "files", "matrices", "series"])
def test_dates_tell_apart_what_no_single_date_does(tmp_path, form):
    dates, folder = powers(SEASONS), tmp_path / "dates"
    dates[2, :30], dates[:, :2, :2] = np.nan, np.nan
    folder.mkdir()
    for day, image in zip(DAYS, dates):
        if form == "matrices":
            write_bands(
                folder / f"{day}.tif",
                pack(image[..., None, None] * np.array([[1, 0.1], [0.1, 0.2]])),
                element_names("C2"),
            )
        else:
            write_bands(folder / f"S1_{day}_VV.tif", image)
    inputs, options = (
        sorted(folder.iterdir()) if form == "files" else folder,
        {} if form == "matrices" else {"scale": "intensity"},
    )
    if form == "stack":
        inputs = write_bands(tmp_path / "stack.tif", dates, [f"VV_{day}" for day in DAYS])
    elif form == "series":
        inputs, settings = tmp_path / "filtered", Settings(method="boxcar", boxcar_size=1, looks=50)
        jobs.DespeckleSeries(read_series(folder, **options), inputs, settings=settings, mean=True, before=True).run()
    found, _, log = classified(tmp_path, read_stack_input(inputs, **options), polygons(tmp_path))
    assert (found[:2, :2] == 255).all()
    assert (found == TRUTH).mean() > 0.995
    assert log.lines[0].startswith("3 date(s)")


def test_dates_of_different_extents_share_one_grid(tmp_path):
    dates = powers(SEASONS)
    for day, image, (column, columns) in zip(DAYS, dates, [(4, 76), (0, 80), (30, 50)]):
        whole = write_bands(tmp_path / "whole.tif", image)
        gdal.Translate(str(tmp_path / f"VV_{day}.tif"), str(whole), srcWin=[column, 0, columns, 60])
    dates = read_stack_input(sorted(tmp_path.glob("VV_*.tif")), scale="intensity")
    assert (classified(tmp_path, dates, polygons(tmp_path))[0] == TRUTH)[:, 4:].mean() > 0.995


def test_a_date_that_a_class_lacks_is_left_out(tmp_path):
    dates = powers(SEASONS)
    dates[2, TRUTH == 1] = np.nan
    product = read(write_bands(tmp_path / "in.tif", dates), scale="intensity", bands="1-3")
    found, _, log = classified(tmp_path, product, polygons(tmp_path))
    assert (found == TRUTH).mean() > 0.995
    assert log.warnings == ["1 of the 3 dates or bands are not used, since they have no data for bare."]


def test_unnamed_bands_that_are_left_out_are_named(tmp_path):
    product = read(write_bands(tmp_path / "in.tif", powers(SEASONS)), scale="intensity", bands="1-2")
    assert "not taken for radar: band 3." in classified(tmp_path, product, classes=3)[2].warnings[0]


def test_fringes_between_passes_do_not_matter(tmp_path):
    passes = np.sqrt(powers(SEASONS[:2], 1e6)) * circular_normal(TRUTH.shape)
    passes[1] *= np.exp(0.3j * np.arange(80))
    product = read(write_bands(tmp_path / "in.tif", passes), kind="interferometric")
    assert "one look" in classified(tmp_path, product, polygons(tmp_path))[2].warnings[0]
    found, _, log = classified(tmp_path, product, polygons(tmp_path), boxcar_size=3)
    assert ((found == TRUTH).mean() > 0.9, log.warnings) == (True, [])


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_singular_matrices_in_any_unit(tmp_path, gain):
    symmetric = np.array([[1, 0, 0], [0, 0.7, 0], [0, 0.7, 0], [0, 0, 1]])
    matrices = gain * symmetric @ speckled(COHERENCIES[TRUTH - 1], 12) @ symmetric.T
    found = classified(tmp_path, matrix_product(tmp_path / "in.tif", matrices, "C4"), polygons(tmp_path))[0]
    assert (found == TRUTH).mean() > 0.99


def test_blocks_windows_and_thinning_change_nothing_that_they_should_not(tmp_path, monkeypatch):
    product, training = quadpol(tmp_path, 3), label_raster(tmp_path, TRUTH)
    monkeypatch.setattr(samples, "_MOST_SAMPLES", 900)
    whole, first, log = classified(tmp_path, product, training, boxcar_size=3)
    assert first.numbers["held_out_pixels"] == pytest.approx(TRUTH.size, abs=5)
    assert any("scaled up" in line for line in log.lines)
    monkeypatch.setattr(windows, "BLOCK_VALUES", 9 * 32**2)
    window = Window(7, 11, 40, 50)
    part, second, _ = classified(tmp_path, product, training, boxcar_size=3, window=window)
    assert np.array_equal(part, window.of(whole))
    assert first.numbers == second.numbers


def test_without_training_the_classes_grow_from_the_zones(tmp_path):
    found, result, _ = classified(tmp_path, quadpol(tmp_path, 200))
    assert (result.numbers["classes"], purity(found)) == (8, 1)
    zones = {value: int(label.partition("(Z")[2][0]) for value, label in legend(result).items()}
    assert [zones[found[10, column]] for column in (10, 30, 50)] == [9, 2, 4]
    assert "overall_accuracy" not in result.numbers


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_number_of_classes_is_found_from_dark_to_bright(tmp_path, size):
    covariances = (np.array([0.01, 0.1, 1])[:, None, None] * COHERENCIES[0, :size, :size])[TRUTH - 1]
    matrices = speckled(covariances, 30)
    product = (
        matrix_product(tmp_path / "in.tif", matrices, f"C{size}")
        if size > 1
        else read(write_bands(tmp_path / "in.tif", matrices[..., 0, 0].real), scale="intensity")
    )
    assert (classified(tmp_path, product, classes=3)[0] == TRUTH).mean() > 0.99
    found, result, _ = classified(tmp_path, product, report=tmp_path / "report.html")
    assert (result.numbers["classes"], purity(found)) == pytest.approx((8, 1), abs=0.01)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.4])
def test_cancelling_leaves_nothing(tmp_path, share):
    job = Classify(quadpol(tmp_path), tmp_path / "classes.tif", polygons(tmp_path), report=tmp_path / "report.html")
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda log: log.fractions[-1] >= share))
    assert names_in(tmp_path) == ["in.tif", "training.geojson"]


def test_tools_that_need_intensities_refuse_an_interferogram(tmp_path):
    product = read(write_bands(tmp_path / "a_ifg.tif", circular_normal((32, 32)), ["ifg"]), kind="interferometric")
    outputs = tmp_path / "a.tif", tmp_path / "b.tif"
    for job in (
        Classify(product, outputs[0]),
        jobs.Quality(product, product),
        jobs.CompareDenoisers(product, *outputs, methods=["boxcar", "mulog"], report=tmp_path / "report.html"),
    ):
        with pytest.raises(InputError, match="an interferogram without the intensities"):
            job.check()


REFUSALS = {
    "Choose one of its fields: kind": lambda folder: {"training": polygons(folder, field="kind")},
    "has no field 'crop'": lambda folder: {"training": polygons(folder), "class_field": "crop"},
    "gives 1 class": lambda folder: {"training": polygons(folder, "aaa")},
    "not on the image's grid": lambda folder: {"training": label_raster(folder, TRUTH[1:])},
    "whole numbers": lambda folder: {"training": write_bands(folder / "labels.tif", TRUTH / 2)},
    "has 9 bands": lambda folder: {"training": folder / "in.tif"},
    "does not exist": lambda folder: {"training": folder / "missing.shp"},
    "labels.tif": lambda folder: {"training": label_raster(folder, TRUTH), "output": folder / "labels.tif"},
    "decides the classes": lambda folder: {"training": polygons(folder), "classes": 3},
    "only apply to training": lambda _: {"class_field": "crop"},
    "from 2 to 64": lambda _: {"classes": 1},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_used_is_refused(tmp_path, message):
    job = Classify(quadpol(tmp_path), **{"output": tmp_path / "classes.tif", **REFUSALS[message](tmp_path)})
    with pytest.raises(MulogError if message == "labels.tif" else InputError, match=message):
        job.run()
    assert not (tmp_path / "classes.tif").exists()
