//! Positions in a table, and the groups of them that share a weight.

use besselrot_problem::{Cell, Error, Factor, Problem, Result};
use std::collections::BTreeMap;

/// At a millisecond each, more values than this take hours.
const MOST_POINTS: usize = 10_000_000;

/// The index along each axis of the value at `position` in C order.
pub fn index_of(shape: &[usize], mut position: usize) -> Vec<usize> {
    let mut index = vec![0; shape.len()];
    for (i, length) in index.iter_mut().zip(shape).rev() {
        let length = (*length).max(1);
        (*i, position) = (position % length, position / length);
    }
    index
}

pub(crate) fn position_of(shape: &[usize], index: &[usize]) -> Result<usize> {
    if index.len() != shape.len() || index.iter().zip(shape).any(|(i, length)| i >= length) {
        return Err(Error::Invalid(format!(
            "the index {index:?} is outside a table of shape {shape:?}"
        )));
    }
    Ok((index.iter().zip(shape)).fold(0, |position, (i, length)| position * length + i))
}

pub(crate) fn every_position(problem: &Problem) -> Result<Vec<usize>> {
    match problem.shape().iter().product() {
        count @ 0..=MOST_POINTS => Ok((0..count).collect()),
        count => Err(Error::Limit(format!(
            "{count} values are past the oracle's limit of {MOST_POINTS}; ask for a sample"
        ))),
    }
}

pub(crate) fn indices_of(problem: &Problem, positions: &[usize]) -> Result<Vec<Vec<usize>>> {
    let shape = problem.shape();
    let count: usize = shape.iter().product();
    match positions.iter().find(|position| **position >= count) {
        None => Ok(positions.iter().map(|at| index_of(&shape, *at)).collect()),
        Some(position) => Err(Error::Invalid(format!(
            "the position {position} is outside a table of {count} values"
        ))),
    }
}

/// Whether the factor is 0 for every k at this entry of its grid.
pub(crate) fn vanishes(factor: &Factor, i: usize) -> bool {
    factor.grid().cell(i) == Cell::Point(0.0) && factor.leading_power() > 0
}

/// The members of `indices` that do not vanish, grouped by which of their radii are 0.
pub(crate) fn groups(problem: &Problem, indices: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<Vec<bool>, Vec<usize>> = BTreeMap::new();
    for (member, index) in indices.iter().enumerate() {
        let entries = || problem.factors().iter().zip(index);
        if !entries().any(|(factor, i)| vanishes(factor, *i)) {
            let at_origin = entries().map(|(f, i)| f.grid().cell(*i) == Cell::Point(0.0));
            groups.entry(at_origin.collect()).or_default().push(member);
        }
    }
    groups.into_values().collect()
}

/// Two lists of indices: `count` that run through each grid's positive radii from least to
/// greatest, and one of each grid's least radius at which its factor does not vanish.
pub(crate) fn spread(problem: &Problem, count: usize) -> [Vec<Vec<usize>>; 2] {
    let (mut along, mut least) = (vec![Vec::new(); count], Vec::new());
    for factor in problem.factors() {
        let radii = factor.grid().radii();
        let mut ranked: Vec<usize> = (0..radii.len()).collect();
        ranked.sort_by(|a, b| radii[*a].total_cmp(&radii[*b]));
        let zeros = ranked.partition_point(|i| radii[*i] == 0.0);
        let positive = &ranked[zeros.min(ranked.len() - 1)..];
        for (step, index) in along.iter_mut().enumerate() {
            index.push(positive[step * (positive.len() - 1) / (count - 1)]);
        }
        least.push(match vanishes(factor, ranked[0]) {
            true => positive[0],
            false => ranked[0],
        });
    }
    [along, vec![least]]
}
