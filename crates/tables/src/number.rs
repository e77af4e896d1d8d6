//! One field to one number.

/// Spellings of a missing value, beside Rust's own "nan".
const MISSING: [&str; 7] = ["", "na", "n/a", "null", "nanq", "nan(ind)", "-nan(ind)"];
/// What a spreadsheet leaves in a cell that has no value.
const CELL_ERRORS: [&str; 7] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
];
/// How Microsoft's older C library starts to write NaN. It writes infinity as `1.#INF`.
const WINDOWS_NANS: [&str; 3] = ["1.#QNAN", "1.#SNAN", "1.#IND"];

/// Whether the `#` or `!` at this byte of the line is part of a value, and so starts no comment.
pub(crate) fn owns_mark(line: &str, at: usize) -> bool {
    let (before, after) = line.split_at(at);
    let is_cell_error = |error: &&str| match after.strip_prefix(error) {
        Some(rest) => !rest.starts_with(char::is_alphanumeric),
        None => after.starts_with('!') && line[..=at].ends_with(error),
    };
    let is_windows = |word: &&str| before.ends_with("1.") && after.starts_with(&word[2..]);
    CELL_ERRORS.iter().any(is_cell_error) || WINDOWS_NANS.iter().chain(&["1.#INF"]).any(is_windows)
}

/// Whether the field could be a whole number with its thousands marked, as `24,000` could.
pub(crate) fn may_be_grouped(field: &str) -> bool {
    let parts = field.trim_start_matches('-').split_once(['.', ',']);
    parts.is_some_and(|(high, low)| {
        let digits = high.bytes().chain(low.bytes()).all(|b| b.is_ascii_digit());
        digits && (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
    })
}

/// The real part of the number in a field, as [`parse_real`] gives a real one.
pub(crate) fn parse(field: &str) -> Option<f64> {
    parse_real(field).or_else(|| Some(crate::complex::parse(field)?[0]))
}

/// The number in a field: NaN if the field marks a missing value, None if it is anything else.
///
/// Beyond what C writes, this takes a decimal comma, a typographic minus, full-width digits, Fortran's `1.0D-03`,
/// and Fortran's `3.14-114`, in which an exponent of three digits has pushed out its letter.
pub(crate) fn parse_real(field: &str) -> Option<f64> {
    if let Ok(number) = field.parse() {
        return Some(number);
    }
    let is_word = |word: &&str| field.eq_ignore_ascii_case(word);
    let starts = |word: &&str| field.trim_start_matches('-').starts_with(word);
    if MISSING.iter().chain(&CELL_ERRORS).any(is_word) || WINDOWS_NANS.iter().any(starts) {
        return Some(f64::NAN);
    }
    let plain = |c| match c {
        'D' | 'd' | 'Q' | 'q' => 'e',
        ',' => '.',
        '−' => '-',
        // The full-width forms of East Asian keyboards.
        '＋'..='９' => char::from((c as u32 - 0xfee0) as u8),
        other => other,
    };
    let mut field: String = field.chars().map(plain).collect();
    if let [.., b'0'..=b'9', b'+' | b'-', _, _, _] = field.as_bytes()
        && field.contains('.')
    {
        field.insert(field.len() - 4, 'e');
    }
    field.parse().ok()
}

/// Whether the field is a number, or NaN written out.
pub(crate) fn is_number(field: &str) -> bool {
    !field.is_empty() && parse(field).is_some()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn spellings_of_numbers() {
        for (text, value) in [
            ("1.0D-03", 1e-3),
            ("3.14-114", 3.14e-114),
            ("-0.5+101", -0.5e101),
            ("1.5e-114", 1.5e-114),
            ("1,5E+02", 150.0),
            ("−2.5e−1", -0.25),
            ("+.5", 0.5),
            ("１０．５", 10.5),
        ] {
            assert_eq!(parse(text), Some(value), "{text}");
        }
    }

    #[test]
    fn lookalikes_are_not_numbers() {
        for text in [
            "2024-01",
            "1-100",
            "1.5-3",
            "1,234.5",
            "1.0E-03-4.6",
            "****",
            "5%",
            "d",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
