//! The covariances as cases: what the product gives, and the truth at a sample of its entries.

use crate::Sample;
use anyhow::Result;
use besselrot::{Control, Grid};
use besselrot_cosmo::{self as cosmo, CovariancePlan, Layout, Output, Spectrum, Survey};
use besselrot_wick::{self as wick, Estimator, Model};

/// Which covariance, with its multipoles or its highest order.
#[derive(Clone, Debug)]
pub enum Statistic {
    TwoPoint(Vec<u32>),
    Isotropic(Vec<u32>),
    Anisotropic(u32),
    FourPoint(u32),
}

/// One covariance of one field.
#[derive(Clone, Debug)]
pub struct Covariance {
    pub statistic: Statistic,
    pub model: Model,
    /// The entries judged are those between any two of this many rows.
    pub rows: usize,
    /// How far the oracle follows the separation of two figures.
    pub reach: f64,
}

impl Covariance {
    /// The product's result.
    pub fn compute(&self, tol: f64) -> besselrot::Result<Output> {
        let Model {
            source,
            bias,
            growth_rate,
            ..
        } = &self.model;
        let (bins, control) = (Grid::bins(&self.model.edges)?, Control::default());
        let survey = Survey::new(self.model.volume)?.with_density(1.0 / self.model.shot_noise)?;
        match &self.statistic {
            Statistic::TwoPoint(ell) => {
                let spectrum = Spectrum::linear(source.clone(), *bias, *growth_rate)?;
                CovariancePlan::new(ell, &bins, tol)?.execute(&spectrum, &survey, control)
            }
            Statistic::Isotropic(ell) => {
                cosmo::covariance3(ell, &bins, source, *bias, &survey, tol, control)
            }
            Statistic::Anisotropic(top) => cosmo::covariance3_anisotropic(
                *top,
                &bins,
                source,
                *bias,
                *growth_rate,
                &survey,
                tol,
                control,
            ),
            Statistic::FourPoint(top) => {
                cosmo::covariance4(*top, &bins, source, *bias, &survey, tol, control)
            }
        }
    }

    /// The axes of the result, for three or four points.
    pub fn layout(&self) -> besselrot::Result<Option<Layout>> {
        let bins = Grid::bins(&self.model.edges)?;
        Ok(Some(match &self.statistic {
            Statistic::TwoPoint(_) => return Ok(None),
            Statistic::Isotropic(ell) => Layout::covariance3(ell, &bins)?,
            Statistic::Anisotropic(top) => Layout::covariance3_anisotropic(*top, &bins)?,
            Statistic::FourPoint(top) => Layout::covariance4(*top, &bins)?,
        }))
    }

    /// The result's values at the entries judged.
    pub fn sample(&self, result: &Output) -> Result<Vec<f64>> {
        let [modes, count] = self.counts()?;
        let place = |[[a, p], [b, q]]: [[usize; 2]; 2]| match self.statistic {
            Statistic::TwoPoint(_) => ((a * count + p) * modes + b) * count + q,
            _ => ((a * modes + b) * count + p) * count + q,
        };
        Ok((self.entries()?.into_iter())
            .map(|entry| result.values()[place(entry)])
            .collect())
    }

    /// The oracle's values there.
    pub fn truth(&self) -> Result<Vec<Sample>> {
        let (entries, layout) = (self.entries()?.into_iter(), self.layout()?);
        if let Statistic::TwoPoint(ell) = &self.statistic {
            let pairs = entries.map(|entry| entry.map(|[mode, bin]| (ell[mode], bin)));
            return Ok(wick::two_point(&self.model, &Vec::from_iter(pairs))?);
        }
        let layout = layout.expect("three and four points have a layout");
        let estimator = |[mode, c]: [usize; 2]| {
            Estimator::new(&layout.modes()[mode], &layout.configurations()[c])
        };
        let pairs = Vec::from_iter(entries.map(|entry| entry.map(estimator)));
        Ok(wick::covariances(&self.model, &pairs, self.reach)?)
    }

    /// The number of modes, and that of the configurations of the bins.
    fn counts(&self) -> Result<[usize; 2]> {
        Ok(match (&self.statistic, self.layout()?) {
            (Statistic::TwoPoint(ell), _) => [ell.len(), self.model.edges.len() - 1],
            (_, layout) => layout.map_or([0; 2], |l| [l.modes().len(), l.configurations().len()]),
        })
    }

    /// The rows take their modes evenly from first to last, and their bins by the golden ratio.
    fn entries(&self) -> Result<Vec<[[usize; 2]; 2]>> {
        let [modes, count] = self.counts()?;
        let row = |i: usize| {
            let mode = (i as f64 / (self.rows - 1) as f64 * (modes - 1) as f64).round();
            [
                mode as usize,
                ((0.618_034 * i as f64).fract() * count as f64) as usize,
            ]
        };
        Ok((0..self.rows)
            .flat_map(|i| (0..=i).map(move |j| [i, j].map(row)))
            .collect())
    }
}
