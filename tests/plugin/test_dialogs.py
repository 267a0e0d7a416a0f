"""What the toolbox shows, and what its widgets give back."""

import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from mulog_sar.algorithms.catalogue import ALGORITHMS
from mulog_sar.algorithms.common.texts import help_entries
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QCoreApplication, QTranslator, QUrl
from qgis.PyQt.QtSvg import QSvgRenderer

from in_qgis import algorithm, new_context, registered
from scripts import reference, translations
from scripts.manual import help_pages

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
    special = {"interferometric": {"INPUTS"}, "simulate": set(), "quality": {"INPUT", "RESULT"}}
    assert needed == {**special, "profile": {"INPUT", "AREAS"}}.get(name, {"INPUT"})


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
    stale = [path.name for path, text in reference.files().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run `python -m scripts.reference`"


@pytest.mark.parametrize("name", NAMES)
def test_help_is_plain_text_and_opens_a_formatted_page_that_needs_no_network(name):
    shown = algorithm(name)
    assert not re.search(r"<\w|&\w+;", shown.shortHelpString())
    assert "\nExample:" in shown.shortHelpString()
    page = Path(QUrl(shown.helpUrl()).toLocalFile()).read_text(encoding="utf-8")
    assert f"<h1>{shown.displayName()}</h1>" in page
    assert all(f"<code>{parameter.name()}</code>" in page for parameter in shown.parameterDefinitions())


def test_the_help_pages_lead_only_to_formatted_pages_and_pictures_on_disk():
    pages = {path: path.read_text(encoding="utf-8") for path in help_pages.FOLDER.glob("*.html")}
    assert {path.stem for path in pages} == {*NAMES, *help_pages.GUIDES}
    links = {link for page in pages.values() for link in re.findall(r'(?:href|src)="([^"]*)"', page)}
    assert {Path(link).suffix for link in links} == {".html", ".css", ".png"}
    assert [link for link in links if not (help_pages.FOLDER / link).is_file()] == []
