//! One lattice, and the wavenumbers that go with it at each multipole of a batch.

use crate::cubic::Place;
use crate::grade::{self, Grade, MOST_NODES};
use crate::kind::{Bessel, Kind};
use crate::lattice::{Lattice, Period};
use crate::mellin;
use crate::request::Request;
use crate::separation::Separation;
use crate::task::Task;
use besselrot_problem::limits::check_memory;
use besselrot_problem::{Error, Result};
use num_complex::Complex64;
use std::collections::BTreeSet;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

/// The most numbers held for one batch, about 2 GB. Only one that cannot be split gets there.
const MOST_NUMBERS: usize = 250_000_000;

/// One task on a level.
#[derive(PartialEq)]
pub(crate) struct Order {
    pub(crate) task: Task,
    pub(crate) ell: u32,
    /// Its wavenumbers, among the level's.
    pub(crate) range: Range<usize>,
    pub(crate) period: usize,
    /// ln χ where its tracers end.
    pub(crate) log_farthest: f64,
}

/// For each Bessel function, its factor on each mode.
pub(crate) type Factors = Vec<Vec<Complex64>>;

/// All of a batch that depends on the values of neither P nor the kernels.
pub(crate) struct Level {
    pub(crate) grade: Grade,
    pub(crate) lattice: Lattice,
    /// Wavenumber i is at ln k = (`first` + i) × step.
    first: i64,
    /// Where each wavenumber lies in the table of P.
    pub(crate) places: Vec<Place>,
    pub(crate) orders: Vec<Order>,
    pub(crate) periods: Vec<Arc<Period>>,
    /// The tracers that the orders need, and their strands.
    pub(crate) tracers: Vec<usize>,
    pub(crate) strands: Vec<usize>,
    /// For every strand, its different kinds of term by rising power of k.
    pub(crate) kinds: Vec<Vec<Kind>>,
    pub(crate) bessels: Vec<Bessel>,
}

impl Level {
    /// The level for these tasks. It shares what periods it can with `like`.
    pub(crate) fn new(
        (request, separation): (Request<'_>, &Separation),
        (grade, tasks): (&Grade, &[Task]),
        like: Option<&Level>,
    ) -> Result<Self> {
        let spans = Vec::from_iter(tasks.iter().map(|task| grade.span(request, task)));
        let (tracers, sizes) = (
            grade::members(tasks),
            BTreeSet::from_iter(spans.iter().map(|span| span.1)),
        );
        check_size(
            (request, separation),
            (&tracers, &sizes),
            request.ell[tasks[0].index],
        )?;
        let first = spans.iter().map(|(span, _)| span.start).min().unwrap_or(0);
        let last = spans.iter().map(|(span, _)| span.end).max().unwrap_or(0);
        let order = |(task, (span, size)): (&Task, &(Range<i64>, usize))| Order {
            ell: request.ell[task.index],
            range: (span.start - first) as usize..(span.end - first) as usize,
            period: sizes.range(..size).count(),
            log_farthest: grade.extent(request, &task.tracers)[1].ln(),
            task: task.clone(),
        };
        let period = |size: &usize| {
            let known = like.and_then(|like| like.periods.iter().find(|p| p.size == *size));
            known
                .cloned()
                .unwrap_or_else(|| Arc::new(Period::new(*size)))
        };
        let kinds = Vec::from_iter(request.strands.iter().map(|strand| {
            let mut kinds = distinct(strand.terms.iter().map(|term| term.kind));
            kinds.sort_by(|a, b| (a.k_power + 0.0).total_cmp(&(b.k_power + 0.0)));
            kinds
        }));
        let strands = Vec::from_iter(tracers.iter().flat_map(|a| request.strands_of(*a)));
        let [nearest, farthest] = grade.extent(request, &tracers);
        Ok(Self {
            grade: grade.clone(),
            lattice: Lattice::new(grade.step, nearest, farthest),
            first,
            places: (first..last)
                .map(|i| request.power.place(i as f64 * grade.step))
                .collect(),
            orders: tasks.iter().zip(&spans).map(order).collect(),
            periods: sizes.iter().map(period).collect(),
            bessels: distinct(
                strands
                    .iter()
                    .flat_map(|s| &kinds[*s])
                    .map(|kind| kind.bessel),
            ),
            tracers,
            strands,
            kinds,
        })
    }

    /// An error unless there is room for the kernels' modes with another separation.
    pub(crate) fn check_room(&self, request: Request<'_>, separation: &Separation) -> Result<()> {
        let sizes = self.periods.iter().map(|period| period.size).collect();
        check_size(
            (request, separation),
            (&self.tracers, &sizes),
            self.orders[0].ell,
        )
    }

    /// Whether a kernel has the same transforms on both.
    pub(crate) fn is_like(&self, other: &Level) -> bool {
        (self.lattice, self.first, &self.orders) == (other.lattice, other.first, &other.orders)
            && self
                .periods
                .iter()
                .map(|p| p.size)
                .eq(other.periods.iter().map(|p| p.size))
            && self.grade.with_jumps == other.grade.with_jumps
    }

    /// The lattice, with the cut of one strand.
    pub(crate) fn lattice_of(&self, strand: usize) -> Lattice {
        let nearest = self.grade.extents[strand][0];
        Lattice {
            nearest,
            ..self.lattice
        }
    }

    pub(crate) fn log_k(&self, wavenumber: usize) -> f64 {
        (self.first + wavenumber as i64) as f64 * self.lattice.step
    }

    /// The number of the wavenumber at this ln k, with its fraction.
    pub(crate) fn position(&self, log_k: f64) -> f64 {
        log_k / self.lattice.step - self.first as f64
    }

    /// The node of an order's period at which its first wavenumber lies.
    pub(crate) fn turn(&self, order: &Order) -> usize {
        let origin = (self.lattice.origin / self.lattice.step).round() as i64;
        let size = self.periods[order.period].size as i64;
        (self.first + origin + order.range.start as i64).rem_euclid(size) as usize
    }

    /// A strand's kinds, in groups with one power of k.
    pub(crate) fn groups(&self, strand: usize) -> impl Iterator<Item = &[Kind]> {
        self.kinds[strand].chunk_by(|a, b| a.k_power == b.k_power)
    }

    pub(crate) fn factors(&self, order: &Order) -> Factors {
        let period = &self.periods[order.period];
        let eta = |mode: usize| 2.0 * PI * mode as f64 / (period.size as f64 * self.lattice.step);
        let plain = Vec::from_iter((0..period.modes()).map(|m| mellin::factor(order.ell, eta(m))));
        let of = |bessel: &Bessel| {
            let factor = |(m, plain): (usize, &Complex64)| bessel.mellin(order.ell, eta(m), *plain);
            plain.iter().enumerate().map(factor).collect()
        };
        self.bessels.iter().map(of).collect()
    }
}

fn check_size(
    (request, separation): (Request<'_>, &Separation),
    (tracers, sizes): (&[usize], &BTreeSet<usize>),
    ell: u32,
) -> Result<()> {
    let numbers: usize = tracers
        .iter()
        .map(|a| grade::numbers(request, separation, *a, sizes))
        .sum();
    let largest = sizes.last().copied().unwrap_or(0);
    let remedy = "loosen tol, smooth P, or write a very narrow kernel as a shell";
    if largest > MOST_NODES || numbers > MOST_NUMBERS {
        return Err(Error::Tolerance(format!(
            "the spectra of tracer number {} at ell = {ell} would need {largest} points or more in \
             ln k; {remedy}",
            tracers[0] + 1
        )));
    }
    check_memory(
        8.0 * numbers as f64,
        "the lattice of the angular spectra",
        remedy,
    )
}

pub(crate) fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut kept, item| {
        if !kept.contains(&item) {
            kept.push(item);
        }
        kept
    })
}

/// The index of an item that is known to be there.
#[inline(always)]
pub(crate) fn position<T: PartialEq>(items: &[T], item: T) -> usize {
    items.iter().take_while(|other| **other != item).count()
}
