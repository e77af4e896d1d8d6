//! A section of a page, apart from how it is written out.

use crate::Measurement;
use crate::measure::Times;
use crate::measure::accuracy::{Row, grouped};
use crate::plot::Figure;

/// A table of plain text.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(header: &[&str]) -> Self {
        Self {
            header: header.iter().map(|cell| (*cell).into()).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row. A short one is filled with empty cells.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        let mut row: Vec<String> = cells.into_iter().map(Into::into).collect();
        row.resize(row.len().max(self.header.len()), String::new());
        self.rows.push(row);
    }
}

#[derive(Clone, Debug)]
pub(super) enum Block {
    Heading(String),
    Text(String),
    Table(Table),
    Figure(Figure),
}

/// A titled run of paragraphs, tables and figures, with the measurements behind them.
///
/// All text is plain, and is escaped when it is written. Only `code` between backticks is marked.
#[derive(Clone, Debug)]
pub struct Section {
    pub(super) title: String,
    pub(super) blocks: Vec<Block>,
    pub(super) rows: Vec<Row>,
}

impl Section {
    /// An empty section.
    pub fn new(title: &str) -> Self {
        Self {
            title: title.into(),
            blocks: Vec::new(),
            rows: Vec::new(),
        }
    }

    /// Adds a subheading.
    pub fn heading(&mut self, text: &str) {
        self.blocks.push(Block::Heading(text.into()));
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) {
        self.blocks.push(Block::Text(text.into()));
    }

    /// Adds a table.
    pub fn table(&mut self, table: Table) {
        self.blocks.push(Block::Table(table));
    }

    /// Adds a figure.
    pub fn figure(&mut self, figure: Figure) {
        self.blocks.push(Block::Figure(figure));
    }

    /// Adds rows to the page's `accuracy.csv`.
    pub fn record(&mut self, measurements: &[Measurement]) {
        self.record_rows(measurements.iter().map(Row::from));
    }

    /// Its figures.
    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.blocks.iter().filter_map(|block| match block {
            Block::Figure(figure) => Some(figure),
            _ => None,
        })
    }

    /// Its tables, each with the heading that it stands under.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        let mut heading = &self.title;
        self.blocks.iter().filter_map(move |block| {
            match block {
                Block::Heading(text) => heading = text,
                Block::Table(table) => return Some((heading.as_str(), table)),
                _ => (),
            }
            None
        })
    }

    /// The rows that it adds to `accuracy.csv`.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(crate) fn record_rows(&mut self, rows: impl IntoIterator<Item = Row>) {
        self.rows.extend(rows);
    }
}

/// The table as plain text for a terminal, with its columns aligned.
pub(crate) fn columns(table: &Table) -> String {
    let rows = || std::iter::once(&table.header).chain(&table.rows);
    let width = |i: usize| {
        rows()
            .filter_map(|row| row.get(i))
            .map(|c| c.chars().count())
            .max()
    };
    let line = |row: &Vec<String>| {
        let cell = |(i, text): (usize, &String)| format!("{text:<0$}  ", width(i).unwrap_or(0));
        let line: String = row.iter().enumerate().map(cell).collect();
        line.trim_end().replace(char::is_control, " ") + "\n"
    };
    rows().map(line).collect()
}

/// Two digits, as in 3.1e-9. `inf` and 0 are written so.
pub fn scientific(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        _ => format!("{value:.1e}"),
    }
}

/// A time to two or three digits, with its unit.
pub fn seconds(time: f64) -> String {
    let (value, unit) = match time {
        _ if time < 1e-3 => (time * 1e6, "µs"),
        _ if time < 1.0 => (time * 1e3, "ms"),
        _ => (time, "s"),
    };
    format!("{value:.*} {unit}", usize::from(value < 10.0))
}

/// A ratio to two digits, with thousands set apart.
pub fn times(ratio: f64) -> String {
    let rounded: f64 = format!("{ratio:.1e}").parse().unwrap_or(ratio);
    match rounded >= 1e3 && rounded.is_finite() {
        true => format!("{}×", grouped(rounded as usize)),
        false if rounded > 0.0 && rounded < 1e-3 => format!("{rounded:e}×"),
        false => format!("{rounded}×"),
    }
}

/// The spread of some times, as in 21–23 ms.
pub(crate) fn spread(Times(least, slow): Times) -> String {
    let (least, slow) = (seconds(least), seconds(slow));
    match least.split_once(' ') {
        _ if least == slow => least,
        Some((number, unit)) if slow.ends_with(&format!(" {unit}")) => format!("{number}–{slow}"),
        _ => format!("{least}–{slow}"),
    }
}
