//! One block of a schedule: the Bessel functions themselves below its split, and their waves above.

use crate::accuracy::Needs;
use crate::direct::LowBand;
use crate::grid::{Layout, Span};
use crate::job::Job;
use crate::output::Images;
use crate::planner::Block;
use crate::quadrature::Feed;
use crate::request::Request;
use crate::rotation::{self, Pass, Run};
use crate::runtime::{Poll, Stage, Work, check_memory};
use besselrot_problem::{Error, Result, Variation};
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The sides of a block's split.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sides {
    Low,
    High,
    Both,
}

/// A block, and whichever of its parts are kept.
pub(super) struct Planned {
    pub job: usize,
    pub block: Block,
    places: Option<Arc<Places>>,
    low: Option<LowBand>,
    has_values: bool,
    /// The passes of the first so many bands.
    bands: Vec<Vec<Pass>>,
}

/// The parts that can be kept, in the order of the time that each saves for its memory.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// The low band's nodes, and the map to their weights.
    Nodes,
    /// The Bessel values at those nodes.
    Values,
    Bands,
}

/// Where a block's values lie while they are summed, and in the table.
pub(super) struct Places {
    pub layout: Layout,
    pub images: Images,
}

/// A block's second step of deciding, for the parts that ask for it.
struct Decider<'a> {
    job: &'a Job,
    block: &'a Block,
    layout: &'a Layout,
    known: OnceCell<(Vec<Span>, Needs)>,
}

impl Decider<'_> {
    fn known(&self) -> &(Vec<Span>, Needs) {
        self.known.get_or_init(|| {
            let spans = self.block.region.spans(&self.job.axes);
            let needs = Needs::new(self.job, &spans);
            (spans, needs)
        })
    }

    fn low(&self, kept: bool, poll: Poll<'_>) -> Result<LowBand> {
        let ((spans, needs), choice) = (self.known(), &self.block.choice);
        LowBand::decide(
            self.job,
            needs,
            spans,
            self.layout,
            (choice.split, choice.node_cost),
            kept,
            poll,
        )
    }

    fn band(&self, index: usize, work: &mut Work, sink: rotation::Sink<'_>) -> Result<()> {
        let ((spans, needs), band) = (self.known(), &self.block.choice.bands[index]);
        rotation::decide(self.job, needs, spans, self.layout, band, work, sink)
    }
}

impl Planned {
    pub fn new(job: usize, block: Block) -> Self {
        Self {
            job,
            block,
            places: None,
            low: None,
            has_values: false,
            bands: Vec::new(),
        }
    }

    /// Whether every part is.
    pub fn is_kept(&self) -> bool {
        self.has_values && self.bands.len() == self.block.choice.bands.len()
    }

    /// The planner's estimate, in nanoseconds.
    pub fn cost(&self, sides: Sides) -> f64 {
        let choice = &self.block.choice;
        match sides {
            Sides::Low => choice.direct_cost,
            Sides::High => choice.cost - choice.direct_cost,
            Sides::Both => choice.cost,
        }
    }

    pub fn places(&self, request: &Request, job: &Job) -> Arc<Places> {
        if let Some(kept) = &self.places {
            return kept.clone();
        }
        let Block { region, choice } = &self.block;
        let layout = Layout::new(region, choice.inner);
        Arc::new(Places {
            images: Images::new(request, job, region, &layout),
            layout,
        })
    }

    /// Decides a part now, and takes its memory out of `room`. False if that is too small.
    pub fn keep(
        &mut self,
        part: Part,
        request: &Request,
        job: &Job,
        room: &mut usize,
        poll: Poll<'_>,
    ) -> Result<bool> {
        let places = self.places(request, job);
        let layout = &places.layout;
        let mut fits = |bytes: usize| room.checked_sub(bytes).map(|left| *room = left).is_some();
        let affordable =
            |bytes: usize| check_memory(bytes as f64, "a kept schedule", "use smaller grids");
        match (part, &mut self.low) {
            (Part::Nodes, _) => {
                let low = self.decider(job, layout).low(true, poll)?;
                if !fits(low.bytes() + places.images.bytes() + size_of_val(&layout.row_cells[..])) {
                    return Ok(false);
                }
                (self.low, self.places) = (Some(low), Some(places.clone()));
            }
            (Part::Values, Some(low)) if fits(low.value_bytes(job, layout)) => {
                affordable(low.value_bytes(job, layout))?;
                low.keep(job, layout, poll)?;
                self.has_values = true;
            }
            (Part::Values, _) => return Ok(self.has_values),
            (Part::Bands, _) => {
                for band in 0..self.block.choice.bands.len() {
                    let (mut passes, mut seen, mut bytes) = (Vec::new(), BTreeSet::new(), 0);
                    let outcome =
                        self.decider(job, layout)
                            .band(band, &mut Work::start(), &mut |pass, _| {
                                bytes += pass.bytes(&mut seen);
                                passes.push(pass);
                                // Any error will do to stop it.
                                if bytes > *room {
                                    Err(Error::Cancelled)
                                } else {
                                    affordable(bytes).and_then(|()| poll())
                                }
                            });
                    if bytes > *room {
                        return Ok(false);
                    }
                    outcome?;
                    *room -= bytes;
                    self.bands.push(passes);
                }
            }
        }
        Ok(true)
    }

    fn decider<'a>(&'a self, job: &'a Job, layout: &'a Layout) -> Decider<'a> {
        Decider {
            job,
            block: &self.block,
            layout,
            known: OnceCell::new(),
        }
    }

    /// The low band if it is among these sides: the kept one, or one that is left in `fresh`.
    fn low<'a>(
        &'a self,
        (decider, sides): (&Decider<'_>, Sides),
        fresh: &'a mut Option<LowBand>,
        poll: Poll<'_>,
    ) -> Result<Option<&'a LowBand>> {
        Ok(match &self.low {
            _ if sides == Sides::High => None,
            Some(kept) => Some(kept),
            None => Some(fresh.insert(decider.low(false, poll)?)),
        })
    }

    fn for_each_pass(
        &self,
        (decider, band): (&Decider<'_>, usize),
        work: &mut Work,
        poll: Poll<'_>,
        mut visit: impl FnMut(&Pass, &mut Work),
    ) -> Result<()> {
        let mut step = |pass: &Pass, work: &mut Work| poll().map(|()| visit(pass, work));
        match self.bands.get(band) {
            Some(passes) => passes.iter().try_for_each(|pass| step(pass, work)),
            None => decider.band(band, work, &mut |pass, work| step(&pass, work)),
        }
    }

    /// Adds the integrals on these sides of the split to the sums.
    pub fn run(
        &self,
        (job, layout): (&Job, &Layout),
        sides: Sides,
        feed: &Feed<'_>,
        sums: &mut [f64],
        poll: Poll<'_>,
    ) -> Result<Work> {
        let (mut work, decider) = (Work::start(), &self.decider(job, layout));
        if feed.densities.is_empty() {
            return Ok(work);
        }
        if let Some(low) = self.low((decider, sides), &mut None, poll)? {
            low.run((job, layout), feed, sums, &mut work, poll)?;
            work.lap(Stage::LowBand);
        }
        for band in (0..self.block.choice.bands.len()).filter(|_| sides != Sides::Low) {
            let mut run = Run::new(layout, feed);
            self.for_each_pass((decider, band), &mut work, poll, |pass, work| {
                run.forwards(pass, sums, work)
            })?;
        }
        Ok(work)
    }

    /// Adds the gradient of Σ `by` × sum for each density.
    pub fn run_backwards(
        &self,
        (job, layout): (&Job, &Layout),
        sides: Sides,
        feed: &Feed<'_>,
        by: &[f64],
        gradients: &mut [Variation],
        poll: Poll<'_>,
    ) -> Result<()> {
        let decider = &self.decider(job, layout);
        if let Some(low) = self.low((decider, sides), &mut None, poll)? {
            low.run_backwards((job, layout), feed, by, gradients, poll)?;
        }
        for band in (0..self.block.choice.bands.len()).filter(|_| sides != Sides::Low) {
            let mut run = Run::new(layout, feed);
            self.for_each_pass((decider, band), &mut Work::start(), poll, |pass, _| {
                run.backwards(pass, by)
            })?;
            run.add_gradients(gradients);
        }
        Ok(())
    }
}
