//! A kernel times each function of its strand's basis, spread on the nodes of a lattice; and the
//! transpose of that.

use crate::cubic::{self, Cubic, add};
use crate::lattice::{Lattice, Point, SPAN, b_splines, first_node};
use crate::separation::Separation;
use besselrot_kernels::vectorize;
use besselrot_problem::Spline;

/// A piece below this part of its kernel's largest is left out. It is far below rounding.
const NEGLIGIBLE: f64 = 1e-30;

/// E times the functions of a basis, at distances that rise.
pub(crate) struct Functions<'a> {
    grid: &'a [f64],
    growth: &'a [Cubic],
    cubics: &'a [Cubic],
    interval: usize,
    values: Vec<f64>,
}

impl<'a> Functions<'a> {
    /// Those of one strand. Where P does not depend on χ, there is one and it is 1.
    pub(crate) fn new(separation: &'a Separation, strand: usize) -> Self {
        let basis = &separation.bases[strand];
        Self {
            grid: &separation.grid,
            growth: separation.growth.as_ref().map_or(&[], Spline::pieces),
            cubics: &basis.cubics,
            interval: 0,
            values: vec![1.0; basis.stations.len()],
        }
    }

    /// Moves on to χ. Returns E, and the distance past the interval's first point.
    #[inline(always)]
    pub(crate) fn advance(&mut self, chi: f64) -> (f64, f64) {
        let Some(last) = self.grid.len().checked_sub(1) else {
            return (1.0, 0.0);
        };
        while self.interval + 1 < last && self.grid[self.interval + 1] <= chi {
            self.interval += 1;
        }
        let past = chi.clamp(self.grid[0], self.grid[last]) - self.grid[self.interval];
        (cubic::value(&self.growth[self.interval], past).exp(), past)
    }

    #[inline(always)]
    fn at(&mut self, chi: f64) -> &[f64] {
        let (growth, past) = self.advance(chi);
        let cubics = &self.cubics[self.interval * self.values.len()..];
        for (value, cubic) in self.values.iter_mut().zip(cubics) {
            *value = growth * cubic::value(cubic, past);
        }
        &self.values
    }
}

/// The point's weight in φ, times each power of its offset.
#[inline(always)]
fn powers(point: &Point) -> [f64; SPAN] {
    let mut powers = [point.weight / point.chi.sqrt(); SPAN];
    let (mut known, mut factor) = (1, point.offset);
    while known < SPAN {
        for i in 0..known {
            powers[known + i] = powers[i] * factor;
        }
        (known, factor) = (2 * known, factor * factor);
    }
    powers
}

/// Adds the kernel with these knots and pieces to `nodes`, which has a row for each function.
pub(crate) fn spread(
    lattice: &Lattice,
    (knots, pieces): (&[f64], &[Cubic]),
    mut functions: Functions<'_>,
    nodes: &mut [f64],
) {
    let size = |i: usize| cubic::size(&pieces[i], knots[i + 1] - knots[i]);
    let least = NEGLIGIBLE * (0..knots.len() - 1).map(size).fold(0.0, f64::max);
    let table = b_splines();
    // Each cell's moments are gathered before they meet the B-splines.
    let (mut moments, mut cell) = (vec![[0.0; SPAN]; functions.values.len()], SPAN);
    vectorize(
        #[inline(always)]
        || {
            lattice.for_each_point(
                knots,
                |piece| size(piece) > least,
                #[inline(always)]
                |point| {
                    if point.cell != cell {
                        flush(&mut moments, table, nodes, (lattice.nodes, cell));
                        cell = point.cell;
                    }
                    let (powers, kernel) = (powers(point), point.place.of(pieces));
                    for (moments, v) in moments.iter_mut().zip(functions.at(point.chi)) {
                        add(moments, kernel * v, &powers);
                    }
                },
            );
            flush(&mut moments, table, nodes, (lattice.nodes, cell));
        },
    );
}

#[inline(always)]
fn flush(
    moments: &mut [[f64; SPAN]],
    table: &[[f64; SPAN]; SPAN],
    nodes: &mut [f64],
    (length, cell): (usize, usize),
) {
    for (moments, nodes) in moments.iter_mut().zip(nodes.chunks_mut(length)) {
        let mut sum = [0.0; SPAN];
        for (moment, row) in std::mem::take(moments).iter().zip(table) {
            add(&mut sum, *moment, row);
        }
        add(&mut nodes[first_node(cell)..], 1.0, &sum);
    }
}

/// The transpose of [`spread`]: adds to `pieces` the gradient of Σ weights · nodes.
pub(crate) fn gather(
    lattice: &Lattice,
    (knots, pieces): (&[f64], &mut [Cubic]),
    mut functions: Functions<'_>,
    weights: &[f64],
) {
    let table = b_splines();
    let (mut polynomials, mut cell) = (vec![[0.0; SPAN]; functions.values.len()], 0);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let visit = |point: &Point| {
        if point.cell != cell {
            cell = point.cell;
            for (polynomial, row) in polynomials.iter_mut().zip(weights.chunks(lattice.nodes)) {
                *polynomial = table.map(|b| dot(&b, &row[first_node(cell)..]));
            }
        }
        let mut sum = [0.0; SPAN];
        for (polynomial, v) in polynomials.iter().zip(functions.at(point.chi)) {
            add(&mut sum, *v, polynomial);
        }
        point.place.spread(pieces, dot(&sum, &powers(point)));
    };
    lattice.for_each_point(knots, |_| true, visit);
}
