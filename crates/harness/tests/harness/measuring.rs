//! The measuring function, on schemes whose faults are known.

use besselrot_harness::{
    BREAKDOWN, Budget, Case, Grid, Measurement, Outcome, Problem, Refusal, Run, Sample, Scheme,
    accuracy_csv, breakdown, families, measure, sweep,
};
use std::sync::Arc;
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
    let scheme: Arc<dyn Scheme> = Arc::new(Fake(true, |problem, run| {
        let values = labels(problem);
        run.report_seconds(values.len() as f64);
        Ok(values)
    }));
    let m = measure(&scheme, &case(0), Budget::default());
    assert_eq!(
        (m.values.len(), m.max_error, m.seconds, m.extrapolated),
        (12, 0.0, 100.0, true)
    );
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
    let failed = measured(|_, run| {
        run.report_seconds(2.0);
        Err(Refusal::Failed("no, \"never\"\nagain".into()))
    });
    assert_eq!(
        accuracy_csv(&[failed]).unwrap(),
        "scheme,case,ell,max_error,median_error,seconds,tol,timing,worst_radii,status,reason\n\
         '=fake,labels,0,inf,inf,2.000e0,1e-8,whole,,failed,\"no, \"\"never\"\" again\"\n"
    );
}
