//! The scale of every value of a table. A scale is a product of one norm for each factor, so the
//! work grows with the sum of the grids' lengths and not with their product.

use crate::sweep::{self, Wanted};
use crate::{SCALE_FLOOR, points};
use besselrot_problem::{Cell, Factor, Problem, Result};

/// [`Reference::scale`](crate::Reference::scale) at every position, in C order.
pub fn scales(problem: &Problem) -> Result<Vec<f64>> {
    let (factors, shape) = (problem.factors(), problem.shape());
    let mut scales = vec![0.0; shape.iter().product()];
    // Which tails count depends on which radii are 0, so each such choice has norms of its own.
    for choice in 0..1usize << factors.len() {
        let members = |(axis, factor): (usize, &Factor)| -> Vec<usize> {
            let at_origin = |i: usize| factor.grid().cell(i) == Cell::Point(0.0);
            (0..shape[axis])
                .filter(|i| at_origin(*i) == (choice >> axis & 1 == 1))
                .filter(|i| !points::vanishes(factor, *i))
                .collect()
        };
        let members: Vec<Vec<usize>> = factors.iter().enumerate().map(members).collect();
        if members.iter().any(Vec::is_empty) {
            continue;
        }
        let longest = members.iter().map(Vec::len).max().unwrap_or(0);
        let diagonal = |step: usize| members.iter().map(|m| m[step.min(m.len() - 1)]).collect();
        let diagonal: Vec<Vec<usize>> = (0..longest).map(diagonal).collect();
        let outcomes = sweep::evaluate(problem, &diagonal, Wanted::Scales)?;
        let mut products = vec![(0, 1.0)];
        for (axis, members) in members.iter().enumerate() {
            let (length, outcomes) = (shape[axis], &outcomes);
            let extend = |&(at, scale): &(usize, f64)| {
                let norms = members.iter().zip(outcomes);
                norms.map(move |(i, outcome)| (at * length + i, scale * outcome.norms[axis]))
            };
            products = products.iter().flat_map(extend).collect();
        }
        for (at, scale) in products {
            scales[at] = scale;
        }
    }
    let floor = SCALE_FLOOR * scales.iter().copied().fold(0.0, f64::max);
    scales
        .iter_mut()
        .for_each(|scale| *scale = scale.max(floor));
    Ok(scales)
}
