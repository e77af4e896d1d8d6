//! A profile widened to stand for every source like a fiducial, and the test that one lies inside.
//!
//! Deciding knows a source only by each level's mass and texture. So the widened profile gives each
//! mass a range, and each measure of texture a ceiling. The ranges may all move by one common
//! factor, since the tolerance is relative to the scale. Errors are then bounded with the tops of
//! the ranges, and the scale with their bottoms.
//!
//! The allowances were set on CAMB spectra whose H₀, Ω_b h², Ω_c h² and n_s lie within 12, 14, 21
//! and 8 per cent of Planck's. They decide what is covered and at what cost, never the accuracy.

use super::idle::Idle;
use super::level::{Jumps, Level, Texture};
use super::levels::Levels;
use super::outline::Outline;
use super::survey::ZERO_FLOOR;
use besselrot_problem::{End, PowerLaw, Tails, Weight};
use std::fmt;

/// ln P may stray from the fiducial's by this much at the pivot. The wiggles are 0.08 high, so that
/// shifted and doubled ones stray by 0.24.
const STRAY: f64 = 0.35;
/// More for a source whose masses are surveyed, and so known to a factor of 2.
const SURVEYED_STRAY: f64 = 0.7;
/// And by this much more for each e-fold of k from the pivot: a tilt.
const TILT: f64 = 0.11;
/// And by this much more for each e-fold, up to a limit: a turnover that moves by 30%.
const BEND: (f64, f64) = (0.15, 0.5);
/// A tail's slope may differ by this much. At low k that is a tilt, and as much again for the
/// turnover. At high k it is what fingers of God do to a multipole when σ_v moves by a quarter.
const TAIL_SLOPE: [f64; 2] = [0.2, 0.5];

/// A level may be as rough as its neighbours, since wiggles move, and a quarter as rough as those
/// one further off.
const FADE: f64 = 0.25;
/// The ceilings, as (a multiple of that, an addition for each power of P). Slope, square and cube
/// were seen up to 1.7, 2.3 and 3.9 times the fiducial's, the first on rows 0.08 apart in ln k.
const SLOPE: (f64, f64) = (1.6, 1.2);
const SQUARE: (f64, f64) = (3.0, 1.0);
const CUBE: (f64, f64) = (6.0, 4.0);
/// The jumps were seen up to 6 times. Boltzmann codes leave seams of their own, worth up to 160
/// below the wiggles and 10 above them. The cost of these grows as their fourth root.
/// Each pair is for the levels up to the roughest, and for those above it.
const ROUGH: [f64; 2] = [10.0, 6.0];
const SEAMS: [f64; 2] = [250.0, 20.0];
/// Rounding to single precision leaves jumps of up to this over h⁴, for rows h apart in ln k. Closer
/// rows than the second are not allowed for: the cost would grow as 1/h.
const SINGLE: (f64, f64) = (9e-7, 0.006);
/// The zeros of P move from level to level. So ln of a level's mass may then stray by this much.
const ZERO_STRAY: f64 = 2.0;
/// A level with a zero has this relative slope, and its other measures grow by the second factor.
const ZERO: (f64, f64) = (8.0, 4.0);
/// Its peak and its own slope grow by this much more. They were seen up to 1.2 and 1.4 times as large
/// where a row comes nearer to a double zero.
const NEARER: f64 = 1.6;
/// At the joint to a tail and at a break, which do not move.
const JOINT: (f64, f64) = (4.0, 2.0);
/// The factor by which w may be more peaked within a level, for each power of P: twice the stray
/// of the wiggles, as an exponential.
const PEAK: f64 = 1.8;

/// Why a source is not covered.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Misfit {
    Rows,
    Signs,
    Breaks,
    Tail(End),
    Shape { lo: f64, hi: f64 },
    Rough { k: f64 },
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Misfit::Rows => write!(f, "its wavenumbers or options are not the fiducial's"),
            Misfit::Signs => write!(
                f,
                "only one of it and the fiducial is positive, or negative, throughout"
            ),
            Misfit::Breaks => write!(
                f,
                "its breaks (jumps, floors or bad rows) are not the fiducial's"
            ),
            Misfit::Tail(end) => write!(f, "its tail at the {end} end is unlike the fiducial's"),
            Misfit::Shape { lo, hi } => write!(
                f,
                "its ratio to the fiducial changes too much between k = {lo:.1e} and {hi:.1e}"
            ),
            Misfit::Rough { k } => {
                write!(f, "it is much rougher than the fiducial near k = {k:.1e}")
            }
        }
    }
}

/// The bounds for one fiducial.
pub(crate) struct Cover {
    outline: Outline,
    /// For each level of the table: how far ln of its mass may stray, and its ceilings.
    strays: Vec<f64>,
    ceilings: Vec<Texture>,
}

/// The levels with the most mass and the least that a covered source can have.
pub(crate) struct Widened {
    pub upper: Levels,
    pub lower: Levels,
    pub covers: Vec<Cover>,
}

/// The profile of all sources like these. Their scales are mostly made near k = `pivot`.
pub(crate) fn widen(levels: &Levels, weights: &[Weight], pivot: f64) -> Widened {
    let covers: Vec<Cover> = weights
        .iter()
        .map(|weight| Cover::new(levels, weight, pivot))
        .collect();
    let (mut upper, mut lower_mass) = (levels.clone(), levels.log_mass.clone());
    upper.widened = true;
    // Whether `auto` fits a tail, which may then start with a jump, changes from source to source.
    let is_auto = weights
        .iter()
        .any(|weight| weight.source().tails() == Tails::Auto);
    upper.fitted = upper.fitted.map(|fitted| fitted || is_auto);
    for (source, cover) in covers.iter().enumerate() {
        let (power, table) = (cover.outline.power(), cover.outline.table());
        upper.exponent_slack =
            [0, 1].map(|end| upper.exponent_slack[end].max(power * TAIL_SLOPE[end]));
        for (i, level) in upper.levels.iter_mut().enumerate() {
            let nearest = i.clamp(table.start, table.end - 1);
            let (mut stray, mut ceiling) = (
                cover.strays[nearest - table.start],
                cover.ceilings[nearest - table.start],
            );
            if let Some(end) = level.tail {
                let (own, edge) = (levels.levels[i].texture, &levels.levels[nearest]);
                let run = if end == End::Low {
                    edge.lo / level.lo
                } else {
                    level.hi / edge.hi
                };
                let slack = power * TAIL_SLOPE[end as usize];
                stray += slack * run.ln();
                ceiling = Texture {
                    slope: own.slope + slack,
                    peak: own.peak * (level.hi / level.lo).powf(slack),
                    ..own
                };
            }
            level.texture = level.texture.worst(ceiling);
            upper.log_mass[source][i] += stray;
            lower_mass[source][i] -= stray;
        }
    }
    Widened {
        lower: Levels {
            log_mass: lower_mass,
            ..upper.clone()
        },
        upper,
        covers,
    }
}

/// The ceilings for a level into which a zero of P may move. Its measures are relative to P there.
fn with_zero(ceiling: Texture, power: f64) -> Texture {
    let (slope, shrink) = (power * ZERO.0, ZERO.1);
    Texture {
        // The jump at a row beside the zero is measured against almost nothing.
        rough: Jumps {
            weighted: shrink * ceiling.rough.weighted,
            even: ceiling.rough.even / ZERO_FLOOR,
        },
        peak: NEARER * ceiling.peak,
        slope: ceiling.base + NEARER * (ceiling.slope - ceiling.base) + slope,
        square: shrink * ceiling.square + 0.5 * slope * slope,
        cube: shrink * ceiling.cube,
        ..ceiling
    }
}

impl Cover {
    fn new(levels: &Levels, weight: &Weight, pivot: f64) -> Self {
        let outline = Outline::new(levels, weight);
        let (power, list) = (outline.power(), &levels.levels[outline.table()]);
        let own: Vec<Texture> = outline
            .marks(levels, weight)
            .map(|mark| mark.texture)
            .collect();
        let pivot = pivot.clamp(list[0].lo, list[list.len() - 1].hi);
        let least = match outline.is_surveyed() {
            _ if outline.has_zeros() => ZERO_STRAY,
            true => SURVEYED_STRAY,
            false => STRAY,
        };
        let stray = |level: &Level| {
            let distance = (level.hi / pivot).max(pivot / level.lo).ln();
            power * (least + TILT * distance + (BEND.0 * distance).min(BEND.1))
        };
        let roughest =
            (0..own.len()).max_by(|a, b| own[*a].rough.even.total_cmp(&own[*b].rough.even));
        let ceiling = |i: usize| {
            let near = |measure: &dyn Fn(&Texture) -> f64| {
                let faded = |(j, texture)| {
                    measure(texture) * FADE.powi(i.abs_diff(j).saturating_sub(1) as i32)
                };
                own.iter().enumerate().map(faded).fold(0.0, f64::max)
            };
            let raised = |(times, more): (f64, f64), value: f64| times * value + more * power;
            let here = &own[i];
            let peak = match outline.is_surveyed() {
                // A zero of P that moves into a level, or a break, halves its mean.
                true => 2.0 * here.peak,
                false => here.peak,
            } * PEAK.powf(power);
            let side = usize::from(Some(i) > roughest);
            let h = (list[i].hi / list[i].lo).ln() / (list[i].rows.len() + 1) as f64;
            let single = SINGLE.0 / h.max(SINGLE.1).powi(4);
            let (rough, seams) = (ROUGH[side], power * SEAMS[side].max(single));
            let joint = |jumps: Jumps, present: bool| match present {
                true => Jumps {
                    weighted: raised(JOINT, jumps.weighted) * peak,
                    even: raised(JOINT, jumps.even),
                },
                false => jumps,
            };
            let ends = [(0, End::Low), (own.len() - 1, End::High)];
            let ceiling = Texture {
                peak,
                rough: Jumps {
                    weighted: rough * near(&|t| t.rough.weighted) + seams * here.peak,
                    even: rough * near(&|t| t.rough.even) + seams,
                },
                kink: joint(
                    here.kink,
                    ends.iter()
                        .any(|(at, end)| i == *at && weight.tail(*end).is_some()),
                ),
                corners: here.corners.map(|jumps| joint(jumps, jumps.even > 0.0)),
                slope: here.base
                    + raised(outline.slope_ceiling(SLOPE), near(&|t| t.slope - t.base)),
                square: raised(SQUARE, near(&|t| t.square)),
                cube: raised(CUBE, near(&|t| t.cube)),
                base: here.base,
            };
            if outline.has_zeros() {
                with_zero(ceiling, power)
            } else {
                ceiling
            }
        };
        Self {
            strays: list.iter().map(stray).collect(),
            ceilings: (0..own.len()).map(ceiling).collect(),
            outline,
        }
    }

    /// The gains of a weight that is covered, as the job's source at `index`. It must have the
    /// fiducial's rows and options.
    pub fn admit(
        &self,
        levels: &Levels,
        (idle, index): (&Idle, usize),
        weight: &Weight,
    ) -> Result<Gains, Misfit> {
        let (fiducial, table) = (self.outline.fiducial(), self.outline.table());
        let (source, own) = (weight.source(), fiducial.source());
        if source.sign() != own.sign() {
            return Err(Misfit::Signs);
        } else if source.breaks() != own.breaks() {
            return Err(Misfit::Breaks);
        }
        let (list, room) = (
            &levels.levels[table.clone()],
            &idle.log_room[index][table.clone()],
        );
        let is_idle = |i: usize| table.start + i >= idle.first;
        // The common factor must lie between these, each with the level that sets it.
        let (mut least, mut most) = ((f64::NEG_INFINITY, 0), (f64::INFINITY, 0));
        let mut narrow = |[from, to]: [f64; 2], i: usize| {
            least = if from > least.0 { (from, i) } else { least };
            most = if to < most.0 { (to, i) } else { most };
        };
        let near = |[lo, hi]: [f64; 2], i: usize| [hi - self.strays[i], lo + self.strays[i]];
        for (i, mark) in self.outline.marks(levels, weight).enumerate() {
            if is_idle(i) {
                narrow([mark.log_mass - room[i], f64::INFINITY], i);
            } else if mark.texture.is_within(&self.ceilings[i]) {
                narrow(near(mark.gains, i), i);
            } else {
                return Err(Misfit::Rough {
                    k: list[i].lo.midpoint(list[i].hi),
                });
            }
        }
        let ends = [
            (End::Low, 0, 0),
            (End::High, list.len() - 1, own.k().len() - 1),
        ];
        let mut at_ends = [0.0; 2];
        for (end, level, row) in ends {
            let gain = self.outline.power() * (source.p()[row] / own.p()[row]).abs().ln();
            at_ends[end as usize] = gain;
            let negligible = (end == End::High).then(|| idle.log_tail_mass(weight));
            let is_like = |law: PowerLaw, own: PowerLaw| {
                (law.slope - own.slope).abs() <= TAIL_SLOPE[end as usize]
            };
            match (weight.tail(end), fiducial.tail(end), negligible.flatten()) {
                (None, None, _) => {}
                (Some(law), Some(own), _) if is_like(law, own) && !is_idle(level) => {
                    let gain = self.outline.power() * (law.p / own.p).abs().ln();
                    narrow(near([gain; 2], level), level)
                }
                (.., Some(log_mass)) => narrow([log_mass - room[level], f64::INFINITY], level),
                _ => return Err(Misfit::Tail(end)),
            }
        }
        let common = least.0.midpoint(most.0);
        if least.0 <= most.0 && common.is_finite() {
            return Ok((common, at_ends.map(|gain| gain - common)));
        }
        let (first, last) = (least.1.min(most.1), least.1.max(most.1));
        Err(Misfit::Shape {
            lo: list[first].lo,
            hi: list[last].hi,
        })
    }
}

/// ln of the factors by which a source has grown: as a whole, and beside that at each end.
pub(crate) type Gains = (f64, [f64; 2]);
