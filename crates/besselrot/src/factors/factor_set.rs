//! The functions wanted on one axis by the products of a batch.

use super::lookup::Costs;
use super::primitive::Orders;
use super::values::{arguments, order_values};
use besselrot_kernels::{bessel, recurrence_steps};
use besselrot_problem::{Cell, Factor, Geometry};

/// A factor without its grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Kind {
    pub geometry: Geometry,
    pub order: u32,
    pub derivative: u32,
    /// The power of x with which it starts. It is as large as j of that order.
    pub leading: u32,
}

impl Kind {
    pub fn of(factor: &Factor) -> Self {
        Self {
            geometry: factor.geometry(),
            order: factor.order(),
            derivative: factor.derivative(),
            leading: factor.leading_power(),
        }
    }

    /// (order, coefficient) of plain functions that sum to this one, from
    /// (2ℓ+D−2) z′_ℓ = ℓ z₍ℓ₋₁₎ − (ℓ+D−2) z₍ℓ₊₁₎ in D dimensions, and z′₀ = −z₁.
    fn terms(self) -> Vec<(u32, f64)> {
        let excess = f64::from(self.geometry.dimension() - 2);
        let differentiate = |(order, c): (u32, f64)| {
            let l = f64::from(order);
            let unit = c / (2.0 * l + excess);
            match order {
                0 => vec![(1, -c)],
                _ => vec![(order - 1, l * unit), (order + 1, -(l + excess) * unit)],
            }
        };
        (0..self.derivative).fold(vec![(self.order, 1.0)], |terms, _| {
            terms.into_iter().flat_map(differentiate).collect()
        })
    }
}

/// The distinct kinds on one axis, and the plain orders from which they are made.
pub(crate) struct FactorSet {
    pub kinds: Vec<Kind>,
    /// For each product, its entry in `kinds`.
    pub members: Vec<usize>,
    /// Rising.
    pub orders: Vec<u32>,
    pub costs: Costs,
}

impl FactorSet {
    /// From the kind that each product has on this axis.
    pub fn new(wanted: &[Kind]) -> Self {
        let mut kinds = wanted.to_vec();
        kinds.sort_unstable();
        kinds.dedup();
        let terms = kinds.iter().flat_map(|kind| kind.terms());
        let mut orders: Vec<u32> = terms.map(|(order, _)| order).collect();
        orders.sort_unstable();
        orders.dedup();
        let member = |kind: &Kind| kinds.partition_point(|other| other < kind);
        Self {
            members: wanted.iter().map(member).collect(),
            costs: Costs::new(&orders),
            kinds,
            orders,
        }
    }

    /// That of some of the products.
    pub fn part(&self, products: &[usize]) -> Self {
        let kind = |product: &usize| self.kinds[self.members[*product]];
        Self::new(&products.iter().map(kind).collect::<Vec<_>>())
    }

    pub fn geometry(&self) -> Geometry {
        self.kinds[0].geometry
    }

    /// The plain orders, with their geometry.
    pub fn plain(&self) -> Orders<'_> {
        (self.geometry(), &self.orders)
    }

    /// The highest plain order.
    pub fn top(&self) -> u32 {
        self.orders[self.orders.len() - 1]
    }

    /// The time that its values or envelopes take at one argument, in steps of the recurrence.
    pub fn steps(&self) -> f64 {
        recurrence_steps(&self.orders)
    }

    /// Sets `out` to every kind on these cells at these k, indexed [kind][cell][k].
    pub fn values(&self, cells: &[Cell], k: &[f64], out: &mut [f64]) {
        if self.is_plain() && matches!(cells[0], Cell::Point(_)) {
            let radii: Vec<f64> = cells.iter().map(|cell| cell.radius()).collect();
            return bessel(self.geometry(), &self.orders, &arguments(&radii, k), out);
        }
        out.copy_from_slice(&self.combine(order_values(self.plain(), cells, k)));
    }

    /// Whether no kind is a derivative.
    pub fn is_plain(&self) -> bool {
        self.kinds.iter().all(|kind| kind.derivative == 0)
    }

    /// Turns one row for each plain order into one row for each kind.
    pub fn combine(&self, rows: Vec<f64>) -> Vec<f64> {
        if self.is_plain() {
            return rows;
        }
        let length = rows.len() / self.orders.len();
        let mut sums = vec![0.0; self.kinds.len() * length];
        for (kind, sum) in self.kinds.iter().zip(sums.chunks_mut(length)) {
            for (order, coefficient) in kind.terms() {
                let row = &rows[self.orders.partition_point(|o| *o < order) * length..];
                for (sum, value) in sum.iter_mut().zip(row) {
                    *sum += coefficient * value;
                }
            }
        }
        sums
    }
}
