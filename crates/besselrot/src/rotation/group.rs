//! The rule for the frequencies of one group, and its sums for each channel.

use super::contour::Contour;
use super::periodic::Periodic;
use super::planes::Planes;
use super::segment::{Segment, Sums, Way};
use crate::grid::EXPONENT_MARGIN;
use crate::quadrature::{Density, Nodes, SAMPLE_OPERATIONS, TailTerm};
use crate::runtime::Work;
use besselrot_problem::{End, Variation, Weight};
use num_complex::Complex64;
use std::sync::Arc;

pub(super) struct Group {
    /// Its place among the band's groups, in the order of their making.
    pub serial: usize,
    pub nodes: Nodes,
    /// At u = 0, the k of a last node that stands for all beyond it, and the power P.
    pub remainder: Option<(f64, f64)>,
    /// Its nodes are summed by these, or by the second.
    pub segments: Vec<Segment>,
    pub periodic: Option<Periodic>,
    pub contour: Option<Contour>,
    /// The number of nodes tₙ.
    pub envelope_nodes: usize,
}

/// How the transforms at some frequencies are found.
pub(super) struct Readings {
    pub list: Vec<Reading>,
    /// For each frequency, the row at which its size is read. The readings' rows follow one another.
    pub rows: Vec<u32>,
}

/// Some frequencies of one group.
pub(super) struct Reading {
    pub group: Arc<Group>,
    /// The row of the first among those of its pass, and the size of each.
    pub first: usize,
    pub sizes: Vec<f64>,
    /// One for each segment.
    pub ways: Vec<Way>,
}

/// What a run holds of a group: its weights forwards, or what multiplies them backwards.
pub(super) struct Held {
    group: Arc<Group>,
    segments: Vec<Sums>,
    /// That of the periodic transform.
    table: Planes,
    /// Indexed [height][channel].
    line: Vec<Complex64>,
}

impl Group {
    pub fn bytes(&self) -> usize {
        let segments = self.segments.iter().map(Segment::bytes).sum::<usize>();
        let periodic = self.periodic.as_ref().map_or(0, Periodic::bytes);
        self.nodes.bytes() + segments + periodic + self.contour.as_ref().map_or(0, Contour::bytes)
    }

    /// Past the last level w t^P is a power k^e, and the envelope is constant or, where that would
    /// diverge, proportional to t. None if even that diverges: the assembly then multiplies by 0.
    fn last_node(&self, weight: &Weight) -> Option<TailTerm> {
        let (k, power) = self.remainder?;
        let exponent = weight.tail(End::High).map_or(0.0, |law| law.exponent) - power;
        let fall = power + f64::from(exponent >= -1.0 - EXPONENT_MARGIN);
        (exponent < 0.0).then(|| TailTerm::remainder(weight, End::High, k, -fall))
    }
}

impl Held {
    pub fn weights(group: &Arc<Group>, densities: &[Density<'_>], work: &mut Work) -> Self {
        let weights = |density: &Density<'_>| {
            let mut weights = group.nodes.weights(density);
            let last = || {
                group
                    .last_node(density.weight)
                    .map_or(0.0, |term| term.of(density).re)
            };
            weights.extend(group.remainder.map(|_| last()));
            weights
        };
        let weights: Vec<Vec<f64>> = densities.iter().map(weights).collect();
        let (count, each) = (group.nodes.k.len(), group.envelope_nodes);
        work.transform_nodes += count;
        work.operations +=
            (densities.len() * (SAMPLE_OPERATIONS * group.nodes.samples + count * each)) as f64;
        Self {
            group: group.clone(),
            segments: group
                .segments
                .iter()
                .map(|segment| {
                    let mut sums = segment.weigh(&weights);
                    work.operations += segment.tabulate(&mut sums);
                    sums
                })
                .collect(),
            table: group
                .periodic
                .as_ref()
                .map_or_else(Planes::default, |periodic| {
                    work.operations += periodic.operations(densities.len());
                    periodic.tabulate(&weights)
                }),
            line: (group.contour.as_ref()).map_or_else(Vec::new, |line| line.weights(densities)),
        }
    }

    pub fn zeros(group: &Arc<Group>, densities: usize) -> Self {
        let terms = group.contour.as_ref().map_or(0, Contour::terms);
        Self {
            group: group.clone(),
            segments: group
                .segments
                .iter()
                .map(|segment| segment.zeros(densities))
                .collect(),
            table: (group.periodic.as_ref())
                .map_or_else(Planes::default, |each| each.zeros(densities)),
            line: vec![Complex64::ZERO; terms * densities],
        }
    }

    /// Adds the transforms to the reading's rows of `found`.
    pub fn add_values(&mut self, reading: &Reading, found: &mut Planes, work: &mut Work) {
        let (group, u, first) = (&*self.group, &reading.sizes[..], reading.first);
        let segments = group.segments.iter().zip(&mut self.segments);
        for ((segment, sums), way) in segments.zip(&reading.ways) {
            work.operations += segment.add_values(sums, way, (u, first), found);
        }
        if let Some(periodic) = &group.periodic {
            periodic.add_values(&self.table, u, first, found);
        }
        if let Some(contour) = &group.contour {
            work.operations += (8 * u.len() * self.line.len()) as f64;
            for (row, u) in (first..).zip(u) {
                contour.add_value(&self.line, *u, row, found);
            }
        }
    }

    /// The transpose, for the real part of Σ `by` × transform.
    pub fn add_transposed(&mut self, reading: &Reading, by: &Planes) {
        let (group, u, first) = (&*self.group, &reading.sizes[..], reading.first);
        let segments = group.segments.iter().zip(&mut self.segments);
        for ((segment, sums), way) in segments.zip(&reading.ways) {
            segment.add_transposed(sums, way, (u, first), by);
        }
        if let Some(periodic) = &group.periodic {
            periodic.add_transposed(&mut self.table, u, first, by);
        }
        if let Some(contour) = &group.contour {
            for (row, u) in (first..).zip(u) {
                contour.add_transposed(&mut self.line, *u, row, by);
            }
        }
    }

    /// Ends a backward run.
    pub fn add_gradients(self, densities: &[Density<'_>], gradients: &mut [Variation]) {
        let (group, count) = (&*self.group, self.group.nodes.k.len());
        let mut by = vec![vec![0.0; count + 1]; densities.len()];
        for (segment, sums) in group.segments.iter().zip(self.segments) {
            segment.weigh_transposed(sums, &mut by);
        }
        if let Some(periodic) = &group.periodic {
            periodic.tabulate_transposed(&self.table, &mut by);
        }
        for ((density, gradient), by) in densities.iter().zip(&mut *gradients).zip(by) {
            group
                .nodes
                .add_gradient(density.weight, &by[..count], gradient);
            if let Some(term) = group.last_node(density.weight) {
                term.add_gradient(density.weight, by[count].into(), gradient);
            }
        }
        if let Some(contour) = &group.contour {
            contour.add_gradients(&self.line, densities, gradients);
        }
    }
}

impl Readings {
    /// The rows of them all.
    pub fn count(&self) -> usize {
        (self.list.last()).map_or(0, |last| last.first + last.sizes.len())
    }
}

impl Reading {
    pub fn bytes(&self) -> usize {
        let ways = self.ways.iter().map(Way::bytes).sum::<usize>();
        ways + size_of_val(&self.sizes[..])
    }
}
