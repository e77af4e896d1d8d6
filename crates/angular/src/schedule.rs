//! The choices made for one cosmology and kept for others.
//!
//! Each pair of tracers keeps the level on which it settled at each multipole. A call starts there,
//! with its own distances, kernels and P, and is judged on them. It is covered if every pair settles
//! as the fiducial's did. A pair that does not goes on to finer levels.

use crate::ledger::Ledger;
use crate::level::Level;
use crate::refinement::{BATCH, Choices, Course, Refinement};
use crate::request::Request;
use crate::rung::Rung;
use crate::separation::{Reach, Separation};
use crate::strand::Strand;
use besselrot_kernels::Control;
use besselrot_problem::{Error, Result, Source};

/// The choices are made for this part of the tolerance, which leaves room for other cosmologies.
const MARGIN: f64 = 0.25;
/// The share of the tolerance to which √P is matched: where no level is known, and where one is.
pub(crate) const SEPARATION_SHARES: [f64; 2] = [0.03, 0.15];
/// The most bytes of modes, transforms and factors that are kept. The rest are made in each call.
const MOST_KEPT: usize = 400_000_000;

pub(crate) struct Schedule {
    choices: Choices,
    /// The widest step that any pair starts on.
    widest_step: f64,
    /// Functions that serve spectra like the fiducial, and the kernels' transforms with them.
    separation: Separation,
    rungs: Vec<Rung>,
    /// What it was made for: a spectrum, the distances of P, and the kernels.
    source: Source,
    distances: Option<Vec<f64>>,
    strands: Vec<Strand>,
}

impl Schedule {
    pub(crate) fn new(request: Request<'_>, tol: f64, control: Control<'_>) -> Result<Self> {
        let attempt = |tol: f64| {
            let wanted = (Reach::LikeSpectra, SEPARATION_SHARES[0] * tol);
            let separation =
                control.within([0.0; 2], |quiet| Separation::new(request, wanted, quiet))?;
            let course = Course {
                for_plan: true,
                ..Course::new(request, &separation, tol)
            };
            let found = control.within([0.0, 0.8], |control| course.refine(control))?;
            Ok((separation, found))
        };
        let (separation, found) = match attempt(MARGIN * tol) {
            Err(Error::Tolerance(_)) => attempt(tol),
            outcome => outcome,
        }?;
        let levels = found.passes.chunk_by(|a, b| a.depth == b.depth);
        let choices = Choices {
            first_step: found.first_step,
            tol: found.passes[0].grade.tol,
            ways: found.ledgers.iter().map(Ledger::ways).collect(),
            with_jumps: levels.map(|passes| passes[0].grade.with_jumps).collect(),
        };
        let course = Course {
            for_plan: true,
            choices: Some(&choices),
            ..Course::new(request, &separation, tol)
        };
        let passes = control
            .within([0.8, 0.9], |control| course.refine(control))?
            .passes;
        let (mut rungs, mut room) = (Vec::new(), MOST_KEPT);
        for pass in &passes {
            let level = Level::new((request, &separation), (&pass.grade, &pass.tasks), None)?;
            rungs.extend(control.within([0.9; 2], |quiet| {
                Rung::new((request, &separation), level, &mut room, quiet)
            })?);
        }
        control.report(1.0)?;
        Ok(Self {
            choices,
            widest_step: passes[0].grade.step,
            separation,
            rungs,
            source: request.power.sources[0].clone(),
            distances: request.power.epochs.knots().map(<[f64]>::to_vec),
            strands: request.strands.to_vec(),
        })
    }

    /// Whether its levels are fine enough to see the features of this P.
    pub(crate) fn resolves(&self, request: Request<'_>, tol: f64) -> bool {
        self.widest_step <= request.power.widest_step(tol)
    }

    /// Runs `work` on the course for a request that it [`resolves`](Self::resolves).
    pub(crate) fn on_course<T>(
        &self,
        (request, tol): (Request<'_>, f64),
        control: Control<'_>,
        work: impl FnOnce(Course<'_>) -> Result<T>,
    ) -> Result<T> {
        let (error, source) = (SEPARATION_SHARES[1] * tol, request.power.sources[0]);
        let strands = || self.strands.iter().zip(request.strands);
        let form = |s: &Source| (s.tails(), s.smooth());
        // Where all the kernels have moved, functions made for them are fewer than the kept ones.
        let is_near = self.distances.as_deref() == request.power.epochs.knots()
            && (source.k(), form(source)) == (self.source.k(), form(&self.source))
            && strands().any(|(old, new)| old.has_rows_of(new));
        let fresh = control.within([0.0; 2], |quiet| {
            match is_near && self.separation.serves(request, error, quiet)? {
                true => Ok(None),
                false => Separation::new(request, (Reach::Given, error), quiet).map(Some),
            }
        })?;
        work(Course {
            request,
            separation: fresh.as_ref().unwrap_or(&self.separation),
            tol,
            for_plan: true,
            choices: Some(&self.choices),
            rungs: &self.rungs,
            unchanged: strands()
                .map(|(old, new)| fresh.is_none() && old.has_kernels_of(new))
                .collect(),
            budget: BATCH,
        })
    }
}

/// Why a call that took a schedule's course was not covered, if it was not.
pub(crate) fn misfit(request: Request<'_>, found: &Refinement) -> Option<String> {
    let mut ledgers = found.ledgers.iter().zip(request.ell);
    let ([a, b], ell) = ledgers.find_map(|(ledger, ell)| ledger.late().zip(Some(ell)))?;
    Some(format!(
        "tracers number {} and {} need a finer lattice at ell = {ell}",
        a + 1,
        b + 1
    ))
}
