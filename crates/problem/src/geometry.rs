//! The two kinds of Bessel function, and the measure that goes with each.

use std::f64::consts::PI;

/// Whose radial functions the factors are: those of space, or those of a plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Geometry {
    /// j_ℓ, with the measure k² dk/(2π²). A bin is a shell, averaged with weight r².
    #[default]
    Spherical,
    /// J_ν, with the measure k dk/(2π). A bin is a ring, averaged with weight r.
    Cylindrical,
}

impl Geometry {
    /// [`Cylindrical`](Self::Cylindrical) for an option that is set.
    pub fn cylindrical_if(cylindrical: bool) -> Self {
        match cylindrical {
            true => Self::Cylindrical,
            false => Self::Spherical,
        }
    }

    /// D: 3 or 2.
    #[inline]
    pub const fn dimension(self) -> u32 {
        match self {
            Self::Spherical => 3,
            Self::Cylindrical => 2,
        }
    }

    /// The power of 1/x with which a factor falls: 1 or ½.
    #[inline]
    pub const fn fall(self) -> f64 {
        0.5 * (self.dimension() - 1) as f64
    }

    /// x to that power.
    #[inline]
    pub fn to_fall(self, x: f64) -> f64 {
        match self {
            Self::Spherical => x,
            Self::Cylindrical => x.sqrt(),
        }
    }

    /// What divides k^(D−1) dk in the measure: 2π² or 2π.
    #[inline]
    pub fn divisor(self) -> f64 {
        match self {
            Self::Spherical => 2.0 * PI * PI,
            Self::Cylindrical => 2.0 * PI,
        }
    }
}
