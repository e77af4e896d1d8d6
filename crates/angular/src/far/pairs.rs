//! The sum over the pairs of sites.

use super::nodes::{Axis, Node, SitePower};
use super::panels::{self, Shape};
use super::sites::{self, Feature, Site};
use crate::cubic::add;
use crate::epochs::Blend;
use crate::lattice::{Lattice, TAPER_ENDS};
use crate::power::{Power, Slice};
use crate::request::Request;
use crate::task::{Estimate, Task};
use std::collections::BTreeSet;

/// The rounding of a pair's integral. The two edges of a narrow kernel cancel, and magnify it.
const ROUNDING: f64 = 2e-15;
/// The step in ln k of a second difference. It follows the acoustic wiggles, and not a table's noise.
const BEND_STEP: f64 = 0.04;

/// The features that a level integrates on their own.
pub(crate) struct Far {
    pub(super) sites: Vec<Site>,
    pub(super) blends: Vec<Blend>,
    met: Vec<SitePower>,
    axis: Axis,
    /// By how much each panel misses t² P.
    misfits: Vec<f64>,
    pub(super) heights: Heights,
}

/// A number for each feature, by site.
pub(super) type Heights = Vec<Vec<f64>>;

/// Two features whose tracers' pair is wanted.
pub(super) struct Couple {
    /// Their indices at their sites.
    pub(super) features: [usize; 2],
    pub(super) slots: [usize; 2],
    /// Their pair of responses.
    pub(super) responses: usize,
    /// How often they count.
    pub(super) times: f64,
}

impl Far {
    /// Those of these tracers: their shells, and their jumps if wanted.
    pub(crate) fn new(
        (request, tracers): (Request<'_>, &[usize]),
        (lattice, with_jumps): (&Lattice, bool),
        tol: f64,
    ) -> Self {
        let (power, step) = (request.power, lattice.step);
        let sites = sites::find(request, tracers, (step, with_jumps), tol);
        let blends = Vec::from_iter(sites.iter().map(|site| power.epochs.blend(site.chi)));
        let at = |(site, blend): (&Site, &Blend)| SitePower {
            slice: power.slice(blend),
            curves: site
                .responses
                .iter()
                .map(|r| power.curve(r.transfer, blend))
                .collect(),
        };
        let met = Vec::from_iter(sites.iter().zip(&blends).map(at));
        let gaps = sites.windows(2).map(|pair| pair[1].chi - pair[0].chi);
        let mut axis = Axis {
            ends: Vec::new(),
            nyquist: lattice.nyquist(),
            gap: gaps.fold(f64::INFINITY, f64::min),
        };
        let mut misfits = Vec::new();
        if let Some(farthest) = sites.last() {
            let (shapes, lowest) = (
                shapes(&sites, &met),
                (TAPER_ENDS[0] * axis.nyquist / farthest.chi).ln(),
            );
            axis.ends = panels::cover(power, &shapes, lowest, step);
            misfits.extend(axis.ends.windows(2).map(|ends| match ends[1] > lowest {
                true => panels::misfit(power, &shapes, ends[0], ends[1]),
                false => 0.0,
            }));
        }
        let heights = heights(&sites, |f| {
            f.height(request.strands[f.strand].terms[f.term].pieces())
        });
        Self {
            sites,
            blends,
            met,
            axis,
            misfits,
            heights,
        }
    }

    /// The distances of one term's features, rising, and their heights.
    pub(crate) fn of_term(&self, strand: usize, term: usize) -> Vec<(f64, f64)> {
        let own = self
            .features(&self.heights)
            .filter(|(_, f, _)| (f.strand, f.term) == (strand, term));
        own.map(|(chi, _, height)| (chi, height)).collect()
    }

    /// Each feature with its distance and its number.
    pub(super) fn features<'a>(
        &'a self,
        numbers: &'a Heights,
    ) -> impl Iterator<Item = (f64, &'a Feature, f64)> {
        self.sites.iter().zip(numbers).flat_map(|(site, numbers)| {
            (site.features.iter().zip(numbers))
                .map(|(feature, number)| (site.chi, feature, *number))
        })
    }

    /// Visits each pair of sites that a task needs, the first no nearer than the second, with its
    /// number of pairs of responses.
    pub(super) fn for_each_pair(
        &self,
        task: &Task,
        mut visit: impl FnMut([usize; 2], usize, &[Couple]),
    ) {
        let mut couples = Vec::new();
        for (s, first) in self.sites.iter().enumerate() {
            for (t, second) in self.sites[..=s].iter().enumerate() {
                couples.clear();
                for (i, f) in first.features.iter().enumerate() {
                    for (j, g) in second.features.iter().enumerate() {
                        couples.extend(task.slots(f.tracer, g.tracer).map(|slots| Couple {
                            features: [i, j],
                            slots,
                            responses: f.response * second.responses.len() + g.response,
                            times: if s == t { 1.0 } else { 2.0 },
                        }));
                    }
                }
                if !couples.is_empty() {
                    visit(
                        [s, t],
                        first.responses.len() * second.responses.len(),
                        &couples,
                    );
                }
            }
        }
    }

    /// Visits the nodes of a pair of sites, saying of each whether it counts.
    pub(super) fn for_each_node(
        &self,
        at: (u32, &Power<'_>),
        pair: [usize; 2],
        mut visit: impl FnMut(&Node<'_>, bool),
    ) {
        let both = (pair.map(|s| &self.sites[s]), pair.map(|s| &self.met[s]));
        (self.axis).for_each_node(at, both, |node| {
            visit(node, at.1.counts(self.axis.part(node.panel)))
        });
    }

    /// Adds the spectra at one multipole, with bounds on what the panels and the formula leave out.
    pub(crate) fn add(
        &self,
        task: &Task,
        (ell, power): (u32, &Power<'_>),
        estimate: &mut Estimate,
    ) {
        let (count, panels) = (task.tracers.len(), self.axis.ends.len() + 1);
        let (mut by_panel, mut leading) = (vec![0.0; count * panels], vec![0.0; count]);
        self.for_each_pair(task, |[s, t], width, couples| {
            let (mut signed, mut sizes) = (vec![0.0; width], vec![0.0; panels * width]);
            let (mut errors, is_own) = (
                vec![0.0; width],
                couples.iter().any(|c| c.slots[0] == c.slots[1]),
            );
            self.for_each_node((ell, power), [s, t], |node, counts| {
                if counts {
                    add(&mut signed, node.power, node.weights);
                }
                if counts && is_own && node.steepness > 0.0 {
                    let bend = node.steepness * bend(power, &self.met[s].slice, node.log_k);
                    add(&mut errors, bend * node.power.abs(), node.weights);
                }
                add(
                    &mut sizes[node.panel * width..],
                    node.power.abs(),
                    node.weights,
                );
            });
            for &Couple {
                features: [i, j],
                slots: [a, b],
                responses,
                times,
            } in couples
            {
                let height = times * self.heights[s][i] * self.heights[t][j];
                estimate.matrix[a * count + b] += height * signed[responses];
                if a == b {
                    leading[a] += height * errors[responses];
                }
                for panel in (0..panels).filter(|_| a == b) {
                    let (size, own) = (
                        height * sizes[panel * width + responses],
                        &mut estimate.own[a],
                    );
                    by_panel[a * panels + panel] += size;
                    own.far.get_or_insert(0.0);
                    if power.counts(self.axis.part(panel)) {
                        own.unresolved += ROUNDING * size.abs();
                    }
                }
            }
        });
        (estimate.own.iter_mut().zip(leading))
            .for_each(|(own, error)| own.unresolved += error.abs());
        for ((own, sizes), a) in estimate
            .own
            .iter_mut()
            .zip(by_panel.chunks(panels))
            .zip(&task.tracers)
        {
            let Some(far) = &mut own.far else { continue };
            for (panel, size) in sizes.iter().enumerate() {
                own.parts[self.axis.part(panel)] += size;
                *far += if power.counts(self.axis.part(panel)) {
                    size.abs()
                } else {
                    0.0
                };
            }
            let misfits = sizes[1..].iter().zip(&self.misfits);
            own.unresolved += misfits.map(|(size, by)| size.abs() * by).sum::<f64>();
            own.unresolved += self.ringing(ell, power, *a, sizes);
        }
    }

    /// A bound on the wave in χ₁ + χ₂, which the formula drops. It shows only where P is cut or
    /// broken: a step leaves the spectrum's density in ln k there, over the wave's frequency.
    fn ringing(&self, ell: u32, power: &Power<'_>, a: usize, own: &[f64]) -> f64 {
        let ends = &self.axis.ends;
        let is_own = |site: &&Site| site.features.iter().any(|f| f.tracer == a);
        let Some(chi) = self.sites.iter().find(is_own).map(|site| site.chi) else {
            return 0.0;
        };
        let density = |panel: usize| match self.axis.part(panel) {
            1 => own[panel].abs() / (ends[panel] - ends[panel - 1]),
            _ => 0.0,
        };
        let at = |log_k: f64, rise: f64, bend: f64| {
            let square = (log_k.exp() * chi).powi(2) - f64::from(ell + 1).powi(2);
            let eta = square
                .max(0.0)
                .sqrt()
                .max(TAPER_ENDS[0] * self.axis.nyquist);
            let panel = ends.partition_point(|end| *end < log_k);
            density(panel).max(density(panel + 1)) * rise.min(bend / eta).min(1.0) / eta
        };
        let cuts = (0..2).filter(|side| !power.ends[*side].offered);
        let cuts = cuts.map(|side| at(power.ends[side].log_k, 1.0, f64::INFINITY));
        (cuts.chain(power.corners.iter().map(|c| at(c.log_k, c.rise, c.bend)))).sum()
    }
}

/// |P″/P| in ln k for the smoothed P. At a zero or a break it is held to that of a wave that the
/// difference can just see.
fn bend(power: &Power<'_>, slice: &Slice, log_k: f64) -> f64 {
    let at = |log_k: f64| slice.at(power.place(log_k)).0 * power.damping(log_k);
    let [below, here, above] = [-BEND_STEP, 0.0, BEND_STEP].map(|by| at(log_k + by));
    ((below + above) / here - 2.0).abs().min(4.0) / (BEND_STEP * BEND_STEP)
}

pub(super) fn heights(sites: &[Site], height: impl Fn(&Feature) -> f64) -> Heights {
    sites
        .iter()
        .map(|site| site.features.iter().map(&height).collect())
        .collect()
}

/// What the panels are judged by: P at the nearest and the farthest site, and with each transfer
/// at the first site that has it.
fn shapes<'a>(sites: &[Site], met: &'a [SitePower]) -> Vec<Shape<'a>> {
    let outermost = met
        .first()
        .into_iter()
        .chain(met.iter().skip(1).next_back());
    let (mut shapes, mut seen) = (
        Vec::from_iter(outermost.map(|met| (&met.slice, None))),
        BTreeSet::new(),
    );
    for (site, met) in sites.iter().zip(met) {
        for (response, curve) in site.responses.iter().zip(&met.curves) {
            if curve.is_some() && seen.insert(response.transfer) {
                shapes.push((&met.slice, curve.as_ref()));
            }
        }
    }
    shapes
}
