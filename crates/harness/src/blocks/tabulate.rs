//! From a problem to products at positive radii, and from their tables back to the problem's.

use super::{Filon, Product};
use crate::{Problem, Refusal};

/// The problem's table, from a function that gives the table of a [`Product`].
///
/// A factor at r = 0 is 1 or 0, so `table` is called for the whole product and then for each
/// shorter one that those points leave. Bins and derivatives are declined, and a divergent
/// integral fails.
pub fn tabulate(
    problem: &Problem,
    mut table: impl FnMut(&Product) -> Result<Vec<f64>, Refusal>,
) -> Result<Vec<f64>, Refusal> {
    let (factors, shape) = (problem.factors(), problem.shape());
    check_plain(problem)?;
    let radii: Vec<Vec<f64>> = factors.iter().map(|f| f.grid().radii()).collect();
    let mut values = vec![0.0; shape.iter().product()];
    for at_origin in 0..1usize << factors.len() {
        let varies = |i: &usize| at_origin >> i & 1 == 0;
        let indices = |i: usize| -> Vec<usize> {
            let vanishes = !varies(&i) && factors[i].order() > 0;
            let belongs = |j: &usize| !vanishes && (radii[i][*j] > 0.0) == varies(&i);
            (0..shape[i]).filter(belongs).collect()
        };
        let indices: Vec<Vec<usize>> = (0..factors.len()).map(indices).collect();
        if indices.iter().any(Vec::is_empty) {
            continue;
        }
        let varying = || (0..factors.len()).filter(varies);
        let grid = |i: usize| indices[i].iter().map(|j| radii[i][*j]).collect();
        let product = Product::new(
            problem.weight_at(&indices.iter().map(|i| i[0]).collect::<Vec<_>>())?,
            &varying().map(|i| factors[i].order()).collect::<Vec<_>>(),
            varying().map(grid).collect(),
        );
        if product.weight().check_resonance().is_err() && product.frequencies()[0] == 0.0 {
            product.weight().check_resonance()?;
        }
        let part = match product.grids().is_empty() {
            true => Filon::new(&product, 0.0, f64::INFINITY)?.transforms(0.0),
            false => table(&product)?,
        };
        if part.len() != product.size() {
            let (got, wanted) = (part.len(), product.size());
            return Err(Refusal::Failed(format!(
                "returned {got} values for a product of {wanted}"
            )));
        }
        // Where each value goes in the table, and where it comes from in the part.
        let mut places = vec![(0, 0)];
        for (i, indices) in indices.iter().enumerate() {
            let mut longer = Vec::with_capacity(places.len() * indices.len());
            for (to, from) in places {
                longer.extend(indices.iter().enumerate().map(|(n, j)| match varies(&i) {
                    true => (to * shape[i] + j, from * indices.len() + n),
                    false => (to * shape[i] + j, from),
                }));
            }
            places = longer;
        }
        for (to, from) in places {
            values[to] = part[from];
        }
    }
    Ok(values)
}

/// Declines bins, derivatives and cylindrical factors.
pub fn check_plain(problem: &Problem) -> Result<(), Refusal> {
    match problem.geometry() {
        crate::Geometry::Spherical => check_points(problem),
        crate::Geometry::Cylindrical => Err(Refusal::Declined(
            "it does not take cylindrical factors".into(),
        )),
    }
}

/// Declines bins and derivatives.
pub fn check_points(problem: &Problem) -> Result<(), Refusal> {
    match (problem.factors().iter()).any(|f| f.derivative() > 0 || f.grid().edges().is_some()) {
        true => Err(Refusal::Declined(
            "it takes neither bins nor derivatives".into(),
        )),
        false => Ok(()),
    }
}
