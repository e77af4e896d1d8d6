//! What each scheme on a board pays for an error at each order. Plain quadrature keeps its digits at
//! any order, so it is here, and not in digits, that a regularisation can win.

use super::arena::Arena;
use super::board::Board;
use super::methods::{CONTROL, ERROR};
use super::standing::{Attempt, Standing};
use crate::BREAKDOWN;
use crate::cases::spec::listed;
use crate::measure::{Row, Times};
use crate::page::{Section, Table, spread};
use crate::plot::{Axis, Figure, Lines, Series};
use anyhow::Result;
use besselrot_judge::points::even;

/// The error at which costs are compared, beside the tolerance: enough for most applications.
const LOOSE: f64 = 1e-4;
/// The orders that a table of costs has room for.
const MOST_ORDERS: usize = 8;
/// The tolerances at which the engine is drawn beside a front.
const ENGINE_TOLS: [f64; 5] = [1e-3, 1e-5, 1e-7, 1e-10, 1e-12];

/// The staircase through the points (error, times) that no other beats in both. It takes no step
/// down that noise could explain.
pub(crate) fn front(label: &str, points: impl IntoIterator<Item = (f64, Times)>) -> Series {
    Series::new(label, staircase(points.into_iter().collect())).dashed()
}

fn staircase(mut points: Vec<(f64, Times)>) -> Vec<(f64, f64)> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.0.total_cmp(&b.1.0)));
    let (mut steps, mut leader) = (Vec::new(), None::<Times>);
    for (error, times) in points {
        if leader.is_none_or(|leader| times.beat(leader)) {
            steps.extend(leader.replace(times).map(|before| (error, before.0)));
            steps.push((error, times.0));
        }
    }
    steps.extend(leader.map(|last| (BREAKDOWN, last.0)));
    steps
}

/// Empty axes for time against error.
pub(crate) fn cost_plot(title: &str) -> Lines {
    let errors = Axis::log(ERROR).range(1e-16, 3.0 * BREAKDOWN);
    Lines::new(title, errors, Axis::log("seconds"))
}

/// The plot with a bar over the spread of each point's times.
pub(crate) fn with_spreads(plot: Lines, points: &[(f64, Times)], colour: usize) -> Lines {
    let bar = |(x, times): &(f64, Times)| Series::new("", [(*x, times.0), (*x, times.1)]);
    (points.iter().map(|point| bar(point).bare().colour(colour))).fold(plot, Lines::with)
}

/// Its attempt at this product of the first family, if that is within `error`.
fn within<'a>(standing: &'a Standing, orders: &[u32], error: f64) -> Option<&'a Attempt> {
    let mut attempts = standing.trials[0].results.iter();
    attempts.find(|attempt| attempt.orders == orders && attempt.row.max_error <= error)
}

impl Board<'_> {
    /// Adds the time in which each scheme reaches an error at each order of the first family.
    pub fn add_costs(&self, section: &mut Section, name: &str, own: Option<&str>) -> Result<()> {
        let family = &self.families()[0];
        let mut errors = vec![family.tol(), LOOSE.max(family.tol())];
        errors.dedup();
        section.heading("Cost at a given error");
        section.text(&format!(
            "The time for the whole table in the family `{}`, planning included, wherever a scheme \
             is within the error; a dash is where it is not. A range runs from the least of its \
             runs to their upper quartile. The built-in schemes run on one thread. `{CONTROL}` is \
             the control: it rotates nothing, so a scheme gains only where it is the faster.",
            family.name()
        ));
        let mut panels = Vec::new();
        for error in errors {
            let title = format!("Error within {error:e}");
            section.table(self.cost_table(&title, error));
            let orders = Axis::order("order ℓ").range(-0.1, 1.15 * f64::from(family.top().max(1)));
            let mut plot = Lines::new(&title, orders, Axis::log("seconds"));
            for standing in self.featured(own) {
                let rungs = family
                    .case
                    .ell
                    .iter()
                    .filter_map(|o| within(standing, o, error));
                let points: Vec<_> = rungs
                    .map(|a| (f64::from(a.row.ell), a.row.times()))
                    .collect();
                let (label, colour) = (
                    standing.scheme.clone() + self.mark(standing),
                    self.colour(standing),
                );
                let curve = Series::new(&label, points.iter().map(|(ell, times)| (*ell, times.0)));
                plot = with_spreads(plot, &points, colour).with(curve.colour(colour));
            }
            panels.push(plot.into());
        }
        let caption = "The same for the leading schemes, on every rung. A curve ends where its \
                       scheme misses the error, and a bar is the spread of its times.";
        section.figure(Figure::grid(name, caption, panels.len(), panels)?);
        Ok(())
    }

    fn cost_table(&self, title: &str, error: f64) -> Table {
        let ladder = &self.families()[0].case.ell;
        let shown = even(ladder.len(), MOST_ORDERS).into_iter();
        let shown: Vec<&Vec<u32>> = shown.map(|rung| &ladder[rung]).collect();
        let header: Vec<String> = shown.iter().map(|o| format!("ℓ = {}", listed(o))).collect();
        let header = [title].into_iter().chain(header.iter().map(String::as_str));
        let mut table = Table::new(&header.collect::<Vec<_>>());
        let times = |s: &Standing, orders: &[u32]| Some(within(s, orders, error)?.row.times());
        for (_, standing) in self.ranked() {
            let cell = |orders: &&Vec<u32>| {
                times(standing, orders).map(|times| spread(times) + self.mark(standing))
            };
            let cells: Vec<Option<String>> = shown.iter().map(cell).collect();
            if cells.iter().any(Option::is_some) {
                let cells = cells.into_iter().map(|cell| cell.unwrap_or("–".into()));
                table.row([standing.scheme.clone()].into_iter().chain(cells));
            }
        }
        // The engine is every scheme's second opinion, and the one to beat only in the end.
        let here = |s: &&Standing| s.scheme != "besselrot" && !self.is_elsewhere(s);
        let fastest = |orders: &&Vec<u32>| {
            let timed = self.0.iter().filter(here);
            let timed: Vec<_> = timed
                .filter_map(|s| Some((&s.scheme, times(s, orders)?)))
                .collect();
            let unbeaten = timed
                .iter()
                .filter(|(_, own)| !timed.iter().any(|(_, t)| t.beat(*own)));
            unbeaten
                .map(|(name, _)| name.as_str())
                .collect::<Vec<_>>()
                .join(" or ")
        };
        let label = match self.0.iter().any(|standing| standing.scheme == "besselrot") {
            true => "Fastest but the engine",
            false => "Fastest",
        };
        table.row([label.into()].into_iter().chain(shown.iter().map(fastest)));
        table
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
        for orders in family.front_products() {
            let mut plot = cost_plot(&format!("ℓ = {}", listed(&orders)));
            let (mut comparable, mut any) = (Vec::new(), false);
            for standing in self.0 {
                let found = within(standing, &orders, BREAKDOWN);
                let mut rows = Vec::from_iter(found.map(|attempt| attempt.row.clone()));
                if let Some(arena) = arena.filter(|_| standing.scheme == "besselrot") {
                    let runs = ENGINE_TOLS
                        .iter()
                        .filter_map(|tol| arena.engine(&orders, *tol));
                    rows.extend(runs.map(|m| Row::from(&m)));
                }
                let points: Vec<_> = rows
                    .iter()
                    .map(|row| (row.max_error, row.times()))
                    .collect();
                any |= !points.is_empty();
                let (label, colour) = (
                    standing.scheme.clone() + self.mark(standing),
                    self.colour(standing),
                );
                let series = Series::new(
                    &label,
                    points.iter().map(|(error, times)| (*error, times.0)),
                );
                plot =
                    with_spreads(plot, &points, colour).with(match self.is_elsewhere(standing) {
                        true => series.colour(colour).hollow(),
                        false => series.colour(colour).dots(),
                    });
                comparable.extend(points.into_iter().filter(|_| !self.is_elsewhere(standing)));
            }
            panels.extend(any.then(|| plot.with(front("front", comparable).grey()).into()));
        }
        let caption = format!(
            "Cost against error in the family `{}`, for each scheme that is within 10⁻³ there. \
             Nothing is clearly faster than the dashed front at its error, and a bar is the spread \
             of a scheme's times.{}{}",
            family.name(),
            arena.map_or("", |_| " The engine is drawn at several tolerances."),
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
}

#[test]
fn a_front_takes_no_step_within_the_noise() {
    let points = vec![
        (1e-12, Times(10.0, 11.0)),
        (1e-10, Times(9.5, 9.6)),
        (1e-9, Times(8.0, 8.0)),
        (1e-8, Times(5.0, 12.0)),
        (1e-6, Times(2.0, 3.0)),
    ];
    let steps = [(1e-12, 10.0), (1e-6, 10.0), (1e-6, 2.0), (BREAKDOWN, 2.0)];
    assert_eq!(staircase(points), steps);
}
