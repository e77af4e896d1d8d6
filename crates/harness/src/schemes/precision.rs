//! Plain rotation in wider arithmetic: double-double, and MPFR.
//!
//! No Bessel function is evaluated. The wide numbers are spent only where terms cancel, below
//! k = x_c / min r; above it the same terms are summed in doubles. Values are grouped by the
//! octaves of min r and of Σr, so that a group shares one rule and its transforms.

use crate::blocks::{
    Bands, DoubleDouble, Float, Parameter, Product, Real, Recipe, Rule, Terms, check_size,
    or_chosen, tabulate,
};
use crate::{Problem, Refusal, Run, Scheme};
use std::collections::BTreeMap;

/// A phase is advanced by a rotation at most this often in a row, which costs two bits.
const MOST_ROTATIONS: usize = 32;

pub(super) fn double_double() -> impl Scheme {
    Recipe {
        name: "double-double",
        summary: "plain rotation with 106 bits, as pairs of doubles",
        weakness: "each order costs about 30 bits at the least k, so 53 more bits buy two orders",
        parameters: [Parameter::real("x_c", 0.0, 0.0..=f64::INFINITY)],
        integrate: |problem, run, [x_c]| integrate(problem, run, &DoubleDouble::default(), x_c),
    }
}

pub(super) fn mpfr() -> impl Scheme {
    Recipe {
        name: "mpfr",
        summary: "plain rotation in MPFR, with 256 bits by default",
        weakness: "the bits lost grow in step with ℓ, so any fixed precision runs out; more bits \
                   cure it, at a cost that rises with them",
        parameters: [
            Parameter::whole("bits", 256, 53..=1 << 16),
            Parameter::real("x_c", 0.0, 0.0..=f64::INFINITY),
        ],
        integrate: |problem, run, [bits, x_c]| {
            integrate(problem, run, &Float::new(bits as u32), x_c)
        },
    }
}

fn integrate<T: Real>(
    problem: &Problem,
    run: &Run,
    zero: &T,
    x_c: f64,
) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        // Above it the terms of a factor exceed it by e^(ℓ²/2x) ≤ e⁸ at most, which doubles can bear.
        let order = f64::from(product.orders().iter().copied().max().unwrap_or(0));
        let x_c = or_chosen(x_c, (order * order / 16.0).max(order / 2.0).max(1.0));
        let mut groups: BTreeMap<[i32; 2], Vec<(usize, Vec<f64>)>> = BTreeMap::new();
        for (position, radii) in product.points().enumerate() {
            let least = radii.iter().fold(f64::INFINITY, |least, r| r.min(least));
            let octaves = [
                -least.log2().floor(),
                radii.iter().sum::<f64>().log2().ceil(),
            ];
            (groups.entry(octaves.map(|x| x as i32)).or_default()).push((position, radii));
        }
        let cut = |octave: i32| x_c * f64::from(octave).exp2();
        let mut cuts: Vec<f64> = groups.keys().map(|key| cut(key[0])).collect();
        cuts.dedup();
        let mut bands = Bands::new(product, &cuts)?;
        let mut values = vec![0.0; product.size()];
        for (key, points) in &groups {
            let fastest = points
                .iter()
                .map(|(_, r)| r.iter().sum())
                .fold(0.0, f64::max);
            let rule = Rule::fitted(product, 0.0, cut(key[0]), fastest)?;
            let band = cuts.partition_point(|k| *k < cut(key[0]));
            for ((position, radii), low) in points
                .iter()
                .zip(low_band(product, &rule, points, zero, run)?)
            {
                let waves = product.terms().waves(radii);
                let high = waves.iter().map(|w| w.sum(bands.above(band, w.frequency)));
                values[*position] = low + high.sum::<f64>();
            }
        }
        Ok(values)
    })
}

/// The rotation sum on `rule` at each point, in the arithmetic of `zero`.
fn low_band<T: Real>(
    product: &Product,
    rule: &Rule,
    points: &[(usize, Vec<f64>)],
    zero: &T,
    run: &Run,
) -> Result<Vec<f64>, Refusal> {
    // The weights and amplitudes are all held at once.
    let numbers = (rule.nodes().len() + (points.len() << product.orders().len()) / 2)
        * product.terms().powers().count();
    check_size(numbers as f64 * zero.words())?;
    let mut waves = Vec::new();
    for (i, (_, radii)) in points.iter().enumerate() {
        run.check()?;
        waves.extend((product.terms().waves_in(zero, radii).into_iter()).map(|wave| (i, wave)));
    }
    waves.sort_by(|a, b| a.1.frequency.to_f64().total_cmp(&b.1.frequency.to_f64()));
    let mut transformer = Transformer::new(product.terms(), rule, zero);
    let mut sums = vec![zero.clone(); points.len()];
    for same in waves.chunk_by(|a, b| a.1.frequency == b.1.frequency) {
        run.check()?;
        let transforms = transformer.transforms(&same[0].1.frequency);
        for (i, wave) in same {
            for (amplitude, transform) in wave.amplitudes.iter().zip(&transforms) {
                sums[*i].add_product(amplitude, transform);
            }
        }
    }
    Ok(sums.iter().map(T::to_f64).collect())
}

/// Σ W k^−q cos(ku + φ_q) at rising u. Where u rises in equal steps, as on an even grid, the
/// phases are rotated and not computed afresh.
struct Transformer<'a, T> {
    terms: &'a Terms,
    zero: T,
    k: Vec<T>,
    /// W k^−q for each node, then each power.
    weights: Vec<T>,
    u: T,
    /// (sin ku, cos ku) at each node.
    phases: Vec<(T, T)>,
    step: T,
    /// The same for the last step, once that has been repeated.
    rotation: Vec<(T, T)>,
    rotations: usize,
}

impl<'a, T: Real> Transformer<'a, T> {
    fn new(terms: &'a Terms, rule: &Rule, zero: &T) -> Self {
        // Downwards in k, which adds the divergent terms last.
        let nodes = || rule.nodes().iter().rev();
        let mut weights = Vec::new();
        for (k, weight) in nodes() {
            let (k, mut weight) = (zero.like(*k), zero.like(*weight));
            for q in 1..=*terms.powers().end() {
                weight.divide(&k);
                weights.extend(terms.powers().contains(&q).then(|| weight.clone()));
            }
        }
        Self {
            terms,
            k: nodes().map(|node| zero.like(node.0)).collect(),
            weights,
            phases: vec![(zero.clone(), zero.like(1.0)); rule.nodes().len()],
            rotation: Vec::new(),
            rotations: 0,
            u: zero.clone(),
            step: zero.clone(),
            zero: zero.clone(),
        }
    }

    fn phases_at(&self, u: &T) -> Vec<(T, T)> {
        let phase = |k: &T| {
            let mut phase = k.clone();
            phase.multiply(u);
            phase.sin_cos()
        };
        self.k.iter().map(phase).collect()
    }

    fn advance(&mut self, u: &T) {
        let (mut step, minus) = (u.clone(), self.zero.like(-1.0));
        step.add_product(&self.u, &minus);
        if step != self.step {
            self.rotation.clear();
        }
        if step != self.step || self.rotations == MOST_ROTATIONS {
            (self.phases, self.rotations) = (self.phases_at(u), 0);
        } else {
            if self.rotation.is_empty() {
                self.rotation = self.phases_at(&step);
            }
            for ((sin, cos), by) in self.phases.iter_mut().zip(&self.rotation) {
                let mut negated = sin.clone();
                negated.multiply(&minus);
                sin.multiply(&by.1);
                sin.add_product(cos, &by.0);
                cos.multiply(&by.1);
                cos.add_product(&negated, &by.0);
            }
            self.rotations += 1;
        }
        (self.u, self.step) = (u.clone(), step);
    }

    fn transforms(&mut self, u: &T) -> Vec<T> {
        self.advance(u);
        let turns: Vec<usize> = self.terms.powers().map(|q| self.terms.turns(q)).collect();
        let mut sums = vec![self.zero.clone(); turns.len()];
        for ((sin, cos), weights) in self.phases.iter().zip(self.weights.chunks(turns.len())) {
            for ((sum, weight), turns) in sums.iter_mut().zip(weights).zip(&turns) {
                sum.add_product(weight, if turns % 2 == 0 { cos } else { sin });
            }
        }
        for (sum, turns) in sums.iter_mut().zip(turns) {
            sum.multiply(&self.zero.like([1.0, -1.0, -1.0, 1.0][turns]));
        }
        sums
    }
}
