//! Runs a schedule's blocks on as many threads as pay, forwards or backwards.

use super::Schedule;
use super::block::{Planned, Sides};
use super::tasks::{Task, tasks};
use crate::explanation::Note;
use crate::job::Job;
use crate::output::{Output, origins};
use crate::quadrature::{Density, Feed};
use crate::request::Request;
use crate::runtime::{Control, Poll, Stage, WAKING, Work};
use besselrot_kernels::Buffer;
use besselrot_problem::{Result, Source, Variation, Weight};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// The most sums that a thread keeps memory for: those of the largest block of one table.
const KEPT_SUMS: usize = 5 << 16;
/// Inputs share a run until their sums would leave the second cache, or until there are so many
/// that reading the schedule no longer counts.
const SHARED_SUMS: usize = 1 << 15;
const MOST_INPUTS: usize = 12;
/// The most tasks of a backward run. Each holds a gradient, and they are added in their order.
const MOST_GRADIENTS: usize = 16;

thread_local! {
    /// Fresh memory for each block would cost a page fault every 512 values.
    static SUMS: Cell<Buffer> = Cell::default();
}

/// One list of sources, like those that the schedule was decided for.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    /// Indexed [job][the job's source].
    pub weights: &'a [Vec<Weight>],
    /// For each source, the change to integrate in place of the source itself.
    pub changes: Option<&'a [Variation]>,
    /// Indexed [source][product], for a joint schedule that adds the sources into one table.
    pub shares: Option<&'a [f64]>,
    /// The output's table for each source.
    pub tables: &'a [usize],
}

/// What a job reads and writes in one run.
struct Load<'a> {
    feed: Feed<'a>,
    /// For each density, its source's place in its list.
    sources: Vec<usize>,
    /// For each of the feed's outputs, where it starts among the values.
    origins: Vec<usize>,
}

impl<'a> Load<'a> {
    fn new(request: &Request, (index, job): (usize, &Job), inputs: &[Input<'a>]) -> Self {
        let (mut densities, mut sources, mut tables, mut shares) = (vec![], vec![], vec![], vec![]);
        for input in inputs {
            for (source, weight) in job.sources.iter().zip(&input.weights[index]) {
                let own = input
                    .shares
                    .map(|all| &all[source * request.products.len()..]);
                if let Some(own) = own {
                    if job.products.iter().all(|product| own[*product] == 0.0) {
                        continue;
                    }
                    shares.extend(job.products.iter().map(|product| own[*product]));
                }
                densities.push(Density {
                    weight,
                    change: input.changes.map(|all| &all[*source]),
                });
                sources.push(*source);
                tables.extend(own.is_none().then(|| input.tables[*source]));
            }
        }
        let shares = inputs[0].shares.map(|_| shares);
        tables.extend(shares.as_ref().map(|_| inputs[0].tables[0]));
        Self {
            origins: origins(request, &tables, &job.products),
            feed: Feed {
                densities,
                products: job.products.len(),
                shares,
            },
            sources,
        }
    }
}

impl Schedule {
    /// Computes and stores every block for each input. Inputs with shares come one at a time.
    pub fn run(
        &self,
        request: &Request,
        inputs: &[Input<'_>],
        output: &Output<'_>,
        control: Control<'_>,
    ) -> Result<Vec<Note>> {
        let values = |block: &Planned| block.block.region.points() * self.jobs[block.job].outputs();
        let together =
            (SHARED_SUMS / self.blocks.iter().map(values).max().unwrap_or(1)).clamp(1, MOST_INPUTS);
        let rounds: Vec<Vec<Load>> = inputs
            .chunks(together)
            .map(|inputs| self.loads(request, inputs))
            .collect();
        let tasks = tasks(&self.blocks, rounds.len());
        let cost = |task: &Task<'_>| task.cost * together.min(inputs.len()) as f64;
        let costs: Vec<f64> = tasks.iter().map(cost).collect();
        let notes: Vec<OnceLock<Note>> = tasks.iter().map(|_| OnceLock::new()).collect();
        let spares = Spares::default();
        // What the first side of a block to finish leaves for the second, by the block's place.
        let halves = Mutex::<BTreeMap<usize, (Buffer, Work)>>::default();
        control.for_each_priced(&costs, &|index, poll| {
            let Task {
                place,
                round,
                planned,
                sides,
                ..
            } = tasks[index];
            let (job, load) = (&self.jobs[planned.job], &rounds[round][planned.job]);
            let places = planned.places(request, job);
            let (layout, feed) = (&places.layout, &load.feed);
            let (mut memory, length) = (spares.take(), feed.outputs() * layout.len());
            let sums = memory.take(length);
            sums.fill(0.0);
            let mut work = planned.run((job, layout), sides, feed, sums, poll)?;
            if sides != Sides::Both {
                let mut halves = locked(&halves);
                let Some((other, other_work)) = halves.remove(&place) else {
                    halves.insert(place, (memory, work));
                    return Ok(());
                };
                drop(halves);
                (sums.iter_mut().zip(other.iter())).for_each(|(sum, side)| *sum += side);
                work.absorb(&other_work);
            }
            // SAFETY: the jobs cover each source and product once, a job's blocks with their mirror
            // images do not overlap, each source has a table of its own, and of a block's two
            // sides only the second stores.
            unsafe { output.store(&places.images, &load.origins, layout, sums) }?;
            work.lap(Stage::Output);
            notes[place].get_or_init(|| Note::new(job, &planned.block, feed.outputs(), work));
            spares.give(memory);
            Ok(())
        })?;
        Ok(notes.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    /// For each of the input's sources, the gradient of Σ `weights` × value in its spline and tails.
    pub fn run_backwards(
        &self,
        request: &Request,
        sources: &[Source],
        input: Input<'_>,
        weights: &[f64],
        control: Control<'_>,
    ) -> Result<Vec<Variation>> {
        let (loads, tasks) = (self.loads(request, &[input]), tasks(&self.blocks, 1));
        let total: f64 = tasks.iter().map(|task| task.cost).sum();
        let lanes = ((total / WAKING) as usize + 2)
            .min(MOST_GRADIENTS)
            .min(tasks.len());
        let (mut lists, mut costs) = (vec![Vec::new(); lanes], vec![0.0f64; lanes]);
        for task in &tasks {
            let least = (0..lanes)
                .min_by(|a, b| costs[*a].total_cmp(&costs[*b]))
                .unwrap_or(0);
            costs[least] += task.cost;
            lists[least].push(task);
        }
        let found: Vec<OnceLock<Vec<Variation>>> = (0..lanes).map(|_| OnceLock::new()).collect();
        let spares = Spares::default();
        let lane = |index: usize, poll: Poll<'_>| {
            let mut gradients: Vec<Variation> = sources.iter().map(Variation::zero).collect();
            let mut memory = spares.take();
            for Task { planned, sides, .. } in &lists[index] {
                let (job, load) = (&self.jobs[planned.job], &loads[planned.job]);
                if load.sources.is_empty() {
                    continue;
                }
                let places = planned.places(request, job);
                let by = memory.take(load.feed.outputs() * places.layout.len());
                places
                    .images
                    .gather(weights, &load.origins, &places.layout, by);
                let empty = || Variation {
                    pieces: Vec::new(),
                    tails: Default::default(),
                };
                let take = |source: &usize| std::mem::replace(&mut gradients[*source], empty());
                let mut own: Vec<Variation> = load.sources.iter().map(take).collect();
                planned.run_backwards(
                    (job, &places.layout),
                    *sides,
                    &load.feed,
                    by,
                    &mut own,
                    poll,
                )?;
                (load.sources.iter().zip(own)).for_each(|(source, own)| gradients[*source] = own);
            }
            spares.give(memory);
            found[index].get_or_init(|| gradients);
            Ok(())
        };
        control.for_each_priced(&costs, &lane)?;
        let sum = found
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .reduce(|mut sums, terms| {
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| add(sum, &term));
                sums
            });
        Ok(sum.unwrap_or_else(|| sources.iter().map(Variation::zero).collect()))
    }

    fn loads<'a>(&self, request: &Request, inputs: &[Input<'a>]) -> Vec<Load<'a>> {
        let jobs = self.jobs.iter().enumerate();
        jobs.map(|job| Load::new(request, job, inputs)).collect()
    }
}

fn add(sum: &mut Variation, term: &Variation) {
    let pieces = sum
        .pieces
        .as_flattened_mut()
        .iter_mut()
        .zip(term.pieces.as_flattened());
    let tails = sum
        .tails
        .as_flattened_mut()
        .iter_mut()
        .zip(term.tails.as_flattened());
    pieces.chain(tails).for_each(|(sum, term)| *sum += term);
}

/// Memory for sums: each thread's own, and for the length of a run any that is too large to keep.
#[derive(Default)]
struct Spares(Mutex<Vec<Buffer>>);

impl Spares {
    fn take(&self) -> Buffer {
        let large = locked(&self.0).pop();
        large.unwrap_or_else(|| SUMS.take())
    }

    fn give(&self, memory: Buffer) {
        match memory.len() <= KEPT_SUMS {
            true => SUMS.set(memory),
            false => locked(&self.0).push(memory),
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
