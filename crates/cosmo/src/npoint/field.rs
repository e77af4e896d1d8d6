//! The tables f_Jℓℓ′(s; r, r′) of the field's two parts: P, and white noise.

use crate::check::{self, require};
use crate::{Survey, Warning, tails};
use besselrot::{Control, End, Error, Factor, Grid, Plan, Result, Source, Tails, limits};
use besselrot_problem::Weight;

/// Smoothed white noise joins no points more than this many σ apart: e^(−13²/4) is below rounding.
const NOISE_REACH: f64 = 13.0;
/// The bins may be this many σ wide before their width counts against the tables' tolerance.
const NARROW: f64 = 100.0;

/// A point of a figure: the order ℓ at the end of a side, or None for the centre.
pub(super) type Point = Option<u32>;

/// One table: its J, and the two points that it joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Join(pub(super) u32, pub(super) [Point; 2]);

impl Join {
    /// Every table that joins these points, for a spectrum whose degree in μ is `degree`.
    pub(super) fn all(points: [Point; 2], degree: u32) -> impl Iterator<Item = Self> + Clone {
        let [a, b] = points.map(|point| point.unwrap_or(0));
        let least = a.abs_diff(b).saturating_sub(degree).max((a + b) % 2);
        ((least..=a + b + degree).step_by(2)).map(move |link| Self(link, points))
    }

    /// Those, for two sides, and every table that joins one of them or a centre to a centre.
    pub(super) fn around([l, m]: [u32; 2], degree: u32) -> impl Iterator<Item = Self> {
        let pairs = [
            [Some(l), Some(m)],
            [Some(l), None],
            [None, Some(m)],
            [None; 2],
        ];
        pairs
            .into_iter()
            .flat_map(move |pair| Self::all(pair, degree))
    }

    /// ξ, f_ℓℓ and f_ℓ′ℓ′: what joins a centre and these two sides to a centre, if P is isotropic.
    pub(super) fn to_centres(l: u32, m: u32) -> [Self; 3] {
        [
            Self(0, [None; 2]),
            Self(l, [Some(l), None]),
            Self(m, [None, Some(m)]),
        ]
    }

    /// The form in which the table is computed, since the other is its transpose.
    pub(super) fn sorted(self) -> Self {
        let Self(link, [a, b]) = self;
        Self(link, [a.max(b), a.min(b)])
    }

    /// How many of the points have bins.
    pub(super) fn sides(self) -> usize {
        self.1.iter().flatten().count()
    }

    /// Whether an isotropic spectrum has this table.
    fn is_isotropic(self) -> bool {
        let [a, b] = self.1.map(|point| point.unwrap_or(0));
        (a.abs_diff(b)..=a + b).contains(&self.0)
    }

    fn factors(self, separations: &Grid, bins: &Grid) -> Result<Vec<Factor>> {
        let sides = (self.1.iter().flatten()).map(|order| Factor::new(*order, bins.clone()));
        let inner = Factor::new(self.0, separations.clone());
        [inner].into_iter().chain(sides).collect()
    }
}

/// The spectrum, the shot noise and the bins.
pub(super) struct Field<'a> {
    power: Source,
    noise: Option<Source>,
    pub(super) bins: &'a Grid,
    pub(super) edges: &'a [f64],
    /// What stands for P beyond its table, in every integral.
    pub(super) tails: [Tails; 2],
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
            power,
            noise: noise.transpose()?,
            bins,
            edges,
            tails,
            tol: table_tol(tol, edges, source.smooth(), survey)?,
        })
    }

    /// σ.
    pub(super) fn smooth(&self) -> f64 {
        self.power.smooth()
    }

    /// The tables for these sorted and distinct `joins`, at `separations` that rise.
    pub(super) fn tables(
        &self,
        joins: &[Join],
        separations: &[f64],
        control: Control<'_>,
    ) -> Result<Tables> {
        let mut batches = Vec::new();
        for sides in 0..=2 {
            let joins = joins.iter().copied().filter(|join| join.sides() == sides);
            let joined = joins.clone().filter(|join| join.is_isotropic()).collect();
            let reach = sides as f64 * self.edges[self.bins.len()] + NOISE_REACH * self.smooth();
            let near = &separations[..separations.partition_point(|s| *s < reach)];
            batches.push([
                self.batch(Some(&self.power), joins.collect(), separations, control)?,
                self.batch(self.noise.as_ref(), joined, near, control)?,
            ]);
        }
        let bins = self.bins.len();
        Ok(Tables { batches, bins })
    }

    fn batch(
        &self,
        source: Option<&Source>,
        joins: Vec<Join>,
        separations: &[f64],
        control: Control<'_>,
    ) -> Result<Batch> {
        let Some(source) = source.filter(|_| !joins.is_empty() && !separations.is_empty()) else {
            return Ok(Batch::default());
        };
        let separations = Grid::points(separations)?;
        let factors = |join: &Join| join.factors(&separations, self.bins);
        let products = joins.iter().map(factors).collect::<Result<Vec<_>>>()?;
        let table = Plan::batch(&products, self.tol)?.execute_with(source, control)?;
        let values = table.into_values();
        Ok(Batch { joins, values })
    }

    /// The warnings of the table that joins two sides of this order at s = 0. The others run to
    /// separations far past any scale that matters, and must not raise warnings.
    pub(super) fn warnings(&self, order: u32, control: Control<'_>) -> Result<Vec<Warning>> {
        let side = Factor::new(order, self.bins.clone())?;
        let probe = Plan::new(&[side.clone(), side], self.tol)?;
        let probe = probe.execute_with(&self.power, control)?;
        let warnings = probe.warnings().iter().cloned();
        Ok(warnings.map(Warning::Integral).collect())
    }
}

/// The tables of one source with the same number of sides, with the axes join, s, bins.
#[derive(Default)]
struct Batch {
    joins: Vec<Join>,
    values: Vec<f64>,
}

/// One term of the sum over s.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// The place of its separation in the tables.
    pub(super) index: usize,
    /// Its weight in ∫ s²ds / V.
    pub(super) weight: f64,
}

/// Tables at some separations.
pub(super) struct Tables {
    /// By the number of sides, for P and for white noise.
    batches: Vec<[Batch; 2]>,
    bins: usize,
}

impl Tables {
    /// `weights[0]` f\[P\] + `weights[1]` f\[1\].
    pub(super) fn get(&self, join: Join, weights: [f64; 2]) -> Table<'_> {
        let parts = self.batches[join.sides()].each_ref().map(|batch| {
            let length = batch.values.len() / batch.joins.len().max(1);
            let index = batch.joins.binary_search(&join.sorted());
            index.map_or(&[][..], |index| &batch.values[index * length..][..length])
        });
        assert!(!parts[0].is_empty(), "{join:?} was not asked for");
        Table {
            parts,
            weights,
            width: self.bins.pow(join.sides() as u32),
            transposed: (join.sides() == 2 && join != join.sorted()).then_some(self.bins),
        }
    }
}

/// One table. The noise's part ends at the separation past which it is zero.
pub(super) struct Table<'a> {
    parts: [&'a [f64]; 2],
    weights: [f64; 2],
    width: usize,
    /// The number of bins, if the values are held with the sides exchanged.
    transposed: Option<usize>,
}

impl Table<'_> {
    /// Appends the values at this node, with an axis for each side.
    pub(super) fn append(&self, node: &Node, to: &mut Vec<f64>) {
        let range = node.index * self.width..(node.index + 1) * self.width;
        let (power, [a, b]) = (&self.parts[0][range.clone()], self.weights);
        let (noise, b) = (self.parts[1].get(range)).map_or((power, 0.0), |noise| (noise, b));
        match self.transposed {
            None => to.extend(power.iter().zip(noise).map(|(p, n)| a * p + b * n)),
            Some(bins) => (0..bins).for_each(|r| {
                to.extend((0..bins).map(|i| a * power[i * bins + r] + b * noise[i * bins + r]));
            }),
        }
    }

    /// The values at these nodes.
    pub(super) fn at(&self, nodes: &[Node]) -> Vec<f64> {
        let mut values = Vec::new();
        nodes.iter().for_each(|node| self.append(node, &mut values));
        values
    }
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
    let extremes = extremes.iter().map(|join| join.factors(&point, bins));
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
