//! t √P as a short sum of products, so that each is a Hankel transform:
//!
//! ```text
//! t √P (k, χ) = E(χ) Σᵣ Aᵣ(k) vᵣ(χ),     Aᵣ = t √P/E at χᵣ
//! ```
//!
//! Each strand has its own distances χᵣ and functions vᵣ, which are good where its kernels have
//! weight. Once they are chosen the sum is linear in t √P, and serves any spectrum of a like shape.

use crate::cubic::{Cubic, add};
use crate::epochs::{Blend, on_knots};
use crate::request::Request;
use crate::skeleton::{Skeleton, is_miss};
use crate::survey::{Columns, Survey, wavenumbers, waves};
use crate::weights::{dilated, on_support};
use besselrot_kernels::{Control, vectorize};
use besselrot_problem::{Result, Spline};
use std::collections::BTreeMap;

/// A spline's cardinal function falls by 0.27 from one knot to the next.
const CARDINAL_DECAY: f64 = 0.3;

/// What a separation must serve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// These kernels and this spectrum.
    Given,
    /// These kernels, and spectra of a like shape.
    LikeSpectra,
    /// This spectrum, and any kernels on the same distances.
    AnyKernels,
    /// These kernels, and any change in the tables of P or t, if only at one distance. Every point
    /// at which the kernels have weight then has a function of its own, the weightiest first.
    AnyChange,
}

/// The functions of one strand.
pub(crate) struct Basis {
    /// For each function, the station whose amplitude multiplies it.
    pub(crate) stations: Vec<usize>,
    /// Each function on the grid.
    cardinals: Vec<Vec<f64>>,
    /// Their splines, by piece and then by function.
    pub(crate) cubics: Vec<Cubic>,
}

/// One of the χᵣ, with the transfer that multiplies √P there.
pub(crate) struct Station {
    point: usize,
    pub(crate) blend: Blend,
    /// The strand that has the transfer.
    pub(crate) transfer: Option<usize>,
    /// ln E.
    pub(crate) growth: f64,
}

/// The functions of every strand.
pub(crate) struct Separation {
    /// Empty where P does not depend on χ. Then one function is 1, and P stands outside the sum.
    pub(crate) grid: Vec<f64>,
    /// ln E, on the grid.
    pub(crate) growth: Option<Spline>,
    pub(crate) bases: Vec<Basis>,
    pub(crate) stations: Vec<Station>,
    log_k: Vec<f64>,
}

/// Runs `work` for each strand, with its own survey if it needs one, and with its weights.
fn for_each_survey<T: Send + Sync>(
    request: Request<'_>,
    (columns, grid, shared): (&Columns<'_>, &[f64], &Survey),
    control: Control<'_>,
    work: impl Fn(usize, Option<&Survey>, Vec<f64>) -> T + Sync,
) -> Result<Vec<T>> {
    control.map(request.strands.len(), |s| {
        let transfer = request.power.transfers[s].as_ref();
        let own = (transfer.filter(|t| t.evolves())).map(|t| columns.survey(grid, Some(t)));
        let own = own.transpose()?;
        let outline = columns.outline((grid, own.as_ref().unwrap_or(shared)), transfer);
        Ok(work(
            s,
            own.as_ref(),
            outline.weights(request.ell, &request.strands[s].terms),
        ))
    })
}

impl Separation {
    /// Functions that match t √P to a relative `error` where the kernels are largest.
    pub(crate) fn new(
        request: Request<'_>,
        (reach, error): (Reach, f64),
        control: Control<'_>,
    ) -> Result<Self> {
        let power = request.power;
        let Some(epochs) = &power.epochs.spline else {
            let one = |_| Skeleton {
                pivots: vec![0],
                cardinals: Vec::new(),
            };
            let skeletons = request.strands.iter().map(one).collect();
            return Self::of(request, skeletons, None, Vec::new());
        };
        let log_k = wavenumbers(request);
        let columns = Columns::new((power, epochs), &log_k, None)?;
        let grid = columns.grid(error)?;
        let shared = columns.survey(&grid, None)?;
        let waves = match reach {
            Reach::LikeSpectra => waves(power, &grid)?,
            _ => Vec::new(),
        };
        let target = shared.target(&waves, error);
        let choose = |s: usize, own: Option<&Survey>, weights: Vec<f64>| {
            let weights = match reach {
                Reach::AnyChange => return every_point(weights, error),
                Reach::AnyKernels => on_support(&request.strands[s].terms, &grid),
                _ => weights,
            };
            let own_target = own.map(|own| own.target(&waves, error));
            let mut skeleton = own_target.as_ref().unwrap_or(&target).skeleton(&weights);
            let units = &own.unwrap_or(&shared).units;
            for (cardinal, &pivot) in skeleton.cardinals.iter_mut().zip(&skeleton.pivots) {
                (cardinal.iter_mut().zip(units)).for_each(|(v, unit)| *v *= unit / units[pivot]);
            }
            // A transfer that is 0 throughout needs no function, but a strand must have one.
            match skeleton.pivots.is_empty() {
                true => every_point(weights, 1.0),
                false => skeleton,
            }
        };
        let skeletons = for_each_survey(request, (&columns, &grid, &shared), control, choose)?;
        let growth = Vec::from_iter(grid.iter().map(|chi| columns.growth.value(*chi)));
        Self::of(
            request,
            skeletons,
            Some(on_knots(grid)?.with_values(&growth)?),
            log_k,
        )
    }

    fn of(
        request: Request<'_>,
        skeletons: Vec<Skeleton>,
        growth: Option<Spline>,
        log_k: Vec<f64>,
    ) -> Result<Self> {
        let grid = growth.as_ref().map_or(Vec::new(), |g| g.knots().to_vec());
        let (mut bases, mut stations, mut known) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (s, Skeleton { pivots, cardinals }) in skeletons.into_iter().enumerate() {
            let transfer = request.power.transfers[s].as_ref().map(|_| s);
            let station = |point: usize| {
                *known.entry((point, transfer)).or_insert_with(|| {
                    let chi = grid.get(point).copied().unwrap_or(0.0);
                    stations.push(Station {
                        point,
                        blend: request.power.epochs.blend(chi),
                        transfer,
                        growth: growth.as_ref().map_or(0.0, |growth| growth.value(chi)),
                    });
                    stations.len() - 1
                })
            };
            bases.push(Basis {
                stations: pivots.into_iter().map(station).collect(),
                cubics: interleave(growth.as_ref(), &cardinals)?,
                cardinals,
            });
        }
        Ok(Self {
            grid,
            growth,
            bases,
            stations,
            log_k,
        })
    }

    /// Whether the functions match this spectrum too, for these kernels and to this `error`. It
    /// must be on the same distances.
    pub(crate) fn serves(
        &self,
        request: Request<'_>,
        error: f64,
        control: Control<'_>,
    ) -> Result<bool> {
        let Some(epochs) = &request.power.epochs.spline else {
            return Ok(true);
        };
        let columns = Columns::new((request.power, epochs), &self.log_k, self.growth.as_ref())?;
        let shared = columns.survey(&self.grid, None)?;
        let fits = |s: usize, own: Option<&Survey>, weights: Vec<f64>| {
            let (basis, survey) = (&self.bases[s], own.unwrap_or(&shared));
            let mut rest = vec![0.0; self.log_k.len()];
            vectorize(
                #[inline(always)]
                || {
                    let mut misses = false;
                    for (j, weight) in weights.iter().enumerate() {
                        let (entries, sizes) = survey.row(j);
                        rest.copy_from_slice(entries);
                        for (cardinal, station) in basis.cardinals.iter().zip(&basis.stations) {
                            let pivot = self.stations[*station].point;
                            let share = cardinal[j] * survey.units[pivot] / survey.units[j];
                            add(&mut rest, -share, survey.row(pivot).0);
                        }
                        for (rest, size) in rest.iter().zip(sizes) {
                            misses |= is_miss(weight * rest, error * size);
                        }
                    }
                    !misses
                },
            )
        };
        let served = for_each_survey(request, (&columns, &self.grid, &shared), control, fits)?;
        Ok(served.into_iter().all(|served| served))
    }
}

/// The cardinal functions of the points that hold at least `error` of the largest share of Δ.
fn every_point(weights: Vec<f64>, error: f64) -> Skeleton {
    let shares = dilated(weights.iter().map(|w| w * w).collect(), CARDINAL_DECAY);
    let mut pivots = Vec::from_iter(0..shares.len());
    pivots.sort_by(|a, b| shares[*b].total_cmp(&shares[*a]));
    pivots.truncate(shares.iter().filter(|share| **share > error).count().max(1));
    let unit = |pivot: &usize| (0..shares.len()).map(|j| f64::from(j == *pivot)).collect();
    Skeleton {
        cardinals: pivots.iter().map(unit).collect(),
        pivots,
    }
}

/// The splines through these values on the knots of `like`, by piece and then by function.
fn interleave(like: Option<&Spline>, cardinals: &[Vec<f64>]) -> Result<Vec<Cubic>> {
    let Some(like) = like else {
        return Ok(Vec::new());
    };
    let splines = cardinals.iter().map(|v| like.with_values(v));
    let splines = splines.collect::<Result<Vec<_>>>()?;
    let piece = |i: usize| splines.iter().map(move |spline| spline.pieces()[i]);
    Ok((0..like.pieces().len()).flat_map(piece).collect())
}
