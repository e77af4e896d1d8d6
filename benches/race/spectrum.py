"""The spectra of the race, and the quadrature nodes that its peers share."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

Array = NDArray[np.float64]

K, P = np.loadtxt(Path(__file__).resolve().parents[2] / "reference/data/planck15_linear.dat").T
LN_P = CubicSpline(np.log(K), np.log(P))
RANDOM = np.random.default_rng(0)

# The cheapest settings found at which the panels hold 1e-8: the nodes in a panel and the radians
# that they follow, and the spans in ln k that follow the source, with smoothing and without.
PANEL_NODES, PANEL_RADIANS = 64, 180
SMOOTHED_SPANS, SPANS = 30, 40
# Past this kσ, smoothing leaves less than the tolerance.
SMOOTHED_END = 4.8


def draw() -> Array:
    """A sampler's next spectrum: amplitude, tilt and the acoustic scale all move."""
    amplitude, tilt, shift = RANDOM.uniform(-1, 1, 3) * [0.2, 0.03, 0.03]
    return np.asarray(np.exp(LN_P(np.log(K) + shift) + amplitude + tilt * np.log(K)))


class Nodes:
    """Gauss-Legendre panels for waves up to this frequency."""

    def __init__(self, frequency: float, smooth: float) -> None:
        top, spans = (SMOOTHED_END / smooth, SMOOTHED_SPANS) if smooth else (K[-1], SPANS)
        cuts = [
            np.linspace(a, b, int((b - a) * frequency / PANEL_RADIANS) + 2)[:-1]
            for a, b in pairwise(np.geomspace(K[0], top, spans))
        ]
        edges = np.append(np.concatenate(cuts), top)
        x, w = np.polynomial.legendre.leggauss(PANEL_NODES)
        half = np.diff(edges)[:, None] / 2
        self.k: Array = (edges[:-1, None] + half * (1 + x)).ravel()
        self.log_k, self.damping = np.log(self.k), np.exp(-((self.k * smooth) ** 2))
        self.measure: Array = (half * w).ravel() * self.k**2 / (2 * np.pi**2)

    def source(self, p: Array) -> Array:
        """The smoothed P at the nodes, for each spectrum in `p`."""
        spline = CubicSpline(np.log(K), np.log(p), axis=-1)
        return np.asarray(np.exp(spline(self.log_k)) * self.damping)

    def weights(self, p: Array) -> Array:
        """w(k) dk at the nodes."""
        return self.measure * self.source(p)
