"""Tables of integrals of products of spherical Bessel functions, to a guaranteed tolerance.

    f(r₁ … r_N) = ∫ k²dk/(2π²) kⁿ [P(k) exp(-k²σ²)]^p  j_ℓ₁(k r₁) … j_ℓN(k r_N)

`integrate` makes one table, and a `Plan` makes one for each new spectrum. `Bins` averages a factor
over shells. `read_table` reads k and P from a file.

`correlation` gives the multipoles of the correlation function, and a `CorrelationPlan` gives them
for each new spectrum.

`covariance`, `covariance3`, `covariance3_anisotropic` and `covariance4` give the Gaussian
covariances of correlation functions, and a `Layout` lists their modes and bins. `disconnected4` is
the four-point function's Gaussian mean.

`angular_spectra` gives angular power spectra with no Limber approximation, for tracers that are
sums of `Term`s, and an `AngularPlan` gives them for each new spectrum. A `Background` makes the
usual tracers from n(z). `angular` is the short form for kernels on common distances.

`angular_correlation` turns angular spectra into correlation functions on the curved sky, as an
`AngularCorrelationPlan` does in a sampler. `angular_correlation_covariance` is their covariance.

`besselrot.jax.wrap` makes a plan a function for JAX, which is imported only then.
"""

import importlib as _importlib
import typing as _typing

from ._angular import angular, angular_spectra
from ._angular_plan import AngularPlan
from ._background import Background
from ._correlation import CorrelationPlan, correlation
from ._covariance import CovariancePlan, covariance
from ._errors import (
    DivergenceError,
    FallbackWarning,
    InputError,
    InterpolationWarning,
    PrecisionWarning,
    TableWarning,
    TailWarning,
    ToleranceError,
    UnitWarning,
)
from ._four_point import covariance4, disconnected4, disconnected4_modes
from ._grids import Bins
from ._layout import Layout
from ._native import __version__
from ._plan import Plan, integrate
from ._sky import AngularCorrelationPlan, angular_correlation, angular_correlation_covariance
from ._table import read_table
from ._term import Term
from ._three_point import covariance3, covariance3_anisotropic
from ._units import one_unit as _one_unit

__all__ = [
    "AngularCorrelationPlan",
    "AngularPlan",
    "Background",
    "Bins",
    "CorrelationPlan",
    "CovariancePlan",
    "DivergenceError",
    "FallbackWarning",
    "InputError",
    "InterpolationWarning",
    "Layout",
    "Plan",
    "PrecisionWarning",
    "TableWarning",
    "TailWarning",
    "Term",
    "ToleranceError",
    "UnitWarning",
    "__version__",
    "angular",
    "angular_correlation",
    "angular_correlation_covariance",
    "angular_spectra",
    "correlation",
    "covariance",
    "covariance3",
    "covariance3_anisotropic",
    "covariance4",
    "disconnected4",
    "disconnected4_modes",
    "integrate",
    "read_table",
]


if not _typing.TYPE_CHECKING:
    # Every function and class refuses units that contradict each other.
    globals().update({name: _one_unit(globals()[name]) for name in __all__ if name[0] != "_"})

    def __getattr__(name: str) -> object:
        if name == "jax":
            return _importlib.import_module(".jax", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
