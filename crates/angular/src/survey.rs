//! t √P on a grid of distances and at some wavenumbers, from which a separation is chosen.
//!
//! Most of its change with χ is one growth factor E(χ), for which ln E is the mean of ln √P over the
//! wavenumbers. E is taken out here, and multiplies the kernels exactly.

use crate::check;
use crate::cubic::{Cubic, Place, exponentiate};
use crate::power::Power;
use crate::request::Request;
use crate::skeleton::Target;
use crate::term::Term;
use crate::transfer::Transfer;
use crate::weights::{Outline, dilated};
use besselrot_problem::{Error, Result, Spline};
use std::f64::consts::{FRAC_PI_2, PI};

/// The least and the most intervals of the grid.
const FEWEST_INTERVALS: f64 = 64.0;
const MOST_INTERVALS: usize = 50_000;
/// P is matched from the first kχ at the farthest distance to the second, or 10 ℓ, at the nearest,
/// and over all its table. Beyond them the error grows as a logarithm and the spectra fall as a power.
const MATCHED: [f64; 2] = [1e-6, 1e4];
/// For spectra other than the one at hand, √P is also matched when multiplied by waves of 1, 2, …
/// half periods over its distances, at these weights and at this many wavenumbers.
const WAVE_WEIGHTS: [f64; 4] = [0.03, 0.01, 0.004, 0.002];
const WAVE_SAMPLES: usize = 16;
/// Near a zero of t no error can be relative to t, so it is relative to an envelope that falls by
/// at most this from one distance to the next.
const ENVELOPE_DECAY: f64 = 0.8;

/// The ln k at which P is matched.
pub(crate) fn wavenumbers(request: Request<'_>) -> Vec<f64> {
    let (mut nearest, mut farthest, power) = (f64::INFINITY, 0.0f64, request.power);
    for (first, last) in request.tracers.iter().flatten().map(Term::support) {
        (nearest, farthest) = (nearest.min(first.max(0.01 * last)), farthest.max(last));
    }
    let top = MATCHED[1].max(10.0 * f64::from(request.ell.iter().copied().max().unwrap_or(0)));
    let reach = |side: usize, k: f64| match power.ends[side].offered {
        true => k.ln(),
        false => power.ends[side].log_k,
    };
    power.samples(reach(0, MATCHED[0] / farthest), reach(1, top / nearest))
}

/// The weighted waves on the grid, each as the spline that P's own distances would make of it.
pub(crate) fn waves(power: &Power<'_>, grid: &[f64]) -> Result<Vec<Vec<f64>>> {
    let Some(spline) = &power.epochs.spline else {
        return Ok(Vec::new());
    };
    let (first, length, mut waves) = (grid[0], grid[grid.len() - 1] - grid[0], Vec::new());
    for (half_periods, weight) in (1..).zip(WAVE_WEIGHTS) {
        for shift in [0.0, FRAC_PI_2] {
            let rate = PI * f64::from(half_periods) / length;
            let at = |chi: &f64| weight * (rate * (chi - first) + shift).sin();
            let wave = spline.with_values(&Vec::from_iter(spline.knots().iter().map(at)))?;
            waves.push(grid.iter().map(|chi| wave.value(*chi)).collect());
        }
    }
    Ok(waves)
}

/// Functions of χ on the distances of P, one for each wavenumber.
pub(crate) struct Columns<'a> {
    power: &'a Power<'a>,
    epochs: &'a Spline,
    log_k: &'a [f64],
    places: Vec<Place>,
    /// ln E.
    pub(crate) growth: Spline,
    /// ln (√P/E).
    splines: Vec<Spline>,
}

/// The same for a transfer that depends on χ.
struct TransferColumns {
    splines: Vec<Spline>,
    /// The sign of t, if they are of ln |t|.
    sign: Option<f64>,
}

/// t √P/E, by point and then by wavenumber. Each column and each row is scaled to a largest size of 1.
pub(crate) struct Survey {
    pub(crate) entries: Vec<f64>,
    /// What an error in each is relative to.
    pub(crate) sizes: Vec<f64>,
    /// The factor taken out of each point's row.
    pub(crate) units: Vec<f64>,
    /// The factor taken out of each column.
    peaks: Vec<f64>,
}

impl<'a> Columns<'a> {
    /// With this ln E, or with P's own. `epochs` is the spline of P's distances.
    pub(crate) fn new(
        (power, epochs): (&'a Power<'a>, &'a Spline),
        log_k: &'a [f64],
        growth: Option<&Spline>,
    ) -> Result<Self> {
        let places = Vec::from_iter(log_k.iter().map(|log_k| power.place(*log_k)));
        let (rows, width) = (power.tables.len(), log_k.len());
        let (mut logs, mut means) = (
            vec![0.0; check::room(&[rows, width], "the samples of P")?],
            Vec::new(),
        );
        for (row, table) in logs.chunks_mut(width).zip(&power.tables) {
            (row.iter_mut().zip(&places)).for_each(|(log, place)| *log = table.log_root(*place));
            means.push(row.iter().sum::<f64>() / width as f64);
        }
        let largest = means.iter().copied().fold(f64::MIN, f64::max);
        means.iter_mut().for_each(|mean| *mean -= largest);
        if let Some(growth) = growth {
            means = epochs
                .knots()
                .iter()
                .map(|chi| growth.value(*chi))
                .collect();
        }
        let column = |i: usize| {
            let rest = logs[i..].iter().step_by(width).zip(&means);
            epochs.with_values(&Vec::from_iter(rest.map(|(log, mean)| log - mean)))
        };
        Ok(Self {
            splines: (0..width).map(column).collect::<Result<_>>()?,
            growth: epochs.with_values(&means)?,
            power,
            epochs,
            log_k,
            places,
        })
    }

    fn of_transfer(&self, transfer: &Transfer) -> Result<TransferColumns> {
        let sign = transfer.tables[0].sign;
        let column = |place: &Place| {
            let values = transfer.tables.iter().map(|table| match sign {
                Some(_) => place.of(&table.cubics),
                None => table.at(*place).0,
            });
            self.epochs.with_values(&Vec::from_iter(values))
        };
        let splines = self.places.iter().map(column).collect::<Result<_>>()?;
        Ok(TransferColumns { splines, sign })
    }

    /// P's distances, with enough between them for a spline to match every t √P/E to a part of
    /// `error`.
    pub(crate) fn grid(&self, error: f64) -> Result<Vec<f64>> {
        let knots = self.epochs.knots();
        let widths = Vec::from_iter(knots.windows(2).map(|ends| ends[1] - ends[0]));
        let mut fourths = vec![0.0f64; widths.len()];
        let mut raise = |own: &Spline, other: Option<(&Spline, &[f64])>| {
            for (i, (fourth, h)) in fourths.iter_mut().zip(&widths).enumerate() {
                let mut piece = own.pieces()[i].map(f64::abs);
                if let Some((other, units)) = other {
                    (piece.iter_mut().zip(other.pieces()[i]))
                        .for_each(|(c, t)| *c += t.abs() / units[i]);
                }
                *fourth = fourth.max(fourth_of_exponential(&piece, *h));
            }
        };
        self.splines.iter().for_each(|own| raise(own, None));
        for transfer in self
            .power
            .transfers
            .iter()
            .flatten()
            .filter(|t| t.evolves())
        {
            let columns = self.of_transfer(transfer)?;
            for (own, other) in self.splines.iter().zip(&columns.splines) {
                let size = |(c, h): (&Cubic, &f64)| match columns.sign {
                    Some(_) => 1.0,
                    None => crate::cubic::size(c, *h).max(f64::MIN_POSITIVE),
                };
                let sizes = other.pieces().iter().zip(&widths).map(size).collect();
                raise(own, Some((other, &dilated(sizes, ENVELOPE_DECAY))));
            }
        }
        let (mut grid, length) = (vec![knots[0]], knots[knots.len() - 1] - knots[0]);
        for ((ends, h), fourth) in knots.windows(2).zip(widths).zip(fourths) {
            // A spline errs by about a hundredth of h⁴ times the fourth derivative.
            let parts = (0.05 * fourth / error).powf(0.25);
            let parts = parts.max(FEWEST_INTERVALS * h / length).max(1.0).ceil() as usize;
            if parts > 1 && grid.len().saturating_add(parts) > knots.len() + MOST_INTERVALS {
                return Err(Error::Tolerance(format!(
                    "ln P changes too fast between chi = {} and {} to be followed; loosen tol",
                    ends[0], ends[1]
                )));
            }
            grid.extend((1..parts).map(|part| ends[0] + h * part as f64 / parts as f64));
            grid.push(ends[1]);
        }
        Ok(grid)
    }

    /// The survey for a transfer that depends on χ, or for all other strands.
    pub(crate) fn survey(&self, grid: &[f64], transfer: Option<&Transfer>) -> Result<Survey> {
        let width = self.log_k.len();
        let points = Vec::from_iter(
            grid.iter()
                .map(|chi| Place::among(self.epochs.knots(), *chi)),
        );
        let mut entries = vec![0.0; check::room(&[grid.len(), width], "the samples of P")?];
        for (i, spline) in self.splines.iter().enumerate() {
            let column = entries[i..].iter_mut().step_by(width);
            (column.zip(&points)).for_each(|(entry, at)| *entry = at.of(spline.pieces()));
        }
        exponentiate(&mut entries);
        let mut sizes = entries.clone();
        if let Some(columns) = transfer.map(|t| self.of_transfer(t)).transpose()? {
            for (i, spline) in columns.splines.iter().enumerate() {
                let mut values = Vec::from_iter(points.iter().map(|at| at.of(spline.pieces())));
                columns.sign.inspect(|_| exponentiate(&mut values));
                let decay = columns.sign.map_or(ENVELOPE_DECAY, |_| 0.0);
                let envelope = dilated(values.iter().map(|t| t.abs()).collect(), decay);
                for (j, (t, size)) in values.into_iter().zip(envelope).enumerate() {
                    entries[j * width + i] *= t;
                    sizes[j * width + i] *= size;
                }
            }
        }
        check::finite(&sizes)?;
        Ok(Survey::new(entries, sizes, width))
    }

    /// The outline of a survey, for a strand with this transfer.
    pub(crate) fn outline<'b>(
        &'b self,
        (grid, survey): (&'b [f64], &Survey),
        transfer: Option<&Transfer>,
    ) -> Outline<'b> {
        let (fixed, middle) = (
            transfer.filter(|t| !t.evolves()),
            grid.len() / 2 * self.log_k.len(),
        );
        let size = |(i, place): (usize, &Place)| {
            let t = fixed.map_or(1.0, |t| t.tables[0].at(*place).0.abs());
            t * survey.peaks[i]
                * survey.sizes[middle + i]
                * self.power.damping(self.log_k[i]).sqrt()
        };
        let mut by_wavenumber = Vec::from_iter(self.places.iter().enumerate().map(size));
        by_wavenumber
            .push(f64::from(self.power.ends[1].offered) * by_wavenumber[self.log_k.len() - 1]);
        let size = |(chi, unit): (&f64, &f64)| unit * self.growth.value(*chi).exp();
        Outline {
            by_point: grid.iter().zip(&survey.units).map(size).collect(),
            grid,
            log_k: self.log_k,
            by_wavenumber,
        }
    }
}

/// A bound on h⁴ times the fourth derivative of eʸ over itself, on a piece of y of width h whose
/// coefficients have these sizes.
fn fourth_of_exponential([_, slope, half, sixth]: &Cubic, h: f64) -> f64 {
    let c = 6.0 * sixth * h.powi(3);
    let b = 2.0 * half * h * h + c;
    let a = slope * h + b;
    a.powi(4) + 6.0 * a * a * b + 3.0 * b * b + 4.0 * a * c
}

impl Survey {
    fn new(mut entries: Vec<f64>, mut sizes: Vec<f64>, width: usize) -> Self {
        let mut peaks = vec![f64::MIN_POSITIVE; width];
        for row in sizes.chunks(width) {
            (peaks.iter_mut().zip(row)).for_each(|(peak, size)| *peak = peak.max(*size));
        }
        let inverses = Vec::from_iter(peaks.iter().map(|peak| peak.recip()));
        let scale = |(entries, sizes): (&mut [f64], &mut [f64])| {
            let scaled = sizes.iter().zip(&inverses).map(|(size, by)| size * by);
            let unit = scaled.fold(f64::MIN_POSITIVE, f64::max);
            let over = unit.recip();
            for row in [entries, sizes] {
                (row.iter_mut().zip(&inverses)).for_each(|(x, by)| *x = *x * by * over);
            }
            unit
        };
        let units = (entries.chunks_mut(width).zip(sizes.chunks_mut(width)))
            .map(scale)
            .collect();
        Self {
            entries,
            sizes,
            units,
            peaks,
        }
    }

    /// The entries and the sizes at one point.
    pub(crate) fn row(&self, point: usize) -> (&[f64], &[f64]) {
        let columns = point * self.peaks.len()..(point + 1) * self.peaks.len();
        (&self.entries[columns.clone()], &self.sizes[columns])
    }

    /// The entries, and the same times each wave.
    pub(crate) fn target(&self, waves: &[Vec<f64>], error: f64) -> Target {
        let (count, points) = (self.peaks.len(), self.units.len());
        let samples = if waves.is_empty() { 0 } else { WAVE_SAMPLES };
        let (mut entries, mut allowed) = (Vec::new(), Vec::new());
        for (j, unit) in self.units.iter().enumerate() {
            let (row, sizes) = self.row(j);
            entries.extend(row);
            allowed.extend(sizes.iter().map(|size| error * size));
            for i in (0..samples).map(|i| i * (count - 1) / (samples - 1)) {
                entries.extend(waves.iter().map(|wave| wave[j] * row[i]));
                // The change that a power of P would make.
                let log = (sizes[i] * unit / self.units[points / 2])
                    .max(f64::MIN_POSITIVE)
                    .ln();
                entries.push(WAVE_WEIGHTS[0] * row[i] * log);
                allowed.resize(entries.len(), error * sizes[i]);
            }
        }
        Target {
            width: entries.len() / points,
            entries,
            allowed,
        }
    }
}
