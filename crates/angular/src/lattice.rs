//! A lattice in u = ln χ, the spreading of φ = K v χ^(−1/2) on its nodes, and their Fourier modes.
//!
//! φ is integrated against B-splines, whose own spectrum is then divided out. So a step, a spike
//! or a shell between nodes keeps its true weight, which sampling would not give it.

use crate::cubic::{Place, add};
use besselrot_kernels::gauss_legendre;
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

/// The nodes under one B-spline. At the middle of the taper a shell's modes are aliased by 1e-6.
pub(crate) const SPAN: usize = 16;
/// The middle and the width of the taper, as fractions of the Nyquist frequency.
const TAPER: (f64, f64) = (0.6, 0.06);
/// Below this fraction the taper is 1, and above the second it is 0, to 1e-12.
pub(crate) const TAPER_ENDS: [f64; 2] = [0.3, 0.9];
/// Below this fraction the taper keeps all but 4e-4 of a mode's power.
pub(crate) const PASS_BAND: f64 = 0.45;
/// Above this fraction the taper is below rounding, and modes are left out.
const STOP_BAND: f64 = 0.96;
/// The nodes over which the taper's ringing dies away to rounding.
pub(crate) const RINGING: f64 = 64.0;
/// On less than this part of a cell, 3 Gauss nodes err by 1e-8 at the taper, as 5 do on a whole one.
const SHORT: f64 = 0.2;

/// The factor on the mode at this fraction of the Nyquist frequency.
pub(crate) fn taper(fraction: f64) -> f64 {
    0.5 * libm::erfc((fraction - TAPER.0) / TAPER.1)
}

/// The slope of [`taper`].
pub(crate) fn taper_slope(fraction: f64) -> f64 {
    -(-((fraction - TAPER.0) / TAPER.1).powi(2)).exp() / (PI.sqrt() * TAPER.1)
}

/// Nodes at u = `origin` + i × `step`. Cell i lies between nodes i and i + 1. The origin is a whole
/// number of steps, so a kernel meets the same nodes whatever others are beside it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lattice {
    pub(crate) origin: f64,
    pub(crate) step: f64,
    /// Kernels are cut off below this χ.
    pub(crate) nearest: f64,
    /// The nodes that the kernels reach.
    pub(crate) nodes: usize,
}

/// A node of a rule for ∫ dχ over a kernel.
pub(crate) struct Point {
    pub(crate) place: Place,
    pub(crate) chi: f64,
    pub(crate) cell: usize,
    /// From −½ to ½ across the cell.
    pub(crate) offset: f64,
    /// For ∫ du / step.
    pub(crate) weight: f64,
}

impl Lattice {
    pub(crate) fn new(step: f64, nearest: f64, farthest: f64) -> Self {
        let origin = ((nearest.ln() / step).floor() - SPAN as f64) * step;
        let nodes = ((farthest.ln() - origin) / step) as usize + SPAN;
        Self {
            origin,
            step,
            nearest,
            nodes,
        }
    }

    pub(crate) fn nyquist(&self) -> f64 {
        PI / self.step
    }

    /// The number of steps from the origin to χ.
    pub(crate) fn position(&self, chi: f64) -> f64 {
        (chi.ln() - self.origin) / self.step
    }

    /// Visits, in rising order, a rule for the pieces that are `wanted`. One knot is a shell.
    #[inline(always)]
    pub(crate) fn for_each_point(
        &self,
        knots: &[f64],
        wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(&Point),
    ) {
        if let [chi] = *knots {
            let position = self.position(chi);
            return visit(&Point {
                place: Place {
                    piece: 0,
                    past: 0.0,
                },
                chi,
                cell: position as usize,
                offset: position.fract() - 0.5,
                weight: 1.0 / (chi * self.step),
            });
        }
        let rules = [gauss_legendre(3), gauss_legendre(5)];
        for (piece, ends) in knots.windows(2).enumerate() {
            let start = ends[0].max(self.nearest);
            if ends[1] <= start || !wanted(piece) {
                continue;
            }
            // Offsets from the piece's start keep their digits however close its ends are.
            let length = ((ends[1] - start) / start).ln_1p() / self.step;
            let from = self.position(start);
            for cell in from as usize..=(from + length) as usize {
                let corner = cell as f64 - from;
                let (lo, hi) = (corner.max(0.0), (corner + 1.0).min(length));
                let rule = rules[usize::from(hi - lo > SHORT)];
                for (node, weight) in rule.nodes.iter().zip(&rule.weights) {
                    let steps = lo + 0.5 * (hi - lo) * (1.0 + node);
                    let past = start * (steps * self.step).exp_m1() + (start - ends[0]);
                    visit(&Point {
                        place: Place { piece, past },
                        chi: ends[0] + past,
                        cell,
                        offset: steps - corner - 0.5,
                        weight: 0.5 * (hi - lo) * weight,
                    });
                }
            }
        }
    }
}

/// The first node under the B-splines over this cell.
pub(crate) fn first_node(cell: usize) -> usize {
    cell + 1 - SPAN / 2
}

/// The B-splines over a cell: for each power of the offset, its coefficient at each node.
pub(crate) fn b_splines() -> &'static [[f64; SPAN]; SPAN] {
    static TABLE: OnceLock<[[f64; SPAN]; SPAN]> = OnceLock::new();
    TABLE.get_or_init(|| {
        // De Boor's recurrence, on polynomials in the offset.
        let mut b = [[0.0; SPAN]; SPAN];
        b[0][0] = 1.0;
        for degree in 1..SPAN {
            let old = b;
            let at = |power: usize, node: usize| old.get(power)?.get(node).copied();
            for (power, row) in b.iter_mut().enumerate() {
                for (i, c) in row.iter_mut().enumerate().take(degree + 1) {
                    let (lower, before) = (power.wrapping_sub(1), i.wrapping_sub(1));
                    let [rising, falling, up, down] =
                        [(power, before), (power, i), (lower, before), (lower, i)]
                            .map(|(power, node)| at(power, node).unwrap_or(0.0));
                    let sum = ((degree - i) as f64 + 0.5) * rising + (i as f64 + 0.5) * falling;
                    *c = (sum + up - down) / degree as f64;
                }
            }
        }
        b
    })
}

/// The lattice made periodic.
pub(crate) struct Period {
    pub(crate) size: usize,
    /// For each mode in use, the taper over the B-spline's spectrum and the size.
    filter: Vec<f64>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// Room for the transforms of one [`Period`].
pub(crate) struct Buffers {
    pub(crate) nodes: Vec<f64>,
    pub(crate) modes: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Period {
    /// The least size of the form 2ⁿ × {2, 3} that holds this many nodes.
    pub(crate) fn size_for(nodes: usize) -> usize {
        let power = nodes.max(64).next_power_of_two();
        if power / 4 * 3 >= nodes {
            power / 4 * 3
        } else {
            power
        }
    }

    pub(crate) fn new(size: usize) -> Self {
        let filter = |mode: usize| {
            let fraction = 2.0 * mode as f64 / size as f64;
            let angle = (0.5 * PI * fraction).max(1e-9);
            taper(fraction) / ((angle.sin() / angle).powi(SPAN as i32) * size as f64)
        };
        let modes = (0.5 * STOP_BAND * size as f64) as usize;
        let mut planner = RealFftPlanner::new();
        Self {
            size,
            filter: (0..modes).map(filter).collect(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        }
    }

    /// The number of modes in use.
    pub(crate) fn modes(&self) -> usize {
        self.filter.len()
    }

    pub(crate) fn buffers(&self) -> Buffers {
        let scratch = (self.forward.get_scratch_len()).max(self.inverse.get_scratch_len());
        Buffers {
            nodes: vec![0.0; self.size],
            modes: self.forward.make_output_vec(),
            scratch: vec![Complex64::ZERO; scratch],
        }
    }

    /// The modes of the nodes, which are spoilt.
    pub(crate) fn analyse(&self, buffers: &mut Buffers) {
        let Buffers {
            nodes,
            modes,
            scratch,
        } = buffers;
        (self.forward.process_with_scratch(nodes, modes, scratch))
            .expect("the lengths are the plan's");
    }

    /// The sum at the nodes of the modes in use, which are spoilt.
    pub(crate) fn synthesize(&self, buffers: &mut Buffers) {
        let Buffers {
            nodes,
            modes,
            scratch,
        } = buffers;
        modes[0].im = 0.0;
        modes[self.modes()..].fill(Complex64::ZERO);
        (self.inverse.process_with_scratch(modes, nodes, scratch))
            .expect("the lengths are the plan's and the end modes are real");
    }

    /// The tapered Fourier coefficients of a function that was spread on these nodes.
    pub(crate) fn coefficients(&self, nodes: &[f64], buffers: &mut Buffers) -> Vec<Complex64> {
        buffers.nodes.fill(0.0);
        (nodes.chunks(self.size)).for_each(|lap| add(&mut buffers.nodes, 1.0, lap));
        self.analyse(buffers);
        let pairs = buffers.modes.iter().zip(&self.filter);
        pairs.map(|(mode, filter)| mode * filter).collect()
    }

    /// The transpose of [`coefficients`](Self::coefficients), left in the buffer's nodes. Each mode
    /// but the first stands for itself and its conjugate.
    pub(crate) fn transpose_coefficients(&self, weights: &[Complex64], buffers: &mut Buffers) {
        for ((mode, weight), filter) in buffers.modes.iter_mut().zip(weights).zip(&self.filter) {
            *mode = weight * filter;
        }
        self.synthesize(buffers);
    }
}
