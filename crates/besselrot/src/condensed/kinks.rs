//! The functions of which every covered source is made, on one element.
//!
//! By Taylor's theorem v is a quintic, plus a multiple of (x − x₀)₊ⁿ/n! for each jump in its nth
//! derivative, plus an integral of such fifth powers times its sixth derivative. The edge terms give
//! the quintic exactly. So what a cut series leaves of v is at most the sum, over n, of all the jumps
//! times the most that it leaves of any one kink.

use super::element::Element;
use super::roughness::ORDERS;
use super::shapes::{DERIVATIVES, EDGE_TERMS};
use crate::job::Job;
use crate::kernels::{vectorize, with_simd};
use std::ops::Range;

/// The sixth derivative is not confined to the rows, so its kinks are tried at this many more places.
const BETWEEN_ROWS: usize = 8;
/// The most rows in an element. More would make trying their kinks the dearest part of deciding.
const MOST_ROWS: usize = 128;

pub(super) struct Kinks {
    /// Each one's order, its place in ln k from the element's start, and its factor: the sum of the
    /// jumps of that order, over n!.
    list: Vec<(usize, f64, f64)>,
    /// Those of each order.
    pub orders: [Range<usize>; ORDERS.len()],
    /// Their terms, indexed [kink][term].
    pub terms: Vec<f64>,
    /// A bound on each term of any covered source.
    pub sizes: Vec<f64>,
}

impl Kinks {
    /// None if the element has too many rows.
    pub fn new(job: &Job, element: &Element) -> Option<Self> {
        let (k, width) = (job.weights[0].source().k(), element.width);
        let rows = &k[k.partition_point(|k| *k <= element.lo)..];
        let rows = &rows[..rows.partition_point(|k| *k < element.hi)];
        if rows.len() > MOST_ROWS {
            return None;
        }
        let (mut list, mut orders) = (Vec::new(), ORDERS.map(|_| 0..0));
        for (i, order) in ORDERS.into_iter().enumerate() {
            let more = if i + 1 == ORDERS.len() {
                BETWEEN_ROWS
            } else {
                0
            };
            let between = (0..more).map(|j| width * (j as f64 + 0.5) / more as f64);
            let places = rows.iter().map(|k| (k / element.lo).ln()).chain(between);
            let factor = element.roughness.jumps[i] / (1..=order).product::<usize>() as f64;
            let first = list.len();
            list.extend(places.map(|place| (order, place, factor)));
            orders[i] = first..list.len();
        }
        let mut kinks = Self {
            list,
            orders,
            terms: Vec::new(),
            sizes: Vec::new(),
        };
        kinks.terms = kinks.expanded(element);
        let count = element.terms.len();
        let size = |term: usize| {
            let most = |range: &Range<usize>| {
                let own = range.clone().map(|i| kinks.terms[i * count + term].abs());
                own.fold(0.0, f64::max)
            };
            match term < EDGE_TERMS {
                true => element.roughness.sizes[term % DERIVATIVES],
                false => kinks.orders.iter().map(most).sum(),
            }
        };
        kinks.sizes = (0..count).map(size).collect();
        Some(kinks)
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Sets `out` to each at these t, indexed [kink][place], on an element of this `width`.
    pub fn values(&self, t: &[f64], width: f64, out: &mut [f64]) {
        vectorize(
            #[inline(always)]
            || {
                for ((order, place, factor), row) in self.list.iter().zip(out.chunks_mut(t.len())) {
                    let (fourth, fifth) = (*order >= 4, *order >= 5);
                    for (value, t) in row.iter_mut().zip(t) {
                        let past = 0.5 * width * (1.0 + t) - place;
                        let past = if past > 0.0 { past } else { 0.0 };
                        let more = if fourth { past } else { 1.0 } * if fifth { past } else { 1.0 };
                        *value = factor * more * past * past * past;
                    }
                }
            },
        );
    }

    /// Their terms, as a run would find them.
    fn expanded(&self, element: &Element) -> Vec<f64> {
        let (places, count) = (&element.projection.places, element.terms.len());
        let mut samples = vec![0.0; self.len() * places.len()];
        self.values(places, element.width, &mut samples);
        let mut all = vec![0.0; self.len() * count];
        let each = all.chunks_mut(count).zip(samples.chunks_mut(places.len()));
        for ((order, place, factor), (terms, samples)) in self.list.iter().zip(each) {
            let mut factor = *factor;
            for derivative in 0..DERIVATIVES {
                let power = (order - derivative) as i32;
                terms[DERIVATIVES + derivative] = factor * (element.width - place).powi(power);
                factor *= f64::from(power);
            }
            with_simd!(|simd| (element.projection).apply(simd, element.width, samples, terms));
        }
        all
    }
}
