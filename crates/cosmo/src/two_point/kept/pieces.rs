//! The k axis in pieces on which every multipole is one analytic function, and what each is worth.

use super::envelope::Envelope;
use crate::sites::Sites;
use besselrot::Source;
use std::f64::consts::PI;

/// The widest piece in ln k. A tail, or a wide interval between rows, is cut into such.
const WIDEST: f64 = 0.25;
/// Each tail is followed over so many pieces, which is 30 e-folds.
const TAIL_PIECES: usize = 120;

/// A multipole grazes zero at a row where the second difference of ln |P| passes this. At a double
/// zero that is at least 2.2, and in a smooth table under 0.01.
const GRAZE: f64 = 0.3;

/// A range of ln k.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub centre: f64,
    pub half: f64,
}

impl Piece {
    fn between(lo: f64, hi: f64) -> Self {
        let (centre, half) = (lo.midpoint(hi), 0.5 * (hi - lo));
        Self { centre, half }
    }

    /// The rows' intervals and both tails, rising.
    pub fn all(source: &Source) -> Vec<Self> {
        let (knots, reach) = (source.spline().knots(), WIDEST * TAIL_PIECES as f64);
        let ends = [
            &[knots[0] - reach],
            knots,
            &[knots[knots.len() - 1] + reach],
        ]
        .concat();
        let cut = |ends: &[f64]| {
            let whole = Self::between(ends[0], ends[1]);
            whole.divided((2.0 * whole.half / WIDEST).ceil() as usize)
        };
        ends.windows(2).flat_map(cut).collect()
    }

    pub fn divided(self, count: usize) -> impl Iterator<Item = Self> {
        let (lo, half) = (self.centre - self.half, self.half / count as f64);
        (0..count).map(move |i| Self {
            centre: lo + half * (2 * i + 1) as f64,
            half,
        })
    }

    /// The least k.
    pub fn lo(self) -> f64 {
        (self.centre - self.half).exp()
    }

    /// The greatest k.
    pub fn hi(self) -> f64 {
        (self.centre + self.half).exp()
    }

    /// Bounds on ∫ k²dk/(2π²) e^(−pk²σ²) for p = 1 and 2, with the integrand at its greatest within
    /// `radius` of the centre in the complex plane of ln k. That is at most ½.
    pub fn measures(self, radius: f64, smooth: f64) -> [f64; 2] {
        let volume = self.half * (3.0 * (self.centre + radius)).exp() / (PI * PI);
        let least = smooth * (self.centre - radius).exp();
        let damping = (-least * least * (2.0 * radius).cos()).exp();
        [volume * damping, volume * damping * damping]
    }
}

/// ln k at the rows where a multipole above P₀ grazes zero, rising. P₄ does so under Lorentzian
/// fingers of God. It keeps its sign, so its spline is that of ln |P|, which plunges there.
pub(super) fn grazes(parts: &[Source]) -> Vec<f64> {
    let plunges = |part: &Source, row: usize| {
        let [before, own, after] = [row - 1, row, row + 1].map(|row| part.p()[row].abs().ln());
        part.is_logarithmic() && before - 2.0 * own + after > GRAZE && own <= before.min(after)
    };
    let knots = parts[0].spline().knots();
    let rows = (1..knots.len() - 1).filter(|row| parts[1..].iter().any(|part| plunges(part, *row)));
    rows.map(|row| knots[row]).collect()
}

/// The centres of these pieces.
pub(super) fn centres(source: &Source, pieces: &[Piece]) -> Sites {
    let centres = Vec::from_iter(pieces.iter().map(|piece| piece.centre));
    Sites::new(source, &centres)
}

/// Σ |P_L| at its greatest within these radii of the centres. It bounds |P(k, μ)|.
pub(super) fn sizes(parts: &[Source], centres: &Sites, radii: &[f64]) -> Vec<f64> {
    let mut sums = centres.bounds(&parts[0], radii);
    for part in &parts[1..] {
        (sums.iter_mut().zip(centres.bounds(part, radii))).for_each(|(sum, size)| *sum += size);
    }
    sums
}

/// The fiducial's integrals of P and of P² in each cell's variance, roughly.
pub(super) struct Variances<'a> {
    envelopes: &'a [Envelope],
    totals: Vec<[f64; 2]>,
}

impl<'a> Variances<'a> {
    pub fn new(monopole: &Source, pieces: &[Piece], envelopes: &'a [Envelope]) -> Self {
        let (power, mut totals) = (
            centres(monopole, pieces).power(monopole),
            vec![[f64::MIN_POSITIVE; 2]; envelopes.len()],
        );
        for (piece, p) in pieces.iter().zip(power) {
            let (k, masses) = (
                piece.centre.exp(),
                masses(*piece, p.abs(), monopole.smooth()),
            );
            for (total, envelope) in totals.iter_mut().zip(envelopes) {
                let typical = envelope.typical(k);
                *total = [0, 1].map(|p| total[p] + masses[p] * typical);
            }
        }
        Self { envelopes, totals }
    }

    /// The greatest part of one of them that these masses could be, if they lie from `k` on. Without
    /// bins there is no shot noise, and only P² counts.
    pub fn part(&self, masses: [f64; 2], k: f64, binned: bool) -> f64 {
        let of_cell = |(envelope, total): (&Envelope, &[f64; 2])| {
            let linear = if binned { masses[0] / total[0] } else { 0.0 };
            envelope.square(k) * linear.max(masses[1] / total[1])
        };
        (self.envelopes.iter().zip(&self.totals).map(of_cell)).fold(0.0, f64::max)
    }
}

/// The integrals of |P| and P² over a piece on which |P| has this size before smoothing.
pub(super) fn masses(piece: Piece, size: f64, smooth: f64) -> [f64; 2] {
    weighed(piece.measures(piece.half, smooth), size)
}

/// The first measure times the size, and the second times its square. Where smoothing leaves
/// nothing, no size counts.
pub(super) fn weighed([linear, square]: [f64; 2], size: f64) -> [f64; 2] {
    let size = if linear > 0.0 { size } else { 0.0 };
    [linear * size, square * size * size]
}
