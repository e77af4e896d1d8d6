//! The verdict on one scheme: its scorecard, or a sweep of one of its parameters.
//!
//! `cargo xtask score` is this module. A scheme in a crate of its own gets the same program, with
//! the same options, from [`main`].

mod card;
mod diagnosis;
mod sweep;

use crate::Scheme;
use crate::cases::family::{Family, Terms};
use crate::cases::hard::hard_families;
use crate::cases::tables::{Named, Table, read_source};
use crate::page::{check_directory, write_page};
use crate::schemes::choice::with_settings;
use crate::study::arena::Arena;
use crate::study::effort::Effort;
use crate::study::saved;
use anyhow::{Result, ensure};
use clap::Parser;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use sweep::Sweep;

/// The seconds for one case, in full and quick: several times what the slowest built-in scheme needs.
const TIMEOUTS: (f64, f64) = (60.0, 10.0);
/// The same at the highest orders, where a scheme that has become plain quadrature takes minutes.
const COSTLY_TIMEOUT: f64 = 3.0;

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

    /// Change a parameter; may be given more than once
    #[arg(long, value_name = "PARAM=VALUE")]
    set: Vec<String>,

    /// In place of the scorecard, plot error and time against a parameter, or against tol. VALUES
    /// is 1,2,4 or lin:LO:HI:N or log:LO:HI:N
    #[arg(long, value_name = "PARAM=VALUES")]
    sweep: Option<String>,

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

    /// A case that takes longer than this has hung [default: 60, or 10 with --quick; 3 past ℓ = 64]
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<f64>,
}

fn positive_seconds(text: &str) -> Result<f64, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (1e-3..=1e6).contains(seconds));
    seconds.ok_or_else(|| "it must be a number of seconds from 0.001 to 1000000".into())
}

/// Scores `scheme`, writes its page, and returns the gist as plain text. A scheme that fails is a
/// result and not an error.
pub fn score(scheme: Arc<dyn Scheme>, options: &Options) -> Result<String> {
    let scheme = with_settings(scheme, &options.set)?;
    let sweep = options
        .sweep
        .as_ref()
        .map(|text| Sweep::new(&scheme, text))
        .transpose()?;
    let effort = Effort::new(options.quick);
    let defaults = [effort.choose(TIMEOUTS.0, TIMEOUTS.1), COSTLY_TIMEOUT];
    let arena = Arena {
        effort,
        families: families(options)?,
        timeouts: defaults
            .map(|default| Duration::from_secs_f64(options.timeout.unwrap_or(default))),
    };
    let stem = scheme.name().replace(|c: char| !c.is_alphanumeric(), "-");
    let out = (options.out.clone()).unwrap_or_else(|| ["target", "score", &stem].iter().collect());
    check_directory(&out)?;
    saved::check(&out)?;

    let title = format!("besselrot: the scheme {}", scheme.name());
    let (sections, gist) = match sweep {
        Some(sweep) => {
            ensure!(
                options.family.is_empty() || arena.families.len() == 1,
                "a sweep takes one family, and --family gives {}",
                arena.families.len()
            );
            sweep.run(&arena, &options.ell)?
        }
        None => {
            let card = card::scorecard(&arena, &scheme, !options.no_rank)?;
            saved::save(&card.standing, &out)?;
            (card.sections, card.gist)
        }
    };
    write_page(&out, &title, &sections)?;
    Ok(format!(
        "{gist}\nWrote {}\n",
        out.join("index.html").display()
    ))
}

/// The families that the options ask for.
fn families(options: &Options) -> Result<Vec<Family>> {
    let table = match &options.source {
        None => Table::Named(Named::Camb),
        Some(file) => Table::of(&read_source(file, options.column.as_deref())?),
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
    if options.source.is_some() {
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
