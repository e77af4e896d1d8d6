//! A band's share of a block: the factors' waves, their frequencies, the transforms there, and the
//! sum of their products.

use super::Band;
use super::fold::{self, Fold};
use super::terms::Terms;
use super::transform::{Transform, Values};
use crate::accuracy::{Needs, budget};
use crate::factors::{Family, Layer, layers, wave_power};
use crate::grid::{Frequencies, Latitude, Radii, Span, Sums, advance};
use crate::job::Job;
use crate::quadrature::Lagrange;
use crate::runtime::{Stage, Work};
use besselrot_problem::Result;

/// The values of transforms held at once off a lattice, which stay in the second cache.
const HELD_VALUES: usize = 1 << 15;

/// Adds the integral over the band.
pub(crate) fn add(
    job: &Job,
    needs: &Needs,
    spans: &[Span],
    band: &Band,
    sums: &mut Sums,
    work: &mut Work,
) -> Result<()> {
    let lagrange = Lagrange::new(band.lo / band.hi, 1.0, band.nodes);
    let reach = spans.iter().map(|span| span.hi).sum();
    let mut transform = Transform::new(job, needs, band, &lagrange, reach);
    let assembly = Assembly {
        job,
        spans,
        band,
        nodes: &lagrange.nodes,
        row_cells: sums.row_cells(),
        latitude: latitude(job, needs, spans, band),
    };
    if fold::applies(job, needs, spans, band) {
        let radii = |axis: &usize| -> Vec<f64> {
            let cells = sums.ranges[*axis].clone();
            cells
                .map(|cell| job.axes[*axis].cell(cell).radius())
                .collect()
        };
        let (inner, outer): (_, Vec<_>) =
            (radii(&sums.inner), sums.outer.iter().map(radii).collect());
        let radii = Radii::new(
            &inner,
            outer.iter().map(|radii| &radii[..]).collect(),
            assembly.latitude,
        );
        if let Some(lattice) = radii.lattice(&assembly.row_cells, sums.rows) {
            work.lap(Stage::Assembly);
            let values = transform.at(&lattice.u, 1.0, work)?;
            assembly.add_folded(&radii.signs, &lattice, values, sums, work);
            return Ok(());
        }
    }
    assembly.add_whole(&mut transform, sums, work)
}

struct Assembly<'a> {
    job: &'a Job,
    spans: &'a [Span],
    band: &'a Band,
    nodes: &'a [f64],
    row_cells: Vec<usize>,
    latitude: Latitude,
}

/// The layers of each axis. Equal factors share those of the first.
struct Waves {
    holders: Vec<usize>,
    held: Vec<Vec<Layer>>,
}

impl Waves {
    fn of(&self, axis: usize) -> &[Layer] {
        &self.held[self.holders[axis]]
    }
}

impl Assembly<'_> {
    fn waves(&self, families: &[Family], nodes: &[f64], sums: &Sums, work: &mut Work) -> Waves {
        let holders = self.job.holders(&sums.ranges, families);
        let waves = |(axis, family): (usize, &Family)| {
            if holders[axis] != axis {
                return Vec::new();
            }
            let cells = self.job.axes[axis].cells(&sums.ranges[axis]);
            work.operations +=
                (cells.len() * nodes.len()) as f64 * (10.0 + 6.0 * f64::from(family.top()));
            layers(
                family,
                &cells,
                wave_power(&self.spans[axis]),
                self.band.lo,
                nodes,
            )
        };
        Waves {
            held: families.iter().enumerate().map(waves).collect(),
            holders,
        }
    }

    /// Each product at as few nodes as it needs, from the transforms on a lattice.
    fn add_folded(
        &self,
        signs: &[u32],
        lattice: &Frequencies,
        values: &Values,
        sums: &mut Sums,
        work: &mut Work,
    ) {
        let (job, mut folded) = (self.job, Values::default());
        let terms = sums.rows * sums.columns() * (2 * signs.len() + 1);
        for (shape, products) in fold::groups(job, self.spans, self.band, terms, lattice.u.len()) {
            let fold = shape.map(|shape| Fold::new(shape, self.nodes));
            let (nodes, values) = match &fold {
                None => (self.nodes, values),
                Some(fold) => {
                    work.operations += fold.apply(values, job.sources.len(), &mut folded);
                    (&fold.nodes[..], &folded)
                }
            };
            let families: Vec<Family> =
                job.families.iter().map(|all| all.part(&products)).collect();
            let waves = self.waves(&families, nodes, sums, work);
            let terms = Terms {
                job,
                products: &products,
                families: &families,
                inner: &waves.of(sums.inner)[0],
                outer: sums.outer.iter().map(|axis| &waves.of(*axis)[0]).collect(),
                signs,
                row_cells: &self.row_cells,
                nodes: nodes.len(),
            };
            terms.add(0..sums.rows, lattice, values, sums);
            work.operations += terms.operations(sums);
        }
        work.lap(Stage::Assembly);
    }

    /// Every product at the band's own nodes, for each choice of a layer on each axis.
    fn add_whole(
        &self,
        transform: &mut Transform<'_>,
        sums: &mut Sums,
        work: &mut Work,
    ) -> Result<()> {
        let (job, row_cells) = (self.job, &self.row_cells[..]);
        let waves = self.waves(&job.families, self.nodes, sums, work);
        let products: Vec<usize> = (0..job.products.len()).collect();
        work.lap(Stage::Assembly);
        let shape: Vec<usize> = (0..job.axes.len())
            .map(|axis| waves.of(axis).len())
            .collect();
        let mut choice = vec![0; shape.len()];
        loop {
            let layer = |axis: &usize| &waves.of(*axis)[choice[*axis]];
            let (inner, outer): (_, Vec<_>) =
                (layer(&sums.inner), sums.outer.iter().map(layer).collect());
            let radii = outer.iter().map(|layer| &layer.radii[..]).collect();
            let radii = Radii::new(&inner.radii, radii, self.latitude);
            let terms = Terms {
                job,
                products: &products,
                families: &job.families,
                inner,
                outer,
                signs: &radii.signs,
                row_cells,
                nodes: self.nodes.len(),
            };
            if let Some(lattice) = radii.lattice(row_cells, sums.rows) {
                let values = transform.at(&lattice.u, 1.0, work)?;
                terms.add(0..sums.rows, &lattice, values, sums);
                work.lap(Stage::Assembly);
            } else {
                work.scattered = true;
                let each = 2 * terms.nodes * job.sources.len() * radii.signs.len() * sums.columns();
                let batch = (HELD_VALUES / each).max(1);
                for first in (0..sums.rows).step_by(batch) {
                    let rows = first..sums.rows.min(first + batch);
                    let wanted = radii.scattered(
                        &row_cells[first * sums.outer.len()..],
                        rows.len(),
                        sums.first_column(row_cells, &rows),
                    );
                    let repeats = (sums.rows - first) as f64 / rows.len() as f64;
                    terms.add(rows, &wanted, transform.at(&wanted.u, repeats, work)?, sums);
                    work.lap(Stage::Assembly);
                }
            }
            work.operations += terms.operations(sums);
            if !advance(&mut choice, &shape) {
                return Ok(());
            }
        }
    }
}

fn latitude(job: &Job, needs: &Needs, spans: &[Span], band: &Band) -> Latitude {
    let levels = job.levels.within(band.lo, band.hi);
    // A bound on |df/du|, in units of tol × scale.
    let slope: f64 = levels
        .map(|i| needs.levels[i].importance * job.levels.levels[i].hi)
        .sum();
    let lengths = spans
        .iter()
        .filter(|span| span.hi > 0.0)
        .map(|span| span.narrowest.unwrap_or(span.lo));
    let open = needs.open_high && band.hi.is_infinite();
    Latitude {
        absolute: budget::SHIFT / slope,
        relative: budget::SHIFT * job.tol,
        resonant: if open {
            budget::SHIFT * job.tol * lengths.fold(f64::INFINITY, f64::min)
        } else {
            0.0
        },
    }
}
