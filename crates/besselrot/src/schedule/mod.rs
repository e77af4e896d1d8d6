//! A schedule: everything about a table but the values of w, on which it then acts linearly.
//!
//! ```text
//! request + profile ──decide──▶ schedule ──run(densities)──▶ table
//!                                  └──────run backwards(weights)──▶ gradient
//! ```
//!
//! Deciding has two steps. The planner cuts the table into blocks and chooses their splits. Then
//! each block's nodes, Bessel values and waves follow from those choices. A part for which this step
//! is not kept takes it again in each run, and is dropped as soon as it has run.

mod block;
mod run;
mod sampler;
mod tasks;

pub(crate) use run::Input;
pub(crate) use sampler::{Admitted, Sampler};

use crate::job::Job;
use crate::planner::{self, Jobs};
use crate::request::Request;
use crate::runtime::Control;
use besselrot_problem::{Result, Tails, Weight};
use block::{Part, Planned, Sides};

/// The most memory in the blocks that a schedule keeps. Beyond about this, reading Bessel values
/// back gains little on finding them.
const MOST_BYTES: usize = 256 << 20;

pub(crate) struct Schedule {
    pub jobs: Vec<Job>,
    /// Indexed [source][product].
    pub tails: Vec<[Tails; 2]>,
    sources: usize,
    /// The dearest first, so that the threads finish together.
    blocks: Vec<Planned>,
    pub bytes: usize,
}

impl Schedule {
    /// Takes the first step for these jobs of so many sources.
    pub fn decide(jobs: Jobs, sources: usize, control: Control<'_>) -> Result<Self> {
        let mut blocks = Vec::new();
        for (index, job) in jobs.jobs.iter().enumerate() {
            let own = planner::blocks(job, control)?.into_iter();
            blocks.extend(own.map(|block| Planned::new(index, block)));
        }
        blocks.sort_by(|a, b| b.cost(Sides::Both).total_cmp(&a.cost(Sides::Both)));
        Ok(Self {
            jobs: jobs.jobs,
            tails: jobs.tails,
            sources,
            blocks,
            bytes: 0,
        })
    }

    /// Takes the second step for as many parts as fit in `most` bytes.
    fn keep_within(&mut self, most: usize, request: &Request, control: Control<'_>) -> Result<()> {
        let (mut room, count) = (most, self.blocks.len() as f64);
        for part in [Part::Nodes, Part::Values, Part::Bands] {
            for (index, block) in self.blocks.iter_mut().enumerate() {
                let poll = || control.report(index as f64 / count);
                // To try every later block as well would take as long as a whole run.
                if !block.keep(part, request, &self.jobs[block.job], &mut room, &poll)? {
                    break;
                }
            }
        }
        self.bytes = most - room;
        Ok(())
    }

    pub fn keep(&mut self, request: &Request, control: Control<'_>) -> Result<()> {
        self.keep_within(MOST_BYTES, request, control)
    }

    /// The blocks that are kept whole, and all of them.
    pub fn kept(&self) -> (usize, usize) {
        (
            self.blocks.iter().filter(|block| block.is_kept()).count(),
            self.blocks.len(),
        )
    }

    /// The weights that it was decided for, indexed [job][source].
    pub fn own_weights(&self) -> Vec<Vec<Weight>> {
        self.jobs.iter().map(|job| job.weights.clone()).collect()
    }

    /// Whether every job has every source, so that their integrals can be added as they are made.
    pub fn is_joint(&self) -> bool {
        self.jobs
            .iter()
            .all(|job| job.sources.len() == self.sources)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Purpose;
    use crate::output::Output;
    use besselrot_problem::{Factor, Grid, Source};
    use std::sync::Arc;

    /// P = e^(−k²) gives f₀₀ = e^(−(a²+b²)/4) sinh(ab/2) / (4 π^1.5 ab).
    #[test]
    fn keeps_within_its_memory_and_is_right_however_little_it_keeps() {
        let grid = Grid::logarithmic(0.1, 300.0, 150).unwrap();
        let request =
            Request::new(&[vec![Factor::new(0, grid.clone()).unwrap(); 2]], 1e-8).unwrap();
        let flat = Source::from_table(&[1e-3, 0.1, 1.0, 10.0], &[1.0; 4]).unwrap();
        let (sources, control) = ([flat.with_smooth(1.0).unwrap()], Control::default());
        let exact = |a: f64, b: f64| {
            let wave = (-0.25 * (a - b).powi(2)).exp() - (-0.25 * (a + b).powi(2)).exp();
            wave / (8.0 * std::f64::consts::PI.powf(1.5) * a * b)
        };
        let (mut most, mut whole) = (MOST_BYTES, Vec::new());
        for _ in 0..5 {
            let jobs = Jobs::new(
                &request,
                &sources,
                (Purpose::Sampler, false),
                &Arc::default(),
                control,
            );
            let mut schedule = Schedule::decide(jobs.unwrap(), 1, control).unwrap();
            schedule.keep_within(most, &request, control).unwrap();
            assert!(schedule.bytes <= most);
            whole.push(schedule.kept().0 == schedule.kept().1);
            let (output, weights) = (
                Output::new(&request, 1, None).unwrap(),
                &schedule.own_weights(),
            );
            let input = Input {
                weights,
                changes: None,
                shares: None,
                tables: &[0],
            };
            schedule.run(&request, &[input], &output, control).unwrap();
            for (index, value) in output.into_values().into_iter().enumerate() {
                let [a, b] = [index / 150, index % 150].map(|i| grid.cell(i).radius());
                assert!((value - exact(a, b)).abs() < 1e-8 * (exact(a, a) * exact(b, b)).sqrt());
            }
            most = schedule.bytes / 2;
        }
        assert_eq!(whole, [true, false, false, false, false]);
    }
}
