//! The spectra on one lattice. With g = √(2/π) k^(3/2) Δ, they are C = ∫ g_a g_b d ln k.

use super::lattice::{Lattice, Projection, RINGING};
use super::power::{Power, Samples};
use super::{Kernels, in_parallel, mellin};
use besselrot::kernels::{Matrix, add_product, vectorize};
use besselrot::{Control, Error, Result};
use besselrot_problem::Spline;
use num_complex::Complex64;
use std::f64::consts::PI;
use std::ops::Range;

/// A bound on the rounding error of a transform, relative to its norm. The phases, which reach
/// 10³ radians, set it. Wavenumbers at which the Bessel function is below it are left out.
pub(super) const ROUNDING: f64 = 1e-13;
/// Below this kχ, a Bessel function that starts at a constant has it to 2e-11. The transform there
/// is continued as k^(3/2), since a P that rises towards k = 0 would magnify its rounding.
const FLAT: f64 = 1e-5;
/// The largest lattice, and the most numbers held for all its transforms: about 2 GB together.
const MOST_NODES: usize = 1 << 21;
const MOST_NUMBERS: usize = 200_000_000;

/// Every kernel and term of √P, on one lattice.
pub(super) struct Level<'a> {
    kernels: &'a Kernels,
    power: &'a Power<'a>,
    lattice: Lattice,
    /// By kernel, then by term.
    projections: Vec<Projection>,
    /// Wavenumber i is at ln k = (`first` + i) × step − origin, and at that node of the lattice.
    first: i64,
    samples: Samples,
    /// The largest |uᵣ| in use at or above each wavenumber.
    ceilings: Vec<Vec<f64>>,
}

/// The spectra at one multipole, with the estimates that judge them. Those are for each kernel.
pub(super) struct Estimate {
    /// The matrix C.
    pub(super) spectra: Vec<f64>,
    /// C_aa with |P| for P.
    pub(super) scale: Vec<f64>,
    /// The C_aa that the kernel would have if P were everywhere as large as it gets.
    pub(super) ceiling: Vec<f64>,
    /// The part of the scale carried by detail too fine for the lattice.
    pub(super) unresolved: Vec<f64>,
    /// The part of the scale below the lowest wavenumber.
    pub(super) infrared: Vec<f64>,
    /// The parts below and above the table of P, whether or not they are used.
    pub(super) beyond: [Vec<f64>; 2],
}

impl<'a> Level<'a> {
    /// A level with this `step` for these multipoles, with the kernels cut off below `nearest`.
    pub(super) fn new(
        (kernels, power): (&'a Kernels, &'a Power<'a>),
        ell: &[u32],
        (step, nearest): (f64, f64),
        control: Control<'_>,
    ) -> Result<Self> {
        let farthest = kernels.chi[kernels.chi.len() - 1];
        let onsets = ell.iter().map(|ell| log_onset(kernels, *ell));
        let lowest = onsets.fold(f64::INFINITY, f64::min) - farthest.ln();
        // A mode η of a kernel at χ answers at kχ = √(ℓ² + η²), and the taper ends at η = π/step.
        let top = f64::from(ell.iter().copied().max().unwrap_or(0));
        let highest = (top.hypot(PI / step) / nearest).ln() + 2.0 * RINGING * step;
        let size = Lattice::size_for(highest - lowest, step);
        let (count, terms) = (kernels.values.len(), power.radial.len());
        if size > MOST_NODES || (size + kernels.chi.len()) * count * (terms + 4) > MOST_NUMBERS {
            return Err(Error::Tolerance(format!(
                "the spectra at ell = {} would need more than {size} points in ln k for each of \
                 {count} kernels; loosen tol, smooth P, or soften the kernels' edges",
                ell[0]
            )));
        }
        let lattice = Lattice::new(&kernels.chi, nearest, step, size);
        let projections = in_parallel(control, count * terms, |index| {
            let (kernel, radial) = (&kernels.values[index / terms], &power.radial[index % terms]);
            let product: Vec<f64> = kernel.iter().zip(radial).map(|(k, v)| k * v).collect();
            Ok(lattice.project(&Spline::new(kernels.chi.clone(), &product)?))
        })?;
        let first = ((lowest + lattice.origin) / step).floor() as i64;
        let log_k = |i: usize| (first + i as i64) as f64 * step - lattice.origin;
        let log_k: Vec<f64> = (0..size).map(log_k).collect();
        let samples = power.sample(&log_k);
        let [low, high] = power.ends;
        let ceiling = |term: &Vec<f64>| {
            let (mut ceiling, mut peak) = (term.clone(), 0.0f64);
            for (value, v) in ceiling.iter_mut().zip(&log_k).rev() {
                let below = *v < low.log_k - step && !low.offered;
                let above = *v > high.log_k + step && !(high.offered && high.slope <= 1e-6);
                if !below && !above {
                    peak = peak.max(value.abs());
                }
                *value = peak;
            }
            ceiling
        };
        Ok(Self {
            kernels,
            power,
            projections,
            first,
            ceilings: samples.terms.iter().map(ceiling).collect(),
            samples,
            lattice,
        })
    }

    /// The spectra at one multipole. `used` says which kernels take the tail at each end.
    pub(super) fn estimate(&self, ell: u32, used: &[Vec<bool>; 2]) -> Estimate {
        let (count, size) = (self.kernels.values.len(), self.lattice.size);
        let log_farthest = self.kernels.chi[self.kernels.chi.len() - 1].ln();
        let start = self.index(log_onset(self.kernels, ell) - log_farthest);
        let g = self.transforms(ell, start, self.index(FLAT.ln() - log_farthest));
        let [low, high] = self.power.ends.map(|end| self.place(end.log_k));
        let (mut spectra, mut scale) = self.integrate(&g, start..size, (low, high));
        let mut beyond = [vec![], vec![]];
        for (side, limits) in [(f64::MIN, low), (high, f64::MAX)].into_iter().enumerate() {
            let (part, diagonal) = self.integrate(&g, start..size, limits);
            for a in (0..count).filter(|a| used[side][*a]) {
                scale[a] += diagonal[a];
                for b in (0..count).filter(|b| used[side][*b]) {
                    spectra[a * count + b] += part[a * count + b];
                }
            }
            beyond[side] = diagonal;
        }
        let infrared = |a: usize| {
            let order = f64::from(ell.saturating_sub(self.kernels.spins[a]));
            let rate = match used[0][a] {
                true => (2.0 * order + 3.0 + self.power.ends[0].slope).min(1.0),
                false if (start as f64) < low || (start as f64) > high => return 0.0,
                false => 1.0,
            };
            g[a * size + start].powi(2) / rate
        };
        let reached = (-log_farthest).min(self.power.ends[1].log_k - 1.0);
        let reached = self.index(reached).max(start);
        let ceiling = |a: usize| {
            let terms = self.terms(a);
            (terms
                .map(|(p, ceiling)| p.norm * ceiling[reached])
                .sum::<f64>())
            .powi(2)
        };
        Estimate {
            spectra,
            scale,
            ceiling: (0..count).map(ceiling).collect(),
            unresolved: self.unresolved(ell),
            infrared: (0..count).map(infrared).collect(),
            beyond,
        }
    }

    /// g for each kernel, from wavenumber `start` up. Wavenumber `flat` is that of [`FLAT`].
    fn transforms(&self, ell: u32, start: usize, flat: usize) -> Vec<f64> {
        let (lattice, size) = (&self.lattice, self.lattice.size);
        // The turn of each mode shifts the result so that node 0 is wavenumber 0.
        let factor = |mode: usize| {
            let turns = (mode as i64 * self.first).rem_euclid(size as i64) as f64 / size as f64;
            mellin::factor(ell, lattice.frequency(mode)) * Complex64::cis(-2.0 * PI * turns)
        };
        let scalar: Vec<Complex64> = (0..=size / 2).map(factor).collect();
        let spun = |(mode, scalar)| scalar * mellin::spin_ratio(ell, lattice.frequency(mode));
        let tensor: Vec<Complex64> = scalar.iter().enumerate().map(spun).collect();
        let (mut modes, mut scratch) = (scalar.clone(), lattice.scratch());
        let (mut nodes, fall) = (vec![0.0; size], (-1.5 * lattice.step).exp());
        let mut g = vec![0.0; self.kernels.values.len() * size];
        for (a, g) in g.chunks_mut(size).enumerate() {
            let factors = [&scalar, &tensor][usize::from(self.kernels.spins[a] == 2)];
            for ((projection, _), term) in self.terms(a).zip(&self.samples.terms) {
                vectorize(
                    #[inline(always)]
                    || {
                        for ((mode, c), m) in modes.iter_mut().zip(&projection.modes).zip(factors) {
                            *mode = (c * m).conj();
                        }
                        lattice.synthesize(&mut modes, &mut nodes, &mut scratch);
                        if ell == self.kernels.spins[a] {
                            (start..flat)
                                .rev()
                                .for_each(|i| nodes[i] = fall * nodes[i + 1]);
                        }
                        let parts = nodes[start..].iter().zip(&term[start..]);
                        for (g, (node, term)) in g[start..].iter_mut().zip(parts) {
                            *g += node * term;
                        }
                    },
                );
            }
        }
        g
    }

    /// ∫ g_a g_b d ln k between two places, with the sign of P, and its diagonal without.
    fn integrate(
        &self,
        g: &[f64],
        known: Range<usize>,
        limits: (f64, f64),
    ) -> (Vec<f64>, Vec<f64>) {
        let (count, size) = (self.kernels.values.len(), self.lattice.size);
        let clamp = |place: f64| (place as usize).clamp(known.start, known.end);
        let nodes = clamp(limits.0 - 1.0)..clamp(limits.1 + 3.0);
        let weight = |i: usize| share(i as f64 - limits.0) - share(i as f64 - limits.1);
        let weights: Vec<f64> = (nodes.clone().map(|i| weight(i) * self.lattice.step)).collect();
        let (mut weighted, mut diagonal) = (Vec::with_capacity(count * nodes.len()), Vec::new());
        for g in g.chunks(size) {
            let pairs = g[nodes.clone()].iter().zip(&weights);
            diagonal.push(pairs.clone().map(|(g, w)| w * g * g).sum());
            let signs = &self.samples.sign[nodes.clone()];
            weighted.extend(pairs.zip(signs).map(|((g, w), sign)| g * w * sign));
        }
        let mut sum = vec![0.0; count * count];
        let left = Matrix::new(&weighted, count, nodes.len(), nodes.len());
        let right = Matrix::new(&g[nodes.start..], count, nodes.len(), size);
        add_product(&mut sum, count, left, right.transposed());
        for a in 0..count {
            for b in 0..a {
                sum[a * count + b] = sum[b * count + a];
            }
        }
        (sum, diagonal)
    }

    /// What the projections miss at each row, weighted by the most power that it could meet.
    fn unresolved(&self, ell: u32) -> Vec<f64> {
        let band = self.lattice.band();
        let log_x = f64::from(ell).hypot(band).ln();
        let rows = &self.lattice.rows;
        let met: Vec<usize> = rows.iter().map(|r| self.index(log_x - r.0.ln())).collect();
        let energy = |(a, spin): (usize, &u32)| {
            let mut missed = vec![0.0; rows.len()];
            for (projection, ceiling) in self.terms(a) {
                for ((sum, part), at) in missed.iter_mut().zip(&projection.missed).zip(&met) {
                    *sum += part * ceiling[*at];
                }
            }
            let gain = match spin {
                0 => 1.0,
                _ => mellin::spin_ratio(ell, band).norm_sqr(),
            };
            gain * (missed.iter().zip(rows).map(|(m, r)| m * m * r.1)).sum::<f64>()
        };
        self.kernels.spins.iter().enumerate().map(energy).collect()
    }

    /// The projection and the ceiling of each term of one kernel.
    fn terms(&self, kernel: usize) -> impl Iterator<Item = (&Projection, &Vec<f64>)> {
        let projections = &self.projections[kernel * self.ceilings.len()..];
        projections.iter().zip(&self.ceilings)
    }

    fn place(&self, log_k: f64) -> f64 {
        (log_k + self.lattice.origin) / self.lattice.step - self.first as f64
    }

    fn index(&self, log_k: f64) -> usize {
        (self.place(log_k) as usize).min(self.lattice.size - 1)
    }
}

/// The ln kχ below which no kernel answers at this multipole.
fn log_onset(kernels: &Kernels, ell: u32) -> f64 {
    let onset = |spin: &u32| mellin::log_onset(ell, *spin, ROUNDING);
    kernels
        .spins
        .iter()
        .map(onset)
        .fold(f64::INFINITY, f64::min)
}

/// The weight of a node `t` steps above the lower limit of an integral: the part of its cardinal
/// function, in piecewise cubic interpolation, that lies inside.
fn share(t: f64) -> f64 {
    let s = t.abs();
    let half = match s {
        ..1.0 => s * (1.0 + s * (-1.0 / 4.0 + s * (-1.0 / 3.0 + s / 8.0))),
        ..2.0 => 0.5 + (2.0 - s).powi(2) * (2.0 - (2.0 - s).powi(2)) / 24.0,
        _ => 0.5,
    };
    0.5 + half.copysign(t)
}
