//! The names of the columns, from the lines above the data.

use crate::fields::{self, Separator};
use crate::names::{self, is_prose};
use crate::number::is_number;
use crate::role::Role;
use crate::{Columns, trend};

/// Names that say nothing known can stand above a row of units and a rule, but no higher.
const NEAR_LINES: usize = 3;
/// Estimators write their settings, a line for each, between the names and the data.
const FAR_LINES: usize = 200;
/// Longer lines hold no names that are worth the time: this is 30 bytes for 10,000 columns.
const LONGEST_LINE: usize = 300_000;

/// What stands above the data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    /// One for each column, or none.
    pub(crate) names: Vec<String>,
    /// Other names by which a user may ask for the columns, from a nearer line.
    pub(crate) aliases: Vec<String>,
    /// Whether the names come from a comment, which may be mere prose.
    pub(crate) is_comment: bool,
    /// Whether the first column labels the rows, as R and pandas write it.
    pub(crate) has_row_names: bool,
    /// A line, and the names in it, that heads a table but not one of this width.
    pub(crate) misfit: Option<(usize, Vec<String>)>,
    /// Whether the text speaks of transfer functions, and not of spectra.
    pub(crate) speaks_of_transfer: bool,
}

/// One way to read one line.
struct Reading {
    line: usize,
    /// The lines between it and the data that are not blank.
    height: usize,
    is_comment: bool,
    names: Vec<String>,
}

impl Reading {
    /// 2 if it names an axis and something else that is known, 1 for an axis alone, otherwise 0.
    fn clarity(&self) -> usize {
        let roles: Vec<Role> = self.names.iter().map(|name| Role::of(name)).collect();
        let known = roles.iter().filter(|role| **role != Role::Unknown).count();
        // `# z 0.5` and `# kmin kmax` are settings.
        let may_be_setting = |role: &Role| matches!(role, Role::Redshift | Role::KEdge);
        let has_values =
            (roles.iter().zip(&self.names)).any(|(r, name)| !may_be_setting(r) && !is_number(name));
        let is_setting = |role: &Role| may_be_setting(role) && !has_values && roles.len() > 1;
        let has_axis = roles.iter().any(|role| role.is_axis() && !is_setting(role));
        match has_axis && !is_prose(&self.names) {
            true => known.min(2),
            false => 0,
        }
    }
}

impl Header {
    /// The header of `table`, whose first row is `first` and comes after the lines `above`. That
    /// row has `cells` fields, if those of empty columns at its end are counted.
    pub(crate) fn find(
        above: &[&str],
        first: &str,
        separator: Separator,
        cells: usize,
        table: &Columns,
    ) -> Self {
        let (mut readings, width) = (readings(above, separator), table.width());
        for reading in readings
            .iter_mut()
            .filter(|reading| reading.names.len() <= cells)
        {
            reading.names.truncate(width);
        }
        let fields = first
            .trim_start()
            .strip_prefix('"')
            .and_then(|rest| rest.split_once('"'));
        let is_quoted = fields.is_some_and(|(_, rest)| width > 1 && !rest.contains('"'));
        let is_whole = trend::is_whole(table.values(0));
        let is_labelled = (is_quoted && is_whole) || table.values(0).iter().all(|v| v.is_nan());
        // R and pandas give the column of row names no name. Between commas a whole number may
        // be the start of one with a decimal comma.
        let skips_first = |reading: &Reading| {
            let axis = reading
                .names
                .iter()
                .position(|name| Role::of(name).is_axis());
            let axis_rises = axis.is_some_and(|axis| trend::rises(table.values(axis + 1)));
            let is_plain = is_whole && axis_rises && separator != Separator::Char(',');
            is_labelled || is_plain
        };
        let fitting = readings.iter().filter(|reading| match reading.names.len() {
            count if count + 1 == width => skips_first(reading),
            count => count == width,
        });
        let is_name = |name: &String| name.contains(char::is_alphabetic) && !is_number(name);
        let is_near = |reading: &&Reading| reading.height < NEAR_LINES;
        let nearest = (fitting.clone().filter(is_near)).find(|r| r.names.iter().any(is_name));
        // Far above the data, a line with a redshift in it is most often a setting.
        let is_redshift_far = |reading: &Reading| {
            !is_near(&reading)
                && (reading.names.iter()).any(|name| Role::of(name) == Role::Redshift)
        };
        let clearest = (fitting.map(|reading| (reading.clarity(), reading)))
            .filter(|(clarity, reading)| *clarity > usize::from(is_redshift_far(reading)))
            .min_by_key(|(clarity, reading)| (reading.height >= NEAR_LINES, 2 - clarity))
            .map(|(_, reading)| reading);
        let padded = |reading: Option<&Reading>| match reading {
            Some(Reading { names, .. }) => {
                [&vec![String::new(); width - names.len()][..], names].concat()
            }
            None => Vec::new(),
        };
        let chosen = clearest.or(nearest);
        let names = padded(chosen);
        let is_unnamed = names.first().is_some_and(String::is_empty)
            || (above.last()).is_some_and(|line| line.starts_with([',', ';', '\t']));
        let is_numbered = is_labelled || trend::counts_rows(table.values(0));
        let misfit = (readings.iter().filter(|_| clearest.is_none()))
            .find(|reading| reading.height < NEAR_LINES && reading.clarity() == 2);
        let text = above.join(" ").to_lowercase();
        Self {
            has_row_names: width > 1 && ((is_quoted && is_whole) || (is_unnamed && is_numbered)),
            names,
            aliases: padded(nearest),
            is_comment: chosen.is_some_and(|reading| reading.is_comment),
            misfit: misfit.map(|reading| (reading.line, reading.names.clone())),
            speaks_of_transfer: text.contains("transfer")
                && !["power", "spectr", "p(k"]
                    .iter()
                    .any(|word| text.contains(word)),
        }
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
    let lines = (above.iter().enumerate().rev())
        .filter(|(_, line)| !line.trim().is_empty() && line.len() <= LONGEST_LINE);
    let mut all = Vec::new();
    // A legend gives each column a numbered line of its own.
    let mut legend: Vec<&str> = Vec::new();
    for (height, (index, line)) in lines.take(FAR_LINES).enumerate() {
        let comment = fields::comment(line);
        let text = comment.unwrap_or(fields::unpadded(line));
        let reading = |height, names| Reading {
            line: index + 1,
            height,
            is_comment: comment.is_some(),
            names,
        };
        let readings = names::readings(text, separator).into_iter();
        all.extend(readings.map(|names| reading(height, names)));
        legend.insert(0, text);
        if names::numbered(text, false).len() == 1 {
            let names = names::numbered(&legend.join(" "), false);
            // The last name ends with its line, whatever follows it.
            let ends = |end: &usize| {
                names::numbered(&legend[..*end].join(" "), false).len() == names.len()
            };
            let end = (1..=legend.len()).find(ends).unwrap_or(1);
            all.push(reading(
                height + 1 - end,
                names::numbered(&legend[..end].join(" "), false),
            ));
        }
    }
    all.retain(|reading| !reading.names.is_empty());
    all
}
