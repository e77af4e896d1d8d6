//! The verdict on one scheme: its scorecard, or a sweep of its parameters.
//!
//! The command `score` is this module. A scheme in a crate of its own gets the same program, with
//! the same options, from [`main`].

mod card;
mod diagnosis;
mod sweep;

use crate::cases::family::{Family, Terms};
use crate::cases::hard::hard_families;
use crate::cases::tables::{Named, Table};
use crate::families::read_source;
use crate::page::{Section, check_directory, write_latex, write_page};
use crate::schemes::choice::with_settings;
use crate::study::arena::Arena;
use crate::study::effort::Effort;
use crate::study::kept::Kept;
use crate::study::saved;
use crate::{Record, Row, Scheme, Source, Watcher};
use anyhow::{Result, ensure};
use clap::Parser;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use sweep::Sweep;

/// Scores a scheme on the hard families, and ranks it among the built-in ones
#[derive(Clone, Debug, Parser)]
pub struct Options {
    /// Smaller grids and fewer orders
    #[arg(long)]
    quick: bool,

    /// Where to write [default: target/score/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Leave out the rank, which takes most of the time
    #[arg(long)]
    no_rank: bool,

    /// Measure the built-in schemes again, though their results were kept
    #[arg(long)]
    fresh: bool,

    /// Where their results are kept [default: ~/.cache/besselrot]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,

    /// Also write each figure as PDF and each table as LaTeX, in the folder latex
    #[arg(long)]
    latex: bool,

    /// Change a parameter; may be given more than once
    #[arg(long, value_name = "PARAM=VALUE")]
    set: Vec<String>,

    /// In place of the scorecard, plot error and time against a parameter, or against tol. VALUES
    /// is 1,2,4 or lin:LO:HI:N or log:LO:HI:N. Given twice, it draws maps over both
    #[arg(long, value_name = "PARAM=VALUES")]
    sweep: Vec<String>,

    /// The orders of a sweep [default: 1,2,4,8, or the ladder of a family's file]
    #[arg(long, value_name = "L,…", value_delimiter = ',', requires = "sweep")]
    ell: Vec<u32>,

    /// Your own table of k and P, in place of the CAMB spectrum
    #[arg(long, value_name = "FILE")]
    source: Option<PathBuf>,

    /// The column of P in --source: a number from 1, or its name [default: 2]
    #[arg(long, value_name = "C", requires = "source")]
    column: Option<String>,

    /// Only this hard family, or those of this TOML file; may be given more than once
    #[arg(long, value_name = "NAME|FILE")]
    family: Vec<String>,

    /// The error asked for, and so the most digits that count [default: 1e-8]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,

    /// A case that takes longer than this has hung [default: 120, or 30 with --quick]
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<f64>,

    #[arg(skip)]
    table: Option<Box<Source>>,

    #[arg(skip)]
    watcher: Option<Arc<dyn Watcher>>,
}

impl Options {
    /// The same with the rows of this source in place of `--source`.
    pub fn with_source(self, source: Source) -> Self {
        let table = Some(Box::new(source));
        Self { table, ..self }
    }

    /// The same, followed by this watcher.
    pub fn with_watcher(self, watcher: Arc<dyn Watcher>) -> Self {
        let watcher = Some(watcher);
        Self { watcher, ..self }
    }
}

fn positive_seconds(text: &str) -> Result<f64, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (1e-3..=1e6).contains(seconds));
    seconds.ok_or_else(|| "it must be a number of seconds from 0.001 to 1000000".into())
}

/// What a score or a sweep has found.
#[derive(Clone, Debug)]
pub struct Score {
    title: String,
    sections: Vec<Section>,
    gist: String,
    /// None for a sweep.
    record: Option<Record>,
    rank: Option<usize>,
    swept: Vec<(String, Vec<f64>)>,
}

impl Score {
    /// The digits kept. None for a sweep.
    pub fn digits(&self) -> Option<f64> {
        self.record().map(|record| record.0.digits())
    }

    /// The most that could be kept with more time: the same, unless the scheme ran out of it.
    pub fn most_digits(&self) -> Option<f64> {
        self.record().map(|record| record.0.most_digits())
    }

    /// The place among the built-in schemes, if that was asked for.
    pub fn rank(&self) -> Option<usize> {
        self.rank
    }

    /// What `compare::rank` takes. None for a sweep.
    pub fn record(&self) -> Option<&Record> {
        self.record.as_ref()
    }

    /// The name and rising values of each parameter of a sweep. Its [rows](Self::rows) run through
    /// the orders and then these, in C order.
    pub fn swept(&self) -> &[(String, Vec<f64>)] {
        &self.swept
    }

    /// The rows of `accuracy.csv`.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sections.iter().flat_map(Section::rows)
    }

    /// The gist, as plain text.
    pub fn gist(&self) -> &str {
        &self.gist
    }

    /// The title and the sections of its page.
    pub fn page(&self) -> (&str, &[Section]) {
        (&self.title, &self.sections)
    }

    /// Writes the page, `accuracy.csv` and, but for a sweep, `score.toml`.
    pub fn save(&self, directory: &Path) -> Result<()> {
        check_directory(directory)?;
        saved::check(directory)?;
        if let Some(Record(standing)) = &self.record {
            saved::save(standing, directory)?;
        }
        write_page(directory, &self.title, &self.sections)
    }
}

/// Scores `scheme`, or sweeps it, and writes no file. A scheme that fails is a result and not an
/// error.
pub fn run(scheme: Arc<dyn Scheme>, options: &Options) -> Result<Score> {
    run_after(scheme, options, || Ok(()))
}

/// `ready` is called once the options are known to be good, before any long work.
fn run_after(
    scheme: Arc<dyn Scheme>,
    options: &Options,
    ready: impl FnOnce() -> Result<()>,
) -> Result<Score> {
    let scheme = with_settings(scheme, &options.set)?;
    let sweep = (!options.sweep.is_empty()).then(|| Sweep::new(&scheme, &options.sweep));
    let (sweep, timeout) = (
        sweep.transpose()?,
        options.timeout.map(Duration::from_secs_f64),
    );
    let mut arena = Arena::new(Effort::new(options.quick), families(options)?, timeout);
    arena.watcher.clone_from(&options.watcher);
    ensure!(
        sweep.is_none() || options.family.is_empty() || arena.families.len() == 1,
        "a sweep takes one family, and --family gives {}",
        arena.families.len()
    );
    ready()?;
    let (sections, gist, record, rank) = match &sweep {
        Some(sweep) => {
            let (sections, gist) = sweep.run(&arena, &options.ell)?;
            (sections, gist, None, None)
        }
        None => {
            let kept = Kept::new(options.cache.as_deref(), options.fresh);
            let card = card::scorecard(&arena, &scheme, !options.no_rank, kept.as_ref())?;
            (
                card.sections,
                card.gist,
                Some(Record(card.standing)),
                card.rank,
            )
        }
    };
    arena.go_on()?;
    Ok(Score {
        title: format!("besselrot: the scheme {}", scheme.name()),
        sections,
        gist,
        record,
        rank,
        swept: sweep.map(|sweep| sweep.parameters).unwrap_or_default(),
    })
}

/// [`run`], saved where the options say. It returns the gist as plain text.
pub fn score(scheme: Arc<dyn Scheme>, options: &Options) -> Result<String> {
    let stem = scheme.name().replace(|c: char| !c.is_alphanumeric(), "-");
    let out = (options.out.clone()).unwrap_or_else(|| ["target", "score", &stem].iter().collect());
    let writable = || check_directory(&out).and_then(|()| saved::check(&out));
    let score = run_after(scheme, options, writable)?;
    score.save(&out)?;
    if options.latex {
        write_latex(&out.join("latex"), &score.sections)?;
    }
    let page = out.join("index.html");
    Ok(format!("{}\nWrote {}\n", score.gist, page.display()))
}

/// The families that the options ask for.
fn families(options: &Options) -> Result<Vec<Family>> {
    let table = match (&options.table, &options.source) {
        (Some(source), _) => Table::of(source),
        (_, None) => Table::Named(Named::Camb),
        (_, Some(file)) => Table::of(&read_source(file, options.column.as_deref())?),
    };
    let terms = Terms {
        table,
        tol: options.tol,
        quick: options.quick,
    };
    let hard = || hard_families(&terms);
    let mut chosen = if options.family.is_empty() {
        hard()?
    } else {
        Vec::new()
    };
    for wanted in &options.family {
        let (named, others): (Vec<_>, Vec<_>) =
            hard()?.into_iter().partition(|f| f.name() == wanted);
        let names: Vec<&str> = others.iter().map(Family::name).collect();
        ensure!(
            !named.is_empty() || Path::new(wanted).exists(),
            "no family or file is named {wanted:?}; there are {}",
            names.join(", ")
        );
        for family in if named.is_empty() {
            Family::read(wanted.as_ref(), &terms)?
        } else {
            named
        } {
            let name = family.name();
            ensure!(
                chosen.iter().all(|f| f.name() != name),
                "two families are named {name}"
            );
            family.check_truth()?;
            chosen.push(family);
        }
    }
    if options.source.is_some() || options.table.is_some() {
        for family in chosen.iter().filter(|family| family.has_own_source) {
            let name = family.name();
            let _ = writeln!(
                std::io::stderr(),
                "warning: the family {name} has its own source, and --source does not replace it"
            );
        }
    }
    Ok(chosen)
}

/// A whole program that scores `scheme`, with the [`Options`] of its command line.
pub fn main(scheme: impl Scheme + 'static) -> ExitCode {
    let gist = score(Arc::new(scheme), &Options::parse());
    match gist.and_then(|gist| Ok(std::io::stdout().write_all(gist.as_bytes())?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
