//! Many orders of j from tables of the highest two, by the downward recurrence, which is stable at
//! every x.

use crate::{LANES, Tabulated, Vector, padded, unpad, with_simd};
use bytemuck::cast;

/// Arguments handled together, in registers.
const VECTORS: usize = 2;
const CHUNK: usize = VECTORS * LANES;
/// The least j from which others descend. It leaves 10⁵⁸ for what multiplies it before it
/// underflows.
const LEAST_SEED: f64 = 1e-240;

/// The least x at which j of this order, and of the next, is sure to be above 10⁻²⁵⁰.
pub fn least_descent(top: u32) -> f64 {
    // Below its turning point j_ℓ is more than (x/(ℓ + 1))^ℓ/(ℓ + 1).
    let order = f64::from(top + 1);
    (order + 1.0) * LEAST_SEED.powf(1.0 / order)
}

/// Sets `out` to j(kr) of these rising orders at the rising `k`, indexed [order][radius][k]. The
/// `tables` are of the last order and the next, and no kr is below [`least_descent`].
pub fn descend(orders: &[u32], tables: [&Tabulated; 2], radii: &[f64], k: &[f64], out: &mut [f64]) {
    let (length, mut seeds) = (radii.len() * k.len(), vec![0.0; 2 * k.len()]);
    let inverses: Vec<f64> = k.iter().map(|k| 1.0 / k).collect();
    for (cell, r) in radii.iter().enumerate() {
        let (highest, beyond) = seeds.split_at_mut(k.len());
        tables[0].values(&[*r], k, highest);
        tables[1].values(&[*r], k, beyond);
        with_simd!(|simd| {
            for first in (0..k.len()).step_by(CHUNK) {
                let nodes = first..k.len().min(first + CHUNK);
                let mut j: [Vector; VECTORS] = cast(padded::<CHUNK>(&highest[nodes.clone()]));
                let mut above: [Vector; VECTORS] = cast(padded::<CHUNK>(&beyond[nodes.clone()]));
                let mut t: [Vector; VECTORS] = cast(padded::<CHUNK>(&inverses[nodes.clone()]));
                for t in &mut t {
                    *t = t.times(simd, Vector::splat(1.0 / r));
                }
                let mut n = orders[orders.len() - 1];
                for (o, order) in orders.iter().enumerate().rev() {
                    while n > *order {
                        let odd = Vector::splat(f64::from(2 * n + 1));
                        for v in 0..VECTORS {
                            let below = Vector::ZERO.less(simd, above[v]).plus(
                                simd,
                                odd.times(simd, t[v]),
                                j[v],
                            );
                            (j[v], above[v]) = (below, j[v]);
                        }
                        n -= 1;
                    }
                    let row = &mut out[o * length + cell * k.len()..];
                    unpad::<CHUNK>(&cast(j), &mut row[nodes.clone()]);
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spherical_bessel;

    #[test]
    fn agrees_with_the_recurrence_from_the_least_argument_on() {
        for top in [3, 20, 150, 1200] {
            let (orders, least) = ([0, 1, top / 2 + 1, top], least_descent(top));
            let rising = (0..150).map(|i| least * (3000.0 / least).powf(f64::from(i) / 149.0));
            let x: Vec<f64> = rising.collect();
            let mut tables = [top, top + 1].map(Tabulated::new);
            tables.iter_mut().for_each(|table| table.extend(3001.0));
            let (mut found, mut expected) = (vec![0.0; 4 * x.len()], vec![0.0; 4 * x.len()]);
            descend(&orders, tables.each_ref(), &[1.0], &x, &mut found);
            spherical_bessel(&orders, &x, &mut expected);
            for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
                let (order, x) = (orders[i / x.len()], x[i % x.len()]);
                let size = if x <= f64::from(order.max(1)) {
                    expected
                } else {
                    1.0 / x
                };
                assert!(
                    (found - expected).abs() < 3e-15 * f64::from(top) * size,
                    "j_{order}({x}) from {top} = {found:e}, not {expected:e}"
                );
            }
        }
    }
}
