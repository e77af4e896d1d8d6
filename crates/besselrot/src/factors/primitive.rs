//! The primitive F_ℓ(x) = ∫₀ˣ t^(D−1) z_ℓ(t) dt of z = j or J, in D = 3 or 2 dimensions. A bin's average
//! is a difference of it.
//!
//! It obeys (ℓ+D) F_ℓ − ℓ F₍ℓ₊₂₎ = (2ℓ+D) x^(D−1) z₍ℓ₊₁₎. At large x it is a wave and a constant,
//! F_ℓ = x^((D−1)/2) Re(e^(ix) γ_ℓ) + C_ℓ. High orders need the recurrence only near their turning
//! point, and elsewhere follow from z_ℓ and z₍ℓ₊₁₎ with Lommel's weights.

use besselrot_kernels::{
    LEAST_ARGUMENT, LEAST_EXPANDED_ORDER, bessel, hankel_envelopes, hankel_series, lommel_weights,
    lommel_zone, order_runs, sin_cos, vectorize,
};
use besselrot_problem::Geometry;
use num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Rising orders of one kind of function.
pub(super) type Orders<'a> = (Geometry, &'a [u32]);

/// The least x for the wave form. Half the orders hold the integral of z₀, whose asymptotic series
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

/// C_ℓ = 2√π Γ(a + 3/2)/Γ(a), with a = ℓ/2; and in a plane, ℓ.
pub(super) fn constant(geometry: Geometry, order: u32) -> f64 {
    if geometry == Geometry::Cylindrical {
        return f64::from(order);
    }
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
pub(super) fn edge_envelopes((geometry, orders): Orders<'_>, inverse: &[f64]) -> [Vec<f64>; 2] {
    let (least, top) = (orders[0], orders[orders.len() - 1]);
    let expands = || {
        let limit = 1.0 / lommel_zone(geometry, least, top).hi;
        inverse.iter().all(|t| *t <= limit)
    };
    if least < LEAST_EXPANDED_ORDER || !expands() {
        return recurred_envelopes((geometry, orders), inverse);
    }
    let pairs = with_next(orders);
    let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; pairs.len() * inverse.len()]);
    hankel_envelopes(geometry, &pairs, inverse, &mut real, &mut imaginary);
    weighted((geometry, orders), &pairs, inverse, [&real, &imaginary])
}

/// These rising orders, and the one after each.
fn with_next(orders: &[u32]) -> Vec<u32> {
    let mut pairs: Vec<u32> = orders.iter().flat_map(|l| [*l, l + 1]).collect();
    pairs.dedup();
    pairs
}

/// a z_ℓ + b z₍ℓ₊₁₎ with Lommel's weights, for each of `parts`: z at the orders `pairs`.
fn weighted<const N: usize>(
    (geometry, orders): Orders<'_>,
    pairs: &[u32],
    inverse: &[f64],
    parts: [&[f64]; N],
) -> [Vec<f64>; N] {
    let mut sums = parts.map(|_| Vec::with_capacity(orders.len() * inverse.len()));
    for order in orders {
        let [a, b] = lommel_weights(geometry, *order, inverse);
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
/// With e the Hankel envelopes, δ_ℓ = γ_ℓ − e₍ℓ₊₁₎ is small, and δ₍ℓ₊₂₎ = (ℓ+D)/ℓ δ_ℓ − (2ℓ+D+2)/x e₍ℓ₊₂₎
/// does not cancel.
fn recurred_envelopes((geometry, orders): Orders<'_>, inverse: &[f64]) -> [Vec<f64>; 2] {
    let top = orders[orders.len() - 1] as usize;
    let d = geometry.dimension() as usize;
    let all: Vec<u32> = (0..=top as u32 + 2).collect();
    let mut out = [0, 1].map(|_| vec![0.0; orders.len() * inverse.len()]);
    let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; all.len() * CHUNK]);
    for (block, t) in inverse.chunks(CHUNK).enumerate() {
        hankel_envelopes(geometry, &all, t, &mut real, &mut imaginary);
        vectorize(
            #[inline(always)]
            || {
                let seeds = match geometry {
                    Geometry::Spherical => first_differences(t),
                    Geometry::Cylindrical => first_ring_differences(t),
                };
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
                            let (grow, odd) = ((l + d) as f64 / l as f64, (2 * l + d + 2) as f64);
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

/// The same in a plane, from the series of δ₂ and δ₁ in t.
#[inline(always)]
fn first_ring_differences(t: &[f64]) -> [[[f64; CHUNK]; 2]; 2] {
    const TERMS: usize = SINE_INTEGRAL_TERMS as usize + 2;
    static SERIES: LazyLock<[[Complex64; TERMS]; 2]> = LazyLock::new(|| {
        let envelope = |order: u32| -> [Complex64; TERMS] {
            let unit = Complex64::new(1.0, -1.0) / PI.sqrt() * (-Complex64::I).powu(order);
            let sizes = hankel_series::<TERMS>(order);
            std::array::from_fn(|m| unit * Complex64::I.powu(m as u32) * sizes[m])
        };
        // Term by term from (√x e^(ix) γ)′ = √x e^(ix) e.
        [2, 1].map(|order| {
            let (own, next, mut gamma) = (envelope(order), envelope(order + 1), Complex64::ZERO);
            std::array::from_fn(|m| {
                gamma = (own[m] - gamma * (1.5 - m as f64)) * -Complex64::I;
                gamma - next[m]
            })
        })
    });
    let mut sums = [[[0.0; CHUNK]; 2]; 2];
    for (parity, series) in SERIES.iter().enumerate() {
        for c in series.iter().rev() {
            for (sums, c) in sums.iter_mut().zip([c.re, c.im]) {
                for (sum, t) in sums[parity].iter_mut().zip(t) {
                    *sum = *sum * t + c;
                }
            }
        }
    }
    sums
}

/// F at these arguments, indexed [order][argument].
pub(super) fn primitives((geometry, orders): Orders<'_>, x: &[f64]) -> Vec<f64> {
    let (mut out, mut first) = (vec![0.0; orders.len() * x.len()], 0);
    for run in order_runs(orders) {
        run_primitives((geometry, run), x, &mut out[first * x.len()..]);
        first += run.len();
    }
    out
}

type Method = fn(Orders<'_>, &[f64]) -> Vec<f64>;

fn run_primitives((geometry, orders): Orders<'_>, x: &[f64], out: &mut [f64]) {
    let top = orders[orders.len() - 1];
    let (recurred, elsewhere): (_, Method) = if orders[0] < LEAST_EXPANDED_ORDER {
        (0.0..f64::from(top + 2).max(LEAST_WAVE_ARGUMENT), from_waves)
    } else {
        let zone = lommel_zone(geometry, orders[0], top);
        (zone.lo..zone.hi, from_weights)
    };
    let (inside, outside): (Vec<usize>, Vec<usize>) =
        (0..x.len()).partition(|i| recurred.contains(&x[*i]));
    let mut fill = |places: &[usize], method: Method| {
        let found = method(
            (geometry, orders),
            &places.iter().map(|i| x[*i]).collect::<Vec<_>>(),
        );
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
fn downward((geometry, orders): Orders<'_>, x: &[f64]) -> Vec<f64> {
    let largest = x.iter().copied().fold(1.0, f64::max);
    let turning = largest.max(f64::from(orders[orders.len() - 1]));
    let start = (turning + START_WIDTHS * largest.cbrt()) as usize + START_STEPS;
    let all: Vec<u32> = (orders[0] + 1..=start as u32 + 1).collect();
    let mut j = vec![0.0; all.len() * x.len()];
    bessel(geometry, &all, x, &mut j);
    let mut out = vec![0.0; orders.len() * x.len()];
    let (mut sums, d) = ([[0.0; CHUNK]; 2], geometry.dimension() as usize);
    vectorize(
        #[inline(always)]
        || {
            for l in (orders[0] as usize..=start).rev() {
                let (keep, add) = (
                    l as f64 / (l + d) as f64,
                    (2 * l + d) as f64 / (l + d) as f64,
                );
                let sum = &mut sums[l % 2][..x.len()];
                for (sum, j) in sum.iter_mut().zip(&j[(l - orders[0] as usize) * x.len()..]) {
                    *sum = keep * *sum + add * j;
                }
                if let Ok(o) = orders.binary_search(&(l as u32)) {
                    for ((f, sum), x) in out[o * x.len()..].iter_mut().zip(sum).zip(x) {
                        *f = *sum * x * if d == 3 { *x } else { 1.0 };
                    }
                }
            }
        },
    );
    out
}

fn from_weights((geometry, orders): Orders<'_>, x: &[f64]) -> Vec<f64> {
    let inverse: Vec<f64> = x.iter().map(|x| 1.0 / x.max(LEAST_ARGUMENT)).collect();
    let pairs = with_next(orders);
    let mut j = vec![0.0; pairs.len() * x.len()];
    bessel(geometry, &pairs, x, &mut j);
    let [mut out] = weighted((geometry, orders), &pairs, &inverse, [&j]);
    for (order, row) in orders.iter().zip(out.chunks_mut(x.len().max(1))) {
        let (turning, c) = (f64::from(*order), constant(geometry, *order));
        for (f, x) in row.iter_mut().zip(x) {
            let swing = *f
                * x
                * if geometry == Geometry::Spherical {
                    *x
                } else {
                    1.0
                };
            *f = swing + if *x > turning { c } else { 0.0 };
        }
    }
    out
}

fn from_waves((geometry, orders): Orders<'_>, x: &[f64]) -> Vec<f64> {
    let inverse: Vec<f64> = x.iter().map(|x| 1.0 / x).collect();
    let [mut real, imaginary] = recurred_envelopes((geometry, orders), &inverse);
    let (mut sines, mut cosines) = (inverse, vec![0.0; x.len()]);
    vectorize(
        #[inline(always)]
        || {
            for ((sin, cos), x) in sines.iter_mut().zip(&mut cosines).zip(x) {
                let ((s, c), size) = (sin_cos(*x), geometry.to_fall(*x));
                (*sin, *cos) = (size * s, size * c);
            }
        },
    );
    for (o, order) in orders.iter().enumerate() {
        let (c, row) = (constant(geometry, *order), o * x.len());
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
    use Geometry::{Cylindrical, Spherical};

    #[test]
    fn the_two_methods_agree_where_both_hold() {
        let x = [32.0, 33.3, 47.1];
        for geometry in [Spherical, Cylindrical] {
            let orders = (geometry, &[0, 1, 2, 3, 8, 29, 30][..]);
            for (series, wave) in downward(orders, &x).iter().zip(from_waves(orders, &x)) {
                assert!((series - wave).abs() < 1e-12, "{series} {wave}");
            }
        }
    }

    #[test]
    fn high_orders_agree_with_the_recurrences() {
        let both = |orders| [(Spherical, orders), (Cylindrical, orders)];
        for plain @ (geometry, orders) in [
            &[128][..],
            &[129, 131, 132],
            &[400],
            &[3001],
            &[9998, 10_000],
        ]
        .into_iter()
        .flat_map(both)
        {
            let (least, top) = (f64::from(orders[0]), orders[orders.len() - 1]);
            let zone = lommel_zone(geometry, orders[0], top);
            let spread = (-12..12).map(|i| least * 1.07f64.powi(i));
            let x: Vec<f64> = spread.chain([0.0, 0.999_999 * zone.lo, zone.hi]).collect();
            let found = primitives(plain, &x);
            for (i, (found, expected)) in found.iter().zip(downward(plain, &x)).enumerate() {
                let x = x[i % x.len()];
                let floor = if x < least {
                    1e-270
                } else {
                    geometry.to_fall(x)
                };
                let error = (found - expected).abs() / expected.abs().max(floor);
                assert!(error < 3e-15 * least, "{orders:?} at {x}: {error:e}");
            }
            let t = [0.0, 1e-9, 0.1 / least, 0.999 / zone.hi];
            let [found, expected] = [edge_envelopes, recurred_envelopes].map(|f| f(plain, &t));
            for (found, expected) in found.concat().iter().zip(expected.concat()) {
                assert!((found - expected).abs() < 2e-14 * least, "{orders:?}");
            }
        }
    }

    #[test]
    fn the_constant_obeys_its_recurrence_where_its_formula_changes() {
        for order in LEAST_EXPANDED_ORDER - 2..LEAST_EXPANDED_ORDER + 2 {
            let next = constant(Spherical, order) * f64::from(order + 3) / f64::from(order);
            assert!((constant(Spherical, order + 2) / next - 1.0).abs() < 3e-15);
        }
    }

    #[test]
    fn the_first_order_has_its_closed_form() {
        let x = [0.5f64, 7.0, 100.0];
        for (f, x) in primitives((Spherical, &[1]), &x).iter().zip(x) {
            assert!((f - (2.0 - 2.0 * x.cos() - x * x.sin())).abs() < 1e-14 * x);
        }
    }
}
