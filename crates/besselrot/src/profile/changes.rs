//! A profile widened to stand for a source's changes as well, for its derivatives.
//!
//! A gradient has an entry for each row, and a change in one row is far rougher than the source.
//! A schedule made for the source alone would pass over it wherever the source is smooth.

use super::level::{Jumps, Level, Texture};
use super::levels::Levels;
use super::survey::survey;
use besselrot_problem::{End, Result, Tails, Weight};

/// The relative change, different in every row, whose integral is kept within tol. So any dp/p of
/// size 1, however rough, has its derivative to tol × scale over this.
const NOISE: f64 = 1e-3;
/// Rows closer than this in ln k are not told apart: the cost would grow without limit.
const FINEST: f64 = 0.01;
/// A spline through values of alternating sign jumps in its third derivative by this over h³, and
/// its first three Taylor coefficients reach these over h, h² and h³.
const JUMP: f64 = 48.0;
const COEFFICIENTS: [f64; 3] = [3.0, 6.0, 4.0];
/// A smooth change of size 1 has Taylor coefficients up to about this.
const SMOOTH: f64 = 1.0;
/// A signed source can change where it is 0. It counts as no less than this part of its largest.
const FLOOR: f64 = 1e-3;

/// The levels with the mass that errors are bounded by, and with that which bounds the scale.
pub(crate) fn with_changes(levels: &Levels, weights: &[Weight]) -> Result<[Levels; 2]> {
    let (mut upper, mut lower_mass) = (levels.clone(), levels.log_mass.clone());
    let rows = weights[0].source().k();
    for (source, weight) in weights.iter().enumerate() {
        if let Some(floor) = floor(weight)? {
            let (mut samples, masses) = (Vec::new(), &mut upper.log_mass[source]);
            for (level, mass) in upper
                .levels
                .iter_mut()
                .zip(&mut *masses)
                .filter(|(level, _)| level.tail.is_none())
            {
                let (least, texture) = survey(&floor, level, &mut samples);
                (*mass, level.texture) = (mass.max(least), level.texture.worst(texture));
            }
            if lower_mass[source].iter().all(|mass| mass.is_infinite()) {
                lower_mass[source].clone_from(masses);
            }
        }
        // A change in a tail's slope grows with the distance from the table.
        for (level, mass) in levels.levels.iter().zip(&mut upper.log_mass[source]) {
            *mass += (rows[0] / level.lo)
                .max(level.hi / rows[rows.len() - 1])
                .max(1.0)
                .ln()
                .ln_1p();
        }
    }
    let powers = weights.iter().map(|weight| weight.source().source_power());
    let power = f64::from(powers.max().unwrap_or(1));
    for level in &mut upper.levels {
        let ends = [
            (End::Low, level.lo == rows[0]),
            (End::High, level.hi == rows[rows.len() - 1]),
        ];
        let joint = ends
            .iter()
            .any(|(end, here)| *here && weights[0].tail(*end).is_some());
        level.texture = roughened(level, power, joint);
    }
    upper.widened = true;
    Ok([
        upper,
        Levels {
            log_mass: lower_mass,
            ..levels.clone()
        },
    ])
}

/// A level source that stands in for a signed one where that is small.
fn floor(weight: &Weight) -> Result<Option<Weight>> {
    let source = weight.source();
    if source.is_logarithmic() {
        return Ok(None);
    }
    let largest = source.p().iter().fold(0.0, |most, p| p.abs().max(most));
    let height = if FLOOR * largest > 0.0 {
        FLOOR * largest
    } else {
        1.0
    };
    let level = source.with_p(&vec![height; source.p().len()])?;
    Weight::new(&level.with_tails(Tails::Zero), &[]).map(Some)
}

/// The level's texture with a change added. A tail may have a `joint` with it.
fn roughened(level: &Level, power: f64, joint: bool) -> Texture {
    let own = level.texture;
    if level.tail.is_some() {
        return Texture {
            slope: own.slope + power * SMOOTH,
            ..own
        };
    }
    let width = (level.hi / level.lo).ln().max(FINEST);
    let h = (width / (level.rows.len() + 1) as f64).max(FINEST);
    let term = |n: usize| power * (SMOOTH + NOISE * COEFFICIENTS[n] / h.powi(n as i32 + 1));
    let plus = |jumps: Jumps, more: f64| Jumps {
        weighted: jumps.weighted + more * own.peak,
        even: jumps.even + more,
    };
    Texture {
        rough: plus(own.rough, power * NOISE * JUMP / h.powi(4)),
        kink: plus(own.kink, if joint { 2.0 * term(1) / width } else { 0.0 }),
        slope: own.slope + term(0),
        square: own.square + term(1),
        cube: own.cube + term(2),
        ..own
    }
}
