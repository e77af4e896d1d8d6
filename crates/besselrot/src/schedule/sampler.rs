//! A schedule kept for every source like a fiducial, and the test of which sources may use it.

use super::Schedule;
use crate::accuracy::{between, beyond::Leans, exposures};
use crate::factors::Lookup;
use crate::fallbacks::Fallbacks;
use crate::job::{Job, Purpose};
use crate::planner::{self, Jobs};
use crate::profile::{Gains, Idle, Misfit};
use crate::request::Request;
use crate::runtime::Control;
use crate::warning::Warning;
use besselrot_problem::{End, Error, Result, Source, Weight};
use std::sync::Arc;

/// A twentieth of the uncertainty between rows that draws a warning. That uncertainty follows the
/// roughness, which a cover lets grow ten times.
const FINE: f64 = 5e-5;

pub(crate) struct Sampler {
    fiducials: Vec<Source>,
    /// Or why sources like the fiducials cannot share one.
    schedule: std::result::Result<Schedule, String>,
    /// For each job that is the first to have its covers.
    idle: Vec<Option<Idle>>,
    /// One for each fiducial.
    doubts: Vec<Doubts>,
    fallbacks: Fallbacks,
    leans: Leans,
    /// What the values of a fiducial with one factor have shown.
    reviewed: Vec<Warning>,
}

/// What a call of its own finds of a fiducial, from which the warnings about like sources follow.
struct Doubts {
    own: Jobs,
    /// Whether its rows are so close that no covered source can draw the warning about spacing.
    is_fine: bool,
}

/// A list of sources that a sampler covers.
pub(crate) struct Admitted {
    /// Indexed [job][the job's source].
    pub weights: Vec<Vec<Weight>>,
    /// For each source.
    gains: Vec<Gains>,
}

impl Sampler {
    pub fn new(
        request: &Request,
        fiducials: &[Source],
        reviewed: Vec<Warning>,
        control: Control<'_>,
    ) -> Result<Self> {
        let lookup = Arc::new(Lookup::default());
        let doubts = |source: &Source| {
            let own = Jobs::new(
                request,
                std::slice::from_ref(source),
                (Purpose::Values, false),
                &lookup,
                control,
            )?;
            Ok(Doubts {
                is_fine: (source.uncertainties().iter())
                    .all(|part| part * f64::from(source.source_power()) < FINE),
                own,
            })
        };
        let doubts: Vec<Doubts> = fiducials.iter().map(doubts).collect::<Result<_>>()?;
        let mut leans = Leans::default();
        for (index, doubts) in doubts.iter().enumerate() {
            leans.add(request, &doubts.own.jobs, index);
        }
        let jobs = Jobs::new(
            request,
            fiducials,
            (Purpose::Sampler, true),
            &lookup,
            control,
        )?;
        let idle = (0..jobs.jobs.len())
            .map(|index| idle(request, &jobs.jobs, index))
            .collect();
        let kept = Schedule::decide(jobs, fiducials.len(), control).and_then(|mut schedule| {
            schedule.keep(request, control)?;
            Ok(schedule)
        });
        let schedule = match kept {
            Err(error @ (Error::Tolerance(_) | Error::Limit(_))) => Err(error.to_string()),
            other => Ok(other?),
        };
        Ok(Self {
            fiducials: fiducials.to_vec(),
            schedule,
            idle,
            doubts,
            fallbacks: Fallbacks::default(),
            leans,
            reviewed,
        })
    }

    pub fn schedule(&self) -> Option<&Schedule> {
        self.schedule.as_ref().ok()
    }

    /// The sources' weights if the schedule covers them, one for each fiducial.
    pub fn admit(
        &self,
        request: &Request,
        sources: &[Source],
    ) -> std::result::Result<Admitted, Misfit> {
        let alike = |(a, b): (&Source, &Source)| {
            planner::are_alike(a, b) && a.source_power() == b.source_power()
        };
        let fits =
            sources.len() == self.fiducials.len() && sources.iter().zip(&self.fiducials).all(alike);
        let jobs = &self.schedule().filter(|_| fits).ok_or(Misfit::Rows)?.jobs;
        let (mut all, mut gains) = (
            Vec::with_capacity(jobs.len()),
            vec![Gains::default(); sources.len()],
        );
        for (job, idle) in jobs.iter().zip(&self.idle) {
            let weigh = |source: &usize| weigh(request, job, &sources[*source]);
            let weights: Vec<Weight> =
                (job.sources.iter().map(weigh)).collect::<std::result::Result<_, _>>()?;
            if let Some(idle) = idle {
                for (index, (cover, weight)) in job.covers.iter().zip(&weights).enumerate() {
                    gains[job.sources[index]] = cover.admit(&job.levels, (idle, index), weight)?;
                }
            }
            all.push(weights);
        }
        Ok(Admitted {
            weights: all,
            gains,
        })
    }

    /// The warnings about sources that were admitted, whose tables may be added up in `shares`.
    pub fn warnings(
        &self,
        (sources, admitted): (&[Source], &Admitted),
        shares: Option<&[f64]>,
    ) -> Vec<Warning> {
        let (beyond, parts) = self.leans.judge(&admitted.gains, shares);
        let each = (self.doubts.iter().zip(sources).zip(parts))
            .flat_map(|((doubts, source), part)| doubts.warnings(source, part));
        let all = each.chain(beyond).chain(self.reviewed.iter().cloned());
        all.collect()
    }

    /// Counts a source that was covered, or was not. It gives the warning once, when too many are not.
    pub fn count(&self, misfit: Option<&Misfit>) -> Option<Warning> {
        let Some(misfit) = misfit else {
            self.fallbacks.covered();
            return None;
        };
        self.fallbacks.missed(|| self.cause(misfit))
    }

    pub fn cause(&self, misfit: &Misfit) -> String {
        match &self.schedule {
            Ok(_) => misfit.to_string(),
            Err(error) => format!("no one schedule can serve sources like the fiducial: {error}"),
        }
    }
}

impl Doubts {
    fn warnings(&self, source: &Source, part: f64) -> Vec<Warning> {
        let mut warnings = self.own.warnings.clone();
        warnings.extend(between::breaks(source, part));
        warnings.extend(
            self.own
                .jobs
                .first()
                .filter(|_| !self.is_fine)
                .and_then(|job| between::estimate(job, 0, source, part).warning()),
        );
        warnings
    }
}

/// The levels that count for nothing in any job with this one's covers, if it is the first of them.
fn idle(request: &Request, jobs: &[Job], index: usize) -> Option<Idle> {
    let shares = |job: &&Job| Arc::ptr_eq(&job.covers, &jobs[index].covers);
    if jobs[..index].iter().any(|job| shares(&job)) {
        return None;
    }
    let worst = jobs
        .iter()
        .filter(shares)
        .map(exposures)
        .reduce(|mut worst, own| {
            let pairs = worst.iter_mut().flatten().zip(own.iter().flatten());
            pairs.for_each(|(worst, own)| *worst = worst.max(*own));
            worst
        })?;
    Some(Idle::new(
        &jobs[index].levels,
        &worst,
        f64::from(request.rise()),
    ))
}

/// The source's weight in this job, if all the products give it the same tails.
fn weigh(request: &Request, job: &Job, source: &Source) -> std::result::Result<Weight, Misfit> {
    let weights =
        planner::weigh(request, &job.root, &job.products, source).map_err(|error| match error {
            Error::Divergent { end, .. } => Misfit::Tail(end),
            _ => Misfit::Rows,
        })?;
    for end in [End::Low, End::High] {
        if weights
            .iter()
            .any(|weight| weight.tail(end).is_some() != weights[0].tail(end).is_some())
        {
            return Err(Misfit::Tail(end));
        }
    }
    weights.into_iter().next().ok_or(Misfit::Rows)
}
