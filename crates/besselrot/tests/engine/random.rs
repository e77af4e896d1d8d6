//! Random problems. A failure prints its `Case`, which is all that is needed to make it again.

use crate::judge::take_counts;
use crate::sources::{camb, noise};
use besselrot::{Factor, Geometry, Grid, Problem, Source, Tails};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};

/// The share of a test's tables that the oracle may leave open, rounded up. They prove nothing.
const MOST_OPEN: f64 = 0.04;

/// P as a function of t, which runs from −1 to 1 along the table.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// The CAMB spectrum at the table's k, which must lie within its range.
    Camb,
    /// Two power laws joined in the middle, with damped wiggles.
    Broken { low: f64, high: f64, wiggles: f64 },
    /// A power law with this much noise in ln P.
    Rough { slope: f64, noise: f64 },
    /// A power law times a wave in t, plus noise.
    Signed { slope: f64, turns: f64, noise: f64 },
    /// A bump that falls by this many e-folds at the ends.
    Bump { depth: f64 },
    /// One row stands out from this level.
    Spike { level: f64 },
}

#[derive(Clone, Copy, Debug)]
pub enum Spacing {
    Logarithmic,
    Even,
    Jittered,
}

#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    pub shape: Shape,
    pub k: [f64; 2],
    pub rows: usize,
    pub spacing: Spacing,
    pub seed: u64,
    pub tails: Tails,
    pub k_power: f64,
    pub power: u32,
    pub smooth: f64,
}

impl Spectrum {
    pub fn rows(&self) -> (Vec<f64>, Vec<f64>) {
        let [lo, hi] = self.k;
        let (middle, half) = ((lo * hi).sqrt(), 0.5 * (hi / lo).ln());
        let row = |i: usize| {
            let along = |shift: f64| (i as f64 + shift) / (self.rows - 1) as f64;
            let k = match self.spacing {
                Spacing::Logarithmic => lo * (hi / lo).powf(along(0.0)),
                Spacing::Even => lo + (hi - lo) * along(0.0),
                Spacing::Jittered => lo * (hi / lo).powf(along(0.4 * noise(!self.seed, i))),
            };
            let (x, jump) = (k / middle, noise(self.seed, i));
            let t = x.ln() / half;
            let p = match self.shape {
                Shape::Camb => camb(Tails::Zero).interpolate(k),
                Shape::Broken { low, high, wiggles } => {
                    let wave = wiggles * (10.0 * x).sin() * (-0.1 * x * x).exp();
                    x.powf(low) * (1.0 + x * x).powf(0.5 * (high - low)) * (1.0 + wave)
                }
                Shape::Rough { slope, noise } => x.powf(slope) * (noise * jump).exp(),
                Shape::Signed {
                    slope,
                    turns,
                    noise,
                } => x.powf(slope) * ((turns * t + 1.0).cos() + noise * jump),
                Shape::Bump { depth } => (-depth * t * t).exp(),
                Shape::Spike { level } => level + f64::from(i == self.seed as usize % self.rows),
            };
            (k, p)
        };
        (0..self.rows).map(row).unzip()
    }

    /// These rows with this spectrum's options.
    pub fn source_of(&self, k: &[f64], p: &[f64]) -> Source {
        let source = Source::from_table(k, p).unwrap().with_tails(self.tails);
        let source = source.with_k_power(self.k_power).unwrap();
        let source = source.with_source_power(self.power).unwrap();
        source.with_smooth(self.smooth).unwrap()
    }

    pub fn source(&self) -> Source {
        let (k, p) = self.rows();
        self.source_of(&k, &p)
    }
}

#[derive(Clone, Debug)]
pub enum Radii {
    Linear(f64, f64, usize),
    Logarithmic(f64, f64, usize),
    List(Vec<f64>),
    Edges(Vec<f64>),
}

impl Radii {
    pub fn grid(&self) -> Grid {
        match self {
            Radii::Linear(lo, hi, count) => Grid::linear(*lo, *hi, *count),
            Radii::Logarithmic(lo, hi, count) => Grid::logarithmic(*lo, *hi, *count),
            Radii::List(radii) => Grid::points(radii),
            Radii::Edges(edges) => Grid::bins(edges),
        }
        .unwrap()
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub spectrum: Spectrum,
    pub geometry: Geometry,
    /// Each order, derivative and grid.
    pub factors: Vec<(u32, u32, Radii)>,
    pub tol: f64,
}

impl Case {
    pub fn factors(&self) -> Vec<Factor> {
        let factor = |(order, derivative, radii): &(u32, u32, Radii)| {
            Factor::new(*order, radii.grid())?
                .with_geometry(self.geometry)
                .with_derivative(*derivative)
        };
        self.factors.iter().map(|f| factor(f).unwrap()).collect()
    }

    pub fn with(&self, source: Source, factors: Vec<Factor>) -> Problem {
        let problem = Problem::new(source, factors).unwrap();
        problem.with_tol(self.tol).unwrap()
    }

    pub fn problem(&self) -> Problem {
        self.with(self.spectrum.source(), self.factors())
    }
}

/// Three digits, so that a case can be read.
fn rounded(x: f64) -> f64 {
    format!("{x:.2e}").parse().unwrap()
}

fn between(lo: f64, hi: f64) -> impl Strategy<Value = f64> {
    (lo..hi).prop_map(rounded)
}

fn decades(lo: f64, hi: f64) -> impl Strategy<Value = f64> {
    (lo..hi).prop_map(|exponent| rounded(10f64.powf(exponent)))
}

fn shapes() -> impl Strategy<Value = Shape> {
    prop_oneof![
        2 => Just(Shape::Camb),
        3 => (between(-2.5, 4.0), between(-6.0, 0.0), between(0.0, 0.5))
            .prop_map(|(low, high, wiggles)| Shape::Broken { low, high, wiggles }),
        2 => (between(-4.0, 1.0), decades(-6.0, 0.0))
            .prop_map(|(slope, noise)| Shape::Rough { slope, noise }),
        2 => (between(-3.0, 1.0), between(1.0, 30.0), decades(-6.0, 0.0))
            .prop_map(|(slope, turns, noise)| Shape::Signed { slope, turns, noise }),
        1 => decades(0.0, 2.3).prop_map(|depth| Shape::Bump { depth }),
        1 => prop::sample::select(vec![0.0, 1e-3, 1.0]).prop_map(|level| Shape::Spike { level }),
    ]
}

fn spectra() -> impl Strategy<Value = Spectrum> {
    let range = (decades(-4.0, -1.0), decades(0.3, 7.0));
    let spacings = vec![Spacing::Logarithmic, Spacing::Even, Spacing::Jittered];
    let table = (
        decades(0.61, 2.8),
        prop::sample::select(spacings),
        0..1000u64,
    );
    let options = (
        prop::sample::select(vec![Tails::Zero, Tails::Auto, Tails::PowerLaw]),
        prop_oneof![3 => Just(0.0), 1 => (-4..=2).prop_map(f64::from), 1 => between(-5.0, 3.0)],
        prop_oneof![6 => Just(1), 1 => 2..=3u32],
        prop_oneof![3 => Just(0.0), 1 => decades(-2.0, 2.0)],
    );
    (shapes(), range, table, options).prop_map(|(shape, (lo, span), table, options)| {
        let ((rows, spacing, seed), (tails, k_power, power, damping)) = (table, options);
        let hi = match shape {
            Shape::Camb => (lo * span).min(100.0),
            _ => rounded(lo * span),
        };
        // Even rows over many decades leave a first interval across which the spline swings wildly.
        let lo = match spacing {
            Spacing::Even => lo.max(rounded(0.3 * hi / rows)),
            _ => lo,
        };
        Spectrum {
            shape,
            k: [lo, hi],
            rows: rows as usize,
            spacing,
            seed,
            tails,
            k_power,
            power,
            smooth: rounded(damping / hi),
        }
    })
}

/// What a family of cases may hold.
#[derive(Clone, Copy)]
pub struct Family {
    /// The least and most factors.
    pub factors: [usize; 2],
    pub most_order: u32,
    /// The most radii in a grid.
    pub most_radii: usize,
    /// Whether there are bins and derivatives.
    pub mixed: bool,
}

/// Grids whose largest radius is about `top`.
fn radii(top: f64, family: Family) -> impl Strategy<Value = Radii> {
    let count = 1..=family.most_radii;
    let list = prop::collection::vec(
        prop_oneof![
            1 => Just(0.0),
            4 => decades(-1.5, 0.0),
            2 => decades(-7.0, 0.0),
            2 => prop::sample::select(vec![0.25, 0.5, 0.75, 1.0]),
            1 => decades(-12.0, -2.0).prop_map(|gap| 1.0 - gap),
        ],
        1..=family.most_radii.min(6),
    );
    let start = || prop_oneof![Just(0.0), between(0.0, 0.99)];
    let widths = prop::collection::vec(decades(-4.0, 0.0), 1..=family.most_radii.min(4));
    let edges = prop_oneof![
        (start(), 1..=family.most_radii.min(20)).prop_map(move |(lo, n)| Grid::linear(
            lo * top,
            top,
            n + 1
        )
        .unwrap()
        .radii()),
        (start(), widths).prop_map(move |(lo, widths)| {
            let edge = |i: usize| top * (lo + widths[..i].iter().sum::<f64>());
            (0..=widths.len()).map(edge).collect()
        }),
    ];
    let points = prop_oneof![
        (start(), count.clone()).prop_map(move |(lo, n)| Radii::Linear(rounded(lo * top), top, n)),
        (decades(-6.0, 0.0), count).prop_map(move |(lo, n)| Radii::Logarithmic(
            rounded(lo * top),
            top,
            n
        )),
        list.prop_map(move |list| Radii::List(list.iter().map(|r| r * top).collect())),
    ];
    (points, edges, 0..3).prop_map(
        move |(points, edges, kind)| match family.mixed && kind == 0 {
            true => Radii::Edges(edges),
            false => points,
        },
    )
}

pub fn cases(family: Family) -> impl Strategy<Value = Case> {
    let order = move || {
        let high = (0.0..1.0).prop_map(move |t| f64::from(family.most_order).powf(t) as u32);
        prop_oneof![0..=family.most_order.min(4), high]
    };
    let derivative =
        move || (0..8u32).prop_map(move |d| d.saturating_sub(5) * u32::from(family.mixed));
    let tol = prop_oneof![Just(1e-8), decades(-12.0, -2.0)];
    // The largest kr runs from far below the first swing to far above it at the table's low end.
    let reach = prop_oneof![4 => decades(0.0, 5.0), 1 => decades(-3.0, 10.0)];
    (spectra(), reach, tol, 0..3).prop_flat_map(move |(spectrum, reach, tol, alike)| {
        let factor = (
            order(),
            derivative(),
            radii(rounded(reach / spectrum.k[1]), family),
        );
        prop::collection::vec(factor, family.factors[0]..=family.factors[1]).prop_map(
            move |mut factors| {
                let first = factors[0].clone();
                for factor in &mut factors {
                    match alike {
                        0 => {}
                        1 => factor.2 = first.2.clone(),
                        _ => *factor = first.clone(),
                    }
                }
                Case {
                    geometry: Geometry::Spherical,
                    spectrum,
                    factors,
                    tol,
                }
            },
        )
    })
}

/// Runs `test` on `count` cases, times the effort asked for.
#[track_caller]
pub fn for_all<S: Strategy>(count: u32, cases: S, test: impl Fn(S::Value) -> TestCaseResult) {
    let setting = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse().expect(name))
    };
    let config = Config {
        cases: count * setting("BESSELROT_EFFORT").unwrap_or(1),
        rng_seed: RngSeed::Fixed(u64::from(setting("BESSELROT_SEED").unwrap_or(count))),
        max_shrink_iters: 100,
        failure_persistence: None,
        ..Config::default()
    };
    if let Err(failure) = TestRunner::new(config).run(&cases, test) {
        panic!("{failure}");
    }
    let [asked, open] = take_counts().map(f64::from);
    println!("the oracle left {open} of {asked} tables open");
    assert!(
        open <= (MOST_OPEN * asked).ceil(),
        "too few tables were judged"
    );
}
