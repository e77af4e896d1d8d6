//! The error and the cost of derivatives against ℓ.

use super::{Context, Section, Table, scientific, seconds};
use crate::measure::timed;
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::derivatives::{ALLOWANCE, Derivative};
use crate::study::methods::{error_axis, largest};
use crate::{PRECISE, families};
use anyhow::Result;
use besselrot::Control;

const ORDERS: &[u32] = &[0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000];
const QUICK_ORDERS: &[u32] = &[0, 2, 10, 100];
/// The runs of which the least time is kept, in the full report and in the short one.
const RUNS: [usize; 2] = [20, 5];
const LABELS: [[&str; 2]; 2] = [
    ["jvp, fiducial", "vjp, fiducial"],
    ["jvp, adaptive", "vjp, adaptive"],
];

/// One plan at one order. Each pair is for the forward pass and then the reverse.
struct Found {
    errors: [f64; 2],
    /// In calls of the same plan.
    costs: [f64; 2],
    call: f64,
}

pub(super) fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Derivatives");
    section.text(&format!(
        "The derivative of the paper's table f_ℓℓ, on radii 0 to 100, along a change in the \
         spectrum's amplitude, tilt and shape whose largest |dp/p| is 1. The truth is the oracle's \
         integral of the change in the weight. `jvp` gives all the derivatives at once, and `vjp` is \
         run for each value that is checked. At the default tol their errors must be below {:e} of \
         the value's scale. The fiducial differs from the spectrum in amplitude and tilt. A cost is \
         in calls of the same plan, with weights on the whole table.",
        ALLOWANCE * PRECISE
    ));
    let header = [
        "ℓ",
        "Call with a fiducial",
        "Cost of jvp",
        "Cost of vjp",
        "Error of jvp",
        "Error of vjp",
        "Worst error without one",
    ];
    let (mut table, mut found) = (Table::new(&header), Vec::new());
    for &ell in cx.choose(ORDERS, QUICK_ORDERS) {
        let problem = families::product(cx.source(), &[ell; 2], &families::paper_grid()?)?;
        match measure(cx, &Derivative::new(problem, cx.choose(6, 4))) {
            Ok([fast, adaptive]) => {
                let cells = [ell.to_string(), seconds(fast.call)].into_iter();
                let cells = cells.chain(fast.costs.map(|cost| format!("{cost:.1}")));
                let cells = cells.chain(fast.errors.map(scientific));
                table.row(cells.chain([scientific(largest(&adaptive.errors))]));
                found.push((f64::from(ell), [fast, adaptive]));
            }
            Err(cause) => table.row([ell.to_string(), format!("failed: {cause}")]),
        }
    }
    let panel = |title: &str, y: Axis, pick: fn(&Found) -> [f64; 2]| {
        let mut lines = Lines::new(title, Axis::order("order ℓ"), y);
        for (plan, pass) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let points = found
                .iter()
                .map(|(ell, both)| (*ell, pick(&both[plan])[pass]));
            let series = Series::new(LABELS[plan][pass], points).colour(plan);
            lines = lines.with(if pass == 1 {
                series.dashed().hollow()
            } else {
                series
            });
        }
        lines
    };
    let errors = panel("Error", error_axis("worst error / scale"), |found| {
        found.errors
    });
    let costs = panel("Cost", Axis::log("time / time of a call"), |found| {
        found.costs
    });
    let panels = vec![
        errors.with_level(ALLOWANCE * PRECISE, "promised").into(),
        costs.with_level(3.0, "3 calls").into(),
    ];
    let caption = "The error and the cost of the forward and the reverse pass.";
    section.figure(Figure::grid("derivatives", caption, 2, panels)?);
    section.table(table);
    Ok(section)
}

/// With a fiducial, and without.
fn measure(cx: &Context, derivative: &Derivative) -> Result<[Found; 2]> {
    let (source, truth) = (derivative.problem.source(), derivative.truth()?);
    let error = |values: Vec<f64>| {
        let errors = truth
            .iter()
            .zip(values)
            .map(|(truth, value)| truth.error(value));
        errors.fold(0.0, f64::max)
    };
    let one = |with_fiducial: bool| -> Result<Found> {
        let (plan, control) = (derivative.plan(PRECISE, with_fiducial)?, Control::default());
        let weights = vec![1.0; plan.shape().iter().product()];
        let mut least = [f64::INFINITY; 3];
        for _ in 0..cx.choose(RUNS[0], RUNS[1]) {
            let times = [
                timed(|| plan.execute(source))?.1,
                timed(|| plan.jvp(source, &derivative.dp, control))?.1,
                timed(|| plan.vjp(source, &weights, control))?.1,
            ];
            least = [0, 1, 2].map(|i| least[i].min(times[i]));
        }
        Ok(Found {
            errors: [derivative.forwards(&plan)?, derivative.backwards(&plan)?].map(error),
            costs: [least[1] / least[0], least[2] / least[0]],
            call: least[0],
        })
    };
    Ok([one(true)?, one(false)?])
}
