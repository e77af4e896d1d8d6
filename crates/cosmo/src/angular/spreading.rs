//! A kernel times each function of its tracer's basis, spread on the nodes of a lattice; and the
//! transpose of that.

use super::cubic::{self, Cubic, add};
use super::lattice::{Lattice, Point, SPAN, b_splines, first_node};
use super::separation::Basis;
use super::term::Term;
use besselrot::Result;
use besselrot::kernels::vectorize;

/// A piece below this part of its kernel's largest is left out. It is far below rounding.
const NEGLIGIBLE: f64 = 1e-30;

/// The functions of a basis, at distances that rise.
struct Functions<'a> {
    grid: &'a [f64],
    cubics: &'a [Cubic],
    interval: usize,
    values: Vec<f64>,
}

impl<'a> Functions<'a> {
    /// With no cubics, there is one function and it is 1.
    fn new(grid: &'a [f64], cubics: &'a [Cubic]) -> Self {
        let count = match cubics.is_empty() {
            true => 1,
            false => cubics.len() / (grid.len() - 1),
        };
        Self {
            grid,
            cubics,
            interval: 0,
            values: vec![1.0; count],
        }
    }

    #[inline(always)]
    fn at(&mut self, chi: f64) -> &[f64] {
        if !self.cubics.is_empty() {
            let last = self.grid.len() - 1;
            while self.interval + 1 < last && self.grid[self.interval + 1] <= chi {
                self.interval += 1;
            }
            let past = chi.clamp(self.grid[0], self.grid[last]) - self.grid[self.interval];
            let cubics = &self.cubics[self.interval * self.values.len()..];
            for (value, cubic) in self.values.iter_mut().zip(cubics) {
                *value = cubic::value(cubic, past);
            }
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

/// Adds the kernel with this term's distances and these pieces to `nodes`, which has a row for each
/// function of the basis.
pub(super) fn spread(
    lattice: &Lattice,
    (term, pieces): (&Term, &[Cubic]),
    (grid, basis): (&[f64], &Basis),
    nodes: &mut [f64],
) -> Result<()> {
    let on_rows = basis.cubics.is_empty() && !grid.is_empty();
    match term.spline().filter(|_| on_rows) {
        None => add_products(lattice, (term.knots(), pieces), grid, &basis.cubics, nodes),
        Some(spline) => {
            for (cardinal, nodes) in basis.cardinals.iter().zip(nodes.chunks_mut(lattice.nodes)) {
                let rows = term.rising_values().iter().zip(cardinal);
                let product = spline.with_values(&Vec::from_iter(rows.map(|(k, v)| k * v)))?;
                add_products(lattice, (term.knots(), product.pieces()), grid, &[], nodes);
            }
        }
    }
    Ok(())
}

fn add_products(
    lattice: &Lattice,
    (knots, pieces): (&[f64], &[Cubic]),
    grid: &[f64],
    cubics: &[Cubic],
    nodes: &mut [f64],
) {
    let size = |i: usize| cubic::size(&pieces[i], knots[i + 1] - knots[i]);
    let least = NEGLIGIBLE * (0..knots.len() - 1).map(size).fold(0.0, f64::max);
    let (mut functions, table) = (Functions::new(grid, cubics), b_splines());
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
pub(super) fn gather(
    lattice: &Lattice,
    (term, pieces): (&Term, &mut [Cubic]),
    (grid, basis): (&[f64], &Basis),
    weights: &[f64],
) {
    let (mut functions, table) = (Functions::new(grid, &basis.cubics), b_splines());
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
    lattice.for_each_point(term.knots(), |_| true, visit);
}
