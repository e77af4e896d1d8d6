"""The Arb oracle: its balls hold closed forms, however few bits it is given, and it refuses."""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from flint import acb, arb, ctx

sys.path.insert(0, str(Path(__file__).parents[3] / "reference/arb/python"))

from besselrot_arb.kernel import Kernel
from besselrot_arb.request import Factor, Request, Unproved
from besselrot_arb.table import Attempt, prove

K = [0.25, 0.5, 1.0, 2.0, 4.0]


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(400):
        yield


def point(order, r, derivative=0):
    return Factor(order, derivative, ((r, r),))


def request(*factors, p=(1.0,) * 5, k_power=0.0, smooth=0.0, cylindrical=False, tails=True):
    return Request(K, list(p), tails, tails, k_power, 1, smooth, cylindrical, list(factors), 25)


def assert_proved(asked, exact):
    """Few bits and much precision leave only the bounds on truncation to hold the value."""
    (value,) = prove(asked)
    assert value.overlaps(exact) and value.rad() < 1e-25 * abs(exact)
    for bits in 8, 20, 40:
        (rough,) = Attempt(asked, bits).values()
        assert rough.is_finite() and rough.overlaps(exact)


@pytest.mark.parametrize("cylindrical", [False, True])
@pytest.mark.parametrize(("order", "a", "b"), [(0, 1.0, 3.0), (7, 2.0, 2.0), (30, 0.5, 21.0)])
def test_a_gaussian_however_far_below_its_scale(cylindrical, order, a, b):
    x = arb(a) * b / 2
    exact = (-(arb(a) ** 2 + arb(b) ** 2) / 4).exp() / (4 * arb.pi())
    exact *= x.bessel_i(order) if cylindrical else x.bessel_i(order + 0.5) / (8 * x).sqrt()
    assert_proved(
        request(point(order, a), point(order, b), smooth=1, cylindrical=cylindrical), exact
    )


@pytest.mark.parametrize("cylindrical", [False, True])
@pytest.mark.parametrize(("order", "a", "b"), [(1, 2.0, 5.0), (4, 3.0, 3.0), (12, 1.0, 1.5)])
def test_a_power_law_whose_slope_is_whole_but_not_known_exactly(cylindrical, order, a, b):
    ratio = (arb(a) / b) ** order
    exact = ratio / (4 * arb.pi() * (order if cylindrical else b * (2 * order + 1)))
    for sign in 1, -1:
        p = [sign / k**2 for k in K]
        factors = point(order, a), point(order, b)
        assert_proved(request(*factors, p=p, cylindrical=cylindrical), sign * exact)


@pytest.mark.parametrize(("cylindrical", "order"), [(False, 0), (False, 3), (True, 0), (True, 4)])
@pytest.mark.parametrize("lo", [0.0, 2.0])
def test_white_noise_in_a_bin_is_one_over_its_volume(cylindrical, order, lo):
    shell = Factor(order, 0, ((lo, 3.0),))
    volume = arb.pi() * (9 - lo**2) if cylindrical else 4 * arb.pi() * (27 - lo**3) / 3
    assert_proved(request(shell, shell, cylindrical=cylindrical), 1 / volume)


def test_a_growing_tail_has_its_abel_value_and_derivatives_follow():
    # ∫ k³ j₀(kr) dk = −2/r⁴, and each derivative in r brings one more k.
    for derivative, numerator in enumerate([-2, 8, -40]):
        exact = numerator / arb(3) ** (4 + derivative) / (2 * arb.pi() ** 2)
        assert_proved(request(point(0, 3.0, derivative), k_power=1 + derivative), exact)


def test_a_signed_cubic_between_hard_edges_is_its_own_spline():
    def cubic(k, _=None):
        t = k.log() / arb(2).log()
        return t**3 - 2 * t + 0.5

    def integrand(k, _):
        return k * cubic(k) * (9 * k).sin() / 9 / (2 * arb.pi() ** 2)

    with ctx.workprec(130):
        exact = acb.integral(integrand, K[0], K[-1]).real
    p = [t**3 - 2 * t + 0.5 for t in range(-2, 3)]
    assert_proved(request(point(0, 9.0), point(0, 0.0), p=p, tails=False), exact)


@pytest.mark.parametrize("bits", [6, 100])
@pytest.mark.parametrize("order", [0, 1, 9])
def test_both_expansions_hold_arbs_own_bessel_function(order, bits):
    kernel = Kernel(point(order, 1.0), 2, bits)
    xs = [arb(kernel.start) * share for share in (0.01, 0.999, 1.001, 3)]
    for x, value in zip(xs, kernel.values(xs), strict=True):
        assert value.overlaps(x.bessel_j(order)) and value.rad() < 2.0**-bits


def test_a_value_that_is_zero_is_bounded_below_every_double():
    assert prove(request(point(2, 0.0)))[0].is_zero()
    (value,) = prove(request(point(0, 1.0), point(0, 2.0)))
    assert value.contains(0) and value.rad() < arb("1e-330")


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (request(point(0, 1.0), k_power=-3), "diverges at k = 0"),
        (request(point(1, 2.0), point(1, 2.0)), "diverges at k = ∞"),
        (request(point(0, 0.0)), "diverges at k = ∞"),
        (request(point(0, 1e12), tails=False), "minutes"),
        (request(point(0, 1.0), smooth=1e-12), "minutes"),
    ],
)
def test_what_cannot_be_proved_is_refused(asked, cause):
    with pytest.raises(Unproved, match=cause):
        prove(asked)


def truth(**changes):
    asked = {"k": K, "p": [1.0] * 5, "ell": [2, 2], "r": [[1, 2], [1, 2]], "bins": [True, True]}
    asked |= {"k_power": 0, "source_power": 1, "smooth": 0, "tails": "power-law"} | changes
    command = ["xtask", "truth", "--by", "arb", "--python", sys.executable]
    return subprocess.run(command, input=json.dumps(asked), capture_output=True, text=True)


def test_the_command_gives_doubles_within_their_bounds_and_all_the_digits():
    reply, exact = json.loads(truth().stdout), 3 / (28 * arb.pi())
    assert abs(arb(reply["decimals"][0]) / exact - 1) < 1e-25
    error = abs(Fraction(reply["decimals"][0]) - Fraction(reply["values"][0]))
    assert error <= reply["bounds"][0] <= 2e-16 * reply["values"][0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"derivatives": [1, 1]}, "unknown field `derivatives`"),
        ({"bins": [True]}, "bins has 1 entries"),
        ({"r": [[1, 1e12], [1, 2]], "tails": "zero"}, "Arb cannot prove"),
    ],
)
def test_the_command_names_the_cause_of_a_refusal(changes, cause):
    done = truth(**changes)
    assert done.returncode == 1 and cause in done.stderr
