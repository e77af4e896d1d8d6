//! The rows of a source, cleaned and checked.

use crate::{Columns, counted};
use besselrot_problem::{Error, Result, Source};
use std::fmt;
use std::path::PathBuf;

/// Something that the user should be told about a file that was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Remark {
    /// A choice that the reader made.
    Note(String),
    /// Rows were left out, or the choice looks wrong.
    Warning(String),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Remark::Note(text) | Remark::Warning(text)) = self;
        f.write_str(text)
    }
}

/// At least four positive, rising k, and one or more finite spectra on them.
#[derive(Clone, Debug)]
pub struct Spectra {
    origin: String,
    k: Vec<f64>,
    pub(crate) spectra: Vec<Vec<f64>>,
    columns: Vec<usize>,
    pub(crate) remarks: Vec<Remark>,
    pub(crate) files: Vec<PathBuf>,
}

impl Spectra {
    /// The wavenumbers, rising.
    pub fn k(&self) -> &[f64] {
        &self.k
    }

    /// The first spectrum.
    pub fn p(&self) -> &[f64] {
        &self.spectra[0]
    }

    /// Every spectrum, in the order in which the columns were asked for.
    pub fn all(&self) -> &[Vec<f64>] {
        &self.spectra
    }

    /// The column of each spectrum, counted from 0.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The files that were read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What the user should be told.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// The first spectrum as a source, with the default options.
    pub fn source(&self) -> Result<Source> {
        Source::from_table(&self.k, self.p()).map_err(|error| match error {
            Error::Invalid(cause) => Error::Invalid(format!("{}: {cause}", self.origin)),
            other => other,
        })
    }

    /// Drops the rows that say nothing, and refuses those that contradict the rest.
    pub(crate) fn clean(
        table: &Columns,
        k: &[f64],
        columns: &[usize],
        mut remarks: Vec<Remark>,
    ) -> Result<Self> {
        // The rows that are kept are listed, in a growing list, and then copied.
        let bytes = 8.0 * k.len() as f64 * (columns.len() + 3) as f64;
        Columns::check_memory(&table.origin, bytes)?;
        let p: Vec<&[f64]> = (columns.iter().map(|i| table.column(*i))).collect::<Result<_>>()?;
        let (mut kept, mut at_zero, mut missing) = (Vec::<usize>::new(), Vec::new(), Vec::new());
        for row in 0..k.len() {
            if k[row] == 0.0 {
                at_zero.push(row);
            } else if k[row].is_nan() || p.iter().any(|p| p[row].is_nan()) {
                missing.push(row);
            } else if is_new(table, k, &p, &kept, row)? {
                kept.push(row);
            }
        }
        let skipped: Vec<String> = [(at_zero, "k = 0"), (missing, "NaN or no value")]
            .iter()
            .filter_map(|(rows, what)| {
                let (count, place) = (counted(rows.len(), "row"), table.place(*rows.first()?));
                let first = if rows.len() > 1 { "the first is " } else { "" };
                Some(format!("{count} with {what} ({first}{place})"))
            })
            .collect();
        let skipped = (!skipped.is_empty()).then(|| format!("skipped {}", skipped.join(" and ")));
        if kept.len() < 4 {
            let also = skipped.map_or(String::new(), |skipped| format!("; {skipped}"));
            let cause = format!(
                "the table ends with {}, but a source needs at least 4 rows{also}",
                counted(kept.len(), "usable row")
            );
            return Err(table.error_at(k.len() - 1, cause));
        }
        remarks.extend(skipped.map(|text| Remark::Warning(format!("{}: {text}", table.origin))));
        if k[kept[0]] > k[kept[1]] {
            kept.reverse();
        }
        let keep = |column: &[f64]| kept.iter().map(|row| column[*row]).collect();
        Ok(Self {
            origin: table.origin.clone(),
            k: keep(k),
            spectra: p.into_iter().map(keep).collect(),
            columns: columns.to_vec(),
            remarks,
            files: Vec::new(),
        })
    }
}

/// Whether the row continues those kept so far. It does not if it repeats the last of them.
fn is_new(table: &Columns, k: &[f64], p: &[&[f64]], kept: &[usize], row: usize) -> Result<bool> {
    let refuse = |cause: String| Err(table.error_at(row, cause));
    let here = k[row];
    if here < 0.0 {
        return refuse(format!(
            "k = {here} is negative; the table must hold k, not its logarithm"
        ));
    }
    if here.is_infinite() || p.iter().any(|p| p[row].is_infinite()) {
        return refuse("a value is infinite, or too large for 64 bits".into());
    }
    let Some(&last) = kept.last() else {
        return Ok(true);
    };
    if here == k[last] {
        return match p.iter().find(|p| p[row] != p[last]) {
            None => Ok(false),
            Some(p) => refuse(format!(
                "there are two values at k = {here:e}: {:e} here and {:e} on {}; keep one of \
                 them, or write k with more digits",
                p[row],
                p[last],
                table.place(last)
            )),
        };
    }
    if kept.len() > 1 && (here > k[last]) != (k[kept[1]] > k[kept[0]]) {
        return refuse(format!(
            "k starts again, at {here:e} after {:e} on {}; if tables are stacked in this file, \
             keep one of them, and otherwise sort the rows by k",
            k[last],
            table.place(last)
        ));
    }
    Ok(true)
}
