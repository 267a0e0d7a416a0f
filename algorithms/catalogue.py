"""Every algorithm of the provider."""

from .classify import Classify
from .comparedenoisers import CompareDenoisers
from .covariance import Covariance
from .decompose import Decompose
from .despeckle import Despeckle
from .estimatelooks import EstimateLooks
from .intensity import Intensity
from .interferometric import Interferometric
from .pauli import Pauli
from .polarimetric import Polarimetric
from .prepare import Prepare
from .profile import Profile
from .quality import Quality
from .simulate import Simulate
from .timeseries import TimeSeries

ALGORITHMS = (
    Despeckle,
    Intensity,
    Polarimetric,
    Interferometric,
    TimeSeries,
    Prepare,
    Covariance,
    Pauli,
    Decompose,
    Classify,
    Profile,
    EstimateLooks,
    Simulate,
    Quality,
    CompareDenoisers,
)
