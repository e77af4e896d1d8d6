//! The text that the pages quote, made from the kept measurements.

use super::{directory, read};
use crate::mutate::{Fate, Record};
use anyhow::{Context, Result, bail};
use besselrot_harness::page::{seconds, times};
use besselrot_harness::report::Lap;
use serde::de::DeserializeOwned;

pub fn block(name: &str) -> Result<String> {
    match name {
        "verdict" => verdict(),
        "headline" => headline(),
        "race" => race(),
        "stages" => read(&directory().join("stages.md")),
        "memory" => memory(),
        "mutants" => mutants(),
        _ => bail!("no figure is named {name}"),
    }
}

fn records<T: DeserializeOwned>(file: &str) -> Result<Vec<T>> {
    let text = read(&directory().join(file))?;
    let rows: csv::Result<_> = csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .collect();
    rows.with_context(|| format!("cannot read {file}"))
}

/// The cells of a kept Markdown table, below its header.
fn cells(file: &str) -> Result<Vec<Vec<String>>> {
    let row = |line: &str| {
        line.trim_matches('|')
            .split(" | ")
            .map(|cell| cell.trim().into())
            .collect()
    };
    let text = read(&directory().join(file))?;
    Ok(text
        .lines()
        .filter(|line| line.starts_with('|'))
        .skip(2)
        .map(row)
        .collect())
}

fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let lines: String = rows
        .into_iter()
        .map(|row| format!("| {} |\n", row.join(" | ")))
        .collect();
    format!(
        "| {} |\n|{}\n{lines}",
        header.join(" | "),
        "---|".repeat(header.len())
    )
}

fn verdict() -> Result<String> {
    let row = |cells: Vec<String>| {
        [0, 1, 2, 4]
            .iter()
            .filter_map(|i| cells.get(*i).cloned())
            .collect()
    };
    let header = [
        "Method",
        "Error passes 10⁻³",
        "Error passes 10⁻⁸",
        "Worst error",
    ];
    Ok(table(&header, cells("breakdown.md")?.into_iter().map(row)))
}

/// The report's table of the strongest rivals, as laps of unit time.
fn rivals() -> Result<Vec<Lap>> {
    let lap = |cells: Vec<String>| {
        let [case, _, call, peer, _, _, ratio] = <[String; 7]>::try_from(cells).ok()?;
        let ratio = ratio.split_once('×')?.0.replace(',', "").parse().ok()?;
        let peer = peer.trim_matches('`').split(' ').next()?;
        Some(Lap::of_ratio(&case, &call, peer, ratio))
    };
    let laps: Option<Vec<Lap>> = cells("rivals.md")?.into_iter().map(lap).collect();
    laps.context("a row of rivals.md has no speed-up")
}

fn headline() -> Result<String> {
    let (rivals, race): (_, Vec<Lap>) = (rivals()?, records("race.csv")?);
    let cold = |laps: &[Lap], case: &str| {
        let lap = laps
            .iter()
            .find(|lap| lap.case == case && lap.call == "cold");
        lap.cloned()
            .with_context(|| format!("the kept measurements have no case {case}"))
    };
    let (paper, large) = (cold(&race, "paper")?, cold(&race, "large")?);
    let both = |what: &str, call: &str| {
        vec![
            what.into(),
            Lap::summary(&rivals, call),
            Lap::summary(&race, call),
        ]
    };
    let rows = [
        vec![
            "The paper's table, at ℓ = 2".into(),
            times(cold(&rivals, "the paper's, ℓ = 2")?.ratio()),
            times(paper.ratio()),
        ],
        both("A whole call", "cold"),
        both("A sampler's call, each side keeping its tables", "warm"),
    ];
    let header = [
        "Speed-up at equal error",
        "Over the [strongest rival](reports/README.md#against-the-strongest-rival): tuned, in Rust, on one thread each",
        "Over [SciPy](docs/performance.md#the-race): from Python, on other cases",
    ];
    Ok(format!(
        "{}\nFrom Python, the paper's 101 × 101 table takes {}, and one of 2000 × 2000 takes {}. Measured on\n{}.",
        table(&header, rows),
        seconds(paper.seconds),
        seconds(large.seconds),
        paper.machine
    ))
}

fn race() -> Result<String> {
    let laps: Vec<Lap> = records("race.csv")?;
    let row = |calls: &[Lap]| {
        let names = [&calls[0].case, &calls[0].what, &calls[0].peer].map(String::clone);
        let figures = calls
            .iter()
            .flat_map(|lap| [seconds(lap.seconds), times(lap.ratio())]);
        names.into_iter().chain(figures).collect()
    };
    let header = [
        "Case",
        "Orders and radii",
        "Peer",
        "Cold",
        "Peer's time over ours",
        "Warm",
        "Peer's time over ours",
    ];
    let machine = &laps.first().context("race.csv is empty")?.machine;
    let rows = laps.chunk_by(|a, b| a.case == b.case).map(row);
    Ok(format!("{}\nMeasured on {machine}.", table(&header, rows)))
}

fn memory() -> Result<String> {
    let extra = |cells: &Vec<String>| {
        let number = |i: usize| cells.get(i)?.parse::<f64>().ok();
        Some(number(2)?.max(number(4)?) - number(1)?)
    };
    let extras: Option<Vec<f64>> = cells("memory.md")?.iter().map(extra).collect();
    let extras = extras.context("memory.md has other columns")?;
    Ok(format!(
        "The peak heap of a whole call is its output and at most {:.0} MB more, over the {} cases of the\n\
         [memory benchmark](../reports/measured/memory.md).",
        extras.iter().copied().fold(0.0, f64::max).ceil(),
        extras.len()
    ))
}

fn mutants() -> Result<String> {
    let mutants: Vec<Record> = records("mutants.csv")?;
    let count = |fate: Fate| mutants.iter().filter(|mutant| mutant.fate == fate).count();
    let rows = Fate::ALL.map(|fate| vec![fate.words().into(), count(fate).to_string()]);
    Ok(format!(
        "The gates kill {} of [{} mutants](../reports/measured/mutants.csv), drawn at commit `{}`.\n\n{}",
        mutants
            .iter()
            .filter(|mutant| mutant.fate.is_by_gates())
            .count(),
        mutants.len(),
        mutants.first().context("mutants.csv is empty")?.commit,
        table(&["Fate", "Mutants"], rows)
    ))
}
