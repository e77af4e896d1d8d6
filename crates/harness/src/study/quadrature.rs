//! The engine's strongest general rival: Gauss–Legendre panels on [`BesselTables`].
//!
//! It has no control of its error. The oracle chooses its nodes, at no charge, and they are about a
//! quarter of those that the scheme `quadrature` needs to be sure of its own.

use super::methods::{TUNED, scheme};
use crate::blocks::BesselTables;
use crate::{Budget, Case, Factor, Grid, Problem, Scheme, measure};
use anyhow::Result;
use besselrot_judge::{Judgement, compare};
use besselrot_kernels::gauss_legendre;
use std::sync::Arc;

/// A long rule needs the fewest nodes to a period.
const PANEL_NODES: usize = 64;
/// The settings tried: the spans, even in ln k, that follow the source; the most radians of the
/// fastest wave in a panel; and the kσ at which a smoothed source is cut.
const SPANS: [usize; 7] = [3, 6, 10, 20, 30, 40, 80];
const RADIANS: [f64; 3] = [160.0, 190.0, 220.0];
const ENDS: [f64; 4] = [3.2, 4.0, 4.8, 5.6];
/// Beyond this, the tables for a hundred radii take hundreds of megabytes.
const MOST_NODES: usize = 300_000;

/// Each node's k and weight.
#[derive(Clone)]
pub struct Nodes(Vec<(f64, f64)>);

impl Nodes {
    /// The most that are ever tried, from the first row to the last.
    pub fn ample(problem: &Problem) -> Result<Option<Self>> {
        let rows = problem.source().k();
        let edges = Grid::logarithmic(rows[0], rows[rows.len() - 1], SPANS[SPANS.len() - 1] + 1)?;
        Ok(nodes(problem, &edges.radii(), RADIANS[0]))
    }

    /// Each node's k, and its weight times w.
    pub fn weighted(&self, problem: &Problem) -> besselrot::Result<Vec<(f64, f64)>> {
        let k = self.0.iter().map(|(k, _)| *k);
        Ok(k.zip(self.weights(problem)?).collect())
    }

    /// The whole method, for any problem within the range of the nodes.
    pub fn cold(&self) -> Arc<dyn Scheme> {
        let nodes = self.clone();
        scheme(TUNED, false, move |problem, _| {
            Ok(nodes.tables(problem).sum(&nodes.weights(problem)?))
        })
    }

    /// The same for problems with this one's factors, whose Bessel functions are kept.
    pub fn warm(&self, problem: &Problem) -> Arc<dyn Scheme> {
        let (nodes, kept) = (self.clone(), self.tables(problem));
        scheme(TUNED, false, move |problem, _| {
            Ok(kept.sum(&nodes.weights(problem)?))
        })
    }

    fn tables(&self, problem: &Problem) -> BesselTables {
        let factors = problem.factors().iter();
        let (orders, grids): (Vec<_>, Vec<_>) =
            factors.map(|f| (f.order(), f.grid().radii())).unzip();
        BesselTables::new(
            problem.geometry(),
            &orders,
            &grids,
            &Vec::from_iter(self.0.iter().map(|n| n.0)),
        )
    }

    fn weights(&self, problem: &Problem) -> besselrot::Result<Vec<f64>> {
        let last = Vec::from_iter(problem.shape().iter().map(|length| length - 1));
        let weight = problem.weight_at(&last)?;
        Ok(self.0.iter().map(|(k, dk)| dk * weight.value(*k)).collect())
    }
}

/// The fewest nodes with which the case, of plain factors at points, meets its tolerance at
/// every value.
pub fn tuned(case: &Case) -> Result<Option<Nodes>> {
    let problem = case.problem();
    let (rows, smooth) = (problem.source().k(), problem.source().smooth());
    let mut ends = ENDS
        .map(|end| (end / smooth).min(rows[rows.len() - 1]))
        .to_vec();
    ends.retain(|end| *end > rows[0]);
    ends.dedup();
    let mut rules = Vec::new();
    for (end, spans) in ends.iter().flat_map(|end| SPANS.map(|spans| (*end, spans))) {
        let edges = Grid::logarithmic(rows[0], end, spans + 1)?.radii();
        rules.extend(
            RADIANS
                .iter()
                .filter_map(|radians| nodes(problem, &edges, *radians)),
        );
    }
    rules.sort_by_key(|rule| rule.0.len());
    let (sample, _) = case.part(case.picks())?;
    for rule in rules {
        // Most rules fail on the samples, which are far quicker to try.
        let values = rule.tables(&sample).sum(&rule.weights(&sample)?);
        if compare(case.samples(), &values, problem.tol()).judgement == Judgement::Confirmed
            && measure(&rule.cold(), case, Budget::default()).is_confirmed()
        {
            return Ok(Some(rule));
        }
    }
    Ok(None)
}

fn nodes(problem: &Problem, edges: &[f64], radians: f64) -> Option<Nodes> {
    let largest = |factor: &Factor| factor.grid().radii().into_iter().fold(0.0, f64::max);
    let frequency: f64 = problem.factors().iter().map(largest).sum();
    let (rule, mut nodes) = (gauss_legendre(PANEL_NODES), Vec::new());
    for edge in edges.windows(2) {
        let panels = ((edge[1] - edge[0]) * frequency / radians).floor() + 1.0;
        if nodes.len() as f64 + panels * PANEL_NODES as f64 > MOST_NODES as f64 {
            return None;
        }
        let half = 0.5 * (edge[1] - edge[0]) / panels;
        for middle in (0..panels as usize).map(|i| edge[0] + half * (2 * i + 1) as f64) {
            let place = |(t, weight): (&f64, &f64)| (middle + half * t, half * weight);
            nodes.extend(rule.nodes.iter().zip(&rule.weights).map(place));
        }
    }
    Some(Nodes(nodes))
}

#[test]
fn the_tuned_rule_gives_the_whole_table() {
    use crate::families::{camb, product};
    let source = camb().unwrap().with_smooth(2.0).unwrap();
    for (orders, side) in [(&[2][..], 9), (&[1, 1], 26), (&[0, 3], 5), (&[0, 2, 2], 4)] {
        let problem = product(&source, orders, &Grid::linear(0.0, 20.0, side).unwrap()).unwrap();
        let case = Case::sampled("small", problem.with_tol(1e-6).unwrap(), 4).unwrap();
        let whole = Case::whole("small", case.problem().clone()).unwrap();
        let nodes = tuned(&case).unwrap().unwrap();
        for scheme in [nodes.cold(), nodes.warm(case.problem())] {
            assert!(
                measure(&scheme, &whole, Budget::default()).is_confirmed(),
                "{orders:?}"
            );
        }
    }
}
