//! The covariances and the disconnected four-point function, against Wick's theorem.

use super::family::Check;
use crate::cases::covariances::Statistic::{Anisotropic, FourPoint, Isotropic, TwoPoint};
use crate::cases::covariances::{Covariance, Statistic};
use crate::cases::tables::Named::{self, Camb, Coarse, Measured};
use crate::cases::tables::Table;
use anyhow::Result;
use besselrot::{Control, Grid, Tails};
use besselrot_cosmo::{
    CovariancePlan, Spectrum, Survey, Tracer, disconnected4, disconnected4_modes,
};
use besselrot_wick::{Model, disconnected, of_tracers};

/// The rows whose entries are judged, and the oracle's reach in units of the last edge.
const ROWS: usize = 12;
const REACH: f64 = 40.0;

/// A field and its bins, in figures that pin them.
#[derive(Clone, Copy, Debug)]
struct Field {
    table: Named,
    cut: Option<(f64, f64)>,
    tails: Tails,
    smooth: f64,
    bias: f64,
    growth_rate: f64,
    shot_noise: f64,
    edges: &'static [f64],
}

const SURVEY: Field = Field {
    table: Camb,
    cut: None,
    tails: Tails::Auto,
    smooth: 1.0,
    bias: 2.0,
    growth_rate: 0.0,
    shot_noise: 3000.0,
    edges: &[0.0, 20.0, 40.0, 60.0, 80.0],
};
const DISTORTED: Field = Field {
    growth_rate: 0.75,
    ..SURVEY
};
const RINGING: Field = Field {
    table: Measured,
    tails: Tails::Zero,
    smooth: 2.0,
    edges: &[7.0, 11.0, 30.0, 52.5],
    ..SURVEY
};
const NARROW: Field = Field {
    smooth: 5.0,
    shot_noise: 0.0,
    edges: &[40.0, 42.0, 44.0, 46.0, 48.0],
    ..SURVEY
};

impl Field {
    fn model(self) -> Result<Model> {
        let source = Table::Named(self.table).source(self.cut)?;
        Ok(Model {
            source: source.with_tails(self.tails).with_smooth(self.smooth)?,
            bias: self.bias,
            growth_rate: self.growth_rate,
            shot_noise: self.shot_noise,
            volume: 2e9,
            edges: self.edges.to_vec(),
        })
    }
}

pub fn checks() -> Result<Vec<Check>> {
    let all = [1e-3, 1e-6, 1e-9];
    let sharp = Field {
        smooth: 0.0,
        ..DISTORTED
    };
    let high = Field {
        smooth: 2.0,
        edges: &[30.0, 50.0, 70.0],
        ..SURVEY
    };
    let tails = Field {
        table: Coarse,
        cut: Some((1e-3, 0.5)),
        tails: Tails::PowerLaw,
        growth_rate: -1.5,
        smooth: 2.0,
        ..SURVEY
    };
    Ok(vec![
        check(
            "two-point",
            "A survey's matrix, with both tails and unsmoothed shot noise",
            TwoPoint(vec![0, 2, 4]),
            sharp,
            &[1e-4, 1e-8, 1e-11],
        )?,
        check(
            "two-point-measured",
            "A noisy spectrum that changes sign and ends in a step",
            TwoPoint(vec![4, 0, 8]),
            Field {
                growth_rate: 1.0,
                ..RINGING
            },
            &[1e-4, 1e-8],
        )?,
        check(
            "three-point",
            "Shot noise puts a spike at s = 0 and a step at each edge",
            Isotropic(vec![3, 0, 1, 10]),
            SURVEY,
            &all,
        )?,
        check(
            "three-point-high",
            "Thirty steps up the ladder in J must lose no digits",
            Isotropic(vec![29, 2, 30]),
            high,
            &all,
        )?,
        check(
            "three-point-ringing",
            "A hard edge rings in s, far beyond the bins",
            Isotropic(vec![0, 1, 2]),
            RINGING,
            &all[..2],
        )?,
        check(
            "anisotropic",
            "Every m to the fourth order, duplicate rows included",
            Anisotropic(4),
            Field {
                smooth: 2.0,
                ..DISTORTED
            },
            &all,
        )?,
        check(
            "anisotropic-tails",
            "Power laws carry much of the result, and b + fμ² is small",
            Anisotropic(2),
            tails,
            &all[..2],
        )?,
        check(
            "four-point",
            "Both parities, and modes with equal and unequal orders",
            FourPoint(3),
            Field {
                smooth: 2.0,
                ..SURVEY
            },
            &all,
        )?,
        check(
            "four-point-narrow",
            "In bins narrower than σ, an odd mode's pairings nearly cancel",
            FourPoint(2),
            NARROW,
            &all[..2],
        )?,
        check(
            "four-point-ringing",
            "Uneven bins on a noisy spectrum with a hard edge",
            FourPoint(2),
            RINGING,
            &all[..2],
        )?,
        tracers(sharp)?,
        mean(
            3,
            Field {
                smooth: 0.0,
                ..SURVEY
            },
        )?,
    ])
}

fn check(
    name: &str,
    reason: &str,
    statistic: Statistic,
    field: Field,
    tols: &[f64],
) -> Result<Check> {
    let inputs = format!("{statistic:?}, {field:?}, {ROWS} rows, reach {REACH}");
    let case = Covariance {
        statistic,
        model: field.model()?,
        rows: ROWS,
        reach: REACH * field.edges[field.edges.len() - 1],
    };
    let copy = case.clone();
    Ok(Check {
        name: name.into(),
        reason: reason.into(),
        inputs: Some(inputs),
        tols: tols.to_vec(),
        oracle: Box::new(move || copy.truth()),
        product: Box::new(move |tol| case.sample(&case.compute(tol)?)),
    })
}

/// The whole matrix of two tracers and their cross-correlation, by a plan with a fiducial and without.
fn tracers(field: Field) -> Result<Check> {
    const TRACERS: [[f64; 2]; 2] = [[2.0, 3000.0], [-0.4, 800.0]];
    const ELL: [u32; 2] = [0, 4];
    let edges = &[0.0, 20.0, 50.0];
    let (model, copy) = (
        Field { edges, ..field }.model()?,
        Field { edges, ..field }.model()?,
    );
    let oracle = move || {
        let rows = [[0, 0], [0, 1], [1, 1]].map(|pair| ELL.map(|l| [0, 1].map(|i| (pair, l, i))));
        let rows = rows.as_flattened().as_flattened();
        let entries = rows.iter().flat_map(|a| rows.iter().map(|b| [*a, *b]));
        Ok(of_tracers(&copy, &TRACERS, &Vec::from_iter(entries))?.repeat(2))
    };
    let product = move |tol| {
        let [a, b] = TRACERS.map(|[bias, noise]| Tracer::new(bias, 1.0 / noise));
        let spectrum = Spectrum::tracers(model.source.clone(), &[a?, b?], model.growth_rate)?;
        let plan = || CovariancePlan::new(&ELL, &Grid::bins(edges)?, tol);
        let (survey, mut values) = (Survey::new(model.volume)?, Vec::new());
        for plan in [plan()?, plan()?.with_fiducial(&spectrum)?] {
            values.extend((plan.execute(&spectrum, &survey, Control::default())?).into_values());
        }
        Ok(values)
    };
    Ok(Check {
        name: "two-point-tracers".into(),
        reason: "Each pair has its own shares, and only like pairs have pure noise".into(),
        inputs: None,
        tols: vec![1e-4, 1e-8],
        oracle: Box::new(oracle),
        product: Box::new(product),
    })
}

/// Every mode of the disconnected function, at three configurations.
fn mean(top: u32, field: Field) -> Result<Check> {
    const BINS: [[usize; 3]; 3] = [[0, 0, 0], [0, 1, 3], [3, 2, 2]];
    let (modes, model, copy) = (disconnected4_modes(top)?, field.model()?, field.model()?);
    let oracle = move || {
        let entries = modes.iter().flat_map(|mode| BINS.map(|bins| (*mode, bins)));
        entries
            .map(|(mode, bins)| Ok(disconnected(&copy, mode, bins)?))
            .collect()
    };
    let product = move |tol| {
        let (bins, control) = (Grid::bins(&model.edges)?, Control::default());
        let result = disconnected4(top, &bins, &model.source, model.bias, tol, control)?;
        let (n, cubes) = (bins.len(), result.values().chunks(bins.len().pow(3)));
        Ok(cubes
            .flat_map(|cube| BINS.map(|[a, b, c]| cube[(a * n + b) * n + c]))
            .collect())
    };
    Ok(Check {
        name: "disconnected".into(),
        reason: "Each cyclic partner has its own bins and sign, and the other modes vanish".into(),
        inputs: Some(format!("L = {top}, {field:?}, bins {BINS:?}")),
        tols: vec![1e-4, 1e-8, 1e-11],
        oracle: Box::new(oracle),
        product: Box::new(product),
    })
}
