//! The definition of a break: an interval that one spline through the table would misrepresent.
//!
//! A break is a straight line between its two rows, and the rows on either side have splines of
//! their own. An interval is a break if it is a jump or a cliff, or if the spline swings there.
//!
//! - A row's **residual** is its distance from the straight line through its two neighbours. The
//!   **scatter** about some intervals is the largest of: the third largest residual among the
//!   [`NEARBY`] rows before them, the same after them, and the lower median of all those rows'
//!   and their own. So noise and curvature count in it, and another jump on each side does not.
//!   Among a source's first [`NEARBY`] rows, where a survey's noise falls steeply, the largest
//!   stands in for the third largest.
//! - One interval, or two in a row, have a **kick**: the least amount by which their slopes lie
//!   above (or below) those of both neighbouring intervals, times the narrower neighbour's width.
//!   They are a **jump** if it passes [`JUMP`] times the scatter. In ln P, a scatter above
//!   [`NOISY`] is first multiplied by their step if that passes 1. At an end of the table the kick
//!   must also pass [`SUDDEN`] times the only neighbour's slope times the narrower of the two widths.
//!   The next [`FLANK`] rows on each side must have residuals below that share of the kick too
//!   (half of it for two intervals), or belong to another jump: else this is a smooth peak's flank.
//! - A **cliff** is a step of more than [`CLIFF`] in ln P, beside an interval that slopes the other
//!   way or [`SUDDEN`] times less.
//! - With those cut out, the spline **swings** on an interval if it leaves the range of the
//!   rows around it (the nearest six, and all within the interval's own width) by more than
//!   [`SWING`] times that range, or in ln P by more than both [`LOG_SWING`] and [`JUMP`] times the
//!   scatter. Such intervals are cut out in turn, until none is left.
//! - No kick or swing counts that is below [`NOTABLE`] of the values' size.

use crate::basis::Basis;
use crate::{Result, limits};
use std::cell::OnceCell;
use std::ops::Range;

/// A jump makes a spline ring by a tenth of its kick, so a smaller one moves two rows' worth of
/// the function by 0.3%. The seams in the output of Boltzmann codes stay below it.
const NOTABLE: f64 = 0.03;
/// The rows on each side that give the scatter: enough that noise is seldom quiet on all of them.
const NEARBY: usize = 8;
/// One of two rows beside a peak's flank is curved, even if the other is where it inflects.
const FLANK: usize = 2;
/// Noise on even rows kicks by up to about 10 times its scatter, where it grows towards an end.
const JUMP: f64 = 20.0;
/// A factor of 3 × 10⁶, which no noise gives. It finds floors that are too many to stand out.
const CLIFF: f64 = 15.0;
/// Noise of this size in ln P can bring a row close to P = 0, which is far away in ln P.
const NOISY: f64 = 0.1;
/// A Gaussian on three rows a decade steepens by half of this from one interval to the next.
const SUDDEN: f64 = 10.0;
/// Noise on even rows swings by at most 0.28 of its range, and 0.5 at an end.
const SWING: f64 = 1.0;
/// The same at the ends of a source. Rows even in k are uneven in ln k, and there it reaches 2.5.
const END_SWING: f64 = 3.0;
/// The same between two equal rows, which mean a level stretch unless they straddle a peak.
const LEVEL_SWING: f64 = 1.0 / 3.0;
/// A factor of 2 in P.
const LOG_SWING: f64 = std::f64::consts::LN_2;
/// After this many rounds, a run that still swings is all breaks. It keeps the cost linear.
const ROUNDS: usize = 8;
/// The most bytes that a round takes for each row: a basis, its lists of runs, and the pieces.
const BYTES_OF_ROUND: f64 = 176.0;

/// What the values are, which says how large a change in them is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Values {
    /// ln P. The size is 1.
    Logarithms,
    /// P, which matters over many decades. The size is the largest |P|, halved for each row that
    /// it lies away: a spline's ringing dies faster than that.
    Signed,
    /// A kernel. The size is its largest value.
    Kernel,
}

/// A table under test.
pub(crate) struct Rows<'a> {
    x: &'a [f64],
    y: &'a [f64],
    chords: &'a [f64],
    values: Values,
    sizes: OnceCell<Vec<f64>>,
}

impl<'a> Rows<'a> {
    pub fn new(x: &'a [f64], y: &'a [f64], chords: &'a [f64], values: Values) -> Self {
        Self {
            x,
            y,
            chords,
            values,
            sizes: OnceCell::new(),
        }
    }

    /// The basis with the table's breaks, or None if it has none, and the pieces on that basis.
    pub fn fit(&self, unbroken: &Basis) -> Result<(Option<Basis>, Vec<[f64; 4]>)> {
        let mut found: Vec<usize> = (unbroken.runs.iter())
            .flat_map(|run| self.jumps(run))
            .chain(self.cliffs())
            .collect();
        let (mut broken, mut round) = (None::<Basis>, 0);
        loop {
            if !found.is_empty() {
                let bytes = BYTES_OF_ROUND * self.x.len() as f64;
                limits::check_memory(bytes, "a table with breaks", "use fewer rows")?;
                found.extend(broken.iter().flat_map(|basis| &basis.breaks));
                found.sort_unstable();
                found.dedup();
                broken = Some(unbroken.with_breaks(std::mem::take(&mut found)));
            }
            let basis = broken.as_ref().unwrap_or(unbroken);
            let pieces = basis.pieces(self.y, self.chords);
            round += 1;
            for run in basis.runs.iter().filter(|run| run.len() > 2) {
                let swinging = self.swings(run, &pieces);
                match round < ROUNDS || swinging.is_empty() {
                    true => found.extend(swinging),
                    false => found.extend(run.start..run.end - 1),
                }
            }
            if found.is_empty() {
                return Ok((broken, pieces));
            }
        }
    }

    fn cliffs(&self) -> Vec<usize> {
        let steep =
            (self.y[1..].iter().zip(self.y)).map(|(right, left)| (right - left).abs() > CLIFF);
        if self.values != Values::Logarithms || steep.clone().filter(|steep| *steep).count() == 0 {
            return Vec::new();
        }
        let is_sudden = |i: usize| {
            let beside = &self.chords[i.saturating_sub(1)..(i + 2).min(self.chords.len())];
            beside
                .iter()
                .any(|slope| slope / self.chords[i] < 1.0 / SUDDEN)
        };
        let cliff = |(i, steep): (usize, bool)| (steep && is_sudden(i)).then_some(i);
        steep.enumerate().filter_map(cliff).collect()
    }

    /// The intervals among these rows that are jumps.
    fn jumps(&self, run: &Range<usize>) -> Vec<usize> {
        if run.len() < 3 {
            return Vec::new();
        }
        let (first, last) = (run.start, run.end - 1);
        // No kick passes the change of slope at its first row times the width before that row.
        let (x, chords) = (&self.x[first..last], &self.chords[first..last]);
        let bounds = (chords[1..].iter().zip(chords).zip(x[1..].iter().zip(x)))
            .map(|((after, before), (right, left))| (after - before).abs() * (right - left));
        let starts = self.notable_among(first + 1, bounds);
        let mut jumps: Vec<_> = ([first].into_iter().chain(starts))
            .flat_map(|start| [start..start + 1, start..start + 2])
            .filter(|intervals| intervals.end <= last)
            .filter_map(|intervals| Some((self.kick(run, &intervals)?, intervals)))
            .collect();
        // Dropping a flank can leave the row beside another unexplained.
        for _ in 0..ROUNDS {
            let others = Vec::from_iter(jumps.iter().map(|(_, intervals)| intervals.clone()));
            let is_explained = |row: usize| {
                let from = others.partition_point(|other| other.start + 2 < row);
                let mut near = others[from..].iter().take_while(|other| other.start <= row);
                near.any(|other| row <= other.end)
            };
            jumps.retain(|(kick, intervals)| {
                let beside = intervals.start.saturating_sub(FLANK)..=intervals.end + FLANK;
                let mut inner = beside.filter(|row| first < *row && *row < last);
                inner.all(|row| {
                    !self.reaches(row, kick / JUMP / intervals.len() as f64) || is_explained(row)
                })
            });
            if jumps.len() == others.len() {
                break;
            }
        }
        jumps.into_iter().flat_map(|jump| jump.1).collect()
    }

    /// The kick of these intervals, if it stands out from the scatter.
    fn kick(&self, run: &Range<usize>, intervals: &Range<usize>) -> Option<f64> {
        let before = (intervals.start > run.start).then(|| intervals.start - 1);
        let after = (intervals.end + 1 < run.end).then_some(intervals.end);
        let (one, other) = (before.or(after)?, after.or(before)?);
        let (own_least, own_most) = extent(&self.chords[intervals.clone()]);
        let (least, most) = extent(&[self.chords[one], self.chords[other]]);
        let excess = (own_least - most).max(least - own_most);
        let kick = excess * self.width(one).min(self.width(other));
        let stands_out = || {
            let below = |limit: f64| self.is_quiet(run, intervals, limit);
            let step = (self.y[intervals.end] - self.y[intervals.start]).abs();
            below(kick / JUMP)
                && (self.values != Values::Logarithms || below(NOISY.max(kick / JUMP / step)))
        };
        let shared_width = self.width(one).min(self.width(intervals.start));
        let counts = kick > self.notable(intervals.start)
            && (one != other || kick > SUDDEN * self.chords[one].abs() * shared_width)
            && stands_out();
        counts.then_some(kick)
    }

    /// The intervals among these rows on which the spline swings.
    fn swings(&self, run: &Range<usize>, pieces: &[[f64; 4]]) -> Vec<usize> {
        // A cubic leaves its chord by at most h²/8 times its largest second derivative.
        let x = &self.x[run.clone()];
        let widths = x[1..].iter().zip(x).map(|(right, left)| right - left);
        let bounds = (pieces[run.start..].iter().zip(widths))
            .map(|(c, h)| 0.25 * h * h * (c[2].abs() + 3.0 * h * c[3].abs()));
        let mut found = self.notable_among(run.start, bounds);
        found.retain(|i| self.is_swing(run, *i, &pieces[*i]));
        found
    }

    fn is_swing(&self, run: &Range<usize>, i: usize, piece: &[f64; 4]) -> bool {
        let (x, width) = (self.x, self.width(i));
        let (lowest, highest) = turning_values(piece, width);
        let at_end = self.values != Values::Kernel && (i == 0 || i + 2 == x.len());
        let allowed = match at_end {
            _ if self.y[i] == self.y[i + 1] => LEVEL_SWING,
            true => END_SWING,
            false => SWING,
        };
        let leaves = |rows: Range<usize>| {
            let (least, most) = extent(&self.y[rows.start.max(run.start)..rows.end.min(run.end)]);
            let swing = (highest - most).max(least - lowest);
            let stands_out = || swing > LOG_SWING && self.is_quiet(run, &(i..i + 1), swing / JUMP);
            swing > self.notable(i)
                && (swing > allowed * (most - least)
                    || (self.values == Values::Logarithms && stands_out()))
        };
        // More rows can only clear an interval, so the few nearest are tried first.
        let start = (i + 4).min(run.end).saturating_sub(6).max(run.start);
        let nearest = start..start + 6;
        leaves(nearest.clone()) && {
            let start = x.partition_point(|at| *at < x[i] - width);
            let end = x.partition_point(|at| *at <= x[i + 1] + width);
            leaves(start.min(nearest.start)..end.max(nearest.end))
        }
    }

    /// Whether the scatter about these intervals is below `limit`. Counting needs no sort, and in
    /// a noisy table it stops after a few rows.
    fn is_quiet(&self, run: &Range<usize>, intervals: &Range<usize>, limit: f64) -> bool {
        let reaches = |row: &usize| self.reaches(*row, limit);
        let at_most = |count: usize, rows: Range<usize>| rows.filter(reaches).nth(count).is_none();
        let inner = |row: usize| row.clamp(run.start + 1, run.end - 1);
        let (start, end) = (intervals.start, intervals.end + 1);
        let [first, start, end, last] =
            [start.saturating_sub(NEARBY), start, end, end + NEARBY].map(inner);
        let spared = match self.values != Values::Kernel && intervals.start < NEARBY {
            true => 0,
            false => 2,
        };
        at_most(spared, first..start)
            && at_most(spared, end..last)
            && at_most((last - first) / 2, first..last)
    }

    /// Whether a row's residual is at least `limit`.
    fn reaches(&self, row: usize, limit: f64) -> bool {
        let (before, after) = (self.width(row - 1), self.width(row));
        let bend = (self.chords[row] - self.chords[row - 1]).abs();
        bend * before * after >= limit * (before + after)
    }

    fn width(&self, interval: usize) -> f64 {
        self.x[interval + 1] - self.x[interval]
    }

    /// The least kick or swing that counts on this interval.
    fn notable(&self, interval: usize) -> f64 {
        match self.values {
            Values::Logarithms => NOTABLE,
            _ => NOTABLE * self.sizes()[interval],
        }
    }

    /// The intervals, counted from `first`, whose bounds are notable.
    fn notable_among(&self, first: usize, bounds: impl Iterator<Item = f64> + Clone) -> Vec<usize> {
        // The usual table leaves here, after one pass without a branch.
        let passing = || bounds.clone().filter(|bound| *bound > NOTABLE).count();
        if self.values == Values::Logarithms && passing() == 0 {
            return Vec::new();
        }
        let notable = |(i, bound): (usize, f64)| (bound > self.notable(i)).then_some(i);
        (first..).zip(bounds).filter_map(notable).collect()
    }

    /// The size of signed values on each interval.
    fn sizes(&self) -> &[f64] {
        self.sizes.get_or_init(|| {
            let fade = match self.values {
                Values::Kernel => 1.0,
                _ => 0.5,
            };
            let pairs = self.y.windows(2);
            let mut sizes: Vec<f64> = pairs.map(|y| y[0].abs().max(y[1].abs())).collect();
            let spread = |carried: f64, size: &mut f64| {
                *size = size.max(fade * carried).max(f64::MIN_POSITIVE);
                *size
            };
            sizes.iter_mut().fold(0.0, spread);
            sizes.iter_mut().rev().fold(0.0, spread);
            sizes
        })
    }
}

/// The least and the greatest.
fn extent(values: &[f64]) -> (f64, f64) {
    let widen = |(least, most): (f64, f64), value: &f64| (least.min(*value), most.max(*value));
    (values.iter()).fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The least and the greatest of a piece's first value and its values where it turns.
fn turning_values(c: &[f64; 4], width: f64) -> (f64, f64) {
    // The roots of the derivative in t = d/width, scaled so that their squares cannot overflow.
    let terms = [c[1], 2.0 * c[2] * width, 3.0 * c[3] * width * width];
    let unit = terms.iter().fold(0.0, |unit, term| term.abs().max(unit));
    let [constant, linear, square] = terms.map(|term| term / unit);
    let root = (linear * linear - 4.0 * square * constant).sqrt();
    let half = -0.5 * (linear + root.copysign(linear));
    let value = |t: f64| {
        let d = if t > 0.0 && t < 1.0 { t * width } else { 0.0 };
        c[0] + d * (c[1] + d * (c[2] + d * c[3]))
    };
    extent(&[c[0], value(half / square), value(constant / half)])
}
