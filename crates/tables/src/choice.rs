//! Which columns are k and P, where the user has not said.
//!
//! The default is the first two. The header's names overrule it where they decide the matter, and
//! make it an error where they contradict it without deciding.

use crate::role::Role;
use crate::{Columns, Remark, counted, trend};
use besselrot_problem::{Error, Result};

/// A bin's mean k lies within this fraction of its centre, in all but the first few bins.
const LIKE_K: f64 = 0.2;

/// The choices for one table.
pub(crate) struct Choice<'a> {
    table: &'a Columns,
    /// What the names say. Empty if they are not to be believed.
    roles: Vec<Role>,
    pub(crate) remarks: Vec<Remark>,
}

impl<'a> Choice<'a> {
    /// For a table that holds k. Names that do not include k are believed only where a title
    /// could hardly be mistaken for them.
    pub(crate) fn with_k(table: &'a Columns) -> Self {
        let mut choice = Self::without_k(table);
        let has = |test: fn(Role) -> bool| choice.roles.iter().copied().any(test);
        let has_values = has(Role::is_spectrum) || has(|role| role == Role::Logarithm);
        let is_believed = has(|role| matches!(role, Role::K | Role::LikeK))
            || (has(Role::is_k) && (has_values || !table.header.is_comment))
            || (has_values && (choice.role(0).is_bookkeeping() || has(|r| r == Role::Count)));
        if !is_believed {
            choice.roles.clear();
        }
        choice
    }

    /// For a table that holds only spectra.
    pub(crate) fn without_k(table: &'a Columns) -> Self {
        let (roles, remarks) = (table.roles(), Vec::new());
        Self {
            table,
            roles,
            remarks,
        }
    }

    fn role(&self, index: usize) -> Role {
        self.roles.get(index).copied().unwrap_or(Role::Unknown)
    }

    fn all(&self, test: impl Fn(Role) -> bool) -> Vec<usize> {
        (0..self.roles.len())
            .filter(|index| test(self.role(*index)))
            .collect()
    }

    fn warn(&mut self, doubt: String) {
        let origin = &self.table.origin;
        self.remarks
            .push(Remark::Warning(format!("{origin}: {doubt}")));
    }

    /// `column 2 ("Nmodes") looks like a count of modes, not like P`.
    fn unlike(&self, index: usize, wanted: &str) -> String {
        let (column, noun) = (self.table.describe(index), self.role(index).noun());
        format!("{column} looks like {noun}, not like {wanted}")
    }

    fn undecided(&self, cause: String, wanted: &str) -> Error {
        (self.table).error(format!(
            "{cause}; choose the column of {wanted} ({})",
            self.table.choices()
        ))
    }

    /// The column of k. `second_is_p` if the user has said so.
    pub(crate) fn k(&mut self, second_is_p: bool) -> Result<usize> {
        let named = [Role::K, Role::LikeK]
            .map(|wanted| self.all(|role| role == wanted))
            .concat();
        match (named.first(), &self.all(|role| role == Role::KEdge)[..]) {
            (Some(&k), _) => self.k_by_name(k),
            (None, []) => self.k_by_place(second_is_p),
            (None, &[edge]) => {
                let column = self.table.describe(edge);
                self.warn(format!(
                    "took k from {column}, which looks like the edge of a bin"
                ));
                Ok(edge)
            }
            (None, &[edge, ..]) => Err(self.undecided(self.unlike(edge, "its centre"), "k")),
        }
    }

    /// `k`, unless its name is a word of a title and k is in the first column after all.
    fn k_by_name(&mut self, k: usize) -> Result<usize> {
        let (table, first) = (self.table, self.table.name(0).unwrap_or(""));
        let (default, named) = (table.values(0), table.values(k));
        if k == 0 || first.is_empty() || !trend::is_steady(default) {
            return Ok(k);
        }
        let is_sole_name = self.role(0) == Role::Unknown && self.all(Role::is_spectrum).is_empty();
        let is_phrase = crate::names::without_unit(first).contains(' ')
            || table.name(k).is_some_and(|name| name.contains(" in "));
        let is_title = match self.role(0) {
            Role::Unknown if first.starts_with(['k', 'K']) && !trend::is_whole(default) => {
                return Ok(0);
            }
            role if role.is_spectrum() && is_phrase => !trend::rises(named),
            role => (role.is_spectrum() || is_sole_name) && !trend::is_steady(named),
        };
        let column = table.describe(k);
        if is_title && table.header.is_comment {
            self.warn(format!(
                "took k from column 1, since {column} does not rise"
            ));
            self.roles.clear();
            Ok(0)
        } else if is_sole_name && table.header.is_comment && !trend::is_whole(default) {
            Err(self.undecided(format!("k could be column 1 or {column}"), "k"))
        } else {
            Ok(k)
        }
    }

    /// The first column that does not label the rows, unless something speaks against it.
    fn k_by_place(&mut self, second_is_p: bool) -> Result<usize> {
        let table = self.table;
        let k = table.first_of_data();
        if self.role(k).is_bookkeeping() || self.role(k).is_spectrum() {
            return Err(self.undecided(self.unlike(k, "k"), "k"));
        }
        self.check_misfit(0, "k", |role| role.is_bookkeeping() || role == Role::KEdge)?;
        let next = table.values(k + 1);
        if table.width() > k + 2
            && !second_is_p
            && trend::is_whole(table.values(k))
            && trend::is_steady(table.values(k))
            && trend::rises(next)
            && !trend::is_whole(next)
        {
            let cause = format!(
                "{} holds whole numbers, as a count would, and the next rises as k would",
                table.describe(k)
            );
            return Err(self.undecided(cause, "k"));
        }
        if table.roles().get(k) == Some(&Role::P) && trend::rises(next) {
            let column = table.describe(k);
            self.warn(format!(
                "took k from {column}, which is named like P; choose the columns"
            ));
        }
        Ok(k)
    }

    /// An error if a line names more or fewer columns than there are, and its name at `index`
    /// contradicts the default.
    fn check_misfit(
        &self,
        index: usize,
        wanted: &str,
        contradicts: fn(Role) -> bool,
    ) -> Result<()> {
        match &self.table.header.misfit {
            Some((line, names))
                if self.table.width() > 2
                    && names.iter().any(|name| Role::of(name).is_k())
                    && contradicts(Role::of(&names[index])) =>
            {
                Err(Error::Invalid(format!(
                    "{}, line {line}: the header has {} for {}, and does not put {wanted} in \
                     column {}; choose the column of {wanted} by its number",
                    self.table.origin,
                    counted(names.len(), "name"),
                    counted(self.table.width(), "column"),
                    index + 1
                )))
            }
            _ => Ok(()),
        }
    }

    /// The column of P, which by default is the one after `k`.
    pub(crate) fn p(&mut self, k: usize) -> Result<usize> {
        if k == 0 {
            self.check_misfit(1, "P", |role| is_never_p(role) || role == Role::Companion)?;
        }
        let p = match (k + 1 < self.table.width(), self.table.width()) {
            (true, _) => self.p_or(k + 1, Some(k))?,
            (false, 2) => self.p_or(0, Some(k))?,
            (false, _) => match self.sole_spectrum(Some(k)) {
                Some(p) => p,
                None if self.roles.is_empty() => k - 1,
                None => return Err(self.undecided("no column follows k".into(), "P")),
            },
        };
        if self.table.width() > 2 && self.role(p) == Role::Unknown {
            self.check_values(k, p);
        }
        Ok(p)
    }

    /// Every column that can be a spectrum.
    pub(crate) fn all_spectra(&self, k: Option<usize>) -> Result<Vec<usize>> {
        let is_label = |index| index == 0 && self.table.header.has_row_names;
        let is_other = |index| {
            // One spectrum for each distance may well be named for its redshift.
            is_never_p(self.role(index)) && self.role(index) != Role::Redshift
        };
        let is_spectrum = |i: &usize| Some(*i) != k && !is_label(*i) && !is_other(*i);
        let all: Vec<usize> = (0..self.table.width()).filter(is_spectrum).collect();
        match all.is_empty() {
            true => Err(self.table.error("no column is named like a spectrum")),
            false => Ok(all),
        }
    }

    /// The only column named P, or failing any the only one named like a spectrum.
    fn sole_spectrum(&self, k: Option<usize>) -> Option<usize> {
        let mut all = self.all(|role| role == Role::P);
        if all.is_empty() {
            all = self.all(Role::is_spectrum);
        }
        all.retain(|index| Some(*index) != k);
        (all.len() == 1).then(|| all[0])
    }

    /// `default`, or the column that the names put in its place.
    pub(crate) fn p_or(&mut self, default: usize, k: Option<usize>) -> Result<usize> {
        let (role, sole) = (self.role(default), self.sole_spectrum(k));
        let plain = sole.filter(|p| self.role(*p) == Role::P);
        let is_named = |role| matches!(role, Role::P | Role::Multipole | Role::KindOfP);
        match (role, plain) {
            (Role::Multipole, Some(plain)) if k.is_some_and(|k| k > 0) => Ok(plain),
            (Role::Multipole | Role::LikeP, Some(plain)) => {
                let [taken, other] = [default, plain].map(|index| self.table.describe(index));
                self.warn(format!(
                    "took P from {taken}, not from {other}; choose the column"
                ));
                Ok(default)
            }
            _ if role.is_spectrum() => Ok(default),
            (_, Some(plain)) => Ok(plain),
            _ if is_never_p(role) => {
                sole.ok_or_else(|| self.undecided(self.unlike(default, "P"), "P"))
            }
            _ if !self.all(is_named).is_empty() => {
                let cause = format!(
                    "{} is not named like P, but others are",
                    self.table.describe(default)
                );
                Err(self.undecided(cause, "P"))
            }
            (Role::Companion | Role::LikeK, _)
                if !self
                    .all(|role| role == Role::Unknown || role == Role::LikeP)
                    .is_empty() =>
            {
                Err(self.undecided(self.unlike(default, "P"), "P"))
            }
            (Role::Companion | Role::LikeK | Role::ScaledP, _) => {
                self.warn(format!("{}, but was taken as P", self.unlike(default, "P")));
                Ok(default)
            }
            _ => Ok(default),
        }
    }

    /// Estimators write a bin's mean k, or its count of modes, beside its centre.
    fn check_values(&mut self, k: usize, p: usize) {
        let (table, values) = (self.table, self.table.values(p));
        let pairs = table.values(k).iter().zip(values);
        let close = pairs.filter(|(k, other)| (*other / *k - 1.0).abs() < LIKE_K);
        // Counts grow with k on the whole, though not from each bin to the next.
        let (low, high) = values.split_at(values.len() / 2);
        let sum = |values: &[f64]| values.iter().filter(|v| v.is_finite()).sum::<f64>();
        let grows = (sum(high) > 2.0 * sum(low)) == trend::rises(table.values(k));
        let role = if 2 * close.count() > table.height() {
            Role::K
        } else if trend::is_whole(values) && grows && !trend::is_whole(table.values(k)) {
            Role::Count
        } else {
            return;
        };
        let (column, noun) = (table.describe(p), role.noun());
        self.warn(format!(
            "{column} looks like {noun}, not like P; choose the column"
        ));
    }

    /// Warns if the user's own choice of k goes against its name.
    pub(crate) fn check_k(&mut self, k: usize) {
        if self.role(k).is_bookkeeping() {
            self.warn(format!("{}; columns count from 1", self.unlike(k, "k")));
        }
    }

    /// Warns if the user's own choice of P goes against its name.
    pub(crate) fn check_p(&mut self, p: usize) {
        if is_never_p(self.role(p)) {
            self.warn(format!("{}; columns count from 1", self.unlike(p, "P")));
        }
    }

    /// Warns if the table looks like the transfer functions that CAMB and CLASS write beside P.
    pub(crate) fn check_transfer(&mut self, p: usize) {
        let (table, roles) = (self.table, self.table.roles());
        let role = roles.get(p).copied().unwrap_or(Role::Unknown);
        if role.is_spectrum() && role != Role::LikeP {
            return;
        }
        let file = table
            .origin
            .rsplit(std::path::is_separator)
            .next()
            .unwrap_or("");
        let species = roles
            .iter()
            .filter(|r| matches!(r, Role::Species | Role::Transfer));
        // CAMB's 7 or 13 columns: far outside the horizon, photons have 4/3 of the matter's value.
        let is_adiabatic = matches!(table.width(), 7 | 13) && {
            let [cdm, baryons, photons] = [1, 2, 3].map(|index| table.values(index)[0]);
            (baryons / cdm - 1.0).abs() < 0.01 && (0.75 * photons / cdm - 1.0).abs() < 0.01
        };
        if role == Role::Transfer
            || species.count() > 1
            || is_adiabatic
            || table.header.speaks_of_transfer
            || file.to_lowercase().contains("transfer")
        {
            self.warn(format!(
                "this looks like a table of transfer functions, but {} was taken as P(k); give \
                 the power spectrum",
                table.describe(p)
            ));
        }
    }
}

/// Whether nobody would integrate such a column.
fn is_never_p(role: Role) -> bool {
    role.is_bookkeeping() || matches!(role, Role::K | Role::KEdge | Role::Angle)
}
