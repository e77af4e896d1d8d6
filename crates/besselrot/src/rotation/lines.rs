//! Cuts a slab into lines, and sums for each the waves of the factors that do not change along it.

use super::line::{ByNode, Line, Row};
use super::terms::Terms;
use super::values::Values;
use crate::factors::WaveSet;
use crate::grid::{Frequencies, Layout, Slab, sign};
use crate::kernels::{Buffer, LANES, Vector, is_wide, with_simd};
use crate::quadrature::Feed;
use num_complex::Complex64;
use pulp::Simd;
use std::ops::Range;

/// The other factors' waves cost a line about as much as this many of its rows, each of which then
/// costs at most half as much.
const LEAST_ROWS: usize = 5;

pub(super) struct Lines<'a> {
    terms: &'a Terms,
    layout: &'a Layout,
    /// With the row at which they begin.
    frequencies: (&'a Frequencies, usize),
    /// The place of the outer axis that changes along a line, and the rows from one cell to the next.
    place: usize,
    step: usize,
}

impl<'a> Lines<'a> {
    /// Along the rotated outer axis that has the most cells in these rows. None if that does not pay.
    pub fn new(
        terms: &'a Terms,
        layout: &'a Layout,
        frequencies: (&'a Frequencies, usize),
        rows: &Range<usize>,
    ) -> Option<Self> {
        let places = 0..layout.outer.len();
        let step = |place: usize| {
            (place + 1..places.end)
                .map(|later| layout.cells(later))
                .product()
        };
        let cells = |place: &usize| layout.cells(*place).min(rows.len() / step(*place));
        let is_rotated = |place: &usize| terms.signs[terms.signs.len() - 1] >> place & 1 == 1;
        let place = places.clone().filter(is_rotated).max_by_key(cells)?;
        let pays = places.len() == 1 || (frequencies.0.is_lattice() && cells(&place) >= LEAST_ROWS);
        pays.then(|| Self {
            terms,
            layout,
            frequencies,
            place,
            step: step(place),
        })
    }

    pub fn add(&self, feed: &Feed<'_>, values: &Values, slab: &mut Slab<'_>) {
        let (terms, layout, all) = (self.terms, self.layout, slab.rows.clone());
        let (mut rows, mut amplitudes, mut summed) = (Vec::new(), Vec::new(), Buffer::default());
        for top in all.clone() {
            let cell = self.cell(top, self.place);
            if cell > 0 && top >= all.start + self.step {
                continue;
            }
            let count = (layout.cells(self.place) - cell).min((all.end - top).div_ceil(self.step));
            let ends = [top, top + (count - 1) * self.step];
            let length = self.find_rows(ends, &mut rows);
            for (member, product) in terms.products.iter().enumerate() {
                self.others(top, member, &mut amplitudes);
                for density in 0..feed.densities.len() {
                    let (mut transforms, (output, share)) =
                        (values.by_node(density), feed.target(density, *product));
                    if layout.outer.len() > 1 {
                        transforms =
                            self.sum_others(ends, &amplitudes, (transforms, length), &mut summed);
                    }
                    let line = Line {
                        nodes: terms.nodes,
                        rows: &rows,
                        amplitudes: self.envelopes(layout.outer[self.place], member, cell),
                        envelopes: self.envelopes(layout.inner, member, 0),
                        transforms,
                        share: share / terms.signs.len() as f64,
                    };
                    let sums = slab.rows_from(output, top);
                    with_simd!(|simd| line.add(
                        (simd, is_wide(simd)),
                        layout.stride,
                        sums,
                        self.step * layout.stride
                    ));
                }
            }
        }
    }

    fn cell(&self, row: usize, place: usize) -> usize {
        self.layout.row_cells[row * self.layout.outer.len() + place]
    }

    /// Where a row's frequencies start, for each choice of signs.
    fn starts(&self, row: usize) -> &[usize] {
        let ((frequencies, first), signs) = (self.frequencies, self.terms.signs.len());
        &frequencies.starts[(row - first) * signs..][..signs]
    }

    /// One product's envelopes on an axis, from this cell on.
    fn envelopes(&self, axis: usize, member: usize, cell: usize) -> ByNode<'a> {
        let WaveSet {
            real,
            imaginary,
            stride,
            ..
        } = &*self.terms.wave_sets[axis];
        let first = self.terms.members[axis][member] * self.terms.nodes * stride + cell;
        ByNode {
            real: &real[first..],
            imaginary: &imaginary[first..],
            stride: *stride,
        }
    }

    /// Sets the rows of the line with these ends, and returns the length of each of V₊ and V₋ if they
    /// are to be summed.
    fn find_rows(&self, [top, bottom]: [usize; 2], rows: &mut Vec<Row>) -> usize {
        let (layout, origin) = (self.layout, self.starts(top)[0]);
        let rise = self.starts(bottom)[0] - origin;
        let length = (rise + layout.stride).next_multiple_of(LANES);
        rows.clear();
        rows.extend((top..=bottom).step_by(self.step).map(|row| {
            let (first, starts) = (layout.first_column(&(row..row + 1)), self.starts(row));
            let skipped = self.frequencies.0.skipped;
            let starts = match layout.outer.len() {
                1 => [starts[0], starts[1]],
                _ => [starts[0] - origin, length + rise - (starts[0] - origin)],
            };
            Row {
                first,
                starts: starts.map(|start| start + first - skipped),
            }
        }));
        length
    }

    /// The product of the other outer factors' envelopes in a row, indexed [node][choice of signs].
    fn others(&self, row: usize, member: usize, amplitudes: &mut Vec<Complex64>) {
        let signs = &self.terms.signs;
        amplitudes.clear();
        amplitudes.resize(self.terms.nodes * signs.len(), Complex64::ONE);
        let outer = self.layout.outer.iter().enumerate();
        for (place, axis) in outer.filter(|(place, _)| *place != self.place) {
            let own = self.envelopes(*axis, member, self.cell(row, place));
            for (node, amplitudes) in amplitudes.chunks_mut(signs.len()).enumerate() {
                let (real, imaginary) = (
                    own.real[node * own.stride],
                    own.imaginary[node * own.stride],
                );
                for (amplitude, signs) in amplitudes.iter_mut().zip(signs) {
                    *amplitude *= Complex64::new(real, sign(*signs, place) * imaginary);
                }
            }
        }
    }

    /// V₊ and then V₋, each of this length, for the line with these ends.
    fn sum_others<'b>(
        &self,
        ends: [usize; 2],
        amplitudes: &[Complex64],
        (transforms, length): (ByNode<'_>, usize),
        memory: &'b mut Buffer,
    ) -> ByNode<'b> {
        let (signs, starts) = (&self.terms.signs, ends.map(|row| self.starts(row)));
        // An odd number of cache lines keeps the rows from evicting one another.
        let half = 2 * length + LANES;
        let all = memory.take(2 * half * self.terms.nodes);
        with_simd!(|simd| {
            for (node, out) in all.chunks_exact_mut(2 * half).enumerate() {
                let (reals, imaginaries) = out.split_at_mut(half);
                let mut is_first = [true; 2];
                for (choice, signs_of) in signs.iter().enumerate() {
                    // A sum is least in the first row, and a difference in the last.
                    let side = (signs_of >> self.place & 1) as usize;
                    let from = node * transforms.stride + starts[side][choice];
                    let (real, imaginary) =
                        (&transforms.real[from..], &transforms.imaginary[from..]);
                    add_multiple(
                        simd,
                        (
                            amplitudes[node * signs.len() + choice],
                            [&real[..length], &imaginary[..length]],
                        ),
                        [
                            &mut reals[side * length..][..length],
                            &mut imaginaries[side * length..][..length],
                        ],
                        std::mem::take(&mut is_first[side]),
                    );
                }
            }
        });
        ByNode {
            real: all,
            imaginary: &all[half..],
            stride: 2 * half,
        }
    }
}

/// Adds `factor` × `terms` to `sums`, which have whole vectors, or sets them to that if it `is_first`.
#[inline(always)]
fn add_multiple<S: Simd>(
    simd: S,
    (factor, [p, q]): (Complex64, [&[f64]; 2]),
    [x, y]: [&mut [f64]; 2],
    is_first: bool,
) {
    let (real, imaginary) = (Vector::splat(factor.re), Vector::splat(factor.im));
    let sums = (x.as_chunks_mut::<LANES>().0.iter_mut()).zip(y.as_chunks_mut::<LANES>().0);
    for ((x, y), (p, q)) in sums.zip(p.as_chunks().0.iter().zip(q.as_chunks().0)) {
        let (p, q) = (Vector(*p), Vector(*q));
        let (a, b) = match is_first {
            true => (Vector::ZERO, Vector::ZERO),
            false => (Vector(*x), Vector(*y)),
        };
        *x = a.plus(simd, real, p).minus(simd, imaginary, q).0;
        *y = b.plus(simd, real, q).plus(simd, imaginary, p).0;
    }
}
