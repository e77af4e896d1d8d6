//! A test of the three- and four-point formulas: the estimators are measured on seeded Gaussian
//! fields in a periodic box, and their scatter and mean are set against the predictions.

mod common;

use besselrot::{Control, Grid, Result, Source};
use besselrot_cosmo::{self as cosmo, COVARIANCE3_TOL as TOL, Layout, Survey};
use besselrot_wick::{Estimator, Leg, harmonic, shell_averages};
use common::{fill_normal, transform};
use rustfft::{FftPlanner, num_complex::Complex64};
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

const FIELDS: usize = 600;
/// The cells along a side, and the width of one in Mpc/h.
const SIDE: usize = 24;
const CELL: f64 = 10.0;
const CELLS: usize = SIDE.pow(3);
const VOLUME: f64 = CELLS as f64 * CELL * CELL * CELL;
/// It leaves 0.2% of the power at the Nyquist frequency, and as little aliasing in a product of four.
const SMOOTH: f64 = 8.0;
const DENSITY: f64 = 1e-4;
const EDGES: [f64; 4] = [8.0, 20.0, 32.0, 44.0];
const ELL_MAX: u32 = 2;

/// A spectrum whose correlations end well inside the box, and which has no power at k = 0, where
/// there is no line of sight.
fn power(k: f64) -> f64 {
    let square = (k * SMOOTH).powi(2);
    1.5e5 * square * (-2.0 * square).exp()
}

/// That spectrum with a constant added.
fn source(white: f64) -> Result<Source> {
    Source::from_fn(|k| power(k) + white, 1e-5, 1.0)?.with_smooth(SMOOTH)
}

/// The length of a cell's wave vector, the cosine of its angle to the line of sight, and its azimuth.
fn polar(cell: usize) -> [f64; 3] {
    let [x, y, z] = [cell / (SIDE * SIDE), cell / SIDE, cell]
        .map(|i| ((i + SIDE / 2) % SIDE) as f64 - (SIDE / 2) as f64);
    let length = (x * x + y * y + z * z).sqrt();
    [
        length * TAU / (SIDE as f64 * CELL),
        z / length.max(1.0),
        y.atan2(x),
    ]
}

/// What turns the transform of unit noise into that of a leg: √S 4π (−i)^ℓ j̄_ℓ Y*_ℓm.
fn kernel(leg: Leg, growth_rate: f64) -> Vec<Complex64> {
    let waves = Vec::from_iter((0..CELLS).map(polar));
    let k = Vec::from_iter(waves.iter().map(|wave| wave[0]));
    let radial = match leg.bin {
        Some(bin) => {
            shell_averages(leg.l as u32, [EDGES[bin], EDGES[bin + 1]], &k).remove(leg.l as usize)
        }
        None => vec![1.0; CELLS],
    };
    let value = |(&[k, mu, phi], radial): (&[f64; 3], f64)| {
        let power = (1.0 + growth_rate * mu * mu).powi(2) * power(k) + 1.0 / DENSITY;
        let amplitude = (power * (-(k * SMOOTH).powi(2)).exp() / (VOLUME * CELLS as f64)).sqrt();
        let phase = -f64::from(leg.m) * phi - f64::from(leg.l) * PI / 2.0;
        Complex64::cis(phase) * amplitude * 4.0 * PI * radial * harmonic(leg.l, leg.m, mu)
    };
    waves.iter().zip(radial).map(value).collect()
}

/// For each field, each row's estimator: its connected part, and the whole.
fn measure(layout: &Layout, growth_rate: f64) -> Vec<Vec<[f64; 2]>> {
    let estimator =
        |[m, c]: [usize; 2]| Estimator::new(&layout.modes()[m], &layout.configurations()[c]);
    let terms = Vec::from_iter(layout.rows().into_iter().map(|row| estimator(row).terms()));
    let mut kernels = BTreeMap::new();
    for leg in terms.iter().flatten().flat_map(|term| &term.1) {
        if leg.m >= 0 && !kernels.contains_key(leg) {
            kernels.insert(*leg, kernel(*leg, growth_rate));
        }
    }
    let (fft, mut random) = (
        FftPlanner::new().plan_fft_forward(SIDE),
        fastrand::Rng::with_seed(1),
    );
    let (mut noise, mut spare) = (vec![Complex64::ZERO; CELLS], vec![Complex64::ZERO; CELLS]);
    let one_field = |_| {
        fill_normal(&mut noise, &mut random);
        transform(&*fft, &mut noise, &mut spare);
        let mut legs = BTreeMap::new();
        for (leg, kernel) in &kernels {
            let mut a = Vec::from_iter(noise.iter().zip(kernel).map(|(n, k)| n * k));
            transform(&*fft, &mut a, &mut spare);
            let mirror = a.iter().map(|a| (-1f64).powi(leg.m) * a.conj()).collect();
            legs.extend([(Leg { m: -leg.m, ..*leg }, mirror), (*leg, a)]);
        }
        let mut pairs = BTreeMap::new();
        let mut pair = |x: Leg, y: Leg| {
            *(pairs.entry([x, y]))
                .or_insert_with(|| mean(legs[&x].iter().zip(&legs[&y]).map(|(x, y)| x * y)))
        };
        let mut row = |terms: &Vec<(f64, Vec<Leg>)>| {
            let (mut whole, mut disconnected) = (Complex64::ZERO, Complex64::ZERO);
            for (weight, figure) in terms {
                let [a, b, c] = [0, 1, 2].map(|i| &legs[&figure[i]]);
                let three = a.iter().zip(b).zip(c).map(|((a, b), c)| a.re * b * c);
                if let [p, q, r, s] = figure[..] {
                    whole += weight * mean(three.zip(&legs[&s]).map(|(three, d)| three * d));
                    disconnected += weight
                        * (pair(p, q) * pair(r, s)
                            + pair(p, r) * pair(q, s)
                            + pair(p, s) * pair(q, r));
                } else {
                    whole += weight * mean(three);
                    for [p, q, r] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]].map(|i| i.map(|i| figure[i]))
                    {
                        disconnected += weight * pair(p, q) * mean(legs[&r].iter().copied());
                    }
                }
            }
            // An even mode is real, and an odd one imaginary.
            [whole - disconnected, whole].map(|z| z.re + z.im)
        };
        terms.iter().map(&mut row).collect()
    };
    (0..FIELDS).map(one_field).collect()
}

fn mean(values: impl Iterator<Item = Complex64>) -> Complex64 {
    values.sum::<Complex64>() / CELLS as f64
}

/// How far the mean of each `value(field)` is from its prediction, at worst, in standard errors.
fn worst_deviation<V: Fn(usize) -> f64>(
    name: &str,
    entries: impl Iterator<Item = (f64, V)>,
) -> f64 {
    let deviation = |(predicted, value): (f64, V)| {
        let mean = (0..FIELDS).map(&value).sum::<f64>() / FIELDS as f64;
        let squares: f64 = (0..FIELDS).map(|field| (value(field) - mean).powi(2)).sum();
        (mean - predicted).abs() / (squares / (FIELDS * (FIELDS - 1)) as f64).sqrt()
    };
    let all: Vec<f64> = entries.map(deviation).collect();
    let typical = (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt();
    let worst = all
        .iter()
        .copied()
        .max_by(f64::total_cmp)
        .unwrap_or(f64::NAN);
    println!(
        "{name:48} {:3} values: rms {typical:5.2}, worst {worst:5.2}",
        all.len()
    );
    worst
}

/// The same for the products of the connected parts, whose means are the covariance.
fn scatter(name: &str, samples: &[Vec<[f64; 2]>], matrix: &[f64]) -> f64 {
    let size = samples[0].len();
    let entries = (0..size).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let entry = |(i, j): (usize, usize)| {
        (matrix[i * size + j], move |field: usize| {
            samples[field][i][0] * samples[field][j][0]
        })
    };
    worst_deviation(name, entries.map(entry))
}

/// The worst deviation from the true covariance, and from a wrong one.
fn three_point() -> Result<[f64; 2]> {
    let (bins, source, growth_rate) = (Grid::bins(&EDGES[..3])?, source(0.0)?, 1.0);
    let layout = Layout::covariance3_anisotropic(ELL_MAX, &bins)?;
    let (samples, survey) = (
        measure(&layout, growth_rate),
        Survey::new(VOLUME)?.with_density(DENSITY)?,
    );
    let judge = |name, bias, f| -> Result<f64> {
        let all = cosmo::covariance3_anisotropic(
            ELL_MAX,
            &bins,
            &source,
            bias,
            f,
            &survey,
            TOL,
            Control::default(),
        )?;
        Ok(scatter(name, &samples, &layout.matrix(all.values())?))
    };
    // ⟨(1 + μ²)²⟩ = 28/15.
    Ok([
        judge("three points", 1.0, growth_rate)?,
        judge(
            "three points, the same power but isotropic",
            f64::sqrt(28.0 / 15.0),
            0.0,
        )?,
    ])
}

/// The worst deviation from the true covariance, from a wrong one, and from the disconnected mean.
fn four_point() -> Result<[f64; 3]> {
    let (bins, source, control) = (Grid::bins(&EDGES)?, source(0.0)?, Control::default());
    let layout = Layout::covariance4(ELL_MAX, &bins)?;
    let samples = measure(&layout, 0.0);
    let judge = |name, density| -> Result<f64> {
        let survey = Survey::new(VOLUME)?.with_density(density)?;
        let all = cosmo::covariance4(ELL_MAX, &bins, &source, 1.0, &survey, TOL, control)?;
        Ok(scatter(name, &samples, all.values()))
    };
    // The fields hold the shot noise too. The bins 0, 1, 2 are the sixth value of a mode.
    let means = cosmo::disconnected4(
        ELL_MAX,
        &bins,
        &self::source(1.0 / DENSITY)?,
        1.0,
        TOL,
        control,
    )?;
    let modes = cosmo::disconnected4_modes(ELL_MAX)?;
    let (samples, cubes) = (&samples, means.values().chunks(27));
    let entry = |(mode, cube): (&[u32; 3], &[f64])| {
        let row = layout.modes().partition_point(|other| other[..] < mode[..]);
        (cube[5], move |field: usize| samples[field][row][1])
    };
    Ok([
        judge("four points", DENSITY)?,
        judge("four points, two thirds of the shot noise", 1.5 * DENSITY)?,
        worst_deviation(
            "four points, the disconnected mean",
            modes.iter().zip(cubes).map(entry),
        ),
    ])
}

fn main() -> Result<()> {
    println!("What {FIELDS} fields give, less the prediction, in standard errors:");
    three_point().and(four_point()).map(drop)
}

// One of 300 values passes 4.5 standard errors by chance once in 500 seeds.

#[test]
fn the_three_point_scatter_agrees_with_the_true_covariance_alone() {
    let [right, isotropic] = three_point().unwrap();
    assert!(right < 4.5 && isotropic > 6.0);
}

#[test]
fn the_four_point_scatter_and_mean_agree_with_the_true_ones_alone() {
    let [right, quiet, mean] = four_point().unwrap();
    assert!(right < 4.5 && quiet > 6.0 && mean < 4.5);
}
