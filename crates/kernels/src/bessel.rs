//! Spherical Bessel functions of many orders at many arguments, from the recurrence
//! z₍ₙ₊₁₎ = (2n+1)/x zₙ − z₍ₙ₋₁₎: upward where x passes every order, downward elsewhere.
//!
//! The recurrence is tied to known values at a base order and the next. For low orders the base is
//! 0. For high ones it is the nearest at which Debye's expansions hold, most often the order itself.

use crate::block::{Block, ONES, WIDTH, ZEROS};
use crate::debye::{self, LEAST_EXPANDED_ORDER, Zone};
use crate::{padded, sin_cos, unpad, vectorize};

/// A smaller x counts as this, at which j₀ is 1 and no power of 1/x in use overflows.
pub const LEAST_ARGUMENT: f64 = 1e-100;
/// Miller's method starts this many times ν^⅓ past the turning point ν, and [`MILLER_STEPS`] more.
/// Its error is the square of j's decay over d ν^⅓, which is e^(−(2d)^(3/2)/3): here 2 × 10⁻¹⁷.
const MILLER_WIDTHS: f64 = 7.5;
const MILLER_STEPS: u32 = 4;
/// Its steps between rescalings. Each changes g by at most x ≤ 10⁵, far inside a double's range.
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

/// Sets `out[o * x.len() + i]` to j of order `orders[o]` at `x[i]`, for x ≥ 0 and orders that
/// rise strictly. It is quickest where neighbouring x lie on the same side of the highest order.
pub fn spherical_bessel(orders: &[u32], x: &[f64], out: &mut [f64]) {
    let mut first = 0;
    for run in order_runs(orders) {
        run_values(run, x, &mut out[first * x.len()..]);
        first += run.len();
    }
}

fn run_values(orders: &[u32], x: &[f64], out: &mut [f64]) {
    let top = orders[orders.len() - 1];
    // Order 0 needs no recurrence but at x = 0.
    let turning = f64::from(top).max(f64::EPSILON.sqrt());
    let start = top + MILLER_STEPS + (MILLER_WIDTHS * turning.cbrt()) as u32;
    let zone = (orders[0] >= LEAST_EXPANDED_ORDER).then(|| debye::zone(orders[0]));
    let mut rows = vec![ZEROS; 2 * orders.len()];
    let (falling, links) = rows.split_at_mut(orders.len());
    vectorize(
        #[inline(always)]
        || {
            for (block, chunk) in x.chunks(WIDTH).enumerate() {
                let mut rows = Rows {
                    out: &mut out[block * WIDTH..],
                    stride: x.len(),
                    length: chunk.len(),
                };
                let exact = Block(padded(chunk));
                let mut x = exact;
                for x in &mut x.0 {
                    *x = if *x < LEAST_ARGUMENT {
                        LEAST_ARGUMENT
                    } else {
                        *x
                    };
                }
                let base = match zone {
                    None => 0,
                    Some(zone) if x.count_between(zone.lo, zone.hi) == 0 => orders[0],
                    Some(zone) => base_below(orders[0], zone, &x),
                };
                if base > 0 && top <= base + 1 {
                    for (o, order) in orders.iter().enumerate() {
                        rows.store(o, debye::values(*order, &x));
                    }
                    continue;
                }
                let (mut inverse, mut j0, mut j1) = (ZEROS, ZEROS, ZEROS);
                if base == 0 {
                    for i in 0..WIDTH {
                        let (sin, cos) = sin_cos(x[i]);
                        inverse[i] = 1.0 / x[i];
                        j0[i] = sin * inverse[i];
                        j1[i] = (j0[i] - cos) * inverse[i];
                    }
                } else {
                    (j0, j1) = (debye::values(base, &x), debye::values(base + 1, &x));
                    for i in 0..WIDTH {
                        inverse[i] = 1.0 / x[i];
                    }
                }
                let below = x.count_between(0.0, turning);
                if below == 0 {
                    upward(
                        orders,
                        &inverse,
                        (base, j0, j1),
                        #[inline(always)]
                        |o, row| rows.store(o, row),
                    );
                    continue;
                }
                downward(orders, start, &exact, (base, &j0, &j1), falling, links);
                if below == WIDTH {
                    for (o, row) in falling.iter().enumerate() {
                        rows.store(o, *row);
                    }
                    continue;
                }
                upward(
                    orders,
                    &inverse,
                    (base, j0, j1),
                    #[inline(always)]
                    |o, rising| {
                        let mut row = falling[o];
                        for i in 0..WIDTH {
                            row[i] = if x[i] < turning { row[i] } else { rising[i] };
                        }
                        rows.store(o, row);
                    },
                );
            }
        },
    );
}

/// An order up to `base`, whose `zone` is given, with no x in its own zone. 0 if there is none.
fn base_below(mut base: u32, mut zone: Zone, x: &Block) -> u32 {
    loop {
        let inside = x.0.iter().filter(|x| zone.lo < **x && **x < zone.hi);
        let Some(least) = inside.copied().reduce(f64::min) else {
            return base;
        };
        base = base.saturating_sub((zone.hi - least).ceil() as u32);
        if base < LEAST_EXPANDED_ORDER {
            return 0;
        }
        zone = debye::zone(base);
    }
}

/// The envelopes e = x e^(−ix) (j + iy) at the arguments 1/`inverse`, laid out as in
/// [`spherical_bessel`]. Each is a polynomial in 1/x, here exact at 1/x = 0, and of modulus near
/// 1 once x passes the order.
pub fn hankel_envelopes(orders: &[u32], inverse: &[f64], real: &mut [f64], imaginary: &mut [f64]) {
    let mut first = 0;
    for run in order_runs(orders) {
        run_envelopes(run, inverse, [&mut real[first..], &mut imaginary[first..]]);
        first += run.len() * inverse.len();
    }
}

fn run_envelopes(orders: &[u32], inverse: &[f64], mut parts: [&mut [f64]; 2]) {
    let zone = (orders[0] >= LEAST_EXPANDED_ORDER).then(|| debye::zone(orders[0]));
    vectorize(
        #[inline(always)]
        || {
            for (block, chunk) in inverse.chunks(WIDTH).enumerate() {
                let t = Block(padded(chunk));
                let (base, e0, e1) = match zone {
                    Some(zone) if debye::has_envelopes(orders[0], zone, &t) => {
                        let e0 = debye::envelopes(orders[0], &t);
                        let next = (orders.len() > 1).then(|| debye::envelopes(orders[0] + 1, &t));
                        (orders[0], e0, next.unwrap_or(e0))
                    }
                    // e₀ = −i and e₁ = −1 − i/x
                    _ => {
                        let minus = Block([-1.0; WIDTH]);
                        (0, [ZEROS, minus], [minus, Block(t.0.map(|t| -t))])
                    }
                };
                for (part, out) in parts.iter_mut().enumerate() {
                    let mut rows = Rows {
                        out: &mut out[block * WIDTH..],
                        stride: inverse.len(),
                        length: chunk.len(),
                    };
                    upward(
                        orders,
                        &t,
                        (base, e0[part], e1[part]),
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
    (base, z0, z1): (u32, Block, Block),
    mut found: impl FnMut(usize, Block),
) {
    let (mut even, mut odd, mut n) = (z0, z1, base);
    for (o, order) in orders.iter().enumerate() {
        while n + 1 < *order {
            let (first, second) = (f64::from(2 * n + 3), f64::from(2 * n + 5));
            for i in 0..WIDTH {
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
                let odd = f64::from(2 * n + 1);
                let coupling = -1.0 / (odd * (odd + 2.0));
                for i in 0..WIDTH {
                    (above[i], g[i]) = (g[i], (coupling * square[i]).mul_add(above[i], g[i]));
                }
                (n, product) = (n - 1, product * odd);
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
            (f64::from(2 * base + 3) * j1[i], x[i] * above[i])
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

#[cfg(test)]
mod tests {
    use super::*;
    use num_complex::Complex64;
    use std::collections::BTreeSet;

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

    /// The orders from 0 up take no expansion.
    #[test]
    fn high_orders_agree_with_the_recurrence_from_zero() {
        for orders in [
            &[128][..],
            &[131, 133],
            &[700, 701],
            &[1500, 1510, 2998],
            &[9999],
        ] {
            let top = orders[orders.len() - 1];
            let all: Vec<u32> = (0..top)
                .step_by(100)
                .chain(orders.iter().copied())
                .collect();
            let all: Vec<u32> = BTreeSet::from_iter(all).into_iter().collect();
            // Close together around the turning point, then far apart and out of order.
            let near = (-600..600).map(|i| f64::from(top) + 0.61 * f64::from(i));
            let far = (0..300).map(|i| f64::from(top) * 1.03f64.powi(i * 7 % 300 - 100));
            let x: Vec<f64> = near
                .filter(|x| *x > 0.0)
                .chain(far)
                .chain([0.0, 1e9])
                .collect();
            let mut found = vec![0.0; orders.len() * x.len()];
            let mut expected = vec![0.0; all.len() * x.len()];
            spherical_bessel(orders, &x, &mut found);
            spherical_bessel(&all, &x, &mut expected);
            for (order, found) in orders.iter().zip(found.chunks(x.len())) {
                let expected = &expected[all.binary_search(order).unwrap() * x.len()..];
                for ((x, found), expected) in x.iter().zip(found).zip(expected) {
                    let floor = if *x < f64::from(*order) {
                        1e-280
                    } else {
                        1.0 / x
                    };
                    let error = (found - expected).abs() / expected.abs().max(floor);
                    assert!(error < 1e-15 * f64::from(top), "j_{order}({x}): {error:e}");
                }
            }
        }
    }

    #[test]
    fn envelopes_of_high_orders_keep_the_digits_of_both_parts_near_infinity() {
        for order in [128, 129, 4002, 9999] {
            let (mut real, mut imaginary) = ([0.0; 2], [0.0; 2]);
            hankel_envelopes(&[order], &[0.0, 1e-30], &mut real, &mut imaginary);
            let turn = Complex64::new(0.0, -1.0).powu(order + 1);
            let first = 0.5e-30 * f64::from(order) * f64::from(order + 1);
            assert_eq!(Complex64::new(real[0], imaginary[0]), turn);
            let phase = (Complex64::new(real[1], imaginary[1]) / turn).im;
            assert!((phase / first - 1.0).abs() < 1e-15, "{order}");
        }
    }

    #[test]
    fn envelopes_give_back_the_function() {
        for (order, x) in [(0, 0.7), (1, 3.0), (6, 11.0), (301, 350.0), (301, 900.0)] {
            let (mut real, mut imaginary) = ([0.0], [0.0]);
            hankel_envelopes(&[order], &[1.0 / x], &mut real, &mut imaginary);
            let wave = real[0] * f64::cos(x) - imaginary[0] * f64::sin(x);
            assert!((wave - x * j(order, x)).abs() < 1e-13);
        }
    }
}
