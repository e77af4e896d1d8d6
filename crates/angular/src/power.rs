//! P(k, χ): its tables, the function between them, and the derivative of that function.

use crate::check::require;
use crate::cubic::{Cubic, Place};
use crate::direction::turned;
use crate::epochs::{Blend, Epochs, blended};
use crate::features::{Corner, Factor, corners};
use crate::strand::Strand;
use crate::transfer::{Curve, Transfer};
use besselrot_problem::{End, Error, Result, Source, Variation, Weight};

/// The fraction of a spectrum that may rest on what the table does not hold, without a warning.
pub(crate) const NOTABLE: f64 = 1e-3;
/// The widest step in ln k between the samples by which P is judged inside its table.
const SAMPLE_STEP: f64 = 0.1;
/// The most rows that are sampled. P's shape in χ changes slowly with k.
const MOST_SAMPLES: usize = 2000;
/// The largest ln P. Only a tail that is not in use gets there, and it must not overflow.
const LARGEST_LOG: f64 = 600.0;

/// P at one distance, before smoothing, continued by its power laws whether or not they are used.
#[derive(Clone)]
pub(crate) struct Slice {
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
    pub(crate) fn at(&self, place: Place) -> (f64, f64) {
        let y = place.of(&self.cubics);
        let exponential = |sign: f64| sign * y.min(LARGEST_LOG).exp();
        (self.sign(place).map(exponential)).map_or((y, 1.0), |p| (p, p))
    }

    /// ln √P, for a P that is positive.
    #[inline(always)]
    pub(crate) fn log_root(&self, place: Place) -> f64 {
        0.5 * place.of(&self.cubics).min(LARGEST_LOG)
    }

    /// d ln P / d ln k above the table.
    pub(crate) fn high_slope(&self) -> f64 {
        self.cubics[self.cubics.len() - 1][1]
    }
}

fn joined(pieces: &[Cubic], tails: [[f64; 2]; 2]) -> Vec<Cubic> {
    let tails = tails.map(|[height, slope]| [height, slope, 0.0, 0.0]);
    [pieces, &tails].concat()
}

/// What lies beyond one end of the table.
#[derive(Clone, Copy)]
pub(crate) struct Beyond {
    /// ln k at the end.
    pub(crate) log_k: f64,
    /// Whether P is continued by its power law, and not dropped.
    pub(crate) offered: bool,
    /// The slope of P, of the table that converges worst. Infinite where P vanishes.
    pub(crate) slope: f64,
}

/// The spectrum of one call.
pub(crate) struct Power<'a> {
    pub(crate) epochs: &'a Epochs,
    /// By rising distance.
    pub(crate) sources: Vec<&'a Source>,
    pub(crate) tables: Vec<Slice>,
    /// For each strand.
    pub(crate) transfers: Vec<Option<Transfer>>,
    /// The low and the high end.
    pub(crate) ends: [Beyond; 2],
    pub(crate) corners: Vec<Corner>,
    /// The fraction of P that the rows leave uncertain on each interval. Empty if none is notable.
    pub(crate) doubts: Vec<f64>,
}

impl<'a> Power<'a> {
    pub(crate) fn new(
        sources: &'a [Source],
        epochs: &'a Epochs,
        strands: &[Strand],
    ) -> Result<Self> {
        check_sources(sources, epochs)?;
        let transfer = |strand: &Strand| {
            let made =
                (strand.terms[0].transfer()).map(|rows| Transfer::new(rows, &sources[0], epochs));
            let tracer = strand.tracer + 1;
            (made.transpose()).map_err(|cause| {
                Error::Invalid(format!("a term of tracer number {tracer}: {cause}"))
            })
        };
        let transfers = strands.iter().map(transfer).collect::<Result<Vec<_>>>()?;
        let sources = turned(&Vec::from_iter(sources), epochs.reversed);
        Ok(Self {
            tables: sources.iter().map(|source| Slice::new(source)).collect(),
            ends: [beyond(&sources, End::Low), beyond(&sources, End::High)],
            corners: corners(factors(&sources, &transfers)),
            doubts: doubts(&sources),
            epochs,
            sources,
            transfers,
        })
    }

    /// The slope of a strand's t² P beyond one end, at the distance where it converges worst.
    pub(crate) fn slope(&self, strand: usize, side: usize) -> f64 {
        let transfer = self.transfers[strand].as_ref();
        self.ends[side].slope + 2.0 * transfer.map_or(0.0, |t| t.slope(side))
    }

    /// A strand's transfer at the distance of this blend, if it has one.
    pub(crate) fn curve(&self, strand: Option<usize>, blend: &Blend) -> Option<Curve> {
        Some(self.transfers[strand?].as_ref()?.curve(blend))
    }

    /// Whether a part of the axis counts: 0 below the table, 1 over it, or 2 above it.
    pub(crate) fn counts(&self, part: usize) -> bool {
        part == 1 || self.ends[part / 2].offered
    }

    pub(crate) fn evolves(&self) -> bool {
        self.epochs.knots().is_some()
    }

    /// Whether P differs from one distance to another.
    pub(crate) fn grows(&self) -> bool {
        (self.sources.iter()).any(|source| source.p() != self.sources[0].p())
    }

    pub(crate) fn smooth(&self) -> f64 {
        self.sources[0].smooth()
    }

    /// e^(−k²σ²).
    pub(crate) fn damping(&self, log_k: f64) -> f64 {
        match self.smooth() {
            0.0 => 1.0,
            length => (-(log_k.exp() * length).powi(2)).exp(),
        }
    }

    /// The rows' ln k.
    pub(crate) fn knots(&self) -> &[f64] {
        self.sources[0].spline().knots()
    }

    /// Where this ln k lies in any [`Slice`].
    pub(crate) fn place(&self, log_k: f64) -> Place {
        let (knots, [low, high]) = (self.knots(), self.ends.map(|end| end.log_k));
        let tail = |piece: usize, past: f64| Place { piece, past };
        match log_k {
            _ if log_k < low => tail(knots.len() - 1, log_k - low),
            _ if log_k > high => tail(knots.len(), log_k - high),
            _ => Place::among(knots, log_k),
        }
    }

    pub(crate) fn slice(&self, blend: &Blend) -> Slice {
        let cubics = blended(blend, |row| &self.tables[row].cubics);
        Slice {
            cubics,
            ..self.tables[blend[0].0]
        }
    }

    /// Zeros in the shape of a slice's cubics.
    pub(crate) fn blank(&self) -> Vec<Cubic> {
        vec![[0.0; 4]; self.knots().len() + 1]
    }

    /// The change in each table's cubics, for changes in P in the order in which it was given.
    pub(crate) fn vary(&self, changes: &[Vec<f64>]) -> Result<Vec<Vec<Cubic>>> {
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
    pub(crate) fn gradient(&self, weights: &[Vec<Cubic>]) -> Vec<Vec<f64>> {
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
    pub(crate) fn samples(&self, lowest: f64, highest: f64) -> Vec<f64> {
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

    /// The widest step in ln k that cannot stride over a feature of t² P of relative size `size`.
    pub(crate) fn widest_step(&self, size: f64) -> f64 {
        let steps = factors(&self.sources, &self.transfers).map(|factor| factor.widest_step(size));
        steps.fold(f64::INFINITY, f64::min)
    }
}

/// Every table of P and of a transfer.
fn factors<'a>(
    sources: &'a [&Source],
    transfers: &'a [Option<Transfer>],
) -> impl Iterator<Item = Factor<'a>> {
    let of_power = sources.iter().map(|source| Factor {
        spline: source.spline(),
        values: (!source.is_logarithmic()).then(|| source.p()),
        power: 1.0,
    });
    let of_transfer = |transfer: &'a Transfer| {
        transfer.splines.iter().map(|(spline, y)| Factor {
            spline,
            values: transfer.tables[0].sign.is_none().then_some(&y[..]),
            power: 2.0,
        })
    };
    of_power.chain(transfers.iter().flatten().flat_map(of_transfer))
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
        require!(
            source.k_power() == 0.0 && source.source_power() == 1,
            "a power spectrum takes no k-power or source power here; apply them to its table"
        );
        require!(
            source.k() == first.k()
                && (source.tails(), source.smooth()) == (first.tails(), first.smooth()),
            "the power spectra at every distance must have the same k, tails and smoothing"
        );
        for (k, p) in (source.k().iter().zip(source.p())).filter(|_| epochs.spline.is_some()) {
            require!(
                *p > 0.0,
                "ln P(k, chi) is interpolated in chi, so P cannot be zero or negative, but is {p} at \
                 k = {k:e}"
            );
        }
    }
    Ok(())
}

fn beyond(sources: &[&Source], end: End) -> Beyond {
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
        offered = Some(offered.unwrap_or(true) && Weight::offered(source, end).is_some());
        if end == End::Low || source.smooth() == 0.0 {
            growth = growth.max(outward * law.slope);
        }
    }
    Beyond {
        log_k,
        offered: offered.unwrap_or(false),
        slope: outward * growth,
    }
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
