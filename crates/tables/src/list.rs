//! A list of numbers: the radii of a grid, or k in a file of its own.

use crate::columns::Columns;
use crate::message::Remark;
use crate::role::Role;
use crate::trend;
use crate::unit::Unit;
use besselrot_problem::Result;

/// The radii of a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Radii {
    /// Finite, and in the file's order.
    pub values: Vec<f64>,
    /// The unit of length, if the header states one.
    pub unit: Option<Unit>,
    /// What the user should be told.
    pub remarks: Vec<Remark>,
}

impl Columns {
    /// The numbers of a table that is one column or one row. A column that numbers the rows, as R
    /// and pandas write one, is left out.
    pub fn list(&self) -> Result<Vec<f64>> {
        let columns: Result<Vec<_>> = self.listed()?.map(|index| self.column(index)).collect();
        Ok(columns?.concat())
    }

    /// The radii in a [list](Self::list), or in the one column that the header calls a radius.
    pub fn radii(&self) -> Result<Radii> {
        let (roles, mut remarks) = (self.roles(), self.remarks.clone());
        let is_radius = |index: &usize| matches!(roles[*index], Role::Radius | Role::Chi);
        let columns = match (0..roles.len()).filter(is_radius).collect::<Vec<_>>()[..] {
            // Above one row, a comment such as `# inner radii` is a title.
            [index] if self.height() > 1 || !self.header.is_comment => index..index + 1,
            _ => self.listed()?,
        };
        let (origin, column) = (&self.origin, self.describe(columns.start));
        match roles.get(columns.start) {
            _ if columns.len() > 1 => {}
            Some(role) if role.is_bookkeeping() || *role == Role::K => {
                let noun = role.noun().trim_start_matches("another ");
                return Err(self.error(format!("{column} looks like {noun}, not like distances")));
            }
            _ if self.width() > 1 => {
                remarks.push(Remark::Note(format!(
                    "{origin}: took the radii from {column}"
                )));
            }
            _ => {}
        }
        let unit = self.unit(&Vec::from_iter(columns.clone()))?;
        let columns: Result<Vec<_>> = columns.map(|index| self.finite(index)).collect();
        let radii = columns?.concat();
        let is_count = radii[0] == (radii.len() - 1) as f64 && trend::rises(&radii[1..]);
        if is_count && !trend::rises(&radii) {
            remarks.push(Remark::Warning(format!(
                "{origin}, {}: {} was taken as a radius; if it is the count of the others, remove it",
                self.place(0),
                radii[0]
            )));
        }
        Ok(Radii {
            values: radii,
            unit,
            remarks,
        })
    }

    pub(crate) fn listed(&self) -> Result<std::ops::Range<usize>> {
        let is_index = self.roles().first() == Some(&Role::Index) && !self.header.is_comment;
        let is_labelled =
            self.header.has_row_names || (is_index && trend::is_whole(self.values(0)));
        match (self.height(), self.width()) {
            (_, 2) if is_labelled => Ok(1..2),
            (1, width) | (_, width @ 1) => Ok(0..width),
            (height, width) => Err(self.error(format!(
                "expected one column or one row of numbers, but found {height} rows of {width} \
                 columns{}",
                if width == 2 {
                    "; if commas are decimal marks, write points"
                } else {
                    ""
                }
            ))),
        }
    }
}
