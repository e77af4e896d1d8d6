//! One multipole's order and radii.

use crate::check::{self, require};
use besselrot::{Factor, Grid, Plan, Result};

pub(super) struct Pole {
    pub factor: Factor,
    pub tol: f64,
    pub plan: Plan,
}

impl Pole {
    pub fn each(ell: &[u32], grid: &Grid, tol: f64) -> Result<Vec<Self>> {
        check::highest(ell)?;
        let pole = |order: &u32| {
            require!(
                order.is_multiple_of(2),
                "i^ell is real only for even multipoles, but ell holds {order}; for an odd one, use \
                 integrate and supply the phase"
            );
            let factor = Factor::new(*order, grid.clone())?;
            let plan = Plan::new(std::slice::from_ref(&factor), tol)?;
            Ok(Self { factor, tol, plan })
        };
        ell.iter().map(pole).collect()
    }

    /// i^ℓ.
    pub fn sign(&self) -> f64 {
        if self.factor.order().is_multiple_of(4) {
            1.0
        } else {
            -1.0
        }
    }
}
