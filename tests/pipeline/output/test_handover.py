"""Results that go back to SNAP and PolSARpro, read as those programs would: by the XML and the raw files."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import ndimage

from interferogram_files import PAIR, phase_error, ramp, simulate, snap_bands, write_snap
from job_files import TRANSFORM, Recorder, circular_normal, intensity_product, names_in
from mission_files import quadratures, write_dimap
from mulog_core.errors import Cancelled, InputError, OutputError
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.pipeline.output.staging import staged_path
from mulog_core.products import read
from product_files import GCPS, write_raster

BOXCAR = Settings(method="boxcar", boxcar_size=3)
POWER = np.random.default_rng(0).gamma(4, 2500, (40, 48)).astype("f4")
SLC = circular_normal((4, 40, 48)).astype("c8")
QUAD = ["HH", "HV", "VH", "VV"]
INNER = np.s_[1:-1, 1:-1]


def mean(values):
    return (ndimage.uniform_filter(values.real, 3) + 1j * ndimage.uniform_filter(values.imag, 3))[INNER]


def despeckle(source, output, kind="auto", **fields):
    jobs.Despeckle(read(source, kind=kind), output, BOXCAR, **fields).run(log := Recorder())
    return log


def opened(path):
    """The root of the XML, each band's description, and each stored band's values."""
    root = ElementTree.parse(path).getroot()
    infos = list(root.iter("Spectral_Band_Info"))
    assert [int(info.findtext("BAND_INDEX")) for info in infos] == list(range(len(infos)))
    assert int(root.findtext("Raster_Dimensions/NBANDS")) == len(infos)
    shape, bands = [int(root.findtext(f"Raster_Dimensions/{tag}")) for tag in ("NROWS", "NCOLS")], {}
    for file in root.iter("Data_File"):
        header, info = path.parent / file.find("DATA_FILE_PATH").get("href"), infos[int(file.findtext("BAND_INDEX"))]
        assert header.parent == path.with_suffix(".data")
        assert "byte order = 1" in header.read_text()
        dtype = np.dtype(info.findtext("DATA_TYPE", "float32")).newbyteorder(">")
        bands[info.findtext("BAND_NAME")] = np.fromfile(header.with_suffix(".img"), dtype).reshape(shape)
    assert len(bands) == sum(info.findtext("VIRTUAL_BAND") != "true" for info in infos)
    return root, {info.findtext("BAND_NAME"): info for info in infos}, bands


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


@pytest.fixture
def grd(tmp_path):
    """Amplitudes in whole numbers with a scaling, a virtual intensity, heights and statistics."""

    def write(**place):
        amplitude = np.rint(np.sqrt(POWER)).astype("u2")
        amplitude[:8, :8] = 0
        details = {
            "Amplitude_VV": {"PHYSICAL_UNIT": "amplitude", "DATA_TYPE": "uint16", "SCALING_FACTOR": 2},
            "elevation": {"PHYSICAL_UNIT": "meters", "DATA_TYPE": "int16"},
        }
        bands = {"Amplitude_VV": amplitude, "elevation": np.arange(1, 1921, dtype="i2").reshape(40, 48)}
        path = write_dimap(tmp_path / "in", bands, details=details, **(place or {"tie_points": True}))
        edit(path, "<VIRTUAL_BAND>", "<EXPRESSION>Amplitude_VV * Amplitude_VV</EXPRESSION><VIRTUAL_BAND>")
        statistics = "".join(f"<Band_Statistics><BAND_INDEX>{n}</BAND_INDEX></Band_Statistics>" for n in range(3))
        edit(path, "<Data_Access>", f"<Image_Display>{statistics}</Image_Display><Data_Access>")
        return path, bands

    return write


def test_a_product_keeps_all_but_its_speckle(grd, tmp_path):
    source, given = grd()
    before = contents(source.parent)
    despeckle(source, output := tmp_path / "new" / "é ok.dim")
    root, infos, bands = opened(output)
    assert contents(source.parent) == before
    assert list(infos) == ["Amplitude_VV", "elevation", "Intensity"]
    expected = np.sqrt(mean((2.0 * given["Amplitude_VV"]) ** 2).real)
    np.testing.assert_allclose(bands["Amplitude_VV"][INNER][9:], expected[9:], rtol=1e-5)
    assert not bands["Amplitude_VV"][:8, :8].any()
    assert [infos["Amplitude_VV"].findtext(tag) for tag in ("SCALING_FACTOR", "PHYSICAL_UNIT")] == ["1.0", "amplitude"]
    np.testing.assert_array_equal(bands["elevation"], given["elevation"])
    assert [one.findtext("BAND_INDEX") for one in root.iter("Band_Statistics")] == ["1"]
    original = ElementTree.parse(source).getroot()
    for tag in ("Dataset_Sources", "Tie_Point_Grids", "DATASET_NAME"):
        assert ElementTree.tostring(root.find(tag)) == ElementTree.tostring(original.find(tag))
    shutil.rmtree(source.parent)
    assert read(output).georeferencing.gcps


def test_another_scale_renames_the_band_and_drops_what_was_computed_from_it(grd, tmp_path):
    log = despeckle(grd()[0], tmp_path / "out.dim", output_scale="db")
    _, infos, bands = opened(tmp_path / "out.dim")
    assert list(infos) == ["Amplitude_VV_db", "elevation"]
    assert infos["Amplitude_VV_db"].findtext("PHYSICAL_UNIT") == "intensity_db"
    assert np.median(bands["Amplitude_VV_db"]) == pytest.approx(46, abs=0.2)
    assert "refer to: Intensity" in log.log


def test_a_window_of_a_map_is_placed_and_one_in_radar_geometry_is_refused(grd, tmp_path):
    part = Window(10, 12, 20, 30)
    with pytest.raises(InputError, match=r"radar geometry.*subset in SNAP"):
        despeckle(grd()[0], tmp_path / "out.dim", window=part)
    source, given = grd(transform=TRANSFORM)
    despeckle(source, tmp_path / "out.dim", window=part)
    np.testing.assert_array_equal(opened(tmp_path / "out.dim")[2]["elevation"], part.of(given["elevation"]))
    assert read(tmp_path / "out.dim").georeferencing.transform == (500120, 10, 0, 3999900, 0, -10)


def test_complex_samples_become_intensities_matrices_or_interferograms(tmp_path):
    source = write_dimap(tmp_path / "quad", quadratures(SLC, QUAD))
    edit(
        source, '<MDATTR name="range_looks">', '<MDATTR name="SAMPLE_TYPE">COMPLEX</MDATTR><MDATTR name="range_looks">'
    )
    despeckle(source, tmp_path / "a.dim", "intensity")
    root, _, bands = opened(tmp_path / "a.dim")
    assert list(bands) == [f"Intensity_{name}" for name in QUAD]
    np.testing.assert_allclose(bands["Intensity_VV"][INNER], mean(abs(SLC[3]) ** 2).real, rtol=1e-4)
    assert root.find(".//MDATTR[@name='SAMPLE_TYPE']").text == "DETECTED"

    despeckle(source, tmp_path / "b.dim", output_basis="T3")
    _, infos, bands = opened(tmp_path / "b.dim")
    expected = mean((SLC[0] + SLC[3]) * (SLC[0] - SLC[3]).conj() / 2)
    np.testing.assert_allclose((bands["T12_real"] + 1j * bands["T12_imag"])[INNER], expected, atol=1e-4)
    assert (len(bands), infos["T12_imag"].findtext("PHYSICAL_UNIT")) == (9, "imaginary")
    despeckle(tmp_path / "b.dim", tmp_path / "c.dim")
    np.testing.assert_allclose(opened(tmp_path / "c.dim")[2]["T23_imag"][INNER], mean(bands["T23_imag"]), atol=1e-4)

    source = write_dimap(tmp_path / "pair", quadratures(SLC, ["IW1_VV_mst_01Jan2020", "IW1_VV_slv1_13Jan2020"]))
    despeckle(source, tmp_path / "d.dim")
    _, infos, bands = opened(tmp_path / "d.dim")
    cross = bands[f"i_ifg_{PAIR}"] + 1j * bands[f"q_ifg_{PAIR}"]
    np.testing.assert_allclose(cross[INNER], mean(SLC[0] * SLC[1].conj()), atol=1e-4)
    assert infos[f"Phase_ifg_{PAIR}"].findtext("EXPRESSION") == f"atan2(q_ifg_{PAIR},i_ifg_{PAIR})"
    np.testing.assert_allclose(read(tmp_path / "d.dim").array()[..., 0, 1], cross)


@pytest.mark.parametrize("complex_form", [True, False])
def test_an_interferogram_keeps_its_bands_and_its_coherence(complex_form, tmp_path):
    pair = simulate(truth := ramp(period=40), 0.7)
    given = {**(snap_bands(pair) if complex_form else {}), f"Phase_ifg_{PAIR}": pair.phase}
    given.update({f"Intensity_ifg_{PAIR}": abs(pair.values) ** 2, f"coh_{PAIR}": pair.coherence()})
    despeckle(write_snap(tmp_path, given), tmp_path / "out.dim", before=tmp_path / "before.tif")
    bands = opened(tmp_path / "out.dim")[2]
    assert list(bands) == list(given)
    assert phase_error(bands[f"Phase_ifg_{PAIR}"], truth) < 0.2
    assert np.sqrt(bands[f"Intensity_ifg_{PAIR}"]).mean() == pytest.approx(0.7, abs=0.04)
    np.testing.assert_array_equal(bands[f"coh_{PAIR}"], given[f"coh_{PAIR}"])
    if complex_form:
        assert phase_error(np.arctan2(bands[f"q_ifg_{PAIR}"], bands[f"i_ifg_{PAIR}"]), truth) < 0.2


def test_an_earlier_output_is_replaced_whole_or_not_at_all(grd, tmp_path):
    source, output = grd()[0], tmp_path / "out" / "a.dim"
    despeckle(source, output)
    (output.with_suffix(".data") / "notes.txt").write_text("mine")
    before = contents(output.parent)
    with pytest.raises(Cancelled):
        jobs.Despeckle(read(source), output, BOXCAR).run(Recorder(lambda log: log.fractions[-1] > 0.5))
    assert contents(output.parent) == before
    despeckle(source, output, output_scale="db")
    assert "Amplitude_VV_db" in opened(output)[2]
    assert {"notes.txt", "Amplitude_VV.img"} & set(names_in(output.with_suffix(".data"))) == {"notes.txt"}
    assert names_in(output.parent) == ["a.data", "a.dim"]


def test_the_input_other_folders_and_other_formats_are_refused(grd, tmp_path):
    source = grd()[0]
    with pytest.raises(OutputError, match="is an input"):
        despeckle(source, source)
    renamed = source.rename(source.with_name("renamed.dim"))
    with pytest.raises(OutputError, match=r"scene\.data"):
        despeckle(renamed, source)
    with pytest.raises(InputError, match=r"BEAM-DIMAP input.*\.tif"):
        jobs.Despeckle(intensity_product(tmp_path / "a.tif"), tmp_path / "new" / "out.dim").run()
    assert not (tmp_path / "new").exists()


def test_a_zipped_product_and_a_real_one_are_written(grd, tmp_path):
    archive = shutil.make_archive(str(tmp_path / "download"), "zip", grd()[0].parent)
    despeckle(archive, tmp_path / "a.dim")
    assert read(tmp_path / "a.dim").georeferencing.gcps
    if not (source := Path(os.environ.get("MULOG_SAMPLES", "none"), "s1_c2_snap", "slc.dim")).is_file():
        pytest.skip("MULOG_SAMPLES names no folder of real products")
    jobs.Covariance(read(source), tmp_path / "b.dim").run()
    assert list(opened(tmp_path / "b.dim")[2]) == list(opened(source)[2])
    np.testing.assert_array_equal(read(tmp_path / "b.dim").array(), read(source).array())
    assert read(tmp_path / "b.dim").georeferencing == read(source).georeferencing


@pytest.mark.parametrize("job", ["despeckle", "beside a GeoTIFF", "covariance"])
def test_a_folder_holds_the_basis_that_it_is_named_after(job, tmp_path):
    product, folder = read(write_raster(tmp_path / "a.tif", SLC, QUAD, gcps=GCPS)), tmp_path / "new" / "T3"
    {
        "despeckle": jobs.Despeckle(product, folder, BOXCAR, folder=True),
        "beside a GeoTIFF": jobs.Despeckle(product, tmp_path / "out.tif", BOXCAR, polsarpro=folder),
        "covariance": jobs.Covariance(product, folder, folder=True),
    }[job].run(log := Recorder())
    expected = abs(SLC[0] - SLC[3]) ** 2 / 2
    found = np.fromfile(folder / "T22.bin", "<f4").reshape(40, 48)[INNER]
    np.testing.assert_allclose(found, expected[INNER] if job == "covariance" else mean(expected).real, atol=1e-4)
    assert "basis T3" in log.log
    assert "SNAP does not" in log.log


def test_a_name_that_contradicts_the_basis_is_refused_or_pointed_out(tmp_path):
    quad, dual = (write_raster(tmp_path / f"{n}.tif", SLC[-n:], QUAD[-n:]) for n in (4, 2))
    for source, name, basis in ((quad, "T3", "C3"), (dual, "t3", "auto"), (quad, "C2", "auto"), (quad, "S2", "auto")):
        with pytest.raises(OutputError, match=f"is named {name.upper()}"):
            despeckle(source, tmp_path / name, folder=True, output_basis=basis)
    assert "holds C3" in despeckle(quad, tmp_path / "site_T3", folder=True).warnings[0]
    despeckle(quad, tmp_path / "T4", folder=True)
    assert read(tmp_path / "T4").basis == "T4"


def test_missing_folders_are_made_and_a_stopped_run_leaves_none(tmp_path):
    job = jobs.Despeckle(intensity_product(tmp_path / "a.tif"), tmp_path / "x" / "y" / "out.tif", BOXCAR)
    job.check()
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda _: (tmp_path / "x").exists()))
    assert names_in(tmp_path) == ["a.tif"]
    job.run()
    assert names_in(tmp_path / "x" / "y") == ["out.tif"]


def test_a_long_name_is_not_repeated_in_its_staged_path(tmp_path):
    first, second = (tmp_path / f"{'x' * 240}{end}.tif" for end in "ab")
    assert len(str(staged_path(first))) <= len(str(first)) + 38
    assert staged_path(first).parent != staged_path(second).parent
    jobs.Despeckle(intensity_product(tmp_path / "a.tif"), first, BOXCAR).run()
    assert first.is_file()
