"""How a long job talks to whoever started it."""

from __future__ import annotations

from .errors import Cancelled


class Feedback:
    """Silent and never cancelled. Subclasses must accept calls from any thread."""

    def info(self, message: str) -> None:
        """A fact for the log."""

    def warn(self, message: str) -> None:
        """Something the user should check."""

    def progress(self, fraction: float) -> None:
        """The share of the job that is done, from 0 to 1."""

    def is_cancelled(self) -> bool:
        return False

    def check_cancelled(self) -> None:
        if self.is_cancelled():
            raise Cancelled("Cancelled.")
