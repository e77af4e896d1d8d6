//! A table of n(z), and the function that it stands for.

use super::resample::Stretch;
use crate::check::require;
use crate::cubic::Place;
use crate::direction::turned;
use besselrot_problem::{Interpolation, Result, Spline};

/// The redshift distribution n(z) of some galaxies, in any normalisation.
#[derive(Clone, Debug)]
pub struct Population {
    /// Rising, before the shift. A histogram has two rows for each bin.
    z: Vec<f64>,
    pub(super) n: Vec<f64>,
    reversed: bool,
    is_histogram: bool,
    shift: f64,
}

impl Population {
    /// n(z) through these rows, as a [`Term`](crate::Term) would read them: a redshift given twice
    /// is a jump. Empty rows may lie below z = 0, or past the background.
    pub fn new(z: &[f64], n: &[f64]) -> Result<Self> {
        require!(
            z.len() >= 2 && z.len() == n.len(),
            "n(z) needs as many values as redshifts, at least 2, not {} and {}",
            n.len(),
            z.len()
        );
        require!(
            z.iter().chain(n).all(|value| value.is_finite()),
            "the redshifts and the values of n(z) must be finite"
        );
        let reversed = z[0] > z[z.len() - 1];
        let (z, n) = (turned(z, reversed), turned(n, reversed));
        require!(
            z.is_sorted() && z[0] < z[z.len() - 1],
            "z must rise or fall throughout n(z)"
        );
        for rows in z.windows(3) {
            require!(
                rows[0] < rows[2],
                "the redshift {} is given three times; a jump takes two rows",
                rows[0]
            );
        }
        let strip = |(z, n): (&[f64], &[f64])| 0.5 * (z[1] - z[0]) * (n[0] + n[1]);
        check_total(z.windows(2).zip(n.windows(2)).map(strip).sum())?;
        Ok(Self {
            z,
            n,
            reversed,
            is_histogram: false,
            shift: 0.0,
        })
    }

    /// The histogram with these heights dN/dz between its `edges`. A bias or a slope then has one
    /// value for each bin.
    pub fn histogram(edges: &[f64], heights: &[f64]) -> Result<Self> {
        require!(
            !heights.is_empty() && edges.len() == heights.len() + 1,
            "a histogram needs one more edge than it has heights, not {} and {}",
            edges.len(),
            heights.len()
        );
        require!(
            edges.windows(2).all(|pair| pair[0] != pair[1]),
            "the edges of a histogram must differ"
        );
        let z = Vec::from_iter(edges.windows(2).flatten().copied());
        Ok(Self {
            is_histogram: true,
            ..Self::new(&z, &doubled(heights))?
        })
    }

    /// n(z − `shift`), as for a bias in photometric redshifts. The galaxies take their bias with
    /// them. Those that the shift moves below z = 0 are left out, and the rest normalised again.
    pub fn with_shift(self, shift: f64) -> Result<Self> {
        require!(shift.is_finite(), "the shift must be finite, not {shift}");
        Ok(Self { shift, ..self })
    }

    /// One value, or one for each of the table's, as a value on each row.
    pub(super) fn column(&self, name: &str, values: &[f64]) -> Result<Vec<f64>> {
        let (count, noun) = match self.is_histogram {
            true => (self.z.len() / 2, "bins"),
            false => (self.z.len(), "redshifts"),
        };
        require!(
            values.len() == 1 || values.len() == count,
            "{name} has {} values; give one, or one for each of the {count} {noun} of n(z)",
            values.len()
        );
        require!(
            values.iter().all(|value| value.is_finite()),
            "{name} must be finite"
        );
        Ok(match values {
            [value] => vec![*value; self.z.len()],
            _ if self.is_histogram => turned(&doubled(values), self.reversed),
            _ => turned(values, self.reversed),
        })
    }

    /// The function through a value on each row, before the shift.
    pub(super) fn function(&self, values: &[f64], interpolation: Interpolation) -> Result<Spline> {
        Spline::of_kernel(self.z.clone(), values, interpolation)
    }

    /// Where a redshift lies on a piece of any [`function`](Self::function).
    pub(super) fn place(&self, piece: usize, z: f64) -> Place {
        let past = z - self.shift - self.z[piece];
        Place { piece, past }
    }

    /// The table's intervals between two redshifts. `breaks` are those of its functions.
    pub(super) fn stretches(&self, [first, last]: [f64; 2], breaks: &[usize]) -> Vec<Stretch> {
        let (mut stretches, mut previous) = (Vec::new(), None);
        for (piece, ends) in self.z.windows(2).enumerate() {
            let [from, to] = [0, 1].map(|i| (ends[i] + self.shift).clamp(first, last));
            if to - from > SLIVER {
                let is_broken = |piece: usize| breaks.binary_search(&piece).is_ok();
                let follows = previous
                    .replace(piece)
                    .is_some_and(|last| last + 1 == piece);
                let opens = !follows || is_broken(piece) || is_broken(piece - 1);
                let stretch = Stretch {
                    piece,
                    from,
                    to,
                    opens,
                };
                stretches.extend(stretch.narrowed());
            }
        }
        stretches
    }

    /// About the fraction of the galaxies that lie outside two redshifts, and the farthest row
    /// that holds any of them. It goes by the rows, since a spline rings among empty ones.
    pub(super) fn outside(&self, [first, last]: [f64; 2]) -> (f64, f64) {
        let (mut all, mut lost, mut farthest) = (0.0, 0.0, first);
        for (z, n) in self.z.windows(2).zip(self.n.windows(2)) {
            let (height, [from, to]) = (n[0].abs() + n[1].abs(), [0, 1].map(|i| z[i] + self.shift));
            let mut width = (to - from.max(last)).max(0.0);
            // No galaxy lies below z = 0, so an interval that reaches there from an empty row ends.
            width += match first > 0.0 {
                true => (to.min(first) - from).max(0.0),
                false if z[0] < 0.0 && n[0] != 0.0 => z[1].min(0.0) - z[0],
                false => 0.0,
            };
            if height * width > 0.0 && (to > last || lost == 0.0) {
                farthest = if to > last { to } else { from };
            }
            (all, lost) = (all + height * (to - from), lost + height * width);
        }
        (lost / all, farthest)
    }
}

/// An interval narrower than this in z is a jump: χ could not tell its ends apart.
const SLIVER: f64 = 1e-13;

fn doubled(values: &[f64]) -> Vec<f64> {
    values.iter().flat_map(|value| [*value; 2]).collect()
}

pub(super) fn check_total(total: f64) -> Result<f64> {
    require!(
        total > 0.0 && total.is_finite(),
        "n(z) must have a positive integral, not {total}"
    );
    Ok(total)
}
