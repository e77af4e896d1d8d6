//! Σ weight × t^P Lₙ(t) e^(iku) over one unbroken run of nodes, for every n and density: term by
//! term while few frequencies are asked for, and by a non-uniform FFT once that is cheaper.

use super::kernel::Kernel;
use super::nufft::{Nufft, Points};
use super::planes::{DEPTH, Planes};
use super::ways::Ways;
use besselrot_kernels::{Matrix, add_product, sin_cos, vectorize};
use num_complex::Complex64;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// The sines or cosines found at once, which stay in the second cache.
const HELD_VALUES: usize = 1 << 13;
/// The most sines that a schedule keeps for one reading: a megabyte, with the cosines.
const KEPT_VALUES: usize = 1 << 16;

/// The operations in placing a node or a frequency on a grid, in a node's part of one channel's FFT,
/// and in a sine with its cosine.
const POINT_OPERATIONS: usize = 100;
const FFT_OPERATIONS: usize = 30;
const WAVE_OPERATIONS: usize = 40;

pub(super) struct Segment {
    /// Its part of the group's nodes.
    nodes: Range<usize>,
    /// What multiplies u in each node's phase.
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
    Table(Points),
}

/// A run's numbers for one segment.
pub(super) struct Sums {
    /// Indexed [channel][node].
    weights: Vec<f64>,
    /// Empty until it is needed.
    table: Planes,
}

/// The sizes of some frequencies, and the first of their rows among those of a pass.
pub(super) type At<'a> = (&'a [f64], usize);

impl Segment {
    /// For frequencies in this range, to so many e-folds of Σ|weight|.
    pub fn new(
        nodes: Range<usize>,
        k: Vec<f64>,
        basis: Vec<f64>,
        frequencies: (f64, f64),
        efolds: f64,
    ) -> Self {
        Self {
            nodes,
            k,
            basis,
            frequencies,
            kernel: Kernel::with_efolds(efolds),
            nufft: OnceLock::new(),
        }
    }

    /// The way for `u`, if so many frequencies are `expected` in all.
    pub fn way(&self, u: &[f64], expected: f64, ways: Ways) -> Way {
        if u.iter().all(|u| *u == 0.0) {
            return Way::Sum;
        }
        let (nodes, kept) = (self.k.len() as f64, ways.is_kept);
        let pays = self.frequencies.1 > 0.0
            && ways.by_table(nodes, expected) < ways.by_terms(nodes, expected);
        match self.kernel.filter(|_| pays || self.nufft.get().is_some()) {
            Some(kernel) => {
                let nufft = self
                    .nufft
                    .get_or_init(|| Nufft::new(kernel, &self.k, self.frequencies));
                Way::Table(nufft.locate(u))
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
                        let weights = &weights[self.nodes.clone()][..row.len()];
                        let terms = channels.spare_capacity_mut().iter_mut();
                        for (term, (basis, weight)) in terms.zip(row.iter().zip(weights)) {
                            term.write(basis * weight);
                        }
                        // SAFETY: the capacity is that of every row, and this one is now written.
                        unsafe { channels.set_len(channels.len() + row.len()) };
                    }
                }
            },
        );
        Sums {
            weights: channels,
            table: Planes::default(),
        }
    }

    pub fn zeros(&self, densities: usize) -> Sums {
        Sums {
            weights: vec![0.0; densities * self.basis.len()],
            table: Planes::default(),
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

    /// Makes the table if some reading needs one and it has none, and returns a count of the operations.
    pub fn tabulate(&self, sums: &mut Sums) -> f64 {
        let Some(nufft) = self.nufft.get().filter(|_| sums.table.is_empty()) else {
            return 0.0;
        };
        sums.table = nufft.tabulate(&sums.weights);
        let width = (sums.weights.len() / self.k.len()).next_multiple_of(DEPTH);
        (self.k.len() * (POINT_OPERATIONS + width * (4 * nufft.width() + FFT_OPERATIONS))) as f64
    }

    /// Adds the sums to their rows of `out`, and returns a count of the operations.
    pub fn add_values(&self, sums: &mut Sums, way: &Way, at: At<'_>, out: &mut Planes) -> f64 {
        let (nodes, channels) = (self.k.len(), sums.weights.len() / self.k.len());
        let ((u, first), width) = (at, channels.next_multiple_of(DEPTH));
        match (way, self.nufft.get()) {
            (Way::Table(points), Some(nufft)) => {
                let making = self.tabulate(sums);
                nufft.add_values(&sums.table, points, first, out);
                making + (u.len() * (POINT_OPERATIONS + 4 * width * nufft.width())) as f64
            }
            (Way::Sum, _) => {
                for (channel, weights) in sums.weights.chunks(nodes).enumerate() {
                    let sum: f64 = weights.iter().sum();
                    let values = out.channel_mut(channel, first).take(u.len());
                    values.for_each(|value| value.re += sum);
                }
                0.0
            }
            _ => {
                let weights = Matrix::new(&sums.weights, channels, nodes, nodes);
                for (waves, rows) in self.batches(way, at) {
                    let (parts, mut found) = (2 * rows.len(), vec![0.0; 2 * rows.len() * channels]);
                    let waves = Matrix::new(&waves, parts, nodes, nodes).transposed();
                    add_product(&mut found, parts, weights, waves);
                    for (channel, found) in found.chunks(parts).enumerate() {
                        let values = out.channel_mut(channel, rows.start);
                        for (value, [cos, sin]) in values.zip(found.as_chunks().0) {
                            *value += Complex64::new(*cos, *sin);
                        }
                    }
                }
                (u.len() * nodes * (WAVE_OPERATIONS + 4 * channels)) as f64
            }
        }
    }

    /// The transpose, for the real part of Σ `by` × sum.
    pub fn add_transposed(&self, sums: &mut Sums, way: &Way, at: At<'_>, by: &Planes) {
        let (nodes, channels) = (self.k.len(), sums.weights.len() / self.k.len());
        if let (Way::Table(points), Some(nufft)) = (way, self.nufft.get()) {
            if sums.table.is_empty() {
                sums.table = nufft.zeros(channels);
            }
            return nufft.add_transposed(&mut sums.table, points, at.1, by);
        }
        for (waves, rows) in self.batches(way, at) {
            let (parts, mut factors) = (2 * rows.len(), Vec::new());
            for channel in 0..channels {
                let values = by.channel(channel, rows.start).take(rows.len());
                factors.extend(values.flat_map(|by| [by.re, -by.im]));
            }
            add_product(
                &mut sums.weights,
                nodes,
                Matrix::new(&factors, channels, parts, parts),
                Matrix::new(&waves, parts, nodes, nodes),
            );
        }
    }

    /// The waves of a few frequencies at a time, and their rows.
    fn batches<'a>(
        &'a self,
        way: &'a Way,
        (u, first): At<'a>,
    ) -> impl Iterator<Item = (Cow<'a, [f64]>, Range<usize>)> {
        let kept = match way {
            Way::Terms(kept) => kept.as_deref(),
            _ => None,
        };
        let batch = kept.map_or(HELD_VALUES / self.k.len(), |_| u.len()).max(1);
        let waves = move |u: &[f64]| kept.map_or_else(|| Cow::Owned(self.waves(u)), Cow::Borrowed);
        let firsts = (first..).step_by(batch);
        (u.chunks(batch).zip(firsts)).map(move |(u, first)| (waves(u), first..first + u.len()))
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
            Way::Table(points) => points.bytes(),
            _ => 0,
        }
    }
}
