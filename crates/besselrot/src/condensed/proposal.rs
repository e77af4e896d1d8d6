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
use crate::job::{Job, Purpose};
use crate::runtime::Control;
use besselrot_problem::{Error, Result};
use std::sync::OnceLock;

// These decide speed alone.

/// The fewest bytes that a value has been seen to need, at a tolerance of 10⁻⁸.
const LEAST_VALUE_BYTES: f64 = 600.0;
/// Deciding may take as long as so many runs of what it replaces.
const MOST_RUNS: f64 = 2e3;
/// One patch in so many is done first, to see whether the rest will pay.
const PILOT: usize = 11;
/// A tile has the terms of all its values, and so about this many times the bytes of each.
const TILING: f64 = 1.2;

/// A region that might be condensed.
pub(crate) struct Proposal<'a> {
    job: &'a Job,
    patches: Vec<Patch>,
    /// Where the band ends: at the table's last row if a tail matters beyond it, which is rotated.
    pub split: f64,
    /// The nanoseconds that a run may take, and the bytes that may be kept.
    cost: f64,
    room: usize,
}

impl<'a> Proposal<'a> {
    /// None if a run could not cost less than these nanoseconds, within so many bytes.
    ///
    /// The bounds on the terms are those of one spline of ln P without breaks, whose tails are within
    /// the scale.
    pub fn new(job: &'a Job, region: &Region, (cost, room): (f64, usize)) -> Option<Self> {
        let (source, spans) = (job.weights[0].source(), region.spans(&job.axes));
        let points = match region.symmetry {
            Symmetry::None => region.covered(),
            _ => region.covered() / 2,
        };
        let applies = job.purpose == Purpose::Sampler
            && job.sources.len() == 1
            && source.is_logarithmic()
            && source.breaks().is_empty()
            && unbounded_tails(job, &spans) == [false; 2]
            && spans.iter().any(|span| span.hi > 0.0)
            && LEAST_VALUE_BYTES * ((points * job.outputs()) as f64) < allowed_bytes(cost, room);
        let patches = applies.then(|| patches(job, region))?;
        let split = match patches.iter().any(|each| each.reaches_past(job.last_row())) {
            true => job.last_row(),
            false => f64::INFINITY,
        };
        let making = patches
            .iter()
            .map(|each| each.cost(job, split))
            .sum::<f64>()
            + Scales::cost(spans.iter().map(|span| span.count).sum());
        (making < MOST_RUNS * cost && !patches.iter().any(Patch::is_open_low)).then_some(Self {
            job,
            patches,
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
        let (job, mut demands) = (
            self.job,
            vec![Demand::default(); self.job.levels.levels.len()],
        );
        let (cost, most) = (
            self.cost - later,
            allowed_bytes(self.cost - later, self.room),
        );
        (self.patches.iter()).for_each(|patch| patch.add_demands(job, &mut demands));
        let Some(elements) = (most > 0.0)
            .then(|| elements(job, &demands, self.split, self.share()))
            .flatten()
            .filter(|all| all.last().is_some_and(|last| last.terms.end <= MOST_TERMS))
        else {
            return Ok(None);
        };
        let kinks = elements.iter().map(|element| Kinks::new(job, element));
        let Some(kinks) = kinks.collect::<Option<Vec<Kinks>>>() else {
            return Ok(None);
        };
        let Some(rows) = self.rows(layout, (&elements, &kinks), most, control)? else {
            return Ok(None);
        };
        let sizes: Vec<f64> = kinks.into_iter().flat_map(|each| each.sizes).collect();
        let halves = halves(job, elements, &rows, (&sizes, later));
        let pays = halves.iter().map(Half::cost).sum::<f64>() < cost;
        let fits = halves.iter().map(Half::bytes).sum::<usize>() <= self.room;
        Ok((pays && fits).then_some(halves))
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
        let (job, patches, scales) = (self.job, &self.patches, Scales::new(self.job));
        let found: Vec<OnceLock<Vec<Row>>> = patches.iter().map(|_| OnceLock::new()).collect();
        let (pilots, others): (Vec<usize>, Vec<usize>) =
            (0..patches.len()).partition(|index| index % PILOT == PILOT / 2 % patches.len());
        let values: usize = patches.iter().map(|patch| patch.values(job)).sum();
        let waiting = |_| control.report(0.0).is_ok();
        for round in [pilots, others] {
            let task = |index: usize, poll: &dyn Fn() -> Result<()>| {
                let limits = (self.split, self.share());
                let rows =
                    patches[round[index]].rows((job, layout, &scales), terms, limits, poll)?;
                // Any error that leaves the sampler to its usual schedule will do.
                _ = found[round[index]].set(rows.ok_or(Error::Tolerance(String::new()))?);
                Ok(())
            };
            match (control.with_progress(&waiting)).for_each_weighed(&vec![1.0; round.len()], &task)
            {
                Err(Error::Tolerance(_) | Error::Limit(_)) => return Ok(None),
                other => other?,
            }
            let done = || found.iter().filter_map(OnceLock::get).flatten();
            let bytes: usize = done().flat_map(|row| &row.entries).map(|e| e.bytes()).sum();
            if TILING * (bytes * values) as f64 > most * done().count() as f64 {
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
