//! Error and time against one parameter.

use crate::measure::rounded;
use crate::page::{Section, Table, scientific, seconds};
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::board::error_axis;
use crate::study::standing::Arena;
use crate::{BREAKDOWN, Grid, Measurement, Scheme, measure};
use anyhow::{Context, Error, Result, bail, ensure};
use besselrot_problem::limits;
use std::sync::Arc;

/// More values than this are a slip of the keyboard.
const MOST_VALUES: usize = 1000;

/// A parameter, its values, and the scheme at each.
pub(super) struct Sweep {
    name: String,
    settings: Vec<(f64, Arc<dyn Scheme>)>,
    /// Whether the parameter is the case's tolerance, which every scheme is given.
    of_tol: bool,
}

/// `PARAM=VALUES`, where the values are `1,2,4`, `lin:LO:HI:N` or `log:LO:HI:N`.
pub(super) fn parse_assignment(text: &str) -> Result<(&str, Vec<f64>)> {
    let (name, values) = (text.split_once('='))
        .with_context(|| format!("{text:?} is not PARAM=VALUE: it has no ="))?;
    let number = |word: &str| {
        let value = word
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|value| !value.is_nan());
        value.with_context(|| format!("{word:?} in {text:?} is not a number"))
    };
    let values = match values.split(':').collect::<Vec<_>>()[..] {
        [list] => list.split(',').map(number).collect::<Result<_>>()?,
        [kind @ ("lin" | "log"), lo, hi, count] => {
            let (lo, hi) = (number(lo)?, number(hi)?);
            let count = (count.parse().ok().filter(|n| (2..=MOST_VALUES).contains(n)))
                .with_context(|| {
                    format!("the count in {text:?} must be from 2 to {MOST_VALUES}")
                })?;
            ensure!(
                lo < hi && (hi - lo).is_finite() && (kind == "lin" || lo > 0.0),
                "the ends in {text:?} must be finite and rise, and be positive for log"
            );
            let values = match kind {
                "lin" => Grid::linear(0.0, hi - lo, count)?
                    .radii()
                    .iter()
                    .map(|x| lo + x)
                    .collect(),
                _ => Grid::logarithmic(lo, hi, count)?.radii(),
            };
            // So that log:64:1024:5 gives whole numbers.
            let tidy = |value: &f64| format!("{value:.11e}").parse().unwrap_or(*value);
            values.iter().map(tidy).collect()
        }
        _ => bail!("the values in {text:?} must be a list 1,2,4, lin:LO:HI:N or log:LO:HI:N"),
    };
    Ok((name.trim(), values))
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
    pub fn run(
        &self,
        arena: &Arena,
        family: usize,
        orders: &[u32],
    ) -> Result<(Vec<Section>, String)> {
        let (name, family) = (&self.name, &arena.families[family]);
        let values: Vec<f64> = self.settings.iter().map(|setting| setting.0).collect();
        let axis = match values[0] > 0.0 && values[values.len() - 1] >= 10.0 * values[0] {
            true => Axis::log(name),
            false => Axis::linear(name),
        };
        let mut errors = Lines::new("Error", axis.clone(), error_axis());
        let mut times = Lines::new("Time", axis, Axis::log("seconds"));
        let mut section = Section::new(&format!("Sweep of {name}"));
        let mut table = Table::new(&["ℓ", name, "Worst error", "Time", "Remark"]);
        let mut gist = format!("{:<5} {name:<12} {:<9} time\n", "ℓ", "error");
        for ell in orders {
            arena
                .effort
                .progress(&format!("sweeping {name} at ℓ = {ell}"));
            let (case, mut delivered) = (family.case(*ell)?, Vec::new());
            for (value, scheme) in &self.settings {
                let case = case.named(&format!("{} {name}={}", family.name, rounded(*value)));
                let case = if self.of_tol {
                    case.with_tol(*value)?
                } else {
                    case
                };
                let m = measure(scheme, &case, arena.timed());
                let error = if m.is_declined() {
                    "declined".into()
                } else {
                    scientific(m.max_error)
                };
                let (shown, time, reason) = (rounded(*value), seconds(m.seconds), m.reason());
                gist += format!("{ell:<5} {shown:<12} {error:<9} {time:<8} {reason}").trim_end();
                gist.push('\n');
                table.row([ell.to_string(), shown, error, time, reason.into()]);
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
        }
        section.text(&format!(
            "In the family `{}`: {}.",
            family.name, family.description
        ));
        let caption = format!(
            "The worst error and the time for the whole table against {name}. A triangle lies \
             beyond the axis, and a cross is a case with no finite answer."
        );
        let panels = vec![
            errors.with_level(BREAKDOWN, "breakdown, 10⁻³").into(),
            times.into(),
        ];
        section.figure(Figure::grid("sweep", &caption, 2, panels)?);
        section.table(table);
        Ok((vec![section], gist))
    }
}
