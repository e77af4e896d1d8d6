//! Text to lines, and a line to its fields.

use crate::number::{is_number, owns_mark};

const COMMENT_MARKS: [char; 3] = ['#', '%', '!'];

/// What stands between fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Separator {
    /// Any run of white space.
    Space,
    /// Exactly one of this character, so that a field can be empty or hold spaces.
    Char(char),
}

impl Separator {
    /// The separator of a row of data.
    pub(crate) fn of(row: &str) -> Self {
        // In "0,1 4,5" the commas are decimal marks, and in "1\t2 3" the tab is only a space.
        let holds_a_row = |field: &&str| {
            let mut words = field.split_whitespace();
            words.clone().count() > 1 && words.all(is_number)
        };
        let separates = |separator: &Self| {
            let fields = separator.fields(row);
            let aligns = *separator == Self::Char('\t') && fields.contains(&"");
            let filled = fields.iter().filter(|field| !field.is_empty()).count();
            let is_plain = *separator == Self::Char(';') && filled > 1;
            is_plain || (fields.len() > 1 && !aligns && !fields.iter().any(holds_a_row))
        };
        let in_turn = ['|', ';', '\t', ','].map(Self::Char);
        in_turn.into_iter().find(separates).unwrap_or(Self::Space)
    }

    /// The separator of the table that starts with these rows. Two tabs together in the first
    /// stand round an empty cell, and do not merely align, if a later row fills every cell.
    pub(crate) fn of_table<'a>(first: &str, mut later: impl Iterator<Item = &'a str>) -> Self {
        let tab = Self::Char('\t');
        let width = tab.fields(first).len();
        let is_full = |row| Self::of(row) == tab && tab.fields(row).len() == width;
        match Self::of(first) {
            Self::Space if width > 1 && later.any(is_full) => tab,
            separator => separator,
        }
    }

    pub(crate) fn fields(self, row: &str) -> Vec<&str> {
        let mut fields = Vec::new();
        self.split(row, &mut fields);
        fields
    }

    /// Replaces `fields` with those of the row, trimmed and out of their quotes.
    pub(crate) fn split<'a>(self, row: &'a str, fields: &mut Vec<&'a str>) {
        let row = match self {
            Self::Char('|') => row.trim().trim_matches('|'),
            _ => row,
        };
        // Brackets hold a complex number `(1.5, 0.0)` or a name `P(k, z)` together.
        let mut unclosed = row.bytes().filter(|byte| *byte == b')').count();
        let (mut in_quotes, mut in_brackets) = (false, false);
        let pieces = row.split(|c: char| {
            in_quotes ^= c == '"';
            match c {
                '(' => in_brackets = unclosed > 0 && !in_quotes,
                ')' => (in_brackets, unclosed) = (false, unclosed - 1),
                _ => {}
            }
            !(in_quotes || in_brackets)
                && match self {
                    Self::Space => c.is_whitespace(),
                    Self::Char(separator) => c == separator,
                }
        });
        let pieces = pieces.filter(|piece| self != Self::Space || !piece.is_empty());
        fields.clear();
        fields.extend(pieces.map(unquoted));
    }
}

/// The lines, numbered from 1, whichever of LF, CR LF and CR ends each.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = text.split('\n');
    (1..).zip(lines.flat_map(|line| line.trim_end_matches('\r').split('\r')))
}

pub(crate) fn width_less_empty_end(fields: &[&str]) -> usize {
    let last = fields.iter().rposition(|field| !field.is_empty());
    last.map_or(0, |last| last + 1)
}

/// The line without what is unseen at its start. A tab there stands after an empty field.
pub(crate) fn unpadded(line: &str) -> &str {
    line.trim_start_matches(|c| c != '\t' && is_padding(c))
}

fn unquoted(field: &str) -> &str {
    let field = field.trim_matches(is_padding);
    let inside = |quote| field.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).map_or(field, str::trim)
}

/// White space, and what editors and fixed-width exports leave unseen: NUL, Ctrl-Z, a byte-order mark.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}' | '\u{200b}')
}

/// The line without its comment, if anything but separators is left.
pub(crate) fn content(line: &str) -> Option<&str> {
    let (mut in_quotes, mut after_space) = (false, true);
    let comment = line.char_indices().find(|&(at, c)| {
        in_quotes ^= c == '"';
        // A per cent sign that touches a number is not a comment, and must not vanish.
        let starts = COMMENT_MARKS.contains(&c) && (c != '%' || after_space);
        after_space = is_padding(c);
        starts && !in_quotes && !owns_mark(line, at)
    });
    let content = &line[..comment.map_or(line.len(), |(at, _)| at)];
    let rest = content.trim_start_matches(|c| is_padding(c) || matches!(c, ',' | ';' | '"'));
    let is_fence = rest.starts_with("```");
    // `""` is how a list's missing value is written.
    ((!rest.is_empty() || content.trim() == "\"\"") && !is_fence).then_some(content)
}

/// The text of a line that is all comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_matches(is_padding);
    (line.starts_with(COMMENT_MARKS)).then(|| line.trim_start_matches(COMMENT_MARKS).trim())
}
