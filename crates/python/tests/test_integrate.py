"""Values, shapes and arguments."""

import pickle
import subprocess
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import besselrot
from besselrot import Bins, InputError, Plan, integrate

K = np.geomspace(1e-4, 8, 3000)
GAUSSIAN = np.exp(-(K**2))
A, B = np.array([0.5, 1.0, 3.0]), np.array([2.0, 0.25])


def test_closed_form_with_the_factors_in_order():
    a, b = A[:, None], B
    wanted = np.exp(-(a**2 + b**2) / 4) * np.sinh(a * b / 2) / (a * b / 2) / (8 * np.pi**1.5)
    assert_allclose(integrate(K, GAUSSIAN, ell=(0, 0), r=[A, B]), wanted, atol=1e-9, rtol=0)


def test_every_option_means_what_it_does_in_the_program(camb, camb_file, tmp_path):
    flags = "--ell 2,1 --ell 0,3 --derivative 0,2 --r edges:0,5,20 --r 7,3,40 --k-power -0.5"
    flags += " --source-power 2 --smooth 0.3 --tails zero --tol 1e-6"
    out = tmp_path / "f.npy"
    subprocess.run(["besselrot", "integrate", camb_file, *flags.split(), "-o", out], check=True)
    options = dict(derivative=(0, 2), k_power=-0.5, source_power=2, smooth=0.3, tails="zero")
    f = integrate(*camb, [(2, 1), (0, 3)], [Bins([0, 5, 20]), [7, 3, 40]], tol=1e-6, **options)
    assert_array_equal(f, np.load(out), strict=True)


@pytest.mark.parametrize(
    ("ell", "r", "shape"),
    [
        (0, A, (3,)),
        (0, 1.0, (1,)),
        ((0,), [A], (3,)),
        ((0, 2), A, (3, 3)),
        ((0, 2), [1, 2], (2, 2)),
        ((0, 2), [A], (3, 3)),
        ((0, 2), (A, 1.0), (3, 1)),
        ((0, 2), np.array([A, A]), (3, 3)),
        ((0, 2), range(1, 5), (4, 4)),
        ((0, 2), Bins(A), (2, 2)),
        (np.array([0, 2, 2]), [Bins(A), A, B], (2, 3, 2)),
        ([(0, 2)], [A, B], (1, 3, 2)),
        ([(0,), (2,), (4,)], B, (3, 2)),
    ],
)
def test_shapes(ell, r, shape):
    plan = Plan(K, ell, r)
    assert plan.shape == plan(GAUSSIAN).shape == shape
    assert plan([GAUSSIAN]).shape == (1, *shape)
    assert plan(np.empty((0, len(K)))).shape == (0, *shape)


def test_a_plan_gives_each_spectrum_its_own_table():
    spectra = np.array([GAUSSIAN, 3 * GAUSSIAN**2, K * GAUSSIAN])
    alone = [integrate(K, p, (1, 3), [A, B]) for p in spectra]
    plan = Plan(K, (1, 3), [A, B])
    assert_allclose([plan(p) for p in spectra], alone, atol=1e-10, rtol=0)
    assert_allclose(plan(np.asfortranarray(spectra)), alone, atol=1e-10, rtol=0)


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda values: values.astype(np.int16),
        lambda values: values.astype(np.float32),
        lambda values: values.astype(">f8"),
        lambda values: np.repeat(values, 3)[::3],
        lambda values: values[::-1].copy()[::-1],
        lambda values: [Fraction(value) for value in values],
        np.ma.masked_invalid,
        unaligned,
    ],
)
@pytest.mark.filterwarnings("ignore::besselrot.TailWarning", "ignore:.*too far apart")
def test_any_kind_of_array(convert):
    k, p, ell, r = np.array([[1.0, 2, 3, 5], [9, 7, 4, 1], [0, 1, 1, 2], [1, 2, 4, 3]])
    wanted = integrate(k, p, ell[:2], r, tails="zero")
    assert_array_equal(integrate(*map(convert, (k, p, ell[:2], r)), tails="zero"), wanted)


def test_a_plan_keeps_its_own_copy_of_the_arguments():
    k, r = K.copy(), A.copy()
    plan = Plan(k, 0, r)
    before = plan(GAUSSIAN)
    k *= 2
    r *= 2
    assert_array_equal(plan(GAUSSIAN), before)
    assert_array_equal(plan.k, K)


def test_the_result_is_not_copied():
    plan = Plan(K, (0, 0), np.linspace(1, 2, 500))
    tracemalloc.start()
    f = plan(GAUSSIAN)
    allocated_by_numpy = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allocated_by_numpy < f.nbytes / 10
    assert f.flags.c_contiguous and f.flags.writeable
    assert not np.shares_memory(f, plan(GAUSSIAN))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (dict(k=K[:3], p=K[:3]), "at least 4"),
        (dict(k=K - K[0]), "positive"),
        (dict(k=[K, K]), "one axis"),
        (dict(p=K[1:]), "3000 values"),
        (dict(p=np.where(K > 1, np.nan, 1)), "finite"),
        (dict(p=[GAUSSIAN, np.inf * K]), "spectrum 1"),
        (dict(p=1j * K), "real numbers"),
        (dict(p=np.ma.masked_less(K, 1)), "masked"),
        (dict(p=None), "real numbers"),
        (dict(p=np.exp), "real numbers"),
        (dict(ell=-1), "whole number"),
        (dict(ell=(2.5, 2)), "whole number"),
        (dict(ell=np.nan), "whole number"),
        (dict(ell="2"), "real numbers"),
        (dict(ell=()), "shapes"),
        (dict(ell=[(0, 0), (2,)]), "ell"),
        (dict(ell=10001), "limit"),
        (dict(ell=10**30), "limit"),
        (dict(ell=(0,) * 9), "limit"),
        (dict(r=[]), "at least one"),
        (dict(r=[-1]), "negative"),
        (dict(r=[A, A, A]), "3 grids"),
        (dict(r=np.ones(40000)), "limit"),
        (dict(derivative=3), "0, 1 or 2"),
        (dict(derivative=(0, 1, 2)), "shapes"),
        (dict(ell=0, derivative=(0, 1)), "shapes"),
        (dict(k_power=[1, 2]), "one number"),
        (dict(source_power=0), "whole number from 1"),
        (dict(smooth=-1), "negative"),
        (dict(tails=None), "power-law"),
        (dict(tol=0), "1e-12"),
        (dict(threads=-1), "threads"),
        (dict(plot="f.pdf"), ".png or .svg"),
        (dict(plot="absent/f.png"), "no directory absent"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        integrate(**{"k": K, "p": GAUSSIAN, "ell": (0, 0), "r": A, **change})


def test_a_bad_plan_or_bad_bins_fail_when_made():
    with pytest.raises(ValueError, match="repeated"):
        Plan([1, 2, 2, 3], 0, A)
    with pytest.raises(ValueError, match="tails"):
        Plan(K, 0, A, tails="none")
    with pytest.raises(ValueError, match="rise"):
        Bins([2, 1])


def test_a_divergence_names_the_end(camb):
    with pytest.raises(ValueError, match="low-k") as caught:
        integrate(*camb, 0, 1, k_power=-5, tails="power-law")
    assert caught.type is besselrot.DivergenceError


def test_a_warning_points_at_the_caller_and_nothing_is_printed(capfd):
    k = np.geomspace(1e-4, 1, 400)
    with pytest.warns(besselrot.TailWarning, match="high-k") as caught:
        integrate(k, 1 / (1 + k**2), (2, 2), 1, tails="zero")
        Plan(k, (2, 2), 1, tails="zero")(1 / (1 + k**2))
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert capfd.readouterr() == ("", "")


def test_explain_verify_and_plot(capsys, tmp_path):
    integrate(K, GAUSSIAN, (0, 2), [A, B], explain=True, plot=tmp_path / "f.png")
    assert "tails: power-law at low k" in capsys.readouterr().err
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    integrate(K, [GAUSSIAN, 2 * GAUSSIAN], (0, 2), [A, B], verify=5)
    assert "5 of 12 values" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_each_product_may_have_its_own_k_power(camb):
    (k, p), ell, powers, r = camb, [(0,), (2,), (0,)], [-2, 1, 0.5], [3.0, 40.0]
    plan = pickle.loads(pickle.dumps(Plan(k, ell, r, k_power=powers)))
    each = [integrate(k, p, own, r, k_power=n) for own, n in zip(ell, powers, strict=True)]
    assert_allclose(plan(p, verify=6), each, rtol=1e-6)
    with pytest.raises(InputError, match="one for each"):
        integrate(k, p, ell, r, k_power=powers[1:])


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_values_far_below_their_scale_are_tightened_or_warned_of(camb):
    # Proved with Arb.
    assert_allclose(integrate(*camb, 0, [150.0], k_power=3), 4.811866831e-8, rtol=1e-4)
    with pytest.warns(besselrot.PrecisionWarning, match="two digits"):
        integrate(*camb, 0, [300.0], k_power=4, interpolation="spline")
