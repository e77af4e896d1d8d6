//! The spectrum that the examples share, and the plain numerics of their direct evaluations.
#![allow(dead_code, reason = "no example uses all of it")]

use besselrot::{Result, Source, Tails};
use besselrot_tables::Selection;
use rustfft::{Fft, num_complex::Complex64};
use std::f64::consts::PI;

/// The linear spectrum from CAMB, in Mpc/h, times e^(−k²σ²).
pub fn camb(smooth: f64) -> Result<Source> {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    let table = Selection::default().read(format!("{root}/reference/data/planck15_linear.dat"))?;
    table.source()?.with_tails(Tails::Zero).with_smooth(smooth)
}

/// Nodes k and weights for ∫ w(k) dk, where the source is smoothed and has zero tails.
pub fn measure(source: &Source) -> Vec<(f64, f64)> {
    let node = |(log_k, weight): (f64, f64)| {
        let k = log_k.exp();
        let p = source.interpolate(k) * (-(k * source.smooth()).powi(2)).exp();
        (
            k,
            weight * k.powf(3.0 + source.k_power()) * p / (2.0 * PI * PI),
        )
    };
    let log_k = rule(source.k()[0].ln(), (6.0 / source.smooth()).ln(), 2000);
    log_k.into_iter().map(node).collect()
}

/// ξ_ℓ at these radii, by quadrature that shares no code with the engine.
pub fn direct_xi(source: &Source, order: u32, radii: &[f64]) -> Vec<f64> {
    let nodes = measure(source);
    let xi = |r: &f64| nodes.iter().map(|(k, w)| w * bessel(order, k * r)).sum();
    radii.iter().map(xi).collect()
}

/// The Legendre polynomial L_ℓ(μ).
pub fn legendre(order: u32, mu: f64) -> f64 {
    let step =
        |(below, here), n: f64| (here, ((2.0 * n + 1.0) * mu * here - n * below) / (n + 1.0));
    (0..order).map(f64::from).fold((0.0, 1.0), step).1
}

/// j_ℓ(x) for the first few orders: its series near 0, and the recurrence beyond.
pub fn bessel(order: u32, x: f64) -> f64 {
    let (l, orders) = (f64::from(order), (0..order).map(f64::from));
    if x > l + 1.0 {
        let step = |(below, here), n: f64| (here, (2.0 * n + 1.0) / x * here - below);
        return orders.fold((x.cos() / x, x.sin() / x), step).1;
    }
    let horner = |sum: f64, n: f64| 1.0 - sum * x * x / (2.0 * n * (2.0 * (l + n) + 1.0));
    let leading: f64 = orders.map(|n| x / (2.0 * n + 3.0)).product();
    leading * (1..20).rev().map(f64::from).fold(1.0, horner)
}

/// Nodes and weights from `lo` to `hi`: the four-point Gauss rule on each of `panels` equal parts.
pub fn rule(lo: f64, hi: f64, panels: u32) -> Vec<(f64, f64)> {
    let half = 0.5 * (hi - lo) / f64::from(panels);
    let gauss = [(-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)].map(|(side, outer)| {
        let node = f64::sqrt((3.0 + 2.0 * outer * 1.2f64.sqrt()) / 7.0);
        (side * node, 0.5 - outer * 30f64.sqrt() / 36.0)
    });
    let panel = |i: u32| gauss.map(|(x, w)| (lo + half * (f64::from(2 * i + 1) + x), half * w));
    (0..panels).flat_map(panel).collect()
}

/// The transform in three dimensions: each pass does the last axis and moves it to the front.
pub fn transform(fft: &dyn Fft<f64>, field: &mut Vec<Complex64>, spare: &mut Vec<Complex64>) {
    let side = fft.len();
    for _axis in 0..3 {
        fft.process(field);
        for (i, plane) in spare.chunks_mut(side * side).enumerate() {
            (plane.iter_mut().zip(field.chunks(side))).for_each(|(to, line)| *to = line[i]);
        }
        std::mem::swap(field, spare);
    }
}

/// Fills an even number of cells with real, unit Gaussian noise.
pub fn fill_normal(field: &mut [Complex64], random: &mut fastrand::Rng) {
    for pair in field.chunks_mut(2) {
        let length = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
        let normal = Complex64::from_polar(length, 2.0 * PI * random.f64());
        pair.copy_from_slice(&[normal.re.into(), normal.im.into()]);
    }
}

/// Prints each label with its value and the direct one. Returns the largest difference, as a
/// fraction of the largest value.
pub fn compare(rows: &[(String, f64, f64)]) -> f64 {
    println!("{:20} {:>16} {:>16}", "", "from tables", "direct");
    let (mut worst, mut peak) = (0.0, 0.0);
    for (label, value, direct) in rows {
        println!("{label:20} {value:16.8e} {direct:16.8e}");
        assert!(value.is_finite() && direct.is_finite());
        (worst, peak) = ((value - direct).abs().max(worst), direct.abs().max(peak));
    }
    println!("They differ by {:.0e} of the largest.", worst / peak);
    worst / peak
}
