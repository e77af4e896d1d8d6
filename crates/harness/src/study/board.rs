//! Standings side by side: what the leaderboard, a scorecard and a comparison share.

use super::arena::COSTLY_ORDER;
use super::methods::{CONTROL, ERROR, colour, error_axis};
use super::standing::{Attempt, Standing, Trial};
use crate::BREAKDOWN;
use crate::page::{Section, Table, spread};
use crate::plot::{Axis, Figure, Lines, Panel, Series};
use anyhow::Result;

/// Marks a time that was not taken on the first score's machine.
pub(crate) const ELSEWHERE: &str = "†";
/// What relative error is, for a page.
pub(crate) const RELATIVE: &str = "Relative error is over the value itself, among the values that \
                                   are at least 10⁻⁶ of their scale.";
/// More curves than this in one plot cannot be told apart.
const MOST_CURVES: usize = 5;
/// A table with more columns of families than this is wider than a page.
const MOST_COLUMNS: usize = 9;

/// Standings of the same problems.
pub(crate) struct Board<'a>(pub &'a [Standing]);

/// Empty axes for the error against ℓ, with the two limits.
pub(crate) fn error_plot(title: &str, top: u32, tol: f64) -> Lines {
    let orders = Axis::order("order ℓ").range(-0.1, 1.15 * f64::from(top.max(1)));
    (Lines::new(title, orders, error_axis(ERROR)).with_level(BREAKDOWN, "breakdown, 10⁻³"))
        .with_level(tol, "tol")
}

/// Small panels, three to a row unless they are few.
pub(crate) fn small_panels(name: &str, caption: &str, panels: Vec<Panel>) -> Result<Figure> {
    let caption = format!(
        "{caption} A triangle lies beyond the axis, and a cross is a case with no finite answer."
    );
    let columns = if panels.len() > 4 {
        3
    } else {
        panels.len().min(2)
    };
    Figure::grid(name, &caption, columns, panels)
}

impl<'a> Board<'a> {
    pub fn families(&self) -> &'a [Trial] {
        &self.0[0].trials
    }

    /// Whether its times cannot be set against the first score's.
    pub fn is_elsewhere(&self, standing: &Standing) -> bool {
        let first = &self.0[0];
        !std::ptr::eq(standing, first)
            && (first.machine.is_none() || standing.machine != first.machine)
    }

    pub fn mark(&self, standing: &Standing) -> &'static str {
        if self.is_elsewhere(standing) {
            ELSEWHERE
        } else {
            ""
        }
    }

    pub fn colour(&self, standing: &Standing) -> usize {
        colour(&standing.scheme, self.0.iter().map(|s| s.scheme.as_str()))
    }

    /// Best first, each with its rank. Time parts equal digits only if all are from one machine, and
    /// only by more than its noise.
    pub fn ranked(&self) -> Vec<(usize, &'a Standing)> {
        let by_time = !self.0.iter().any(|standing| self.is_elsewhere(standing));
        let beats = |a: &Standing, b: &Standing| {
            a.digits() > b.digits()
                || (a.digits() == b.digits() && by_time && a.times().beat(b.times()))
        };
        let rank = |s: &'a Standing| (1 + self.0.iter().filter(|o| beats(o, s)).count(), s);
        let mut ranked: Vec<_> = self.0.iter().map(rank).collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
    }

    /// The few that a plot can hold: `own`, the engine, the control, and then the best.
    pub fn featured(&self, own: Option<&str>) -> Vec<&'a Standing> {
        let mut all: Vec<&Standing> = self.ranked().into_iter().map(|(_, s)| s).collect();
        let always = [own, Some("besselrot"), Some(CONTROL)];
        all.sort_by_key(|standing| !always.contains(&Some(&standing.scheme)));
        all.truncate(MOST_CURVES);
        all
    }

    /// Rank, scheme, digits and time, best first.
    pub fn leaders(&self) -> Vec<[String; 4]> {
        let row = |(rank, s): (usize, &Standing)| {
            let time = spread(s.times()) + self.mark(s);
            [
                rank.to_string(),
                s.scheme.clone(),
                s.digits_in_words("–"),
                time,
            ]
        };
        self.ranked().into_iter().map(row).collect()
    }

    /// Adds the digits and the breakdown points, with their rules.
    pub fn add_ranks(&self, section: &mut Section) {
        section.heading("Digits kept");
        section.text(&format!(
            "Schemes are ranked by the digits that they keep: −log₁₀ of the worst error over the \
             scale, up to the digits asked for, as a mean over each family's ladder of orders and \
             then over the ranked families. The most is {}. A scheme climbs until it keeps no \
             digit, and past ℓ = {COSTLY_ORDER} only while it is within 10⁻³; a rung that it \
             declines or does not reach keeps none. A range means that it ran out of time, and the \
             lower figure ranks it. Equal digits go to the clearly shorter time, which is that of \
             the rungs climbed in the family `{}`.",
            self.0[0].digits_asked(),
            self.families()[0].name()
        ));
        let mut table = Table::new(&["Rank", "Scheme", "Digits", "Time", "Declines"]);
        for (start, (_, standing)) in self.leaders().into_iter().zip(self.ranked()) {
            let declined = standing.trials.iter().filter(|t| !t.declined().is_empty());
            let declined: Vec<&str> = declined.map(Trial::name).collect();
            table.row(start.into_iter().chain([declined.join(", ")]));
        }
        section.table(table);
        section.text("The digits in each family:");
        self.add_by_family(section, Trial::digits_in_words);
        section.heading("Breakdown points");
        section.text(
            "The least ℓ at which the worst error passes 10⁻³. It is a range where the orders \
             between two rungs were not tried. Slow means out of time, which says nothing of accuracy.",
        );
        self.add_by_family(section, |trial| trial.point(BREAKDOWN));
    }

    fn add_by_family(&self, section: &mut Section, cell: fn(&Trial) -> String) {
        for (page, families) in self.families().chunks(MOST_COLUMNS).enumerate() {
            let names = families.iter().map(Trial::name);
            let mut table = Table::new(&["Scheme"].into_iter().chain(names).collect::<Vec<_>>());
            for (_, standing) in self.ranked() {
                let trials = &standing.trials[page * MOST_COLUMNS..][..families.len()];
                table.row(
                    [standing.scheme.clone()]
                        .into_iter()
                        .chain(trials.iter().map(cell)),
                );
            }
            section.table(table);
        }
    }

    /// Adds what each family is, and where the oracle could not follow it.
    pub fn add_families(&self, section: &mut Section) {
        section.heading("The families");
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

    /// The error against ℓ of the [featured](Self::featured) schemes, a panel for each family.
    pub fn families_figure(&self, name: &str, own: Option<&str>) -> Result<Figure> {
        let featured = self.featured(own);
        let panel = |(i, family): (usize, &Trial)| {
            let curve =
                |s: &&Standing| Series::new(&s.scheme, s.trials[i].curve()).colour(self.colour(s));
            let axes = error_plot(family.name(), family.top(), family.tol());
            featured.iter().map(curve).fold(axes, Lines::with).into()
        };
        let caption = match featured.len() < self.0.len() {
            true => "The worst error of the leading schemes in each family.",
            false => "The worst error in each family.",
        };
        small_panels(
            name,
            caption,
            self.families().iter().enumerate().map(panel).collect(),
        )
    }

    /// The error against ℓ in the first family, a panel for each scheme.
    pub fn schemes_figure(&self, name: &str) -> Result<Figure> {
        let family = &self.families()[0];
        let panel = |(_, s): (usize, &Standing)| {
            let relative = s.trials[0].curve_of(|row| row.max_relative);
            (error_plot(&s.scheme, family.top(), family.tol()))
                .with(Series::new("relative error", relative).dashed().grey())
                .with(Series::new("", s.trials[0].curve()).colour(self.colour(s)))
                .into()
        };
        let caption = format!(
            "Each scheme's worst error in the family `{}`, up to its last digit. The steep lines \
             are cancellation, which more bits only move to the right.",
            family.name()
        );
        small_panels(
            name,
            &caption,
            self.ranked().into_iter().map(panel).collect(),
        )
    }

    /// Adds where each scheme fails in the first family, by three measures, and why.
    pub fn add_reasons(&self, section: &mut Section) {
        section.text(&format!(
            "The least ℓ in the family `{}` at which each limit is passed. {RELATIVE}",
            self.families()[0].name()
        ));
        let header = [
            "Scheme",
            "Error > 10⁻³",
            "Error > tol",
            "Relative > 0.1",
            "Why it breaks there",
        ];
        let mut table = Table::new(&header);
        for (_, standing) in self.ranked() {
            let trial = &standing.trials[0];
            let failure = trial
                .telling()
                .map(|a| &a.row.reason)
                .filter(|r| !r.is_empty());
            table.row([
                standing.scheme.clone(),
                trial.point(BREAKDOWN),
                trial.point(trial.tol()),
                trial.point_of(&Attempt::misses_relatively),
                failure.unwrap_or(&standing.weakness).clone(),
            ]);
        }
        section.table(table);
    }
}
