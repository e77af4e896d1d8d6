//! Tables f_Jℓℓ′(s; r, r′) at the nodes of some panels, for each part of the field.

use std::collections::BTreeMap;

/// A point of a figure: the order ℓ at the end of a side, or None for the centre.
pub(super) type Point = Option<u32>;

/// One table: its J, and the two points that it joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Join(pub(super) u32, pub(super) [Point; 2]);

impl Join {
    /// Every table that joins these points, for a spectrum whose degree in μ is `degree`.
    pub(super) fn all(points: [Point; 2], degree: u32) -> impl Iterator<Item = Self> + Clone {
        let [a, b] = points.map(|point| point.unwrap_or(0));
        let least = a.abs_diff(b).saturating_sub(degree).max((a + b) % 2);
        ((least..=a + b + degree).step_by(2)).map(move |link| Self(link, points))
    }

    /// Those, for two sides, and every table that joins one of them or a centre to a centre.
    pub(super) fn around([l, m]: [u32; 2], degree: u32) -> impl Iterator<Item = Self> {
        let pairs = [
            [Some(l), Some(m)],
            [Some(l), None],
            [None, Some(m)],
            [None; 2],
        ];
        pairs
            .into_iter()
            .flat_map(move |pair| Self::all(pair, degree))
    }

    /// ξ, f_ℓℓ and f_ℓ′ℓ′: what joins a centre and these two sides to a centre, if P is isotropic.
    pub(super) fn to_centres(l: u32, m: u32) -> [Self; 3] {
        [
            Self(0, [None; 2]),
            Self(l, [Some(l), None]),
            Self(m, [None, Some(m)]),
        ]
    }

    /// The form in which the table is computed, since the other is its transpose.
    pub(super) fn sorted(self) -> Self {
        let Self(link, [a, b]) = self;
        Self(link, [a.max(b), a.min(b)])
    }

    /// How many of the points have bins.
    pub(super) fn sides(self) -> usize {
        self.1.iter().flatten().count()
    }

    /// The same with J lower by 2.
    pub(super) fn below(self) -> Option<Self> {
        Some(Self(self.0.checked_sub(2)?, self.1))
    }

    /// Whether an isotropic spectrum has this table.
    pub(super) fn is_isotropic(self) -> bool {
        let [a, b] = self.1.map(|point| point.unwrap_or(0));
        (a.abs_diff(b)..=a + b).contains(&self.0)
    }
}

/// One term of the sum over s.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// The place of its separation in the tables.
    pub(super) index: usize,
    /// Its weight in ∫ s²ds / V.
    pub(super) weight: f64,
}

/// The weights of P and of white noise in one part of the field.
pub(super) type Mix = [f64; 2];

/// Values for each sorted join, of the first part and of any second, which is noise alone.
pub(super) type ByJoin = [BTreeMap<Join, Vec<f64>>; 2];

/// Tables with the axes s, bins.
pub(super) struct Tables {
    pub(super) values: ByJoin,
    pub(super) bins: usize,
}

impl Tables {
    /// The table of a field that has one part.
    pub(super) fn get(&self, join: Join) -> Table<'_> {
        self.weighted(join, [1.0, 0.0])
    }

    /// The sum of the two parts' tables, with these weights.
    pub(super) fn weighted(&self, join: Join, weights: [f64; 2]) -> Table<'_> {
        let [power, noise] = &self.values;
        let noise = noise.get(&join.sorted()).map_or(&[][..], Vec::as_slice);
        let parts = [&power[&join.sorted()][..], noise];
        Table {
            parts,
            weights,
            width: self.bins.pow(join.sides() as u32),
            transposed: (join.sides() == 2 && join != join.sorted()).then_some(self.bins),
        }
    }
}

/// One table. The noise's part ends at the separation past which it is zero.
pub(super) struct Table<'a> {
    parts: [&'a [f64]; 2],
    weights: [f64; 2],
    width: usize,
    /// The number of bins, if the values are held with the sides exchanged.
    transposed: Option<usize>,
}

impl Table<'_> {
    /// Appends the values at this node, with an axis for each side.
    pub(super) fn append(&self, node: &Node, to: &mut Vec<f64>) {
        let range = node.index * self.width..(node.index + 1) * self.width;
        let (power, [a, b]) = (&self.parts[0][range.clone()], self.weights);
        let (noise, b) = (self.parts[1].get(range)).map_or((power, 0.0), |noise| (noise, b));
        match self.transposed {
            None => to.extend(power.iter().zip(noise).map(|(p, n)| a * p + b * n)),
            Some(bins) => (0..bins).for_each(|r| {
                to.extend((0..bins).map(|i| a * power[i * bins + r] + b * noise[i * bins + r]));
            }),
        }
    }

    /// The values at these nodes.
    pub(super) fn at(&self, nodes: &[Node]) -> Vec<f64> {
        let mut values = Vec::new();
        nodes.iter().for_each(|node| self.append(node, &mut values));
        values
    }
}
