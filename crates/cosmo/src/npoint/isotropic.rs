//! The Gaussian covariance of the multipoles of the isotropic three-point correlation function
//! (Slepian & Eisenstein 2015, arXiv:1506.02040):
//!
//! ```text
//! Cov_ℓℓ′(r₁, r₂; r₁′, r₂′) = 4π/V (2ℓ+1)(2ℓ′+1)(−1)^(ℓ+ℓ′) ∫ s²ds Σ_J (2J+1) (ℓ ℓ′ J; 0 0 0)²
//!     × { (−1)^J ξ(s) [f_Jℓℓ′(s; r₁, r₁′) f_Jℓℓ′(s; r₂, r₂′) + 1 exchange]
//!       + (−1)^((ℓ+ℓ′+J)/2) [f_ℓℓ(s; r₁) f_ℓ′ℓ′(s; r₁′) f_Jℓℓ′(s; r₂, r₂′) + 3 exchanges] }
//! ```

use super::formula::{BATCH, Block, Cost, Formula};
use super::layout::Layout;
use super::radial;
use super::tables::{Join, Mix, Node, Tables};
use super::triangle::{self, Sides};
use crate::wigner::{coupling, parity};
use crate::{Output, Survey, check};
use besselrot::{Control, Grid, Result, Source};
use std::f64::consts::PI;

/// The covariance of ζ_ℓ(r₁, r₂) = (2ℓ+1)⟨L_ℓ ζ⟩, with the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′.
///
/// The spectrum is (b²P + 1/n) e^(−k²σ²), with P, σ and the tails of P from `source`. With σ = 0
/// the shot noise is exact. Every value is converged to `tol` of the root of its two variances.
/// [`Layout::covariance3`] gives the matrix to invert, which is positive definite.
pub fn covariance3(
    ell: &[u32],
    bins: &Grid,
    source: &Source,
    bias: f64,
    survey: &Survey,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let formula = Isotropic {
        layout: Layout::covariance3(ell, bins)?,
        bins: bins.len(),
        spectrum: [check::finite("bias", bias)?.powi(2), survey.shot_noise],
    };
    radial::covariance(&formula, bins, source, survey, tol, control)
}

struct Isotropic {
    layout: Layout,
    bins: usize,
    /// b² and 1/n.
    spectrum: Mix,
}

impl Isotropic {
    fn orders(&self, block: &Block) -> [u32; 2] {
        [block.row, block.columns[0]].map(|mode| self.layout.modes()[mode][0])
    }
}

impl Formula for Isotropic {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn parts(&self) -> Vec<Mix> {
        vec![self.spectrum]
    }

    fn joins(&self, block: &Block) -> Vec<Join> {
        Join::around(self.orders(block), 0).collect()
    }

    fn cost(&self, block: &Block) -> Cost {
        let [l, m] = self.orders(block);
        Cost {
            work: (l.min(m) as usize + 1) * self.bins.pow(4),
            scratch: triangle::scratch((l.min(m) as usize + 1) * BATCH, self.bins),
        }
    }

    /// With f = f_Jℓℓ′(s; r₁, r₁′) and h = f_ℓℓ(s; r₁) f_ℓ′ℓ′(s; r₁′), the braces are x(1,1′) f(2,2′)
    /// summed over both exchanges, where x = (−1)^J ξ f/2 + (−1)^((ℓ+ℓ′+J)/2) h.
    fn add(&self, block: &Block, tables: &Tables, nodes: &[Node], sum: &mut [f64]) {
        let ([l, m], n) = (self.orders(block), self.bins);
        let norm = 4.0 * PI * f64::from(2 * l + 1) * f64::from(2 * m + 1) * parity(l + m);
        let (mut x, mut f) = (Vec::new(), Vec::new());
        for nodes in nodes.chunks(BATCH) {
            let [xi, left, right] = Join::to_centres(l, m).map(|join| tables.get(join).at(nodes));
            x.clear();
            f.clear();
            for join @ Join(link, _) in Join::all([Some(l), Some(m)], 0) {
                let table = tables.get(join);
                let weight = norm * f64::from(2 * link + 1) * coupling(l, m, link);
                for (i, node) in nodes.iter().enumerate() {
                    let of_f = weight * node.weight * parity(link) * 0.5 * xi[i];
                    let of_h = weight * node.weight * parity((l + m + link) / 2);
                    table.append(node, &mut f);
                    for (f, left) in f[x.len()..].chunks(n).zip(&left[i * n..]) {
                        let line = f.iter().zip(&right[i * n..]);
                        x.extend(line.map(|(f, right)| of_f * f + of_h * left * right));
                    }
                }
            }
            triangle::add_joined(sum, [Sides::Both; 2], n, &x, &f);
        }
    }
}
