//! The integrand over the inner radius, summed over panels.

use super::panels::{NODES, Node, Panel};
use crate::wigner::{coupling, parity};
use besselrot::kernels::{Matrix, add_product};
use besselrot::{Control, Factor, Grid, Plan, Result, Source};
use std::f64::consts::PI;

/// The source b²P + 1/n as a weighted sum, and the bins.
pub(super) struct Field<'a> {
    pub(super) sources: Vec<Source>,
    pub(super) weights: Vec<f64>,
    pub(super) bins: &'a Grid,
    /// The tolerance of each Bessel integral.
    pub(super) tol: f64,
}

/// One panel's part of V Cov, and the estimate of its error, with the axes block, r₁, r₂, r₁′, r₂′.
pub(super) struct Part {
    pub(super) panel: Panel,
    pub(super) value: Vec<f64>,
    pub(super) error: Vec<f64>,
}

impl Field<'_> {
    /// Each panel's part of the blocks with these ℓ and ℓ′, which share their Bessel values.
    pub(super) fn parts(&self, blocks: &[[u32; 2]], panels: &[Panel]) -> Result<Vec<Part>> {
        let (bins, pairs) = (self.bins.len(), self.bins.len().pow(2));
        let nodes: Vec<Node> = panels.iter().flat_map(|panel| panel.nodes()).collect();
        let radii = Grid::points(&nodes.iter().map(|node| node.radius).collect::<Vec<_>>())?;
        let inner = |order: u32| Factor::new(order, radii.clone());
        let outer = |order: u32| Factor::new(order, self.bins.clone());
        let links = |l: u32, m: u32| (l.abs_diff(m)..=l + m).step_by(2);
        let triples = blocks.iter().flat_map(|&[l, m]| {
            links(l, m).map(move |link| Ok(vec![inner(link)?, outer(l)?, outer(m)?]))
        });
        let triples = self.integrals(&triples.collect::<Result<Vec<_>>>()?)?;
        let mut orders = blocks.concat();
        orders.sort_unstable();
        orders.dedup();
        let doubles = orders.iter().map(|l| Ok(vec![inner(*l)?, outer(*l)?]));
        let doubles = self.integrals(&doubles.collect::<Result<Vec<_>>>()?)?;
        let double = |l: u32| &doubles[orders.partition_point(|o| *o < l) * nodes.len() * bins..];
        let xi = self.integrals(&[vec![inner(0)?]])?;

        // With f = f_Lℓℓ′(r; r₁, r₁′) and h = f_ℓℓ(r; r₁) f_ℓ′ℓ′(r; r₁′), the braces are
        // x(1,1′) f(2,2′) summed over the exchanges of 1 with 2 and of 1′ with 2′, where
        // x = (−1)^L ξ f/2 + (−1)^((ℓ+ℓ′+L)/2) h. The sum over r is then a matrix product.
        let sum_over = |index: usize, rule: usize| {
            let (mut part, mut x) = (Vec::with_capacity(blocks.len() * pairs * pairs), Vec::new());
            let mut triples = triples.chunks(nodes.len() * pairs);
            for &[l, m] in blocks {
                let norm = 4.0 * PI * f64::from(2 * l + 1) * f64::from(2 * m + 1) * parity(l + m);
                let (left, right, mut sum) = (double(l), double(m), vec![0.0; pairs * pairs]);
                for (link, f) in links(l, m).zip(&mut triples) {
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
                append_exchanged(&sum, bins, &mut part);
            }
            part
        };
        let part = |(index, panel): (usize, &Panel)| Part {
            panel: *panel,
            value: sum_over(index, 0),
            error: sum_over(index, 1),
        };
        Ok(panels.iter().enumerate().map(part).collect())
    }

    /// The tables of these products for the whole source.
    fn integrals(&self, products: &[Vec<Factor>]) -> Result<Vec<f64>> {
        // The threads are shared out by panel.
        let (plan, alone) = (
            Plan::batch(products, self.tol)?,
            Control::default().with_threads(1),
        );
        let mut values = plan.execute_many(&self.sources, alone)?.into_values();
        let length = values.len() / self.sources.len();
        let (sum, rest) = values.split_at_mut(length);
        sum.iter_mut().for_each(|value| *value *= self.weights[0]);
        for (rest, weight) in rest.chunks(length).zip(&self.weights[1..]) {
            (sum.iter_mut().zip(rest)).for_each(|(sum, value)| *sum += weight * value);
        }
        values.truncate(length);
        Ok(values)
    }
}

/// From the axes r₁, r₁′, r₂, r₂′ to r₁, r₂, r₁′, r₂′, summed over both exchanges in an order that
/// makes them exact symmetries.
fn append_exchanged(sum: &[f64], bins: usize, block: &mut Vec<f64>) {
    let at = |a, p, b, q| sum[((a * bins + p) * bins + b) * bins + q];
    for (a, b) in (0..bins * bins).map(|pair| (pair / bins, pair % bins)) {
        for p in 0..bins {
            let entry = |q| (at(a, p, b, q) + at(b, q, a, p)) + (at(b, p, a, q) + at(a, q, b, p));
            block.extend((0..bins).map(entry));
        }
    }
}
