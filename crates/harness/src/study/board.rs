//! The tables and figures that the leaderboard, a scorecard and a comparison share.

use super::arena::{Arena, COSTLY_ORDER};
use super::methods::{ERROR, error_axis};
use super::standing::{Standing, Trial};
use crate::BREAKDOWN;
use crate::cases::spec::listed;
use crate::page::{Section, Table, scientific, seconds};
use crate::plot::{Axis, Figure, Lines, Series};
use anyhow::Result;

/// The tolerances at which the engine is drawn beside a front.
const ENGINE_TOLS: [f64; 5] = [1e-3, 1e-5, 1e-7, 1e-10, 1e-12];
/// Marks a time that was not taken on the first score's machine.
pub(crate) const ELSEWHERE: &str = "†";

/// Standings of the same problems, in the order that gives each its colour.
pub(crate) struct Board<'a>(pub &'a [Standing]);

/// Empty axes for the error against ℓ, with the two limits.
pub(crate) fn error_plot(title: &str, top: u32, tol: f64) -> Lines {
    let orders = Axis::order("order ℓ").range(-0.1, 1.15 * f64::from(top.max(1)));
    (Lines::new(title, orders, error_axis(ERROR)).with_level(BREAKDOWN, "breakdown, 10⁻³"))
        .with_level(tol, &format!("tol, {tol:e}"))
}

/// How many times longer one run took than another.
pub(crate) fn slowdown(seconds: f64, engine: f64) -> String {
    let ratio = seconds / engine;
    format!(
        "{ratio:.*}×",
        usize::from(ratio < 10.0) + usize::from(ratio < 1.0)
    )
}

/// The staircase through the points (error, time) that no other beats in both.
pub(crate) fn front(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    let mut points: Vec<(f64, f64)> = points.into_iter().collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut steps: Vec<(f64, f64)> = Vec::new();
    for (error, time) in points {
        match steps.last().copied() {
            None => steps.push((error, time)),
            Some((_, least)) if time < least => steps.extend([(error, least), (error, time)]),
            Some(_) => (),
        }
    }
    steps.extend(steps.last().map(|(_, least)| (BREAKDOWN, *least)));
    Series::new(label, steps).dashed()
}

/// Empty axes for time against error.
pub(crate) fn cost_plot(title: &str) -> Lines {
    Lines::new(
        title,
        Axis::log(ERROR).range(1e-16, 3.0 * BREAKDOWN),
        Axis::log("seconds"),
    )
}

impl<'a> Board<'a> {
    fn families(&self) -> &'a [Trial] {
        &self.0[0].trials
    }

    /// Whether its times cannot be set against the first score's.
    pub fn is_elsewhere(&self, standing: &Standing) -> bool {
        let first = &self.0[0];
        !std::ptr::eq(standing, first)
            && (first.machine.is_none() || standing.machine != first.machine)
    }

    fn mark(&self, standing: &Standing) -> &'static str {
        if self.is_elsewhere(standing) {
            ELSEWHERE
        } else {
            ""
        }
    }

    /// Best first, each with its rank. Time parts equal digits only if all are from one machine.
    pub fn ranked(&self) -> Vec<(usize, &'a Standing)> {
        let by_time = !self.0.iter().any(|standing| self.is_elsewhere(standing));
        let compare = |a: &Standing, b: &Standing| match by_time {
            true => a.compare(b),
            false => b.digits().total_cmp(&a.digits()),
        };
        let rank = |s: &'a Standing| {
            (
                1 + self.0.iter().filter(|o| compare(o, s).is_lt()).count(),
                s,
            )
        };
        let mut ranked: Vec<_> = self.0.iter().map(rank).collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
    }

    /// Rank, scheme, digits and time, best first.
    pub fn leaders(&self) -> Vec<[String; 4]> {
        let row = |(rank, s): (usize, &Standing)| {
            let time = seconds(s.seconds()) + self.mark(s);
            [
                rank.to_string(),
                s.scheme.clone(),
                format!("{:.2}", s.digits()),
                time,
            ]
        };
        self.ranked().into_iter().map(row).collect()
    }

    /// Adds the digits and the breakdown points, with their rules.
    pub fn add_ranks(&self, section: &mut Section) {
        section.text(&format!(
            "Schemes are ranked by the digits that they keep: −log₁₀ of the worst error over the \
             scale, up to the digits asked for, as a mean over each family's ladder of orders and \
             then over the ranked families. A scheme climbs until it keeps no digit, and past \
             ℓ = {COSTLY_ORDER} only while it is within 10⁻³; a rung that it declines or does not \
             reach keeps none. The most is {}. Equal digits go to the shorter time, which is that \
             of all the rungs climbed.",
            self.0[0].digits_asked()
        ));
        let names = || self.families().iter().map(Trial::name);
        let header: Vec<&str> = ["Rank", "Scheme", "Digits", "Time"]
            .into_iter()
            .chain(names())
            .collect();
        let mut digits = Table::new(&header);
        let mut points = Table::new(&["Scheme"].into_iter().chain(names()).collect::<Vec<_>>());
        for (start, (_, standing)) in self.leaders().into_iter().zip(self.ranked()) {
            let trials = || standing.trials.iter();
            digits.row(
                start
                    .into_iter()
                    .chain(trials().map(|t| format!("{:.2}", t.digits()))),
            );
            let name = [standing.scheme.clone()];
            points.row(name.into_iter().chain(trials().map(|t| t.point(BREAKDOWN))));
        }
        section.table(digits);
        section.text(
            "The breakdown point in each family: the least ℓ at which the worst error passes 10⁻³. \
             It is a range where the orders between two rungs were not tried. \
             Slow means out of time, which says nothing of accuracy.",
        );
        section.table(points);
    }

    /// Adds what each family is, and where the oracle could not follow it.
    pub fn add_families(&self, section: &mut Section) {
        let mut table = Table::new(&["Family", "What it is", "Rungs", "Highest ℓ", "tol"]);
        for (i, family) in self.families().iter().enumerate() {
            let gap = self.0.iter().find_map(|s| s.trials[i].gap.as_ref());
            let note = gap.map_or(String::new(), |why| {
                format!(". No scheme keeps a digit {why}")
            });
            table.row([
                family.name().into(),
                format!("{}{note}", family.description.trim_end_matches('.')),
                family.case.ell.len().to_string(),
                family.top().to_string(),
                format!("{:e}", family.tol()),
            ]);
        }
        section.table(table);
    }

    /// Every scheme's error against ℓ in one family.
    pub fn errors(&self, family: usize, title: &str) -> Lines {
        let curve = |s: &Standing| Series::new(&s.scheme, s.trials[family].curve());
        let family = &self.families()[family];
        let axes = error_plot(title, family.top(), family.tol());
        self.0.iter().map(curve).fold(axes, Lines::with)
    }

    /// Adds time against error in the first family, with the engine's whole curve if there is an
    /// arena to measure it in.
    pub fn add_front(
        &self,
        section: &mut Section,
        name: &str,
        arena: Option<&Arena>,
    ) -> Result<()> {
        let (family, mut panels) = (&self.families()[0], Vec::new());
        for orders in family.timed_products() {
            let mut plot = cost_plot(&format!("ℓ = {}", listed(&orders)));
            let (mut comparable, mut any) = (Vec::new(), false);
            for (colour, standing) in self.0.iter().enumerate() {
                let found = standing.trials[0].sound_at(&orders);
                let mut points = Vec::from_iter(found.map(|a| (a.row.max_error, a.row.seconds)));
                if let Some(arena) = arena.filter(|_| standing.scheme == "besselrot") {
                    let runs = ENGINE_TOLS
                        .iter()
                        .filter_map(|tol| arena.engine(&orders, *tol));
                    points.extend(runs.map(|m| (m.max_error, m.seconds)));
                }
                any |= !points.is_empty();
                let label = standing.scheme.clone() + self.mark(standing);
                let series = Series::new(&label, points.clone()).colour(colour);
                plot = plot.with(match self.is_elsewhere(standing) {
                    true => series.hollow(),
                    false => series.dots(),
                });
                comparable.extend(points.into_iter().filter(|_| !self.is_elsewhere(standing)));
            }
            panels.extend(any.then(|| plot.with(front("front", comparable).grey()).into()));
        }
        let caption = format!(
            "Cost against error in the family `{}`, for each scheme that is within 10⁻³ there. \
             Nothing lies below and to the left of the dashed front, so a scheme on it is the \
             fastest for some error.{}{}",
            family.name(),
            arena.map_or(
                "",
                |_| " The engine is drawn at several tolerances, on every core."
            ),
            match self.0.iter().any(|standing| self.is_elsewhere(standing)) {
                true =>
                    " An open marker is a time from another machine, and is left out of the front.",
                false => "",
            }
        );
        if !panels.is_empty() {
            section.figure(Figure::grid(name, &caption, panels.len(), panels)?);
        }
        Ok(())
    }

    /// Adds each scheme's cost and the reason for its breakdown, in the first family.
    pub fn add_reasons(&self, section: &mut Section, arena: &Arena) {
        let orders = &self.families()[0].timed_products()[0];
        section.text(&format!(
            "The same schemes in the family `{}`. Error and time are at ℓ = {}, planning included; \
             the ratio is to the engine asked for that error, or for 10⁻¹² if that is more. The \
             engine uses every core and the other built-in schemes use one.",
            self.families()[0].name(),
            listed(orders)
        ));
        let mut table = Table::new(&[
            "Scheme",
            "Passes 10⁻³ at ℓ",
            "Passes tol at ℓ",
            "Error",
            "Time",
            "Time / engine's",
            "Why it breaks there",
        ]);
        for (_, standing) in self.ranked() {
            let trial = &standing.trials[0];
            let timed = trial.sound_at(orders).map(|a| &a.row);
            let ratio = timed.and_then(|row| match standing.scheme.as_str() {
                "besselrot" => Some("1×".into()),
                _ => {
                    (arena.engine(orders, row.max_error)).map(|m| slowdown(row.seconds, m.seconds))
                }
            });
            let failure = trial
                .telling()
                .map(|a| &a.row.reason)
                .filter(|r| !r.is_empty());
            let cells = [
                Some(standing.scheme.clone()),
                Some(trial.point(BREAKDOWN)),
                Some(trial.point(trial.tol())),
                timed.map(|row| scientific(row.max_error)),
                timed.map(|row| seconds(row.seconds)),
                ratio,
                Some(failure.unwrap_or(&standing.weakness).clone()),
            ];
            table.row(cells.map(|cell| cell.unwrap_or_else(|| "–".into())));
        }
        section.table(table);
    }
}
