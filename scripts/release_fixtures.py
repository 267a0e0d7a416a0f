"""Pin the public surface and, for a new version, keep what later versions must still honour.

With `--surface`, only today's surface is pinned. What was kept for a release is never made again.
"""

from __future__ import annotations

import argparse
import dataclasses
import importlib
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .automation.session import algorithms
from .package import NAME, ROOT, metadata

FIXTURES = ROOT / "tests" / "release" / "fixtures"
SURFACE = FIXTURES / "public_surface.json"
SIDE = 16
# The steps of the models that a release keeps, by file.
MODELS: dict[str, dict[str, Any]] = {
    "saved": {"DENOISER": "tv", "PRESET": 1, "METHOD": 1, "LOOKS": 4},
    "lee": {"METHOD": 6, "LEE_WINDOW": 9, "LEE_SIGMA": 0.8, "LEE_TARGET_WINDOW": 5, "STRENGTH": 0.5, "OUTPUT_SCALE": 3},
}


def public_surface() -> dict[str, Any]:
    """Everything that a script, a command line or a saved model can depend on."""
    processing = {algorithm.id(): _algorithm(algorithm) for algorithm in algorithms()}
    core = _core("")
    return {
        "python": {name: _member(getattr(core, name)) for name in core.__all__},
        "product": _member(_core(".products").Product),
        "command line": _command(_core(".cli").build_parser()),
        "processing": processing,
    }


def _core(module: str) -> Any:
    return importlib.import_module(f"{NAME}.mulog_core{module}")


def _member(member: Any) -> Any:
    if not inspect.isclass(member):
        return _signature(member) if callable(member) else "attribute"
    own = {name: value for name, value in vars(member).items() if not name.startswith("_")}
    if dataclasses.is_dataclass(member):  # fields without a default are not attributes of the class
        own = {**dict.fromkeys(field.name for field in dataclasses.fields(member)), **own}
    return {
        "bases": ", ".join(base.__name__ for base in member.__bases__),
        **{name: _signature(value) if callable(value) else "attribute" for name, value in own.items()},
    }


def _signature(function: Callable[..., Any]) -> str:
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters]))


def _command(parser: argparse.ArgumentParser) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for action in parser._actions:
        if isinstance(action.choices, dict):
            found.update({name: _command(command) for name, command in action.choices.items()})
        elif action.dest != "help":
            choices = f", one of {'|'.join(action.choices)}" if action.choices else ""
            is_required = action.required or not action.option_strings  # what argparse says of "*" depends on Python
            need = "required" if is_required else f"default {action.default}"
            found[" ".join(action.option_strings) or action.dest] = (
                f"takes {1 if action.nargs is None else action.nargs}, {need}{choices}"
            )
    return found


def _algorithm(algorithm: Any) -> dict[str, Any]:
    parameters = {}
    for parameter in algorithm.parameterDefinitions():
        optional = ", optional" if parameter.flags() & parameter.Flag.FlagOptional else ""
        options = getattr(parameter, "keys", None) or (parameter.options() if parameter.type() == "enum" else ())
        choices = f", one of {'|'.join(options)}" if options else ""
        parameters[parameter.name()] = f"{parameter.type()}, default {parameter.defaultValue()}{optional}{choices}"
    return {"parameters": parameters, "outputs": {one.name(): one.type() for one in algorithm.outputDefinitions()}}


def keep_release(folder: Path) -> None:
    """A small despeckled matrix, its values as they were read back, and models with settings off their defaults."""
    import numpy as np
    from qgis.core import QgsProcessingParameterFile

    from .automation.models import Source, add_step, new_model

    jobs, read = _core(".pipeline.jobs"), _core("").read
    folder.mkdir(parents=True)
    jobs.Simulate("dualpol", folder / "speckled.tif", looks=4, size=(SIDE, SIDE)).run()
    settings = _core(".filters.settings").Settings(looks=4)
    jobs.Despeckle(read(folder / "speckled.tif"), folder / "despeckled.tif", settings).run()
    np.save(folder / "despeckled.npy", read(folder / "despeckled.tif").array())
    for name, values in MODELS.items():
        model = new_model(f"Saved by {folder.name}", QgsProcessingParameterFile("INPUT", "Input"))
        add_step(model, "intensity", {"OUTPUT": "Result"}, INPUT=Source.fromModelParameter("INPUT"), **values)
        model.toFile(str(folder / f"{name}.model3"))


def surface_of(version: str) -> Path:
    """The file that holds the surface of a release."""
    return FIXTURES / f"public_surface-{version}.json"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surface", action="store_true")
    only_surface, version = parser.parse_args().surface, metadata()["version"]
    text = json.dumps(public_surface(), indent=1, ensure_ascii=False) + "\n"
    SURFACE.write_text(text, encoding="utf-8")
    if not only_surface and not (FIXTURES / version).exists():
        surface_of(version).write_text(text, encoding="utf-8")
        keep_release(FIXTURES / version)


if __name__ == "__main__":
    main()
