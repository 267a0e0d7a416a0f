"""The interface through which a job logs, reports progress and is cancelled."""

from __future__ import annotations

from .errors import Cancelled


class Feedback:
    """Receives a job's log and progress, and can cancel it.

    This base class is silent and never cancels. Subclasses must accept calls from any thread.
    """

    def info(self, message: str) -> None:
        """Log a fact."""

    def warn(self, message: str) -> None:
        """Log something that the user should check."""

    def progress(self, fraction: float) -> None:
        """Report the share of the job that is done, from 0 to 1."""

    def is_cancelled(self) -> bool:
        """Whether the job should stop."""
        return False

    def check_cancelled(self) -> None:
        """Raise `Cancelled` if the job should stop."""
        if self.is_cancelled():
            raise Cancelled("Cancelled.")
