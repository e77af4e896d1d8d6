//! A problem as plain data, which can be cut down and written as a gate case.

use crate::cases::spec::Call;
use crate::{Factor, Geometry, Grid, Problem, Source, Tails};
use anyhow::Result;
use besselrot_problem::Interpolation;
use std::fmt::Write;
use std::ops::Range;

/// A gate checks every value of a table up to this size, in a few seconds at most.
const MOST_WHOLE: usize = 2500;

/// A factor without its grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kind {
    pub order: u32,
    pub derivative: u32,
}

/// A problem, and how it is put to the engine.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub k: Vec<f64>,
    pub p: Vec<f64>,
    /// The P for which the engine's plan is made, if any.
    pub fiducial: Option<Vec<f64>>,
    pub tails: Tails,
    pub interpolation: Interpolation,
    pub k_power: f64,
    pub source_power: u32,
    pub smooth: f64,
    pub geometry: Geometry,
    /// One for each factor.
    pub grids: Vec<Grid>,
    /// More than one only in a batch.
    pub products: Vec<Vec<Kind>>,
    /// The product whose table is checked.
    pub judged: usize,
    pub tol: f64,
    pub call: Call,
}

impl Trial {
    pub fn source(&self) -> Result<Source> {
        Ok(
            (Source::from_table(&self.k, &self.p)?.with_tails(self.tails))
                .with_interpolation(self.interpolation)?
                .with_k_power(self.k_power)?
                .with_source_power(self.source_power)?
                .with_smooth(self.smooth)?,
        )
    }

    /// The factors of each product.
    pub fn factors(&self) -> Result<Vec<Vec<Factor>>> {
        let factor = |(kind, grid): (&Kind, &Grid)| {
            Ok(Factor::new(kind.order, grid.clone())?
                .with_geometry(self.geometry)
                .with_derivative(kind.derivative)?)
        };
        let product = |kinds: &Vec<Kind>| kinds.iter().zip(&self.grids).map(factor).collect();
        self.products.iter().map(product).collect()
    }

    /// The problem of the product that is judged.
    pub fn problem(&self) -> Result<Problem> {
        let factors = self.factors()?.swap_remove(self.judged);
        Ok(Problem::new(self.source()?, factors)?.with_tol(self.tol)?)
    }

    /// The number of values in one product's table.
    pub fn size(&self) -> usize {
        self.grids.iter().map(Grid::len).product()
    }

    pub fn highest_order(&self) -> u32 {
        let orders = self.products[self.judged].iter().map(|kind| kind.order);
        orders.max().unwrap_or(0)
    }

    /// The judged product alone, in a plain call.
    pub fn alone(&self) -> Self {
        Self {
            products: vec![self.products[self.judged].clone()],
            judged: 0,
            call: Call::Single,
            ..self.clone()
        }
    }

    /// The same with only the rows that `keep` accepts by their index.
    pub fn with_rows(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = |column: &[f64]| {
            (0..column.len())
                .filter(|i| keep(*i))
                .map(|i| column[i])
                .collect()
        };
        Self {
            k: kept(&self.k),
            p: kept(&self.p),
            fiducial: self.fiducial.as_deref().map(kept),
            ..self.clone()
        }
    }

    /// The problem in a line.
    pub fn summary(&self) -> String {
        let primed =
            |kind: &Kind| format!("{}{}", kind.order, "′".repeat(kind.derivative as usize));
        let orders: Vec<String> = self.products[self.judged].iter().map(primed).collect();
        format!(
            "{}orders {}; {} values; {} rows; {} tails; tol {:e}{}{}",
            if self.geometry == Geometry::Cylindrical {
                "cylindrical "
            } else {
                ""
            },
            orders.join(","),
            self.size(),
            self.k.len(),
            self.tails,
            self.tol,
            self.fiducial.as_ref().map_or("", |_| "; a fiducial"),
            match self.call {
                Call::Single => String::new(),
                call => format!("; the call is {}", call.name()),
            }
        )
    }

    /// A `[[case]]` for `gates.toml`, with every number in digits that round-trip.
    pub fn gate_case(&self, name: &str, reason: &str) -> String {
        let each = |field: fn(&Kind) -> u32| -> Vec<Vec<u32>> {
            let product = |kinds: &Vec<Kind>| kinds.iter().map(field).collect();
            self.products.iter().map(product).collect()
        };
        let grids: Vec<String> = self.grids.iter().map(grid_text).collect();
        let mut text = String::from("[[case]]\n");
        let mut field = |key: &str, value: String, stated: bool| {
            if stated {
                let _ = writeln!(text, "{key} = {value}");
            }
        };
        let quoted = |words: &str| toml::Value::from(words).to_string();
        field("name", quoted(name), true);
        field("reason", quoted(reason), true);
        field(
            "cylindrical",
            "true".into(),
            self.geometry == Geometry::Cylindrical,
        );
        field("ell", format!("{:?}", each(|kind| kind.order)), true);
        let derivatives = each(|kind| kind.derivative);
        let listed = match derivatives.iter().all(|own| *own == derivatives[0]) {
            true => format!("{:?}", derivatives[0]),
            false => format!("{derivatives:?}"),
        };
        field(
            "derivative",
            listed,
            derivatives.concat().iter().any(|d| *d > 0),
        );
        field("r", format!("[{}]", grids.join(", ")), true);
        field("tol", format!("[{:e}]", self.tol), true);
        field("tails", quoted(&self.tails.to_string()), true);
        let plain = self.interpolation == Interpolation::Spline;
        field("interpolation", quoted("spline"), plain);
        field(
            "k-power",
            format!("{:?}", self.k_power),
            self.k_power != 0.0,
        );
        field(
            "source-power",
            self.source_power.to_string(),
            self.source_power != 1,
        );
        field("smooth", format!("{:?}", self.smooth), self.smooth != 0.0);
        field("call", quoted(&self.call.name()), self.call != Call::Single);
        field("whole", "true".into(), self.size() <= MOST_WHOLE);
        field(
            "source",
            format!("{{ k = {:?}, p = {:?} }}", self.k, self.p),
            true,
        );
        if let Some(fiducial) = &self.fiducial {
            field("fiducial", format!("{fiducial:?}"), true);
        }
        text
    }
}

/// The shortest form that gives just this grid.
fn grid_text(grid: &Grid) -> String {
    let radii = grid.edges().map_or_else(|| grid.radii(), <[f64]>::to_vec);
    let (lo, hi, count) = (radii[0], radii[radii.len() - 1], grid.len());
    let forms = [
        ("lin", Grid::linear(lo, hi, count)),
        ("log", Grid::logarithmic(lo, hi, count)),
        ("bins", Grid::even_bins(lo, hi, count)),
    ];
    match (forms.iter()).find(|(_, made)| count > 3 && made.as_ref() == Ok(grid)) {
        Some((form, _)) => format!("{{ {form} = [{lo:?}, {hi:?}, {count}] }}"),
        None if grid.edges().is_some() => format!("{{ edges = {radii:?} }}"),
        None => format!("{{ points = {radii:?} }}"),
    }
}

/// Every `step`th point in `cells`; or those bins, merged `step` at a time.
pub fn part(grid: &Grid, cells: Range<usize>, step: usize) -> Result<Grid> {
    let spaced = |radii: &[f64]| radii.iter().copied().step_by(step).collect::<Vec<_>>();
    Ok(match grid.edges() {
        Some(edges) => Grid::bins(&spaced(&edges[cells.start..=cells.end]))?,
        None => Grid::points(&spaced(&grid.radii()[cells]))?,
    })
}
