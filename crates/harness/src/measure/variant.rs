//! The same integral posed in other numbers:
//!
//! ```text
//! P → c P,     r → s r,  σ → s σ,  k → k / s     gives     f → c^p s^−(D+n) f
//! ```
//!
//! D is 3, or 2 for cylindrical factors.
//!
//! In exact arithmetic no method could tell. But a cache has not seen it, and every sum and every
//! kr rounds another way.

use besselrot_problem::{Factor, Grid, Problem, Result, Source};

/// Steps of the golden ratio never repeat, and give no power of two, which would round alike.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// c is from this to twice this: far enough from 1 that an old answer is plainly wrong.
const LEAST_AMPLITUDE: f64 = 1.5;
/// s − 1 is a multiple of this, so that a radius of up to 23 bits stays exact and an even grid even.
const STRETCH_UNIT: f64 = 1.0 / (1u64 << 30) as f64;
/// The multiple grows by this with each variant. s − 1 is then about 10⁻⁶, too little to matter to
/// a scheme's own cut in k or r.
const STRETCH_STEP: u32 = 1031;
/// Every k is raised by this share, which is just past its rounding. Otherwise a count of nodes such
/// as ⌈k r⌉, which round numbers put on an edge, would fall on either side by chance.
const NUDGE: f64 = 3.0 * f64::EPSILON;

/// A problem, and its table over that of the one from which it was made.
pub(crate) struct Variant {
    pub problem: Problem,
    factor: f64,
    /// c.
    pub amplitude: f64,
}

impl Variant {
    /// The variant of this number, from 1, in which only P differs.
    pub fn amplified(problem: &Problem, number: u32) -> Result<Self> {
        let amplitude = LEAST_AMPLITUDE * (1.0 + (f64::from(number) * GOLDEN).fract());
        let source = problem.source();
        let p: Vec<f64> = source.p().iter().map(|p| amplitude * p).collect();
        let posed = Problem::new(source.with_p(&p)?, problem.factors().to_vec())?;
        Ok(Self {
            problem: posed.with_tol(problem.tol())?,
            factor: amplitude.powf(source.source_power().into()),
            amplitude,
        })
    }

    /// The same with k and r dilated too.
    pub fn dilated(problem: &Problem, number: u32) -> Result<Self> {
        let amplified = Self::amplified(problem, number)?;
        let source = amplified.problem.source();
        let stretch = 1.0 + STRETCH_UNIT * f64::from(2 * STRETCH_STEP * number + 1);
        let k = source.k().iter().map(|k| k / stretch * (1.0 + NUDGE));
        let dilated = Source::from_table(&k.collect::<Vec<_>>(), source.p())?
            .with_interpolation(source.interpolation())?
            .with_tails(source.tails())
            .with_k_power(source.k_power())?
            .with_source_power(source.source_power())?
            .with_smooth(stretch * source.smooth())?;
        let stretched = |radii: &[f64]| radii.iter().map(|r| stretch * r).collect::<Vec<_>>();
        let factor = |factor: &Factor| {
            let grid = match factor.grid().edges() {
                Some(edges) => Grid::bins(&stretched(edges)),
                None => Grid::points(&stretched(&factor.grid().radii())),
            };
            grid.map(|grid| factor.with_grid(grid))
        };
        let factors = problem.factors().iter().map(factor);
        let posed = Problem::new(dilated, factors.collect::<Result<_>>()?)?;
        Ok(Self {
            problem: posed.with_tol(problem.tol())?,
            factor: amplified.factor * (stretch / (1.0 + NUDGE)).powf(-1.0 - source.rise()),
            amplitude: amplified.amplitude,
        })
    }

    /// The original problem's table, from this one's.
    pub fn restored(&self, mut table: Vec<f64>) -> Vec<f64> {
        table.iter_mut().for_each(|value| *value /= self.factor);
        table
    }
}

#[test]
fn a_dilated_table_is_restored_in_space_and_in_a_plane() {
    use besselrot_problem::{Geometry, Tails};
    let flat = Source::from_table(&[0.1, 0.3, 1.0, 2.0], &[1.0; 4]).unwrap();
    for geometry in [Geometry::Spherical, Geometry::Cylindrical] {
        let factor = Factor::new(1, Grid::points(&[1.0]).unwrap()).unwrap();
        let factors = vec![factor.with_geometry(geometry); 2];
        let problem = Problem::new(flat.clone().with_tails(Tails::Zero), factors).unwrap();
        let table = |problem: &Problem| besselrot::integrate(problem).unwrap().into_values();
        let variant = Variant::dilated(&problem, 1).unwrap();
        let ratio = variant.restored(table(&variant.problem))[0] / table(&problem)[0];
        assert!((ratio - 1.0).abs() < 2e-8, "{geometry:?}: {ratio}");
    }
}
