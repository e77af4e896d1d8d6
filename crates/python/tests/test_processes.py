"""Pickles, forks, threads and Ctrl-C."""

import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from besselrot import Bins, InputError, Plan

# Written by release 0.1.0. Every later release must open it.
STORED_PLAN = Path(__file__).with_name("plan-format-1.pickle").read_bytes()


def test_a_pickled_plan_gives_the_same_values(camb):
    k, p = camb
    options = dict(derivative=(0, 1), k_power=1, source_power=2, smooth=1, tails="zero", tol=1e-4)
    plan = Plan(k, [(2, 2), (0, 1)], [Bins([0, 5, 9]), [3.0]], **options)
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert_array_equal(pickle.loads(pickle.dumps(plan, protocol))(p), plan(p), strict=True)


def test_a_stored_plan_opens():
    plan = Plan([1e-3, 0.1, 1, 10], (0, 2), [Bins([0, 2]), [1, 3]], smooth=1)
    assert_array_equal(pickle.loads(STORED_PLAN)([1, 1, 1, 1]), plan([1, 1, 1, 1]))


def test_a_plan_from_a_later_release_is_refused():
    with pytest.raises(InputError, match="format 9.*upgrade"):
        pickle.loads(STORED_PLAN.replace(b"I1\n", b"I9\n", 1))


@pytest.fixture
def used(camb):
    """A plan large enough for the thread pool, spectra, and what it has made of them."""
    k, p = camb
    plan = Plan(k, (2, 2), np.geomspace(1, 200, 400), smooth=0.5)
    spectra = [p * k**tilt for tilt in (0, 0.01, 0.02, 0.03)]
    return plan, spectra, [plan(p) for p in spectra]


inherited = []


def call_inherited(p):
    return inherited[-1](p)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_a_forked_pool_after_the_parent_has_used_the_plan(used):
    plan, spectra, tables = used
    inherited.append(plan)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for function in (plan, call_inherited):
            assert_array_equal(pool.map_async(function, spectra).get(timeout=60), tables)
        with pytest.raises(InputError, match="shape"):
            pool.apply_async(plan, ([1.0],)).get(timeout=60)


def test_threads_share_a_plan(used):
    plan, spectra, tables = used
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(plan, spectra * 3)), tables * 3)


INTERRUPTED = """
import signal, threading, numpy as np, besselrot
signal.signal(signal.SIGINT, signal.default_int_handler)
k = np.geomspace(1e-3, 100, 8)
plan = besselrot.Plan(k, (900, 1000), np.geomspace(100, 5000, 20), tails="zero")
hours_of_work = k ** np.linspace(-3, -2, 100_000)[:, None]
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    plan(hours_of_work)
except KeyboardInterrupt:
    print("stopped")
"""


def test_another_thread_runs_during_a_call_and_its_ctrl_c_stops_it():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, timeout=30)
    assert (done.stdout.strip(), done.stderr) == (b"stopped", b"")
