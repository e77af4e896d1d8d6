//! A source with its tails, read at fixed wavenumbers: its values, their derivative and its
//! transpose, and a bound on it nearby in the complex plane.

use crate::rows::{Places, exp_each};
use besselrot::{End, Source};
use besselrot_problem::{Variation, Weight};

const ENDS: [End; 2] = [End::Low, End::High];

/// Rising values of ln k, placed on the rows of any source with the same k.
pub(crate) struct Sites {
    table: Places,
    /// Those beyond each end, less ln k at that end.
    tails: [Vec<f64>; 2],
}

impl Sites {
    pub fn new(source: &Source, x: &[f64]) -> Self {
        let knots = source.spline().knots();
        let (first, last) = (knots[0], knots[knots.len() - 1]);
        let (low, rest) = x.split_at(x.partition_point(|x| *x < first));
        let (table, high) = rest.split_at(rest.partition_point(|x| *x <= last));
        let from = |end: f64, x: &[f64]| x.iter().map(|x| x - end).collect();
        Self {
            table: Places::new(knots, table.iter().copied()),
            tails: [from(first, low), from(last, high)],
        }
    }

    /// P, before smoothing.
    pub fn power(&self, source: &Source) -> Vec<f64> {
        let [low, high] = ENDS.map(|end| self.tail(source, end, |_| 0.0));
        [low, self.table.power(source), high].concat()
    }

    /// A bound on |P| within these distances of each ln k, with its piece continued.
    pub fn bounds(&self, source: &Source, radii: &[f64]) -> Vec<f64> {
        let (below, rest) = radii.split_at(self.tails[0].len());
        let (within, above) = rest.split_at(rest.len() - self.tails[1].len());
        let mut bounds = self.tail(source, End::Low, |i| below[i]);
        bounds.extend(self.table.bounds(source, within));
        bounds.extend(self.tail(source, End::High, |i| above[i]));
        bounds.iter_mut().for_each(|bound| *bound = bound.abs());
        bounds
    }

    /// The power law, taken `uphill` of each site by some distance.
    fn tail(&self, source: &Source, end: End, uphill: impl Fn(usize) -> f64) -> Vec<f64> {
        let offsets = &self.tails[end as usize];
        let law = (!offsets.is_empty()).then(|| Weight::offered(source, end));
        let Some(law) = law.flatten() else {
            return vec![0.0; offsets.len()];
        };
        let rise = |(i, x): (usize, &f64)| law.slope * x + law.slope.abs() * uphill(i);
        let mut values = Vec::from_iter(offsets.iter().enumerate().map(rise));
        exp_each(&mut values);
        values.iter_mut().for_each(|value| *value *= law.p);
        values
    }

    /// The change in P for this variation of the source.
    pub fn vary(&self, source: &Source, by: &Variation) -> Vec<f64> {
        let line = |end: usize| {
            let [height, slope] = by.tails[end];
            self.tails[end].iter().map(move |x| height + slope * x)
        };
        let changes = line(0).chain(self.table.read(&by.pieces)).chain(line(1));
        let slopes = self.slopes(source).into_iter();
        changes.zip(slopes).map(|(a, b)| a * b).collect()
    }

    /// The transpose of [`vary`](Self::vary).
    pub fn spread(&self, source: &Source, weights: &[f64]) -> Variation {
        let (mut terms, mut variation) = (self.slopes(source), Variation::zero(source));
        terms.iter_mut().zip(weights).for_each(|(a, b)| *a *= b);
        let (low, rest) = terms.split_at(self.tails[0].len());
        let (table, high) = rest.split_at(rest.len() - self.tails[1].len());
        (self.table).spread(table.iter().copied(), &mut variation.pieces);
        for (end, terms) in [low, high].into_iter().enumerate() {
            let moment = terms.iter().zip(&self.tails[end]).map(|(a, x)| a * x);
            variation.tails[end] = [terms.iter().sum(), moment.sum()];
        }
        variation
    }

    /// The derivative of P in what a variation holds, which is P itself or its logarithm.
    fn slopes(&self, source: &Source) -> Vec<f64> {
        let mut slopes = self.power(source);
        if !source.is_logarithmic() {
            let end = slopes.len() - self.tails[1].len();
            slopes[self.tails[0].len()..end].fill(1.0);
        }
        slopes
    }
}
