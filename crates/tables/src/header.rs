//! The names of the columns, from the lines above the data.

use crate::columns::{Columns, Header};
use crate::fields::{self, Separator};
use crate::names::{self, is_prose};
use crate::number::is_number;
use crate::role::Role;
use crate::trend;

/// Names that say nothing known can stand above a row of units and a rule, but no higher.
const NEAR_LINES: usize = 3;
/// Estimators write their settings, a line for each, between the names and the data.
const FAR_LINES: usize = 200;
/// Longer lines hold no names that are worth the time: this is 30 bytes for 10,000 columns.
const LONGEST_LINE: usize = 300_000;

/// One way to read one line.
struct Reading {
    /// The lines between it and the data that are not blank.
    height: usize,
    is_comment: bool,
    names: Vec<String>,
}

impl Reading {
    /// 2 if it names an axis and something else that is known, 1 for an axis alone, otherwise 0.
    /// None if it holds no names: `# z 0.5` and `# kmin kmax` are settings.
    fn clarity(&self) -> Option<usize> {
        let names = self.names.iter().filter(|name| !is_number(name));
        let roles: Vec<Role> = names.map(|name| Role::of(name)).collect();
        let known = roles.iter().filter(|role| **role != Role::Unknown).count();
        let is_setting = roles
            .iter()
            .all(|r| matches!(r, Role::Redshift | Role::Edge));
        let has_letters = self.names.iter().any(|n| n.contains(char::is_alphabetic));
        let has_axis = roles.iter().any(|role| role.is_axis()) && !is_prose(&self.names);
        // Far above the data, a line with only a redshift in it is most often a setting too.
        let clarity = if has_axis { known.min(2) } else { 0 };
        let is_in_reach = self.is_near() || clarity > usize::from(roles.contains(&Role::Redshift));
        (has_letters && is_in_reach && !(is_setting && self.names.len() > 1)).then_some(clarity)
    }

    fn is_near(&self) -> bool {
        self.height < NEAR_LINES
    }
}

/// The header of `table`, whose first row is `first` and comes after the lines `above`. That row
/// has `cells` fields, if those of empty columns at its end are counted.
pub(crate) fn find(
    above: &[&str],
    first: &str,
    separator: Separator,
    cells: usize,
    table: &Columns,
) -> Header {
    let (mut readings, width) = (readings(above, separator), table.width());
    let quoted = (first.trim_start().strip_prefix('"')).and_then(|rest| rest.split_once('"'));
    let is_whole = trend::is_whole(table.values(0));
    let is_quoted = is_whole && quoted.is_some_and(|(_, rest)| !rest.contains('"'));
    let is_labelled = is_quoted || table.values(0).iter().all(|value| value.is_nan());
    for Reading { names, .. } in readings.iter_mut().filter(|r| r.names.len() <= cells) {
        names.truncate(width);
        // R and pandas give the column of row names no name. Between commas a whole number may be
        // the start of one with a decimal comma.
        let axis = names.iter().position(|name| Role::of(name).is_axis());
        let is_plain = is_whole && separator != Separator::Char(',');
        let rises = |axis: usize| trend::rises(table.values(axis + 1));
        if names.len() + 1 == width && (is_labelled || (is_plain && axis.is_some_and(rises))) {
            names.insert(0, String::new());
        }
    }
    let rated = readings.iter().filter_map(|r| Some((r.clarity()?, r)));
    let (mut fitting, misfits): (Vec<_>, Vec<_>) = rated.partition(|r| r.1.names.len() == width);
    fitting.sort_by_key(|(clarity, reading)| (*clarity == 0, !reading.is_near(), 2 - clarity));
    let mut lines = fitting.iter().map(|(_, reading)| reading.names.clone());
    let names = lines.next().unwrap_or_default();
    let is_unnamed = names.first().is_some_and(String::is_empty)
        || (above.last()).is_some_and(|line| line.starts_with([',', ';', '\t']));
    let is_numbered = is_labelled || trend::counts_rows(table.values(0));
    let is_unclear = fitting.first().is_none_or(|(clarity, _)| *clarity == 0);
    let misfit = (misfits.iter()).find(|(clarity, r)| is_unclear && r.is_near() && *clarity == 2);
    Header {
        has_row_names: width > 1 && (is_quoted || (is_unnamed && is_numbered)),
        names,
        others: lines.collect(),
        is_comment: fitting
            .first()
            .is_some_and(|(_, reading)| reading.is_comment),
        misfit: misfit.map_or(Vec::new(), |(_, reading)| reading.names.clone()),
        text: above.join(" ").to_lowercase(),
    }
}

/// Whether the line is a comment that names the one column of a list.
pub(crate) fn names_a_list(line: &str) -> bool {
    let readings = fields::comment(line).map(|text| names::readings(text, Separator::Space));
    let is_axis = |names: &Vec<String>| matches!(&names[..], [name] if Role::of(name).is_axis());
    readings.is_some_and(|readings| readings.iter().any(is_axis))
}

/// Every reading of every line, the nearest line first.
fn readings(above: &[&str], separator: Separator) -> Vec<Reading> {
    let lines =
        (above.iter().rev()).filter(|line| !line.trim().is_empty() && line.len() <= LONGEST_LINE);
    let mut all = Vec::new();
    // A legend gives each column a numbered line of its own.
    let mut legend: Vec<&str> = Vec::new();
    for (height, line) in lines.take(FAR_LINES).enumerate() {
        let comment = fields::comment(line);
        let text = comment.unwrap_or(fields::unpadded(line));
        let reading = |height, names| Reading {
            height,
            is_comment: comment.is_some(),
            names,
        };
        let readings = names::readings(text, separator).into_iter();
        all.extend(readings.map(|names| reading(height, names)));
        legend.insert(0, text);
        if names::numbered(text).len() == 1 {
            // The last name ends with its line, whatever follows it.
            let names = |end: usize| names::numbered(&legend[..end].join(" "));
            let count = names(legend.len()).len();
            let end = (1..=legend.len())
                .find(|end| names(*end).len() == count)
                .unwrap_or(1);
            all.push(reading(height + 1 - end, names(end)));
        }
    }
    all.retain(|reading| !reading.names.is_empty());
    all
}
