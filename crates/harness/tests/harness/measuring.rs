//! The measuring function, on schemes whose faults are known.

use besselrot_harness::schemes::Production;
use besselrot_harness::{
    BREAKDOWN, Budget, Case, Grid, Measurement, Outcome, Problem, Refusal, Row, Run, Sample,
    Scheme, Source, Tails, breakdown, families, measure, sweep,
};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

type Answer = Result<Vec<f64>, Refusal>;

struct Fake(bool, fn(&Problem, &Run) -> Answer);

impl Scheme for Fake {
    fn name(&self) -> &str {
        "=fake"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Answer {
        self.1(problem, run)
    }

    fn is_pointwise(&self) -> bool {
        self.0
    }
}

fn fake(integrate: fn(&Problem, &Run) -> Answer) -> Arc<dyn Scheme> {
    Arc::new(Fake(false, integrate))
}

/// 100a + b, which tells every point of the grid from every other.
fn labels(problem: &Problem) -> Vec<f64> {
    let [a, b] = [0, 1].map(|i| problem.factors()[i].grid().radii());
    a.iter()
        .flat_map(|a| b.iter().map(move |b| 100.0 * a + b))
        .collect()
}

/// The labels on radii 0 … 9, known at 6 × 3 points, with a scale of 2.
fn case(ell: u32) -> Case {
    let grid = Grid::linear(0.0, 9.0, 10).unwrap();
    let problem = families::product(&families::camb().unwrap(), &[ell, 0], &grid).unwrap();
    let picks = vec![vec![0, 1, 2, 4, 7, 9], vec![1, 5, 8]];
    let row = |a: &usize| [1, 5, 8].map(|b| Sample::new((100 * a + b) as f64, 0.0, 2.0));
    let samples = picks[0].iter().flat_map(row).collect();
    Case::from_samples("labels", problem, picks, samples).unwrap()
}

fn measured(integrate: fn(&Problem, &Run) -> Answer) -> Measurement {
    measure(
        &fake(integrate),
        &case(0),
        Budget::default().with_timeout(Duration::from_secs(2)),
    )
}

#[test]
fn the_worst_point_is_found_and_measured_in_units_of_the_scale() {
    let m = measured(|problem, _| {
        let mut values = labels(problem);
        values[45] += 0.5;
        Ok(values)
    });
    assert_eq!(
        (m.max_error, m.median_error, &m.outcome),
        (0.25, 0.0, &Outcome::Delivered)
    );
    let worst = m.worst.unwrap();
    assert_eq!(
        (worst.radii, worst.value, worst.expected),
        (vec![4.0, 5.0], 405.5, 405.0)
    );
}

#[test]
fn whatever_goes_wrong_is_an_infinite_error_with_its_reason() {
    let unsampled_nan = |problem: &Problem, _: &Run| {
        let mut values = labels(problem);
        values[33] = f64::NAN;
        Ok(values)
    };
    let hang = |_: &Problem, _: &Run| loop {
        std::thread::park();
    };
    for (m, said) in [
        (measured(unsampled_nan), "1 of 100 values are NaN"),
        (measured(|_, _| Ok(vec![0.0; 99])), "99 values, not 100"),
        (
            measured(|_, _| panic!("on purpose")),
            "panicked: on purpose",
        ),
        (measured(hang), "hung"),
    ] {
        assert_eq!(m.max_error, f64::INFINITY);
        assert!(m.reason().contains(said), "{}", m.reason());
    }
}

#[test]
fn a_pointwise_scheme_is_run_on_a_sample_and_its_time_scaled_up() {
    let scheme: Arc<dyn Scheme> = Arc::new(Fake(true, |problem, _| {
        std::thread::sleep(Duration::from_millis(12));
        Ok(labels(problem))
    }));
    let m = measure(&scheme, &case(0), Budget::default());
    assert_eq!(
        (m.checked(), m.size, m.max_error, m.extrapolated),
        (12, 100, 0.0, true)
    );
    assert!(m.seconds >= 0.1, "{}", m.seconds);
}

#[test]
fn a_sweep_ends_just_past_the_breakdown_which_a_declined_case_is_not() {
    let scheme = fake(|problem, _| match problem.factors()[0].order() {
        1 => Err(Refusal::Declined("odd".into())),
        0..4 => Ok(labels(problem)),
        _ => Ok(vec![0.0; 100]),
    });
    let run = sweep(
        &scheme,
        &(0..20).map(case).collect::<Vec<_>>(),
        Budget::default(),
    );
    assert_eq!((run.len(), breakdown(&run, BREAKDOWN)), (7, Some(4)));
}

#[test]
fn a_sweep_ends_when_a_scheme_runs_out_of_time() {
    let scheme = fake(|_, run| {
        loop {
            run.check()?;
            std::thread::sleep(Duration::from_millis(5));
        }
    });
    let budget = Budget::default().with_timeout(Duration::from_millis(20));
    let run = sweep(&scheme, &[case(0), case(1)], budget);
    assert!(run.len() == 1 && run[0].out_of_time);
    assert!(!measured(|_, _| Err(Refusal::Failed("at once".into()))).out_of_time);
}

#[test]
fn zeros_score_one_on_the_papers_grid_whose_sample_holds_its_hardest_radii() {
    let case = families::paper(&families::camb().unwrap(), &[2, 2]).unwrap();
    let picks = &case.picks()[0];
    assert!(
        picks.len() == 12 && [0, 1, 3, 100].iter().all(|i| picks.contains(i)),
        "{picks:?}"
    );
    assert!(case.uncertainty() < 1e-12);
    let m = measure(
        &fake(|_, _| Ok(vec![0.0; 101 * 101])),
        &case,
        Budget::default(),
    );
    assert!((m.max_error - 1.0).abs() < 0.02, "{}", m.max_error);
}

#[test]
fn accuracy_csv_keeps_its_columns_and_holds_no_formula() {
    let mut failed = measured(|_, _| Err(Refusal::Failed("no, \"never\"\nagain".into())));
    (failed.seconds, failed.slow_seconds) = (2.0, 3.0);
    assert_eq!(
        Row::text([Row::from(&failed)]).unwrap(),
        "scheme,case,ell,max_error,median_error,seconds,tol,timing,worst_radii,status,reason,\
         max_relative,median_relative,slow_seconds,runs,values,checked,by_oracle\n\
         '=fake,labels,0,inf,inf,2.000e0,1e-8,whole,,failed,\"no, \"\"never\"\" again\",\
         inf,inf,3.000e0,1,100,0,0\n"
    );
}

fn smooth_case(orders: &[u32], side: usize) -> Case {
    let k = [1e-3, 1e-2, 0.1, 0.3, 1.0];
    let source = Source::from_table(&k, &[10.0, 90.0, 40.0, 9.0, 1.0]).unwrap();
    let grid = Grid::linear(0.0, 60.0, side).unwrap();
    let problem = families::product(&source.with_tails(Tails::Zero), orders, &grid);
    Case::sampled("smooth", problem.unwrap(), 3).unwrap()
}

#[test]
fn a_fault_in_any_one_value_is_found_and_sized_by_the_oracle() {
    static PLACE: AtomicUsize = AtomicUsize::new(0);
    let scheme = fake(|problem, run| {
        let (mut values, at) = (Production.integrate(problem, run)?, PLACE.load(Relaxed));
        values[at] += 3e-7 * besselrot_romberg::references(problem, &[at])?[0].scale;
        Ok(values)
    });
    for (orders, side) in [(&[3][..], 40), (&[0, 12], 7), (&[1, 0, 2], 4)] {
        let case = smooth_case(orders, side);
        for at in 0..case.size() {
            PLACE.store(at, Relaxed);
            let m = measure(&scheme, &case, Budget::default());
            // Where f vanishes the scale is its floor, which the oracle only estimates from one value.
            let ratio = m.max_error / 3e-7;
            let vanishes = m.worst.as_ref().unwrap().expected == 0.0;
            assert!(
                (ratio - 1.0).abs() < if vanishes { 0.9 } else { 0.03 },
                "{at}: {ratio}"
            );
            let index = besselrot_romberg::index_of(&case.problem().shape(), at);
            assert_eq!((m.checked(), m.worst.unwrap().index), (case.size(), index));
        }
    }
}

#[test]
fn the_whole_tables_errors_are_those_that_the_oracle_alone_would_give() {
    let case = smooth_case(&[6, 6], 25);
    let whole = Case::whole("smooth", case.problem().clone()).unwrap();
    let scheme = besselrot_harness::schemes::find("taylor").unwrap();
    let [quick, slow] = [&case, &whole].map(|case| measure(&scheme, case, Budget::default()));
    assert!(quick.by_oracle() < 20 && slow.by_oracle() == 625 && slow.max_error > 1e-8);
    for (quick, slow) in quick.errors.iter().zip(&slow.errors) {
        assert!((quick - slow).abs() < 0.02 * slow + 1e-12, "{quick} {slow}");
    }
    assert!((quick.max_error / slow.max_error - 1.0).abs() < 0.02);
}

#[test]
fn relative_error_shows_small_values_that_are_dropped() {
    let scheme = fake(|problem, run| {
        let values = Production.integrate(problem, run)?;
        let scales = besselrot_romberg::scales(problem)?;
        let kept = |(v, scale): (f64, f64)| if v.abs() < 5e-4 * scale { 0.0 } else { v };
        Ok(values.into_iter().zip(scales).map(kept).collect())
    });
    let case = families::paper(&families::camb().unwrap(), &[50, 50]).unwrap();
    let m = measure(&scheme, &case, Budget::default());
    assert!(
        m.max_error < BREAKDOWN && m.max_relative == 1.0,
        "{:e}",
        m.max_error
    );
    let engine = measure(
        &fake(|p, run| Production.integrate(p, run)),
        &case,
        Budget::default(),
    );
    assert!(engine.max_relative < 1e-2 && engine.median_relative < 1e-6);
}

#[test]
fn every_repeat_is_judged() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let scheme = fake(|problem, run| {
        let mut values = Production.integrate(problem, run)?;
        values[30] += f64::from(CALLS.fetch_sub(1, Relaxed) == 1);
        Ok(values)
    });
    let (case, budget) = (
        smooth_case(&[2, 1], 7),
        Budget::default().with_guarded_runs(5),
    );
    for wrong_call in 1..=6 {
        CALLS.store(wrong_call, Relaxed);
        let m = measure(&scheme, &case, budget);
        assert_eq!(m.max_error > 1.0, wrong_call <= 5, "{wrong_call}");
        assert_eq!(m.wrong_repeat.is_some(), (2..=5).contains(&wrong_call));
    }
}

#[test]
fn rounding_that_scatters_is_not_taken_for_a_stale_answer() {
    static ERRORS: Mutex<Vec<f64>> = Mutex::new(Vec::new());
    let scheme = fake(|problem, run| {
        let by = 1.0 + ERRORS.lock().unwrap().remove(0);
        Ok(Vec::from_iter(
            Production.integrate(problem, run)?.iter().map(|v| by * v),
        ))
    });
    let (case, budget) = (
        smooth_case(&[2, 2], 4),
        Budget::default().with_guarded_runs(2),
    );
    for (first, second, stale) in [(1e-6, 1e-3, false), (1.0, 1e12, false), (1e-4, 0.4, true)] {
        *ERRORS.lock().unwrap() = vec![first, second];
        let m = measure(&scheme, &case, budget);
        assert_eq!(m.wrong_repeat.is_some(), stale, "{first} {second}");
    }
}

#[test]
fn a_cache_of_what_does_not_depend_on_p_gains_no_time() {
    static SEEN: Mutex<Vec<Vec<f64>>> = Mutex::new(Vec::new());
    let scheme = fake(|problem, run| {
        let (mut seen, radii) = (SEEN.lock().unwrap(), problem.factors()[0].grid().radii());
        if !seen.contains(&radii) {
            seen.push(radii);
            std::thread::sleep(Duration::from_millis(30));
        }
        Production.integrate(problem, run)
    });
    let m = measure(
        &scheme,
        &smooth_case(&[2, 1], 7),
        Budget::default().with_guarded_runs(4),
    );
    assert!(
        m.runs == 3 && m.seconds >= 0.03 && m.max_error < 1e-8,
        "{m:?}"
    );
}
