//! Where the data start, and whether anything above them may be a damaged row.

use crate::fields::Separator;
use crate::message::{Remark, quoted};
use crate::number::{self, is_number};
use crate::role::Role;
use besselrot_problem::{Error, Result};

/// A line's number, and its text without the comment.
pub(crate) type Line<'a> = (usize, &'a str);

/// The most lines of settings, such as a redshift or a box's size, that stand above a table.
pub(crate) const MOST_SETTINGS: usize = 20;
/// A lone number within this many steps of the first row may be a row that has lost its values.
const STEPS_TO_A_ROW: f64 = 3.0;

fn fields_of(row: &str) -> Vec<&str> {
    Separator::of(row).fields(row)
}

fn count_numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| is_number(field)).count()
}

fn starts_with_number(line: &Line) -> bool {
    fields_of(line.1)
        .first()
        .is_some_and(|field| is_number(field))
}

/// The first row, even if its first field is empty or damaged, provided that a header is above it.
pub(crate) fn first_row<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Option<Line<'a>> {
    let sound = first_sound_row(lines.clone())?;
    let separator = Separator::of(sound.1);
    let width = separator.fields(sound.1).len();
    let mut above: Vec<Line> = lines.take_while(|line| line.0 < sound.0).collect();
    let is_row = |line: &mut Line| {
        let fields = separator.fields(line.1);
        if width == 1 {
            return count_numbers(&fields) > 0;
        }
        let is_setting =
            width == 2 && !fields[0].is_empty() && !fields[0].contains(char::is_numeric);
        let has_digits = fields[0].split_whitespace().any(is_number);
        fields.len() == width && !is_setting && (has_digits || 2 * count_numbers(&fields) >= width)
    };
    let damaged = std::iter::from_fn(|| above.pop_if(is_row)).last();
    let is_header = |line: &Line| {
        let names = separator.fields(line.1);
        names.len() == width && names.iter().any(|name| Role::of(name).is_axis())
    };
    Some(
        damaged
            .filter(|_| above.last().is_some_and(is_header))
            .unwrap_or(sound),
    )
}

/// The first line that starts with a number and is not a title, a setting or the table's size.
/// Failing that the rows have labels, and it is the first line with two numbers.
fn first_sound_row<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Option<Line<'a>> {
    let mut rest = lines.clone();
    while let Some(line) = rest.find(starts_with_number) {
        let mut below = rest.clone();
        let Some(next) = below.find(starts_with_number) else {
            return Some(line);
        };
        let (fields, row) = (fields_of(line.1), fields_of(next.1));
        let has_words = fields.iter().any(|f| number::parse(f).is_none());
        let is_title =
            has_words && fields.len() != row.len() && count_numbers(&fields) < count_numbers(&row);
        // Fortran programs and pyRSD start with the number of rows, or of rows and of tables.
        let count = |field: &&str| field.parse::<usize>().ok();
        let counts: Option<Vec<usize>> = fields.iter().map(count).collect();
        // pandas names the columns of a bare array 0, 1, 2.
        let is_numbering = counts.as_ref().is_some_and(|counts| {
            counts.len() > 2
                && counts.iter().copied().eq(0..row.len())
                && row.iter().all(|field| count(field).is_none())
        });
        let is_size = counts.is_some_and(|counts| {
            let above_header = rest.clone().next() != Some(next) && fields.len() != row.len();
            let is_height = || row.len() > 1 && counts[0] == 1 + below.count();
            counts.len() <= 2 && count(&row[0]).is_none() && (above_header || is_height())
        });
        if !(is_title || is_size || is_numbering || is_setting(line, rest.clone())) {
            return Some(line);
        }
    }
    lines
        .clone()
        .find(|line| count_numbers(&fields_of(line.1)) > 1)
}

/// Whether the line is one number, with or without words, above a table of several columns whose
/// first it does not continue.
fn is_setting<'a>(line: Line, below: impl Iterator<Item = Line<'a>> + Clone) -> bool {
    let fields = fields_of(line.1);
    let is_lone = |line: &Line| count_numbers(&fields_of(line.1)) == 1;
    if !is_lone(&line) {
        return false;
    }
    let numeric = below.clone().filter(starts_with_number);
    let others = numeric
        .clone()
        .take(MOST_SETTINGS)
        .take_while(is_lone)
        .count();
    // The table must outnumber them, or it is they that are the table.
    let wanted = (others + 2).max(4);
    let rows: Vec<Line> = numeric.skip(others).take(wanted).collect();
    if rows.len() < wanted || rows.iter().any(is_lone) {
        return false;
    }
    let start = |line: &Line| number::parse(fields_of(line.1)[0]).unwrap_or(f64::NAN);
    let [lone, first, second] = [&line, &rows[0], &rows[1]].map(start);
    let continues =
        lone > 0.0 && (0.0..=STEPS_TO_A_ROW).contains(&((first - lone) / (second - first)));
    // A damaged value is no word: `0.1 1.2.3`.
    let is_damaged = fields.len() == fields_of(rows[0].1).len()
        && fields[1..].iter().any(|f| resembles_number(f));
    !(is_damaged || (continues && below.clone().next() == Some(rows[0])))
}

/// Whether a field that is no number was probably meant for one.
fn resembles_number(field: &str) -> bool {
    let digits = field.bytes().filter(u8::is_ascii_digit).count();
    let mistyped = field.replace(['O', 'o'], "0").replace(['l', 'I'], "1");
    // `r200` and `k1` are names.
    let is_name = field
        .strip_prefix(['r', 'R', 's', 'k', 'z'])
        .is_some_and(is_number);
    let starts_like_one = field.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let has_the_digits = 2 * digits > field.len() || starts_like_one || is_number(&mistyped);
    field.starts_with("**") || (digits > 0 && has_the_digits && !is_name)
}

/// A damaged first row would pass for a heading, and be lost with no word. `above` ends just
/// before that row, which has `width` fields.
pub(crate) fn check(
    origin: &str,
    above: &[Line],
    separator: Separator,
    width: usize,
) -> Result<Vec<Remark>> {
    let mut headings = Vec::new();
    for (place, &(line, text)) in above.iter().enumerate() {
        let mut fields = separator.fields(text);
        fields.truncate(crate::fields::width_less_empty_end(&fields).max(1));
        let (is_last, numbers) = (place + 1 == above.len(), count_numbers(&fields));
        let is_damaged = |field: &&str| !is_number(field) && resembles_number(field);
        let is_numeric = fields
            .iter()
            .all(|field| is_number(field) || is_damaged(field));
        let like_a_row = fields.len() == width && (numbers > 0 || is_numeric);
        if is_last && is_damaged(&fields[0]) && (like_a_row || (is_numeric && width == 1)) {
            return Err(Error::Invalid(format!(
                "{origin}, line {line}: {} in column 1 is not a number; mend the row, or start it \
                 with # to leave it out",
                quoted(fields[0])
            )));
        }
        if is_last && width == 1 && fields == [""] {
            let cause = format!("{origin}, line {line}: a value is missing");
            return Err(Error::Invalid(cause));
        }
        // Above a list, only a name that is known cannot be its first value.
        let is_unknown = width == 1 && fields.len() == 1 && Role::of(text) == Role::Unknown;
        let is_rule = !text.contains(char::is_alphanumeric);
        if is_numeric
            || is_number(fields[0])
            || (is_last && (like_a_row || numbers >= width || is_unknown) && !is_rule)
        {
            headings.push((line, text.trim()));
        }
    }
    let note = |(line, text)| {
        Remark::Note(format!(
            "{origin}, line {line}: {} was taken as a heading, and the data start below line {}",
            quoted(text),
            above[above.len() - 1].0
        ))
    };
    Ok(headings.into_iter().take(1).map(note).collect())
}
