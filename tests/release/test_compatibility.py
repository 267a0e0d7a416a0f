"""What a release promised, later code keeps."""

import json
import re

import numpy as np
import pytest
from mulog_sar.mulog_core import read
from qgis.core import QgsProcessingModelAlgorithm

from in_qgis import band_names, metadata, run
from scripts import package
from scripts.release_fixtures import FIXTURES, SURFACE, public_surface

RELEASES = sorted(path for path in FIXTURES.iterdir() if path.is_dir())


def test_the_public_surface_is_the_pinned_one():
    pinned = json.loads(SURFACE.read_text(encoding="utf-8"))
    assert public_surface() == pinned, "if this only adds to the surface, run `make release-fixtures`"


def test_every_file_states_the_same_version():
    version = package.metadata()["version"]
    for name in ("pyproject.toml", "CITATION.cff", "mulog_core/version.py"):
        text = (package.ROOT / name).read_text(encoding="utf-8")
        assert re.findall(r'^version(?: =|:) "?([\d.]+)', text, re.MULTILINE | re.IGNORECASE) == [version], name
    assert FIXTURES / version in RELEASES


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_output_of_a_release_still_opens_and_chains(release):
    product = read(release / "despeckled.tif")
    assert (product.basis, product.channels) == ("C2", ("VV", "VH"))
    assert product.metadata["MULOG_FORMAT_VERSION"] == "1"
    np.testing.assert_array_equal(product.array(), np.load(release / "despeckled.npy"))
    assert "entropy" in band_names(run("decompose", INPUT=product.name, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_model_of_a_release_still_means_the_same(release):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(release / "saved.model3"))
    assert model.validate() == (True, [])
    [name] = [definition.name() for definition in model.destinationParameterDefinitions()]
    stored = metadata(run(model, INPUT=release / "speckled.tif", **{name: "TEMPORARY_OUTPUT"})[name])
    settings = [stored[f"MULOG_{key}"] for key in ("DENOISER", "PRESET", "METHOD", "LOOKS")]
    assert settings == ["tv", "fast", "homomorphic", "4"]
