"""A dialog starts with a product that it can use, and not with our last result or a picture."""

from unittest import mock

import pytest
import qgis.utils
from qgis.core import QgsProject

from in_qgis import BOXCAR, added, algorithm, named, refusal, run, run_and_load

TEMPORARY = "TEMPORARY_OUTPUT"


def starts(name, active):
    """The layer or the file that each input of a new dialog starts with."""
    with mock.patch.object(qgis.utils, "iface", mock.Mock(activeLayer=lambda: active)):
        dialog = algorithm(name)
    values = [one.defaultValueForGui() for one in dialog.parameterDefinitions() if one.name() in ("INPUT", "RESULT")]
    return [QgsProject.instance().mapLayer(value) or value for value in values]


@pytest.mark.parametrize("active", ["Despeckled composite", "Before", "Despeckled matrix"])
def test_after_a_run_each_dialog_starts_with_the_layer_that_it_needs(scenes, active):
    source = added(scenes["quadpol"])
    run_and_load("polarimetric", INPUT=source, ADD_INPUT=True, OUTPUT=TEMPORARY, PAULI=TEMPORARY, **BOXCAR)
    added(scenes["dualpol"])
    active, matrix = named(f"{active} (quadpol)"), named("Despeckled matrix (quadpol)")
    for name in ("despeckle", "polarimetric", "estimatelooks", "comparedenoisers"):
        assert starts(name, active) == [source]
    assert starts("decompose", active) == starts("covariance", active) == [matrix]
    assert starts("quality", active) == [source, matrix]


def test_the_active_radar_layer_comes_first_and_a_result_leads_to_its_file(scenes):
    first, second = added(scenes["intensity"]), added(scenes["dualpol"])
    assert [starts("despeckle", layer) for layer in (first, second)] == [[first], [second]]
    run_and_load("despeckle", INPUT=scenes["quadpol"], OUTPUT=TEMPORARY, **BOXCAR)
    assert starts("despeckle", named("Despeckled (quadpol)")) == [str(scenes["quadpol"])]


def test_results_that_are_opened_later_are_known_by_their_files(scenes, tmp_path):
    run("despeckle", INPUT=scenes["quadpol"], OUTPUT=tmp_path / "a.tif", PAULI=tmp_path / "b.tif", **BOXCAR)
    matrix, composite = added(tmp_path / "a.tif"), added(tmp_path / "b.tif")
    [nothing, result] = starts("quality", composite)
    assert result == matrix
    assert "a value is needed" in refusal("despeckle", INPUT=nothing, OUTPUT=TEMPORARY)
