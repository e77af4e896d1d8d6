//! Where each pair of tracers stands at one multipole, and whether it has settled.
//!
//! Pairs settle apart, so a tracer that needs a fine lattice takes there only itself and those with
//! which its spectra still change.

use crate::grade::ROUNDING;
use crate::task::{Estimate, Own, Task, symmetric};

/// The shares of the tolerance. The slowest convergence leaves an error equal to the last change,
/// so these and the separation's add up to about 1, and the errors to well under it.
const CHANGE_SHARE: f64 = 0.3;
const UNRESOLVED_SHARE: f64 = 0.3;
const INFRARED_SHARE: f64 = 0.1;
/// With shells or jumps the changes fall by about 10 a level, and oscillate. A change that falls by
/// more than this is taken for chance.
const FASTEST_FALL: f32 = 100.0;
/// A quantity that changes by less than this from one level to the next has its final size.
const STEADY: f64 = 0.1;

/// How a pair settled, or is expected to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    /// At this depth, by its own bounds.
    Alone(u8),
    /// At this depth, by comparison with the one before.
    Compared(u8),
}

impl Way {
    pub(crate) fn depth(self) -> u8 {
        let (Way::Alone(depth) | Way::Compared(depth)) = self;
        depth
    }

    /// The first depth that it needs.
    fn start(self) -> u8 {
        self.depth() - u8::from(matches!(self, Way::Compared(_)))
    }
}

/// One pair.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// On the last level that had it, and on the one before.
    value: Option<f64>,
    before: Option<f64>,
    /// The last change, over what is allowed.
    change: f32,
    expected: Option<Way>,
    settled: Option<Way>,
    /// The first depth at which its own bounds held, and its value there.
    bounded: Option<(u8, f64)>,
}

/// All pairs at one multipole.
pub(crate) struct Ledger {
    /// Those of tracer a with each b ≤ a, tracer after tracer.
    entries: Vec<Entry>,
    /// For each tracer: on the last level that had it, on the one before, and where it settled.
    latest: Vec<Own>,
    earlier: Vec<Own>,
    pub(crate) own: Vec<Own>,
    tol: f64,
}

/// The spectrum of a tracer that no finer level can bring within the tolerance.
pub(crate) struct Leak;

fn index(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl Ledger {
    /// The bytes that it needs for each pair, in either order.
    pub(crate) const BYTES_PER_VALUE: usize = size_of::<Entry>() / 2;

    /// For this many tracers, with the [`ways`](Self::ways) of a fiducial if there is one.
    pub(crate) fn new(count: usize, expected: Option<&[Way]>, tol: f64) -> Self {
        let entry = |i: usize| Entry {
            expected: expected.map(|ways| ways[i]),
            ..Entry::default()
        };
        let own = vec![Own::default(); count];
        Self {
            entries: (0..index(count, 0)).map(entry).collect(),
            latest: own.clone(),
            earlier: own.clone(),
            own,
            tol,
        }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.entries.iter().all(|entry| entry.settled.is_some())
    }

    fn is_wanted(&self, a: usize, b: usize, depth: u8) -> bool {
        let entry = &self.entries[index(a, b)];
        entry.settled.is_none() && entry.expected.is_none_or(|way| way.start() <= depth)
    }

    /// What a level must give, if anything: the open pairs, and the own pairs that judge them.
    pub(crate) fn task(&self, index: usize, depth: u8) -> Option<Task> {
        let all = 0..self.own.len();
        let tracers = Vec::from_iter(
            all.clone()
                .filter(|a| all.clone().any(|b| self.is_wanted(*a, b, depth))),
        );
        let row = |a: usize| {
            tracers
                .iter()
                .map(move |b| a == *b || self.is_wanted(a, *b, depth))
        };
        let pairs = tracers.iter().copied().flat_map(row).collect();
        (!tracers.is_empty()).then_some(Task {
            index,
            tracers,
            pairs,
        })
    }

    /// Notes what one batch found.
    pub(crate) fn enter(&mut self, task: &Task, depth: u8, estimate: &Estimate) {
        for (i, [a, b]) in task.wanted().filter(|(_, [a, b])| a >= b) {
            if self.is_wanted(a, b, depth) {
                let entry = &mut self.entries[index(a, b)];
                entry.before = entry.value.replace(symmetric(&estimate.matrix, i));
            }
            if a == b {
                let own = estimate.own[i / task.tracers.len()].clone();
                self.earlier[a] = std::mem::replace(&mut self.latest[a], own);
            }
        }
    }

    /// The least C_aa that rounding lets a transform give to within `tol` of itself.
    pub(crate) fn floor(&self, own: &Own) -> f64 {
        (ROUNDING / self.tol.max(1e-6)).powi(2) * own.ceiling
    }

    /// The error allowed in a tracer's own spectrum.
    fn allowed(&self, own: &Own) -> f64 {
        self.tol * own.scale.max(self.floor(own))
    }

    /// Settles what it can of a level's whole task, once every batch is entered.
    pub(crate) fn judge(&mut self, task: &Task, depth: u8) -> Result<(), Leak> {
        let others = task.wanted().map(|(_, pair)| pair).filter(|[a, b]| a > b);
        for [a, b] in task.tracers.iter().map(|a| [*a; 2]).chain(others) {
            if self.is_wanted(a, b, depth) {
                self.entries[index(a, b)] = self.verdict([a, b], depth)?;
                if a == b {
                    self.own[a] = self.latest[a].clone();
                }
            }
        }
        self.hold_sharp_pairs(task, depth);
        Ok(())
    }

    /// The errors of shells and jumps oscillate with the step, so one pair can agree by chance. The
    /// pairs of tracers in which they matter therefore settle together, or wait for the next level.
    fn hold_sharp_pairs(&mut self, task: &Task, depth: u8) {
        let is_sharp = |a: &usize| {
            let own = &self.latest[*a];
            own.far.is_some_and(|far| far > self.allowed(own))
        };
        let pairs = task.wanted().map(|(_, pair)| pair);
        let sharp = pairs.filter(|pair| pair[0] >= pair[1] && pair.iter().all(is_sharp));
        let sharp = Vec::from_iter(sharp.map(|[a, b]| index(a, b)));
        if sharp.iter().any(|i| self.entries[*i].settled.is_none()) {
            for i in sharp {
                let entry = &mut self.entries[i];
                entry.settled.take_if(|way| way.depth() == depth);
            }
        }
    }

    fn verdict(&self, pair @ [a, b]: [usize; 2], depth: u8) -> Result<Entry, Leak> {
        let (mut entry, both) = (self.entries[index(a, b)], pair.map(|i| &self.latest[i]));
        let mean = |of: &dyn Fn(&Own) -> f64| of(both[0]).abs().sqrt() * of(both[1]).abs().sqrt();
        let (value, allowed) = (
            entry.value.unwrap_or(f64::NAN),
            mean(&|own| self.allowed(own)),
        );
        let leaks = mean(&|own| own.infrared) > INFRARED_SHARE * allowed;
        let is_bounded = |own: &Own| {
            own.unresolved + own.uncompared <= (CHANGE_SHARE + UNRESOLVED_SHARE) * self.allowed(own)
                && (own.scale > self.floor(own) || own.ceiling == 0.0)
        };
        if !leaks && both.into_iter().all(is_bounded) {
            entry.bounded.get_or_insert((depth, value));
            if entry.expected == Some(Way::Alone(depth)) {
                let settled = entry.expected;
                return Ok(Entry { settled, ..entry });
            }
        }
        let Some(before) = entry.before else {
            return Ok(entry);
        };
        // On a coarse lattice the taper rings at the lowest wavenumber, but that falls with the step.
        if a == b && leaks && (both[0].infrared / self.earlier[a].infrared - 1.0).abs() < STEADY {
            return Err(Leak);
        }
        let change = match (value - before).abs() {
            0.0 => 0.0,
            change => (change / (CHANGE_SHARE * allowed)) as f32,
        };
        let last_change = std::mem::replace(&mut entry.change, change);
        let by_chance =
            last_change > FASTEST_FALL && pair.iter().any(|i| self.earlier[*i].far.is_some());
        // Two tracers that both lack fine modes may share them, and the scale must be the true one.
        let is_steady = |i: &usize| {
            (self.latest[*i].scale - self.earlier[*i].scale).abs() * self.tol
                <= STEADY * self.allowed(&self.latest[*i])
        };
        let is_done = |i: &usize| self.entries[index(*i, *i)].settled.is_some();
        let is_ready = a == b || (pair.iter().any(is_done) && pair.iter().all(is_steady));
        let is_resolved =
            mean(&|own| own.unresolved) <= UNRESOLVED_SHARE * allowed || allowed == 0.0 && a != b;
        if change <= 1.0 && is_resolved && is_ready && !leaks && !by_chance {
            entry.settled = Some(Way::Compared(depth));
        }
        Ok(entry)
    }

    /// The spectrum of a pair.
    pub(crate) fn value(&self, a: usize, b: usize) -> f64 {
        self.entries[index(a, b)].value.unwrap_or(f64::NAN)
    }

    /// Whether a pair took its value from this depth.
    pub(crate) fn ends_at(&self, [a, b]: [usize; 2], depth: u8) -> bool {
        self.entries[index(a, b)]
            .settled
            .is_some_and(|way| way.depth() == depth)
    }

    /// The quickest way that would have served each pair, for others to expect.
    pub(crate) fn ways(&self) -> Vec<Way> {
        let pairs = || (0..self.own.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
        let way = |(a, b): (usize, usize)| {
            let entry = &self.entries[index(a, b)];
            let allowed = self.allowed(&self.own[a]).sqrt() * self.allowed(&self.own[b]).sqrt();
            let agrees =
                |(_, value): &(u8, f64)| (value - self.value(a, b)).abs() <= CHANGE_SHARE * allowed;
            let alone = entry
                .bounded
                .filter(agrees)
                .map(|(depth, _)| Way::Alone(depth));
            alone.or(entry.settled).expect("every pair has settled")
        };
        let (mut ways, mut deepest) = (Vec::from_iter(pairs().map(way)), vec![0; self.own.len()]);
        for ((a, b), way) in pairs()
            .zip(&ways)
            .filter(|(_, way)| matches!(way, Way::Alone(_)))
        {
            (deepest[a], deepest[b]) = (deepest[a].max(way.depth()), deepest[b].max(way.depth()));
        }
        // A level that both tracers need anyway gives their pair for nothing.
        for ((a, b), way) in pairs().zip(&mut ways) {
            if let Way::Alone(depth) = way {
                *depth = deepest[a].min(deepest[b]);
            }
        }
        // A pair is compared only once one of its tracers has settled.
        for (a, b) in pairs() {
            let least = ways[index(a, a)].depth().min(ways[index(b, b)].depth());
            if let Way::Compared(depth) = &mut ways[index(a, b)] {
                *depth = least.max(*depth);
            }
        }
        ways
    }

    /// A pair that did not settle as it was expected to.
    pub(crate) fn late(&self) -> Option<[usize; 2]> {
        let mut pairs = (0..self.own.len()).flat_map(|a| (0..=a).map(move |b| [b, a]));
        pairs.find(|[a, b]| {
            self.entries[index(*a, *b)].settled != self.entries[index(*a, *b)].expected
        })
    }
}
