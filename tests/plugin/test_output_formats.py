"""The formats that Processing lets a raster output have."""

import pytest

from in_qgis import algorithm, new_context


def test_the_file_dialog_offers_geotiff_first_and_snaps_format_last():
    owner = algorithm("despeckle")
    output = owner.parameterDefinition("OUTPUT")
    assert output.supportedOutputRasterLayerExtensions() == ["tif", "tiff", "dim"]
    assert output.generateTemporaryDestination().endswith(".tif")


@pytest.mark.parametrize(("name", "is_taken"), [("a.tif", True), ("a.TIFF", True), ("a.dim", True), ("a.png", False)])
def test_an_output_of_another_format_is_refused(provider, name, is_taken):
    owner = algorithm("despeckle")
    assert provider.isSupportedOutputValue(name, owner.parameterDefinition("OUTPUT"), new_context())[0] is is_taken
