//! What a kernel's table leaves in doubt between its rows.

use besselrot_problem::Spline;

/// A spline's mean error on an interval, over h³ times the jump in its third derivative.
const MEAN_ERROR: f64 = 1.0 / 720.0;
/// The amplitude of a wave that the rows barely resolve, in the same unit.
const WAVE: f64 = 1.0 / 48.0;

/// The doubts about one table.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Doubts {
    /// Whether the rows are the redshifts of an n(z), and not distances.
    pub(crate) in_redshift: bool,
    /// The two rows of each break: an index among the rising rows, and where that row lies.
    pub(crate) breaks: Vec<[(usize, f64); 2]>,
    /// The fraction of ∫ K² that the rows' spacing leaves uncertain, and the row that adds most.
    pub(crate) spacing: (f64, f64),
}

impl Doubts {
    /// Those of a kernel's spline.
    pub(crate) fn of(spline: &Spline) -> Self {
        let (x, pieces) = (spline.knots(), spline.pieces());
        let is_smooth = |i: usize| x[i] < x[i + 1] && spline.breaks().binary_search(&i).is_err();
        let peak = (pieces.iter()).fold(f64::MIN_POSITIVE, |peak, c| c[0].abs().max(peak));
        let square = |(c, x): (&[f64; 4], &[f64])| {
            let middle = crate::cubic::value(c, 0.5 * (x[1] - x[0]));
            ((c[0] / peak).powi(2) + (middle / peak).powi(2)) * 0.5 * (x[1] - x[0])
        };
        let total: f64 = pieces.iter().zip(x.windows(2)).map(square).sum();
        // The mean errors add with their signs, so that noise cancels. The waves add as squares.
        let (mut mean, mut waves, mut worst) = (0.0f64, 0.0, (0.0, x[0]));
        for i in (1..pieces.len()).filter(|i| is_smooth(i - 1) && is_smooth(*i)) {
            let (before, after) = (x[i] - x[i - 1], x[i + 1] - x[i]);
            let h = 0.5 * (before + after);
            let jump = 6.0 * (pieces[i][3] - pieces[i - 1][3]) / peak * before * after * h;
            mean += 2.0 * MEAN_ERROR * jump * pieces[i][0] / peak * h;
            waves += 0.5 * (WAVE * jump).powi(2) * h;
            if jump.abs() > worst.0 {
                worst = (jump.abs(), x[i]);
            }
        }
        let rows = |i: &usize| [*i, i + 1].map(|row| (row, x[row]));
        Self {
            in_redshift: false,
            breaks: spline.breaks().iter().map(rows).collect(),
            spacing: ((mean.abs() + waves) / total.max(f64::MIN_POSITIVE), worst.1),
        }
    }
}
