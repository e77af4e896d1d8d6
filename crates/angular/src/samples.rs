//! P and the transfers at a separation's stations, and at a level's wavenumbers.

use crate::ceiling::{Amplitude, Ceiling, Envelopes};
use crate::cubic::{Place, exponentiate};
use crate::level::{Level, distinct};
use crate::request::Request;
use crate::separation::{Separation, Station};
use crate::term::Term;
use besselrot_kernels::Control;
use besselrot_problem::Result;
use std::ops::Range;

/// The amplitude at each station.
pub(crate) fn amplitudes(request: Request<'_>, separation: &Separation) -> Vec<Amplitude> {
    let at = |station: &Station| Amplitude {
        slice: request.power.slice(&station.blend),
        curve: request.power.curve(station.transfer, &station.blend),
        growth: station.growth,
    };
    separation.stations.iter().map(at).collect()
}

/// For each strand, the bounds on its amplitudes for each of its powers of k.
pub(crate) struct Ceilings(Vec<Vec<(f64, Ceiling)>>);

impl Ceilings {
    pub(crate) fn new(
        request: Request<'_>,
        separation: &Separation,
        amplitudes: &[Amplitude],
    ) -> Self {
        let envelopes = Envelopes::new(request.power, amplitudes);
        let of_strand = |s: usize| {
            let powers = request.strands[s]
                .terms
                .iter()
                .map(|term: &Term| term.kind.k_power);
            let (stations, slope) = (&separation.bases[s].stations, request.high_slope(s));
            let ceiling = |n: f64| (n, envelopes.ceiling(n, stations, slope));
            distinct(powers).into_iter().map(ceiling).collect()
        };
        Self((0..request.strands.len()).map(of_strand).collect())
    }

    /// For one of a strand's powers of k.
    pub(crate) fn of(&self, strand: usize, k_power: f64) -> &Ceiling {
        let before = self.0[strand].iter().take_while(|(n, _)| *n != k_power);
        &self.0[strand][before.count()].1
    }
}

/// A rule in ln k over some of a level's wavenumbers.
pub(crate) struct Rule {
    first: usize,
    weights: Vec<f64>,
}

impl Rule {
    /// The integral between two ln k, either of which may be infinite.
    fn new(level: &Level, ends: [f64; 2]) -> Self {
        let [from, to] = ends.map(|end| level.position(end));
        let clamp = |position: f64| (position as usize).min(level.places.len());
        let weight =
            |i: usize| (share(i as f64 - from) - share(i as f64 - to)) * level.lattice.step;
        let nodes = clamp(from - 1.0)..clamp(to + 3.0);
        Self {
            first: nodes.start,
            weights: nodes.map(weight).collect(),
        }
    }

    /// Its wavenumbers within this range, counted from the range's first, and their weights.
    pub(crate) fn within(&self, range: &Range<usize>) -> (Range<usize>, &[f64]) {
        let last = self.first + self.weights.len();
        let [from, to] = [self.first, last].map(|i| i.clamp(range.start, range.end));
        let weights = self
            .weights
            .get(from.saturating_sub(self.first)..)
            .unwrap_or_default();
        (from - range.start..to - range.start, &weights[..to - from])
    }
}

/// The amplitudes at the wavenumbers of a level.
pub(crate) struct Samples {
    /// For each station that the level needs, t √P/E, or t where P does not depend on χ.
    pub(crate) roots: Vec<Vec<f64>>,
    /// What stands outside the sums over χ: the smoothing, and a P that does not depend on χ.
    pub(crate) common: Vec<f64>,
    /// Over all wavenumbers that count.
    pub(crate) counted: Rule,
    /// Below the table of P, over it, and above it.
    pub(crate) parts: [Rule; 3],
}

impl Samples {
    pub(crate) fn new(
        (request, level): (Request<'_>, &Level),
        (separation, amplitudes): (&Separation, &[Amplitude]),
        control: Control<'_>,
    ) -> Result<Self> {
        let (power, mut needed) = (request.power, vec![false; amplitudes.len()]);
        let stations = level
            .strands
            .iter()
            .flat_map(|s| &separation.bases[*s].stations);
        stations.for_each(|station| needed[*station] = true);
        let roots = control.map(amplitudes.len(), |s| {
            let mut roots = bare_roots(
                request,
                if needed[s] { &level.places } else { &[] },
                &amplitudes[s],
            );
            if let Some(curve) = &amplitudes[s].curve {
                (roots.iter_mut().zip(&level.places))
                    .for_each(|(root, place)| *root *= curve.at(*place).0);
            }
            Ok(roots)
        })?;
        let common = |(i, place): (usize, &Place)| match power.evolves() {
            true => power.damping(level.log_k(i)),
            false => power.damping(level.log_k(i)) * amplitudes[0].slice.at(*place).0,
        };
        let ends = [
            f64::NEG_INFINITY,
            power.ends[0].log_k,
            power.ends[1].log_k,
            f64::INFINITY,
        ];
        let counted = [
            ends[usize::from(!power.counts(0))],
            ends[2 + usize::from(power.counts(2))],
        ];
        Ok(Self {
            roots,
            common: level.places.iter().enumerate().map(common).collect(),
            counted: Rule::new(level, counted),
            parts: [0, 1, 2].map(|part| Rule::new(level, [ends[part], ends[part + 1]])),
        })
    }
}

/// √P/E at these places, or 1 where P does not depend on χ.
pub(crate) fn bare_roots(
    request: Request<'_>,
    places: &[Place],
    amplitude: &Amplitude,
) -> Vec<f64> {
    if !request.power.evolves() {
        return vec![1.0; places.len()];
    }
    let log_root = |place: &Place| amplitude.slice.log_root(*place) - amplitude.growth;
    let mut roots = Vec::from_iter(places.iter().map(log_root));
    exponentiate(&mut roots);
    roots
}

/// The weight of a node `t` steps above the lower limit of an integral: the part of its cardinal
/// function, in piecewise cubic interpolation, that lies inside.
fn share(t: f64) -> f64 {
    let s = t.abs();
    let half = match s {
        2.0.. => 0.5,
        1.0.. => 0.5 + (2.0 - s).powi(2) * (2.0 - (2.0 - s).powi(2)) / 24.0,
        _ => s * (1.0 + s * (-1.0 / 4.0 + s * (-1.0 / 3.0 + s / 8.0))),
    };
    0.5 + half.copysign(t)
}
