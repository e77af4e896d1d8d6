//! The unit of length that a header states. None is converted, so all must be the same.

use crate::role::Role;
use crate::words::{is_length, split_at_brackets, words};
use besselrot_problem::{Error, Result};

/// A unit of length, such as Mpc/h, and the column that is said to be in it or in a power of it.
#[derive(Clone, Debug)]
pub struct Unit {
    length: String,
    /// The file and the column.
    place: String,
}

impl Unit {
    /// The unit that the name of a column states. `place` says which column that is.
    pub(crate) fn of(name: &str, place: String) -> Option<Self> {
        let (inside, is_k) = (split_at_brackets(name).1, Role::of(name) == Role::K);
        // In `P_h [Mpc^3]` the h is for haloes, but `k/h` is CAMB's name for k in h/Mpc.
        let in_brackets = words(&inside).iter().any(|word| is_length(word));
        let words = words(if in_brackets && !is_k { &inside } else { name });
        let has_h = |w: &String| w == "h" || w == "kh" || (is_length(w) && w.contains('h'));
        let has_h = words.iter().any(has_h);
        // `P_8Mpc` is named after a length.
        let is_label = (name.split_once("Mpc")).is_some_and(|(a, _)| a.ends_with(char::is_numeric));
        let prefix = match words.iter().find(|word| is_length(word)) {
            Some(_) if is_label && !has_h => return None,
            Some(word) if word.contains("kpc") => 'k',
            Some(word) if word.contains("gpc") => 'G',
            Some(_) => 'M',
            None if is_k && has_h => 'M',
            None => return None,
        };
        let length = format!("{prefix}pc{}", if has_h { "/h" } else { "" });
        Some(Self { length, place })
    }

    /// An error unless the two are the same.
    pub fn check(&self, other: &Self) -> Result<()> {
        match self.length == other.length {
            true => Ok(()),
            false => Err(Error::Invalid(format!(
                "the units differ: {} counts lengths in {}, but {} in {}; no unit is converted, so \
                 convert one of them or mend its header",
                self.place, self.length, other.place, other.length
            ))),
        }
    }

    /// The first of them, or an error if another differs.
    pub(crate) fn shared(units: impl IntoIterator<Item = Self>) -> Result<Option<Self>> {
        let mut units = units.into_iter();
        let first = units.next();
        if let Some(first) = &first {
            units.try_for_each(|other| first.check(&other))?;
        }
        Ok(first)
    }

    /// Whether distances of a few units would lie inside a cluster of galaxies.
    pub fn is_mpc_or_less(&self) -> bool {
        !self.length.starts_with('G')
    }
}
