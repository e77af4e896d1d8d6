//! The hunt, on the engine with faults planted in it.

use besselrot_harness::gate::Suite;
use besselrot_harness::hunt::{Bag, Hunt, Quarry};
use besselrot_harness::schemes::Production;
use besselrot_harness::{Problem, Refusal, Run, Scheme, Tails};
use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use tempfile::TempDir;

type Fault = fn(&Problem, &mut Vec<f64>) -> Result<(), Refusal>;

/// The engine, on problems that are quick for the oracle, and then a fault.
struct Planted(Fault);

impl Scheme for Planted {
    fn name(&self) -> &str {
        "planted"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let (factors, source) = (problem.factors(), problem.source());
        let plain = factors
            .iter()
            .all(|f| f.order() <= 20 && f.grid().edges().is_none());
        if !plain || factors.len() > 2 || source.k().len() > 200 || source.tails() != Tails::Zero {
            return Err(Refusal::Declined("it is slow".into()));
        }
        let mut values = Production.integrate(problem, run)?;
        (self.0)(problem, &mut values).map(|()| values)
    }
}

fn try_hunt(fault: Fault, problems: usize, out: &Path) -> anyhow::Result<Bag> {
    let hunt = Hunt::new(Duration::from_secs(600), 1).with_problems(problems);
    hunt.run(Quarry::Scheme(Arc::new(Planted(fault))), out, &|_| ())
}

fn hunt(fault: Fault, problems: usize) -> (Bag, TempDir) {
    let out = TempDir::new().unwrap();
    (try_hunt(fault, problems, out.path()).unwrap(), out)
}

fn first_case(file: &Path) -> toml::Value {
    let cases: toml::Table = fs::read_to_string(file).unwrap().parse().unwrap();
    cases["case"][0].clone()
}

/// One value, deep in a table of at least 100, is out by 100 tol of the largest.
const ONE_VALUE_IN_A_CORNER: Fault = |problem, values| {
    if values.len() >= 100 && problem.factors()[0].order() >= 3 {
        let (largest, at) = (
            values.iter().fold(0.0, |m, v| v.abs().max(m)),
            values.len() / 3,
        );
        values[at] += 100.0 * problem.tol() * largest;
    }
    Ok(())
};

#[test]
fn one_wrong_value_is_found_and_cut_down_to_a_gate_case_that_the_engine_passes() {
    let (bag, out) = hunt(ONE_VALUE_IN_A_CORNER, 5000);
    let found = bag.found.clone().unwrap();
    assert!(
        bag.to_string().contains("WRONG") && bag.tally.wrong == 1,
        "{bag}"
    );
    let case = first_case(&found);
    assert_eq!(case["ell"][0][0].as_integer(), Some(3), "{case}");
    assert_eq!(case["source"]["k"].as_array().unwrap().len(), 4, "{case}");

    let limits = "format = 1\n[work]\nrise = 2\nfall = 2\nreason = \"Any.\"\n";
    let gates = limits.to_owned() + &fs::read_to_string(found).unwrap();
    fs::write(out.path().join("gates.toml"), gates).unwrap();
    let suite = Suite::open(out.path()).unwrap();
    (suite.refresh_oracle().and_then(|()| suite.refresh_work())).unwrap();
    let mut verdicts = Vec::new();
    suite.run(&mut |verdict| verdicts.push(verdict)).unwrap();
    assert!(
        verdicts.len() == 2 && verdicts.iter().all(|v| v.holds),
        "{verdicts:?}"
    );
}

/// The error is (ℓ + 1)⁶ × 2 tol of the largest value, so it fades as the order is cut.
const GROWING_WITH_ORDER: Fault = |problem, values| {
    let order = f64::from(problem.factors()[0].order());
    let largest = values.iter().fold(0.0, |m, v| v.abs().max(m));
    let error = 2.0 * problem.tol() * largest * (order + 1.0).powi(6);
    values.iter_mut().for_each(|value| *value += error);
    Ok(())
};

/// The number before " × tol".
fn excess(text: &str) -> f64 {
    let before = text.split(" × tol").next().unwrap();
    before.rsplit(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_gross_error_is_not_cut_down_to_a_slight_one() {
    let mut gross = 0;
    for seed in 0..4 {
        let (out, first) = (TempDir::new().unwrap(), Cell::new(f64::NAN));
        let note = |line: &str| {
            if line.contains("cutting it down") {
                first.set(excess(line));
            }
        };
        let quarry = Quarry::Scheme(Arc::new(Planted(GROWING_WITH_ORDER)));
        let bag = Hunt::new(Duration::from_secs(600), seed).run(quarry, out.path(), &note);
        let case = first_case(&bag.unwrap().found.unwrap());
        let (first, last) = (first.get(), excess(case["reason"].as_str().unwrap()));
        assert!(last > 0.9 * first.powf(0.9), "{first:e} became {last:e}");
        gross += usize::from(first > 1e3);
    }
    assert!(gross > 0);
}

#[test]
fn a_hunt_keeps_to_its_tolerance_and_its_highest_order() {
    let outside: Fault = |problem, values| {
        if problem.tol() != 1e-5 || problem.factors().iter().any(|f| f.order() > 1) {
            values.fill(f64::NAN);
        }
        Ok(())
    };
    let out = TempDir::new().unwrap();
    let run = |hunt: Hunt, fault: Fault| {
        let quarry = Quarry::Scheme(Arc::new(Planted(fault)));
        hunt.run(quarry, out.path(), &|_| ()).unwrap()
    };
    let free = Hunt::new(Duration::from_secs(600), 1).with_problems(120);
    let kept = free.clone().with_tol(1e-5).with_highest_order(1);
    let bag = run(kept.clone(), outside);
    assert!(bag.found.is_none() && bag.tally.errors.len() > 10, "{bag}");
    assert!(run(free, outside).found.is_some());
    let case = first_case(&run(kept, GROWING_WITH_ORDER).found.unwrap());
    assert_eq!(case["tol"][0].as_float(), Some(1e-5), "{case}");
}

#[test]
fn a_hunt_keeps_to_its_family() {
    let out = TempDir::new().unwrap();
    let file = out.path().join("family.toml");
    let family =
        "source = \"coarse\"\nk-power = -1\nell = [[1, 3], [9, 9]]\nr = [{ lin = [40, 50, 6] }]";
    fs::write(&file, family).unwrap();
    let run = |family: &str, most: u32| {
        let hunt = Hunt::new(Duration::from_secs(600), 1).with_family(family.to_owned());
        let quarry = Quarry::Scheme(Arc::new(Planted(GROWING_WITH_ORDER)));
        (hunt.with_highest_order(most)).run(quarry, out.path(), &|_| ())
    };
    let case = first_case(&run(file.to_str().unwrap(), 5).unwrap().found.unwrap());
    assert_eq!(case["ell"].to_string(), "[[1, 3]]");
    assert_eq!(case["k-power"].as_float(), Some(-1.0));
    assert_eq!(case["source"]["k"].as_array().unwrap().len(), 16);
    let r = case["r"][0]["points"].as_array().unwrap();
    assert!(r.len() == 1 && (40.0..=50.0).contains(&r[0].as_float().unwrap()));
    let refusal = |family: &str, most: u32| run(family, most).unwrap_err().to_string();
    assert!(refusal(file.to_str().unwrap(), 2).contains("no rung of order 2"));
    assert!(refusal("papr", 5).contains("paper, "));
}

#[test]
fn a_right_scheme_is_not_accused_and_an_earlier_finding_is_kept_aside() {
    let out = TempDir::new().unwrap();
    fs::write(out.path().join("found.toml"), "earlier").unwrap();
    let [first, again] = [(); 2].map(|()| try_hunt(|_, _| Ok(()), 250, out.path()).unwrap());
    assert!(
        first.found.is_none() && first.tally.errors.len() > 30,
        "{first}"
    );
    assert_eq!(first.tally.tried(), 250);
    assert_eq!(first.tally, again.tally);
    assert!(!out.path().join("found.toml").exists());
    assert_eq!(
        fs::read(out.path().join("found.1.toml")).unwrap(),
        b"earlier"
    );
}

#[test]
fn a_value_that_is_missing_or_not_finite_is_wrong() {
    let faults: [Fault; 2] = [
        |_, values| {
            values.pop();
            Ok(())
        },
        |_, values| {
            let middle = values.len() / 2;
            values[middle] = f64::NAN;
            Ok(())
        },
    ];
    for fault in faults {
        assert!(hunt(fault, 200).0.found.is_some());
    }
}

#[test]
fn a_needless_refusal_is_reported_apart() {
    let shy: Fault = |problem, _| match problem.factors()[0].order() > 0 {
        true => Err(Refusal::Failed("it \"cannot\" rotate".into())),
        false => Ok(()),
    };
    let (bag, _out) = hunt(shy, 150);
    assert!(bag.found.is_none() && bag.tally.needless > 0, "{bag}");
    let case = first_case(&bag.refused.unwrap());
    assert!(case["ell"][0][0].as_integer().unwrap() > 0);
    assert!(
        case["reason"]
            .as_str()
            .unwrap()
            .contains("it \"cannot\" rotate")
    );
}

#[test]
fn a_hunt_that_judges_nothing_is_an_error() {
    let out = TempDir::new().unwrap();
    let idle: Fault = |_, _| Err(Refusal::Declined("it is idle".into()));
    let error = try_hunt(idle, 30, out.path()).unwrap_err().to_string();
    assert!(error.contains("none of 30 problems"), "{error}");
}
