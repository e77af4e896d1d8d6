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
use crate::runtime::{Poll, Stage, Work};
use besselrot_problem::{Error, Result, Variation};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The sides of a block's split.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sides {
    Low,
    High,
    Both,
}

pub(super) struct Planned {
    pub job: usize,
    pub block: Block,
    kept: Option<Kept>,
}

struct Kept {
    places: Arc<Places>,
    low: LowBand,
    /// The passes of each band.
    bands: Vec<Vec<Pass>>,
}

/// Where a block's values lie while they are summed, and in the table.
pub(super) struct Places {
    pub layout: Layout,
    pub images: Images,
}

/// A block's second step of deciding, taken a part at a time.
struct Decider<'a> {
    job: &'a Job,
    block: &'a Block,
    layout: &'a Layout,
    spans: Vec<Span>,
    needs: Needs,
}

impl<'a> Decider<'a> {
    fn new(job: &'a Job, block: &'a Block, layout: &'a Layout) -> Self {
        let spans = block.region.spans(&job.axes);
        Self {
            needs: Needs::new(job, &spans),
            job,
            block,
            layout,
            spans,
        }
    }

    fn low(&self, poll: Poll<'_>) -> Result<LowBand> {
        let choices = (self.block.recipe.split, self.block.recipe.node_cost);
        LowBand::decide(
            self.job,
            &self.needs,
            &self.spans,
            self.layout,
            choices,
            poll,
        )
    }

    fn band(&self, index: usize, work: &mut Work, sink: rotation::Sink<'_>) -> Result<()> {
        let band = &self.block.recipe.bands[index];
        rotation::decide(
            self.job,
            &self.needs,
            &self.spans,
            self.layout,
            band,
            work,
            sink,
        )
    }
}

/// A block's parts, from wherever they are to be had.
enum Parts<'a> {
    Kept(&'a Kept),
    Streamed(Decider<'a>),
}

impl Parts<'_> {
    fn with_low(&self, poll: Poll<'_>, visit: impl FnOnce(&LowBand) -> Result<()>) -> Result<()> {
        match self {
            Parts::Kept(kept) => visit(&kept.low),
            Parts::Streamed(decider) => visit(&decider.low(poll)?),
        }
    }

    fn for_each_pass(
        &self,
        band: usize,
        work: &mut Work,
        poll: Poll<'_>,
        mut visit: impl FnMut(&Pass, &mut Work),
    ) -> Result<()> {
        let mut step = |pass: &Pass, work: &mut Work| poll().map(|()| visit(pass, work));
        match self {
            Parts::Kept(kept) => kept.bands[band]
                .iter()
                .try_for_each(|pass| step(pass, work)),
            Parts::Streamed(decider) => {
                decider.band(band, work, &mut |pass, work| step(&pass, work))
            }
        }
    }
}

impl Planned {
    pub fn new(job: usize, block: Block) -> Self {
        Self {
            job,
            block,
            kept: None,
        }
    }

    pub fn is_kept(&self) -> bool {
        self.kept.is_some()
    }

    /// The planner's estimate, in nanoseconds.
    pub fn cost(&self, sides: Sides) -> f64 {
        let recipe = &self.block.recipe;
        match sides {
            Sides::Low => recipe.direct_cost,
            Sides::High => recipe.cost - recipe.direct_cost,
            Sides::Both => recipe.cost,
        }
    }

    pub fn places(&self, request: &Request, job: &Job) -> Arc<Places> {
        if let Some(kept) = &self.kept {
            return kept.places.clone();
        }
        let Block { region, recipe } = &self.block;
        let layout = Layout::new(region, recipe.inner);
        Arc::new(Places {
            images: Images::new(request, job, region, &layout),
            layout,
        })
    }

    /// Decides the whole block now, and returns its memory, unless that would pass `room`.
    pub fn keep(
        &mut self,
        request: &Request,
        job: &Job,
        room: usize,
        poll: Poll<'_>,
    ) -> Result<Option<usize>> {
        let places = self.places(request, job);
        let (layout, work) = (&places.layout, &mut Work::start());
        let decider = Decider::new(job, &self.block, layout);
        let (mut low, mut bands) = (decider.low(poll)?, Vec::new());
        let mut bytes =
            low.bytes(job, layout) + places.images.bytes() + size_of_val(&layout.row_cells[..]);
        for band in 0..self.block.recipe.bands.len() {
            let (mut passes, mut seen) = (Vec::new(), BTreeSet::new());
            let outcome = decider.band(band, work, &mut |pass, _| {
                bytes += pass.bytes(&mut seen);
                passes.push(pass);
                if bytes > room {
                    Err(Error::Cancelled)
                } else {
                    poll()
                }
            });
            if bytes > room {
                return Ok(None);
            }
            outcome?;
            bands.push(passes);
        }
        if bytes > room {
            return Ok(None);
        }
        low.keep(job, layout, poll)?;
        self.kept = Some(Kept { places, low, bands });
        Ok(Some(bytes))
    }

    fn parts<'a>(&'a self, job: &'a Job, layout: &'a Layout) -> Parts<'a> {
        match &self.kept {
            Some(kept) => Parts::Kept(kept),
            None => Parts::Streamed(Decider::new(job, &self.block, layout)),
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
        let mut work = Work::start();
        let parts = self.parts(job, layout);
        if sides != Sides::High {
            parts.with_low(poll, |low| {
                low.run((job, layout), feed, sums, &mut work, poll)
            })?;
            work.lap(Stage::LowBand);
        }
        for band in (0..self.block.recipe.bands.len()).filter(|_| sides != Sides::Low) {
            let mut run = Run::new(layout, feed);
            parts.for_each_pass(band, &mut work, poll, |pass, work| {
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
        let parts = self.parts(job, layout);
        if sides != Sides::High {
            parts.with_low(poll, |low| {
                low.run_backwards((job, layout), feed, by, gradients, poll)
            })?;
        }
        for band in (0..self.block.recipe.bands.len()).filter(|_| sides != Sides::Low) {
            let mut run = Run::new(layout, feed);
            parts.for_each_pass(band, &mut Work::start(), poll, |pass, _| {
                run.backwards(pass, by)
            })?;
            run.add_gradients(gradients);
        }
        Ok(())
    }
}
