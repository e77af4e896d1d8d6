from collections.abc import Mapping, Sequence
from typing import final

from typing_extensions import Self

from ._arguments import Array
from ._covariance import Others, Setting
from ._errors import Doubt

__version__: str
TOL: float
ANGULAR_TOL: float
COVARIANCE3_TOL: float
SKY_TOL: float

@final
class Grid:
    def __new__(cls, radii: Array, binned: bool) -> Self: ...

@final
class Plan:
    def __new__(
        cls,
        k: Array,
        weighting: Mapping[str, object],
        kinds: tuple[Sequence[tuple[float, Sequence[tuple[int, int]]]], bool, bool],
        grids: Sequence[Grid],
        tol: float | None,
        fiducial: Array | None,
    ) -> Self: ...
    @property
    def shape(self) -> list[int]: ...
    def check(self) -> None: ...
    def execute(
        self, p: Array, threads: int, explain: bool, out: Array | None
    ) -> tuple[Array, list[Doubt], str | None]: ...
    def covers(self, p: Array, threads: int) -> list[bool]: ...
    def jvp(self, p: Array, dp: Array, threads: int) -> Array: ...
    def vjp(self, p: Array, weights: Array, threads: int) -> Array: ...
    def matrix(self, threads: int) -> Array: ...
    def verify(self, p: Array, values: Array, count: int | None, threads: int) -> str: ...
    def plot(self, values: Array, name: str) -> bytes: ...

def check_memory(bytes: float, what: str) -> None: ...
def read_table(
    path: str, columns: Sequence[str], k_column: str | None, k_file: str | None
) -> tuple[Array, Array, list[str]]: ...

@final
class Spectra:
    def __new__(cls, k: Array, p: Array, smooth: float, tails: str, interpolation: str) -> Self: ...

def correlation(
    poles: Spectra, ell: Sequence[int], grid: Grid, tol: float, settings: tuple[int, str | None]
) -> tuple[Array, list[Doubt], bytes | None]: ...

@final
class CorrelationPlan:
    def __new__(
        cls, like: Spectra, ell: Sequence[int], grid: Grid, tol: float, threads: int
    ) -> Self: ...
    def execute_plain(self, poles: object) -> tuple[Array, list[Doubt]] | None: ...
    def execute(self, poles: Array) -> tuple[Array, list[Doubt]]: ...
    def jvp(self, poles: Array, dp: Array) -> Array: ...
    def vjp(self, poles: Array, weights: Array) -> Array: ...
    def matrix(self) -> Array: ...
    def plot(self, values: Array, name: str) -> bytes: ...

@final
class CovariancePlan:
    def __new__(
        cls,
        k: Array,
        grid: Grid,
        weighting: Mapping[str, object],
        options: Mapping[str, object],
        fiducial: Array | None,
    ) -> Self: ...
    def covers(self, p: Array, setting: Setting) -> bool: ...
    def execute(
        self, p: Array, setting: Setting, settings: tuple[int, str | None]
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def jvp(
        self, p: Array, setting: Setting, dp: Array, others: Others, threads: int
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def vjp(
        self, p: Array, setting: Setting, weights: Array, in_shares: bool, threads: int
    ) -> tuple[Array, Others]: ...

@final
class SkySpectra:
    def __new__(cls, ell: Array, cl: Array, tails: str, interpolation: str) -> Self: ...
    def correlation(
        self, arcmin: Grid, spin: tuple[int, int], tol: float, settings: tuple[int, str | None]
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def correlations(
        self, arcmin: Grid, spins: Sequence[int], tol: float, settings: tuple[int, str | None]
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def covariance(
        self,
        arcmin: Grid,
        survey: tuple[Sequence[int], Sequence[float], float],
        tol: float,
        settings: tuple[int, str | None],
    ) -> tuple[Array, list[Doubt], bytes | None]: ...

@final
class AngularCorrelationPlan:
    def __new__(
        cls, like: SkySpectra, arcmin: Grid, spin: tuple[int, int], tol: float, threads: int
    ) -> Self: ...
    def execute(
        self, spectra: SkySpectra, settings: tuple[int, str | None]
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def matrix(self) -> Array: ...

@final
class Layout:
    @staticmethod
    def covariance3(ell: Sequence[int], bins: Grid) -> Layout: ...
    @staticmethod
    def covariance3_anisotropic(ell_max: int, bins: Grid) -> Layout: ...
    @staticmethod
    def covariance4(ell_max: int, bins: Grid) -> Layout: ...
    @property
    def modes(self) -> list[list[int]]: ...
    @property
    def configurations(self) -> list[list[int]]: ...
    @property
    def rows(self) -> list[list[int]]: ...
    @property
    def shape(self) -> list[int]: ...

def covariance3(
    spectra: Spectra,
    ell: Sequence[int],
    bins: Grid,
    sample: tuple[float, float, float],
    tol: float,
    settings: tuple[int, str | None],
) -> tuple[Array, list[Doubt], bytes | None]: ...
def covariance3_anisotropic(
    spectra: Spectra,
    ell_max: int,
    bins: Grid,
    sample: tuple[float, float, float, float],
    tol: float,
    settings: tuple[int, str | None],
) -> tuple[Array, list[Doubt], bytes | None]: ...
def covariance4(
    spectra: Spectra,
    ell_max: int,
    bins: Grid,
    sample: tuple[float, float, float],
    tol: float,
    settings: tuple[int, str | None],
) -> tuple[Array, list[Doubt], bytes | None]: ...
def disconnected4(
    spectra: Spectra,
    ell_max: int,
    bins: Grid,
    bias: float,
    tol: float,
    settings: tuple[int, str | None],
) -> tuple[Array, list[Doubt], bytes | None]: ...
def disconnected4_modes(ell_max: int) -> list[list[int]]: ...
def angular(
    spectra: Spectra,
    ell: Sequence[int],
    chi: Array,
    kernels: Array,
    spins: Sequence[int],
    tol: float,
    settings: tuple[int, str | None],
) -> tuple[Array, list[Doubt], bytes | None]: ...

@final
class Term:
    def __new__(
        cls,
        chi: Array,
        values: Array,
        is_shell: bool,
        derivative: int,
        spin: int,
        k_power: float,
        convergence: bool,
    ) -> Self: ...
    def with_transfer(self, transfer: Array) -> Term: ...
    def rows(self) -> tuple[Array, Array]: ...
    def sample(self, chi: Array) -> Array: ...

@final
class Background:
    def __new__(
        cls,
        z: Array,
        chi: Array,
        growth_rate: Array | None,
        growth: Array | None,
        omega_m: float | None,
        hubble_distance: float,
    ) -> Self: ...
    def distance(self, z: Array) -> Array: ...
    def number_counts(
        self,
        galaxies: tuple[Array, Array, bool, float],
        bias: Array,
        distortion: bool,
        slope: Array | None,
    ) -> list[Term]: ...
    def shear(self, galaxies: tuple[Array, Array, bool, float]) -> list[Term]: ...
    def alignment(
        self, galaxies: tuple[Array, Array, bool, float], amplitude: Array
    ) -> list[Term]: ...
    def cmb_lensing(self, source: float, z_max: float | None) -> list[Term]: ...

@final
class AngularPlan:
    def __new__(
        cls,
        ell: Sequence[int],
        tracers: Sequence[Sequence[Term]],
        chi: Array | None,
        interpolation: str,
        tol: float,
    ) -> Self: ...
    def with_fiducial(self, spectra: Spectra, threads: int) -> AngularPlan: ...
    def values(self) -> list[Array]: ...
    def with_values(self, values: Sequence[Array]) -> AngularPlan: ...
    def moved(
        self, tracers: Sequence[Sequence[Term]], chi: Array | None, interpolation: str
    ) -> AngularPlan: ...
    def execute(
        self, spectra: Spectra, settings: tuple[int, str | None]
    ) -> tuple[Array, list[Doubt], bytes | None]: ...
    def covers(self, spectra: Spectra, threads: int) -> bool: ...
    def jvp(self, spectra: Spectra, dp: Array, dvalues: Sequence[Array], threads: int) -> Array: ...
    def vjp(
        self, spectra: Spectra, weights: Array, with_values: bool, threads: int
    ) -> tuple[Array, list[Array]]: ...
