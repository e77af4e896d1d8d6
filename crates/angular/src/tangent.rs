//! The derivative of one stage's spectra, and its transpose.
//!
//! The change of ln P at a strand's weightiest distance acts on the strand's own g, and only the
//! rest goes through the dense separation. So a change that does not depend on χ is exact.

use crate::ceiling::Amplitude;
use crate::cubic::{add, add_times};
use crate::far::FarChange;
use crate::samples::bare_roots;
use crate::separation::Separation;
use crate::stage::{Bench, ByStrand, Stage};
use crate::transform::{Modes, Transform};
use crate::variation::{Local, Variation};
use besselrot_kernels::{Control, Matrix, add_product};
use besselrot_problem::Result;
use std::borrow::Cow;

/// A separation for changes, with its amplitudes.
pub(crate) struct Wide {
    pub(crate) separation: Separation,
    pub(crate) amplitudes: Vec<Amplitude>,
}

/// A stage, with what its derivatives need.
pub(crate) struct Tangent<'a> {
    pub(crate) stage: Stage<'a>,
    /// The orders at which some pair takes its value from this stage.
    pub(crate) numbers: Vec<usize>,
    /// For changes in P and t: the separation, its samples, and the kernels' modes with it. Where P
    /// does not depend on χ those are the stage's own.
    pub(crate) dense: (&'a Wide, Vec<Vec<f64>>, Option<ByStrand<Modes>>),
    /// For changes in the kernels: the separation and its samples.
    pub(crate) loose: Option<(&'a Separation, Vec<Vec<f64>>)>,
}

/// A change in the samples of a stage, or a gradient with respect to them.
pub(crate) struct Sampled {
    /// By station of the dense separation: in the cubic of P, and in that of t if there is one.
    stations: Vec<[Vec<f64>; 2]>,
    modes: Option<ByStrand<Modes>>,
    far: FarChange,
}

impl<'a> Tangent<'a> {
    /// At one station of the dense separation, the derivative by the cubic of P and by that of t:
    /// of ln √P and of the amplitude. Where P does not depend on χ the first is of the common factor.
    fn gains(&self, station: usize) -> [Vec<f64>; 2] {
        let (Stage { request, level, .. }, amplitude) =
            (self.stage, &self.dense.0.amplitudes[station]);
        let places = &level.places[..self.dense.1[station].len()];
        let of_power = |(i, place): (usize, &_)| match request.power.evolves() {
            true => 0.5,
            false => amplitude.slice.at(*place).1 * request.power.damping(level.log_k(i)),
        };
        let of_transfer = amplitude.curve.as_ref().map(|curve| {
            let roots = bare_roots(request, places, amplitude);
            roots
                .iter()
                .zip(places)
                .map(|(root, place)| root * curve.at(*place).1)
                .collect()
        });
        [
            places.iter().enumerate().map(of_power).collect(),
            of_transfer.unwrap_or_default(),
        ]
    }

    /// The station whose change in P stands outside the sums, where P does not depend on χ.
    fn outside(&self) -> Option<usize> {
        let first = self.dense.0.separation.bases[self.stage.level.strands[0]].stations[0];
        (!self.stage.request.power.evolves()).then_some(first)
    }

    /// A strand's transform with the dense separation.
    fn dense_transform(&self, bench: &mut Bench<'a>, s: usize) -> Cow<'a, Transform> {
        match &self.dense.2 {
            Some(modes) => Cow::Owned(bench.transform_of(s, modes.of(s))),
            None => bench.transform(s),
        }
    }

    /// The derivative of one order's matrix. Only its symmetric part counts.
    pub(crate) fn push(&self, number: usize, change: &Sampled) -> Vec<f64> {
        let (
            Stage {
                request,
                samples,
                far,
                ..
            },
            mut bench,
        ) = (self.stage, self.stage.bench(number));
        let (order, evolves) = (bench.order, request.power.evolves());
        let (mut g, mut moved, range) = (bench.blank(), bench.blank(), order.range.clone());
        for (s, slot) in bench.strands() {
            let (mut own, stations) = (
                vec![0.0; range.len()],
                &self.dense.0.separation.bases[s].stations,
            );
            bench.add_strand(s, &mut own);
            add(&mut g[bench.row(slot)], 1.0, &own);
            let (moved, main) = (
                &mut moved[bench.row(slot)],
                &change.stations[stations[0]][0][range.clone()],
            );
            for (row, station) in self
                .dense_transform(&mut bench, s)
                .rows
                .chunks(range.len())
                .zip(stations)
            {
                let ([power, transfer], roots) = (
                    &change.stations[*station],
                    &self.dense.1[*station][range.clone()],
                );
                if evolves {
                    let rest = power[range.clone()].iter().zip(main).zip(roots);
                    add_times(
                        moved,
                        row,
                        rest.map(|((own, main), root)| (own - main) * root),
                    );
                }
                add_times(moved, row, transfer.iter().skip(range.start).copied());
            }
            if evolves {
                add_times(moved, &own, main.iter().copied());
            }
            if let Some(((separation, roots), modes)) =
                self.loose.as_ref().zip(change.modes.as_ref())
            {
                let transform = bench.transform_of(s, modes.of(s));
                bench.combine(&transform, (&separation.bases[s].stations, roots), moved);
            }
        }
        let mut matrix = vec![0.0; order.task.pairs.len()];
        bench.add_products(&samples.common, (&moved, &g), &mut matrix);
        matrix.iter_mut().for_each(|value| *value *= 2.0);
        if let Some(station) = self.outside() {
            bench.add_products(&change.stations[station][0], (&g, &g), &mut matrix);
        }
        far.push(
            &order.task,
            (order.ell, request.power),
            &change.far,
            &mut matrix,
        );
        matrix
    }

    /// The transpose of [`push`](Self::push), for a symmetric matrix of weights.
    pub(crate) fn pull(&self, number: usize, matrix: &[f64], sum: &mut Sampled) {
        let (
            Stage {
                request,
                level,
                samples,
                far,
                ..
            },
            mut bench,
        ) = (self.stage, self.stage.bench(number));
        let (order, evolves) = (bench.order, request.power.evolves());
        let (range, count) = (order.range.clone(), order.task.tracers.len());
        let (mut g, mut pulled, mut shares) = (bench.blank(), bench.blank(), Vec::new());
        for (s, slot) in bench.strands() {
            let mut own = vec![0.0; range.len()];
            bench.add_strand(s, &mut own);
            add(&mut g[bench.row(slot)], 1.0, &own);
            shares.push(own);
        }
        let (nodes, weights) = samples.counted.within(&range);
        let right = Matrix::new(&g[nodes.start..], count, nodes.len(), range.len());
        add_product(
            &mut pulled[nodes.start..],
            range.len(),
            Matrix::new(matrix, count, count, count),
            right,
        );
        for (pulled, g) in pulled.chunks_mut(range.len()).zip(g.chunks(range.len())) {
            for (i, weight) in nodes.clone().zip(weights) {
                if let Some(station) = self.outside() {
                    sum.stations[station][0][range.start + i] += weight * pulled[i] * g[i];
                }
                pulled[i] *= 2.0 * weight * samples.common[range.start + i];
            }
        }
        for ((s, slot), mut rest) in bench.strands().zip(shares) {
            let (pulled, stations) = (
                &pulled[bench.row(slot)],
                &self.dense.0.separation.bases[s].stations,
            );
            for (row, station) in self
                .dense_transform(&mut bench, s)
                .rows
                .chunks(range.len())
                .zip(stations)
            {
                let ([power, transfer], roots) = (
                    &mut sum.stations[*station],
                    &self.dense.1[*station][range.clone()],
                );
                if evolves {
                    add_times(
                        &mut power[range.clone()],
                        row,
                        roots.iter().zip(pulled).map(|(root, w)| root * w),
                    );
                    add_times(&mut rest, row, roots.iter().map(|root| -root));
                }
                add_times(
                    transfer.get_mut(range.clone()).unwrap_or_default(),
                    row,
                    pulled.iter().copied(),
                );
            }
            if evolves {
                add_times(
                    &mut sum.stations[stations[0]][0][range.clone()],
                    &rest,
                    pulled.iter().copied(),
                );
            }
            let Some(((separation, roots), modes)) = self.loose.as_ref().zip(sum.modes.as_mut())
            else {
                continue;
            };
            for (r, station) in separation.bases[s].stations.iter().enumerate() {
                let row = Vec::from_iter(
                    pulled
                        .iter()
                        .zip(&roots[*station][range.start..])
                        .map(|(w, root)| w * root),
                );
                let (order, buffers) = bench.tools();
                level.transpose_transform(order, (s, modes.of_mut(s)), (r, &row), buffers);
            }
        }
        far.pull(
            &order.task,
            (order.ell, request.power),
            matrix,
            &mut sum.far,
        );
    }

    /// What a variation changes here.
    pub(crate) fn sample(&self, variation: &Variation, control: Control<'_>) -> Result<Sampled> {
        let (request, level, far) = (self.stage.request, self.stage.level, self.stage.far);
        let stations = &self.dense.0.separation.stations;
        let at = |number: usize| {
            let (mut gains, station) = (self.gains(number), &stations[number]);
            let local = variation.at(
                request.power,
                &station.blend,
                [station.transfer].into_iter(),
            );
            let cubics = [&local.power]
                .into_iter()
                .chain(local.transfers.iter().flatten().map(|(_, c)| c));
            for (gains, cubics) in gains.iter_mut().zip(cubics) {
                (gains.iter_mut().zip(&level.places))
                    .for_each(|(gain, place)| *gain *= place.of(cubics));
            }
            Ok(gains)
        };
        let modes =
            variation
                .terms
                .as_ref()
                .zip(self.loose.as_ref())
                .map(|(terms, (separation, _))| {
                    ByStrand::new(level, control, |s| {
                        level.project((s, &request.strands[s]), |t| &terms[s][t], separation)
                    })
                });
        Ok(Sampled {
            stations: control.map(stations.len(), at)?,
            modes: modes.transpose()?,
            far: far.vary(request, variation),
        })
    }

    /// No change.
    pub(crate) fn blank(&self) -> Result<Sampled> {
        let Stage {
            request,
            level,
            far,
            ..
        } = self.stage;
        let zeros = |(amplitude, roots): (&Amplitude, &Vec<f64>)| {
            [true, amplitude.curve.is_some()]
                .map(|is_there| vec![0.0; roots.len() * usize::from(is_there)])
        };
        let modes = self.loose.as_ref().map(|(separation, _)| {
            ByStrand::new(level, Control::default().with_threads(1), |s| {
                level.blank_modes((s, &request.strands[s]), separation)
            })
        });
        Ok(Sampled {
            stations: self
                .dense
                .0
                .amplitudes
                .iter()
                .zip(&self.dense.1)
                .map(zeros)
                .collect(),
            modes: modes.transpose()?,
            far: far.blank(request.power),
        })
    }

    /// Adds the transpose of [`sample`](Self::sample), for the sum of these.
    pub(crate) fn gather(
        &self,
        sums: &[Sampled],
        gradient: &mut Variation,
        control: Control<'_>,
    ) -> Result<()> {
        let (request, level, far) = (self.stage.request, self.stage.level, self.stage.far);
        let stations = &self.dense.0.separation.stations;
        let locals = control.map(stations.len(), |number| {
            let mut local = Local::blank(request.power, [stations[number].transfer].into_iter());
            let cubics = [&mut local.power]
                .into_iter()
                .chain(local.transfers.iter_mut().flatten().map(|(_, c)| c));
            for (which, (gains, cubics)) in self.gains(number).iter().zip(cubics).enumerate() {
                for (i, (gain, place)) in gains.iter().zip(&level.places).enumerate() {
                    let weight: f64 = sums.iter().map(|sum| sum.stations[number][which][i]).sum();
                    place.spread(cubics, gain * weight);
                }
            }
            Ok(local)
        })?;
        for (station, local) in stations.iter().zip(&locals) {
            gradient.gather(request.power, &station.blend, local);
        }
        sums.iter()
            .for_each(|sum| far.gather(request.power, &sum.far, gradient));
        let Some((terms, (separation, _))) = gradient.terms.as_mut().zip(self.loose.as_ref())
        else {
            return Ok(());
        };
        let found = ByStrand::new(level, control, |s| {
            let mut modes = level.blank_modes((s, &request.strands[s]), separation);
            for part in sums.iter().filter_map(|sum| sum.modes.as_ref()) {
                let pairs = modes
                    .iter_mut()
                    .flatten()
                    .flatten()
                    .zip(part.of(s).iter().flatten().flatten());
                pairs.for_each(|(sum, part)| {
                    sum.iter_mut()
                        .zip(part)
                        .for_each(|(sum, part)| *sum += part)
                });
            }
            level.transpose_projection((s, &request.strands[s]), &modes, separation)
        })?;
        for &s in &level.strands {
            (terms[s].iter_mut().zip(found.of(s)))
                .for_each(|(sum, part)| add(sum.as_flattened_mut(), 1.0, part.as_flattened()));
        }
        Ok(())
    }
}
