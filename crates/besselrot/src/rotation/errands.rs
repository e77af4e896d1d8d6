//! The tables of a kept pass's groups, which any thread may make while the block's own is busy.
//!
//! A table is small beside the block's sums, which then never pass from one core to another. That
//! would take as long as to assemble them.

use super::group::{Group, Held};
use super::pass::Pass;
use crate::quadrature::Density;
use crate::runtime::{Stage, Work};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

pub(crate) struct Errands<'a> {
    densities: &'a [Density<'a>],
    list: Vec<(&'a Arc<Group>, Mutex<State>)>,
}

enum State {
    Wanted,
    Made(Box<(Held, Work)>),
    Taken,
}

impl<'a> Errands<'a> {
    /// One for each of the pass's groups.
    pub fn new(pass: &'a Pass, densities: &'a [Density<'a>]) -> Self {
        let groups = pass.readings.list.iter().map(|reading| &reading.group);
        Self {
            densities,
            list: groups.map(|group| (group, State::Wanted.into())).collect(),
        }
    }

    /// Makes one table, unless another thread has begun it.
    pub fn run(&self, index: usize) {
        let (group, state) = &self.list[index];
        if let Some(mut state) = unless_busy(state).filter(|state| matches!(**state, State::Wanted))
        {
            let mut work = Work::start();
            let held = Held::weights(group, self.densities, &mut work);
            work.lap(Stage::Transforms);
            *state = State::Made(Box::new((held, work)));
        }
    }

    /// Every table, with its group's serial. It makes those that no thread has begun, and waits for
    /// the others.
    pub(super) fn collect(&self, work: &mut Work) -> Vec<(usize, Held)> {
        let (mut all, mut left) = (Vec::new(), Vec::from_iter(self.list.iter().rev()));
        while !left.is_empty() {
            left.retain(|(group, state)| {
                let taken =
                    unless_busy(state).map(|mut own| std::mem::replace(&mut *own, State::Taken));
                let held = match taken {
                    None => return true,
                    Some(State::Made(made)) => {
                        work.absorb(&made.1);
                        made.0
                    }
                    Some(_) => Held::weights(group, self.densities, work),
                };
                all.push((group.serial, held));
                false
            });
            if !left.is_empty() {
                // To sleep would take longer than a table does.
                std::thread::yield_now();
            }
        }
        all
    }
}

fn unless_busy(state: &Mutex<State>) -> Option<MutexGuard<'_, State>> {
    match state.try_lock() {
        Ok(state) => Some(state),
        Err(TryLockError::Poisoned(state)) => Some(state.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}
