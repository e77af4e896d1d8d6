//! The terms of a tracer that meet the same t √P, and so share their transforms.

use crate::term::Term;

/// A tracer's terms that have no transfer, or one term that has.
#[derive(Clone)]
pub(crate) struct Strand {
    pub(crate) tracer: usize,
    pub(crate) terms: Vec<Term>,
    /// The number of each term, counting through all tracers.
    pub(crate) numbers: Vec<usize>,
}

impl Strand {
    /// Those of every tracer, tracer after tracer.
    pub(crate) fn all(tracers: &[Vec<Term>]) -> Vec<Self> {
        let (mut strands, mut numbers) = (Vec::new(), 0..);
        for (tracer, terms) in tracers.iter().enumerate() {
            let numbered = terms.iter().cloned().zip(&mut numbers);
            let (plain, others): (Vec<_>, Vec<_>) =
                numbered.partition(|(t, _)| t.transfer().is_none());
            let groups = [plain]
                .into_iter()
                .chain(others.into_iter().map(|one| vec![one]));
            for group in groups.filter(|group| !group.is_empty()) {
                let (terms, numbers) = group.into_iter().unzip();
                strands.push(Self {
                    tracer,
                    terms,
                    numbers,
                });
            }
        }
        strands
    }

    /// Whether both have the same distances.
    pub(crate) fn has_rows_of(&self, other: &Self) -> bool {
        (self.terms.iter().zip(&other.terms)).all(|(a, b)| a.knots() == b.knots())
    }

    /// Whether both have the same kernels.
    pub(crate) fn has_kernels_of(&self, other: &Self) -> bool {
        let mut pairs = self.terms.iter().zip(&other.terms);
        self.has_rows_of(other) && pairs.all(|(a, b)| a.pieces() == b.pieces())
    }
}

/// How messages name a term.
pub(crate) fn name(tracer: usize, term: usize) -> String {
    format!("term number {} of tracer number {}", term + 1, tracer + 1)
}
