//! The Hankel transforms between a level's lattice and its wavenumbers, and their transposes.
//!
//! With g = √(2/π) k^(3/2) Δ, the spectra are C = ∫ g_a g_b d ln k, and g = Σᵣ Aᵣ(k) Tᵣ(k). Each Tᵣ
//! is a convolution in ln χ, so one FFT gives it at every k.

use crate::cubic::{Cubic, add, add_times, exponentiate};
use crate::grade::ROUNDING;
use crate::kind::Kind;
use crate::lattice::Buffers;
use crate::level::{Factors, Level, Order, position};
use crate::separation::Separation;
use crate::spreading::{Functions, gather, spread};
use crate::strand::Strand;
use crate::term::Term;
use besselrot_kernels::vectorize;
use num_complex::Complex64;

/// Below this kχ, a Bessel function has its leading power to 2e-11. The transform there is
/// continued by that power, since a P that rises towards k = 0 would magnify its rounding.
const FLAT: f64 = 1e-5;

/// The modes of one strand's kernels: by period, by kind, and by function of its basis. A period on
/// which the strand is not needed has none.
pub(crate) type Modes = Vec<Vec<Vec<Vec<Complex64>>>>;

/// The Tᵣ of one strand at one multipole.
#[derive(Clone)]
pub(crate) struct Transform {
    /// By function, then by wavenumber.
    pub(crate) rows: Vec<f64>,
    /// For each power of k, the sum of the norms of the transforms before that power.
    pub(crate) norms: Vec<f64>,
}

impl Level {
    /// Whether a tracer is needed on a period.
    fn needs(&self, period: usize, tracer: usize) -> bool {
        let has = |order: &Order| order.task.tracers.binary_search(&tracer).is_ok();
        self.orders
            .iter()
            .any(|order| order.period == period && has(order))
    }

    /// The modes of strand s, whose terms have these pieces.
    pub(crate) fn project<'a>(
        &self,
        (s, strand): (usize, &Strand),
        pieces: impl Fn(usize) -> &'a [Cubic],
        separation: &Separation,
    ) -> Modes {
        let (rank, lattice) = (separation.bases[s].stations.len(), self.lattice_of(s));
        let mut nodes = vec![vec![0.0; rank * lattice.nodes]; self.kinds[s].len()];
        for (index, term) in strand.terms.iter().enumerate() {
            let nodes = &mut nodes[position(&self.kinds[s], term.kind)];
            spread(
                &lattice,
                (term.knots(), pieces(index)),
                Functions::new(separation, s),
                nodes,
            );
        }
        let on_period = |number: usize| {
            let (period, is_needed) = (&self.periods[number], self.needs(number, strand.tracer));
            let mut buffers = period.buffers();
            let mut modes = |row: &[f64]| period.coefficients(row, &mut buffers);
            let of_kind = |nodes: &Vec<f64>| nodes.chunks(lattice.nodes).map(&mut modes).collect();
            nodes.iter().filter(|_| is_needed).map(of_kind).collect()
        };
        (0..self.periods.len()).map(on_period).collect()
    }

    /// Zeros in the shape of a strand's modes.
    pub(crate) fn blank_modes(
        &self,
        (s, strand): (usize, &Strand),
        separation: &Separation,
    ) -> Modes {
        let blank = |number: usize| {
            let kinds = self.kinds[s].len() * usize::from(self.needs(number, strand.tracer));
            let modes = vec![Complex64::ZERO; self.periods[number].modes()];
            vec![vec![modes; separation.bases[s].stations.len()]; kinds]
        };
        (0..self.periods.len()).map(blank).collect()
    }

    /// The transpose of [`project`](Self::project).
    pub(crate) fn transpose_projection(
        &self,
        (s, strand): (usize, &Strand),
        weights: &Modes,
        separation: &Separation,
    ) -> Vec<Vec<Cubic>> {
        let (rank, lattice) = (separation.bases[s].stations.len(), self.lattice_of(s));
        let mut nodes = vec![vec![0.0; rank * lattice.nodes]; self.kinds[s].len()];
        for (period, weights) in self.periods.iter().zip(weights) {
            let mut buffers = period.buffers();
            let rows = nodes
                .iter_mut()
                .flat_map(|nodes| nodes.chunks_mut(lattice.nodes));
            for (row, weights) in rows.zip(weights.iter().flatten()) {
                period.transpose_coefficients(weights, &mut buffers);
                (row.chunks_mut(period.size)).for_each(|lap| add(lap, 1.0, &buffers.nodes));
            }
        }
        let of_term = |term: &Term| {
            let mut pieces = vec![[0.0; 4]; term.pieces().len()];
            let nodes = &nodes[position(&self.kinds[s], term.kind)];
            gather(
                &lattice,
                (term.knots(), &mut pieces),
                Functions::new(separation, s),
                nodes,
            );
            pieces
        };
        strand.terms.iter().map(of_term).collect()
    }

    pub(crate) fn transform(
        &self,
        (order, factors): (&Order, &Factors),
        (strand, modes): (usize, &Modes),
        buffers: &mut Buffers,
    ) -> Transform {
        let (period, modes, length) = (
            &self.periods[order.period],
            &modes[order.period],
            order.range.len(),
        );
        let (mut rows, mut norms) = (vec![0.0; modes[0].len() * length], Vec::new());
        for group in self.groups(strand) {
            let (mut norm, reading) = (0.0, self.reading(order, group));
            for (r, row) in rows.chunks_mut(length).enumerate() {
                let Some(reading) = &reading else { break };
                vectorize(
                    #[inline(always)]
                    || {
                        buffers.modes.fill(Complex64::ZERO);
                        for kind in group {
                            let own = &modes[position(&self.kinds[strand], *kind)][r];
                            let pairs = own
                                .iter()
                                .zip(&factors[position(&self.bessels, kind.bessel)]);
                            for (mode, (c, m)) in buffers.modes.iter_mut().zip(pairs) {
                                *mode += (c * m).conj();
                            }
                        }
                        period.synthesize(buffers);
                        norm += (sum_of_squares(&buffers.nodes) * self.lattice.step).sqrt();
                        reading.add(&buffers.nodes, row);
                    },
                );
            }
            norms.push(norm);
        }
        Transform { rows, norms }
    }

    /// The transpose of [`transform`](Self::transform), for the row of function r.
    pub(crate) fn transpose_transform(
        &self,
        (order, factors): (&Order, &Factors),
        (strand, modes): (usize, &mut Modes),
        (r, weights): (usize, &[f64]),
        buffers: &mut Buffers,
    ) {
        for group in self.groups(strand) {
            let Some(reading) = self.reading(order, group) else {
                continue;
            };
            reading.transpose(weights, &mut buffers.nodes);
            self.periods[order.period].analyse(buffers);
            for kind in group {
                let own = &mut modes[order.period][position(&self.kinds[strand], *kind)][r];
                let pairs = buffers
                    .modes
                    .iter()
                    .zip(&factors[position(&self.bessels, kind.bessel)]);
                (own.iter_mut().zip(pairs)).for_each(|(mode, (x, m))| *mode += (x * m).conj());
            }
        }
    }

    /// None if every term of the group is 0 at this multipole.
    fn reading(&self, order: &Order, group: &[Kind]) -> Option<Reading> {
        let bessels = || group.iter().map(|kind| kind.bessel);
        let lead = bessels()
            .filter_map(|b| b.lead(order.ell))
            .reduce(f64::min)?;
        let onset = bessels().filter_map(|b| b.log_onset(order.ell, ROUNDING));
        let anchor = self.position(onset.reduce(f64::min)?.max(FLAT.ln()) - order.log_farthest);
        let (range, k_power) = (order.range.clone(), group[0].k_power);
        let mut gains = Vec::new();
        if k_power != 0.0 {
            gains.extend(range.clone().map(|i| k_power * self.log_k(i)));
            exponentiate(&mut gains);
        }
        Some(Reading {
            turn: self.turn(order),
            anchor: (anchor as usize).clamp(range.start, range.end - 1) - range.start,
            fall: (-(lead + 1.5) * self.lattice.step).exp(),
            gains,
        })
    }
}

/// How the nodes of a period become the values at an order's wavenumbers.
struct Reading {
    /// The node of the first wavenumber.
    turn: usize,
    /// Below this wavenumber the values fall by a constant factor.
    anchor: usize,
    fall: f64,
    /// kⁿ, or nothing for n = 0.
    gains: Vec<f64>,
}

impl Reading {
    #[inline(always)]
    fn add(&self, nodes: &[f64], row: &mut [f64]) {
        let (wrapped, straight) = nodes.split_at((self.turn + self.anchor) % nodes.len());
        let mut value = straight[0];
        for (i, sum) in row[..self.anchor].iter_mut().enumerate().rev() {
            value *= self.fall;
            *sum += value * self.gains.get(i).unwrap_or(&1.0);
        }
        let lap = row.len().min(self.anchor + straight.len());
        for (first, nodes) in [(self.anchor, straight), (lap, wrapped)] {
            match self.gains.is_empty() {
                true => add(&mut row[first..], 1.0, nodes),
                false => add_times(
                    &mut row[first..],
                    nodes,
                    self.gains[first..].iter().copied(),
                ),
            }
        }
    }

    fn transpose(&self, weights: &[f64], nodes: &mut [f64]) {
        nodes.fill(0.0);
        nodes[..weights.len()].copy_from_slice(weights);
        (nodes.iter_mut().zip(&self.gains)).for_each(|(node, gain)| *node *= gain);
        (0..self.anchor).for_each(|i| nodes[i + 1] += self.fall * std::mem::take(&mut nodes[i]));
        nodes.rotate_right(self.turn);
    }
}

/// In lanes, so that it vectorises. Every period is a multiple of 16.
#[inline(always)]
fn sum_of_squares(values: &[f64]) -> f64 {
    let mut lanes = [0.0; 16];
    for chunk in values.as_chunks::<16>().0 {
        (lanes.iter_mut().zip(chunk)).for_each(|(lane, value)| *lane += value * value);
    }
    lanes.iter().sum()
}
