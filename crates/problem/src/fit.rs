//! Least squares on the last rows of a table: y = c₀ + c₁x + c₂x², and the noise in y.

/// A fourth difference of white noise has this correlation with the next. That of a smooth
/// function has a positive one.
const NOISE_CORRELATION: f64 = -0.8;

/// The sums from which a parabola is fitted to the rows added so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    /// Σ xⁿ.
    of_x: [f64; 5],
    /// Σ y xⁿ.
    of_y: [f64; 3],
    squares: f64,
}

/// A parabola through some rows.
#[derive(Clone, Copy)]
pub(crate) struct Parabola {
    pub c: [f64; 3],
    /// How c₀ and c₁ depend on the rows.
    pub stencils: [Stencil; 2],
    /// The root of the residuals' variance.
    pub scatter: f64,
}

/// A sum over the first so many rows, whose weights are a parabola in x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stencil {
    pub rows: usize,
    by_power: [f64; 3],
}

impl Stencil {
    pub fn weight(&self, x: f64) -> f64 {
        self.by_power[0] + x * (self.by_power[1] + x * self.by_power[2])
    }
}

impl Parabola {
    pub fn at(&self, x: f64) -> f64 {
        self.c[0] + x * (self.c[1] + x * self.c[2])
    }

    /// The standard error of c₁ for independent noise of size 1.
    pub fn slope_gain(&self) -> f64 {
        self.stencils[1].by_power[1].sqrt()
    }
}

impl Moments {
    pub fn add(&mut self, x: f64, y: f64) {
        let powers = [1.0, x, x * x, x * x * x, (x * x) * (x * x)];
        (self.of_x.iter_mut().zip(powers)).for_each(|(sum, power)| *sum += power);
        (self.of_y.iter_mut().zip(powers)).for_each(|(sum, power)| *sum += y * power);
        self.squares += y * y;
    }

    /// For at least four rows. None if they are too close to fix a parabola.
    pub fn parabola(&self) -> Option<Parabola> {
        let [a, b, c, d, e] = self.of_x;
        let adjugate = [
            [c * e - d * d, c * d - b * e, b * d - c * c],
            [c * d - b * e, a * e - c * c, b * c - a * d],
            [b * d - c * c, b * c - a * d, a * c - b * b],
        ];
        let dot = |u: [f64; 3], v: [f64; 3]| u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
        let determinant = dot(adjugate[0], [a, b, c]);
        let inverse = adjugate.map(|row| row.map(|entry| entry / determinant));
        let fitted = inverse.map(|row| dot(row, self.of_y));
        let rows = a as usize;
        (determinant > f64::EPSILON.sqrt() * a * c * e).then(|| Parabola {
            c: fitted,
            stencils: [inverse[0], inverse[1]].map(|by_power| Stencil { rows, by_power }),
            scatter: ((self.squares - dot(fitted, self.of_y)).max(0.0) / (a - 3.0)).sqrt(),
        })
    }
}

/// The fourth divided difference of five points, scaled so that white noise keeps its size.
pub(crate) fn fourth_difference(points: &[[f64; 2]]) -> f64 {
    let x: [f64; 5] = std::array::from_fn(|i| points[i][0]);
    let gaps = |i: usize| (1..5).map(|j| x[i] - x[(i + j) % 5]).product::<f64>();
    let weights: [f64; 5] = std::array::from_fn(|i| 1.0 / gaps(i));
    let sum: f64 = (weights.iter().zip(points)).map(|(w, p)| w * p[1]).sum();
    sum / weights.iter().map(|w| w * w).sum::<f64>().sqrt()
}

/// The size of the white noise in consecutive fourth differences. A smooth function has none.
pub(crate) fn white_noise(differences: &[f64]) -> f64 {
    let products: f64 = differences.windows(2).map(|d| d[0] * d[1]).sum();
    let variance = products / (NOISE_CORRELATION * (differences.len() - 1) as f64);
    variance.max(0.0).sqrt()
}
