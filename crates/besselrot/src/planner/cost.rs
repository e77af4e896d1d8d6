//! What each way of computing a region costs, in nanoseconds of a typical core. The figures are
//! fitted to the stage benchmarks, and decide speed alone: every choice meets the tolerance.

use crate::accuracy::Needs;
use crate::direct;
use crate::factors::wave_start;
use crate::grid::{CANCELLED, Region, Span, Symmetry};
use crate::job::Job;
use crate::kernels::LANES;
use crate::quadrature::{Size, estimate};
use crate::rotation::fold::{self, Shape};
use crate::rotation::{Band, LONG_RULE, SLOW_PHASE};

/// Setting up a block, and one rule.
const BLOCK: f64 = 2.5e4;
const RULE: f64 = 8e3;
/// A band's transforms, as a multiple of the steps that the model counts for them.
const TRANSFORM: f64 = 1.4;

pub(super) struct Model<'a> {
    job: &'a Job,
    spans: &'a [Span],
    needs: &'a Needs,
    pub inner: usize,
    rows: f64,
    /// The cells of the inner axis that a row computes.
    columns: f64,
    /// The frequencies for each choice of signs, if they lie on a lattice.
    lattice: Option<f64>,
    /// Every Bessel value at one k.
    bessel: f64,
}

impl<'a> Model<'a> {
    pub fn new(job: &'a Job, region: &Region, spans: &'a [Span], needs: &'a Needs) -> Self {
        let points = region.points() as f64;
        let lattice = |inner: usize| {
            let step = job.axes[inner]
                .step
                .filter(|_| spans[inner].count > 1 && spans[inner].hi > 0.0)?;
            let extent = |(axis, span): (usize, &Span)| match job.axes[axis].step {
                _ if span.count == 1 || span.hi == 0.0 => Some(0.0),
                Some(own) if (own - (own / step).round() * step).abs() <= 1e3 * CANCELLED * own => {
                    Some((span.hi - span.lo) / step)
                }
                _ => None,
            };
            let length = spans.iter().enumerate().map(extent).sum::<Option<f64>>()? + 1.0;
            (2.0 * length <= points).then_some(length)
        };
        // Of equals the last, along which the output is contiguous.
        let merit =
            |axis: &usize| spans[*axis].count * if lattice(*axis).is_some() { 16 } else { 1 };
        let inner = (0..spans.len()).max_by_key(merit).unwrap_or(0);
        let bessel = |(axis, span): (usize, &Span)| {
            let (family, cells) = (&job.families[axis], span.count as f64);
            let (scheme, each) = (&family.scheme, family.scheme.recurrence);
            match region.symmetry {
                Symmetry::Diagonal(_, copy) if copy == axis => 0.0,
                _ if span.narrowest.is_some() => (cells + 1.0) * (20.0 + 6.0 * each),
                // Each node moves about three units along a table.
                _ => {
                    let users = job.root.ranges[axis].len() as f64;
                    cells * each.min(scheme.cost + 3.0 * scheme.making / users)
                }
            }
        };
        let padded = spans[inner].count.next_multiple_of(LANES) as f64;
        Self {
            job,
            spans,
            needs,
            inner,
            rows: points / spans[inner].count as f64,
            columns: match region.partner_of(inner) {
                Some(_) => padded.min(0.5 * padded + 16.0),
                None => padded,
            },
            lattice: lattice(inner),
            bessel: spans.iter().enumerate().map(bessel).sum(),
        }
    }

    /// Bounds on |u|.
    fn frequencies(&self) -> (f64, f64) {
        let most: f64 = self.spans.iter().map(|span| span.hi).sum();
        (
            self.spans
                .iter()
                .map(|span| span.lo - (most - span.hi))
                .fold(0.0, f64::max),
            most,
        )
    }

    pub fn may_resonate(&self) -> bool {
        let (least, most) = self.frequencies();
        least <= 1e-3 * most
    }

    /// Less than any recipe with a rotated band costs.
    pub fn least_rotation(&self) -> f64 {
        BLOCK + 4.0 * RULE
    }

    /// One node of the direct band.
    pub fn node(&self) -> f64 {
        let row = 0.044 * self.columns + 0.15 * self.spans.len() as f64;
        self.bessel + self.job.outputs() as f64 * (self.rows * row + 0.3 * self.columns)
    }

    /// The block's overhead and its direct band up to `split`.
    pub fn direct(&self, split: f64) -> f64 {
        let job = self.job;
        let size = estimate(job, self.needs, (0.0, split), &|k| {
            direct::motion(job, self.spans, k)
        });
        let mut nodes = size.coarse * self.node();
        if job.sources.len() == 1 && job.weights[0].source().is_logarithmic() {
            nodes = nodes.min(size.gaussian * (self.node() + 150.0));
        }
        BLOCK + RULE + size.fine * 22.0 * job.sources.len() as f64 + nodes
    }

    pub fn band(&self, band: &Band) -> f64 {
        let (job, nodes) = (self.job, band.nodes as f64);
        let channels = nodes * job.sources.len() as f64;
        let (mut signs, mut layers, mut envelopes, mut even) = (1.0, 1.0, 0.0, true);
        for (axis, (span, family)) in self.spans.iter().zip(&job.families).enumerate() {
            let sides = if span.narrowest.is_some() { 2.0 } else { 1.0 };
            let slow = band.lo * span.hi < f64::from(family.top()).max(1.0);
            signs *= if axis == self.inner || slow { 1.0 } else { 2.0 };
            layers *= sides;
            even &= band.lo >= wave_start(span, family.top()) || (slow && axis != self.inner);
            let each = 3.0
                + 0.2 * f64::from(family.top()) * sides * sides
                + 3.0 * family.orders.len() as f64;
            envelopes += sides * each * nodes * span.count as f64;
        }
        let points = self.rows * self.columns.min(self.spans[self.inner].count as f64);
        let targets = layers * signs * self.lattice.filter(|_| even).unwrap_or(points);
        let (least, most) = self.frequencies();
        let top: Size = estimate(job, self.needs, (band.lo, band.hi), &|k| {
            band.motion((0.25 * most, most), k)
        });
        // The groups of lower frequency have shorter rules, down to one with no windows.
        let length = band.hi.min(self.needs.end) - band.lo;
        let groups = (most / least.max(most / targets).max(SLOW_PHASE / length))
            .log(4.0)
            .max(0.0)
            + 1.0;
        // But a rough source keeps its rows in every one, until it is compressed.
        let waves = top.fine.min((LONG_RULE as f64).max(3.0 * top.coarse));
        let rows = (top.fine - waves) * groups * (45.0 + 14.0 * job.sources.len() as f64);
        let fine = waves * 1.2 + (groups - 1.0) * (250.0 + 0.15 * waves);
        let pieces = top.pieces.clamp(1.0, 3.0);
        let by_table = fine * (25.0 + 4.0 * channels)
            + groups * pieces * (2500.0 + 500.0 * channels)
            + targets * pieces * (15.0 + 1.6 * channels);
        let by_terms = targets * fine / groups * (1.0 + 0.12 * channels);
        let transform = (groups + 1.0) * RULE
            + fine * (16.0 + 2.0 * channels)
            + by_table.min(by_terms)
            + targets * (8.0 + 1.5 * channels);
        let row =
            4.0 + signs * (1.5 * self.spans.len() as f64) + self.columns * (0.12 + 0.17 * signs);
        let folds = self.lattice.is_some() && fold::applies(job, self.needs, self.spans, band);
        let used = |product: usize| match folds {
            true => band.nodes.min(Shape::of(job, self.spans, product).nodes),
            false => band.nodes,
        };
        let terms = job.sources.len() * (0..job.products.len()).map(used).sum::<usize>();
        envelopes + rows + TRANSFORM * transform + layers * terms as f64 * self.rows * row
    }
}
