//! The size of a rule, for the planner, without building it.

use super::stretches::{Motion, stretches};
use crate::accuracy::Needs;
use crate::job::Job;

/// What a rule will hold, roughly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// Its nodes.
    pub fine: f64,
    /// Its nodes after compression.
    pub coarse: f64,
    /// The same by Gauss's rule.
    pub gaussian: f64,
    /// Its separate stretches of k.
    pub pieces: f64,
}

pub(crate) fn estimate(
    job: &Job,
    needs: &Needs,
    band: (f64, f64),
    motion: &dyn Fn(f64) -> Motion,
) -> Size {
    let (mut size, mut last) = (Size::default(), 0.0);
    let digits = 3.0 - job.tol.ln();
    for stretch in stretches(&job.levels, needs, band, motion) {
        let (level, need) = (
            &job.levels.levels[stretch.level],
            &needs.levels[stretch.level],
        );
        let length = stretch.hi - stretch.lo;
        let phase = length * stretch.growth.frequency;
        let smooth = 0.2 * digits + 0.33 * phase + 0.15 * (digits * stretch.growth.slope).sqrt();
        let rows = level.rows.len() as f64 * length / (level.hi - level.lo);
        let fine = smooth + (0.25 * length * need.rough).min(0.17 * digits * rows);
        size.fine += fine;
        size.coarse += fine.min(0.5 + 0.72 * phase + 0.02 * stretch.growth.slope);
        size.gaussian += 0.25 + 0.33 * phase + 0.01 * stretch.growth.slope;
        size.pieces += f64::from(u8::from(stretch.lo != last));
        last = stretch.hi;
    }
    size.coarse = size.fine.min(size.coarse + 0.6 * digits * size.pieces);
    size.gaussian = size.coarse.min(size.gaussian + 0.3 * digits * size.pieces);
    size
}
