//! A table of numbers, whatever its format was.

use crate::{Remark, counted, decode, header, npy, quoted, text};
use besselrot_problem::{Error, Result};
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Enough of a file to tell its format.
const SNIFFED_BYTES: u64 = 4096;
/// Room for the most rows allowed, at 400 bytes each. It ends a stream that has no end.
const MOST_BYTES: u64 = 4 << 30;

/// A table with at least one row and one column. A missing value is NaN.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(crate) origin: String,
    pub(crate) columns: Vec<Column>,
    /// The line of each row. Empty if the table was not text.
    pub(crate) lines: Vec<usize>,
    /// Whether the names come from a comment, which may be mere prose.
    pub(crate) names_from_comment: bool,
    pub(crate) remarks: Vec<Remark>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Column {
    pub(crate) name: Option<String>,
    pub(crate) values: Vec<f64>,
    /// The first row that holds no number, and its text. It is an error once the column is used.
    pub(crate) flaw: Option<(usize, String)>,
}

impl Columns {
    /// The table in this file, text or `.npy`. The path `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let from_stdin = path == Path::new("-");
        let origin = match from_stdin {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        let unreadable = |cause| Error::Invalid(format!("cannot read {origin}: {cause}"));
        let mut input: Box<dyn Read> = match from_stdin {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(unreadable)?),
        };
        let mut bytes = Vec::new();
        let mut read = |most, bytes: &mut _| input.by_ref().take(most).read_to_end(bytes);
        if read(SNIFFED_BYTES, &mut bytes).map_err(unreadable)? as u64 == SNIFFED_BYTES {
            decode::refuse_binary(&origin, &bytes)?;
            if read(MOST_BYTES, &mut bytes).map_err(unreadable)? as u64 == MOST_BYTES {
                let cause = format!("{origin} is past the limit of 4 GiB for a table");
                return Err(Error::Limit(cause));
            }
        }
        Self::parse(&origin, &bytes)
    }

    /// The table in these bytes. Messages call it `origin`.
    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        decode::refuse_binary(origin, bytes)?;
        match bytes.starts_with(npy::MAGIC) {
            true => npy::parse(origin, bytes),
            false => text::parse(origin, &decode::decode(bytes)),
        }
    }

    pub(crate) fn new(origin: &str, columns: Vec<Column>) -> Self {
        Self {
            origin: origin.into(),
            columns,
            lines: Vec::new(),
            names_from_comment: false,
            remarks: Vec::new(),
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.columns[0].values.len()
    }

    /// The header's name for the column at `index`, counted from 0.
    pub fn name(&self, index: usize) -> Option<&str> {
        self.columns.get(index)?.name.as_deref()
    }

    /// The column at `index`, counted from 0. It is an error if any of it is not a number.
    pub fn column(&self, index: usize) -> Result<&[f64]> {
        let Some(column) = self.columns.get(index) else {
            return Err(self.error(format!(
                "there is no column {}: the table has {}",
                index.saturating_add(1),
                counted(self.width(), "column")
            )));
        };
        match &column.flaw {
            None => Ok(&column.values),
            Some((row, text)) => Err(self.error_at(
                *row,
                format!(
                    "{} in column {} is not a number; mend the row, or start it with # to leave \
                     it out",
                    quoted(text),
                    index + 1
                ),
            )),
        }
    }

    /// The numbers of a table that is one column or one row.
    pub fn list(&self) -> Result<Vec<f64>> {
        if self.width() > 1 && self.height() > 1 {
            return Err(self.error(format!(
                "expected one column or one row of numbers, but found {} rows of {} columns",
                self.height(),
                self.width()
            )));
        }
        let columns: Result<Vec<_>> = (0..self.width()).map(|i| self.column(i)).collect();
        Ok(columns?.concat())
    }

    /// The index of the column that a user calls `wanted`: a number from 1, or a header's name,
    /// with or without its unit.
    pub fn find(&self, wanted: &str) -> Result<usize> {
        let wanted = wanted.trim();
        if let Ok(number) = wanted.parse::<i64>() {
            return match usize::try_from(number) {
                Ok(number @ 1..) => self.column(number - 1).map(|_| number - 1),
                _ => Err(self.error(format!("there is no column {number}: they count from 1"))),
            };
        }
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|name| name == wanted,
            &|name| header::without_unit(name) == wanted,
            &|name| name.eq_ignore_ascii_case(wanted),
            &|name| header::without_unit(name).eq_ignore_ascii_case(wanted),
        ];
        for test in tests {
            match self.named(test)[..] {
                [] => {}
                [index] => return Ok(index),
                [first, second, ..] => {
                    return Err(self.error(format!(
                        "columns {} and {} are both named {}; give the number",
                        first + 1,
                        second + 1,
                        quoted(wanted)
                    )));
                }
            }
        }
        let names = (0..self.width()).filter_map(|index| self.name(index).map(quoted));
        let choices = match names.take(30).collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => "no header names the columns, so give a number".into(),
            names => format!("the names are {names}"),
        };
        Err(self.error(format!("no column is named {}; {choices}", quoted(wanted))))
    }

    /// What the reader assumed about the file.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// An error that names the file and the line of the row at `row`, counted from 0.
    pub fn error_at(&self, row: usize, cause: impl Display) -> Error {
        Error::Invalid(format!("{}, {}: {cause}", self.origin, self.place(row)))
    }

    pub(crate) fn error(&self, cause: impl Display) -> Error {
        Error::Invalid(format!("{}: {cause}", self.origin))
    }

    pub(crate) fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(line) => format!("line {line}"),
            None => format!("row {}", row + 1),
        }
    }

    pub(crate) fn named(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.width())
            .filter(|index| self.name(*index).is_some_and(&test))
            .collect()
    }

    /// `column 2 ("P")`.
    pub(crate) fn describe(&self, index: usize) -> String {
        match self.name(index) {
            Some(name) => format!("column {} ({})", index + 1, quoted(name)),
            None => format!("column {}", index + 1),
        }
    }

    /// The same numbers with rows and columns exchanged.
    pub(crate) fn transposed(&self) -> Result<Self> {
        let columns: Vec<&[f64]> =
            ((0..self.width()).map(|index| self.column(index))).collect::<Result<_>>()?;
        let row = |row: usize| Column {
            values: columns.iter().map(|column| column[row]).collect(),
            ..Column::default()
        };
        Ok(Self::new(
            &self.origin,
            (0..self.height()).map(row).collect(),
        ))
    }
}
