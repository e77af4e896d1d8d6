//! One call's terms at the kept nodes and in the tail, and their derivatives.

use super::store::Kept;
use crate::rows::add_scaled;
use crate::two_point::integrals::{Integrals, Term};
use besselrot::{Control, End, Result, Source, Warning};
use besselrot_kernels::{Matrix, add_product};
use besselrot_problem::{Variation, Weight};
use std::ops::Range;

/// A call that is covered.
pub(in crate::two_point) struct Admitted<'a> {
    kept: &'a Kept,
    parts: &'a [Source],
    terms: Vec<Term>,
    /// Each part, smoothed, at the fine nodes.
    values: Vec<Vec<f64>>,
    /// Each term's height and slope above the table.
    pub(super) laws: Vec<[f64; 2]>,
    /// The call's own shares, and their sum, which the test of cover needed.
    pub(super) known: (Vec<f64>, Vec<f64>),
    is_noisy: bool,
}

impl<'a> Admitted<'a> {
    pub(super) fn new(kept: &'a Kept, parts: &'a [Source], is_noisy: bool) -> Self {
        let terms = Term::all(&Vec::from_iter(0..parts.len()), is_noisy);
        let law = |term: &Term| {
            let laws = term.parts().map(|i| Weight::offered(&parts[i], End::High));
            laws.fold([1.0, 0.0], |[height, slope], law| {
                law.map_or([0.0; 2], |law| [height * law.p, slope + law.slope])
            })
        };
        let values = parts.iter().map(|part| kept.nodes.power(part));
        Self {
            kept,
            parts,
            values: values.map(|values| kept.smoothed(values)).collect(),
            laws: terms.iter().map(law).collect(),
            terms,
            known: Default::default(),
            is_noisy,
        }
    }

    /// The terms at these fine nodes times the rule's weights, or their change, indexed [term][node].
    fn integrands(&self, nodes: Range<usize>, changes: Option<&[Vec<f64>]>) -> Vec<f64> {
        let weights = &self.kept.rule.weights[nodes.clone()];
        let x = |part: usize| &self.values[part][nodes.clone()];
        let varied = |part: usize| &changes.unwrap_or(&self.values)[part][nodes.clone()];
        let mut all = Vec::with_capacity(self.terms.len() * weights.len());
        for term in &self.terms {
            let (first, [i, j]) = (all.len(), term.pair());
            let own = weights.iter().zip(varied(i)).map(|(weight, x)| weight * x);
            match term {
                Term::Noise(_) => all.extend(own),
                _ => all.extend(own.zip(x(j)).map(|(a, b)| a * b)),
            }
            if changes.is_some() && !matches!(term, Term::Noise(_)) {
                let other = weights.iter().zip(x(i)).zip(varied(j));
                (all[first..].iter_mut().zip(other))
                    .for_each(|(sum, ((w, a), b))| *sum += w * a * b);
            }
        }
        all
    }

    /// The terms' weights in the tail's series, or their change, indexed [term][term of the series].
    fn series(&self, variations: Option<&[Variation]>) -> Vec<f64> {
        let mut all = Vec::new();
        for (term, [height, slope]) in self.terms.iter().zip(&self.laws) {
            let change = |n: usize| {
                variations.map(|all| term.parts().map(|i| all[i].tails[1][n]).sum::<f64>())
            };
            let (own, tilt) = (change(0).unwrap_or(1.0), change(1).unwrap_or(0.0));
            let polynomials = self
                .kept
                .tail
                .iter()
                .flat_map(|tail| tail.polynomials(*slope));
            all.extend(
                polynomials.map(|[value, derivative]| height * (own * value + tilt * derivative)),
            );
        }
        all
    }

    /// From rows for the terms to rows for the blocks, or `backwards`.
    fn mix(&self, shares: &[f64], rows: &[f64], backwards: bool) -> Vec<f64> {
        let (terms, blocks) = (self.terms.len(), self.kept.layout.blocks.len());
        let shares = Matrix::new(shares, terms, blocks, blocks);
        let (left, from, to) = match backwards {
            true => (shares, blocks, terms),
            false => (shares.transposed(), terms, blocks),
        };
        let length = rows.len() / from;
        let mut mixed = vec![0.0; to * length];
        add_product(
            &mut mixed,
            length,
            left,
            Matrix::new(rows, from, length, length),
        );
        mixed
    }
}

impl Integrals for Admitted<'_> {
    fn terms(&self) -> &[Term] {
        &self.terms
    }

    fn sum(
        &self,
        shares: &[f64],
        dp: Option<&[f64]>,
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Vec<Warning>)> {
        let kept = self.kept;
        if dp.is_none() && shares == self.known.0 {
            let mut warnings = kept.warnings[usize::from(self.is_noisy)].clone();
            let breaks = self.parts.iter().filter_map(Warning::of_breaks);
            breaks.for_each(|warning| warning.join(&mut warnings));
            return Ok((self.known.1.clone(), warnings));
        }
        let variations = dp.map(|dp| {
            let parts = self.parts.iter().zip(dp.chunks(kept.monopole.k().len()));
            (parts.map(|(part, dp)| part.vary(dp))).collect::<Result<Vec<_>>>()
        });
        let variations = variations.transpose()?;
        let changes = variations.as_ref().map(|all| {
            let parts = self.parts.iter().zip(all);
            Vec::from_iter(parts.map(|(part, by)| kept.smoothed(kept.nodes.vary(part, by))))
        });
        let weights = |nodes| self.mix(shares, &self.integrands(nodes, changes.as_deref()), false);
        let mut sum = kept.tables.sum(&weights, control)?;
        if let Some(tail) = &kept.tail {
            tail.add(
                &self.mix(shares, &self.series(variations.as_deref()), false),
                &mut sum,
            );
        }
        Ok((sum, Vec::new()))
    }

    fn add_gradient(
        &self,
        shares: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
        control: Control<'_>,
    ) -> Result<()> {
        let (kept, fine) = (self.kept, self.kept.damping.len());
        let by_term = self.mix(shares, &kept.tables.transpose(weights, control)?, true);
        let mut by_part = vec![vec![0.0; fine]; self.parts.len()];
        for (term, by) in self.terms.iter().zip(by_term.chunks(fine)) {
            let [i, j] = term.pair();
            if let Term::Noise(_) = term {
                add_scaled(&mut by_part[i], 1.0, by);
                continue;
            }
            for (own, other) in [(i, j), (j, i)] {
                let terms = by.iter().zip(&self.values[other]);
                (by_part[own].iter_mut().zip(terms)).for_each(|(sum, (a, b))| *sum += a * b);
            }
        }
        let mut variations = Vec::new();
        for (part, mut by) in self.parts.iter().zip(by_part) {
            (by.iter_mut().zip(&kept.rule.weights)).for_each(|(by, weight)| *by *= weight);
            variations.push(kept.nodes.spread(part, &kept.smoothed(by)));
        }
        if let Some(tail) = &kept.tail {
            let by_term = self.mix(shares, &tail.transpose(weights), true);
            let terms = self.terms.iter().zip(&self.laws);
            for ((term, [height, slope]), by) in terms.zip(by_term.chunks(tail.count)) {
                for (polynomial, by) in tail.polynomials(*slope).iter().zip(by) {
                    (term.parts()).for_each(|i| {
                        add_scaled(&mut variations[i].tails[1], height * by, polynomial)
                    });
                }
            }
        }
        let sums = gradient.chunks_mut(kept.monopole.k().len());
        for ((part, variation), sum) in self.parts.iter().zip(variations).zip(sums) {
            add_scaled(sum, 1.0, &part.gradient(variation));
        }
        Ok(())
    }
}
