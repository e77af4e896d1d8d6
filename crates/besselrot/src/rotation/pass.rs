//! A step of a band's schedule, and the two ways to run it.

use super::fold::Fold;
use super::group::{Held, Readings};
use super::planes::Planes;
use super::terms::Terms;
use super::values::Values;
use crate::grid::{Frequencies, Layout};
use crate::quadrature::Feed;
use crate::runtime::{Stage, Work};
use besselrot_problem::Variation;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// The most scratch memory that a thread keeps.
const KEPT_BYTES: usize = 2 << 20;

thread_local! {
    /// Fresh memory would take as long to clear as the transforms take to lay out.
    static SCRATCH: Cell<Scratch> = Cell::default();
}

/// The transforms at the frequencies of some rows, and the terms that they enter.
pub(crate) struct Pass {
    pub(super) rows: Range<usize>,
    pub(super) frequencies: Frequencies,
    pub(super) readings: Readings,
    pub(super) terms: Vec<(Option<Fold>, Arc<Terms>)>,
    /// The number of nodes tₙ.
    pub(super) envelope_nodes: usize,
}

impl Pass {
    /// Its memory, but for the parts that it shares with earlier passes, whose addresses are `seen`.
    pub fn bytes(&self, seen: &mut BTreeSet<usize>) -> usize {
        let Frequencies { u, starts, .. } = &self.frequencies;
        let mut bytes =
            size_of_val(&self.readings.rows[..]) + size_of_val(&u[..]) + size_of_val(&starts[..]);
        for reading in &self.readings.list {
            let new = seen.insert(Arc::as_ptr(&reading.group).addr());
            bytes += reading.bytes() + if new { reading.group.bytes() } else { 0 };
        }
        for wave_set in self.terms.iter().flat_map(|(_, terms)| &terms.wave_sets) {
            let new = seen.insert(Arc::as_ptr(wave_set).addr());
            bytes += if new {
                2 * size_of_val(&wave_set.real[..])
            } else {
                0
            };
        }
        bytes
    }
}

/// A run's memory for the transforms at each |u|, for the same after a fold, and for those laid out
/// for the assembly.
#[derive(Default)]
struct Scratch {
    found: Planes,
    folded: Planes,
    values: Values,
}

/// A run through the passes of one band, in one direction.
pub(crate) struct Run<'a> {
    layout: &'a Layout,
    feed: &'a Feed<'a>,
    held: BTreeMap<usize, Held>,
    scratch: Scratch,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        let Scratch { found, values, .. } = &self.scratch;
        if found.bytes() + values.bytes() <= KEPT_BYTES {
            SCRATCH.set(std::mem::take(&mut self.scratch));
        }
    }
}

impl<'a> Run<'a> {
    pub fn new(layout: &'a Layout, feed: &'a Feed<'a>) -> Self {
        Self {
            layout,
            feed,
            held: BTreeMap::new(),
            scratch: SCRATCH.take(),
        }
    }

    /// Adds the pass's integrals to the sums.
    pub fn forwards(&mut self, pass: &Pass, sums: &mut [f64], work: &mut Work) {
        let (
            densities,
            Scratch {
                found,
                folded,
                values,
            },
        ) = (&self.feed.densities, &mut self.scratch);
        let lookup = (&pass.frequencies.u[..], &pass.readings.rows[..]);
        found.clear(densities.len() * pass.envelope_nodes, pass.readings.count());
        work.scattered |= !pass.frequencies.is_lattice();
        for reading in &pass.readings.list {
            let held = (self.held.entry(reading.group.serial))
                .or_insert_with(|| Held::weights(&reading.group, densities, work));
            held.add_values(reading, found, work);
        }
        work.lap(Stage::Transforms);
        for (fold, terms) in &pass.terms {
            match fold {
                None => values.fill(lookup, found, pass.envelope_nodes),
                Some(fold) => {
                    work.operations += fold.apply(found, densities.len(), folded);
                    values.fill(lookup, folded, fold.channels());
                }
            }
            let frame = (self.layout, self.feed);
            terms.add(frame, pass.rows.clone(), &pass.frequencies, values, sums);
            work.operations += terms.operations(self.layout, densities.len(), pass.rows.len());
        }
        work.lap(Stage::Assembly);
    }

    /// Takes Σ `by` × sum back to the weights of the pass's rules.
    pub fn backwards(&mut self, pass: &Pass, by: &[f64]) {
        let (densities, frame) = (self.feed.densities.len(), (self.layout, self.feed));
        let Scratch {
            found,
            folded,
            values,
        } = &mut self.scratch;
        let lookup = (&pass.frequencies.u[..], &pass.readings.rows[..]);
        found.clear(densities * pass.envelope_nodes, pass.readings.count());
        for (fold, terms) in &pass.terms {
            let each = fold.as_ref().map_or(pass.envelope_nodes, Fold::channels);
            values.clear(densities, each, lookup.0.len());
            terms.add_transposed(frame, pass.rows.clone(), &pass.frequencies, by, values);
            match fold {
                None => values.empty_into(lookup, found),
                Some(fold) => {
                    folded.clear(densities * each, found.rows());
                    values.empty_into(lookup, folded);
                    fold.add_transposed(folded, found);
                }
            }
        }
        for reading in &pass.readings.list {
            let held = (self.held.entry(reading.group.serial))
                .or_insert_with(|| Held::zeros(&reading.group, densities));
            held.add_transposed(reading, found);
        }
    }

    /// Ends a backward run, and adds to each density's gradient.
    pub fn add_gradients(mut self, gradients: &mut [Variation]) {
        for held in std::mem::take(&mut self.held).into_values() {
            held.add_gradients(&self.feed.densities, gradients);
        }
    }
}
