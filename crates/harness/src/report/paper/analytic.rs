//! The paper's analytic test: ∫ x² j₁(ax) j₁(bx) / (1 + x²) dx, which is 2π² f₁₁.

use crate::cases::exact::ClosedForm;
use crate::cases::truth::spread_picks;
use crate::plot::{Axis, Colours, Figure, Lines, Map, Panel, Series};
use crate::report::{Context, Section, scientific};
use crate::study::methods::{variant, with_setting};
use crate::{Case, Grid, Measurement, Source, Tails, families, measure, schemes};
use anyhow::Result;
use std::f64::consts::PI;

/// The decades of b at which slices are drawn.
const SLICES: [i32; 3] = [-3, -1, 1];

pub struct Test {
    case: Case,
    production: Measurement,
    /// On the paper's own table of the source.
    pub published: Measurement,
    /// On a table that matches the source to 13 digits, as `production` is.
    pub quintic: Measurement,
    /// The same with a cubic spline in place of quintic Hermite interpolation.
    pub spline: Measurement,
}

impl Test {
    pub fn measure(cx: &Context) -> Result<Self> {
        let grid = Grid::logarithmic(1e-4, 1e2, cx.choose(61, 31))?;
        let problem = families::product(&families::lorentzian()?, &[1, 1], &grid)?;
        let picks = spread_picks(&problem, usize::MAX);
        let case = ClosedForm::Lorentzian.case("analytic", problem, picks.clone())?;
        let k = Grid::logarithmic(1e-2, 1e4, 300)?.radii();
        let p: Vec<f64> = k.iter().map(|k| 1.0 / (1.0 + k * k)).collect();
        let short = Source::from_table(&k, &p)?.with_tails(Tails::PowerLaw);
        let short = families::product(&short, &[1, 1], &grid)?;
        let short = Case::from_samples("analytic-300-rows", short, picks, case.samples().to_vec())?;
        let fftlog = schemes::find("fftlog")?;
        let spline = measure(&variant("fftlog", "derivatives", 0.0)?, &case, cx.budget());
        Ok(Self {
            production: measure(&schemes::find("besselrot")?, &case, cx.budget()),
            published: measure(&fftlog, &short, cx.budget()),
            quintic: measure(&fftlog, &case, cx.budget()),
            spline: with_setting(spline, "derivatives=0"),
            case,
        })
    }

    pub fn write(&self, section: &mut Section) -> Result<()> {
        let radii = self.case.problem().factors()[0].grid().radii();
        let exact: Vec<f64> = self
            .case
            .samples()
            .iter()
            .map(|sample| sample.value)
            .collect();
        let map = |title: &str, values: Vec<f64>, colours: Axis| -> Panel {
            let axis = |label: &str| (Axis::log(label), radii.clone());
            Map::new(
                title,
                axis("a"),
                axis("b"),
                values,
                Colours::Sequential(colours),
            )
            .into()
        };
        let errors = |title: &str, of: &Measurement| {
            map(
                title,
                of.errors.clone(),
                Axis::log("error / scale").range(1e-16, 1e-6),
            )
        };
        let integrals = exact.iter().map(|f| 2.0 * PI * PI * f).collect();
        let panels = vec![
            map(
                "Exact value",
                integrals,
                Axis::log("integral").range(1e-12, 1e4),
            ),
            errors("Error of fftlog", &self.quintic),
            errors("Error of besselrot", &self.production),
        ];
        let caption = format!(
            "The integral of x² j₁(ax) j₁(bx)/(1 + x²) over six decades of a and b, against its \
             closed form; a colour beyond its bar is drawn as the bar's end. FFTLog's worst error is {} of the scale and its median {}: it loses \
             digits where the radii are far apart. The worst error of `besselrot` is {}.",
            scientific(self.quintic.max_error),
            scientific(self.quintic.median_error),
            scientific(self.production.max_error)
        );
        section.figure(Figure::grid("analytic", &caption, 3, panels)?);
        let slices = |title: &str, of: &Measurement| -> Panel {
            let axes = Lines::new(
                title,
                Axis::log("a"),
                Axis::log("|integral|").range(1e-16, 1e4),
            );
            let add = |lines: Lines, (colour, decade): (usize, &i32)| {
                let column = (decade + 4) as usize * (radii.len() - 1) / 6;
                let slice = |values: &[f64], step: usize| -> Vec<(f64, f64)> {
                    let along = values.iter().skip(column).step_by(radii.len());
                    let points = radii.iter().zip(along).step_by(step);
                    points.map(|(a, f)| (*a, 2.0 * PI * PI * f.abs())).collect()
                };
                let label = |kind: &str| format!("{kind}, b = {}", 10f64.powi(*decade));
                let computed = Series::new(&label("computed"), slice(&of.values, radii.len() / 30));
                (lines.with(
                    Series::new(&label("exact"), slice(&exact, 1))
                        .dashed()
                        .colour(colour),
                ))
                .with(computed.dots().colour(colour))
            };
            SLICES.iter().enumerate().fold(axes, add).into()
        };
        let panels = vec![
            slices("fftlog", &self.quintic),
            slices("besselrot", &self.production),
        ];
        let caption = "Slices of the same integral at three values of b. Markers leave the exact \
                       curve where it falls below the method's absolute error: accuracy is promised \
                       against the scale, not against a value that is itself almost nothing.";
        section.figure(Figure::grid("analytic-slices", caption, 2, panels)?);
        let all = [
            &self.production,
            &self.published,
            &self.quintic,
            &self.spline,
        ];
        section.record(&all.map(Clone::clone));
        Ok(())
    }
}
