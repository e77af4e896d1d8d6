//! How a source stands to a fiducial on each level of the table, found fast enough for a sampler.
//!
//! Where both are splines of ln P without breaks or zeros, the difference of their coefficients bounds
//! their ratio, and one pass without a logarithm or an exponential for any row gives the texture. Any
//! other source is surveyed as it would be for a call of its own.

use super::level::{Jumps, Level, Texture};
use super::levels::Levels;
use super::survey::{Sample, survey};
use besselrot_kernels::{exp, vectorize};
use besselrot_problem::{End, Weight};
use std::ops::Range;

/// A cubic strays from its chord by at most |y″| h²/8, which is this times its coefficient of d².
const BULGE: f64 = 0.25;
/// P grazes zero where ln P bends upwards by this much within a piece, as its coefficient of d² times
/// the squared width. A double zero gives at least 1, wherever it lies among the rows.
const NOTCH: f64 = 0.5;

pub(super) struct Outline {
    fiducial: Weight,
    /// The levels within the table, and what the fiducial is like on each.
    table: Range<usize>,
    known: Vec<Known>,
    has_zeros: bool,
}

struct Known {
    log_mass: f64,
    peak: f64,
    base: f64,
    /// In ln k: the level's width, and that of its widest piece.
    width: f64,
    widest: f64,
    /// The first piece whose first row is in the level.
    first_row: usize,
}

/// A source on one level.
pub(super) struct Mark {
    pub texture: Texture,
    /// The least and the greatest that ln of its mass over the fiducial's can be.
    pub gains: [f64; 2],
    /// The greatest that ln of its mass can be.
    pub log_mass: f64,
}

impl Outline {
    pub fn new(levels: &Levels, fiducial: &Weight) -> Self {
        let (list, source) = (&levels.levels, fiducial.source());
        let start = list.partition_point(|level| level.tail == Some(End::Low));
        let table = start..list.partition_point(|level| level.tail != Some(End::High));
        let mut samples = Vec::new();
        let known = |level: &Level| {
            let (log_mass, texture) = survey(fiducial, level, &mut samples);
            let knots = &source.spline().knots()[level.rows.start - 1..=level.rows.end];
            let before = level.rows.start - 1;
            Known {
                log_mass,
                peak: texture.peak,
                base: texture.base,
                width: (level.hi / level.lo - 1.0).ln_1p(),
                widest: knots.windows(2).map(|x| x[1] - x[0]).fold(0.0, f64::max),
                first_row: (before + usize::from(source.k()[before] < level.lo)).max(1),
            }
        };
        let spline = source.spline();
        let is_notch = |(c, x): (&[f64; 4], &[f64])| c[2] * (x[1] - x[0]).powi(2) > NOTCH;
        let mut pieces = spline.pieces().iter().zip(spline.knots().windows(2));
        Self {
            has_zeros: !source.is_logarithmic() || pieces.any(is_notch),
            fiducial: fiducial.clone(),
            known: list[table.clone()].iter().map(known).collect(),
            table,
        }
    }

    pub fn fiducial(&self) -> &Weight {
        &self.fiducial
    }

    pub fn power(&self) -> f64 {
        f64::from(self.fiducial.source().source_power())
    }

    pub fn table(&self) -> Range<usize> {
        self.table.clone()
    }

    /// Whether the fiducial crosses zero, or grazes it.
    pub fn has_zeros(&self) -> bool {
        self.has_zeros
    }

    pub fn is_surveyed(&self) -> bool {
        self.has_zeros || !self.fiducial.source().breaks().is_empty()
    }

    /// Near a zero of P its relative slope depends much on where the zero lies.
    pub fn slope_ceiling(&self, (times, more): (f64, f64)) -> (f64, f64) {
        (
            if self.is_surveyed() {
                3.0 * times
            } else {
                times
            },
            more,
        )
    }

    /// For each level of the table. The weight has the fiducial's rows, signs and breaks.
    pub fn marks<'a>(
        &'a self,
        levels: &'a Levels,
        weight: &'a Weight,
    ) -> impl Iterator<Item = Mark> {
        let (surveyed, mut samples) = (self.is_surveyed(), Vec::<Sample>::new());
        let pairs = levels.levels[self.table()].iter().zip(&self.known);
        pairs.map(move |(level, known)| {
            if !surveyed {
                return vectorize(
                    #[inline(always)]
                    || self.mark(level, known, weight),
                );
            }
            let (log_mass, texture) = survey(weight, level, &mut samples);
            let gains = match log_mass == known.log_mass && log_mass.is_infinite() {
                true => [f64::INFINITY, f64::NEG_INFINITY],
                false => [log_mass - known.log_mass; 2],
            };
            Mark {
                texture,
                gains,
                log_mass,
            }
        })
    }

    #[inline(always)]
    fn mark(&self, level: &Level, known: &Known, weight: &Weight) -> Mark {
        let (source, own, power) = (weight.source(), self.fiducial.source(), self.power());
        let (pieces, range) = (
            source.spline().pieces(),
            level.rows.start - 1..level.rows.end,
        );
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let (mut sizes, mut above, mut below) = ([0.0; 4], [f64::MIN; 4], [f64::MIN; 4]);
        for (c, c0) in pieces[range.clone()]
            .iter()
            .zip(&own.spline().pieces()[range.clone()])
        {
            for n in 0..4 {
                sizes[n] = larger(sizes[n], c[n].abs());
                above[n] = larger(above[n], c[n] - c0[n]);
                below[n] = larger(below[n], c0[n] - c[n]);
            }
        }
        let inner = pieces[known.first_row - 1..range.end].windows(2);
        let (mut third, mut second) = (
            6.0 * inner.map(|c| (c[1][3] - c[0][3]).abs()).sum::<f64>(),
            0.0,
        );
        let (knots, last) = (source.spline().knots(), range.end - 1);
        let (c, c0, h) = (
            &pieces[last],
            &own.spline().pieces()[last],
            knots[last + 1] - knots[last],
        );
        // A tail has no curvature in ln P.
        if level.lo == source.k()[0] && weight.tail(End::Low).is_some() {
            (second, third) = (2.0 * pieces[0][2].abs(), third + 6.0 * pieces[0][3].abs());
        }
        if level.hi == source.k()[pieces.len()] && weight.tail(End::High).is_some() {
            (second, third) = (
                second + (2.0 * c[2] + 6.0 * c[3] * h).abs(),
                third + 6.0 * c[3].abs(),
            );
        }
        let at_end = (0..4).rev().fold(0.0, |sum, n| sum * h + (c[n] - c0[n]));
        let h = known.widest;
        let bulge =
            BULGE * h * h * (larger(above[2], below[2]) + 3.0 * h * larger(above[3], below[3]));
        let gains = [
            -larger(below[0], -at_end) - bulge,
            larger(above[0], at_end) + bulge,
        ]
        .map(|gain| power * gain);
        let (peak, square) = (
            known.peak * exp(gains[1] - gains[0]),
            sizes[2] + 3.0 * h * sizes[3],
        );
        let jumps = |sum: f64| {
            let even = power * sum / known.width;
            Jumps {
                weighted: even * peak,
                even,
            }
        };
        let texture = Texture {
            peak,
            rough: jumps(third),
            kink: jumps(second),
            corners: Default::default(),
            slope: known.base + power * (sizes[1] + 2.0 * h * square),
            square: power * square,
            cube: power * sizes[3],
            base: known.base,
        };
        Mark {
            texture,
            gains,
            log_mass: known.log_mass + gains[1],
        }
    }
}
