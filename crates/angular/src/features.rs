//! The features of t² P that a sum over even steps in ln k could miss.

use besselrot_problem::Spline;

/// One table of P or of a transfer.
pub(crate) struct Factor<'a> {
    pub(crate) spline: &'a Spline,
    /// The rows' values, unless the spline is of their logarithms.
    pub(crate) values: Option<&'a [f64]>,
    /// The power in which it enters a spectrum.
    pub(crate) power: f64,
}

/// One end of a break, where the slope changes at once.
pub(crate) struct Corner {
    pub(crate) log_k: f64,
    /// The change in d ln P / d ln k.
    pub(crate) bend: f64,
    /// The change in ln P over the break.
    pub(crate) rise: f64,
}

impl Factor<'_> {
    /// The change in the spline that changes a spectrum by its own size, judged by these rows.
    fn unit(&self, rows: impl Fn(&[f64]) -> &[f64]) -> f64 {
        let peak = |values| rows(values).iter().fold(0.0, |peak, v| v.abs().max(peak));
        self.values.map_or(1.0, peak) / self.power
    }

    /// The widest step in ln k that cannot stride over a feature of relative size `size`.
    pub(crate) fn widest_step(&self, size: f64) -> f64 {
        let (mut step, unit) = (f64::INFINITY, self.unit(|all| all));
        for (piece, knots) in self
            .spline
            .pieces()
            .iter()
            .zip(self.spline.knots().windows(2))
        {
            let width = knots[1] - knots[0];
            if width < step && size * unit < step.powi(3) * piece[3].abs() {
                step = (size * unit / piece[3].abs()).cbrt().max(width);
            }
        }
        step
    }
}

/// The sharpest corner that any table has at each row.
pub(crate) fn corners<'a>(factors: impl Iterator<Item = Factor<'a>>) -> Vec<Corner> {
    let mut corners = Vec::new();
    for factor in factors {
        let (knots, pieces) = (factor.spline.knots(), factor.spline.pieces());
        let slope = |piece: usize, row: usize| {
            let (c, d) = (pieces[piece], knots[row] - knots[piece]);
            c[1] + d * (2.0 * c[2] + 3.0 * d * c[3])
        };
        for &i in factor.spline.breaks() {
            let unit = factor.unit(|all| &all[i..i + 2]);
            let inner = |row: &usize| unit > 0.0 && (1..pieces.len()).contains(row);
            corners.extend([i, i + 1].into_iter().filter(inner).map(|row| Corner {
                log_k: knots[row],
                bend: (slope(row, row) - slope(row - 1, row)).abs() / unit,
                rise: pieces[i][1].abs() * (knots[i + 1] - knots[i]) / unit,
            }));
        }
    }
    corners.sort_by(|a, b| a.log_k.total_cmp(&b.log_k));
    corners.dedup_by(|new, kept| {
        let same = new.log_k == kept.log_k;
        if same {
            (kept.bend, kept.rise) = (kept.bend.max(new.bend), kept.rise.max(new.rise));
        }
        same
    });
    corners
}
