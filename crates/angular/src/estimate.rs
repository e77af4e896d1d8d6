//! The spectra at one order of a stage, and the bounds that judge them.
//!
//! Two levels are usually compared. A plan whose fiducial has shown that the coarser is enough runs
//! it alone, for under half the time, and so needs a bound of its own on what a comparison shows:
//!
//! - what the taper takes from the kernels: their detail, and what shells and jumps add beyond it;
//! - the same to first order, where a rough or cut P joins it to the modes that are kept;
//! - the aliasing of the sum over ln k: from the kernels, which is less than the sum with alternating
//!   signs, and from the knots of a rough P, which can beat with the step;
//! - what the cut near the observer takes, which is less than what lies just beyond the cut.

use crate::grade::ROUNDING;
use crate::kind::Kind;
use crate::level::Order;
use crate::power::Power;
use crate::request::Tails;
use crate::samples::{Ceilings, Rule};
use crate::stage::Stage;
use crate::task::{Estimate, Own};

/// The shares of the intervals' doubts that show, added in phase and at random. With them the estimate
/// follows the true error of thinned CAMB tables, from 64 to 200 rows, to about a factor of 4.
const IN_PHASE: f64 = 0.15;
const AT_RANDOM: f64 = 0.42;
/// The taper takes up to this many times the detail of a wave in its middle, which a fit partly follows.
const TAKEN_PER_DETAIL: f64 = 4.0;
/// The largest share of a kernel, over tol, that may be cut unseen. Where J(0) is not 0 it changes a
/// spectrum to first order, and matter near the observer can count 100 times as much as the rest.
const UNSEEN_CUT: f64 = 1e-3;
/// A wave in a spline has an image near the frequency of its knots, where the sum may alias it. It
/// beats with the kernels' g² by up to the first of these times the wave's roughness, and with the
/// wave itself by up to the second times the square.
const IMAGES: [f64; 2] = [0.005, 0.1];
/// The distances up to this many times the cut hold more of a spectrum than those within it.
const BEYOND_CUT: f64 = 4.0;

/// What judges every order of a stage.
pub(crate) struct Judge<'a> {
    stage: Stage<'a>,
    ceilings: &'a Ceilings,
    /// By tracer, the square of the share of t² P that varies as fast as the taper's modes. Empty
    /// where no level stands alone.
    roughness: Vec<Vec<f64>>,
    /// The tolerance, if a level may stand alone.
    alone_within: Option<f64>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(stage: Stage<'a>, ceilings: &'a Ceilings, alone_within: Option<f64>) -> Self {
        let (samples, length) = (stage.samples, stage.level.places.len());
        let mut roughness = vec![Vec::new(); stage.request.tracers.len()];
        let (nodes, weights) = samples.counted.within(&(0..length));
        for &s in stage
            .level
            .strands
            .iter()
            .filter(|_| alone_within.is_some())
        {
            let (roots, mut y) = (
                &samples.roots[stage.separation.bases[s].stations[0]],
                vec![0.0; length],
            );
            (nodes.clone().zip(weights))
                .for_each(|(i, w)| y[i] = w * samples.common[i] * roots[i] * roots[i]);
            let own = &mut roughness[stage.request.strands[s].tracer];
            own.resize(length, 0.0);
            // The fourth difference of a wave at half the Nyquist frequency is 4 times the wave.
            for (own, y) in own[2..].iter_mut().zip(y.windows(5)) {
                let fast = 0.25 * (y[0] + y[4] - 4.0 * (y[1] + y[3]) + 6.0 * y[2]);
                *own = f64::max(*own, (fast / y[2]).powi(2).min(1.0));
            }
        }
        Self {
            stage,
            ceilings,
            roughness,
            alone_within,
        }
    }

    /// The spectra at one of the level's orders.
    pub(crate) fn estimate(&self, number: usize, tails: &Tails) -> Estimate {
        let (stage, mut bench) = (self.stage, self.stage.bench(number));
        let (order, power) = (bench.order, stage.request.power);
        let (task, count) = (&order.task, order.task.tracers.len());
        let (mut g, mut sizes) = (bench.blank(), vec![[0.0; 2]; count]);
        for (s, slot) in bench.strands() {
            let row = bench.row(slot);
            sizes[slot][0] += self.ceiling(order, s, &bench.add_strand(s, &mut g[row]).norms);
            sizes[slot][1] += self.detail(order, s);
        }
        let mut estimate = Estimate {
            matrix: vec![0.0; count * count],
            own: vec![Own::default(); count],
        };
        bench.add_products(&stage.samples.common, (&g, &g), &mut estimate.matrix);
        stage.far.add(task, (order.ell, power), &mut estimate);
        for (slot, (own, &a)) in estimate.own.iter_mut().zip(&task.tracers).enumerate() {
            let pairs = g[bench.row(slot)]
                .iter()
                .zip(&stage.samples.common[order.range.clone()]);
            let density = &Vec::from_iter(pairs.map(|(g, common)| g * g * common.abs()));
            let [ceiling, detail] = sizes[slot].map(|size| size * size);
            for (part, rule) in own.parts.iter_mut().zip(&stage.samples.parts) {
                *part += integral(rule, order, density, |_| 1.0);
            }
            own.scale = (0..3)
                .filter(|part| power.counts(*part))
                .map(|part| own.parts[part])
                .sum();
            own.ceiling = ceiling;
            own.unresolved += detail + self.corners(order, density);
            own.uncompared = self.uncompared(
                (order, a),
                (density, own.scale),
                TAKEN_PER_DETAIL * detail + own.far.unwrap_or(0.0),
            );
            own.infrared = self.infrared(order, tails.rates[0][a]) * density[0];
            own.between = self.between_rows(order, power, density);
        }
        estimate
    }

    /// The root of the spectrum that a strand would have if P were everywhere as large as any that
    /// it meets.
    fn ceiling(&self, order: &Order, strand: usize, norms: &[f64]) -> f64 {
        let of_group = |(group, norm): (&[Kind], &f64)| {
            let onsets = group
                .iter()
                .filter_map(|kind| kind.bessel.log_onset(order.ell, ROUNDING));
            let reached = onsets.reduce(f64::min)?.max(0.0) - order.log_farthest;
            let reached = reached.min(self.stage.request.power.ends[1].log_k - 1.0);
            Some(
                norm * self
                    .ceilings
                    .of(strand, group[0].k_power)
                    .above(reached)
                    .0
                    .sqrt(),
            )
        };
        self.stage
            .level
            .groups(strand)
            .zip(norms)
            .filter_map(of_group)
            .sum()
    }

    /// The root of a bound on the part of a strand's spectrum that is too fine for the lattice.
    fn detail(&self, order: &Order, strand: usize) -> f64 {
        let terms = self.stage.request.strands[strand].terms.iter();
        let sizes = terms
            .zip(&self.stage.projections.of(strand).details)
            .map(|(term, detail)| {
                let met = self.ceilings.of(strand, term.kind.k_power);
                detail
                    .bound(&self.stage.level.lattice, term, order.ell, met)
                    .sqrt()
            });
        sizes.sum()
    }

    /// A bound on the error of the sum over ln k at the breaks of P. It changes erratically with the
    /// step, so two levels can agree by chance.
    fn corners(&self, order: &Order, density: &[f64]) -> f64 {
        let (level, step) = (self.stage.level, self.stage.level.lattice.step);
        let errors = self.stage.request.power.corners.iter().map(|corner| {
            let at = level.position(corner.log_k) - order.range.start as f64;
            let near = (at - 1.0) as usize..((at + 3.0) as usize).min(density.len());
            let size = (corner.bend * step / 8.0).min(0.5 * corner.rise).min(1.0);
            size * step * near.map(|i| density[i]).fold(0.0, f64::max)
        });
        errors.sum()
    }

    /// The bound in this module's first comment, given what the taper takes.
    fn uncompared(
        &self,
        (order, a): (&Order, usize),
        (density, scale): (&[f64], f64),
        taken: f64,
    ) -> f64 {
        let (
            Stage {
                request,
                level,
                samples,
                ..
            },
            mut nearest,
        ) = (self.stage, f64::INFINITY);
        for s in request.strands_of(a) {
            let share = self.stage.projections.of(s).cut_share;
            if self.alone_within.is_none_or(|tol| share > UNSEEN_CUT * tol) {
                return f64::INFINITY;
            }
            if request.strands[s]
                .terms
                .iter()
                .any(|term| term.knots()[0] == 0.0)
            {
                nearest = nearest.min(level.grade.extents[s][0]);
            }
        }
        let (roughness, rule) = (&self.roughness[a][order.range.clone()], &samples.counted);
        let rough = integral(rule, order, density, |i| roughness[i]).abs();
        let images = IMAGES[0] * rough.sqrt() * scale.abs().sqrt() + IMAGES[1] * rough;
        let aliased = integral(
            rule,
            order,
            density,
            |i| if i % 2 == 0 { 1.0 } else { -1.0 },
        );
        let log_k = (f64::from(order.ell + 1) / (BEYOND_CUT * nearest)).ln();
        let first = level.position(log_k) - order.range.start as f64;
        let near = match nearest.is_finite() {
            true => integral(rule, order, density, |i| f64::from(i as f64 > first)),
            false => 0.0,
        };
        taken + 2.0 * taken.sqrt() * rough.sqrt() + aliased.abs() + images + near
    }

    /// The part of C_aa that the spacing of P's rows leaves uncertain, and the k that adds most.
    fn between_rows(&self, order: &Order, power: &Power<'_>, density: &[f64]) -> (f64, f64) {
        if power.doubts.is_empty() {
            return (0.0, 0.0);
        }
        let (level, mut parts) = (self.stage.level, vec![0.0; power.doubts.len()]);
        for (place, density) in level.places[order.range.clone()].iter().zip(density) {
            if let Some(part) = parts.get_mut(place.piece) {
                *part += power.doubts[place.piece] * density * level.lattice.step;
            }
        }
        let worst = (0..parts.len()).max_by(|a, b| parts[*a].total_cmp(&parts[*b]));
        let squares: f64 = parts.iter().map(|part| part * part).sum();
        let size = (IN_PHASE * parts.iter().sum::<f64>()).max(AT_RANDOM * squares.sqrt());
        (size, power.sources[0].k()[worst.unwrap_or(0)])
    }

    /// The part of C_aa below the lowest wavenumber, over its density in ln k there.
    fn infrared(&self, order: &Order, rate: f64) -> f64 {
        let [low, high] = self.stage.request.power.ends;
        match low.offered {
            true => 1.0 / rate.min(1.0),
            false => f64::from(
                (low.log_k..=high.log_k).contains(&self.stage.level.log_k(order.range.start)),
            ),
        }
    }
}

/// ∫ factor × density d ln k. Both are at the order's wavenumbers.
fn integral(rule: &Rule, order: &Order, density: &[f64], factor: impl Fn(usize) -> f64) -> f64 {
    // In lanes, since one running sum would take as long as a transform.
    let ((nodes, weights), mut lanes) = (rule.within(&order.range), [0.0; 4]);
    let chunks = weights.chunks(4).zip(density[nodes.clone()].chunks(4));
    for (first, (weights, density)) in nodes.step_by(4).zip(chunks) {
        for (i, ((lane, w), d)) in lanes.iter_mut().zip(weights).zip(density).enumerate() {
            *lane += w * d * factor(first + i);
        }
    }
    lanes.iter().sum()
}
