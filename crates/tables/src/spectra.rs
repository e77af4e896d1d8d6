//! The rows of a source, cleaned and checked.

use crate::columns::Columns;
use crate::message::{Remark, check_memory, counted};
use crate::role::Role;
use crate::unit::Unit;
use besselrot_problem::{Error, Result, Source};
use std::path::PathBuf;

/// So many missing rows together leave the spline as it would be on a table 4 times as coarse,
/// which the warning of sparse rows covers. More are a hole.
const LONGEST_RUN: usize = 3;
/// The modes of a box lie at 1, √2, √3, 2, … times the lowest, so narrow bins between them are
/// empty. Up to `FEW_MODES` times the first k, a run may span this ratio in k.
const BETWEEN_MODES: f64 = 1.5;
const FEW_MODES: f64 = 4.0;

/// At least four positive, rising k, and one or more finite spectra on them.
#[derive(Clone, Debug)]
pub struct Spectra {
    origin: String,
    k: Vec<f64>,
    pub(crate) spectra: Vec<Vec<f64>>,
    columns: Vec<usize>,
    pub(crate) remarks: Vec<Remark>,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) unit: Option<Unit>,
    /// Each spectrum's column as a message names it, and what its name says.
    roles: Vec<(String, Role)>,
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

    /// The files that were read, and any others that the same spectra are made of.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What the user should be told.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// The unit of length, if the header states one.
    pub fn unit(&self) -> Option<&Unit> {
        self.unit.as_ref()
    }

    /// An error if the header names any spectrum as another multipole than the one of these
    /// orders, in turn, that it is to stand for.
    pub fn check_orders(&self, orders: &[u32]) -> Result<()> {
        for ((column, role), wanted) in self.roles.iter().zip(orders) {
            if matches!(role, Role::Multipole(order) if order != wanted) {
                let all = Vec::from_iter(orders.iter().map(|order| format!("P{order}")));
                return Err(Error::Invalid(format!(
                    "{}: {column} would be taken as P{wanted}, since the columns stand for {} in \
                     that order; give a column of zeros for a multipole that you leave out",
                    self.origin,
                    all.join(", ")
                )));
            }
        }
        Ok(())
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
        check_memory(&table.origin, bytes)?;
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
        let skipped: Vec<String> = [(&at_zero, "k = 0"), (&missing, "NaN or no value")]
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
        check_runs(table, k, &kept, &[at_zero, missing].concat())?;
        if k[kept[0]] > k[kept[1]] {
            kept.reverse();
        }
        let roles = table.roles();
        let role = |&i: &usize| (table.describe(i), *roles.get(i).unwrap_or(&Role::Unknown));
        let keep = |column: &[f64]| kept.iter().map(|row| column[*row]).collect();
        Ok(Self {
            origin: table.origin.clone(),
            k: keep(k),
            spectra: p.into_iter().map(keep).collect(),
            columns: columns.to_vec(),
            remarks,
            files: Vec::new(),
            unit: None,
            roles: columns.iter().map(role).collect(),
        })
    }
}

/// An error if many of the `skipped` rows lie between two that are kept.
fn check_runs(table: &Columns, k: &[f64], kept: &[usize], skipped: &[usize]) -> Result<()> {
    let mut skipped = skipped.to_vec();
    skipped.sort_unstable();
    let least = k[kept[0]].min(k[kept[kept.len() - 1]]);
    for pair in kept.windows(2).filter(|pair| pair[1] > pair[0] + 1) {
        let [from, to] = [0, 1].map(|end| skipped.partition_point(|row| *row < pair[end]));
        let (lo, hi) = (k[pair[0]].min(k[pair[1]]), k[pair[0]].max(k[pair[1]]));
        if to - from > LONGEST_RUN && !(hi <= FEW_MODES * least && hi <= BETWEEN_MODES * lo) {
            let cause = format!(
                "{} rows in a run are missing or NaN, so nothing says what P is between k = {lo:e} \
                 and {hi:e}; fill them, or delete them to have the spline bridge the gap",
                to - from
            );
            return Err(table.error_at(skipped[from], cause));
        }
    }
    Ok(())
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
    let or_long_form = || {
        let repeats = |index| table.values(index)[0] == table.values(index)[1];
        match table.width() > 2 && (0..table.width()).any(repeats) {
            true => {
                ". A table in long form, as `z k P` is, must be cut to the rows of one redshift"
            }
            false => "",
        }
    };
    if here == k[last] {
        return match p.iter().find(|p| p[row] != p[last]) {
            None => Ok(false),
            Some(p) => refuse(format!(
                "there are two values at k = {here:e}: {:e} here and {:e} on {}; keep one of \
                 them, or write k with more digits{}",
                p[row],
                p[last],
                table.place(last),
                or_long_form()
            )),
        };
    }
    if kept.len() > 1 && (here > k[last]) != (k[kept[1]] > k[kept[0]]) {
        return refuse(format!(
            "k starts again, at {here:e} after {:e} on {}; if tables are stacked in this file, \
             keep one of them, and otherwise sort the rows by k{}",
            k[last],
            table.place(last),
            or_long_form()
        ));
    }
    Ok(true)
}
