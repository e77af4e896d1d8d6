//! The rule in q for one pair of sites.

use super::panels;
use super::sites::{Response, Site};
use crate::cubic::Place;
use crate::lattice::{TAPER_ENDS, taper, taper_slope};
use crate::power::{Power, Slice};
use crate::transfer::Curve;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The taper takes this many panels.
const TAPER_PANELS: f64 = 6.0;
/// Panels stop once qχ/ν and q|χ₁ − χ₂| pass this. The rest has a closed form, to 1e-4 of itself
/// where it oscillates and to 1e-8 where it does not.
const ASYMPTOTIC: f64 = 1e4;
/// With smoothing σ, the widest panel and the last wavenumber, times σ. e^(−49) is below rounding.
const SMOOTHED: (f64, f64) = (1.5, 7.0);
/// The farthest in ln k that the closing node of a tail is put.
const LONGEST_SHIFT: f64 = 30.0;

/// What the rules of all pairs on a level share.
pub(super) struct Axis {
    /// The ends in ln k of the panels over the table. Panel 0 lies below the first.
    pub(super) ends: Vec<f64>,
    pub(super) nyquist: f64,
    /// The least distance between two sites.
    pub(super) gap: f64,
}

/// P at a site, and the transfer of each of its responses.
pub(super) struct SitePower {
    pub(super) slice: Slice,
    pub(super) curves: Vec<Option<Curve>>,
}

/// A wavenumber in the integral of one pair of sites.
pub(super) struct Node<'a> {
    pub(super) panel: usize,
    pub(super) log_k: f64,
    pub(super) place: Place,
    /// The formula's leading error is this times the term, times P″/P in ln k.
    pub(super) steepness: f64,
    /// √(P₁ P₂) before smoothing, and its derivative with respect to each site's cubic.
    pub(super) power: f64,
    pub(super) gain: f64,
    /// For each site and response, t and its derivative with respect to its cubic.
    pub(super) transfers: &'a [Vec<(f64, f64)>; 2],
    /// All else, for each pair of responses.
    pub(super) bare: &'a [f64],
    /// The same times both transfers.
    pub(super) weights: &'a [f64],
}

impl Axis {
    /// Whether a panel lies below the table, over it or above it: 0, 1 or 2.
    pub(super) fn part(&self, panel: usize) -> usize {
        usize::from(panel > 0) + usize::from(panel == self.ends.len())
    }

    /// The panels of one pair: the number of each, and its ends in q.
    fn stretches(&self, across: f64, chi: f64, apart: f64, smooth: f64) -> Vec<(usize, f64, f64)> {
        let ends = &self.ends;
        let [first, whole] = TAPER_ENDS.map(|fraction| fraction * self.nyquist / chi);
        let along = |log_k: f64| ((2.0 * log_k).exp() - across * across).max(0.0).sqrt();
        let last = match (smooth > 0.0, apart > 0.0) {
            (true, _) => SMOOTHED.1 / smooth,
            (false, true) => ASYMPTOTIC / apart,
            // The two edges of a narrow kernel cancel up to 1/gap, so no error may enter before.
            (false, false) => (ASYMPTOTIC * across).max(1.0 / self.gap),
        };
        let past_table = 2.0 * ends[ends.len() - 1].exp().max(whole);
        let last = if smooth > 0.0 {
            last
        } else {
            last.max(past_table)
        };
        let (mut stretches, mut q) = (Vec::new(), first);
        let mut panel = ends.partition_point(|end| along(*end) <= q);
        while q < last {
            let widest = match q < whole {
                true => (whole - first) / TAPER_PANELS,
                false => q,
            };
            let end = self
                .ends
                .get(panel)
                .map_or(f64::INFINITY, |end| along(*end));
            let next = (q + widest.min(SMOOTHED.0 / smooth)).min(end).min(last);
            stretches.push((panel, q, next));
            (q, panel) = (next, panel + usize::from(next == end));
        }
        stretches
    }

    /// Visits the rule for two sites, the first no nearer than the second.
    pub(super) fn for_each_node(
        &self,
        (ell, power): (u32, &Power<'_>),
        (sites, met): ([&Site; 2], [&SitePower; 2]),
        mut visit: impl FnMut(&Node<'_>),
    ) {
        let (chi, apart) = (
            (sites[0].chi * sites[1].chi).sqrt(),
            sites[0].chi - sites[1].chi,
        );
        let (across, slices) = ((f64::from(ell) + 0.5) / chi, met.map(|met| &met.slice));
        let stretches = self.stretches(across, chi, apart, power.smooth());
        let has_transfers = met.iter().any(|met| met.curves.iter().any(Option::is_some));
        let (mut transfers, mut weights) = (
            met.map(|met| vec![(1.0, 0.0); met.curves.len()]),
            Vec::new(),
        );
        let mut emit = |panel: usize, (log_k, steepness): (f64, f64), bare: &[f64]| {
            let place = power.place(log_k);
            let (power, gain) = match power.evolves() {
                true => [(slices[0].log_root(place) + slices[1].log_root(place)).exp(); 2].into(),
                false => slices[0].at(place),
            };
            if has_transfers {
                let curves = met.iter().flat_map(|met| &met.curves);
                for (t, curve) in transfers.iter_mut().flatten().zip(curves) {
                    *t = curve.as_ref().map_or(*t, |curve| curve.at(place));
                }
                let both = transfers[0]
                    .iter()
                    .flat_map(|a| transfers[1].iter().map(|b| a.0 * b.0));
                weights.clear();
                weights.extend(both.zip(bare).map(|(both, bare)| both * bare));
            }
            visit(&Node {
                panel,
                log_k,
                place,
                steepness,
                power,
                gain: 0.5 * gain,
                transfers: &transfers,
                bare,
                weights: if has_transfers { &weights } else { bare },
            });
        };
        let mut products = Products::new(sites, ell, across);
        let angles = Vec::from_iter(stretches.iter().map(|(_, lo, hi)| 0.5 * (hi - lo) * apart));
        for (&(panel, lo, hi), filon) in stretches.iter().zip(panels::filon(&angles)) {
            let (middle, half) = (0.5 * (lo + hi), 0.5 * (hi - lo));
            let wave = half * Complex64::cis(middle * apart);
            for (x, filon) in panels::rule().nodes.iter().zip(filon) {
                let q = middle + half * x;
                let fraction = q * chi / self.nyquist;
                let [kept, slope] = match fraction < TAPER_ENDS[1] {
                    true => [taper(fraction), taper_slope(fraction) / self.nyquist],
                    false => [0.0; 2],
                };
                let steepness = 0.5 * slope * slope / (1.0 - kept * kept);
                let log_k = products.move_to(q);
                let weight = wave * filon * ((1.0 - kept * kept) * power.damping(log_k));
                emit(panel, (log_k, steepness), products.times(weight));
            }
        }
        let Some(&(panel, _, q)) = stretches.last().filter(|_| power.smooth() == 0.0) else {
            return;
        };
        let log_k = products.move_to(q);
        if apart > 0.0 {
            let rest = Complex64::I * Complex64::cis(q * apart) / apart;
            return emit(panel, (log_k, 0.0), products.times(rest));
        }
        // The rest of a power law. One node, an e-fold of the integrand away, also gives its
        // derivative with respect to the slope.
        let whole = products.times(q.into()).to_vec();
        let slopes = |(response, curve): (&Response, &Option<Curve>)| {
            let of_power =
                0.5 * slices[0].high_slope() + curve.as_ref().map_or(0.0, Curve::high_slope);
            [
                of_power,
                response.kind.high_power() - f64::from(response.is_jump),
            ]
        };
        let slopes = Vec::from_iter(sites[0].responses.iter().zip(&met[0].curves).map(slopes));
        for (index, whole) in whole.iter().enumerate() {
            let (first, second) = (slopes[index / slopes.len()], slopes[index % slopes.len()]);
            let slope = first[0] + second[0];
            let rate = -1.0 - slope - first[1] - second[1];
            if rate > 0.0 {
                let shift = (1.0 / rate).min(LONGEST_SHIFT);
                let mut weights = vec![0.0; slopes.len().pow(2)];
                weights[index] = whole / rate * (-slope * shift).exp();
                emit(panel, (log_k + shift, 0.0), &weights);
            }
        }
    }
}

/// B₁ B₂*/(π χ₁ χ₂) at unit heights, for each pair of responses at two sites.
struct Products<'a> {
    sites: [&'a Site; 2],
    ell: u32,
    across: f64,
    /// Each B, as a size and a number of quarter turns.
    factors: [Vec<(f64, i32)>; 2],
    weights: Vec<f64>,
}

impl<'a> Products<'a> {
    fn new(sites: [&'a Site; 2], ell: u32, across: f64) -> Self {
        Self {
            sites,
            ell,
            across,
            factors: [Vec::new(), Vec::new()],
            weights: Vec::new(),
        }
    }

    /// Sets q, and returns ln k.
    fn move_to(&mut self, q: f64) -> f64 {
        let k = (q * q + self.across * self.across).sqrt();
        for (site, factors) in self.sites.iter().zip(&mut self.factors) {
            factors.clear();
            factors.extend(
                site.responses
                    .iter()
                    .map(|&Response { kind, is_jump, .. }| {
                        let mut size = match kind.bessel.powers() {
                            (derivative, 0) => (q / k).powi(derivative),
                            _ => kind.bessel.norm(self.ell) / (k * site.chi).powi(2),
                        };
                        if kind.k_power != 0.0 {
                            size *= k.powf(kind.k_power);
                        }
                        let under = if is_jump { q * site.chi } else { site.chi };
                        (size / under, kind.bessel.powers().0 + i32::from(is_jump))
                    }),
            );
        }
        k.ln()
    }

    /// The real part of each product times `weight`.
    fn times(&mut self, weight: Complex64) -> &[f64] {
        let turned = [weight.re, -weight.im, -weight.re, weight.im].map(|part| part / PI);
        self.weights.clear();
        for (size, turns) in &self.factors[0] {
            let with =
                |(other, back): &(f64, i32)| size * other * turned[(turns - back) as usize % 4];
            self.weights.extend(self.factors[1].iter().map(with));
        }
        &self.weights
    }
}
