use crate::common::{camb, legendre, rule};
use crate::{assert_matrix, assert_refused, binned, j, tabulate};
use besselrot::{Control, Error, Grid, Result, Source, Tails};
use besselrot_cosmo::{Output, Survey, covariance3};
use std::f64::consts::PI;

const EDGES: [f64; 3] = [0.0, 15.0, 40.0];
const SMOOTH: f64 = 3.0;

fn run(ell: &[u32], bins: &Grid, source: &Source, control: Control<'_>) -> Result<Output> {
    let survey = Survey::new(2e9)?.with_density(3e-4)?;
    covariance3(ell, bins, source, 2.0, &survey, 1e-6, control)
}

/// A spectrum whose correlations end within a few tens.
fn compact(k: f64) -> f64 {
    1e4 * (-30.0 * k * k).exp()
}

fn source() -> Source {
    let source = Source::from_fn(compact, 1e-6, 2.0).unwrap();
    source.with_smooth(SMOOTH).unwrap()
}

/// The formula term by term, with the axes r₁, r₂, r₁′, r₂′.
fn direct(l: u32, m: u32) -> [f64; 16] {
    let (k, weights): (Vec<f64>, Vec<f64>) = rule(0.0, 1.7, 200).into_iter().unzip();
    let power = |k: f64| (4.0 * compact(k) + 1.0 / 3e-4) * (-(k * SMOOTH).powi(2)).exp();
    let weight = |(k, w): (&f64, &f64)| w * k * k * power(*k) / (2.0 * PI * PI);
    let weights: Vec<f64> = k.iter().zip(&weights).map(weight).collect();
    let integral = |factors: &[&Vec<f64>]| -> f64 {
        let term = |i: usize| weights[i] * factors.iter().map(|f| f[i]).product::<f64>();
        (0..k.len()).map(term).sum()
    };
    let (jl, jm, sign) = (binned(l, &EDGES, &k), binned(m, &EDGES, &k), |n| {
        (-1f64).powi(n as i32)
    });
    let mut block = [0.0; 16];
    for link in (l.abs_diff(m)..=l + m).step_by(2) {
        let triple = |(mu, w)| 0.5 * w * legendre(l, mu) * legendre(m, mu) * legendre(link, mu);
        let wigner: f64 = rule(-1.0, 1.0, 1000).into_iter().map(triple).sum();
        let degeneracy = f64::from((2 * l + 1) * (2 * m + 1) * (2 * link + 1));
        let norm = 4.0 * PI / 2e9 * sign(l + m) * degeneracy * wigner;
        for (r, w) in rule(0.0, 120.0, 60) {
            let at = |order| j(order, &k.iter().map(|k| k * r).collect::<Vec<_>>());
            let (xi, inner) = (integral(&[&at(0)]), at(link));
            let [g, h] =
                [(at(l), &jl), (at(m), &jm)].map(|(a, b)| [0, 1].map(|i| integral(&[&a, &b[i]])));
            let f = [0, 1].map(|a| [0, 1].map(|p| integral(&[&inner, &jl[a], &jm[p]])));
            for (index, sum) in block.iter_mut().enumerate() {
                let [a, b, p, q] = [3, 2, 1, 0].map(|bit| (index >> bit) & 1);
                let first = xi * (f[a][p] * f[b][q] + f[b][p] * f[a][q]);
                let second = g[a] * (h[p] * f[b][q] + h[q] * f[b][p])
                    + g[b] * (h[p] * f[a][q] + h[q] * f[a][p]);
                *sum += norm * w * r * r * (sign(link) * first + sign((l + m + link) / 2) * second);
            }
        }
    }
    block
}

#[test]
fn it_follows_the_formula_up_to_the_tenth_multipole() {
    let ell = [3, 0, 10];
    let found = run(
        &ell,
        &Grid::bins(&EDGES).unwrap(),
        &source(),
        Control::default(),
    )
    .unwrap();
    assert_eq!(found.shape(), [3, 3, 2, 2, 2, 2]);
    let wanted: Vec<f64> = (0..9)
        .flat_map(|i| direct(ell[i / 3], ell[i % 3]))
        .collect();
    let square = |values: &[f64]| {
        let at = |i: usize, j: usize| values[16 * (3 * (i / 4) + j / 4) + 4 * (i % 4) + j % 4];
        Vec::from_iter((0..144).map(|index| at(index / 12, index % 12)))
    };
    let found = square(found.values());
    assert_matrix(&found, &square(&wanted), 1e-6);
    assert!((0..12).all(|i| (0..i).all(|j| found[12 * i + j] == found[12 * j + i])));
}

#[test]
fn a_survey_on_the_camb_spectrum_has_the_values_of_scipy_quadrature() {
    let bins = Grid::even_bins(20.0, 120.0, 5).unwrap();
    let found = run(&[0, 1, 2], &bins, &camb(2.0).unwrap(), Control::default()).unwrap();
    for (index, wanted, scale) in [
        ([0, 0, 0, 0, 0, 0], 2.883047855388489e-6, 2.88e-6),
        ([0, 1, 0, 4, 4, 0], 1.681279086921689e-8, 7.01e-8),
        ([1, 2, 0, 2, 4, 0], -1.95549111211412e-8, 1.34e-7),
        ([2, 0, 2, 2, 2, 0], 8.225998841998593e-8, 1.95e-7),
    ] {
        let place = (index.iter().zip(found.shape())).fold(0, |place, (i, n)| place * n + i);
        assert!(
            (found.values()[place] - wanted).abs() < 1e-6 * scale,
            "{index:?}"
        );
    }
}

#[test]
fn a_monopole_that_diverges_in_the_inner_radius_is_never_a_number() {
    let law = |n: f64, tails| {
        let source = tabulate(1e-3, 10.0, 5, |k| k.powf(n)).with_tails(tails);
        let bins = Grid::bins(&EDGES)?;
        run(
            &[0],
            &bins,
            &source.with_smooth(SMOOTH)?,
            Control::default(),
        )
    };
    assert_refused(law(-2.0, Tails::PowerLaw), "diverges at the low-k");
    assert_refused(law(-1.95, Tails::PowerLaw), "too slowly");
    assert_eq!(law(-2.0, Tails::Auto).unwrap().tails(), [Tails::Zero; 2]);
    assert_eq!(
        law(-1.5, Tails::Auto).unwrap().tails(),
        [Tails::PowerLaw; 2]
    );
}

#[test]
fn bins_thousands_of_smoothing_lengths_wide_keep_the_tolerance() {
    let (bins, source) = (
        Grid::bins(&[20.0, 55.0, 90.0]).unwrap(),
        camb(0.01).unwrap().with_tails(Tails::Auto),
    );
    let survey = Survey::new(2e9).unwrap().with_density(3e-4).unwrap();
    let at = |tol| covariance3(&[0], &bins, &source, 2.0, &survey, tol, Control::default());
    assert_matrix(at(1e-6).unwrap().values(), at(1e-8).unwrap().values(), 1e-6);
    assert_refused(at(1e-10), "smoothing lengths wide");
}

#[test]
fn threads_change_nothing_and_the_work_can_be_stopped() {
    let (bins, source, all) = (Grid::bins(&EDGES).unwrap(), source(), Control::default());
    let values = |control| run(&[0, 1], &bins, &source, control).map(Output::into_values);
    assert_eq!(values(all).unwrap(), values(all.with_threads(1)).unwrap());
    assert_eq!(values(all.with_progress(&|_| false)), Err(Error::Cancelled));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let (bins, control) = (Grid::bins(&EDGES).unwrap(), Control::default());
    let sharp = tabulate(0.01, 1.0, 9, compact);
    assert_refused(
        run(&[0], &bins, &sharp, control),
        "smoothing length above 0",
    );
    assert_refused(run(&[1, 1], &bins, &sharp, control), "twice");
    assert_refused(
        run(&[0], &Grid::points(&[5.0]).unwrap(), &sharp, control),
        "needs bins",
    );
    assert_refused(
        run(
            &[0],
            &Grid::even_bins(0.0, 9.0, 150).unwrap(),
            &sharp,
            control,
        ),
        "limit",
    );
}
