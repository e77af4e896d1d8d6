//! The engine's strongest general rival: Gauss–Legendre panels, and matrix products.
//!
//! ```text
//! f(a, b, c) = Σ_k [w j(ka) j(kb)] j(kc)
//! ```
//!
//! It uses the engine's own vectorised Bessel functions and matrix product, so that a comparison
//! is of the methods alone. It has no control of its error: the oracle chooses its nodes.

use crate::{Case, Factor, Grid, Problem};
use anyhow::Result;
use besselrot::kernels::{Matrix, add_product, gauss_legendre, spherical_bessel};
use besselrot_judge::{Judgement, compare};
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
/// The nodes in one matrix product: few enough that its operands stay in the cache.
const BLOCK: usize = 256;
/// A symmetric product is made in strips of this many rows, each up to the diagonal.
const STRIP: usize = 24;

/// Each node's k and weight.
pub type Nodes = Vec<(f64, f64)>;

/// The fewest nodes with which the case, of plain factors at points, meets its tolerance.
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
    rules.sort_by_key(Vec::len);
    let sampled = |(factor, picks): (&Factor, &Vec<usize>)| {
        let radii: Vec<f64> = picks
            .iter()
            .map(|i| factor.grid().cell(*i).radius())
            .collect();
        Factor::new(factor.order(), Grid::points(&radii)?)
    };
    let factors = problem.factors().iter().zip(case.picks()).map(sampled);
    let sample = Problem::new(problem.source().clone(), factors.collect::<Result<_, _>>()?)?;
    for rule in rules {
        let values = Tables::new(sample.factors(), &rule).integrate(&sample)?;
        if compare(case.samples(), &values, problem.tol()).judgement == Judgement::Confirmed {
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
    Some(nodes)
}

/// A factor's Bessel functions on a block of nodes: a row for each radius. Equal factors share one.
type Table = Arc<Vec<f64>>;

/// All that does not depend on the source.
pub struct Tables(Vec<(Nodes, Vec<Table>)>);

impl Tables {
    pub fn new(factors: &[Factor], nodes: &Nodes) -> Self {
        let block = |nodes: &[(f64, f64)]| {
            let mut tables: Vec<Table> = Vec::new();
            for (i, factor) in factors.iter().enumerate() {
                tables.push(
                    match factors[..i].iter().position(|other| other == factor) {
                        Some(earlier) => Arc::clone(&tables[earlier]),
                        None => Arc::new(bessel_table(factor, nodes)),
                    },
                );
            }
            (nodes.to_vec(), tables)
        };
        Self(nodes.chunks(BLOCK).map(block).collect())
    }

    /// The table of a problem with these factors, over the range of the nodes.
    pub fn integrate(&self, problem: &Problem) -> besselrot::Result<Vec<f64>> {
        let shape = problem.shape();
        let weight = problem.weight_at(&Vec::from_iter(shape.iter().map(|length| length - 1)))?;
        let mut sum = vec![0.0; shape.iter().product()];
        for (nodes, tables) in &self.0 {
            let w: Vec<f64> = nodes.iter().map(|(k, dk)| dk * weight.value(*k)).collect();
            contract(&w, tables, &mut sum);
        }
        if let [.., first, second] = problem.factors()
            && first == second
        {
            let side = second.grid().len();
            for plane in sum.chunks_mut(side * side) {
                for (row, column) in (0..side).flat_map(|row| (0..row).map(move |c| (row, c))) {
                    plane[column * side + row] = plane[row * side + column];
                }
            }
        }
        Ok(sum)
    }
}

/// Adds Σ_k w × one row of each table, for every choice of rows. Where the last two tables are
/// one, only the lower triangle is made.
fn contract(w: &[f64], tables: &[Table], sum: &mut [f64]) {
    let n = w.len();
    fn matrix(rows: &[f64], n: usize) -> Matrix<'_> {
        Matrix::new(rows, rows.len() / n, n, n)
    }
    let weighted = |rows: &[f64]| {
        let mut rows = rows.to_vec();
        for row in rows.chunks_mut(n) {
            row.iter_mut().zip(w).for_each(|(j, w)| *j *= w);
        }
        rows
    };
    match tables {
        [] => {}
        [only] => add_product(sum, 1, matrix(only, n), matrix(w, n).transposed()),
        [first, second] => {
            let (columns, half) = (second.len() / n, Arc::ptr_eq(first, second));
            let strip = if half { STRIP } else { first.len() / n };
            let strips = first.chunks(strip * n).zip(sum.chunks_mut(strip * columns));
            for (i, (rows, sum)) in strips.enumerate() {
                let width = if half {
                    columns.min((i + 1) * strip)
                } else {
                    columns
                };
                let right = matrix(&second[..width * n], n).transposed();
                add_product(sum, columns, matrix(&weighted(rows), n), right);
            }
        }
        [first, rest @ ..] => {
            let plane = sum.len() / (first.len() / n);
            for (row, sum) in first.chunks(n).zip(sum.chunks_mut(plane)) {
                contract(&weighted(row), rest, sum);
            }
        }
    }
}

fn bessel_table(factor: &Factor, nodes: &[(f64, f64)]) -> Vec<f64> {
    let mut x = Vec::with_capacity(factor.grid().len() * nodes.len());
    for r in factor.grid().radii() {
        x.extend(nodes.iter().map(|(k, _)| k * r));
    }
    let mut table = vec![0.0; x.len()];
    spherical_bessel(&[factor.order()], &x, &mut table);
    table
}

#[test]
fn the_tuned_rule_gives_the_whole_table() {
    use crate::families::{camb, product};
    let source = camb().unwrap().with_smooth(2.0).unwrap();
    for (orders, side) in [(&[2][..], 9), (&[1, 1], 30), (&[0, 3], 5), (&[0, 2, 2], 4)] {
        let problem = product(&source, orders, &Grid::linear(0.0, 20.0, side).unwrap()).unwrap();
        let case = Case::sampled("small", problem.with_tol(1e-6).unwrap(), 4).unwrap();
        let tables = Tables::new(case.problem().factors(), &tuned(&case).unwrap().unwrap());
        let table = tables.integrate(case.problem()).unwrap();
        let values: Vec<f64> = case
            .indices()
            .iter()
            .map(|i| table[case.position(i)])
            .collect();
        let found = compare(case.samples(), &values, 1e-6);
        assert_eq!(found.judgement, Judgement::Confirmed, "{orders:?}");
    }
}
