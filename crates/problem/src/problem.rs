//! A whole request: source, factors and tolerance.

use crate::{Cell, Factor, Geometry, Result, Source, Weight, limits};

/// One table of integrals: the outer product of the factors' grids, in C order.
#[derive(Clone, Debug)]
pub struct Problem {
    source: Source,
    factors: Vec<Factor>,
    tol: Option<f64>,
}

impl Problem {
    /// The integral of this source against this product, at the default tolerance.
    pub fn new(source: Source, factors: Vec<Factor>) -> Result<Self> {
        Factor::shape_of(&factors)?;
        Ok(Self {
            source: source.with_geometry(factors[0].geometry()),
            factors,
            tol: None,
        })
    }

    /// The same with every value wanted to within `tol` × scale.
    pub fn with_tol(self, tol: f64) -> Result<Self> {
        let tol = Some(limits::check_tol(tol)?);
        Ok(Self { tol, ..self })
    }

    /// The source.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Whether the factors are spherical or cylindrical.
    pub fn geometry(&self) -> Geometry {
        self.factors[0].geometry()
    }

    /// The factors.
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// The tolerance.
    pub fn tol(&self) -> f64 {
        self.tol.unwrap_or(limits::DEFAULT_TOL)
    }

    /// The tolerance, if one was given.
    pub fn given_tol(&self) -> Option<f64> {
        self.tol
    }

    /// The length of each factor's grid.
    pub fn shape(&self) -> Vec<usize> {
        self.factors.iter().map(|f| f.grid().len()).collect()
    }

    /// The weight w(k) of the value at `index` (one entry for each factor), its tails decided.
    ///
    /// # Panics
    /// If `index` is outside the [`shape`](Self::shape).
    pub fn weight_at(&self, index: &[usize]) -> Result<Weight> {
        let varying: Vec<&Factor> = (self.factors.iter().zip(index))
            .filter(|(factor, i)| factor.grid().cell(**i) != Cell::Point(0.0))
            .map(|(factor, _)| factor)
            .collect();
        Weight::beside_origin(&self.source, &varying, varying.len() < self.factors.len())
    }
}
