//! `cargo xtask figures`: measures what the README and the manual quote, and writes it into them.
//!
//! The measurements are kept in `reports/measured`, which no other task changes. A page quotes
//! them between `<!-- measured: NAME -->` and `<!-- end -->`.

mod blocks;

use crate::test::cargo;
use crate::venv::complete;
use anyhow::{Context, Result, bail};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const OPEN: &str = "<!-- measured: ";
const CLOSE: &str = "<!-- end -->";
const PAGES: [&str; 3] = ["README.md", "docs/performance.md", "docs/verification.md"];
/// The report's tables that are kept: the file of each, and how it begins.
const REPORT_TABLES: [(&str, &str); 2] = [
    ("breakdown.md", "| Method | Breakdown"),
    ("rivals.md", "| Table | tol | Call"),
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Measure {
    /// `cargo xtask race`
    Race,
    /// The benchmarks of stages, growth and memory
    Benchmarks,
    /// The covariances of three and four points, and of correlations on the sky
    Surveys,
    /// `cargo xtask report`
    Report,
    /// Only write the pages again from the kept measurements
    Nothing,
}

#[derive(clap::Args)]
pub struct Args {
    /// What to measure again
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "race,benchmarks,surveys,report"
    )]
    measure: Vec<Measure>,
}

fn directory() -> PathBuf {
    crate::root().join("reports/measured")
}

pub fn run(args: Args) -> Result<()> {
    fs::create_dir_all(directory())?;
    if args.measure.contains(&Measure::Race) {
        crate::race::race(&directory(), [])?;
    }
    if args.measure.contains(&Measure::Benchmarks) {
        for name in ["stages", "growth", "memory"] {
            eprintln!("measuring {name}");
            complete(cargo("build").args(["--bin", name]))?;
            let program = crate::venv::target()?.join("release").join(name);
            keep(name, &mut Command::new(program))?;
        }
    }
    if args.measure.contains(&Measure::Surveys) {
        for (name, script) in [("npoint", "npoint/survey.py"), ("sky", "sky.py")] {
            eprintln!("measuring {name}");
            keep(name, &mut crate::race::benchmark(script)?)?;
        }
    }
    if args.measure.contains(&Measure::Report) {
        complete(Command::new(std::env::current_exe()?).arg("report"))?;
        let report = read(&crate::root().join("reports/README.md"))?;
        for (file, start) in REPORT_TABLES {
            let table = report.split("\n\n").find(|part| part.starts_with(start));
            let table = table.with_context(|| format!("no table of the report begins {start}"))?;
            fs::write(directory().join(file), format!("{table}\n"))?;
        }
    }
    write_pages()
}

/// Keeps what a benchmark prints, with the name of the machine.
fn keep(name: &str, benchmark: &mut Command) -> Result<()> {
    let done = benchmark.output()?;
    if !done.status.success() {
        bail!("{name} failed: {}", String::from_utf8_lossy(&done.stderr));
    }
    let (table, machine) = (
        String::from_utf8(done.stdout)?,
        besselrot_harness::machine(),
    );
    let text = format!("{}\n\nMeasured on {machine}.\n", table.trim_end());
    Ok(fs::write(directory().join(format!("{name}.md")), text)?)
}

/// Brings every page up to the kept measurements.
fn write_pages() -> Result<()> {
    for page in PAGES.map(|page| crate::root().join(page)) {
        let old = read(&page)?;
        let new = filled(&old, &blocks::block).with_context(|| format!("in {}", page.display()))?;
        if new != old {
            fs::write(&page, new)?;
            eprintln!("rewrote {}", page.display());
        }
    }
    Ok(())
}

fn read(path: &Path) -> Result<String> {
    let text =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.replace("\r\n", "\n"))
}

/// The page with each of its blocks made again.
fn filled(page: &str, block: &dyn Fn(&str) -> Result<String>) -> Result<String> {
    let mut parts = page.split(OPEN);
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let name = part.split(' ').next().unwrap_or_default();
        let (_, after) =
            (part.split_once(CLOSE)).with_context(|| format!("{name} has no {CLOSE}"))?;
        text += &format!(
            "{OPEN}{name} -->\n{}\n{CLOSE}{after}",
            block(name)?.trim_end()
        );
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pages_quote_the_kept_measurements() {
        for page in PAGES {
            let text = read(&crate::root().join(page)).unwrap();
            assert!(text.contains(OPEN), "{page} quotes nothing");
            assert!(
                filled(&text, &blocks::block).unwrap() == text,
                "{page} differs from reports/measured; run `cargo xtask figures --measure nothing`"
            );
            let prose = filled(&text, &|_| Ok(String::new())).unwrap();
            assert!(
                !prose.contains("times faster"),
                "{page} has a ratio that is typed in"
            );
        }
    }

    #[test]
    fn a_figure_changed_by_hand_is_put_back() {
        let page = |figure: &str| format!("a\n{OPEN}speed -->\n{figure}\n{CLOSE}\nb\n");
        let block = |name: &str| Ok(format!("{name} 3"));
        assert_eq!(filled(&page("speed 30"), &block).unwrap(), page("speed 3"));
        assert!(filled(&page("").replace(CLOSE, ""), &block).is_err());
    }
}
