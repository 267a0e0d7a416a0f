"""How GDAL is called for a remote file: with time limits, tried again if it fails, and with the user's own options.

Options are set for one thread and one call, so other plugins in QGIS never see them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import TypeVar

import numpy as np

from ....errors import MulogError
from ..gdal_access import Dataset, bindings, option_for_thread, quieten_hdf5
from . import addresses, waiting

RETRIES, FIRST_PAUSE_SECONDS = 4, 1.0  # each pause is twice the last

# Each holds only if the user has not set it. GDAL's own quick retries bridge single failures within a large read.
_DEFAULTS = {
    "GDAL_HTTP_MAX_RETRY": "2",
    "GDAL_HTTP_RETRY_DELAY": "0.2",
    "GDAL_HTTP_CONNECTTIMEOUT": "20",
    "GDAL_HTTP_LOW_SPEED_TIME": "30",
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # folders are listed once, by us
}
# Before version 3.8, GDAL cannot list the options that are set.
_USUAL_OPTIONS = (
    *_DEFAULTS, "GDAL_HTTP_TIMEOUT", "GDAL_HTTP_HEADERS", "GDAL_HTTP_HEADER_FILE", "GDAL_HTTP_USERPWD",
    "GDAL_HTTP_COOKIEFILE", "GDAL_HTTP_COOKIEJAR", "GDAL_HTTP_PROXY", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN", "AWS_NO_SIGN_REQUEST", "AWS_PROFILE", "AWS_REGION", "AWS_REQUEST_PAYER", "AWS_S3_ENDPOINT",
    "AWS_HTTPS", "AWS_VIRTUAL_HOSTING", "GS_NO_SIGN_REQUEST", "AZURE_STORAGE_ACCOUNT", "AZURE_STORAGE_SAS_TOKEN",
)  # fmt: skip
_PASSING = re.compile(r"CURL error(?!.*(certificate|URL))|code: (0|408|429|5\d\d)\b|Slow ?Down|request rate|try again")

Result = TypeVar("Result")

_thread_options: dict[str, dict[str, str]] = {}  # by server: those of the thread that last opened a file there


class ServerError(MulogError):
    """A server does not deliver a file. The same job may well succeed later, so its finished tiles are kept."""

    cause = ""

    @classmethod
    def of(cls, file: str, cause: str, remedy: str = "Check the address and the connection") -> ServerError:
        """The error for a `file` that was not delivered."""
        name, cause = addresses.shown(file), cause.rstrip(".")
        error = cls(f"The server does not deliver {name}: {cause}. {remedy}, then run the same job again.")
        error.cause = cause
        return error


class Failed(Exception):
    """A request failed in a way that may pass. The text is the cause."""


def may_pass(cause: str) -> bool:
    """Whether GDAL's message tells of a fault of the line or of the server, and not of a refusal."""
    return bool(_PASSING.search(cause))


def note_options(file: str, given: Mapping[str, str]) -> None:
    """Keep for the file's server the `given` options, and those that `gdal.config_options` set for this thread."""
    gdal = bindings().gdal
    keys = gdal.GetConfigOptions() if hasattr(gdal, "GetConfigOptions") else _USUAL_OPTIONS
    own = {key: text for key in keys if (text := gdal.GetThreadLocalConfigOption(key, None)) is not None}
    if not waiting.is_aside():
        _thread_options[addresses.root_of(file)] = {**own, **given}


def _options_of_opener(file: str) -> dict[str, str]:
    """The source of a local VRT has those that the last such VRT was opened with."""
    return _thread_options.get(addresses.root_of(file), _thread_options.get("", {}))


def users_option(file: str, key: str) -> str | None:
    """One of GDAL's options as the user has set it for this file, if at all."""
    gdal = bindings().gdal
    with option_for_thread(key, _options_of_opener(file).get(key)):
        return gdal.GetPathSpecificOption(addresses.revealed(file), key, gdal.GetConfigOption(key))


def requesting(file: str, function: Callable[[], Result]) -> Result:
    """Call `function`, which asks the server of `file` for something, so that Cancel can end the wait."""
    if waiting.is_aside():
        waiting.pause(0)
        return function()

    errors = np.geterr()

    def with_options() -> Result:
        if file.lower().endswith((".nc", ".nc4", ".h5", ".hdf5", ".vrt", ".zip")):
            quieten_hdf5()
        options = {key: text for key, text in _DEFAULTS.items() if users_option(file, key) is None}
        if users_option(file, "GDAL_HTTP_TIMEOUT"):
            options.pop("GDAL_HTTP_LOW_SPEED_TIME", None)
        with ExitStack() as stack, np.errstate(**errors):
            for key, text in {**options, **_options_of_opener(file)}.items():
                stack.enter_context(option_for_thread(key, text))
            return function()

    return with_options() if Dataset.is_locked_here() else waiting.aside(with_options)


def pauses(file: str, most: int = RETRIES) -> Iterator[float]:
    """The seconds to wait before each further try."""
    count, first = most, FIRST_PAUSE_SECONDS
    with suppress(ValueError):
        count = min(most, int(users_option(file, "GDAL_HTTP_MAX_RETRY") or most))
        first = float(users_option(file, "GDAL_HTTP_RETRY_DELAY") or first)
    return (first * 2**number for number in range(count))


def retried(file: str, function: Callable[[], Result], most: int = RETRIES) -> Result:
    """As `requesting`, and again after a pause if `function` raises `Failed`, at `most` so many more times."""

    def run() -> Result:
        for seconds in pauses(file, most):
            with suppress(Failed):
                return function()
            waiting.pause(seconds)
        try:
            return function()
        except Failed as failure:
            raise ServerError.of(file, str(failure)) from None

    return requesting(file, run)
