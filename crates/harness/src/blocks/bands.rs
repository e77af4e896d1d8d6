//! I_q(u) from any of a ladder of cuts upwards, for schemes whose cut depends on the radii.

use super::{Filon, Product};
use crate::Refusal;
use std::collections::HashMap;

/// [`Filon`] on adjoining bands of k, summed from the top down and remembered for each u.
#[derive(Debug)]
pub struct Bands {
    bands: Vec<Filon>,
    /// For each u so far, the sums over the highest one, two, … bands.
    known: HashMap<u64, Vec<Vec<f64>>>,
}

impl Bands {
    /// The bands between rising `cuts`, and one above the last.
    pub fn new(product: &Product, cuts: &[f64]) -> Result<Self, Refusal> {
        if !cuts.is_sorted() {
            return Err(Refusal::Failed("the cuts between bands must rise".into()));
        }
        let tops = cuts.iter().skip(1).chain(&[f64::INFINITY]);
        let band = |(lo, hi): (&f64, &f64)| Filon::new(product, *lo, *hi);
        Ok(Self {
            bands: cuts.iter().zip(tops).map(band).collect::<Result<_, _>>()?,
            known: HashMap::new(),
        })
    }

    /// The transforms over all k above the cut of this index.
    ///
    /// # Panics
    /// If there is no such cut.
    pub fn above(&mut self, cut: usize, u: f64) -> &[f64] {
        assert!(cut < self.bands.len(), "there is no cut {cut}");
        let sums = self.known.entry(u.to_bits()).or_default();
        let depth = self.bands.len() - 1 - cut;
        while sums.len() <= depth {
            let mut sum = self.bands[self.bands.len() - 1 - sums.len()].transforms(u);
            for (sum, higher) in sum.iter_mut().zip(sums.last().into_iter().flatten()) {
                *sum += higher;
            }
            sums.push(sum);
        }
        &sums[depth]
    }
}
