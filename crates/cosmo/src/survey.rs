//! The sample that a covariance is for.

use crate::check::require;
use besselrot::Result;

/// A volume, and the density of the tracers in it, in the unit of length of the radii.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    pub(crate) volume: f64,
    /// 1/n.
    pub(crate) shot_noise: f64,
}

impl Survey {
    /// A survey of this volume, with no shot noise.
    pub fn new(volume: f64) -> Result<Self> {
        require!(
            volume.is_finite() && volume > 0.0,
            "the volume must be positive and finite, not {volume}"
        );
        let shot_noise = 0.0;
        Ok(Self { volume, shot_noise })
    }

    /// The same with the shot noise 1/n of this number density. An infinite density has none.
    pub fn with_density(self, density: f64) -> Result<Self> {
        let shot_noise = shot_noise(density)?;
        Ok(Self { shot_noise, ..self })
    }
}

/// 1/n.
pub(crate) fn shot_noise(density: f64) -> Result<f64> {
    require!(
        density > 0.0 && density.recip().is_finite(),
        "the density must be positive, not {density}; leave it out for no shot noise"
    );
    Ok(density.recip())
}
