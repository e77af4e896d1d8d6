//! The opening table, and where and how it was measured.

use super::orders::{Sweep, pairs};
use super::{Context, Section, Table, scientific, seconds};
use crate::study::methods::{largest, times};
use crate::{BREAKDOWN, PRECISE};
use anyhow::Result;
use std::process::Command;

/// The order at which times are compared: the highest at which all the paper's methods work.
const TIMED_ORDER: u32 = 1;
/// The highest order that the paper tests.
const PAPER_ORDER: u32 = 2;

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Verdict");
    let sweeps = pairs(cx)?;
    let mut table = Table::new(&[
        "Method",
        "Breakdown: error\u{a0}>\u{a0}10⁻³",
        "Error\u{a0}>\u{a0}10⁻⁸",
        "Worst error, ℓ\u{a0}≤\u{a0}2",
        "Worst error, all\u{a0}orders",
        "Time, ℓ\u{a0}=\u{a0}1",
        "Speed-up, ℓ\u{a0}=\u{a0}1",
    ]);
    let mut methods = Table::new(&["Method", "What it is", "What limits it"]);
    for sweep in sweeps {
        table.row(row(sweep, sweeps));
        let name = format!("`{}`", sweep.scheme.name());
        methods.row([&name, sweep.scheme.summary(), sweep.scheme.weakness()]);
    }
    section.table(table);
    section.text(
        "The integral is f(a, b) = ∫ k² dk/(2π²) P(k) j(ka) j(kb), with spherical Bessel functions j \
         of order ℓ, on the 101 × 101 grid of Slepian, Li, Schmittfull & Vlah (2019, \
         arXiv:1912.00065; “the paper”). Errors are against an independent oracle at 144 points of \
         the grid, in units of the scale √(f(a, a) f(b, b)), which bounds |f|. Speed-ups are over \
         `romberg`, which is run on a few of those points and has its time scaled up to the table.",
    );
    section.table(methods);
    section.text(&provenance(cx));
    Ok(section)
}

fn row(sweep: &Sweep, all: &[Sweep]) -> [String; 7] {
    let run = &sweep.measurements;
    let last = sweep.last_order();
    let worst = |most: u32| {
        let errors = run.iter().filter(|m| m.ell <= most).map(|m| m.max_error);
        scientific(largest(&errors.collect::<Vec<_>>()))
    };
    let timed = run
        .iter()
        .find(|m| m.ell == TIMED_ORDER && m.reason().is_empty());
    let speed_up = (sweep.speed_ups(all).into_iter()).find(|(m, _)| m.ell == TIMED_ORDER);
    [
        format!("`{}`", sweep.scheme.name()),
        sweep.point(BREAKDOWN),
        sweep.point(PRECISE),
        worst(PAPER_ORDER),
        format!("{} (ℓ ≤ {last})", worst(last)),
        timed.map_or("no result".into(), |m| seconds(m.seconds)),
        speed_up.map_or("no ratio".into(), |(_, ratio)| times(ratio)),
    ]
}

fn provenance(cx: &Context) -> String {
    let k = cx.source().k();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let asked = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|n| n.parse().ok());
    format!(
        "Spectrum: {}, {} rows from k = {} to {}, and zero beyond. Commit: {}. Processor: {}. \
         Threads: {} for `besselrot`, one for each of the other methods above. Times are the least of \
         repeated runs where a run is short.{}",
        cx.source_name(),
        k.len(),
        scientific(k[0]),
        scientific(k[k.len() - 1]),
        commit().unwrap_or("unknown".into()),
        processor().unwrap_or(std::env::consts::ARCH.into()),
        asked.filter(|n| *n > 0).unwrap_or(cores),
        cx.choose(
            "",
            " This is the quick report, with fewer orders and samples."
        ),
    )
}

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let mut command = Command::new(program);
    let done = command
        .args(arguments)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .ok()?;
    (done.status.success()).then(|| String::from_utf8_lossy(&done.stdout).trim().to_owned())
}

fn commit() -> Option<String> {
    let hash = output("git", &["rev-parse", "--short=12", "HEAD"])?;
    let changes = output(
        "git",
        &["status", "--porcelain", "--", ":/", ":(top,exclude)reports"],
    )?;
    Some(format!(
        "`{hash}`{}",
        if changes.is_empty() {
            ""
        } else {
            " with local changes"
        }
    ))
}

fn processor() -> Option<String> {
    let Ok(text) = std::fs::read_to_string("/proc/cpuinfo") else {
        return output("sysctl", &["-n", "machdep.cpu.brand_string"]);
    };
    let line = text.lines().find(|line| line.starts_with("model name"))?;
    let vectors = [("avx512f", ", AVX-512"), ("avx2", ", AVX2")];
    let widest = vectors.iter().find(|(flag, _)| text.contains(flag));
    Some(format!(
        "{}{}",
        line.split_once(':')?.1.trim(),
        widest.map_or("", |v| v.1)
    ))
}
