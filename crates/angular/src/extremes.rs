//! How a kernel behaves at the observer and at the highest wavenumbers.

use crate::term::Term;

/// A jump below this part of a kernel's peak makes no spectrum diverge: it is where a table of a
/// smooth function stops, and its power is 1e-12 of the kernel's.
const NO_JUMP: f64 = 1e-6;
/// A row within which a kernel has less than this part of its weight, and less than that part of its
/// distance, does not count as its first.
const SLIGHT_START: (f64, f64) = (1e-4, 0.01);

impl Term {
    /// For a kernel that starts at the observer: the distance of its first row that counts, and
    /// whether it starts with a jump.
    pub(crate) fn start(&self) -> Option<(f64, bool)> {
        let knots = self.knots();
        let row = knots.iter().take_while(|chi| **chi == 0.0).count();
        let jumps = self.rising_values()[row.checked_sub(1)?].abs() > NO_JUMP * self.peak();
        let masses = || (self.sizes().zip(knots.windows(2))).map(|(size, x)| size * (x[1] - x[0]));
        let mut left = SLIGHT_START.0 * masses().sum::<f64>();
        let is_slight = |mass: &f64| {
            left -= mass;
            left > 0.0
        };
        let weighty = knots[masses().take_while(is_slight).count()];
        Some((
            knots[row].max(weighty.min(SLIGHT_START.1 * self.support().1)),
            jumps,
        ))
    }

    /// The power of k in k² Δ²/P as k → ∞, which the kernel's sharpest feature decides.
    pub(crate) fn high_power(&self) -> f64 {
        let (knots, values) = (self.knots(), self.rising_values());
        let last = knots.len() - 1;
        let repeats = |i: usize| knots[i] == knots[i + 1];
        // The outer value of a repeated end stands on no width.
        let ends = || {
            [
                usize::from(repeats(0)),
                last - usize::from(repeats(last - 1)),
            ]
        };
        let least = NO_JUMP * self.peak();
        let jumps = |i: usize| repeats(i) && (values[i] - values[i + 1]).abs() > least;
        let far = match self.spline() {
            None => 0.0,
            _ if ends().iter().any(|i| values[*i].abs() > least) => -2.0,
            _ if (1..last - 1).any(jumps) => -2.0,
            _ => -4.0,
        };
        let far = far + 2.0 * self.kind.high_power();
        // A kernel that starts as χᵐ at the observer has Δ ∝ k^(n−m−1), whatever J is.
        match knots[0] {
            0.0 if values[ends()[0]].abs() > least => far.max(2.0 * self.kind.k_power),
            0.0 => far.max(2.0 * self.kind.k_power - 2.0),
            _ => far,
        }
    }

    /// A bound on the part of ∫ |K| dχ that lies nearer than this distance, which is within the
    /// first rows.
    pub(crate) fn share_within(&self, chi: f64) -> f64 {
        let (mut near, mut all) = (0.0, f64::MIN_POSITIVE);
        for (piece, ends) in self.pieces().iter().zip(self.knots().windows(2)) {
            let mass = |width: f64| width * crate::cubic::size(piece, width);
            near += mass((chi.min(ends[1]) - ends[0]).max(0.0));
            all += mass(ends[1] - ends[0]);
        }
        near / all
    }

    /// Whether it is other than 0 at this multipole.
    pub(crate) fn is_live(&self, ell: u32) -> bool {
        self.kind.bessel.lead(ell).is_some() && self.rising_values().iter().any(|v| *v != 0.0)
    }
}
