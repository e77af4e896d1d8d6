//! Decides a band's passes: the factors' waves, their frequencies, and the transforms there.

use super::band::Band;
use super::fold::{self, Fold};
use super::pass::Pass;
use super::terms::Terms;
use super::transform::Transform;
use crate::accuracy::{Needs, budget};
use crate::factors::{FactorSet, WaveSet, wave_sets};
use crate::grid::{AllowedShift, Frequencies, Layout, Radii, Span, advance};
use crate::job::Job;
use crate::quadrature::Lagrange;
use crate::runtime::{Stage, Work};
use besselrot_problem::Result;
use std::sync::Arc;

/// The values of transforms held at once off a lattice, which stay in the second cache.
const HELD_VALUES: usize = 1 << 15;
/// In the high tail, radii that cancel but for rounding count as cancelling, so moving their
/// frequency to 0 is no error. Still it is not moved by more than this part of tol × the least length,
/// nor if its wave turns by more than the second within the table.
const CANCELLING: f64 = 0.25;
const STILL_PHASE: f64 = 1e-3;
/// The operations in one envelope, and in each step of its recurrence.
const ENVELOPE_OPERATIONS: [f64; 2] = [10.0, 6.0];

/// Takes each pass as it is decided, to run it or to keep it.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Pass, &mut Work) -> Result<()>;

/// Gives `sink` the passes whose sum is the integral over the band.
pub(crate) fn decide(
    job: &Job,
    needs: &Needs,
    spans: &[Span],
    layout: &Layout,
    band: &Band,
    work: &mut Work,
    sink: Sink<'_>,
) -> Result<()> {
    let lagrange = Lagrange::new(band.lo / band.hi, 1.0, band.nodes);
    let fastest = spans.iter().map(|span| span.hi).sum();
    let mut transform = Transform::new(job, needs, band, &lagrange, fastest);
    let assembly = Assembly {
        job,
        spans,
        band,
        layout,
        nodes: &lagrange.nodes,
        allowed_shift: allowed_shift(job, needs, spans, band),
    };
    if fold::applies(job, needs, spans, band) {
        let radii = |axis: &usize| -> Vec<f64> {
            let cells = layout.ranges[*axis].clone();
            cells
                .map(|cell| job.axes[*axis].cell(cell).radius())
                .collect()
        };
        let (inner, outer): (_, Vec<_>) = (
            radii(&layout.inner),
            layout.outer.iter().map(radii).collect(),
        );
        let radii = Radii::new(
            &inner,
            outer.iter().map(|radii| &radii[..]).collect(),
            assembly.allowed_shift,
        );
        if let Some(lattice) = radii.lattice(&layout.row_cells, layout.rows) {
            let terms = assembly.folded(&radii.signs, &lattice, work);
            work.lap(Stage::Assembly);
            let readings = transform.at(&lattice, 1.0)?;
            let (rows, envelope_nodes) = (0..layout.rows, band.nodes);
            return sink(
                Pass {
                    rows,
                    frequencies: lattice,
                    readings,
                    terms,
                    envelope_nodes,
                },
                work,
            );
        }
    }
    assembly.whole(&mut transform, work, sink)
}

struct Assembly<'a> {
    job: &'a Job,
    spans: &'a [Span],
    band: &'a Band,
    layout: &'a Layout,
    nodes: &'a [f64],
    allowed_shift: AllowedShift,
}

impl Assembly<'_> {
    /// The wave sets of each axis. Equal factors share those of the first.
    fn waves(
        &self,
        factor_sets: &[FactorSet],
        nodes: &[f64],
        work: &mut Work,
    ) -> Vec<Vec<Arc<WaveSet>>> {
        let mut all: Vec<Vec<Arc<WaveSet>>> = Vec::new();
        for (axis, holder) in self
            .job
            .holders(&self.layout.ranges, factor_sets)
            .into_iter()
            .enumerate()
        {
            let own = all.get(holder).cloned().unwrap_or_else(|| {
                let (factor_set, cells) = (
                    &factor_sets[axis],
                    self.job.axes[axis].cells(&self.layout.ranges[axis]),
                );
                work.operations += (cells.len() * nodes.len()) as f64
                    * (ENVELOPE_OPERATIONS[0] + ENVELOPE_OPERATIONS[1] * factor_set.steps());
                let wave_sets = wave_sets(
                    factor_set,
                    (&cells, &self.spans[axis]),
                    (self.band.lo, self.band.hi),
                    nodes,
                );
                wave_sets.into_iter().map(Arc::new).collect()
            });
            all.push(own);
        }
        all
    }

    /// Each product at as few nodes as it needs, for the transforms on a lattice.
    fn folded(
        &self,
        signs: &[u32],
        lattice: &Frequencies,
        work: &mut Work,
    ) -> Vec<(Option<Fold>, Arc<Terms>)> {
        let (job, layout) = (self.job, self.layout);
        let terms = layout.rows * layout.columns() * (2 * signs.len() + 1);
        let group = |(shape, products): (Option<fold::Shape>, Vec<usize>)| {
            let fold = shape.map(|shape| Fold::new(shape, self.nodes));
            let nodes = fold.as_ref().map_or(self.nodes, |fold| &fold.nodes);
            let factor_sets: Vec<FactorSet> = job
                .factor_sets
                .iter()
                .map(|all| all.part(&products))
                .collect();
            let waves = self.waves(&factor_sets, nodes, work);
            let terms = Terms {
                products,
                wave_sets: waves.iter().map(|wave_sets| wave_sets[0].clone()).collect(),
                members: factor_sets
                    .into_iter()
                    .map(|factor_set| factor_set.members)
                    .collect(),
                signs: signs.to_vec(),
                nodes: nodes.len(),
            };
            (fold, Arc::new(terms))
        };
        fold::groups(job, self.spans, self.band, terms, lattice.u.len())
            .into_iter()
            .map(group)
            .collect()
    }

    /// Every product at the band's own nodes, for each choice of a wave set on each axis.
    fn whole(&self, transform: &mut Transform<'_>, work: &mut Work, sink: Sink<'_>) -> Result<()> {
        let (job, layout) = (self.job, self.layout);
        let waves = self.waves(&job.factor_sets, self.nodes, work);
        work.lap(Stage::Assembly);
        let shape: Vec<usize> = waves.iter().map(Vec::len).collect();
        let mut choices = std::iter::successors(Some(vec![0; shape.len()]), |last| {
            let mut next = last.clone();
            advance(&mut next, &shape).then_some(next)
        })
        .collect::<Vec<_>>();
        choices.retain(|choice| {
            let constants = waves
                .iter()
                .zip(choice)
                .filter(|(all, i)| all[**i].is_constant);
            constants.count() == self.band.constants
        });
        for choice in choices {
            let radii = |axis: &usize| &waves[*axis][choice[*axis]].radii[..];
            let radii = Radii::new(
                radii(&layout.inner),
                layout.outer.iter().map(radii).collect(),
                self.allowed_shift,
            );
            let terms = Arc::new(Terms {
                products: (0..job.products.len()).collect(),
                wave_sets: waves
                    .iter()
                    .zip(&choice)
                    .map(|(all, i)| all[*i].clone())
                    .collect(),
                members: job
                    .factor_sets
                    .iter()
                    .map(|factor_set| factor_set.members.clone())
                    .collect(),
                signs: radii.signs.clone(),
                nodes: self.nodes.len(),
            });
            let mut lattice = radii.lattice(&layout.row_cells, layout.rows);
            let each = 2 * terms.nodes * job.sources.len() * radii.signs.len() * layout.columns();
            let scattered = lattice.is_none();
            let batch = if scattered {
                (HELD_VALUES / each).max(1)
            } else {
                layout.rows
            };
            for first in (0..layout.rows).step_by(batch) {
                let rows = first..layout.rows.min(first + batch);
                let frequencies = lattice.take().unwrap_or_else(|| {
                    let cells = &layout.row_cells[first * layout.outer.len()..];
                    radii.scattered(cells, rows.len(), layout.first_column(&rows))
                });
                let repeats = (layout.rows - first) as f64 / rows.len() as f64;
                let readings = transform.at(&frequencies, repeats)?;
                let (terms, envelope_nodes) = (vec![(None, terms.clone())], self.nodes.len());
                sink(
                    Pass {
                        rows,
                        frequencies,
                        readings,
                        terms,
                        envelope_nodes,
                    },
                    work,
                )?;
            }
        }
        Ok(())
    }
}

pub(super) fn allowed_shift(job: &Job, needs: &Needs, spans: &[Span], band: &Band) -> AllowedShift {
    // By a bound on |df/du|, in units of tol × scale.
    let up_to = |hi: f64| {
        let levels = job.levels.within(band.lo, hi.max(band.lo));
        let slopes = levels.map(|i| needs.levels[i].importance * job.levels.levels[i].hi);
        budget::SHIFTS * band.portion / slopes.fold(0.0, |sum, slope| sum + slope)
    };
    // By parts, u df/du is within the total variation of k w. A narrow source has far more than its mass.
    let variation = |i: usize| {
        let level = &job.levels.levels[i];
        let edges = level.texture.peak * level.hi / (level.hi - level.lo);
        (needs.levels[i].importance * job.tol).min(1.0) * (level.texture.slope + edges)
    };
    let in_table = job
        .levels
        .within(band.lo, band.hi.min(job.last_row()).max(band.lo));
    let sharpness = in_table.map(variation).fold(1.0, f64::max);
    let lengths = spans
        .iter()
        .filter(|span| span.hi > 0.0)
        .map(|span| span.narrowest.unwrap_or(span.lo));
    let open = needs.open_high && band.hi.is_infinite();
    AllowedShift {
        absolute: up_to(band.hi),
        in_table: up_to(band.hi.min(job.last_row())),
        relative: budget::SHIFTS * job.tol / sharpness,
        resonant: if open {
            (CANCELLING * job.tol * lengths.fold(f64::INFINITY, f64::min))
                .min(STILL_PHASE / job.last_row())
        } else {
            0.0
        },
    }
}
