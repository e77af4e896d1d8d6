//! Error and time against one parameter, or over two.

use crate::cases::family::highest;
use crate::measure::{Row, rounded};
use crate::page::{Section, Table, columns, scientific, spread};
use crate::plot::{Axis, Colours, Figure, Lines, Map, Series};
use crate::schemes::choice::parse_assignment;
use crate::study::arena::Arena;
use crate::study::board::RELATIVE;
use crate::study::costs::{cost_plot, front, with_spreads};
use crate::study::methods::{ERROR, error_axis};
use crate::{BREAKDOWN, Scheme, measure};
use anyhow::{Error, Result, ensure};
use besselrot_problem::limits;
use std::sync::Arc;

/// The orders of a sweep on the standard ladder.
const ORDERS: [u32; 4] = [1, 2, 4, 8];
/// More cells in a map than this are a slip of the keyboard.
const MOST_SETTINGS: usize = 10_000;

/// One or two parameters with their rising values, and the scheme at each choice of those.
pub(super) struct Sweep {
    pub parameters: Vec<(String, Vec<f64>)>,
    /// In C order.
    settings: Vec<Setting>,
}

#[derive(Clone)]
struct Setting {
    values: Vec<f64>,
    scheme: Arc<dyn Scheme>,
    /// The case's tolerance, if that is swept: every scheme is given one.
    tol: Option<f64>,
}

impl Setting {
    fn with(&self, name: &str, value: f64) -> Result<Self> {
        let mut next = self.clone();
        next.values.push(value);
        match name == "tol" && self.scheme.parameters().iter().all(|(own, _)| *own != name) {
            true => next.tol = Some(limits::check_tol(value)?),
            false => {
                next.scheme = self
                    .scheme
                    .with_parameter(name, value)
                    .map_err(Error::msg)?
            }
        }
        Ok(next)
    }
}

impl Sweep {
    /// Fails, before any work, if the scheme does not take one of the values.
    pub fn new(scheme: &Arc<dyn Scheme>, texts: &[String]) -> Result<Self> {
        ensure!(
            texts.len() <= 2,
            "a sweep takes one parameter or two, not {}",
            texts.len()
        );
        let mut parameters: Vec<(String, Vec<f64>)> = Vec::new();
        let (values, scheme) = (Vec::new(), Arc::clone(scheme));
        let mut settings = vec![Setting {
            values,
            scheme,
            tol: None,
        }];
        for text in texts {
            let (name, mut values) = parse_assignment(text)?;
            values.sort_by(f64::total_cmp);
            values.dedup();
            ensure!(
                parameters.iter().all(|(other, _)| other != name),
                "{name} is swept twice"
            );
            ensure!(
                texts.len() == 1 || values.iter().all(|value| value.is_finite()),
                "a map has no place for an infinite {name}"
            );
            let count = settings.len() * values.len();
            ensure!(
                count <= MOST_SETTINGS,
                "a sweep has at most {MOST_SETTINGS} settings, not {count}"
            );
            let each = settings
                .iter()
                .flat_map(|old| values.iter().map(|value| old.with(name, *value)));
            settings = each.collect::<Result<_>>()?;
            parameters.push((name.into(), values));
        }
        Ok(Self {
            parameters,
            settings,
        })
    }

    /// The page's section and its gist as plain text.
    pub fn run(&self, arena: &Arena, orders: &[u32]) -> Result<(Vec<Section>, String)> {
        let family = &arena.families[0];
        let of_orders = |orders: &[u32]| orders.iter().map(|ell| family.orders(*ell)).collect();
        let products: Result<Vec<Vec<u32>>> = match orders {
            [] if family.is_listed() => Ok(family.ladder().to_vec()),
            [] => of_orders(&ORDERS),
            _ => of_orders(orders),
        };
        let names: Vec<&str> = self
            .parameters
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        let title = names.join(" and ");
        let header = [
            &["ℓ"],
            &names[..],
            &["Worst error", "Relative", "Time", "Remark"],
        ];
        let (mut table, mut rows) = (Table::new(&header.concat()), Vec::new());
        for orders in products? {
            arena.progress(&format!("sweeping {title} at ℓ = {}", highest(&orders)))?;
            let case = family.case(&orders)?;
            for Setting {
                values,
                scheme,
                tol,
            } in &self.settings
            {
                arena.go_on()?;
                let values: Vec<String> = values.iter().map(|value| rounded(*value)).collect();
                let words = names
                    .iter()
                    .zip(&values)
                    .map(|(name, value)| format!(" {name}={value}"));
                let case = case.named(&(family.name().to_owned() + &words.collect::<String>()));
                let case = case.with_tol(tol.unwrap_or(case.problem().tol()))?;
                let m = measure(scheme, &case, arena.guarded(&orders));
                let error = |error: f64| match m.is_declined() {
                    true => "declined".into(),
                    false => scientific(error),
                };
                let row = Row::from(&m);
                let found = [
                    error(m.max_error),
                    error(m.max_relative),
                    spread(row.times()),
                    row.reason.clone(),
                ];
                table.row([m.ell.to_string()].into_iter().chain(values).chain(found));
                rows.push(row);
            }
        }
        let mut section = Section::new(&format!("Sweep of {title}"));
        section.text(&format!(
            "In the family `{}`: {}.",
            family.name(),
            family.description.trim_end_matches('.')
        ));
        section.figure(match names.len() {
            1 => self.curves(&rows)?,
            _ => self.maps(&rows)?,
        });
        let (coverage, lines) = (Row::coverage(&rows), columns(&table));
        section.table(table);
        section.text(&format!("{RELATIVE} {coverage}"));
        section.record_rows(rows);
        Ok((vec![section], format!("{lines}\n{coverage}\n")))
    }

    fn axis(&self, parameter: usize) -> (Axis, Vec<f64>) {
        let (name, values) = &self.parameters[parameter];
        let wide = values[0] > 0.0 && values[values.len() - 1] >= 10.0 * values[0];
        (
            if wide {
                Axis::log(name)
            } else {
                Axis::linear(name)
            },
            values.clone(),
        )
    }

    fn curves(&self, rows: &[Row]) -> Result<Figure> {
        let (axis, values) = self.axis(0);
        let mut errors = Lines::new("Error", axis.clone(), error_axis(ERROR));
        let mut times = Lines::new("Time", axis, Axis::log("seconds"));
        let mut costs = cost_plot("Cost against error");
        for (colour, rows) in rows.chunks(values.len()).enumerate() {
            let label = format!("ℓ = {}", rows[0].ell);
            let series = |of: fn(&Row) -> f64| {
                let delivered = values
                    .iter()
                    .zip(rows)
                    .filter(|(_, row)| !row.is_declined());
                Series::new(&label, delivered.map(|(x, row)| (*x, of(row)))).colour(colour)
            };
            errors = errors.with(series(|row| row.max_error));
            times = times.with(series(|row| row.seconds));
            let sound = rows.iter().filter(|row| row.max_error <= BREAKDOWN);
            let points = Vec::from_iter(sound.map(|row| (row.max_error, row.times())));
            let least = Series::new(
                &label,
                points.iter().map(|(error, times)| (*error, times.0)),
            );
            costs = with_spreads(costs, &points, colour).with(least.dots().colour(colour));
            costs = costs.with(front("", points).colour(colour));
        }
        let caption = format!(
            "The worst error and the time for the whole table against {}, and against each other \
             where the error is within 10⁻³, with the front of the best settings dashed. A triangle \
             lies beyond the axis, and a cross is a case with no finite answer.",
            self.parameters[0].0
        );
        let errors = errors.with_level(BREAKDOWN, "breakdown, 10⁻³");
        Figure::grid(
            "sweep",
            &caption,
            2,
            vec![errors.into(), times.into(), costs.into()],
        )
    }

    fn maps(&self, rows: &[Row]) -> Result<Figure> {
        let seconds = |row: &Row| {
            if row.max_error.is_finite() {
                row.seconds
            } else {
                f64::NAN
            }
        };
        let shared = |axis: Axis, of: &dyn Fn(&Row) -> f64, most: f64| {
            let shown = || rows.iter().map(of).filter(|x| *x > 0.0 && x.is_finite());
            let hi = shown().reduce(f64::max).map_or(1.0, |hi| hi.min(most));
            // At least a factor of 2, so that noise is not drawn as a trend.
            Colours::Sequential(axis.range(shown().fold(hi / 2.0, f64::min), hi))
        };
        let errors = shared(Axis::log(ERROR), &|row| row.max_error, 1.0);
        let times = shared(Axis::log("seconds"), &seconds, f64::INFINITY);
        let mut panels = Vec::new();
        for rows in rows.chunks(self.settings.len()) {
            let map = |what: &str, of: &dyn Fn(&Row) -> f64, colours: &Colours| {
                let (title, values) = (
                    format!("{what} at ℓ = {}", rows[0].ell),
                    rows.iter().map(of),
                );
                Map::new(
                    &title,
                    self.axis(0),
                    self.axis(1),
                    values.collect(),
                    colours.clone(),
                )
                .into()
            };
            panels.extend([
                map("Error", &|row| row.max_error, &errors),
                map("Time", &seconds, &times),
            ]);
        }
        let caption = "The worst error and the time for the whole table at each setting. The orders \
                       share their scales, and an error above 1 is drawn as 1. Magenta is a case \
                       that was declined or has no finite answer.";
        Figure::grid("sweep", caption, 2, panels)
    }
}
