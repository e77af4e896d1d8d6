//! The Gaussian covariance of the anisotropic three-point function, about a fixed line of sight.
//!
//! A triangle has three legs (ℓ, m): the centre (0, 0), (ℓ₁, m) and (ℓ₂, −m). With M = −m − m′, a
//! leg a of one triangle is joined to a leg a′ of the other by
//!
//! ```text
//! T(a, a′; s) = Σ_J (−1)^((J+ℓ−ℓ′)/2) (K f_Jℓℓ′[P] + G f_Jℓℓ′[1/n]) Y_JM(ŝ)
//! K = ∫ dΩ (b + fμ²)² Y_JM Y_ℓm Y_ℓ′m′,     G = ∫ dΩ Y_JM Y_ℓm Y_ℓ′m′
//! D(m, m′) = (−1)^(m+m′) (4π)⁵/V ∫ d³s Σ_p Πᵢ T(aᵢ, a′_p(i); s)
//! Cov = ½ (2 − δ_m0) (2 − δ_m′0) [D(m, m′) + D(m, −m′)]
//! ```
//!
//! where p runs over the six pairings. Every angular integrand is an even polynomial in μ, so
//! Gauss's rule on μ > 0 is exact.

use super::formula::{Block, Cost, Formula};
use super::layout::Layout;
use super::radial;
use super::tables::{Join, Mix, Node, Table, Tables};
use super::triangle::{self, Sides};
use crate::wigner::{harmonic, parity};
use crate::{Output, Survey, check};
use besselrot::{Control, Grid, Result, Source};
use besselrot_kernels::{Matrix, add_product, gauss_legendre};
use std::f64::consts::PI;

/// The degree of (b + fμ²)² in μ.
const DEGREE: u32 = 4;
/// The nodes in s that are multiplied at once. Each gives a term for every μ, so they are fewer
/// than in the other formulas.
const BATCH: usize = 16;

/// The covariance of Z^m_ℓ₁ℓ₂(r₁, r₂) = (2 − δ_m0) Re ζ^m, where ζ^m is the coefficient of
/// Y_ℓ₁m(r̂₁) Y*_ℓ₂m(r̂₂) in the three-point function.
///
/// The axes are mode, mode′, r₁, r₂, r₁′, r₂′; [`Layout::covariance3_anisotropic`] lists the modes.
/// The spectrum is [(b + fμ²)² P + 1/n] e^(−k²σ²). The rest is as in
/// [`covariance3`](crate::covariance3).
#[expect(clippy::too_many_arguments, reason = "those of covariance3, and f")]
pub fn covariance3_anisotropic(
    ell_max: u32,
    bins: &Grid,
    source: &Source,
    bias: f64,
    growth_rate: f64,
    survey: &Survey,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let formula = Anisotropic {
        layout: Layout::covariance3_anisotropic(ell_max, bins)?,
        bins: bins.len(),
        bias: check::finite("bias", bias)?,
        growth_rate: check::finite("growth rate", growth_rate)?,
        shot_noise: survey.shot_noise,
    };
    radial::covariance(&formula, bins, source, survey, tol, control)
}

struct Anisotropic {
    layout: Layout,
    bins: usize,
    bias: f64,
    growth_rate: f64,
    shot_noise: f64,
}

/// The end of a side, with its ℓ and m, or the centre.
type Leg = Option<(u32, i32)>;

/// The positive μ, with weights, that give ∫ dΩ of an even polynomial of this degree.
fn cosines(degree: u32) -> Vec<(f64, f64)> {
    let half = degree as usize / 4 + 1;
    let rule = gauss_legendre(2 * half);
    let nodes = rule.nodes.iter().zip(&rule.weights).skip(half);
    nodes.map(|(mu, weight)| (*mu, 4.0 * PI * weight)).collect()
}

/// T for two legs.
struct Link<'a> {
    /// The coefficient of Y_JM, for each J.
    terms: Vec<Table<'a>>,
    /// Y_JM, with the axes J, μ.
    harmonics: Vec<f64>,
}

impl Link<'_> {
    /// T, with the axes μ, s, bins.
    fn at(&self, nodes: &[Node]) -> Vec<f64> {
        let mut terms = Vec::new();
        for term in &self.terms {
            nodes.iter().for_each(|node| term.append(node, &mut terms));
        }
        let count = self.terms.len();
        let (angles, width) = (self.harmonics.len() / count, terms.len() / count);
        let mut values = vec![0.0; angles * width];
        let harmonics = Matrix::new(&self.harmonics, count, angles, angles).transposed();
        add_product(
            &mut values,
            width,
            harmonics,
            Matrix::new(&terms, count, width, width),
        );
        values
    }
}

impl Anisotropic {
    /// ℓ₁, ℓ₂ and m, for the rows and for the columns.
    fn modes(&self, block: &Block) -> [[u32; 3]; 2] {
        [block.row, block.columns[0]].map(|mode| [0, 1, 2].map(|i| self.layout.modes()[mode][i]))
    }

    /// The directions of s for a block.
    fn directions(&self, block: &Block) -> Vec<(f64, f64)> {
        let [[a, b, _], [c, d, _]] = self.modes(block);
        cosines(a + b + c + d + 3 * DEGREE)
    }

    fn link<'a>(&self, legs: [Leg; 2], tables: &'a Tables, directions: &[(f64, f64)]) -> Link<'a> {
        let [(l, m), (other, n)] = legs.map(|leg| leg.unwrap_or((0, 0)));
        let (mut terms, mut harmonics) = (Vec::new(), Vec::new());
        let joins = Join::all(legs.map(|leg| leg.map(|(l, _)| l)), DEGREE);
        for join @ Join(link, _) in joins.filter(|join| join.0 >= (m + n).unsigned_abs()) {
            let (mut weights, sign) = ([0.0; 2], parity((link + l).abs_diff(other) / 2));
            for (mu, weight) in cosines(link + l + other + DEGREE) {
                let three =
                    harmonic(link, -m - n, mu) * harmonic(l, m, mu) * harmonic(other, n, mu);
                let distortion = (self.bias + self.growth_rate * mu * mu).powi(2);
                weights[0] += sign * weight * three * distortion;
                weights[1] += sign * weight * three;
            }
            terms.push(tables.weighted(join, weights));
            harmonics.extend(directions.iter().map(|(mu, _)| harmonic(link, -m - n, *mu)));
        }
        Link { terms, harmonics }
    }
}

impl Formula for Anisotropic {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn parts(&self) -> Vec<Mix> {
        let noise = (self.shot_noise > 0.0).then_some([0.0, self.shot_noise]);
        [[1.0, 0.0]].into_iter().chain(noise).collect()
    }

    fn joins(&self, block: &Block) -> Vec<Join> {
        let [[a, b, _], [c, d, _]] = self.modes(block);
        let pairs = [[a, c], [a, d], [b, c], [b, d]].into_iter();
        pairs.flat_map(|pair| Join::around(pair, DEGREE)).collect()
    }

    fn cost(&self, block: &Block) -> Cost {
        let ([[.., m], [c, d, n]], angles) = (self.modes(block), self.directions(block).len());
        let products = (1 + usize::from(m * n > 0)) * (1 + usize::from(c != d));
        Cost {
            work: products * 2 * angles * self.bins.pow(4),
            scratch: triangle::scratch(4 * angles * BATCH, self.bins),
        }
    }

    /// Where side 1 meets side 1′ or the other centre, the three pairings are
    /// (ξ T₁ + h₁) T₂ + T₁ h₂, with ξ joining the centres and hᵢ joining sides i and i′ to them.
    fn add(&self, block: &Block, tables: &Tables, nodes: &[Node], sum: &mut [f64]) {
        let ([[a, b, m], [c, d, other]], n) = (self.modes(block), self.bins);
        let directions = self.directions(block);
        // D(m, m′) = D(m, −m′) if either is 0. Two sides of one order are summed in both orders.
        let signs: &[i32] = if m * other == 0 { &[1] } else { &[1, -1] };
        let copies = |m: u32| if m == 0 { 1.0 } else { 2.0 };
        let (rows, share) = if a == b {
            (Sides::Both, 0.5)
        } else {
            (Sides::Straight, 1.0)
        };
        let norm = share * copies(m) * copies(other) / signs.len() as f64
            * parity(m + other)
            * (4.0 * PI).powi(5);
        let orders: &[_] = match c == d {
            true => &[(Sides::Both, [0, 1])],
            false => &[(Sides::Straight, [0, 1]), (Sides::Exchanged, [1, 0])],
        };
        let link = |legs| self.link(legs, tables, &directions);
        let (centres, own) = (link([None; 2]), [(a, m as i32), (b, -(m as i32))].map(Some));
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for (sign, (columns, order)) in signs
            .iter()
            .flat_map(|s| orders.iter().map(move |o| (s, o)))
        {
            let others = [(c, sign * other as i32), (d, -sign * other as i32)].map(Some);
            let links = [0, 1].map(|i| {
                let (own, other) = (own[i], others[order[i]]);
                [[own, other], [own, None], [None, other]].map(link)
            });
            for nodes in nodes.chunks(BATCH) {
                let weights = directions.iter().flat_map(|(_, weight)| {
                    nodes.iter().map(move |node| norm * weight * node.weight)
                });
                let [[t1, out1, in1], [t2, out2, in2]] =
                    (links.each_ref()).map(|links| links.each_ref().map(|link| link.at(nodes)));
                first.clear();
                second.clear();
                for (i, (weight, xi)) in weights.zip(centres.at(nodes)).enumerate() {
                    let [t1, t2] = [&t1, &t2].map(|t| &t[i * n * n..][..n * n]);
                    for (t1, out) in t1.chunks(n).zip(&out1[i * n..]) {
                        let line = t1.iter().zip(&in1[i * n..]);
                        first.extend(line.map(|(t1, back)| weight * (xi * t1 + out * back)));
                    }
                    second.extend(t2);
                    first.extend(t1.iter().map(|t1| weight * t1));
                    for out in &out2[i * n..][..n] {
                        second.extend(in2[i * n..][..n].iter().map(|back| out * back));
                    }
                }
                triangle::add_joined(sum, [rows, *columns], n, &first, &second);
            }
        }
    }
}
