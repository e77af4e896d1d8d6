//! The power law that the last rows of a table follow, which is what `auto` tails continue.
//!
//! Here x is the distance from the end in ln k, and y is ln |P| less its value at the end.
//!
//! 1. The **local** law is the spline's own. Where the rows' noise would spoil its slope, it is
//!    the tangent of a parabola instead, fitted to as many rows as give the least error.
//! 2. It is taken if the rows stay near it over [`JUDGED`].
//! 3. Otherwise they may wiggle about a **broad** law, the tangent of a parabola over [`BROAD`].
//! 4. Otherwise they follow none. Nor does a floor, or an end at which P is 0 or changes sign.

use crate::End;
use crate::fit::{Moments, Parabola, Stencil, fourth_difference, white_noise};

/// An end is judged over at least this much of ln k and this many rows, so that neither the unit
/// of k nor the table's density decides. It is most of an acoustic wiggle at k = 0.15 h/Mpc.
const JUDGED: f64 = 0.3;
const JUDGED_ROWS: usize = 4;
/// Within this distance a chord's slope may differ from the law's by so much, and by this part of
/// it; further in, by more in proportion. That passes the running of a matter spectrum, and fails
/// its acoustic wiggles.
const NEAR: f64 = 0.1;
const RUNNING: (f64, f64) = (0.1, 0.05);
/// Dense rows are thinned to about this many for that test.
const MOST_JUDGED: usize = 100;
/// A row may also stray by this many times the noise, and one row in so many by any amount.
const NOISE_ALLOWED: f64 = 4.0;
const ONE_IN: usize = 50;

/// The noise is measured on this many rows, which fix it to about a third, and on no fewer than
/// the second, below which it cannot be told from curvature.
const NOISE_ROWS: usize = 20;
const LEAST_NOISE_ROWS: usize = 10;
/// Rows printed with few digits repeat. A fit or a measure of noise takes in this many changes of
/// value, unless P is level over [`BROAD`].
const LEAST_CHANGES: usize = 5;
/// So many differences next to the end show how much noise there can be there, to this factor.
/// Further in, a coarse table's wiggles look like noise.
const LAST_DIFFERENCES: (usize, f64) = (3, 4.0);
/// The spline's slope errs by about this many times the noise over the last interval's width.
const SPLINE_GAIN: f64 = 4.0;
/// An error in its slope below this is left alone. Boltzmann codes' own output stays below it.
const SMOOTH_SLOPE: f64 = 2e-4;
/// A parabola's slope errs by this times the square of its width, on a matter spectrum past the
/// wiggles. It keeps a fit from growing further than the noise needs.
const BIAS: f64 = 0.012;
/// Each fit that is tried has this many times the rows of the one before.
const GROWTH: f64 = 1.3;
/// A fit whose slope is less certain than this is no power law.
const MOST_SLOPE_ERROR: f64 = 0.3;

/// The width in ln k of the broad fit, which holds two acoustic wiggles from k = 0.15 h/Mpc on.
const BROAD: f64 = 1.5;
const LEAST_BROAD_ROWS: usize = 8;
/// How far in y the rows may wiggle about it. Acoustic wiggles reach 0.08.
const WIGGLE: f64 = 0.12;
/// Equal rows this far below the table's largest are padding, not a spectrum.
const FLOOR: f64 = 1e-10;

/// |P| = |`p`| (k/k_end)^`slope` beyond one end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Law {
    pub p: f64,
    pub slope: f64,
    /// How ln |`p`| depends on y, and the inward slope. None for what is the spline's own.
    pub stencils: [Option<Stencil>; 2],
}

/// A table seen from one end.
#[derive(Clone, Copy)]
pub(crate) struct LastRows<'a> {
    pub end: End,
    /// ln k, rising.
    pub knots: &'a [f64],
    pub p: &'a [f64],
}

impl LastRows<'_> {
    /// The row this many steps from the end.
    pub fn row(&self, step: usize) -> usize {
        match self.end {
            End::Low => step,
            End::High => self.p.len() - 1 - step,
        }
    }

    /// d ln k / dx.
    pub fn inward(&self) -> f64 {
        match self.end {
            End::Low => 1.0,
            End::High => -1.0,
        }
    }

    pub fn x(&self, step: usize) -> f64 {
        (self.knots[self.row(step)] - self.knots[self.row(0)]).abs()
    }

    fn value(&self, step: usize) -> f64 {
        self.p[self.row(step)]
    }

    /// Not finite if the row's sign is not the end's.
    fn y(&self, step: usize) -> f64 {
        (self.value(step) / self.value(0)).ln()
    }

    /// The fewest rows that span `width`, or all of them.
    fn spanning(&self, width: f64) -> usize {
        let short = (0..self.p.len()).take_while(|step| self.x(*step) < width);
        (short.count() + 1).min(self.p.len())
    }

    fn changes_at(&self, step: usize) -> bool {
        step > 0 && self.value(step) != self.value(step - 1)
    }

    fn is_floor(&self) -> bool {
        let is_far_above = |p: &f64| FLOOR * p.abs() > self.value(0).abs();
        !self.changes_at(1) && self.p.iter().any(is_far_above)
    }

    /// The law that the rows follow, if any. `own` is the spline's.
    pub fn law(&self, own: Law) -> Option<Law> {
        if self.is_floor() {
            return None;
        }
        let noise = self.noise();
        let own_error = SPLINE_GAIN * noise / self.x(1);
        let differs = |fit: &Parabola| (self.inward() * fit.c[1] - own.slope).abs() > SMOOTH_SLOPE;
        let fit = (own_error > SMOOTH_SLOPE).then(|| self.best_fit(noise));
        let fit = (fit.flatten()).filter(|(fit, error)| *error < own_error && differs(fit));
        let (local, error, noise) = match fit {
            Some((fit, error)) => (self.tangent(&fit), error, noise.max(fit.scatter)),
            None => (own, own_error, noise),
        };
        let (height, slope) = ((local.p / own.p).ln(), self.inward() * local.slope);
        let near = self.spanning(JUDGED).max(JUDGED_ROWS);
        let allowed = |x: f64| running(slope) * x * (x / NEAR).max(1.0) + NOISE_ALLOWED * noise;
        if error <= MOST_SLOPE_ERROR && self.stay(near, |x| height + slope * x, allowed) {
            return Some(local);
        }
        let (fit, allowed) = (self.broad_fit()?, WIGGLE + NOISE_ALLOWED * noise);
        let follows = self.stay(fit.stencils[0].rows, |x| fit.at(x), |_| allowed)
            && fit.c[2].abs() * NEAR <= running(fit.c[1])
            && fit.scatter * fit.slope_gain() <= MOST_SLOPE_ERROR;
        let mut broad = self.tangent(&fit);
        // A jump would ring, so the tail starts where the rows end, unless the last are wild.
        if (height - fit.c[0]).abs() <= WIGGLE {
            (broad.p, broad.stencils[0]) = (local.p, local.stencils[0]);
        }
        follows.then_some(broad)
    }

    /// A law of the rows' size, for estimates where they follow none. It does not grow outwards.
    pub fn envelope(&self) -> Option<Law> {
        let half = (self.spanning(NEAR).max(JUDGED_ROWS)).min(self.p.len() / 2);
        let [(x, size), (inner_x, inner)] = [0..half, half..2 * half].map(|steps| {
            let x = self.x(steps.start).midpoint(self.x(steps.end - 1));
            let sizes = steps.map(|step| self.value(step).abs() / half as f64);
            (x, sizes.sum::<f64>())
        });
        let fall = ((inner / size).ln() / (inner_x - x)).max(0.0);
        (self.value(0) != 0.0 && !self.is_floor()).then(|| Law {
            p: size * (-fall * x).exp(),
            slope: self.inward() * fall,
            stencils: [None; 2],
        })
    }

    fn tangent(&self, fit: &Parabola) -> Law {
        Law {
            p: self.value(0) * fit.c[0].exp(),
            slope: self.inward() * fit.c[1],
            stencils: fit.stencils.map(Some),
        }
    }

    /// Whether so many rows stay within `allowed` of the curve.
    fn stay(&self, rows: usize, curve: impl Fn(f64) -> f64, allowed: impl Fn(f64) -> f64) -> bool {
        let stays = |step: &usize| {
            let x = self.x(*step);
            (self.y(*step) - curve(x)).abs() <= allowed(x)
        };
        let steps = (1..rows).step_by(rows.div_ceil(MOST_JUDGED));
        steps.clone().filter(|step| !stays(step)).count() * ONE_IN <= steps.len()
    }

    /// The noise in y. Dense rows are thinned, since rounding is white only from afar.
    fn noise(&self) -> f64 {
        let mut reach = self.spanning(NEAR);
        let within = (1..self.p.len()).take_while(|step| self.x(*step) <= BROAD);
        if let Some(step) = (within.filter(|step| self.changes_at(*step))).nth(LEAST_CHANGES - 1) {
            reach = reach.max(step + 1);
        }
        let stride = reach.div_ceil(NOISE_ROWS);
        let (mut points, mut count) = ([[0.0; 2]; NOISE_ROWS], 0);
        for step in (0..self.p.len()).step_by(stride).take(NOISE_ROWS) {
            points[count] = [self.x(step), self.y(step)];
            if !points[count][1].is_finite() {
                break;
            }
            count += 1;
        }
        if count < LEAST_NOISE_ROWS {
            return 0.0;
        }
        let mut differences = [0.0; NOISE_ROWS - 4];
        for (difference, five) in differences.iter_mut().zip(points[..count].windows(5)) {
            *difference = fourth_difference(five);
        }
        let (noise, (last, factor)) = (white_noise(&differences[..count - 4]), LAST_DIFFERENCES);
        let at_end = (differences[..last].iter()).fold(0.0, |most, d| d.abs().max(most));
        match stride == 1 && (1..last + 4).all(|step| self.changes_at(step)) {
            true => noise.min(factor * at_end),
            false => noise,
        }
    }

    /// The parabola whose slope has the least error, and that error.
    fn best_fit(&self, noise: f64) -> Option<(Parabola, f64)> {
        let (mut moments, mut best) = (Moments::default(), None::<(Parabola, f64)>);
        let (mut next, mut changes) = (LEAST_CHANGES + 1, 0);
        for step in 0..self.p.len() {
            let (x, y) = (self.x(step), self.y(step));
            if !y.is_finite() || best.is_some_and(|(_, least)| BIAS * x * x > least) {
                break;
            }
            moments.add(x, y);
            changes += usize::from(self.changes_at(step));
            if step + 1 < next.min(self.p.len()) {
                continue;
            }
            next = (GROWTH * next as f64).ceil() as usize;
            let Some(fit) = moments.parabola().filter(|_| changes >= LEAST_CHANGES) else {
                continue;
            };
            // Rows that repeat share their error.
            let gain = fit.slope_gain() * (step as f64 / changes as f64).sqrt();
            let error = (noise.max(fit.scatter) * gain).hypot(BIAS * x * x);
            if best.is_none_or(|(_, least)| error < least) {
                best = Some((fit, error));
            }
        }
        best
    }

    fn broad_fit(&self) -> Option<Parabola> {
        let (rows, mut moments) = (self.spanning(BROAD), Moments::default());
        for step in 0..rows {
            moments.add(self.x(step), Some(self.y(step)).filter(|y| y.is_finite())?);
        }
        moments.parabola().filter(|_| rows >= LEAST_BROAD_ROWS)
    }
}

fn running(slope: f64) -> f64 {
    RUNNING.0 + RUNNING.1 * slope.abs()
}
