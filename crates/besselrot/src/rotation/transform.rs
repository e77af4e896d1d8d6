//! Decides how the transforms Wₙ(u) of one band are found.
//!
//! Frequencies are grouped by size, a factor of 4 at a time. Each group has its own rule, which
//! leaves out the stretches of k that its waves pass over without trace. Rules are built when a
//! frequency first asks for them.

use super::band::Band;
use super::contour::Contour;
use super::group::{Group, Reading, Readings};
use super::kernel::Kernel;
use super::periodic::Periodic;
use super::segment::Segment;
use super::ways::Ways;
use crate::accuracy::{Needs, budget};
use crate::grid::{EXPONENT_MARGIN, Frequencies};
use crate::job::{Job, Purpose};
use crate::quadrature::{Lagrange, Motion, Nodes, Panel, Rule, Use, rounding};
use crate::runtime::check_memory;
use besselrot_problem::{End, Error, Result};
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
const SLOW_PHASE: f64 = 200.0;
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
/// There it must still save more than these nanoseconds, which it takes for each sample.
const COMPRESSING: f64 = 6.0;
/// The nodes for each radian past which it was the source that made a rule long, likewise.
const DENSE: (f64, f64) = (0.7, 2.0);
/// The memory of a group, and of the others beside it, in units of its weights.
const COPIES: f64 = 8.0;
/// The same for each node, in doubles, whatever the channels: its sample and its stencil.
const NODE_VALUES: f64 = 25.0;
/// The most memory in the groups of one band of a sampler, by that count. They could not be kept,
/// and a widened profile can ask for far more than any one source would.
const MOST_SAMPLER_BYTES: f64 = 1e9;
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
    /// That of the first lattice whose frequencies have one.
    unit: Option<f64>,
    /// By their index and whether they are for multiples of the unit, with the number of frequencies
    /// that each has served.
    groups: BTreeMap<(u32, bool), (Arc<Group>, f64)>,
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
            false => (fastest / slowest(job, needs, band))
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
            unit: None,
            groups: BTreeMap::new(),
        }
    }

    /// How to find the transforms at these frequencies. About `repeats` such calls are still to come,
    /// this one included.
    pub fn at(&mut self, frequencies: &Frequencies, repeats: f64) -> Result<Readings> {
        let (ways, unit) = (
            Ways::new(self.job, self.band.nodes),
            frequencies.unit(self.unit),
        );
        self.unit = self.unit.or(unit);
        let mut all: Vec<f64> = frequencies.u.iter().map(|u| u.abs()).collect();
        let indices: Vec<u32> = all.iter().map(|size| self.group(*size)).collect();
        (frequencies.residues.iter()).for_each(|(place, size)| all[*place] = *size);
        let (mut rows, mut first) = (vec![0; all.len()], 0);
        let (mut next, mut list) = (indices.iter().copied().min(), Vec::new());
        while let Some(index) = next {
            next = indices.iter().copied().filter(|other| *other > index).min();
            let mut places: Vec<usize> = (0..all.len()).filter(|i| indices[*i] == index).collect();
            // In order they read neighbouring rows of a table, and sums and differences on a lattice
            // are read once. Sorting costs about as much as reading them, unless they are in long runs.
            if ways.is_kept || frequencies.is_lattice() {
                places.sort_by(|a, b| all[*a].total_cmp(&all[*b]));
            }
            let mut sizes = Vec::with_capacity(places.len());
            for place in places {
                if sizes.last() != Some(&all[place]) {
                    sizes.push(all[place]);
                }
                rows[place] = (first + sizes.len() - 1) as u32;
            }
            let (key, coming) = ((index, unit.is_some()), sizes.len() as f64 * repeats);
            let (group, served) = match self.groups.remove(&key) {
                Some(known) => known,
                None => (Arc::new(self.build(index, unit, coming)?), 0.0),
            };
            let way = |segment: &Segment| segment.way(&sizes, served + coming, ways);
            let ways = group.segments.iter().map(way).collect();
            (self.groups).insert(key, (group.clone(), served + sizes.len() as f64));
            first += sizes.len();
            list.push(Reading {
                group,
                first: first - sizes.len(),
                sizes,
                ways,
            });
        }
        Ok(Readings { list, rows })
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

    /// A group that will be read at about so many frequencies, which are multiples of any `unit`.
    fn build(&self, index: u32, unit: Option<f64>, expected: f64) -> Result<Group> {
        let ((least, most), contour) = (self.frequencies(index), self.contour(index));
        let hi = contour.as_ref().map_or(self.band.hi, |line| line.start);
        let node_cost = Ways::new(self.job, self.band.nodes).node(expected, unit.is_some());
        let mut nodes = self.rule(hi, &|k| self.band.motion((least, most), k), node_cost)?;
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
        let segment = |(nodes, importance): &(Range<usize>, f64)| {
            let (k, efolds) = (
                &k[nodes.clone()],
                (importance / share).ln() + self.band.rise(),
            );
            // Radii that count as cancelling do so beyond the table only.
            let turns = |k: &f64| index != STILL || *k <= self.job.last_row();
            let phases = k.iter().map(|k| if turns(k) { *k } else { 0.0 }).collect();
            let mut basis = self.basis(k);
            if index == STILL && self.leading_term_diverges() {
                basis[k.partition_point(turns)..k.len()].fill(0.0);
            }
            Segment::new(nodes.clone(), phases, basis, (least, most), efolds)
        };
        // Two channels share an FFT, and with it their rounding.
        let is_bounded = |panel: &Panel| !self.needs.levels[panel.level].unbounded;
        let periodic = unit
            .filter(|_| index != STILL && panels.iter().all(is_bounded))
            .and_then(|unit| self.periodic(&k, &runs, (unit, index), expected));
        Ok(Group {
            serial: self.groups.len(),
            nodes,
            remainder: (index == STILL).then_some((top, self.band.power)),
            segments: match periodic {
                Some(_) => Vec::new(),
                None => runs.iter().map(segment).collect(),
            },
            periodic,
            contour,
            envelope_nodes: self.band.nodes,
        })
    }

    /// Whether ∫ w t^P dk diverges. Radii may then cancel only where the envelopes' product has no real
    /// part at t = 0. For J that holds only to rounding, which the tail would magnify without limit,
    /// so that node's polynomial is dropped beyond the table.
    fn leading_term_diverges(&self) -> bool {
        let mut laws = self.job.weights.iter().filter_map(|w| w.tail(End::High));
        laws.any(|law| law.exponent - self.band.power >= -1.0 - EXPONENT_MARGIN)
    }

    /// One transform for all of a group's nodes, if it is cheaper than one for each of these runs.
    fn periodic(
        &self,
        k: &[f64],
        runs: &[(Range<usize>, f64)],
        (unit, index): (f64, u32),
        expected: f64,
    ) -> Option<Periodic> {
        let (ways, (least, most)) = (
            Ways::new(self.job, self.band.nodes),
            self.frequencies(index),
        );
        let apart = runs.iter().map(|(nodes, _)| {
            let nodes = nodes.len() as f64;
            (ways.by_terms(nodes, expected)).min(ways.by_table(nodes, expected))
        });
        if ways.by_period(k.len() as f64, most / unit) >= apart.sum() {
            return None;
        }
        let importance: f64 = runs.iter().map(|(_, importance)| importance).sum();
        let share = budget::TRANSFORMS * self.band.portion;
        let kernel = Kernel::with_efolds((importance / share).ln() + self.band.rise())?;
        let multiples = (least / unit) as usize..=(most / unit + 0.5) as usize;
        Some(Periodic::new(kernel, (k, &self.basis(k)), unit, multiples))
    }

    /// The rule from the band's start to `hi`, for this cost of each node and source.
    fn rule(&self, hi: f64, motion: &dyn Fn(f64) -> Motion, node_cost: f64) -> Result<Nodes> {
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
        let left = density * phases.sum::<f64>() / rule.k.len() as f64;
        let pays = job.purpose != Purpose::Sampler
            || rule.k.len() > LONG_RULE
            || (1.0 - left) * node_cost > COMPRESSING;
        let long = rule.k.len() > least && left < 1.0 && pays;
        let mut nodes = Nodes::new(job, rule);
        if long {
            nodes = nodes.compressed(job, self.needs, motion, Use::Transform);
        }
        let each = COPIES * (job.sources.len() * self.band.nodes) as f64 + NODE_VALUES;
        let bytes = |nodes: &Nodes| size_of_val(&nodes.k[..]) as f64 * each;
        let earlier: f64 = (self.groups.values().map(|(group, _)| bytes(&group.nodes))).sum();
        if job.purpose == Purpose::Sampler && earlier + bytes(&nodes) > MOST_SAMPLER_BYTES {
            return Err(Error::Limit(format!(
                "their transforms from k = {:.1e} on would take over {:.0} GB of memory",
                self.band.lo,
                1e-9 * MOST_SAMPLER_BYTES
            )));
        }
        check_memory(
            bytes(&nodes),
            "so rough a source at these radii",
            "smooth it, or raise tol",
        )?;
        Ok(nodes)
    }

    /// t^P Lₙ(t), indexed [n][node].
    fn basis(&self, k: &[f64]) -> Vec<f64> {
        let t: Vec<f64> = k.iter().map(|k| self.band.lo / k).collect();
        let mut fall = match self.band.power.fract() > 0.0 {
            true => t.iter().map(|t| t.sqrt()).collect(),
            false => vec![1.0; t.len()],
        };
        for _ in 0..self.band.power as u32 {
            fall.iter_mut().zip(&t).for_each(|(fall, t)| *fall *= t);
        }
        let mut basis = self.lagrange.basis(&t);
        for row in basis.chunks_mut(t.len()) {
            (row.iter_mut().zip(&fall)).for_each(|(value, fall)| *value *= fall);
        }
        basis
    }
}

/// The frequency below which all make one group, on a band that ends. Either they are too slow for
/// windows, or those from a group's ratio below it on can skip nothing.
pub(crate) fn slowest(job: &Job, needs: &Needs, band: &Band) -> f64 {
    let (mut skipping, mut slope) = (f64::INFINITY, 0.0);
    for level in job.levels.within(band.lo, band.hi) {
        let need = &needs.levels[level];
        if need.matters {
            skipping = skipping.min(need.smooth_above);
            slope += need.importance * job.levels.levels[level].hi;
        }
    }
    // A table rounds every u at the size of its largest, and a slow wave's sum is not small.
    let rounded = budget::ROUNDING / (budget::ROUNDOFF * slope);
    (SLOW_PHASE / (band.hi.min(needs.end) - band.lo)).max((GROUP_RATIO * skipping).min(rounded))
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
