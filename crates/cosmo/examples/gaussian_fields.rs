//! A test of the two-point covariance's formula: the scatter of ξ₀, ξ₂ and ξ₄ among seeded Gaussian
//! fields in a periodic box, each measured by averaging δ(x) δ(x + r) over the cells.

mod common;

use besselrot::{Control, Grid, Result, Source};
use besselrot_cosmo::{CovariancePlan, Spectrum, Survey};
use common::{camb, fill_normal, legendre, transform};
use rustfft::{FftPlanner, num_complex::Complex64};
use std::f64::consts::TAU;

const FIELDS: usize = 600;
/// The cells along a side, and the width of one in Mpc/h.
const SIDE: usize = 64;
const CELL: f64 = 7.0;
const CELLS: usize = SIDE.pow(3);
/// It leaves 3e-6 of the power at the Nyquist frequency.
const SMOOTH: f64 = 8.0;
const BIAS: f64 = 2.0;
const GROWTH_RATE: f64 = 0.75;
const DENSITY: f64 = 1e-4;
const ELL: [u32; 3] = [0, 2, 4];
const EDGES: [f64; 5] = [30.0, 50.0, 70.0, 90.0, 110.0];
const BINS: usize = EDGES.len() - 1;
const SIZE: usize = ELL.len() * BINS;

/// A cell's distance from the origin in cells, and the cosine of its angle to the line of sight.
fn polar(cell: usize) -> (f64, f64) {
    let [x, y, z] = [cell / (SIDE * SIDE), cell / SIDE, cell]
        .map(|i| ((i + SIDE / 2) % SIDE) as f64 - (SIDE / 2) as f64);
    let length = (x * x + y * y + z * z).sqrt();
    (length, z / length.max(1.0))
}

/// The multipoles of each field.
fn measure(source: &Source) -> Vec<[f64; SIZE]> {
    let power = |(length, mu): (f64, f64)| {
        let k = length * TAU / (SIDE as f64 * CELL);
        let p = if k > 0.0 { source.interpolate(k) } else { 0.0 };
        (BIAS + GROWTH_RATE * mu * mu).powi(2) * p * (-(k * SMOOTH).powi(2)).exp() + 1.0 / DENSITY
    };
    let power: Vec<f64> = (0..CELLS).map(polar).map(power).collect();
    let mut shells = vec![Vec::new(); BINS];
    for (cell, (length, mu)) in (0..CELLS).map(polar).enumerate() {
        let holds = |ends: &[f64]| (ends[0]..ends[1]).contains(&(length * CELL));
        if let Some(bin) = EDGES.windows(2).position(holds) {
            shells[bin].push((cell, ELL.map(|l| f64::from(2 * l + 1) * legendre(l, mu))));
        }
    }
    let (fft, mut random) = (
        FftPlanner::new().plan_fft_forward(SIDE),
        fastrand::Rng::with_seed(1),
    );
    let (mut field, mut spare) = (vec![Complex64::ZERO; CELLS], vec![Complex64::ZERO; CELLS]);
    let one_field = |_| {
        fill_normal(&mut field, &mut random);
        transform(&*fft, &mut field, &mut spare);
        // White noise times √P is the field, and the transform of its square is ξ.
        let norm = (CELLS as f64).powi(2) * CELL.powi(3);
        for (mode, power) in field.iter_mut().zip(&power) {
            *mode = (mode.norm_sqr() * power / norm).into();
        }
        transform(&*fft, &mut field, &mut spare);
        std::array::from_fn(|row| {
            let shell = &shells[row % BINS];
            let terms = shell
                .iter()
                .map(|(cell, l)| field[*cell].re * l[row / BINS]);
            terms.sum::<f64>() / shell.len() as f64
        })
    };
    (0..FIELDS).map(one_field).collect()
}

/// The largest difference between the scatter and a covariance, in standard errors.
fn worst_deviation(name: &str, samples: &[[f64; SIZE]], covariance: &[f64]) -> f64 {
    let mean = |i: usize| samples.iter().map(|xi| xi[i]).sum::<f64>() / FIELDS as f64;
    let (mean, freedom) = ((0..SIZE).map(mean).collect::<Vec<_>>(), (FIELDS - 1) as f64);
    let c = |i: usize, j: usize| covariance[i * SIZE + j];
    let deviation = |(i, j): (usize, usize)| {
        let products = samples
            .iter()
            .map(|xi| (xi[i] - mean[i]) * (xi[j] - mean[j]));
        let error = ((c(i, i) * c(j, j) + c(i, j).powi(2)) / freedom).sqrt();
        (products.sum::<f64>() / freedom - c(i, j)).abs() / error
    };
    let entries = (0..SIZE).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let all: Vec<f64> = entries.map(deviation).collect();
    let typical = (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt();
    let worst = all.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN);
    println!("{name:32} rms {typical:5.2}, worst {worst:5.2}");
    worst
}

/// The worst deviation from the true covariance, and from two that are wrong.
fn deviations() -> Result<[f64; 3]> {
    let source = camb(SMOOTH)?;
    let samples = measure(&source);
    let plan = CovariancePlan::new(&ELL, &Grid::bins(&EDGES)?, 1e-8)?;
    let judge = |name, growth_rate, density| -> Result<f64> {
        let spectrum = Spectrum::linear(source.clone(), BIAS, growth_rate)?;
        let survey = Survey::new(CELLS as f64 * CELL.powi(3))?.with_density(density)?;
        let covariance = plan.execute(&spectrum, &survey, Control::default())?;
        Ok(worst_deviation(name, &samples, covariance.values()))
    };
    println!("The scatter of {FIELDS} fields less the covariance, in standard errors:");
    Ok([
        judge("the fields' own parameters", GROWTH_RATE, DENSITY)?,
        judge("no redshift-space distortion", 0.0, DENSITY)?,
        judge("half the shot noise", GROWTH_RATE, 2.0 * DENSITY)?,
    ])
}

fn main() -> Result<()> {
    deviations().map(drop)
}

#[test]
fn the_scatter_agrees_with_the_true_covariance_alone() {
    // One of 78 entries passes 4 standard errors by chance once in 200 seeds.
    let [right, isotropic, quiet] = deviations().unwrap();
    assert!(right < 4.0 && isotropic > 6.0 && quiet > 6.0);
}
