//! √P(k, χⱼ) as a short sum of products, Σᵣ uᵣ(k) vᵣ(j), so that each term is a Hankel transform.
//!
//! The terms come from Gaussian elimination with full pivoting on samples in k, stopped once every
//! sample is matched to a relative error. Each uᵣ is then a combination of whole rows of P, and
//! can be evaluated at any k.

use crate::check::{self, require};
use crate::tails;
use besselrot::kernels::vectorize;
use besselrot::{Control, End, Result, Source, Tails};
use besselrot_problem::{PowerLaw, Weight};

/// The widest step in ln k between samples inside the table, which has two or more to a row.
const SAMPLE_STEP: f64 = 0.1;
/// A tail is sampled at 0.02 n² in ln k from the table's end, which reaches past any lattice.
const TAIL_SAMPLES: u32 = 50;

/// One table of P, continued by its power laws whether or not they are used.
struct Row<'a> {
    source: &'a Source,
    laws: [Option<PowerLaw>; 2],
}

impl Row<'_> {
    /// ln √|P| and the sign of P.
    fn at(&self, log_k: f64) -> (f64, f64) {
        let spline = self.source.spline();
        let knots = spline.knots();
        let inside = log_k.clamp(knots[0], knots[knots.len() - 1]);
        let (log_p, sign) = if log_k != inside {
            self.laws[usize::from(log_k > inside)].map_or((f64::NEG_INFINITY, 1.0), |law| {
                let rise = law.slope * (log_k - inside);
                (law.p.abs().ln() + rise, law.p.signum())
            })
        } else if self.source.is_logarithmic() {
            (spline.value(log_k), 1.0)
        } else {
            let p = spline.value(log_k);
            (p.abs().ln(), p.signum())
        };
        let damping = match self.source.smooth() {
            0.0 => 0.0,
            length => (log_k.exp() * length).powi(2),
        };
        (0.5 * (log_p - damping), sign)
    }

    /// √P, with 0 where the spline through a row that touches zero dips below it.
    fn root(&self, log_k: f64) -> f64 {
        let (log_root, sign) = self.at(log_k);
        if sign > 0.0 { log_root.exp() } else { 0.0 }
    }
}

/// What lies beyond one end of the table.
#[derive(Clone, Copy)]
pub(super) struct Beyond {
    /// ln k at the end.
    pub(super) log_k: f64,
    /// Whether the power law serves the values for which it converges.
    pub(super) offered: bool,
    /// The slope of P, of the row that converges worst. Infinite where P vanishes.
    pub(super) slope: f64,
}

/// The separated spectrum.
pub(super) struct Power<'a> {
    rows: Vec<Row<'a>>,
    /// The row from which each term is made.
    pivots: Vec<usize>,
    /// vᵣ at each distance.
    pub(super) radial: Vec<Vec<f64>>,
    /// The low and the high end.
    pub(super) ends: [Beyond; 2],
    /// Whether a tail that diverges is an error, and not dropped.
    pub(super) insists: bool,
}

/// The terms at the wavenumbers of a lattice.
pub(super) struct Samples {
    /// uᵣ(k).
    pub(super) terms: Vec<Vec<f64>>,
    /// The sign of P, which can be negative only where P does not depend on χ.
    pub(super) sign: Vec<f64>,
}

impl<'a> Power<'a> {
    /// Separates one spectrum, or one for each distance, to a relative `error` in √P.
    pub(super) fn new(
        sources: &[&'a Source],
        distances: usize,
        error: f64,
        control: Control<'_>,
    ) -> Result<Self> {
        check_sources(sources, distances)?;
        let row = |source: &&'a Source| Row {
            source,
            laws: [End::Low, End::High].map(|end| Weight::continuation(source, end)),
        };
        let rows: Vec<Row<'a>> = sources.iter().map(row).collect();
        let ends = [beyond(&rows, End::Low)?, beyond(&rows, End::High)?];
        let (pivots, radial) = match rows.len() {
            1 => (vec![0], vec![vec![1.0; distances]]),
            _ => eliminate(&rows, &sample_points(sources[0], ends), error, control)?,
        };
        Ok(Self {
            rows,
            pivots,
            radial,
            ends,
            insists: sources[0].tails() == Tails::PowerLaw,
        })
    }

    /// The terms at these ln k.
    pub(super) fn sample(&self, log_k: &[f64]) -> Samples {
        if let [row] = &self.rows[..] {
            let at = |log_k: &f64| row.at(*log_k);
            let (root, sign) = (log_k.iter().map(at).map(|(y, sign)| (y.exp(), sign))).unzip();
            let terms = vec![root];
            return Samples { terms, sign };
        }
        let mut terms: Vec<Vec<f64>> = Vec::new();
        for &pivot in &self.pivots {
            let mut term: Vec<f64> = log_k.iter().map(|v| self.rows[pivot].root(*v)).collect();
            for (earlier, radial) in terms.iter().zip(&self.radial) {
                for (term, earlier) in term.iter_mut().zip(earlier) {
                    *term -= radial[pivot] * earlier;
                }
            }
            terms.push(term);
        }
        let sign = vec![1.0; log_k.len()];
        Samples { terms, sign }
    }

    /// The widest step in ln k that cannot stride over a feature of P of relative size `size`.
    pub(super) fn widest_step(&self, size: f64) -> f64 {
        let mut step = f64::INFINITY;
        for &pivot in &self.pivots {
            let source = self.rows[pivot].source;
            let spline = source.spline();
            let unit = match source.is_logarithmic() {
                true => 1.0,
                false => source.p().iter().fold(0.0, |peak, p| p.abs().max(peak)),
            };
            for (piece, knots) in spline.pieces().iter().zip(spline.knots().windows(2)) {
                let reach = (size * unit / piece[3].abs()).cbrt();
                step = step.min(reach.max(knots[1] - knots[0]));
            }
        }
        step
    }
}

fn check_sources(sources: &[&Source], distances: usize) -> Result<()> {
    require!(
        sources.len() == 1 || sources.len() == distances,
        "there are {} power spectra for {distances} distances; give one for each, or one for all",
        sources.len()
    );
    for source in sources {
        check::plain(source)?;
        require!(
            source.k() == sources[0].k() && source.tails() == sources[0].tails(),
            "the power spectra at every distance must have the same k and the same tails"
        );
        for (k, p) in source.k().iter().zip(source.p()) {
            require!(
                sources.len() == 1 || *p >= 0.0,
                "P(k, chi) enters by its square root and cannot be negative, but is {p} at k = {k:e}"
            );
        }
    }
    Ok(())
}

fn beyond(rows: &[Row<'_>], end: End) -> Result<Beyond> {
    let knots = rows[0].source.spline().knots();
    let (side, log_k, outward) = match end {
        End::Low => (0, knots[0], -1.0),
        End::High => (1, knots[knots.len() - 1], 1.0),
    };
    let (mut offered, mut growth) = (None, f64::NEG_INFINITY);
    for row in rows {
        let Some(law) = row.laws[side] else { continue };
        offered = Some(offered.unwrap_or(true) && tails::offered(row.source, end)?);
        if end == End::Low || row.source.smooth() == 0.0 {
            growth = growth.max(outward * law.slope);
        }
    }
    Ok(Beyond {
        log_k,
        offered: offered.unwrap_or(false),
        slope: outward * growth,
    })
}

fn sample_points(source: &Source, ends: [Beyond; 2]) -> Vec<f64> {
    let mut points = vec![ends[1].log_k];
    for pair in source.spline().knots().windows(2) {
        let width = pair[1] - pair[0];
        let parts = (width / SAMPLE_STEP).ceil().max(2.0);
        points.extend((0..parts as u32).map(|i| pair[0] + width * f64::from(i) / parts));
    }
    for (end, outward) in ends.iter().zip([-0.02, 0.02]) {
        if end.offered {
            points.extend((1..=TAIL_SAMPLES).map(|n| end.log_k + outward * f64::from(n * n)));
        }
    }
    points
}

/// The pivot rows and the vᵣ.
fn eliminate(
    rows: &[Row<'_>],
    points: &[f64],
    error: f64,
    control: Control<'_>,
) -> Result<(Vec<usize>, Vec<Vec<f64>>)> {
    let width = points.len();
    let mut exact = check::zeros(&[rows.len(), width])?;
    for (row, values) in rows.iter().zip(exact.chunks_mut(width)) {
        for (value, log_k) in values.iter_mut().zip(points) {
            *value = row.root(*log_k).min(f64::MAX);
        }
    }
    let units = equilibrate(&mut exact, width);
    let mut rest = exact.clone();
    let (mut pivots, mut radial) = (Vec::new(), Vec::new());
    let (mut pivot_row, mut column) = (vec![0.0; width], 0);
    loop {
        control.report(0.0)?;
        // One pass takes the last term away and finds the next pivot.
        let (mut largest, mut pivot, mut misfit) = (0.0, 0, false);
        for (j, (rest, exact)) in rest.chunks_mut(width).zip(exact.chunks(width)).enumerate() {
            let (size, misses) = reduce(rest, exact, &pivot_row, column, error);
            misfit |= misses;
            if size > largest {
                (largest, pivot) = (size, j);
            }
        }
        if !misfit || pivots.len() == rows.len() {
            return Ok((pivots, radial));
        }
        let row = &rest[pivot * width..][..width];
        column = row.iter().position(|x| x.abs() == largest).unwrap_or(0);
        pivot_row = row.iter().map(|x| x / row[column]).collect();
        let share = |(rest, unit): (&[f64], &f64)| rest[column] / row[column] * unit / units[pivot];
        radial.push(rest.chunks(width).zip(&units).map(share).collect());
        pivots.push(pivot);
    }
}

/// Clears `rest[column]` with the pivot row. Returns the largest entry left, and whether any is
/// above both its allowance and rounding.
fn reduce(
    rest: &mut [f64],
    exact: &[f64],
    pivot: &[f64],
    column: usize,
    error: f64,
) -> (f64, bool) {
    let multiple = rest[column];
    vectorize(
        #[inline(always)]
        || {
            // The bits of positive doubles sort as they do, and a maximum of integers vectorises.
            let (mut largest, mut misses) = (0, false);
            for ((rest, exact), pivot) in rest.iter_mut().zip(exact).zip(pivot) {
                *rest -= multiple * pivot;
                largest = rest.abs().to_bits().max(largest);
                misses |= rest.abs() > error * exact + 2e-14;
            }
            (f64::from_bits(largest), misses)
        },
    )
}

/// Scales each column and then each row to a largest entry of 1, and returns the rows' factors.
fn equilibrate(matrix: &mut [f64], width: usize) -> Vec<f64> {
    let mut peaks = vec![f64::MIN_POSITIVE; width];
    for row in matrix.chunks(width) {
        for (peak, value) in peaks.iter_mut().zip(row) {
            *peak = peak.max(*value);
        }
    }
    let scale = |row: &mut [f64]| {
        row.iter_mut().zip(&peaks).for_each(|(x, peak)| *x /= peak);
        let unit = row.iter().fold(f64::MIN_POSITIVE, |unit, x| x.max(unit));
        row.iter_mut().for_each(|x| *x /= unit);
        unit
    };
    matrix.chunks_mut(width).map(scale).collect()
}
