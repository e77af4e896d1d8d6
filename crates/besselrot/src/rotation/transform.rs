//! Decides how the transforms Wₙ(u) of one band are found.
//!
//! Frequencies are grouped by size, a factor of 4 at a time. Each group has its own rule, which
//! leaves out the stretches of k that its waves pass over without trace. Rules are built when a
//! frequency first asks for them.

use super::Band;
use super::contour::Contour;
use super::group::{Group, Reading, Readings};
use super::segment::Segment;
use crate::accuracy::{Needs, budget};
use crate::job::{Job, Purpose};
use crate::quadrature::{Lagrange, Motion, Nodes, Panel, Rule, Use, rounding};
use crate::runtime::check_memory;
use besselrot_problem::Result;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The ratio of a group's frequencies: two octaves, which is how [`Transform::group`] counts them.
const GROUP_RATIO: f64 = 4.0;
/// More groups than the range of a double holds.
const MOST_GROUPS: f64 = 1e3;
/// It keeps every frequency in the first group or a later one, after rounding.
const PAST_ROUNDING: f64 = 1.0 + 1e-12;
/// Frequencies that turn by less than this over the whole band are too slow for windows, and make
/// one group with 0.
pub(crate) const SLOW_PHASE: f64 = 200.0;
/// A gap between stretches of less than this phase is cheaper to bridge.
const GAP_PHASE: f64 = 100.0;
/// The rounding of a window on a growing tail, in units of tol × scale, that calls for a contour.
const WINDOW_ROUNDING: f64 = 1e-3;
/// A segment ends where its phases are this many times those at its start, if their rounding can
/// pass this much of tol × scale.
const ROUNDED_RATIO: f64 = 4.0;
const PHASE_ROUNDING: f64 = 0.25 * budget::ROUNDING;
/// A rule is compressed if the source, and not the waves, made it long: longer than the first of
/// these, or than the second in a growing tail.
const SHORT_RULE: usize = 450;
pub(crate) const LONG_RULE: usize = 10_000;
/// The same in a sampler, where a compression costs nothing to prepare.
const SHORT_KEPT_RULE: usize = 64;
/// The nodes for each radian past which it was the source that made a rule long, likewise.
const DENSE: (f64, f64) = (0.7, 2.0);
/// The memory of a group, and of the others beside it, in units of its weights.
const COPIES: f64 = 8.0;
/// The same for each node, in doubles, whatever the channels: its sample and its stencil.
const NODE_VALUES: f64 = 25.0;
/// The group of u = 0 alone.
const STILL: u32 = u32::MAX;

pub(super) struct Transform<'a> {
    job: &'a Job,
    needs: &'a Needs,
    band: &'a Band,
    lagrange: &'a Lagrange,
    /// Group g has |u| up to `fastest`/4^g.
    fastest: f64,
    /// The last group, which reaches down to 0. [`STILL`] if the band matters out to ∞.
    last: u32,
    /// With the number of frequencies that each has served.
    groups: BTreeMap<u32, (Arc<Group>, f64)>,
}

impl<'a> Transform<'a> {
    /// For frequencies of size up to `fastest`.
    pub fn new(
        job: &'a Job,
        needs: &'a Needs,
        band: &'a Band,
        lagrange: &'a Lagrange,
        fastest: f64,
    ) -> Self {
        let fastest = fastest * PAST_ROUNDING;
        let last = match needs.open_high && band.hi.is_infinite() {
            true => STILL,
            false => (fastest * (band.hi.min(needs.end) - band.lo) / SLOW_PHASE)
                .log(GROUP_RATIO)
                .ceil()
                .clamp(0.0, MOST_GROUPS) as u32,
        };
        Self {
            job,
            needs,
            band,
            lagrange,
            fastest,
            last,
            groups: BTreeMap::new(),
        }
    }

    /// How to find the transforms at `u`. About `repeats` such calls are still to come, this one
    /// included.
    pub fn at(&mut self, u: &[f64], repeats: f64) -> Result<Readings> {
        let channels = self.job.sources.len() * self.band.nodes;
        let indices: Vec<u32> = u.iter().map(|u| self.group(u.abs())).collect();
        let (mut is_read, mut copies, mut firsts) =
            (vec![true; u.len()], Vec::new(), BTreeMap::new());
        // Sums and differences on a lattice overlap. Finding where costs about as much as reading them.
        for (place, u) in u
            .iter()
            .enumerate()
            .filter(|_| self.job.purpose == Purpose::Sampler && repeats == 1.0)
        {
            let first = *firsts.entry(u.abs().to_bits()).or_insert(place);
            is_read[place] = first == place;
            copies.extend((first < place).then_some([first, place]));
        }
        let (mut next, mut readings) = (indices.iter().copied().min(), Vec::new());
        while let Some(index) = next {
            next = indices.iter().copied().filter(|other| *other > index).min();
            let (group, served) = match self.groups.remove(&index) {
                Some(known) => known,
                None => (Arc::new(self.build(index)?), 0.0),
            };
            let places: Vec<usize> = (0..u.len())
                .filter(|i| indices[*i] == index && is_read[*i])
                .collect();
            let sizes: Vec<f64> = places.iter().map(|i| u[*i].abs()).collect();
            let (expected, kept) = (
                served + sizes.len() as f64 * repeats,
                self.job.purpose == Purpose::Sampler,
            );
            let ways = group
                .segments
                .iter()
                .map(|segment| segment.way(&sizes, expected, channels, kept))
                .collect();
            self.groups
                .insert(index, (group.clone(), served + sizes.len() as f64));
            readings.push(Reading {
                group,
                places,
                sizes,
                ways,
            });
        }
        Ok(Readings {
            list: readings,
            copies,
        })
    }

    fn group(&self, size: f64) -> u32 {
        let octaves = ((self.fastest / size).to_bits() >> 52) as u32;
        if size == 0.0 {
            self.last
        } else {
            (octaves.saturating_sub(1023) / 2).min(self.last)
        }
    }

    /// The least and the greatest |u| in a group.
    fn frequencies(&self, index: u32) -> (f64, f64) {
        let most = if index == STILL {
            0.0
        } else {
            self.fastest * GROUP_RATIO.recip().powi(index as i32)
        };
        (
            if index == self.last {
                0.0
            } else {
                most / GROUP_RATIO
            },
            most,
        )
    }

    /// The rounding of a group's rule up to `hi`, by the sizes in `needs`.
    fn rule_rounding(&self, needs: &Needs, index: u32, hi: f64) -> f64 {
        let motion = |k: f64| self.band.motion(self.frequencies(index), k);
        rounding(self.job, needs, (self.band.lo, hi), &motion)
    }

    /// The contour that ends a group's rule, if it needs one.
    fn contour(&self, index: u32) -> Option<Contour> {
        let needed = self.last == STILL
            && index != STILL
            && self.rule_rounding(self.needs, index, self.band.hi) > WINDOW_ROUNDING;
        needed.then(|| Contour::new(self.job, self.band, self.lagrange, self.frequencies(index)))
    }

    /// The rounding at the frequency `u` ≥ 0 by the sizes in `needs`, in units of tol × scale.
    pub fn rounding(&self, needs: &Needs, u: f64) -> f64 {
        let index = self.group(u);
        match self.contour(index) {
            None => self.rule_rounding(needs, index, self.band.hi),
            Some(line) => {
                self.rule_rounding(needs, index, line.start) + line.rounding(self.job, needs, u)
            }
        }
    }

    fn build(&self, index: u32) -> Result<Group> {
        let ((least, most), contour) = (self.frequencies(index), self.contour(index));
        let hi = contour.as_ref().map_or(self.band.hi, |line| line.start);
        let mut nodes = self.rule(hi, &|k| self.band.motion((least, most), k))?;
        let (mut k, mut panels) = (nodes.k.clone(), std::mem::take(&mut nodes.panels));
        let levels = &self.job.levels.levels;
        let (level, top) = (levels.len() - 1, levels[levels.len() - 1].hi);
        if index == STILL {
            panels.push(Panel {
                lo: top,
                hi: top,
                level,
                nodes: k.len()..k.len() + 1,
                importance: 0.0,
            });
            k.push(top);
        }
        let (mut runs, mut rest) = (Vec::new(), &panels[..]);
        while !rest.is_empty() {
            let (run, importance) = leading_run(rest, most);
            runs.push((rest[0].nodes.start..rest[run - 1].nodes.end, importance));
            rest = &rest[run..];
        }
        let share = budget::TRANSFORMS * self.band.portion / runs.len() as f64;
        let segment = |(nodes, importance): (Range<usize>, f64)| {
            let (k, efolds) = (
                &k[nodes.clone()],
                (importance / share).ln() + self.band.rise(),
            );
            Segment::new(nodes, k, self.basis(k), (least, most), efolds)
        };
        let segments = runs.into_iter().map(segment).collect();
        Ok(Group {
            index,
            nodes,
            remainder: (index == STILL).then_some((top, self.band.power)),
            segments,
            contour,
            envelope_nodes: self.band.nodes,
        })
    }

    /// The rule from the band's start to `hi`.
    fn rule(&self, hi: f64, motion: &dyn Fn(f64) -> Motion) -> Result<Nodes> {
        let job = self.job;
        let rule = Rule::new(job, self.needs, (self.band.lo, hi), motion)?;
        let phases = rule
            .panels
            .iter()
            .map(|p| (p.hi - p.lo) * motion(p.lo).most);
        let bounded = (rule.panels.iter()).all(|p| !self.needs.levels[p.level].unbounded);
        // A merged panel would hide the rounding of a tail that dwarfs the scale.
        let (least, density) = match (bounded, job.purpose) {
            (true, Purpose::Sampler) => (SHORT_KEPT_RULE, DENSE.0),
            (true, _) => (SHORT_RULE, DENSE.0),
            (false, _) => (LONG_RULE, DENSE.1),
        };
        let long = rule.k.len() > least && rule.k.len() as f64 > density * phases.sum::<f64>();
        let mut nodes = Nodes::new(job, rule);
        if long {
            nodes = nodes.compressed(job, self.needs, motion, Use::Transform);
        }
        let each = COPIES * (job.sources.len() * self.band.nodes) as f64 + NODE_VALUES;
        check_memory(
            size_of_val(&nodes.k[..]) as f64 * each,
            "so rough a source at these radii",
            "smooth it, or raise tol",
        )?;
        Ok(nodes)
    }

    /// t^P Lₙ(t), indexed [n][node].
    fn basis(&self, k: &[f64]) -> Vec<f64> {
        let t: Vec<f64> = k.iter().map(|k| self.band.lo / k).collect();
        let mut fall = vec![1.0; t.len()];
        for _ in 0..self.band.power {
            fall.iter_mut().zip(&t).for_each(|(fall, t)| *fall *= t);
        }
        let mut basis = self.lagrange.basis(&t);
        for row in basis.chunks_mut(t.len()) {
            (row.iter_mut().zip(&fall)).for_each(|(value, fall)| *value *= fall);
        }
        basis
    }
}

/// How many of these panels make one segment, and their importance.
fn leading_run(panels: &[Panel], most: f64) -> (usize, f64) {
    let (start, mut importance) = (panels[0].lo, panels[0].importance);
    for (count, pair) in (1..).zip(panels.windows(2)) {
        // Phases are rounded at the size of the largest, which the weightiest nodes must bear.
        let rounded = pair[1].hi > ROUNDED_RATIO * start
            && budget::ROUNDOFF * pair[1].hi * most * importance > PHASE_ROUNDING;
        if rounded || (pair[1].lo - pair[0].hi) * most > GAP_PHASE {
            return (count, importance);
        }
        importance += pair[1].importance;
    }
    (panels.len(), importance)
}
