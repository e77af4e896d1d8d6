//! Angular spectra, and how far Limber's approximation lies from them.

use super::{Finding, relative};
use crate::measure::timed;
use crate::plot::{Axis, Lines, Series};
use crate::report::Context;
use anyhow::{Context as _, Result};
use besselrot::{Control, Grid, Source};
use besselrot_cosmo::{ANGULAR_TOL, Kernels, Warning, angular};

pub(super) fn run(cx: &Context) -> Result<Finding> {
    type Shape = fn(f64) -> f64;
    let shapes: [(&str, u32, Shape); 3] = [
        ("shell, σ = 2% of χ", 0, |x| {
            (-0.5 * ((x - 1500.0) / 30.0).powi(2)).exp()
        }),
        ("shell, σ = 10% of χ", 0, |x| {
            (-0.5 * ((x - 1500.0) / 150.0).powi(2)).exp()
        }),
        ("shear", 2, |x| x * (2500.0 - x)),
    ];
    let chi = Grid::linear(0.0, 2500.0, 1000)?.radii();
    let rows = shapes.map(|(.., shape)| Vec::from_iter(chi.iter().map(|x| shape(*x))));
    let kernels = Kernels::new(&chi, &rows)?.with_spins(&shapes.map(|shape| shape.1))?;
    let ell = Grid::logarithmic(2.0, 2000.0, 60)?.radii();
    let mut ell: Vec<u32> = ell.iter().map(|l| l.round() as u32).collect();
    ell.dedup();
    let power = std::slice::from_ref(cx.source());
    // Where the table ends far below ℓ/χ the spectra are rounding, and there is nothing to compare.
    for warning in angular(&ell, power, &kernels, ANGULAR_TOL, Control::default())?.warnings() {
        if let Warning::BelowFloor { ell: first, .. } = warning {
            ell.retain(|l| l < first);
        }
    }
    let last = ell.last().context("the table of P ends too early")?;
    let run = |tol| angular(&ell, power, &kernels, tol, Control::default());
    let ((found, time), exact) = (timed(|| run(ANGULAR_TOL))?, run(1e-3 * ANGULAR_TOL)?);
    let mut error = 0.0f64;
    for (found, exact) in found.values().chunks(9).zip(exact.values().chunks(9)) {
        for i in 0..9 {
            let miss = (found[i] - exact[i]).abs();
            error = error.max(relative(miss, exact[4 * (i / 3)], exact[4 * (i % 3)]));
        }
    }
    let mut lines = Lines::new(
        "Angular spectra",
        Axis::log("ℓ"),
        Axis::log("|Limber / exact − 1|"),
    );
    for (a, (label, spin, shape)) in shapes.into_iter().enumerate() {
        let miss = |(l, exact): (&u32, &[f64])| {
            let ratio = limber(cx.source(), f64::from(*l), spin, shape) / exact[4 * a];
            (f64::from(*l), (ratio - 1.0).abs())
        };
        lines = lines.with(Series::new(
            label,
            ell.iter().zip(exact.values().chunks(9)).map(miss),
        ));
    }
    Ok(Finding {
        size: format!("3 kernels and {} multipoles up to {last}", ell.len()),
        time,
        error,
        panel: lines.with_level(1e-3, "0.1%").into(),
    })
}

/// ∫ K² P((ℓ+½)/χ)/χ² dχ from 0 to 2500, times (ℓ+2)!/(ℓ−2)!/(ℓ+½)⁴ for spin 2.
fn limber(source: &Source, l: f64, spin: u32, kernel: fn(f64) -> f64) -> f64 {
    let table = source.k()[0]..=source.k()[source.k().len() - 1];
    let term = |chi: f64| {
        let k = (l + 0.5) / chi;
        let p = if table.contains(&k) {
            source.interpolate(k)
        } else {
            0.0
        };
        (kernel(chi) / chi).powi(2) * p
    };
    let shear = (l + 2.0) * (l + 1.0) * l * (l - 1.0) / (l + 0.5).powi(4);
    let sum: f64 = (0..5000)
        .map(|i| 0.5 * term(0.5 * f64::from(i) + 0.25))
        .sum();
    if spin == 2 { shear * sum } else { sum }
}
