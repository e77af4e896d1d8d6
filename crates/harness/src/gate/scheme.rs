//! Gates for a scheme of the user's own, made from its score. They hold while it keeps the accuracy
//! that it had there.

use super::files::{Files, LIMITS};
use super::judge::{self, TIMEOUT, Verdict};
use super::store;
use crate::cases::spec::{Spec, listed};
use crate::cases::tables::Table;
use crate::families::read_source;
use crate::page::replace;
use crate::schemes::{Command, find};
use crate::study::saved;
use crate::study::standing::Attempt;
use crate::{BREAKDOWN, Budget, Scheme, measure};
use anyhow::{Context, Error, Result, ensure};
use besselrot_problem::limits;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

const FILE: &str = "scheme-gates.toml";
/// The first line of every file that is written, so that no other is ever replaced.
const MARK: &str = "# Written by besselrot-harness from a score.";
/// A limit over the error that was scored. An error of rounding changes by a factor of two or so
/// with the platform's sine and cosine.
const SLACK: f64 = 4.0;
/// Below this an error is a few hundred roundings, and as much the oracle's as the scheme's.
const LEAST_LIMIT: f64 = 1e-13;

/// A scheme's cases, with a limit on the error of each product.
#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SchemeGates {
    format: u32,
    scheme: String,
    command: Option<Vec<String>>,
    #[serde(default)]
    parameters: BTreeMap<String, f64>,
    #[serde(rename = "case")]
    cases: Vec<Spec>,
    /// By case, and then by orders. They are written by hand, in rising order and with exponents.
    #[serde(skip_serializing)]
    limits: BTreeMap<String, BTreeMap<String, f64>>,
}

impl SchemeGates {
    /// Writes gates into `directory` for every rung of the score in `score` that was within 10⁻³,
    /// and returns how many rungs that is.
    pub fn write_from_score(score: &Path, directory: &Path) -> Result<usize> {
        let standing = saved::open(score)?;
        let (mut cases, mut limits, mut count) = (Vec::new(), String::new(), 0);
        for trial in standing.trials.iter().filter(|trial| !trial.is_retired()) {
            let sound = |a: &&Attempt| a.row.max_error.max(a.doubt) <= BREAKDOWN;
            let rungs: Vec<&Attempt> = trial.climbed().filter(sound).collect();
            if rungs.is_empty() {
                continue;
            }
            // A string of JSON is a quoted key of TOML.
            writeln!(
                limits,
                "\n[limits.{}]",
                serde_json::to_string(trial.name())?
            )?;
            for Attempt {
                orders, doubt, row, ..
            } in &rungs
            {
                let limit = (SLACK * (row.max_error + doubt)).max(LEAST_LIMIT);
                writeln!(limits, "\"{}\" = {limit:.1e}", listed(orders))?;
            }
            count += rungs.len();
            let ell = rungs.iter().map(|a| a.orders.clone()).collect();
            cases.push(Spec {
                ell,
                ..trial.case.clone()
            });
        }
        ensure!(
            count > 0,
            "{} is nowhere within 1e-3, so there is nothing to gate",
            standing.scheme
        );
        std::fs::create_dir_all(directory)
            .with_context(|| format!("cannot make the directory {}", directory.display()))?;
        let path = directory.join(FILE);
        check_ours(&path)?;
        ensure!(
            !directory.join(LIMITS).exists(),
            "{} holds the engine's gates; choose another directory",
            directory.display()
        );
        move_tables_to_files(&mut cases, directory)?;
        let gates = Self {
            format: 1,
            scheme: standing.scheme,
            command: standing.command,
            parameters: standing.parameters,
            cases,
            limits: BTreeMap::new(),
        };
        let body = toml::to_string(&gates)?;
        replace(
            &path,
            &format!("{MARK} The limits, at the end, may be edited.\n{body}{limits}"),
        )?;
        Ok(count)
    }

    /// Whether `directory` holds a scheme's gates, and not the engine's.
    pub fn are_in(directory: &Path) -> bool {
        directory.join(FILE).exists()
    }

    /// Reads the gates of `directory`.
    pub fn open(directory: &Path) -> Result<Self> {
        let mut gates = Files::Directory(directory.into()).read(FILE, Self::parse)?;
        (gates.cases.iter_mut()).try_for_each(|spec| spec.read_files(directory))?;
        Ok(gates)
    }

    fn parse(text: &str) -> Result<Self> {
        let gates: Self = store::parse_toml(text)?;
        ensure!(!gates.cases.is_empty(), "there are no cases");
        for spec in &gates.cases {
            let empty = spec.ell.is_empty() || spec.tolerances().is_empty();
            ensure!(
                !empty,
                "the case {} has no orders or no tolerances",
                spec.name
            );
            for orders in &spec.ell {
                gates.limit(spec, orders)?;
            }
        }
        Ok(gates)
    }

    fn limit(&self, spec: &Spec, orders: &[u32]) -> Result<f64> {
        let (name, orders) = (&spec.name, listed(orders));
        let limit = self.limits.get(name).and_then(|limits| limits.get(&orders));
        let limit = limit.with_context(|| format!("[limits.{name}] has no entry \"{orders}\""))?;
        ensure!(
            *limit > 0.0 && *limit <= limits::MAX_TOL,
            "the limit of {name} {orders} must be above 0 and at most {:e}, not {limit:e}",
            limits::MAX_TOL
        );
        Ok(*limit)
    }

    /// The same, with only the cases whose name holds `text`.
    pub fn only(mut self, text: &str) -> Result<Self> {
        self.cases.retain(|spec| spec.name.contains(text));
        ensure!(!self.cases.is_empty(), "no case has {text:?} in its name");
        Ok(self)
    }

    /// The scheme that was scored, if it is a program or built in. `command` replaces its program.
    pub fn scheme(&self, command: Option<&str>) -> Result<Arc<dyn Scheme>> {
        match (command, &self.command) {
            (Some(line), _) => Ok(Arc::new(Command::parse(&self.scheme, line)?)),
            (None, Some(words)) => Ok(Arc::new(Command::new(&self.scheme, words)?)),
            (None, None) => find(&self.scheme).context(
                "the gates name no program: give --command, or the scheme itself in Python or Rust",
            ),
        }
    }

    /// Each gate's verdict on `scheme`, with the settings that were scored. It is run as they are
    /// asked for.
    pub fn verdicts(
        &self,
        mut scheme: Arc<dyn Scheme>,
    ) -> Result<impl Iterator<Item = Result<Verdict>>> {
        for (name, value) in &self.parameters {
            if !scheme.parameters().contains(&(name.as_str(), *value)) {
                scheme = scheme.with_parameter(name, *value).map_err(Error::msg)?;
            }
        }
        let mut gates = Vec::new();
        for spec in &self.cases {
            gates.extend(
                spec.ell
                    .iter()
                    .zip(spec.problems()?)
                    .map(|gate| (spec, gate)),
            );
        }
        let budget = Budget::default().with_timeout(TIMEOUT);
        Ok(gates
            .into_iter()
            .map(move |(spec, (orders, (name, problem)))| {
                let limit = self.limit(spec, orders)?;
                // The scheme is asked for the case's tolerance, and judged by the limit.
                let case = spec
                    .truth(&name, &problem)?
                    .with_tol(spec.tolerances()[0])?;
                let found = measure(&scheme, &case, budget).held_to(limit);
                let finding = judge::accuracy(&found)
                    .map(|share| format!("error {:.1e}, limit {limit:e}", share * limit));
                Ok(Verdict::new(
                    format!("accuracy {name}"),
                    finding,
                    &spec.reason,
                ))
            }))
    }

    /// The same, with each verdict handed to `tell`.
    pub fn run(&self, scheme: Arc<dyn Scheme>, tell: &mut dyn FnMut(Verdict)) -> Result<()> {
        (self.verdicts(scheme)?).try_for_each(|verdict| verdict.map(&mut *tell))
    }

    /// The same for a test: an error that lists the gates that fail.
    ///
    /// ```no_run
    /// # use besselrot_harness::{gate::SchemeGates, schemes::Production as Mine};
    /// SchemeGates::open("gates".as_ref())?.check(Mine)?;
    /// # Ok::<(), anyhow::Error>(())
    /// ```
    pub fn check(&self, scheme: impl Scheme + 'static) -> Result<()> {
        let mut failures = Vec::new();
        self.run(Arc::new(scheme), &mut |verdict| {
            failures.extend((!verdict.holds).then_some(verdict.found));
        })?;
        ensure!(
            failures.is_empty(),
            "{} gates fail:\n{}",
            failures.len(),
            failures.join("\n")
        );
        Ok(())
    }
}

fn check_ours(path: &Path) -> Result<()> {
    ensure!(
        !path.exists() || std::fs::read(path).is_ok_and(|bytes| bytes.starts_with(MARK.as_bytes())),
        "{} was not written by the harness and would be lost; choose another directory",
        path.display()
    );
    Ok(())
}

/// Writes each distinct table once, so that the gates' own file stays short enough to review.
fn move_tables_to_files(cases: &mut [Spec], directory: &Path) -> Result<()> {
    let mut written: Vec<(Table, Table)> = Vec::new();
    for source in cases.iter_mut().filter_map(|spec| spec.source.as_mut()) {
        let known = written.iter().any(|(rows, _)| rows == source);
        if let (Table::Rows { k, p }, false) = (&*source, known) {
            let file = format!("source-{}.dat", written.len() + 1);
            let path = directory.join(&file);
            check_ours(&path)?;
            let rows: String = k
                .iter()
                .zip(p)
                .map(|(k, p)| format!("{k:e} {p:e}\n"))
                .collect();
            replace(&path, &format!("{MARK}\n# k P\n{rows}"))?;
            // The reader mends odd tables, and a gate must be of the very rows that were scored.
            let same = read_source(&path, None).is_ok_and(|read| Table::of(&read) == *source);
            let named = Table::File {
                file: file.into(),
                column: None,
            };
            written.push((source.clone(), if same { named } else { source.clone() }));
        }
        if let Some((_, stored)) = written.iter().find(|(rows, _)| rows == source) {
            *source = stored.clone();
        }
    }
    Ok(())
}
