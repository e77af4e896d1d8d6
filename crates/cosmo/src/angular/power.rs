//! P(k, χ): its tables, the function between them, and the derivative of that function.

use super::cubic::{Cubic, Place, add};
use super::term::turned;
use crate::check::{self, require};
use crate::tails;
use besselrot::{End, Result, Source};
use besselrot_problem::{Interpolation, Spline, Variation, Weight};

/// The fraction of a spectrum that may rest on what the table does not hold, without a warning.
pub(super) const NOTABLE: f64 = 1e-3;
/// The widest step in ln k between the samples by which P is judged inside its table.
const SAMPLE_STEP: f64 = 0.1;
/// The most rows that are sampled. P's shape in χ changes slowly with k.
const MOST_SAMPLES: usize = 2000;
/// The largest ln P. Only a tail that is not in use gets there, and it must not overflow.
const LARGEST_LOG: f64 = 600.0;

/// The distances at which P is tabulated.
#[derive(Clone, Debug)]
pub(super) struct Epochs {
    pub(super) between: Between,
    /// Whether the tables are given by falling distance.
    reversed: bool,
}

/// How P depends on χ.
#[derive(Clone, Debug)]
pub(super) enum Between {
    /// It does not.
    Fixed,
    /// ln P is a spline with these knots.
    Spline(Spline),
    /// The tables are on these rows, which every kernel has, and K √P is a spline.
    Rows(Vec<f64>),
}

/// The weights with which the tables add up to ln P at one distance.
pub(super) type Blend = Vec<(usize, f64)>;

impl Epochs {
    /// The distances of a spline, or None for one table.
    pub(super) fn new(chi: Option<&[f64]>) -> Result<Self> {
        let Some(chi) = chi else {
            let (between, reversed) = (Between::Fixed, false);
            return Ok(Self { between, reversed });
        };
        require!(
            chi.len() >= 2,
            "P(k, chi) needs at least 2 distances, not {}; give no chi with a single P(k)",
            chi.len()
        );
        let reversed = chi[0] > chi[1];
        for (i, at) in chi.iter().enumerate() {
            require!(
                at.is_finite(),
                "the distances of P must be finite, but have {at} at index {i}"
            );
            require!(
                i == 0 || (*at != chi[i - 1] && (*at < chi[i - 1]) == reversed),
                "the distances of P must rise or fall throughout, but {at} follows {} at index {i}",
                chi[i - 1]
            );
        }
        let zeros = vec![0.0; chi.len()];
        let spline = Spline::of_kernel(turned(chi, reversed), &zeros, Interpolation::Spline)?;
        let between = Between::Spline(spline);
        Ok(Self { between, reversed })
    }

    /// The kernels' own rows, which rise.
    pub(super) fn of_rows(chi: &[f64], reversed: bool) -> Self {
        let between = Between::Rows(chi.to_vec());
        Self { between, reversed }
    }

    /// The distances, rising. None where P does not depend on χ.
    pub(super) fn knots(&self) -> Option<&[f64]> {
        match &self.between {
            Between::Fixed => None,
            Between::Spline(spline) => Some(spline.knots()),
            Between::Rows(chi) => Some(chi),
        }
    }

    /// Beyond its distances P stays as it is at the nearest.
    pub(super) fn blend(&self, chi: f64) -> Blend {
        let Some(knots) = self.knots() else {
            return vec![(0, 1.0)];
        };
        let place = Place::among(knots, chi.clamp(knots[0], knots[knots.len() - 1]));
        let Between::Spline(spline) = &self.between else {
            let is_nearer = 2.0 * place.past > knots[place.piece + 1] - knots[place.piece];
            return vec![(place.piece + usize::from(is_nearer), 1.0)];
        };
        let mut weights = vec![[0.0; 4]; knots.len() - 1];
        place.spread(&mut weights, 1.0);
        let weights = spline.transpose(&weights).into_iter().enumerate();
        weights.filter(|(_, w)| w.abs() > 1e-18).collect()
    }
}

/// P at one distance, before smoothing, continued by its power laws whether or not they are used.
#[derive(Clone)]
pub(super) struct Slice {
    /// The spline's pieces, then ln |P| below the table, then ln |P| above it.
    cubics: Vec<Cubic>,
    /// The sign of P in the table, if the pieces are of ln |P|.
    within: Option<f64>,
    /// The sign of P in each tail, and 0 where there is none.
    signs: [f64; 2],
}

impl Slice {
    fn new(source: &Source) -> Self {
        let laws = [End::Low, End::High].map(|end| Weight::continuation(source, end));
        let tails = laws.map(|law| law.map_or([0.0; 2], |law| [law.p.abs().ln(), law.slope]));
        Self {
            cubics: joined(source.spline().pieces(), tails),
            within: source.sign(),
            signs: laws.map(|law| law.map_or(0.0, |law| law.p.signum())),
        }
    }

    /// The sign of P where the cubic is of ln |P|, and None where it is of P.
    #[inline(always)]
    fn sign(&self, place: Place) -> Option<f64> {
        match (place.piece + 2).checked_sub(self.cubics.len()) {
            Some(side) => Some(self.signs[side]),
            None => self.within,
        }
    }

    /// P, and its derivative with respect to the cubic's value.
    pub(super) fn at(&self, place: Place) -> (f64, f64) {
        let y = place.of(&self.cubics);
        let exponential = |sign: f64| sign * y.min(LARGEST_LOG).exp();
        (self.sign(place).map(exponential)).map_or((y, 1.0), |p| (p, p))
    }

    /// ln √P, with √P = 0 where the spline through a row that touches zero dips below it.
    #[inline(always)]
    pub(super) fn log_root(&self, place: Place) -> f64 {
        let y = place.of(&self.cubics);
        match self.sign(place) {
            Some(1.0) => 0.5 * y.min(LARGEST_LOG),
            None if y > 0.0 => 0.5 * y.ln(),
            _ => f64::NEG_INFINITY,
        }
    }

    /// d ln P / d ln k above the table.
    pub(super) fn high_slope(&self) -> f64 {
        self.cubics[self.cubics.len() - 1][1]
    }
}

fn joined(pieces: &[Cubic], tails: [[f64; 2]; 2]) -> Vec<Cubic> {
    let tails = tails.map(|[height, slope]| [height, slope, 0.0, 0.0]);
    [pieces, &tails].concat()
}

/// Σ weight × table.
pub(super) fn blended<'a>(blend: &Blend, table: impl Fn(usize) -> &'a [Cubic]) -> Vec<Cubic> {
    let mut sum = vec![[0.0; 4]; table(0).len()];
    for &(row, weight) in blend {
        add(sum.as_flattened_mut(), weight, table(row).as_flattened());
    }
    sum
}

/// What lies beyond one end of the table.
#[derive(Clone, Copy)]
pub(super) struct Beyond {
    /// ln k at the end.
    pub(super) log_k: f64,
    /// Whether P is continued by its power law, and not dropped.
    pub(super) offered: bool,
    /// The slope of P, of the table that converges worst. Infinite where P vanishes.
    pub(super) slope: f64,
}

/// One end of a break, where the slope of P changes at once.
pub(super) struct Corner {
    pub(super) log_k: f64,
    /// The change in d ln P / d ln k.
    pub(super) bend: f64,
    /// The change in ln P over the break.
    pub(super) rise: f64,
}

/// The spectrum of one call.
pub(super) struct Power<'a> {
    pub(super) epochs: &'a Epochs,
    /// By rising distance.
    pub(super) sources: Vec<&'a Source>,
    pub(super) tables: Vec<Slice>,
    /// The low and the high end.
    pub(super) ends: [Beyond; 2],
    pub(super) corners: Vec<Corner>,
    /// The fraction of P that the rows leave uncertain on each interval. Empty if none is notable.
    pub(super) doubts: Vec<f64>,
}

impl<'a> Power<'a> {
    pub(super) fn new(sources: &'a [Source], epochs: &'a Epochs) -> Result<Self> {
        check_sources(sources, epochs)?;
        let sources = turned(&Vec::from_iter(sources), epochs.reversed);
        let tables: Vec<Slice> = sources.iter().map(|source| Slice::new(source)).collect();
        Ok(Self {
            ends: [beyond(&sources, End::Low)?, beyond(&sources, End::High)?],
            corners: corners(&sources),
            doubts: doubts(&sources),
            epochs,
            sources,
            tables,
        })
    }

    pub(super) fn evolves(&self) -> bool {
        self.epochs.knots().is_some()
    }

    /// Whether P differs from one distance to another.
    pub(super) fn grows(&self) -> bool {
        (self.sources.iter()).any(|source| source.p() != self.sources[0].p())
    }

    pub(super) fn smooth(&self) -> f64 {
        self.sources[0].smooth()
    }

    /// e^(−k²σ²).
    pub(super) fn damping(&self, log_k: f64) -> f64 {
        match self.smooth() {
            0.0 => 1.0,
            length => (-(log_k.exp() * length).powi(2)).exp(),
        }
    }

    /// The rows' ln k.
    pub(super) fn knots(&self) -> &[f64] {
        self.sources[0].spline().knots()
    }

    /// Where this ln k lies in any [`Slice`].
    pub(super) fn place(&self, log_k: f64) -> Place {
        let (knots, [low, high]) = (self.knots(), self.ends.map(|end| end.log_k));
        let tail = |piece: usize, past: f64| Place { piece, past };
        match log_k {
            _ if log_k < low => tail(knots.len() - 1, log_k - low),
            _ if log_k > high => tail(knots.len(), log_k - high),
            _ => Place::among(knots, log_k),
        }
    }

    pub(super) fn slice(&self, blend: &Blend) -> Slice {
        let cubics = blended(blend, |row| &self.tables[row].cubics);
        Slice {
            cubics,
            ..self.tables[blend[0].0]
        }
    }

    /// Zeros in the shape of a slice's cubics.
    pub(super) fn blank(&self) -> Vec<Cubic> {
        vec![[0.0; 4]; self.knots().len() + 1]
    }

    /// The change in each table's cubics, for changes in P in the order in which it was given.
    pub(super) fn vary(&self, changes: &[Vec<f64>]) -> Result<Vec<Vec<Cubic>>> {
        require!(
            changes.len() == self.sources.len(),
            "there are {} power spectra but changes for {}",
            self.sources.len(),
            changes.len()
        );
        let changes = turned(&Vec::from_iter(changes), self.epochs.reversed);
        let vary = |(source, change): (&&Source, &Vec<f64>)| {
            let variation = source.vary(change)?;
            Ok(joined(&variation.pieces, variation.tails))
        };
        self.sources.iter().zip(changes).map(vary).collect()
    }

    /// The transpose of [`vary`](Self::vary).
    pub(super) fn gradient(&self, weights: &[Vec<Cubic>]) -> Vec<Vec<f64>> {
        let gradient = |(source, weights): (&&Source, &Vec<Cubic>)| {
            let (pieces, tails) = weights.split_at(weights.len() - 2);
            source.gradient(Variation {
                pieces: pieces.to_vec(),
                tails: [0, 1].map(|side| [tails[side][0], tails[side][1]]),
            })
        };
        let rows: Vec<Vec<f64>> = self.sources.iter().zip(weights).map(gradient).collect();
        turned(&rows, self.epochs.reversed)
    }

    /// Rising ln k that show P over its table, and over its tails from `lowest` to `highest`.
    pub(super) fn samples(&self, lowest: f64, highest: f64) -> Vec<f64> {
        let [low, high] = self.ends.map(|end| end.log_k);
        let tail = |length: f64| {
            let distances = (1..).map(|n| 0.02 * f64::from(n * n));
            let inside = distances.take_while(move |d| *d < length);
            inside.chain((length > 0.0).then_some(length))
        };
        let mut samples: Vec<f64> = tail(low - lowest).map(|d| low - d).collect();
        samples.reverse();
        let stride = self.knots().len().div_ceil(MOST_SAMPLES);
        let mut rows: Vec<f64> = self.knots().iter().copied().step_by(stride).collect();
        rows.push(high);
        for pair in rows.windows(2) {
            let parts = ((pair[1] - pair[0]) / SAMPLE_STEP).ceil();
            let part = |i: u32| pair[0] + (pair[1] - pair[0]) * f64::from(i) / parts;
            samples.extend((0..parts as u32).map(part));
        }
        samples.push(high);
        samples.extend(tail(highest - high).map(|d| high + d));
        samples
    }

    /// The widest step in ln k that cannot stride over a feature of P of relative size `size`.
    pub(super) fn widest_step(&self, size: f64) -> f64 {
        let mut step = f64::INFINITY;
        for source in &self.sources {
            let unit = match source.is_logarithmic() {
                true => 1.0,
                false => source.p().iter().fold(0.0, |peak, p| p.abs().max(peak)),
            };
            for (piece, knots) in source.spline().pieces().iter().zip(self.knots().windows(2)) {
                let (cube, width) = (size * unit / piece[3].abs(), knots[1] - knots[0]);
                if width < step && cube < step.powi(3) {
                    step = cube.cbrt().max(width);
                }
            }
        }
        step
    }
}

fn check_sources(sources: &[Source], epochs: &Epochs) -> Result<()> {
    let count = sources.len();
    match epochs.knots() {
        None => {
            require!(
                count == 1,
                "there are {count} power spectra but no distances for them; give chi, or one P(k)"
            );
        }
        Some(chi) => {
            require!(
                count == chi.len(),
                "there are {count} power spectra for {} distances; give one for each",
                chi.len()
            );
        }
    }
    let first = &sources[0];
    for source in sources {
        check::plain(source)?;
        require!(
            source.k() == first.k()
                && (source.tails(), source.smooth()) == (first.tails(), first.smooth()),
            "the power spectra at every distance must have the same k, tails and smoothing"
        );
        for (k, p) in source.k().iter().zip(source.p()) {
            match epochs.between {
                Between::Fixed => break,
                Between::Spline(_) => {
                    require!(
                        *p > 0.0,
                        "ln P(k, chi) is interpolated in chi, so P cannot be zero or negative, but is \
                     {p} at k = {k:e}"
                    );
                }
                Between::Rows(_) => {
                    require!(
                        *p >= 0.0,
                        "P(k, chi) enters by its square root and cannot be negative, but is {p} at \
                     k = {k:e}"
                    );
                }
            }
        }
    }
    Ok(())
}

fn beyond(sources: &[&Source], end: End) -> Result<Beyond> {
    let knots = sources[0].spline().knots();
    let (log_k, outward) = match end {
        End::Low => (knots[0], -1.0),
        End::High => (knots[knots.len() - 1], 1.0),
    };
    let (mut offered, mut growth) = (None, f64::NEG_INFINITY);
    for source in sources {
        let Some(law) = Weight::continuation(source, end) else {
            continue;
        };
        offered = Some(offered.unwrap_or(true) && tails::offered(source, end)?);
        if end == End::Low || source.smooth() == 0.0 {
            growth = growth.max(outward * law.slope);
        }
    }
    Ok(Beyond {
        log_k,
        offered: offered.unwrap_or(false),
        slope: outward * growth,
    })
}

fn doubts(sources: &[&Source]) -> Vec<f64> {
    let mut worst = sources[0].uncertainties();
    for source in &sources[1..] {
        let pairs = worst.iter_mut().zip(source.uncertainties());
        pairs.for_each(|(worst, doubt)| *worst = worst.max(doubt));
    }
    if worst.iter().all(|doubt| *doubt <= NOTABLE) {
        worst.clear();
    }
    worst
}

/// The sharpest corner that any table has at each row.
fn corners(sources: &[&Source]) -> Vec<Corner> {
    let mut corners = Vec::new();
    for source in sources {
        let (knots, pieces) = (source.spline().knots(), source.spline().pieces());
        let slope = |piece: usize, row: usize| {
            let (c, d) = (pieces[piece], knots[row] - knots[piece]);
            c[1] + d * (2.0 * c[2] + 3.0 * d * c[3])
        };
        for &i in source.breaks() {
            let unit = match source.is_logarithmic() {
                true => 1.0,
                false => source.p()[i].abs().max(source.p()[i + 1].abs()),
            };
            let inner = |row: &usize| unit > 0.0 && (1..pieces.len()).contains(row);
            corners.extend([i, i + 1].into_iter().filter(inner).map(|row| Corner {
                log_k: knots[row],
                bend: (slope(row, row) - slope(row - 1, row)).abs() / unit,
                rise: pieces[i][1].abs() * (knots[i + 1] - knots[i]) / unit,
            }));
        }
    }
    corners.sort_by(|a, b| a.log_k.total_cmp(&b.log_k));
    corners.dedup_by(|new, kept| {
        let same = new.log_k == kept.log_k;
        if same {
            (kept.bend, kept.rise) = (kept.bend.max(new.bend), kept.rise.max(new.rise));
        }
        same
    });
    corners
}
