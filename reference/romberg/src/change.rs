//! The first-order change in the weight for a change dp in the rows: δw = w × p δP/P.
//!
//! Between rows, δP/P is the spline through dp/p where P is a spline of its logarithm. Otherwise δP
//! is the spline through dp. Beyond an end, δP/P is the straight line in ln k that continues it, or
//! for a fitted tail the change in that fit, which is part of what the table stands for.

use besselrot_problem::{End, Error, Result, Source, Spline, Weight};

pub(crate) struct Change {
    source: Source,
    spline: Spline,
    /// For each fitted tail, the change in its height and its slope.
    fitted: [Option<[f64; 2]>; 2],
}

impl Change {
    pub fn new(source: &Source, dp: &[f64]) -> Result<Self> {
        let p = source.p();
        if dp.len() != p.len() {
            let text = format!("P has {} values but its change has {}", p.len(), dp.len());
            return Err(Error::Invalid(text));
        }
        let rows: Vec<f64> = match source.is_logarithmic() {
            true => dp.iter().zip(p).map(|(dp, p)| dp / p).collect(),
            false => dp.to_vec(),
        };
        let tails = source.vary(dp)?.tails;
        let fitted = |end: End| {
            let law = Weight::offered(source, end).filter(|law| law.fitted_rows > 0);
            law.map(|_| tails[end as usize])
        };
        Ok(Self {
            fitted: [End::Low, End::High].map(fitted),
            spline: source.spline().with_values(&rows)?,
            source: source.clone(),
        })
    }

    /// δw/w at `k`, and its slope in ln k. Both are 0 where P is: w is then 0 throughout a tail, or
    /// at a point.
    pub fn at(&self, k: f64) -> [f64; 2] {
        let (own, knots) = (self.source.spline(), self.spline.knots());
        let inside = k.ln().clamp(knots[0], knots[knots.len() - 1]);
        let (mut value, mut slope) = (self.spline.value(inside), self.spline.slope(inside));
        if !self.source.is_logarithmic() {
            let p = own.value(inside);
            if p == 0.0 {
                return [0.0; 2];
            }
            value /= p;
            slope = (slope - value * own.slope(inside)) / p;
        }
        // A tail starts at the last row itself.
        let rows = self.source.k();
        let beyond = [k < rows[0], k >= rows[rows.len() - 1]]
            .iter()
            .position(|is| *is);
        if let Some(line) = beyond.and_then(|end| self.fitted[end]) {
            [value, slope] = line;
        }
        let power = f64::from(self.source.source_power());
        [value + slope * (k.ln() - inside), slope].map(|term| power * term)
    }
}
