//! From sources to a table: the engine's top function.

use crate::block::{Block, Sums};
use crate::control::Poll;
use crate::explanation::{Explanation, Note};
use crate::job::{Job, Jobs};
use crate::output::Output;
use crate::profile::Needs;
use crate::stages::{Stage, Times};
use crate::{Control, Plan, Table, beyond, direct, planner, rotation};
use besselrot_problem::{Result, Source};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

/// Work that is over sooner than this, in nanoseconds, does not repay waking a thread.
const LEAST_SHARED_COST: f64 = 1.5e5;

pub(crate) fn execute(plan: &Plan, sources: &[Source], control: Control<'_>) -> Result<Table> {
    let (mut times, mut clock) = (Times::default(), Instant::now());
    let output = Output::new(plan, sources.len())?;
    let Jobs {
        jobs,
        tails,
        mut warnings,
    } = Jobs::new(plan, sources, control)?;
    warnings.extend(beyond::warnings(&jobs));
    times.lap(Stage::Source, &mut clock);
    let mut blocks: Vec<(&Job, Block)> = Vec::new();
    for job in &jobs {
        blocks.extend(
            planner::blocks(job, control)?
                .into_iter()
                .map(|block| (job, block)),
        );
    }
    // The dearest first, so that the threads finish together.
    blocks.sort_by(|a, b| b.1.recipe.cost.total_cmp(&a.1.recipe.cost));
    times.lap(Stage::Planning, &mut clock);
    let notes = fill(&output, &blocks, control)?;
    Ok(Table {
        values: output.into_values(),
        shape: [&[sources.len()], plan.shape()].concat(),
        tails,
        warnings,
        explanation: Explanation::new(times, notes),
    })
}

/// Computes and stores every block, on as many threads as pay.
fn fill(output: &Output, blocks: &[(&Job, Block)], control: Control<'_>) -> Result<Vec<Note>> {
    let costs: Vec<f64> = blocks.iter().map(|(_, block)| block.recipe.cost).collect();
    let control = match costs.iter().skip(1).sum::<f64>() < LEAST_SHARED_COST {
        true => control.with_threads(1),
        false => control,
    };
    let notes: Vec<OnceLock<Note>> = blocks.iter().map(|_| OnceLock::new()).collect();
    // Fresh memory for each block would cost a page fault every 512 values.
    let spares: Mutex<Vec<Vec<f64>>> = Mutex::default();
    let spare = || spares.lock().unwrap_or_else(PoisonError::into_inner);
    control.for_each_weighed(&costs, &|index, poll| {
        let (job, block) = &blocks[index];
        let memory = spare().pop().unwrap_or_default();
        let mut sums = Sums::new(job, &block.region, block.recipe.inner, memory);
        let mut note = integrate_block(job, block, &mut sums, poll)?;
        // SAFETY: the jobs cover each source and product once, and a job's blocks with their
        // mirror images do not overlap.
        unsafe { output.store(job, &block.region, &sums) }?;
        note.lap(Stage::Output);
        notes[index].get_or_init(|| note);
        spare().push(sums.values);
        Ok(())
    })?;
    Ok(notes.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// The Bessel functions themselves below the block's split, and their waves above it.
fn integrate_block(job: &Job, block: &Block, sums: &mut Sums, poll: Poll<'_>) -> Result<Note> {
    let spans = block.region.spans(job);
    let mut note = Note::new(job, block, &spans);
    let needs = Needs::new(job, &spans);
    direct::add(
        job,
        &needs,
        &spans,
        block.recipe.split,
        sums,
        &mut note,
        poll,
    )?;
    note.lap(Stage::LowBand);
    for band in &block.recipe.bands {
        poll()?;
        rotation::add(job, &needs, &spans, band, sums, &mut note)?;
    }
    Ok(note)
}
