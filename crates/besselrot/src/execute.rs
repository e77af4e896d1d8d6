//! From sources to a table, or to a gradient: the engine's top functions.

use crate::accuracy::{between, beyond::Leans};
use crate::explanation::{Note, Route};
use crate::factors::Lookup;
use crate::job::Purpose;
use crate::output::Output;
use crate::planner::Jobs;
use crate::profile::{Gains, Misfit};
use crate::request::Request;
use crate::review::{Review, review};
use crate::runtime::{Control, Stage, Work};
use crate::schedule::{Admitted, Input, Sampler, Schedule};
use crate::table::Table;
use besselrot_problem::{Error, Result, Source, Tails, Variation, Weight, limits};
use std::borrow::Cow;
use std::sync::Arc;

/// The sources whose cover is tested in one task: about as long as it takes to wake a thread.
const TESTED_TOGETHER: usize = 16;
/// At a looser tolerance, a single row's derivative on a schedule of its own can be out by over 1%.
const LOOSEST_FOR_DERIVATIVES: f64 = 1e-4;

/// All that a plan holds but its shape.
#[derive(Clone)]
pub(crate) struct Engine {
    pub request: Request,
    /// The tables of Bessel functions that its executions have made.
    pub lookup: Arc<Lookup>,
    pub sampler: Option<Arc<Sampler>>,
}

/// Sources, with a schedule that covers them.
pub(crate) struct Scheduled<'a> {
    engine: &'a Engine,
    sources: Vec<Source>,
    /// Where each is among the caller's.
    places: Vec<usize>,
    /// None if it is the sampler's.
    own: Option<Schedule>,
    /// For each list of sources that it runs, indexed [job][the job's source].
    weights: Vec<Vec<Vec<Weight>>>,
    /// Indexed [source][product], if the sources' tables are to be added up.
    shares: Option<Vec<f64>>,
}

impl Engine {
    /// A table for each source. The values go to `place`, if there is one.
    pub fn tabulate(
        &self,
        sources: &[Source],
        mut place: Option<&mut [f64]>,
        control: Control<'_>,
    ) -> Result<Table> {
        let (request, products) = (&self.request, self.request.products.len());
        let output = Output::new(request, sources.len(), place.as_deref_mut())?;
        let (parts, mut table) = self.schedules(sources, None, Purpose::Values, control)?;
        table.tails = vec![[Tails::Zero; 2]; sources.len() * products];
        for part in &parts {
            let notes = part.run(&part.places, None, None, &output, control)?;
            table.explanation.add(Default::default(), notes);
            let tails = part.schedule().tails.chunks(products).cycle();
            for (index, tails) in part.places.iter().zip(tails) {
                table.tails[index * products..][..products].copy_from_slice(tails);
            }
        }
        table.values = output.into_values();
        if let Some(part) = parts.iter().find(|part| part.own.is_some()) {
            let found = part.review(place.unwrap_or(&mut table.values), control)?;
            table.warn(found.warnings);
        }
        Ok(table)
    }

    /// The schedule of one source, or of a sum, and a table that lacks only its values.
    pub fn schedule(
        &self,
        sources: &[Source],
        shares: Option<&[f64]>,
        purpose: Purpose,
        control: Control<'_>,
    ) -> Result<(Scheduled<'_>, Table)> {
        let (mut parts, table) = self.schedules(sources, shares, purpose, control)?;
        Ok((parts.swap_remove(0), table))
    }

    /// What the values of one source show. Only those of one factor are looked at.
    pub fn review(&self, sources: &[Source], control: Control<'_>) -> Result<Review> {
        if self.request.axes.len() > 1 || sources.len() > 1 {
            return Ok(Review::new(&self.request));
        }
        let engine = self.with_request(self.request.clone());
        let (own, table) = engine.schedule(sources, None, Purpose::Values, control)?;
        own.review(&mut own.fill(table, None, control)?.values, control)
    }

    /// The same plan without its sampler, for another request.
    pub fn with_request(&self, request: Request) -> Self {
        Self {
            request,
            lookup: self.lookup.clone(),
            sampler: None,
        }
    }

    /// The sampler's schedule for the sources that it covers, and a new one for the others. Those to
    /// be added up in `shares`, indexed [source][product], are covered together or not at all.
    /// The table has what a user should know so far.
    fn schedules(
        &self,
        sources: &[Source],
        shares: Option<&[f64]>,
        purpose: Purpose,
        control: Control<'_>,
    ) -> Result<(Vec<Scheduled<'_>>, Table)> {
        let (mut table, mut work) = (Table::empty(), Work::start());
        let (mut covered, mut weights, mut others) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(sampler) = &self.sampler {
            let length = shares.map_or(1, |_| sources.len());
            let outcomes = self.test(sampler, sources.chunks(length).collect(), control)?;
            for (first, outcome) in (0..).step_by(length).zip(outcomes) {
                let list = first..first + length;
                table.explanation.record(route(sampler, &outcome));
                if purpose == Purpose::Values {
                    table.warn(sampler.count(outcome.as_ref().err()));
                }
                let Ok(admitted) = outcome else {
                    others.extend(list);
                    continue;
                };
                if purpose == Purpose::Values {
                    table.warn(sampler.warnings((&sources[list.clone()], &admitted), shares));
                }
                covered.extend(list);
                weights.push(admitted.weights);
            }
            work.lap(Stage::Source);
            table.explanation.add(work.times, Vec::new());
        } else {
            others.extend(0..sources.len());
        }
        // A source without a share need not be integrated, but its gradient keeps its place.
        let share = |source: &usize| {
            let products = self.request.products.len();
            shares.map_or(&[][..], |all| &all[source * products..][..products])
        };
        let counts = |source: &usize| share(source).iter().any(|share| *share != 0.0);
        if purpose == Purpose::Values && others.iter().any(counts) {
            others.retain(counts);
        }
        let part = |places: Vec<usize>, weights| Scheduled {
            engine: self,
            sources: places.iter().map(|at| sources[*at].clone()).collect(),
            shares: shares.map(|_| places.iter().flat_map(share).copied().collect()),
            places,
            own: None,
            weights,
        };
        let mut parts = Vec::from_iter((!covered.is_empty()).then(|| part(covered, weights)));
        if !others.is_empty() {
            parts.push(part(others, Vec::new()).decide(purpose, &mut table, control)?);
        }
        Ok((parts, table))
    }

    /// Whether the sampler covers each list of sources.
    fn test(
        &self,
        sampler: &Sampler,
        lists: Vec<&[Source]>,
        control: Control<'_>,
    ) -> Result<Vec<std::result::Result<Admitted, Misfit>>> {
        let test = |list: &&[Source]| sampler.admit(&self.request, list);
        if lists.len() <= TESTED_TOGETHER {
            return Ok(lists.iter().map(test).collect());
        }
        let chunks = Vec::from_iter(lists.chunks(TESTED_TOGETHER));
        let found = control.within([0.0; 2], |control| {
            control.map(chunks.len(), |index| {
                Ok(Vec::from_iter(chunks[index].iter().map(test)))
            })
        })?;
        Ok(found.into_iter().flatten().collect())
    }
}

impl Scheduled<'_> {
    /// The same with a schedule for its sources alone. What that shows goes to the `table`.
    fn decide(mut self, purpose: Purpose, table: &mut Table, control: Control<'_>) -> Result<Self> {
        let (mut work, lookup) = (Work::start(), Arc::new(Lookup::default()));
        let (sources, shares) = (&self.sources, self.shares.as_deref());
        lookup.copy_from(&self.engine.lookup);
        let mut request = Cow::Borrowed(&self.engine.request);
        // Only a positive k-power is likely to need the values that this costs.
        let is_steep = |k_power: &f64| sources[0].k_power() + k_power > 0.0;
        if purpose == Purpose::Derivatives
            && !request.is_tol_given
            && request.k_powers.iter().any(is_steep)
        {
            let needed = self.engine.review(sources, control)?.tol;
            request.to_mut().tol = needed.max(limits::MIN_TOL);
        }
        if purpose == Purpose::Derivatives && request.tol > LOOSEST_FOR_DERIVATIVES {
            request.to_mut().tol = LOOSEST_FOR_DERIVATIVES;
        }
        let mut jobs = Jobs::new(
            &request,
            sources,
            (purpose, shares.is_some()),
            &lookup,
            control,
        )?;
        if purpose == Purpose::Values {
            let mut leans = Leans::default();
            leans.add(&request, &jobs.jobs, 0);
            let (beyond, parts) = leans.judge(&vec![Gains::default(); sources.len()], shares);
            table.warn(std::mem::take(&mut jobs.warnings));
            table.warn(between::warnings(&jobs.jobs, &parts));
            table.warn(beyond);
        }
        work.lap(Stage::Source);
        let schedule = Schedule::decide(jobs, sources.len(), control)?;
        work.lap(Stage::Planning);
        table.explanation.add(work.times, Vec::new());
        self.weights = vec![schedule.own_weights()];
        self.own = Some(schedule);
        Ok(self)
    }

    fn schedule(&self) -> &Schedule {
        let kept = || self.engine.sampler.as_ref()?.schedule();
        self.own
            .as_ref()
            .or_else(kept)
            .expect("only a sampler with a schedule admits sources")
    }

    /// Integrates each source, or these changes in them, into its one of the output's `tables`.
    fn run(
        &self,
        tables: &[usize],
        changes: Option<&[Variation]>,
        shares: Option<&[f64]>,
        output: &Output<'_>,
        control: Control<'_>,
    ) -> Result<Vec<Note>> {
        let lists = tables.chunks(tables.len() / self.weights.len());
        let inputs = (self.weights.iter().zip(lists)).map(|(weights, tables)| Input {
            weights,
            changes,
            shares,
            tables,
        });
        let inputs: Vec<Input> = inputs.collect();
        let notes = (self.schedule()).run(&self.engine.request, &inputs, output, control)?;
        self.keep_lookup();
        Ok(notes)
    }

    /// Leaves the tables of Bessel functions in the plan, for its later executions.
    fn keep_lookup(&self) {
        if let Some(job) = self.own.iter().flat_map(|own| &own.jobs).next() {
            self.engine.lookup.copy_from(&job.lookup);
        }
    }

    /// Reviews its sources' tables, which are among these `values`.
    fn review(&self, values: &mut [f64], control: Control<'_>) -> Result<Review> {
        let again = |request: &Request, source: usize| {
            let engine = self.engine.with_request(request.clone());
            control.within([1.0; 2], |control| {
                let sources = &self.sources[source..=source];
                let (own, table) = engine.schedule(sources, None, Purpose::Values, control)?;
                Ok(own.fill(table, None, control)?.values)
            })
        };
        let jobs = &self.schedule().jobs;
        review(&self.engine.request, jobs, (values, &self.places), &again)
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

    /// The `table` with the values of its one source or its sum, or of these changes in them.
    pub fn fill(
        &self,
        mut table: Table,
        changes: Option<&[Variation]>,
        control: Control<'_>,
    ) -> Result<Table> {
        let (request, [shares, later]) = (&self.engine.request, self.shares());
        let tables: Vec<usize> = (0..later.map_or(1, |_| self.sources.len())).collect();
        let output = Output::new(request, tables.len(), None)?;
        let notes = self.run(&tables, changes, shares, &output, control)?;
        table.explanation.add(Default::default(), notes);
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
            tails: self.schedule().tails.clone(),
            ..table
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
            weights: &self.weights[0],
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
