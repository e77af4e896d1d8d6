//! Error and time against one parameter.

use crate::cases::family::highest;
use crate::measure::{Row, rounded};
use crate::page::{Section, Table, scientific, spread};
use crate::plot::{Axis, Figure, Lines, Series};
use crate::schemes::choice::parse_assignment;
use crate::study::arena::Arena;
use crate::study::board::RELATIVE;
use crate::study::costs::{cost_plot, front, with_spreads};
use crate::study::methods::{ERROR, error_axis};
use crate::{BREAKDOWN, Measurement, Scheme, measure};
use anyhow::{Error, Result};
use besselrot_problem::limits;
use std::sync::Arc;

/// The orders of a sweep on the standard ladder.
const ORDERS: [u32; 4] = [1, 2, 4, 8];

/// A parameter, its values, and the scheme at each.
pub(super) struct Sweep {
    name: String,
    settings: Vec<(f64, Arc<dyn Scheme>)>,
    /// Whether the parameter is the case's tolerance, which every scheme is given.
    of_tol: bool,
}

impl Sweep {
    /// Fails, before any work, if the scheme does not take one of the values.
    pub fn new(scheme: &Arc<dyn Scheme>, text: &str) -> Result<Self> {
        let (name, mut values) = parse_assignment(text)?;
        values.sort_by(f64::total_cmp);
        values.dedup();
        let of_tol = name == "tol" && scheme.parameters().iter().all(|(own, _)| *own != name);
        let setting = |value: f64| match of_tol {
            true => Ok((limits::check_tol(value)?, Arc::clone(scheme))),
            false => Ok((
                value,
                scheme.with_parameter(name, value).map_err(Error::msg)?,
            )),
        };
        Ok(Self {
            name: name.into(),
            settings: values.into_iter().map(setting).collect::<Result<_>>()?,
            of_tol,
        })
    }

    /// The page's section and its gist as plain text.
    pub fn run(&self, arena: &Arena, orders: &[u32]) -> Result<(Vec<Section>, String)> {
        let (name, family) = (&self.name, &arena.families[0]);
        let products = match orders {
            [] if family.is_listed() => family.ladder().to_vec(),
            [] => ORDERS
                .iter()
                .map(|ell| family.orders(*ell))
                .collect::<Result<_>>()?,
            _ => orders
                .iter()
                .map(|ell| family.orders(*ell))
                .collect::<Result<_>>()?,
        };
        let values: Vec<f64> = self.settings.iter().map(|setting| setting.0).collect();
        let axis = match values[0] > 0.0 && values[values.len() - 1] >= 10.0 * values[0] {
            true => Axis::log(name),
            false => Axis::linear(name),
        };
        let mut errors = Lines::new("Error", axis.clone(), error_axis(ERROR));
        let mut times = Lines::new("Time", axis, Axis::log("seconds"));
        let mut section = Section::new(&format!("Sweep of {name}"));
        let mut table = Table::new(&["ℓ", name, "Worst error", "Relative", "Time", "Remark"]);
        let mut gist = format!("{:<5} {name:<12} {:<9} time\n", "ℓ", "error");
        let mut costs = cost_plot("Cost against error");
        for (colour, orders) in products.iter().enumerate() {
            let ell = highest(orders);
            arena
                .effort
                .progress(&format!("sweeping {name} at ℓ = {ell}"));
            let (case, mut delivered) = (family.case(orders)?, Vec::new());
            for (value, scheme) in &self.settings {
                let case = case.named(&format!("{} {name}={}", family.name(), rounded(*value)));
                let case = if self.of_tol {
                    case.with_tol(*value)?
                } else {
                    case
                };
                let m = measure(scheme, &case, arena.guarded(orders));
                let error = if m.is_declined() {
                    "declined".into()
                } else {
                    scientific(m.max_error)
                };
                let row = Row::from(&m);
                let (shown, time, reason) = (rounded(*value), spread(row.times()), row.reason);
                gist += format!("{ell:<5} {shown:<12} {error:<9} {time:<12} {reason}").trim_end();
                gist.push('\n');
                table.row([ell.to_string(), shown, error, scientific(m.max_relative), time, reason]);
                section.record(std::slice::from_ref(&m));
                delivered.extend((!m.is_declined()).then_some((*value, m)));
            }
            let series = |of: fn(&Measurement) -> f64| {
                Series::new(
                    &format!("ℓ = {ell}"),
                    delivered.iter().map(|(x, m)| (*x, of(m))),
                )
            };
            errors = errors.with(series(|m| m.max_error));
            times = times.with(series(|m| m.seconds));
            let sound = delivered.iter().filter(|(_, m)| m.max_error <= BREAKDOWN);
            let points = Vec::from_iter(sound.map(|(_, m)| (m.max_error, Row::from(m).times())));
            let least = points.iter().map(|(error, times)| (*error, times.0));
            costs = with_spreads(costs, &points, colour).with(Series::new(&format!("ℓ = {ell}"), least).dots());
            costs = costs.with(front("", points).colour(colour));
        }
        section.text(&format!(
            "In the family `{}`: {}.",
            family.name(),
            family.description.trim_end_matches('.')
        ));
        let caption = format!(
            "The worst error and the time for the whole table against {name}, and against each other \
             where the error is within 10⁻³, with the front of the best settings dashed. A triangle \
             lies beyond the axis, and a cross is a case with no finite answer."
        );
        let panels = vec![
            errors.with_level(BREAKDOWN, "breakdown, 10⁻³").into(),
            times.into(),
            costs.into(),
        ];
        section.figure(Figure::grid("sweep", &caption, 2, panels)?);
        section.table(table);
        section.text(&format!("{RELATIVE} {}", Row::coverage(section.rows())));
        Ok((vec![section], gist))
    }
}
