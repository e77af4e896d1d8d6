//! The modes of shells and jumps that the lattice's taper τ takes away.
//!
//! Those modes have kχ ≫ 1, where j_ℓ is a wave along the line of sight of wavenumber
//! q = √(k² − ν²/χ²), with ν = ℓ + ½. Two features at χ₁ and χ₂ therefore add
//!
//! ```text
//! 1/(π χ²) Re ∫ dq [1 − τ²(qχ)] √(P₁ P₂) B₁ B₂* e^(iq(χ₁ − χ₂)),     χ² = χ₁ χ₂
//! ```
//!
//! where B is the feature's height times kⁿ, times iq/k for each derivative of j, and times i/q for
//! a jump. The relative error falls with the lattice's step, so the comparison of levels judges it.

use super::cubic::{Cubic, Place, add};
use super::lattice::{Lattice, TAPER_ENDS, taper};
use super::panels;
use super::parts::{Parts, TABLE, Tally, Used, counts};
use super::power::{Blend, Power, Slice, blended};
use super::sites::{self, Feature, Response, Site};
use super::term::Term;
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
/// The rounding of a pair's integral. The two edges of a narrow kernel cancel, and magnify it.
const ROUNDING: f64 = 2e-15;

/// The features that a level integrates on their own.
pub(super) struct Far {
    sites: Vec<Site>,
    blends: Vec<Blend>,
    /// The ends in ln k of the panels over the table. Panel 0 lies below the first.
    ends: Vec<f64>,
    nyquist: f64,
    /// The least distance between two sites.
    gap: f64,
}

/// P at the sites, and by how much each panel misses it.
pub(super) struct FarPower {
    slices: Vec<Slice>,
    misfits: Vec<f64>,
}

/// A number for each feature, by site.
pub(super) type Heights = Vec<Vec<f64>>;

/// A wavenumber in the integral of one pair of sites.
struct Node<'a> {
    panel: usize,
    place: Place,
    /// √(P₁ P₂) before smoothing, and its derivative with respect to each site's cubic.
    power: f64,
    gain: f64,
    /// All else, for each pair of responses.
    weights: &'a [f64],
}

/// Two sites, the first no nearer than the second.
#[derive(Clone, Copy)]
struct Pair(usize, usize);

impl Far {
    pub(super) fn new(
        tracers: &[Vec<Term>],
        power: &Power<'_>,
        lattice: &Lattice,
        tol: f64,
    ) -> Self {
        let sites = sites::find(tracers, lattice.step, tol);
        let gaps = sites.windows(2).map(|pair| pair[1].chi - pair[0].chi);
        let mut far = Self {
            blends: sites.iter().map(|s| power.epochs.blend(s.chi)).collect(),
            gap: gaps.fold(f64::INFINITY, f64::min),
            sites,
            ends: Vec::new(),
            nyquist: lattice.nyquist(),
        };
        if !far.sites.is_empty() {
            let slices = far.slices(power);
            far.ends = panels::cover(power, &outermost(&slices), far.lowest(), lattice.step);
        }
        far
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    /// The least ln k of any node.
    fn lowest(&self) -> f64 {
        (TAPER_ENDS[0] * self.nyquist / self.sites[self.sites.len() - 1].chi).ln()
    }

    fn slices(&self, power: &Power<'_>) -> Vec<Slice> {
        self.blends.iter().map(|blend| power.slice(blend)).collect()
    }

    pub(super) fn sample(&self, power: &Power<'_>) -> FarPower {
        let slices = self.slices(power);
        let misfit = |ends: &[f64]| match ends[1] > self.lowest() {
            true => panels::misfit(power, &outermost(&slices), ends[0], ends[1]),
            false => 0.0,
        };
        let misfits = self.ends.windows(2).map(misfit).collect();
        FarPower { slices, misfits }
    }

    /// The heights, given the pieces of each tracer's terms.
    pub(super) fn heights<'a>(&self, pieces: impl Fn(usize, usize) -> &'a [Cubic]) -> Heights {
        let height = |f: &Feature| f.height(pieces(f.tracer, f.term));
        let of_site = |site: &Site| site.features.iter().map(height).collect();
        self.sites.iter().map(of_site).collect()
    }

    /// Each feature with its distance and its number.
    pub(super) fn features<'a>(
        &'a self,
        numbers: &'a Heights,
    ) -> impl Iterator<Item = (f64, &'a Feature, f64)> {
        self.sites.iter().zip(numbers).flat_map(|(site, numbers)| {
            (site.features.iter().zip(numbers))
                .map(|(feature, number)| (site.chi, feature, *number))
        })
    }

    /// For each site, the change in its cubics for these changes in the tables'.
    pub(super) fn vary(&self, changes: &[Vec<Cubic>]) -> Vec<Vec<Cubic>> {
        let of_site = |blend| blended(blend, |row| &changes[row]);
        self.blends.iter().map(of_site).collect()
    }

    pub(super) fn blends(&self) -> &[Blend] {
        &self.blends
    }

    fn pairs(&self) -> impl Iterator<Item = Pair> {
        (0..self.sites.len()).flat_map(|s| (0..=s).map(move |t| Pair(s, t)))
    }

    /// The number of pairs of responses.
    fn width(&self, Pair(s, t): Pair) -> usize {
        self.sites[s].responses.len() * self.sites[t].responses.len()
    }

    /// Visits each pair of features: their indices at their sites, their tracers, their pair of
    /// responses, and how often they count.
    fn for_each_couple(
        &self,
        Pair(s, t): Pair,
        mut visit: impl FnMut([usize; 2], [usize; 2], usize, f64),
    ) {
        let (first, second) = (&self.sites[s], &self.sites[t]);
        for (i, f) in first.features.iter().enumerate() {
            for (j, g) in second.features.iter().enumerate() {
                let responses = f.response * second.responses.len() + g.response;
                let times = if s == t { 1.0 } else { 2.0 };
                visit([i, j], [f.tracer, g.tracer], responses, times);
            }
        }
    }

    fn part(&self, panel: usize) -> usize {
        usize::from(panel > 0) + usize::from(panel == self.ends.len())
    }

    /// Adds the spectra at one multipole, with bounds on what the panels and the formula leave out.
    pub(super) fn add(
        &self,
        (ell, used): (u32, &Used),
        (power, sampled): (&Power<'_>, &FarPower),
        heights: &Heights,
        tally: &mut Tally,
    ) {
        let (count, panels) = (tally.spectra.count, self.ends.len() + 1);
        let mut own = vec![0.0; count * panels];
        for pair in self.pairs() {
            let width = self.width(pair);
            let (mut signed, mut sizes) = (vec![0.0; 3 * width], vec![0.0; panels * width]);
            self.for_each_node(ell, pair, (power, sampled), |node| {
                add(
                    &mut signed[self.part(node.panel) * width..],
                    node.power,
                    node.weights,
                );
                add(
                    &mut sizes[node.panel * width..],
                    node.power.abs(),
                    node.weights,
                );
            });
            self.for_each_couple(pair, |[i, j], [a, b], responses, times| {
                let height = times * heights[pair.0][i] * heights[pair.1][j];
                for (part, matrix) in tally.spectra.matrices.iter_mut().enumerate() {
                    matrix[a * count + b] += height * signed[part * width + responses];
                }
                for panel in (0..panels).filter(|_| a == b) {
                    let size = height * sizes[panel * width + responses];
                    own[a * panels + panel] += size;
                    if counts(used, self.part(panel), a, a) {
                        tally.unresolved[a] += ROUNDING * size.abs();
                    }
                }
            });
        }
        for (a, own) in own.chunks(panels).enumerate().filter(|_| !self.is_empty()) {
            for (panel, size) in own.iter().enumerate() {
                tally.scales[self.part(panel)][a] += size;
            }
            let misfits = own[1..].iter().zip(&sampled.misfits);
            tally.unresolved[a] += misfits.map(|(size, by)| size.abs() * by).sum::<f64>();
            tally.unresolved[a] += self.ringing((ell, used), power, a, own);
        }
    }

    /// A bound on the wave in χ₁ + χ₂, which the formula drops. It shows only where P is cut or
    /// broken: a step leaves the spectrum's density in ln k there, over the wave's frequency.
    fn ringing(&self, (ell, used): (u32, &Used), power: &Power<'_>, a: usize, own: &[f64]) -> f64 {
        let is_own = |site: &&Site| site.features.iter().any(|f| f.tracer == a);
        let Some(chi) = self.sites.iter().find(is_own).map(|site| site.chi) else {
            return 0.0;
        };
        let density = |panel: usize| match self.part(panel) {
            TABLE => own[panel].abs() / (self.ends[panel] - self.ends[panel - 1]),
            _ => 0.0,
        };
        let at = |log_k: f64, rise: f64, bend: f64| {
            let square = (log_k.exp() * chi).powi(2) - f64::from(ell + 1).powi(2);
            let eta = square.max(0.0).sqrt().max(TAPER_ENDS[0] * self.nyquist);
            let panel = self.ends.partition_point(|end| *end < log_k);
            density(panel).max(density(panel + 1)) * rise.min(bend / eta).min(1.0) / eta
        };
        let cuts = (0..2).filter(|side| !used[*side][a]);
        let cuts = cuts.map(|side| at(power.ends[side].log_k, 1.0, f64::INFINITY));
        (cuts.chain(power.corners.iter().map(|c| at(c.log_k, c.rise, c.bend)))).sum()
    }

    /// Adds the derivative along changes in the sites' cubics and in the heights.
    pub(super) fn push(
        &self,
        ell: u32,
        (power, sampled): (&Power<'_>, &FarPower),
        (heights, moves): (&Heights, &Heights),
        changes: &[Vec<Cubic>],
        parts: &mut Parts,
    ) {
        for pair @ Pair(s, t) in self.pairs() {
            let width = self.width(pair);
            let (mut sums, mut slopes) = (vec![0.0; 3 * width], vec![0.0; 3 * width]);
            self.for_each_node(ell, pair, (power, sampled), |node| {
                let change = node.gain * (node.place.of(&changes[s]) + node.place.of(&changes[t]));
                add(
                    &mut sums[self.part(node.panel) * width..],
                    node.power,
                    node.weights,
                );
                add(
                    &mut slopes[self.part(node.panel) * width..],
                    change,
                    node.weights,
                );
            });
            self.for_each_couple(pair, |[i, j], [a, b], responses, times| {
                let height = heights[s][i] * heights[t][j];
                let moved = moves[s][i] * heights[t][j] + heights[s][i] * moves[t][j];
                for (part, matrix) in parts.matrices.iter_mut().enumerate() {
                    let at = part * width + responses;
                    matrix[a * parts.count + b] += times * (height * slopes[at] + moved * sums[at]);
                }
            });
        }
    }

    /// The transpose of [`push`](Self::push).
    pub(super) fn pull(
        &self,
        (ell, weights): (u32, &Parts),
        (power, sampled): (&Power<'_>, &FarPower),
        (heights, moves): (&Heights, &mut Heights),
        changes: &mut [Vec<Cubic>],
    ) {
        for pair @ Pair(s, t) in self.pairs() {
            let width = self.width(pair);
            let (mut sums, mut slopes) = (vec![0.0; 3 * width], vec![0.0; 3 * width]);
            self.for_each_couple(pair, |[i, j], [a, b], responses, times| {
                for (part, matrix) in weights.matrices.iter().enumerate() {
                    let weight = times * matrix[a * weights.count + b];
                    slopes[part * width + responses] += weight * heights[s][i] * heights[t][j];
                }
            });
            self.for_each_node(ell, pair, (power, sampled), |node| {
                let first = self.part(node.panel) * width;
                add(&mut sums[first..], node.power, node.weights);
                let terms = slopes[first..].iter().zip(node.weights);
                let sum: f64 = terms.filter(|(s, _)| **s != 0.0).map(|(s, w)| s * w).sum();
                node.place.spread(&mut changes[s], node.gain * sum);
                node.place.spread(&mut changes[t], node.gain * sum);
            });
            self.for_each_couple(pair, |[i, j], [a, b], responses, times| {
                for (part, matrix) in weights.matrices.iter().enumerate() {
                    let weight = times * matrix[a * weights.count + b];
                    if weight != 0.0 {
                        moves[s][i] += weight * sums[part * width + responses] * heights[t][j];
                        moves[t][j] += weight * sums[part * width + responses] * heights[s][i];
                    }
                }
            });
        }
    }

    /// The panels of one pair: the number of each, and its ends in q.
    fn stretches(&self, across: f64, chi: f64, apart: f64, smooth: f64) -> Vec<(usize, f64, f64)> {
        let [first, whole] = TAPER_ENDS.map(|fraction| fraction * self.nyquist / chi);
        let along = |log_k: f64| ((2.0 * log_k).exp() - across * across).max(0.0).sqrt();
        let last = match (smooth > 0.0, apart > 0.0) {
            (true, _) => SMOOTHED.1 / smooth,
            (false, true) => ASYMPTOTIC / apart,
            // The two edges of a narrow kernel cancel up to 1/gap, so no error may enter before.
            (false, false) => (ASYMPTOTIC * across).max(1.0 / self.gap),
        };
        let past_table = 2.0 * self.ends[self.ends.len() - 1].exp().max(whole);
        let last = if smooth > 0.0 {
            last
        } else {
            last.max(past_table)
        };
        let (mut stretches, mut q) = (Vec::new(), first);
        let mut panel = self.ends.partition_point(|end| along(*end) <= q);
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

    fn for_each_node(
        &self,
        ell: u32,
        Pair(s, t): Pair,
        (power, sampled): (&Power<'_>, &FarPower),
        mut visit: impl FnMut(&Node<'_>),
    ) {
        let (sites, slices) = (
            [s, t].map(|i| &self.sites[i]),
            [s, t].map(|i| &sampled.slices[i]),
        );
        let (chi, apart) = (
            (sites[0].chi * sites[1].chi).sqrt(),
            sites[0].chi - sites[1].chi,
        );
        let across = (f64::from(ell) + 0.5) / chi;
        let stretches = self.stretches(across, chi, apart, power.smooth());
        let mut emit = |panel: usize, log_k: f64, weights: &[f64]| {
            let place = power.place(log_k);
            let (power, gain) = match power.evolves() {
                true => [(slices[0].log_root(place) + slices[1].log_root(place)).exp(); 2].into(),
                false => slices[0].at(place),
            };
            visit(&Node {
                panel,
                place,
                power,
                gain: 0.5 * gain,
                weights,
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
                let kept = if fraction < TAPER_ENDS[1] {
                    taper(fraction)
                } else {
                    0.0
                };
                let log_k = products.move_to(q);
                let weight = wave * filon * ((1.0 - kept * kept) * power.damping(log_k));
                emit(panel, log_k, products.times(weight));
            }
        }
        let Some(&(panel, _, q)) = stretches.last().filter(|_| power.smooth() == 0.0) else {
            return;
        };
        let log_k = products.move_to(q);
        if apart > 0.0 {
            let rest = Complex64::I * Complex64::cis(q * apart) / apart;
            return emit(panel, log_k, products.times(rest));
        }
        // The rest of a power law. One node, an e-fold of the integrand away, also gives its
        // derivative with respect to the slope.
        let (slope, whole) = (slices[0].high_slope(), products.times(q.into()).to_vec());
        let exponent = |r: &Response| r.kind.high_power() - f64::from(r.is_jump);
        let exponents = Vec::from_iter(sites[0].responses.iter().map(exponent));
        for (index, whole) in whole.iter().enumerate() {
            let (first, second) = (index / exponents.len(), index % exponents.len());
            let rate = -1.0 - slope - exponents[first] - exponents[second];
            if rate > 0.0 {
                let shift = (1.0 / rate).min(LONGEST_SHIFT);
                let mut weights = vec![0.0; exponents.len().pow(2)];
                weights[index] = whole / rate * (-slope * shift).exp();
                emit(panel, log_k + shift, &weights);
            }
        }
    }
}

/// The nearest and the farthest, by which the panels are judged.
fn outermost(slices: &[Slice]) -> Vec<&Slice> {
    let last = slices.iter().skip(1).next_back();
    slices.first().into_iter().chain(last).collect()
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
            factors.extend(site.responses.iter().map(|&Response { kind, is_jump }| {
                let mut size = match kind.bessel.powers() {
                    (derivative, 0) => (q / k).powi(derivative),
                    _ => kind.bessel.norm(self.ell) / (k * site.chi).powi(2),
                };
                if kind.k_power != 0.0 {
                    size *= k.powf(kind.k_power);
                }
                let under = if is_jump { q * site.chi } else { site.chi };
                (size / under, kind.bessel.powers().0 + i32::from(is_jump))
            }));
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
