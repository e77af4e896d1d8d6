//! j or J at points, and its average over bins, D [F(k hi) − F(k lo)] / (k^D (hi^D − lo^D)).

use super::primitive::{Orders, primitives};
use crate::grid::bounds;
use besselrot_kernels::{bessel, gauss_legendre};
use besselrot_problem::{Cell, Geometry};

/// Nodes of the rule across a narrow bin: exact to a double for up to so much phase across it.
const BIN_NODES: usize = 8;
const BIN_PHASE: f64 = 2.0;
/// A bin is narrow if F, which starts as x^(ℓ+D), changes across it by less than this part of
/// itself. The difference across any other loses at most the inverse.
const NARROW: f64 = 0.125;
/// Below this x the cube in a bin's volume is too near underflow for the difference.
const LEAST_EDGE: f64 = 1e-30;

/// Each order on these adjoining cells at these k, indexed [order][cell][k].
pub(super) fn order_values(plain: Orders<'_>, cells: &[Cell], k: &[f64]) -> Vec<f64> {
    let (geometry, orders) = plain;
    let mut radii: Vec<f64> = cells.iter().map(|cell| bounds(*cell).1).collect();
    let Cell::Bin { lo, .. } = cells[0] else {
        return point_values(plain, &radii, k);
    };
    radii.insert(0, lo);
    let edges = primitives(plain, &arguments(&radii, k));
    let mut out = vec![0.0; orders.len() * cells.len() * k.len()];
    for (c, pair) in radii.windows(2).enumerate() {
        let (lo, hi) = (pair[0], pair[1]);
        let unit: Vec<f64> = k
            .iter()
            .map(|k| 1.0 / volume(geometry, *k, lo, hi))
            .collect();
        for o in 0..orders.len() {
            let (inner, outer) = edges[(o * radii.len() + c) * k.len()..].split_at(k.len());
            let row = &mut out[(o * cells.len() + c) * k.len()..];
            for ((mean, unit), (inner, outer)) in
                row.iter_mut().zip(&unit).zip(inner.iter().zip(outer))
            {
                *mean = (outer - inner) * unit;
            }
        }
        // The difference cancels where j barely changes across the bin, and underflows near 0.
        let narrow = (hi - lo) * f64::from(orders[orders.len() - 1] + 3) < NARROW * hi;
        let flat = |k: f64| (narrow && k * (hi - lo) < BIN_PHASE) || k * hi < LEAST_EDGE;
        let places: Vec<usize> = (0..k.len()).filter(|i| flat(k[*i])).collect();
        if places.is_empty() {
            continue;
        }
        let (nodes, weights) = bin_rule(geometry, lo, hi);
        let chosen: Vec<f64> = places.iter().map(|i| k[*i]).collect();
        let samples = point_values(plain, &nodes, &chosen);
        for (o, samples) in samples.chunks(BIN_NODES * places.len()).enumerate() {
            for (p, i) in places.iter().enumerate() {
                let terms = samples[p..].iter().step_by(places.len()).zip(weights);
                out[(o * cells.len() + c) * k.len() + i] = terms.map(|(j, w)| j * w).sum();
            }
        }
    }
    out
}

/// k^D (hi^D − lo^D) / D.
pub(super) fn volume(geometry: Geometry, k: f64, lo: f64, hi: f64) -> f64 {
    let (inner, outer) = (k * lo, k * hi);
    match geometry {
        Geometry::Spherical => {
            k * (hi - lo) * (outer * outer + outer * inner + inner * inner) / 3.0
        }
        Geometry::Cylindrical => k * (hi - lo) * (outer + inner) / 2.0,
    }
}

/// How far the radii of [`bin_rule`] lie past `lo`, before they are rounded.
pub(super) fn bin_offsets(lo: f64, hi: f64) -> [f64; BIN_NODES] {
    let rule = gauss_legendre(BIN_NODES);
    std::array::from_fn(|i| 0.5 * (hi - lo) * (1.0 + rule.nodes[i]))
}

/// Radii and weights that average a smooth function over a bin.
pub(super) fn bin_rule(
    geometry: Geometry,
    lo: f64,
    hi: f64,
) -> ([f64; BIN_NODES], [f64; BIN_NODES]) {
    let rule = gauss_legendre(BIN_NODES);
    let radii = bin_offsets(lo, hi).map(|offset| lo + offset);
    let weights: [f64; BIN_NODES] = std::array::from_fn(|i| {
        rule.weights[i] * (radii[i] / hi).powi(geometry.dimension() as i32 - 1)
    });
    let total: f64 = weights.iter().sum();
    (radii, weights.map(|weight| weight / total))
}

fn point_values((geometry, orders): Orders<'_>, radii: &[f64], k: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; orders.len() * radii.len() * k.len()];
    bessel(geometry, orders, &arguments(radii, k), &mut out);
    out
}

/// kr, indexed [radius][k]. It is 0 at r = 0 even for an infinite k.
pub(super) fn arguments(radii: &[f64], k: &[f64]) -> Vec<f64> {
    let mut x = Vec::with_capacity(radii.len() * k.len());
    for r in radii {
        x.extend(k.iter().map(|k| if *r == 0.0 { 0.0 } else { k * r }));
    }
    x
}
