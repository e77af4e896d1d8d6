"""`Term`, `Background`, `angular_spectra` and `AngularPlan`."""

import pickle
import runpy
import subprocess
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy.interpolate import CubicSpline

import besselrot
from besselrot import AngularPlan, Background, InputError, Term, angular_spectra
from besselrot.jax import wrap

K = np.geomspace(1e-4, 50, 150)
CHI = np.linspace(0, 1500, 7)
ELL = [0, 2, 30]


def power():
    growth = 1 / (1 + CHI[:, None] / 2000)
    return 4e6 * K / (1 + (K / 0.02) ** 2) ** 2 * growth**2 * np.hypot(1, K * growth) ** 0.3


def tracers():
    chi = np.linspace(600, 1200, 31)
    n = np.exp(-0.5 * ((chi - 900) / 70) ** 2) / 175
    return [
        [Term(chi, 1.4 * n), Term(chi, -0.6 * n, derivative=2)],
        [Term.shell(950, 1.2), Term([1000, 900], [1e-4, 2e-4], derivative=1, k_power=-1)],
        Term([0, 500, 1400], [0, 1e-3, 2e-4], spin=2),
    ]


def assert_close(found, wanted, tol):
    sigma = np.sqrt(np.einsum("laa->la", wanted))
    assert np.all(np.abs(found - wanted) <= tol * np.einsum("la,lb->lab", sigma, sigma))


def test_shells_are_the_integrals_of_two_bessel_functions(camb):
    shells = [Term.shell(1500, 1.4), Term.shell(1512, -0.6, derivative=2)]
    found = angular_spectra(10, *camb, shells, tol=1e-6)
    f = besselrot.integrate(*camb, ell=(10, 10), r=[[1500], [1512]], derivative=(0, 2))
    scale = np.sqrt(found[0, 0, 0] * found[0, 1, 1])
    assert found[0, 0, 1] == pytest.approx(-4 * np.pi * 1.4 * 0.6 * f.item(), abs=1e-6 * scale)


def test_a_plan_gives_the_same_for_any_order_of_rows_and_after_pickling():
    wanted = angular_spectra(ELL, K, power(), tracers(), chi=CHI, tol=1e-6)
    plan = AngularPlan(ELL, K, tracers(), chi=CHI, fiducial=0.8 * power())
    assert plan.covers(power())
    assert_close(plan(power()), wanted, 1e-4)
    assert np.array_equal(pickle.loads(pickle.dumps(plan))(power()), plan(power()))
    assert np.array_equal(plan(power(), plan.values), plan(power()))

    flipped = power()[::-1, ::-1]
    turned = AngularPlan(ELL, K[::-1], tracers(), chi=CHI[::-1], fiducial=0.8 * flipped)
    weights, dp = np.ones(plan.shape), power() * np.log(K)
    assert np.array_equal(turned.vjp(flipped, weights)[::-1, ::-1], plan.vjp(power(), weights))
    assert np.array_equal(turned.jvp(flipped, dp[::-1, ::-1]), plan.jvp(power(), dp))


def test_a_plan_pickled_in_format_1_still_opens():
    plan = pickle.loads((Path(__file__).parent / "angular-plan-format-1.pickle").read_bytes())
    # For P = 1/k², two shells give (near/far)^ℓ / ((2ℓ+1) far).
    assert plan(plan.k**-2)[0, 0, 1] == pytest.approx(0.025, rel=1e-3)


def test_the_spectra_are_linear_in_power_and_quadratic_in_the_kernels():
    plan = AngularPlan(ELL, K, tracers(), chi=CHI, fiducial=power())
    c = plan(power())
    assert_close(plan.jvp(power(), power()), c, 1e-10)
    assert_close(plan.jvp(power(), None, dvalues=plan.values), 2 * c, 1e-4)
    weights = np.random.default_rng(1).uniform(size=plan.shape)
    by_power, by_values = plan.gradients(power(), weights)
    assert np.sum(by_power * power()) == pytest.approx(np.sum(weights * c), rel=1e-9)
    assert by_values[1][0].shape == ()
    own = np.sum((weights + weights.swapaxes(1, 2))[:, 2] * c[:, 2])
    assert by_values[2] @ plan.values[2] == pytest.approx(own, rel=1e-3)


def test_jax_differentiates_in_the_power_and_in_the_kernels():
    jax.config.update("jax_enable_x64", True)
    plan = AngularPlan(ELL, K, tracers(), chi=CHI, fiducial=power(), tol=1e-5)
    spectra, unit = wrap(plan), np.abs(plan(power())).max()

    def model(tilt, bias):
        values = plan.values
        values[0][0], values[1][0] = bias * values[0][0], bias**2 * values[1][0]
        return spectra(power() * (K / 0.05) ** tilt, values) / unit

    check_grads(jax.jit(model), (0.01, 1.05), order=1, rtol=1e-4, atol=1e-4)


def test_jax_gradients_in_the_cosmology_are_those_of_moving_distances():
    jax.config.update("jax_enable_x64", True)
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/jax_tracers.py"))
    z, fiducial = np.linspace(0, 2, 201), example["FIDUCIAL"]

    def directly(omega_m, w, *biases):
        rate, f = map(np.asarray, example["rates"](z, omega_m, w))
        chi, log_growth = (CubicSpline(z, y).antiderivative()(z) for y in (1 / rate, -f / (1 + z)))
        background = Background(z, chi, growth_rate=f, growth=np.exp(log_growth), omega_m=omega_m)
        *counts, sources = (
            example["distribution"](z, *own) for own in [*example["GALAXIES"], example["SOURCES"]]
        )
        own = [background.number_counts(z, n, b) for n, b in zip(counts, biases, strict=True)]
        own.append(background.shear(z, sources))
        return angular_spectra(
            example["ELL"], example["K"], example["today"](omega_m), own, tol=1e-6
        )

    sigma = np.sqrt(np.einsum("laa->la", directly(*fiducial)))
    weights = np.random.default_rng(2).uniform(size=(4, 3, 3)) / np.einsum(
        "la,lb->lab", sigma, sigma
    )
    changes = [directly(*fiducial + step) - directly(*fiducial - step) for step in 1e-3 * np.eye(4)]
    spectra = example["model"]()
    found = jax.jit(jax.grad(lambda x: (weights * spectra(x)).sum()))(fiducial)
    assert found == pytest.approx([np.sum(weights * change) / 2e-3 for change in changes], rel=1e-3)


def stretched(by):
    """The tracers of a universe that is this much larger, whose first term has a transfer."""
    (density, distortion), (shell, doppler), lens = tracers()
    return [
        [
            Term(by * density.chi, density.values, transfer=1 - np.outer(CHI / 1e3, np.tanh(K))),
            Term(by * distortion.chi, distortion.values, derivative=2),
        ],
        [
            Term.shell(by * shell.chi, 1.2, transfer=np.hypot(1, K) ** -0.1),
            Term(by * doppler.chi, doppler.values, derivative=1, k_power=-1),
        ],
        Term(by * lens.chi, lens.values, spin=2),
    ]


def test_a_plan_takes_other_tracers_and_distances_in_every_method():
    plan = AngularPlan(ELL, K, stretched(1), chi=CHI, fiducial=power())
    moved = {"tracers": stretched(1.05), "chi": 1.05 * CHI}
    wanted = angular_spectra(ELL, K, power(), **moved, tol=1e-6)
    assert_close(plan(power(), **moved), wanted, 1e-4)
    assert_close(plan.jvp(power(), power(), **moved), wanted, 1e-4)
    weights = np.ones(plan.shape)
    by_power, by_values = plan.gradients(power(), weights, **moved)
    assert np.array_equal(by_power, plan.vjp(power(), weights, **moved))
    # A term is linear in its kernel and in its transfer.
    first, gradient = moved["tracers"][0][0], by_values[0][0]
    assert np.sum(gradient["transfer"] * first.transfer) == pytest.approx(
        gradient["values"] @ first.values, rel=1e-3
    )
    assert np.array_equal(pickle.loads(pickle.dumps(plan))(power()), plan(power(), plan.values))


def test_a_transfer_stands_for_another_spectrum_in_any_order_and_under_jax():
    jax.config.update("jax_enable_x64", True)
    shape, (term, _) = 1 + np.outer(CHI / 3e3, np.tanh(np.log(K / 0.05))), tracers()[0]
    wanted = angular_spectra(ELL, K, power() * shape**2, [term], CHI, tol=1e-6)
    flipped, carrying = power()[::-1, ::-1], term.with_transfer(-shape[::-1, ::-1])
    plan = AngularPlan(ELL, K[::-1], [carrying], CHI[::-1], flipped)
    assert_close(plan(flipped), wanted, 1e-4)

    def model(tilt):
        entry = {"values": term.values, "transfer": carrying.transfer * K[::-1] ** tilt}
        return wrap(plan)(flipped, [entry]) / wanted

    check_grads(model, (0.01,), order=1, rtol=1e-3, atol=1e-3)


def test_a_plan_takes_batches_and_an_output_and_says_when_it_keeps_falling_back():
    chi = np.linspace(600, 1200, 601)
    wide, narrow = ([Term(chi, np.exp(-0.5 * ((chi - 900) / width) ** 2))] for width in (50, 3))
    plan = AngularPlan(ELL, K, wide, fiducial=power()[0])
    both, out = power()[:2], np.empty((2, *plan.shape))
    assert plan(both, out=out) is out
    assert np.array_equal(out[1], plan(both[1]))
    assert plan.covers(both).tolist() == [True, True]
    assert_close(plan.jvp(both, both)[1], out[1], 1e-10)
    assert np.array_equal(plan.vjp(both[0], out)[1], plan.vjp(both[0], out[1]))
    with pytest.warns(besselrot.FallbackWarning, match="finer lattice"):
        plan(power()[:3], tracers=narrow)


def test_a_background_makes_the_terms_that_it_names():
    z = np.linspace(0, 2, 81)
    chi = 2 * 2997.92458 * (1 - (1 + z) ** -0.5)
    background = Background(z, chi, growth_rate=np.full(81, 0.5), omega_m=1)
    background = pickle.loads(pickle.dumps(background))
    density, distortion, lens = background.number_counts([0.4, 0.6], [3, 3], 2, magnification=0)
    (shear,), (cmb,) = background.shear([0.4, 0.6], [3, 3]), background.cmb_lensing(6000, z_max=2)
    at = background.distance(0.5)
    assert density(at) == pytest.approx(2 * 5 * 1.5**1.5 / 2997.92458)
    assert distortion(at) == pytest.approx(-density(at) / 4)
    assert lens(at) == pytest.approx(-2 * shear(at))
    assert (distortion.derivative, lens.convergence, shear.spin, cmb.convergence) == (2, 1, 2, 1)
    assert len(background.number_counts([0.4, 0.6], [3, 3], distortion=False)) == 1


def test_terms_from_n_of_z_keep_their_table_through_a_pickle():
    z = np.linspace(0, 1, 51)
    chi = 2 * 2997.92458 * (1 - (1 + z) ** -0.5)
    background = Background(z, chi, growth=1 / (1 + z), omega_m=1)
    hat = background.number_counts(z, 1.0 * (abs(z - 0.2) < 0.03), distortion=False)
    shear = background.shear(besselrot.Bins([0.1, 0.2, 0.25]), [1, 2], alignment=0.5, shift=0.01)
    hat, again = pickle.loads(pickle.dumps([hat, shear]))
    assert [(t.spin, list(t.values)) for t in again] == [(2, list(t.values)) for t in shear]
    assert shear[1].chi[[0, -1]] == pytest.approx(background.distance([0.11, 0.26]))
    with pytest.warns(besselrot.InterpolationWarning, match="n.z. of term number 1 .* a break"):
        ramps = angular_spectra(100, K, power()[0], [hat])
    with pytest.warns(besselrot.InterpolationWarning, match="too far apart"):
        swinging = angular_spectra(100, K, power()[0], [hat], interpolation="spline")
    assert swinging.item() > 1.01 * ramps.item()
    with pytest.raises(InputError, match="growth"):
        angular_spectra(100, K, power(), [hat], chi=CHI)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Term([1, 2], [1, 2, 3]), "3 values"),
        (lambda _: Term([1, 2], [1, 2], derivative=2, spin=2), "only one of"),
        (lambda _: Term.shell([1, 2]), "one number"),
        (lambda _: Term.shell(1)(1), "shell"),
        (lambda _: angular_spectra(2, K, power(), tracers()), "give chi"),
        (lambda _: angular_spectra(2, K, power()[0], tracers(), CHI), "must have shape"),
        (lambda _: angular_spectra(2, K, power()[0], [[1.0]]), r"tracers\[0\]"),
        (lambda _: angular_spectra(2, K, power()[0], []), "at least one tracer"),
        (lambda _: angular_spectra(2, K, power(), tracers(), CHI / 2), "has weight at"),
        (lambda _: Term([1, 2], [1, 2], transfer=2.0), "shape"),
        (lambda _: angular_spectra(2, K, power()[0], stretched(1)), "transfer must have shape"),
        (lambda plan: plan(power(), tracers=stretched(1)), "another kind"),
        (lambda plan: plan(power(), chi=CHI[:-1] * 2), "must have shape"),
        (lambda plan: plan(power(), out=np.empty(3)), "result's shape"),
        (lambda plan: plan(power(), plan.values[:2]), "list of 3"),
        (lambda plan: plan.vjp(power(), np.ones(3)), "weights must have shape"),
        (lambda plan: plan.jvp(power(), np.full_like(power(), np.nan)), "finite"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call(AngularPlan(ELL, K, tracers(), chi=CHI))


TOML = """
[[tracer]]
name = "galaxies"
terms = [
    { table = "bins.dat", column = "n", weight = 1.4 },
    { table = "bins.dat", column = 2, weight = -0.6, derivative = 2 },
]
[[tracer]]
terms = [{ shell = 950, weight = 1.2, derivative = 1, k_power = -1 }]
[[tracer]]
terms = [{ table = "bins.dat", column = "lens", spin = 2 }, { shell = 700, convergence = true }]
"""


@pytest.fixture
def program(tmp_path):
    """Runs `besselrot angular` on P(k, χ), with the tracers in a directory of their own."""
    (tmp_path / "survey").mkdir()
    (tmp_path / "survey/bins.dat").write_text("# chi n lens\n800 0.01 2\n900 0.02 1\n")
    (tmp_path / "ell.dat").write_text("2\n3\n4\n10\n")
    np.savetxt(tmp_path / "pkz.dat", np.column_stack([K, *power()]))

    def run(arguments, toml=TOML):
        (tmp_path / "survey/t.toml").write_text(toml)
        command = f"besselrot angular pkz.dat --tracers survey/t.toml {arguments}"
        return subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(
    ("flag", "ell"),
    [("2:4,10", [2, 3, 4, 10]), ("@ell.dat", [2, 3, 4, 10]), ("log:2:8:7", [2, 3, 4, 5, 6, 8])],
)
def test_the_program_takes_the_same_tracers_from_a_file(program, tmp_path, flag, ell):
    program(f"--chi lin:0:1500:7 --ell {flag} -o cl.npy").check_returncode()
    n = np.array([0.01, 0.02])
    same = [
        [Term([800, 900], 1.4 * n), Term([800, 900], -0.6 * n, derivative=2)],
        [Term.shell(950, 1.2, derivative=1, k_power=-1)],
        [Term([800, 900], [2, 1], spin=2), Term.shell(700, convergence=True)],
    ]
    assert_close(np.load(tmp_path / "cl.npy"), angular_spectra(ell, K, power(), same, CHI), 1e-10)


def test_the_program_takes_a_transfer_on_the_wavenumbers_of_its_source(program, tmp_path):
    transfer = 1 - np.outer(CHI / 1e3, np.tanh(K))
    toml = '[[tracer]]\nterms = [{ shell = 950, transfer = "t.dat" }]'
    np.savetxt(tmp_path / "survey/t.dat", np.column_stack([K, *transfer])[::-1])
    program("--chi lin:0:1500:7 --ell 2,100000 -o cl.npy", toml).check_returncode()
    wanted = angular_spectra(2, K, power(), [Term.shell(950, transfer=transfer)], CHI)
    assert_close(np.load(tmp_path / "cl.npy")[:1], wanted, 1e-4)
    np.savetxt(tmp_path / "survey/t.dat", np.column_stack([0.7 * K, *transfer]))
    assert "wavenumbers of SOURCE" in program("--chi lin:0:1500:7 --ell 2", toml).stderr


@pytest.mark.parametrize(
    ("arguments", "toml", "cause"),
    [
        ("--ell 2", TOML.replace("derivative = 2", "derivatve = 2"), "unknown field `derivatve`"),
        ("--ell 2", TOML.replace('column = "n", ', ""), '1 ("galaxies"), term 1'),
        ("--ell 2", TOML.replace("shell = 950, ", ""), "either a table or a shell"),
        ("--ell 2 --evolving", TOML, "--chi"),
        ("--ell 2 --chi 0,700,1500", TOML, "7 columns"),
        ("--ell 2 -o survey/bins.dat", TOML, "bins.dat"),
        ("--ell 9:2", TOML, "must rise"),
        ("--ell 2:4000000000", TOML, "past the limit"),
    ],
)
def test_the_program_refuses_bad_tracers_with_the_cause(program, arguments, toml, cause):
    finished = program(arguments, toml)
    assert (finished.returncode, cause in finished.stderr) == (2, True), finished.stderr
