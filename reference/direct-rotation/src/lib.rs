//! The N² method of Slepian, Li, Schmittfull & Vlah (2019), for any number of factors:
//!
//! ```text
//! f = Σ_waves Σ_q A_q(r₁ … r_N) ∫ w(k) k^−q trig_q(ku) dk,     u = |r₁ ± r₂ ± …|
//! ```
//!
//! Each integral is done by quadrature over a finite range, once for each distinct u, in doubles.
//! Nothing is done about the cancellation among the terms; the bound reports it. This crate shares
//! no code with the engine.

mod omitted;
mod rules;
mod terms;

pub use rules::Rule;

use besselrot_problem::{Error, Problem, Result, Weight};
use omitted::Omitted;
use rules::{Quadrature, Transform};
use std::collections::{HashMap, hash_map::Entry};
use terms::Product;

/// A value, and a bound on its distance from the problem's exact answer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value. Where the terms overflow it is not finite, and `bound` is infinite.
    pub value: f64,
    /// The rule's error as its last refinements show it, plus the worst case of rounding, plus a
    /// bound on what lies outside the range of k.
    pub bound: f64,
}

/// The method with its settings.
#[derive(Clone, Copy, Debug)]
pub struct DirectRotation {
    rule: Rule,
    range: Option<(f64, f64)>,
}

impl DirectRotation {
    /// This rule, from the first row of the source to the last.
    pub fn new(rule: Rule) -> Self {
        Self { rule, range: None }
    }

    /// The paper's fixed grid: Romberg on 4097 even points from k = 2 × 10⁻⁴ to 2.
    pub fn paper() -> Self {
        Self {
            rule: Rule::Romberg { levels: 12 },
            range: Some((2e-4, 2.0)),
        }
    }

    /// The same from `k_min` to `k_max`.
    pub fn with_range(self, k_min: f64, k_max: f64) -> Result<Self> {
        if !(k_min > 0.0 && k_min < k_max && k_max.is_finite()) {
            return Err(Error::Invalid(format!(
                "the range needs 0 < k_min < k_max < ∞, not {k_min:e} and {k_max:e}"
            )));
        }
        let range = Some((k_min, k_max));
        Ok(Self { range, ..self })
    }

    /// The problem's table in C order. Bins and derivatives are refused.
    pub fn integrate(&self, problem: &Problem) -> Result<Vec<Estimate>> {
        self.integrate_while(problem, || true)
    }

    /// The same, but cancelled once `wanted`, which is asked before each value, says no.
    pub fn integrate_while(
        &self,
        problem: &Problem,
        wanted: impl Fn() -> bool,
    ) -> Result<Vec<Estimate>> {
        self.rule.check()?;
        let factors = problem.factors();
        if (factors.iter()).any(|f| f.derivative() > 0 || f.grid().edges().is_some()) {
            return Err(Error::Invalid(
                "direct rotation takes neither bins nor derivatives".into(),
            ));
        }
        let rows = problem.source().k();
        let range = self.range.unwrap_or((rows[0], rows[rows.len() - 1]));
        // A factor at r = 0 is a constant, so each set of such factors leaves a product of its own.
        let mut tables: HashMap<u32, Table> = HashMap::new();
        let mut index = vec![0; factors.len()];
        let estimate = |mut position: usize| {
            if !wanted() {
                return Err(Error::Cancelled);
            }
            for (i, factor) in index.iter_mut().zip(factors).rev() {
                (*i, position) = (
                    position % factor.grid().len(),
                    position / factor.grid().len(),
                );
            }
            let (mut orders, mut radii, mut varying) = (Vec::new(), Vec::new(), 0);
            for (bit, (factor, i)) in factors.iter().zip(&index).enumerate() {
                let r = factor.grid().cell(*i).radius();
                if r > 0.0 {
                    orders.push(factor.order());
                    radii.push(r);
                    varying |= 1 << bit;
                } else if factor.order() > 0 {
                    let (value, bound) = (0.0, 0.0);
                    return Ok(Estimate { value, bound });
                }
            }
            let table = match tables.entry(varying) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let weight = problem.weight_at(&index)?;
                    new.insert(Table::new(self.rule, weight, range, &orders))
                }
            };
            table.estimate(&radii)
        };
        (0..problem.shape().iter().product())
            .map(estimate)
            .collect()
    }
}

/// One product, and the transforms that its values have needed so far.
struct Table {
    product: Product,
    weight: Weight,
    quadrature: Quadrature,
    omitted: Omitted,
    transforms: HashMap<u64, Vec<Transform>>,
}

impl Table {
    fn new(rule: Rule, weight: Weight, range: (f64, f64), orders: &[u32]) -> Self {
        let product = Product::new(orders);
        Self {
            quadrature: Quadrature::new(rule, &weight, range, product.powers()),
            omitted: Omitted::new(&weight, range, orders),
            transforms: HashMap::new(),
            product,
            weight,
        }
    }

    fn estimate(&mut self, radii: &[f64]) -> Result<Estimate> {
        let span: f64 = radii.iter().sum();
        let (mut value, mut changes, mut bound) = (0.0, [0.0; 2], 0.0);
        for wave in self.product.waves(radii) {
            if wave.frequency == 0.0 {
                self.weight.check_resonance()?;
            }
            let transforms = match self.transforms.entry(wave.frequency.to_bits()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(self.quadrature.transforms(wave.frequency)?),
            };
            for (term, transform) in wave.terms.iter().zip(transforms.iter()) {
                value += term.amplitude * transform.value;
                for (sum, change) in changes.iter_mut().zip(transform.shared_changes) {
                    *sum += term.amplitude * change;
                }
                // Half an ε for each operation on the way to a term, and for each in the phase.
                let operations = 3.0 * wave.terms.len() as f64 + 12.0;
                let phase = radii.len() as f64 * span * transform.k_size;
                let rounding = 0.5 * f64::EPSILON * (operations * transform.size + phase);
                bound += term.size * (transform.own_error + rounding);
            }
        }
        bound += changes[0].abs().max(changes[1].abs()) + self.omitted.bound(radii);
        if !(value.is_finite() && bound.is_finite() && self.quadrature.resolves(span)) {
            bound = f64::INFINITY;
        }
        Ok(Estimate { value, bound })
    }
}
