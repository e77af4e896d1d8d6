//! The engine against its strongest rival, at one tolerance and on one thread each.

use super::effort::Effort;
use super::methods::{scheme, variant, with_setting};
use super::quadrature::tuned;
use crate::schemes::calls::nearby;
use crate::{Case, Grid, Measurement, Scheme, Source, families, measure, schemes};
use anyhow::Result;
use besselrot::{Control, Interpolation, Plan};
use besselrot_cosmo::CorrelationPlan;
use besselrot_kernels::{Matrix, add_product};
use std::sync::Arc;

/// The points with which `fftlog` is tried, until it is accurate enough.
const FFTLOG_POINTS: [f64; 4] = [512.0, 2048.0, 8192.0, 32768.0];

/// One table and one kind of call.
pub struct Heat {
    pub what: &'static str,
    /// Whether each side has kept what does not depend on the source.
    pub warm: bool,
    pub ours: Measurement,
    /// Every rival that was run, accurate or not.
    pub rivals: Vec<Measurement>,
}

impl Heat {
    /// The fastest rival that meets the tolerance.
    pub fn strongest(&self) -> Option<&Measurement> {
        let accurate = self.rivals.iter().filter(|rival| rival.is_confirmed());
        accurate.min_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }

    /// That rival's time over ours: below 1 where we lose, and 0 where we miss the tolerance.
    pub fn ratio(&self) -> Option<f64> {
        let ours = if self.ours.is_confirmed() {
            self.ours.seconds
        } else {
            f64::INFINITY
        };
        self.strongest().map(|rival| rival.seconds / ours)
    }
}

/// Each table, cold and then warm. They run from what suits rotation to what suits quadrature.
pub fn heats(source: &Source, effort: Effort) -> Result<Vec<Heat>> {
    let (paper, smoothed) = (families::paper_grid()?, source.clone().with_smooth(1.0)?);
    let (high, few) = (
        Grid::linear(2.0, 102.0, 101)?,
        Grid::linear(10.0, 100.0, 10)?,
    );
    let (cube, line) = (
        Grid::linear(0.0, 100.0, 51)?,
        Grid::logarithmic(10.0, 200.0, 200)?,
    );
    let tables: [(_, _, _, &[u32], _, _); 6] = [
        ("paper", "the paper's, ℓ = 2", source, &[2, 2], &paper, 1e-8),
        ("order-50", "101², ℓ = 50", source, &[50, 50], &high, 1e-8),
        ("cube", "51³, ℓ = 0, 2, 4", source, &[0, 2, 4], &cube, 1e-8),
        (
            "smoothed",
            "the paper's, smoothed over 1",
            &smoothed,
            &[2, 2],
            &paper,
            1e-8,
        ),
        (
            "line",
            "ξ₂ at 200 radii, smoothed",
            &smoothed,
            &[2],
            &line,
            1e-6,
        ),
        (
            "small",
            "10², ℓ = 2, smoothed",
            &smoothed,
            &[2, 2],
            &few,
            1e-4,
        ),
    ];
    let mut heats = Vec::new();
    for (name, what, source, orders, grid, tol) in tables {
        if effort.is_quick() && ["order-50", "cube"].contains(&name) {
            continue;
        }
        effort.progress(&format!("  the rivals on {what}"));
        let problem = families::product(source, orders, grid)?.with_tol(tol)?;
        let per_axis = [40, 12, 6][orders.len() - 1];
        let case = Case::sampled(&format!("race-{name}"), problem, per_axis)?;
        heats.extend(run(what, &case, effort)?);
    }
    effort.progress("  the fixed matrix on a multipole");
    heats.push(against_matrix(&smoothed, effort)?);
    Ok(heats)
}

/// A likelihood's multipole, which changes sign, against the dense matrix that likelihoods keep.
fn against_matrix(smoothed: &Source, effort: Effort) -> Result<Heat> {
    let (k, control) = (smoothed.k(), Control::default().with_threads(1));
    let middle = (k[0] * k[k.len() - 1]).sqrt();
    let signed = |(k, p): (&f64, &f64)| p * (middle - k) / (middle + k);
    let rows = Vec::from_iter(k.iter().zip(smoothed.p()).map(signed));
    let source = smoothed
        .with_p(&rows)?
        .with_interpolation(Interpolation::Spline)?;
    let grid = Grid::linear(22.5, 197.5, 36)?;
    let case = Case::sampled("race-pole", families::product(&source, &[4], &grid)?, 36)?;
    let (factors, tol) = (case.problem().factors(), case.problem().tol());
    let matrix = Plan::new(factors, tol)?.matrix(&source, control)?;
    let rival = scheme("matrix", false, move |problem, _| {
        let (p, mut values) = (problem.source().p(), vec![0.0; problem.shape()[0]]);
        let left = Matrix::new(&matrix, values.len(), p.len(), p.len());
        add_product(&mut values, 1, left, Matrix::new(p, p.len(), 1, 1));
        Ok(values)
    });
    let plan = CorrelationPlan::new(&source, &[4], &grid, tol, control);
    let ours = scheme("besselrot", false, move |problem, _| {
        let (plan, control) = (plan.as_ref().map_err(Clone::clone)?, Control::default());
        let xi = plan.execute(problem.source().p(), control.with_threads(1))?;
        Ok(xi.into_values())
    });
    let time = |scheme| with_setting(measure(&scheme, &case, effort.budget()), "kept");
    Ok(Heat {
        what: "ξ₄ at 36 radii from a signed P₄, smoothed",
        warm: true,
        ours: time(ours),
        rivals: vec![time(rival)],
    })
}

fn run(what: &'static str, case: &Case, effort: Effort) -> Result<[Heat; 2]> {
    let time = |scheme: &Arc<dyn Scheme>| measure(scheme, case, effort.careful_budget());
    let (mut cold, mut warm) = (Vec::new(), Vec::new());
    for name in ["k-split", "quadrature"] {
        cold.push(time(&schemes::find(name)?));
    }
    for points in FFTLOG_POINTS.into_iter().filter(|_| case.ell() <= 2) {
        let measurement = time(&variant("fftlog", "points", points)?);
        cold.push(with_setting(measurement, &format!("points={points}")));
        if cold.last().is_some_and(Measurement::is_confirmed) {
            break;
        }
    }
    if let Some(nodes) = tuned(case)? {
        cold.push(time(&nodes.cold()));
        warm.push(with_setting(time(&nodes.warm(case.problem())), "kept"));
    }
    let fiducial = nearby(case.problem().source())?;
    let kept = Plan::new(case.problem().factors(), case.problem().tol());
    let kept = kept.and_then(|plan| plan.with_fiducial(&fiducial));
    let rest = scheme("besselrot", false, move |problem, _| {
        let (plan, control) = (kept.as_ref().map_err(Clone::clone)?, Control::default());
        let table = plan.execute_with(problem.source(), control.with_threads(1))?;
        Ok(table.into_values())
    });
    let heat = |warm, ours, rivals| Heat {
        what,
        warm,
        ours,
        rivals,
    };
    Ok([
        heat(
            false,
            with_setting(time(&schemes::find("besselrot")?), "cold"),
            cold,
        ),
        heat(true, with_setting(time(&rest), "kept"), warm),
    ])
}
