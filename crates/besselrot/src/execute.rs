//! From sources to a table: the engine's top function.

use crate::block::{Block, Sums};
use crate::explanation::{Explanation, Note};
use crate::job::{Job, Jobs};
use crate::output::Output;
use crate::profile::Needs;
use crate::{Control, Plan, Table, beyond, direct, planner, rotation};
use besselrot_problem::{Result, Source};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Work that is over sooner than this, in nanoseconds, does not repay waking a thread.
const LEAST_SHARED_COST: f64 = 1.5e5;

pub(crate) fn execute(plan: &Plan, sources: &[Source], control: Control<'_>) -> Result<Table> {
    let shape = [&[sources.len()], plan.shape()].concat();
    let output = Output::new(plan, sources.len())?;
    let Jobs {
        jobs,
        tails,
        mut warnings,
    } = Jobs::new(plan, sources, control)?;
    let mut tasks: Vec<(&Job, Block)> = Vec::new();
    for job in &jobs {
        tasks.extend(
            planner::blocks(job, control)?
                .into_iter()
                .map(|block| (job, block)),
        );
    }
    // The dearest first, so that the threads finish together.
    tasks.sort_by(|a, b| b.1.recipe.cost.total_cmp(&a.1.recipe.cost));
    let costs: Vec<f64> = tasks.iter().map(|(_, block)| block.recipe.cost).collect();
    let control = match costs.iter().skip(1).sum::<f64>() < LEAST_SHARED_COST {
        true => control.with_threads(1),
        false => control,
    };
    let notes: Vec<OnceLock<Note>> = tasks.iter().map(|_| OnceLock::new()).collect();
    // Fresh memory for each block would cost a page fault every 512 values.
    let spares: Mutex<Vec<Vec<f64>>> = Mutex::default();
    control.for_each(tasks.len(), &|index| {
        let (job, block) = &tasks[index];
        let spare = || spares.lock().unwrap_or_else(PoisonError::into_inner);
        let memory = spare().pop().unwrap_or_default();
        let mut sums = Sums::new(job, &block.region, block.recipe.inner, memory);
        let note = integrate_block(job, block, &mut sums)?;
        notes[index].get_or_init(|| note);
        // SAFETY: the jobs cover each source and product once, and a job's blocks with their
        // mirror images do not overlap.
        unsafe { output.store(job, &block.region, &sums) }?;
        spare().push(sums.values);
        Ok(())
    })?;
    warnings.extend(beyond::warnings(&jobs));
    Ok(Table {
        values: output.into_values(),
        shape,
        tails,
        warnings,
        explanation: Explanation::new(notes.into_iter().filter_map(OnceLock::into_inner)),
    })
}

/// The Bessel functions themselves below the block's split, and their waves above it.
fn integrate_block(job: &Job, block: &Block, sums: &mut Sums) -> Result<Note> {
    let spans = block.region.spans(job);
    let needs = Needs::new(job, &spans);
    let mut note = Note::new(job, block, &spans);
    direct::add(job, &needs, &spans, block.recipe.split, sums, &mut note)?;
    for band in &block.recipe.bands {
        rotation::add(job, &needs, &spans, band, sums, &mut note)?;
    }
    Ok(note)
}
