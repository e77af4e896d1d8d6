//! The few multipoles at which spectra are read, and the share of each in every term of a sum.
//!
//! A piece is a run of multipoles within one interval of the rows, or within the tail. On it a
//! spectrum, or a product of two, is replaced by its polynomial in ln ℓ through [`NODES`] nodes. A
//! short piece has its own multipoles for nodes.

use super::window::Window;
use crate::chebyshev::Chebyshev;
use crate::sites::Sites;
use besselrot::Source;
use std::ops::Range;

/// They hold the product of two cubics exactly, and ℓ^±8 across the widest piece at the default tolerance.
const NODES: usize = 12;
/// The widest piece in ln ℓ.
const WIDEST: f64 = 0.25;
/// The most multipoles in a piece, which bounds the memory of its terms and the wait for Ctrl-C.
const LONGEST: u64 = 1 << 16;
/// The Bernstein ellipses on which the polynomial's error is bounded.
const ELLIPSES: [f64; 3] = [5.0, 12.0, 30.0];
/// A spectrum this far below its largest row is not followed any closer.
const FLOOR: f64 = 1e-30;

/// The multipoles from `first` to `last`.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub first: u64,
    pub last: u64,
}

impl Piece {
    fn is_short(self) -> bool {
        self.last - self.first < NODES as u64
    }

    /// ln ℓ at its ends.
    fn ends(self) -> [f64; 2] {
        [self.first, self.last].map(|ell| (ell as f64).ln())
    }

    /// ln ℓ at its nodes.
    fn nodes(self) -> Vec<f64> {
        let [lo, hi] = self.ends();
        match self.is_short() {
            true => Vec::from_iter((self.first..=self.last).map(|ell| (ell as f64).ln())),
            false => Chebyshev::new(NODES, lo, hi).nodes,
        }
    }

    /// Its multipoles that have a weight; and each one's 2ℓ + 1 times that weight, shared out among
    /// the nodes and indexed [node][multipole].
    pub fn terms(self, window: &Window) -> (Vec<u64>, Vec<f64>) {
        let (multipoles, weights) = window.terms(self.first, self.last);
        let mut shares = if self.is_short() {
            let row = |node: u64| multipoles.iter().map(move |ell| f64::from(*ell == node));
            Vec::from_iter((self.first..=self.last).flat_map(row))
        } else {
            let ([lo, hi], x) = (self.ends(), multipoles.iter().map(|ell| (*ell as f64).ln()));
            Chebyshev::new(NODES, lo, hi).polynomials(&Vec::from_iter(x))
        };
        for row in shares.chunks_mut(multipoles.len().max(1)) {
            for ((share, ell), weight) in row.iter_mut().zip(&multipoles).zip(&weights) {
                *share *= (2 * ell + 1) as f64 * weight;
            }
        }
        (multipoles, shares)
    }

    fn halves(self) -> [Self; 2] {
        let middle = self.first.midpoint(self.last);
        let first = middle + 1;
        [
            Self {
                last: middle,
                ..self
            },
            Self { first, ..self },
        ]
    }
}

/// Pieces that cover a window.
pub(super) struct Pieces(pub Vec<Piece>);

impl Pieces {
    /// For tables on these rows that are no steeper than usual.
    pub fn new(rows: &[f64], window: &Window) -> Self {
        let (mut pieces, mut first) = (Vec::new(), window.first);
        for end in (rows[1..].iter().map(|row| *row as u64)).chain([window.last]) {
            while first <= end {
                let widest = (first as f64 * WIDEST.exp()) as u64;
                let last = end.min(widest.max(first + NODES as u64 - 1));
                let last = last.min(first + LONGEST);
                pieces.push(Piece { first, last });
                first = last + 1;
            }
        }
        Self(pieces)
    }

    /// Those halved until the polynomial holds the product of `power` of these sources, to `error`
    /// of its size. None if it does on these.
    pub fn refined(&self, sources: &[Source], power: i32, error: f64) -> Option<Self> {
        let mut refined = None::<Self>;
        loop {
            let pieces = refined.as_ref().unwrap_or(self);
            let fails = pieces.failures(sources, power, error);
            if !fails.contains(&true) {
                return refined;
            }
            let parts = |(piece, fails): (&Piece, bool)| match fails {
                true => piece.halves().to_vec(),
                false => vec![*piece],
            };
            refined = Some(Self(pieces.0.iter().zip(fails).flat_map(parts).collect()));
        }
    }

    /// A function within M on the ellipse ρ is within 4 M ρ^(1−n) / (ρ − 1) of its polynomial. The
    /// size beside which that counts is the bound on the circle about the piece itself.
    fn failures(&self, sources: &[Source], power: i32, error: f64) -> Vec<bool> {
        let long = Vec::from_iter((0..self.0.len()).filter(|i| !self.0[*i].is_short()));
        let ends = Vec::from_iter(long.iter().map(|i| self.0[*i].ends()));
        let centres = Vec::from_iter(ends.iter().map(|[lo, hi]| lo.midpoint(*hi)));
        let centres = Sites::new(&sources[0], &centres);
        let radii = |rho: f64| {
            Vec::from_iter(
                ends.iter()
                    .map(|[lo, hi]| 0.25 * (rho + 1.0 / rho) * (hi - lo)),
            )
        };
        let (own, wide) = (radii(1.0), ELLIPSES.map(radii));
        let allowed = ELLIPSES.map(|rho| {
            let gain = 0.25 * (rho - 1.0) * rho.powi(NODES as i32 - 1);
            (error * gain).powf(1.0 / f64::from(power))
        });
        let mut fails = vec![false; self.0.len()];
        for source in sources {
            let floor = FLOOR * source.p().iter().fold(0.0, |most, p| p.abs().max(most));
            let sizes = centres.bounds(source, &own);
            let bounds = wide.each_ref().map(|radii| centres.bounds(source, radii));
            for (i, (piece, size)) in long.iter().zip(sizes).enumerate() {
                let holds = |n: usize| bounds[n][i] <= allowed[n] * size;
                fails[*piece] |= size > floor && !(0..ELLIPSES.len()).any(holds);
            }
        }
        fails
    }

    /// ln ℓ at every node, and the nodes of each piece.
    pub fn nodes(&self) -> (Vec<f64>, Vec<Range<usize>>) {
        let (mut all, mut ranges) = (Vec::new(), Vec::new());
        for piece in &self.0 {
            let first = all.len();
            all.extend(piece.nodes());
            ranges.push(first..all.len());
        }
        (all, ranges)
    }
}
