//! The nodes that a fiducial chooses, and the factors of the bound on their error.
//!
//! Each piece has a Gauss rule in ln k, on whose **fine** nodes the multipoles are read. A run of
//! pieces is a panel, on which the Bessel functions' product is replaced by its polynomial through a
//! few **coarse** nodes. A function that is within M on the Bernstein ellipse ρ errs by at most
//!
//! ```text
//! (32/15) M ρ^(2−2n) / (ρ² − 1)   in the mean by n Gauss nodes
//! 4 M ρ^(1−n) / (ρ − 1)           at any point by the polynomial through n Chebyshev nodes
//! ```
//!
//! (Trefethen, Approximation Theory and Approximation Practice, theorems 19.3 and 8.2). The product
//! grows off the axis as e^(u Im k), where u is twice the greatest radius.

use super::envelope::Envelope;
use super::pieces::{Piece, Variances, centres, masses, sizes};
use crate::chebyshev::Chebyshev;
use besselrot::{Control, Error, Result, Source};
use besselrot_kernels::{MAX_GAUSS_NODES, gauss_legendre};
use std::f64::consts::PI;
use std::ops::Range;

/// The share of the tolerance that the fiducial may lose at each end, where there are no nodes. Its
/// inverse is about the factor by which another spectrum may exceed the fiducial there.
const CUT_SHARE: f64 = 0.01;
/// The share of each panel. There are some tens, and a share ten times smaller costs 3% more nodes.
const PANEL_SHARE: f64 = 3e-4;
/// No panel is asked for a relative error above the first or below the second. The first leaves room
/// for power that the fiducial lacks, and the second is far below rounding.
const ERRORS: (f64, f64) = (1e-2, 1e-20);
/// A polynomial rounds by this part of its largest value, however small it is where the power lies.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// So a panel that is asked for less than this keeps its fine nodes. At this error, its rounding would
/// take a fiftieth of the tolerance.
const LEAST_POLYNOMIAL_ERROR: f64 = 50.0 * PANEL_SHARE * ROUNDING;
/// The longest panel: in radians of the fastest wave, and as a ratio of k once it is past the first
/// few radians. A longer one needs fewer spare nodes, and more work for each fine node.
const PANEL_RADIANS: f64 = 128.0;
const PANEL_RATIO: f64 = 4.0;
const FIRST_RADIANS: f64 = 8.0;
/// The ellipses tried for a piece. A wider one would save a node, and cover no noise in the rows.
const ELLIPSES: [f64; 8] = [1.3, 1.6, 2.0, 3.0, 5.0, 8.0, 16.0, 32.0];
/// The greatest radius of one in ln k, within which e^(−k²σ²) still falls.
const MOST_RADIUS: f64 = 0.5;
/// Within this of ln k from where the fiducial grazes zero, no ellipse is wider than the second. A
/// tenth of scatter in σ_v moves that place by 0.1, and a plunge of e¹² grows 4000 times on it.
const NEAR_GRAZE: (f64, f64) = (0.4, 2.0);
/// Where there are no nodes, pieces share an envelope over this ratio of k.
const BAND_RATIO: f64 = 1.5;
/// The outermost pieces count this many times, for all that lies beyond them.
const BEYOND: f64 = 1e3;
/// The most values kept for the polynomials, and for each of the tables' two layouts: 128 MB.
const MOST_VALUES: f64 = 1.6e7;

pub(super) struct Panel {
    pub fine: Range<usize>,
    /// The k of the coarse nodes.
    pub coarse: Vec<f64>,
    /// The polynomial of each coarse node at each fine one. None if the two are the same.
    pub polynomials: Option<Vec<f64>>,
}

/// Pieces that share an envelope.
pub(super) struct Band {
    pub pieces: Range<usize>,
    pub lo: f64,
    pub has_nodes: bool,
}

#[derive(Default)]
pub(super) struct Rule {
    /// ln k at the fine nodes, and their weights for ∫ k²dk/(2π²).
    pub fine: Vec<f64>,
    pub weights: Vec<f64>,
    pub panels: Vec<Panel>,
    pub bands: Vec<Band>,
    /// Whether the pieces end with the table, though what lies above it may matter.
    pub leaves_tail: bool,
    /// If |P| is within S over its radius, a piece's integrals of P and P² err by at most its
    /// `errors` times S and S², times the square of the envelope.
    pub pieces: Vec<Piece>,
    pub radii: Vec<f64>,
    pub errors: Vec<[f64; 2]>,
}

/// What a rule is made for.
pub(super) struct Demand<'a> {
    pub parts: &'a [Source],
    /// ln k where one of them grazes zero, rising.
    pub grazes: &'a [f64],
    pub envelopes: &'a [Envelope],
    pub binned: bool,
    /// u.
    pub frequency: f64,
    /// The values kept for each coarse node.
    pub rows: usize,
    /// Whether the tail above the table needs no nodes.
    pub ends_with_table: bool,
    pub tol: f64,
}

impl Rule {
    /// An [`Error::Limit`] says why there can be none.
    pub fn new(demand: &Demand<'_>, control: Control<'_>) -> Result<Self> {
        let (monopole, u) = (&demand.parts[0], demand.frequency);
        let mut all = Piece::all(monopole);
        let variances = Variances::new(monopole, &all, demand.envelopes);
        let parts = Vec::from_iter(
            (all.iter().zip(demand.masses(&all)))
                .map(|(piece, masses)| variances.part(masses, piece.lo(), demand.binned)),
        );
        let negligible = |sum: &mut f64, part: &f64| {
            *sum += part;
            (*sum <= CUT_SHARE * demand.tol).then_some(())
        };
        let start = parts.iter().scan(0.0, negligible).count();
        let end = all.len() - parts.iter().rev().scan(0.0, negligible).count();
        let last_row = monopole.k()[monopole.k().len() - 1].ln();
        let table_end = all.partition_point(|piece| piece.centre < last_row);
        let leaves_tail = demand.ends_with_table && end >= table_end;
        all.truncate(if leaves_tail { table_end } else { all.len() });
        let end = end.min(all.len());
        if start >= end {
            return Err(Error::Limit("the fiducial has no power".into()));
        }
        let too_large = || {
            Error::Limit(format!(
                "the fiducial matters up to k = {:.1e}, and its {} rows would need too large a \
                 table at these radii; smooth it, or loosen tol",
                all[end - 1].hi(),
                monopole.k().len()
            ))
        };
        // Gauss's rule needs a node for every four radians at the least.
        if 0.25 * u * all[end - 1].hi() * demand.rows as f64 > MOST_VALUES {
            return Err(too_large());
        }
        let cut = |piece: &Piece| {
            let radians = 2.0 * piece.half * piece.hi() * u;
            piece.divided((radians / PANEL_RADIANS).ceil() as usize)
        };
        let inner = Vec::from_iter(all[start..end].iter().flat_map(cut));

        let (mut rule, mut kept) = (Self::default(), [0; 2]);
        rule.add_without_nodes(&all[..start], monopole.smooth());
        let reach = |lo: f64| (PANEL_RATIO * lo).clamp(FIRST_RADIANS / u, lo + PANEL_RADIANS / u);
        for run in runs(&inner, reach) {
            control.report(0.0)?;
            let masses = demand.masses(run).into_iter();
            let masses = masses.fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
            let part = variances.part(masses, run[0].lo(), demand.binned);
            let error = (PANEL_SHARE * demand.tol / part).clamp(ERRORS.1, ERRORS.0);
            let panel = rule.add_panel(demand, run, error);
            kept[0] += panel.coarse.len() * demand.rows;
            kept[1] += panel.polynomials.as_ref().map_or(0, Vec::len);
            if kept.iter().any(|kept| *kept as f64 > MOST_VALUES) {
                return Err(too_large());
            }
        }
        rule.add_without_nodes(&all[end..], monopole.smooth());
        rule.leaves_tail = leaves_tail;
        for outermost in [0, rule.errors.len() - 1]
            .into_iter()
            .take(2 - usize::from(leaves_tail))
        {
            let whole = rule.pieces[outermost].measures(rule.radii[outermost], monopole.smooth());
            rule.errors[outermost] = whole.map(|measure| BEYOND * measure);
        }
        Ok(rule)
    }

    /// All that these pieces hold is error.
    fn add_without_nodes(&mut self, pieces: &[Piece], smooth: f64) {
        for run in runs(pieces, |lo| BAND_RATIO * lo) {
            self.add_band(run, false);
            self.radii.extend(run.iter().map(|piece| piece.half));
            (self.errors).extend(run.iter().map(|piece| piece.measures(piece.half, smooth)));
        }
    }

    fn add_band(&mut self, pieces: &[Piece], has_nodes: bool) {
        self.bands.push(Band {
            pieces: self.pieces.len()..self.pieces.len() + pieces.len(),
            lo: pieces[0].lo(),
            has_nodes,
        });
        self.pieces.extend(pieces);
    }

    /// A panel whose fine rule and whose polynomial each leave the fiducial this relative `error`.
    fn add_panel(&mut self, demand: &Demand<'_>, pieces: &[Piece], error: f64) -> &Panel {
        let (first, choices) = (self.fine.len(), demand.fine_rules(pieces, error));
        for (piece, choice) in pieces.iter().zip(&choices) {
            let gauss = gauss_legendre(choice.nodes);
            for (t, weight) in gauss.nodes.iter().zip(&gauss.weights) {
                let x = piece.centre + piece.half * t;
                self.fine.push(x);
                (self.weights).push(weight * piece.half * (3.0 * x).exp() / (2.0 * PI * PI));
            }
        }
        let fine = Vec::from_iter(self.fine[first..].iter().map(|x| x.exp()));
        let (lo, hi) = (pieces[0].lo(), pieces[pieces.len() - 1].hi());
        let count = coarse_nodes(0.5 * (hi - lo) * demand.frequency, error);
        let is_shorter = count < fine.len() && error >= LEAST_POLYNOMIAL_ERROR;
        self.add_band(pieces, true);
        for (piece, choice) in pieces.iter().zip(choices) {
            // The polynomial errs both in the integral and in the fine rule's sum.
            let factor = choice.error + f64::from(is_shorter) * (2.0 * error + ROUNDING);
            let measures = piece.measures(choice.radius, demand.parts[0].smooth());
            self.radii.push(choice.radius);
            self.errors.push(measures.map(|measure| factor * measure));
        }
        let basis = is_shorter.then(|| Chebyshev::new(count, lo, hi));
        self.panels.push(Panel {
            fine: first..self.fine.len(),
            polynomials: basis.as_ref().map(|basis| basis.polynomials(&fine)),
            coarse: basis.map_or(fine, |basis| basis.nodes),
        });
        &self.panels[self.panels.len() - 1]
    }
}

/// The Gauss rule of one piece.
#[derive(Clone, Copy)]
struct Choice {
    nodes: usize,
    /// The ellipse's greater half-axis in ln k, and the error beside the integrand's size there.
    radius: f64,
    error: f64,
}

impl Demand<'_> {
    fn sizes(&self, pieces: &[Piece], radius: impl Fn(&Piece) -> f64) -> Vec<f64> {
        let radii = Vec::from_iter(pieces.iter().map(radius));
        sizes(self.parts, &centres(&self.parts[0], pieces), &radii)
    }

    fn masses(&self, pieces: &[Piece]) -> Vec<[f64; 2]> {
        let sizes = pieces.iter().zip(self.sizes(pieces, |piece| piece.half));
        let smooth = self.parts[0].smooth();
        Vec::from_iter(sizes.map(|(piece, size)| masses(*piece, size, smooth)))
    }

    fn is_near_graze(&self, piece: &Piece) -> bool {
        let first = (self.grazes).partition_point(|x| *x < piece.centre - NEAR_GRAZE.0);
        (self.grazes.get(first)).is_some_and(|x| *x <= piece.centre + NEAR_GRAZE.0)
    }

    /// For each piece, the shortest rule that leaves the fiducial this relative error.
    fn fine_rules(&self, pieces: &[Piece], error: f64) -> Vec<Choice> {
        let (own, smooth) = (
            self.sizes(pieces, |piece| piece.half),
            self.parts[0].smooth(),
        );
        let mut best: Vec<Option<Choice>> = vec![None; pieces.len()];
        for rho in ELLIPSES {
            let (long, short) = (0.5 * (rho + 1.0 / rho), 0.5 * (rho - 1.0 / rho));
            let wide = self.sizes(pieces, |piece| long * piece.half);
            for (i, piece) in pieces.iter().enumerate() {
                let radius = long * piece.half;
                if radius > MOST_RADIUS || rho > NEAR_GRAZE.1 && self.is_near_graze(piece) {
                    continue;
                }
                let height = (piece.centre + radius).exp() * short * piece.half;
                let log_front = (32.0 / 15.0 / (rho * rho - 1.0)).ln() + self.frequency * height;
                let [on, off] = [piece.half, radius].map(|r| piece.measures(r, smooth)[1]);
                // It is not a number where there is no power.
                let growth = (off / on * (wide[i] / own[i]).powi(2)).max(1.0);
                let steps = (log_front + (growth / error).ln()) / (2.0 * rho.ln());
                let nodes = (1.0 + steps.ceil()).clamp(2.0, MAX_GAUSS_NODES as f64) as usize;
                if best[i].is_none_or(|best| nodes < best.nodes) {
                    let error = (log_front - 2.0 * (nodes - 1) as f64 * rho.ln()).exp();
                    best[i] = Some(Choice {
                        nodes,
                        radius,
                        error,
                    });
                }
            }
        }
        let chosen = |best: Option<Choice>| best.expect("the least ellipse fits the widest piece");
        best.into_iter().map(chosen).collect()
    }
}

/// The fewest Chebyshev nodes whose polynomial holds e^(iωt) on [−1, 1] to this error.
fn coarse_nodes(omega: f64, error: f64) -> usize {
    let is_enough = |count: &usize| {
        let degree = (count - 1) as f64;
        let log_rho = (degree / omega).acosh();
        4.0 * (omega * log_rho.sinh() - degree * log_rho).exp() / log_rho.exp_m1() <= error
    };
    (omega as usize + 3..).find(is_enough).expect("it falls")
}

/// Runs of pieces, each of one piece or ending within the `reach` of its least k.
fn runs(mut pieces: &[Piece], reach: impl Fn(f64) -> f64) -> impl Iterator<Item = &[Piece]> {
    std::iter::from_fn(move || {
        let end = reach(pieces.first()?.lo());
        let run;
        (run, pieces) = pieces.split_at(pieces.partition_point(|piece| piece.hi() <= end).max(1));
        Some(run)
    })
}
