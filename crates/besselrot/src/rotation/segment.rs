//! Σ weight × t^P Lₙ(t) e^(iku) over one unbroken run of nodes, for every n and density: term by
//! term while few frequencies are asked for, and by a non-uniform FFT once that is cheaper.

use super::kernel::Kernel;
use super::nufft::Nufft;
use super::stencils::Stencils;
use super::values::padded_channels;
use crate::kernels::{Matrix, Vector, add_product, sin_cos, vectorize};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// The sines or cosines found at once, which stay in the second cache.
const HELD_VALUES: usize = 1 << 13;
/// The most sines that a schedule keeps for one reading: a megabyte, with the cosines.
const KEPT_VALUES: usize = 1 << 16;

/// The nanoseconds of each way, as [a part that is fixed, a part for each channel]. They are fits
/// to the stage benchmarks, and decide speed alone.
struct Prices {
    /// One node at one frequency, term by term.
    term: [f64; 2],
    /// A table: each node, the table itself, and each frequency.
    node: [f64; 2],
    table: [f64; 2],
    frequency: [f64; 2],
}

const ONCE: Prices = Prices {
    term: [1.0, 0.12],
    node: [15.0, 4.0],
    table: [1500.0, 300.0],
    frequency: [15.0, 1.0],
};
const KEPT: Prices = Prices {
    term: [0.5, 0.12],
    node: [4.0, 2.0],
    table: [500.0, 400.0],
    frequency: [4.0, 1.0],
};

pub(super) struct Segment {
    /// Its part of the group's nodes.
    nodes: Range<usize>,
    k: Vec<f64>,
    /// t^P Lₙ(t), indexed [n][node].
    basis: Vec<f64>,
    frequencies: (f64, f64),
    /// None if no kernel is accurate enough.
    kernel: Option<&'static Kernel>,
    /// Set while deciding, by the first reading that needs it.
    nufft: OnceLock<Nufft>,
}

/// How a segment is summed at some frequencies.
pub(super) enum Way {
    /// They are all 0.
    Sum,
    /// With the [cos, sin] of each term if those are kept, indexed [frequency][part][node].
    Terms(Option<Vec<f64>>),
    Table(Stencils),
}

/// A run's numbers for one segment.
pub(super) struct Sums {
    /// Indexed [channel][node].
    weights: Vec<f64>,
    /// Empty until it is needed.
    table: Vec<Vector>,
}

/// The sizes of some frequencies, and their rows among those of a pass.
type At<'a> = (&'a [f64], &'a [usize]);

impl Segment {
    /// For frequencies in this range, to so many e-folds of Σ|weight|.
    pub fn new(
        nodes: Range<usize>,
        k: &[f64],
        basis: Vec<f64>,
        frequencies: (f64, f64),
        efolds: f64,
    ) -> Self {
        Self {
            nodes,
            k: k.to_vec(),
            basis,
            frequencies,
            kernel: Kernel::with_efolds(efolds),
            nufft: OnceLock::new(),
        }
    }

    /// The way for `u`, if so many frequencies are `expected` in all, for so many channels. What is
    /// `kept` costs nothing to prepare.
    pub fn way(&self, u: &[f64], expected: f64, channels: usize, kept: bool) -> Way {
        if self.frequencies.1 == 0.0 {
            return Way::Sum;
        }
        let (prices, nodes) = (if kept { KEPT } else { ONCE }, self.k.len() as f64);
        let price = |[fixed, each]: [f64; 2], channels: usize| fixed + each * channels as f64;
        let width = padded_channels(channels);
        let saved = nodes * price(prices.term, channels) - price(prices.frequency, width);
        let pays =
            expected * saved > nodes * price(prices.node, width) + price(prices.table, channels);
        match self.kernel.filter(|_| pays || self.nufft.get().is_some()) {
            Some(kernel) => {
                let nufft = self
                    .nufft
                    .get_or_init(|| Nufft::new(kernel, &self.k, self.frequencies));
                Way::Table(nufft.stencils(u))
            }
            None => {
                Way::Terms((kept && u.len() * self.k.len() <= KEPT_VALUES).then(|| self.waves(u)))
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.k[..])
            + size_of_val(&self.basis[..])
            + self.nufft.get().map_or(0, Nufft::bytes)
    }

    /// The channels of each density's weights, which are for all the group's nodes.
    pub fn weigh(&self, weights: &[Vec<f64>]) -> Sums {
        let mut channels = Vec::with_capacity(weights.len() * self.basis.len());
        vectorize(
            #[inline(always)]
            || {
                for weights in weights {
                    for row in self.basis.chunks(self.k.len()) {
                        let first = channels.len();
                        channels.extend_from_slice(row);
                        let pairs = channels[first..]
                            .iter_mut()
                            .zip(&weights[self.nodes.clone()]);
                        pairs.for_each(|(term, weight): (&mut f64, _)| *term *= weight);
                    }
                }
            },
        );
        Sums {
            weights: channels,
            table: Vec::new(),
        }
    }

    pub fn zeros(&self, densities: usize) -> Sums {
        Sums {
            weights: vec![0.0; densities * self.basis.len()],
            table: Vec::new(),
        }
    }

    /// The transpose of [`weigh`](Self::weigh), added to `by`.
    pub fn weigh_transposed(&self, mut sums: Sums, by: &mut [Vec<f64>]) {
        if let Some(nufft) = self.nufft.get().filter(|_| !sums.table.is_empty()) {
            nufft.tabulate_transposed(&sums.table, &mut sums.weights);
        }
        let count = self.k.len();
        for (by, channels) in by.iter_mut().zip(sums.weights.chunks(self.basis.len())) {
            for (row, basis) in channels.chunks(count).zip(self.basis.chunks(count)) {
                let terms = by[self.nodes.clone()].iter_mut().zip(row.iter().zip(basis));
                terms.for_each(|(sum, (value, basis))| *sum += value * basis);
            }
        }
    }

    /// Adds the sums to their rows of `out`, indexed [frequency][padded channel][real, imaginary],
    /// and returns a count of the operations.
    pub fn add_values(
        &self,
        sums: &mut Sums,
        way: &Way,
        (u, places): At<'_>,
        out: &mut [f64],
    ) -> f64 {
        let (nodes, channels) = (self.k.len(), sums.weights.len() / self.k.len());
        let width = padded_channels(channels);
        match (way, self.nufft.get()) {
            (Way::Table(stencils), Some(nufft)) => {
                let mut operations = u.len() * (100 + 4 * width * nufft.width());
                if sums.table.is_empty() {
                    sums.table = nufft.tabulate(&sums.weights);
                    operations += nodes * (100 + width * (4 * nufft.width() + 30));
                }
                nufft.add_values(&sums.table, stencils, places, out);
                operations as f64
            }
            (Way::Sum, _) => {
                for (channel, weights) in sums.weights.chunks(nodes).enumerate() {
                    let sum: f64 = weights.iter().sum();
                    (places.iter()).for_each(|place| out[2 * (place * width + channel)] += sum);
                }
                0.0
            }
            _ => {
                let weights = Matrix::new(&sums.weights, channels, nodes, nodes).transposed();
                for (waves, places) in self.batches(way, (u, places)) {
                    let mut found = vec![0.0; 2 * places.len() * channels];
                    add_product(
                        &mut found,
                        channels,
                        Matrix::new(&waves, 2 * places.len(), nodes, nodes),
                        weights,
                    );
                    for (place, found) in places.iter().zip(found.chunks(2 * channels)) {
                        let pairs = &mut out.as_chunks_mut::<2>().0[place * width..][..channels];
                        for (channel, pair) in pairs.iter_mut().enumerate() {
                            *pair = [
                                pair[0] + found[channel],
                                pair[1] + found[channels + channel],
                            ];
                        }
                    }
                }
                (u.len() * nodes * (40 + 4 * channels)) as f64
            }
        }
    }

    /// The transpose, for the real part of Σ `by` × sum.
    pub fn add_transposed(&self, sums: &mut Sums, way: &Way, (u, places): At<'_>, by: &[f64]) {
        let (nodes, channels) = (self.k.len(), sums.weights.len() / self.k.len());
        if let (Way::Table(stencils), Some(nufft)) = (way, self.nufft.get()) {
            return nufft.add_transposed(&mut sums.table, channels, stencils, places, by);
        }
        for (waves, places) in self.batches(way, (u, places)) {
            let mut parts = Vec::with_capacity(2 * places.len() * channels);
            for place in places {
                let pairs = &by.as_chunks::<2>().0[place * padded_channels(channels)..][..channels];
                parts.extend(pairs.iter().map(|pair| pair[0]));
                parts.extend(pairs.iter().map(|pair| -pair[1]));
            }
            let parts = Matrix::new(&parts, 2 * places.len(), channels, channels).transposed();
            add_product(
                &mut sums.weights,
                nodes,
                parts,
                Matrix::new(&waves, 2 * places.len(), nodes, nodes),
            );
        }
    }

    /// The waves of a few frequencies at a time, and their rows.
    fn batches<'a>(
        &'a self,
        way: &'a Way,
        (u, places): At<'a>,
    ) -> impl Iterator<Item = (Cow<'a, [f64]>, &'a [usize])> {
        let kept = match way {
            Way::Terms(kept) => kept.as_deref(),
            _ => None,
        };
        let batch = kept.map_or(HELD_VALUES / self.k.len(), |_| u.len()).max(1);
        let waves = move |u: &[f64]| kept.map_or_else(|| Cow::Owned(self.waves(u)), Cow::Borrowed);
        u.chunks(batch).map(waves).zip(places.chunks(batch))
    }

    fn waves(&self, u: &[f64]) -> Vec<f64> {
        let nodes = self.k.len();
        let mut waves = vec![0.0; 2 * u.len() * nodes];
        vectorize(
            #[inline(always)]
            || {
                for (u, rows) in u.iter().zip(waves.chunks_mut(2 * nodes)) {
                    let (cosines, sines) = rows.split_at_mut(nodes);
                    for ((cos, sin), k) in cosines.iter_mut().zip(sines).zip(&self.k) {
                        (*sin, *cos) = sin_cos(k * u);
                    }
                }
            },
        );
        waves
    }
}

impl Way {
    pub fn bytes(&self) -> usize {
        match self {
            Way::Terms(Some(waves)) => size_of_val(&waves[..]),
            Way::Table(stencils) => stencils.bytes(),
            _ => 0,
        }
    }
}
