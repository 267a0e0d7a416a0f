"""Rules on the shipped source that no run on one QGIS can show."""

import ast
import enum
import importlib
import re
import sys
from collections import Counter
from importlib.util import resolve_name

import pytest

from scripts.package import NAME, ROOT, shipped_files

SOURCES = {path: (ROOT / path).read_text(encoding="utf-8") for path in shipped_files() if path.suffix == ".py"}
PLUGIN_SOURCES = [path for path in SOURCES if path.parts[0] != "mulog_core"]

ALGORITHMS = sorted(path.stem for path in (ROOT / "resources" / "help").glob("*.html"))
# Each may import those before it.
LAYERS = ("mulog_core", "algorithms", "mulog_plugin", "__init__.py")
# Within these packages too, each part may import those before it. A part that is not listed is an error.
PARTS = {
    "mulog_core": (
        "version", "errors", "feedback", "runtime", "fields", "geometry", "noise", "simulate", "filters", "tiling",
        "views", "products", "geodata", "series", "classification", "quality", "pipeline", "preview", "cli", "api",
        "xarray", "__init__", "__main__",
    ),
    "mulog_core/filters": (
        "__init__", "interface", "steps", "gaussian", "denoisers", "mulog", "learned", "baselines", "tile", "registry",
        "settings", "candidates", "calibration", "log_channels",
    ),
    "mulog_core/products": (
        "scales", "fill_values", "schema", "storage", "names", "formats", "identify", "discover", "decode", "product",
        "assemble", "writers", "__init__",
    ),
    "mulog_core/pipeline": ("__init__", "output", "mapping", "jobs"),
    "algorithms": ("__init__", "common", "form", "results", "base", *ALGORITHMS, "catalogue"),
}  # fmt: skip
LISTS_OF_LIKE_THINGS = ("algorithms", "mulog_core/products/formats", "mulog_core/pipeline/jobs")
ONLY_IN = {
    "qgis": ("algorithms/", "mulog_plugin/"),
    "processing": ("mulog_plugin/dialogs.py", "algorithms/form/dialog.py"),
    "osgeo": ("mulog_core/products/storage/gdal_access.py",),
    "dask": ("mulog_core/tiling/cluster.py", "mulog_core/xarray/"),
    "distributed": ("mulog_core/tiling/cluster.py", "mulog_core/xarray/"),
    "xarray": ("mulog_core/xarray/",),
    "typing_extensions": ("mulog_core/api/", "mulog_core/xarray/"),  # for type checkers alone
    "skimage": ("mulog_core/filters/gaussian/optional.py",),
    "bm3d": ("mulog_core/filters/gaussian/optional.py",),
    "multiprocessing": (),
}
GONE_IN_QGIS_4 = r"PyQt[456]|\.exec_\(|QRegExp\b|QDesktopWidget|QVariant\.|Qgis\.Processing|processing\.gui|\.toTime_t"


def imports(path, source):
    """The full name of everything imported; a relative name starts with the plugin's."""
    package = ".".join([NAME, *path.parent.parts])
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def is_allowed(path, name, relative):
    top, *rest = name.split(".")
    if not relative:
        if top in ONLY_IN:
            return path.as_posix().startswith(ONLY_IN[top])
        return top in ("numpy", "scipy") or top in sys.stdlib_module_names
    if LAYERS.index(rest[0]) > LAYERS.index(path.parts[0]):
        return False
    for package, order in PARTS.items():
        parts = package.split("/")
        if rest[: len(parts)] == parts == list(path.parts[: len(parts)]):
            own = order.index(path.parts[len(parts)].removesuffix(".py"))
            if rest[len(parts)] not in order[: own + 1]:
                return False
    return path.parts[0] == "mulog_core" or rest[:2] != ["mulog_core", "cli"]


def test_imports_go_one_way():
    found = [(path, *item) for path, source in SOURCES.items() for item in imports(path, source)]
    assert len(found) > 500
    assert [item for item in found if not is_allowed(*item)] == []


@pytest.mark.parametrize(
    ("path", "line"),
    [
        ("mulog_core/feedback.py", "import qgis.core"),
        ("mulog_core/feedback.py", "from ..algorithms import base"),
        ("mulog_core/tiling/tiles.py", "from osgeo import gdal"),
        ("mulog_core/tiling/tiles.py", "from ..pipeline.output.staging import staged"),
        ("mulog_core/pipeline/output/checks.py", "from ..jobs import Job"),
        ("mulog_core/products/storage/bands.py", "from ..formats import envi"),
        ("mulog_core/products/formats/envi.py", "from ..identify import values"),
        ("mulog_core/products/identify/values.py", "from ..decode.decoder import Decoder"),
        ("mulog_core/products/decode/decoder.py", "from .. import read"),
        ("mulog_core/filters/learned/filter.py", "from ...products import read"),
        ("mulog_core/filters/steps/gaps.py", "from ..mulog.admm import run_admm"),
        ("mulog_core/noise/measure.py", "from ..filters.settings import Settings"),
        ("algorithms/form/values.py", "from ..results import layers"),
        ("algorithms/pauli.py", "from mulog_core import read"),
        ("algorithms/pauli.py", "from ..mulog_plugin import menu"),
    ],
)
def test_a_wrong_import_is_caught(path, line):
    path = (ROOT / path).relative_to(ROOT)
    assert [is_allowed(path, *item) for item in imports(path, line)] == [False]


def old_spellings(source):
    """Qt 6 only has an enum's members inside the enum. The real classes tell which attributes are members."""
    tree, classes = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis"):
            module = importlib.import_module(node.module)
            classes.update({alias.asname or alias.name: getattr(module, alias.name) for alias in node.names})
    found = re.findall(GONE_IN_QGIS_4, source)
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.Attribute)):
        if isinstance(node.value, ast.Name) and node.value.id in classes:
            value = getattr(classes[node.value.id], node.attr, None)
            if value is None or (isinstance(value, (int, enum.Enum)) and type(value) is not int):
                found.append(ast.unparse(node))
        elif re.match("Flag[A-Z]", node.attr) and getattr(node.value, "attr", "") != "Flag":
            found.append(ast.unparse(node))
    return found


@pytest.mark.parametrize("path", PLUGIN_SOURCES, ids=str)
def test_qt_6_and_qgis_4_accept_every_spelling(path):
    assert old_spellings(SOURCES[path]) == []


@pytest.mark.parametrize(
    "source",
    [
        "from qgis.core import QgsProcessingParameterNumber as N; N.Double",
        "from qgis.PyQt.QtCore import Qt; Qt.AlignLeft",
        "from qgis.core import Qgis; Qgis.Warning",
        "from PyQt5 import QtCore",
        "parameter.FlagAdvanced",
        "dialog.exec_()",
    ],
)
def test_an_old_spelling_is_caught(source):
    assert len(old_spellings(source)) == 1


def test_no_file_is_too_long_to_have_one_job():
    assert [path for path, source in SOURCES.items() if len(source.splitlines()) > 350] == []


def test_no_folder_holds_more_than_13_files_unless_they_are_alike():
    tools = [
        path.relative_to(ROOT) for name in ("benchmarks", "scripts", "training") for path in (ROOT / name).rglob("*.py")
    ]
    counts = Counter(path.parent.as_posix() for path in [*SOURCES, *tools])
    assert [folder for folder, count in counts.items() if count > 13 and folder not in LISTS_OF_LIKE_THINGS] == []


def test_no_code_but_the_registry_branches_on_the_name_of_a_method():
    names = "mulog|homomorphic|boxcar|nlsar|wistv|refined-lee|lee-sigma"
    branch = re.compile(rf'(==|!=|\bin)\s*[(\[{{]?"({names})"|"({names})"\s*(==|!=|in\b)')
    assert branch.search('if settings.method == "boxcar":')
    assert [path for path, source in SOURCES.items() if branch.search(source)] == []
