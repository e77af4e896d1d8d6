//! What is asked for: products of factors on sorted axes, and a tolerance.

use crate::factors::Kind;
use crate::grid::Axis;
use crate::runtime::check_result;
use besselrot_problem::{Error, Factor, Grid, Result, limits};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Request {
    pub products: Vec<Vec<Factor>>,
    /// One for each factor. Equal grids share one.
    pub axes: Vec<Arc<Axis>>,
    /// Two factors that are alike in every product, so that half the table gives the other half.
    pub pair: Option<(usize, usize)>,
    /// For each product, a power of k beyond its source's own.
    pub k_powers: Vec<f64>,
    pub tol: f64,
    /// Whether rounding must keep within `tol` × scale even in a tail that the scale leaves out.
    pub guarded: bool,
    /// Without one, values of one factor that are far below their scale get a tighter tolerance.
    pub is_tol_given: bool,
}

impl Request {
    pub fn new(products: &[Vec<Factor>], tol: impl Into<Option<f64>>) -> Result<Self> {
        let given = tol.into();
        let tol = limits::check_tol(given.unwrap_or(limits::DEFAULT_TOL))?;
        let Some(first) = products.first() else {
            return Err(Error::Invalid("a batch needs at least one product".into()));
        };
        let mut shape = Factor::shape_of(first)?;
        shape.insert(0, products.len());
        let values = limits::count_values(shape.iter().copied())?;
        check_result(values, shape[1..].iter().sum())?;
        let grids = || first.iter().map(Factor::grid);
        if let Some(odd) = products[1..]
            .iter()
            .position(|p| !p.iter().map(Factor::grid).eq(grids()))
        {
            return Err(Error::Invalid(format!(
                "the products of a batch must have the same number of factors and the same grids, \
                 but product {} differs from the first",
                odd + 2
            )));
        }
        if products
            .iter()
            .flatten()
            .any(|f| f.geometry() != first[0].geometry())
        {
            return Err(Error::Invalid(
                "the products of a batch must be all spherical or all cylindrical".into(),
            ));
        }
        let mut axes: Vec<Arc<Axis>> = Vec::new();
        for (i, grid) in grids().enumerate() {
            axes.push(match grids().take(i).position(|earlier| earlier == grid) {
                Some(earlier) => axes[earlier].clone(),
                None => Arc::new(Axis::new(grid)?),
            });
        }
        let alike = |&(i, j): &(usize, usize)| {
            Arc::ptr_eq(&axes[i], &axes[j])
                && products.iter().all(|p| Kind::of(&p[i]) == Kind::of(&p[j]))
        };
        let pairs = (0..axes.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        Ok(Self {
            products: products.to_vec(),
            pair: pairs.filter(alike).max_by_key(|(i, _)| axes[*i].len()),
            axes,
            k_powers: vec![0.0; products.len()],
            tol,
            guarded: true,
            is_tol_given: given.is_some(),
        })
    }

    /// For one factor: these products, on a grid that holds these rising places of its own. With it
    /// come the places of all that grid's cells, since bins must adjoin.
    pub fn part(&self, products: &[usize], places: &[usize]) -> Result<(Self, Vec<usize>)> {
        let (whole, first, last) = (
            self.products[0][0].grid(),
            places[0],
            places[places.len() - 1],
        );
        let (grid, places) = match whole.edges() {
            Some(edges) => (
                Grid::bins(&edges[first..=last + 1])?,
                (first..=last).collect(),
            ),
            None => {
                let radii: Vec<f64> = places.iter().map(|i| whole.cell(*i).radius()).collect();
                (Grid::points(&radii)?, places.to_vec())
            }
        };
        let product = |product: &usize| vec![self.products[*product][0].with_grid(grid.clone())];
        let mut part = Self::new(&Vec::from_iter(products.iter().map(product)), self.tol)?;
        part.k_powers = products
            .iter()
            .map(|product| self.k_powers[*product])
            .collect();
        Ok((part, places))
    }

    /// The highest power of k with which any product starts.
    pub fn rise(&self) -> u32 {
        let rise = |product: &Vec<Factor>| product.iter().map(Factor::leading_power).sum();
        self.products.iter().map(rise).max().unwrap_or(0)
    }

    /// The number of values in the table of one source.
    pub fn values(&self) -> usize {
        self.products.len() * self.axes.iter().map(|axis| axis.len()).product::<usize>()
    }

    /// The number of products, and then of each factor's cells.
    pub fn shape(&self) -> Vec<usize> {
        let lengths = self.axes.iter().map(|axis| axis.len());
        [self.products.len()].into_iter().chain(lengths).collect()
    }
}
