//! Which columns are k and P.
//!
//! The user's choice is obeyed. Without one, a header that plainly names k and P decides. Otherwise
//! they are the first two columns, and the table is refused if it says that those are something
//! else.

use crate::columns::Columns;
use crate::message::{Remark, counted};
use crate::role::Role;
use crate::trend;
use besselrot_problem::Result;

/// A bin's mean k lies within this fraction of its centre, in all but the first few bins.
const LIKE_K: f64 = 0.2;
/// Far outside the horizon, CAMB's transfer functions keep their adiabatic ratios to this.
const ADIABATIC: f64 = 0.01;

/// The choices for one table.
pub(crate) struct Choice<'a> {
    table: &'a Columns,
    /// What the names say. Empty if they are a title.
    roles: Vec<Role>,
    /// The column of k, if the user has chosen it.
    chosen_k: Option<usize>,
    pub(crate) remarks: Vec<Remark>,
}

impl<'a> Choice<'a> {
    pub(crate) fn new(table: &'a Columns, chosen_k: Option<usize>) -> Self {
        let (roles, remarks) = (table.roles(), Vec::new());
        Self {
            table,
            roles,
            chosen_k,
            remarks,
        }
    }

    fn role(&self, index: usize) -> Role {
        self.roles.get(index).copied().unwrap_or(Role::Unknown)
    }

    fn all(&self, test: impl Fn(Role) -> bool) -> Vec<usize> {
        Vec::from_iter((0..self.roles.len()).filter(|index| test(self.role(*index))))
    }

    /// Whether the names are a title that starts with the spectrum, as `Power spectrum` and
    /// `Linear P(k), k in h/Mpc` do, above a first column that is in order as k is.
    fn is_title(&self) -> bool {
        let (table, first) = (self.table, self.role(0));
        let is_phrase = table
            .name(0)
            .is_some_and(|name| crate::names::without_unit(name).contains(' '));
        (first.is_spectrum() || matches!(first, Role::Label | Role::Other(_)))
            && trend::is_steady(table.values(0))
            && match self
                .all(|role| role == Role::K)
                .first()
                .map(|k| table.values(*k))
            {
                None => trend::rises(table.values(0)) || !trend::rises(table.values(1)),
                Some(k) => {
                    first.is_spectrum() && (!trend::is_steady(k) || (is_phrase && !trend::rises(k)))
                }
            }
    }

    /// An error if a column of redshifts steps through several values, each on many rows.
    pub(crate) fn refuse_long_form(&self) -> Result<()> {
        let table = self.table;
        let has_k = self.chosen_k.is_some() || self.roles.contains(&Role::K);
        for index in self.all(|role| role == Role::Redshift && has_k) {
            let mut z = Vec::from_iter(table.values(index).iter().filter(|z| z.is_finite()));
            z.sort_by(|a, b| a.total_cmp(b));
            z.dedup();
            if z.len() > 1 && 2 * z.len() <= table.height() {
                return Err(table.error(format!(
                    "the table is in long form, with {} redshifts in {}; keep the rows of one \
                     redshift, or give each a column of its own",
                    z.len(),
                    table.describe(index)
                )));
            }
        }
        Ok(())
    }

    /// The column of k, where the user has chosen the columns `p`, or all of them.
    pub(crate) fn k(&mut self, p: &[usize], takes_all: bool) -> Result<usize> {
        if self.is_title() {
            self.roles.clear();
        }
        let (table, first) = (self.table, self.table.first_of_data());
        if let Some(k) = self.chosen_k {
            self.doubt(k, "k", Role::is_bookkeeping);
            return Ok(k);
        }
        let knows_p = takes_all || !p.is_empty() || !self.all(Role::is_spectrum).is_empty();
        match self.all(|role| role == Role::K).first() {
            Some(&k) if k == first || knows_p => return Ok(k),
            _ => {}
        }
        let denies_k = |role: Role| role.is_bookkeeping() || role == Role::Edge;
        let role = self.role(first);
        if denies_k(role) || role.is_spectrum() || matches!(role, Role::Other(_)) {
            return Err(table.unlike(first, role.noun(), "k"));
        }
        // A line of more or fewer names than columns cannot decide, but it can contradict.
        let misfit = Vec::from_iter(table.header.misfit.iter().map(|name| Role::of(name)));
        let denies_p = |role: Role| p.is_empty() && !takes_all && role.denies_p();
        if let [one, two, ..] = misfit[..]
            && ((one == Role::K && denies_p(two)) || (denies_k(one) && misfit.contains(&Role::K)))
        {
            return Err(table.error(format!(
                "the header has {} for {}, and does not start with k and P; choose the columns by \
                 their numbers",
                counted(misfit.len(), "name"),
                counted(table.width(), "column"),
            )));
        }
        let [values, next] = [first, first + 1].map(|index| table.values(index));
        let counts = trend::is_whole(values) && trend::is_steady(values) && role != Role::Angle;
        let precedes_k = table.width() > first + 2 && trend::rises(next) && !trend::is_whole(next);
        if counts && precedes_k && !takes_all && !p.contains(&(first + 1)) {
            return Err(table.unlike(first, "a count, with whole numbers before k", "k"));
        }
        Ok(first)
    }

    /// The column of P, beside `k` or in a table of spectra alone.
    pub(crate) fn p(&mut self, k: Option<usize>) -> Result<usize> {
        let table = self.table;
        let next = k.map_or(usize::from(table.header.has_row_names), |k| k + 1);
        let next = if next == 2 && table.width() == 2 {
            0
        } else {
            next
        };
        let role = self.role(next);
        let is_k_known = k.is_none_or(|k| self.chosen_k.is_some() || self.role(k) == Role::K);
        let mut spectra = self.all(|role| role.is_spectrum() && is_k_known);
        spectra.retain(|index| Some(*index) != k);
        let sole = |wanted: Role| {
            let mut all = spectra.iter().filter(|index| self.role(**index) == wanted);
            all.next().copied().filter(|_| all.next().is_none())
        };
        let is_whole_spectrum = matches!(role, Role::P | Role::Spectrum | Role::Label);
        let monopole = sole(Role::Multipole(0)).filter(|_| !is_whole_spectrum);
        let is_ruled_out = role.denies_p() || next == table.width();
        match (sole(Role::P).or(monopole), &spectra[..]) {
            (Some(p), _) => return Ok(p),
            _ if role.is_spectrum() => return Ok(next),
            (_, &[p]) if is_ruled_out => return Ok(p),
            _ if next == table.width() && self.roles.is_empty() => return Ok(next - 2),
            _ if next == table.width() => return Err(table.unlike(next - 1, "k", "P")),
            _ if is_ruled_out || (role != Role::Label && !spectra.is_empty()) => {
                return Err(table.unlike(next, role.noun(), "P"));
            }
            _ => {}
        }
        if let Some(noun) = self.other_contents() {
            return Err(table.unlike(next, noun, "P"));
        }
        if let Some(k) = k.filter(|_| role == Role::Unknown && table.width() > 2) {
            self.doubt_values(k, next);
        }
        Ok(next)
    }

    /// What a table with no name for P holds instead, if its title or CAMB's layout says so.
    fn other_contents(&self) -> Option<&'static str> {
        let (table, text) = (self.table, &self.table.header.text);
        let is_adiabatic = matches!(table.width(), 7 | 13) && {
            let [cdm, baryons, photons] = [1, 2, 3].map(|index| table.values(index)[0]);
            [baryons, 0.75 * photons]
                .iter()
                .all(|other| (other / cdm - 1.0).abs() < ADIABATIC)
        };
        let has_spectrum = ["power", "spectr", "p(k"].iter().any(|w| text.contains(w));
        let name = match text {
            _ if is_adiabatic || (text.contains("transfer") && !has_spectrum) => "transfer",
            _ if text.contains("dimensionless power") => "dimensionless",
            _ => return None,
        };
        Some(Role::of(name).noun())
    }

    /// Every column that can be a spectrum.
    pub(crate) fn all_spectra(&self, k: Option<usize>) -> Result<Vec<usize>> {
        let is_label = |index| index == 0 && self.table.header.has_row_names;
        // One spectrum for each distance may well be named for its redshift or its distance.
        let is_other = |role: Role| role.denies_p() && !matches!(role, Role::Redshift | Role::Chi);
        let is_spectrum = |i: &usize| Some(*i) != k && !is_label(*i) && !is_other(self.role(*i));
        let all: Vec<usize> = (0..self.table.width()).filter(is_spectrum).collect();
        match all.is_empty() {
            true => Err(self.table.error("no column is named like a spectrum")),
            false => Ok(all),
        }
    }

    /// Warns of a column with no name that holds what estimators write beside a bin's centre: its
    /// mean k, or its count of modes.
    fn doubt_values(&mut self, k: usize, p: usize) {
        let [k, values] = [k, p].map(|index| self.table.values(index));
        let is_close = |(k, other): &(&f64, &f64)| (*other / *k - 1.0).abs() < LIKE_K;
        let grows = (values[0] < values[values.len() - 1]) == trend::rises(k);
        if 2 * k.iter().zip(values).filter(is_close).count() > k.len() {
            self.warn(p, Role::K, "P; choose the column");
        } else if grows && trend::is_whole(values) && !trend::is_whole(k) {
            self.warn(p, Role::Count, "P; choose the column");
        }
    }

    /// Warns if the user's own choice of P goes against its name.
    pub(crate) fn doubt_p(&mut self, p: usize) {
        self.doubt(p, "P", Role::denies_p);
    }

    fn doubt(&mut self, index: usize, wanted: &str, denies: fn(Role) -> bool) {
        if denies(self.role(index)) {
            self.warn(
                index,
                self.role(index),
                &format!("{wanted}; columns count from 1"),
            );
        }
    }

    fn warn(&mut self, index: usize, role: Role, rest: &str) {
        let (origin, column, noun) = (&self.table.origin, self.table.describe(index), role.noun());
        let doubt = format!("{origin}: {column} looks like {noun}, not like {rest}");
        self.remarks.push(Remark::Warning(doubt));
    }
}
