//! Fewer nodes for the same sums.
//!
//! The source may need far more nodes than the factors do: it has rows, and spans decades in which
//! the factors barely move. There the factors are replaced by their polynomial through a few
//! nodes, whose weights become Σ weight × Lagrange polynomial.

use super::moments::{extreme_points, moved};
use super::{Growth, Motion, Panel, Rule, degree, least_degree};
use crate::job::Job;
use crate::profile::{Needs, budget};

/// The most nodes of one polynomial. The work of compressing grows with it.
const MAX_NODES: f64 = 64.0;
/// The polynomial's rounding is relative to the largest value of the factors, and the whole mass
/// multiplies it. This many e-folds keep that within the budget.
const MAX_DEPTH: f64 = 32.0;

/// Adjoining panels that share one polynomial.
#[derive(Clone)]
struct Group {
    panel: Panel,
    /// For each source, bounds on the mass and on the sensitivity, as logarithms.
    sizes: Vec<(f64, f64)>,
    /// The nodes of the polynomial, or the panel's own if those are fewer.
    count: usize,
}

/// The rule with its panels merged, for a function g that is entire, or has a `pole` at k = 0.
pub(crate) fn compress(
    job: &Job,
    needs: &Needs,
    fine: &Rule,
    motion: &dyn Fn(f64) -> Motion,
    pole: bool,
) -> Rule {
    let counted = |panel: Panel, sizes: Vec<(f64, f64)>| {
        let depth =
            sizes.iter().map(|(mass, s)| mass + s).fold(0.0, f64::max) - budget::QUADRATURE.ln();
        let (motion, half) = (motion(panel.lo), 0.5 * (panel.hi - panel.lo));
        let (phase, rise) = (motion.most * half, motion.slope * half / panel.hi);
        let growth = Growth {
            frequency: motion.most,
            slope: motion.slope,
            square: 0.0,
            cube: motion.cube,
        };
        let nodes = 1.0
            + match pole {
                true => degree(depth, panel.lo, 2.0 * half, &growth),
                false => least_degree(depth, |height, excess| phase * height + rise * excess),
            }
            .ceil();
        let count = match depth <= MAX_DEPTH && nodes <= MAX_NODES {
            true => panel.nodes.len().min(nodes as usize),
            false => panel.nodes.len(),
        };
        Group {
            panel,
            sizes,
            count,
        }
    };
    let mut groups: Vec<Group> = Vec::new();
    for panel in &fine.panels {
        let pairs = job.levels.log_mass.iter().zip(&needs.log_sensitivity);
        let sizes = pairs
            .map(|(mass, s)| (mass[panel.level], s[panel.level]))
            .collect();
        let alone = counted(panel.clone(), sizes);
        let joined = groups
            .last()
            .filter(|last| last.panel.hi == panel.lo)
            .and_then(|last| {
                let add = |(a, b): (&(f64, f64), &(f64, f64))| match last.panel.level == panel.level
                {
                    true => *a,
                    false => (log_add(a.0, b.0), a.1.max(b.1)),
                };
                let both = Panel {
                    lo: last.panel.lo,
                    nodes: last.panel.nodes.start..panel.nodes.end,
                    importance: last.panel.importance + panel.importance,
                    ..*panel
                };
                let joined = counted(both, last.sizes.iter().zip(&alone.sizes).map(add).collect());
                let worthwhile =
                    joined.count <= MAX_NODES as usize && joined.count <= last.count + alone.count;
                worthwhile.then_some(joined)
            });
        if joined.is_some() {
            groups.pop();
        }
        groups.push(joined.unwrap_or(alone));
    }
    let mut rule = Rule {
        weights: vec![Vec::new(); fine.weights.len()],
        ..Rule::default()
    };
    for group in groups {
        add_group(&mut rule, fine, group);
    }
    rule
}

fn add_group(rule: &mut Rule, fine: &Rule, Group { panel, count, .. }: Group) {
    let (first, nodes) = (rule.k.len(), panel.nodes.clone());
    if count == nodes.len() {
        rule.k.extend(&fine.k[nodes.clone()]);
        for (weights, fine) in rule.weights.iter_mut().zip(&fine.weights) {
            weights.extend(&fine[nodes.clone()]);
        }
    } else {
        let (points, lo, hi) = (extreme_points(count), panel.lo, panel.hi);
        rule.k.extend(points.iter().map(|t| lo + (hi - lo) * t));
        for (weights, own) in rule.weights.iter_mut().zip(&fine.weights) {
            let (k, own) = (&fine.k[nodes.clone()], &own[nodes.clone()]);
            weights.extend(moved(&points, (lo, hi), k, own));
        }
    }
    let nodes = first..rule.k.len();
    rule.panels.push(Panel { nodes, ..panel });
}

/// ln(eᵃ + eᵇ).
fn log_add(a: f64, b: f64) -> f64 {
    let highest = a.max(b);
    if highest.is_finite() {
        highest + (-(a - b).abs()).exp().ln_1p()
    } else {
        highest
    }
}
