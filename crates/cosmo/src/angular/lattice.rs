//! A periodic lattice in u = ln χ, and the projection of φ = K v χ^(−1/2) on its Fourier modes.
//!
//! φ is integrated exactly against quintic B-splines, whose own spectrum is then divided out. So a
//! step or a spike between nodes keeps its true weight, which sampling would not give it.

use besselrot::kernels::gauss_legendre;
use besselrot_problem::Spline;
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f64::consts::PI;
use std::sync::Arc;

/// The nodes under one B-spline.
const SPAN: usize = 6;
/// The modes pass whole up to about this fraction of the Nyquist frequency.
const PASS_BAND: f64 = 0.55;
/// The nodes over which the taper's ringing dies away to rounding.
pub(super) const RINGING: f64 = 64.0;

/// The part of one interval of the kernels' table that lies in one cell of the lattice.
struct Piece {
    interval: usize,
    cell: usize,
    /// ∫ B (χ − χ₀)ⁿ χ^(−1/2) du for each B-spline over the cell, and n = 0…3.
    moments: [[f64; 4]; SPAN],
}

/// Nodes at u = `origin` + i × `step`.
pub(super) struct Lattice {
    pub(super) origin: f64,
    pub(super) step: f64,
    pub(super) size: usize,
    pieces: Vec<Piece>,
    /// For each row of the kernels' table: χ, and the width in u that it stands for.
    pub(super) rows: Vec<(f64, f64)>,
    /// For each mode, the taper and the B-spline's spectrum.
    filter: Vec<(f64, f64)>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// One function φ on a lattice.
pub(super) struct Projection {
    /// The Fourier coefficients, tapered.
    pub(super) modes: Vec<Complex64>,
    /// The size of what they leave out, at each row.
    pub(super) missed: Vec<f64>,
    /// The root of ∫ φ² du.
    pub(super) norm: f64,
}

impl Lattice {
    /// The least size of the form 2ⁿ × {4, 5, 6, 8} that spans `period`.
    pub(super) fn size_for(period: f64, step: f64) -> usize {
        let least = (period / step).clamp(64.0, 1e9) as usize + 1;
        let eighth = least.next_power_of_two() / 8;
        let sizes = [5, 6].map(|n| n * eighth);
        (sizes.into_iter().find(|size| *size >= least)).unwrap_or(8 * eighth)
    }

    /// A lattice for functions on the distances `chi`, cut off below `nearest`.
    pub(super) fn new(chi: &[f64], nearest: f64, step: f64, size: usize) -> Self {
        let origin = nearest.ln() - SPAN as f64 * step;
        let place = |chi: f64| (chi.max(nearest).ln() - origin) / step;
        // Five nodes are exact for a quintic times a cubic.
        let rule = gauss_legendre(5);
        let mut pieces = Vec::new();
        for (interval, ends) in chi.windows(2).enumerate() {
            let start = ends[0].max(nearest);
            // Offsets from the interval's start keep their digits however close its ends are.
            let (from, length) = (place(start), ((ends[1] - start) / start).ln_1p() / step);
            for cell in from as usize..=(from + length) as usize {
                let corner = cell as f64 - from;
                let (lo, hi) = (corner.max(0.0), (corner + 1.0).min(length));
                let mut moments = [[0.0; 4]; SPAN];
                for (node, weight) in rule.nodes.iter().zip(&rule.weights) {
                    let offset = lo + 0.5 * (hi - lo) * (1.0 + node);
                    let d = start * (offset * step).exp_m1() + (start - ends[0]);
                    let weight = 0.5 * (hi - lo) * weight / (ends[0] + d).sqrt();
                    for (moments, b) in moments.iter_mut().zip(b_splines(offset - corner)) {
                        for (moment, power) in moments.iter_mut().zip([1.0, d, d * d, d * d * d]) {
                            *moment += weight * b * power;
                        }
                    }
                }
                pieces.push(Piece {
                    interval,
                    cell,
                    moments,
                });
            }
        }
        let row = |j: usize| {
            let (before, after) = (chi[j.saturating_sub(1)], chi[(j + 1).min(chi.len() - 1)]);
            let width = (0.5 * (place(after) - place(before))).min(1.0) * step;
            (chi[j].max(nearest), if chi[j] == 0.0 { 0.0 } else { width })
        };
        let filter = |mode: usize| {
            let fraction = 2.0 * mode as f64 / size as f64;
            let angle = (0.5 * PI * fraction).max(1e-9);
            let taper = 0.5 * libm::erfc((fraction - PASS_BAND - 0.1) / 0.06);
            (taper, (angle.sin() / angle).powi(SPAN as i32))
        };
        let mut planner = RealFftPlanner::new();
        Self {
            origin,
            step,
            size,
            pieces,
            rows: (0..chi.len()).map(row).collect(),
            filter: (0..=size / 2).map(filter).collect(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        }
    }

    /// The frequency η of a mode.
    pub(super) fn frequency(&self, mode: usize) -> f64 {
        2.0 * PI * mode as f64 / (self.size as f64 * self.step)
    }

    /// The frequency above which modes are weakened.
    pub(super) fn band(&self) -> f64 {
        PASS_BAND * PI / self.step
    }

    /// The projection of χ^(−1/2) times this spline in χ.
    pub(super) fn project(&self, spline: &Spline) -> Projection {
        let mut nodes = vec![0.0; self.size];
        for piece in &self.pieces {
            let c = &spline.pieces()[piece.interval];
            for (node, m) in nodes[piece.cell - 2..].iter_mut().zip(&piece.moments) {
                *node += c[0] * m[0] + c[1] * m[1] + c[2] * m[2] + c[3] * m[3];
            }
        }
        let mut modes = self.forward.make_output_vec();
        (self.forward.process(&mut nodes, &mut modes)).expect("the lengths are the plan's");
        for (mode, (taper, spectrum)) in modes.iter_mut().zip(&self.filter) {
            *mode *= taper / (spectrum * self.size as f64);
        }
        let energy: f64 = modes.iter().map(Complex64::norm_sqr).sum();

        // Dividing once more gives the coefficients of the B-splines that add up to the projection.
        let sharpened = modes.iter().zip(&self.filter).map(|(c, f)| c / f.1);
        let (mut sharpened, mut scratch) = (sharpened.collect::<Vec<_>>(), self.scratch());
        self.synthesize(&mut sharpened, &mut nodes, &mut scratch);
        let miss = |(j, &(chi, _)): (usize, &(f64, f64))| {
            let place = (chi.ln() - self.origin) / self.step;
            let near = nodes[place as usize - 2..].iter();
            let kept: f64 = near.zip(b_splines(place.fract())).map(|(c, b)| c * b).sum();
            let value = (spline.pieces().get(j)).map_or_else(|| spline.value(chi), |c| c[0]);
            (value / chi.sqrt() - kept).abs()
        };
        Projection {
            modes,
            missed: self.rows.iter().enumerate().map(miss).collect(),
            norm: (2.0 * energy * self.size as f64 * self.step).sqrt(),
        }
    }

    /// Room for [`synthesize`](Self::synthesize) to work in.
    pub(super) fn scratch(&self) -> Vec<Complex64> {
        self.inverse.make_scratch_vec()
    }

    /// Sums the modes, which are spoilt, at the nodes.
    pub(super) fn synthesize(
        &self,
        modes: &mut [Complex64],
        nodes: &mut [f64],
        scratch: &mut [Complex64],
    ) {
        (modes[0].im, modes[self.size / 2].im) = (0.0, 0.0);
        (self.inverse.process_with_scratch(modes, nodes, scratch))
            .expect("the lengths are the plan's and the end modes are real");
    }
}

/// The B-splines centred on nodes −2…3, at `t` from 0 to 1, by de Boor's recurrence.
fn b_splines(t: f64) -> [f64; SPAN] {
    let mut b = [0.0; SPAN];
    b[0] = 1.0;
    for degree in 1..SPAN {
        let inverse = 1.0 / degree as f64;
        for i in (0..=degree).rev() {
            let below = if i > 0 { b[i - 1] } else { 0.0 };
            b[i] = ((t + (degree - i) as f64) * below + (i as f64 + 1.0 - t) * b[i]) * inverse;
        }
    }
    b
}
