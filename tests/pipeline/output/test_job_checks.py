import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from job_files import intensity_product, matrix_product, names_in, pair_product, write_bands
from mulog_core.errors import DenoiserError, InputError, OutputError
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import Product, read
from mulog_core.simulate.scenes import scene


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Three products in the working folder, whose pixels must not be read."""
    monkeypatch.chdir(tmp_path)
    products = SimpleNamespace(
        image=intensity_product("image.tif"),
        quad=matrix_product("quad.tif", scene("quadpol", (48, 64)), "C3"),
        pair=pair_product("pair.tif", np.zeros((48, 64)), 0.5),
    )
    jobs.Covariance(products.quad, "C3", folder=True).run()
    products.folder = read("C3")
    products.small = intensity_product("small.tif", (20, 20))
    write_bands("two.tif", np.zeros((2, 48, 64)))
    os.link("image.tif", "hard.tif")
    (tmp_path / "soft.tif").symlink_to("image.tif")
    monkeypatch.setattr(Product, "read", lambda *_: pytest.fail("pixels were read"))
    return products


BAD_OUTPUTS = {
    "file for a parent": (lambda g: jobs.Despeckle(g.image, "two.tif/a/out.tif"), "not a folder"),
    "output for a parent": (lambda g: jobs.Despeckle(g.quad, "a.tif", pauli="a.tif/b.tif"), "inside the output"),
    "long name in a new folder": (lambda g: jobs.Despeckle(g.image, f"new/{'x' * 300}.tif"), "Cannot write"),
    "folder in the way": (lambda g: jobs.Despeckle(g.image, "C3"), "not a file"),
    "file in the way": (lambda g: jobs.Despeckle(g.quad, "two.tif", folder=True), "not a folder"),
    "name too long": (lambda g: jobs.Despeckle(g.image, "x" * 300 + ".tif"), "Cannot write"),
    "other format": (lambda g: jobs.Pauli(g.quad, "out.png"), "GeoTIFF"),
    "the input": (lambda g: jobs.Despeckle(g.image, "./image.tif"), "is an input"),
    "hard link to the input": (lambda g: jobs.Despeckle(g.image, "hard.tif"), "is an input"),
    "link to the input": (lambda g: jobs.Despeckle(g.image, "out.tif", pauli="soft.tif"), "is an input"),
    "the input's folder": (lambda g: jobs.Despeckle(g.folder, "C3", folder=True), "holds the input"),
    "the reference": (lambda g: jobs.Despeckle(g.pair, "image.tif", reference_phase="image.tif"), "is an input"),
    "the stretch's model": (lambda g: jobs.Pauli(g.folder, "quad.tif", g.quad), "is an input"),
    "report on an input": (lambda g: jobs.Quality(g.image, g.image, "image.tif"), "is an input"),
    "twice": (lambda g: jobs.Despeckle(g.quad, "out.tif", pauli="C3/../out.tif"), "two outputs"),
    "a denoiser's result": (lambda g: jobs.CompareDenoisers(g.image, "a.tif", "a_tv.tif"), "two outputs"),
    "another matrix": (lambda g: jobs.Covariance(g.quad, "C3", "T3", folder=True), "another matrix"),
}
BAD_SETTINGS = {
    "window outside": (lambda g: jobs.Despeckle(g.image, "out.tif", window=Window(48, 0, 5, 5)), "64 columns"),
    "empty window": (lambda g: jobs.Pauli(g.image, "out.tif", window=Window(4, 4, -2, 5)), "holds no pixel"),
    "no thread": (lambda g: jobs.Despeckle(g.image, "out.tif", threads=0), "Threads"),
    "phase of one pass": (lambda g: jobs.Despeckle(g.quad, "out.tif", phase="phase.tif"), "one pass"),
    "pair past the stack": (lambda g: jobs.Despeckle(g.pair, "out.tif", pairs="1-3"), "from 1 to 2"),
    "reference elsewhere": (lambda g: jobs.Despeckle(g.pair, "out.tif", reference_phase="small.tif"), "grids"),
    "reference's bands": (lambda g: jobs.Despeckle(g.pair, "out.tif", reference_phase="two.tif"), "need 1"),
    "homomorphic matrix": (lambda g: jobs.Despeckle(g.quad, "out.tif", Settings(method="homomorphic")), "MuLoG"),
    "intensities as a folder": (lambda g: jobs.Despeckle(g.image, "out", folder=True), "not intensities"),
    "multilook too large": (lambda g: jobs.Covariance(g.quad, "out.tif", multilook=(49, 1)), "1 to 48 rows"),
    "multilook of zero": (lambda g: jobs.Covariance(g.quad, "out.tif", multilook=(1, 0)), "1 to 64 columns"),
    "decomposed intensities": (lambda g: jobs.Decompose(g.image, "out.tif"), "holds intensities"),
    "decomposed passes": (lambda g: jobs.Decompose(g.pair, "out.tif"), "one polarisation"),
    "even boxcar": (lambda g: jobs.Decompose(g.quad, "out.tif", 4), "odd"),
    "stretch of another kind": (lambda g: jobs.Pauli(g.quad, "out.tif", g.image), "one kind"),
    "unknown scene": (lambda g: jobs.Simulate("moon", "out.tif"), "quadpol"),
    "empty scene": (lambda g: jobs.Simulate("insar", "out.tif", size=(0, 9)), "empty"),
    "no such Wishart law": (lambda g: jobs.Simulate(g.quad, "out.tif", looks=1.5), "whole number"),
    "one denoiser": (lambda g: jobs.CompareDenoisers(g.image, "a.tif", "b.tif", ["tv", "tv"]), "different"),
    "result that is the input": (lambda g: jobs.Quality(g.image, g.image), "as the input and as the result"),
    "result elsewhere": (lambda g: jobs.Quality(g.image, g.small), "different grids"),
    "result of another kind": (lambda g: jobs.Quality(g.image, g.quad), "what it was made from"),
}


@pytest.mark.parametrize("case", [*BAD_OUTPUTS, *BAD_SETTINGS])
def test_refused_before_any_work(given, tmp_path, case):
    build, message = {**BAD_OUTPUTS, **BAD_SETTINGS}[case]
    before = names_in(tmp_path)
    for call in (build(given).check, build(given).run):
        with pytest.raises(OutputError if case in BAD_OUTPUTS else InputError, match=message):
            call()
    assert names_in(tmp_path) == before


def test_unknown_denoiser_is_refused_before_any_work(given):
    with pytest.raises(DenoiserError, match="bm3d"):
        jobs.Despeckle(given.image, "out.tif", Settings(denoiser="magic")).check()


def test_check_of_a_sound_job_writes_nothing(given, tmp_path):
    before = names_in(tmp_path)
    jobs.Despeckle(given.pair, "out.tif", phase="phase.tif", reference_phase="image.tif").check()
    assert names_in(tmp_path) == before


@pytest.mark.parametrize("more", [{"reflectivity": "span.tif"}, {"resume": True}], ids=["second output", "saved tiles"])
def test_free_space_must_hold_all_that_goes_to_a_disk(given, monkeypatch, more):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=48 * 64 * 6))
    jobs.Despeckle(given.image, "out.tif").check()
    with pytest.raises(OutputError, match="Free some space"):
        jobs.Despeckle(given.image, "out.tif", **more).check()
