"""What all writers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np

from ...fields.windows import Window

REMEDY = "Check that the disk has room and that you may write to that folder."

AnyWriter = TypeVar("AnyWriter", bound="Writer")


class Writer(ABC):
    """Writes one output by window. As a context manager, it completes the output unless the block raises."""

    @abstractmethod
    def write(self, window: Window, planes: np.ndarray) -> None:
        """Write `(bands, rows, columns)` at `window` of the output. Each pixel is written at most once."""

    @abstractmethod
    def close(self) -> None:
        """Complete the output. Pixels that were never written are no data."""

    @abstractmethod
    def abandon(self) -> None:
        """Close the files, whatever their state. It never raises."""

    def __enter__(self: AnyWriter) -> AnyWriter:
        return self

    def __exit__(self, raised: type[BaseException] | None, *_: object) -> None:
        try:
            if raised is None:
                self.close()
        finally:
            self.abandon()
