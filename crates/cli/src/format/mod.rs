//! An array of results as CSV or in NumPy's formats, streamed through one small buffer.

mod numpy;

use besselrot::Grid;
use std::io::{self, Write};

/// Large enough to hide the cost of a system call, small enough to stay in cache.
const BUFFER_BYTES: usize = 1 << 18;
/// The last axis recurs in every run of rows, so its text is kept, up to a few megabytes of it.
const MOST_KEPT_ENTRIES: usize = 1 << 16;
/// What spreadsheets split a CSV file's lines at, by their language.
const SEPARATORS: [char; 2] = [',', ';'];

/// Values in C order, and what each axis runs over.
pub struct Array<'a> {
    /// Lines that record the inputs. They head a CSV file.
    pub comments: Vec<String>,
    pub axes: Vec<Axis>,
    pub values: &'a [f64],
}

/// One axis of an [`Array`]: one or more CSV columns, and their text at each index.
pub struct Axis {
    header: String,
    entries: Entries,
}

enum Entries {
    Text(Vec<String>),
    Radii(Grid),
}

impl Axis {
    /// `header` and each entry are written as they are: `ell1,ell2` and `0,2` make two columns.
    pub fn new(header: impl Into<String>, entries: impl IntoIterator<Item = String>) -> Self {
        let (header, entries) = (header.into(), Entries::Text(entries.into_iter().collect()));
        Self { header, entries }
    }

    /// The radii of a grid, a bin's being its middle.
    pub fn radii(header: impl Into<String>, grid: &Grid) -> Self {
        let (header, entries) = (header.into(), Entries::Radii(grid.clone()));
        Self { header, entries }
    }

    fn len(&self) -> usize {
        match &self.entries {
            Entries::Text(entries) => entries.len(),
            Entries::Radii(grid) => grid.len(),
        }
    }

    /// Appends the entry at `index` and a comma.
    fn write(&self, index: usize, row: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        let text = match &self.entries {
            Entries::Text(entries) => &entries[index],
            Entries::Radii(grid) => digits.format(grid.cell(index).radius()),
        };
        row.extend_from_slice(text.as_bytes());
        row.push(b',');
    }
}

/// The shortest digits that read back as the same number.
pub fn number(value: f64) -> String {
    ryu::Buffer::new().format(value).into()
}

/// The numbers joined by commas.
pub fn list(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    let numbers: Vec<String> = numbers.into_iter().map(|n| n.to_string()).collect();
    numbers.join(",")
}

/// The text as a comment that stays text, whatever a file's name has put in it. Control characters
/// are escaped, so that no new line starts, and an apostrophe leads each cell that a spreadsheet
/// would take for a formula or for the start of a quotation.
fn inert(text: &str) -> String {
    let escaped = |c: char| match c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') {
        true => c.escape_default().to_string(),
        false => c.into(),
    };
    let guarded = |cell: &str| {
        let content = cell.trim_end_matches(SEPARATORS).trim();
        let is_number = content.starts_with('-') && content.parse().is_ok_and(f64::is_finite);
        let is_live = content.starts_with(['=', '+', '-', '@', '"']) && !is_number;
        format!("{}{cell}", if is_live { "'" } else { "" })
    };
    let line: String = text.chars().map(escaped).collect();
    line.split_inclusive(SEPARATORS).map(guarded).collect()
}

impl Array<'_> {
    /// The comments, the header, then one row for each value.
    pub fn write_csv(&self, out: &mut dyn Write, progress: &dyn Fn(f64)) -> io::Result<()> {
        let mut buffer = Vec::with_capacity(BUFFER_BYTES + 1024);
        for comment in &self.comments {
            writeln!(buffer, "# {}", inert(comment))?;
        }
        writeln!(
            buffer,
            "{},value",
            list(self.axes.iter().map(|axis| &axis.header))
        )?;
        let (last, outer) = self.axes.split_last().expect("an array has an axis");
        let mut recurring = vec![Vec::new(); last.len().min(MOST_KEPT_ENTRIES)];
        for (index, entry) in recurring.iter_mut().enumerate() {
            last.write(index, entry);
        }
        let (mut digits, mut start) = (ryu::Buffer::new(), Vec::new());
        for (run, values) in self.values.chunks(last.len()).enumerate() {
            start.clear();
            let mut stride = self.values.len() / last.len();
            for axis in outer {
                stride /= axis.len();
                axis.write(run / stride % axis.len(), &mut start);
            }
            for (index, value) in values.iter().enumerate() {
                buffer.extend_from_slice(&start);
                match recurring.get(index) {
                    Some(entry) => buffer.extend_from_slice(entry),
                    None => last.write(index, &mut buffer),
                }
                buffer.extend_from_slice(digits.format(*value).as_bytes());
                buffer.push(b'\n');
                if buffer.len() >= BUFFER_BYTES {
                    out.write_all(&buffer)?;
                    buffer.clear();
                    progress((run * last.len() + index) as f64 / self.values.len() as f64);
                }
            }
        }
        out.write_all(&buffer)
    }
}
