//! What the axes of a covariance run over, and which of its rows repeat others.

use crate::check::{self, require};
use crate::wigner::closes;
use besselrot::{Error, Grid, Result, limits};

/// The highest `ell_max` of a covariance. The Wigner symbols are tested up to it.
const MAX_ELL: u32 = 20;

/// The modes and bins of a three- or four-point covariance.
///
/// Its values have the axes mode, mode′, configuration, configuration′, where a configuration gives
/// each side a bin. For three points that is every pair r₁, r₂, so each is two axes of the result.
///
/// ```
/// use besselrot::Grid;
/// use besselrot_cosmo::Layout;
///
/// let layout = Layout::covariance3_anisotropic(2, &Grid::even_bins(20.0, 120.0, 5)?)?;
/// assert_eq!(layout.shape(), [8, 8, 5, 5, 5, 5]);
/// assert_eq!(layout.modes()[1], [0, 2, 0]);
/// assert_eq!(layout.rows().len(), 115);
/// # Ok::<(), besselrot::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    modes: Vec<Vec<u32>>,
    configurations: Vec<Vec<usize>>,
    shape: Vec<usize>,
    /// Each mode, and each configuration, of a triangle with its two sides exchanged.
    twins: [Vec<usize>; 2],
    /// For each mode, the configurations whose rows repeat no earlier row.
    kept: Vec<Vec<usize>>,
}

impl Layout {
    /// That of [`covariance3`](crate::covariance3). A mode is \[ℓ\].
    pub fn covariance3(ell: &[u32], bins: &Grid) -> Result<Self> {
        check::highest(ell)?;
        check::distinct(ell)?;
        let modes = ell.iter().map(|l| vec![*l]).collect();
        Self::of_triangles(modes, (0..ell.len()).collect(), bins)
    }

    /// That of [`covariance3_anisotropic`](crate::covariance3_anisotropic). A mode is \[ℓ₁, ℓ₂, m\],
    /// with ℓ₁ + ℓ₂ even and 0 ≤ m ≤ min(ℓ₁, ℓ₂).
    pub fn covariance3_anisotropic(ell_max: u32, bins: &Grid) -> Result<Self> {
        let allowed = |[a, b, m]: [u32; 3]| (a + b) % 2 == 0 && m <= a.min(b);
        let modes = modes_up_to(ell_max, MAX_ELL, allowed)?;
        let twin = |&[a, b, m]: &[u32; 3]| modes.partition_point(|mode| *mode < [b, a, m]);
        let twins = modes.iter().map(twin).collect();
        Self::of_triangles(modes.into_iter().map(Vec::from).collect(), twins, bins)
    }

    /// That of [`covariance4`](crate::covariance4). A mode is \[ℓ₁, ℓ₂, ℓ₃\], of either parity, and
    /// a configuration is three rising bins.
    pub fn covariance4(ell_max: u32, bins: &Grid) -> Result<Self> {
        let (modes, n) = (modes_up_to(ell_max, MAX_ELL, closes)?, count_bins(bins)?);
        require!(
            n >= 3,
            "the four-point covariance needs at least three bins, one for each side, not {n}"
        );
        let count = n.saturating_mul(n - 1).saturating_mul(n - 2) / 6;
        let shape = vec![modes.len(), modes.len(), count, count];
        limits::count_values(shape.iter().copied())?;
        let pairs = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
        let triples = pairs.flat_map(|(i, j)| (j + 1..n).map(move |k| vec![i, j, k]));
        let twins = [modes.len(), count].map(|length| (0..length).collect());
        let modes = modes.into_iter().map(Vec::from).collect();
        Ok(Self::new(modes, triples.collect(), shape, twins))
    }

    fn of_triangles(modes: Vec<Vec<u32>>, twins: Vec<usize>, bins: &Grid) -> Result<Self> {
        let n = count_bins(bins)?;
        let shape = vec![modes.len(), modes.len(), n, n, n, n];
        limits::count_values(shape.iter().copied())?;
        let pairs = (0..n * n).map(|pair| vec![pair / n, pair % n]).collect();
        let exchanged = (0..n * n).map(|pair| pair % n * n + pair / n).collect();
        Ok(Self::new(modes, pairs, shape, [twins, exchanged]))
    }

    fn new(
        modes: Vec<Vec<u32>>,
        configurations: Vec<Vec<usize>>,
        shape: Vec<usize>,
        twins: [Vec<usize>; 2],
    ) -> Self {
        let kept = |mode: usize| {
            let is_first = |c: &usize| [mode, *c] <= [twins[0][mode], twins[1][*c]];
            (0..configurations.len()).filter(is_first).collect()
        };
        Self {
            kept: (0..modes.len()).map(kept).collect(),
            modes,
            configurations,
            shape,
            twins,
        }
    }

    /// The modes, in the order of the first two axes.
    pub fn modes(&self) -> &[Vec<u32>] {
        &self.modes
    }

    /// The bin of each side, counted from 0, for each configuration.
    pub fn configurations(&self) -> &[Vec<usize>] {
        &self.configurations
    }

    /// The shape of the result.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The index of the mode and of the configuration for each row of [`matrix`](Self::matrix).
    ///
    /// A triangle with its sides exchanged is the same triangle, and only the first of the two is
    /// kept: ℓ₁ < ℓ₂, or ℓ₁ = ℓ₂ and r₁ ≤ r₂. The four-point covariance keeps every row.
    pub fn rows(&self) -> Vec<[usize; 2]> {
        let modes = self.kept.iter().enumerate();
        (modes.flat_map(|(mode, kept)| kept.iter().map(move |c| [mode, *c]))).collect()
    }

    /// The square matrix, in C order, of the covariance's `values` at [`rows`](Self::rows). Unlike
    /// the whole result it has an inverse.
    pub fn matrix(&self, values: &[f64]) -> Result<Vec<f64>> {
        require!(
            values.len() == self.shape.iter().product::<usize>(),
            "this covariance has the shape {:?}, but {} values were given",
            self.shape,
            values.len()
        );
        let rows = self.rows();
        let mut matrix = check::zeros(&[rows.len(); 2])?;
        for (line, row) in matrix.chunks_mut(rows.len()).zip(&rows) {
            for (entry, column) in line.iter_mut().zip(&rows) {
                *entry = values[self.place(*row, *column)];
            }
        }
        Ok(matrix)
    }

    /// The points of one figure: its centre and the end of each side.
    pub(super) fn points(&self) -> usize {
        self.configurations[0].len() + 1
    }

    /// The [`rows`](Self::rows), in sets that no entry couples: for four points, the two parities.
    pub(super) fn sectors(&self) -> [Vec<[usize; 2]>; 2] {
        let is_odd = |mode: usize| self.modes[mode].iter().sum::<u32>() % 2 == 1;
        let rows = self.rows().into_iter();
        let (odd, even) = rows.partition(|[mode, _]| self.points() == 4 && is_odd(*mode));
        [even, odd]
    }

    /// The configurations of this mode's [`rows`](Self::rows).
    pub(super) fn kept(&self, mode: usize) -> &[usize] {
        &self.kept[mode]
    }

    /// The row that repeats this one, or itself.
    pub(super) fn twin(&self, [mode, configuration]: [usize; 2]) -> [usize; 2] {
        [self.twins[0][mode], self.twins[1][configuration]]
    }

    /// The position of an entry among the values.
    pub(super) fn place(&self, row: [usize; 2], column: [usize; 2]) -> usize {
        let count = self.configurations.len();
        ((row[0] * self.modes.len() + column[0]) * count + row[1]) * count + column[1]
    }
}

/// The number of bins, if they are bins.
pub(super) fn count_bins(bins: &Grid) -> Result<usize> {
    require!(
        bins.edges().is_some(),
        "a three- or four-point function needs bins, not single radii"
    );
    Ok(bins.len())
}

/// The `allowed` triples of numbers up to `ell_max`, in lexicographic order.
pub(super) fn modes_up_to(
    ell_max: u32,
    limit: u32,
    allowed: impl Fn([u32; 3]) -> bool,
) -> Result<Vec<[u32; 3]>> {
    if ell_max > limit {
        return Err(Error::Limit(format!(
            "the highest order {ell_max} is past the limit of {limit}"
        )));
    }
    let n = ell_max + 1;
    let all = (0..n.pow(3)).map(|i| [i / (n * n), i / n % n, i % n]);
    Ok(all.filter(|mode| allowed(*mode)).collect())
}
