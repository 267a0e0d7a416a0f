"""Interferograms as processors deliver them open by any of their files, with their phase and coherence."""

import shutil

import numpy as np
import pytest

from interferogram_files import (
    HYP3,
    PAIR,
    phase_error,
    ramp,
    simulate,
    snap_bands,
    write_gamma,
    write_hyp3,
    write_isce,
    write_snap,
)
from job_files import Recorder, bands_of, circular_normal
from mission_files import write_snap_tiff
from mulog_core.errors import InputError
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read
from product_files import write_raster

ONE = simulate(ramp(), power=0.04)
Z, PHASE, COHERENCE = ONE.values, ONE.phase, ONE.coherence()
AMPLITUDE = np.sqrt(ONE.first)


def assert_delivered(product, coherence=COHERENCE, modulus=None, power=None):
    matrix = product.array()
    assert (product.kind, product.passes, product.warnings) == ("interferometric", 2, ())
    assert phase_error(np.angle(matrix[..., 0, 1]), PHASE) < 1e-5
    np.testing.assert_allclose(abs(matrix[..., 0, 1]) / matrix[..., 0, 0].real, coherence, atol=3e-3)
    if modulus is not None:
        np.testing.assert_allclose(abs(matrix[..., 0, 1]), modulus, rtol=1e-4)
    if power is not None:
        np.testing.assert_allclose(matrix[..., 0, 0].real, power, rtol=1e-4)


def tops_app(folder):
    write_isce(folder / "topophase.flat", Z, vrt=True)
    write_isce(folder / "topophase.cor", [AMPLITUDE, COHERENCE], vrt=True)
    write_isce(folder / "filt_topophase.flat", Z.conj(), vrt=True)
    write_isce(folder / "phsig.cor", np.sqrt(COHERENCE), vrt=True)


PRODUCTS = {
    "ISCE": (
        lambda d: [write_isce(d / "ifg.int", Z), write_isce(d / "ifg.cor", COHERENCE)],
        ["ifg.int", "ifg.int.xml", "ifg.cor", "ifg.cor.xml"],
    ),
    "topsApp": (tops_app, ["topophase.flat", "topophase.flat.vrt", "topophase.cor", "topophase.cor.xml"]),
    "ROI_PAC": (
        lambda d: [
            write_raster(d / name, bands, driver="ROI_PAC")
            for name, bands in (("a-b.int", Z), ("a-b.cor", [AMPLITUDE, COHERENCE]))
        ],
        ["a-b.int", "a-b.cor.rsc"],
    ),
    "GAMMA": (lambda d: write_gamma(d, ONE), [f"20200101_20200113.{end}" for end in ("diff", "cc", "off")]),
    "HyP3": (lambda d: write_hyp3(d, ONE), [f"{HYP3}{end}" for end in ("_wrapped_phase.tif", "_corr.tif", ".txt")]),
    "SNAP": (lambda d: write_snap(d, snap_bands(ONE)), ["scene.dim", f"scene.data/coh_{PAIR}.img"]),
    "SNAP GeoTIFF": (lambda d: write_snap_tiff(d / "a.tif", snap_bands(ONE)), ["a.tif"]),
    "SNAP's phase": (lambda d: write_snap(d, {f"Phase_ifg_{PAIR}": PHASE, f"coh_{PAIR}": COHERENCE}), ["scene.dim"]),
    "GeoTIFFs": (
        lambda d: [write_raster(d / "site_ifg.tif", Z), write_raster(d / "site_coh.tif", COHERENCE)],
        ["site_ifg.tif", "site_coh.tif"],
    ),
    "named bands": (lambda d: write_raster(d / "a.tif", [PHASE, COHERENCE], ["phase", "coherence"]), ["a.tif"]),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_any_file_the_folder_and_the_zip_open_the_whole_product(name, tmp_path):
    write, files = PRODUCTS[name]
    write(folder := tmp_path / "product")
    archive = shutil.make_archive(str(tmp_path / "download"), "zip", tmp_path, "product")
    for path in (*(folder / file for file in files), folder, archive):
        for kind in ("auto", "interferometric"):
            assert_delivered(read(path, kind=kind))


TOGETHER = {
    "complex": ([Z, COHERENCE], {"modulus": abs(Z)}),
    "coherence first": ([COHERENCE, Z], {"modulus": abs(Z)}),
    "I and Q": ([Z.real, Z.imag, COHERENCE], {"modulus": abs(Z)}),
    "phase": ([PHASE, COHERENCE], {"power": 1}),
    "phase from 0 to 2π": ([PHASE % (2 * np.pi), COHERENCE], {"power": 1}),
    "phase and power": ([ONE.first, PHASE, COHERENCE], {"power": ONE.first}),
    "phase and dB": ([PHASE, COHERENCE, 10 * np.log10(ONE.first)], {"power": ONE.first}),
    "complex alone": ([Z], {"coherence": 1, "modulus": abs(Z)}),
    "phase alone": ([PHASE], {"coherence": 1}),
}


@pytest.mark.parametrize("name", TOGETHER)
def test_unnamed_files_are_told_apart_by_their_values(name, tmp_path):
    layers, expected = TOGETHER[name]
    files = [write_raster(tmp_path / f"{'abc'[number]}.tif", layer) for number, layer in enumerate(layers)]
    assert_delivered(read(files, kind="interferometric"), **expected)


@pytest.mark.parametrize(("coherence", "looks"), [(0.6, 1), (0.5, 4), (0.9, 9)])
@pytest.mark.parametrize("stored", [lambda z: z, lambda z: z / abs(z), lambda z: [z.real, z.imag]])
def test_fringes_tell_an_interferogram_from_an_image(coherence, looks, stored, tmp_path):
    values = simulate(ramp((128, 128), 9), coherence, looks).values
    assert read(write_raster(tmp_path / "a.tif", stored(values))).interferogram


def test_an_image_is_no_interferogram_and_a_doubtful_one_is_pointed_out(tmp_path):
    image = read(write_raster(tmp_path / "a.tif", circular_normal((128, 128)).astype("c8")))
    assert (image.kind, image.warnings) == ("intensity", ())
    path = write_raster(tmp_path / "b.tif", simulate(ramp((192, 192)), 0, 1).values)
    assert "interferogram" in read(path).warnings[0]
    assert read(path, kind="interferometric").interferogram


def test_amplitudes_are_on_their_own_scale(tmp_path):
    write_hyp3(tmp_path / "hyp3", ONE)
    assert_delivered(read(tmp_path / "hyp3" / f"{HYP3}_amp.tif", kind="interferometric"), power=ONE.first)
    assert read(tmp_path / "hyp3" / f"{HYP3}_amp.tif").kind == "intensity"
    for name, values in (("phase", PHASE), ("cc", np.rint(255 * COHERENCE).astype("u1")), ("amp", AMPLITUDE)):
        write_raster(tmp_path / f"x_{name}.tif", values)
    assert_delivered(read(tmp_path / "x_phase.tif"), power=ONE.first)
    bands = {f"Intensity_ifg_{PAIR}": abs(Z) ** 2, f"Phase_ifg_{PAIR}": PHASE, f"coh_{PAIR}": COHERENCE}
    assert_delivered(read(write_snap(tmp_path, bands)), modulus=abs(Z))


def test_the_coherence_of_another_pair_or_of_an_earlier_run_is_not_taken(tmp_path):
    path = write_raster(tmp_path / "20200101_20200113_ifg.tif", Z)
    write_raster(tmp_path / "20200101_20200125_coh.tif", COHERENCE)
    for _ in range(2):
        assert_delivered(product := read(path), coherence=1)
        views = {name: tmp_path / f"20200101_20200113_{name}.tif" for name in ("phase", "coherence")}
        jobs.Despeckle(product, tmp_path / "out.tif", Settings(method="boxcar"), **views).run(log := Recorder())
        assert "without its coherence" in log.warnings[0]


def test_one_of_several_interferograms_is_chosen_and_other_bands_pass_through(tmp_path):
    other = snap_bands(simulate(ramp(), seed=1), PAIR.replace("VV", "VH"))
    path = write_snap(tmp_path, {**other, **snap_bands(ONE), "elevation": ONE.first})
    with pytest.raises(InputError, match=r"2 interferograms.*--bands"):
        read(path)
    assert_delivered(product := read(path, bands="VV"))
    jobs.Despeckle(product, tmp_path / "out.tif", Settings(method="boxcar")).run(Recorder())
    np.testing.assert_array_equal(bands_of(tmp_path / "out.tif")[-1], ONE.first)


def test_backscatter_beside_a_phase_is_still_what_is_filtered_by_default(tmp_path):
    bands = [ONE.first, ONE.second, COHERENCE, PHASE]
    assert read(write_raster(tmp_path / "a.tif", bands, ["VV", "VH", "coherence", "phase"])).kind == "intensity"


def test_the_word_phase_in_a_name_does_not_make_one(tmp_path):
    for name, values in (("power", ONE.first), ("dB", 10 * np.log10(25 * ONE.first))):
        assert read(write_raster(tmp_path / name / "site_phase_one_VV.tif", values)).kind == "intensity"


def test_the_amplitudes_of_both_passes_give_the_whole_matrix(tmp_path):
    tops_app(tmp_path)
    path = write_isce(tmp_path / "topophase.amp", np.sqrt([ONE.first, ONE.second]))
    assert_delivered(read(path, kind="interferometric"), abs(Z) / ONE.first, abs(Z), ONE.first)


UNWRAPPED = {
    "by its values": lambda d: write_raster(d / "phase.tif", ramp().astype("f4")),
    "by its values, unnamed": lambda d: write_raster(d / "a.tif", ramp().astype("f4") - 9),
    "ISCE": lambda d: write_isce(d / "filt_fine.unw", [AMPLITUDE, PHASE]),
    "SNAP": lambda d: write_snap(d, {f"Unw_Phase_ifg_{PAIR}": PHASE, f"coh_{PAIR}": COHERENCE}),
    "HyP3's file": lambda d: write_hyp3(d, ONE) or d / f"{HYP3}_unw_phase.tif",
    "HyP3 without the wrapped phase": lambda d: write_hyp3(d, ONE, wrapped=False) or d,
}


@pytest.mark.parametrize("name", UNWRAPPED)
def test_an_unwrapped_phase_is_refused_with_the_reason(name, tmp_path):
    with pytest.raises(InputError, match=r"unwrapped phase.*Filter the wrapped phase"):
        read(UNWRAPPED[name](tmp_path), kind="interferometric")


def test_a_coherence_out_of_range_a_short_file_and_a_folder_of_pairs_are_refused(tmp_path):
    write_gamma(tmp_path, ONE)
    (90 * COHERENCE).astype(">f4").tofile(tmp_path / "20200101_20200113.cc")
    with pytest.raises(InputError, match="not from 0 to 1"):
        read(tmp_path)
    Z[:9].astype(">c8").tofile(tmp_path / "20200101_20200113.diff")
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path)
    for name in "ab":
        write_isce(tmp_path / "pairs" / f"{name}.int", Z)
    with pytest.raises(InputError, match="several interferograms"):
        read(tmp_path / "pairs")
