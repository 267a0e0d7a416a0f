"""The plugin inside the test process. Import this before anything from `mulog_sar`."""

import contextlib
import os
import warnings

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsRasterLayer

from scripts.automation.profiles import Profile
from scripts.automation.session import make_importable, start_plugin

make_importable()
EXCEPTIONS = os.environ.get("MULOG_GDAL_EXCEPTIONS") == "on"  # off in qgis_process, and on in most desktops


def use_exceptions(on):
    for module in (gdal, osr) if on else (osr, gdal):
        (module.UseExceptions if on else module.DontUseExceptions)()


use_exceptions(EXCEPTIONS)

SIDE = 64
UTM = (500000.0, 10.0, 0.0, 5000000.0, 0.0, -10.0)
BOXCAR = {"METHOD": 2, "LOOKS": 4}  # for tests of the shell, where the filter does not matter


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings, self.errors, self.texts = [], [], [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def setProgressText(self, text):
        self.texts.append(text)

    pushDebugInfo = pushCommandInfo = pushInfo


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"mulog:{name}")


def new_context():
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def plain(parameters):
    """Paths as text, which is how QGIS gives them."""
    if isinstance(parameters, dict):
        return {name: plain(value) for name, value in parameters.items()}
    if isinstance(parameters, list):
        return [plain(value) for value in parameters]
    return str(parameters) if hasattr(parameters, "__fspath__") else parameters


def run(what, log=None, **parameters):
    """The results of an algorithm, by name, or of a model. Nothing is loaded."""
    import processing

    chosen = algorithm(what) if isinstance(what, str) else what
    return processing.run(chosen, plain(parameters), feedback=log or Log(), context=new_context())


def run_and_load(what, **parameters):
    import processing

    chosen = algorithm(what) if isinstance(what, str) else what
    return processing.runAndLoadResults(chosen, plain(parameters), feedback=Log(), context=new_context())


def refusal(name, **parameters):
    """What the dialog says when Run is clicked."""
    accepted, message = algorithm(name).checkParameterValues(plain(parameters), new_context())
    assert not accepted
    return message


def layer_tree():
    return {g.name(): [node.name() for node in g.children()] for g in QgsProject.instance().layerTreeRoot().children()}


def named(name):
    [layer] = QgsProject.instance().mapLayersByName(name)
    return layer


def added(path, name=""):
    return QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), name or path.stem))


def rgba(image):
    """Red, green, blue and alpha of each pixel of a QImage of 32 bits."""
    bgra = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return bgra.reshape(image.height(), image.width(), 4)[..., [2, 1, 0, 3]].astype(int)


def drawn(layer):
    """What QGIS draws of a layer, pixel for pixel."""
    return rgba(layer.pipe().brightnessFilter().block(1, layer.extent(), layer.width(), layer.height()).image())


def wkt(epsg):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(epsg)
    return reference.ExportToWkt()


def speckle(shape=(SIDE, SIDE), looks=4, seed=0):
    return np.random.default_rng(seed).gamma(looks, 0.1 / looks, shape).astype(np.float32)


def complex_speckle(seed):
    return (np.random.default_rng(seed).normal(size=(SIDE, SIDE, 2)) @ [1, 1j]).astype(np.complex64)


def write_tiff(path, values, transform=UTM, gcps=(), names=()):
    kind = gdal.GDT_CFloat32 if np.iscomplexobj(values) else gdal.GDT_Float32
    rows, columns = values.shape[-2:]
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, values.size // (rows * columns), kind)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    if gcps:
        dataset.SetGCPs([gdal.GCP(x, y, 0, column, row) for column, row, x, y in gcps], wkt(4326))
    elif transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(wkt(32631))
    dataset.WriteRaster(0, 0, columns, rows, values.tobytes())
    return path


def pixels(path):
    return gdal.Open(str(path)).ReadAsArray()


def band_names(path):
    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]


def metadata(path):
    return gdal.Open(str(path)).GetMetadata()


@pytest.fixture(scope="session", autouse=True)
def provider(request):
    with warnings.catch_warnings():  # Processing's own start-up uses deprecated calls
        warnings.simplefilter("ignore")
        request.getfixturevalue("qgis_processing")
    from processing.gui import Postprocessing

    Postprocessing.iface = None  # newer QGIS hands it to C++, which takes no stand-in
    use_exceptions(EXCEPTIONS)  # Processing's GDAL tools turn them on
    start_plugin()
    return QgsApplication.processingRegistry().providerById("mulog")


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def scenes(provider, tmp_path_factory):
    """Each built-in scene with speckle, by name; its truth lies beside it as <name>_truth.tif."""
    folder, paths = tmp_path_factory.mktemp("scenes"), {}
    for position, name in enumerate(("intensity", "dualpol", "quadpol", "insar", "polinsar")):
        paths[name] = folder / f"{name}.tif"
        truth = folder / f"{name}_truth.tif"
        run("simulate", SCENE=position, SIZE=SIDE, LOOKS=4, OUTPUT=paths[name], TRUTH_OUTPUT=truth)
    return paths


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    return Profile(tmp_path_factory.mktemp("profile"))


@contextlib.contextmanager
def registered(**denoisers):
    from mulog_sar.mulog_core.filters.denoisers import register_denoiser, unregister_denoiser

    for name, function in denoisers.items():
        register_denoiser(name, function)
    try:
        yield
    finally:
        for name in denoisers:
            unregister_denoiser(name)
