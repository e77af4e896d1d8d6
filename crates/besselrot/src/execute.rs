//! From sources to a table, or to a gradient: the engine's top functions.

use crate::accuracy::{between, beyond};
use crate::explanation::{Explanation, Route};
use crate::factors::Lookup;
use crate::job::Purpose;
use crate::output::Output;
use crate::planner::Jobs;
use crate::profile::Misfit;
use crate::request::Request;
use crate::runtime::{Control, Stage, Work};
use crate::schedule::{Admitted, Input, Sampler, Schedule};
use crate::table::Table;
use crate::warning::Warning;
use besselrot_problem::{Error, Result, Source, Tails, Variation, Weight};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// The sources whose cover is tested in one task: about as long as it takes to wake a thread.
const TESTED_TOGETHER: usize = 16;

/// All that a plan holds but its shape.
#[derive(Clone)]
pub(crate) struct Engine {
    pub request: Request,
    /// The tables of Bessel functions that its executions have made.
    pub lookup: Arc<Lookup>,
    pub sampler: Option<Arc<Sampler>>,
}

/// A list of sources, with a schedule that covers them.
pub(crate) struct Scheduled<'a> {
    engine: &'a Engine,
    sources: Cow<'a, [Source]>,
    /// None if it is the sampler's.
    own: Option<Schedule>,
    /// Indexed [job][the job's source].
    weights: Vec<Vec<Weight>>,
    /// Indexed [source][product], if the sources' tables are to be added up.
    shares: Option<Cow<'a, [f64]>>,
    warnings: Vec<Warning>,
    explanation: Explanation,
}

impl Engine {
    /// A table for each source: by the sampler's schedule for those that it covers, and by one of
    /// their own for the others. The values go to `place`, if there is one.
    pub fn tabulate(
        &self,
        sources: &[Source],
        place: Option<&mut [f64]>,
        control: Control<'_>,
    ) -> Result<Table> {
        let (request, products) = (&self.request, self.request.products.len());
        let output = Output::new(request, sources.len(), place)?;
        let mut table = Table {
            tails: vec![[Tails::Zero; 2]; sources.len() * products],
            ..Table::empty()
        };
        let (all, mut others): (Vec<usize>, Vec<usize>) =
            ((0..sources.len()).collect(), Vec::new());
        if let Some(sampler) = &self.sampler {
            let mut work = Work::start();
            let (tested, mut inputs) = (self.test(sampler, sources, control)?, Vec::new());
            for (index, outcome) in tested.iter().enumerate() {
                table.warnings.extend(sampler.count(outcome.as_ref().err()));
                table.explanation.record(route(sampler, outcome));
                let Ok(admitted) = outcome else {
                    others.push(index);
                    continue;
                };
                inputs.push(Input {
                    weights: &admitted.weights,
                    changes: None,
                    shares: None,
                    tables: &all[index..],
                });
                admitted.warnings[0]
                    .iter()
                    .cloned()
                    .for_each(|warning| warning.join(&mut table.warnings));
            }
            work.lap(Stage::Source);
            if let Some(schedule) = sampler.schedule().filter(|_| !inputs.is_empty()) {
                table.explanation.add(
                    work.times,
                    schedule.run(request, &inputs, &output, control)?,
                );
                for input in &inputs {
                    table.tails[input.tables[0] * products..][..products]
                        .copy_from_slice(&schedule.tails);
                }
            }
        } else {
            others = all;
        }
        if !others.is_empty() {
            let list: Vec<Source> = others.iter().map(|index| sources[*index].clone()).collect();
            let own = self.decide(list.into(), Purpose::Values, false, control)?;
            let input = Input {
                weights: &own.weights,
                changes: None,
                shares: None,
                tables: &others,
            };
            let notes = own.schedule().run(request, &[input], &output, control)?;
            for (index, tails) in others.iter().zip(own.schedule().tails.chunks(products)) {
                table.tails[index * products..][..products].copy_from_slice(tails);
            }
            own.keep_lookup();
            table.explanation.add(own.explanation.times(), notes);
            own.warnings
                .into_iter()
                .for_each(|warning| warning.join(&mut table.warnings));
        }
        table.values = output.into_values();
        Ok(table)
    }

    /// Whether the sampler covers each source.
    fn test(
        &self,
        sampler: &Sampler,
        sources: &[Source],
        control: Control<'_>,
    ) -> Result<Vec<std::result::Result<Admitted, Misfit>>> {
        let test = |source: &Source| sampler.admit(&self.request, std::slice::from_ref(source));
        if sources.len() <= TESTED_TOGETHER {
            return Ok(sources.iter().map(test).collect());
        }
        let chunks: Vec<_> = sources
            .chunks(TESTED_TOGETHER)
            .map(|chunk| (chunk, OnceLock::new()))
            .collect();
        let waiting = |_| control.report(0.0).is_ok();
        control
            .with_progress(&waiting)
            .for_each(chunks.len(), &|index| {
                let (chunk, found) = &chunks[index];
                found.get_or_init(|| chunk.iter().map(test).collect::<Vec<_>>());
                Ok(())
            })?;
        Ok(chunks
            .into_iter()
            .filter_map(|(_, found)| found.into_inner())
            .flatten()
            .collect())
    }

    /// A schedule for these sources alone. Those to be `summed` share it more widely.
    fn decide<'a>(
        &'a self,
        sources: Cow<'a, [Source]>,
        purpose: Purpose,
        summed: bool,
        control: Control<'_>,
    ) -> Result<Scheduled<'a>> {
        let (mut work, lookup) = (Work::start(), Arc::new(Lookup::default()));
        lookup.copy_from(&self.lookup);
        let mut jobs = Jobs::new(&self.request, &sources, (purpose, summed), &lookup, control)?;
        let mut warnings = std::mem::take(&mut jobs.warnings);
        if purpose == Purpose::Values {
            warnings.extend(between::warnings(&jobs.jobs));
            warnings.extend(beyond::notable(beyond::sizes(&jobs.jobs)));
        }
        work.lap(Stage::Source);
        let (schedule, mut explanation) = (
            Schedule::decide(jobs, sources.len(), control)?,
            Explanation::default(),
        );
        work.lap(Stage::Planning);
        explanation.add(work.times, Vec::new());
        Ok(Scheduled {
            engine: self,
            sources,
            weights: schedule.own_weights(),
            own: Some(schedule),
            shares: None,
            warnings,
            explanation,
        })
    }

    /// The schedule for a list of sources: the sampler's if it covers them, one for each fiducial.
    /// With `shares`, which are indexed [source][product], their tables are added up.
    pub fn schedule<'a>(
        &'a self,
        sources: &'a [Source],
        shares: Option<&'a [f64]>,
        purpose: Purpose,
        control: Control<'_>,
    ) -> Result<Scheduled<'a>> {
        let products = self.request.products.len();
        let (mut warnings, mut explanation) = (Vec::new(), Explanation::default());
        let counts = |source: &usize| {
            shares.is_none_or(|all| {
                all[source * products..][..products]
                    .iter()
                    .any(|share| *share != 0.0)
            })
        };
        if let Some(sampler) = &self.sampler {
            let outcome = sampler.admit(&self.request, sources);
            warnings.extend(
                (purpose == Purpose::Values)
                    .then(|| sampler.count(outcome.as_ref().err()))
                    .flatten(),
            );
            explanation.record(route(sampler, &outcome));
            if let Ok(admitted) = outcome {
                let found = (0..sources.len())
                    .filter(counts)
                    .flat_map(|source| admitted.warnings[source].clone());
                found.for_each(|warning| warning.join(&mut warnings));
                return Ok(Scheduled {
                    engine: self,
                    sources: sources.into(),
                    own: None,
                    weights: admitted.weights,
                    shares: shares.map(Cow::from),
                    warnings,
                    explanation,
                });
            }
        }
        // A source without a share must not warn, but its gradient keeps its place.
        let counted: Vec<usize> = (0..sources.len()).filter(counts).collect();
        let (sources, shares): (Cow<[Source]>, Option<Cow<[f64]>>) = match shares {
            Some(all)
                if purpose == Purpose::Values && (1..sources.len()).contains(&counted.len()) =>
            {
                (
                    counted
                        .iter()
                        .map(|source| sources[*source].clone())
                        .collect(),
                    Some(
                        counted
                            .iter()
                            .flat_map(|source| &all[source * products..][..products])
                            .copied()
                            .collect(),
                    ),
                )
            }
            _ => (sources.into(), shares.map(Cow::from)),
        };
        let mut own = self.decide(sources, purpose, shares.is_some(), control)?;
        explanation.add(own.explanation.times(), Vec::new());
        warnings.append(&mut own.warnings);
        Ok(Scheduled {
            shares,
            warnings,
            explanation,
            ..own
        })
    }
}

impl Scheduled<'_> {
    fn schedule(&self) -> &Schedule {
        let kept = || self.engine.sampler.as_ref()?.schedule();
        self.own
            .as_ref()
            .or_else(kept)
            .expect("only a sampler with a schedule admits sources")
    }

    /// Leaves the tables of Bessel functions in the plan, for its later executions.
    fn keep_lookup(&self) {
        if let Some(job) = self.own.iter().flat_map(|own| &own.jobs).next() {
            self.engine.lookup.copy_from(&job.lookup);
        }
    }

    /// Prepares for many runs.
    pub fn keep(&mut self, control: Control<'_>) -> Result<()> {
        self.own
            .as_mut()
            .map_or(Ok(()), |own| own.keep(&self.engine.request, control))
    }

    /// The shares if the schedule can apply them as it runs, and those left to be applied after.
    fn shares(&self) -> [Option<&[f64]>; 2] {
        let joint = self.schedule().is_joint();
        [joint, !joint].map(|here| self.shares.as_deref().filter(|_| here))
    }

    /// The one table of the sources, or of these changes in them.
    pub fn table(&self, changes: Option<&[Variation]>, control: Control<'_>) -> Result<Table> {
        let (request, [shares, later]) = (&self.engine.request, self.shares());
        let tables: Vec<usize> = (0..later.map_or(1, |_| self.sources.len())).collect();
        let output = Output::new(request, tables.len(), None)?;
        let input = Input {
            weights: &self.weights,
            changes,
            shares,
            tables: &tables,
        };
        let mut explanation = self.explanation.clone();
        explanation.add(
            Default::default(),
            self.schedule().run(request, &[input], &output, control)?,
        );
        self.keep_lookup();
        let mut values = output.into_values();
        if let Some(shares) = later {
            let (parts, each) = (values, request.values() / request.products.len());
            values = vec![0.0; request.values()];
            for (index, (part, share)) in parts.chunks(each).zip(shares).enumerate() {
                let sums = &mut values[index % request.products.len() * each..];
                (sums.iter_mut().zip(part)).for_each(|(sum, value)| *sum += share * value);
            }
        }
        Ok(Table {
            values,
            shape: Vec::new(),
            tails: self.schedule().tails.clone(),
            warnings: self.warnings.clone(),
            explanation,
        })
    }

    /// For each source, the gradient in its P of Σ `weights` × value.
    pub fn gradients(&self, weights: &[f64], control: Control<'_>) -> Result<Vec<Vec<f64>>> {
        let (request, [shares, later]) = (&self.engine.request, self.shares());
        let tables: Vec<usize> = (0..later.map_or(1, |_| self.sources.len())).collect();
        let by_source: Option<Vec<f64>> = later.map(|shares| {
            let parts = weights
                .chunks(weights.len() / request.products.len())
                .cycle()
                .zip(shares);
            parts
                .flat_map(|(part, share)| part.iter().map(move |weight| share * weight))
                .collect()
        });
        let input = Input {
            weights: &self.weights,
            changes: None,
            shares,
            tables: &tables,
        };
        let weights = by_source.as_deref().unwrap_or(weights);
        let found =
            self.schedule()
                .run_backwards(request, &self.sources, input, weights, control)?;
        self.keep_lookup();
        let gradients: Vec<Vec<f64>> = self
            .sources
            .iter()
            .zip(found)
            .map(|(source, found)| source.gradient(found))
            .collect();
        match gradients.iter().flatten().all(|value| value.is_finite()) {
            true => Ok(gradients),
            false if weights.iter().all(|weight| weight.is_finite()) => Err(Error::Tolerance(
                "the gradient overflows a double; rescale the weights, k, P or the radii".into(),
            )),
            false => Err(Error::Invalid("the weights must be finite".into())),
        }
    }
}

fn route(sampler: &Sampler, outcome: &std::result::Result<Admitted, Misfit>) -> Route {
    Route {
        memory: sampler
            .schedule()
            .map(|schedule| (schedule.bytes, schedule.kept())),
        refusal: outcome.as_ref().err().map(|misfit| sampler.cause(misfit)),
    }
}
