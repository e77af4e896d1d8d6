//! The spectra at one multipole, in three parts: below the table of P, over it, and above it.

/// The index of the part over the table.
pub(super) const TABLE: usize = 1;

/// For each end of the table and each tracer, whether the tail is used.
pub(super) type Used = [Vec<bool>; 2];

/// Whether this part counts in the spectrum of tracers a and b.
pub(super) fn counts(used: &Used, part: usize, a: usize, b: usize) -> bool {
    part == TABLE || (used[part / 2][a] && used[part / 2][b])
}

/// Whether this part counts in any spectrum.
pub(super) fn is_needed(used: &Used, part: usize) -> bool {
    part == TABLE || used[part / 2].contains(&true)
}

/// A square matrix for each part.
#[derive(Clone)]
pub(super) struct Parts {
    pub(super) count: usize,
    pub(super) matrices: [Vec<f64>; 3],
}

impl Parts {
    pub(super) fn zero(count: usize) -> Self {
        let matrices = [(); 3].map(|()| vec![0.0; count * count]);
        Self { count, matrices }
    }

    /// The symmetric part of the sum of what counts.
    pub(super) fn total(&self, used: &Used) -> Vec<f64> {
        let entry = |index: usize| {
            let (a, b) = (index / self.count, index % self.count);
            let parts = (0..3).filter(|part| counts(used, *part, a, b));
            let both = |m: &[f64]| 0.5 * m[index] + 0.5 * m[b * self.count + a];
            parts.fold(0.0, |sum, part| sum + both(&self.matrices[part]))
        };
        (0..self.count * self.count).map(entry).collect()
    }

    /// The transpose of [`total`](Self::total).
    pub(super) fn of_weights(weights: &[f64], used: &Used) -> Self {
        let count = used[0].len();
        let matrix = |part: usize| {
            let entry = |index: usize| match (index / count, index % count) {
                (a, b) if counts(used, part, a, b) => {
                    0.5 * (weights[index] + weights[b * count + a])
                }
                _ => 0.0,
            };
            (0..count * count).map(entry).collect()
        };
        let matrices = [0, 1, 2].map(matrix);
        Self { count, matrices }
    }
}

/// The parts of the spectra, and what is needed to judge them.
pub(super) struct Tally {
    pub(super) spectra: Parts,
    /// For each part and tracer, C_aa with |P| for P.
    pub(super) scales: [Vec<f64>; 3],
    /// For each tracer, a bound on the errors that a comparison of levels could miss.
    pub(super) unresolved: Vec<f64>,
}

impl Tally {
    pub(super) fn zero(count: usize) -> Self {
        Self {
            spectra: Parts::zero(count),
            scales: [(); 3].map(|()| vec![0.0; count]),
            unresolved: vec![0.0; count],
        }
    }
}
