//! A plan whose fiducial is multipoles: what it covers, and that all it covers keeps the tolerance.

use crate::assert_matrix;
use crate::common::{camb, legendre, rule};
use besselrot::{Control, Grid, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Spectrum, Survey};

/// P₀, P₂ and P₄ of the dispersion model with this b, f and σ_v. The last two change sign.
fn poles(linear: &Source, [b, f, dispersion]: [f64; 3]) -> Vec<Source> {
    let cosines = rule(-1.0, 1.0, 24);
    let pole = |order: u32| {
        let row = |(k, p): (&f64, &f64)| {
            let term = |(mu, w): &(f64, f64)| {
                let damping = 1.0 + 0.5 * (k * mu * dispersion).powi(2);
                w * ((b + f * mu * mu) / damping).powi(2) * legendre(order, *mu)
            };
            (f64::from(order) + 0.5) * p * cosines.iter().map(term).sum::<f64>()
        };
        let rows = linear.k().iter().zip(linear.p());
        linear.with_p(&Vec::from_iter(rows.map(row))).unwrap()
    };
    [0, 2, 4].map(pole).into()
}

/// Every `step`-th row of the CAMB table, up to this k.
fn table(step: usize, last: f64) -> Source {
    let camb = camb(0.0).unwrap();
    let rows = camb.k().iter().zip(camb.p()).step_by(step);
    let (k, p): (Vec<f64>, Vec<f64>) = rows.filter(|(k, _)| **k <= last).unzip();
    Source::from_table(&k, &p).unwrap()
}

/// `BESSELROT_EFFORT` multiplies the number of problems. The truth is the engine's, which shares no
/// rule with the kept tables. Every fourth sample is made so rough that it may not be covered.
#[test]
fn random_posteriors_are_covered_and_keep_the_tolerance() {
    let effort: u64 = std::env::var("BESSELROT_EFFORT").map_or(1, |text| text.parse().unwrap());
    let (mut covered, mut tried) = (0, 0);
    for seed in 0..8 * effort {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |lo: f64, hi: f64| lo * (hi / lo).powf(random.f64());
        let smooth = if seed % 2 == 1 {
            0.0
        } else {
            between(0.5, 5.0)
        };
        let tails = [Tails::Auto, Tails::Zero, Tails::PowerLaw][seed as usize % 3];
        let linear = table(between(2.0, 12.0) as usize, between(0.7, 30.0));
        let linear = linear.with_tails(tails).with_smooth(smooth).unwrap();
        let mut edges = vec![(between(1.0, 60.0) - 5.0).max(0.0)];
        for _bin in 0..3 {
            edges.push(edges[edges.len() - 1] + between(2.0, 40.0));
        }
        let (grid, density) = match seed % 5 {
            4 => (Grid::points(&edges[1..]), f64::INFINITY),
            _ => (Grid::bins(&edges), between(1e-5, 1.0)),
        };
        let (grid, ell) = (grid.unwrap(), [2 * between(1.0, 7.0) as u32, 0]);
        let (tol, survey) = (between(1e-10, 1e-3), Survey::new(2e9).unwrap());
        let survey = survey.with_density(density).unwrap();
        let fiducial = Spectrum::multipoles(&poles(&linear, [2.0, 0.8, 4.0])).unwrap();
        let plan = |tol| CovariancePlan::new(&ell, &grid, tol).unwrap();
        let fast = plan(tol).with_fiducial(&fiducial).unwrap();
        for sample in 0..4 {
            let noise = if sample == 3 {
                between(1e-5, 0.3)
            } else {
                1e-7
            };
            let (gain, tilt) = (between(0.1, 10.0), between(0.9, 1.1).ln());
            let row =
                |(k, p): (&f64, &f64)| gain * k.powf(tilt) * p * (1.0 + noise * (1e5 * k).sin());
            let p = Vec::from_iter(linear.k().iter().zip(linear.p()).map(row));
            let model = [between(1.6, 2.5), between(0.6, 1.0), between(3.0, 5.5)];
            let spectrum =
                Spectrum::multipoles(&poles(&linear.with_p(&p).unwrap(), model)).unwrap();
            let is_covered = fast.covers(&spectrum, &survey);
            if sample < 3 {
                (covered, tried) = (covered + usize::from(is_covered), tried + 1);
            }
            if is_covered && sample >= 2 {
                let [found, wanted] = [&fast, &plan((0.01 * tol).max(1e-11))].map(|plan| {
                    plan.execute(&spectrum, &survey, Control::default())
                        .unwrap()
                });
                assert_matrix(found.values(), wanted.values(), tol);
            }
        }
    }
    assert!(20 * covered >= 19 * tried, "{covered} of {tried}");
}

#[test]
fn the_warning_about_falling_back_gives_the_true_cause() {
    let linear = table(8, 100.0).with_smooth(1.0).unwrap();
    let of = |change: fn(f64) -> f64| {
        let rows = linear.k().iter().zip(linear.p());
        let p = Vec::from_iter(rows.map(|(k, p)| p * change(*k)));
        Spectrum::multipoles(&poles(&linear.with_p(&p).unwrap(), [2.0, 0.8, 4.0])).unwrap()
    };
    let (fiducial, model) = (
        of(|_| 1.0),
        Spectrum::linear(linear.clone(), 2.0, 0.8).unwrap(),
    );
    let other = Spectrum::multipoles(&poles(&table(9, 100.0), [2.0, 0.8, 4.0])).unwrap();
    let (bins, survey) = (
        Grid::bins(&[20.0, 30.0, 50.0]).unwrap(),
        Survey::new(2e9).unwrap(),
    );
    for (fiducial, spectrum, cause) in [
        (
            &fiducial,
            &of(|k| 1.0 + (k / 0.7).powi(12)),
            "more power than the fiducial above",
        ),
        (
            &fiducial,
            &of(|k| 1.0 + (1e-2 / k).powi(2)),
            "more power than the fiducial below",
        ),
        (&fiducial, &other, "its wavenumbers"),
        (&fiducial, &model, "it is the linear model"),
        (&model, &fiducial, "it has several multipoles"),
    ] {
        let plan = CovariancePlan::new(&[0], &bins, 1e-6).unwrap();
        let plan = plan.with_fiducial(fiducial).unwrap();
        let said = [(); 4].map(|()| {
            let output = plan.execute(spectrum, &survey, Control::default()).unwrap();
            let texts = output.warnings().iter().map(ToString::to_string);
            texts
                .filter(|text| text.contains("falling back"))
                .collect::<String>()
        });
        assert!(said[2].contains(cause), "{cause}: {said:?}");
        assert_eq!(said.concat(), said[2]);
    }
}
