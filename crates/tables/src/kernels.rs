//! A table of radial kernels K(χ).

use crate::columns::Columns;
use crate::message::{Remark, counted};
use crate::role::Role;
use crate::unit::Unit;
use crate::words::{is_one_of, squashed};
use crate::{orientation, trend};
use besselrot_problem::Result;
use std::path::Path;

/// Surveys end below this redshift, and in Mpc their distances do not.
const MOST_REDSHIFT: f64 = 20.0;
/// A first row that falls could be χ and a few kernels by chance, unless it is longer than this.
const CHANCE_RUN: usize = 16;

/// Where χ and the kernels are. By default χ is the first column, or the one that the header calls
/// so, and every other is a kernel unless the header calls it a redshift, a distance or an index.
///
/// A column is a number from 1 or a header's name.
#[derive(Clone, Debug, Default)]
pub struct KernelSelection {
    columns: Vec<String>,
    chi_column: Option<String>,
}

/// At least two distances that rise or fall, and one or more finite kernels on them. A distance
/// may stand twice, for a jump.
#[derive(Clone, Debug)]
pub struct KernelTable {
    chi: Vec<f64>,
    kernels: Vec<Vec<f64>>,
    columns: Vec<usize>,
    /// The redshift of each row, if the table gives it.
    pub(crate) redshifts: Option<Vec<f64>>,
    unit: Option<Unit>,
    may_be_redshifts: bool,
    remarks: Vec<Remark>,
}

impl KernelTable {
    /// The distances, in the file's order.
    pub fn chi(&self) -> &[f64] {
        &self.chi
    }

    /// Every kernel, in the order in which the columns were asked for.
    pub fn kernels(&self) -> &[Vec<f64>] {
        &self.kernels
    }

    /// The column of each kernel, counted from 0.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The unit of length, if the header states one.
    pub fn unit(&self) -> Option<&Unit> {
        self.unit.as_ref()
    }

    /// Whether the distances are as small as redshifts, and nobody has said that they are χ.
    pub fn may_be_redshifts(&self) -> bool {
        self.may_be_redshifts
    }

    /// What the user should be told.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }
}

impl KernelSelection {
    /// Takes a kernel from this column. Called again, it adds another.
    pub fn with_column(mut self, column: impl Into<String>) -> Self {
        self.columns.push(column.into());
        self
    }

    /// Takes χ from this column.
    pub fn with_chi_column(mut self, column: impl Into<String>) -> Self {
        self.chi_column = Some(column.into());
        self
    }

    /// The kernels in this file. The path `-` is standard input.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<KernelTable> {
        self.pick(&Columns::read(path)?)
    }

    /// The kernels in this table.
    pub fn pick(&self, table: &Columns) -> Result<KernelTable> {
        let mut remarks = table.remarks.clone();
        let turned = orientation::turned(table, "χ", can_be_chi, &mut remarks)?;
        let table = turned.as_ref().unwrap_or(table);
        let roles = table.roles();
        let chi = match &self.chi_column {
            Some(wanted) => table.find(wanted)?,
            None => choose_chi(table, &roles)?,
        };
        let (role, is_small) = (roles.get(chi), largest(table.values(chi)) <= MOST_REDSHIFT);
        if role == Some(&Role::Redshift) && is_small {
            return Err(not_chi(table, chi, Role::Redshift.noun()));
        }
        let is_named = self.chi_column.is_some() || matches!(role, Some(Role::Chi | Role::Radius));
        let has_numbers = |index: &usize| table.values(*index).iter().any(|value| !value.is_nan());
        let is_text = |index: &usize| table.column(*index).is_err() && !has_numbers(index);
        let is_kernel = |index: &usize| {
            *index != chi && !is_text(index) && !places_rows(table, &roles, *index, chi)
        };
        let columns: Vec<usize> = match self.columns.is_empty() {
            true => (0..table.width()).filter(is_kernel).collect(),
            false => {
                (self.columns.iter().map(|wanted| table.find(wanted))).collect::<Result<_>>()?
            }
        };
        let distances = table.describe(chi);
        if columns.is_empty() || columns.contains(&chi) {
            return Err(table.error(format!(
                "{distances} holds χ, and a kernel needs another column"
            )));
        }
        let has_chosen = self.columns.is_empty() && columns.len() + 1 < table.width();
        if has_chosen || (self.chi_column.is_none() && chi != 0) {
            let names: Vec<String> = columns.iter().map(|index| table.describe(*index)).collect();
            remarks.push(Remark::Note(format!(
                "{}: took χ from {distances} and {} from {}",
                table.origin,
                counted(columns.len(), "kernel"),
                names.join(", ")
            )));
        }
        check_distances(table, table.finite(chi)?)?;
        let is_redshift = |index: &usize| {
            roles[*index] == Role::Redshift && !columns.contains(index) && *index != chi
        };
        let redshifts = match (0..roles.len()).filter(is_redshift).collect::<Vec<_>>()[..] {
            [index] => table.finite(index).ok().map(<[f64]>::to_vec),
            _ => None,
        };
        let kernel = |index: &usize| table.finite(*index).map(<[f64]>::to_vec);
        let unit = table.unit(&[&[chi], &columns[..]].concat())?;
        Ok(KernelTable {
            may_be_redshifts: is_small && !is_named && unit.is_none(),
            unit,
            chi: table.values(chi).to_vec(),
            kernels: columns.iter().map(kernel).collect::<Result<_>>()?,
            columns,
            redshifts,
            remarks,
        })
    }
}

fn can_be_chi(values: &[f64]) -> bool {
    let is_in_order = match values[0] < values[values.len() - 1] {
        true => values.is_sorted(),
        false => values.iter().rev().is_sorted() && values.len() > CHANCE_RUN,
    };
    let stands_thrice = values.windows(3).any(|run| run[0] == run[2]);
    is_in_order && !stands_thrice && values.iter().all(|chi| *chi >= 0.0)
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

fn not_chi(table: &Columns, index: usize, noun: &str) -> besselrot_problem::Error {
    table.unlike(index, noun, "the comoving distance χ")
}

/// The column that the header calls χ, or else the first, unless the table says that it is
/// something else.
fn choose_chi(table: &Columns, roles: &[Role]) -> Result<usize> {
    let first = table.first_of_data();
    let values = table.values(first);
    let is_small = largest(values) <= MOST_REDSHIFT;
    let misfit = table.header.misfit.first().map(|name| Role::of(name));
    let role = misfit
        .or(roles.get(first).copied())
        .unwrap_or(Role::Unknown);
    let is_steady = |index: &usize| trend::is_steady(table.values(*index));
    let is_distance = |index: usize| {
        index < table.width() && is_steady(&index) && largest(table.values(index)) > MOST_REDSHIFT
    };
    let is_of_z = |name: &String| is_one_of(&squashed(name), "nz pz dndz") || name.contains("(z)");
    let against = match role {
        Role::Chi | Role::Radius => return Ok(first),
        // In `# redshift distribution` the word is no column's name.
        Role::Redshift if !is_small && table.header.is_comment => None,
        _ if role.is_bookkeeping() && role != Role::Count => Some(role.noun()),
        _ if is_scale_factor(table, first) => Some("a scale factor"),
        _ if is_small && table.header.names.iter().any(is_of_z) => Some(Role::Redshift.noun()),
        _ if (is_small || trend::counts_rows(values))
            && table.width() > first + 2
            && is_distance(first + 1) =>
        {
            Some("a redshift or a row's number, before the distances")
        }
        _ => None,
    };
    let named = |wanted: Role| (0..roles.len()).find(|i| roles[*i] == wanted && is_steady(i));
    let is_ruled_out = against.is_some() || !is_steady(&first);
    let by_name = named(Role::Chi).or(named(Role::Radius).filter(|_| is_ruled_out));
    match (by_name, against) {
        (None, Some(noun)) => Err(not_chi(table, first, noun)),
        _ => Ok(by_name.unwrap_or(first)),
    }
}

fn is_scale_factor(table: &Columns, index: usize) -> bool {
    let values = table.values(index);
    (table.name(index)).is_some_and(|name| is_one_of(&squashed(name), "a aexp scalefactor"))
        && trend::is_steady(values)
        && values.iter().all(|a| *a > 0.0 && *a <= 1.0)
}

/// Whether the column only says where each row lies, as `chi` does. A kernel may be called `z`,
/// `r` or `a`, so the values must bear the name out.
fn places_rows(table: &Columns, roles: &[Role], index: usize, chi: usize) -> bool {
    let values = table.values(index);
    let goes_with_chi =
        trend::is_steady(values) && trend::rises(values) == trend::rises(table.values(chi));
    match roles.get(index) {
        _ if index == 0 && table.header.has_row_names => true,
        Some(Role::Redshift | Role::Chi) => goes_with_chi,
        Some(Role::Index) => trend::is_steady(values),
        _ => is_scale_factor(table, index) && (index < chi || roles.contains(&Role::Redshift)),
    }
}

fn check_distances(table: &Columns, chi: &[f64]) -> Result<()> {
    let first_step = chi.windows(2).find(|pair| pair[0] != pair[1]);
    let Some(rises) = first_step.map(|pair| pair[0] < pair[1]) else {
        return Err(table.error_at(0, "kernels need at least 2 distances"));
    };
    for (row, &here) in chi.iter().enumerate() {
        let last = chi[row.saturating_sub(1)];
        let cause = if here < 0.0 {
            format!("chi must not be negative, but is {here}")
        } else if here != last && (here > last) != rises {
            format!("chi must rise or fall throughout, but {here} follows {last}")
        } else if row > 1 && here == chi[row - 2] {
            format!("chi = {here} stands three times; a jump takes two rows")
        } else {
            continue;
        };
        return Err(table.error_at(row, cause));
    }
    Ok(())
}
