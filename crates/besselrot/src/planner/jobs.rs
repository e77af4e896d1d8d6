//! Cuts a request into jobs: sources and products that can share their work, on radii that are
//! either all 0 or all positive on each axis.

use crate::factors::{FactorSet, Kind, Lookup, turning_point};
use crate::grid::{Axis, Region, Span, Symmetry, diverges_from_origin, resonates};
use crate::job::{Job, Purpose};
use crate::profile::{Cover, Levels, Sensitivity, widen, with_changes};
use crate::request::Request;
use crate::runtime::Control;
use crate::warning::Warning;
use besselrot_problem::{End, Factor, Result, Source, Tails, Weight};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

/// The most sources and products in a job. Sharing among more gains little, and shrinks blocks.
const MOST_SOURCES: usize = 16;
const MOST_PRODUCTS: usize = 64;
/// Orders below twice this share a job: their recurrence costs less than a job of their own.
const LOW_ORDER: u32 = 16;

pub(crate) struct Jobs {
    pub jobs: Vec<Job>,
    /// Indexed [source][product].
    pub tails: Vec<[Tails; 2]>,
    pub warnings: Vec<Warning>,
}

/// Whether the low and the high tail are in use.
type Ends = [bool; 2];

/// What the jobs of some sources with the same tails share.
struct Profile {
    purpose: Purpose,
    summed: bool,
    /// With the masses that bound errors from above, and the scale from below.
    levels: Arc<Levels>,
    lower: Arc<Levels>,
    covers: Arc<[Cover]>,
    lookup: Arc<Lookup>,
    /// By the kind, the axis's address and whether its radii are 0.
    sensitivities: BTreeMap<(Kind, *const Axis, bool), Arc<Sensitivity>>,
}

impl Jobs {
    /// Sources that are to be `summed` share jobs even if their powers differ.
    pub fn new(
        request: &Request,
        sources: &[Source],
        (purpose, summed): (Purpose, bool),
        lookup: &Arc<Lookup>,
        control: Control<'_>,
    ) -> Result<Self> {
        let roots = roots(request);
        let mut all = Self {
            jobs: Vec::new(),
            tails: vec![[Tails::Zero; 2]; sources.len() * request.products.len()],
            warnings: Vec::new(),
        };
        let mut first = 0;
        for chunk in sources
            .chunk_by(|a, b| are_alike(a, b) && (summed || a.source_power() == b.source_power()))
            .flat_map(|run| run.chunks(MOST_SOURCES))
        {
            control.report(0.0)?;
            let mut profiles = BTreeMap::new();
            for (rank, root) in roots.iter().enumerate() {
                let live = live(request, root);
                let weights = chunk
                    .iter()
                    .map(|source| weigh(request, root, &live, source));
                let weights = weights.collect::<Result<Vec<_>>>()?;
                all.record_tails(request, first, &live, &weights, rank == 0);
                for (members, products) in groups(request, &live, &weights) {
                    let column = live.partition_point(|product| *product < products[0]);
                    let weights: Vec<Weight> = members
                        .iter()
                        .map(|s| weights[*s][column].clone())
                        .collect();
                    let k_power = request.k_powers[products[0]].to_bits();
                    let profile =
                        match profiles.entry((members.clone(), ends(&weights[0]), k_power)) {
                            Entry::Occupied(known) => known.into_mut(),
                            Entry::Vacant(new) => new.insert(Profile::new(
                                request,
                                &weights,
                                (purpose, summed),
                                lookup,
                            )?),
                        };
                    let sources = members.iter().map(|s| first + s).collect();
                    all.jobs
                        .push(profile.job(request, root, sources, products, weights));
                }
            }
            first += chunk.len();
        }
        Ok(all)
    }

    /// The tails reported are those of the main root, which has the fewest radii at 0.
    fn record_tails(
        &mut self,
        request: &Request,
        first: usize,
        live: &[usize],
        weights: &[Vec<Weight>],
        main: bool,
    ) {
        for (source, row) in weights.iter().enumerate() {
            for (product, weight) in live.iter().zip(row) {
                let tails = &mut self.tails[(first + source) * request.products.len() + product];
                if main {
                    *tails = ends(weight).map(|used| match used {
                        true => Tails::PowerLaw,
                        false => Tails::Zero,
                    });
                }
                if weight.is_cut() {
                    self.warnings = vec![Warning::CutAtOrigin];
                }
            }
        }
    }
}

/// Whether they have the same k, k-power and smoothing.
pub(crate) fn are_alike(a: &Source, b: &Source) -> bool {
    let options = |s: &Source| (s.k_power(), s.smooth());
    options(a) == options(b) && (std::ptr::eq(a.k(), b.k()) || a.k() == b.k())
}

fn ends(weight: &Weight) -> Ends {
    [End::Low, End::High].map(|end| weight.tail(end).is_some())
}

/// Every choice of the positive or the zero radii on each axis, less mirror images.
fn roots(request: &Request) -> Vec<Region> {
    let root = |choice: u32| {
        let at_zero = |i: usize| choice >> i & 1 == 1;
        let part = |(i, axis): (usize, &Arc<Axis>)| {
            let range = if at_zero(i) {
                0..axis.zeros
            } else {
                axis.zeros..axis.len()
            };
            (!range.is_empty()).then_some(range)
        };
        let symmetry = match request.pair {
            None => Symmetry::None,
            Some((i, j)) if at_zero(i) == at_zero(j) => Symmetry::Diagonal(i, j),
            Some((i, j)) => at_zero(i).then_some(Symmetry::Mirrored(i, j))?,
        };
        let ranges = request
            .axes
            .iter()
            .enumerate()
            .map(part)
            .collect::<Option<_>>()?;
        Some(Region { ranges, symmetry })
    };
    (0..1 << request.axes.len()).filter_map(root).collect()
}

fn varies(request: &Request, root: &Region, axis: usize) -> bool {
    root.ranges[axis].start >= request.axes[axis].zeros
}

/// The products that do not vanish on this root.
fn live(request: &Request, root: &Region) -> Vec<usize> {
    let lives = |(axis, factor): (usize, &Factor)| {
        varies(request, root, axis) || factor.leading_power() == 0
    };
    let products = 0..request.products.len();
    products
        .filter(|product| request.products[*product].iter().enumerate().all(lives))
        .collect()
}

/// The source's weight in each of these products, on this root.
pub(crate) fn weigh(
    request: &Request,
    root: &Region,
    products: &[usize],
    source: &Source,
) -> Result<Vec<Weight>> {
    let source = &source
        .clone()
        .with_geometry(request.products[0][0].geometry());
    let mut resonant = [None; 2];
    let weight = |product: &usize| {
        let factors = request.products[*product].iter().enumerate();
        let varying: Vec<&Factor> = factors
            .filter(|(axis, _)| varies(request, root, *axis))
            .map(|(_, factor)| factor)
            .collect();
        let k_power = source.k_power() + request.k_powers[*product];
        let source = &source.clone().with_k_power(k_power)?;
        let weight = Weight::beside_origin(source, &varying, varying.len() < request.axes.len())?;
        let origin = diverges_from_origin(&weight, &varying);
        let scan = || resonates(&request.axes, root, origin);
        match weight.check_resonance() {
            Err(error) if *resonant[usize::from(origin)].get_or_insert_with(scan) => Err(error),
            _ => Ok(weight),
        }
    };
    products.iter().map(weight).collect()
}

/// Sources and products that have the same tails and k-power, and orders within an octave or all low.
fn groups(
    request: &Request,
    live: &[usize],
    weights: &[Vec<Weight>],
) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut by_ends: BTreeMap<Vec<Ends>, Vec<usize>> = BTreeMap::new();
    for (source, row) in weights.iter().enumerate() {
        by_ends
            .entry(row.iter().map(ends).collect())
            .or_default()
            .push(source);
    }
    let mut groups = Vec::new();
    for (ends, sources) in by_ends {
        let mut classes: BTreeMap<(Ends, u64, Vec<u32>), Vec<usize>> = BTreeMap::new();
        for (product, ends) in live.iter().zip(ends) {
            let octaves = request.products[*product]
                .iter()
                .map(|f| f.order().max(LOW_ORDER).ilog2());
            classes
                .entry((
                    ends,
                    request.k_powers[*product].to_bits(),
                    octaves.collect(),
                ))
                .or_default()
                .push(*product);
        }
        let chunks = classes
            .values()
            .flat_map(|products| products.chunks(MOST_PRODUCTS));
        groups.extend(chunks.map(|products| (sources.clone(), products.to_vec())));
    }
    groups
}

impl Profile {
    fn new(
        request: &Request,
        weights: &[Weight],
        (purpose, summed): (Purpose, bool),
        lookup: &Arc<Lookup>,
    ) -> Result<Self> {
        let positive = request.axes.iter().filter(|axis| axis.zeros < axis.len());
        let spans = positive.map(|axis| axis.span(&(axis.zeros..axis.len())));
        let extent = |span: Span| {
            (
                span.least_positive.min(span.narrowest.unwrap_or(span.hi)),
                span.hi,
            )
        };
        let k = weights[0].source().k();
        let lengths = spans
            .map(extent)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let lengths = lengths.unwrap_or((1.0 / k[k.len() - 1], 1.0 / k[0]));
        let rise = request.rise();
        let own = Levels::new(weights, lengths, f64::from(rise));
        let ([levels, lower], covers) = match purpose {
            Purpose::Values => {
                let own = Arc::new(own);
                ([own.clone(), own], Vec::new())
            }
            Purpose::Derivatives => (with_changes(&own, weights)?.map(Arc::new), Vec::new()),
            Purpose::Sampler => {
                // The scale of a radius is mostly made near its turning point, or where smoothing sets in.
                let order = turning_point(rise / request.axes.len() as u32) + 1.0;
                let pivot = (order / (lengths.0.sqrt() * lengths.1.sqrt()))
                    .min(1.0 / weights[0].source().smooth());
                let all = widen(&own, weights, pivot);
                ([all.upper, all.lower].map(Arc::new), all.covers)
            }
        };
        Ok(Self {
            purpose,
            summed,
            levels,
            lower,
            covers: covers.into(),
            lookup: lookup.clone(),
            sensitivities: BTreeMap::new(),
        })
    }

    fn job(
        &mut self,
        request: &Request,
        root: &Region,
        sources: Vec<usize>,
        products: Vec<usize>,
        weights: Vec<Weight>,
    ) -> Job {
        let (mut factor_sets, mut sensitivities) = (Vec::new(), Vec::new());
        for (i, (axis, range)) in request.axes.iter().zip(&root.ranges).enumerate() {
            let kinds: Vec<Kind> = products
                .iter()
                .map(|p| Kind::of(&request.products[*p][i]))
                .collect();
            let (factor_set, span) = (FactorSet::new(&kinds), axis.span(range));
            let sensitivity = |kind: &Kind| {
                let make = || {
                    Arc::new(Sensitivity::new(
                        &self.lower,
                        &weights,
                        *kind,
                        (axis, range),
                        request.axes.len(),
                    ))
                };
                let key = (*kind, Arc::as_ptr(axis), span.hi == 0.0);
                self.sensitivities.entry(key).or_insert_with(make).clone()
            };
            sensitivities.push(factor_set.kinds.iter().map(sensitivity).collect());
            factor_sets.push(factor_set);
        }
        Job {
            purpose: self.purpose,
            summed: self.summed,
            covers: self.covers.clone(),
            sources,
            products,
            root: root.clone(),
            axes: request.axes.clone(),
            weights,
            levels: self.levels.clone(),
            factor_sets,
            sensitivities,
            lookup: self.lookup.clone(),
            tol: request.tol,
            guarded: request.guarded,
        }
    }
}
