//! What each way of computing a region costs, in nanoseconds: counts of steps, times their prices.

use crate::accuracy::Needs;
use crate::direct;
use crate::factors::wave_start;
use crate::grid::{CANCELLED, Region, Span, Symmetry, units};
use crate::job::{Job, Purpose};
use crate::prices::{Prices, price};
use crate::quadrature::{Size, estimate};
use crate::rotation::fold::{self, Shape};
use crate::rotation::{self, Band, LONG_RULE, Ways};
use besselrot_kernels::LANES;

/// The fewest rules in a rotated band's schedule, and how much dearer its rules are than the low
/// band's.
const LEAST_RULES: f64 = 4.0;
const TRANSFORM_RULE: f64 = 1.4;
/// An even grid's lattice is worth about this many times as many cells off one, as the inner axis.
const LATTICE_MERIT: usize = 16;
/// The columns beyond the diagonal that a row of a symmetric block computes, for whole tiles.
const DIAGONAL_EXCESS: f64 = 16.0;
/// A bin's edge costs [this, and this many times a point's recurrence].
const EDGE: [f64; 2] = [20.0, 6.0];
/// The units of x by which each node moves along a table of a Bessel function.
const NODE_STEP: f64 = 3.0;
/// Radii may cancel if the least frequency is below this part of the greatest.
const RESONANT: f64 = 1e-3;
/// One envelope at one node: a fixed part, each step of its recurrence, and each order.
const ENVELOPE: [f64; 3] = [3.0, 0.2, 3.0];
/// The nodes of all a band's groups: this many times those of the first, and for each later one so
/// many for its windows and this part of the first's.
const GROUP_NODES: [f64; 3] = [1.2, 250.0, 0.15];
/// 1 + ¼ + ¼² + …
const ALL_GROUPS: f64 = 4.0 / 3.0;
/// A ratio of radii this near to a whole number, for its size, is taken for one.
const WHOLE: f64 = 1e3 * CANCELLED;
/// A rule is compressed if it is this many times as long as it then becomes.
const COMPRESSED: f64 = 3.0;
/// The segments of a group: its start, its end, and a rough stretch between.
const MOST_PIECES: f64 = 3.0;
/// The assembly at one node: each row [, for each sign and factor], each column [, for each sign].
const ROW: [f64; 2] = [4.0, 1.5];
const COLUMN: [f64; 2] = [0.12, 0.17];

/// A part of the step that divides the sums and differences of the first radii, if one does.
fn unit(spans: &[Span], inner: usize, step: f64) -> Option<f64> {
    let sum: f64 = spans.iter().map(|span| span.lo).sum();
    let outer = (0..spans.len()).filter(|axis| *axis != inner);
    let lengths = outer.map(|axis| 2.0 * spans[axis].lo).chain([sum]);
    units(step).find(|unit| {
        (lengths.clone().map(|length| length / unit)).all(|m| (m - m.round()).abs() <= WHOLE * m)
    })
}

pub(super) struct Model<'a> {
    job: &'a Job,
    prices: &'static Prices,
    spans: &'a [Span],
    needs: &'a Needs,
    pub inner: usize,
    rows: f64,
    /// The cells of the inner axis that a row computes.
    columns: f64,
    /// The frequencies for each choice of signs, if they lie on a lattice.
    lattice: Option<f64>,
    /// A unit of which they are all multiples.
    unit: Option<f64>,
    /// Every Bessel value at one k.
    bessel: f64,
}

impl<'a> Model<'a> {
    pub fn new(job: &'a Job, region: &Region, spans: &'a [Span], needs: &'a Needs) -> Self {
        let (points, prices) = (region.points() as f64, job.prices());
        let lattice = |inner: usize| {
            let step = job.axes[inner]
                .step
                .filter(|_| spans[inner].count > 1 && spans[inner].hi > 0.0)?;
            let extent = |(axis, span): (usize, &Span)| match job.axes[axis].step {
                _ if span.count == 1 || span.hi == 0.0 => Some(0.0),
                Some(own) if (own - (own / step).round() * step).abs() <= WHOLE * own => {
                    Some((span.hi - span.lo) / step)
                }
                _ => None,
            };
            let length = spans.iter().enumerate().map(extent).sum::<Option<f64>>()? + 1.0;
            (2.0 * length <= points).then_some(length)
        };
        // Of equals the last, along which the output is contiguous.
        let merit = |axis: &usize| {
            spans[*axis].count
                * if lattice(*axis).is_some() {
                    LATTICE_MERIT
                } else {
                    1
                }
        };
        let inner = (0..spans.len()).max_by_key(merit).unwrap_or(0);
        let bessel = |(axis, span): (usize, &Span)| {
            let (factor_set, cells) = (&job.factor_sets[axis], span.count as f64);
            let (costs, each) = (&factor_set.costs, factor_set.costs.by_recurrence);
            match region.symmetry {
                Symmetry::Diagonal(own, copy) if copy == axis && spans[own].count == span.count => {
                    0.0
                }
                _ if prices.kept_value.is_some() => {
                    prices.kept_value.unwrap_or_default() * cells * factor_set.kinds.len() as f64
                }
                _ if span.narrowest.is_some() => (cells + 1.0) * price(EDGE, each),
                _ => {
                    let users = job.root.ranges[axis].len() as f64;
                    cells * each.min(costs.by_tables + NODE_STEP * costs.making / users)
                }
            }
        };
        let padded = spans[inner].count.next_multiple_of(LANES) as f64;
        Self {
            job,
            prices,
            spans,
            needs,
            inner,
            rows: points / spans[inner].count as f64,
            columns: match region.partner_of(inner) {
                Some(own) => padded.min(padded - 0.5 * spans[own].count as f64 + DIAGONAL_EXCESS),
                None => padded,
            },
            lattice: lattice(inner),
            unit: lattice(inner)
                .and(job.axes[inner].step)
                .and_then(|step| unit(spans, inner, step)),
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
        least <= RESONANT * most
    }

    /// Less than any choice with a rotated band costs.
    pub fn least_rotation(&self) -> f64 {
        self.prices.block + LEAST_RULES * self.prices.rule
    }

    /// One node of the direct band.
    pub fn node(&self) -> f64 {
        let (job, prices, rows, columns) = (self.job, self.prices, self.rows, self.columns);
        let outputs = if job.summed {
            job.products.len()
        } else {
            job.outputs()
        };
        let row = prices.point * columns + prices.factor * self.spans.len() as f64;
        self.bessel + outputs as f64 * (rows * row + prices.column * columns)
    }

    /// The block's overhead and its direct band up to `split`.
    pub fn direct(&self, split: f64) -> f64 {
        let job = self.job;
        let size = estimate(job, self.needs, (0.0, split), &|k| {
            direct::motion(job, self.spans, k)
        });
        let prices = self.prices;
        let chosen = match (job.purpose, &job.weights[..]) {
            (Purpose::Values, [weight]) => weight.source().is_logarithmic(),
            (purpose, _) => purpose == Purpose::Sampler,
        };
        let each = self.node();
        let cost = match chosen {
            true => (size.coarse * each)
                .min(prices.chosen_count * size.gaussian * (each + prices.chosen_node)),
            false => size.coarse * each,
        };
        prices.block + prices.rule + size.fine * prices.sample * job.sources.len() as f64 + cost
    }

    pub fn band(&self, band: &Band) -> f64 {
        let (job, nodes) = (self.job, band.nodes as f64);
        let channels = nodes * job.sources.len() as f64;
        let (mut signs, mut wave_sets, mut envelopes, mut even) = (1.0, 1.0, 0.0, true);
        for (axis, (span, factor_set)) in self.spans.iter().zip(&job.factor_sets).enumerate() {
            let sides = if span.narrowest.is_some() { 2.0 } else { 1.0 };
            let slow = band.lo * span.hi < f64::from(factor_set.top()).max(1.0);
            signs *= if axis == self.inner || slow { 1.0 } else { 2.0 };
            wave_sets *= sides;
            even &= band.lo >= wave_start(span, factor_set) || (slow && axis != self.inner);
            let each = ENVELOPE[0]
                + ENVELOPE[1] * factor_set.steps() * sides * sides
                + ENVELOPE[2] * factor_set.orders.len() as f64;
            envelopes += sides * each * nodes * span.count as f64;
        }
        let points = self.rows * self.columns.min(self.spans[self.inner].count as f64);
        let targets = wave_sets * signs * self.lattice.filter(|_| even).unwrap_or(points);
        let (least, most) = self.frequencies();
        let top: Size = estimate(job, self.needs, (band.lo, band.hi), &|k| {
            band.motion((0.25 * most, most), k)
        });
        // The groups of lower frequency have shorter rules, down to one with no windows.
        let slowest = rotation::slowest(job, self.needs, band);
        let groups = (most / least.max(most / targets).max(slowest))
            .log(4.0)
            .max(0.0)
            + 1.0;
        // But a rough source keeps its rows in every one, until it is compressed.
        let (prices, waves) = (
            self.prices,
            top.fine
                .min((LONG_RULE as f64).max(COMPRESSED * top.coarse)),
        );
        let rows =
            (top.fine - waves) * groups * price(prices.rough_sample, job.sources.len() as f64);
        let fine =
            waves * GROUP_NODES[0] + (groups - 1.0) * (GROUP_NODES[1] + GROUP_NODES[2] * waves);
        let (segments, price_of) = (top.segments.clamp(1.0, MOST_PIECES), |pair| {
            price(pair, channels)
        });
        let by_table = fine * price_of(prices.spreading)
            + groups * segments * price_of(prices.table)
            + targets * segments * price_of(prices.reading);
        let by_terms = targets * fine / groups * price_of(prices.term);
        // Each group's FFT is a quarter as long as the one before.
        let by_period = (self.unit.filter(|_| even)).map_or(f64::INFINITY, |unit| {
            Ways::new(job, band.nodes).by_period(fine, ALL_GROUPS * most / unit)
        });
        let transform = (groups + 1.0) * TRANSFORM_RULE * prices.rule
            + fine * price_of(prices.node)
            + by_table.min(by_terms).min(by_period)
            + targets * price_of(prices.frequency);
        let row = price(ROW, signs * self.spans.len() as f64) + self.columns * price(COLUMN, signs);
        let folds = self.lattice.is_some() && fold::applies(job, self.needs, self.spans, band);
        let used = |product: usize| match folds {
            true => band
                .nodes
                .min(Shape::of(job, self.spans, band, product).nodes),
            false => band.nodes,
        };
        let terms = job.sources.len() * (0..job.products.len()).map(used).sum::<usize>();
        prices.envelopes * envelopes + rows + transform + wave_sets * terms as f64 * self.rows * row
    }
}
