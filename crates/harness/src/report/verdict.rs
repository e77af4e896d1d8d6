//! The opening figure and tables, and where and how it was measured.

use super::orders::{pairs, side_by_side};
use super::sweep::Sweep;
use super::{Context, Lap, Section, Table, scientific, seconds};
use crate::page::{spread, times};
use crate::study::methods::{TUNED, largest};
use crate::study::race::{Heat, heats};
use crate::{BREAKDOWN, PRECISE, Row};
use anyhow::Result;
use std::process::Command;

/// The order at which times are compared: the highest at which all the paper's methods work.
const TIMED_ORDER: u32 = 1;
/// The highest order that the paper tests.
const PAPER_ORDER: u32 = 2;

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Verdict");
    let sweeps = pairs(cx)?;
    section.text(
        "The integral is f(a, b) = ∫ k² dk/(2π²) P(k) j(ka) j(kb), with spherical Bessel functions j \
         of order ℓ, at radii 0 to 100 in steps of 1: the table of Slepian, Li, Schmittfull & Vlah \
         (2019, arXiv:1912.00065; “the paper”). Errors are in units of the scale \
         √(f(a, a) f(b, b)), which bounds |f|. A method breaks down where its error passes 10⁻³.",
    );
    let caption = "Each method's worst error, and its speed-up over quadrature whose nodes the oracle \
                   has tuned, on one thread each. A ring marks a breakdown. Rotating the whole range \
                   of k loses digits with every order, because the terms grow as their sum falls; \
                   `besselrot` rotates only where little cancels. `romberg`, the paper's baseline, is \
                   run and checked on a few values, and its time is scaled up to the table.";
    section.figure(side_by_side("error-pairs", caption, "ℓ", sweeps)?);
    let mut table = Table::new(&[
        "Method",
        "Breakdown: error\u{a0}>\u{a0}10⁻³",
        "Error\u{a0}>\u{a0}10⁻⁸",
        "Worst error, ℓ\u{a0}≤\u{a0}2",
        "Worst error, all\u{a0}orders",
        "Time, ℓ\u{a0}=\u{a0}1",
        "Speed-up there over quadrature",
        "Over Romberg",
    ]);
    let mut methods = Table::new(&["Method", "What it is", "What limits it"]);
    for sweep in sweeps {
        table.row(row(sweep, sweeps));
        methods.row(
            [format!("`{}`", sweep.name)]
                .into_iter()
                .chain(sweep.about.clone()),
        );
    }
    section.table(table);
    section.heading("Against the strongest rival");
    against_rivals(cx, &mut section)?;
    section.heading("What was measured");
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
            rival.map_or(String::new(), |m| spread(Row::from(m).times())),
            spread(Row::from(&heat.ours).times()),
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
         on the spectrum. The rivals are a multipole's fixed `matrix`, `k-split`, `fftlog` and \
         quadrature. The oracle picks the \
         cheapest accurate setting of the last two, at no charge; `besselrot` has to find its own. A range \
         of times runs from the least of the runs to their upper quartile.",
    );
    if let Some(laps) = kept_race().filter(|laps| !laps.is_empty()) {
        section.text(&format!(
            "What a user of Python would write is a weaker rival: `cargo xtask race` times the \
             Python package against quadrature and FFTLog in SciPy, whose Bessel functions are \
             slower, on other tables. Its published run, on {} and the CAMB spectrum, is not part of this one. Cold: {}. Warm: {}.",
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

fn row(sweep: &Sweep, all: &[Sweep]) -> [String; 8] {
    let run = &sweep.measurements;
    let last = sweep.last_order();
    let worst = |most: u32| {
        let errors = run.iter().filter(|m| m.ell <= most).map(|m| m.max_error);
        scientific(largest(&errors.collect::<Vec<_>>()))
    };
    let timed = run
        .iter()
        .find(|m| m.ell == TIMED_ORDER && m.reason().is_empty());
    let speed_up = |over: &str| {
        let found = (sweep.speed_ups(over, all).into_iter()).find(|(m, _)| m.ell == TIMED_ORDER);
        found.map_or("no ratio".into(), |(_, ratio)| times(ratio))
    };
    [
        format!("`{}`", sweep.name),
        sweep.point(BREAKDOWN),
        sweep.point(PRECISE),
        worst(PAPER_ORDER),
        format!("{} (ℓ ≤ {last})", worst(last)),
        timed.map_or("no result".into(), |m| seconds(m.seconds)),
        speed_up(TUNED),
        speed_up("romberg"),
    ]
}

fn provenance(cx: &Context) -> String {
    let k = cx.source().k();
    format!(
        "Spectrum: {}, {} rows from k = {} to {}, and zero beyond. Commit: {}. Machine: {}. \
         Every method runs on one thread, but for the peers in Python, the derivatives and the \
         applications. Times are the least of repeated runs where a run is short, each on another \
         multiple of P.{}",
        cx.source_name(),
        k.len(),
        scientific(k[0]),
        scientific(k[k.len() - 1]),
        commit().unwrap_or("unknown".into()),
        crate::machine(),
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
