//! The sparse matrix from terms to values, in tiles of neighbouring values.

use super::row::Row;
use crate::kernels::{LANES, Vector, with_simd};
use pulp::Simd;
use std::ops::Range;

/// The values in a tile: a cache line of single-precision entries.
const VECTORS: usize = 2;
pub(super) const TILE: usize = VECTORS * LANES;
/// The densities that share the reading of a tile: their sums fill three quarters of AVX2's registers.
const ABREAST: usize = 3;
/// The cache lines by which fetching runs ahead of reading: enough to hide the last cache's latency.
const AHEAD: usize = 32;
/// The most terms that a matrix can index.
pub(super) const MOST_TERMS: usize = 1 << u16::BITS;

/// One term's entries in a tile.
type Wide = [Vector; VECTORS];
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Narrow([[f32; LANES]; VECTORS]);

/// Everything lies in the order in which it is read.
#[derive(Default)]
pub(super) struct Sparse {
    tiles: Vec<Tile>,
    wide: Vec<Wide>,
    narrow: Vec<Narrow>,
    /// For each tile, the terms of its wide entries and then of its narrow ones.
    terms: Vec<u16>,
}

struct Tile {
    product: usize,
    /// Each value's place among the product's sums, and its unit, which is 0 past the last value.
    positions: [u32; TILE],
    units: Wide,
    wide: Range<usize>,
    narrow: Range<usize>,
}

/// Where the sums of a density's product start among all of them, and its share there.
pub(super) type Target<'a> = &'a dyn Fn(usize, usize) -> (usize, f64);

impl Sparse {
    /// These terms of the rows, of which those of a product follow one another.
    pub fn new(rows: &[Row], terms: Range<usize>) -> Self {
        let (mut matrix, mut columns) = (Self::default(), Vec::new());
        for rows in (rows.chunk_by(|a, b| a.product == b.product)).flat_map(|run| run.chunks(TILE))
        {
            columns.clear();
            columns.resize(terms.len(), (None, [Vector::ZERO; VECTORS]));
            let (mut positions, mut units) = ([0; TILE], [Vector::ZERO; VECTORS]);
            for (lane, row) in rows.iter().enumerate() {
                positions[lane] = row.position as u32;
                units[lane / LANES].0[lane % LANES] = row.unit;
                for entry in row.entries.iter().filter(|each| terms.contains(&each.term)) {
                    let (is_wide, values) = &mut columns[entry.term - terms.start];
                    *is_wide = Some(entry.is_wide).max(*is_wide);
                    values[lane / LANES].0[lane % LANES] = entry.value;
                }
            }
            let (wide, narrow) = (matrix.wide.len(), matrix.narrow.len());
            for kind in [true, false] {
                for (term, (is_wide, values)) in terms.clone().zip(&columns) {
                    match is_wide.filter(|is_wide| *is_wide == kind) {
                        None => continue,
                        Some(true) => matrix.wide.push(*values),
                        Some(false) => (matrix.narrow)
                            .push(Narrow(values.map(|part| part.0.map(|x| x as f32)))),
                    }
                    matrix.terms.push(term as u16);
                }
            }
            matrix.tiles.push(Tile {
                product: rows[0].product,
                positions,
                units,
                wide: wide..matrix.wide.len(),
                narrow: narrow..matrix.narrow.len(),
            });
        }
        matrix.wide.shrink_to_fit();
        matrix.narrow.shrink_to_fit();
        matrix
    }

    pub fn entries(&self) -> usize {
        TILE * self.terms.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
            + size_of_val(&self.wide[..])
            + size_of_val(&self.narrow[..])
            + size_of_val(&self.terms[..])
    }

    /// Adds the values of each density's `terms` to the sums.
    pub fn add(&self, terms: &[Vec<f64>], target: Target<'_>, sums: &mut [f64]) {
        with_simd!(|simd| {
            for tile in &self.tiles {
                for (group, terms) in terms.chunks(ABREAST).enumerate() {
                    let mut totals = [[Vector::ZERO; VECTORS]; ABREAST];
                    match terms {
                        [a] => [totals[0]] = self.totals(simd, tile, [a]),
                        [a, b] => [totals[0], totals[1]] = self.totals(simd, tile, [a, b]),
                        _ => totals = self.totals(simd, tile, [&terms[0], &terms[1], &terms[2]]),
                    }
                    for (density, totals) in (group * ABREAST..).zip(&totals[..terms.len()]) {
                        let (origin, share) = target(density, tile.product);
                        for (lane, position) in tile.positions.iter().enumerate() {
                            let (v, i) = (lane / LANES, lane % LANES);
                            sums[origin + *position as usize] +=
                                share * (tile.units[v].0[i] * totals[v].0[i]);
                        }
                    }
                }
            }
        });
    }

    /// The transpose, for one of the densities, onto so many terms.
    pub fn transpose(
        &self,
        density: usize,
        target: Target<'_>,
        by: &[f64],
        count: usize,
    ) -> Vec<f64> {
        let mut sums = vec![Vector::ZERO; count];
        with_simd!(|simd| {
            for tile in &self.tiles {
                let ((origin, share), mut own) = (target(density, tile.product), tile.units);
                for (lane, position) in tile.positions.iter().enumerate() {
                    own[lane / LANES].0[lane % LANES] *= share * by[origin + *position as usize];
                }
                self.for_each(
                    tile,
                    #[inline(always)]
                    |term, entries| {
                        for v in 0..VECTORS {
                            sums[term] = sums[term].plus(simd, own[v], entries[v]);
                        }
                    },
                );
            }
        });
        sums.into_iter().map(Vector::total).collect()
    }

    /// A tile's values for `D` densities, each in its unit.
    #[inline(always)]
    fn totals<S: Simd, const D: usize>(
        &self,
        simd: S,
        tile: &Tile,
        terms: [&Vec<f64>; D],
    ) -> [Wide; D] {
        let (mut totals, count) = ([[Vector::ZERO; VECTORS]; D], terms[0].len());
        let terms = terms.map(|terms| &terms[..count]);
        self.for_each(
            tile,
            #[inline(always)]
            |term, entries| {
                for v in 0..VECTORS {
                    for d in 0..D {
                        totals[d][v] =
                            totals[d][v].plus(simd, Vector::splat(terms[d][term]), entries[v]);
                    }
                }
            },
        );
        totals
    }

    /// Calls `visit` with each of a tile's terms and its entries.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "fixed counts unroll into registers"
    )]
    fn for_each(&self, tile: &Tile, mut visit: impl FnMut(usize, Wide)) {
        let terms = &self.terms[tile.wide.start + tile.narrow.start..];
        for (term, entries) in terms.iter().zip(&self.wide[tile.wide.clone()]) {
            for v in 0..VECTORS {
                Vector::prefetch(entries.as_ptr().wrapping_add(AHEAD + v));
            }
            visit(usize::from(*term), *entries);
        }
        let narrow = &self.narrow[tile.narrow.clone()];
        for (term, Narrow(entries)) in terms[tile.wide.len()..].iter().zip(narrow) {
            Vector::prefetch(entries.as_ptr().cast::<Vector>().wrapping_add(AHEAD));
            let mut wide = [Vector::ZERO; VECTORS];
            for v in 0..VECTORS {
                for i in 0..LANES {
                    wide[v].0[i] = f64::from(entries[v][i]);
                }
            }
            visit(usize::from(*term), wide);
        }
    }
}
