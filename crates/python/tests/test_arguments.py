"""Masks, units, figures that cannot be written, and help()."""

import collections
import inspect
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import besselrot
from besselrot import Bins, InputError, Plan, UnitWarning, integrate

K = np.geomspace(1e-3, 10, 40)
P = 1 / (1 + K**2)
JOB = dict(k=K, p=P, ell=0, r=[1.0, 2.0], smooth=1.0)


class Quantity(np.ndarray):
    """As astropy's is: an array with a unit."""

    unit = "Mpc"


class Wrapped:
    """As pint's quantity or a variable in a file is: no array, but able to give one."""

    def __init__(self, values, units=None):
        self.values, self.units = values, units

    def __array__(self, dtype=None, copy=None):
        return self.values


def test_a_list_of_tuples_is_the_batch_that_its_array_is():
    for ell in ([(0, 2)], [(0, 2), (4, 1)]):
        values = integrate(**JOB | {"ell": ell})
        assert values.shape == (len(ell), 2, 2)
        assert_array_equal(values, integrate(**JOB | {"ell": np.array(ell)}))
    for ell in ([], [()], [(0, 2), (1,)], [(0, -2)]):
        with pytest.raises(InputError, match="ell"):
            integrate(**JOB | {"ell": ell})


def test_masked_values_are_refused_at_any_depth():
    hidden = np.ma.masked_where(K > 5, P)
    boxed = np.empty(2, object)
    boxed[:] = [P, hidden]
    for p in (
        hidden,
        [hidden, hidden],
        (P, hidden),
        [list(hidden)],
        collections.deque([hidden]),
        boxed,
        Wrapped(hidden),
        [Wrapped(hidden)],
    ):
        with pytest.raises(InputError, match="p has masked values"):
            integrate(**JOB | dict(p=p))
    with pytest.raises(InputError, match="r.* has masked values"):
        integrate(**JOB | dict(r=[1.0, np.ma.masked]))
    with pytest.raises(InputError, match="kernels has masked values"):
        besselrot.angular([2], K, P, K, [hidden])
    assert_array_equal(integrate(**JOB | dict(p=[np.ma.array(P)]))[0], integrate(**JOB))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("k", K.view(Quantity)),
        ("p", [P.view(Quantity)]),
        ("p", Wrapped(P, "Mpc")),
        ("r", np.array([1.0, 2.0]).view(Quantity)),
        ("smooth", np.array(1.0).view(Quantity)),
    ],
)
def test_a_unit_is_dropped_with_a_warning_at_the_user_s_line(name, value):
    with pytest.warns(UnitWarning, match=f"{name} has the unit Mpc") as caught:
        values = integrate(**JOB | {name: value})
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(values.ravel(), integrate(**JOB))


def test_units_in_bins_and_plans_and_units_that_are_none():
    with pytest.warns(UnitWarning, match="edges"):
        Bins(K.view(Quantity))
    plan = Plan(K, 0, [1.0], smooth=1.0)
    with pytest.warns(UnitWarning, match="p has"):
        plan(P.view(Quantity))
    for units in (None, "", "dimensionless"):
        plan(Wrapped(P, units))


@pytest.mark.filterwarnings("ignore::besselrot.UnitWarning")
@pytest.mark.parametrize(
    ("per_length", "same", "other"),
    [
        ("littleh / Mpc", "Mpc / littleh", "Mpc"),
        ("1 / megaparsec", "Mpc", "kiloparsec"),
        ("1/Mpc", "mK**2*Mpc**3", "Mpc**3/h**3"),
    ],
)
def test_units_that_contradict_each_other_are_refused(per_length, same, other):
    k, r = Wrapped(K, per_length), np.array([1.0, 2.0])
    for call in (
        lambda unit: integrate(k, Wrapped(P, unit), 0, r, smooth=1),
        lambda unit: integrate(k, P, 0, r=Bins(Wrapped(r, unit)), smooth=1),
        lambda unit: Plan(k, 0, r, smooth=1)(Wrapped(P, unit)),
        lambda unit: besselrot.covariance(k, P, 0, r, Wrapped(np.array(1.0), unit), smooth=1),
        lambda unit: besselrot.angular_spectra(
            [2], k, P, [[besselrot.Term(Wrapped(r, unit), r)]], smooth=1
        ),
    ):
        assert_array_equal(call(same), call(None))
        with pytest.raises(InputError, match="the units differ"):
            call(other)


def test_redshifts_are_not_distances():
    with pytest.raises(InputError, match="chi holds redshifts"):
        besselrot.Term(Wrapped(np.array([0.1, 0.5]), "redshift"), [1, 1])


def test_a_function_can_be_pickled():
    assert pickle.loads(pickle.dumps(integrate)) is integrate


FULL_DISK = """
import resource, warnings, numpy as np, besselrot
k = np.geomspace(1e-3, 10, 40)
calls = [
    lambda **plot: besselrot.integrate(k, 1 / (1 + k**2), 0, [1, 2], smooth=1, **plot),
    lambda **plot: besselrot.covariance(k, 1 / (1 + k**2), 0, [1, 2], 1, smooth=1, **plot),
]
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
for call in calls:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = call(plot="f.svg")
    assert np.array_equal(values, call())
    assert "cannot write f.svg" in str(caught[-1].message)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_failed_plot_costs_neither_the_old_file_nor_the_result(tmp_path):
    (tmp_path / "f.svg").write_text("old")
    path = os.path.dirname(besselrot.__path__[0])
    environment = os.environ | {"PYTHONPATH": os.path.abspath(path)}
    subprocess.run([sys.executable, "-Bc", FULL_DISK], check=True, cwd=tmp_path, env=environment)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("f.svg", "old")]


@pytest.mark.skipif(sys.platform == "win32", reason="links need privileges on Windows")
def test_a_plot_keeps_a_link_and_its_target_s_permissions(tmp_path):
    target, link = tmp_path / "real.svg", tmp_path / "link.svg"
    target.touch(0o640)
    link.symlink_to(target)
    integrate(**JOB, plot=link)
    assert link.is_symlink() and "<svg" in target.read_text("utf-8")
    assert target.stat().st_mode & 0o777 == 0o640
    (tmp_path / "directory.png").mkdir()
    with pytest.raises(InputError, match="Is a directory"):
        integrate(**JOB, plot=tmp_path / "directory.png")


def public_functions():
    for thing in map(vars(besselrot).get, besselrot.__all__):
        members = inspect.getmembers(thing) if inspect.isclass(thing) else [("", thing)]
        yield from (member for _, member in members if inspect.isfunction(member))


@pytest.mark.parametrize("function", [*public_functions()], ids=lambda f: f.__qualname__)
def test_help_shows_types_as_they_are_written(function):
    """`from __future__ import annotations` keeps NumPy's aliases from being expanded."""
    assert all(isinstance(text, str) for text in function.__annotations__.values())
