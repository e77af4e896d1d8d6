//! A score as it is kept in its directory.
//!
//! Formats 2 and 3 are `score.toml`, which holds the problems as well as the results. Format 3 has
//! more families and more columns, and is the first to judge every value. Format 1 had only
//! `accuracy.csv` beside the page, and was always of the hard families on the CAMB table.

use super::standing::{Attempt, FORMAT, Standing, Trial};
use crate::cases::family::Terms;
use crate::cases::hard::hard_families;
use crate::cases::tables::{Named, Table};
use crate::measure::accuracy::Row;
use crate::page::replace;
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::fs;
use std::path::Path;

const FILE: &str = "score.toml";
const MARK: &str = "# A score, written by besselrot-harness.";
/// The families of format 1: the first so many, of which the last was not ranked.
const FIRST_FAMILIES: usize = 7;
/// Its ladder, in full and quick.
const FIRST_LADDERS: (&[u32], &[u32]) = (
    &[0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48, 64],
    &[0, 1, 2, 4, 8, 16, 32],
);
/// The family whose source was another in format 1.
const CHANGED_FAMILY: &str = "rough";
/// That family's fingerprint there, in full and quick.
const CHANGED_FINGERPRINTS: (&str, &str) = ("format 1", "format 1, quick");

/// What a score leaves for comparisons: its problems and its results.
#[derive(Clone, Debug)]
pub struct Record(pub(crate) Standing);

impl Record {
    /// The score that was saved in `directory`, by this release or an earlier one.
    pub fn open(directory: &Path) -> Result<Self> {
        open(directory).map(Self)
    }
}

#[derive(Deserialize)]
struct Version {
    format: u32,
}

/// Fails if saving a score here would replace somebody's own file.
pub(crate) fn check(directory: &Path) -> Result<()> {
    let path = directory.join(FILE);
    ensure!(
        !path.exists() || fs::read(&path).is_ok_and(|bytes| bytes.starts_with(MARK.as_bytes())),
        "{} was not written by the harness and would be lost; choose another directory",
        path.display()
    );
    Ok(())
}

/// Whether a score of the present format is there.
pub(crate) fn is_in(directory: &Path) -> bool {
    directory.join(FILE).exists()
}

pub(crate) fn save(standing: &Standing, directory: &Path) -> Result<()> {
    check(directory)?;
    let text = format!("{MARK}\n{}", toml::to_string(standing)?);
    replace(&directory.join(FILE), &text)
}

/// The score in `directory`, of any format.
pub(crate) fn open(directory: &Path) -> Result<Standing> {
    let standing = match is_in(directory) {
        true => fs::read_to_string(directory.join(FILE))
            .map_err(Into::into)
            .and_then(|t| parse(&t)),
        false => from_first_format(directory),
    };
    standing.with_context(|| format!("cannot read a score from {}", directory.display()))
}

fn parse(text: &str) -> Result<Standing> {
    let format = toml::from_str::<Version>(text)?.format;
    ensure!(
        (2..=FORMAT).contains(&format),
        "{FILE} has format {format}, and this release reads up to {FORMAT}"
    );
    let standing: Standing = toml::from_str(text)?;
    let whole = |trial: &Trial| !trial.case.ell.is_empty() && trial.case.tolerances().len() == 1;
    ensure!(
        !standing.trials.is_empty() && standing.trials.iter().all(whole),
        "{FILE} needs at least one family, each with a ladder and one tol"
    );
    Ok(standing)
}

fn from_first_format(directory: &Path) -> Result<Standing> {
    let text = fs::read_to_string(directory.join("accuracy.csv"))
        .with_context(|| format!("it has neither {FILE} nor accuracy.csv"))?;
    let rows = Row::parse(&text).context("accuracy.csv is damaged")?;
    let Some(scheme) = rows.first().map(|row| row.scheme.clone()) else {
        bail!("accuracy.csv has no rows");
    };
    let page = fs::read_to_string(directory.join("README.md")).unwrap_or_default();
    // Only the page says which grids were used. Without it, an order or a radius may give it away.
    let only_in_full = |row: &Row| {
        let mut radii = row
            .worst_radii
            .split(' ')
            .filter_map(|r| r.parse::<f64>().ok());
        row.ell == 3 || radii.any(|r| r > 20.0)
    };
    let quick = !page.contains("101 radii from 0 to 100") && !rows.iter().any(only_in_full);
    let (table, tol) = (Table::Named(Named::Camb), None);
    let mut families = hard_families(&Terms { table, tol, quick })?;
    families.truncate(FIRST_FAMILIES);
    let belongs = |row: &Row| row.scheme == scheme && families.iter().any(|f| f.name() == row.case);
    ensure!(
        rows.iter().all(belongs) && !page.contains("\n## Leaderboard\n"),
        "it holds a sweep, a report or a comparison, and not the score of one scheme"
    );
    let (ladder, fingerprint) = match quick {
        true => (FIRST_LADDERS.1, CHANGED_FINGERPRINTS.1),
        false => (FIRST_LADDERS.0, CHANGED_FINGERPRINTS.0),
    };
    let mut trials = Vec::new();
    for family in &families {
        let mut trial = Trial::new(family)?;
        trial.case.ell = (ladder.iter().map(|ell| family.orders(*ell))).collect::<Result<_>>()?;
        trial.ranked = trials.len() + 1 < FIRST_FAMILIES;
        if family.name() == CHANGED_FAMILY {
            trial.fingerprint = fingerprint.into();
            trial.description =
                "the spectrum in 100 even bins of k, with a survey's scatter".into();
        }
        for row in rows.iter().filter(|row| row.case == family.name()) {
            let (orders, row) = (family.orders(row.ell)?, row.clone());
            trial.results.push(Attempt {
                orders,
                doubt: 0.0,
                row,
                measurement: None,
            });
        }
        trials.push(trial);
    }
    let settings = page
        .lines()
        .find_map(|line| line.strip_prefix("Settings: "));
    let setting = |text: &str| {
        let (name, value) = text.split_once('=')?;
        Some((name.to_owned(), value.parse().ok()?))
    };
    Ok(Standing {
        parameters: settings
            .unwrap_or_default()
            .split('`')
            .filter_map(setting)
            .collect(),
        format: 1,
        scheme,
        summary: "a score of format 1".into(),
        weakness: String::new(),
        command: None,
        machine: None,
        trials,
    })
}

impl Trial {
    /// Whether its source is one that only format 1 had, so that it cannot be run again.
    pub fn is_retired(&self) -> bool {
        [CHANGED_FINGERPRINTS.0, CHANGED_FINGERPRINTS.1].contains(&self.fingerprint.as_str())
    }
}

/// Where scores of different formats meet, cuts them to the families and rungs that all share, and
/// says so. If they share none, they are left for the caller to refuse.
pub(crate) fn reconcile(standings: &mut [Standing]) -> Option<String> {
    let formats = || standings.iter().map(|standing| standing.format);
    let earliest = formats()
        .min()
        .filter(|least| Some(*least) != formats().max())?;
    // Each shared family's fingerprint, rungs, and whether every score ranks it.
    let share = |trial: &Trial| {
        let (mut ladder, mut ranked) = (trial.case.ell.clone(), true);
        for standing in standings.iter() {
            let same = |other: &&Trial| {
                other.fingerprint == trial.fingerprint
                    && other.case.ell.iter().any(|orders| ladder.contains(orders))
            };
            let namesake = standing
                .trials
                .iter()
                .filter(same)
                .find(|t| t.name() == trial.name());
            let other = namesake.or_else(|| standing.trials.iter().find(same))?;
            ranked &= other.ranked;
            ladder.retain(|orders| other.case.ell.contains(orders));
        }
        Some((trial.fingerprint.clone(), ladder, ranked))
    };
    let shared: Vec<_> = standings[0].trials.iter().filter_map(share).collect();
    if shared.is_empty() {
        return None;
    }
    for standing in standings.iter_mut() {
        let mut rest = std::mem::take(&mut standing.trials);
        for (fingerprint, ladder, ranked) in &shared {
            let holds = |trial: &Trial| {
                trial.fingerprint == *fingerprint
                    && ladder.iter().all(|o| trial.case.ell.contains(o))
            };
            if let Some(mut trial) = rest.iter().position(holds).map(|at| rest.remove(at)) {
                (trial.case.ell, trial.ranked) = (ladder.clone(), *ranked);
                let top = trial.top();
                trial.results.retain(|attempt| attempt.row.ell <= top);
                standing.trials.push(trial);
            }
        }
    }
    let names: Vec<&str> = standings[0].trials.iter().map(Trial::name).collect();
    Some(format!(
        "A score of format {earliest} is among them, so all are ranked on what they share: {} \
         rungs of {}.",
        shared
            .iter()
            .map(|(_, ladder, _)| ladder.len())
            .sum::<usize>(),
        names.join(", ")
    ))
}
