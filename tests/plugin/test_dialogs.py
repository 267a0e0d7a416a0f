"""What the toolbox shows, and what its widgets give back."""

import subprocess
from xml.etree import ElementTree

import pytest
from mulog_sar.algorithms.catalogue import ALGORITHMS
from mulog_sar.algorithms.texts import help_entries
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QCoreApplication, QTranslator
from qgis.PyQt.QtSvg import QSvgRenderer

from in_qgis import algorithm, new_context, registered
from scripts import reference, translations

NAMES = [kind().name() for kind in ALGORITHMS]
PLACES = [QgsProcessingGui.WidgetType.Standard, QgsProcessingGui.WidgetType.Batch, QgsProcessingGui.WidgetType.Modeler]


@pytest.mark.parametrize("name", NAMES)
def test_a_dialog_has_an_icon_a_group_tags_and_help(name):
    shown = algorithm(name)
    assert QSvgRenderer(shown.svgIconPath()).isValid()
    assert shown.group()
    assert shown.shortDescription()
    assert len(shown.tags()) > 5
    assert "Example:" in shown.shortHelpString()
    for parameter in shown.parameterDefinitions():
        assert parameter.help().endswith("."), parameter.name()


@pytest.mark.parametrize("name", NAMES)
def test_only_inputs_are_required(name):
    shown = algorithm(name)
    needed = {
        parameter.name()
        for parameter in shown.parameterDefinitions()
        if not parameter.isDestination() and not parameter.checkValueIsAcceptable(parameter.defaultValue())
    }
    assert needed == {"interferometric": {"INPUTS"}, "simulate": set(), "quality": {"INPUT", "RESULT"}}.get(
        name, {"INPUT"}
    )


def test_no_help_is_left_over():
    for section, entries in list(help_entries().items())[1:]:
        owners = [algorithm(name) for name in (NAMES if section == "shared" else [section])]
        assert set(entries) <= {p.name().lower() for owner in owners for p in owner.parameterDefinitions()}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("intensity", "DENOISER", "mine"),
        ("comparedenoisers", "DENOISERS", ["tv", "mine"]),
        ("polarimetric", "INPUT", "/data/T3/config.txt"),
    ],
)
def test_a_widget_gives_back_a_users_denoiser_by_name_and_a_file_by_path(place, name, parameter, value):
    with registered(mine=lambda image, sigma: image):
        owner, context = algorithm(name), new_context()
    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(owner.parameterDefinition(parameter), place)
    widget = wrapper.createWrappedWidget(context)
    wrapper.setParameterValue(value, context)
    assert wrapper.parameterValue() == value
    widget.deleteLater()


def test_labels_help_and_messages_can_be_translated(tmp_path):
    source = tmp_path / "mulog_fr.ts"
    translations.update(source, "fr")
    tree = ElementTree.parse(source)
    for message in tree.iter("message"):
        message.find("translation").text = f"«{message.findtext('source')}»"
    tree.write(source, encoding="utf-8")
    translations.update(source, "fr")
    subprocess.run(["lrelease", "-silent", str(source)], check=True)
    translator = QTranslator()
    assert translator.load(str(source.with_suffix(".qm")))
    QCoreApplication.installTranslator(translator)
    try:
        for shown in map(algorithm, NAMES):
            texts = [shown.displayName(), shown.group(), shown.shortDescription(), shown.shortHelpString()]
            texts += [text for p in shown.parameterDefinitions() for text in (p.description(), p.help())]
            texts += [output.description() for output in shown.outputDefinitions()]
            assert [text for text in texts if not text.startswith("«")] == []
    finally:
        QCoreApplication.removeTranslator(translator)


def test_the_manuals_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run `python -m scripts.reference`"
