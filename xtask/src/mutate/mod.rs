//! `cargo xtask mutate`: how many small faults in the engine the gates catch.
//!
//! cargo-mutants lists the faults. A seeded sample is built into one copy of the engine, and the
//! gates are run with each in turn. One that they miss is put to the engine's tests, which also see
//! warnings and bounds. One that those miss is hunted, and what the hunt finds would kill it.

mod build;
mod plant;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A mutant hangs if it takes this many times as long as the gates and the tests do without it.
const PATIENCE: u32 = 5;
/// A mutant may ask for any amount of memory. The gates need a tenth of this many kilobytes.
const MOST_KILOBYTES: u64 = 4 << 20;
const POLL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Args {
    /// How many mutants to try
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,

    /// Chooses the mutants
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// The problems with which a survivor is hunted
    #[arg(long, value_name = "N", default_value_t = 300)]
    problems: usize,

    /// Keep the kills in DIR/mutants.csv, and try only the rest: after adding cases, say
    #[arg(long)]
    resume: bool,

    /// Where to write mutants.csv, and each survivor's case [default: target/mutate/results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    Accuracy,
    Work,
    Crash,
    Test,
    Hunt,
    Survived,
}

impl Fate {
    pub const ALL: [Self; 6] = [
        Self::Accuracy,
        Self::Work,
        Self::Crash,
        Self::Test,
        Self::Hunt,
        Self::Survived,
    ];

    pub fn words(self) -> &'static str {
        match self {
            Self::Accuracy => "Fails an accuracy gate",
            Self::Work => "Fails a gate on work first",
            Self::Crash => "Crashes or hangs the gates",
            Self::Test => "Passes the gates, but fails one of the engine's tests",
            Self::Hunt => "Passes both, but a hunt finds a wrong value",
            Self::Survived => "Passes the gates, the tests and the hunt",
        }
    }

    pub fn is_by_gates(self) -> bool {
        matches!(self, Self::Accuracy | Self::Work | Self::Crash)
    }
}

/// A line of `mutants.csv`.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Record {
    mutant: String,
    pub fate: Fate,
    /// The gate or the test that failed first.
    by: String,
    pub commit: String,
}

pub fn run(args: Args) -> Result<()> {
    let home = crate::venv::target()?.join("mutate");
    let out = args.out.unwrap_or_else(|| home.join("results"));
    fs::create_dir_all(&out).with_context(|| format!("cannot write in {}", out.display()))?;
    let file = out.join("mutants.csv");
    let mut kills: Vec<Record> = Vec::new();
    if args.resume && file.exists() {
        kills = csv::Reader::from_path(&file)?
            .deserialize()
            .collect::<Result<_, _>>()?;
        kills.retain(|record| ![Fate::Hunt, Fate::Survived].contains(&record.fate));
    }
    let commit = build::output(Command::new("git").args(["rev-parse", "--short", "HEAD"]))?;
    let mut mutants = build::list(&home)?;
    fastrand::Rng::with_seed(args.seed).shuffle(&mut mutants);
    let (program, numbers) = build::build(&home, &mutants, args.count.into())?;
    let mut bench = Bench {
        program,
        tests: build::tests(&home)?,
        log: home.join("log"),
        timeout: Duration::MAX,
    };
    let began = Instant::now();
    let (fate, by) = bench.fate(None)?;
    ensure!(
        fate == Fate::Survived,
        "the gates or the tests fail with no mutant: {by}; see {}",
        bench.log.display()
    );
    bench.timeout = PATIENCE * began.elapsed();

    let (mut writer, mut killed) = (csv::Writer::from_path(&file)?, 0);
    for number in &numbers {
        let mutant = mutants[*number].name.clone();
        let (mut fate, mut by) = match kills.iter().find(|kill| kill.mutant == mutant) {
            Some(kill) => (kill.fate, kill.by.clone()),
            None => bench.fate(Some(*number))?,
        };
        killed += usize::from(fate.is_by_gates());
        if fate == Fate::Survived && bench.hunt(*number, args.problems, &out)? {
            (fate, by) = (Fate::Hunt, format!("{number}/found.toml"));
        }
        println!(
            "{number:>3} {mutant}\n      {}{}{by}",
            fate.words(),
            if by.is_empty() { "" } else { ": " }
        );
        let commit = commit.trim().into();
        writer.serialize(Record {
            mutant,
            fate,
            by,
            commit,
        })?;
        writer.flush()?;
    }
    let (count, all) = (numbers.len(), mutants.len());
    println!(
        "the gates kill {killed} of {count} mutants, drawn from {all}; wrote {}",
        file.display()
    );
    Ok(())
}

/// The programs that hold the mutants.
struct Bench {
    program: PathBuf,
    /// Each with the directory that it runs in.
    tests: Vec<(PathBuf, PathBuf)>,
    log: PathBuf,
    timeout: Duration,
}

impl Bench {
    /// By the gates, or else by the tests.
    fn fate(&self, mutant: Option<usize>) -> Result<(Fate, String)> {
        let found = self.gates(mutant)?;
        for (test, directory) in self.tests.iter().filter(|_| found.0 == Fate::Survived) {
            let mut test = Command::new(test);
            // The test of the layers reads the sources, and would object to the mutants' switch.
            test.args(["--skip", "layers::"]).current_dir(directory);
            if self.run(&mut test, mutant)? != Some(0) {
                let log = self.log()?;
                let failed = |line: &'_ str| {
                    Some(
                        line.strip_prefix("test ")?
                            .strip_suffix(" ... FAILED")?
                            .into(),
                    )
                };
                return Ok((Fate::Test, log.lines().find_map(failed).unwrap_or_default()));
            }
        }
        Ok(found)
    }

    fn log(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(&self.log)?).into_owned())
    }

    fn gates(&self, mutant: Option<usize>) -> Result<(Fate, String)> {
        let arguments = ["gate", "--fail-fast", "--no-breakdowns"];
        let status = self.run(self.xtask().args(arguments), mutant)?;
        let log = self.log()?;
        let failed = log.lines().find_map(|line| line.strip_prefix("FAIL "));
        Ok(match (status, failed) {
            (Some(0), _) => (Fate::Survived, String::new()),
            (_, Some(gate)) if gate.starts_with("accuracy") => (Fate::Accuracy, gate.into()),
            (_, Some(gate)) => (Fate::Work, gate.into()),
            (_, None) => (Fate::Crash, String::new()),
        })
    }

    /// Whether a hunt finds a wrong value.
    fn hunt(&self, mutant: usize, problems: usize, out: &Path) -> Result<bool> {
        let (out, problems) = (out.join(mutant.to_string()), problems.to_string());
        let seconds = (self.timeout.as_secs_f64() / 2.0).to_string();
        let limits = [
            "--problems",
            &problems,
            "--seconds",
            &seconds,
            "--out",
            &out.to_string_lossy(),
        ];
        self.run(
            self.xtask().args(["hunt", "besselrot"]).args(limits),
            Some(mutant),
        )?;
        let found = out.join("found.toml").exists();
        // This removes only an empty directory.
        let _ = fs::remove_dir(out);
        Ok(found)
    }

    /// The program, within a limit on memory.
    fn xtask(&self) -> Command {
        let mut command = Command::new(&self.program);
        if cfg!(target_os = "linux") {
            command = Command::new("sh");
            command.args([
                "-c",
                &format!("ulimit -v {MOST_KILOBYTES}; exec \"$@\""),
                "sh",
            ]);
            // Each thread's own heap would count against the limit.
            command.arg(&self.program).env("MALLOC_ARENA_MAX", "2");
        }
        command
    }

    /// The exit status, or None if the command was killed or ran out of time.
    fn run(&self, command: &mut Command, mutant: Option<usize>) -> Result<Option<i32>> {
        command
            .stdout(File::create(&self.log)?)
            .stderr(Stdio::null());
        command.env(
            plant::VARIABLE,
            mutant.map_or(String::new(), |number| number.to_string()),
        );
        let (began, mut child) = (Instant::now(), command.spawn()?);
        while began.elapsed() < self.timeout {
            if let Some(status) = child.try_wait()? {
                return Ok(status.code());
            }
            std::thread::sleep(POLL);
        }
        child.kill().and_then(|()| child.wait())?;
        Ok(None)
    }
}
