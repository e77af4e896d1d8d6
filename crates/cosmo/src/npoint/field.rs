//! The field, a mix of P and white noise, and the integrals that give its tables.

use super::centres;
use super::ladder::{climb, steps};
use super::panels::{Panel, narrowest, separations};
use super::tables::{ByJoin, Join, Mix, Tables};
use crate::{Warning, check};
use besselrot::{Control, End, Error, Factor, Grid, Plan, Result, Source, Tails, limits};
use besselrot_problem::Weight;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

/// Smoothed white noise joins no points more than this many σ apart, as e^(−13²/4) is below rounding.
/// A side of order ℓ in a small bin is an ℓth derivative of that Gaussian, and reaches 3√ℓ further.
const NOISE_REACH: f64 = 13.0;
/// The bins may be this many σ wide before their width counts against the tables' tolerance.
const NARROW: f64 = 100.0;
/// ξ is asked for this much more closely than the other tables. Its scale falls only as 1/s, so over
/// the volume of the bins it adds up to some thousand times ξ's own integral.
const CENTRES_SHARE: f64 = 1e-3;
/// ξ is averaged out to this many times the last edge, past which little multiplies it.
const CENTRES_REACH: f64 = 4.0;
/// An exponent this close to −1 counts as −1: a table's slope is known no better.
const EXPONENT_MARGIN: f64 = 1e-9;

/// The spectrum, the shot noise and the bins.
pub(super) struct Field<'a> {
    /// P and white noise.
    sources: [Source; 2],
    /// The mix of those in each part that has tables of its own.
    parts: Vec<Mix>,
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
        parts: Vec<Mix>,
        bins: &'a Grid,
        (highest, monopole): (u32, Option<usize>),
        tol: f64,
    ) -> Result<Self> {
        check::plain(source)?;
        let edges = bins.edges().expect("a layout was made for these bins");
        let tails = converging_tails(source, monopole)?;
        if !parts.as_flattened().iter().all(|share| share.is_finite()) {
            return Err(check::overflow());
        }
        let noisy = parts.iter().any(|mix| mix[1] > 0.0);
        Ok(Self {
            sources: [source.clone(), white_noise(source, tails, edges)?],
            parts,
            bins,
            edges,
            tails,
            noise_reach: (NOISE_REACH + 3.0 * f64::from(highest).sqrt()) * source.smooth(),
            tol: table_tol(tol, edges, source, noisy)?,
        })
    }

    /// The panels with which the integral over s starts.
    pub(super) fn panels(&self) -> Vec<Panel> {
        Panel::cover(self.edges, self.sources[0].smooth(), self.tol)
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
        for part in 0..self.parts.len() {
            let wanted = joins.iter().filter(|join| part == 0 || join.is_isotropic());
            let (rungs, direct): (Vec<Join>, Vec<Join>) =
                wanted.partition(|join| averages.is_some() && is_rung(part, join));
            for sides in 0..=2 {
                let joins = Vec::from_iter(direct.iter().copied().filter(|j| j.sides() == sides));
                if !joins.is_empty() {
                    let tables = self.of_part(part, &joins, panels, control)?;
                    values[part].extend(joins.into_iter().zip(tables));
                }
            }
            if let Some(averages) = &mut averages {
                let own = (&mut values[part], &mut averages[part]);
                climb(&rungs, &steps, own, bins * bins, control)?;
            }
        }
        Ok(Tables { values, bins })
    }

    /// One part's tables, for joins that have the same number of sides. The second part is noise
    /// alone, and its tables end at the separation past which they are zero.
    fn of_part(
        &self,
        part: usize,
        joins: &[Join],
        panels: &[Panel],
        control: Control<'_>,
    ) -> Result<Vec<Vec<f64>>> {
        let (mix @ [of_power, of_noise], sides) = (self.parts[part], joins[0].sides());
        let last = self.edges[self.bins.len()];
        let reach = sides as f64 * last + self.noise_reach;
        let near = &panels[..panels.partition_point(|panel| panel.start() < reach)];
        if sides == 2 {
            // These take most of the time, and a sum can cost as little as one source.
            return self.integrate(mix, joins, [panels, near][part], control);
        }
        let noise = match (sides, self.sources[0].smooth() == 0.0) {
            _ if of_noise == 0.0 => Vec::new(),
            (0, true) => vec![centres::of_noise(panels)],
            (_, true) => vec![inside_bins(self.edges, near); joins.len()],
            (_, false) => self.integrate([0.0, 1.0], joins, near, control)?,
        };
        let mut tables = match (part, sides) {
            (0, 0) => {
                let orders = Vec::from_iter(joins.iter().map(|join| join.0));
                let tol = (CENTRES_SHARE * self.tol).max(limits::MIN_TOL);
                let panels = (panels, CENTRES_REACH * last);
                centres::of_power(&self.sources[0], &orders, panels, tol, control)?
            }
            (0, _) => self.integrate([1.0, 0.0], joins, panels, control)?,
            _ => Vec::from_iter(noise.iter().map(|table| vec![0.0; table.len()])),
        };
        tables.iter_mut().flatten().for_each(|f| *f *= of_power);
        for (table, noise) in tables.iter_mut().zip(noise) {
            (table.iter_mut().zip(noise)).for_each(|(f, noise)| *f += of_noise * noise);
        }
        Ok(tables)
    }

    /// The engine's tables for joins that have the same number of sides.
    fn integrate(
        &self,
        mix: Mix,
        joins: &[Join],
        panels: &[Panel],
        control: Control<'_>,
    ) -> Result<Vec<Vec<f64>>> {
        if panels.is_empty() {
            return Ok(Vec::new());
        }
        let separations = Grid::points(&separations(panels))?;
        let products = (joins.iter()).map(|join| factors(*join, &separations, self.bins));
        let plan = Plan::batch(&products.collect::<Result<Vec<_>>>()?, self.tol)?;
        let shares = mix.map(|share| vec![share; joins.len()]).concat();
        // Far below 1/k of the last row, a shallow tail is all of a table and none of its scale.
        let table = (plan.unguarded()).execute_sum(&self.sources, &shares, control)?;
        let tables = table.values().chunks(table.values().len() / joins.len());
        Ok(tables.map(Vec::from).collect())
    }

    /// The warnings of the table that joins two sides of this order at s = 0. The others run to
    /// separations far past any scale that matters, and must not raise warnings.
    pub(super) fn warnings(&self, order: u32, control: Control<'_>) -> Result<Vec<Warning>> {
        let side = Factor::new(order, self.bins.clone())?;
        let probe = Plan::new(&[side.clone(), side], self.tol)?;
        let probe = probe.unguarded().execute_with(&self.sources[0], control)?;
        let warnings = probe.warnings().iter().cloned();
        Ok(warnings.map(Warning::Integral).collect())
    }
}

fn factors(join: Join, separations: &Grid, bins: &Grid) -> Result<Vec<Factor>> {
    let sides = (join.1.iter().flatten()).map(|order| Factor::new(*order, bins.clone()));
    let inner = Factor::new(join.0, separations.clone());
    [inner].into_iter().chain(sides).collect()
}

/// f_ℓℓ(s; r) of unsmoothed white noise, at any ℓ: 1 over the bin's volume where s lies in the bin.
fn inside_bins(edges: &[f64], panels: &[Panel]) -> Vec<f64> {
    let row = |s: f64| {
        edges.windows(2).map(move |ends| {
            let (lo, hi) = (ends[0], ends[1]);
            let volume = 4.0 * PI / 3.0 * (hi - lo) * (hi * hi + hi * lo + lo * lo);
            f64::from((lo..hi).contains(&s)) / volume
        })
    };
    separations(panels).into_iter().flat_map(row).collect()
}

/// What stands for P at each end, if the covariance converges on it. `monopole` is the number of
/// points of a figure, if the mode with every order 0 is wanted.
fn converging_tails(source: &Source, monopole: Option<usize>) -> Result<[Tails; 2]> {
    // Smoothing and a high power of k make any tail converge.
    let tamed = Weight::new(&source.clone().with_smooth(1.0)?.with_k_power(1e300)?, &[])?;
    let [low, high] = [End::Low, End::High].map(|end| tamed.tail(end).map(|law| law.slope));
    // For P ∝ kⁿ, ξ is ∫ k^(n+2) dk. The monopole of N points holds ∫ ξᴺ s²ds, which diverges as
    // ∫ k^(N(n+3)−4) dk does.
    let infrared = low.map(|n| monopole.map_or(n + 2.0, |points| points as f64 * (n + 3.0) - 4.0));
    // A side and the centre exchange a high k, and give k² P² j̄² with j̄ falling as k⁻².
    let ultraviolet = (high.filter(|_| source.smooth() == 0.0)).map(|n| 2.0 * n - 2.0);
    for (end, exponent, sign) in [(End::Low, infrared, -1.0), (End::High, ultraviolet, 1.0)] {
        if let Some(exponent) = exponent.filter(|power| sign * (power + 1.0) > -EXPONENT_MARGIN) {
            return Err(Error::Divergent { end, exponent });
        }
    }
    Ok([low, high].map(|slope| slope.map_or(Tails::Zero, |_| Tails::PowerLaw)))
}

/// The tolerance to ask of the engine. Its scale for a bin is at least that of the middle radius,
/// and so exceeds a binned integral of white power by about the bin's width times the k at which
/// that power ends.
fn table_tol(tol: f64, edges: &[f64], source: &Source, noisy: bool) -> Result<f64> {
    let widest = edges.windows(2).map(|e| e[1] - e[0]).fold(0.0, f64::max);
    let smooth = source.smooth();
    let of_noise = if smooth > 0.0 { widest / smooth } else { 0.0 };
    if tol / (of_noise / NARROW).max(1.0) < 0.5 * limits::MIN_TOL && noisy {
        return Err(Error::Tolerance(format!(
            "a bin is {of_noise:.0} smoothing lengths wide, too many for the shot noise at this \
             tol; leave out the smoothing, smooth more or loosen tol"
        )));
    }
    let (mut height, mut moment) = (f64::MIN_POSITIVE, 0.0f64);
    for (k, p) in source
        .k()
        .iter()
        .zip(source.p())
        .filter(|row| row.0 * widest > 1.0)
    {
        let p = p.abs() * (-(k * smooth).powi(2)).exp();
        (height, moment) = (height.max(p), moment.max(k * p));
    }
    let excess = of_noise.max(widest * moment / height);
    Ok((tol / (excess / NARROW).max(1.0)).max(limits::MIN_TOL))
}

/// e^(−k²σ²) on the whole k axis, beside a `power` that has these `tails`.
fn white_noise(power: &Source, tails: [Tails; 2], edges: &[f64]) -> Result<Source> {
    // The engine adds two sources before the work only if they have the same rows and tails.
    let white = match tails == [Tails::PowerLaw; 2] {
        true => power.with_p(&vec![1.0; power.k().len()])?,
        false => {
            let k = [1e-2, 1.0, 1e2, 1e4, 1e6].map(|x| x / narrowest(edges));
            Source::from_table(&k, &[1.0; 5])?.with_smooth(power.smooth())?
        }
    };
    Ok(white.with_tails(Tails::PowerLaw))
}
