//! Σ weight × e^(iku) over one unbroken run of nodes, for many channels of weights: term by term
//! while few frequencies are asked for, and by a non-uniform FFT once that is cheaper.

use super::kernel::Kernel;
use super::nufft::Nufft;
use crate::kernels::{Matrix, add_product, sin_cos, vectorize};
use crate::runtime::Work;

/// The sines and cosines held at once.
const HELD_VALUES: usize = 1 << 13;

pub(super) struct Piece {
    k: Vec<f64>,
    /// Indexed [channel][node].
    weights: Vec<f64>,
    frequencies: (f64, f64),
    /// None if no kernel is accurate enough.
    kernel: Option<&'static Kernel>,
    table: Option<Nufft>,
    /// The frequencies done term by term so far.
    served: f64,
}

impl Piece {
    /// For frequencies in this range, to `digits` e-folds of Σ|weight|.
    pub fn new(k: Vec<f64>, weights: Vec<f64>, frequencies: (f64, f64), digits: f64) -> Self {
        Self {
            k,
            weights,
            frequencies,
            kernel: Kernel::with_digits(digits),
            table: None,
            served: 0.0,
        }
    }

    /// The channels, padded so that their real and imaginary parts together fill whole vectors.
    pub fn width(channels: usize) -> usize {
        channels.next_multiple_of(4)
    }

    /// Adds the sums at `u` to the rows `places` of `out`, indexed [frequency][padded channel][real, imaginary]. About
    /// `repeats` such calls are still to come.
    pub fn add_values(
        &mut self,
        u: &[f64],
        places: &[usize],
        repeats: f64,
        out: &mut [f64],
        work: &mut Work,
    ) {
        let (nodes, channels) = (self.k.len(), self.weights.len() / self.k.len());
        let width = Self::width(channels);
        if self.frequencies.1 == 0.0 {
            for (channel, weights) in self.weights.chunks(nodes).enumerate() {
                let sum: f64 = weights.iter().sum();
                places
                    .iter()
                    .for_each(|place| out[2 * (place * width + channel)] += sum);
            }
            return;
        }
        // In nanoseconds: a term, and the table for each node and on its own.
        let term = 1.0 + 0.12 * channels as f64;
        let table = nodes as f64 * (15.0 + 4.0 * width as f64) + 1500.0 + 300.0 * channels as f64;
        let expected = self.served + u.len() as f64 * repeats;
        if let (None, Some(kernel)) = (&self.table, self.kernel)
            && expected * (nodes as f64 * term - 15.0 - width as f64) > table
        {
            work.operations += (nodes * (100 + width * (4 * kernel.width + 30))) as f64;
            self.table = Some(Nufft::new(kernel, &self.k, &self.weights, self.frequencies));
        }
        match (&self.table, self.kernel) {
            (Some(table), Some(kernel)) => {
                work.operations += (u.len() * (100 + 4 * width * kernel.width)) as f64;
                table.add_values(u, places, out);
            }
            _ => {
                work.operations += (u.len() * nodes * (40 + 4 * channels)) as f64;
                self.served += u.len() as f64;
                self.add_terms(u, places, out);
            }
        }
    }

    fn add_terms(&self, u: &[f64], places: &[usize], out: &mut [f64]) {
        let (nodes, channels) = (self.k.len(), self.weights.len() / self.k.len());
        let width = Self::width(channels);
        let batch = (HELD_VALUES / nodes).clamp(1, u.len());
        let mut waves = vec![0.0; 2 * batch * nodes];
        let mut sums = vec![0.0; 2 * batch * channels];
        let weights = Matrix::new(&self.weights, channels, nodes, nodes).transposed();
        for (u, places) in u.chunks(batch).zip(places.chunks(batch)) {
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
            sums.fill(0.0);
            add_product(
                &mut sums,
                channels,
                Matrix::new(&waves, 2 * u.len(), nodes, nodes),
                weights,
            );
            for (place, sums) in places.iter().zip(sums.chunks(2 * channels)) {
                for (channel, pair) in out.as_chunks_mut::<2>().0[place * width..][..channels]
                    .iter_mut()
                    .enumerate()
                {
                    *pair = [pair[0] + sums[channel], pair[1] + sums[channels + channel]];
                }
            }
        }
    }
}
