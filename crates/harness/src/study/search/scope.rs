//! Which problems a search may draw.

use super::genes::Genes;
use super::grids::grid;
use super::trial::{Kind, Trial};
use crate::cases::family::{Family, Terms, highest};
use crate::cases::hard::hard_families;
use crate::cases::spec::{Call, Spec};
use crate::cases::tables::{Named, Table};
use crate::{Geometry, Grid};
use anyhow::{Result, ensure};
use besselrot_problem::limits;
use std::path::Path;

/// The share of a family's problems that are on its own grids.
const OWN_GRIDS: f64 = 0.25;

/// The limits of a search. By default there are none.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The one tolerance that is asked for.
    pub tol: Option<f64>,
    pub most_order: Option<u32>,
    /// Whether every problem is cylindrical.
    pub cylindrical: bool,
    /// If there are any, each problem has the source and a rung of one of these.
    families: Vec<Spec>,
}

impl Scope {
    /// `family` is the name of a hard family, or else a file of families.
    pub fn new(
        tol: Option<f64>,
        most_order: Option<u32>,
        cylindrical: bool,
        family: Option<&str>,
    ) -> Result<Self> {
        let mut families = family.map_or(Ok(Vec::new()), find)?;
        let most = most_order.unwrap_or(u32::MAX);
        for spec in &mut families {
            spec.ell.retain(|orders| highest(orders) <= most);
        }
        families.retain(|spec| !spec.ell.is_empty());
        ensure!(
            family.is_none() || !families.is_empty(),
            "the family has no rung of order {most} or less"
        );
        Ok(Self {
            tol: tol.map(limits::check_tol).transpose()?,
            most_order,
            cylindrical,
            families,
        })
    }

    pub fn has_families(&self) -> bool {
        !self.families.is_empty()
    }

    /// A rung of one of the families, on at most `most_radii` radii a side within its own range.
    pub(super) fn of_family(&self, genes: &mut Genes, most_radii: usize) -> Result<Trial> {
        let spec = genes.one_of("family", &self.families);
        let source = spec.weighted_source()?;
        let rung = genes.one_of("rung", &spec.ell);
        let problem = spec.problem(&source, rung)?;
        let (mut kinds, mut grids) = (Vec::new(), Vec::new());
        for (i, factor) in problem.factors().iter().enumerate() {
            let (order, derivative) = (factor.order(), factor.derivative());
            kinds.push(Kind { order, derivative });
            grids.push(genes.of(i % spec.r.len(), |genes| {
                within(genes, factor.grid(), most_radii)
            })?);
        }
        Ok(Trial {
            k: source.k().to_vec(),
            p: source.p().to_vec(),
            fiducial: None,
            tails: source.tails(),
            interpolation: source.interpolation(),
            k_power: source.k_power(),
            source_power: source.source_power(),
            smooth: source.smooth(),
            geometry: Geometry::cylindrical_if(self.cylindrical || spec.cylindrical),
            grids,
            products: vec![kinds],
            judged: 0,
            tol: self.tol.unwrap_or(spec.tolerances()[0]),
            call: Call::Single,
        })
    }
}

fn find(family: &str) -> Result<Vec<Spec>> {
    let terms = Terms {
        table: Table::Named(Named::Camb),
        tol: None,
        quick: false,
    };
    let hard = hard_families(&terms)?;
    if let Some(found) = hard.iter().find(|own| own.name() == family) {
        return Ok(vec![found.spec.clone()]);
    }
    ensure!(
        Path::new(family).exists(),
        "{family:?} is neither a file nor one of the families {}",
        Vec::from_iter(hard.iter().map(Family::name)).join(", ")
    );
    let read = Family::read(family.as_ref(), &terms)?;
    Ok(read.into_iter().map(|family| family.spec).collect())
}

/// `own`, or a random grid of its kind between its least and greatest radii.
fn within(genes: &mut Genes, own: &Grid, most_radii: usize) -> Result<Grid> {
    let radii = |grid: &Grid| grid.edges().map_or_else(|| grid.radii(), <[f64]>::to_vec);
    let lo = radii(own).into_iter().fold(f64::INFINITY, f64::min);
    let hi = radii(own).into_iter().fold(0.0, f64::max);
    if own.len() <= most_radii && (lo == hi || genes.chance("own grid", OWN_GRIDS)) {
        return Ok(own.clone());
    }
    let count = genes.count("radii a side", 1, own.len().min(most_radii));
    let shares = radii(&grid(genes, 1.0, count, own.edges().is_some())?);
    let placed = Vec::from_iter(shares.iter().map(|t| (lo + (hi - lo) * t).min(hi)));
    Ok(match own.edges() {
        Some(_) => Grid::bins(&placed),
        None => Grid::points(&placed),
    }?)
}
