"""The Processing algorithm mulog:timeseries."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ..mulog_core.pipeline import jobs
from ..mulog_core.series.change_test import FALSE_ALARM_RANGE
from ..mulog_core.series.reading import read_series
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductsParameter
from .form.values import Values
from .results.layers import LayerRequest, date_label

_USUAL_MIN_CHANGE = 3.0  # dB; rain alone seldom changes land by more


class TimeSeries(MulogAlgorithm):
    """Despeckles the dates of a series together, into a folder."""

    GROUP = "despeckle"
    READER = staticmethod(read_series)

    def displayName(self) -> str:
        return tr("Despeckle time series")

    def shortDescription(self) -> str:
        return tr("Removes speckle from all dates together, and keeps what changes between them.")

    def keywords(self) -> str:
        return tr("multi-temporal,multitemporal,stack,dates,quegan,change detection,flood,crops,ships,sentinel-1,opera")

    def definitions(self) -> list[shared.Parameter]:
        rate, (least, most) = jobs.DespeckleSeries.false_alarm_rate, FALSE_ALARM_RANGE
        smallest = shared.real_number("MIN_CHANGE", tr("Least change in that map (dB)"), 0, minValue=0, maxValue=100)
        smallest.setGuiDefaultValueOverride(_USUAL_MIN_CHANGE)  # scripts and saved models keep their results
        smallest.setMetadata({"widget_wrapper": {"decimals": 1}})
        return [
            ProductsParameter("INPUT", tr("Dates (layers, files, a folder, a stack or a cube)")),
            shared.strength(),
            shared.preset(),
            shared.output_scale(),
            shared.extent(),
            shared.area(),
            shared.add_input(),
            QgsProcessingParameterBoolean("MEAN", tr("Also write the temporal mean"), False),
            QgsProcessingParameterBoolean("CHANGES", tr("Also write a map of changes"), False),
            shared.added_later(smallest),
            *shared.advanced(
                shared.real_number("FALSE_ALARM_RATE", tr("False-alarm rate"), rate, minValue=least, maxValue=most),
                QgsProcessingParameterBoolean("STACK", tr("Write one stack instead of a file for each date"), False),
                QgsProcessingParameterBoolean("LOAD", tr("Open the results"), True),
                shared.denoiser(),
                shared.added_later(shared.method()),
                *shared.windows(is_new=True),
                *shared.speckle_and_threads(),
            ),
            *shared.reading(),
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder for the results")),
            QgsProcessingOutputMultipleLayers("DATES", tr("Despeckled dates")),
            QgsProcessingOutputMultipleLayers("MEANS", tr("Temporal mean of each orbit")),
            QgsProcessingOutputMultipleLayers("CHANGE_MAPS", tr("Changes of each orbit")),
        ]

    def job(self, values: Values) -> jobs.Job:
        self._folder, self._load = values.output("OUTPUT"), values.flag("LOAD")
        series = values.series()
        return jobs.DespeckleSeries(
            series,
            self._folder,
            values.settings(),
            stack=values.flag("STACK"),
            mean=values.flag("MEAN"),
            changes=values.flag("CHANGES"),
            false_alarm_rate=values.real("FALSE_ALARM_RATE") or 0,
            min_change=values.real("MIN_CHANGE") or 0,
            threads=values.threads(),
            resume=values.has_remote_input(),
            output_scale=values.output_scale(),
            before=values.flag("ADD_INPUT"),
            aoi=values.area(),
            windows=values.windows([track.grid for track in series.tracks]),
        )

    def results(self, result: jobs.Result) -> dict[str, Any]:
        def files(*kinds: str) -> list[str]:
            return [str(written.path) for key, written in result.written.items() if key.split(":")[0] in kinds]

        found = {"DATES": files("date", "stack"), "MEANS": files("mean"), "CHANGE_MAPS": files("changes")}
        return {"OUTPUT": self._folder, **found}

    def request(self, key: str, written: jobs.Written, context: QgsProcessingContext) -> LayerRequest | None:
        if not self._load or context.project() is None:
            return None
        names = {"date": "", "stack": tr("Stack"), "mean": tr("Temporal mean"), "changes": tr("Changes")}
        names["before"] = tr("Before")
        kind, _, label = key.partition(":")
        name = f"{names[kind]} {date_label(written, label)}".strip()
        return LayerRequest(context.project(), "OUTPUT", name, prefers_file_name=False, is_copy=kind == "before")
