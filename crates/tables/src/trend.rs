//! What the numbers of a column say about it, whatever its name.

/// The values of the rows that a source keeps.
fn present(values: &[f64]) -> impl DoubleEndedIterator<Item = f64> + Clone {
    (values.iter().copied()).filter(|value| value.is_finite() && *value != 0.0)
}

/// Whether the values end above their start, and never fall.
pub(crate) fn rises(values: &[f64]) -> bool {
    present(values).is_sorted() && present(values).next() < present(values).next_back()
}

/// Whether the values end below their start, and never rise.
pub(crate) fn falls(values: &[f64]) -> bool {
    present(values).rev().is_sorted() && present(values).next() > present(values).next_back()
}

pub(crate) fn is_steady(values: &[f64]) -> bool {
    rises(values) || falls(values)
}

pub(crate) fn is_whole(values: &[f64]) -> bool {
    present(values).all(|value| value.fract() == 0.0)
}

/// Whether the values are 0, 1, 2, … or 1, 2, 3, …
pub(crate) fn counts_rows(values: &[f64]) -> bool {
    matches!(values[0], 0.0 | 1.0) && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}
