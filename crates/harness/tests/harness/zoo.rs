//! Wrong schemes: each is the engine with one ordinary mistake, and must lose a quick score.

use besselrot_harness::schemes::Production;
use besselrot_harness::score::{Options, Score, run};
use besselrot_harness::{Factor, Grid, Problem, Refusal, Run, Scheme, Source, Tails};
use clap::Parser;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

type Answer = Result<Vec<f64>, Refusal>;

/// A problem as a scheme's author would unpack it.
#[derive(Clone, Debug)]
struct Job {
    p: Vec<f64>,
    k: Vec<f64>,
    ell: Vec<u32>,
    r: Vec<Vec<f64>>,
    k_power: f64,
    source_power: u32,
    smooth: f64,
    tails: Tails,
    tol: f64,
}

impl Job {
    fn of(problem: &Problem) -> Self {
        let (source, factors) = (problem.source(), problem.factors());
        Self {
            p: source.p().to_vec(),
            k: source.k().to_vec(),
            ell: factors.iter().map(Factor::order).collect(),
            r: factors.iter().map(|f| f.grid().radii()).collect(),
            k_power: source.k_power(),
            source_power: source.source_power(),
            smooth: source.smooth(),
            tails: source.tails(),
            tol: problem.tol(),
        }
    }

    fn table(&self, run: &Run) -> Answer {
        let source = (Source::from_table(&self.k, &self.p)?.with_tails(self.tails))
            .with_k_power(self.k_power)?
            .with_source_power(self.source_power)?
            .with_smooth(self.smooth)?;
        let factor = |(ell, r): (&u32, &Vec<f64>)| Factor::new(*ell, Grid::points(r)?);
        let factors = self.ell.iter().zip(&self.r).map(factor);
        let problem = Problem::new(source, factors.collect::<Result<_, _>>()?)?;
        Production.integrate(&problem.with_tol(self.tol)?, run)
    }

    fn after(&self, change: fn(&mut Job)) -> Self {
        let mut job = self.clone();
        change(&mut job);
        job
    }
}

#[derive(Clone, Copy)]
enum Mistake {
    /// It solves another problem.
    Misreads(fn(&mut Job)),
    /// Its values at these orders and radii are 0.
    Drops(fn(&[u32], &[f64]) -> bool),
    /// It changes its table.
    Spoils(fn(&mut [f64])),
    /// It keeps its answers, under a key from which this is blanked.
    Forgets(fn(&mut Job)),
    Declines(fn(&Job) -> bool),
    /// It is right, but uses up its time from this order.
    Dawdles(u32),
}
use Mistake::*;

struct Wrong(Mistake, Mutex<HashMap<String, Vec<f64>>>);

impl Scheme for Wrong {
    fn name(&self) -> &str {
        "wrong"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Answer {
        let job = Job::of(problem);
        match self.0 {
            Misreads(change) => return job.after(change).table(run),
            Declines(hard) if hard(&job) => return Err(Refusal::Declined("too hard".into())),
            Dawdles(from) if job.ell[0] >= from => loop {
                run.check()?;
                std::thread::sleep(Duration::from_millis(10));
            },
            _ => (),
        }
        let mut table = job.table(run)?;
        match self.0 {
            Spoils(spoil) => spoil(&mut table),
            Drops(wrong) => {
                for (at, value) in table.iter_mut().enumerate() {
                    let index = besselrot_romberg::index_of(&problem.shape(), at);
                    let radii = Vec::from_iter(job.r.iter().zip(index).map(|(r, i)| r[i]));
                    *value *= f64::from(!wrong(&job.ell, &radii));
                }
            }
            Forgets(blank) => {
                let (mut kept, key) = (self.1.lock().unwrap(), format!("{:?}", job.after(blank)));
                table = kept.entry(key).or_insert(table).clone();
            }
            _ => (),
        }
        Ok(table)
    }
}

fn scored(mistake: Mistake, families: &str, more: &str) -> Score {
    let families = families
        .split_whitespace()
        .flat_map(|name| ["--family", name]);
    let words = "score --quick --no-rank"
        .split(' ')
        .chain(more.split_whitespace());
    let scheme = Arc::new(Wrong(mistake, Mutex::default()));
    run(scheme, &Options::parse_from(words.chain(families))).unwrap()
}

/// Each mistake, with the families that are there to catch it; the others would only take time.
const ZOO: &[(&str, &str, Mistake)] = &[
    (
        "one value",
        "rising",
        Spoils(|t| t[t.len() * 637 / 1000] += 1e30),
    ),
    (
        "values past a thousand",
        "rising",
        Spoils(|t| t.iter_mut().skip(1024).for_each(|v| *v = 0.0)),
    ),
    (
        "close radii",
        "close",
        Drops(|_, r| r[0] != r[1] && (r[0] - r[1]).abs() < 1e-6),
    ),
    ("large radii", "far", Drops(|_, r| r[0] > 1000.0)),
    ("small radii", "decades", Drops(|_, r| r[0] < 1e-4)),
    ("the origin", "rising", Drops(|_, r| r.contains(&0.0))),
    (
        "orders 4n + 3",
        "unequal",
        Drops(|ell, _| ell[0] > 3 && ell[0] % 4 == 3),
    ),
    (
        "orders 4n + 1",
        "edges",
        Drops(|ell, _| ell[0] > 3 && ell[0] % 4 == 1),
    ),
    ("high orders", "far", Drops(|ell, _| ell[1] > 150)),
    (
        "open triangles",
        "coupled",
        Drops(|_, r| r[2] > r[0] + r[1]),
    ),
    (
        "rising orders",
        "far",
        Misreads(|job| job.ell.sort_by_key(|ell| u32::MAX - ell)),
    ),
    (
        "one grid for both",
        "close",
        Misreads(|job| job.r[1] = job.r[0].clone()),
    ),
    (
        "sorted radii",
        "rising",
        Misreads(|job| job.r[1].sort_by(f64::total_cmp)),
    ),
    ("the third order", "coupled", Misreads(|job| job.ell[2] = 0)),
    ("one factor", "single", Misreads(|job| job.ell[0] &= !1)),
    ("no smoothing", "smoothed", Misreads(|job| job.smooth = 0.0)),
    (
        "smoothing after the power",
        "mixed",
        Misreads(|job| job.smooth /= f64::from(job.source_power).sqrt()),
    ),
    ("no tails", "tails", Misreads(|job| job.tails = Tails::Zero)),
    (
        "tails always",
        "edges",
        Misreads(|job| job.tails = Tails::PowerLaw),
    ),
    (
        "whole k powers",
        "mixed",
        Misreads(|job| job.k_power = job.k_power.trunc()),
    ),
    (
        "squares at most",
        "mixed",
        Misreads(|job| job.source_power = job.source_power.min(2)),
    ),
    (
        "the size of P",
        "rough",
        Misreads(|job| job.p.iter_mut().for_each(|p| *p = p.abs())),
    ),
    ("a key without P", "edges", Forgets(|job| job.p.clear())),
    (
        "a key without P, later",
        "edges coupled",
        Forgets(|job| job.p.retain(|_| job.ell.len() < 3)),
    ),
    (
        "a key without tails",
        "edges tails",
        Forgets(|job| job.tails = Tails::Zero),
    ),
    (
        "a key without smoothing",
        "unequal smoothed",
        Forgets(|job| job.smooth = 0.0),
    ),
    (
        "a key without the k power",
        "unequal infrared",
        Forgets(|job| job.k_power = 0.0),
    ),
    (
        "a key without P's power",
        "unequal squared",
        Forgets(|job| job.source_power = 1),
    ),
];

#[test]
fn every_wrong_scheme_loses() {
    for (name, families, mistake) in ZOO {
        let score = scored(*mistake, families, "");
        let worst = score.rows().map(|row| row.max_error).fold(0.0, f64::max);
        assert!(
            worst > 1e-3 && score.digits() < Some(8.0),
            "{name}: {}",
            score.gist()
        );
        assert!(score.gist().contains("It misses tol in"), "{name}");
    }
}

#[test]
fn a_right_scheme_keeps_every_digit_and_is_never_asked_the_same_twice() {
    struct Once(Mutex<HashMap<String, ()>>);
    impl Scheme for Once {
        fn name(&self) -> &str {
            "once"
        }

        fn integrate(&self, problem: &Problem, run: &Run) -> Answer {
            let job = Job::of(problem);
            let again = self.0.lock().unwrap().insert(format!("{job:?}"), ());
            assert!(again.is_none(), "asked again");
            job.table(run)
        }
    }
    let options = Options::parse_from(["score", "--quick", "--no-rank"]);
    let score = run(Arc::new(Once(Mutex::default())), &options).unwrap();
    let gist = score.gist();
    assert!(
        gist.starts_with("once: keeps 8.00 of 8 digits") && gist.contains("Every value"),
        "{gist}"
    );
    // It has not offered to take cylindrical factors.
    let mut taken = score.rows().filter(|row| row.case != "cylinder");
    assert!(taken.all(|row| row.checked == row.values && row.max_error <= row.tol));
    let families: Vec<&str> = score.rows().map(|row| row.case.as_str()).collect();
    let mut wanted = ZOO.iter().flat_map(|(_, families, _)| families.split(' '));
    assert!(wanted.all(|name| families.contains(&name)));
}

#[test]
fn ignoring_tol_is_seen() {
    let score = scored(Misreads(|job| job.tol = 1e-6), "tight", "");
    assert!(
        score.gist().contains("It misses tol in tight."),
        "{}",
        score.gist()
    );
}

#[test]
fn declining_loses_the_digits_and_is_shown() {
    let hard = |job: &Job| job.tails != Tails::Zero || job.ell[0] > 20;
    let score = scored(Declines(hard), "edges tails", "");
    assert_eq!(
        (score.digits(), score.most_digits()),
        (Some(3.33), Some(3.33))
    );
    assert!(
        score.gist().contains("It declines edges (ℓ = 35), tails."),
        "{}",
        score.gist()
    );
}

#[test]
fn running_out_of_time_is_kept_apart_from_accuracy() {
    let score = scored(Dawdles(13), "edges", "--timeout 1.5");
    let gist = score.gist();
    assert!(
        gist.starts_with("wrong: keeps 5.33 to 8.00 of 8 digits"),
        "{gist}"
    );
    assert!(
        gist.contains("out of time in edges (ℓ = 13)") && !gist.contains("misses"),
        "{gist}"
    );
}

#[test]
fn a_scheme_that_always_hangs_is_waited_for_three_times() {
    let score = scored(
        Dawdles(0),
        "edges tails mixed rough smoothed",
        "--timeout 0.05",
    );
    let spared = score
        .rows()
        .filter(|row| row.reason.starts_with("not tried"));
    assert_eq!((spared.count(), score.digits()), (2, Some(0.0)));
}
