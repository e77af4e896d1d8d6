//! The names of the columns, from the lines above the data.

use crate::fields::{self, Separator};

/// The names can stand above a row of units and a rule, but no higher.
const LINES_SEARCHED: usize = 3;

/// One name for each column, and whether they were in a comment.
pub(crate) fn names(
    above: &[&str],
    separator: Separator,
    width: usize,
) -> Option<(Vec<String>, bool)> {
    let lines = above.iter().rev().filter(|line| !line.trim().is_empty());
    lines.take(LINES_SEARCHED).find_map(|line| {
        let comment = fields::comment(line);
        let text = comment.unwrap_or(line);
        let owned = |names: Vec<&str>| names.into_iter().map(String::from).collect();
        let aligned = text.split("  ").map(str::trim).filter(|s| !s.is_empty());
        let readings: [Vec<String>; 5] = [
            numbered(text),
            match separator {
                Separator::Space => words_with_units(text),
                _ => owned(separator.fields(text.trim_end_matches([',', ';', '\t', ' ']))),
            },
            owned(Separator::of(text).fields(text)),
            owned(aligned.collect()),
            words_with_units(text),
        ];
        let is_name = |name: &String| name.starts_with(char::is_alphabetic);
        let fits = |names: &Vec<String>| names.len() == width && names.iter().any(is_name);
        Some((readings.into_iter().find(fits)?, comment.is_some()))
    })
}

/// CLASS's header: `1:k (h/Mpc)  2:P (Mpc/h)^3`.
fn numbered(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match (
            word.strip_prefix(&format!("{}:", names.len() + 1)),
            names.last_mut(),
        ) {
            (Some(name), _) => names.push(name.into()),
            (None, Some(name)) => *name = format!("{name} {word}").trim().into(),
            (None, None) => break,
        }
    }
    names
}

/// Words, with a unit in brackets joined to the word before it: `k [h/Mpc] P [(Mpc/h)^3]`.
fn words_with_units(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut in_brackets = false;
    for word in Separator::Space.fields(text) {
        match names.last_mut() {
            Some(name) if in_brackets || word.starts_with(['[', '(']) => {
                name.push(' ');
                name.push_str(word);
            }
            _ => names.push(word.into()),
        }
        let (opened, closed) = (word.matches(['[', '(']), word.matches([']', ')']));
        in_brackets = usize::from(in_brackets) + opened.count() > closed.count();
    }
    let bare = |name: String| name.trim_end_matches([',', ';']).into();
    names.into_iter().map(bare).collect()
}

/// `k` from `k [h/Mpc]` or `k (h/Mpc)`, but `P(k)` from `P(k)`.
pub(crate) fn without_unit(name: &str) -> &str {
    let unit = [name.find('['), name.find(" (")]
        .into_iter()
        .flatten()
        .min();
    name[..unit.unwrap_or(name.len())].trim_end()
}

/// Whether a column of this name holds wavenumbers.
pub(crate) fn means_k(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        "k",
        "kh",
        "ks",
        "kcen",
        "kcenter",
        "kcentre",
        "kmid",
        "kmean",
        "kavg",
        "keff",
        "khmpc",
        "wavenumber",
    ];
    NAMES.contains(&letters(name).as_str())
}

/// Whether a column of this name holds a spectrum.
pub(crate) fn means_p(name: &str) -> bool {
    ["p", "pk", "plin", "pnl", "power"].contains(&letters(name).as_str())
}

fn letters(name: &str) -> String {
    let letters = without_unit(name).chars().filter(|c| c.is_alphanumeric());
    letters.map(|c| c.to_ascii_lowercase()).collect()
}
