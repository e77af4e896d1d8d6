//! A family: one source and one set of grids, with a ladder of products of rising order.

use super::spec::{Spec, Tolerances, listed};
use super::tables::Table;
use crate::{Case, Problem, Source, Tails};
use anyhow::{Context, Error, Result, bail, ensure};
use besselrot_problem::limits;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The standard ladder, in full and quick.
const LADDER: &[u32] = &[
    0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 48, 64, 128, 400, 1000,
];
const QUICK_LADDER: &[u32] = &[0, 1, 2, 3, 4, 5, 7, 8, 16, 32, 128, 1000];
/// An order leaves the standard ladder where its product is below this at every k and r. Not far
/// below, doubles underflow, and a table of zeros would be right.
const NEGLIGIBLE: f64 = 1e-200;
/// The newest format of a family's file, which is that of the gates' files.
const FORMAT: i64 = 1;

/// The product whose highest order is ℓ, for so many factors.
pub(crate) type Pattern = fn(u32, usize) -> Vec<u32>;

pub(crate) fn equal_orders(ell: u32, factors: usize) -> Vec<u32> {
    vec![ell; factors]
}

pub(crate) fn highest(orders: &[u32]) -> u32 {
    orders.iter().copied().max().unwrap_or(0)
}

/// What every family of one score is given.
pub(crate) struct Terms {
    /// The source of a family that names none.
    pub table: Table,
    /// In place of each family's own.
    pub tol: Option<f64>,
    pub quick: bool,
}

pub(crate) struct Family {
    /// Its `ell` is the ladder, and its `tol` has one entry.
    pub spec: Spec,
    pub description: String,
    /// Whether it counts towards the rank.
    pub ranked: bool,
    /// Whether its file gives a source, which the score's own then does not replace.
    pub has_own_source: bool,
    listed: bool,
    source: Source,
    /// Gives the products between the ladder's.
    pattern: Option<Pattern>,
    /// Each case or why there is none, so that an oracle is asked once for all schemes.
    known: Mutex<BTreeMap<Vec<u32>, Result<Case, String>>>,
}

impl Family {
    /// The family of `spec`. One with no products gets those of `pattern` on the standard ladder.
    pub fn new(spec: Spec, pattern: Option<Pattern>, terms: &Terms) -> Result<Self> {
        Self::on_ladder(spec, pattern, &[], terms)
    }

    /// The same with another ladder in place of the standard one, unless it is empty.
    pub fn on_ladder(
        mut spec: Spec,
        pattern: Option<Pattern>,
        ladder: &[u32],
        terms: &Terms,
    ) -> Result<Self> {
        let standard = if terms.quick { QUICK_LADDER } else { LADDER };
        let ladder = if ladder.is_empty() { standard } else { ladder };
        if spec.source.is_none() && spec.closed_form.is_none() {
            spec.source = Some(terms.table.clone());
        }
        let tightest = spec.tolerances().into_iter().reduce(f64::min);
        let tol = limits::check_tol(terms.tol.or(tightest).context("tol is an empty list")?)?;
        spec.tol = Some(Tolerances::Listed(vec![tol]));
        let (source, listed) = (spec.weighted_source()?, !spec.ell.is_empty());
        if let Some(pattern) = pattern.filter(|_| spec.ell.is_empty()) {
            for ell in ladder {
                let orders = pattern(*ell, factors(spec.r.len()));
                if *ell == 0 || !is_negligible(&spec.problem(&source, &orders)?) {
                    spec.ell.push(orders);
                }
            }
        }
        ensure!(!spec.ell.is_empty(), "ell is an empty list");
        spec.ell
            .sort_by_key(|orders| (highest(orders), orders.clone()));
        spec.ell.dedup();
        for orders in &spec.ell {
            spec.problem(&source, orders)?;
        }
        let known = Mutex::default();
        let description = spec.reason.clone();
        Ok(Self {
            spec,
            description,
            ranked: true,
            has_own_source: false,
            listed,
            source,
            pattern,
            known,
        })
    }

    /// The families of a TOML file: the fields of one case, or several `[[case]]` tables.
    pub fn read(path: &Path, terms: &Terms) -> Result<Vec<Self>> {
        let read = || {
            let text = std::fs::read_to_string(path)?;
            let tables = case_tables(text.trim_start_matches('\u{feff}').parse()?)?;
            tables
                .into_iter()
                .map(|table| Self::from_table(table, path, terms))
                .collect()
        };
        let families: Result<_> = read();
        families.with_context(|| format!("cannot read the family file {}", path.display()))
    }

    /// A case, but for what a family may leave out or shorten.
    fn from_table(mut table: toml::Table, path: &Path, terms: &Terms) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        table.entry("name").or_insert(stem.as_ref().into());
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        table
            .entry("reason")
            .or_insert(format!("from {file}").into());
        for key in ["r", "tol"] {
            if let Some(one) = table.get_mut(key).filter(|v| !v.is_array() && !v.is_str()) {
                *one = vec![one.clone()].into();
            }
        }
        let count = factors(
            table
                .get("r")
                .and_then(|r| r.as_array())
                .map_or(1, Vec::len),
        );
        let standard = !table.contains_key("ell");
        let ell = table.entry("ell").or_insert(toml::Value::Array(Vec::new()));
        for rung in ell
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter(|rung| rung.is_integer())
        {
            *rung = vec![rung.clone(); count].into();
        }
        let mut spec: Spec = table.try_into()?;
        spec.read_files(path.parent().unwrap_or(Path::new("")))?;
        let name = spec.name.clone();
        ensure!(!name.trim().is_empty(), "a case's name is empty");
        let equal = |orders: &Vec<u32>| *orders == equal_orders(highest(orders), spec.ell[0].len());
        let regular = standard || (!spec.ell.is_empty() && spec.ell.iter().all(equal));
        let pattern = regular.then_some(equal_orders as Pattern);
        let has_own_source = spec.source.is_some() || spec.closed_form.is_some();
        let family =
            Self::new(spec, pattern, terms).with_context(|| format!("in the case {name}"))?;
        Ok(Self {
            has_own_source,
            ..family
        })
    }

    pub fn name(&self) -> &str {
        &self.spec.name
    }

    pub fn ladder(&self) -> &[Vec<u32>] {
        &self.spec.ell
    }

    /// Whether its ladder is its own, and not the standard one.
    pub fn is_listed(&self) -> bool {
        self.listed
    }

    /// Whether there is a product at every order, and not only on the ladder.
    pub fn is_regular(&self) -> bool {
        self.pattern.is_some()
    }

    /// The product whose highest order is `ell`.
    pub fn orders(&self, ell: u32) -> Result<Vec<u32>> {
        let on_ladder = self
            .ladder()
            .iter()
            .find(|orders| highest(orders) == ell)
            .cloned();
        let between = self
            .pattern
            .map(|pattern| pattern(ell, self.ladder()[0].len()));
        (on_ladder.or(between))
            .with_context(|| format!("the family {} has no product of order {ell}", self.name()))
    }

    /// The product of these orders, with its truth.
    pub fn case(&self, orders: &[u32]) -> Result<Case> {
        let make = || {
            let problem = self.spec.problem(&self.source, orders)?;
            self.spec
                .truth(self.name(), &problem.with_tol(self.spec.tolerances()[0])?)
        };
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let made = || make().map_err(|why| format!("at ℓ = {}: {why:#}", listed(orders)));
        known
            .entry(orders.to_vec())
            .or_insert_with(made)
            .clone()
            .map_err(Error::msg)
    }

    /// Fails, with the cause, if no product on the ladder has a truth.
    pub fn check_truth(&self) -> Result<()> {
        if self
            .ladder()
            .iter()
            .all(|orders| self.case(orders).is_err())
        {
            let name = self.name();
            (self.case(&self.ladder()[0]))
                .with_context(|| format!("no product of the family {name} has a truth"))?;
        }
        Ok(())
    }

    /// A hash of all but the ladder: equal for two families that pose the same problems and check
    /// the same points, whatever their names and however their sources were given.
    pub fn fingerprint(&self) -> Result<String> {
        let (source, spec) = (&self.source, &self.spec);
        let problem = spec.problem(source, &spec.ell[0])?;
        let mut numbers = vec![
            source.k_power(),
            source.source_power().into(),
            source.smooth(),
        ];
        numbers.extend(spec.tolerances().iter().chain(source.k()).chain(source.p()));
        let mut text = format!(
            "{} {:?} {:?}",
            source.tails(),
            source.breaks(),
            spec.picks(&problem)
        );
        text += if spec.cylindrical { " cylindrical" } else { "" };
        for factor in problem.factors() {
            let grid = factor.grid();
            text += &format!(" {} {}", factor.derivative(), grid.len());
            numbers.extend(grid.edges().map_or(grid.radii(), <[f64]>::to_vec));
        }
        // Nine digits, since the last bits of a logarithmic grid differ between platforms.
        text.extend(numbers.iter().map(|x| format!(" {x:.8e}")));
        // FNV-1a: the standard library's hash may change with the compiler.
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Ok(format!(
            "{:016x}",
            text.bytes().fold(0xcbf2_9ce4_8422_2325, mix)
        ))
    }
}

/// The factors of a product that is given only by its order: one for each grid, or two on one grid.
fn factors(grids: usize) -> usize {
    grids.max(2)
}

/// By |j_ℓ(x)| ≤ min(1, x^ℓ/(2ℓ+1)!!), at the greatest k and r.
fn is_negligible(problem: &Problem) -> bool {
    let source = problem.source();
    let last = match source.tails() {
        Tails::Zero => source.k()[source.k().len() - 1],
        _ => f64::INFINITY,
    };
    let k = last.min((-NEGLIGIBLE.ln()).sqrt() / source.smooth());
    let ln_bound = |factor: &crate::Factor| {
        let x = k * factor.grid().radii().into_iter().fold(0.0, f64::max);
        let steps = (1..=factor.order()).map(|n| (x / f64::from(2 * n + 1)).ln());
        steps.sum::<f64>().min(0.0)
    };
    problem.factors().iter().map(ln_bound).sum::<f64>() < NEGLIGIBLE.ln()
}

/// The cases of a file. Whatever else stands beside `[[case]]` tables is a gate's business.
fn case_tables(mut file: toml::Table) -> Result<Vec<toml::Table>> {
    if let Some(format) = file.remove("format") {
        ensure!(
            format
                .as_integer()
                .is_some_and(|format| (1..=FORMAT).contains(&format)),
            "it has format {format}, and this release reads format {FORMAT}"
        );
    }
    match file.remove("case") {
        None => Ok(vec![file]),
        Some(toml::Value::Table(one)) => Ok(vec![one]),
        Some(toml::Value::Array(cases)) if !cases.is_empty() => Ok(cases
            .into_iter()
            .map(toml::Value::try_into)
            .collect::<Result<_, _>>()?),
        Some(_) => bail!("case must be one or more [[case]] tables"),
    }
}
