"""`Product`: a SAR product of any format, as the rest of the code sees it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import ClassVar

import numpy as np

from ..errors import InputError
from ..fields.hermitian.packing import Layout, unpack
from ..fields.interferogram import Interferogram
from ..fields.polarimetry import STACK, basis_matrix, size_of
from ..fields.source import LookupTable, mean_of
from ..fields.windows import Window
from ..geometry.radar_grid import RadarGrid
from .decode.decoder import Decoder
from .identify.choice import ReadOptions
from .identify.roles import BandRole
from .scales import SCALE_NAMES, describe_scale
from .schema import Schema
from .storage.bands import Band
from .storage.grid import Georeferencing, Grid
from .storage.paths import some
from .storage.versions import Versions

_NO_VERSIONS = Versions()
_MOST_LOOKS = 1e9  # above it, a value is fill


@dataclass(frozen=True, eq=False, repr=False)
class Product:
    """A SAR product on disk, read by window. Threads can share it.

    Attributes
    ----------
    name : the path it was opened by.
    format : the name of its format.
    files : every file that it is read from.
    grid : its size and its place.
    schema : what it holds; `kind`, `basis`, `channels` and the like are shortcuts to it.
    decoder : what `read` reads with.
    looks : the looks that the product states, or None. They count correlated samples, so they are not the ENL.
    metadata : the `MULOG_*` items of one of our own outputs.
    pass_through : bands that are not filtered, such as `angle`, by their position among an output's bands.
    notes : facts for the log.
    warnings : what had to be assumed, each with the setting that overrides it.
    band_roles : each band's number, name, role and scale, and the reason for them.
    doubt : why it should not be despeckled, if no band can be radar with speckle. It may still be a truth.
    options : the settings that it was read with.
    uncalibrated : why its dB would not be backscatter, with the remedy, if it holds a mission's digital numbers.
    interferogram : what came with the phase, if it is an interferogram as it was delivered.
    dimap_header : its .dim file, if it is one BEAM-DIMAP product.
    scale_in_doubt : whether one of the `warnings` says that the scale of a band may be wrong.
    versions : those of its files when it was opened. `versions.check()` raises `InputError` if one has changed.
    """

    name: str
    format: str
    files: tuple[str, ...]
    grid: Grid
    schema: Schema
    decoder: Decoder
    looks: float | None
    metadata: dict[str, str]
    pass_through: dict[int, Band]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    band_roles: tuple[BandRole, ...] = ()
    doubt: str = ""
    options: ReadOptions | None = None
    uncalibrated: str = ""
    interferogram: Interferogram | None = None
    dimap_header: str = ""
    scale_in_doubt: bool = False
    versions: Versions = _NO_VERSIONS
    unit: ClassVar[float] = 1.0

    @property
    def meaning(self) -> Schema:
        """`schema`, by its name in release 1.0.0."""
        return self.schema

    @property
    def field(self) -> Decoder:
        """`decoder`, by its name in release 1.0.0."""
        return self.decoder

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.grid.shape

    @property
    def georeferencing(self) -> Georeferencing:
        """Its transform or GCPs, its coordinate system and its RPCs."""
        return self.grid.georeferencing

    @property
    def layout(self) -> Layout:
        """The number of channels D, and whether the planes hold their cross terms."""
        return self.schema.layout

    @property
    def kind(self) -> str:
        """One of "intensity", "polarimetric" and "interferometric"."""
        return self.schema.kind

    @property
    def basis(self) -> str | None:
        """One of `BASES`, "stack" for one channel per pass, or None for intensities."""
        return self.schema.basis

    @property
    def channels(self) -> tuple[str, ...]:
        """A name for each intensity, or for each element of the matrix's diagonal."""
        return self.schema.channels

    @property
    def passes(self) -> int:
        """How many acquisitions have their phases in the matrix; 1 for intensities."""
        return len(self.schema.passes)

    @property
    def band_names(self) -> list[str]:
        """A name for each plane."""
        return self.schema.band_names

    @property
    def scale(self) -> str:
        """How the first band is stored, and will be in an output. Planes are always linear."""
        return self.schema.scales[0] if self.schema.scales else "intensity"

    @property
    def single_look(self) -> bool:
        """Whether its pixels are complex samples."""
        return not self.decoder.terms or all(term.part == "modulus" for term in self.decoder.terms)

    @property
    def read_complex(self) -> Callable[[Window], np.ndarray] | None:
        """For a `single_look` product, the function that reads a window as complex `(channels, rows, columns)`."""
        return self.decoder.read_complex if self.single_look else None

    @property
    def acquisition(self) -> dict[str, str]:
        """The metadata that date the product or name its sensor, as far as all its bands agree on them."""
        first, *others = self.decoder.bands
        return {
            key: text for key, text in first.acquisition.items() if all(o.acquisition.get(key) == text for o in others)
        }

    @property
    def calibration(self) -> str:
        """The backscatter that it is known to give, such as "sigma0"; else "none"."""
        return self.schema.calibration or "none"

    @property
    def thermal_noise(self) -> tuple[LookupTable | None, ...]:
        """For each power of a product that was calibrated on reading, the noise that it includes, if that is stated.

        `read` keeps this noise, as the samples do. Despeckling subtracts it.
        """
        tables = tuple(band.radiometry.thermal_noise if band.radiometry else None for band in self.decoder.bands)
        return tables if any(tables) and self.decoder.mix is None and len(tables) == self.layout.size else ()

    @property
    def radar_grid(self) -> RadarGrid | None:
        """When and at what range each pixel was seen: for a Sentinel-1 GRD, stripmap SLC or joined SLC; else None.

        The annotation is read on first use, and raises `InputError` if it is missing or damaged.
        """
        read_grid = self.decoder.bands[0].radar_grid
        return read_grid() if read_grid else None

    def read(self, window: Window) -> np.ndarray:
        """Read `window` as new float32 `(planes, rows, columns)`, in linear power, NaN where there is no data.

        There is one plane per intensity, or D² for a matrix: its upper triangle row by row, as in `band_names`.
        """
        self._check_window(window)
        return self.decoder.read(window)

    def relative_looks(self, window: Window) -> np.ndarray | None:
        """The product's own layer of looks in `window`, or None if it has none. Any thread may call it.

        The values are float32 `(rows, columns)`, and NaN where unknown. They count the samples averaged into each
        pixel, so they are only proportional to the ENL. The layers of several dates are averaged.
        """
        self._check_window(window)
        layers = {band.looks_layer.file: band.looks_layer for band in self.decoder.bands if band.looks_layer}
        stored = (layer.read_plain(window) for layer in layers.values())
        return mean_of(np.where((looks > 0) & (looks < _MOST_LOOKS), looks, np.float32(np.nan)) for looks in stored)

    def _check_window(self, window: Window) -> None:
        if window.clipped(self.shape) != window or min(window.shape) < 1:
            raise InputError(f"{window} is not inside {self.name}, which has {self.grid}.")

    def array(self) -> np.ndarray:
        """The whole field: `(rows, columns)`, `(rows, columns, bands)` or Hermitian `(rows, columns, D, D)`."""
        planes = self.read(Window.whole(self.shape))
        if self.layout.cross_terms:
            return unpack(planes)
        return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, -1)

    def in_basis(self, basis: str) -> Product:
        """The same product in another of `BASES`. Four complex channels can give any basis of one pass."""
        if basis == self.basis:
            return self
        if self.basis is None:
            raise InputError(f"{self.name} holds intensities, which have no basis. Leave the basis on auto.")
        warnings = self.warnings
        if self.basis == "C2" and self.channels != ("HH", "VV"):
            if self.channels != Schema.matrix("C2", 2).channels:
                raise InputError(f"{self.name} holds {' and '.join(self.channels)}, which only make a C2 matrix.")
            warnings += (f"{self.name} does not name its channels. {basis} only has a meaning if they are HH and VV.",)
        mix = self.decoder.mix
        four_channels = self.basis != STACK and mix is not None and mix.shape[1] == 4 and not self.decoder.terms
        try:
            change = basis_matrix("C4" if four_channels else self.basis, basis)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        size = size_of(basis)
        decoder = replace(self.decoder, mix=change if four_channels or mix is None else change @ mix)
        schema = Schema.matrix(basis, size, ("HH", "VV") if basis == "C2" else ())
        schema = replace(schema, calibration=self.schema.calibration)
        extras = dict(enumerate(self.pass_through.values(), size**2))
        decoder = replace(decoder, layout=schema.layout)
        return replace(self, schema=schema, decoder=decoder, pass_through=extras, warnings=warnings)

    def describe(self) -> list[str]:
        """Describe the product and each of its bands, as lines for a log. `warnings` are not among them."""
        channels = some(list(self.channels), 16)
        if self.basis is None:
            scales = " and ".join(dict.fromkeys(map(describe_scale, self.schema.scales, self.schema.db_scalings)))
            holds = [f"Holds: {len(self.channels)} intensity band(s): {channels}", f"Scale: {scales}"]
        elif self.interferogram:
            holds = [f"Holds: {self.interferogram}"]
        else:
            matrix = f"stack of {len(self.channels)}" if self.basis == STACK else f"{self.basis} matrix"
            holds = [f"Holds: {self.kind} {matrix}, channels {channels}", "Scale: intensity (linear power)"]
        lines = [f"Product: {self.name}", f"Format: {self.format}", f"Grid: {self.grid}", *holds]
        lines.append(f"Stated looks: {self.looks:g}" if self.looks else "Stated looks: none")
        if self.pass_through:
            lines.append(f"Passed through unchanged: {some([band.name for band in self.pass_through.values()])}")
        return [*lines, *self._describe_bands(), *self.notes]

    def _describe_bands(self) -> list[str]:
        """A line for each band, or for each set of bands that were judged alike."""
        alike: dict[tuple[str, ...], list[BandRole]] = {}
        for band in self.band_roles:
            alike.setdefault((band.role, SCALE_NAMES.get(band.scale, band.scale), band.reason), []).append(band)
        return [
            f"Band{'s' * (len(bands) > 1)} {_numbers(bands)} ({some([band.name for band in bands], 4)}): "
            f"{role}{f', {scale}' if scale else ''}: {reason}."
            for (role, scale, reason), bands in alike.items()
        ]

    def close(self) -> None:
        """Let go of the files, which Windows otherwise keeps locked. A later read opens them again."""
        for band in (*self.decoder.bands, *self.pass_through.values()):
            band.close()

    def __repr__(self) -> str:
        return f"<Product {self.name!r}: {self.basis or self.kind}, {self.shape[0]} rows, {self.shape[1]} columns>"


def _numbers(bands: list[BandRole]) -> str:
    """Their numbers as the choice of bands takes them, such as 1-3,5."""
    runs = [list(run) for _, run in groupby(enumerate(band.number for band in bands), lambda pair: pair[1] - pair[0])]
    return ",".join(f"{run[0][1]}-{run[-1][1]}" if len(run) > 1 else str(run[0][1]) for run in runs)
