//! Spherical Bessel functions of many orders at many arguments, from the recurrence
//! z₍ₙ₊₁₎ = (2n+1)/x zₙ − z₍ₙ₋₁₎: upward where x passes every order, downward elsewhere.

use super::{padded, sin_cos, unpad, vectorize};
use std::ops::{Index, IndexMut};

/// Arguments handled together: enough independent vectors to hide the latency of each step.
const LANES: usize = 32;

/// Aligned, so that no vector of it straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block([f64; LANES]);

const ZEROS: Block = Block([0.0; LANES]);
const ONES: Block = Block([1.0; LANES]);

impl Index<usize> for Block {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Block {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// Sets `out[o * x.len() + i]` to j of order `orders[o]` at `x[i]`, for x ≥ 0 and orders that
/// rise strictly. Time is proportional to the highest order, and least where neighbouring x lie
/// on the same side of it.
pub fn spherical_bessel(orders: &[u32], x: &[f64], out: &mut [f64]) {
    let Some(&top) = orders.last() else { return };
    let turning = f64::from(top).max(1e-8);
    // Downward, the error of the start falls as the square of j's own decay past the turning
    // point, which has a width of x^(1/3).
    let start = top + 4 + (7.5 * turning.cbrt()) as u32;
    let mut rows = vec![ZEROS; 2 * orders.len()];
    let (falling, links) = rows.split_at_mut(orders.len());
    vectorize(
        #[inline(always)]
        || {
            for (block, chunk) in x.chunks(LANES).enumerate() {
                let x_block = Block(padded(chunk));
                let (mut inverse, mut j0, mut j1) = (ZEROS, ZEROS, ZEROS);
                let mut below = 0;
                for i in 0..LANES {
                    let x = if x_block[i] < 1e-100 {
                        1e-100
                    } else {
                        x_block[i]
                    };
                    let (sin, cos) = sin_cos(x);
                    inverse[i] = 1.0 / x;
                    j0[i] = sin * inverse[i];
                    j1[i] = (j0[i] - cos) * inverse[i];
                    below += u64::from(x < turning);
                }
                let mut rows = Rows {
                    out: &mut out[block * LANES..],
                    stride: x.len(),
                    length: chunk.len(),
                };
                if below == 0 {
                    upward(
                        orders,
                        &inverse,
                        j0,
                        j1,
                        #[inline(always)]
                        |o, row| rows.store(o, row),
                    );
                    continue;
                }
                downward(orders, start, &x_block, (&j0, &j1), falling, links);
                if below == LANES as u64 {
                    for (o, row) in falling.iter().enumerate() {
                        rows.store(o, *row);
                    }
                    continue;
                }
                upward(
                    orders,
                    &inverse,
                    j0,
                    j1,
                    #[inline(always)]
                    |o, rising| {
                        let mut row = falling[o];
                        for i in 0..LANES {
                            row[i] = if x_block[i] < turning {
                                row[i]
                            } else {
                                rising[i]
                            };
                        }
                        rows.store(o, row);
                    },
                );
            }
        },
    );
}

/// The envelopes e = x e^(−ix) (j + iy) at the arguments 1/`inverse`, laid out as in
/// [`spherical_bessel`]. Each is a polynomial in 1/x, here exact at 1/x = 0, and of modulus near
/// 1 once x passes the order.
pub fn hankel_envelopes(orders: &[u32], inverse: &[f64], real: &mut [f64], imaginary: &mut [f64]) {
    vectorize(
        #[inline(always)]
        || {
            for (block, chunk) in inverse.chunks(LANES).enumerate() {
                let t = Block(padded(chunk));
                // e₀ = −i and e₁ = −1 − i/x
                let seeds = [
                    (ZEROS, Block([-1.0; LANES])),
                    (Block([-1.0; LANES]), Block(t.0.map(|t| -t))),
                ];
                for ((e0, e1), out) in seeds.into_iter().zip([&mut *real, &mut *imaginary]) {
                    let mut rows = Rows {
                        out: &mut out[block * LANES..],
                        stride: inverse.len(),
                        length: chunk.len(),
                    };
                    upward(
                        orders,
                        &t,
                        e0,
                        e1,
                        #[inline(always)]
                        |o, row| rows.store(o, row),
                    );
                }
            }
        },
    );
}

/// Where the values of one block go, order by order.
struct Rows<'a> {
    out: &'a mut [f64],
    stride: usize,
    length: usize,
}

impl Rows<'_> {
    #[inline(always)]
    fn store(&mut self, o: usize, row: Block) {
        unpad(&row.0, &mut self.out[o * self.stride..][..self.length]);
    }
}

#[inline(always)]
fn upward(
    orders: &[u32],
    inverse: &Block,
    z0: Block,
    z1: Block,
    mut found: impl FnMut(usize, Block),
) {
    let (mut even, mut odd, mut n) = (z0, z1, 0);
    for (o, order) in orders.iter().enumerate() {
        while n + 1 < *order {
            let (first, second) = (f64::from(2 * n + 3), f64::from(2 * n + 5));
            for i in 0..LANES {
                even[i] = (first * inverse[i]).mul_add(odd[i], -even[i]);
                odd[i] = (second * inverse[i]).mul_add(even[i], -odd[i]);
            }
            n += 2;
        }
        found(o, if n == *order { even } else { odd });
    }
}

/// Miller's method on gₙ = jₙ (2n+1)!!/xⁿ, for which g₍ₙ₋₁₎ = gₙ − x² g₍ₙ₊₁₎/((2n+1)(2n+3)) cannot
/// overflow at small x. `links[o]` gathers the factor between one wanted order and the one below,
/// so that a high order underflows to 0 without harming a low one.
#[inline(always)]
fn downward(
    orders: &[u32],
    start: u32,
    x: &Block,
    (j0, j1): (&Block, &Block),
    rows: &mut [Block],
    links: &mut [Block],
) {
    let (mut g, mut above, mut link) = (ONES, ONES, ONES);
    let (mut n, mut square) = (start, ZEROS);
    for i in 0..LANES {
        square[i] = x[i] * x[i];
    }
    for o in (0..=orders.len()).rev() {
        let target = if o == 0 { 0 } else { orders[o - 1] };
        while n > target {
            // A step changes g by at most x ≤ 10⁵, so 32 of them stay far inside a double's range.
            let stop = target.max((n - 1) / 32 * 32);
            let (mut steps, mut product) = (n - stop, 1.0);
            while n > stop {
                let odd = f64::from(2 * n + 1);
                let coupling = -1.0 / (odd * (odd + 2.0));
                for i in 0..LANES {
                    (above[i], g[i]) = (g[i], (coupling * square[i]).mul_add(above[i], g[i]));
                }
                (n, product) = (n - 1, product * odd);
            }
            // link × x^steps / product, by squaring.
            let (mut power, mut factor) = (*x, Block([1.0 / product; LANES]));
            while steps > 1 {
                for i in 0..LANES {
                    factor[i] *= if steps % 2 == 1 { power[i] } else { 1.0 };
                    power[i] *= power[i];
                }
                steps /= 2;
            }
            for i in 0..LANES {
                link[i] *= factor[i] * power[i];
            }
            if n % 32 == 0 && n > 0 {
                for i in 0..LANES {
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
    for i in 0..LANES {
        let by_j0 = x[i] < 2.0 || j0[i].abs() > j1[i].abs();
        let (known, found) = if by_j0 {
            (j0[i], g[i])
        } else {
            (3.0 * j1[i], x[i] * above[i])
        };
        scale[i] = known / found;
    }
    for (row, link) in rows.iter_mut().zip(&*links) {
        for i in 0..LANES {
            scale[i] *= link[i];
            row[i] *= scale[i];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn j(order: u32, x: f64) -> f64 {
        let mut out = [0.0];
        spherical_bessel(&[order], &[x], &mut out);
        out[0]
    }

    #[test]
    fn matches_forty_digit_values() {
        for (order, x, expected) in [
            (0, 2.5, 0.2393888576415826),
            (1, 1e-05, 3.3333333333000005e-06),
            (1, 0.9, 0.2763925162764017),
            (2, 2.1, 0.2120079097294234),
            (7, 3.15, 0.0011286217331695312),
            (7, 50.0, 0.01924200194742486),
            (50, 0.001, 3.6328680583383567e-231),
            (50, 49.9, 0.018329053759959614),
            (50, 50.1, 0.019330919851874673),
            (1000, 600.0, 8.585659352847639e-134),
            (1000, 1500.0, 0.0005902684544619018),
            (10000, 9990.0, 0.00015166699113309347),
        ] {
            let error = j(order, x) / expected - 1.0;
            assert!(
                error.abs() < 3e-15 * f64::from(order + 1),
                "j_{order}({x}): {error:e}"
            );
        }
        assert_eq!((j(0, 0.0), j(3, 0.0), j(5000, 1.0)), (1.0, 0.0, 0.0));
    }

    #[test]
    fn orders_taken_together_obey_the_sum_rule() {
        let orders: Vec<u32> = (0..=700).collect();
        let x: Vec<f64> = (0..70).map(|i| 1e-9 * 1.48f64.powi(i)).collect();
        let mut out = vec![0.0; orders.len() * x.len()];
        spherical_bessel(&orders, &x, &mut out);
        for (i, at) in x.iter().enumerate() {
            let term = |n: &u32| f64::from(2 * n + 1) * out[*n as usize * x.len() + i].powi(2);
            assert!(
                (orders.iter().map(term).sum::<f64>() - 1.0).abs() < 1e-13,
                "x = {at}"
            );
        }
    }

    #[test]
    fn envelopes_give_back_the_function() {
        for (order, x) in [(0, 0.7), (1, 3.0), (6, 11.0), (301, 900.0)] {
            let (mut real, mut imaginary) = ([0.0], [0.0]);
            hankel_envelopes(&[order], &[1.0 / x], &mut real, &mut imaginary);
            let wave = real[0] * f64::cos(x) - imaginary[0] * f64::sin(x);
            assert!((wave - x * j(order, x)).abs() < 1e-13);
        }
    }
}
