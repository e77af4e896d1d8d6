//! The bands from a split up, and the degree that the envelopes need on each.

use crate::accuracy::{Needs, budget};
use crate::factors::{EnvelopeMotion, envelope_motion, has_disc, wave_power, wave_start};
use crate::grid::Span;
use crate::job::Job;
use crate::quadrature::{Growth, Motion, degree, least_degree};
use besselrot_problem::Geometry;
use std::f64::consts::LN_2;

/// The most phase of the envelopes on the band that reaches to ∞, and on any other. Beyond these
/// the nodes grow in proportion to the phase, so that nothing is gained by a wider band.
const TOP_PHASE: f64 = 100.0;
const BAND_PHASE: f64 = 60.0;
/// The e-folds by which what is not rotated may rise across a band, since the polynomial's
/// rounding is relative to its largest value.
const BAND_RISE: f64 = 4.0;
/// The envelopes' phase moves at most this much faster than its leading term ν²/2x. The ratio is
/// 2/(1 + √(1 − ν²/x²)), which is 1.146 where rotation starts.
const PHASE_MARGIN: f64 = 1.15;
/// The power of k with which the envelopes' moduli change: for each factor at most 0.4, where
/// rotation starts, and less than its phase. This much in all is a margin.
const MODULUS_SLOPE: f64 = 2.0;
/// A phase φ that falls as 1/k has (ln k)³ φ/6 in its series. Off the axis its square term and
/// those after the cube count too, and this stands for them all as a margin.
const CUBE_OF_PHASE: f64 = 1.5;
/// The e-folds at which a polynomial's own rounding takes over: e⁻³⁶ is about ε.
const MOST_EFOLDS: f64 = 36.0;
/// An edge's envelope holds the sine integral's asymptotic series in 1/kr, which from kr = 32 on
/// needs the first of these degrees, and one more for each so many e-folds. The series of J's own
/// envelope, from kr = 20 on, falls faster.
const EDGE_DEGREE: (f64, f64) = (3.0, 6.0);
/// A folded envelope is interpolated again at the band's nodes, whose Lebesgue constant is under 5.
/// These e-folds hold its error to a tenth of that polynomial's own.
const TWICE_INTERPOLATED: f64 = 4.0;
/// A sliver of a band at the end of what matters has at least this part of the shares.
const LEAST_PORTION: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    pub lo: f64,
    /// Infinite for the top band.
    pub hi: f64,
    /// The number of nodes tₙ.
    pub nodes: usize,
    /// The degree in t that the envelopes of points need from −1 to 1, if the band reaches to ∞.
    pub symmetric_degree: usize,
    /// P.
    pub power: f64,
    /// The number of factors that are a disc's constant. Each such part of the top band has a P of its
    /// own, and so is a band of its own.
    pub constants: usize,
    /// Its part of the shares that the rotated bands divide among them.
    pub portion: f64,
    /// Summed over the factors.
    pub envelope_motion: EnvelopeMotion,
}

impl Band {
    /// How a wave times its envelope moves from k on, for frequencies from `least` to `most`.
    pub fn motion(&self, (least, most): (f64, f64), k: f64) -> Motion {
        let phase = self.envelope_motion.phase * self.lo / k;
        let spread = PHASE_MARGIN * phase / k + self.envelope_motion.frequency;
        Motion {
            least: least - spread,
            most: most + spread,
            slope: self.power + self.envelope_motion.slope + phase.min(MODULUS_SLOPE),
            cube: CUBE_OF_PHASE * phase,
        }
    }

    /// ln of the most by which an envelope can exceed its value elsewhere on the band.
    pub fn rise(&self) -> f64 {
        match self.hi.is_finite() {
            true => self.envelope_motion.slope * (self.hi / self.lo).ln(),
            false => 0.0,
        }
    }
}

/// The k from which every factor is made of free waves.
pub(crate) fn free_start(job: &Job, spans: &[Span]) -> f64 {
    let starts = spans
        .iter()
        .zip(&job.factor_sets)
        .map(|(span, factor_set)| wave_start(span, factor_set));
    starts.fold(0.0, f64::max)
}

/// The bands from `start` to the end of what matters, less those that do not matter.
pub(crate) fn bands<'a>(
    job: &'a Job,
    needs: &'a Needs,
    spans: &'a [Span],
    start: f64,
) -> impl Iterator<Item = Band> + 'a {
    let factors = move || spans.iter().zip(&job.factor_sets);
    let free = free_start(job, spans);
    let band = move |lo: f64| {
        let envelope_motion = factors()
            .map(|(span, factor_set)| envelope_motion(span, factor_set, lo))
            .fold(EnvelopeMotion::default(), EnvelopeMotion::plus);
        let step = LN_2
            .min(BAND_RISE / envelope_motion.slope)
            .min(BAND_PHASE / (envelope_motion.phase + envelope_motion.frequency * lo));
        let hi = if lo >= free && envelope_motion.phase <= TOP_PHASE {
            f64::INFINITY
        } else {
            lo * step.exp()
        };
        let power = spans
            .iter()
            .map(|span| wave_power(span, job.geometry()))
            .sum();
        let portion = match lo < needs.end {
            true => (hi.min(needs.end) / lo).ln() / (needs.end / start).ln(),
            false => 0.0,
        };
        (lo.is_finite() && (lo < needs.end || needs.open_high)).then_some(Band {
            lo,
            hi,
            nodes: 0,
            symmetric_degree: 0,
            power,
            constants: 0,
            portion: portion.max(LEAST_PORTION),
            envelope_motion,
        })
    };
    let discs = spans
        .iter()
        .filter(|span| has_disc(span, job.geometry()))
        .count();
    let parts = move |band: Band| {
        let most = if band.hi.is_finite() { 0 } else { discs };
        (0..=most).map(move |constants| Band {
            constants,
            power: band.power + 0.5 * constants as f64,
            portion: band.portion / (most + 1) as f64,
            ..band
        })
    };
    let all = std::iter::successors(band(start), move |last| band(last.hi));
    all.flat_map(parts).filter_map(move |band| {
        let levels = &needs.levels[job.levels.within(band.lo, band.hi)];
        let open = needs.open_high && band.hi.is_infinite();
        let importance: f64 = levels.iter().map(|need| need.importance).sum();
        let efolds = if open {
            MOST_EFOLDS
        } else {
            budget::efolds(importance, budget::ENVELOPES * band.portion) + band.rise()
        };
        let nodes = || count_nodes(job, spans, &band, efolds.min(MOST_EFOLDS));
        (open || levels.iter().any(|need| need.matters)).then(|| Band {
            nodes: nodes(),
            symmetric_degree: symmetric_degree(&band, efolds.min(MOST_EFOLDS)),
            ..band
        })
    })
}

/// Whether the factors are j at points. Any other envelope holds an asymptotic series in 1/kr.
pub(super) fn has_polynomial_envelopes(job: &Job, spans: &[Span]) -> bool {
    job.geometry() == Geometry::Spherical && spans.iter().all(|span| span.narrowest.is_none())
}

/// The m-th coefficient of an envelope is at most phaseᵐ/m!, so it is at most e^(phase × |t|).
fn symmetric_degree(band: &Band, efolds: f64) -> usize {
    let growth = |_, excess: f64| band.envelope_motion.phase * (1.0 + excess);
    least_degree(efolds + TWICE_INTERPOLATED, growth).ceil() as usize
}

fn count_nodes(job: &Job, spans: &[Span], band: &Band, efolds: f64) -> usize {
    let EnvelopeMotion {
        phase,
        frequency,
        slope,
    } = band.envelope_motion;
    if band.hi.is_finite() {
        let least = band.lo / band.hi;
        let growth = Growth {
            frequency: PHASE_MARGIN * phase + frequency * band.hi / least,
            slope: slope + band.power + frequency * band.hi + phase,
            ..Growth::default()
        };
        return degree(efolds, least, 1.0 - least, &growth).ceil() as usize + 1;
    }
    let degree = least_degree(efolds, |height, excess| {
        0.5 * phase * (height.min(2.0) + excess)
    });
    let varying = spans
        .iter()
        .zip(&job.factor_sets)
        .filter(|(span, _)| span.hi > 0.0);
    let degree = match has_polynomial_envelopes(job, spans) {
        true => degree.min(
            varying
                .map(|(_, factor_set)| f64::from(factor_set.top()))
                .sum(),
        ),
        false => degree.max(EDGE_DEGREE.0 + efolds / EDGE_DEGREE.1),
    };
    degree.ceil() as usize + 1
}
