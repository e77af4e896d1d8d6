//! One leaderboard from saved scores: the command `compare`.

use crate::measure::{Row, rounded};
use crate::page::{Section, Table, columns, write_page};
use crate::study::board::{Board, ELSEWHERE};
use crate::study::saved::{self, Record};
use crate::study::standing::{Standing, Trial};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};

const TITLE: &str = "besselrot: schemes compared";

/// One line of a leaderboard.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leader {
    /// From 1. Schemes that nothing parts share one.
    pub rank: usize,
    /// The scheme, with what tells it from others of its name.
    pub scheme: String,
    /// The digits that it keeps.
    pub digits: f64,
    /// The least time of the rungs that it climbed in the first family.
    pub seconds: f64,
}

/// Scores, ranked.
#[derive(Clone, Debug)]
pub struct Comparison {
    leaders: Vec<Leader>,
    section: Section,
    gist: String,
}

impl Comparison {
    /// Best first.
    pub fn leaders(&self) -> &[Leader] {
        &self.leaders
    }

    /// The rows of `accuracy.csv`.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.section.rows().iter()
    }

    /// The gist, as plain text.
    pub fn gist(&self) -> &str {
        &self.gist
    }

    /// The title and the sections of its page.
    pub fn page(&self) -> (&str, &[Section]) {
        (TITLE, std::slice::from_ref(&self.section))
    }

    /// Writes the page and `accuracy.csv`.
    pub fn save(&self, directory: &Path) -> Result<()> {
        ensure!(
            saved::open(directory).is_err() && !saved::is_in(directory),
            "{} holds a score, whose page would be lost; choose another --out",
            directory.display()
        );
        write_page(directory, TITLE, self.page().1)
    }
}

/// Ranks the scores in `directories`, and writes the page to `out`.
pub fn compare(directories: &[PathBuf], out: &Path) -> Result<Comparison> {
    let open = |path: &PathBuf| Ok((path.display().to_string(), Record::open(path)?));
    let comparison = rank(directories.iter().map(open).collect::<Result<_>>()?)?;
    comparison.save(out).map(|()| comparison)
}

/// Ranks scores, each with a label that says where it is from, and writes no file.
///
/// It is an error if two of them are of different problems.
pub fn rank(scores: Vec<(String, Record)>) -> Result<Comparison> {
    ensure!(!scores.is_empty(), "there are no scores to compare");
    let unpacked = scores
        .into_iter()
        .map(|(origin, record)| (origin, record.0));
    let (origins, mut standings): (Vec<_>, Vec<_>) = unpacked.unzip();
    let mut notes = Vec::from_iter(saved::reconcile(&mut standings));
    let first = standings[0].clone();
    for (standing, origin) in standings.iter_mut().zip(&origins) {
        if let Err(difference) = align(standing, &first) {
            bail!(
                "{} and {origin} are scores of different problems, and cannot be ranked: \
                 {difference}. Score both with the same --source, --family, --tol and --quick",
                origins[0]
            );
        }
    }
    tell_apart(&mut standings, &origins);
    let board = Board(&standings);
    if standings
        .iter()
        .any(|standing| board.is_elsewhere(standing))
    {
        notes.push(format!(
            "{ELSEWHERE} A time from a different machine than that of {}, or from an unknown one. \
             Digits can be compared, but such times cannot, and so equal digits share a rank.",
            standings[0].scheme
        ));
    }
    let mut table = Table::new(&["Rank", "Scheme", "Digits", "Time"]);
    board.leaders().into_iter().for_each(|row| table.row(row));
    let leader = |(rank, standing): (usize, &Standing)| Leader {
        rank,
        scheme: standing.scheme.clone(),
        digits: standing.digits(),
        seconds: standing.times().0,
    };
    let lines: String = notes.iter().map(|note| format!("{note}\n")).collect();
    Ok(Comparison {
        leaders: board.ranked().into_iter().map(leader).collect(),
        section: section(&board, &origins, &notes)?,
        gist: format!("{}\n{lines}", columns(&table)),
    })
}

/// Puts the families in the order of `first`'s, or says how the problems differ.
fn align(standing: &mut Standing, first: &Standing) -> Result<(), String> {
    let names = |s: &Standing| {
        s.trials
            .iter()
            .map(Trial::name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let other_families = format!(
        "one has the families {}, the other {}",
        names(first),
        names(standing)
    );
    for (i, wanted) in first.trials.iter().enumerate() {
        let same = |t: &Trial| {
            (&t.fingerprint, &t.case.ell, t.ranked)
                == (&wanted.fingerprint, &wanted.case.ell, wanted.ranked)
        };
        let rest = &standing.trials[i..];
        match (
            rest.iter().position(same),
            rest.iter().find(|t| t.name() == wanted.name()),
        ) {
            (Some(at), _) => standing.trials.swap(i, i + at),
            (_, Some(namesake)) => return Err(difference(wanted, namesake)),
            (_, None) => return Err(other_families),
        }
    }
    match standing.trials.len() == first.trials.len() {
        true => Ok(()),
        false => Err(other_families),
    }
}

fn difference(a: &Trial, b: &Trial) -> String {
    let grids = |t: &Trial| t.case.r.iter().map(|r| r.grid().ok()).collect::<Vec<_>>();
    let what = if grids(a) != grids(b) {
        "radii"
    } else if a.tol() != b.tol() {
        "tolerances"
    } else if a.fingerprint == b.fingerprint {
        "ladders of orders"
    } else if (a.case.samples, a.case.whole) != (b.case.samples, b.case.whole) {
        "samples"
    } else {
        "sources or derivatives"
    };
    format!("in the family {} the {what} differ", a.name())
}

/// Where schemes share a name, adds the settings in which they differ, or else their origins.
fn tell_apart(standings: &mut [Standing], origins: &[String]) {
    let label = |standing: &Standing| {
        let namesakes = || {
            standings
                .iter()
                .filter(|other| other.scheme == standing.scheme)
        };
        let differs = |(name, value): &(&String, &f64)| {
            namesakes().any(|other| other.parameters.get(*name) != Some(value))
        };
        let settings = standing.parameters.iter().filter(differs);
        let settings = settings.map(|(name, value)| format!(" {name}={}", rounded(*value)));
        standing.scheme.clone() + &settings.collect::<String>()
    };
    let labels: Vec<String> = standings.iter().map(label).collect();
    for ((standing, label), origin) in standings.iter_mut().zip(&labels).zip(origins) {
        standing.scheme = match labels.iter().filter(|other| *other == label).count() {
            1 => label.clone(),
            _ => format!("{label} ({origin})"),
        };
    }
}

fn section(board: &Board<'_>, origins: &[String], notes: &[String]) -> Result<Section> {
    let mut section = Section::new("Leaderboard");
    notes.iter().for_each(|note| section.text(note));
    board.add_costs(&mut section, "compare-costs", None)?;
    board.add_front(&mut section, "compare-front", None)?;
    board.add_ranks(&mut section);
    section.figure(board.families_figure("compare-errors", None)?);
    section.heading("The scores");
    let mut table = Table::new(&["Scheme", "What it is", "Settings", "Machine", "From"]);
    for (standing, origin) in board.0.iter().zip(origins) {
        table.row([
            standing.scheme.clone(),
            standing.summary.clone(),
            standing.settings(),
            standing.machine.clone().unwrap_or_else(|| "unknown".into()),
            origin.clone(),
        ]);
    }
    section.table(table);
    board.add_families(&mut section);
    for (_, standing) in board.ranked() {
        section.record_rows(standing.rows());
    }
    section.text(&Row::coverage(section.rows()));
    Ok(section)
}
