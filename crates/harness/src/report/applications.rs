//! The paper's applications on the report's spectrum: what they give, how well and how fast.

use super::{Context, Section, Table, scientific, seconds};
use crate::plot::{Axis, Colours, Figure, Lines, Map, Panel, Series};
use anyhow::{Context as _, Result};
use besselrot::{Control, Factor, Grid, Problem, Source};
use besselrot_cosmo::{
    ANGULAR_TOL, COVARIANCE3_SMOOTH, COVARIANCE3_TOL, CovariancePlan, Kernels, Spectrum, Survey,
    Warning, angular, covariance3,
};
use std::f64::consts::PI;
use std::time::Instant;

const VOLUME: f64 = 2e9;
const DENSITY: f64 = 3e-4;
const BIAS: f64 = 2.0;
const GROWTH_RATE: f64 = 0.75;

/// One application, run and checked.
struct Finding {
    size: String,
    time: f64,
    error: f64,
    panel: Panel,
}

type Run = fn(&Context) -> Result<Finding>;

pub(super) fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Applications");
    section.text(&format!(
        "The covariances are for a survey of volume {VOLUME:e}, density {DENSITY:e} and bias \
         {BIAS}, in the spectrum's units; the two-point one has the growth rate {GROWTH_RATE}. Each \
         time is that of one call, planning included. An error is the worst found, as a fraction of \
         the root of its two diagonal entries. `docs/applications.md` has the formulas."
    ));
    let runs: [(&str, &str, Run); 3] = [
        (
            "`covariance`",
            "the oracle's integrals, at 216 entries",
            two_point,
        ),
        (
            "`covariance3`",
            "itself at a tol 100 times tighter, first and last ℓ",
            three_point,
        ),
        (
            "`angular`",
            "itself at a tol 1000 times tighter",
            angular_spectra,
        ),
    ];
    let mut table = Table::new(&["Application", "Size", "Time", "Error", "Checked against"]);
    let (mut maps, mut curves) = (Vec::new(), Vec::new());
    for (name, check, run) in runs {
        match run(cx) {
            Ok(found) => {
                let (time, error) = (seconds(found.time), scientific(found.error));
                table.row([name, &found.size, &time, &error, check]);
                match found.panel {
                    Panel::Map(_) => maps.push(found.panel),
                    _ => curves.push(found.panel),
                }
            }
            Err(cause) => table.row([name, &format!("failed: {cause}"), "", "inf"]),
        }
    }
    section.table(table);
    if !maps.is_empty() {
        let caption = "Correlation matrices, with rows by multipole and then by bin, or by pair of \
                       bins r₁ ≤ r₂. Each square is one pair of multipoles. Colour away from the \
                       diagonal is what a fit would miss if it took the bins to be independent.";
        section.figure(Figure::grid("correlation-matrices", caption, 2, maps)?);
    }
    if !curves.is_empty() {
        let caption = "How far Limber's approximation lies from the exact spectrum. The narrower \
                       the kernel, the higher the ℓ up to which the exact integral is needed. A dip \
                       is a change of sign.";
        section.figure(Figure::grid("limber", caption, 1, curves)?);
    }
    Ok(section)
}

fn timed<T>(work: impl FnOnce() -> besselrot::Result<T>) -> Result<(T, f64)> {
    let began = Instant::now();
    Ok((work()?, began.elapsed().as_secs_f64()))
}

fn survey() -> besselrot::Result<Survey> {
    Survey::new(VOLUME)?.with_density(DENSITY)
}

/// The entry over the root of its two diagonal entries.
fn relative(entry: f64, first: f64, second: f64) -> f64 {
    entry / (first.abs().sqrt() * second.abs().sqrt()).max(f64::MIN_POSITIVE)
}

fn correlation(title: &str, size: usize, at: impl Fn(usize, usize) -> f64) -> Panel {
    let axis = |label| (Axis::linear(label), (0..size).map(|i| i as f64).collect());
    let entries = (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
    let values = entries
        .map(|(i, j)| relative(at(i, j), at(i, i), at(j, j)))
        .collect();
    let colours = Colours::Signed("correlation".into());
    Map::new(title, axis("column"), axis("row"), values, colours).into()
}

fn two_point(cx: &Context) -> Result<Finding> {
    let (ell, bins) = ([0, 2, 4], Grid::even_bins(20.0, 200.0, 36)?);
    let spectrum = Spectrum::linear(cx.source().clone(), BIAS, GROWTH_RATE)?;
    let (matrix, time) = timed(|| {
        CovariancePlan::new(&ell, &bins, 1e-8)?.execute(&spectrum, &survey()?, Control::default())
    })?;
    let at = |i: usize, j: usize| matrix.values()[108 * i + j];
    let sample = [0, 1, 10, 20, 34, 35];
    let positions: Vec<usize> = sample
        .iter()
        .flat_map(|i| sample.map(|j| 36 * i + j))
        .collect();
    let mut error = 0.0f64;
    for (a, b) in [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)] {
        let wanted = by_oracle(cx.source(), [ell[a], ell[b]], &bins, &positions)?;
        for (position, wanted) in positions.iter().zip(wanted) {
            let (i, j) = (36 * a + position / 36, 36 * b + position % 36);
            error = error.max(relative((at(i, j) - wanted).abs(), at(i, i), at(j, j)));
        }
    }
    Ok(Finding {
        size: "ℓ = 0, 2, 4 and 36 bins from 20 to 200".into(),
        time,
        error,
        panel: correlation("Two-point, ℓ = 0, 2, 4", 108, at),
    })
}

/// Entries of one block of the two-point covariance, with Simpson's rule in μ.
fn by_oracle(source: &Source, [l, m]: [u32; 2], bins: &Grid, places: &[usize]) -> Result<Vec<f64>> {
    let legendre = |order: u32, x: f64| match order {
        0 => 1.0,
        2 => 1.5 * x - 0.5,
        _ => (35.0 * x * x - 30.0 * x + 3.0) / 8.0,
    };
    let angular_mean = |power: u32| {
        let term = |i: u32| {
            let x = (f64::from(i) / 2e4).powi(2);
            let weight = if i.is_multiple_of(20_000) {
                1
            } else {
                2 + 2 * (i % 2)
            };
            let kaiser = (BIAS + GROWTH_RATE * x).powi(2 * power as i32);
            f64::from(weight) * kaiser * legendre(l, x) * legendre(m, x)
        };
        (0..=20_000).map(term).sum::<f64>() / 6e4
    };
    let norm = 2.0 * (-1f64).powi((l + m) as i32 / 2) * f64::from((2 * l + 1) * (2 * m + 1));
    let (mut sums, count) = (vec![0.0; places.len()], bins.len());
    for (power, weight) in [(2, 1.0), (1, 2.0 / DENSITY)] {
        let factors = vec![Factor::new(l, bins.clone())?, Factor::new(m, bins.clone())?];
        let problem = Problem::new(source.clone().with_source_power(power)?, factors)?;
        let weight = norm * weight * angular_mean(power) / VOLUME;
        for (sum, f) in sums
            .iter_mut()
            .zip(besselrot_romberg::references(&problem, places)?)
        {
            *sum += weight * f.value;
        }
    }
    let edges = bins.edges().unwrap_or_default();
    for (sum, place) in sums.iter_mut().zip(places) {
        let bin = place / count;
        if l == m && bin == place % count {
            let shell = 4.0 * PI / 3.0 * (edges[bin + 1].powi(3) - edges[bin].powi(3));
            *sum += f64::from(4 * l + 2) / (VOLUME * DENSITY * DENSITY * shell);
        }
    }
    Ok(sums)
}

fn three_point(cx: &Context) -> Result<Finding> {
    let (top, count) = if cx.is_quick() { (2, 5) } else { (10, 10) };
    let bins = Grid::even_bins(0.0, 20.0 * count as f64, count)?;
    let source = cx.source().clone().with_smooth(COVARIANCE3_SMOOTH)?;
    let run = |ell: &[u32], tol| {
        covariance3(
            ell,
            &bins,
            &source,
            BIAS,
            &survey()?,
            tol,
            Control::default(),
        )
    };
    let (ell, square) = (Vec::from_iter(0..=top), count * count);
    let (found, time) = timed(|| run(&ell, COVARIANCE3_TOL))?;
    let at = |(a, p): (usize, usize), (b, q): (usize, usize)| {
        found.values()[((a * ell.len() + b) * square + p) * square + q]
    };
    let mut error = 0.0f64;
    for (index, wanted) in run(&[0, top], 0.01 * COVARIANCE3_TOL)?
        .values()
        .iter()
        .enumerate()
    {
        let (block, last) = (index / (square * square), top as usize);
        let (i, j) = (
            (block / 2 * last, index / square % square),
            (block % 2 * last, index % square),
        );
        error = error.max(relative((at(i, j) - wanted).abs(), at(i, i), at(j, j)));
    }
    let pairs: Vec<usize> = (0..square).filter(|p| p / count <= p % count).collect();
    let row = |i: usize| (i / pairs.len(), pairs[i % pairs.len()]);
    Ok(Finding {
        size: format!("ℓ = 0…{top} and {count} bins from 0 to {}", 20 * count),
        time,
        error,
        panel: correlation("Three-point, ℓ = 0, 1, 2", 3 * pairs.len(), |i, j| {
            at(row(i), row(j))
        }),
    })
}

fn angular_spectra(cx: &Context) -> Result<Finding> {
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
