//! Complex values, as estimators write spectra whose imaginary part is rounding error.

use crate::number;

/// Above the rounding of a transform in single precision, and far below any physical odd part.
const NEGLIGIBLE: f64 = 1e-6;

/// The real and imaginary parts of `1.5+0j`, `(1.5-2e-17j)`, `1.5 + 0.0im`, `1.5+0i` or `(1.5,0.0)`.
pub(crate) fn parse(field: &str) -> Option<[f64; 2]> {
    let part =
        |text: &str| number::parse_real(text).filter(|_| !text.is_empty() && !text.contains(','));
    let inside = field
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    if let Some((real, imaginary)) = inside.and_then(|inside| inside.split_once(',')) {
        return Some([part(real.trim())?, part(imaginary.trim())?]);
    }
    let text = inside.unwrap_or(field);
    let text = text
        .strip_suffix("im")
        .or(text.strip_suffix(['j', 'i', 'J']))?;
    let text = text.replace(' ', "").replace("+-", "-");
    let parts = |(at, _)| Some([part(&text[..at])?, part(&text[at..])?]);
    // Python writes a value with no real part as `0j`.
    (text.match_indices(['+', '-']).find_map(parts)).or_else(|| Some([0.0, part(&text)?]))
}

/// Whether `imaginary` is negligible beside the real part of its row or of a neighbour, which
/// stands in where the real part crosses zero. A row with no value has nothing to lose.
pub(crate) fn is_negligible(imaginary: f64, real: &[f64], row: usize) -> bool {
    let near = &real[row.saturating_sub(1)..real.len().min(row + 2)];
    real[row].is_nan()
        || near
            .iter()
            .any(|real| imaginary.abs() <= NEGLIGIBLE * real.abs())
}
