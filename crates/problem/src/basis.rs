//! The linear map from values at the knots to the pieces of a spline, and its transpose.
//!
//! Breaks and repeated knots cut the knots into runs. Each run has its own not-a-knot spline: a
//! parabola if it has three knots, a straight line if it has two. A break is a straight line.
//!
//! The second derivatives m solve h₋m₋ + 2(h₋ + h₊)m + h₊m₊ = 6 bend, where h are the widths and
//! the bend is the change in the chords' slope at a knot. With a run's two end values eliminated
//! the system is diagonally dominant at any spacing, so it needs no pivoting.

use std::ops::Range;

/// All of a spline that does not depend on its values.
#[derive(Debug)]
pub(crate) struct Basis {
    pub knots: Vec<f64>,
    /// h for each interval. Where the knots are rounded logarithms, it has digits that they lack.
    pub widths: Vec<f64>,
    /// The intervals that are breaks, rising.
    pub breaks: Vec<usize>,
    /// The knots of each run.
    pub runs: Vec<Range<usize>>,
    /// 1/h for each interval, and 0 where a knot is repeated.
    inverse: Vec<f64>,
    /// The factorised system: m = gain × bend + below × m₋ upwards, then m += above × m₊ downwards.
    gain: Vec<f64>,
    below: Vec<f64>,
    above: Vec<f64>,
    ends: Vec<RunEnd>,
}

/// m\[knot\] = by_bend × bend\[next\] + by_far × m\[far\], at one end of a run.
#[derive(Debug)]
struct RunEnd {
    knot: usize,
    next: usize,
    far: usize,
    by_bend: f64,
    by_far: f64,
}

impl Basis {
    /// For at least two knots that do not fall.
    pub fn new(knots: Vec<f64>) -> Self {
        let widths = knots.windows(2).map(|x| x[1] - x[0]).collect();
        Self::factorised(knots, widths, Vec::new())
    }

    /// For these `knots`, which are the logarithms of `k`.
    pub fn of_logarithms(k: &[f64], knots: Vec<f64>) -> Self {
        let widths = k.windows(2).map(|k| log_ratio(k[1], k[0])).collect();
        Self::factorised(knots, widths, Vec::new())
    }

    /// The same knots with these breaks, rising.
    pub fn with_breaks(&self, breaks: Vec<usize>) -> Self {
        Self::factorised(self.knots.clone(), self.widths.clone(), breaks)
    }

    fn factorised(knots: Vec<f64>, widths: Vec<f64>, breaks: Vec<usize>) -> Self {
        let count = knots.len();
        let invert = |h: f64| if h > 0.0 { 1.0 / h } else { 0.0 };
        let inverse: Vec<f64> = widths.iter().copied().map(invert).collect();
        let (mut runs, mut start) = (Vec::new(), 0);
        let mut pending = breaks.iter().peekable();
        for i in 0..count {
            if pending.next_if_eq(&&i).is_some() || i + 1 == count || knots[i] == knots[i + 1] {
                runs.push(start..i + 1);
                start = i + 1;
            }
        }
        let mut basis = Self {
            knots,
            widths,
            breaks,
            runs: Vec::new(),
            inverse,
            gain: vec![0.0; count],
            below: vec![0.0; count],
            above: vec![0.0; count],
            ends: Vec::new(),
        };
        for run in runs.iter().filter(|run| run.len() > 2) {
            basis.factorise(run.start, run.end - 1);
        }
        Self { runs, ..basis }
    }

    fn factorise(&mut self, first: usize, last: usize) {
        let h = &self.widths;
        let parabola = last - first == 2;
        for i in first + 1..last {
            let (before, after) = (h[i - 1], h[i]);
            let sum = before + after;
            let (below, diagonal, above, gain) = match (i == first + 1, i + 1 == last) {
                (true, true) => (0.0, sum, 0.0, 2.0),
                (true, false) => (0.0, sum + after, after - before, 6.0 * after / sum),
                (false, true) => (before - after, sum + before, 0.0, 6.0 * before / sum),
                (false, false) => (before, 2.0 * sum, after, 6.0),
            };
            let pivot = 1.0 / (diagonal + below * self.above[i - 1]);
            (self.gain[i], self.below[i]) = (gain * pivot, -below * pivot);
            self.above[i] = -above * pivot;
        }
        // One cubic spans the two end intervals. Its second divided difference is its half curvature
        // at the mean of the three knots, which fixes the end value without dividing by a short step.
        for (knot, next, far) in [(first, first + 1, first + 2), (last, last - 1, last - 2)] {
            let inner = h[next.min(far)];
            let span = inner + h[knot.min(next)];
            let lever = match parabola {
                true => 1.0,
                false => 3.0 * span / (span + inner),
            };
            self.ends.push(RunEnd {
                knot,
                next,
                far,
                by_bend: 2.0 * lever / span,
                by_far: 1.0 - lever,
            });
        }
    }

    /// The slope of the chord of each interval, and 0 where a knot is repeated.
    pub fn chords(&self, y: &[f64]) -> Vec<f64> {
        let steps = y[1..].iter().zip(y).map(|(right, left)| right - left);
        steps.zip(&self.inverse).map(|(dy, by)| dy * by).collect()
    }

    /// The pieces through `y`, given its [`chords`](Self::chords).
    pub fn pieces(&self, y: &[f64], chords: &[f64]) -> Vec<[f64; 4]> {
        let count = chords.len();
        let mut m = vec![0.0; count + 1];
        let bends = chords[1..].iter().zip(chords).map(|(b, a)| b - a);
        for ((m, gain), bend) in m[1..].iter_mut().zip(&self.gain[1..]).zip(bends) {
            *m = gain * bend;
        }
        sweep_up(&mut m, &self.below);
        sweep_down(&mut m, &self.above);
        for end in &self.ends {
            let bend = chords[end.next] - chords[end.next - 1];
            m[end.knot] = end.by_bend * bend + end.by_far * m[end.far];
        }
        let (m, next_m) = (&m[..count], &m[1..=count]);
        let (y, h, inverse) = (&y[..count], &self.widths[..count], &self.inverse[..count]);
        let piece = |i: usize| {
            let slope = chords[i] - h[i] * SIXTH * (2.0 * m[i] + next_m[i]);
            let cube = (next_m[i] - m[i]) * SIXTH * inverse[i];
            [y[i], slope, 0.5 * m[i], cube]
        };
        let mut pieces: Vec<[f64; 4]> = (0..count).map(piece).collect();
        for i in self.cuts() {
            pieces[i] = [y[i], chords[i], 0.0, 0.0];
        }
        pieces
    }

    /// The gradient in y of Σ weights · pieces.
    pub fn transpose(&self, weights: &[[f64; 4]]) -> Vec<f64> {
        let (h, count) = (&self.widths, self.inverse.len());
        let mut chords: Vec<f64> = weights.iter().map(|w| w[1]).collect();
        let mut m = vec![0.0; count + 1];
        for run in &self.runs {
            let mut carried = 0.0;
            for i in run.start..run.end - 1 {
                let w = &weights[i];
                let slope = w[1] * h[i] * SIXTH;
                let cube = w[3] * SIXTH * self.inverse[i];
                m[i] = carried + (0.5 * w[2] - 2.0 * slope - cube);
                carried = cube - slope;
            }
            m[run.end - 1] = carried;
        }
        for end in self.ends.iter().rev() {
            let weight = std::mem::take(&mut m[end.knot]);
            m[end.far] += end.by_far * weight;
            chords[end.next] += end.by_bend * weight;
            chords[end.next - 1] -= end.by_bend * weight;
        }
        sweep_up(&mut m[1..], &self.above[..count]);
        sweep_down(&mut m[..count], &self.below[1..]);
        m.iter_mut().zip(&self.gain).for_each(|(m, by)| *m *= by);
        let bends = m.iter().zip(&m[1..]);
        for ((chord, by), (left, right)) in chords.iter_mut().zip(&self.inverse).zip(bends) {
            *chord = (*chord + left - right) * by;
        }
        let mut y = m;
        y[0] = weights[0][0] - chords[0];
        y[count] = chords[count - 1];
        let steps = chords.iter().zip(&chords[1..]);
        for ((y, w), (before, after)) in y[1..].iter_mut().zip(&weights[1..]).zip(steps) {
            *y = w[0] + before - after;
        }
        y
    }

    /// The intervals between runs.
    fn cuts(&self) -> impl Iterator<Item = usize> {
        self.runs[1..].iter().map(|run| run.start - 1)
    }
}

const SIXTH: f64 = 1.0 / 6.0;

/// ln(`k`/`row`), to the last digits however close the two are, and however far apart.
pub(crate) fn log_ratio(k: f64, row: f64) -> f64 {
    let (least, most) = (k.min(row), k.max(row));
    let size = match (most - least) / least {
        excess if excess.is_finite() => excess.ln_1p(),
        _ => most.ln() - least.ln(),
    };
    if k < row { -size } else { size }
}

/// m\[i\] += by\[i\] × m\[i − 1\], upwards.
fn sweep_up(m: &mut [f64], by: &[f64]) {
    let ((blocks, rest), (by_blocks, by_rest)) = (m.as_chunks_mut::<4>(), by.as_chunks::<4>());
    let mut carried = 0.0;
    for (m, by) in blocks.iter_mut().zip(by_blocks) {
        carried = sweep_block(m, by, [0, 1, 2, 3], carried);
    }
    for (m, by) in rest.iter_mut().zip(by_rest) {
        *m += by * carried;
        carried = *m;
    }
}

/// m\[i\] += by\[i\] × m\[i + 1\], downwards.
fn sweep_down(m: &mut [f64], by: &[f64]) {
    let ((blocks, rest), (by_blocks, by_rest)) = (m.as_chunks_mut::<4>(), by.as_chunks::<4>());
    let mut carried = 0.0;
    for (m, by) in rest.iter_mut().zip(by_rest).rev() {
        *m += by * carried;
        carried = *m;
    }
    for (m, by) in blocks.iter_mut().zip(by_blocks).rev() {
        carried = sweep_block(m, by, [3, 2, 1, 0], carried);
    }
}

/// Four steps of a sweep, of which only one waits for the block before: the wait is the cost.
#[inline(always)]
fn sweep_block(m: &mut [f64; 4], by: &[f64; 4], order: [usize; 4], carried: f64) -> f64 {
    let (mut own, mut reach) = (m[order[0]], by[order[0]]);
    m[order[0]] = own + reach * carried;
    for i in [order[1], order[2], order[3]] {
        (own, reach) = (m[i] + by[i] * own, by[i] * reach);
        m[i] = own + reach * carried;
    }
    m[order[3]]
}
