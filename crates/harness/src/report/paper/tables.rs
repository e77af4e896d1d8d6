//! The paper's tables: orders 00, 11, 22 and a slice of 000, against P and P².

use crate::plot::{Axis, Colours, Figure, Map, Panel};
use crate::report::{Context, Section, scientific};
use crate::study::methods::{largest, scheme};
use crate::{
    Case, Grid, Measurement, PRECISE, Problem, Scheme, families, measure, parallel, schemes,
};
use anyhow::Result;
use besselrot_direct_rotation::{DirectRotation, Rule};
use std::sync::Arc;

/// The orders, and the power of P.
type Choice = (&'static [u32], u32);
const ALL: [Choice; 8] = [
    (&[0, 0], 1),
    (&[0, 0], 2),
    (&[1, 1], 1),
    (&[1, 1], 2),
    (&[2, 2], 1),
    (&[2, 2], 2),
    (&[0, 0, 0], 1),
    (&[0, 0, 0], 2),
];
const QUICK: [Choice; 4] = [ALL[0], ALL[2], ALL[4], ALL[6]];
/// The most refinements that the paper allows its Romberg.
const LEVELS: u32 = 15;

/// One table in full, by the oracle and by three methods.
pub struct Reproduction {
    /// The orders run together, as the paper writes them.
    pub orders: String,
    pub power: u32,
    pub case: Case,
    pub production: Measurement,
    pub fftlog: Measurement,
    /// Direct rotation, cut where the paper cuts it.
    pub direct: Measurement,
}

pub fn measure_all(cx: &Context) -> Result<Vec<Reproduction>> {
    cx.progress("  the oracle on whole tables");
    let grid = Grid::linear(0.0, 100.0, cx.choose(101, 26))?;
    let choices = cx.choose::<&[Choice]>(&ALL, &QUICK);
    let case = |(orders, power): &Choice| {
        let name = ["paper-figure", "paper-figure-squared"][*power as usize - 1];
        let name = if orders.len() == 3 {
            name.replace("figure", "slice-figure")
        } else {
            name.into()
        };
        Case::whole(&name, problem(cx, orders, *power, &grid)?)
    };
    let cases = parallel::map(choices, case);
    cx.progress("  the methods on whole tables");
    let one = |((orders, power), case): (&Choice, Result<Case>)| {
        let case = case?;
        let run = |scheme: Arc<dyn Scheme>| measure(&scheme, &case, cx.budget());
        Ok(Reproduction {
            orders: orders.iter().map(u32::to_string).collect(),
            power: *power,
            production: run(schemes::find("besselrot")?),
            fftlog: run(schemes::find("fftlog")?),
            direct: run(cut_rotation(cut(*power))),
            case,
        })
    };
    choices.iter().zip(cases).map(one).collect()
}

/// Two factors on `grid`, or three with the last at the paper's slice.
pub fn problem(cx: &Context, orders: &[u32], power: u32, grid: &Grid) -> Result<Problem> {
    let source = cx.source().clone().with_source_power(power)?;
    match orders.try_into() {
        Ok(triple) => families::slice(&source, triple, grid),
        Err(_) => families::product(&source, orders, grid),
    }
}

/// Where the paper ends its N² method's range of k, for P and for P².
fn cut(power: u32) -> f64 {
    if power == 1 { 8.0 } else { 4.0 }
}

fn cut_rotation(k_max: f64) -> Arc<dyn Scheme> {
    scheme(
        &format!("direct-rotation k_max={k_max}"),
        false,
        move |problem, run| {
            let k = problem.source().k();
            let method = DirectRotation::new(Rule::Romberg { levels: LEVELS })
                .with_range(k[0], k_max.min(k[k.len() - 1]))?;
            let estimates = method.integrate_while(problem, || run.check().is_ok())?;
            Ok(estimates.iter().map(|estimate| estimate.value).collect())
        },
    )
}

/// The paper's weight (ab/100²)², which a shell's volume would give each value.
pub fn weight(radii: &[f64]) -> f64 {
    (radii[0] * radii[1] / 1e4).powi(2)
}

impl Reproduction {
    /// As in "11 against P²".
    pub fn name(&self) -> String {
        format!(
            "{} against {}",
            self.orders,
            ["P", "P²"][self.power as usize - 1]
        )
    }

    /// The weighted difference of two whole tables.
    pub fn weighted(&self, values: &[f64], less: &[f64]) -> Vec<f64> {
        (self.case.indices().iter().zip(values.iter().zip(less)))
            .map(|(index, (value, less))| weight(&self.case.radii_at(index)) * (value - less))
            .collect()
    }

    pub fn truth(&self) -> Vec<f64> {
        self.case
            .samples()
            .iter()
            .map(|sample| sample.value)
            .collect()
    }

    pub fn weighted_truth(&self) -> Vec<f64> {
        self.weighted(&self.truth(), &vec![0.0; self.case.samples().len()])
    }

    fn map(&self, title: &str, values: Vec<f64>, colours: Colours) -> Panel {
        let axis = |label: &str, i: usize| {
            (
                Axis::linear(label),
                self.case.problem().factors()[i].grid().radii(),
            )
        };
        Map::new(title, axis("a", 0), axis("b", 1), values, colours).into()
    }

    fn error_map(&self, title: &str, measurement: &Measurement, most: f64) -> Panel {
        let colours = Colours::Sequential(Axis::log("error / scale").range(1e-16, most));
        self.map(title, measurement.errors.clone(), colours)
    }

    fn figure(&self) -> Result<Figure> {
        let (values, gap) = (
            self.weighted_truth(),
            self.weighted(&self.fftlog.values, &self.direct.values),
        );
        let caption = format!(
            "Orders {}{}. As a fraction of the largest weighted value, FFTLog differs from direct \
             rotation by {} and from the oracle by {}. The worst error of `besselrot` is {} of the \
             scale.",
            self.name(),
            if self.orders.len() == 3 {
                ", at c = 50"
            } else {
                ""
            },
            scientific(largest(&gap) / largest(&values)),
            scientific(
                largest(&self.weighted(&self.fftlog.values, &self.truth())) / largest(&values)
            ),
            scientific(self.production.max_error),
        );
        let panels = vec![
            self.map("Value", values, Colours::Signed("(ab/100²)² f".into())),
            self.map(
                "fftlog − direct-rotation",
                gap,
                Colours::Signed("(ab/100²)² Δf".into()),
            ),
            self.error_map("Error of besselrot", &self.production, PRECISE),
        ];
        Figure::grid(
            &format!("paper-{}-p{}", self.orders, self.power),
            &caption,
            3,
            panels,
        )
    }
}

pub fn write(cx: &Context, tables: &[Reproduction], section: &mut Section) -> Result<()> {
    section.text(
        "Each row shows the oracle's table with the paper's weight; the difference that the paper \
         plots, with direct rotation cut at k = 8 for P and k = 4 for P² as it is there; and the \
         production method's error at every point. Where FFTLog is far closer to the oracle than to \
         direct rotation, the middle panel shows that cut, and not an error of FFTLog. Radii are in \
         the inverse of the spectrum's unit of k, Mpc/h for CAMB. Magenta marks a value that is not \
         finite.",
    );
    for table in tables {
        section.figure(table.figure()?);
        section.record(&[&table.production, &table.fftlog, &table.direct].map(Clone::clone));
    }
    if let Some(table) = tables.iter().find(|table| table.orders == "22") {
        let uncut = measure(&schemes::find("direct-rotation")?, &table.case, cx.budget());
        let panels = vec![
            table.error_map("direct-rotation", &uncut, 1.0),
            table.error_map("fftlog", &table.fftlog, 1.0),
            table.error_map("besselrot", &table.production, 1.0),
        ];
        let caption = "Errors for orders 22 against P, with no weight, no cut in k and one colour \
                       scale. Direct rotation's terms cancel most where the radii are small, which \
                       is just where the paper's weight hides the result. At radius 0 the integral \
                       is exactly 0.";
        section.record(&[uncut]);
        section.figure(Figure::grid("paper-22-errors", caption, 3, panels)?);
    }
    Ok(())
}
