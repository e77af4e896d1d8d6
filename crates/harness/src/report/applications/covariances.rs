//! The covariances at the sizes of a survey, against the oracle.

use super::Finding;
use crate::cases::covariances::{Covariance, Statistic};
use crate::measure::timed;
use crate::plot::{Axis, Colours, Map, Panel};
use crate::report::Context;
use anyhow::Result;
use besselrot::{Grid, limits};
use besselrot_cosmo::COVARIANCE3_TOL;
use besselrot_judge::compare;
use besselrot_wick::Model;

pub(super) const VOLUME: f64 = 2e9;
pub(super) const DENSITY: f64 = 3e-4;
pub(super) const BIAS: f64 = 2.0;
pub(super) const GROWTH_RATE: f64 = 0.75;
/// The oracle follows the separation of two figures this far, where a matter spectrum is spent.
const REACH: f64 = 2000.0;
/// The most rows in a figure, so that each is a pixel or more.
const DRAWN: usize = 240;

pub(super) fn two_point(cx: &Context) -> Result<Finding> {
    let statistic = Statistic::TwoPoint(vec![0, 2, 4]);
    run(
        cx,
        "Two-point",
        ("ℓ = 0, 2, 4", statistic),
        (20.0, 200.0, 36),
    )
}

pub(super) fn isotropic(cx: &Context) -> Result<Finding> {
    let (top, bins) = cx.choose((10, (0.0, 200.0, 10)), (2, (0.0, 100.0, 5)));
    let statistic = Statistic::Isotropic((0..=top).collect());
    run(
        cx,
        "Three-point",
        (&format!("ℓ = 0…{top}"), statistic),
        bins,
    )
}

pub(super) fn anisotropic(cx: &Context) -> Result<Finding> {
    let (top, bins) = cx.choose((4, (0.0, 200.0, 10)), (2, (0.0, 60.0, 3)));
    let orders = (&*format!("L = {top}"), Statistic::Anisotropic(top));
    run(cx, "Anisotropic three-point", orders, bins)
}

pub(super) fn four_point(cx: &Context) -> Result<Finding> {
    let (top, bins) = cx.choose((4, (20.0, 160.0, 10)), (2, (20.0, 76.0, 4)));
    let orders = (&*format!("L = {top}"), Statistic::FourPoint(top));
    run(cx, "Four-point", orders, bins)
}

fn run(
    cx: &Context,
    title: &str,
    (orders, statistic): (&str, Statistic),
    (lo, hi, count): (f64, f64, usize),
) -> Result<Finding> {
    let (rows, growth_rate, tol) = match statistic {
        Statistic::TwoPoint(_) => (20, GROWTH_RATE, limits::DEFAULT_TOL),
        Statistic::Anisotropic(_) => (cx.choose(6, 3), GROWTH_RATE, COVARIANCE3_TOL),
        _ => (cx.choose(6, 3), 0.0, COVARIANCE3_TOL),
    };
    let model = Model {
        source: cx.source().clone(),
        bias: BIAS,
        growth_rate,
        shot_noise: 1.0 / DENSITY,
        volume: VOLUME,
        edges: Grid::linear(lo, hi, count + 1)?.radii(),
    };
    let case = Covariance {
        statistic,
        model,
        rows,
        reach: REACH,
    };
    let (result, time) = timed(|| case.compute(tol))?;
    let truth = case.truth()?;
    let found = compare(&truth, &case.sample(&result)?, tol);
    // The oracle fades an unsmoothed P out, which a bin that starts at r = 0 feels.
    let doubt = match found.doubt <= tol {
        true => String::new(),
        false => format!(
            ", but not confirmed to {tol:.0e}: the oracle is sure only to {:.0e}",
            found.doubt
        ),
    };
    let (size, matrix) = match case.layout()? {
        Some(layout) => (layout.rows().len(), layout.matrix(result.values())?),
        None => (result.shape()[0], result.into_values()),
    };
    Ok(Finding {
        size: format!(
            "{orders} and {count} bins from {lo} to {hi}; {} entries checked{doubt}",
            truth.len()
        ),
        time,
        error: found.error,
        panel: correlation(title, size, &matrix),
    })
}

fn correlation(title: &str, size: usize, matrix: &[f64]) -> Panel {
    let drawn = size.min(DRAWN);
    let axis = |label| (Axis::linear(label), (0..drawn).map(|i| i as f64).collect());
    let deviation = |i: usize| matrix[i * (size + 1)].abs().max(f64::MIN_POSITIVE).sqrt();
    let entries = (0..drawn).flat_map(|i| (0..drawn).map(move |j| (i, j)));
    let values = entries.map(|(i, j)| matrix[i * size + j] / deviation(i) / deviation(j));
    let (title, colours) = (
        format!("{title}: {drawn} of {size} rows"),
        Colours::Signed("correlation".into()),
    );
    Map::new(
        &title,
        axis("column"),
        axis("row"),
        values.collect(),
        colours,
    )
    .into()
}
