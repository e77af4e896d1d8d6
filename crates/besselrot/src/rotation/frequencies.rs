//! The frequencies u = ±r₁ ± r₂ … + r_inner of a block's waves, on a lattice where there is one.

use crate::resonance::CANCELLED;

/// The radii of one wave of each factor.
pub(super) struct Radii<'a> {
    pub inner: &'a [f64],
    pub outer: Vec<&'a [f64]>,
    /// The choices of signs, as sets of the outer axes that are subtracted.
    pub signs: Vec<u32>,
}

/// Frequencies, and where those of each row start among them, indexed [row][choice of signs].
#[derive(Default)]
pub(super) struct Frequencies {
    pub u: Vec<f64>,
    pub starts: Vec<usize>,
    /// The columns left out of each row.
    pub skipped: usize,
}

/// Whether `length` is a whole number of steps, to within `slack`.
pub(crate) fn is_multiple(length: f64, step: f64, slack: f64) -> bool {
    (length - (length / step).round() * step).abs() <= slack
}

impl<'a> Radii<'a> {
    pub fn new(inner: &'a [f64], outer: Vec<&'a [f64]>) -> Self {
        // What is not rotated is real, and is its own conjugate.
        let fixed: u32 = (0..outer.len())
            .map(|i| u32::from(outer[i].iter().all(|r| *r == 0.0)) << i)
            .sum();
        let signs = (0..1 << outer.len())
            .filter(|signs| signs & fixed == 0)
            .collect();
        Self {
            inner,
            outer,
            signs,
        }
    }

    /// A bound on |u|.
    pub fn reach(&self) -> f64 {
        self.outer
            .iter()
            .chain([&self.inner])
            .map(|radii| radii.iter().copied().fold(0.0, f64::max))
            .sum()
    }

    /// Every frequency of these rows, each exact to its own last bit.
    pub fn scattered(&self, row_cells: &[usize], rows: usize, skipped: usize) -> Frequencies {
        let mut all = Frequencies {
            skipped,
            ..Frequencies::default()
        };
        for row in 0..rows {
            let cells = &row_cells[row * self.outer.len()..];
            for signs in &self.signs {
                let (mut sum, mut rest, mut size) = (0.0, 0.0, 0.0);
                for (axis, (radii, cell)) in self.outer.iter().zip(cells).enumerate() {
                    let term = sign(*signs, axis) * radii[*cell];
                    let (total, taken) = (sum + term, (sum + term) - sum);
                    rest += (sum - (total - taken)) + (term - taken);
                    (sum, size) = (total, size + term.abs());
                }
                all.starts.push(all.u.len());
                all.u.extend(
                    self.inner[skipped..]
                        .iter()
                        .map(|r| snapped((r + sum) + rest, r + size)),
                );
            }
        }
        all
    }

    /// The frequencies of every row as runs of one lattice for each choice of signs. None if the
    /// radii are not on a lattice, or if moving them onto it could be seen at `tol`.
    pub fn lattice(&self, row_cells: &[usize], rows: usize, tol: f64) -> Option<Frequencies> {
        let columns = self.inner.len();
        let step = (self.inner[columns - 1] - self.inner[0]) / (columns - 1) as f64;
        if columns < 2 || step <= 0.0 {
            return None;
        }
        let reach = self.reach();
        let slack = CANCELLED * reach;
        let place = |radii: &[f64], r: f64| {
            is_multiple(r - radii[0], step, slack).then(|| ((r - radii[0]) / step).round())
        };
        let places = |radii: &&[f64]| {
            radii
                .iter()
                .map(|r| place(radii, *r).filter(|m| *m >= 0.0))
                .collect::<Option<Vec<f64>>>()
        };
        let even = (0u32..)
            .zip(self.inner)
            .all(|(j, r)| place(self.inner, *r) == Some(f64::from(j)));
        let places: Vec<Vec<f64>> = self.outer.iter().map(places).collect::<Option<_>>()?;
        let extents: Vec<f64> = places
            .iter()
            .map(|places| places.iter().copied().fold(0.0, f64::max))
            .collect();
        let length = columns as f64 + extents.iter().sum::<f64>();
        if !even || 2.0 * length > (rows * columns) as f64 {
            return None;
        }
        let mut all = Frequencies::default();
        let mut origins = Vec::new();
        for signs in &self.signs {
            let axes = || 0..self.outer.len();
            let corner = self.inner[0]
                + axes()
                    .map(|i| sign(*signs, i) * self.outer[i][0])
                    .sum::<f64>();
            let below: f64 = axes()
                .filter(|i| signs >> i & 1 == 1)
                .map(|i| extents[i])
                .sum();
            origins.push(all.u.len() as f64 + below);
            all.u.extend(
                (0..length as usize)
                    .map(|p| snapped((p as f64 - below).mul_add(step, corner), reach)),
            );
        }
        // A transform can change by its own size between u and 2u.
        let least = all
            .u
            .iter()
            .filter(|u| **u != 0.0)
            .fold(f64::INFINITY, |least, u| least.min(u.abs()));
        if slack > 0.5 * tol * least {
            return None;
        }
        for row in 0..rows {
            let cells = &row_cells[row * self.outer.len()..];
            all.starts
                .extend(self.signs.iter().zip(&origins).map(|(signs, origin)| {
                    let shifts = places
                        .iter()
                        .zip(cells)
                        .enumerate()
                        .map(|(i, (places, cell))| sign(*signs, i) * places[*cell]);
                    (origin + shifts.sum::<f64>()) as usize
                }));
        }
        Some(all)
    }
}

pub(super) fn sign(signs: u32, axis: usize) -> f64 {
    if signs >> axis & 1 == 1 { -1.0 } else { 1.0 }
}

fn snapped(u: f64, size: f64) -> f64 {
    if u.abs() <= CANCELLED * size { 0.0 } else { u }
}
