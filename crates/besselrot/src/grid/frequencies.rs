//! The frequencies u = ±r₁ ± r₂ … + r_inner of a block's waves, on a lattice where there is one.

/// A sum of radii with signs counts as 0 up to this fraction of their plain sum, so that
/// 0.1 + 0.2 − 0.3 is the degenerate triangle that its author meant.
pub(crate) const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// A lattice pays if it has at most this many frequencies for each of the block's points.
const SPARSE_LATTICE: f64 = 0.5;
/// A radius this many steps from its place ends the search at once. One nearer is judged later, by
/// what moving it would change.
const OFF_LATTICE: f64 = 1e-3;
/// A transform at the multiples of a finer part of the step would cost as much as one for any frequencies.
const MOST_PARTS: u32 = 4;

/// The radii of one wave of each factor.
pub(crate) struct Radii<'a> {
    pub inner: &'a [f64],
    pub outer: Vec<&'a [f64]>,
    /// The choices of signs, as sets of the outer axes that are subtracted.
    pub signs: Vec<u32>,
    allowed_shift: AllowedShift,
}

/// How far a frequency may be moved.
#[derive(Clone, Copy)]
pub(crate) struct AllowedShift {
    /// Any, by this much.
    pub absolute: f64,
    /// Any but 0, by this fraction of itself: a smooth source's transform changes by its own size from
    /// u to 2u, and a narrow one's by more.
    pub relative: f64,
    /// Onto 0, by this much, if that is within the rounding of its radii. It is 0 unless the tail
    /// falls so slowly that f has a cusp or a step there.
    pub resonant: f64,
    /// As `absolute`, for the part of the integral within the source's table.
    pub in_table: f64,
}

impl AllowedShift {
    fn permits(&self, shift: f64, u: f64) -> bool {
        let own = match u == 0.0 {
            true => self.resonant.min(self.in_table),
            false => self.relative * u.abs(),
        };
        shift <= self.absolute.max(own)
    }
}

/// Frequencies, and where those of each row start among them, indexed [row][choice of signs].
#[derive(Default)]
pub(crate) struct Frequencies {
    pub u: Vec<f64>,
    pub starts: Vec<usize>,
    /// The columns left out of each row.
    pub skipped: usize,
    /// The place and the size of each that counts as 0, though it is not. In `u` it keeps its sign.
    pub residues: Vec<(usize, f64)>,
    lattice: Option<Lattice>,
}

#[derive(Clone, Copy)]
struct Lattice {
    step: f64,
    /// How far the frequencies have been moved, and may be.
    shift: f64,
    allowed_shift: AllowedShift,
}

impl Frequencies {
    pub fn is_lattice(&self) -> bool {
        self.lattice.is_some()
    }

    /// A unit of which they are all whole multiples: `wanted`, or if none is, a part of the step.
    pub fn unit(&self, wanted: Option<f64>) -> Option<f64> {
        let lattice = self.lattice.filter(|_| self.residues.is_empty())?;
        let divides = |unit: &f64| {
            self.u.iter().all(|u| {
                let rest = f64::from((u.abs() / unit + 0.5) as u32).mul_add(*unit, -u.abs());
                (lattice.allowed_shift).permits(lattice.shift + rest.abs(), *u)
            })
        };
        match wanted {
            Some(_) => wanted.filter(divides),
            None => units(lattice.step).find(divides),
        }
    }

    /// Appends a frequency, which counts as 0 if it is no larger than `cancelled`.
    #[inline(always)]
    fn push(&mut self, u: f64, cancelled: f64) {
        if u != 0.0 && u.abs() <= cancelled {
            self.residues.push((self.u.len(), u.abs()));
            return self.u.push(0f64.copysign(u));
        }
        self.u.push(u);
    }
}

/// The parts of a lattice's step that are tried as a unit of its frequencies.
pub(crate) fn units(step: f64) -> impl Iterator<Item = f64> {
    (1..=MOST_PARTS).map(move |parts| step / f64::from(parts))
}

impl<'a> Radii<'a> {
    pub fn new(inner: &'a [f64], outer: Vec<&'a [f64]>, allowed_shift: AllowedShift) -> Self {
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
            allowed_shift,
        }
    }

    /// Every frequency of these rows, each exact to its own last bit.
    pub fn scattered(&self, row_cells: &[usize], rows: usize, skipped: usize) -> Frequencies {
        let mut all = Frequencies {
            skipped,
            ..Frequencies::default()
        };
        for row in 0..rows {
            let radii = || {
                self.outer
                    .iter()
                    .zip(&row_cells[row * self.outer.len()..])
                    .map(|(radii, cell)| radii[*cell])
            };
            let size: f64 = radii().sum();
            for signs in &self.signs {
                let (sum, rest) =
                    exact_sum(radii().enumerate().map(|(axis, r)| sign(*signs, axis) * r));
                all.starts.push(all.u.len());
                for r in &self.inner[skipped..] {
                    all.push((r + sum) + rest, self.cancelled(r + size));
                }
            }
        }
        all
    }

    /// The frequencies of every row as runs of one lattice for each choice of signs. None if the
    /// radii are not on a lattice, or if moving them onto it could be seen.
    pub fn lattice(&self, row_cells: &[usize], rows: usize) -> Option<Frequencies> {
        let columns = self.inner.len();
        let step = (self.inner[columns - 1] - self.inner[0]) / (columns - 1) as f64;
        if columns < 2 || step <= 0.0 {
            return None;
        }
        let (mut shift, mut size) = (0.0, 0.0);
        let mut places_of = |radii: &[f64]| {
            let (places, farthest) = nearest_places(radii, step)?;
            (shift, size) = (
                shift + farthest,
                size + radii.iter().copied().fold(0.0, f64::max),
            );
            Some(places)
        };
        let even = places_of(self.inner)?
            .into_iter()
            .eq((0u32..).map(f64::from).take(columns));
        let places: Vec<Vec<f64>> = self
            .outer
            .iter()
            .map(|radii| places_of(radii))
            .collect::<Option<_>>()?;
        let extents: Vec<f64> = places
            .iter()
            .map(|places| places.iter().copied().fold(0.0, f64::max))
            .collect();
        let length = columns as f64 + extents.iter().sum::<f64>();
        if !even || length > SPARSE_LATTICE * (rows * columns) as f64 || shift > CANCELLED * size {
            return None;
        }
        let mut all = Frequencies::default();
        let mut origins = Vec::new();
        for signs in &self.signs {
            let axes = || 0..self.outer.len();
            let (corner, rest) = exact_sum(
                axes()
                    .map(|i| sign(*signs, i) * self.outer[i][0])
                    .chain([self.inner[0]]),
            );
            let below: f64 = axes()
                .filter(|i| signs >> i & 1 == 1)
                .map(|i| extents[i])
                .sum();
            origins.push(all.u.len() as f64 + below);
            for place in 0..length as usize {
                let u = (place as f64 - below).mul_add(step, corner) + rest;
                all.push(u, self.cancelled(size));
            }
        }
        let allowed_shift = self.allowed_shift;
        if !all.u.iter().all(|u| allowed_shift.permits(shift, *u)) {
            return None;
        }
        all.lattice = Some(Lattice {
            step,
            shift,
            allowed_shift,
        });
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

    /// The largest frequency that counts as 0, for radii that add up to `size`.
    fn cancelled(&self, size: f64) -> f64 {
        self.allowed_shift.resonant.min(CANCELLED * size)
    }
}

pub(crate) fn sign(signs: u32, axis: usize) -> f64 {
    if signs >> axis & 1 == 1 { -1.0 } else { 1.0 }
}

/// The whole numbers of steps from the first radius to each, and the most that one is off.
fn nearest_places(radii: &[f64], step: f64) -> Option<(Vec<f64>, f64)> {
    let mut farthest = 0.0f64;
    let place = |r: &f64| {
        let (length, rest) = exact_sum([*r, -radii[0]].into_iter());
        let place = (length / step + 0.5) as u32;
        farthest = farthest.max((f64::from(place).mul_add(-step, length) + rest).abs());
        (farthest < OFF_LATTICE * step).then_some(f64::from(place))
    };
    let places = radii.iter().map(place).collect::<Option<_>>()?;
    Some((places, farthest))
}

/// The sum, and what rounding took from it, by Knuth's two-sum.
pub(super) fn exact_sum(terms: impl Iterator<Item = f64>) -> (f64, f64) {
    terms.fold((0.0, 0.0), |(sum, rest): (f64, f64), term| {
        let (total, taken) = (sum + term, (sum + term) - sum);
        (total, rest + ((sum - (total - taken)) + (term - taken)))
    })
}
