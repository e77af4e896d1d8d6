//! The engine's gates: running them, and making their generated files again.

use super::families::FAMILIES;
use super::family::{self, Check, Stored};
use super::files::{CERTIFIED, Files, LIMITS, ORACLE, WORK};
use super::judge::{self, Finding, TIMEOUT, Verdict};
use super::spec::{Breakdown, Gates};
use super::store::{self, Record};
use crate::cases::family::highest;
use crate::cases::spec::{Call, Spec};
use crate::schemes::calls::Engine;
use crate::{Budget, Case, Problem, Scheme, measure, parallel, schemes};
use anyhow::{Context, Result, bail, ensure};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// One fault fails most of a sweep; the first few failures say all there is to say.
const MOST_FAULTS_SHOWN: usize = 3;

/// The gates of one directory, which holds `gates.toml`, `oracle.jsonl` and `work.toml`.
#[derive(Debug)]
pub struct Suite {
    files: Files,
    gates: Gates,
    families: bool,
    only: String,
}

impl Suite {
    /// Reads the limits.
    pub fn open(directory: &Path) -> Result<Self> {
        let mut suite = Self::of(Files::Directory(directory.into()))?;
        (suite.gates.cases.iter_mut()).try_for_each(|spec| spec.read_files(directory))?;
        Ok(suite)
    }

    /// The project's own gates, families included, as they were when the harness was built. They
    /// need no checkout, and cannot be refreshed.
    pub fn built_in() -> Result<Self> {
        Ok(Self::of(Files::BuiltIn)?.with_families())
    }

    fn of(files: Files) -> Result<Self> {
        Ok(Self {
            gates: files.read(LIMITS, Gates::parse)?,
            files,
            families: false,
            only: String::new(),
        })
    }

    /// The same with the gates that are code, such as the applications'. The directory must hold
    /// their true values too, as `reference/data` does.
    pub fn with_families(self) -> Self {
        let families = true;
        Self { families, ..self }
    }

    /// The same with the engine's gates alone.
    pub fn without_breakdowns(mut self) -> Self {
        self.gates.breakdowns.clear();
        self
    }

    /// The same, with only the cases whose name holds `text`.
    pub fn only(self, text: &str) -> Result<Self> {
        let suite = Self {
            only: text.into(),
            ..self
        };
        ensure!(
            suite.specs().next().is_some() || !suite.checks()?.is_empty(),
            "no case has {text:?} in its name"
        );
        Ok(suite)
    }

    fn specs(&self) -> impl Iterator<Item = &Spec> {
        (self.gates.cases.iter()).filter(|spec| spec.name.contains(&self.only))
    }

    /// Each family's name, with those of its checks that are wanted.
    fn checks(&self) -> Result<Vec<(&'static str, Vec<Check>)>> {
        if !self.families {
            return Ok(Vec::new());
        }
        let proved = self.files.read(CERTIFIED, super::certified::checks)?;
        let mut families = vec![("certified", proved)];
        for (family, list, _) in FAMILIES {
            let checks = list().with_context(|| format!("in the family {family}"))?;
            families.push((*family, checks));
        }
        for (family, checks) in &mut families {
            checks.retain(|check| format!("{family} {}", check.name).contains(&self.only));
        }
        families.retain(|(_, checks)| !checks.is_empty());
        Ok(families)
    }

    fn run_families(&self, tell: &mut dyn FnMut(Verdict)) -> Result<()> {
        for (family, checks) in self.checks()? {
            let stored = match checks.iter().any(|check| check.inputs.is_some()) {
                true => self
                    .files
                    .read(&family::file(family), store::parse_records)?,
                false => BTreeMap::new(),
            };
            for check in checks {
                let gate = format!("accuracy {family} {}", check.name);
                tell(Verdict::new(
                    gate,
                    check.run(&check.truth(&stored)?),
                    &check.reason,
                ));
            }
        }
        Ok(())
    }

    fn refresh_families(&self) -> Result<()> {
        for (family, checks) in self.checks()? {
            let file = family::file(family);
            let mut stored = self.kept(&file, store::parse_records::<Stored>)?;
            for (check, record) in checks.iter().zip(parallel::map(&checks, Check::record)) {
                stored.extend(record?.map(|record| (check.name.clone(), record)));
            }
            if !stored.is_empty() {
                self.files.write(&file, &store::records_text(&stored)?)?;
            }
        }
        Ok(())
    }

    /// Runs every gate, and hands each verdict to `tell` as it is reached.
    pub fn run(&self, tell: &mut dyn FnMut(Verdict)) -> Result<()> {
        let records = self.files.read(ORACLE, store::parse_records)?;
        let recorded = self.files.read(WORK, store::parse_work)?;
        let (mut counts, allowance) = (BTreeMap::new(), &self.gates.work);
        for spec in self.specs() {
            let name = &spec.name;
            let cases = cases(spec, &records)?;
            let (finding, count) = run_engine(spec, &cases)?;
            tell(Verdict::new(
                format!("accuracy {name}"),
                finding,
                &spec.reason,
            ));
            if !spec.call.is_of_likelihood() {
                let finding = judge::work(allowance, count, recorded.get(name).copied());
                tell(Verdict::new(
                    format!("work {name}"),
                    finding,
                    &allowance.reason,
                ));
                counts.insert(name, count);
            }
            for gate in self
                .gates
                .breakdowns
                .iter()
                .filter(|gate| gate.case == *name)
            {
                let title = format!("breakdown {name}: {} past {:e}", gate.scheme, gate.limit);
                tell(Verdict::new(
                    title,
                    run_breakdown(gate, spec)?,
                    &gate.reason,
                ));
            }
        }
        for gate in &self.gates.ratios {
            if let (Some(count), Some(against)) =
                (counts.get(&gate.case), counts.get(&gate.against))
            {
                let title = format!("ratio {} to {}", gate.case, gate.against);
                tell(Verdict::new(
                    title,
                    judge::ratio(gate, *count, *against),
                    &gate.reason,
                ));
            }
        }
        self.run_families(tell)
    }

    /// Makes the committed reference values again. The engine has no part in them.
    pub fn refresh_oracle(&self) -> Result<()> {
        let mut records = self.kept(ORACLE, store::parse_records)?;
        let mut jobs = Vec::new();
        for spec in self.specs().filter(|spec| !spec.whole) {
            jobs.extend(spec.problems()?.into_iter().map(|named| (spec, named)));
        }
        for case in parallel::map(&jobs, |(spec, (name, problem))| spec.truth(name, problem)) {
            let case = case?;
            records.insert(case.name().into(), Record::of(&case));
        }
        self.files.write(ORACLE, &store::records_text(&records)?)?;
        self.refresh_families()
    }

    /// Records the engine's present counts of work. It refuses while the engine is inaccurate,
    /// since wrong answers are often cheap.
    pub fn refresh_work(&self) -> Result<()> {
        let records = self.files.read(ORACLE, store::parse_records)?;
        let mut counts = self.kept(WORK, store::parse_work)?;
        for spec in self.specs().filter(|spec| !spec.call.is_of_likelihood()) {
            match run_engine(spec, &cases(spec, &records)?)? {
                (Ok(_), count) => counts.insert(spec.name.clone(), count),
                (Err(fault), _) => bail!("work is recorded only for an accurate engine: {fault}"),
            };
        }
        self.files.write(WORK, &store::work_text(counts)?)
    }

    /// What a refresh starts from: nothing, unless it covers only some cases.
    fn kept<T: Default>(&self, file: &str, parse: fn(&str) -> Result<T>) -> Result<T> {
        if self.only.is_empty() || !self.files.has(file) {
            Ok(T::default())
        } else {
            self.files.read(file, parse)
        }
    }
}

/// Every product of a case with its truth, committed or made now.
fn cases(spec: &Spec, records: &BTreeMap<String, Record>) -> Result<Vec<Case>> {
    let case = |(name, problem): &(String, Problem)| match spec.whole {
        true => spec.truth(name, problem),
        false => (records
            .get(name)
            .and_then(|record| record.case(problem, &spec.picks(problem))))
        .with_context(|| {
            format!("{ORACLE} is out of date for {name}; run `cargo xtask gate --refresh oracle`")
        }),
    };
    parallel::map(&spec.problems()?, case).into_iter().collect()
}

/// The engine on every product at every tolerance, and the work that took in all.
fn run_engine(spec: &Spec, cases: &[Case]) -> Result<(Finding, u64)> {
    let products = cases.iter().map(|case| case.problem().factors().to_vec());
    let engine = Arc::new(Engine::new(
        spec.call,
        spec.fiducial.clone(),
        products.collect(),
    ));
    let scheme: Arc<dyn Scheme> = engine.clone();
    let (mut faults, mut nearest, mut work, mut values) = (Vec::new(), 0.0_f64, 0, 0);
    for tol in spec.tolerances() {
        for (i, case) in cases.iter().enumerate() {
            let case = case.with_tol(tol)?;
            let measurement = measure(&scheme, &case, Budget::default().with_timeout(TIMEOUT));
            match judge::accuracy(&measurement) {
                Ok(fraction) => nearest = nearest.max(fraction),
                Err(fault) => faults.push(fault),
            }
            values += measurement.errors.len();
            if spec.call != Call::Batch || i == 0 {
                work += engine.operations();
            }
        }
    }
    if faults.is_empty() {
        return Ok((Ok(judge::held(values, nearest)), work));
    }
    if let more @ 1.. = faults.len().saturating_sub(MOST_FAULTS_SHOWN) {
        faults.truncate(MOST_FAULTS_SHOWN);
        faults.push(format!("and {more} more"));
    }
    Ok((Err(faults.join("\n")), work))
}

/// Stored samples could pass over the first value to fail, so the oracle is asked as the gate runs.
fn run_breakdown(gate: &Breakdown, spec: &Spec) -> Result<Finding> {
    let scheme = schemes::find(&gate.scheme)?;
    let orders = gate.from..=gate.at.unwrap_or(u32::MAX);
    let mut measurements = Vec::new();
    let reached = (spec.problems()?.into_iter().zip(&spec.ell))
        .filter(|(_, own)| orders.contains(&highest(own)) && gate.by_chance != Some(highest(own)));
    let one = |((name, problem), _): &((String, Problem), _)| -> Result<_> {
        let budget = Budget::default().with_timeout(TIMEOUT);
        Ok(measure(&scheme, &spec.truth(name, problem)?, budget))
    };
    for measurement in parallel::map(&Vec::from_iter(reached), one) {
        measurements.push(measurement?);
    }
    Ok(judge::expected_failure(gate, &measurements))
}
