//! The linear map from a density to its terms on a run of elements, and its transpose.

use super::element::{EDGE_SAMPLES, Element};
use super::shapes::{DERIVATIVES, EDGE_TERMS};
use crate::job::Job;
use crate::kernels::with_simd;
use crate::quadrature::{Density, SAMPLE_OPERATIONS, Samples};
use besselrot_problem::{Variation, Weight};

pub(super) struct Expansion {
    elements: Vec<Element>,
    /// v beside the lower edges, beside the upper ones, and within the elements.
    samples: [Samples; 3],
    /// The reciprocal of the size in which each of the block's terms is measured.
    units: Vec<f64>,
}

impl Expansion {
    /// Each element's terms may have been cut short. `sizes` has one for each of the block's.
    pub fn new(job: &Job, elements: Vec<Element>, sizes: &[f64]) -> Self {
        let beside = |side: usize| (elements.iter()).flat_map(move |each| each.edges[side].k);
        let within =
            (elements.iter()).flat_map(|each| each.projection.places.iter().map(|t| each.k(*t)));
        let places: [Vec<f64>; 3] = [beside(0).collect(), beside(1).collect(), within.collect()];
        let sample =
            |k: Vec<f64>| Samples::new(&job.weights[0], (&k, vec![0.0; k.len()]), k.clone());
        let unit = |size: &f64| if size.is_normal() { 1.0 / size } else { 0.0 };
        Self {
            samples: places.map(sample),
            elements,
            units: sizes.iter().map(unit).collect(),
        }
    }

    pub fn samples(&self) -> usize {
        self.samples.iter().map(Samples::len).sum()
    }

    /// The products of a sample and a weight in the projections.
    pub fn products(&self) -> usize {
        let each = |element: &Element| element.terms.len() * element.projection.places.len();
        self.elements.iter().map(each).sum()
    }

    pub fn operations(&self) -> usize {
        SAMPLE_OPERATIONS * self.samples() + 2 * self.products()
    }

    /// Elements that share a projection count it once if they adjoin.
    pub fn bytes(&self) -> usize {
        let same = |a: &Element, b: &Element| std::ptr::eq(&*a.projection, &*b.projection);
        let projections = (self.elements.chunk_by(same)).map(|run| run[0].projection.bytes());
        Samples::SIZE * self.samples()
            + size_of_val(&self.elements[..])
            + size_of_val(&self.units[..])
            + projections.sum::<usize>()
    }

    /// The number of the block's terms.
    pub fn len(&self) -> usize {
        self.units.len()
    }

    /// Each of the block's terms over its size. Those of other elements are 0.
    pub fn terms(&self, density: &Density<'_>) -> Vec<f64> {
        let [lower, upper, mut within] = self.samples.each_ref().map(|each| each.values(density));
        let (mut all, mut rest) = (vec![0.0; self.len()], &mut within[..]);
        let beside = (lower.chunks(EDGE_SAMPLES)).zip(upper.chunks(EDGE_SAMPLES));
        with_simd!(|simd| {
            for (element, (lower, upper)) in self.elements.iter().zip(beside) {
                let (terms, own);
                terms = &mut all[element.terms.clone()];
                (own, rest) = rest.split_at_mut(element.projection.places.len());
                for (term, value) in terms[..EDGE_TERMS].iter_mut().enumerate() {
                    let (side, order) = (term / DERIVATIVES, term % DERIVATIVES);
                    let pairs = element.edges[side].weights[order]
                        .iter()
                        .zip([lower, upper][side]);
                    *value = pairs.map(|(weight, v)| weight * v).sum();
                }
                element.projection.apply(simd, element.width, own, terms);
            }
            (all.iter_mut().zip(&self.units)).for_each(|(term, unit)| *term *= unit);
        });
        all
    }

    /// Adds the gradient of Σ `by` × term.
    pub fn add_gradient(&self, weight: &Weight, mut by: Vec<f64>, gradient: &mut Variation) {
        let mut found = self.samples.each_ref().map(|each| vec![0.0; each.len()]);
        let [lower, upper, within] = &mut found;
        let (mut beside, mut rest) = ([lower, upper], &mut within[..]);
        with_simd!(|simd| {
            (by.iter_mut().zip(&self.units)).for_each(|(term, unit)| *term *= unit);
            for (index, element) in self.elements.iter().enumerate() {
                let (terms, own);
                terms = &mut by[element.terms.clone()];
                (own, rest) = rest.split_at_mut(element.projection.places.len());
                (element.projection).transpose(simd, element.width, own, terms);
                for (term, value) in terms[..EDGE_TERMS].iter().enumerate() {
                    let (side, order) = (term / DERIVATIVES, term % DERIVATIVES);
                    let sums = beside[side][index * EDGE_SAMPLES..].iter_mut();
                    (sums.zip(element.edges[side].weights[order]))
                        .for_each(|(sum, weight)| *sum += weight * value);
                }
            }
        });
        for (samples, by) in self.samples.iter().zip(found) {
            samples.add_gradient(weight, &by, gradient);
        }
    }
}
