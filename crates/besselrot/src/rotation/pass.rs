//! A step of a band's schedule, and the two ways to run it.

use super::fold::Fold;
use super::group::{Held, Readings};
use super::terms::Terms;
use super::values::{Values, padded_channels};
use crate::grid::{Frequencies, Layout};
use crate::kernels::LANES;
use crate::quadrature::Feed;
use crate::runtime::{Stage, Work};
use besselrot_problem::Variation;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// The transforms at the frequencies of some rows, and the terms that they enter.
pub(crate) struct Pass {
    pub(super) rows: Range<usize>,
    pub(super) frequencies: Frequencies,
    pub(super) scattered: bool,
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
            size_of_val(&self.readings.copies[..]) + size_of_val(&u[..]) + size_of_val(&starts[..]);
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

/// A run through the passes of one band, in one direction.
pub(crate) struct Run<'a> {
    layout: &'a Layout,
    feed: &'a Feed<'a>,
    held: BTreeMap<u32, Held>,
    /// Indexed [frequency][padded channel][real, imaginary], at |u|.
    found: Vec<f64>,
    values: Values,
    folded: Values,
}

impl<'a> Run<'a> {
    pub fn new(layout: &'a Layout, feed: &'a Feed<'a>) -> Self {
        Self {
            layout,
            feed,
            held: BTreeMap::new(),
            found: Vec::new(),
            values: Values::default(),
            folded: Values::default(),
        }
    }

    /// Adds the pass's integrals to the sums.
    pub fn forwards(&mut self, pass: &Pass, sums: &mut [f64], work: &mut Work) {
        let (densities, channels) = (&self.feed.densities, self.clear(pass));
        work.scattered |= pass.scattered;
        for reading in &pass.readings.list {
            let held = (self.held.entry(reading.group.index))
                .or_insert_with(|| Held::weights(&reading.group, densities, work));
            held.add_values(reading, channels, &mut self.found, work);
        }
        let row = 2 * padded_channels(channels);
        for [from, to] in &pass.readings.copies {
            self.found
                .copy_within(from * row..(from + 1) * row, to * row);
        }
        self.values
            .fill(&pass.frequencies.u, &self.found, padded_channels(channels));
        work.lap(Stage::Transforms);
        for (fold, terms) in &pass.terms {
            let values = fold.as_ref().map_or(&self.values, |fold| {
                work.operations += fold.apply(&self.values, densities.len(), &mut self.folded);
                &self.folded
            });
            terms.add(
                (self.layout, self.feed),
                pass.rows.clone(),
                &pass.frequencies,
                values,
                sums,
            );
            work.operations += terms.operations(self.layout, densities.len(), pass.rows.len());
        }
        work.lap(Stage::Assembly);
    }

    /// Takes Σ `by` × sum back to the weights of the pass's rules.
    pub fn backwards(&mut self, pass: &Pass, by: &[f64]) {
        let (densities, channels) = (self.feed.densities.len(), self.clear(pass));
        let (u, frame) = (&pass.frequencies.u, (self.layout, self.feed));
        self.values.zeros(channels, Values::stride_for(u.len()));
        for (fold, terms) in &pass.terms {
            let values = match fold {
                None => &mut self.values,
                Some(fold) => {
                    self.folded
                        .zeros(densities * fold.nodes.len(), Values::stride_for(u.len()));
                    &mut self.folded
                }
            };
            terms.add_transposed(frame, pass.rows.clone(), &pass.frequencies, by, values);
            if let Some(fold) = fold {
                fold.add_transposed(&self.folded, densities, &mut self.values);
            }
        }
        self.values.empty_into(u, &mut self.found, channels);
        let row = 2 * padded_channels(channels);
        for [from, to] in &pass.readings.copies {
            let (earlier, later) = self.found.split_at_mut(to * row);
            (earlier[from * row..].iter_mut().zip(&later[..row]))
                .for_each(|(sum, term)| *sum += term);
        }
        for reading in &pass.readings.list {
            let held = (self.held.entry(reading.group.index))
                .or_insert_with(|| Held::zeros(&reading.group, densities));
            held.add_transposed(reading, channels, &self.found);
        }
    }

    /// Ends a backward run, and adds to each density's gradient.
    pub fn add_gradients(self, gradients: &mut [Variation]) {
        for held in self.held.into_values() {
            held.add_gradients(&self.feed.densities, gradients);
        }
    }

    /// Makes room for the pass's transforms, and returns the number of channels.
    fn clear(&mut self, pass: &Pass) -> usize {
        let channels = self.feed.densities.len() * pass.envelope_nodes;
        let rows = pass.frequencies.u.len().next_multiple_of(LANES);
        self.found.clear();
        self.found.resize(2 * padded_channels(channels) * rows, 0.0);
        channels
    }
}
