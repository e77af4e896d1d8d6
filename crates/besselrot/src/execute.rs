//! From sources to a table: the engine's top function.

use crate::accuracy::{Needs, beyond};
use crate::explanation::{Explanation, Note};
use crate::factors::Lookup;
use crate::grid::Sums;
use crate::job::Job;
use crate::output::Output;
use crate::planner::{self, Block, Jobs, Recipe};
use crate::request::Request;
use crate::runtime::{Control, Poll, Stage, Times, Work};
use crate::table::Table;
use crate::{direct, rotation};
use besselrot_problem::{Result, Source};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

/// Work that is over sooner than this, in nanoseconds, does not repay waking a thread.
const LEAST_SHARED_COST: f64 = 1e5;

pub(crate) fn execute(
    request: &Request,
    kept: &Lookup,
    sources: &[Source],
    control: Control<'_>,
) -> Result<Table> {
    let (mut times, mut clock) = (Times::default(), Instant::now());
    let output = Output::new(request, sources.len())?;
    let lookup = Arc::new(Lookup::default());
    lookup.copy_from(kept);
    let Jobs {
        jobs,
        tails,
        mut warnings,
    } = Jobs::new(request, sources, &lookup, control)?;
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
    times.lap(Stage::Planning, &mut clock);
    let notes = fill(&output, &tasks(&blocks), control)?;
    kept.copy_from(&lookup);
    Ok(Table {
        values: output.into_values(),
        shape: Vec::new(),
        tails,
        warnings,
        explanation: Explanation::new(times, notes),
    })
}

/// A block, or one of its two parts.
struct Task<'a> {
    job: &'a Job,
    block: &'a Block,
    direct: bool,
    rotated: bool,
    cost: f64,
}

/// A task for each block, the dearest first so that the threads finish together. A block that is
/// most of the work has one for each side of its split.
fn tasks<'a>(blocks: &'a [(&'a Job, Block)]) -> Vec<Task<'a>> {
    let total: f64 = blocks.iter().map(|(_, block)| block.recipe.cost).sum();
    let mut tasks = Vec::new();
    for (job, block) in blocks {
        let Recipe {
            cost,
            direct_cost,
            ref bands,
            ..
        } = block.recipe;
        let task = |direct, rotated, cost| Task {
            job,
            block,
            direct,
            rotated,
            cost,
        };
        match cost > 0.51 * total
            && !bands.is_empty()
            && direct_cost.min(cost - direct_cost) > LEAST_SHARED_COST
        {
            true => tasks.extend([
                task(true, false, direct_cost),
                task(false, true, cost - direct_cost),
            ]),
            false => tasks.push(task(true, true, cost)),
        }
    }
    tasks.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    tasks
}

/// Computes and stores every block, on as many threads as pay.
fn fill(output: &Output, tasks: &[Task<'_>], control: Control<'_>) -> Result<Vec<Note>> {
    let costs: Vec<f64> = tasks.iter().map(|task| task.cost).collect();
    let control = match costs.iter().skip(1).sum::<f64>() < LEAST_SHARED_COST {
        true => control.with_threads(1),
        false => control,
    };
    let notes: Vec<OnceLock<Note>> = tasks.iter().map(|_| OnceLock::new()).collect();
    // Fresh memory for each block would cost a page fault every 512 values.
    let spares: Mutex<Vec<Vec<f64>>> = Mutex::default();
    let spare = || spares.lock().unwrap_or_else(PoisonError::into_inner);
    let first_part: Mutex<Option<(Sums, Work)>> = Mutex::default();
    control.for_each_weighed(&costs, &|mut index, poll| {
        let task @ Task { job, block, .. } = &tasks[index];
        let memory = spare().pop().unwrap_or_default();
        let mut sums = Sums::new(job.outputs(), &block.region, block.recipe.inner, memory);
        let mut work = integrate(task, &mut sums, poll)?;
        if task.direct != task.rotated {
            let mut first = first_part.lock().unwrap_or_else(PoisonError::into_inner);
            let Some((other, other_work)) = first.take() else {
                *first = Some((sums, work));
                return Ok(());
            };
            sums.values
                .iter_mut()
                .zip(other.values)
                .for_each(|(sum, part)| *sum += part);
            work.absorb(&other_work);
            index = tasks
                .iter()
                .position(|task| task.direct != task.rotated)
                .unwrap_or(index);
        }
        // SAFETY: the jobs cover each source and product once, and a job's blocks with their
        // mirror images do not overlap.
        unsafe { output.store(job, &block.region, &sums) }?;
        work.lap(Stage::Output);
        notes[index].get_or_init(|| Note::new(job, block, work));
        spare().push(sums.values);
        Ok(())
    })?;
    Ok(notes.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// The Bessel functions themselves below the block's split, and their waves above it.
fn integrate(task: &Task<'_>, sums: &mut Sums, poll: Poll<'_>) -> Result<Work> {
    let Task { job, block, .. } = task;
    let spans = block.region.spans(&job.axes);
    let mut work = Work::start();
    let needs = Needs::new(job, &spans);
    if task.direct {
        direct::add(
            job,
            &needs,
            &spans,
            (block.recipe.split, block.recipe.node_cost),
            sums,
            &mut work,
            poll,
        )?;
        work.lap(Stage::LowBand);
    }
    for band in block.recipe.bands.iter().filter(|_| task.rotated) {
        poll()?;
        rotation::add(job, &needs, &spans, band, sums, &mut work)?;
    }
    Ok(work)
}
