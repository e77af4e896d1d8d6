"""`covariance`, `CovariancePlan`, `covariance3` and `angular`."""

import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from besselrot import (
    Bins,
    CovariancePlan,
    InputError,
    TailWarning,
    angular,
    covariance,
    covariance3,
)

BINS = Bins([20, 30, 50])
# Written by release 0.1.0. Every later release must open it.
STORED_PLAN = Path(__file__).with_name("covariance-plan-format-1.pickle").read_bytes()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (covariance, {}),
        (covariance, dict(density=3e-4, bias=2, growth_rate=0.7, bao_damping=8, smooth=1)),
        (covariance3, {}),
        (covariance3, dict(density=3e-4, bias=2, smooth=3, tails="zero", tol=1e-4)),
    ],
)
def test_a_covariance_mirrors_its_command(function, options, camb, camb_file, tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += ["--ell=0,2", "--r=edges:20,30,50", "--volume=2e9", "-o", tmp_path / "c.npy"]
    subprocess.run(["besselrot", function.__name__, camb_file, *flags], check=True)
    found = function(*camb, ell=(0, 2), r=BINS, volume=2e9, plot=tmp_path / "c.png", **options)
    assert_array_equal(found, np.load(tmp_path / "c.npy"), strict=True)
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_a_plan_takes_measured_multipoles(camb):
    k, p = camb
    plan = CovariancePlan(k, (0, 2, 4), BINS)
    wanted = plan(p, 2e9, density=3e-4, growth_rate=1)
    found = plan(np.outer([28 / 15, 40 / 21, 8 / 35], p), 2e9, density=3e-4, multipoles=True)
    assert_allclose(found, wanted, rtol=0, atol=1e-7 * wanted.diagonal().min())
    assert np.linalg.eigvalsh(found).min() > 0


def test_a_plan_pickles_and_a_stored_one_opens():
    plan = CovariancePlan([1e-3, 0.1, 1, 10], (0, 2), BINS, smooth=1, tails="zero", tol=1e-6)
    for stored in (pickle.dumps(plan), STORED_PLAN):
        assert repr(pickle.loads(stored)) == repr(plan)
        assert_array_equal(pickle.loads(stored)([1, 1, 1, 1], 1), plan([1, 1, 1, 1], 1))
    with pytest.raises(InputError, match="format 3.*upgrade"):
        pickle.loads(STORED_PLAN.replace(b"I1\n", b"I3\n", 1))


def test_growth_in_the_spectrum_is_growth_in_the_kernels(camb):
    k, p = camb
    chi = np.linspace(0, 2000, 80)
    kernels = np.array([np.exp(-(((chi - 900) / 200) ** 2)), chi * (2000 - chi)])
    growth = 1 / (1 + chi / 3000)
    found = angular([1, 2, 300], k, np.outer(growth**2, p), chi, kernels, spin=[0, 2])
    wanted = angular(
        np.array([1.0, 2, 300]), k, p, chi, np.asfortranarray(kernels * growth), [0, 2]
    )
    assert found.shape == (3, 2, 2)
    assert_allclose(found, wanted, rtol=1e-4)
    assert found[0, 1, 1] == 0 < found[0, 0, 0]


def test_a_warning_points_at_the_callers_line(camb):
    k, p = (column[camb[0] < 0.1] for column in camb)
    for call in (
        lambda: covariance(k, p, 0, BINS, 1, tails="zero"),
        lambda: CovariancePlan(k, 0, BINS, tails="zero")(p, 1),
        lambda: angular(50, k, p, [400, 500, 600, 700], [0, 1, 1, 0], tails="zero"),
    ):
        with pytest.warns(TailWarning, match="dropped") as caught:
            call()
        assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda k, p: covariance(k, [p, p], 0, BINS, 1), "multipoles=True"),
        (lambda k, p: covariance(k, [p, p], 0, BINS, 1, multipoles=True, bias=2), "leave those"),
        (lambda k, p: covariance(k, np.empty((0, len(k))), 0, BINS, 1, multipoles=True), "one"),
        (lambda k, p: covariance(k, p, 0.5, BINS, 1), "whole number"),
        (lambda k, p: covariance(k, p, 0, [20, 30], 1, density=1), "use bins"),
        (lambda k, p: CovariancePlan(k, 0, BINS, tails="none"), "tails"),
        (lambda k, p: covariance3(k, p[1:], 0, BINS, 1), "values but P has"),
        (lambda k, p: covariance3(k, p, 0, BINS, "big"), "volume"),
        (lambda k, p: angular(2, k, [p, p], [1, 2, 3, 4], [[1] * 4]), "power must have shape"),
        (lambda k, p: angular(2, k, p, [1, 2, 3, 4], [[1]] * 4), "kernels must have shape"),
        (lambda k, p: angular(2, k, p, [1, 2, 3, 4], [[1] * 4], spin=1), "0 or 2"),
        (lambda k, p: angular(2, k, p, [1, 2, 3, 4], [[1] * 4], plot="c.gif"), "png"),
    ],
)
def test_bad_input_names_its_cause(call, cause, camb):
    with pytest.raises(InputError, match=cause):
        call(*camb)
