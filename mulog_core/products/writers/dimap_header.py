"""The header of a BEAM-DIMAP output: that of the input, with only the changes that its new bands call for."""

from __future__ import annotations

import re
from copy import deepcopy

# Reviewed: the reader has refused any header with a document type, so no entity is expanded.
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring  # nosec B405

from ...fields.windows import Window
from ..formats.dimap import MAX_DIMAP_BYTES
from ..storage import paths
from .dimap_bands import NewBand, Plan

_AS_FLOAT = {"DATA_TYPE": "float32", "SCALING_FACTOR": "1.0", "SCALING_OFFSET": "0.0", "LOG10_SCALED": "false"}


class DimapHeader:
    """The XML of the product at `path`, edited in place."""

    def __init__(self, path: str) -> None:
        self._root = fromstring(paths.read_text(path, MAX_DIMAP_BYTES))  # noqa: S314  # nosec B314
        self._parents = {child: parent for parent in self._root.iter() for child in parent}

    def nodata(self, name: str) -> float:
        """The value that marks no data in this band; NaN if it has none."""
        info = self._infos()[name]
        used = _text(info, "NO_DATA_VALUE_USED").lower() == "true"
        return float(_text(info, "NO_DATA_VALUE")) if used else float("nan")

    def replace_bands(self, plan: Plan) -> list[str]:
        """Describe the bands of `plan`. Gives the virtual bands that had to go with a band that they refer to."""
        infos = self._infos()
        virtual = {name: _text(one, "EXPRESSION") for name, one in infos.items() if _is_virtual(one)}
        same = {*plan.copied, *(band.name for band in plan.new if band.name == band.source and not band.unit)}
        gone, taken = infos.keys() - same - virtual.keys(), {band.name for band in plan.new}
        gone |= taken & virtual.keys() - {band.name for band in plan.new if band.unit == "intensity"}
        while lost := {name for name, text in virtual.items() if name not in gone | taken and _uses(text, gone)}:
            gone |= lost
        bands: list[tuple[Element, str]] = []  # each with the band that it follows from
        for name, info in infos.items():
            bands += [(self._described(band, info), name) for band in plan.new if band.source == name]
            if name not in gone | taken:
                bands.append((info, name))
        self._renumber(bands, infos, plan.copied)
        for term in [*self._root.iter("VALID_MASK_TERM"), *self._root.iter("Mask")]:
            if _uses(tostring(term, "unicode"), gone):
                next(parent for parent in self._root.iter() if term in list(parent)).remove(term)
        units = {_text(info, "PHYSICAL_UNIT") for info, _ in bands}
        if "real" not in units and any(_text(info, "PHYSICAL_UNIT") == "real" for info in infos.values()):
            self._set_abstracted(sample_type="DETECTED")
        elif {"C11", "T11"} & taken - infos.keys():
            self._set_abstracted(polsar_data="1")
        return [name for name in virtual if name in gone - taken]

    def _described(self, band: NewBand, source: Element) -> Element:
        info = deepcopy(source)
        items = {"BAND_NAME": band.name, **_AS_FLOAT, **({"PHYSICAL_UNIT": band.unit} if band.unit else {})}
        if _text(info, "NO_DATA_VALUE_USED").lower() != "true":
            items.update(NO_DATA_VALUE_USED="true", NO_DATA_VALUE="NaN")
        if band.unit and info.find("BAND_DESCRIPTION") is not None:
            items["BAND_DESCRIPTION"] = ""
        if band.expression:
            items.update(VIRTUAL_BAND="true", EXPRESSION=band.expression)
        for tag, text in items.items():
            _set(info, tag, text)
        return info

    def _renumber(self, bands: list[tuple[Element, str]], infos: dict[str, Element], copied: list[str]) -> None:
        """List `bands` in place of `infos`, each with a copy of whatever referred to its source by number."""
        referring: dict[str, list[Element]] = {}
        for element in [one for one in self._root.iter() if one.find("BAND_INDEX") is not None]:
            self._parents[element].remove(element)
            if element.tag != "Spectral_Band_Info":
                referring.setdefault(_text(element, "BAND_INDEX"), []).append(element)
        numbers = {name: _text(info, "BAND_INDEX") for name, info in infos.items()}
        for number, (info, source) in enumerate(bands):
            _set(info, "BAND_INDEX", str(number))
            self._parents[infos[source]].append(info)
            for element in referring.get(numbers[source], []):
                is_stale = element.tag == "Band_Statistics" and source not in copied
                if is_stale or (element.tag == "Data_File" and _is_virtual(info)):
                    continue
                parent, own = self._parents[element], deepcopy(element)
                _set(own, "BAND_INDEX", str(number))
                for link in own.iter("DATA_FILE_PATH"):
                    link.set("href", f"./{_text(info, 'BAND_NAME')}.hdr")
                parent.append(own)
        for size in self._root.iter("Raster_Dimensions"):
            _set(size, "NBANDS", str(len(bands)))

    def crop(self, window: Window) -> None:
        """Describe only `window` of a product on a map grid."""
        rows, columns = map(str, window.shape)
        for element in [*self._root.iter("Raster_Dimensions"), *self._root.iter("Spectral_Band_Info")]:
            sizes = {"NROWS": rows, "NCOLS": columns, "BAND_RASTER_HEIGHT": rows, "BAND_RASTER_WIDTH": columns}
            for child in element:
                child.text = sizes.get(child.tag, child.text)
        for element in self._root.iter("IMAGE_TO_MODEL_TRANSFORM"):
            a, c, b, d, x, y = map(float, (element.text or "").split(","))
            corner = x + a * window.column + b * window.row, y + c * window.column + d * window.row
            element.text = ",".join(map(repr, (a, c, b, d, *corner)))
        for grid in self._root.iter("Tie_Point_Grid_Info"):
            for tag, shift in (("OFFSET_X", window.column), ("OFFSET_Y", window.row)):
                _set(grid, tag, repr(float(_text(grid, tag) or 0) - shift))
        for parent in self._root.iter("Image_Display"):
            parent[:] = [child for child in parent if child.tag != "Band_Statistics"]
        self._set_abstracted(num_output_lines=rows, num_samples_per_line=columns)

    def text(self, name: str) -> bytes:
        """The header of the file `name`, whose other files are in the folder of the same stem."""
        self._root.set("name", name)
        for element in self._root.findall("Dataset_Id/DATASET_NAME"):
            element.text = paths.stem(name)
        for link in [*self._root.iter("DATA_FILE_PATH"), *self._root.iter("TIE_POINT_GRID_FILE_PATH")]:
            link.set("href", "/".join([f"{paths.stem(name)}.data", *re.split(r"[/\\]", link.get("href", ""))[1:]]))
        text = f'<?xml version="1.0" encoding="ISO-8859-1"?>\n{tostring(self._root, "unicode")}\n'
        return text.encode("latin-1", "xmlcharrefreplace")

    def _infos(self) -> dict[str, Element]:
        return {_text(info, "BAND_NAME"): info for info in self._root.iter("Spectral_Band_Info")}

    def _set_abstracted(self, **items: str) -> None:
        """Change those of these items that SNAP's abstracted metadata have."""
        for element in self._root.iter("MDElem"):
            if element.get("name", "").lower() == "abstracted_metadata":
                for item in element:
                    item.text = items.get(item.get("name", "").lower(), item.text)
                return


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _set(element: Element, tag: str, text: str) -> None:
    child = element.find(tag)
    (SubElement(element, tag) if child is None else child).text = text


def _is_virtual(info: Element) -> bool:
    return _text(info, "VIRTUAL_BAND").lower() == "true"


def _uses(expression: str, names: set[str]) -> bool:
    return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", expression) for name in names)
