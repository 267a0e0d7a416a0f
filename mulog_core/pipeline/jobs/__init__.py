"""The tools. A CLI command and a Processing algorithm each build one job, then call its `check` or `run`."""

from ..output.outputs import DisplayBand, Written
from .base import Job, Result
from .classify import Classify
from .compare import CompareDenoisers
from .covariance import Covariance
from .decompose import Decompose
from .despeckle import Despeckle
from .looks import EstimateLooks
from .pauli import Pauli
from .prepare import Prepare
from .profile import Profile
from .quality import Quality
from .series import DespeckleSeries
from .simulate import Simulate

__all__ = [
    "Classify",
    "CompareDenoisers",
    "Covariance",
    "Decompose",
    "Despeckle",
    "DespeckleSeries",
    "DisplayBand",
    "EstimateLooks",
    "Job",
    "Pauli",
    "Prepare",
    "Profile",
    "Quality",
    "Result",
    "Simulate",
    "Written",
]
