//! The plan that a sampler keeps.

use crate::check::{self, require};
use crate::derivative::{MEMORY, pull, push};
use crate::epochs::Epochs;
use crate::ledger::Ledger;
use crate::power::Power;
use crate::refinement::{BATCH, Course, Refinement};
use crate::request::{Request, Tails};
use crate::schedule::{SEPARATION_SHARES, Schedule, misfit};
use crate::separation::{Reach, Separation};
use crate::spectra::Spectra;
use crate::strand::{Strand, name};
use crate::term::Term;
use crate::variation::Variation;
use besselrot_kernels::Control;
use besselrot_problem::{Error, Result, Source, limits};
use std::fmt;
use std::sync::Arc;

/// The highest multipole of an angular spectrum.
pub const MAX_MULTIPOLE: u32 = 100_000;
/// Beyond the distances of P, a kernel may have this times tol of its peak. P is held there.
const OVERHANG: f64 = 0.01;
/// Distances that differ by this fraction are the same but for rounding in a table.
const SAME_DISTANCE: f64 = 1e-6;

/// What `besselrot_cosmo::AngularPlan` is made of, and documents.
#[derive(Clone)]
pub struct Plan {
    ell: Vec<u32>,
    tracers: Arc<[Vec<Term>]>,
    epochs: Epochs,
    tol: f64,
    schedule: Option<Arc<Schedule>>,
}

/// A change in what an angular plan is given, or a gradient with respect to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AngularChange {
    /// For each spectrum, a number at each of its [`Source::k`].
    pub power: Vec<Vec<f64>>,
    /// For each term, tracer after tracer, a number for each of its values, and then for each of
    /// its transfer's, row after row. Empty for no change.
    pub values: Vec<Vec<f64>>,
}

#[allow(missing_docs)]
impl Plan {
    pub fn new(ell: &[u32], tracers: &[Vec<Term>], chi: Option<&[f64]>, tol: f64) -> Result<Self> {
        limits::check_tol(tol)?;
        require!(!ell.is_empty(), "ell needs at least one multipole");
        if let Some(top) = ell.iter().find(|ell| **ell > MAX_MULTIPOLE) {
            let cause = format!("the multipole {top} is past the limit of {MAX_MULTIPOLE}");
            return Err(Error::Limit(cause));
        }
        require!(!tracers.is_empty(), "at least one tracer is needed");
        let values = limits::count_values([ell.len(), tracers.len(), tracers.len()])?;
        let bytes = (size_of::<f64>() + Ledger::BYTES_PER_VALUE) as f64 * values as f64;
        limits::check_memory(bytes, "the result", "ask for fewer multipoles at a time")?;
        let empty = Self {
            ell: ell.to_vec(),
            tracers: Arc::new([]),
            epochs: Epochs::new(chi)?,
            tol,
            schedule: None,
        };
        empty.holding(tracers)
    }

    /// The same with these tracers, each on as many rows as the tolerance needs.
    fn holding(self, tracers: &[Vec<Term>]) -> Result<Self> {
        let within = |terms: &Vec<Term>| terms.iter().map(|term| term.within(self.tol)).collect();
        let tracers: Arc<[Vec<Term>]> = tracers.iter().map(within).collect::<Result<_>>()?;
        check_tracers(&tracers, &self.epochs, self.tol)?;
        Ok(Self { tracers, ..self })
    }

    pub fn with_fiducial(self, power: &[Source], control: Control<'_>) -> Result<Self> {
        let schedule = self.with_request(power, |all| Schedule::new(all, self.tol, control))?;
        let schedule = Some(Arc::new(schedule));
        Ok(Self { schedule, ..self })
    }

    pub fn with_values(&self, values: &[impl AsRef<[f64]>]) -> Result<Self> {
        let refit = |term: &Term, values: &[f64]| {
            let (own, transfer) = term.split(values)?;
            match term.transfer() {
                Some(rows) => (term.with_values(own)?)
                    .with_transfer(&Vec::from_iter(transfer.chunks(rows[0].len()))),
                None => term.with_values(own),
            }
        };
        self.clone().holding(&self.map_terms(values, refit)?)
    }

    pub fn moved(&self, tracers: &[Vec<Term>], chi: Option<&[f64]>) -> Result<Self> {
        require!(
            tracers.len() == self.tracers.len(),
            "there are {} tracers, but the plan has {}",
            tracers.len(),
            self.tracers.len()
        );
        for (a, (old, new)) in self.tracers.iter().zip(tracers).enumerate() {
            require!(
                old.len() == new.len(),
                "tracer number {} has {} terms, but the plan's has {}",
                a + 1,
                new.len(),
                old.len()
            );
            let form = |term: &Term| {
                (
                    term.kind,
                    term.spline().is_some(),
                    term.transfer().is_some(),
                )
            };
            for (t, (old, new)) in old.iter().zip(new).enumerate() {
                require!(
                    form(old) == form(new),
                    "{} is of another kind than the plan's: it must have the same derivative, spin, \
                     convergence and k-power, and be a shell or have a transfer only if that does",
                    name(a, t)
                );
            }
        }
        require!(
            chi.is_none() || self.epochs.knots().is_some(),
            "the plan is for a single P(k), which has no distances; give chi when the plan is made"
        );
        let epochs = chi.map_or_else(|| Ok(self.epochs.clone()), |_| Epochs::new(chi))?;
        Self {
            epochs,
            ..self.clone()
        }
        .holding(tracers)
    }

    pub fn shape(&self) -> [usize; 3] {
        [self.ell.len(), self.tracers.len(), self.tracers.len()]
    }

    pub fn tracers(&self) -> &[Vec<Term>] {
        &self.tracers
    }

    pub fn execute(&self, power: &[Source], control: Control<'_>) -> Result<Spectra> {
        self.refine(power, BATCH, control, |course, found| {
            Ok(Spectra::new(
                course.request,
                found,
                self.misfit(course, found),
            ))
        })
    }

    fn misfit(&self, course: &Course<'_>, found: &Refinement) -> Option<String> {
        match course.choices {
            Some(_) => misfit(course.request, found),
            None => (self.schedule.as_ref()).map(|_| "P has narrower features in k".into()),
        }
    }

    pub fn covers(&self, power: &[Source], control: Control<'_>) -> Result<bool> {
        if self.schedule.is_none() {
            return self.with_request(power, |_| Ok(false));
        }
        let fits =
            |course: &Course<'_>, found: &Refinement| Ok(self.misfit(course, found).is_none());
        match self.refine(power, BATCH, control, fits) {
            Err(Error::Tolerance(_)) => Ok(false),
            outcome => outcome,
        }
    }

    pub fn jvp(
        &self,
        power: &[Source],
        change: &AngularChange,
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        let vary = |term: &Term, change: &[f64]| {
            let (own, transfer) = term.split(change)?;
            require!(
                transfer.iter().all(|dt| dt.is_finite()),
                "the change in a transfer must be finite"
            );
            Ok((term.vary(own)?, transfer.to_vec()))
        };
        let terms = (!change.values.is_empty()).then(|| self.map_terms(&change.values, vary));
        let terms = terms.transpose()?.map(|terms| terms.concat());
        let values = self.refine(power, BATCH / MEMORY, control, |course, found| {
            let Request { power, strands, .. } = course.request;
            let mut variation = Variation::blank(course.request, false);
            variation.power = power.vary(&change.power)?;
            if let Some(terms) = &terms {
                let pieces =
                    |strand: &Strand| strand.numbers.iter().map(|n| terms[*n].0.clone()).collect();
                variation.terms = Some(strands.iter().map(pieces).collect());
                for (s, transfer) in power.transfers.iter().enumerate() {
                    if let Some(transfer) = transfer {
                        variation.transfers[s] = transfer.vary(&terms[strands[s].numbers[0]].1)?;
                    }
                }
            }
            control.within([1.0; 2], |quiet| push((course, found), &variation, quiet))
        })?;
        check::finite(&values).and(Ok(values))
    }

    pub fn vjp(
        &self,
        power: &[Source],
        weights: &[f64],
        with_values: bool,
        control: Control<'_>,
    ) -> Result<AngularChange> {
        let count: usize = self.shape().iter().product();
        require!(
            weights.len() == count,
            "there are {} weights for {count} values",
            weights.len()
        );
        require!(
            weights.iter().all(|weight| weight.is_finite()),
            "the weights must be finite"
        );
        let gradient = self.refine(power, BATCH / MEMORY, control, |course, found| {
            let Request { power, strands, .. } = course.request;
            let found = control.within([1.0; 2], |quiet| {
                pull((course, found), (weights, with_values), quiet)
            })?;
            let mut values = Vec::new();
            for (s, (strand, weights)) in
                strands.iter().zip(found.terms.iter().flatten()).enumerate()
            {
                for ((term, number), weights) in
                    strand.terms.iter().zip(&strand.numbers).zip(weights)
                {
                    let transfer = power.transfers[s]
                        .as_ref()
                        .map(|t| t.gradient(&found.transfers[s]));
                    values.push((
                        *number,
                        [term.gradient(weights), transfer.unwrap_or_default()].concat(),
                    ));
                }
            }
            values.sort_by_key(|(number, _)| *number);
            Ok(AngularChange {
                power: power.gradient(&found.power),
                values: values.into_iter().map(|(_, row)| row).collect(),
            })
        })?;
        (gradient.power.iter().chain(&gradient.values)).try_for_each(|row| check::finite(row))?;
        Ok(gradient)
    }

    fn with_request<T>(
        &self,
        power: &[Source],
        work: impl FnOnce(Request<'_>) -> Result<T>,
    ) -> Result<T> {
        let strands = &Strand::all(&self.tracers);
        let power = &Power::new(power, &self.epochs, strands)?;
        require!(
            !(self.tracers.iter().flatten().any(|term| term.has_growth) && power.grows()),
            "the kernels hold the background's growth factor, and P(k, chi) holds the growth too; \
             leave out `growth`, or give a single P(k)"
        );
        let request = Request {
            ell: &self.ell,
            tracers: &self.tracers,
            strands,
            power,
        };
        Tails::all(request).and_then(|_| work(request))
    }

    /// Finds the spectra, from the fiducial's choices if they can serve, and hands them to `work`.
    fn refine<T>(
        &self,
        power: &[Source],
        budget: usize,
        control: Control<'_>,
        work: impl FnOnce(&Course<'_>, &Refinement) -> Result<T>,
    ) -> Result<T> {
        let follow = |course: Course<'_>| {
            let course = Course { budget, ..course };
            work(&course, &course.refine(control)?)
        };
        self.with_request(power, |request| {
            match self
                .schedule
                .as_ref()
                .filter(|s| s.resolves(request, self.tol))
            {
                Some(schedule) => schedule.on_course((request, self.tol), control, follow),
                None => {
                    let wanted = (Reach::Given, SEPARATION_SHARES[0] * self.tol);
                    let separation = control
                        .within([0.0; 2], |quiet| Separation::new(request, wanted, quiet))?;
                    follow(Course::new(request, &separation, self.tol))
                }
            }
        })
    }

    /// `work` on each term with its row, in the shape of the tracers.
    fn map_terms<T>(
        &self,
        rows: &[impl AsRef<[f64]>],
        work: impl Fn(&Term, &[f64]) -> Result<T>,
    ) -> Result<Vec<Vec<T>>> {
        let count = self.tracers.iter().flatten().count();
        require!(
            rows.len() == count,
            "there are values for {} terms, but the tracers have {count}",
            rows.len()
        );
        let mut rows = rows.iter();
        let tracer = |(a, terms): (usize, &Vec<Term>)| {
            let results = terms
                .iter()
                .zip(&mut rows)
                .map(|(term, row)| work(term, row.as_ref()));
            let named = |(t, result): (usize, Result<T>)| {
                result.map_err(|cause| Error::Invalid(format!("{}: {cause}", name(a, t))))
            };
            results.enumerate().map(named).collect()
        };
        self.tracers.iter().enumerate().map(tracer).collect()
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Plan")
            .field("shape", &self.shape())
            .field("tol", &self.tol))
        .finish_non_exhaustive()
    }
}

/// Every tracer has a term, and P is known wherever a kernel has weight.
fn check_tracers(tracers: &[Vec<Term>], epochs: &Epochs, tol: f64) -> Result<()> {
    for (a, terms) in tracers.iter().enumerate() {
        require!(!terms.is_empty(), "tracer number {} has no terms", a + 1);
        let Some(&[first, .., last]) = epochs.knots() else {
            continue;
        };
        let known = first - SAME_DISTANCE * last..=last + SAME_DISTANCE * last;
        for (t, term) in terms.iter().enumerate() {
            let (knots, least) = (term.knots(), OVERHANG * tol * term.peak());
            let weighty = knots
                .windows(2)
                .zip(term.sizes())
                .filter(|(_, size)| *size > least);
            let shell = term.spline().is_none().then_some(knots);
            let mut needed = weighty.map(|(ends, _)| ends).chain(shell).flatten();
            if let Some(chi) = needed.find(|chi| !known.contains(*chi)) {
                return Err(Error::Invalid(format!(
                    "{} has weight at chi = {chi}, but P(k, chi) is given only from {first} to \
                     {last}; extend P, or end the kernel there",
                    name(a, t)
                )));
            }
        }
    }
    Ok(())
}
