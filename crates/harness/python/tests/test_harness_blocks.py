"""The building blocks, against the truth and against SciPy."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import spherical_jn

import besselrot_harness as harness
from besselrot_harness import Case, Declined, Failed, Rule, tabulate, truth

K = [1e-3, 1e-2, 0.1, 0.3, 1.0]
P = [10.0, 90.0, 40.0, 9.0, 1.0]
PRODUCTS = [
    ([3], [[0.0, 7.0, 3.0]]),
    ([0, 2], [[0.0, 5.3, 9.1, 5.3], [4.7, 0.0, 30.0]]),
    ([1, 0, 2], [[6.1, 9.0], [0.0, 4.4, 5.0], [7.3]]),
]


def product_of(case):
    found = []
    tabulate(case, lambda product: found.append(product) or np.zeros(product.shape))
    return found[0]


@pytest.mark.parametrize("tails", ["zero", "power-law"])
@pytest.mark.parametrize("p", [P, [10.0, 12.0, -4.0, 3.0, 1.0], np.negative(P)])
def test_the_weight_is_the_one_that_the_truth_integrates(tails, p):
    case = Case(K, p, 0, [0.0, 2.0], k_power=0.5, smooth=1.5, tails=tails)
    x, dx = np.polynomial.legendre.leggauss(200)
    edges = np.log([1e-12, *K, 10.0])
    half = np.diff(edges)[:, None] / 2
    k = np.exp(edges[:-1, None] + half * (x + 1))
    values = [np.sum(half * dx * k * case.weight(k) * np.sinc(k * r / np.pi)) for r in case.r[0]]
    assert truth(case).errors(values).max() < 1e-11
    rows = case.k**2.5 * case.p * np.exp(-((1.5 * case.k) ** 2)) / (2 * np.pi**2)
    assert_allclose(case.row_weights(), rows, rtol=1e-13)


@pytest.mark.parametrize(("ell", "r"), PRODUCTS)
@pytest.mark.parametrize("tails", ["zero", "power-law"])
def test_a_split_of_a_rule_and_transforms_gives_the_truth(ell, r, tails):
    case = Case(K, np.divide(P, np.square(K) + 1e-2), ell, r, tails=tails)

    def split(product):
        return product.rule(0, 0.5).direct() + product.assemble(product.transforms(0.5))

    assert truth(case).errors(tabulate(case, split)).max() < 1e-10


@pytest.mark.parametrize(("ell", "r"), PRODUCTS)
def test_the_terms_add_up_to_the_bessel_functions(ell, r):
    product, k = product_of(Case(K, P, ell, r)), 0.8
    u, amplitudes, powers, phases = product.terms()
    total = (amplitudes / k**powers * np.cos(k * u[..., None] + phases)).sum((-2, -1))
    radii = zip(ell, np.meshgrid(*product.r, indexing="ij"), strict=True)
    assert_allclose(total, np.prod([spherical_jn(n, k * r) for n, r in radii], 0), rtol=1e-11)
    assert_array_equal(np.unique(u), product.frequencies)
    by_hand = (amplitudes * product.transforms(0.5, u=u)).sum((-2, -1))
    assert_allclose(by_hand, product.assemble(product.transforms(0.5)), rtol=1e-11)


@pytest.mark.parametrize(("ell", "r"), PRODUCTS)
def test_a_rule_serves_transforms_and_functions_of_one_s_own(ell, r):
    product = product_of(Case(K, P, ell, r))
    rule = product.rule(0.4, 0.9)
    own = [spherical_jn(n, np.outer(r, rule.k)) for n, r in zip(ell, product.r, strict=True)]
    assert_allclose(rule.sum(own), rule.direct(), rtol=1e-11)
    assert_allclose(rule.transforms(), product.transforms(0.4, 0.9), rtol=1e-8)
    heavier = Rule(product, rule.k[::-1], (rule.k * rule.weights)[::-1])
    transforms = product.transforms(0.4, 0.9, weight=lambda k: k * product.weight(k))
    assert_allclose(product.assemble(np.asfortranarray(transforms)), heavier.direct(), rtol=1e-8)


def test_spherical_j_is_scipy_s():
    x = np.array([[0, 1e-3, 2.5], [-4, 30, 200]])
    for ell in (0, 3, 40):
        wanted = spherical_jn(ell, abs(x)) * np.where(x < 0, (-1) ** ell, 1)
        assert_allclose(harness.spherical_j(ell, x), wanted, rtol=1e-12)


def test_mpfr_cures_the_cancellation_that_the_formula_foresees():
    case = Case(K, P, [6, 6], [[1.0], [2.0]])
    true = truth(case)
    assert true.errors(truth(case, "mpfr").values) < 1e-11
    assert_allclose(product_of(case).bits_lost(true.scales), true.bits_lost)
    lost = round(true.bits_lost.item())
    assert lost > 100
    assert true.errors(truth(case, "mpfr", bits=lost + 35).values) < 1e-8
    short = truth(case, "mpfr", bits=lost)
    assert 1e-3 < true.errors(short.values) <= short.bounds / short.scales


def test_a_closed_form_is_given_only_for_its_own_source():
    case = Case(K, [1.0] * 5, [0, 0], [0.0], smooth=1.0, tails="power-law")
    assert_allclose(truth(case, "gaussian").values, 1 / (8 * np.pi**1.5), rtol=1e-15)
    with pytest.raises(ValueError, match="the closed form is for"):
        truth(case, "lorentzian")


def test_arb_runs_in_this_python():
    case = Case(K, P, 1, [2.0])
    proved = truth(case, "arb")
    assert truth(case).errors(proved.values) < 1e-12
    assert float(proved.decimals[0]) == proved.values[0]


def test_a_case_can_be_changed_and_pickled_but_not_in_place():
    case = Case(K, P, [0, 1], [2.0, 3.0])
    assert_allclose(dataclasses.replace(case, p=2 * case.p).weight(0.2), 2 * case.weight(0.2))
    assert pickle.loads(pickle.dumps(case)).weight(0.2) == case.weight(0.2)
    with pytest.raises(ValueError, match="read-only"):
        case.p[0] = 1


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda p: p.assemble(p.transforms(1).T), ValueError, "shape"),
        (lambda p: p.assemble(1j * p.transforms(1)), TypeError, "complex"),
        (lambda p: p.transforms(np.nan), Failed, "NaN"),
        (lambda p: p.transforms(1, u=[-1.0]), Failed, "u"),
        (lambda p: p.transforms(1, u=[0.01]), Failed, "no end"),
        (lambda p: p.transforms(1, weight=np.exp), Declined, "band that ends"),
        (lambda p: p.rule(), Failed, "band"),
        (lambda p: p.weight([0.0]), Failed, "positive"),
        (lambda p: Rule(p, [1, 2], [1]), ValueError, "one weight for each"),
        (lambda p: p.rule(0, 1).sum([[1]]), ValueError, "shapes"),
        (lambda p: np.zeros(p.shape).T, ValueError, "shape"),
        (lambda p: None, TypeError, "None"),
    ],
)
def test_a_misused_block_says_why(call, kind, words):
    with pytest.raises(kind, match=words):
        tabulate(Case(K, P, [0, 1], [[2.0, 3.0], [4.0, 5.0, 6.0]], tails="power-law"), call)
