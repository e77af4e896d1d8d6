//! The transforms Wₙ(u) of one band.
//!
//! Frequencies are grouped by size, a factor of 4 at a time. Each group has its own rule, which
//! leaves out the stretches of k that its waves pass over without trace. Rules are built when a
//! frequency first asks for them.

use super::Band;
use super::contour::Contour;
use super::piece::Piece;
use crate::accuracy::{Needs, budget};
use crate::job::Job;
use crate::kernels::{LANES, Vector, padded, square, transpose, with_simd};
use crate::quadrature::{Lagrange, Motion, Panel, Rule, Use, check_rounding, compress};
use crate::runtime::{Stage, Work, check_memory};
use besselrot_problem::{End, Result};
use std::collections::BTreeMap;

/// Frequencies that turn by less than this over the whole band are too slow for windows, and make
/// one group with 0.
pub(crate) const SLOW_PHASE: f64 = 200.0;
/// A gap between stretches of less than this phase is cheaper to bridge.
const GAP_PHASE: f64 = 100.0;
/// The rounding of a window on a growing tail, in units of tol × scale, that calls for a contour.
const WINDOW_ROUNDING: f64 = 1e-3;
/// A rule is compressed if the source, and not the waves, made it long: longer than the first of
/// these, or than the second in a growing tail.
const SHORT_RULE: usize = 450;
pub(crate) const LONG_RULE: usize = 10_000;
/// The memory of a group, and of the others beside it, in units of its weights.
const COPIES: f64 = 8.0;
/// The group of u = 0 alone.
const STILL: u32 = u32::MAX;

pub(super) struct Transform<'a> {
    job: &'a Job,
    needs: &'a Needs,
    band: &'a Band,
    lagrange: &'a Lagrange,
    /// Group g has |u| up to `reach`/4^g.
    reach: f64,
    /// The last group, which reaches down to 0. [`STILL`] if the band matters out to ∞.
    last: u32,
    groups: BTreeMap<u32, Group>,
    /// Indexed [frequency][padded channel][real, imaginary], at |u|.
    found: Vec<f64>,
    values: Values,
}

#[derive(Default)]
struct Group {
    pieces: Vec<Piece>,
    contour: Option<Contour>,
}

/// The transforms at some frequencies. A channel is one n of one source.
#[derive(Default)]
pub(super) struct Values {
    /// Indexed [channel][real, imaginary][frequency], with a spare vector after each row.
    rows: Vec<f64>,
    stride: usize,
}

impl Values {
    /// From `found`, transposed, and conjugated where u is negative.
    fn fill(&mut self, u: &[f64], found: &[f64], width: usize) {
        // An odd number of cache lines keeps the rows from evicting one another.
        self.stride = ((u.len().div_ceil(LANES) + 1) | 1) * LANES;
        self.rows.resize(2 * width * self.stride, 0.0);
        with_simd!(|simd| {
            for (tile, (u, found)) in u
                .chunks(LANES)
                .zip(found.chunks(2 * width * LANES))
                .enumerate()
            {
                let mut signs = Vector(padded(u));
                signs.0.iter_mut().for_each(|u| *u = 1f64.copysign(*u));
                for first in (0..2 * width).step_by(LANES) {
                    let rows = &mut self.rows[first * self.stride + tile * LANES..];
                    transpose(
                        simd,
                        square(found, first, 2 * width),
                        #[inline(always)]
                        |i, at, values| {
                            let row = &mut rows[i * self.stride + at..][..values.len()];
                            for ((out, value), sign) in
                                row.iter_mut().zip(values).zip(&signs.0[at..])
                            {
                                *out = if i % 2 == 0 { *value } else { value * sign };
                            }
                        },
                    );
                }
            }
        });
    }

    /// Makes it zeros for these channels, and returns its rows.
    pub fn zeros(&mut self, channels: usize, stride: usize) -> &mut [f64] {
        self.stride = stride;
        self.rows.clear();
        self.rows.resize(2 * channels * stride, 0.0);
        &mut self.rows
    }

    /// The rows from this channel on, and the distance between them.
    pub fn channels_from(&self, channel: usize) -> (&[f64], usize) {
        (&self.rows[2 * channel * self.stride..], self.stride)
    }
}

impl<'a> Transform<'a> {
    /// For frequencies of size up to `reach`.
    pub fn new(
        job: &'a Job,
        needs: &'a Needs,
        band: &'a Band,
        lagrange: &'a Lagrange,
        reach: f64,
    ) -> Self {
        let reach = reach * (1.0 + 1e-12);
        let last = match needs.open_high && band.hi.is_infinite() {
            true => STILL,
            false => (reach * (band.hi.min(needs.end) - band.lo) / SLOW_PHASE)
                .log(4.0)
                .ceil()
                .clamp(0.0, 1e3) as u32,
        };
        Self {
            job,
            needs,
            band,
            lagrange,
            reach,
            last,
            groups: BTreeMap::new(),
            found: Vec::new(),
            values: Values::default(),
        }
    }

    /// The transforms at `u`. About `repeats` such calls are still to come, this one included.
    pub fn at(&mut self, u: &[f64], repeats: f64, work: &mut Work) -> Result<&Values> {
        let channels = self.job.sources.len() * self.band.nodes;
        let width = Piece::width(channels);
        let groups: Vec<u32> = u.iter().map(|u| self.group(u.abs())).collect();
        let mut next = groups.iter().copied().min();
        self.found.clear();
        self.found
            .resize(2 * width * u.len().next_multiple_of(LANES), 0.0);
        while let Some(group) = next {
            next = groups.iter().copied().filter(|other| *other > group).min();
            if !self.groups.contains_key(&group) {
                let built = self.build(group, work)?;
                self.groups.insert(group, built);
            }
            let places: Vec<usize> = (0..u.len()).filter(|i| groups[*i] == group).collect();
            let sizes: Vec<f64> = places.iter().map(|i| u[*i].abs()).collect();
            let Group { pieces, contour } = self.groups.entry(group).or_default();
            for piece in pieces {
                piece.add_values(&sizes, &places, repeats, &mut self.found, work);
            }
            if let Some(contour) = contour {
                work.operations += (8 * places.len() * contour.terms()) as f64;
                for (u, place) in sizes.iter().zip(&places) {
                    contour.add_value(*u, &mut self.found[2 * width * place..]);
                }
            }
        }
        self.values.fill(u, &self.found, width);
        work.lap(Stage::Transforms);
        Ok(&self.values)
    }

    fn group(&self, size: f64) -> u32 {
        let octaves = ((self.reach / size).to_bits() >> 52) as u32;
        if size == 0.0 {
            self.last
        } else {
            (octaves.saturating_sub(1023) / 2).min(self.last)
        }
    }

    fn build(&self, group: u32, work: &mut Work) -> Result<Group> {
        let most = if group == STILL {
            0.0
        } else {
            self.reach * 0.25f64.powi(group as i32)
        };
        let least = if group == self.last { 0.0 } else { 0.25 * most };
        let motion = |k: f64| self.band.motion((least, most), k);
        let mut rule = self.rule(self.band.hi, &motion, work)?;
        let mut contour = None;
        if group == STILL {
            // A tail that dwarfs the scale converges here only because its leading term is 0,
            // and the assembly multiplies that term by an exact 0.
            self.add_remainder(&mut rule);
        } else {
            let mut rounding = rule.rounding(self.needs);
            if self.last == STILL && rounding > WINDOW_ROUNDING {
                let line = Contour::new(
                    self.job,
                    self.needs,
                    self.band,
                    self.lagrange,
                    (least, most),
                );
                rule = self.rule(line.start, &motion, work)?;
                (rounding, contour) = (rule.rounding(self.needs) + line.rounding, Some(line));
            }
            check_rounding(rounding)?;
        }
        work.transform_nodes += rule.k.len();
        work.operations += (rule.k.len()
            * (self.job.sources.len() * (40 + self.band.nodes) + 8 * self.band.nodes))
            as f64;
        let (mut pieces, mut rest) = (Vec::new(), &rule.panels[..]);
        while !rest.is_empty() {
            let (run, importance) = leading_run(rest, most);
            let nodes = rest[0].nodes.start..rest[run - 1].nodes.end;
            let weights: Vec<&[f64]> = rule
                .weights
                .iter()
                .map(|weights| &weights[nodes.clone()])
                .collect();
            let k = &rule.k[nodes];
            let digits = (importance / budget::TRANSFORM).ln() + self.band.rise();
            pieces.push(Piece::new(
                k.to_vec(),
                self.channels(k, &weights),
                (least, most),
                digits,
            ));
            rest = &rest[run..];
        }
        Ok(Group { pieces, contour })
    }

    /// The rule from the band's start to `hi`.
    fn rule(&self, hi: f64, motion: &dyn Fn(f64) -> Motion, work: &mut Work) -> Result<Rule> {
        let mut rule = Rule::new(self.job, self.needs, (self.band.lo, hi), motion)?;
        let phase = || {
            rule.panels
                .iter()
                .map(|p| (p.hi - p.lo) * motion(p.lo).most)
                .sum::<f64>()
        };
        // A merged panel would hide the rounding of a tail that dwarfs the scale.
        let (least, density) = match rule.rounding(self.needs) == 0.0 {
            true => (SHORT_RULE, 0.7),
            false => (LONG_RULE, 2.0),
        };
        if rule.k.len() > least && rule.k.len() as f64 > density * phase() {
            work.operations += (60 * rule.k.len() * self.job.sources.len()) as f64;
            rule = compress(self.job, self.needs, &rule, motion, Use::Transform);
        }
        let weights = rule.k.len() as f64 * (self.job.sources.len() * self.band.nodes) as f64;
        check_memory(
            8.0 * COPIES * weights,
            "so rough a source at these radii",
            "smooth it, or raise tol",
        )?;
        Ok(rule)
    }

    /// Weight × t^P Lₙ(t), indexed [channel][node].
    fn channels(&self, k: &[f64], weights: &[&[f64]]) -> Vec<f64> {
        let t: Vec<f64> = k.iter().map(|k| self.band.lo / k).collect();
        let mut fall = vec![1.0; t.len()];
        for _ in 0..self.band.power {
            fall.iter_mut().zip(&t).for_each(|(fall, t)| *fall *= t);
        }
        let basis = self.lagrange.basis(&t);
        let mut channels = Vec::with_capacity(weights.len() * basis.len());
        for weights in weights {
            for row in basis.chunks(t.len()) {
                channels.extend(
                    row.iter()
                        .zip(*weights)
                        .zip(&fall)
                        .map(|((l, weight), fall)| weight * fall * l),
                );
            }
        }
        channels
    }

    /// One node for all that lies past the last level at u = 0. There w t^P is a power k^e, and
    /// the envelope is constant or, where that would diverge, proportional to t.
    fn add_remainder(&self, rule: &mut Rule) {
        let levels = &self.job.levels.levels;
        let (level, k) = (levels.len() - 1, levels[levels.len() - 1].hi);
        for (weights, weight) in rule.weights.iter_mut().zip(&self.job.weights) {
            let exponent =
                weight.tail(End::High).map_or(0.0, |law| law.exponent) - f64::from(self.band.power);
            let fall = if exponent < -1.0 - 1e-9 {
                -1.0 - exponent
            } else {
                -exponent
            };
            weights.push(if fall > 0.0 {
                weight.value(k) * k / fall
            } else {
                0.0
            });
        }
        let nodes = rule.k.len()..rule.k.len() + 1;
        rule.k.push(k);
        rule.panels.push(Panel {
            lo: k,
            hi: k,
            level,
            nodes,
            importance: 0.0,
        });
    }
}

/// How many of these panels make one piece, and their importance.
fn leading_run(panels: &[Panel], most: f64) -> (usize, f64) {
    let (start, mut importance) = (panels[0].lo, panels[0].importance);
    for (count, pair) in (1..).zip(panels.windows(2)) {
        // Phases are rounded at the size of the largest, which the weightiest nodes must bear.
        let rounded = pair[1].hi > 4.0 * start
            && f64::EPSILON * pair[1].hi * most * importance > budget::TRANSFORM;
        if rounded || (pair[1].lo - pair[0].hi) * most > GAP_PHASE {
            return (count, importance);
        }
        importance += pair[1].importance;
    }
    (panels.len(), importance)
}
