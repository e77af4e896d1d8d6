//! Condenses a region's low band, unless that turns out to cost more than it may.

use super::element::{Demand, Element, elements};
use super::expansion::Expansion;
use super::kinks::Kinks;
use super::matrix::{MOST_TERMS, Sparse};
use super::patch::{Patch, patches};
use super::row::Row;
use super::scales::Scales;
use super::shapes::EDGE_TERMS;
use super::{BYTE_COST, Half};
use crate::accuracy::{budget, unbounded_tails};
use crate::grid::{Layout, Region, Symmetry};
use crate::job::Job;
use crate::runtime::{Control, WAKING};
use besselrot_problem::{Error, Result};
use std::sync::OnceLock;

// These decide speed alone.

/// Half of the bytes that each value needs in the smallest tables of the race, at a tolerance of 10⁻⁸.
const LEAST_VALUE_BYTES: f64 = 600.0;
/// Deciding may take as long as so many runs of what it replaces.
const MOST_RUNS: f64 = 2e3;
/// One patch in so many is done first, to see whether the rest will pay.
const PILOT: usize = 11;
/// A tile has the terms of all its values, and so about this many times the bytes of each.
const TILING: f64 = 1.2;

/// What the condensed blocks of a schedule may still take.
pub(crate) struct Allowance {
    pub bytes: usize,
    /// For deciding, on one thread.
    pub nanoseconds: f64,
}

/// A region of a sampler's job that might be condensed.
pub(crate) struct Proposal<'a> {
    job: &'a Job,
    patches: Vec<Patch>,
    scales: Scales,
    /// Where the band ends: at the table's last row if a tail matters beyond it, which is rotated.
    pub split: f64,
    /// The nanoseconds that a run may take, and the bytes that may be kept.
    cost: f64,
    room: usize,
}

impl<'a> Proposal<'a> {
    /// None if a run could not cost less than these nanoseconds, or if the allowance is too small.
    /// Otherwise the time to decide is taken out of that.
    ///
    /// The bounds on the terms are those of one spline of ln P without breaks, whose tails are within
    /// the scale.
    pub fn new(job: &'a Job, region: &Region, cost: f64, left: &mut Allowance) -> Option<Self> {
        let (source, spans) = (job.weights[0].source(), region.spans(&job.axes));
        let points = match region.symmetry {
            Symmetry::None => region.covered(),
            _ => region.covered() / 2,
        };
        let (room, patience) = (left.bytes, left.nanoseconds.min(MOST_RUNS * cost));
        let applies = job.sources.len() == 1
            && source.is_logarithmic()
            && source.breaks().is_empty()
            && unbounded_tails(job, &spans) == [false; 2]
            && spans.iter().any(|span| span.hi > 0.0)
            && Scales::cost(region) < patience
            && LEAST_VALUE_BYTES * ((points * job.outputs()) as f64) < allowed_bytes(cost, room);
        let patches = applies.then(|| patches(job, region))?;
        let split = match patches.iter().any(|each| each.reaches_past(job.last_row())) {
            true => job.last_row(),
            false => f64::INFINITY,
        };
        let costs = patches.iter().map(|each| each.cost(job, split));
        let making = Scales::cost(region) + costs.sum::<f64>();
        if !(0.0..patience).contains(&making) || patches.iter().any(Patch::is_open_low) {
            return None;
        }
        left.nanoseconds -= making;
        Some(Self {
            job,
            patches,
            scales: Scales::new(region),
            split,
            cost,
            room,
        })
    }

    /// The band's two halves for sums in this layout, if they meet the tolerance and pay. The
    /// second is the cheaper by about `later`, the cost of the rest of the block.
    pub fn condense(
        &self,
        layout: &Layout,
        later: f64,
        control: Control<'_>,
    ) -> Result<Option<[Half; 2]>> {
        let cost = self.cost - later;
        let Some((elements, kinks)) = (cost > 0.0).then(|| self.elements()).flatten() else {
            return Ok(None);
        };
        let samples = elements.iter().map(|each| each.projection.places.len());
        let most = allowed_bytes(cost - super::cost(0.0, samples.sum(), 0), self.room);
        if most < LEAST_VALUE_BYTES * self.values() as f64 {
            return Ok(None);
        }
        let Some(rows) = self.rows(layout, (&elements, &kinks), most, control)? else {
            return Ok(None);
        };
        let sizes: Vec<f64> = kinks.into_iter().flat_map(|each| each.sizes).collect();
        let halves = halves(self.job, elements, &rows, (&sizes, later));
        let pays = halves.iter().map(Half::cost).sum::<f64>() < cost;
        let fits = halves.iter().map(Half::bytes).sum::<usize>() <= self.room;
        Ok((pays && fits).then_some(halves))
    }

    fn values(&self) -> usize {
        self.patches
            .iter()
            .map(|patch| patch.values(self.job))
            .sum()
    }

    /// The elements that the patches ask for, and the kinks of each. None if there are none, or if
    /// the rows do not suit them.
    fn elements(&self) -> Option<(Vec<Element>, Vec<Kinks>)> {
        let job = self.job;
        let mut demands = vec![Demand::default(); job.levels.levels.len()];
        (self.patches.iter()).for_each(|patch| patch.add_demands(job, &mut demands));
        let elements = elements(job, &demands, self.split, self.share())
            .filter(|all| all.last().is_some_and(|last| last.terms.end <= MOST_TERMS))?;
        let kinks = elements.iter().map(|element| Kinks::new(job, element));
        let kinks = kinks.collect::<Option<_>>()?;
        Some((elements, kinks))
    }

    /// Of the tolerance. Where nothing is rotated, it has the rotated bands' too.
    fn share(&self) -> f64 {
        match self.split.is_finite() {
            true => budget::CONDENSING,
            false => budget::CONDENSING + budget::ROTATING,
        }
    }

    /// Every row, product by product, unless they would pass `most` bytes.
    fn rows(
        &self,
        layout: &Layout,
        terms: (&[Element], &[Kinks]),
        most: f64,
        control: Control<'_>,
    ) -> Result<Option<Vec<Row>>> {
        let (job, patches) = (self.job, &self.patches);
        let found: Vec<OnceLock<Vec<Row>>> = patches.iter().map(|_| OnceLock::new()).collect();
        let (pilots, others): (Vec<usize>, Vec<usize>) =
            (0..patches.len()).partition(|index| index % PILOT == PILOT / 2 % patches.len());
        let waiting = |_| control.report(0.0).is_ok();
        for round in [pilots, others] {
            let task = |index: usize, poll: &dyn Fn() -> Result<()>| {
                let limits = (self.split, self.share());
                let rows =
                    patches[round[index]].rows((job, layout, &self.scales), terms, limits, poll)?;
                // Any error that leaves the sampler to its usual schedule will do.
                _ = found[round[index]].set(rows.ok_or(Error::Tolerance(String::new()))?);
                Ok(())
            };
            match (control.with_progress(&waiting))
                .for_each_priced(&vec![WAKING; round.len()], &task)
            {
                Err(Error::Tolerance(_) | Error::Limit(_)) => return Ok(None),
                other => other?,
            }
            let done = || found.iter().filter_map(OnceLock::get).flatten();
            let bytes: usize = done().flat_map(|row| &row.entries).map(|e| e.bytes()).sum();
            if TILING * (bytes * self.values()) as f64 > most * done().count() as f64 {
                return Ok(None);
            }
        }
        let mut rows: Vec<Row> = (found.into_iter().filter_map(OnceLock::into_inner))
            .flatten()
            .collect();
        rows.sort_by_key(|row| row.product);
        Ok(Some(rows))
    }
}

/// The most bytes in a matrix that is read in these nanoseconds.
fn allowed_bytes(cost: f64, room: usize) -> f64 {
    (cost / BYTE_COST).min(room as f64)
}

/// Cuts the elements where the lower ones cost as much as the upper ones and what comes `later`.
fn halves(
    job: &Job,
    mut elements: Vec<Element>,
    rows: &[Row],
    (sizes, later): (&[f64], f64),
) -> [Half; 2] {
    let mut bytes = vec![0; sizes.len()];
    (rows.iter().flat_map(|row| &row.entries)).for_each(|entry| bytes[entry.term] += entry.bytes());
    elements.retain_mut(|element| {
        let last = (bytes[element.terms.clone()].iter()).rposition(|bytes| *bytes > 0);
        element.terms.end = element.terms.start + last.map_or(0, |last| last + 1).max(EDGE_TERMS);
        last.is_some()
    });
    let cost = |element: &Element| {
        let (read, samples) = (
            &bytes[element.terms.clone()],
            element.projection.places.len(),
        );
        let products = samples * element.terms.len();
        super::cost(
            TILING * read.iter().sum::<usize>() as f64,
            samples,
            products,
        )
    };
    let mut left = 0.5 * (elements.iter().map(cost).sum::<f64>() + later);
    let lower = elements.iter().map(cost).take_while(|cost| {
        left -= cost;
        left > -0.5 * cost
    });
    let upper = elements.split_off(lower.count());
    let cut = upper.first().map_or(sizes.len(), |first| first.terms.start);
    [(elements, 0..cut), (upper, cut..sizes.len())].map(|(elements, terms)| Half {
        expansion: Expansion::new(job, elements, sizes),
        matrix: Sparse::new(rows, terms),
    })
}
