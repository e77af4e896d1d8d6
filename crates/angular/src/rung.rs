//! What a plan keeps of one batch of one level.

use crate::far::Far;
use crate::level::{Factors, Level, Order};
use crate::request::Request;
use crate::separation::Separation;
use crate::stage::{ByStrand, Projection};
use crate::task::Task;
use besselrot_kernels::Control;
use besselrot_problem::Result;
use besselrot_problem::limits::check_memory;
use std::sync::Arc;

/// A level with the plan's own kernels on it.
pub(crate) struct Rung {
    pub(crate) level: Level,
    /// For as many orders as are kept.
    factors: Vec<Factors>,
    pub(crate) projections: ByStrand<Arc<Projection>>,
}

impl Rung {
    /// With the transforms and factors of as many orders as fit in `room` bytes, which it lowers.
    /// None if the modes alone do not.
    pub(crate) fn new(
        (request, separation): (Request<'_>, &Separation),
        level: Level,
        room: &mut usize,
        control: Control<'_>,
    ) -> Result<Option<Self>> {
        let mut fits = |numbers: usize| {
            let fits = 8 * numbers <= *room && check_memory(16.0 * numbers as f64, "", "").is_ok();
            *room -= 8 * numbers * usize::from(fits);
            fits
        };
        let rank = |s: usize| separation.bases[s].stations.len();
        let rows: usize = level
            .strands
            .iter()
            .map(|s| level.kinds[*s].len() * rank(*s))
            .sum();
        if !fits(
            rows * level
                .periods
                .iter()
                .map(|period| period.size)
                .sum::<usize>(),
        ) {
            return Ok(None);
        }
        let fitting = level.orders.iter().take_while(|order| {
            let strands = order
                .task
                .tracers
                .iter()
                .flat_map(|a| request.strands_of(*a));
            let factors = level.bessels.len() * level.periods[order.period].size;
            fits(strands.map(rank).sum::<usize>() * order.range.len() + factors)
        });
        let factors = control.map(fitting.count(), |number| {
            Ok(level.factors(&level.orders[number]))
        })?;
        let far = Far::new(
            (request, &level.tracers),
            (&level.lattice, level.grade.with_jumps),
            level.grade.tol,
        );
        let projections = ByStrand::new(&level, control, |s| {
            let mut projection = Projection::new((request, separation), (&level, &far), s);
            let transform = |(order, factors): (&Order, &Factors)| {
                order
                    .task
                    .tracers
                    .binary_search(&request.strands[s].tracer)
                    .ok()?;
                let buffers = &mut level.periods[order.period].buffers();
                Some(level.transform((order, factors), (s, &projection.modes), buffers))
            };
            projection.transforms = level.orders.iter().zip(&factors).map(transform).collect();
            Arc::new(projection)
        })?;
        Ok(Some(Self {
            level,
            factors,
            projections,
        }))
    }

    /// Whether it was made for this step and these tasks.
    pub(crate) fn is_for(&self, step: f64, tasks: &[Task]) -> bool {
        self.level.lattice.step == step
            && self.level.orders.iter().map(|order| &order.task).eq(tasks)
    }

    /// For each order of a level with the same tasks, the factors if they serve it.
    pub(crate) fn factors_for(&self, level: &Level) -> Vec<Option<&Factors>> {
        let size = |level: &Level, number: usize| level.periods[level.orders[number].period].size;
        let serving = |(number, factors)| {
            (size(level, number) == size(&self.level, number)).then_some(factors)
        };
        self.factors.iter().enumerate().map(serving).collect()
    }
}
