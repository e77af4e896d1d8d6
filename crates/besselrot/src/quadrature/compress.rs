//! Fewer nodes for the same sums.
//!
//! The source may need far more nodes than the factors do: it has rows, and spans decades in which
//! the factors barely move. There the factors are as good as a polynomial, and any rule will do that
//! gives polynomials the same sums. Chebyshev's points serve any weights and many sources at once.
//! For one source of one sign, Gauss's rule needs half as many.

use super::gaussian::gaussian;
use super::moments::{extreme_points, moved};
use super::{Growth, Motion, Panel, Rule, degree, least_degree};
use crate::accuracy::{Needs, budget};
use crate::job::Job;

/// A polynomial's rounding is relative to the largest value of the factors, the whole mass
/// multiplies it, and it grows with the degree. So many e-folds keep it within the budget for so
/// many coefficients.
const DEEP: (f64, f64) = (32.0, 64.0);
const SHALLOW: (f64, f64) = (28.0, 160.0);

/// What a rule is used for.
#[derive(Clone, Copy)]
pub(crate) enum Use {
    /// An entire function, at this cost in nanoseconds for each node.
    Values(f64),
    /// A function with a pole at k = 0.
    Transform,
}

/// Adjoining panels that share one polynomial.
#[derive(Clone)]
struct Group {
    panel: Panel,
    /// For each source, bounds on the mass and on the sensitivity, as logarithms.
    sizes: Vec<(f64, f64)>,
    /// The e-folds that the polynomial must reach, and its coefficients.
    depth: f64,
    terms: f64,
}

impl Group {
    fn is_feasible(&self, limits: (f64, f64)) -> bool {
        self.depth <= limits.0 && self.terms <= limits.1
    }

    /// The number of Chebyshev's points, if they are fewer than the panel's own nodes.
    fn points(&self) -> Option<usize> {
        let fewer = self.terms < self.panel.nodes.len() as f64;
        (fewer && (self.is_feasible(DEEP) || self.is_feasible(SHALLOW)))
            .then_some(self.terms as usize)
    }
}

struct Compressor<'a> {
    fine: &'a Rule,
    motion: &'a dyn Fn(f64) -> Motion,
    purpose: Use,
    /// The cost of a node, if Gauss's rule can be made.
    gauss: Option<f64>,
}

/// The rule with its panels merged.
pub(crate) fn compress(
    job: &Job,
    needs: &Needs,
    fine: &Rule,
    motion: &dyn Fn(f64) -> Motion,
    purpose: Use,
) -> Rule {
    let one_sign =
        |weights: &[f64]| weights.iter().all(|w| *w >= 0.0) || weights.iter().all(|w| *w <= 0.0);
    let gauss = match (purpose, &fine.weights[..]) {
        (Use::Values(cost), [weights]) if one_sign(weights) => Some(cost),
        _ => None,
    };
    let compressor = Compressor {
        fine,
        motion,
        purpose,
        gauss,
    };
    let mut groups: Vec<Group> = Vec::new();
    for panel in &fine.panels {
        let pairs = job.levels.log_mass.iter().zip(&needs.log_sensitivity);
        let sizes = pairs.map(|(mass, s)| (mass[panel.level], s[panel.level]));
        let alone = compressor.group(panel.clone(), sizes.collect());
        let joined = groups.last().and_then(|last| compressor.join(last, &alone));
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
        let first = rule.k.len();
        compressor.add_nodes(&group, &mut rule);
        let nodes = first..rule.k.len();
        rule.panels.push(Panel {
            nodes,
            ..group.panel
        });
    }
    rule
}

impl Compressor<'_> {
    fn group(&self, panel: Panel, sizes: Vec<(f64, f64)>) -> Group {
        let depth =
            sizes.iter().map(|(mass, s)| mass + s).fold(0.0, f64::max) - budget::QUADRATURE.ln();
        let (motion, half) = ((self.motion)(panel.lo), 0.5 * (panel.hi - panel.lo));
        let (phase, rise) = (motion.most * half, motion.slope * half / panel.hi);
        let growth = Growth {
            frequency: motion.most,
            slope: motion.slope,
            square: 0.0,
            cube: motion.cube,
        };
        let degree = match self.purpose {
            Use::Transform => degree(depth, panel.lo, 2.0 * half, &growth),
            Use::Values(_) => least_degree(depth, |height, excess| phase * height + rise * excess),
        };
        Group {
            panel,
            sizes,
            depth,
            terms: 1.0 + degree.ceil(),
        }
    }

    /// The nodes of Gauss's rule for this group, if it has fewer than the group's own.
    fn gauss_nodes(&self, group: &Group) -> Option<usize> {
        let count = (0.5 * group.terms).ceil() as usize;
        let feasible = self.gauss.is_some() && group.is_feasible(SHALLOW);
        (feasible && count < group.panel.nodes.len()).then_some(count)
    }

    fn count(&self, group: &Group) -> usize {
        (self.gauss_nodes(group).or(group.points())).unwrap_or(group.panel.nodes.len())
    }

    /// The two as one, if they adjoin and that takes no more nodes.
    fn join(&self, last: &Group, next: &Group) -> Option<Group> {
        if last.panel.hi != next.panel.lo {
            return None;
        }
        let add = |(a, b): (&(f64, f64), &(f64, f64))| match last.panel.level == next.panel.level {
            true => *a,
            false => (log_add(a.0, b.0), a.1.max(b.1)),
        };
        let both = Panel {
            lo: last.panel.lo,
            nodes: last.panel.nodes.start..next.panel.nodes.end,
            importance: last.panel.importance + next.panel.importance,
            ..next.panel
        };
        let joined = self.group(both, last.sizes.iter().zip(&next.sizes).map(add).collect());
        let count = self.count(&joined);
        let merged = match self.purpose {
            Use::Values(_) => count < joined.panel.nodes.len(),
            Use::Transform => false,
        };
        ((merged || count <= DEEP.1 as usize) && count <= self.count(last) + self.count(next))
            .then_some(joined)
    }

    fn add_nodes(&self, group: &Group, rule: &mut Rule) {
        let Panel {
            lo, hi, ref nodes, ..
        } = group.panel;
        let (k, points) = (&self.fine.k[nodes.clone()], group.points());
        let sources = self.fine.weights.iter().map(|all| &all[nodes.clone()]);
        let pays = |count: &usize| {
            let (saved, n) = ((points.unwrap_or(k.len()) - count) as f64, *count as f64);
            let making = 2000.0 + n * (40.0 + 2.0 * n + 0.15 * k.len() as f64);
            self.gauss.is_some_and(|node| saved * node > making)
        };
        let made = self.gauss_nodes(group).filter(pays).and_then(|count| {
            let weights = &self.fine.weights[0][nodes.clone()];
            gaussian(count, (lo, hi), (k, weights), 0.1 * (-group.depth).exp())
        });
        if let Some((k, weights)) = made {
            rule.k.extend(k);
            rule.weights[0].extend(weights);
        } else if let Some(points) = points.map(extreme_points) {
            rule.k.extend(points.iter().map(|t| lo + (hi - lo) * t));
            for (weights, own) in rule.weights.iter_mut().zip(sources) {
                weights.extend(moved(&points, (lo, hi), k, own));
            }
        } else {
            rule.k.extend(k);
            (rule.weights.iter_mut().zip(sources)).for_each(|(weights, own)| weights.extend(own));
        }
    }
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
