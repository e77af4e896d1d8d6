//! A plan: everything about a table that does not depend on the source.

use crate::axis::Axis;
use crate::execute::execute;
use crate::factors::{Kind, Lookup};
use crate::memory::check_result;
use crate::{Control, Table};
use besselrot_problem::{Error, Factor, Result, Source, limits};
use std::fmt;
use std::sync::Arc;

/// Factors and a tolerance, ready for any number of sources. `Send + Sync`.
#[derive(Clone)]
pub struct Plan {
    pub(crate) products: Vec<Vec<Factor>>,
    /// One for each factor. Equal grids share one.
    pub(crate) axes: Vec<Arc<Axis>>,
    /// Two factors that are alike in every product, so that half the table gives the other half.
    pub(crate) pair: Option<(usize, usize)>,
    pub(crate) tol: f64,
    /// The tables of Bessel functions that its executions have made.
    pub(crate) lookup: Arc<Lookup>,
    shape: Vec<usize>,
}

impl Plan {
    /// A plan for one product of factors, with every value to within `tol` × scale.
    pub fn new(factors: &[Factor], tol: f64) -> Result<Self> {
        let mut plan = Self::batch(&[factors.to_vec()], tol)?;
        plan.shape.remove(0);
        Ok(plan)
    }

    /// A plan for several products on the same grids, which differ in their orders or
    /// derivatives. Its tables have a leading axis for the products.
    pub fn batch(products: &[Vec<Factor>], tol: f64) -> Result<Self> {
        limits::check_tol(tol)?;
        let Some(first) = products.first() else {
            return Err(Error::Invalid("a batch needs at least one product".into()));
        };
        let mut shape = Factor::shape_of(first)?;
        shape.insert(0, products.len());
        check_result(limits::count_values(shape.iter().copied())?)?;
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
            tol,
            lookup: Arc::default(),
            shape,
        })
    }

    /// The shape of the table for one source.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The table for this source, on every core.
    pub fn execute(&self, source: &Source) -> Result<Table> {
        self.execute_with(source, Control::default())
    }

    /// The table for this source.
    pub fn execute_with(&self, source: &Source, control: Control<'_>) -> Result<Table> {
        let mut table = self.execute_many(std::slice::from_ref(source), control)?;
        table.shape.remove(0);
        Ok(table)
    }

    /// The tables for these sources, along a new leading axis. Neighbours that have the same k
    /// and options share their Bessel values and waves.
    pub fn execute_many(&self, sources: &[Source], control: Control<'_>) -> Result<Table> {
        if sources.is_empty() {
            return Err(Error::Invalid("a batch needs at least one source".into()));
        }
        execute(self, sources, control)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Plan")
            .field("shape", &self.shape)
            .field("tol", &self.tol))
        .finish_non_exhaustive()
    }
}
