//! The block of the covariance for one pair of multipoles, with its integral over r converged.

use super::panels::{NODES, Node, Panel};
use crate::legendre::{coupling, parity};
use besselrot::kernels::{Matrix, add_product};
use besselrot::{Control, Error, Factor, Grid, Plan, Result, Source};
use std::f64::consts::PI;

/// The most panels in one block, which bounds the time before a refusal. A smoothed spectrum needs
/// two or three for each bin.
const MOST_PANELS: usize = 600;
/// The shares of the tolerance. The engine's scale counts a bin as its middle radius, and so
/// exceeds a binned integral by about the bin's width over the smoothing length. The estimate for
/// the radial integral is the error of the Gauss rule, far above that of the rule that is used.
const INTEGRAL_SHARE: f64 = 0.01;
const RADIAL_SHARE: f64 = 0.5;

/// The source b²P + 1/n as a weighted sum, and what else all blocks share.
pub(super) struct Field<'a> {
    pub(super) sources: Vec<Source>,
    pub(super) weights: Vec<f64>,
    pub(super) bins: &'a Grid,
    pub(super) panels: Vec<Panel>,
    pub(super) tol: f64,
}

/// One panel's part of a block, and the estimate of its error, with the axes r₁, r₂, r₁′, r₂′.
struct Part {
    panel: Panel,
    value: Vec<f64>,
    error: Vec<f64>,
}

impl Field<'_> {
    /// V Cov_ℓℓ′. `variances` are the diagonals of the blocks ℓℓ and ℓ′ℓ′, which set the scale of
    /// the error; such a block itself takes None.
    pub(super) fn block(
        &self,
        ell: [u32; 2],
        variances: Option<[&[f64]; 2]>,
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        let pairs = self.bins.len().pow(2);
        let mut parts = self.parts(ell, &self.panels, control)?;
        loop {
            let mut sum = vec![0.0; pairs * pairs];
            for part in &parts {
                sum.iter_mut().zip(&part.value).for_each(|(s, v)| *s += v);
            }
            let own = diagonal(&sum);
            let inverse_root = |v: &f64| 1.0 / v.abs().sqrt().max(1e-150);
            let [rows, columns] = (variances.unwrap_or([&own, &own]))
                .map(|variances| variances.iter().map(inverse_root).collect::<Vec<_>>());
            // Errors are added entry by entry, since each panel spoils different entries.
            let (mut total, mut worst) = (vec![0.0; sum.len()], Vec::new());
            for part in &parts {
                let mut peak = 0.0f64;
                let lines = part.error.chunks(pairs).zip(total.chunks_mut(pairs));
                for ((errors, total), row) in lines.zip(&rows) {
                    for ((error, total), column) in errors.iter().zip(total).zip(&columns) {
                        let error = error.abs() * row * column;
                        (*total, peak) = (*total + error, peak.max(error));
                    }
                }
                worst.push(peak);
            }
            let allowed = RADIAL_SHARE * self.tol;
            if !total.iter().any(|total| *total > allowed) {
                return Ok(sum);
            }
            let threshold = (0.25 * worst.iter().copied().fold(0.0, f64::max)).min(0.5 * allowed);
            let (mut halves, mut worst) = (Vec::new(), worst.into_iter());
            parts.retain(|part| {
                let fails = worst.next().is_some_and(|error| error >= threshold);
                halves.extend(fails.then(|| part.panel.split()).into_iter().flatten());
                !fails
            });
            if parts.len() + halves.len() > MOST_PANELS + self.panels.len() {
                return Err(Error::Tolerance(format!(
                    "the integral over the inner radius does not settle for ell = {} and {}; the \
                     spectrum rings or reaches too far, so smooth it more or loosen tol",
                    ell[0], ell[1]
                )));
            }
            parts.extend(self.parts(ell, &halves, control)?);
        }
    }

    fn parts(&self, ell: [u32; 2], panels: &[Panel], control: Control<'_>) -> Result<Vec<Part>> {
        let (bins, pairs) = (self.bins.len(), self.bins.len().pow(2));
        let nodes: Vec<Node> = panels.iter().flat_map(|panel| panel.nodes()).collect();
        let radii = Grid::points(&nodes.iter().map(|node| node.radius).collect::<Vec<_>>())?;
        let inner = |order: u32| Factor::new(order, radii.clone());
        let outer = |order: u32| Factor::new(order, self.bins.clone());
        let [l, m] = ell;
        let links: Vec<u32> = (l.abs_diff(m)..=l + m).step_by(2).collect();
        let triple = |link: &u32| Ok(vec![inner(*link)?, outer(l)?, outer(m)?]);
        let triples = links.iter().map(triple).collect::<Result<Vec<_>>>()?;
        let triples = self.integrals(&triples, control)?;
        let doubles = [vec![inner(l)?, outer(l)?], vec![inner(m)?, outer(m)?]];
        let doubles = self.integrals(&doubles, control)?;
        let (left, right) = doubles.split_at(nodes.len() * bins);
        let xi = self.integrals(&[vec![inner(0)?]], control)?;

        // With f = f_Lℓℓ′(r; r₁, r₁′) and h = f_ℓℓ(r; r₁) f_ℓ′ℓ′(r; r₁′), the braces are
        // x(1,1′) f(2,2′) summed over the exchanges of 1 with 2 and of 1′ with 2′, where
        // x = (−1)^L ξ f/2 + (−1)^((ℓ+ℓ′+L)/2) h. The sum over r is then a matrix product.
        let norm = 4.0 * PI * f64::from(2 * l + 1) * f64::from(2 * m + 1) * parity(l + m);
        let part = |(index, panel): (usize, &Panel)| {
            let [value, error] = [0, 1].map(|rule| {
                let (mut sum, mut x) = (vec![0.0; pairs * pairs], Vec::new());
                for (&link, f) in links.iter().zip(triples.chunks(nodes.len() * pairs)) {
                    let weight = norm * f64::from(2 * link + 1) * coupling(l, m, link);
                    let f = &f[index * NODES * pairs..][..NODES * pairs];
                    x.clear();
                    for (n, f) in (index * NODES..).zip(f.chunks(pairs)) {
                        let weight = weight * nodes[n].weights[rule];
                        let of_f = weight * parity(link) * 0.5 * xi[n];
                        let of_h = weight * parity((l + m + link) / 2);
                        for (f, left) in f.chunks(bins).zip(&left[n * bins..]) {
                            let line = f.iter().zip(&right[n * bins..]);
                            x.extend(line.map(|(f, right)| of_f * f + of_h * left * right));
                        }
                    }
                    let [x, f] = [&x, f].map(|values| Matrix::new(values, NODES, pairs, pairs));
                    add_product(&mut sum, pairs, x.transposed(), f);
                }
                exchanged(&sum, bins)
            });
            let panel = *panel;
            Part {
                panel,
                value,
                error,
            }
        };
        Ok(panels.iter().enumerate().map(part).collect())
    }

    /// The tables of these products for the whole source.
    fn integrals(&self, products: &[Vec<Factor>], control: Control<'_>) -> Result<Vec<f64>> {
        let plan = Plan::batch(products, self.integral_tol())?;
        let mut values = plan.execute_many(&self.sources, control)?.into_values();
        let length = values.len() / self.sources.len();
        let (sum, rest) = values.split_at_mut(length);
        sum.iter_mut().for_each(|value| *value *= self.weights[0]);
        for (rest, weight) in rest.chunks(length).zip(&self.weights[1..]) {
            (sum.iter_mut().zip(rest)).for_each(|(sum, value)| *sum += weight * value);
        }
        values.truncate(length);
        Ok(values)
    }

    /// The tolerance of each Bessel integral.
    pub(super) fn integral_tol(&self) -> f64 {
        INTEGRAL_SHARE * self.tol
    }
}

/// The entries of a block with (r₁, r₂) = (r₁′, r₂′).
pub(super) fn diagonal(block: &[f64]) -> Vec<f64> {
    let stride = block.len().isqrt() + 1;
    block.iter().step_by(stride).copied().collect()
}

/// From the axes r₁, r₁′, r₂, r₂′ to r₁, r₂, r₁′, r₂′, summed over both exchanges in an order that
/// makes them exact symmetries.
fn exchanged(sum: &[f64], bins: usize) -> Vec<f64> {
    let at = |a, p, b, q| sum[((a * bins + p) * bins + b) * bins + q];
    let mut block = Vec::with_capacity(sum.len());
    for (a, b) in (0..bins * bins).map(|pair| (pair / bins, pair % bins)) {
        for p in 0..bins {
            let entry = |q| (at(a, p, b, q) + at(b, q, a, p)) + (at(b, p, a, q) + at(a, q, b, p));
            block.extend((0..bins).map(entry));
        }
    }
    block
}
