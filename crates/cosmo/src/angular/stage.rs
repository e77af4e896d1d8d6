//! The spectra on one level, for given kernels and a given P.

use super::cubic::Place;
use super::detail::{Ceiling, Detail, Envelopes};
use super::far::{FarPower, Heights};
use super::kind::Kind;
use super::lattice::Buffers;
use super::level::{Factors, Level, Modes, Order, ROUNDING, Request, Transform};
use super::parts::{Tally, Used, counts, is_needed};
use super::power::{Corner, Slice};
use super::separation::{Separation, exponentiate};
use super::term::Term;
use super::verdict::{Estimate, Tails};
use crate::parallel::in_parallel;
use besselrot::kernels::{Matrix, add_product, vectorize};
use besselrot::{Control, Result};
use std::borrow::Cow;
use std::ops::Range;

/// The shares of the intervals' doubts that show, added in phase and at random. With them the estimate
/// follows the true error of thinned CAMB tables, from 64 to 200 rows, to about a factor of 4.
const IN_PHASE: f64 = 0.15;
const AT_RANDOM: f64 = 0.42;

/// The kernels on a level.
pub(super) struct Projection {
    pub(super) modes: Vec<Modes>,
    pub(super) heights: Heights,
    /// By tracer and by term.
    details: Vec<Vec<Detail>>,
    /// By order and by tracer, for as many orders as are kept.
    pub(super) transforms: Vec<Vec<Transform>>,
}

impl Projection {
    pub(super) fn new(
        level: &Level,
        (tracers, separation): (&[Vec<Term>], &Separation),
        control: Control<'_>,
    ) -> Result<Self> {
        let heights = level.far.heights(|a, t| tracers[a][t].pieces());
        let projected = in_parallel(control, tracers.len(), |a| {
            let detail = |(t, term): (usize, &Term)| {
                let own =
                    (level.far.features(&heights)).filter(|f| (f.1.tracer, f.1.term) == (a, t));
                let jumps = Vec::from_iter(own.map(|(chi, _, height)| (chi, height)));
                Detail::new(&level.lattice, term, &jumps)
            };
            let modes = level.project((a, &tracers[a]), |t| tracers[a][t].pieces(), separation)?;
            Ok((modes, tracers[a].iter().enumerate().map(detail).collect()))
        })?;
        let (modes, details) = projected.into_iter().unzip();
        Ok(Self {
            modes,
            heights,
            details,
            transforms: Vec::new(),
        })
    }
}

/// P at the distances of a separation, with bounds on it for each tracer and power of k.
pub(super) struct Sliced {
    pub(super) slices: Vec<Slice>,
    ceilings: Vec<Vec<(f64, Ceiling)>>,
}

impl Sliced {
    pub(super) fn new(request: Request<'_>, separation: &Separation) -> Self {
        let power = request.power;
        let slices = Vec::from_iter(separation.blends.iter().map(|blend| power.slice(blend)));
        let envelopes = Envelopes::new(power, &slices);
        let of_tracer = |(a, terms): (usize, &Vec<Term>)| {
            let slope = Tails::high_slope(terms, power);
            let ceiling = |n: f64| (n, envelopes.ceiling(n, &separation.bases[a].slices, slope));
            terms
                .iter()
                .map(|term| ceiling(term.kind.k_power))
                .collect()
        };
        let ceilings = request.tracers.iter().enumerate().map(of_tracer).collect();
        Self { slices, ceilings }
    }
}

/// P at the wavenumbers of a level.
pub(super) struct Samples {
    /// √P for each slice, or 1 where P does not depend on χ.
    pub(super) roots: Vec<Vec<f64>>,
    /// What stands outside the sums over χ: the smoothing, and a P that does not depend on χ.
    pub(super) common: Vec<f64>,
    pub(super) far: FarPower,
}

impl Samples {
    pub(super) fn new(
        level: &Level,
        (request, slices): (Request<'_>, &[Slice]),
        control: Control<'_>,
    ) -> Result<Self> {
        let power = request.power;
        let roots = in_parallel(control, slices.len(), |s| {
            let log_root = |place: &Place| {
                if power.evolves() {
                    slices[s].log_root(*place)
                } else {
                    0.0
                }
            };
            let mut roots = Vec::from_iter(level.places.iter().map(log_root));
            exponentiate(&mut roots);
            Ok(roots)
        })?;
        let common = |(i, place): (usize, &Place)| {
            let outside = if power.evolves() {
                1.0
            } else {
                slices[0].at(*place).0
            };
            outside * power.damping(level.log_k(i))
        };
        Ok(Self {
            roots,
            common: level.places.iter().enumerate().map(common).collect(),
            far: level.far.sample(power),
        })
    }
}

/// A level, with all that one call puts on it.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub(super) request: Request<'a>,
    pub(super) separation: &'a Separation,
    pub(super) sliced: &'a Sliced,
    pub(super) level: &'a Level,
    /// For as many orders as are kept.
    pub(super) factors: &'a [Factors],
    pub(super) projection: &'a Projection,
    pub(super) samples: &'a Samples,
}

/// The work at one order of a stage.
pub(super) struct Bench<'a> {
    stage: Stage<'a>,
    number: usize,
    pub(super) order: &'a Order,
    /// Made when first needed.
    tools: Option<(Cow<'a, Factors>, Buffers)>,
}

impl<'a> Bench<'a> {
    pub(super) fn tools(&mut self) -> ((&Order, &Factors), &mut Buffers) {
        let (level, order) = (self.stage.level, self.order);
        let (factors, buffers) = self.tools.get_or_insert_with(|| {
            let kept = self.stage.factors.get(self.number).map(Cow::Borrowed);
            let factors = kept.unwrap_or_else(|| Cow::Owned(level.factors(order)));
            (factors, level.periods[order.period].buffers())
        });
        ((order, factors), buffers)
    }

    /// The transform of a tracer with these modes.
    pub(super) fn transform_of(&mut self, tracer: usize, modes: &Modes) -> Transform {
        let level = self.stage.level;
        let (order, buffers) = self.tools();
        level.transform(order, (tracer, modes), buffers)
    }

    /// The transform of one of the stage's tracers.
    pub(super) fn transform(&mut self, tracer: usize) -> Cow<'a, Transform> {
        let projection = self.stage.projection;
        match projection.transforms.get(self.number) {
            Some(kept) => Cow::Borrowed(&kept[tracer]),
            None => Cow::Owned(self.transform_of(tracer, &projection.modes[tracer])),
        }
    }

    /// Adds Σᵣ rootsᵣ Tᵣ to `sum`, where `slices` picks the roots.
    pub(super) fn combine(
        &self,
        transform: &Transform,
        (slices, roots): (&[usize], &[Vec<f64>]),
        sum: &mut [f64],
    ) {
        vectorize(
            #[inline(always)]
            || {
                for (row, slice) in transform.rows.chunks(sum.len()).zip(slices) {
                    let pairs = row.iter().zip(&roots[*slice][self.order.range.start..]);
                    (sum.iter_mut().zip(pairs)).for_each(|(sum, (t, root))| *sum += t * root);
                }
            },
        );
    }

    /// The wavenumbers of one part, counted from the order's first, and their weights in d ln k.
    pub(super) fn rule(&self, part: usize) -> (Range<usize>, Vec<f64>) {
        let (level, range) = (self.stage.level, &self.order.range);
        let ends = self.stage.request.power.ends;
        let [low, high] = ends.map(|end| level.position(end.log_k) - range.start as f64);
        let (from, to) = [(f64::MIN, low), (low, high), (high, f64::MAX)][part];
        let clamp = |position: f64| (position as usize).min(range.len());
        let nodes = clamp(from - 1.0)..clamp(to + 3.0);
        let weight =
            |i: usize| (share(i as f64 - from) - share(i as f64 - to)) * level.lattice.step;
        (nodes.clone(), nodes.map(weight).collect())
    }

    /// Adds Σ weights × left_a × right_b over these wavenumbers to the matrix.
    pub(super) fn add_products(
        &self,
        (nodes, weights): (&Range<usize>, &[f64]),
        (left, right): (&[f64], &[f64]),
        matrix: &mut [f64],
    ) {
        let (length, count) = (self.order.range.len(), self.stage.request.tracers.len());
        let mut weighted = Vec::with_capacity(count * nodes.len());
        for row in left.chunks(length) {
            weighted.extend(row[nodes.clone()].iter().zip(weights).map(|(g, w)| g * w));
        }
        let left = Matrix::new(&weighted, count, nodes.len(), nodes.len());
        let right = Matrix::new(&right[nodes.start..], count, nodes.len(), length);
        add_product(matrix, count, left, right.transposed());
    }
}

impl<'a> Stage<'a> {
    pub(super) fn bench(&self, number: usize) -> Bench<'a> {
        Bench {
            stage: *self,
            number,
            order: &self.level.orders[number],
            tools: None,
        }
    }

    /// The spectra at one of the level's orders.
    pub(super) fn estimate(&self, number: usize, tails: &Tails) -> Estimate {
        let (mut bench, used) = (self.bench(number), &tails.used);
        let (order, count) = (bench.order, self.request.tracers.len());
        let (length, common) = (order.range.len(), &self.samples.common[order.range.clone()]);
        let (mut g, mut ceiling) = (vec![0.0; count * length], Vec::new());
        for (a, g) in g.chunks_mut(length).enumerate() {
            let transform = bench.transform(a);
            bench.combine(
                &transform,
                (&self.separation.bases[a].slices, &self.samples.roots),
                g,
            );
            ceiling.push(self.ceiling(order, a, &transform.norms));
        }
        let mut tally = Tally::zero(count);
        for part in 0..3 {
            let (nodes, mut weights) = bench.rule(part);
            let common = &common[nodes.clone()];
            let is_signed = common.iter().any(|p| *p < 0.0);
            (weights.iter_mut().zip(common)).for_each(|(weight, p)| *weight *= p);
            let matrix = &mut tally.spectra.matrices[part];
            if is_needed(used, part) {
                bench.add_products((&nodes, &weights), (&g, &g), matrix);
            }
            for (a, g) in g.chunks(length).enumerate() {
                let terms = g[nodes.clone()].iter().zip(&weights).zip(common);
                tally.scales[part][a] = match is_needed(used, part) && !is_signed {
                    true => matrix[a * (count + 1)],
                    false => terms.map(|((g, w), p)| w * p.signum() * g * g).sum(),
                };
            }
        }
        let far = (self.request.power, &self.samples.far);
        (self.level.far).add((order.ell, used), far, &self.projection.heights, &mut tally);
        let (mut infrared, mut between) = (Vec::new(), Vec::new());
        for (a, g) in g.chunks(length).enumerate() {
            let density = |i: usize| g[i] * g[i] * common[i].abs();
            tally.unresolved[a] += self.detail(order, a) + self.corners(order, density);
            infrared.push(self.infrared(order, a, tails) * density(0));
            between.push(self.between_rows(order, density));
        }
        Estimate {
            spectra: tally.spectra.total(used),
            scale: (0..count).map(|a| scale(&tally, used, a)).collect(),
            beyond: [0, 2].map(|part| tally.scales[part].clone()),
            has_far_part: !self.level.far.is_empty(),
            unresolved: tally.unresolved,
            ceiling,
            infrared,
            between,
        }
    }

    /// The C_aa that the tracer would have if P were everywhere as large as any that it meets.
    fn ceiling(&self, order: &Order, a: usize, norms: &[f64]) -> f64 {
        let of_group = |(group, norm): (&[Kind], &f64)| {
            let onsets = group
                .iter()
                .filter_map(|kind| kind.bessel.log_onset(order.ell, ROUNDING));
            let reached = onsets.reduce(f64::min)?.max(0.0) - self.level.log_farthest;
            let reached = reached.min(self.request.power.ends[1].log_k - 1.0);
            let (_, met) =
                (self.sliced.ceilings[a].iter()).find(|(n, _)| *n == group[0].k_power)?;
            Some(norm * met.above(reached).0.sqrt())
        };
        let groups = self.level.groups(a).zip(norms);
        groups.filter_map(of_group).sum::<f64>().powi(2)
    }

    /// A bound on the part of C_aa that is carried by detail too fine for the lattice.
    fn detail(&self, order: &Order, a: usize) -> f64 {
        let terms = self.request.tracers[a].iter().zip(&self.sliced.ceilings[a]);
        let size = |((term, (_, met)), detail): ((&Term, &(f64, Ceiling)), &Detail)| {
            detail
                .bound(&self.level.lattice, term, order.ell, met)
                .sqrt()
        };
        let sizes = terms.zip(&self.projection.details[a]).map(size);
        sizes.sum::<f64>().powi(2)
    }

    /// A bound on the error of the sum over ln k at the breaks of P. It changes erratically with the
    /// step, so two levels can agree by chance.
    fn corners(&self, order: &Order, density: impl Fn(usize) -> f64) -> f64 {
        let step = self.level.lattice.step;
        let error = |corner: &Corner| {
            let at = self.level.position(corner.log_k) - order.range.start as f64;
            let near = (at - 1.0) as usize..((at + 3.0) as usize).min(order.range.len());
            let size = (corner.bend * step / 8.0).min(0.5 * corner.rise).min(1.0);
            size * step * near.map(&density).fold(0.0, f64::max)
        };
        self.request.power.corners.iter().map(error).sum()
    }

    /// The part of C_aa that the spacing of P's rows leaves uncertain, and the k that adds most.
    fn between_rows(&self, order: &Order, density: impl Fn(usize) -> f64) -> (f64, f64) {
        let power = self.request.power;
        if power.doubts.is_empty() {
            return (0.0, 0.0);
        }
        let mut parts = vec![0.0; power.doubts.len()];
        for (i, place) in self.level.places[order.range.clone()].iter().enumerate() {
            if let Some(part) = parts.get_mut(place.piece) {
                *part += power.doubts[place.piece] * density(i) * self.level.lattice.step;
            }
        }
        let worst = (0..parts.len()).max_by(|a, b| parts[*a].total_cmp(&parts[*b]));
        let squares: f64 = parts.iter().map(|part| part * part).sum();
        let size = (IN_PHASE * parts.iter().sum::<f64>()).max(AT_RANDOM * squares.sqrt());
        (size, power.sources[0].k()[worst.unwrap_or(0)])
    }

    /// The part of C_aa below the lowest wavenumber, over its density in ln k there.
    fn infrared(&self, order: &Order, a: usize, tails: &Tails) -> f64 {
        let [low, high] = self.request.power.ends.map(|end| end.log_k);
        match tails.used[0][a] {
            true => 1.0 / tails.low_rates[a].min(1.0),
            false => f64::from((low..=high).contains(&self.level.log_k(order.range.start))),
        }
    }
}

fn scale(tally: &Tally, used: &Used, a: usize) -> f64 {
    let parts = (0..3).filter(|part| counts(used, *part, a, a));
    parts.map(|part| tally.scales[part][a]).sum()
}

/// The weight of a node `t` steps above the lower limit of an integral: the part of its cardinal
/// function, in piecewise cubic interpolation, that lies inside.
fn share(t: f64) -> f64 {
    let s = t.abs();
    let half = match s {
        2.0.. => 0.5,
        1.0.. => 0.5 + (2.0 - s).powi(2) * (2.0 - (2.0 - s).powi(2)) / 24.0,
        _ => s * (1.0 + s * (-1.0 / 4.0 + s * (-1.0 / 3.0 + s / 8.0))),
    };
    0.5 + half.copysign(t)
}
