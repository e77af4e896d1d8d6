//! The primitive F_ℓ(x) = ∫₀ˣ t² j_ℓ(t) dt, from which a bin's average is a difference.
//!
//! It obeys (ℓ+3) F_ℓ − ℓ F₍ℓ₊₂₎ = (2ℓ+3) x² j₍ℓ₊₁₎. At large x it is a wave and a constant,
//! F_ℓ = x Re(e^(ix) γ_ℓ) + C_ℓ. High orders need the recurrence only near their turning point, and
//! elsewhere follow from j_ℓ and j₍ℓ₊₁₎ with Lommel's weights.

use crate::kernels::{
    LEAST_ARGUMENT, LEAST_EXPANDED_ORDER, hankel_envelopes, lommel_weights, lommel_zone,
    order_runs, sin_cos, spherical_bessel, vectorize,
};
use std::f64::consts::PI;

/// The least x for the wave form. Even orders hold the sine integral, whose asymptotic series
/// reaches a double's precision in γ from here on.
pub(super) const LEAST_WAVE_ARGUMENT: f64 = 32.0;
/// Arguments handled together: every order up to the highest is held for each.
const CHUNK: usize = 64;
/// The terms of that series, which at [`LEAST_WAVE_ARGUMENT`] fall no further.
const SINE_INTEGRAL_TERMS: u32 = 32;
/// The downward recurrence starts this many times x^⅓ past the turning point, and [`START_STEPS`]
/// more. Over d x^⅓, F falls by e^(−(2d)^(3/2)/3): here 10⁻¹⁶.
const START_WIDTHS: f64 = 11.5;
const START_STEPS: usize = 6;

/// C_ℓ = 2√π Γ(a + 3/2)/Γ(a), with a = ℓ/2.
pub(super) fn constant(order: u32) -> f64 {
    if order >= LEAST_EXPANDED_ORDER {
        // Stirling's series for ln Γ(a + ½) − ln Γ(a) − ½ ln a. The next term is below 10⁻¹⁹.
        let a = 0.5 * f64::from(order);
        let terms = [17.0 / 14336.0, -1.0 / 640.0, 1.0 / 192.0, -1.0 / 8.0];
        let series = terms.iter().fold(0.0, |sum, c| sum / (a * a) + c) / a;
        return (2.0 * a + 1.0) * (PI * a).sqrt() * series.exp();
    }
    let (first, seed) = match order {
        0 => return 0.0,
        _ if order % 2 == 1 => (1, 2.0),
        _ => (2, 1.5 * PI),
    };
    let steps = (first..order).step_by(2);
    steps.fold(seed, |c, l| c * f64::from(l + 3) / f64::from(l))
}

/// The real and imaginary parts of γ at the arguments 1/`inverse`, indexed [order][argument].
pub(super) fn edge_envelopes(orders: &[u32], inverse: &[f64]) -> [Vec<f64>; 2] {
    let (least, top) = (orders[0], orders[orders.len() - 1]);
    let expands = || {
        let limit = 1.0 / lommel_zone(least, top).hi;
        inverse.iter().all(|t| *t <= limit)
    };
    if least < LEAST_EXPANDED_ORDER || !expands() {
        return recurred_envelopes(orders, inverse);
    }
    let pairs = with_next(orders);
    let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; pairs.len() * inverse.len()]);
    hankel_envelopes(&pairs, inverse, &mut real, &mut imaginary);
    weighted(orders, &pairs, inverse, [&real, &imaginary])
}

/// These rising orders, and the one after each.
fn with_next(orders: &[u32]) -> Vec<u32> {
    let mut pairs: Vec<u32> = orders.iter().flat_map(|l| [*l, l + 1]).collect();
    pairs.dedup();
    pairs
}

/// a z_ℓ + b z₍ℓ₊₁₎ with Lommel's weights, for each of `parts`: z at the orders `pairs`.
fn weighted<const N: usize>(
    orders: &[u32],
    pairs: &[u32],
    inverse: &[f64],
    parts: [&[f64]; N],
) -> [Vec<f64>; N] {
    let mut sums = parts.map(|_| Vec::with_capacity(orders.len() * inverse.len()));
    for order in orders {
        let [a, b] = lommel_weights(*order, inverse);
        let row = pairs.partition_point(|other| other < order) * inverse.len();
        for (sum, part) in sums.iter_mut().zip(parts) {
            let (own, next) = part[row..].split_at(inverse.len());
            let terms = a.iter().zip(own).zip(b.iter().zip(next));
            sum.extend(terms.map(|((a, own), (b, next))| a * own + b * next));
        }
    }
    sums
}

/// As [`edge_envelopes`], from order 0 up.
///
/// With e the Hankel envelopes, δ_ℓ = γ_ℓ − e₍ℓ₊₁₎ is small, and δ₍ℓ₊₂₎ = (ℓ+3)/ℓ δ_ℓ − (2ℓ+5)/x e₍ℓ₊₂₎
/// does not cancel.
fn recurred_envelopes(orders: &[u32], inverse: &[f64]) -> [Vec<f64>; 2] {
    let top = orders[orders.len() - 1] as usize;
    let all: Vec<u32> = (0..=top as u32 + 2).collect();
    let mut out = [0, 1].map(|_| vec![0.0; orders.len() * inverse.len()]);
    let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; all.len() * CHUNK]);
    for (block, t) in inverse.chunks(CHUNK).enumerate() {
        hankel_envelopes(&all, t, &mut real, &mut imaginary);
        vectorize(
            #[inline(always)]
            || {
                let seeds = first_differences(t);
                for ((e, out), mut deltas) in
                    [&real, &imaginary].into_iter().zip(&mut out).zip(seeds)
                {
                    let mut wanted = 0;
                    for l in 0..=top {
                        let delta = &mut deltas[l % 2];
                        if orders[wanted] as usize == l {
                            let row = &mut out[wanted * inverse.len() + block * CHUNK..][..t.len()];
                            for ((gamma, e), delta) in
                                row.iter_mut().zip(&e[(l + 1) * t.len()..]).zip(&*delta)
                            {
                                *gamma = if l == 0 { *e } else { e + delta };
                            }
                            wanted += 1;
                        }
                        if l > 0 {
                            let (grow, odd) = ((l + 3) as f64 / l as f64, (2 * l + 5) as f64);
                            for ((delta, t), e) in
                                delta.iter_mut().zip(t).zip(&e[(l + 2) * t.len()..])
                            {
                                *delta = grow * *delta - odd * t * e;
                            }
                        }
                    }
                }
            },
        );
    }
    out
}

/// [real, imaginary] of [δ₂, δ₁]: δ₁ = t + 3it², δ₂ = −2it + 15t² + 15it³ − 3t² Σ m! (−it)^m.
#[inline(always)]
fn first_differences(t: &[f64]) -> [[[f64; CHUNK]; 2]; 2] {
    let mut padded = [0.0; CHUNK];
    padded[..t.len()].copy_from_slice(t);
    let (t, mut even, mut odd) = (padded, [1.0; CHUNK], [1.0; CHUNK]);
    for m in (1..SINE_INTEGRAL_TERMS / 2)
        .rev()
        .map(|half| f64::from(2 * half))
    {
        for i in 0..CHUNK {
            even[i] = 1.0 - (m - 1.0) * m * t[i] * t[i] * even[i];
            odd[i] = 1.0 - m * (m + 1.0) * t[i] * t[i] * odd[i];
        }
    }
    let real = std::array::from_fn(|i| t[i] * t[i] * (15.0 - 3.0 * even[i]));
    let imaginary = std::array::from_fn(|i| t[i] * (t[i] * t[i] * (15.0 + 3.0 * odd[i]) - 2.0));
    [[real, t], [imaginary, t.map(|t| 3.0 * t * t)]]
}

/// F at these arguments, indexed [order][argument].
pub(super) fn primitives(orders: &[u32], x: &[f64]) -> Vec<f64> {
    let (mut out, mut first) = (vec![0.0; orders.len() * x.len()], 0);
    for run in order_runs(orders) {
        run_primitives(run, x, &mut out[first * x.len()..]);
        first += run.len();
    }
    out
}

type Method = fn(&[u32], &[f64]) -> Vec<f64>;

fn run_primitives(orders: &[u32], x: &[f64], out: &mut [f64]) {
    let top = orders[orders.len() - 1];
    let (recurred, elsewhere): (_, Method) = if orders[0] < LEAST_EXPANDED_ORDER {
        (0.0..f64::from(top + 2).max(LEAST_WAVE_ARGUMENT), from_waves)
    } else {
        let zone = lommel_zone(orders[0], top);
        (zone.lo..zone.hi, from_weights)
    };
    let (inside, outside): (Vec<usize>, Vec<usize>) =
        (0..x.len()).partition(|i| recurred.contains(&x[*i]));
    let mut fill = |places: &[usize], method: Method| {
        let found = method(orders, &places.iter().map(|i| x[*i]).collect::<Vec<_>>());
        for (row, found) in out
            .chunks_mut(x.len())
            .zip(found.chunks(places.len().max(1)))
        {
            places.iter().zip(found).for_each(|(i, f)| row[*i] = *f);
        }
    };
    inside
        .chunks(CHUNK)
        .for_each(|places| fill(places, downward));
    fill(&outside, elsewhere);
}

/// The recurrence from an order at which F is negligible.
fn downward(orders: &[u32], x: &[f64]) -> Vec<f64> {
    let largest = x.iter().copied().fold(1.0, f64::max);
    let turning = largest.max(f64::from(orders[orders.len() - 1]));
    let start = (turning + START_WIDTHS * largest.cbrt()) as usize + START_STEPS;
    let all: Vec<u32> = (orders[0] + 1..=start as u32 + 1).collect();
    let mut j = vec![0.0; all.len() * x.len()];
    spherical_bessel(&all, x, &mut j);
    let mut out = vec![0.0; orders.len() * x.len()];
    let mut sums = [[0.0; CHUNK]; 2];
    vectorize(
        #[inline(always)]
        || {
            for l in (orders[0] as usize..=start).rev() {
                let (keep, add) = (
                    l as f64 / (l + 3) as f64,
                    (2 * l + 3) as f64 / (l + 3) as f64,
                );
                let sum = &mut sums[l % 2][..x.len()];
                for (sum, j) in sum.iter_mut().zip(&j[(l - orders[0] as usize) * x.len()..]) {
                    *sum = keep * *sum + add * j;
                }
                if let Ok(o) = orders.binary_search(&(l as u32)) {
                    for ((f, sum), x) in out[o * x.len()..].iter_mut().zip(sum).zip(x) {
                        *f = *sum * x * x;
                    }
                }
            }
        },
    );
    out
}

fn from_weights(orders: &[u32], x: &[f64]) -> Vec<f64> {
    let inverse: Vec<f64> = x.iter().map(|x| 1.0 / x.max(LEAST_ARGUMENT)).collect();
    let pairs = with_next(orders);
    let mut j = vec![0.0; pairs.len() * x.len()];
    spherical_bessel(&pairs, x, &mut j);
    let [mut out] = weighted(orders, &pairs, &inverse, [&j]);
    for (order, row) in orders.iter().zip(out.chunks_mut(x.len().max(1))) {
        let (turning, c) = (f64::from(*order), constant(*order));
        for (f, x) in row.iter_mut().zip(x) {
            *f = *f * x * x + if *x > turning { c } else { 0.0 };
        }
    }
    out
}

fn from_waves(orders: &[u32], x: &[f64]) -> Vec<f64> {
    let inverse: Vec<f64> = x.iter().map(|x| 1.0 / x).collect();
    let [mut real, imaginary] = recurred_envelopes(orders, &inverse);
    let (mut sines, mut cosines) = (inverse, vec![0.0; x.len()]);
    vectorize(
        #[inline(always)]
        || {
            for ((sin, cos), x) in sines.iter_mut().zip(&mut cosines).zip(x) {
                let (s, c) = sin_cos(*x);
                (*sin, *cos) = (x * s, x * c);
            }
        },
    );
    for (o, order) in orders.iter().enumerate() {
        let (c, row) = (constant(*order), o * x.len());
        let waves = imaginary[row..].iter().zip(sines.iter().zip(&cosines));
        for (f, (imaginary, (sin, cos))) in real[row..].iter_mut().zip(waves) {
            *f = *f * cos - imaginary * sin + c;
        }
    }
    real
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_methods_agree_where_both_hold() {
        let orders = [0, 1, 2, 3, 8, 29, 30];
        let x = [32.0, 33.3, 47.1];
        for (series, wave) in downward(&orders, &x).iter().zip(from_waves(&orders, &x)) {
            assert!((series - wave).abs() < 1e-12, "{series} {wave}");
        }
    }

    #[test]
    fn high_orders_agree_with_the_recurrences() {
        for orders in [
            &[128][..],
            &[129, 131, 132],
            &[400],
            &[3001],
            &[9998, 10_000],
        ] {
            let (least, top) = (f64::from(orders[0]), orders[orders.len() - 1]);
            let zone = lommel_zone(orders[0], top);
            let spread = (-12..12).map(|i| least * 1.07f64.powi(i));
            let x: Vec<f64> = spread.chain([0.0, 0.999_999 * zone.lo, zone.hi]).collect();
            let found = primitives(orders, &x);
            for (i, (found, expected)) in found.iter().zip(downward(orders, &x)).enumerate() {
                let x = x[i % x.len()];
                let floor = if x < least { 1e-270 } else { x };
                let error = (found - expected).abs() / expected.abs().max(floor);
                assert!(error < 3e-15 * least, "{orders:?} at {x}: {error:e}");
            }
            let t = [0.0, 1e-9, 0.1 / least, 0.999 / zone.hi];
            let [found, expected] = [edge_envelopes, recurred_envelopes].map(|f| f(orders, &t));
            for (found, expected) in found.concat().iter().zip(expected.concat()) {
                assert!((found - expected).abs() < 2e-14 * least, "{orders:?}");
            }
        }
    }

    #[test]
    fn the_constant_obeys_its_recurrence_where_its_formula_changes() {
        for order in LEAST_EXPANDED_ORDER - 2..LEAST_EXPANDED_ORDER + 2 {
            let next = constant(order) * f64::from(order + 3) / f64::from(order);
            assert!((constant(order + 2) / next - 1.0).abs() < 3e-15);
        }
    }

    #[test]
    fn the_first_order_has_its_closed_form() {
        let x = [0.5f64, 7.0, 100.0];
        for (f, x) in primitives(&[1], &x).iter().zip(x) {
            assert!((f - (2.0 - 2.0 * x.cos() - x * x.sin())).abs() < 1e-14 * x);
        }
    }
}
