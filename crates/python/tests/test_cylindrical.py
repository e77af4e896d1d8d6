"""Cylindrical factors, through `integrate`, `Plan` and the program."""

import pickle
import subprocess

import numpy as np
import pytest
from scipy.special import ive

from besselrot import Bins, InputError, Plan, integrate

pytestmark = pytest.mark.filterwarnings("ignore::besselrot.TailWarning")

K = np.geomspace(1e-2, 1e2, 9)
FLAT = np.ones_like(K)
R = np.array([0.5, 2.0, 7.0, 40.0, 41.0])
GAUSSIAN = dict(smooth=1.0, tails="power-law", cylindrical=True)


def gaussian(order):
    a, b = R[:, None], R
    return ive(order, a * b / 2) * np.exp(-((a - b) ** 2) / 4) / (4 * np.pi)


def assert_close(found, wanted):
    scale = np.sqrt(np.outer(wanted.diagonal(), wanted.diagonal()))
    assert np.max(np.abs(found - wanted) / scale) < 1e-8


def test_a_batch_has_its_closed_form_and_verifies(capsys):
    found = integrate(K, FLAT, [(0, 0), (3, 3)], R, verify=True, **GAUSSIAN)
    assert_close(found[0], gaussian(0))
    assert_close(found[1], gaussian(3))
    assert "worst error" in capsys.readouterr().err


def test_a_pickled_plan_stays_cylindrical_with_its_derivatives():
    plan = pickle.loads(pickle.dumps(Plan(K, (2, 2), R, fiducial=FLAT, **GAUSSIAN)))
    assert plan.covers(3 * FLAT)
    assert_close(plan(3 * FLAT), 3 * gaussian(2))
    assert_close(plan.jvp(FLAT, FLAT), gaussian(2))
    assert plan.vjp(FLAT, np.eye(len(R))) @ FLAT == pytest.approx(np.trace(gaussian(2)), rel=1e-7)


def test_white_noise_in_a_ring_is_one_over_its_area():
    found = integrate(K, FLAT, (4, 4), Bins([0, 1, 3]), tails="power-law", cylindrical=True)
    assert_close(found, np.diag([1 / np.pi, 1 / (8 * np.pi)]))


def test_a_word_is_not_taken_for_true():
    with pytest.raises(InputError, match="cylindrical must be True or False"):
        integrate(K, FLAT, 0, R, cylindrical="no")


def test_the_program_gives_the_same(tmp_path):
    np.savetxt(tmp_path / "flat.dat", np.column_stack([K, FLAT]))
    options = "--cylindrical --ell 1,1 --smooth 1 --tails power-law --verify -o f.npy --r"
    words = ["besselrot", "integrate", "flat.dat", *options.split(), ",".join(map(str, R))]
    subprocess.run(words, cwd=tmp_path, check=True)
    assert_close(np.load(tmp_path / "f.npy"), gaussian(1))
