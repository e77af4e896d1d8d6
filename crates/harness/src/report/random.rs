//! How near the engine comes to its tolerance on random problems.

use super::{Context, Section, Table, scientific};
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::methods::median;
use crate::study::search::{Answer, Quarry, Search, Tally};
use anyhow::Result;
use std::collections::BTreeMap;

/// The bands of `tol` that are shown apart, each from its least value.
const BANDS: [(&str, f64); 3] = [
    ("tol 10⁻⁵ to 10⁻²", 1e-5),
    ("tol 10⁻⁹ to 10⁻⁵", 1e-9),
    ("tol 10⁻¹² to 10⁻⁹", 0.0),
];
/// The curves are drawn at this many steps a decade, from this many decades below the tolerance.
const STEPS: i32 = 4;
const DECADES: i32 = 6;
/// Refusals whose reasons begin with so many of the same words are counted together.
const CAUSE_WORDS: usize = 14;

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Random problems");
    let mut search = Search::new(Quarry::Engine, 0)?;
    let (mut all, mut bands) = (Tally::default(), BANDS.map(|_| Tally::default()));
    let mut open: BTreeMap<(&str, String), Vec<f64>> = BTreeMap::new();
    for _ in 0..cx.choose(1000, 80) {
        let tried = search.draw();
        all.add(&tried.answer);
        if let Some(outcome) = undecided(&tried.answer) {
            open.entry(outcome).or_default().push(tried.trial.tol);
        }
        let band = BANDS
            .iter()
            .take_while(|(_, least)| tried.trial.tol < *least);
        bands[band.count()].add(&tried.answer);
    }
    section.text(&format!(
        "The engine on the first {} problems that `cargo xtask hunt besselrot` draws, without its \
         climbs: smooth, wiggly, spiky, noisy, signed and cut tables, with one to eight factors, \
         bins, derivatives and batches. Some go through a likelihood's matrix or kept tables, which \
         decline what they cannot stand for. Outcomes: {all}.",
        all.tried()
    ));
    let mut table = Table::new(&["Error / tol", "Problems", "Median", "90% within", "Largest"]);
    let (x, y) = (
        Axis::log("worst error / tol"),
        Axis::log("share of problems above it"),
    );
    let mut lines = Lines::new("", x.range(10f64.powi(-DECADES), 2.0), y);
    for ((name, _), tally) in BANDS.iter().zip(&bands) {
        let figures = [0.5, 0.9, 1.0].map(|share| scientific(tally.quantile(share)));
        table.row(
            [name.to_string(), tally.errors.len().to_string()]
                .into_iter()
                .chain(figures),
        );
        let point = |step: i32| {
            let x = 10f64.powf(f64::from(step) / f64::from(STEPS));
            let above = tally.errors.iter().filter(|error| **error > x).count();
            (above > 0).then(|| (x, above as f64 / tally.errors.len() as f64))
        };
        lines = lines.with(Series::new(name, (-DECADES * STEPS..=1).filter_map(point)));
    }
    section.table(table);
    section.figure(Figure::new(
        "random-errors",
        "The distribution of each problem's worst error over its tolerance. The promise is that \
         every curve ends before 1; the gap is the margin of the engine's error bounds.",
        lines,
    )?);
    section.text(
        "Two outcomes are neither right nor wrong. In a problem that is not confirmed the engine \
         gave values, and the oracle could not decide them: its own bound is too near the \
         tolerance, or it would need minutes. In one that is refused, perhaps fairly, the engine \
         gave an error and no values, and the oracle could not show the refusal needless, which \
         takes every value of a thinned table to within 1% of the tolerance. No wrong number is \
         known in either.",
    );
    let mut table = Table::new(&["Outcome", "The cause begins", "Problems", "Median tol"]);
    for ((outcome, cause), tols) in open {
        let count = tols.len().to_string();
        table.row([outcome.into(), cause, count, scientific(median(tols))]);
    }
    section.table(table);
    Ok(section)
}

/// An outcome that says nothing for or against the engine, and the start of its cause, with no numbers.
fn undecided(answer: &Answer) -> Option<(&'static str, String)> {
    match answer {
        Answer::NotConfirmed => Some(("not confirmed", "the oracle is unsure".into())),
        Answer::Refused(reason) => {
            let number = |word: &str| word.contains(|c: char| c.is_ascii_digit());
            let words = reason
                .split(' ')
                .map(|word| if number(word) { "…" } else { word });
            Some((
                "refused",
                words.take(CAUSE_WORDS).collect::<Vec<_>>().join(" "),
            ))
        }
        _ => None,
    }
}
