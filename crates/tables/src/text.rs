//! Text to columns.
//!
//! Above the data anything may stand. From the first row on, every line is a row like it, a
//! comment or blank.

use crate::columns::{Columns, transpose};
use crate::fields::{self, Separator, width_less_empty_end};
use crate::message::{self, Remark, counted, quoted};
use crate::preamble::{self, Line};
use crate::{header, number};
use besselrot_problem::{Error, Result, limits};
use std::collections::BTreeMap;

/// The rows looked at to settle the separator: more than the empty bins that start a table.
const ROWS_SAMPLED: usize = 100;

/// A value is held in a growing list and then in its column.
const BYTES_PER_FIELD: f64 = 24.0;
/// A line's fields are held as slices, in up to three growing lists at once.
const BYTES_PER_FIELD_OF_A_LINE: f64 = 96.0;
/// Shorter text cannot need enough memory to be worth counting its fields.
const SHORT_TEXT: usize = 1 << 19;

pub(crate) fn parse(origin: &str, text: &str) -> Result<Columns> {
    check_memory(origin, text)?;
    let lines = fields::lines(text).filter_map(|(n, line)| Some((n, fields::content(line)?)));
    let Some((start, first)) = preamble::first_row(lines.clone()) else {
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
    let above: Vec<Line> = lines.clone().take_while(|line| line.0 < start).collect();
    let remarks = preamble::check(origin, &above, separator, reader.least_width)?;
    for line in lines.skip_while(|line| line.0 < start) {
        reader.push(line)?;
    }
    let cells = reader.width;
    let mut table = reader.finish(remarks)?;
    let above: Vec<&str> = (fields::lines(text).take(start - 1).map(|line| line.1)).collect();
    table.header = header::find(&above, first, separator, cells, &table);
    if table.width() == 1 && table.header.names.is_empty() {
        let last = table.lines[(table.height() / 2).min(preamble::MOST_SETTINGS)];
        let mut early = fields::lines(text).take(last).skip(start);
        if let Some((line, _)) = early.find(|line| header::names_a_list(line.1)) {
            let cause = format!("a number stands above the header, line {line}; start it with #");
            return Err(table.error_at(0, cause));
        }
    }
    Ok(table)
}

fn check_memory(origin: &str, text: &str) -> Result<()> {
    if text.len() < SHORT_TEXT {
        return Ok(());
    }
    let (mut all, mut widest) = (0, 0);
    for (_, line) in fields::lines(text) {
        let pairs = line.as_bytes().windows(2);
        let ends_field =
            |p: &&[u8]| matches!(p, [_, b',' | b';' | b'\t' | b'|'] | [b'!'..=0xff, b' ']);
        let fields = 1 + pairs.filter(ends_field).count();
        // One more stands for the line's number.
        (all, widest) = (all + fields + 1, widest.max(fields));
    }
    let bytes = BYTES_PER_FIELD * all as f64 + BYTES_PER_FIELD_OF_A_LINE * widest as f64;
    message::check_memory(origin, bytes)
}

struct Reader<'a> {
    origin: &'a str,
    separator: Separator,
    /// The fields of the first row.
    width: usize,
    /// The same, less any empty ones at its end.
    least_width: usize,
    /// One row after another.
    values: Vec<f64>,
    /// The place in `values` of each complex one, and its imaginary part.
    imaginary: Vec<(usize, f64)>,
    flaws: BTreeMap<usize, (usize, String)>,
    lines: Vec<usize>,
    /// The first line with a decimal point, and the first with a decimal comma.
    marks: [Option<usize>; 2],
    /// Whether every such mark so far could be one of thousands.
    may_be_grouped: bool,
    fields: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn new(origin: &'a str, first: &'a str, separator: Separator) -> Self {
        let fields = separator.fields(first);
        Self {
            origin,
            separator,
            width: fields.len(),
            values: Vec::new(),
            imaginary: Vec::new(),
            flaws: BTreeMap::new(),
            lines: Vec::new(),
            least_width: width_less_empty_end(&fields),
            marks: [None; 2],
            may_be_grouped: true,
            fields,
        }
    }

    fn error(&self, line: usize, cause: String) -> Error {
        Error::Invalid(format!("{}, line {line}: {cause}", self.origin))
    }

    fn fits(&self) -> bool {
        self.fields.len() >= self.least_width && width_less_empty_end(&self.fields) <= self.width
    }

    fn push(&mut self, (line, text): Line<'a>) -> Result<()> {
        let row = self.lines.len();
        if row == limits::MAX_ROWS {
            return Err(Error::Limit(format!(
                "{} is past the limit of {} (10^7) rows",
                self.origin,
                limits::MAX_ROWS
            )));
        }
        self.separator.split(text, &mut self.fields);
        if self.width > 1 && self.fields == [""] {
            return Ok(());
        }
        if !self.fits() && self.separator == Separator::Char('\t') {
            Separator::Space.split(text, &mut self.fields);
        }
        if !self.fits() {
            let cause = format!(
                "{} has {} where the first row, line {}, has {}; mend the row, or start it with # \
                 to leave it out",
                quoted(text.trim()),
                counted(self.fields.len(), "field"),
                self.lines.first().unwrap_or(&line),
                self.least_width
            );
            return Err(self.error(line, cause));
        }
        self.fields.resize(self.width, "");
        for (index, field) in self.fields.iter().enumerate() {
            let number = number::parse_real(field);
            let parts = number
                .map(|real| [real, 0.0])
                .or_else(|| number::parse_complex(field));
            let [real, imaginary] = parts.unwrap_or([f64::NAN, 0.0]);
            if imaginary != 0.0 {
                self.imaginary.push((self.values.len(), imaginary));
            }
            self.values.push(real);
            if parts.is_none() {
                let cause = || {
                    format!(
                        "{} in column {} is not a number; mend the row, or start it with # to \
                         leave it out",
                        quoted(field),
                        index + 1
                    )
                };
                self.flaws.entry(index).or_insert_with(|| (row, cause()));
            }
            if self.separator == Separator::Char(',') && index > 0 && number::ends_a_group(field) {
                let cause = || format!("the comma before {field} seems to group thousands");
                self.flaws.entry(index).or_insert_with(|| (row, cause()));
            }
            if number.is_none() {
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
        self.lines.push(line);
        Ok(())
    }

    fn finish(self, remarks: Vec<Remark>) -> Result<Columns> {
        // A point is in doubt only among semicolons, which go with decimal commas.
        let point = self.marks[0].filter(|_| self.separator == Separator::Char(';'));
        if let (Some(line), true) = (point.or(self.marks[1]), self.may_be_grouped) {
            let cause = "the mark before three digits could group thousands or be a decimal mark; \
                         write the numbers with no grouping, and with decimal points";
            return Err(self.error(line, cause.into()));
        }
        let is_empty = |index: &usize| {
            let mut column = self.values[*index..].iter().step_by(self.width);
            !self.flaws.contains_key(index) && column.all(|value| value.is_nan())
        };
        let empty = (self.least_width.max(1)..self.width)
            .rev()
            .take_while(is_empty);
        let kept = self.width - empty.count();
        let values = transpose(&self.values, self.width, kept);
        let mut table = Columns::new(self.origin, self.lines.len(), values);
        (table.flaws, table.lines, table.remarks) = (self.flaws, self.lines, remarks);
        for (place, imaginary) in self.imaginary {
            if place % self.width < kept {
                table.add_imaginary(place % self.width, place / self.width, imaginary);
            }
        }
        Ok(table)
    }
}
