//! Text to columns: where the data start, and each row after that.
//!
//! Above the data anything may stand. From the first row on, every line is a row like it, a
//! comment or blank.

use crate::columns::Column;
use crate::fields::{self, Separator};
use crate::number::{self, is_number};
use crate::{Columns, Remark, counted, decode, header, quoted};
use besselrot_problem::{Error, Result, limits};

/// The rows looked at to settle the separator: more than the empty bins that start a table.
const ROWS_SAMPLED: usize = 100;

/// A line's number, and its text without the comment.
type Line<'a> = (usize, &'a str);

pub(crate) fn parse(origin: &str, text: &str) -> Result<Columns> {
    let lines = decode::lines(text).filter_map(|(n, line)| Some((n, fields::content(line)?)));
    let Some((start, first)) = first_row(lines.clone()) else {
        return Err(Error::Invalid(match lines.last() {
            None => format!("{origin} holds no data: it is empty, or all comments"),
            Some((n, line)) => format!(
                "{origin} holds no rows of numbers; its last line, line {n}, is {}",
                quoted(line)
            ),
        }));
    };
    let later = lines.clone().skip_while(|line| line.0 <= start);
    let separator = Separator::of_table(first, later.take(ROWS_SAMPLED).map(|line| line.1));
    let mut reader = Reader::new(origin, first, separator);
    if let Some(above) = lines.clone().take_while(|line| line.0 < start).last() {
        reader.check_line_above(above)?;
    }
    for line in lines.skip_while(|line| line.0 < start) {
        reader.push(line)?;
    }
    let above: Vec<&str> = (decode::lines(text).take(start - 1).map(|line| line.1)).collect();
    Ok(reader.finish(&above))
}

fn fields_of(row: &str) -> Vec<&str> {
    Separator::of(row).fields(row)
}

/// The first line that starts with a number and is neither a title nor the table's size. Failing
/// that the rows have labels, and it is the first line with two numbers.
fn first_row<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Option<Line<'a>> {
    let starts_with_number = |line: &Line| fields_of(line.1).first().is_some_and(|f| is_number(f));
    let mut rest = lines.clone();
    while let Some(line) = rest.find(starts_with_number) {
        let mut below = rest.clone();
        let Some(next) = below.find(starts_with_number) else {
            return Some(line);
        };
        let (fields, row) = (fields_of(line.1), fields_of(next.1));
        let numbers = |fields: &[&str]| fields.iter().filter(|f| is_number(f)).count();
        let has_words = fields.iter().any(|f| number::parse(f).is_none());
        let is_title = has_words && fields.len() != row.len() && numbers(&fields) < numbers(&row);
        // Fortran programs and pyRSD start with the number of rows, or of rows and of tables.
        let count = |field: &&str| field.parse::<usize>().ok();
        let counts: Option<Vec<usize>> = fields.iter().map(count).collect();
        let is_size = counts.is_some_and(|counts| {
            let above_header = rest.clone().next() != Some(next) && fields.len() != row.len();
            let is_height = || row.len() > 1 && counts[0] == 1 + below.count();
            counts.len() <= 2 && count(&row[0]).is_none() && (above_header || is_height())
        });
        if !is_title && !is_size {
            return Some(line);
        }
    }
    let has_numbers = |line: &Line| fields_of(line.1).iter().filter(|f| is_number(f)).count() > 1;
    lines.clone().find(has_numbers)
}

struct Reader<'a> {
    table: Columns,
    separator: Separator,
    /// The fields of the first row, less any empty ones at its end.
    least_width: usize,
    /// The first line with a decimal point, and the first with a decimal comma.
    marks: [Option<usize>; 2],
    /// Whether every such mark so far could be one of thousands.
    may_be_grouped: bool,
    fields: Vec<&'a str>,
}

fn width_less_empty_end(fields: &[&str]) -> usize {
    fields
        .iter()
        .rposition(|f| !f.is_empty())
        .map_or(0, |last| last + 1)
}

impl<'a> Reader<'a> {
    fn new(origin: &str, first: &'a str, separator: Separator) -> Self {
        let fields = separator.fields(first);
        Self {
            table: Columns::new(origin, vec![Column::default(); fields.len()]),
            separator,
            least_width: width_less_empty_end(&fields),
            marks: [None; 2],
            may_be_grouped: true,
            fields,
        }
    }

    fn error(&self, line: usize, cause: String) -> Error {
        Error::Invalid(format!("{}, line {line}: {cause}", self.table.origin))
    }

    /// A damaged first row would pass for a header, and be lost with no word.
    fn check_line_above(&mut self, (line, text): Line) -> Result<()> {
        let fields = self.separator.fields(text);
        if !fields.iter().any(|field| is_number(field)) {
            return Ok(());
        }
        let digits = fields[0].bytes().filter(u8::is_ascii_digit).count();
        let like_a_number = 2 * digits > fields[0].len()
            || fields[0].starts_with(|c: char| c.is_ascii_digit() || "+-.*".contains(c));
        let like_a_row = width_less_empty_end(&fields) == self.least_width;
        if like_a_row && like_a_number && !is_number(fields[0]) {
            let cause = format!(
                "{} in column 1 is not a number; mend the row, or start it with # to leave it out",
                quoted(fields[0])
            );
            return Err(self.error(line, cause));
        }
        if like_a_row || is_number(fields[0]) {
            self.table.remarks.push(Remark::Note(format!(
                "{}, line {line}: {} was taken as a heading, not as data",
                self.table.origin,
                quoted(text.trim())
            )));
        }
        Ok(())
    }

    fn fits(&self) -> bool {
        self.fields.len() >= self.least_width
            && width_less_empty_end(&self.fields) <= self.table.width()
    }

    fn push(&mut self, (line, text): Line<'a>) -> Result<()> {
        let row = self.table.lines.len();
        if row == limits::MAX_ROWS {
            return Err(Error::Limit(format!(
                "{} is past the limit of {} (10^7) rows",
                self.table.origin,
                limits::MAX_ROWS
            )));
        }
        self.separator.split(text, &mut self.fields);
        if !self.fits() && self.separator == Separator::Char('\t') {
            Separator::Space.split(text, &mut self.fields);
        }
        if !self.fits() {
            let cause = format!(
                "{} has {} where the first row, line {}, has {}; mend the row, or start it with # \
                 to leave it out",
                quoted(text.trim()),
                counted(self.fields.len(), "field"),
                self.table.lines.first().unwrap_or(&line),
                self.least_width
            );
            return Err(self.error(line, cause));
        }
        self.fields.resize(self.table.width(), "");
        for (column, field) in self.table.columns.iter_mut().zip(&self.fields) {
            let number = number::parse(field);
            column.values.push(number.unwrap_or(f64::NAN));
            if number.is_none() {
                column.flaw.get_or_insert_with(|| (row, field.to_string()));
                continue;
            }
            if self.may_be_grouped && field.contains(['.', ',']) {
                self.may_be_grouped = number::may_be_grouped(field);
            }
            for (first, mark) in self.marks.iter_mut().zip(['.', ',']) {
                if first.is_none() && field.contains(mark) && !field.contains('#') {
                    *first = Some(line);
                }
            }
        }
        if let [Some(point), Some(comma)] = self.marks {
            let cause = format!(
                "numbers have both a point (line {point}) and a comma (line {comma}), so one of \
                 the two may group thousands; write them with one decimal mark and no grouping"
            );
            return Err(self.error(line, cause));
        }
        self.table.lines.push(line);
        Ok(())
    }

    fn finish(mut self, above: &[&str]) -> Columns {
        // A point is in doubt only among semicolons, which go with decimal commas.
        let point = self.marks[0].filter(|_| self.separator == Separator::Char(';'));
        if let (Some(line), true) = (point.or(self.marks[1]), self.may_be_grouped) {
            self.table.remarks.push(Remark::Warning(format!(
                "{}, line {line}: the mark before three digits was read as a decimal mark; if it \
                 groups thousands, write the numbers without it",
                self.table.origin
            )));
        }
        let columns = &mut self.table.columns;
        let is_empty = |c: &Column| c.flaw.is_none() && c.values.iter().all(|v| v.is_nan());
        while columns.len() > self.least_width.max(1) && columns.last().is_some_and(is_empty) {
            columns.pop();
        }
        if let Some((names, from_comment)) = header::names(above, self.separator, columns.len()) {
            for (column, name) in columns.iter_mut().zip(names) {
                column.name = Some(name).filter(|name| !name.is_empty());
            }
            self.table.names_from_comment = from_comment;
        }
        self.table
    }
}
