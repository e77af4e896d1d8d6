//! One factor at one entry of its grid, as a function of k.
//!
//! A bin is the difference of two balls, (hi³ M(k hi) − lo³ M(k lo)) / (hi³ − lo³), or of two discs.
//! While it is so thin that those would cancel, it is summed over r by the Gauss rule instead.

use crate::bessel::{Kernel, TERMS};
use crate::rule::{Complexes, NODES, RULE, Reals};
use crate::waves::Parts;
use besselrot_problem::{Cell, Factor, Geometry};
use num_complex::Complex64;
use std::{array::from_fn, f64::consts::FRAC_2_PI};

/// A bin across which the function changes by fewer radians or e-folds than this is thin.
const THIN: f64 = 0.5;

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub cell: Cell,
    pub point: Kernel,
    /// The kernel of the terms: `point`, or its mean over a ball.
    kernel: Kernel,
    /// The function is Σ share × kernel(k r) over these (share, r).
    terms: Vec<(f64, f64)>,
    pub leading_power: u32,
}

/// (1 − ratio^D)/(1 − ratio).
fn fullness(geometry: Geometry, ratio: f64) -> f64 {
    (0..geometry.dimension())
        .map(|n| ratio.powi(n as i32))
        .sum()
}

impl Profile {
    pub fn new(factor: &Factor, cell: Cell) -> Self {
        let geometry = factor.geometry();
        let kernel = |ball: bool| Kernel::new(geometry, factor.order(), factor.derivative(), ball);
        let terms = match cell {
            Cell::Point(r) => vec![(1.0, r)],
            Cell::Bin { lo: 0.0, hi } => vec![(1.0, hi)],
            Cell::Bin { lo, hi } => {
                let ratio = lo / hi;
                let volume = (hi - lo) / hi * fullness(geometry, ratio);
                vec![
                    (1.0 / volume, hi),
                    (-ratio.powi(geometry.dimension() as i32) / volume, lo),
                ]
            }
        };
        Self {
            cell,
            point: kernel(false),
            kernel: kernel(matches!(cell, Cell::Bin { .. })),
            terms,
            leading_power: factor.leading_power(),
        }
    }

    /// The largest radius.
    pub fn reach(&self) -> f64 {
        self.terms[0].1
    }

    /// The least of its radii above 0 and, for a bin, its width.
    pub fn least_length(&self) -> f64 {
        match self.cell {
            Cell::Point(r) | Cell::Bin { lo: 0.0, hi: r } => r,
            Cell::Bin { lo, hi } => lo.min(hi - lo),
        }
    }

    /// The power of 1/k with which it falls in the end.
    pub fn fall(&self) -> f64 {
        self.point.geometry.fall() + f64::from(matches!(self.cell, Cell::Bin { .. }))
    }

    /// The amplitudes of its outer and its inner wave, far past their turning points.
    pub fn far_amplitudes(&self, k: f64) -> [f64; 2] {
        let geometry = self.point.geometry;
        let point = |r: f64| match geometry {
            Geometry::Spherical => 1.0 / (k * r),
            Geometry::Cylindrical => (FRAC_2_PI / (k * r)).sqrt(),
        };
        let amplitude = |(share, r): &(f64, f64)| match self.cell {
            Cell::Point(_) => point(*r),
            Cell::Bin { .. } => f64::from(geometry.dimension()) * share.abs() * point(*r) / (k * r),
        };
        [0, 1].map(|term| self.terms.get(term).map_or(0.0, amplitude))
    }

    /// The edges, if this is a bin that is thin at `k`.
    fn thin(&self, k: f64) -> Option<(f64, f64)> {
        let Cell::Bin { lo, hi } = self.cell else {
            return None;
        };
        let rate = k.max((self.point.top() + 3) as f64 / hi);
        ((hi - lo) * rate < THIN).then_some((lo, hi))
    }

    /// The radians or e-folds in a unit of k of the parts on a panel that starts at `k`.
    pub fn rate(&self, k: f64) -> f64 {
        if let Some((lo, hi)) = self.thin(k) {
            return self.point.rate(k * lo).max(self.point.rate(k * hi)) / k + (hi - lo);
        }
        let rates = self.terms.iter().filter(|(_, r)| *r > 0.0);
        (rates.map(|(_, r)| self.kernel.rate(k * r))).fold(0.0, f64::max) / k
    }

    /// The steps of recurrence in one call of [`parts`](Self::parts).
    pub fn cost(&self, k: f64) -> usize {
        let calls = self.thin(k).map_or(self.terms.len().pow(2), |_| NODES);
        match k * self.reach() < self.kernel.first_x {
            true => 1,
            false => calls * (self.kernel.top() + 20),
        }
    }

    /// Whether some of the function is taken as 0 on a panel that starts at `k`.
    pub fn underflows(&self, k: f64) -> bool {
        (self.terms.iter()).any(|(_, r)| *r > 0.0 && k * r < self.kernel.first_x)
    }

    /// The least number of terms that this factor multiplies a product's by at `k`.
    pub fn terms_at(&self, k: f64) -> usize {
        let waving = |(_, r): &&(f64, f64)| k * r >= self.kernel.turning_point();
        let most = self.thin(k).map_or(2, |_| 1);
        (2 * self.terms.iter().filter(waving).count().min(most)).max(1)
    }

    /// The rounding error that all nodes may share, in units of ε. It gathers as a random walk
    /// along the recurrence, and a mixture or a difference cancels near the turning point.
    pub fn rounding(&self) -> f64 {
        let mixed = if self.terms.len() > 1 { 3.0 } else { 1.0 };
        // J's recurrence starts past its least wave, however low its order.
        let steps =
            self.kernel.top() + 30 * usize::from(self.point.geometry == Geometry::Cylindrical);
        mixed * (2.0 + (steps as f64).sqrt())
    }

    /// The factor at the nodes `k` of a panel that starts at `start`.
    pub fn parts(&self, start: f64, k: &Reals) -> Parts<NODES> {
        if let Some((lo, hi)) = self.thin(start) {
            return self.thin_parts(lo, hi, start, k);
        }
        let mut parts = Parts::ZERO;
        let mut plain = [0.0; NODES];
        let waving = |r: f64| start * r >= self.kernel.turning_point();
        // Between two edges that are both waves, the constants cancel.
        let keeps_constant = !matches!(self.terms[..], [_, (_, lo)] if waving(lo));
        for &(share, r) in &self.terms {
            let x = k.map(|k| k * r);
            let mut values = [0.0; NODES];
            if !waving(r) {
                values = self.kernel.direct(&x);
            } else {
                let amplitude = self.kernel.amplitude(&x).map(|a| a * share);
                parts.waves.push((r, amplitude));
                if keeps_constant && self.kernel.constant != 0.0 {
                    values = x.map(|x| self.kernel.plain(x));
                }
            }
            plain = from_fn(|i| plain[i] + share * values[i]);
        }
        parts.plain = (plain != [0.0; NODES]).then(|| plain.map(Complex64::from));
        parts
    }

    fn thin_parts(&self, lo: f64, hi: f64, start: f64, k: &Reals) -> Parts<NODES> {
        let waving = start * lo >= self.point.turning_point();
        let mut sum: Complexes = [Complex64::ZERO; NODES];
        for (t, weight) in RULE.nodes.iter().zip(RULE.weights) {
            let offset = 0.5 * (hi - lo) * (1.0 + t);
            let (r, ratio) = (lo + offset, lo / hi);
            let (geometry, d) = (self.point.geometry, self.point.geometry.dimension());
            let share = 0.5 * f64::from(d) * weight * (r / hi).powi(d as i32 - 1)
                / fullness(geometry, ratio);
            let x = k.map(|k| k * r);
            let values: Complexes = if waving {
                let amplitude = self.point.amplitude(&x);
                from_fn(|i| amplitude[i] * Complex64::cis(k[i] * offset))
            } else {
                self.point.direct(&x).map(Complex64::from)
            };
            sum = from_fn(|i| sum[i] + values[i] * share);
        }
        Parts {
            plain: (!waving).then_some(sum),
            waves: if waving { vec![(lo, sum)] } else { Vec::new() },
        }
    }

    /// The factor itself at any k > 0. A thin bin loses digits.
    pub fn values(&self, k: &Reals) -> Reals {
        self.terms.iter().fold([0.0; NODES], |sum, (share, r)| {
            let values = self.kernel.values(&k.map(|k| k * r));
            from_fn(|i| sum[i] + share * values[i])
        })
    }

    /// By how much [`values`](Self::values) magnifies rounding.
    pub fn cancellation(&self) -> f64 {
        self.terms.iter().map(|(share, _)| share.abs()).sum()
    }

    /// The k from which [`series`](Self::series) holds in a product of this many factors.
    pub fn series_start(&self, factors: usize) -> f64 {
        let x = self.kernel.series_start(factors);
        match self.cell {
            Cell::Point(0.0) => 0.0,
            Cell::Point(r) | Cell::Bin { lo: 0.0, hi: r } => x / r,
            Cell::Bin { lo, hi } => (x / lo).max(THIN / (hi - lo)),
        }
    }

    /// The factor beyond `k` as a sum, each of whose terms is a power of z = `k`/k times series in z.
    pub fn series(&self, k: f64) -> Vec<(f64, Parts<TERMS>)> {
        let (mut waves, mut plain) = (Parts::ZERO, [Complex64::ZERO; TERMS]);
        let apart = |value: f64| Parts {
            plain: Some(from_fn(|m| {
                if m == 0 {
                    value.into()
                } else {
                    Complex64::ZERO
                }
            })),
            waves: Vec::new(),
        };
        if self.reach() == 0.0 {
            return vec![(0.0, apart(self.point.direct(&[0.0; NODES])[0]))];
        }
        for &(share, r) in &self.terms {
            let series = self.kernel.series(k * r).map(|a| a * share);
            waves.waves.push((r, series));
        }
        let geometry = self.point.geometry;
        if self.terms.len() == 1 && self.kernel.constant != 0.0 {
            let constant = self.kernel.plain(k * self.reach());
            // A disc's z² is no whole power times its waves' √z.
            if geometry == Geometry::Cylindrical {
                return vec![(geometry.fall(), waves), (2.0, apart(constant))];
            }
            plain[2] = constant.into();
            waves.plain = Some(plain);
        }
        vec![(geometry.fall(), waves)]
    }
}
