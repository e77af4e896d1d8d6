//! Bessel functions j or J of many orders at many arguments, from their recurrence: upward where x
//! passes every order, downward elsewhere.
//!
//! The recurrence is tied to known values at a base order and the next. For low orders the base is
//! 0. For high ones it is the nearest at which Debye's expansions hold, most often the order itself.

use crate::block::{Block, WIDTH, ZEROS};
use crate::debye::{self, LEAST_EXPANDED_ORDER, Zone};
use crate::recurrence::{Rows, downward, order_runs, upward};
use crate::{cylinder, padded, sin_cos, vectorize};
use besselrot_problem::Geometry;

/// A smaller x counts as this, at which j₀ is 1 and no power of 1/x in use overflows.
pub const LEAST_ARGUMENT: f64 = 1e-100;
/// Miller's method starts this many times ν^⅓ past the turning point ν, and [`MILLER_STEPS`] more.
/// Its error is the square of j's decay over d ν^⅓, which is e^(−(2d)^(3/2)/3): here 2 × 10⁻¹⁷.
const MILLER_WIDTHS: f64 = 7.5;
const MILLER_STEPS: u32 = 4;

/// [`bessel`] for j.
pub fn spherical_bessel(orders: &[u32], x: &[f64], out: &mut [f64]) {
    bessel(Geometry::Spherical, orders, x, out);
}

/// Sets `out[o * x.len() + i]` to j or J of order `orders[o]` at `x[i]`, for x ≥ 0 and orders that
/// rise strictly. It is quickest where neighbouring x lie on the same side of the highest order.
pub fn bessel(geometry: Geometry, orders: &[u32], x: &[f64], out: &mut [f64]) {
    let mut first = 0;
    for run in order_runs(orders) {
        run_values(geometry, run, x, &mut out[first * x.len()..]);
        first += run.len();
    }
}

fn run_values(geometry: Geometry, orders: &[u32], x: &[f64], out: &mut [f64]) {
    let top = orders[orders.len() - 1];
    // Order 0 needs no recurrence but at x = 0.
    let turning = f64::from(top).max(f64::EPSILON.sqrt());
    let start = top + MILLER_STEPS + (MILLER_WIDTHS * turning.cbrt()) as u32;
    let zone = (orders[0] >= LEAST_EXPANDED_ORDER).then(|| debye::zone(geometry, orders[0]));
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
                    Some(zone) => base_below(geometry, orders[0], zone, &x),
                };
                if base > 0 && top <= base + 1 {
                    for (o, order) in orders.iter().enumerate() {
                        rows.store(o, debye::values(geometry, *order, &x));
                    }
                    continue;
                }
                let (mut inverse, mut j0, mut j1) = (ZEROS, ZEROS, ZEROS);
                if base == 0 && geometry == Geometry::Spherical {
                    for i in 0..WIDTH {
                        let (sin, cos) = sin_cos(x[i]);
                        inverse[i] = 1.0 / x[i];
                        j0[i] = sin * inverse[i];
                        j1[i] = (j0[i] - cos) * inverse[i];
                    }
                } else {
                    [j0, j1] = match base {
                        0 => cylinder::values(&x),
                        _ => [base, base + 1].map(|order| debye::values(geometry, order, &x)),
                    };
                    for i in 0..WIDTH {
                        inverse[i] = 1.0 / x[i];
                    }
                }
                let below = x.count_between(0.0, turning);
                if below == 0 {
                    upward(
                        geometry,
                        orders,
                        &inverse,
                        (base, j0, j1),
                        #[inline(always)]
                        |o, row| rows.store(o, row),
                    );
                    continue;
                }
                downward(
                    geometry,
                    orders,
                    start,
                    &exact,
                    (base, &j0, &j1),
                    falling,
                    links,
                );
                if below == WIDTH {
                    for (o, row) in falling.iter().enumerate() {
                        rows.store(o, *row);
                    }
                    continue;
                }
                upward(
                    geometry,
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
fn base_below(geometry: Geometry, mut base: u32, mut zone: Zone, x: &Block) -> u32 {
    loop {
        let inside = x.0.iter().filter(|x| zone.lo < **x && **x < zone.hi);
        let Some(least) = inside.copied().reduce(f64::min) else {
            return base;
        };
        base = base.saturating_sub((zone.hi - least).ceil() as u32);
        if base < LEAST_EXPANDED_ORDER {
            return 0;
        }
        zone = debye::zone(geometry, base);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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
    fn cylindrical_functions_match_forty_digit_values() {
        for (order, x, expected) in [
            (0, 1e-07, 0.9999999999999974),
            (0, 2.3, 0.05553978444560206),
            (0, 19.999, 0.1670914156107866),
            (0, 20.001, 0.1669577493873848),
            (1, 1e-05, 4.9999999999375e-06),
            (1, 19.9, 0.05011742480737974),
            (1, 4321.5, -0.010372615950565111),
            (7, 3.15, 0.0034789397071933463),
            (50, 0.001, 2.920285702604064e-230),
            (50, 49.5, 0.10653691484070381),
            (127, 140.0, -0.10180071756711248),
            (128, 60.0, 2.331684073578494e-30),
            (300, 301.0, 0.07584754595663568),
            (300, 2000.5, 0.010663454302039417),
            (2000, 1900.0, 6.803099202591394e-12),
        ] {
            let mut found = [0.0];
            bessel(Geometry::Cylindrical, &[order], &[x], &mut found);
            let error = found[0] / expected - 1.0;
            assert!(
                error.abs() < 3e-15 * f64::from(order + 3),
                "J_{order}({x}): {error:e}"
            );
        }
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
}
