//! What a power law beyond one end adds to a multipole: its height times a function of its slope.
//!
//! That function is smooth, so it is kept as a Chebyshev series on each interval of slopes that is
//! met. An interval is halved until its series converges, as it must be near a divergence.

use super::doubts::END_ROWS;
use super::memo::Memo;
use super::pole::Pole;
use besselrot::{Cell, Control, End, Error, Plan, Result, Source, Tails, limits};
use std::f64::consts::PI;
use std::sync::Arc;

/// The terms in a series. They hold 1e-10 over a unit of slope, where the tail counts for up to six
/// e-folds of k.
const TERMS: usize = 16;
/// The part of the tolerance that each integral has, and the multiple of that for the last terms.
const SHARE: f64 = 1.0 / 64.0;
const LAST_TERMS: f64 = 4.0;
/// So many halvings come closer to a divergence than a slope is known.
const MOST_HALVINGS: i32 = 36;
/// A tail is the difference that it makes to a short table, this wide in ln k. A steeper one than
/// this slope has a narrower table, over which it changes no more.
const WIDTH: f64 = 0.1;
const STEEP: f64 = 10.0;
/// A steeper tail than this holds under 1e-8 of what the last interval does, if it falls outwards.
/// It follows a last row that is 0 but for rounding.
const STEEPEST: f64 = 1e8;
/// A tail is passed over if a level one would be this part of tol × |ξ| or less. The margin is for
/// its slope.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) struct Tail {
    pub end: End,
    /// For each radius, the greatest |P|/|ξ| at which a tail is negligible.
    negligible: Vec<f64>,
    /// By the number of halvings, and the bits of the least slope. None if it does not converge.
    series: Memo<(i32, u64), Option<Series>>,
}

struct Series {
    middle: f64,
    half: f64,
    /// Indexed [term][radius].
    terms: Vec<f64>,
}

/// One spectrum's tail.
pub(super) struct Law {
    height: f64,
    pub slope: f64,
    series: Arc<Option<Series>>,
}

impl Tail {
    pub fn new(pole: &Pole, like: &Source, end: End) -> Self {
        let (k, smooth) = (edge(like, end), like.smooth());
        // A bound on ∫ k² e^(−k²σ²) |j| dk beyond the end.
        let level = |cell: Cell| match end {
            End::Low => {
                // A bin's outer edge is at most twice its middle.
                let step = |n: u32| 2.0 * k * cell.radius() / f64::from(2 * n + 1);
                let bound = (1..=pole.factor.order()).map(step).product::<f64>();
                k.powi(3) / 3.0 * bound.min(1.0)
            }
            End::High => {
                let x = (k * smooth).powi(2);
                k.powi(3) * (-x).exp() * (0.5 / x + 0.25 / (x * x))
            }
        };
        let negligible = |cell| (2.0 * PI * PI * NEGLIGIBLE * pole.tol / level(cell)).min(f64::MAX);
        Self {
            end,
            negligible: pole.factor.grid().cells().map(negligible).collect(),
            series: Memo::new(),
        }
    }

    /// Whether what lies beyond these rows could count beside these values.
    pub fn may_matter(&self, p: &[f64], values: &[f64]) -> bool {
        let last = match self.end {
            End::Low => &p[..END_ROWS],
            End::High => &p[p.len() - END_ROWS..],
        };
        let height = last.iter().fold(0.0, |most, p| p.abs().max(most));
        let limits = values.iter().zip(&self.negligible);
        limits.fold(false, |any, (value, by)| any | (height > value.abs() * by))
    }

    /// The tail of this height and slope, for sources `like` that one. None if it holds nothing.
    pub fn law(
        &self,
        (pole, like): (&Pole, &Source),
        (height, slope): (f64, f64),
        control: Control<'_>,
    ) -> Result<Option<Law>> {
        let diverges = || {
            Error::Tolerance(format!(
                "the power law beyond the {} end, of slope {slope:.3e}, diverges or nearly; set \
                 tails=zero",
                self.end
            ))
        };
        if slope.abs() > STEEPEST {
            let falls_outwards = (slope > 0.0) == (self.end == End::Low);
            return falls_outwards.then_some(None).ok_or_else(diverges);
        }
        for halvings in 0..MOST_HALVINGS {
            let width = 0.5f64.powi(halvings);
            let least = (slope / width).floor() * width;
            let make = || match self.fit(pole, like, [least, least + width], control) {
                // Only this slope's own fault is the caller's.
                Err(Error::Divergent { .. } | Error::Tolerance(_)) => {
                    self.integrals(pole, like, &[slope], control).map(|_| None)
                }
                found => found,
            };
            let series = self.series.get((halvings, least.to_bits()), make)?;
            if series.is_some() {
                return Ok(Some(Law {
                    height,
                    slope,
                    series,
                }));
            }
        }
        Err(diverges())
    }

    fn fit(
        &self,
        pole: &Pole,
        like: &Source,
        [least, most]: [f64; 2],
        control: Control<'_>,
    ) -> Result<Option<Series>> {
        let (middle, half) = (least.midpoint(most), 0.5 * (most - least));
        let angles: [f64; TERMS] = std::array::from_fn(|i| PI * (i as f64 + 0.5) / TERMS as f64);
        let slopes = angles.map(|angle| middle + half * angle.cos());
        let (values, errors) = self.integrals(pole, like, &slopes, control)?;
        let (count, mut terms) = (errors.len(), vec![0.0; values.len()]);
        for (n, sums) in terms.chunks_mut(count).enumerate() {
            for (angle, values) in angles.iter().zip(values.chunks(count)) {
                let by = (n as f64 * angle).cos() * if n == 0 { 1.0 } else { 2.0 } / TERMS as f64;
                (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += by * value);
            }
        }
        // A tail that dwarfs its table is known no better than its own rounding.
        let floors = terms[..count]
            .iter()
            .map(|mean| limits::MIN_TOL * mean.abs());
        let allowed = errors
            .iter()
            .zip(floors)
            .map(|(e, floor)| LAST_TERMS * e.max(floor));
        let mut last = terms[(TERMS - 2) * count..].iter().zip(allowed.cycle());
        let converges = last.all(|(term, allowed)| term.abs() <= allowed);
        Ok(converges.then_some(Series {
            middle,
            half,
            terms,
        }))
    }

    /// The tail of unit height for each slope, and the error that is allowed at each radius.
    fn integrals(
        &self,
        pole: &Pole,
        like: &Source,
        slopes: &[f64],
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (inward, other) = match self.end {
            End::Low => (1.0, End::High),
            End::High => (-1.0, End::Low),
        };
        let step = inward * WIDTH / 3.0 / (slopes[0].abs() / STEEP).max(1.0);
        let k = [0.0, 1.0, 2.0, 3.0].map(|row| f64::exp(row * step) * edge(like, self.end));
        // Of the rows as they were rounded, since a tail carries an error in its slope a long way.
        let runs = k.map(|own| ((own - k[0]) / k[0]).ln_1p());
        let table = |slope: &f64| {
            let rows = Source::from_table(&k, &runs.map(|run| (slope * run).exp()))?;
            Ok(rows
                .with_smooth(like.smooth())?
                .with_tails(like.tails())
                .without_tail(other))
        };
        let tailed = slopes.iter().map(table).collect::<Result<Vec<_>>>()?;
        let cut = Vec::from_iter(tailed.iter().map(|own| own.clone().with_tails(Tails::Zero)));
        let tol = (SHARE * pole.tol).max(limits::MIN_TOL);
        let plan = Plan::new(std::slice::from_ref(&pole.factor), tol)?;
        control.within([1.0; 2], |control| {
            let (with, without) = (
                plan.execute_many(&tailed, control)?,
                plan.execute_many(&cut, control)?,
            );
            let pairs = with.values().iter().zip(without.values());
            let scales = plan.scales(&tailed[slopes.len() / 2], control)?;
            Ok((
                pairs
                    .map(|(with, without)| pole.sign() * (with - without))
                    .collect(),
                scales.iter().map(|scale| tol * scale).collect(),
            ))
        })
    }
}

impl Law {
    /// Adds the tail times `by`\[0\], and its derivative in the slope times `by`\[1\].
    pub fn add(&self, by: [f64; 2], out: &mut [f64]) {
        let Some(Series {
            middle,
            half,
            terms,
        }) = &*self.series
        else {
            return;
        };
        let x = (self.slope - middle) / half;
        // Tₙ and its derivative, for this n and the one before.
        let (mut now, mut before) = ([1.0, 0.0], [x, 1.0]);
        for terms in terms.chunks(out.len()) {
            let share = self.height * (by[0] * now[0] + by[1] * now[1] / half);
            (out.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += share * term);
            let next = [
                2.0 * x * now[0] - before[0],
                2.0 * (now[0] + x * now[1]) - before[1],
            ];
            (now, before) = (next, now);
        }
    }
}

fn edge(like: &Source, end: End) -> f64 {
    match end {
        End::Low => like.k()[0],
        End::High => like.k()[like.k().len() - 1],
    }
}
