//! The envelopes of Hankel's functions: e = x e^(−ix) (j + iy), or √x e^(−ix) (J + iY).
//!
//! Their modulus is near 1 once x passes the order. The first is a polynomial in 1/x, here exact at
//! 1/x = 0. Both obey the recurrence, and start from order 0 or from Debye's expansions.

use crate::block::{Block, WIDTH, ZEROS};
use crate::debye::{self, LEAST_EXPANDED_ORDER};
use crate::recurrence::{Rows, order_runs, upward};
use crate::{cylinder, padded, vectorize};
use besselrot_problem::Geometry;

/// The envelopes at the arguments 1/`inverse`, laid out as in [`bessel`](crate::bessel). Those of J
/// need an x of at least [`LEAST_CYLINDRICAL_WAVE`](crate::LEAST_CYLINDRICAL_WAVE).
pub fn hankel_envelopes(
    geometry: Geometry,
    orders: &[u32],
    inverse: &[f64],
    real: &mut [f64],
    imaginary: &mut [f64],
) {
    let mut first = 0;
    for run in order_runs(orders) {
        run_envelopes(
            geometry,
            run,
            inverse,
            [&mut real[first..], &mut imaginary[first..]],
        );
        first += run.len() * inverse.len();
    }
}

fn run_envelopes(geometry: Geometry, orders: &[u32], inverse: &[f64], mut parts: [&mut [f64]; 2]) {
    let zone = (orders[0] >= LEAST_EXPANDED_ORDER).then(|| debye::zone(geometry, orders[0]));
    vectorize(
        #[inline(always)]
        || {
            for (block, chunk) in inverse.chunks(WIDTH).enumerate() {
                let t = Block(padded(chunk));
                let (base, e0, e1) = match zone {
                    Some(zone) if debye::has_envelopes(orders[0], zone, &t) => {
                        let e0 = debye::envelopes(geometry, orders[0], &t);
                        let next = (orders.len() > 1)
                            .then(|| debye::envelopes(geometry, orders[0] + 1, &t));
                        (orders[0], e0, next.unwrap_or(e0))
                    }
                    _ if geometry == Geometry::Cylindrical => {
                        let [e0, e1] = cylinder::envelopes(&t);
                        (0, e0, e1)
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
                        geometry,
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

#[cfg(test)]
mod tests {
    use super::*;
    use Geometry::{Cylindrical, Spherical};
    use num_complex::Complex64;

    #[test]
    fn envelopes_of_high_orders_keep_the_digits_of_both_parts_near_infinity() {
        for order in [128, 129, 4002, 9999] {
            let (mut real, mut imaginary) = ([0.0; 2], [0.0; 2]);
            hankel_envelopes(
                Spherical,
                &[order],
                &[0.0, 1e-30],
                &mut real,
                &mut imaginary,
            );
            let turn = Complex64::new(0.0, -1.0).powu(order + 1);
            let first = 0.5e-30 * f64::from(order) * f64::from(order + 1);
            assert_eq!(Complex64::new(real[0], imaginary[0]), turn);
            let phase = (Complex64::new(real[1], imaginary[1]) / turn).im;
            assert!((phase / first - 1.0).abs() < 1e-15, "{order}");
        }
    }

    #[test]
    fn envelopes_give_back_the_function() {
        let low = [(0, 0.7), (1, 3.0), (6, 11.0)].map(|at| (Spherical, at));
        let far = [(0, 20.0), (7, 23.0), (301, 350.0), (301, 900.0)];
        let both = far.map(|at| [(Spherical, at), (Cylindrical, at)]);
        for (geometry, (order, x)) in [&low[..], both.as_flattened()].concat() {
            let (mut real, mut imaginary, mut value) = ([0.0], [0.0], [0.0]);
            hankel_envelopes(geometry, &[order], &[1.0 / x], &mut real, &mut imaginary);
            crate::bessel(geometry, &[order], &[x], &mut value);
            let wave = real[0] * f64::cos(x) - imaginary[0] * f64::sin(x);
            assert!((wave - geometry.to_fall(x) * value[0]).abs() < 1e-13);
        }
    }
}
