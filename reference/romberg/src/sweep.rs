//! Walks along the k axis once for many values, which share each panel's weight and factors.

use crate::bessel::UNDERFLOW;
use crate::cell::Profile;
use crate::change::Change;
use crate::norm::Norm;
use crate::panel::Panel;
use crate::rule::{Complexes, Filter, NODES, Piece, RULE, Wide};
use crate::waves::{self, Frequency, Parts};
use crate::{points, tail};
use besselrot_problem::{Cell, End, Error, Problem, Result, Weight};
use num_complex::Complex64;
use std::{array::from_fn, collections::HashMap};

/// Below this kr or kσ the integrand is its leading power, to 10⁻¹⁶.
const LEADING_POWER_HOLDS: f64 = 1e-8;
/// A tail that falls faster than this power of k is followed until it underflows.
const STEEP: f64 = -200.0;
/// The frequencies whose rules are kept on a panel: an even grid's all, and no more than a cache holds.
const MOST_FILTERS: usize = 2048;
/// The work of one wave on one panel, in steps of a recurrence; a step takes about 15 ns.
const WAVE_COST: usize = 25;
/// The work of one wave's tail, in the same steps.
const TAIL_COST: usize = 2000;
/// A second opinion's panels are this much narrower, so that they share no node with the first's.
const SECOND_SHARE: f64 = 0.6;
/// The work allowed for a call, about a minute, and for each value on top of that.
const BUDGET: [f64; 2] = [4e9, 1e7];

#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    Values,
    /// The same on other panels.
    SecondOpinions,
    Derivatives(&'a Change),
    Scales,
}

#[derive(Clone)]
pub(crate) struct Outcome {
    pub value: f64,
    pub bound: f64,
    /// Each factor's share of the scale.
    pub norms: Vec<f64>,
    /// ∫ |w| dk over the table.
    pub mass: f64,
}

impl Outcome {
    pub fn scale(&self) -> f64 {
        self.norms.iter().product()
    }
}

pub(crate) fn evaluate(
    problem: &Problem,
    indices: &[Vec<usize>],
    wanted: Wanted<'_>,
) -> Result<Vec<Outcome>> {
    let zero = Outcome {
        value: 0.0,
        bound: 0.0,
        norms: vec![0.0; problem.factors().len()],
        mass: 0.0,
    };
    let mut outcomes = vec![zero; indices.len()];
    for group in points::groups(problem, indices) {
        let weight = problem.weight_at(&indices[group[0]])?;
        let mut sweep = Sweep::new(problem, &weight, group.iter().map(|i| &indices[*i][..]));
        match wanted {
            Wanted::Values => {}
            Wanted::SecondOpinions => {
                sweep.share = SECOND_SHARE;
                sweep.sums.iter_mut().for_each(|sum| sum.tail_start *= 2.0);
                sweep.delay = 2.0;
            }
            Wanted::Derivatives(change) => sweep.change = Some(change),
            Wanted::Scales => sweep.sums.iter_mut().for_each(|sum| sum.open = false),
        }
        sweep.run()?;
        for (member, sum) in group.iter().zip(&sweep.sums) {
            outcomes[*member] = sweep.outcome(sum)?;
        }
    }
    Ok(outcomes)
}

/// One factor at one cell.
struct Entry {
    profile: Profile,
    norm: Norm,
}

/// One value on its way.
#[derive(Default)]
struct Sum {
    /// For each factor, its entry and that of its middle radius. The scale takes the larger norm.
    entries: Vec<(usize, usize)>,
    tail_start: f64,
    open: bool,
    /// The factors' rounding, in units of ε.
    rounding: f64,
    value: Wide,
    /// The errors that may add up from panel to panel.
    bound: f64,
    /// The root sum of squares of the errors from rounding the nodes, which are independent.
    scatter: f64,
}

impl Sum {
    fn add(&mut self, piece: Piece, rounding: f64) {
        self.value = self.value.plus(piece.value);
        self.bound +=
            piece.truncation + 0.5 * f64::EPSILON * (rounding + self.rounding) * piece.size;
    }
}

struct Sweep<'a> {
    weight: &'a Weight,
    /// What multiplies the weight in the values, but not in their scales.
    change: Option<&'a Change>,
    /// The share of their greatest width that panels take.
    share: f64,
    /// The multiple of the table's last k before which no tail is taken in closed form.
    delay: f64,
    entries: Vec<Entry>,
    /// For each factor, the entries that it uses.
    axes: Vec<Vec<usize>>,
    sums: Vec<Sum>,
    mass: f64,
    work_left: f64,
}

impl<'a> Sweep<'a> {
    fn new<'i>(
        problem: &Problem,
        weight: &'a Weight,
        indices: impl Iterator<Item = &'i [usize]>,
    ) -> Self {
        let factors = problem.factors();
        let (mut entries, mut known) = (Vec::new(), HashMap::new());
        let (mut axes, mut sums) = (vec![Vec::new(); factors.len()], Vec::new());
        for index in indices {
            let mut sum = Sum::default();
            for ((factor, i), axis) in factors.iter().zip(index).zip(&mut axes) {
                let cell = factor.grid().cell(*i);
                let [own, middle] = [cell, Cell::Point(cell.radius())].map(|cell| {
                    let edges = match cell {
                        Cell::Point(r) => [r, r],
                        Cell::Bin { lo, hi } => [lo, hi],
                    };
                    let key = (factor.order(), factor.derivative(), edges.map(f64::to_bits));
                    *known.entry(key).or_insert_with(|| {
                        let profile = Profile::new(factor, cell);
                        let norm = Norm::new(weight, &profile, factors.len());
                        entries.push(Entry { profile, norm });
                        entries.len() - 1
                    })
                });
                let profile = &entries[own].profile;
                sum.tail_start = sum.tail_start.max(profile.series_start(factors.len()));
                sum.rounding += profile.rounding();
                sum.entries.push((own, middle));
                axis.extend([own, middle]);
            }
            sums.push(Sum { open: true, ..sum });
        }
        for axis in &mut axes {
            axis.sort_unstable();
            axis.dedup();
        }
        Self {
            work_left: BUDGET[0] + BUDGET[1] * sums.len() as f64,
            mass: 0.0,
            weight,
            change: None,
            share: 1.0,
            delay: 1.0,
            entries,
            axes,
            sums,
        }
    }

    fn run(&mut self) -> Result<()> {
        let source = self.weight.source();
        let (rows, high) = (source.k(), self.weight.tail(End::High));
        let damping = source.smooth() * f64::from(source.source_power()).sqrt();
        let reach = (self.entries.iter()).fold(damping, |reach, e| e.profile.reach().max(reach));
        let start = match self.weight.tail(End::Low) {
            Some(_) => (0.5 * rows[0]).min(LEADING_POWER_HOLDS / reach),
            None => rows[0],
        };
        let norm_start = |e: &Entry| e.norm.tail_start(&e.profile);
        let norms_end = (self.entries.iter().map(norm_start)).fold(0.0, f64::max);
        self.check_reach(rows)?;
        let mut k = start;
        loop {
            let (w, exponent) = match high {
                _ if k < rows[rows.len() - 1] => (None, 0.0),
                None => return Ok(()),
                Some(law) => (Some(self.weight.tail_value(End::High, k)), law.exponent),
            };
            if w == Some(0.0) && 2.0 * (k * damping).powi(2) > exponent {
                return Ok(());
            }
            let due = k >= self.delay * rows[rows.len() - 1];
            if let Some(w) = w.filter(|_| due && damping == 0.0 && exponent > STEEP) {
                self.close_sums(k, w, exponent)?;
                if k >= norms_end && self.sums.iter().all(|sum| !sum.open) {
                    for Entry { profile, norm } in &mut self.entries {
                        norm.finish(profile, k, w);
                    }
                    return Ok(());
                }
            }
            k = self.step(k, k == start)?;
        }
    }

    /// Adds the panel that starts at `k`, and returns its end.
    fn step(&mut self, k: f64, first: bool) -> Result<f64> {
        let rates: Vec<f64> = self.entries.iter().map(|e| e.profile.rate(k)).collect();
        let fastest = |axis: &Vec<usize>| axis.iter().map(|i| rates[*i]).fold(0.0, f64::max);
        let rate = self.axes.iter().map(fastest).sum();
        let panel = Panel::starting_at(self.weight, k, rate, self.share)?;
        self.spend(4 * WAVE_COST + self.entries.len())?;
        if panel.is_empty() {
            return Ok(panel.hi);
        }
        self.spend(self.entries.iter().map(|e| e.profile.cost(k)).sum())?;
        let mass = 2.0 * panel.half * RULE.mean(|i| panel.w[i].abs());
        if panel.beyond.is_none() {
            self.mass += mass;
        }
        let evaluate = |entry: &mut Entry| {
            let parts = entry.profile.parts(k, &panel.k);
            entry.norm.add(&panel, &parts, first);
            parts
        };
        let parts: Vec<Parts<NODES>> = self.entries.iter_mut().map(evaluate).collect();
        let (w, low) = (panel.w.map(Complex64::from), self.weight.tail(End::Low));
        let multiply = |a: &Complexes, b: &Complexes| from_fn(|i| a[i] * b[i]);
        let changes = (self.change).map(|change| panel.k.map(|k| change.at(k)[0].into()));
        let [height, tilt] = self.change_at(k);
        let (mut factors, mut filters, mut count) = (Vec::new(), HashMap::new(), 0);
        for sum in self.sums.iter_mut().filter(|sum| sum.open) {
            factors.clear();
            factors.extend(sum.entries.iter().map(|(own, _)| &parts[*own]));
            count += factors
                .iter()
                .map(|f| f.count())
                .product::<usize>()
                .div_ceil(2);
            let mut size = 0.0;
            waves::expand(&w, &factors, &multiply, &mut |Frequency { u, .. }, g| {
                if filters.len() == MOST_FILTERS {
                    filters.clear();
                }
                let filter = || Filter::new(u, panel.lo, panel.half);
                let filter = filters.entry(u.bits()).or_insert_with(filter);
                let piece = match &changes {
                    None => filter.apply(g),
                    Some(changes) => filter.apply(&multiply(g, changes)),
                };
                size += piece.size;
                sum.add(piece, panel.rounding);
                if let (true, Some(law)) = (first, low) {
                    let profiles = sum.entries.iter().map(|(i, _)| &self.entries[*i].profile);
                    let rise: u32 = profiles.map(|profile| profile.leading_power).sum();
                    let power = law.exponent + f64::from(rise);
                    let value = panel.below(g[0].re, power) * (height - tilt / (power + 1.0));
                    let (truncation, size) = (0.0, value.abs());
                    let conditioning = law.exponent.abs() / (power + 1.0) + f64::from(rise);
                    let piece = Piece {
                        value,
                        truncation,
                        size,
                    };
                    sum.add(piece, panel.rounding + conditioning);
                }
            });
            if (sum.entries.iter()).any(|(own, _)| self.entries[*own].profile.underflows(k)) {
                sum.bound += mass * (-UNDERFLOW).exp();
            }
            let rate: f64 = sum.entries.iter().map(|(own, _)| rates[*own]).sum();
            sum.scatter = sum.scatter.hypot(f64::EPSILON * k * rate * size);
        }
        self.spend(count * WAVE_COST)?;
        Ok(panel.hi)
    }

    /// The factor on the weight at `k`, and its slope in ln k.
    fn change_at(&self, k: f64) -> [f64; 2] {
        self.change.map_or([1.0, 0.0], |change| change.at(k))
    }

    /// Finishes, with the power law from `k` to ∞, each value whose series hold there.
    fn close_sums(&mut self, k: f64, w: f64, exponent: f64) -> Result<()> {
        let rounding = 8.0 + exponent.abs() * (1.0 + k.ln().abs()) + w.abs().ln().abs().min(750.0);
        let change = self.change_at(k);
        for i in 0..self.sums.len() {
            let sum = &mut self.sums[i];
            if sum.open && k >= sum.tail_start {
                let profile = |(own, _): &(usize, usize)| &self.entries[*own].profile;
                let factors: Vec<&Profile> = sum.entries.iter().map(profile).collect();
                let count: usize = factors
                    .iter()
                    .map(|f| {
                        f.series(k)
                            .iter()
                            .map(|(_, parts)| parts.count())
                            .sum::<usize>()
                    })
                    .product();
                sum.add(tail::integral(&factors, k, w, exponent, change)?, rounding);
                sum.open = false;
                self.spend(count * TAIL_COST)?;
            }
        }
        Ok(())
    }

    /// Refuses at once if the waves on the table's own rows are already too much work.
    fn check_reach(&self, rows: &[f64]) -> Result<()> {
        let stride = rows.len().div_ceil(16);
        let mut waves = 0.0;
        for k in rows
            .iter()
            .step_by(stride)
            .filter(|k| self.weight.value(**k) != 0.0)
        {
            for sum in self.sums.iter().filter(|sum| sum.open) {
                let count = |(own, _): &(usize, usize)| self.entries[*own].profile.terms_at(*k);
                waves += 0.5 * sum.entries.iter().map(count).product::<usize>() as f64;
            }
        }
        Self::afford(self.work_left - waves * (stride * WAVE_COST) as f64)
    }

    fn spend(&mut self, work: usize) -> Result<()> {
        self.work_left -= work as f64;
        Self::afford(self.work_left)
    }

    fn afford(work_left: f64) -> Result<()> {
        match work_left > 0.0 {
            true => Ok(()),
            false => Err(Error::Limit(
                "the oracle would need minutes for these values; it is quicker with fewer \
                 values, rows or bins, and at lower orders"
                    .into(),
            )),
        }
    }

    fn outcome(&self, sum: &Sum) -> Result<Outcome> {
        let of = |entry: &usize| self.entries[*entry].norm.value;
        let norm = |(own, middle): &(usize, usize)| of(own).max(of(middle));
        let outcome = Outcome {
            value: sum.value.high,
            // The weight and the products underflow too.
            bound: sum.bound + sum.scatter + 1e-300,
            norms: sum.entries.iter().map(norm).collect(),
            mass: self.mass,
        };
        match (outcome.value + outcome.bound + outcome.scale()).is_finite() {
            true => Ok(outcome),
            false => Err(Error::Limit(
                "the integral or its scale is beyond the range of doubles".into(),
            )),
        }
    }
}
