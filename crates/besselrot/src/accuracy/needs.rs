//! How accurately each level must be integrated for one block of the table.

use super::budget;
use crate::grid::Span;
use crate::job::Job;
use crate::profile::{Level, Sensitivity, outside_scale};
use besselrot_problem::End;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    /// A bound on ∫|w Πj| dk over the level, in units of tol × scale.
    pub importance: f64,
    /// The frequency past which the table's rows leave nothing that matters.
    pub rough: f64,
    /// The same with the joint to a tail.
    pub reach: f64,
    /// Whether the scale leaves the level out, so that it can dwarf the scale.
    pub unbounded: bool,
}

impl Need {
    pub fn matters(&self) -> bool {
        self.importance > budget::LEVEL
    }
}

pub(crate) struct Needs {
    pub levels: Vec<Need>,
    /// ln of the bound on |Πj| / (tol × scale), indexed [source][level].
    pub log_sensitivity: Vec<Vec<f64>>,
    /// The stretch of k outside which no level matters.
    pub start: f64,
    pub end: f64,
    /// Whether what lies before the first level, or past the last, can matter.
    pub open_low: bool,
    pub open_high: bool,
}

impl Needs {
    pub fn new(job: &Job, spans: &[Span]) -> Self {
        let (levels, list) = (&*job.levels, &job.levels.levels);
        let sensitivity = |source: usize| log_sensitivity(job, spans, source);
        let log_sensitivity: Vec<Vec<f64>> = (0..job.weights.len()).map(sensitivity).collect();
        let unbounded = [End::Low, End::High].map(|end| {
            job.families.iter().zip(spans).any(|(family, span)| {
                let least = family.kinds.iter().map(|kind| kind.leading).min();
                let leading = least.filter(|_| span.hi > 0.0);
                (job.weights.iter()).any(|weight| outside_scale(weight, end, leading, spans.len()))
            })
        });
        // Hölder's inequality holds for points on any part of the scale's own range.
        let cap = match spans.iter().all(|span| span.narrowest.is_none()) {
            true => 1.0 / job.tol,
            false => 1e40,
        };
        let need = |(i, level): (usize, &Level)| {
            let pairs = levels.log_mass.iter().zip(&log_sensitivity);
            let log = pairs
                .map(|(mass, s)| mass[i] + s[i])
                .fold(f64::NEG_INFINITY, f64::max);
            let unbounded = level.tail.is_some_and(|end| unbounded[end as usize]);
            let plain = log.exp();
            let importance = plain.min(if unbounded { 1e200 } else { cap });
            // Past a double's precision there is nothing to gain.
            let excess = (importance / budget::ROWS).min(1e17);
            let gain = plain / (excess * budget::ROWS);
            let rough = (excess * level.texture.rough.beside(gain)).sqrt().sqrt() / level.lo;
            let rough = match level.texture.corners.map(|jumps| jumps.beside(gain)) {
                [0.0, 0.0] => rough,
                [slope, bend] => {
                    rough + ((excess * slope).sqrt() + (excess * bend).cbrt()) / level.lo
                }
            };
            let kink = match level.texture.kink.beside(gain) {
                0.0 => 0.0,
                kink => (excess * kink).cbrt() / level.lo,
            };
            Need {
                importance,
                rough,
                reach: rough.max(kink),
                unbounded,
            }
        };
        let needs: Vec<Need> = list.iter().enumerate().map(need).collect();
        // A tail that barely converges holds up to 10¹⁰ times its last level.
        let open = |i: usize| 1e10 * needs[i].importance > budget::LEVEL;
        let first = needs.iter().position(Need::matters);
        let last = needs.iter().rposition(Need::matters);
        Self {
            start: list[first.unwrap_or(0)].lo,
            end: last.map_or(list[0].lo, |i| list[i].hi),
            open_low: list[0].tail.is_some() && open(0),
            open_high: levels.open && open(list.len() - 1),
            levels: needs,
            log_sensitivity,
        }
    }
}

/// The worst over the job's products.
fn log_sensitivity(job: &Job, spans: &[Span], source: usize) -> Vec<f64> {
    let count = job.levels.levels.len();
    let bounds = |(kinds, span): (&Vec<_>, &Span)| {
        let mut rows = vec![0.0; kinds.len() * count];
        for (kind, row) in kinds.iter().zip(rows.chunks_mut(count)) {
            Sensitivity::bound(std::sync::Arc::as_ref(kind), &job.levels, source, span, row);
        }
        rows
    };
    let bounds: Vec<Vec<f64>> = job.sensitivities.iter().zip(spans).map(bounds).collect();
    let (mut worst, mut sum) = (vec![f64::NEG_INFINITY; count], vec![0.0; count]);
    for product in 0..job.products.len() {
        sum.fill(-job.tol.ln());
        for (rows, family) in bounds.iter().zip(&job.families) {
            let row = &rows[family.members[product] * count..];
            sum.iter_mut().zip(row).for_each(|(sum, term)| *sum += term);
        }
        for (worst, sum) in worst.iter_mut().zip(&sum) {
            *worst = if *sum > *worst { *sum } else { *worst };
        }
    }
    worst
}
