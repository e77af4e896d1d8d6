//! Scorecards and sweeps, and the tutorials of the manual.

#[path = "../../examples/leading_term.rs"]
#[expect(dead_code, reason = "its `main` would read the test's own arguments")]
mod leading_term;

use besselrot_harness::blocks::{Rule, tabulate};
use besselrot_harness::families::{camb, product};
use besselrot_harness::schemes::{Command, find, registry};
use besselrot_harness::score::{Options, run, score};
use besselrot_harness::{Budget, Case, Grid, Problem, Refusal, Run, Scheme, measure};
use clap::Parser;
use leading_term::LeadingTerm;
use std::sync::Arc;

const MANUAL: &str = include_str!("../../../../docs/schemes.md");

/// The gist, and the rows of accuracy.csv.
fn scored(
    scheme: Arc<dyn Scheme>,
    arguments: &str,
) -> anyhow::Result<(String, Vec<csv::StringRecord>)> {
    let out = tempfile::tempdir()?;
    let path = out.path().to_str().unwrap();
    let fixed = ["score", "--quick", "--out", path, "--cache", path];
    let options = Options::try_parse_from(fixed.into_iter().chain(arguments.split_whitespace()))?;
    let gist = score(scheme, &options)?;
    assert!(std::fs::read_to_string(out.path().join("index.html"))?.contains("<svg"));
    let rows = csv::Reader::from_path(out.path().join("accuracy.csv"))?.into_records();
    Ok((gist, rows.collect::<Result<_, _>>()?))
}

/// The words of a family's line in the gist, after its name.
fn line<'a>(gist: &'a str, family: &str) -> Vec<&'a str> {
    let line = gist.lines().find_map(|line| line.strip_prefix(family));
    line.unwrap().split_whitespace().collect()
}

/// The engine, but for a panic on triples, a refusal of P², and a wrong value from ℓ = 2.
struct Flawed;

impl Scheme for Flawed {
    fn name(&self) -> &str {
        "flawed"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        assert!(problem.factors().len() < 3, "too many factors");
        if problem.source().source_power() == 2 {
            return Err(Refusal::Declined("not squared".into()));
        }
        let mut values = find("besselrot").unwrap().integrate(problem, run)?;
        if problem.factors()[0].order() >= 2 {
            *values.last_mut().unwrap() *= 1.01;
        }
        Ok(values)
    }
}

#[test]
fn a_scorecard_finds_the_breakdown_and_the_worst_point_and_goes_on_after_a_panic() {
    let (gist, rows) = scored(
        Arc::new(Flawed),
        "--no-rank --family paper --family squared --family triple",
    )
    .unwrap();
    assert_eq!(
        line(&gist, "paper")[..14].join(" "),
        "2 2 > 32 2.67 1.0e-2 1.0e-2 ℓ = 2, r = (20, 20):"
    );
    assert_eq!(
        line(&gist, "squared").join(" "),
        "declined declined declined declined – – not squared"
    );
    assert_eq!(
        line(&gist, "triple").join(" "),
        "0 0 0 0.00 inf inf ℓ = 0: panicked: too many factors"
    );
    assert!(gist.contains("At ℓ = 1 in the family paper"), "{gist}");
    assert!(
        gist.contains("It misses tol in paper, triple.\nIt declines squared."),
        "{gist}"
    );
    assert!(
        gist.contains("All 4,410 values of 10 tables were checked"),
        "{gist}"
    );
    assert!(rows.iter().all(|row| &row[0] == "flawed"));
}

#[test]
fn the_rust_tutorial_is_ranked_among_ten_schemes_or_more() {
    let (gist, _) = scored(Arc::new(LeadingTerm { x: 0.1 }), "--family paper").unwrap();
    assert_eq!(line(&gist, "paper")[0], "3", "{gist}");
    let (rank, of) = gist
        .lines()
        .next()
        .unwrap()
        .split_once(", rank ")
        .unwrap()
        .1
        .split_once(" of ")
        .unwrap();
    // Behind the engine, the split and the control, and ahead of direct rotation.
    let (rank, of): (u32, u32) = (rank.parse().unwrap(), of.parse().unwrap());
    assert!(of > 10 && (4..of).contains(&rank), "{gist}");
}

#[test]
fn the_diagnosis_tells_rounding_from_the_methods_own_error() {
    // With so low a cut it is plain rotation, and its measured loss must be the formula's.
    let plain = find("finite-range")
        .unwrap()
        .with_parameter("k_min", 1e-9)
        .unwrap();
    let out = tempfile::tempdir().unwrap();
    let arguments = [
        "score",
        "--quick",
        "--no-rank",
        "--family",
        "squared",
        "--out",
    ];
    let options = Options::parse_from(arguments.into_iter().chain(out.path().to_str()));
    let gist = score(plain, &options).unwrap();
    assert!(gist.contains("the worst error is rounding"), "{gist}");
    let page = std::fs::read_to_string(out.path().join("README.md")).unwrap();
    let row = page
        .lines()
        .find(|line| line.contains("the worst error is"))
        .unwrap();
    let bits = |column: usize| {
        row.split('|')
            .nth(column)
            .unwrap()
            .trim()
            .parse::<f64>()
            .unwrap()
    };
    assert!(bits(5) > 40.0 && (bits(5) - bits(6)).abs() <= 4.0, "{row}");

    let (gist, _) = scored(Arc::new(Flawed), "--no-rank --family paper").unwrap();
    assert!(
        gist.contains("the method's own, and rounding explains 0 of the 1 "),
        "{gist}"
    );
}

/// Quadrature with j_ℓ from its sines and cosines, which cancel at small kr whatever P is.
struct Upward;

impl Scheme for Upward {
    fn name(&self) -> &str {
        "upward"
    }

    fn integrate(&self, problem: &Problem, _: &Run) -> Result<Vec<f64>, Refusal> {
        let j = |order: u32, x: f64| {
            let step =
                |(below, own): (f64, f64), n: u32| (own, f64::from(2 * n + 1) / x * own - below);
            (0..order).fold((x.cos() / x, x.sin() / x), step).1
        };
        tabulate(problem, |product| {
            let rule = Rule::fitted(product, 0.0, f64::INFINITY, product.greatest_frequency())?;
            let value = |radii: Vec<f64>| {
                let factors = |k: f64| {
                    (product.orders().iter().zip(&radii))
                        .map(|(l, r)| j(*l, k * r))
                        .product::<f64>()
                };
                rule.nodes().iter().map(|(k, w)| w * factors(*k)).sum()
            };
            Ok(product.points().map(value).collect())
        })
    }
}

#[test]
fn the_diagnosis_finds_cancellation_that_does_not_depend_on_p() {
    let (gist, _) = scored(Arc::new(Upward), "--no-rank --family smoothed").unwrap();
    let said = gist.split_once("the worst error is rounding, and rounding explains ");
    let words: Vec<&str> = said.expect(&gist).1.split(' ').collect();
    assert_eq!(words[0], words[3], "{gist}");
}

#[test]
fn a_sweep_shows_the_tutorials_trade() {
    let (_, rows) = scored(
        Arc::new(LeadingTerm { x: 0.1 }),
        "--sweep x=log:0.004:4:4 --ell 2",
    )
    .unwrap();
    let cases: Vec<&str> = rows.iter().map(|row| &row[1]).collect();
    assert_eq!(
        cases,
        ["paper x=0.004", "paper x=0.04", "paper x=0.4", "paper x=4"]
    );
    let errors: Vec<f64> = rows.iter().map(|row| row[3].parse().unwrap()).collect();
    assert!(
        errors[0] > 100.0 * errors[2] && errors[3] > 100.0 * errors[2],
        "{errors:?}"
    );
}

#[test]
fn a_sweep_of_two_parameters_is_a_map_of_what_each_setting_gives_alone() {
    let sweep = |words: &str| {
        let words = format!("score --quick --family edges --ell 1,3 {words}");
        run(
            find("fftlog").unwrap(),
            &Options::parse_from(words.split(' ')),
        )
        .unwrap()
    };
    let both = sweep("--sweep points=1024,256,512 --sweep derivatives=0,2");
    assert_eq!(
        both.swept()[0],
        ("points".into(), vec![256.0, 512.0, 1024.0])
    );
    let errors: Vec<f64> = both.rows().map(|row| row.max_error).collect();
    let alone = sweep("--sweep points=256,512,1024 --set derivatives=2");
    assert!(
        alone
            .rows()
            .map(|row| row.max_error)
            .eq(errors.iter().copied().skip(1).step_by(2))
    );
    assert!(errors.len() == 12 && errors[0] != errors[1]);
    let out = tempfile::tempdir().unwrap();
    both.save(out.path()).unwrap();
    let map = std::fs::read_to_string(out.path().join("data/sweep-3.csv")).unwrap();
    let last = format!("2,{:.1e},{:.1e},{:.1e}\n", errors[7], errors[9], errors[11]);
    assert!(
        map.starts_with("derivatives \\ points,256,512,1024\n") && map.ends_with(&last),
        "{map}"
    );
}

#[test]
fn a_program_of_the_first_protocol_holds_to_order_one_and_declines_triples() {
    let script = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/harness/samples/format-1/row_sum.py"
    );
    let scheme: Arc<dyn Scheme> = Arc::new(Command::new("row-sum", ["python3", script]).unwrap());
    let measured = |orders: &[u32]| {
        let problem = product(
            &camb().unwrap(),
            orders,
            &Grid::points(&[0.0, 1.0, 20.0]).unwrap(),
        );
        measure(
            &scheme,
            &Case::whole("test", problem.unwrap()).unwrap(),
            Budget::default(),
        )
    };
    for orders in [[0, 0], [1, 1], [1, 0]] {
        assert!(
            measured(&orders).max_error < 1e-3,
            "{:?}",
            measured(&orders)
        );
    }
    assert!(measured(&[3, 3]).max_error > 1.0);
    assert!(measured(&[0, 0, 0]).is_declined());
}

#[test]
fn the_manual_holds_the_tested_programs_and_every_parameter() {
    assert!(MANUAL.contains(include_str!("../../examples/leading_term.rs")));
    for scheme in registry() {
        let row = MANUAL
            .lines()
            .find(|line| line.starts_with(&format!("| `{}` |", scheme.name())));
        let row = row.unwrap_or_else(|| panic!("the manual lacks {}", scheme.name()));
        for (name, _) in scheme.parameters() {
            assert!(
                row.contains(&format!("`{name}`")),
                "{name} of {}",
                scheme.name()
            );
        }
    }
}

#[test]
fn bad_options_are_refused_by_name() {
    for (arguments, cause) in [
        ("--sweep bits", "no ="),
        ("--sweep bits=64,x", "\"x\""),
        ("--sweep bits=64.5", "whole number"),
        ("--sweep bytes=1", "it has bits, x_c"),
        ("--sweep bits=log:0:64:3", "positive"),
        ("--sweep bits=lin:64:128:1", "count"),
        ("--sweep tol=1", "tol must lie"),
        ("--sweep bits=64 --family smooth", "there are paper"),
        ("--sweep bits=64 --ell 20000", "limit"),
        ("--sweep bits=64 --sweep bits=128", "swept twice"),
        (
            "--sweep bits=64 --sweep x_c=1 --sweep tol=1e-4",
            "one parameter or two",
        ),
        (
            "--sweep tol=log:1e-9:1e-3:999 --sweep x_c=lin:1:2:999",
            "at most",
        ),
        ("--set bits=64,128", "more than one"),
        ("--timeout 0", "seconds"),
    ] {
        let error = scored(find("mpfr").unwrap(), arguments).unwrap_err();
        assert!(
            format!("{error:#}").contains(cause),
            "{arguments}: {error:#}"
        );
    }
}
