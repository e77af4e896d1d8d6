//! The opening tables, and where and how it was measured.

use super::orders::{Sweep, pairs};
use super::{Context, Lap, Section, Table, scientific, seconds};
use crate::study::methods::{largest, times};
use crate::study::race::{Heat, heats};
use crate::{BREAKDOWN, PRECISE};
use anyhow::Result;
use std::process::Command;

/// The order at which times are compared: the highest at which all the paper's methods work.
const TIMED_ORDER: u32 = 1;
/// The highest order that the paper tests.
const PAPER_ORDER: u32 = 2;

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Verdict");
    against_rivals(cx, &mut section)?;
    section.heading("Against the paper's methods");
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

fn against_rivals(cx: &Context, section: &mut Section) -> Result<()> {
    let heats = heats(cx.source(), cx.effort)?;
    let ratios: Vec<f64> = heats.iter().filter_map(Heat::ratio).collect();
    let least = ratios.iter().copied().fold(f64::NAN, f64::min);
    section.text(&match ratios.iter().filter(|ratio| **ratio < 1.0).count() {
        _ if ratios.is_empty() => "No rival meets the tolerance on this spectrum.".into(),
        lost => format!(
            "Against the strongest rival at the same tolerance, on one thread each, `besselrot` \
             is from {} to {} as fast. It loses {lost} of {} comparisons.",
            times(least),
            times(largest(&ratios)),
            heats.len()
        ),
    });
    let header = [
        "Table",
        "tol",
        "Call",
        "Strongest rival",
        "Its time",
        "Our time",
        "Speed-up",
    ];
    let mut table = Table::new(&header);
    for heat in &heats {
        let rival = heat.strongest();
        table.row([
            heat.what.into(),
            format!("{:e}", heat.ours.tol),
            (if heat.warm { "warm" } else { "cold" }).into(),
            rival.map_or("none is accurate".into(), |m| format!("`{}`", m.scheme)),
            rival.map_or(String::new(), |m| seconds(m.seconds)),
            seconds(heat.ours.seconds),
            match heat.ratio() {
                Some(ratio) if ratio < 1.0 => format!("{}: we lose", times(ratio)),
                ratio => ratio.map_or(String::new(), times),
            },
        ]);
        section.record(std::slice::from_ref(&heat.ours));
        section.record(&heat.rivals);
    }
    section.table(table);
    section.text(
        "Cold is a whole call. In a warm call, as in a sampler, each side keeps what does not depend \
         on the spectrum. The rivals are `k-split`, `fftlog`, and `quadrature`: Gauss–Legendre panels \
         and matrix products on the engine's own kernels. The oracle picks their cheapest accurate \
         setting for them, at no charge; `besselrot` has to find its own.",
    );
    if let Some(laps) = kept_race().filter(|laps| !laps.is_empty()) {
        section.text(&format!(
            "`cargo xtask race` times the Python package against SciPy's quadrature and FFTLog. Its \
             published run, on {} and the CAMB spectrum, is not part of this one. Cold: {}. Warm: {}.",
            laps[0].machine,
            Lap::summary(&laps, "cold"),
            Lap::summary(&laps, "warm")
        ));
    }
    Ok(())
}

fn kept_race() -> Option<Vec<Lap>> {
    let file = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../reports/measured/race.csv"
    );
    let laps: csv::Result<_> = csv::Reader::from_path(file).ok()?.deserialize().collect();
    laps.ok()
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
        "Spectrum: {}, {} rows from k = {} to {}, and zero beyond. Commit: {}. Machine: {}. \
         Threads: {} for `besselrot`, one for each of the other methods in this table. Times are the least of \
         repeated runs where a run is short.{}",
        cx.source_name(),
        k.len(),
        scientific(k[0]),
        scientific(k[k.len() - 1]),
        commit().unwrap_or("unknown".into()),
        crate::machine(),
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
