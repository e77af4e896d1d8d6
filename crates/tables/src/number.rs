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

/// Whether the field, after a comma, is more likely the end of `1,000` than a number of its own.
pub(crate) fn ends_a_group(field: &str) -> bool {
    field.len() == 3 && field.starts_with('0') && field.bytes().all(|b| b.is_ascii_digit())
}

/// The real part of the number in a field, as [`parse_real`] gives a real one.
pub(crate) fn parse(field: &str) -> Option<f64> {
    parse_real(field).or_else(|| Some(parse_complex(field)?[0]))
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

/// The real and imaginary parts of `1.5+0j`, `(1.5-2e-17j)`, `1.5 + 0.0im`, `1.5+0i` or `(1.5,0.0)`.
pub(crate) fn parse_complex(field: &str) -> Option<[f64; 2]> {
    let part = |text: &str| parse_real(text).filter(|_| !text.is_empty() && !text.contains(','));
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

/// Whether the field is a number, or NaN written out.
pub(crate) fn is_number(field: &str) -> bool {
    !field.is_empty() && parse(field).is_some()
}
