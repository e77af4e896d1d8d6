//! The recurrence of Bessel functions in D dimensions, on a block of arguments:
//!
//! ```text
//! z₍ₙ₊₁₎ = cₙ zₙ/x − z₍ₙ₋₁₎,     cₙ = 2n + D − 2
//! ```

use crate::block::{Block, ONES, WIDTH, ZEROS};
use crate::debye::LEAST_EXPANDED_ORDER;
use crate::unpad;
use besselrot_problem::Geometry;

/// Miller's steps between rescalings. Each changes g by at most x ≤ 10⁵, far inside a double's range.
const RESCALING: u32 = 32;
/// The steps of the recurrence that take as long as one of Debye's expansions, as measured.
const EXPANSION_STEPS: u32 = 40;

/// The runs of these rising orders within which the recurrence is quicker than a new base.
pub fn order_runs(orders: &[u32]) -> impl Iterator<Item = &[u32]> {
    orders.chunk_by(|a, b| b - a < LEAST_EXPANDED_ORDER)
}

/// The time that these rising orders take at a typical argument, in steps of the recurrence.
pub fn recurrence_steps(orders: &[u32]) -> f64 {
    let steps = |run: &[u32]| match (run[0], run[run.len() - 1]) {
        (first, top) if first < LEAST_EXPANDED_ORDER => top,
        (first, top) => top - first + EXPANSION_STEPS * run.len().min(2) as u32,
    };
    f64::from(order_runs(orders).map(steps).sum::<u32>())
}

/// cₙ.
#[inline(always)]
fn coupling(geometry: Geometry, n: u32) -> f64 {
    f64::from(2 * n + geometry.dimension() - 2)
}

/// Where the values of one block go, order by order.
pub(super) struct Rows<'a> {
    pub out: &'a mut [f64],
    pub stride: usize,
    pub length: usize,
}

impl Rows<'_> {
    #[inline(always)]
    pub fn store(&mut self, o: usize, row: Block) {
        unpad(&row.0, &mut self.out[o * self.stride..][..self.length]);
    }
}

/// From the values at the order `base` and the next, to each of `orders` in turn.
#[inline(always)]
pub(super) fn upward(
    geometry: Geometry,
    orders: &[u32],
    inverse: &Block,
    (base, z0, z1): (u32, Block, Block),
    mut found: impl FnMut(usize, Block),
) {
    let (mut even, mut odd, mut n) = (z0, z1, base);
    for (o, order) in orders.iter().enumerate() {
        while n + 1 < *order {
            let (first, second) = (coupling(geometry, n + 1), coupling(geometry, n + 2));
            for i in 0..WIDTH {
                even[i] = (first * inverse[i]).mul_add(odd[i], -even[i]);
                odd[i] = (second * inverse[i]).mul_add(even[i], -odd[i]);
            }
            n += 2;
        }
        found(o, if n == *order { even } else { odd });
    }
}

/// Miller's method on gₙ = zₙ c₁c₂…cₙ/xⁿ, for which g₍ₙ₋₁₎ = gₙ − x² g₍ₙ₊₁₎/cₙc₍ₙ₊₁₎ cannot
/// overflow at small x. `links[o]` gathers the factor between one wanted order and the one below,
/// so that a high order underflows to 0 without harming a low one.
#[inline(always)]
pub(super) fn downward(
    geometry: Geometry,
    orders: &[u32],
    start: u32,
    x: &Block,
    (base, j0, j1): (u32, &Block, &Block),
    rows: &mut [Block],
    links: &mut [Block],
) {
    let (mut g, mut above, mut link) = (ONES, ONES, ONES);
    let (mut n, mut square) = (start, ZEROS);
    for i in 0..WIDTH {
        square[i] = x[i] * x[i];
    }
    for o in (0..=orders.len()).rev() {
        let target = if o == 0 { base } else { orders[o - 1] };
        while n > target {
            let stop = target.max((n - 1) / RESCALING * RESCALING);
            let (mut steps, mut product) = (n - stop, 1.0);
            while n > stop {
                let c = coupling(geometry, n);
                let step = -1.0 / (c * (c + 2.0));
                for i in 0..WIDTH {
                    (above[i], g[i]) = (g[i], (step * square[i]).mul_add(above[i], g[i]));
                }
                (n, product) = (n - 1, product * c);
            }
            // link × x^steps / product, by squaring.
            let (mut power, mut factor) = (*x, Block([1.0 / product; WIDTH]));
            while steps > 1 {
                for i in 0..WIDTH {
                    factor[i] *= if steps % 2 == 1 { power[i] } else { 1.0 };
                    power[i] *= power[i];
                }
                steps /= 2;
            }
            for i in 0..WIDTH {
                link[i] *= factor[i] * power[i];
            }
            if n % RESCALING == 0 && n > 0 {
                for i in 0..WIDTH {
                    let unit = 1.0 / (g[i].abs() + above[i].abs());
                    (above[i], g[i], link[i]) = (above[i] * unit, g[i] * unit, link[i] * unit);
                }
            }
        }
        if o < orders.len() {
            links[o] = link;
        }
        if o > 0 {
            (rows[o - 1], link) = (g, ONES);
        }
    }
    let mut scale = ZEROS;
    for i in 0..WIDTH {
        // Below 2 the formula for j₁ cancels, and j₀ has no zero.
        let by_j0 = x[i] < 2.0 || j0[i].abs() > j1[i].abs();
        let (known, found) = if by_j0 {
            (j0[i], g[i])
        } else {
            (coupling(geometry, base + 1) * j1[i], x[i] * above[i])
        };
        scale[i] = known / found;
    }
    for (row, link) in rows.iter_mut().zip(&*links) {
        for i in 0..WIDTH {
            scale[i] *= link[i];
            row[i] *= scale[i];
        }
    }
}
