//! The certified set: which values it holds, and proving them. `cargo xtask certify`.

use crate::cases::family::{Family, Terms, highest};
use crate::cases::hard::hard_families;
use crate::cases::spec::{Spec, listed};
use crate::cases::tables::{Named, Table};
use crate::cases::truth::spread_picks;
use crate::page::replace;
use crate::study::certified;
use crate::{Factor, Grid, Problem, parallel};
use anyhow::{Context, Result};
use serde::Deserialize;
use std::path::Path;

/// What the hard families leave out: bins, derivatives, more factors, odd sources.
const CASES: &str = include_str!("../../../reference/data/certified.toml");
/// Each family gives its first rungs that reach these orders: one at which plain rotation breaks
/// down, and one far past that.
const ORDERS: [u32; 2] = [2, 24];
/// The radii that it gives of each grid. Arb's time goes as their number, and the values as its square.
const PER_AXIS: usize = 3;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cases {
    case: Vec<Spec>,
}

/// Which tables are proved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Proving {
    /// Every one.
    All,
    /// Those whose very request the file does not hold yet.
    Missing,
}

/// Proves the set with `python`, which must have python-flint, and writes it to `file`. It tells
/// `progress` of each table that it proves, and returns the number of values.
pub fn write(
    file: &Path,
    proving: Proving,
    python: &Path,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<usize> {
    let read = || certified::parse(&std::fs::read_to_string(file)?);
    let known = match proving {
        Proving::All => Vec::new(),
        Proving::Missing => read().with_context(|| format!("cannot read {}", file.display()))?,
    };
    let prove = |(name, problem): &(String, Problem)| {
        let values = match known.iter().find(|table| table.is_of(problem)) {
            Some(table) => table.values.clone(),
            None => {
                let proved = besselrot_arb::prove(problem, python);
                let values = proved.with_context(|| format!("in {name}"))?;
                progress(&format!("{name}: {} values", values.len()));
                values
            }
        };
        Ok(certified::Table {
            name: name.clone(),
            problem: problem.clone(),
            values,
        })
    };
    let tables = parallel::map(&problems()?, prove);
    let tables = tables.into_iter().collect::<Result<Vec<_>>>()?;
    replace(file, &certified::text(&tables)?)?;
    Ok(tables.iter().map(|table| table.values.len()).sum())
}

fn problems() -> Result<Vec<(String, Problem)>> {
    let terms = Terms {
        table: Table::Named(Named::Camb),
        tol: None,
        quick: false,
    };
    let mut problems = Vec::new();
    for family in hard_families(&terms)? {
        problems.extend(of_family(&family)?);
    }
    for spec in toml::from_str::<Cases>(CASES)?.case {
        problems.extend(spec.problems()?);
    }
    Ok(problems)
}

fn of_family(family: &Family) -> Result<Vec<(String, Problem)>> {
    let source = family.spec.weighted_source()?;
    let rung = |least: &u32| (family.ladder().iter()).find(|orders| highest(orders) >= *least);
    let table = |orders: &Vec<u32>| {
        let whole = family.spec.problem(&source, orders)?;
        let few = |(factor, picks): (&Factor, Vec<usize>)| {
            let radii = Vec::from_iter(picks.iter().map(|i| factor.grid().cell(*i).radius()));
            Grid::points(&radii).map(|grid| factor.with_grid(grid))
        };
        let factors = whole.factors().iter().zip(spread_picks(&whole, PER_AXIS));
        let problem = Problem::new(source.clone(), factors.map(few).collect::<Result<_, _>>()?)?;
        Ok((format!("{} {}", family.name(), listed(orders)), problem))
    };
    ORDERS.iter().filter_map(rung).map(table).collect()
}

#[test]
fn the_committed_set_is_of_these_problems() {
    let text = include_str!("../../../reference/data/certified.jsonl");
    let tables = certified::parse(text).unwrap();
    let names = Vec::from_iter(tables.iter().map(|table| table.name.clone()));
    let wanted = Vec::from_iter(problems().unwrap().into_iter().map(|(name, _)| name));
    assert_eq!(names, wanted, "run `cargo xtask certify --missing`");
    assert_eq!(certified::text(&tables).unwrap(), text);
    let parse = |text: &String| text.parse::<f64>().unwrap();
    let tight = |v: &&besselrot_arb::Proved| parse(&v.bound) < 1e-25 * parse(&v.value).abs();
    let values = tables.iter().flat_map(|table| &table.values);
    assert!(values.clone().filter(tight).count() >= 300);
    assert!(values.clone().all(|v| tight(&v) || v.bound == "0"));
}
