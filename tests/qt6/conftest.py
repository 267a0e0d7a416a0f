import sys

import pytest

from qgis_4 import ERRORS


@pytest.fixture(autouse=True)
def no_error_in_a_slot(monkeypatch):
    """PyQt hands an error in a slot or a paint event to `sys.excepthook`, and aborts if there is none."""
    ERRORS.clear()
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, traceback: ERRORS.append(error))
    yield
    if ERRORS:
        raise ERRORS[0]
