//! One leaderboard from saved scores: `cargo xtask compare`.

use crate::measure::{Row, rounded};
use crate::page::{Section, Table, check_directory, columns, write_page};
use crate::study::board::{Board, ELSEWHERE};
use crate::study::saved;
use crate::study::standing::{Standing, Trial};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};

/// Ranks the scores in `directories`, writes the page to `out`, and returns the gist as plain text.
///
/// It is an error if two of them are of different problems.
pub fn compare(directories: &[PathBuf], out: &Path) -> Result<String> {
    ensure!(!directories.is_empty(), "there are no scores to compare");
    let standings = directories.iter().map(|directory| saved::open(directory));
    let mut standings = standings.collect::<Result<Vec<_>>>()?;
    let mut notes = Vec::from_iter(saved::reconcile(&mut standings));
    let first = standings[0].clone();
    for (standing, directory) in standings.iter_mut().zip(directories) {
        if let Err(difference) = align(standing, &first) {
            bail!(
                "{} and {} are scores of different problems, and cannot be ranked: {difference}. \
                 Score both with the same --source, --family, --tol and --quick",
                directories[0].display(),
                directory.display()
            );
        }
    }
    ensure!(
        saved::open(out).is_err() && !saved::is_in(out),
        "{} holds a score, whose page would be lost; choose another --out",
        out.display()
    );
    check_directory(out)?;
    tell_apart(&mut standings, directories);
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
    write_page(
        out,
        "besselrot: schemes compared",
        &[section(&board, directories, &notes)?],
    )?;
    let mut table = Table::new(&["Rank", "Scheme", "Digits", "Time"]);
    board.leaders().into_iter().for_each(|row| table.row(row));
    let notes: String = notes.iter().map(|note| format!("{note}\n")).collect();
    let page = out.join("index.html");
    Ok(format!(
        "{}\n{notes}Wrote {}\n",
        columns(&table),
        page.display()
    ))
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

/// Where schemes share a name, adds the settings in which they differ, or else their directories.
fn tell_apart(standings: &mut [Standing], directories: &[PathBuf]) {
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
    for ((standing, label), directory) in standings.iter_mut().zip(&labels).zip(directories) {
        standing.scheme = match labels.iter().filter(|other| *other == label).count() {
            1 => label.clone(),
            _ => format!("{label} ({})", directory.display()),
        };
    }
}

fn section(board: &Board<'_>, directories: &[PathBuf], notes: &[String]) -> Result<Section> {
    let mut section = Section::new("Leaderboard");
    notes.iter().for_each(|note| section.text(note));
    board.add_costs(&mut section, "compare-costs", None)?;
    board.add_front(&mut section, "compare-front", None)?;
    board.add_ranks(&mut section);
    section.figure(board.families_figure("compare-errors", None)?);
    section.heading("The scores");
    let mut table = Table::new(&["Scheme", "What it is", "Settings", "Machine", "Directory"]);
    for (standing, directory) in board.0.iter().zip(directories) {
        table.row([
            standing.scheme.clone(),
            standing.summary.clone(),
            standing.settings(),
            standing.machine.clone().unwrap_or_else(|| "unknown".into()),
            directory.display().to_string(),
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
