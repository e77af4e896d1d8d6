//! The hunt: a search for a problem on which a scheme misses its tolerance.
//!
//! It draws problems, climbs from the worst of them towards a larger error over the tolerance, and
//! cuts a failure down to the smallest problem that shows it as plainly.

mod bag;
mod files;
mod options;
mod shrink;

pub use crate::study::search::{Quarry, Tally};
pub use bag::Bag;
pub use options::Options;

use crate::Watcher;
use crate::study::search::{Answer, Miss, Scope, Search, Trial, Tried};
use anyhow::{Result, ensure};
use files::Folder;
use shrink::{is_as_wrong, shrink};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The fresh problems from whose worst a climb starts, not counting those declined. Where errors
/// give no slope to follow, a climb ends after `PATIENCE` steps, so most time goes to fresh problems.
const DRAWS: usize = 60;
/// The same before the first climb. A slow program is tried on few problems, and this many miss a
/// fault in 3% of them only once in 400 hunts.
const FIRST_DRAWS: usize = 200;
/// A climb ends after this many steps in a row that gain less than `GAIN`.
const PATIENCE: usize = 20;
const GAIN: f64 = 1.1;
/// From this share of the tolerance a miss is near, and a climb is `PERSISTENCE` times as patient.
const NEAR: f64 = 0.15;
const PERSISTENCE: usize = 4;
/// How often progress is told.
const PROGRESS: Duration = Duration::from_secs(5);
/// The time for cutting a miss down, as a share of the search's, and its bounds in seconds.
const SHRINK_SHARE: f64 = 0.25;
const SHRINK_SECONDS: [f64; 2] = [10.0, 120.0];
/// The kinds of needless refusal that are written out, and the share of that time that they get.
const MOST_REFUSALS: usize = 4;
const REFUSALS_SHARE: f64 = 0.2;

/// How long to hunt, from which seed, and among which problems.
#[derive(Clone, Debug)]
pub struct Hunt {
    seed: u64,
    time: Duration,
    problems: usize,
    tol: Option<f64>,
    highest_order: Option<u32>,
    cylindrical: bool,
    family: Option<String>,
    watcher: Option<Arc<dyn Watcher>>,
}

impl Hunt {
    /// A search of this length. Cutting a failure down takes up to a quarter as long again, or 10 s.
    pub fn new(time: Duration, seed: u64) -> Self {
        let problems = usize::MAX;
        Self {
            seed,
            time,
            problems,
            tol: None,
            highest_order: None,
            cylindrical: false,
            family: None,
            watcher: None,
        }
    }

    /// The same, ended after this many problems if the time lasts.
    pub fn with_problems(self, problems: usize) -> Self {
        Self { problems, ..self }
    }

    /// The same, asking only for this tolerance.
    pub fn with_tol(self, tol: impl Into<Option<f64>>) -> Self {
        let tol = tol.into();
        Self { tol, ..self }
    }

    /// The same, with no order above this.
    pub fn with_highest_order(self, order: impl Into<Option<u32>>) -> Self {
        let highest_order = order.into();
        Self {
            highest_order,
            ..self
        }
    }

    /// The same, with only cylindrical factors if `only`. Otherwise they are a part of what the engine
    /// is given, and another scheme meets them only in a family.
    pub fn with_cylindrical(self, only: bool) -> Self {
        Self {
            cylindrical: only,
            ..self
        }
    }

    /// The same, with only the source and the rungs of a family, at radii within its range.
    /// `family` is the name of a hard family, or else a file of families.
    pub fn with_family(self, family: impl Into<Option<String>>) -> Self {
        let family = family.into();
        Self { family, ..self }
    }

    /// The same, ended early if this watcher stops it.
    pub fn with_watcher(self, watcher: Arc<dyn Watcher>) -> Self {
        let watcher = Some(watcher);
        Self { watcher, ..self }
    }

    fn is_stopped(&self) -> bool {
        self.watcher.as_ref().is_some_and(|w| w.is_stopped())
    }

    /// Hunts until the first wrong value or the end, and writes what it found into `directory`.
    /// `progress` is given a line every few seconds.
    ///
    /// It is an error if not one problem could be judged, since that shows nothing.
    pub fn run(&self, quarry: Quarry, directory: &Path, progress: &dyn Fn(&str)) -> Result<Bag> {
        let scope = Scope::new(
            self.tol,
            self.highest_order,
            self.cylindrical,
            self.family.as_deref(),
        )?;
        let (folder, name) = (Folder::open(directory)?, quarry.name().to_owned());
        let mut chase = Chase {
            hunt: self,
            search: Search::new(quarry, self.seed)?.within(scope.clone()),
            scope,
            began: Instant::now(),
            told: Instant::now(),
            progress,
            tally: Tally::default(),
            miss: None,
            refusals: BTreeMap::new(),
            excuse: String::new(),
        };
        let processor = processor_seconds();
        let mut draws = FIRST_DRAWS;
        while chase.round(draws).is_some() {
            draws = DRAWS;
        }
        ensure!(!self.is_stopped(), "the hunt was stopped");
        let (tally, seconds) = (chase.tally.clone(), chase.began.elapsed().as_secs_f64());
        ensure!(
            !tally.errors.is_empty(),
            "none of {} problems could be judged ({}). {}",
            tally.tried(),
            tally,
            chase.excuse
        );
        let used = processor_seconds()
            .zip(processor)
            .map(|(now, then)| now - then);
        let mut bag = Bag {
            title: format!(
                "{name}, seed {}: {} problems in {seconds:.0} s{}",
                self.seed,
                tally.tried(),
                used.map_or(String::new(), |used| format!(", {used:.0} CPU seconds"))
            ),
            tally,
            found: None,
            refused: None,
            findings: Vec::new(),
        };
        chase.record_miss(&folder, &mut bag)?;
        chase.record_refusals(&folder, &mut bag)?;
        Ok(bag)
    }

    fn shrinking_time(&self) -> Duration {
        let [least, most] = SHRINK_SECONDS;
        Duration::from_secs_f64((SHRINK_SHARE * self.time.as_secs_f64()).clamp(least, most))
    }
}

/// A hunt under way.
struct Chase<'a> {
    hunt: &'a Hunt,
    search: Search,
    scope: Scope,
    began: Instant,
    told: Instant,
    progress: &'a dyn Fn(&str),
    tally: Tally,
    miss: Option<(Trial, Miss)>,
    /// The first needless refusal of each kind.
    refusals: BTreeMap<String, (String, Trial)>,
    /// The last reason given for not answering.
    excuse: String,
}

impl Chase<'_> {
    /// Draws problems and climbs from the worst. None once the hunt is over.
    fn round(&mut self, draws: usize) -> Option<()> {
        let height = |tried: &Tried| tried.answer.height().unwrap_or(-1.0);
        let mut best = self.next(None)?;
        let counted = |tally: &Tally| tally.tried() - tally.declined;
        let enough = counted(&self.tally) + draws;
        while counted(&self.tally) < enough {
            let tried = self.next(None)?;
            if height(&tried) > height(&best) {
                best = tried;
            }
        }
        let (mut mark, mut idle) = (height(&best), 0);
        while mark >= 0.0 && idle < PATIENCE * if mark < NEAR { 1 } else { PERSISTENCE } {
            let tried = self.next(Some(&best))?;
            if height(&tried) >= height(&best) {
                best = tried;
            }
            (mark, idle) = match height(&best) > GAIN * mark {
                true => (height(&best), 0),
                false => (mark, idle + 1),
            };
        }
        Some(())
    }

    /// Tries a fresh problem, or one near `from`. None once the hunt is over.
    fn next(&mut self, from: Option<&Tried>) -> Option<Tried> {
        let is_over = self.began.elapsed() >= self.hunt.time || self.hunt.is_stopped();
        if is_over || self.tally.tried() >= self.hunt.problems {
            return None;
        }
        let tried = match from {
            Some(near) => self.search.step_from(near),
            None => self.search.draw(),
        };
        self.tally.add(&tried.answer);
        if self.told.elapsed() >= PROGRESS {
            self.told = Instant::now();
            let (count, worst) = (self.tally.tried(), self.tally.worst());
            self.tell(&format!(
                "{count} problems, largest error {worst:.1e} × tol"
            ));
        }
        match &tried.answer {
            Answer::Wrong(miss) => {
                self.miss = Some((tried.trial, miss.clone()));
                return None;
            }
            Answer::Needless(reason, trial) => {
                let first = || (reason.clone(), Trial::clone(trial));
                self.refusals.entry(kind_of(reason)).or_insert_with(first);
                self.excuse = format!("The last failure: {reason}");
            }
            Answer::Declined(reason) if self.excuse.is_empty() => {
                self.excuse = format!("It declined because {reason}");
            }
            Answer::Refused(reason) => self.excuse = format!("The last failure: {reason}"),
            _ => {}
        }
        Some(tried)
    }

    fn tell(&self, news: &str) {
        (self.progress)(&format!(
            "[{:4.0} s] {news}",
            self.began.elapsed().as_secs_f64()
        ));
    }

    fn record_miss(&mut self, folder: &Folder, bag: &mut Bag) -> Result<()> {
        let Some((trial, mut miss)) = self.miss.take() else {
            return Ok(());
        };
        let name = format!("found-{}", self.hunt.seed);
        let case = |trial: &Trial, miss: &Miss| {
            trial.gate_case(
                &name,
                &format!("A hunt found a wrong value: {}.", miss.text),
            )
        };
        // Written at once, so that an interruption loses nothing.
        folder.write(files::FOUND, &[case(&trial, &miss)])?;
        self.tell(&format!(
            "a value is out by {:.1e} × tol ({}); cutting it down",
            miss.excess,
            trial.summary()
        ));
        let deadline = Instant::now() + self.hunt.shrinking_time();
        let first = miss.excess;
        let trial = shrink(
            trial,
            miss.index.clone(),
            &self.scope,
            deadline,
            |simpler| {
                if self.hunt.is_stopped() {
                    return None;
                }
                miss = match self.search.probe(simpler) {
                    Answer::Wrong(again) if is_as_wrong(again.excess, first) => again,
                    _ => return None,
                };
                Some(miss.index.clone())
            },
        );
        bag.found = Some(folder.write(files::FOUND, &[case(&trial, &miss)])?);
        (bag.findings).push(format!("WRONG: {}: {}", trial.summary(), miss.text));
        Ok(())
    }

    fn record_refusals(&self, folder: &Folder, bag: &mut Bag) -> Result<()> {
        let count = self.refusals.len().min(MOST_REFUSALS);
        let mut cases = Vec::new();
        for (kind, (reason, trial)) in self.refusals.iter().take(count) {
            let time = self
                .hunt
                .shrinking_time()
                .mul_f64(REFUSALS_SHARE / count as f64);
            let (mut reason, first) = (reason.clone(), |trial: &Trial| vec![0; trial.grids.len()]);
            let trial = shrink(
                trial.clone(),
                first(trial),
                &self.scope,
                Instant::now() + time,
                |simpler| match self.search.probe(simpler) {
                    Answer::Needless(again, refused)
                        if *refused == *simpler && kind_of(&again) == *kind =>
                    {
                        reason = again;
                        Some(first(simpler))
                    }
                    _ => None,
                },
            );
            let name = format!("refused-{}-{}", self.hunt.seed, cases.len() + 1);
            cases.push(trial.gate_case(
                &name,
                &format!("A hunt found a needless refusal: {reason}."),
            ));
            (bag.findings).push(format!(
                "refused though doable: {}: {reason}",
                trial.summary()
            ));
        }
        if !cases.is_empty() {
            bag.refused = Some(folder.write(files::REFUSED, &cases)?);
        }
        Ok(())
    }
}

/// A reason without the words that hold figures.
fn kind_of(reason: &str) -> String {
    let plain = |word: &&str| !word.contains(|c: char| c.is_ascii_digit());
    reason.split_whitespace().filter(plain).collect()
}

/// The processor time of this process and the programs that it has waited for.
#[cfg(target_os = "linux")]
fn processor_seconds() -> Option<f64> {
    let of = |who| {
        // SAFETY: rusage is plain data, and getrusage writes only to it.
        let (status, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::getrusage(who, &mut usage), usage)
        };
        let seconds = |time: libc::timeval| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64;
        (status == 0).then(|| seconds(usage.ru_utime) + seconds(usage.ru_stime))
    };
    Some(of(libc::RUSAGE_SELF)? + of(libc::RUSAGE_CHILDREN)?)
}

#[cfg(not(target_os = "linux"))]
fn processor_seconds() -> Option<f64> {
    None
}
