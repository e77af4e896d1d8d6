//! One Bessel function of the product, with its grid.

use crate::error::require;
use crate::{Error, Geometry, Grid, Result, limits};

/// j_ℓ(kr) or J_ν(kr), or its first or second derivative with respect to the argument, on a grid of r.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    geometry: Geometry,
    order: u32,
    derivative: u32,
    grid: Grid,
}

impl Factor {
    /// j_ℓ of this order on this grid.
    pub fn new(order: u32, grid: Grid) -> Result<Self> {
        if order > limits::MAX_ORDER {
            return Err(Error::Limit(format!(
                "the order {order} is past the limit of {}",
                limits::MAX_ORDER
            )));
        }
        Ok(Self {
            geometry: Geometry::Spherical,
            order,
            derivative: 0,
            grid,
        })
    }

    /// J_ν of this order on this grid. Its bins are rings, and its product's measure is k dk/(2π).
    pub fn cylindrical(order: u32, grid: Grid) -> Result<Self> {
        Ok(Self::new(order, grid)?.with_geometry(Geometry::Cylindrical))
    }

    /// The same order and derivative of the other kind of function, or of the same kind.
    pub fn with_geometry(self, geometry: Geometry) -> Self {
        Self { geometry, ..self }
    }

    /// Whether it is spherical or cylindrical.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// j (0), j′ (1) or j″ (2).
    pub fn with_derivative(self, derivative: u32) -> Result<Self> {
        require!(
            derivative <= 2,
            "a derivative must be 0, 1 or 2, not {derivative}"
        );
        Ok(Self { derivative, ..self })
    }

    /// The same function on another grid.
    pub fn with_grid(&self, grid: Grid) -> Self {
        Self { grid, ..*self }
    }

    /// The order ℓ.
    pub fn order(&self) -> u32 {
        self.order
    }

    /// How often j_ℓ is differentiated.
    pub fn derivative(&self) -> u32 {
        self.derivative
    }

    /// The radii.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The power of x with which the factor starts at x = 0. It is 0 at r = 0 unless this is 0.
    pub fn leading_power(&self) -> u32 {
        match self.order.checked_sub(self.derivative) {
            Some(power) => power,
            None => (self.order + self.derivative) % 2,
        }
    }

    /// The shape of the table of this product, if the product is within the limits.
    pub fn shape_of(factors: &[Factor]) -> Result<Vec<usize>> {
        require!(!factors.is_empty(), "a product needs at least one factor");
        require!(
            factors.iter().all(|f| f.geometry == factors[0].geometry),
            "the factors of a product must be all spherical or all cylindrical"
        );
        if factors.len() > limits::MAX_FACTORS {
            return Err(Error::Limit(format!(
                "{} factors are past the limit of {}",
                factors.len(),
                limits::MAX_FACTORS
            )));
        }
        let shape: Vec<usize> = factors.iter().map(|factor| factor.grid.len()).collect();
        limits::count_values(shape.iter().copied())?;
        Ok(shape)
    }
}
