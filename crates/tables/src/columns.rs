//! A table of numbers, whatever its format was.

use crate::message::{Remark, check_memory, counted, quoted};
use crate::names::{is_prose, without_argument, without_unit};
use crate::role::Role;
use crate::trend;
use crate::unit::Unit;
use crate::words::{is_unit, squashed};
use besselrot_problem::{Error, Result};
use std::collections::BTreeMap;
use std::fmt::Display;

/// An imaginary part below this fraction is above the rounding of a transform in single precision,
/// and far below any physical odd part.
const NEGLIGIBLE: f64 = 1e-6;

/// What stands above the data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    /// One for each column, or none.
    pub(crate) names: Vec<String>,
    /// The other lines with a field for each column: units, or other names for a user to give.
    pub(crate) others: Vec<Vec<String>>,
    /// Whether the names come from a comment, which may be mere prose.
    pub(crate) is_comment: bool,
    /// Whether the first column labels the rows, as R and pandas write it.
    pub(crate) has_row_names: bool,
    /// The names in a line that heads a table, but not one of this width.
    pub(crate) misfit: Vec<String>,
    /// All of it, in lower case.
    pub(crate) text: String,
}

/// A table with at least one row and one column. A missing value is NaN.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(crate) origin: String,
    height: usize,
    /// One column after another.
    values: Vec<f64>,
    /// For a column, the first row that holds no real number, and why. It is an error once the
    /// column is used.
    pub(crate) flaws: BTreeMap<usize, (usize, String)>,
    /// The line of each row. Empty if the table was not text.
    pub(crate) lines: Vec<usize>,
    pub(crate) header: Header,
    pub(crate) remarks: Vec<Remark>,
}

impl Columns {
    /// The table with these values, one column of `height` after another.
    pub(crate) fn new(origin: &str, height: usize, values: Vec<f64>) -> Self {
        Self {
            origin: origin.into(),
            height,
            values,
            flaws: BTreeMap::new(),
            lines: Vec::new(),
            header: Header::default(),
            remarks: Vec::new(),
        }
    }

    /// Records the imaginary part of a value, which is a flaw unless it is negligible.
    pub(crate) fn add_imaginary(&mut self, index: usize, row: usize, imaginary: f64) {
        let values = self.values(index);
        // A neighbour stands in where the real part crosses zero.
        let mut near = values[row.saturating_sub(1)..values.len().min(row + 2)].iter();
        let real = values[row];
        if !real.is_nan() && !near.any(|real| imaginary.abs() <= NEGLIGIBLE * real.abs()) {
            let cause = || {
                format!(
                    "column {} is complex, and the imaginary part of {real:e}{imaginary:+e}j is \
                     not negligible; save the part that you want",
                    index + 1
                )
            };
            self.flaws.entry(index).or_insert_with(|| (row, cause()));
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.values.len() / self.height
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The header's name for the column at `index`, counted from 0.
    pub fn name(&self, index: usize) -> Option<&str> {
        let name = self.header.names.get(index)?;
        (!name.is_empty()).then_some(name)
    }

    /// The column at `index`, counted from 0. It is an error if any of it is not a number.
    pub fn column(&self, index: usize) -> Result<&[f64]> {
        if index >= self.width() {
            return Err(self.error(format!(
                "there is no column {}: the table has {}",
                index.saturating_add(1),
                counted(self.width(), "column")
            )));
        }
        match self.flaws.get(&index) {
            None => Ok(self.values(index)),
            Some((row, cause)) => Err(self.error_at(*row, cause)),
        }
    }

    /// The column, if all that it holds is finite.
    pub(crate) fn finite(&self, index: usize) -> Result<&[f64]> {
        let column = self.column(index)?;
        match column.iter().position(|value| !value.is_finite()) {
            None => Ok(column),
            Some(row) => {
                let cause = format!("column {} needs a finite number here", index + 1);
                Err(self.error_at(row, cause))
            }
        }
    }

    /// The column, with NaN for whatever is not a number.
    pub(crate) fn values(&self, index: usize) -> &[f64] {
        &self.values[index * self.height..][..self.height]
    }

    /// What each column's name says, where its values allow that. Empty if there are no names, or
    /// if they are the words of a sentence.
    pub(crate) fn roles(&self) -> Vec<Role> {
        let names = &self.header.names;
        let role = |(index, name): (usize, &String)| match Role::of(name) {
            // A `bin` that is no whole number is the bin's centre.
            Role::Index if !trend::is_whole(self.values(index)) => Role::Unknown,
            Role::K if name.contains("bin") && trend::counts_rows(self.values(index)) => {
                Role::Index
            }
            _ if index == 0 && self.first_of_data() == 1 => Role::Index,
            role => role,
        };
        match is_prose(names) {
            true => Vec::new(),
            false => names.iter().enumerate().map(role).collect(),
        }
    }

    /// The one unit of length that the header states for these columns, if it states any.
    pub(crate) fn unit(&self, columns: &[usize]) -> Result<Option<Unit>> {
        let stated = |&index: &usize| {
            let name = self.name(index)?;
            let is_alike =
                |text| Role::of(text) == Role::of(name) && Role::of(name) != Role::Unknown;
            let others = self.header.others.iter().map(|line| &*line[index]);
            let others = others.filter(|text| is_unit(text) || is_alike(text));
            let place = || format!("{}, {}", self.origin, self.describe(index));
            ([name].into_iter().chain(others)).find_map(|text| Unit::of(text, place()))
        };
        Unit::shared(columns.iter().filter_map(stated))
    }

    /// 1 if the first column labels the rows and another can be their axis, otherwise 0.
    pub(crate) fn first_of_data(&self) -> usize {
        let has_axis = self.width() > 2 && trend::is_steady(self.values(1));
        usize::from(self.header.has_row_names && has_axis)
    }

    /// The index of the column that a user calls `wanted`: a number from 1, or a header's name,
    /// with or without its unit and its argument.
    pub fn find(&self, wanted: &str) -> Result<usize> {
        let wanted = wanted.trim();
        if let Ok(number) = wanted.parse::<i64>() {
            return match usize::try_from(number) {
                Ok(number @ 1..) => self.column(number - 1).map(|_| number - 1),
                _ => Err(self.error(format!("there is no column {number}: they count from 1"))),
            };
        }
        let forms: [fn(&str) -> &str; 3] = [|name| name, without_unit, without_argument];
        let likenesses: [fn(&str, &str) -> bool; 3] = [
            |name, wanted| name == wanted,
            |name, wanted| name.eq_ignore_ascii_case(wanted),
            |name, wanted| squashed(name) == squashed(wanted),
        ];
        let lists = || [&self.header.names].into_iter().chain(&self.header.others);
        let tests = (likenesses
            .iter()
            .flat_map(|is_like| forms.map(|form| (is_like, form))))
        .flat_map(|(is_like, form)| lists().map(move |names| (is_like, form, names)));
        for (is_like, form, names) in tests.filter(|_| !wanted.is_empty()) {
            let fits =
                |index: &usize| !names[*index].is_empty() && is_like(form(&names[*index]), wanted);
            match (0..names.len()).filter(fits).collect::<Vec<_>>()[..] {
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
        let (wanted, choices) = (quoted(wanted), self.choices());
        Err(self.error(format!("no column is named {wanted}; {choices}")))
    }

    /// The error for a column that its name rules out as `wanted`.
    pub(crate) fn unlike(&self, index: usize, noun: &str, wanted: &str) -> Error {
        let (column, choices) = (self.describe(index), self.choices());
        self.error(format!(
            "{column} looks like {noun}, not like {wanted}; choose the column of {wanted} ({choices})"
        ))
    }

    /// How a user can name a column.
    pub(crate) fn choices(&self) -> String {
        let names = (0..self.width()).filter_map(|index| self.name(index).map(quoted));
        match names.take(30).collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => "no header names the columns, so give a number".into(),
            names => format!("the names are {names}"),
        }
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

    /// `column 2 ("P")`.
    pub(crate) fn describe(&self, index: usize) -> String {
        match self.name(index) {
            Some(name) => format!("column {} ({})", index + 1, quoted(name)),
            None => format!("column {}", index + 1),
        }
    }

    /// The same numbers with rows and columns exchanged.
    pub(crate) fn transposed(&self) -> Result<Self> {
        if let Some(index) = self.flaws.keys().next() {
            self.column(*index)?;
        }
        check_memory(&self.origin, 8.0 * self.values.len() as f64)?;
        let values = transpose(&self.values, self.height, self.height);
        Ok(Self::new(&self.origin, self.width(), values))
    }
}

/// The first `kept` places of each run of `length` values, one place after another.
pub(crate) fn transpose(values: &[f64], length: usize, kept: usize) -> Vec<f64> {
    let mut result = Vec::with_capacity(values.len() / length * kept);
    for place in 0..kept {
        result.extend(values[place..].iter().step_by(length));
    }
    result
}
