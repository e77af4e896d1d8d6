//! Simple bounds on the size of j̄_ℓ(kr), for every order up to some highest.

use besselrot::Cell;

/// The mean of j̄² past the turning point is at least about this part of the envelope's square.
const FILLED: f64 = 0.125;

/// |j̄| ≤ min(1, a/k, b/k² + c/k³) on one cell.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    a: f64,
    b: f64,
    c: f64,
    /// The k below which the highest order may be far smaller.
    turning: f64,
}

impl Envelope {
    /// From |x j_ℓ(x)| ≤ (1 + ℓ)^(1/6), and |∫₀ˣ t² j_ℓ dt| ≤ 1.1 x + 2 ℓ^(3/2).
    pub fn new(cell: Cell, highest: u32) -> Self {
        let order = f64::from(highest);
        let (peak, turning) = ((1.0 + order).powf(1.0 / 6.0), (1.0 + order) / cell.radius());
        let (a, b, c) = match cell {
            Cell::Point(r) => (peak / r, f64::INFINITY, 0.0),
            Cell::Bin { lo, hi } => {
                let (sum, squares) = (hi + lo, hi * hi + hi * lo + lo * lo);
                let unit = 3.0 / ((hi - lo) * squares);
                let constant = 2.0 * order.powf(1.5);
                let a = 1.5 * peak * sum / squares;
                (a, 1.1 * sum * unit, 2.0 * constant * unit)
            }
        };
        Self { a, b, c, turning }
    }

    /// A bound on j̄² from this k on.
    pub fn square(&self, k: f64) -> f64 {
        let falling = (self.b + self.c / k) / k;
        (self.a.min(falling) / k).min(1.0).powi(2)
    }

    /// The same for j̄² (k′/k)⁴ at every k′ from k on, or at a point for j² (k′/k)².
    pub fn far_square(&self, k: f64) -> f64 {
        let falling = (self.b + self.c / k) / k;
        (if falling.is_finite() { falling } else { self.a } / k).powi(2)
    }

    /// A low guess at the mean of j̄² near this k.
    pub fn typical(&self, k: f64) -> f64 {
        FILLED * self.square(k) * (k / self.turning).min(1.0).powi(8)
    }
}

#[test]
fn bounds_every_order_up_to_the_highest() {
    use besselrot::{Factor, Grid, factor_values};
    let k = Grid::logarithmic(1e-3, 300.0, 4000).unwrap().radii();
    let grids = [
        Grid::bins(&[0.0, 1.0, 1.01, 5.0, 10.0, 200.0]).unwrap(),
        Grid::points(&[7.0]).unwrap(),
    ];
    for (order, grid) in [0, 2, 4, 8, 30, 200]
        .into_iter()
        .flat_map(|order| grids.iter().map(move |grid| (order, grid)))
    {
        let values = factor_values(&Factor::new(order, grid.clone()).unwrap(), &k).unwrap();
        for (cell, values) in grid.cells().zip(values.chunks(k.len())) {
            let envelope = Envelope::new(cell, order);
            let ratios = k
                .iter()
                .zip(values)
                .map(|(k, j)| j * j / envelope.square(*k));
            let worst = ratios.fold(0.0, f64::max);
            assert!(worst <= 1.0 + 1e-12, "{worst} at order {order} in {cell:?}");
        }
    }
}
