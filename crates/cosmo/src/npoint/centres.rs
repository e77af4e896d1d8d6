//! The tables that join the two centres: ξ(s), and its multipoles in redshift space.
//!
//! No bin averages them. So ξ is infinite at s = 0, where white power is a delta function, and it
//! rings with every edge and every row's noise, out to the table's last k. The tables that multiply
//! it are far smoother. At each node of a rule, ξ is therefore replaced by its mean under that node's
//! Lagrange polynomial λ:
//!
//! ```text
//! ξᵢ = ∫ ξ(s) λᵢ(s) s²ds / wᵢ
//! ```
//!
//! The rule then integrates ξ times any polynomial exactly, however rough ξ is. Each of the two rules
//! takes its means by the same rule on parts of the panel, so their difference still shows every
//! error.

use super::panels::{Panel, separations};
use super::rules::NODES;
use besselrot::{Control, Factor, Grid, Plan, Result, Source};
use std::f64::consts::PI;

/// The radians of the fastest ringing in one part of a panel, for each of its nodes. The rules hold
/// a wave of that length to 1e-7 or better.
const RADIANS: f64 = 0.7;
/// The most parts, which bounds the time for a table that reaches far. If its ringing is too fast
/// for these and matters, the rules disagree and the panel is halved.
const MOST_PARTS: usize = 32;
/// Smoothing leaves no ringing past this kσ.
const SMOOTHED: f64 = 4.0;

/// For each order J, the ξᵢ of P at the nodes of these rising panels. Those that start past `reach`
/// take ξ at the nodes themselves.
pub(super) fn of_power(
    source: &Source,
    orders: &[u32],
    (panels, reach): (&[Panel], f64),
    tol: f64,
    control: Control<'_>,
) -> Result<Vec<Vec<f64>>> {
    let fastest = source.k()[source.k().len() - 1].min(SMOOTHED / source.smooth());
    let divide = |panel: &Panel| match panel.end().filter(|_| panel.start() < reach) {
        Some(end) => {
            let parts = fastest * (end - panel.start()) / (RADIANS * panel.size() as f64);
            panel.divided((parts.ceil() as usize).clamp(1, MOST_PARTS))
        }
        None => vec![*panel],
    };
    let parts = Vec::from_iter(panels.iter().map(divide));
    let grid = Grid::points(&separations(&parts.concat()))?;
    let products = (orders.iter()).map(|order| Ok(vec![Factor::new(*order, grid.clone())?]));
    let plan = Plan::batch(&products.collect::<Result<Vec<_>>>()?, tol)?;
    let fine = plan.unguarded().execute_with(source, control)?;
    let mut tables = Vec::new();
    for (order, values) in orders.iter().zip(fine.values().chunks(grid.len())) {
        let (mut table, mut rest) = (Vec::new(), values);
        for (panel, parts) in panels.iter().zip(&parts) {
            let own;
            (own, rest) = rest.split_at(parts.len() * panel.size());
            let spike = match *order == 0 && panel.start() == 0.0 {
                true => missed_at_origin(source, parts[0], own, tol, control)?,
                false => [0.0; 2],
            };
            table.extend(means(*panel, parts, own, spike));
        }
        tables.push(table);
    }
    Ok(tables)
}

/// The ξᵢ of unsmoothed white noise, δ³(s). It ends with the panel that starts at 0.
pub(super) fn of_noise(panels: &[Panel]) -> Vec<f64> {
    let first = panels.first().filter(|panel| panel.start() == 0.0);
    first.map_or(Vec::new(), |panel| means(*panel, &[], &[], [0.125 / PI; 2]))
}

/// What each rule misses of its half of ∫ ξ s²ds on the `part` that starts at 0, given ξ at the nodes.
fn missed_at_origin(
    source: &Source,
    part: Panel,
    values: &[f64],
    tol: f64,
    control: Control<'_>,
) -> Result<[f64; 2]> {
    let radius = part.end().expect("the first panel is finite");
    let ball = Plan::new(&[Factor::new(0, Grid::bins(&[0.0, radius])?)?], tol)?;
    let mean = ball.unguarded().execute_with(source, control)?.values()[0];
    let mut missed = [mean * radius.powi(3) / 6.0; 2];
    for (i, ((_, weight), value)) in part.nodes().zip(values).enumerate() {
        missed[i % 2] -= weight * value;
    }
    Ok(missed)
}

/// The ξᵢ of a panel, from ξ at the nodes of its `parts` and each rule's `spike` at s = 0.
fn means(panel: Panel, parts: &[Panel], values: &[f64], spike: [f64; 2]) -> Vec<f64> {
    let mut sums = [0.0; NODES];
    let mut add = |rule: usize, s: f64, mass: f64| {
        let shares = panel.pair().interpolation_in(rule, panel.place(s));
        (sums.iter_mut().zip(shares)).for_each(|(sum, share)| *sum += mass * share);
    };
    let nodes = parts.iter().flat_map(|part| part.nodes().enumerate());
    for ((i, (s, weight)), value) in nodes.zip(values) {
        add(i % 2, s, weight * value);
    }
    if panel.start() == 0.0 {
        (0..2).for_each(|rule| add(rule, 0.0, spike[rule]));
    }
    let weights = panel.nodes().map(|node| node.1);
    weights
        .zip(sums)
        .map(|(weight, sum)| sum / weight)
        .collect()
}
