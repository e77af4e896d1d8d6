//! A level with kernels and a spectrum on it, and the sums that give its spectra.

use crate::detail::Detail;
use crate::far::Far;
use crate::lattice::Buffers;
use crate::level::{Factors, Level, Order};
use crate::request::Request;
use crate::samples::Samples;
use crate::separation::Separation;
use crate::spreading::Functions;
use crate::transform::{Modes, Transform};
use besselrot_kernels::{Control, Matrix, add_product, vectorize};
use besselrot_problem::Result;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// One strand's kernels on a level.
pub(crate) struct Projection {
    pub(crate) modes: Modes,
    /// By term.
    pub(crate) details: Vec<Detail>,
    /// The largest share of a kernel that the cut near the observer takes away.
    pub(crate) cut_share: f64,
    /// By order, for as many as are kept. None at an order that does not need the strand.
    pub(crate) transforms: Vec<Option<Transform>>,
}

impl Projection {
    pub(crate) fn new(
        (request, separation): (Request<'_>, &Separation),
        (level, far): (&Level, &Far),
        s: usize,
    ) -> Self {
        let (strand, lattice) = (&request.strands[s], level.lattice_of(s));
        let detail = |(t, term)| {
            Detail::new(
                &lattice,
                term,
                &far.of_term(s, t),
                Functions::new(separation, s),
            )
        };
        let shares = strand
            .terms
            .iter()
            .map(|term| term.share_within(lattice.nearest));
        Self {
            modes: level.project((s, strand), |t| strand.terms[t].pieces(), separation),
            details: strand.terms.iter().enumerate().map(detail).collect(),
            cut_share: shares.fold(0.0, f64::max),
            transforms: Vec::new(),
        }
    }
}

/// Something for each of a level's strands.
pub(crate) struct ByStrand<T>(Vec<Option<T>>);

impl<T: Send + Sync> ByStrand<T> {
    pub(crate) fn new(
        level: &Level,
        control: Control<'_>,
        make: impl Fn(usize) -> T + Sync,
    ) -> Result<Self> {
        let made = control.map(level.strands.len(), |i| Ok(make(level.strands[i])))?;
        let mut all = Vec::from_iter(level.kinds.iter().map(|_| None));
        (level.strands.iter().zip(made)).for_each(|(s, made)| all[*s] = Some(made));
        Ok(Self(all))
    }

    pub(crate) fn of(&self, strand: usize) -> &T {
        self.0[strand]
            .as_ref()
            .expect("a level's orders need only its own strands")
    }

    pub(crate) fn of_mut(&mut self, strand: usize) -> &mut T {
        self.0[strand]
            .as_mut()
            .expect("a level's orders need only its own strands")
    }
}

/// A level, with all that one call puts on it.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub(crate) request: Request<'a>,
    pub(crate) separation: &'a Separation,
    pub(crate) level: &'a Level,
    pub(crate) far: &'a Far,
    /// By order, where they are kept.
    pub(crate) factors: &'a [Option<&'a Factors>],
    pub(crate) projections: &'a ByStrand<Arc<Projection>>,
    pub(crate) samples: &'a Samples,
}

/// The work at one order of a stage.
pub(crate) struct Bench<'a> {
    stage: Stage<'a>,
    number: usize,
    pub(crate) order: &'a Order,
    /// Made when first needed.
    tools: Option<(Cow<'a, Factors>, Buffers)>,
}

impl<'a> Stage<'a> {
    pub(crate) fn bench(&self, number: usize) -> Bench<'a> {
        Bench {
            stage: *self,
            number,
            order: &self.level.orders[number],
            tools: None,
        }
    }
}

impl<'a> Bench<'a> {
    pub(crate) fn tools(&mut self) -> ((&Order, &Factors), &mut Buffers) {
        let (level, order) = (self.stage.level, self.order);
        let (factors, buffers) = self.tools.get_or_insert_with(|| {
            let kept = self.stage.factors.get(self.number).copied().flatten();
            let factors = kept.map_or_else(|| Cow::Owned(level.factors(order)), Cow::Borrowed);
            (factors, level.periods[order.period].buffers())
        });
        ((order, factors), buffers)
    }

    /// Each strand that the order needs, with the slot of its tracer.
    pub(crate) fn strands(&self) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        let (request, tracers) = (self.stage.request, &self.order.task.tracers);
        (tracers.iter().enumerate())
            .flat_map(move |(slot, a)| request.strands_of(*a).map(move |s| (s, slot)))
    }

    /// Zeros at the order's wavenumbers, for each slot.
    pub(crate) fn blank(&self) -> Vec<f64> {
        vec![0.0; self.order.task.tracers.len() * self.order.range.len()]
    }

    /// Where one slot lies in those.
    pub(crate) fn row(&self, slot: usize) -> Range<usize> {
        slot * self.order.range.len()..(slot + 1) * self.order.range.len()
    }

    /// The transform of a strand with these modes.
    pub(crate) fn transform_of(&mut self, strand: usize, modes: &Modes) -> Transform {
        let level = self.stage.level;
        let (order, buffers) = self.tools();
        level.transform(order, (strand, modes), buffers)
    }

    /// The transform of one of the stage's strands.
    pub(crate) fn transform(&mut self, strand: usize) -> Cow<'a, Transform> {
        let projection = self.stage.projections.of(strand);
        match projection.transforms.get(self.number) {
            Some(Some(kept)) => Cow::Borrowed(kept),
            _ => Cow::Owned(self.transform_of(strand, &projection.modes)),
        }
    }

    /// Adds Σᵣ Aᵣ Tᵣ to `sum`, where `stations` picks the Aᵣ among the `roots`.
    pub(crate) fn combine(
        &self,
        transform: &Transform,
        (stations, roots): (&[usize], &[Vec<f64>]),
        sum: &mut [f64],
    ) {
        vectorize(
            #[inline(always)]
            || {
                for (row, station) in transform.rows.chunks(sum.len()).zip(stations) {
                    let pairs = row.iter().zip(&roots[*station][self.order.range.start..]);
                    (sum.iter_mut().zip(pairs)).for_each(|(sum, (t, root))| *sum += t * root);
                }
            },
        );
    }

    /// Adds one strand's share of g to `sum`, and returns its transform.
    pub(crate) fn add_strand(&mut self, strand: usize, sum: &mut [f64]) -> Cow<'a, Transform> {
        let (transform, stations) = (
            self.transform(strand),
            &self.stage.separation.bases[strand].stations,
        );
        self.combine(&transform, (stations, &self.stage.samples.roots), sum);
        transform
    }

    /// Adds ∫ density × left_a × right_b d ln k to the matrix, over the wavenumbers that count. The
    /// density is at the level's wavenumbers.
    pub(crate) fn add_products(
        &self,
        density: &[f64],
        (left, right): (&[f64], &[f64]),
        matrix: &mut [f64],
    ) {
        let (range, count) = (&self.order.range, self.order.task.tracers.len());
        let (nodes, weights) = self.stage.samples.counted.within(range);
        let pairs = weights.iter().zip(&density[range.start + nodes.start..]);
        let weights = Vec::from_iter(pairs.map(|(weight, density)| weight * density));
        let mut weighted = Vec::with_capacity(count * nodes.len());
        for row in left.chunks(range.len()) {
            weighted.extend(row[nodes.clone()].iter().zip(&weights).map(|(g, w)| g * w));
        }
        let left = Matrix::new(&weighted, count, nodes.len(), nodes.len());
        let right = Matrix::new(&right[nodes.start..], count, nodes.len(), range.len());
        add_product(matrix, count, left, right.transposed());
    }
}
