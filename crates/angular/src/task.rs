//! The pairs of tracers that are wanted at one multipole, and what is found for them.

/// Some pairs at one multipole.
#[derive(Clone, PartialEq)]
pub(crate) struct Task {
    /// The multipole's index among those asked for.
    pub(crate) index: usize,
    /// The tracers that the pairs need, rising. A slot is an index into them.
    pub(crate) tracers: Vec<usize>,
    /// For each pair of slots, whether it is wanted.
    pub(crate) pairs: Vec<bool>,
}

impl Task {
    /// The slots of two tracers, if their pair is wanted.
    pub(crate) fn slots(&self, a: usize, b: usize) -> Option<[usize; 2]> {
        let [i, j] = [a, b].map(|tracer| self.tracers.binary_search(&tracer).ok());
        self.pairs[i? * self.tracers.len() + j?].then_some([i?, j?])
    }

    /// Each wanted pair once in each order: its index among the pairs of slots, and its tracers.
    pub(crate) fn wanted(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let count = self.tracers.len();
        let pair = move |index: usize| {
            (
                index,
                [index / count, index % count].map(|i| self.tracers[i]),
            )
        };
        (0..count * count)
            .filter(|index| self.pairs[*index])
            .map(pair)
    }
}

/// What judges one tracer's spectra at one multipole, on one level.
#[derive(Clone, Default)]
pub(crate) struct Own {
    /// C_aa with |P| for P, in three parts: below the table of P, over it, and above it. The tails
    /// are there whether or not they are used.
    pub(crate) parts: [f64; 3],
    /// The sum of those that are used.
    pub(crate) scale: f64,
    /// The C_aa that the tracer would have if P were everywhere as large as it gets.
    pub(crate) ceiling: f64,
    /// A bound on the errors that a comparison of levels could miss.
    pub(crate) unresolved: f64,
    /// A bound on those that it would show. Infinite if there is none.
    pub(crate) uncompared: f64,
    /// The part of the scale below the lowest wavenumber.
    pub(crate) infrared: f64,
    /// The part that the spacing of P's rows leaves uncertain, and the k that adds most to it.
    pub(crate) between: (f64, f64),
    /// The size of what shells and jumps add beyond the lattice, if the tracer has any.
    pub(crate) far: Option<f64>,
}

/// The spectra of a task.
pub(crate) struct Estimate {
    /// For each pair of slots. Only the symmetric part counts.
    pub(crate) matrix: Vec<f64>,
    /// For each slot. It means nothing unless the slot's own pair is wanted.
    pub(crate) own: Vec<Own>,
}

/// The symmetric part of a square matrix, at one index.
pub(crate) fn symmetric(matrix: &[f64], index: usize) -> f64 {
    let count = matrix.len().isqrt();
    0.5 * matrix[index] + 0.5 * matrix[index % count * count + index / count]
}
