//! Which numbers of a file, or of two, are k and P.

use crate::{Columns, Remark, Spectra, counted, header};
use besselrot_problem::Result;
use std::path::{Path, PathBuf};

/// The files of a CosmoSIS section such as `matter_power_lin`.
const COSMOSIS_K: &str = "k_h.txt";
const COSMOSIS_P: &str = "p_k.txt";

/// Where k and P are. By default they are the first two columns.
///
/// A column is a number from 1 or a header's name.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    columns: Vec<String>,
    k_column: Option<String>,
    k_file: Option<PathBuf>,
}

impl Selection {
    /// Takes P from this column. Called again, it adds another spectrum on the same k.
    pub fn with_column(mut self, column: impl Into<String>) -> Self {
        self.columns.push(column.into());
        self
    }

    /// Takes k from this column.
    pub fn with_k_column(mut self, column: impl Into<String>) -> Self {
        self.k_column = Some(column.into());
        self
    }

    /// Takes k from this file. The other file then holds only spectra, one in each column or one
    /// in each row, and a column's number counts spectra.
    pub fn with_k_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.k_file = Some(path.into());
        self
    }

    /// The spectra in this file, or in this CosmoSIS directory. The path `-` is standard input.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Spectra> {
        let path = path.as_ref();
        let in_section = path.join(COSMOSIS_P);
        let path = if in_section.is_file() {
            &in_section
        } else {
            path
        };
        let table = Columns::read(path)?;
        // Read as k and P, CosmoSIS's matrix of P(z, k) would pass every check.
        let beside = path.with_file_name(COSMOSIS_K);
        let is_cosmosis = path.ends_with(COSMOSIS_P) && beside.is_file() && table.width() != 2;
        let k_file = self.k_file.as_ref().or(is_cosmosis.then_some(&beside));
        let mut spectra = match k_file {
            Some(k_file) => self.join(&Columns::read(k_file)?, table)?,
            None => self.pick(&table)?,
        };
        spectra.files = [path]
            .into_iter()
            .map(PathBuf::from)
            .chain(k_file.cloned())
            .collect();
        Ok(spectra)
    }

    /// The spectra in a table that holds k too.
    pub fn pick(&self, table: &Columns) -> Result<Spectra> {
        let (origin, width) = (&table.origin, table.width());
        if lies_in_rows(table) {
            let mut turned = table.transposed()?;
            let note = format!("{origin}: k runs along the first row, so rows count as columns");
            turned.remarks.push(Remark::Note(note));
            return self.pick(&turned);
        }
        if width == 1 {
            return Err(table.error(
                "there is one column, but a source needs k and P; if k is in another file, name \
                 that as the k file",
            ));
        }
        let mut remarks = table.remarks.clone();
        let k = match &self.k_column {
            Some(wanted) => table.find(wanted)?,
            None => k_by_name(table),
        };
        let next_to_k = if k + 1 < width { k + 1 } else { k - 1 };
        let p = self.p_columns(table, next_to_k)?;
        if p.contains(&k) {
            let column = table.describe(k);
            return Err(table.error(format!("{column} holds k, so it cannot be P as well")));
        }
        let guessed = self.columns.is_empty();
        if (guessed && width > 2) || (self.k_column.is_none() && k != 0) {
            remarks.push(Remark::Note(format!(
                "{origin} has {width} columns: took k from {} and P from {}",
                table.describe(k),
                table.describe(p[0])
            )));
        }
        if guessed && width > 2 && is_another_k(table, k, p[0]) {
            remarks.push(Remark::Warning(format!(
                "{origin}: {} looks like another k, not like P; choose the column",
                table.describe(p[0])
            )));
        }
        Spectra::clean(table, table.column(k)?, &p, remarks)
    }

    fn p_columns(&self, table: &Columns, default: usize) -> Result<Vec<usize>> {
        match self.columns.is_empty() {
            true => Ok(vec![default]),
            false => self
                .columns
                .iter()
                .map(|wanted| table.find(wanted))
                .collect(),
        }
    }

    fn join(&self, k_table: &Columns, p_table: Columns) -> Result<Spectra> {
        let k = match &self.k_column {
            Some(wanted) => k_table.column(k_table.find(wanted)?)?.to_vec(),
            None => k_table.list()?,
        };
        let mut remarks = [k_table.remarks(), p_table.remarks()].concat();
        let (mut table, direction) = match (p_table.height(), p_table.width()) {
            (_, width) if width == k.len() => (p_table.transposed()?, "row"),
            (height, _) if height == k.len() => (p_table, "column"),
            (height, width) => {
                return Err(p_table.error(format!(
                    "{} of {} do not match the {} values of k in {}",
                    counted(height, "row"),
                    counted(width, "column"),
                    k.len(),
                    k_table.origin
                )));
            }
        };
        let p = self.p_columns(&table, 0)?;
        if table.width() > 1 && (self.columns.is_empty() || table.width() == k.len()) {
            remarks.push(Remark::Note(format!(
                "{} holds {} spectra, one in each {direction}: took number {}",
                table.origin,
                table.width(),
                p[0] + 1
            )));
        }
        // What remains to be found wrong lies in a pair of lines, and is told by the line of k.
        for index in &p {
            table.column(*index)?;
        }
        table.origin = format!("{} (with {})", k_table.origin, table.origin);
        table.lines = k_table.lines.clone();
        table.lines.retain(|_| k_table.height() == k.len());
        Spectra::clean(&table, &k, &p, remarks)
    }
}

/// Whether the table is `[k, P]` as NumPy saves it, with k along the first row.
fn lies_in_rows(table: &Columns) -> bool {
    let (height, width) = (table.height(), table.width());
    let first_row: Vec<f64> = table
        .columns
        .iter()
        .map(|column| column.values[0])
        .collect();
    let is_steady = |k: &[f64]| k.is_sorted_by(|a, b| a < b) || k.is_sorted_by(|a, b| a > b);
    let cannot_be_columns = height < 4 || !is_steady(&table.columns[0].values);
    let has_names = table.name(0).is_some();
    height > 1
        && width > height.max(3)
        && !has_names
        && is_steady(&first_row)
        && (cannot_be_columns || width > 8 * height)
}

/// The first column, unless the header plainly puts k elsewhere.
fn k_by_name(table: &Columns) -> usize {
    let reversed_pair = table.width() == 2 && table.name(0).is_some_and(header::means_p);
    let starts_with_k = table
        .name(0)
        .is_some_and(|name| name.starts_with(['k', 'K']));
    match table.named(header::means_k).first() {
        Some(k) if !starts_with_k && (reversed_pair || !table.names_from_comment) => *k,
        _ => 0,
    }
}

/// Estimators write a bin's centre and its mean k side by side.
fn is_another_k(table: &Columns, k: usize, other: usize) -> bool {
    let pairs = table.columns[k]
        .values
        .iter()
        .zip(&table.columns[other].values);
    let close = pairs.filter(|(k, other)| (*other / *k - 1.0).abs() < 0.2);
    2 * close.count() > table.height() || table.name(other).is_some_and(header::means_k)
}
