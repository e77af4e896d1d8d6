//! Tables whose rows may rise or fall.

use crate::check::require;
use besselrot_problem::Result;

/// Whether the distances fall, if they are fit for a kernel.
pub fn check_distances(chi: &[f64]) -> Result<bool> {
    let rows = chi.len();
    require!(rows >= 2, "a kernel needs at least 2 distances, not {rows}");
    for (i, at) in chi.iter().enumerate() {
        require!(
            at.is_finite() && *at >= 0.0,
            "chi must be finite and not negative, but is {at} at index {i}"
        );
    }
    let first_move = chi.windows(2).find(|pair| pair[0] != pair[1]);
    require!(
        first_move.is_some(),
        "every distance is {}; a kernel with no width is a shell",
        chi[0]
    );
    let reversed = first_move.is_some_and(|pair| pair[0] > pair[1]);
    for (i, pair) in (1..).zip(chi.windows(2)) {
        require!(
            pair[0] == pair[1] || (pair[0] > pair[1]) == reversed,
            "chi must rise or fall throughout, but {} follows {} at index {i}",
            pair[1],
            pair[0]
        );
    }
    Ok(reversed)
}

/// The values, backwards if `reversed`.
pub(crate) fn turned<T: Clone>(values: &[T], reversed: bool) -> Vec<T> {
    let mut values = values.to_vec();
    if reversed {
        values.reverse();
    }
    values
}
