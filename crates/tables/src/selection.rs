//! Which numbers of a file, or of two, are k and P.

use crate::choice::Choice;
use crate::columns::Columns;
use crate::cosmosis::{self, Section};
use crate::kernels::KernelTable;
use crate::message::{Remark, counted};
use crate::spectra::Spectra;
use crate::unit::Unit;
use crate::{orientation, trend};
use besselrot_problem::Result;
use std::path::{Path, PathBuf};

/// A line no longer than this may be in order by chance, so as k it must have no gap or repeat.
const SHORT_RUN: usize = 16;

/// Where k and P are. By default they are the first two columns, or those that the header calls so.
///
/// A column is a number from 1 or a header's name.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    columns: Vec<String>,
    k_column: Option<String>,
    k_file: Option<PathBuf>,
    /// Whether, with no column named, every one beside k is a spectrum.
    takes_all: bool,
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
        Ok(self.read_section(path.as_ref())?.0)
    }

    /// The same, and the section if the spectra are from one.
    fn read_section(&self, path: &Path) -> Result<(Spectra, Option<Section>)> {
        let path = cosmosis::file_of_p(path);
        let table = Columns::read(&path)?;
        let section = Section::of(&path, &table)?;
        let k_file = (self.k_file.clone()).or(section.as_ref().map(Section::file_of_k));
        let k_runs_down = section.as_ref().map(|section| section.k_runs_down);
        let mut spectra = match &k_file {
            Some(k_file) => self.join(&Columns::read(k_file)?, table, k_runs_down)?,
            None => self.pick(&table)?,
        };
        let others = section.iter().flat_map(Section::other_files);
        spectra.files = [path].into_iter().chain(k_file).chain(others).collect();
        Ok((spectra, section))
    }

    /// P(k, χ): one spectrum for each row of `kernels`, in their order.
    ///
    /// A table holds them in that order beside k. A CosmoSIS directory's are taken to the
    /// redshifts that the kernels' table gives, or else must be as many as its rows.
    pub fn read_evolving(&self, path: impl AsRef<Path>, kernels: &KernelTable) -> Result<Spectra> {
        let all = Self {
            takes_all: true,
            ..self.clone()
        };
        let (mut spectra, section) = all.read_section(path.as_ref())?;
        section.map_or(Ok(()), |section| section.align(&mut spectra, kernels))?;
        let (count, rows) = (spectra.all().len(), kernels.chi().len());
        if count != rows {
            return Err(besselrot_problem::Error::Invalid(format!(
                "{} has {} beside k, but needs one for each of the kernels' {rows} rows",
                path.as_ref().display(),
                counted(count, "column")
            )));
        }
        Ok(spectra)
    }

    /// The spectra in a table that holds k too.
    pub fn pick(&self, table: &Columns) -> Result<Spectra> {
        let mut remarks = table.remarks.clone();
        let turned = orientation::turned(table, "k", can_be_k, &mut remarks)?;
        let table = turned.as_ref().unwrap_or(table);
        let (origin, width) = (&table.origin, table.width());
        if width == 1 {
            return Err(table.error(
                "there is one column, but a source needs k and P; if k is in another file, name \
                 that as the k file",
            ));
        }
        let p = self.named_columns(table)?;
        let chosen = self.k_column.as_ref().map(|wanted| table.find(wanted));
        let mut choice = Choice::new(table, chosen.transpose()?);
        choice.refuse_long_form()?;
        let k = choice.k(&p, self.takes_all)?;
        if p.contains(&k) {
            let column = table.describe(k);
            return Err(table.error(format!("{column} holds k, so it cannot be P as well")));
        }
        p.iter().for_each(|p| choice.doubt_p(*p));
        let is_guessed = p.is_empty() && !self.takes_all;
        let p = match p.is_empty() {
            false => p,
            true if is_guessed => vec![choice.p(Some(k))?],
            true => choice.all_spectra(Some(k))?,
        };
        if (is_guessed && width > 2) || (self.k_column.is_none() && k != 0) {
            remarks.push(Remark::Note(format!(
                "{origin} has {width} columns: took k from {} and P from {}",
                table.describe(k),
                table.describe(p[0])
            )));
        }
        remarks.append(&mut choice.remarks);
        let unit = table.unit(&[&[k], &p[..]].concat())?;
        let mut spectra = Spectra::clean(table, table.column(k)?, &p, remarks)?;
        spectra.unit = unit;
        Ok(spectra)
    }

    fn named_columns(&self, table: &Columns) -> Result<Vec<usize>> {
        (self.columns.iter().map(|wanted| table.find(wanted))).collect()
    }

    /// `k_runs_down` says how a section's matrix lies, which its shape cannot if it is square.
    fn join(
        &self,
        k_table: &Columns,
        p_table: Columns,
        k_runs_down: Option<bool>,
    ) -> Result<Spectra> {
        let (k, k_columns) = match &self.k_column {
            Some(wanted) => {
                let index = k_table.find(wanted)?;
                (k_table.column(index)?.to_vec(), vec![index])
            }
            None => (k_table.list()?, k_table.listed()?.collect()),
        };
        let mut remarks = [k_table.remarks(), p_table.remarks()].concat();
        let has_names = p_table.name(0).is_some() && !p_table.header.is_comment;
        let is_down = match k_runs_down {
            Some(is_down) => is_down,
            None if has_names || [p_table.height(), p_table.width()] != [k.len(); 2] => true,
            None => {
                return Err(p_table.error(
                    "the table is square, so k could run along its rows or down its columns; put \
                     a line of names above a column for each spectrum",
                ));
            }
        };
        let (mut table, direction) = match (p_table.height(), p_table.width()) {
            (height, width) if width == k.len() && !(is_down && height == width) => {
                (p_table.transposed()?, "row")
            }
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
        let mut choice = Choice::new(&table, None);
        let p = match self.named_columns(&table)? {
            p if !p.is_empty() => p,
            _ if self.takes_all => choice.all_spectra(None)?,
            _ => vec![choice.p(None)?],
        };
        remarks.append(&mut choice.remarks);
        let is_in_doubt = self.columns.is_empty() || table.width() == k.len();
        if table.width() > 1 && is_in_doubt && !self.takes_all {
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
        let unit = Unit::shared(k_table.unit(&k_columns)?.into_iter().chain(table.unit(&p)?))?;
        table.origin = format!("{} (with {})", k_table.origin, table.origin);
        table.lines = k_table.lines.clone();
        table.lines.retain(|_| k_table.height() == k.len());
        let mut spectra = Spectra::clean(&table, &k, &p, remarks)?;
        spectra.unit = unit;
        Ok(spectra)
    }
}

fn can_be_k(values: &[f64]) -> bool {
    let is_strict = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
    // A column may have empty bins and repeated rows.
    let is_nearly = trend::is_steady(values) && values.windows(3).all(|run| run[0] != run[2]);
    let has_gaps = values.iter().filter(|k| k.is_nan() || **k == 0.0).count() > values.len() / 4;
    values.len() >= 4 && (is_strict || (is_nearly && !has_gaps && values.len() > SHORT_RUN))
}
