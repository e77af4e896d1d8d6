"""What lies between a table's rows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from besselrot import InputError, InterpolationWarning, Plan, integrate

pytestmark = pytest.mark.filterwarnings("ignore::besselrot.TailWarning")


@pytest.mark.parametrize("floor", [1e-30, 0.0])
def test_a_floor_is_a_cut(camb, floor):
    k, p = camb
    wanted = integrate(k[k < 5], p[k < 5], 0, [10], smooth=0.3, tails="zero")
    with pytest.warns(InterpolationWarning, match="rows 802 and 803") as caught:
        found = integrate(k, np.where(k < 5, p, floor), 0, [10], smooth=0.3)
    assert_allclose(found, wanted, rtol=2e-4)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore:.*too far apart")
def test_the_spline_is_scipys_whatever_the_rows(camb):
    interpolate = pytest.importorskip("scipy.interpolate")
    k, p = camb
    p = np.where(k < 5, p, 1e-30)
    plan = Plan(k, 0, [0], tails="zero", interpolation="spline")
    x = np.linspace(np.log(k[0]), np.log(k[-1]), 400_001)
    w = np.exp(3 * x + interpolate.CubicSpline(np.log(k), np.log(p))(x)) / (2 * np.pi**2)
    assert_allclose(plan(p), w.sum() * (x[1] - x[0]), rtol=1e-8)
    assert_array_equal(pickle.loads(pickle.dumps(plan))(p), plan(p))
    with pytest.raises(InputError, match="auto or spline"):
        Plan(k, 0, [0], interpolation="linear")


@pytest.mark.parametrize("order", [1, -1])
def test_a_plan_finds_the_breaks_of_each_spectrum(camb, order):
    k, p = (column[::order] for column in camb)
    plan, floored = Plan(k, 0, [10], smooth=0.3), np.where(k < 5, p, 1e-30)
    with pytest.warns(InterpolationWarning, match="a break"):
        assert_array_equal(plan(floored), integrate(k, floored, 0, [10], smooth=0.3))
    assert_array_equal(plan(p), integrate(*camb, 0, [10], smooth=0.3))


@pytest.mark.filterwarnings("error::besselrot.InterpolationWarning")
def test_too_few_rows_draw_a_warning_and_enough_do_not(camb):
    k, p = camb
    integrate(k[::4], p[::4], 0, [100])
    with pytest.warns(InterpolationWarning, match="too far apart"):
        integrate(k[::16], p[::16], 0, [100])
