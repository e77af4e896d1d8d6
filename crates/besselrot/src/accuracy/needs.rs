//! How accurately each level must be integrated for one block of the table.

use super::budget;
use crate::grid::Span;
use crate::job::{Job, Purpose};
use crate::profile::{Level, STEP, Sensitivity, outside_scale};
use besselrot_problem::{End, Weight};

/// The part of the share for omissions that lies past the levels, at each end.
const PAST_LEVELS: f64 = 1.0 / 16.0;
/// A tail k^e holds 1/(|e + 1| × [`STEP`]) times its last level, and converges only if
/// |e + 1| > 10⁻⁹. So it holds less than this many.
const MOST_REMAINDER: f64 = 1e10;
/// A larger importance is held to this, so that sums and products of it stay finite.
const MOST_IMPORTANCE: f64 = 1e200;
/// A gradient's entry for one row must be within 1% of the largest. A change in that row holds waves
/// of any speed, but under 0.2% of it in those that turn by more than this from row to row.
const ROW_PHASE: f64 = 11.0;
/// A level that can hold only a part of the scale needs that phase times this power of the part. The
/// fall of those waves gives ¼. On tables of 128 to 6,000 rows this keeps 1%, and ⅓ does not.
const PART_POWER: f64 = 0.28;
/// A profile that is not widened for a fiducial has less margin in its masses, and so takes this.
const OWN_ROW_PHASE: f64 = 3.0 * ROW_PHASE;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    /// A bound on ∫|w Πj| dk over the level, in units of tol × scale.
    pub importance: f64,
    /// The same for estimates of rounding, which samples may have lowered.
    pub size: f64,
    /// Whether it is integrated at all.
    pub matters: bool,
    /// The frequency past which the level's own rows leave nothing that matters.
    pub rough: f64,
    /// The frequency past which a wave may skip the level, along with all that it skips sooner.
    pub smooth_above: f64,
    /// Whether the scale leaves the level out, so that it can dwarf the scale.
    pub unbounded: bool,
}

#[derive(Clone)]
pub(crate) struct Needs {
    pub levels: Vec<Need>,
    /// ln of the bound on |Πj| / (tol × scale), indexed [source][level].
    pub log_sensitivity: Vec<Vec<f64>>,
    /// The range of k outside which no level matters.
    pub start: f64,
    pub end: f64,
    /// The number of levels that matter.
    pub count: f64,
    /// Whether what lies before the first level, or past the last, can matter.
    pub open_low: bool,
    pub open_high: bool,
}

impl Needs {
    pub fn new(job: &Job, spans: &[Span]) -> Self {
        let (levels, list) = (&*job.levels, &job.levels.levels);
        let sensitivity = |source: usize| log_sensitivity(job, &bounds(job, spans, source));
        let log_sensitivity: Vec<Vec<f64>> = (0..job.weights.len()).map(sensitivity).collect();
        let unbounded = unbounded_tails(job, spans);
        let need = |(i, level): (usize, &Level)| {
            let pairs = levels.log_mass.iter().zip(&log_sensitivity);
            let log = pairs
                .map(|(mass, s)| mass[i] + s[i])
                .fold(f64::NEG_INFINITY, f64::max);
            let unbounded = level.tail.is_some_and(|end| unbounded[end as usize]);
            // Hölder's inequality holds on any part of the scale's own range.
            let most = if unbounded {
                MOST_IMPORTANCE
            } else {
                1.0 / job.tol
            };
            Need::new(level, log.exp(), most, unbounded).with_single_rows(job, level)
        };
        let mut needs: Vec<Need> = list.iter().enumerate().map(need).collect();
        omit(&mut needs, (1.0 - 2.0 * PAST_LEVELS) * budget::OMISSION);
        add_up_rows(&mut needs);
        let open = |i: usize| MOST_REMAINDER * needs[i].importance > PAST_LEVELS * budget::OMISSION;
        let first = needs.iter().position(|need| need.matters);
        let last = needs.iter().rposition(|need| need.matters);
        Self {
            start: list[first.unwrap_or(0)].lo,
            end: last.map_or(list[0].lo, |i| list[i].hi),
            count: needs.iter().filter(|need| need.matters).count() as f64,
            open_low: list[0].tail.is_some() && open(0),
            open_high: levels.open && open(list.len() - 1),
            levels: needs,
            log_sensitivity,
        }
    }

    /// The part of a share that falls from `lo` to `hi`, when it is spread evenly over ln k. Less
    /// than a level counts as one, for a stage that sizes its error by the whole level.
    pub fn portion(&self, lo: f64, hi: f64) -> f64 {
        let width = (hi.min(self.end) / lo.max(self.start)).ln().max(STEP);
        (width / (self.count * STEP)).min(1.0)
    }
}

impl Need {
    /// For a level whose mass times its sensitivity is `product`, and whose importance is at `most`
    /// this much. A jump in the nth derivative of w leaves its size over u^(n+1).
    fn new(level: &Level, product: f64, most: f64, unbounded: bool) -> Self {
        let (importance, texture) = (product.min(most), &level.texture);
        let share = budget::ROWS / budget::ROW_INSTANCES;
        let excess = (importance / share).min(budget::MOST_EFOLDS.exp());
        let gain = product / (excess * share);
        let rough = (excess * texture.rough.beside(gain)).sqrt().sqrt();
        let rough = match texture.corners.map(|jumps| jumps.beside(gain)) {
            [0.0, 0.0] => rough,
            [slope, bend] => rough + (excess * slope).sqrt() + (excess * bend).cbrt(),
        };
        let kink = match texture.kink.beside(gain) {
            0.0 => 0.0,
            kink => (excess * kink).cbrt(),
        };
        Self {
            importance,
            size: importance,
            matters: true,
            rough: rough / level.lo,
            smooth_above: rough.max(kink) / level.lo,
            unbounded,
        }
    }

    /// The same with room for a change in any one row, if the job is to give derivatives.
    fn with_single_rows(self, job: &Job, level: &Level) -> Self {
        let phase = match job.purpose {
            Purpose::Values => return self,
            Purpose::Sampler => ROW_PHASE,
            Purpose::Derivatives => OWN_ROW_PHASE,
        };
        let part = (self.importance * job.tol).min(1.0);
        let least = phase * part.powf(PART_POWER) * level.rows.len() as f64 / (level.hi - level.lo);
        Self {
            rough: self.rough.max(least),
            smooth_above: self.smooth_above.max(least),
            ..self
        }
    }
}

/// Leaves out the least important levels, whose importances add up to at most `share`.
fn omit(needs: &mut [Need], share: f64) {
    let sum = |limit: f64| -> f64 {
        let importances = needs.iter().map(|need| need.importance);
        importances.filter(|each| *each <= limit).sum()
    };
    let mut limit = share;
    while sum(limit) > share {
        limit *= 0.5;
    }
    (needs.iter_mut()).for_each(|need| need.matters = need.importance > limit);
}

/// A level with `smooth_above` = s leaves (s/u)⁴ of its share against a wave of frequency u > s.
/// This raises each s to (Σ s⁴)^¼ over those no larger, so that all that a wave skips leave one.
fn add_up_rows(needs: &mut [Need]) {
    let counts = |need: &&mut Need| need.matters && need.smooth_above > 0.0;
    let mut order: Vec<&mut f64> = (needs.iter_mut().rev().filter(counts))
        .map(|need| &mut need.smooth_above)
        .collect();
    order.sort_by(|a, b| a.total_cmp(b));
    let (mut before, mut sum) = (0.0, 0.0);
    for frequency in order.into_iter().take_while(|each| each.is_finite()) {
        sum = 1.0 + sum * (before / *frequency).powi(4);
        before = *frequency;
        *frequency *= sum.sqrt().sqrt();
    }
}

/// Whether some factor's part of the scale leaves out the low tail, and the high.
pub(crate) fn unbounded_tails(job: &Job, spans: &[Span]) -> [bool; 2] {
    [End::Low, End::High].map(|end| {
        job.factor_sets.iter().zip(spans).any(|(factor_set, span)| {
            let least = factor_set.kinds.iter().map(|kind| kind.leading).min();
            let powers = (least.unwrap_or(0), span.narrowest.is_some());
            (job.weights.iter()).any(|weight| {
                outside_cell_scale(job, weight, end, (span.hi > 0.0).then_some(powers))
            })
        })
    })
}

/// As [`outside_scale`], given the leading power and whether the cell is a bin. At high k a bin's
/// average falls faster than a point does, and so may keep a tail that a point leaves out.
pub(super) fn outside_cell_scale(
    job: &Job,
    weight: &Weight,
    end: End,
    cell: Option<(u32, bool)>,
) -> bool {
    let averaged = cell.is_some_and(|(_, binned)| binned);
    let leading = cell.map(|(leading, _)| leading);
    outside_scale(
        (&job.levels, weight),
        end,
        leading,
        job.axes.len(),
        averaged,
    )
}

/// ln of each factor's bound, indexed [axis][kind][level].
pub(super) fn bounds(job: &Job, spans: &[Span], source: usize) -> Vec<Vec<f64>> {
    let count = job.levels.levels.len();
    let bounds = |(kinds, span): (&Vec<_>, &Span)| {
        let mut rows = vec![0.0; kinds.len() * count];
        for (kind, row) in kinds.iter().zip(rows.chunks_mut(count)) {
            Sensitivity::bound(std::sync::Arc::as_ref(kind), &job.levels, source, span, row);
        }
        rows
    };
    job.sensitivities.iter().zip(spans).map(bounds).collect()
}

/// ln of what a unit of mass on each level can make of any factor's norm to the Nth power, over the
/// tolerance. By Hölder's inequality that bounds its importance too. Indexed [source][level].
pub(crate) fn exposures(job: &Job) -> Vec<Vec<f64>> {
    let (spans, count) = (job.root.spans(&job.axes), job.levels.levels.len());
    let of_source = |source: usize| {
        let mut worst = vec![f64::NEG_INFINITY; count];
        for row in bounds(job, &spans, source)
            .iter()
            .flat_map(|rows| rows.chunks(count))
        {
            let each = row
                .iter()
                .map(|bound| spans.len() as f64 * bound - job.tol.ln());
            worst
                .iter_mut()
                .zip(each)
                .for_each(|(worst, own)| *worst = worst.max(own));
        }
        worst
    };
    (0..job.weights.len()).map(of_source).collect()
}

/// The worst product of these bounds on each level, over the tolerance.
pub(super) fn log_sensitivity(job: &Job, bounds: &[Vec<f64>]) -> Vec<f64> {
    let count = job.levels.levels.len();
    let (mut worst, mut sum) = (vec![f64::NEG_INFINITY; count], vec![0.0; count]);
    for product in 0..job.products.len() {
        sum.fill(-job.tol.ln());
        for (rows, factor_set) in bounds.iter().zip(&job.factor_sets) {
            let row = &rows[factor_set.members[product] * count..];
            sum.iter_mut().zip(row).for_each(|(sum, term)| *sum += term);
        }
        for (worst, sum) in worst.iter_mut().zip(&sum) {
            *worst = if *sum > *worst { *sum } else { *worst };
        }
    }
    worst
}

#[cfg(test)]
mod tests {
    use super::*;

    fn needs(pairs: impl Iterator<Item = (f64, f64)>) -> Vec<Need> {
        let need = |(importance, rough)| Need {
            importance,
            size: importance,
            matters: true,
            rough,
            smooth_above: rough,
            unbounded: false,
        };
        pairs.map(need).collect()
    }

    #[test]
    fn the_levels_left_out_add_up_to_their_share_however_slowly_they_fall() {
        for ratio in [0.01f64, 0.5, 0.9, 0.99] {
            let mut levels = needs((0..2000).map(|i| (ratio.powi(i), 0.0)));
            omit(&mut levels, 0.03);
            let left = levels.iter().filter(|need| !need.matters);
            let sum: f64 = left.map(|need| need.importance).sum();
            assert!(sum <= 0.03 && sum > 0.01 * ratio, "{ratio}: {sum}");
        }
    }

    #[test]
    fn the_rows_that_any_wave_skips_add_up_to_one_share() {
        let mut levels = needs((0..60).map(|i| (1.0, 1e90 * f64::from(1 + i * i % 7))));
        add_up_rows(&mut levels);
        for wave in &levels {
            let u = wave.smooth_above;
            let skipped = levels.iter().filter(|need| need.smooth_above <= u);
            let sum: f64 = skipped.map(|need| (need.rough / u).powi(4)).sum();
            assert!((sum - 1.0).abs() < 1e-12, "{sum}");
        }
    }
}
