//! The field's two parts, P and white noise, and the integrals that give their tables.

use super::ladder::{climb, steps};
use super::panels::Panel;
use super::tables::{ByJoin, Join, Tables};
use crate::check::{self, require};
use crate::{Survey, Warning, tails};
use besselrot::{Control, End, Error, Factor, Grid, Plan, Result, Source, Tails, limits};
use besselrot_problem::Weight;
use std::collections::{BTreeMap, BTreeSet};

/// Smoothed white noise joins no points more than this many σ apart, as e^(−13²/4) is below rounding.
/// A side of order ℓ in a small bin is an ℓth derivative of that Gaussian, and reaches 3√ℓ further.
const NOISE_REACH: f64 = 13.0;
/// The bins may be this many σ wide before their width counts against the tables' tolerance.
const NARROW: f64 = 100.0;

/// The spectrum, the shot noise and the bins.
pub(super) struct Field<'a> {
    /// P, and then white noise if there is shot noise.
    sources: Vec<Source>,
    pub(super) bins: &'a Grid,
    pub(super) edges: &'a [f64],
    /// What stands for P beyond its table, in every integral.
    pub(super) tails: [Tails; 2],
    noise_reach: f64,
    tol: f64,
}

impl<'a> Field<'a> {
    /// The field for tables to `tol`, of which `highest` has the highest orders. `monopole` is the
    /// number of points of a figure, if the mode with every order 0 is wanted.
    pub(super) fn new(
        source: &Source,
        survey: &Survey,
        bins: &'a Grid,
        (highest, monopole): (u32, Option<usize>),
        tol: f64,
    ) -> Result<Self> {
        check::plain(source)?;
        let edges = bins.edges().expect("a layout was made for these bins");
        let (power, tails) = with_settled_tails(source, bins, highest, monopole)?;
        let noise = (survey.shot_noise > 0.0).then(|| white_noise(source.smooth()));
        Ok(Self {
            sources: [power].into_iter().chain(noise.transpose()?).collect(),
            bins,
            edges,
            tails,
            noise_reach: (NOISE_REACH + 3.0 * f64::from(highest).sqrt()) * source.smooth(),
            tol: table_tol(tol, edges, source.smooth(), survey)?,
        })
    }

    /// σ.
    pub(super) fn smooth(&self) -> f64 {
        self.sources[0].smooth()
    }

    /// The tables for these sorted `joins`, on `panels` that rise.
    ///
    /// Where panels follow one another from s = 0, `averages` carries the [ladder](super::ladder)
    /// from one call to the next, and the engine is asked for only the lowest J of each two sides.
    pub(super) fn tables(
        &self,
        joins: &BTreeSet<Join>,
        panels: &[Panel],
        mut averages: Option<&mut ByJoin>,
        control: Control<'_>,
    ) -> Result<Tables> {
        let (mut values, bins) = (ByJoin::default(), self.bins.len());
        let is_rung = |part: usize, join: &Join| {
            let below = join
                .below()
                .filter(|below| part == 0 || below.is_isotropic());
            join.sides() == 2 && below.is_some_and(|below| joins.contains(&below))
        };
        let steps = match averages {
            Some(_) => steps(
                joins.iter().filter(|join| is_rung(0, join)),
                panels,
                control,
            )?,
            None => BTreeMap::new(),
        };
        for (part, source) in self.sources.iter().enumerate() {
            let wanted = joins.iter().filter(|join| part == 0 || join.is_isotropic());
            let (rungs, direct): (Vec<Join>, Vec<Join>) =
                wanted.partition(|join| averages.is_some() && is_rung(part, join));
            for sides in 0..=2 {
                let reach = sides as f64 * self.edges[bins] + self.noise_reach;
                let near = panels.partition_point(|panel| part == 0 || panel.start() < reach);
                let joins = Vec::from_iter(direct.iter().copied().filter(|j| j.sides() == sides));
                values[part].extend(self.integrate(source, joins, &panels[..near], control)?);
            }
            if let Some(averages) = &mut averages {
                let own = (&mut values[part], &mut averages[part]);
                climb(&rungs, &steps, own, bins * bins, control)?;
            }
        }
        Ok(Tables { values, bins })
    }

    /// The engine's tables for joins that have the same number of sides.
    fn integrate(
        &self,
        source: &Source,
        joins: Vec<Join>,
        panels: &[Panel],
        control: Control<'_>,
    ) -> Result<Vec<(Join, Vec<f64>)>> {
        if joins.is_empty() || panels.is_empty() {
            return Ok(Vec::new());
        }
        let nodes = panels.iter().flat_map(|panel| panel.nodes());
        let separations = Grid::points(&Vec::from_iter(nodes.map(|node| node.0)))?;
        let products = (joins.iter()).map(|join| factors(*join, &separations, self.bins));
        let plan = Plan::batch(&products.collect::<Result<Vec<_>>>()?, self.tol)?;
        let table = plan.execute_with(source, control)?;
        let tables = table.values().chunks(table.values().len() / joins.len());
        Ok(joins.into_iter().zip(tables.map(Vec::from)).collect())
    }

    /// The warnings of the table that joins two sides of this order at s = 0. The others run to
    /// separations far past any scale that matters, and must not raise warnings.
    pub(super) fn warnings(&self, order: u32, control: Control<'_>) -> Result<Vec<Warning>> {
        let side = Factor::new(order, self.bins.clone())?;
        let probe = Plan::new(&[side.clone(), side], self.tol)?;
        let probe = probe.execute_with(&self.sources[0], control)?;
        let warnings = probe.warnings().iter().cloned();
        Ok(warnings.map(Warning::Integral).collect())
    }
}

fn factors(join: Join, separations: &Grid, bins: &Grid) -> Result<Vec<Factor>> {
    let sides = (join.1.iter().flatten()).map(|order| Factor::new(*order, bins.clone()));
    let inner = Factor::new(join.0, separations.clone());
    [inner].into_iter().chain(sides).collect()
}

/// The source with one choice of tails for every integral, and what that choice is.
fn with_settled_tails(
    source: &Source,
    bins: &Grid,
    top: u32,
    monopole: Option<usize>,
) -> Result<(Source, [Tails; 2])> {
    // One table of each kind. ξ converges worst at low k, and the last converges best.
    let extremes = [
        Join(0, [None; 2]),
        Join(top, [Some(top), None]),
        Join(2 * top, [Some(top); 2]),
    ];
    let point = Grid::points(&[1.0])?;
    let extremes = extremes.iter().map(|join| factors(*join, &point, bins));
    let mut sources = [source.clone()];
    let tails = tails::settle(&mut sources, &extremes.collect::<Result<Vec<_>>>()?)?;
    let [settled] = sources;
    // The monopole of N points holds ∫ ξᴺ s²ds, which for P ∝ kⁿ diverges as ∫ k^(N(n+3)−4) dk does.
    let law = Weight::continuation(source, End::Low).filter(|_| tails[0] == Tails::PowerLaw);
    let exponent = (law.zip(monopole)).map_or(0.0, |(law, n)| n as f64 * (law.slope + 3.0) - 4.0);
    match source.tails() {
        _ if exponent > -1.0 + 1e-9 => Ok((settled, tails)),
        Tails::PowerLaw => Err(Error::Divergent {
            end: End::Low,
            exponent,
        }),
        _ => Ok((settled.with_tails(Tails::Zero), [Tails::Zero; 2])),
    }
}

/// The tolerance to ask of the engine. Its scale for a bin is at least that of the middle radius,
/// and so exceeds a binned integral of white noise by about the bin's width over σ.
fn table_tol(tol: f64, edges: &[f64], smooth: f64, survey: &Survey) -> Result<f64> {
    let widest = edges.windows(2).map(|e| e[1] - e[0]).fold(0.0, f64::max);
    let excess = if smooth > 0.0 { widest / smooth } else { 0.0 };
    let wanted = tol / (excess / NARROW).max(1.0);
    if wanted < 0.5 * limits::MIN_TOL && survey.shot_noise > 0.0 {
        return Err(Error::Tolerance(format!(
            "a bin is {excess:.0} smoothing lengths wide, too many for the shot noise at this tol; \
             smooth more, use narrower bins or loosen tol"
        )));
    }
    Ok(wanted.max(limits::MIN_TOL))
}

/// e^(−k²σ²) on the whole k axis.
fn white_noise(smooth: f64) -> Result<Source> {
    require!(
        smooth > 0.0,
        "shot noise in a three- or four-point covariance needs a smoothing length above 0"
    );
    let k = [1e-3, 1e-2, 1e-1, 1.0, 10.0].map(|x| x / smooth);
    (Source::from_table(&k, &[1.0; 5])?.with_tails(Tails::PowerLaw)).with_smooth(smooth)
}
