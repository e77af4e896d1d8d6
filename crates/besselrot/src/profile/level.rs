//! Half an octave of the k axis, and the bounds on how w varies there.

use besselrot_problem::End;
use std::ops::Range;

/// Half an octave of the k axis. None straddles an end of the table.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub lo: f64,
    pub hi: f64,
    /// The level lies between 2^(index/2) and 2^((index+1)/2) times the table's last k.
    pub index: i32,
    /// The end beyond which it lies, if it is not in the table.
    pub tail: Option<End>,
    /// The rows strictly inside it.
    pub rows: Range<usize>,
    /// The worst over the sources.
    pub texture: Texture,
}

/// Σ k |w| × the jump in a derivative of ln w by ln k, over ∫|w| dk.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Jumps {
    pub(super) weighted: f64,
    /// What it would be if k |w| were level.
    pub(super) even: f64,
}

impl Jumps {
    /// Relative to a bound on the whole integrand that is `gain` times less than w's mass times the
    /// factors' greatest size. Such factors can rise as fast as w falls, and bring out rows at
    /// which w alone is negligible.
    pub fn beside(&self, gain: f64) -> f64 {
        (self.weighted * gain).min(self.even).max(self.weighted)
    }

    fn worst(self, other: Self) -> Self {
        Self {
            weighted: self.weighted.max(other.weighted),
            even: self.even.max(other.even),
        }
    }
}

/// Bounds on how w varies on a level, all free of units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Texture {
    /// The largest |w| over its mean.
    pub peak: f64,
    /// In the third derivative. Against a wave e^(iku) the rows leave this fraction of the level's
    /// mass, over (ku)⁴.
    pub rough: Jumps,
    /// In the second derivative, where a tail joins. It leaves this fraction over (ku)³.
    pub kink: Jumps,
    /// In the first and the second derivative, at the rows of breaks. They leave these fractions
    /// over (ku)² and (ku)³.
    pub corners: [Jumps; 2],
    /// The coefficients of the first three powers of ln k in ln w.
    pub slope: f64,
    pub square: f64,
    pub cube: f64,
    /// The part of `slope` that is not P's.
    pub base: f64,
}

impl Texture {
    /// Whether no measure passes the other's.
    pub fn is_within(&self, ceiling: &Self) -> bool {
        let measures = |t: &Self| {
            let [a, b, c, d] = [t.rough, t.kink, t.corners[0], t.corners[1]];
            [
                t.peak, t.slope, t.square, t.cube, a.weighted, a.even, b.weighted, b.even,
                c.weighted, c.even, d.weighted, d.even,
            ]
        };
        (measures(self).iter().zip(measures(ceiling))).all(|(own, most)| *own <= most)
    }

    pub fn worst(self, other: Self) -> Self {
        Self {
            peak: self.peak.max(other.peak),
            rough: self.rough.worst(other.rough),
            kink: self.kink.worst(other.kink),
            corners: [0, 1].map(|i| self.corners[i].worst(other.corners[i])),
            slope: self.slope.max(other.slope),
            square: self.square.max(other.square),
            cube: self.cube.max(other.cube),
            base: self.base.max(other.base),
        }
    }
}
