//! The size of a rule, for the planner, without building it.

use super::NODES_PER_RADIAN;
use super::stretches::{Motion, stretches};
use crate::accuracy::Needs;
use crate::job::Job;

// These are fitted to the rules that the benchmarks build. They decide speed alone.

/// The e-folds of a typical rule beyond those of the tolerance.
const SPARE_EFOLDS: f64 = 3.0;
/// A smooth stretch's nodes for each e-fold, each radian, and each √(e-folds × slope).
const SMOOTH: [f64; 3] = [0.2, 0.33, 0.15];
/// The nodes between two rows for each e-fold.
const BETWEEN_ROWS: f64 = 0.17;
/// After compression: the nodes for each stretch, each radian, each unit of slope, and each e-fold
/// of an unbroken run.
const CHEBYSHEV: [f64; 4] = [0.5, 0.72, 0.02, 0.6];
const GAUSS: [f64; 4] = [0.25, 0.33, 0.01, 0.3];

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
    pub segments: f64,
}

pub(crate) fn estimate(
    job: &Job,
    needs: &Needs,
    band: (f64, f64),
    motion: &dyn Fn(f64) -> Motion,
) -> Size {
    let (mut size, mut last) = (Size::default(), 0.0);
    let efolds = SPARE_EFOLDS - job.tol.ln();
    for stretch in stretches(&job.levels, needs, band, motion) {
        let (level, need) = (
            &job.levels.levels[stretch.level],
            &needs.levels[stretch.level],
        );
        let length = stretch.hi - stretch.lo;
        let (phase, slope) = (length * stretch.growth.frequency, stretch.growth.slope);
        let smooth = SMOOTH[0] * efolds + SMOOTH[1] * phase + SMOOTH[2] * (efolds * slope).sqrt();
        let rows = level.rows.len() as f64 * length / (level.hi - level.lo);
        let fine =
            smooth + (NODES_PER_RADIAN * length * need.rough).min(BETWEEN_ROWS * efolds * rows);
        size.fine += fine;
        size.coarse += fine.min(CHEBYSHEV[0] + CHEBYSHEV[1] * phase + CHEBYSHEV[2] * slope);
        size.gaussian += GAUSS[0] + GAUSS[1] * phase + GAUSS[2] * slope;
        size.segments += f64::from(u8::from(stretch.lo != last));
        last = stretch.hi;
    }
    size.coarse = size
        .fine
        .min(size.coarse + CHEBYSHEV[3] * efolds * size.segments);
    size.gaussian = size
        .coarse
        .min(size.gaussian + GAUSS[3] * efolds * size.segments);
    size
}
