//! The Gaussian covariance of the connected four-point function (Hou et al. 2022).
//!
//! For each permutation p of three, with (λᵢ, ρᵢ) = (ℓ′_p(i), r′_p(i)) and Λ = ℓ₁ + ℓ₂ + ℓ₃,
//!
//! ```text
//! Tᵢ = (−1)^((Jᵢ+ℓᵢ−λᵢ)/2) f_Jᵢℓᵢλᵢ(s; rᵢ, ρᵢ),     Uᵢ = (−1)^ℓᵢ f_ℓᵢℓᵢ(s; rᵢ) f_λᵢλᵢ(s; ρᵢ)
//! W = (J₁ J₂ J₃) {ℓ₁ ℓ₂ ℓ₃; λ₁ λ₂ λ₃; J₁ J₂ J₃} Πᵢ (2Jᵢ+1) √((2ℓᵢ+1)(2λᵢ+1)) (ℓᵢ λᵢ Jᵢ)
//! Cov = (−1)^Λ (4π)⁴/V Σ_p sign(p)^Λ Σ_J W ∫ s²ds [ξ T₁T₂T₃ + U₁T₂T₃ + T₁U₂T₃ + T₁T₂U₃]
//! ```
//!
//! The sum for one order of the λ is done once, at every ρ, and serves each mode′ that has those
//! orders. With the middle bin r₂ fixed, r₁ < r₂ < r₃ is a rectangle, so it is a matrix product.

use super::formula::{BATCH, Block, Cost, Formula};
use super::layout::Layout;
use super::radial;
use super::tables::{Join, Mix, Node, Tables};
use crate::wigner::{nine_j, parity, three_j};
use crate::{Output, Survey, check};
use besselrot::{Control, Grid, Result, Source};
use besselrot_kernels::{Matrix, add_product, vectorize};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The values in one vector of the processor. Rows are padded to whole vectors.
const LANES: usize = 4;
/// The permutations of three, with their signs.
const PERMUTATIONS: [([usize; 3], f64); 6] = [
    ([0, 1, 2], 1.0),
    ([1, 2, 0], 1.0),
    ([2, 0, 1], 1.0),
    ([0, 2, 1], -1.0),
    ([1, 0, 2], -1.0),
    ([2, 1, 0], -1.0),
];

/// The covariance of ζ_ℓ₁ℓ₂ℓ₃(r₁, r₂, r₃) in ENCORE's normalisation, with its disconnected part
/// removed. An odd mode stands for its imaginary part.
///
/// The axes are mode, mode′, triple, triple′; [`Layout::covariance4`] lists them. The rest is as in
/// [`covariance3`](crate::covariance3).
pub fn covariance4(
    ell_max: u32,
    bins: &Grid,
    source: &Source,
    bias: f64,
    survey: &Survey,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let formula = FourPoint {
        layout: Layout::covariance4(ell_max, bins)?,
        bins: bins.len(),
        spectrum: [check::finite("bias", bias)?.powi(2), survey.shot_noise],
    };
    radial::covariance(&formula, bins, source, survey, tol, control)
}

struct FourPoint {
    layout: Layout,
    bins: usize,
    /// b² and 1/n.
    spectrum: Mix,
}

/// Where the sum at the bins ρ goes: to this column of the block, with this sign.
struct Target {
    bins: [usize; 3],
    column: usize,
    sign: f64,
}

/// The integrand for the orders ℓ and λ, as a sum of products of one term from each side. A side's
/// terms are its T for each J, and then its U.
struct Coupling {
    /// ℓ and λ for each side.
    orders: [[u32; 2]; 3],
    /// The sides, in the order of the weights' axes: the outer side with fewer terms, which is
    /// summed in the last product, then the other, then the middle.
    sides: [usize; 3],
    /// The number of terms along those axes.
    counts: [usize; 3],
    /// Each product's weight: the part that multiplies ξ, and the rest.
    weights: Vec<[f64; 2]>,
}

impl Coupling {
    fn new(own: [u32; 3], other: [u32; 3]) -> Self {
        let orders = [0, 1, 2].map(|i| [own[i], other[i]]);
        let count = |side: usize| own[side].min(other[side]) as usize + 2;
        let sides = if count(0) < count(2) {
            [0, 2, 1]
        } else {
            [2, 0, 1]
        };
        let counts = sides.map(count);
        let place = |terms: [usize; 3]| sides.iter().fold(0, |at, i| at * count(*i) + terms[*i]);
        let mut weights = vec![[0.0; 2]; counts.iter().product()];
        let [_, second, third] = [0, 1, 2].map(|side| count(side) - 1);
        for index in 0..(count(0) - 1) * second * third {
            let terms = [
                index / (second * third),
                index / third % second,
                index % third,
            ];
            let links = [0, 1, 2].map(|i| own[i].abs_diff(other[i]) + 2 * terms[i] as u32);
            let mut w = parity(own.iter().sum()) * (4.0 * PI).powi(4) * three_j(links);
            if w == 0.0 {
                continue;
            }
            w *= nine_j([own, other, links]);
            for ([l, m], link) in orders.into_iter().zip(links) {
                let degeneracy = f64::from((2 * l + 1) * (2 * m + 1)).sqrt();
                w *= f64::from(2 * link + 1) * degeneracy * three_j([l, m, link]);
            }
            let signs = [0, 1, 2].map(|i| parity((links[i] + own[i] - other[i]) / 2));
            w *= signs.iter().product::<f64>();
            weights[place(terms)][0] = w;
            for side in 0..3 {
                let mut with_u = terms;
                with_u[side] = count(side) - 1;
                weights[place(with_u)][1] += w * signs[side] * parity(own[side]);
            }
        }
        Self {
            orders,
            sides,
            counts,
            weights,
        }
    }
}

/// Sets `product`, whose `width` is a multiple of [`LANES`], to Σₜ left(t, row) right(t, column). The
/// `terms` are `stride` apart, and so few that a general product would spend its time on packing.
fn set_thin_product(
    product: &mut [f64],
    width: usize,
    [left, right]: [&[f64]; 2],
    terms: usize,
    stride: usize,
) {
    vectorize(
        #[inline(always)]
        || {
            for (row, line) in product.chunks_exact_mut(width).enumerate() {
                let (line, _) = line.as_chunks_mut::<LANES>();
                let term = |t: usize| {
                    (
                        left[t * stride + row],
                        right[t * stride..].as_chunks::<LANES>().0,
                    )
                };
                // There are at least two terms.
                let ((a, x), (b, y)) = (term(0), term(1));
                for (sum, (x, y)) in line.iter_mut().zip(x.iter().zip(y)) {
                    *sum = std::array::from_fn(|i| a * x[i] + b * y[i]);
                }
                for (a, x) in (2..terms).map(term) {
                    for (sum, x) in line.iter_mut().zip(x) {
                        *sum = std::array::from_fn(|i| sum[i] + a * x[i]);
                    }
                }
            }
        },
    );
}

impl FourPoint {
    fn mode(&self, index: usize) -> [u32; 3] {
        [0, 1, 2].map(|side| self.layout.modes()[index][side])
    }

    /// For each order of the λ, where its sums go.
    fn targets(&self, block: &Block) -> BTreeMap<[u32; 3], Vec<Target>> {
        let (triples, mut targets) = (self.layout.configurations(), BTreeMap::<_, Vec<_>>::new());
        for (position, mode) in block
            .columns
            .iter()
            .map(|mode| self.mode(*mode))
            .enumerate()
        {
            for (p, sign) in PERMUTATIONS {
                let target = |(index, triple): (usize, &Vec<usize>)| Target {
                    bins: p.map(|side| triple[side]),
                    column: position * triples.len() + index,
                    sign: sign.powi(mode.iter().sum::<u32>() as i32),
                };
                let list = targets.entry(p.map(|side| mode[side])).or_default();
                list.extend(triples.iter().enumerate().map(target));
            }
        }
        targets
    }

    /// One side's terms, without their signs, with the axes s, term, r, ρ, and some padding.
    fn terms(&self, [l, m]: [u32; 2], tables: &Tables, nodes: &[Node]) -> Vec<f64> {
        let table = |join| tables.get(join);
        let links: Vec<_> = Join::all([Some(l), Some(m)], 0).map(table).collect();
        let [_, left, right] = Join::to_centres(l, m).map(|join| table(join).at(nodes));
        let (mut terms, n) = (Vec::new(), self.bins);
        for (node, (left, right)) in nodes.iter().zip(left.chunks(n).zip(right.chunks(n))) {
            links.iter().for_each(|link| link.append(node, &mut terms));
            for left in left {
                terms.extend(right.iter().map(|right| left * right));
            }
        }
        terms.extend([0.0; LANES]);
        terms
    }

    /// Adds the sum over these nodes to its `targets`.
    fn add_batch(
        &self,
        coupling: &Coupling,
        targets: &[Target],
        tables: &Tables,
        nodes: &[Node],
        sum: &mut [f64],
    ) {
        let (n, pairs, triples) = (self.bins, self.bins.pow(2), self.layout.configurations());
        let [last, near, middle] =
            (coupling.sides).map(|i| self.terms(coupling.orders[i], tables, nodes));
        let [last_terms, near_terms, middle_terms] = coupling.counts;
        let xi = tables.get(Join(0, [None; 2])).at(nodes);

        // The sum over the middle side's terms, with the axes s, last term, near term, r₂, ρ₂.
        let (outer, mut weights) = (last_terms * near_terms, Vec::new());
        let mut mixed = vec![0.0; nodes.len() * outer * pairs];
        for (i, mixed) in mixed.chunks_mut(outer * pairs).enumerate() {
            weights.clear();
            weights
                .extend((coupling.weights.iter()).map(|w| nodes[i].weight * (xi[i] * w[0] + w[1])));
            let terms = Matrix::new(
                &middle[i * middle_terms * pairs..],
                middle_terms,
                pairs,
                pairs,
            );
            add_product(
                mixed,
                pairs,
                Matrix::new(&weights, outer, middle_terms, middle_terms),
                terms,
            );
        }

        let (inner, width) = (nodes.len() * last_terms, sum.len() / triples.len());
        let (mut two, mut three, [last_side, near_side, _]) = (vec![], vec![], coupling.sides);
        for r2 in 1..n - 1 {
            let bins = |side: usize| if side == 0 { 0..r2 } else { r2 + 1..n };
            let (last_bins, near_bins) = (bins(last_side), bins(near_side));
            let last_width = last_bins.len() * n;
            let near_width = (near_bins.len() * n).next_multiple_of(LANES);
            // The sum over the near side's terms, with the axes s, last term, ρ₂, near r, near ρ.
            two.resize(two.len().max(inner * n * near_width), 0.0);
            for (i, two) in two.chunks_mut(n * near_width).take(inner).enumerate() {
                let near = &near[i / last_terms * near_terms * pairs + near_bins.start * n..];
                let mixed = &mixed[i * near_terms * pairs + r2 * n..];
                set_thin_product(two, near_width, [mixed, near], near_terms, pairs);
            }
            // The sum over s and the last side's terms, with the axes last r, last ρ, ρ₂, near r, near ρ.
            let height = n * near_width;
            three.clear();
            three.resize(last_width * height, 0.0);
            let last = Matrix::new(&last[last_bins.start * n..], inner, last_width, pairs);
            add_product(
                &mut three,
                height,
                last.transposed(),
                Matrix::new(&two, inner, height, height),
            );

            for (line, r) in sum
                .chunks_mut(width)
                .zip(triples)
                .filter(|(_, r)| r[1] == r2)
            {
                let start =
                    (r[last_side] - last_bins.start) * height + r[near_side] - near_bins.start;
                let three = &three[start * n..];
                for Target { bins, column, sign } in targets {
                    let place = bins[last_side] * height + bins[1] * near_width + bins[near_side];
                    line[*column] += sign * three[place];
                }
            }
        }
    }
}

impl Formula for FourPoint {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn parts(&self) -> Vec<Mix> {
        vec![self.spectrum]
    }

    /// A block's columns are the modes that have the same three orders.
    fn blocks(&self) -> Vec<Block> {
        let mut families = BTreeMap::<[u32; 3], Vec<usize>>::new();
        for index in 0..self.layout.modes().len() {
            let mut orders = self.mode(index);
            orders.sort_unstable();
            families.entry(orders).or_default().push(index);
        }
        let is_odd = |orders: &[u32; 3]| orders.iter().sum::<u32>() % 2 == 1;
        let mut blocks = Vec::new();
        for (own, rows) in &families {
            for (other, modes) in families
                .range(..=*own)
                .filter(|f| is_odd(f.0) == is_odd(own))
            {
                for (position, &row) in rows.iter().enumerate() {
                    let columns = if other == own {
                        &modes[..=position]
                    } else {
                        modes
                    }
                    .to_vec();
                    blocks.push(Block { row, columns });
                }
            }
        }
        blocks
    }

    fn joins(&self, block: &Block) -> Vec<Join> {
        let others = self.mode(block.columns[0]);
        let pairs = self
            .mode(block.row)
            .into_iter()
            .flat_map(|l| others.map(|m| [l, m]));
        pairs.flat_map(|pair| Join::around(pair, 0)).collect()
    }

    fn cost(&self, block: &Block) -> Cost {
        let (own, other, n) = (self.mode(block.row), self.mode(block.columns[0]), self.bins);
        let mut orders = PERMUTATIONS
            .map(|(p, _)| p.map(|side| other[side]))
            .to_vec();
        orders.sort_unstable();
        orders.dedup();
        let terms = |other: &[u32; 3]| own[0].min(other[0]).min(own[2].min(other[2])) as usize + 2;
        let most = own.into_iter().max().unwrap_or(0) as usize + 2;
        Cost {
            work: orders.iter().map(terms).sum::<usize>()
                * self.layout.configurations().len()
                * n.pow(3),
            scratch: (BATCH * most * (n + most + 3) + n.pow(3) / 4 + 30 * n) * n * n,
        }
    }

    fn add(&self, block: &Block, tables: &Tables, nodes: &[Node], sum: &mut [f64]) {
        for (orders, targets) in self.targets(block) {
            let coupling = Coupling::new(self.mode(block.row), orders);
            for nodes in nodes.chunks(BATCH) {
                self.add_batch(&coupling, &targets, tables, nodes, sum);
            }
        }
    }
}
