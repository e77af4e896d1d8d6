//! Families from files, and what is done with saved scores: comparisons and gates.

use besselrot_harness::compare::compare;
use besselrot_harness::gate::SchemeGates;
use besselrot_harness::schemes::{Production, find};
use besselrot_harness::score::{Options, score};
use besselrot_harness::{Problem, Refusal, Run, Scheme};
use clap::Parser;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tempfile::TempDir;

const SMALL: &str = "ell = [0, 2, 5]\nr = [{ points = [3, 20] }]\n";
const TABLE: &str = "1e-3 10\n1e-2 90\n0.1 40\n0.3 9\n1 1\n";

/// The engine, with every value too large by this share.
struct Off(f64);

impl Scheme for Off {
    fn name(&self) -> &str {
        "off"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let values = Production.integrate(problem, run)?;
        Ok(values.iter().map(|value| value * (1.0 + self.0)).collect())
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("by", self.0)]
    }

    fn with_parameter(&self, _: &str, by: f64) -> Result<Arc<dyn Scheme>, String> {
        Ok(Arc::new(Self(by)))
    }
}

/// A folder of the user's, in which `@` stands for its path.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("small.toml", SMALL);
        desk.write("pk.dat", TABLE);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn edit(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from), "{}", self.read(name));
        self.write(name, &self.read(name).replace(from, to));
    }

    fn score(&self, scheme: Arc<dyn Scheme>, arguments: &str) -> Result<String, String> {
        let line = format!("score --quick --no-rank --timeout 100 {arguments}");
        let folder = format!("{}/", self.0.path().display());
        let options = Options::parse_from(line.split(' ').map(|word| word.replace('@', &folder)));
        score(scheme, &options).map_err(|error| format!("{error:#}"))
    }

    fn off(&self, by: f64, arguments: &str) -> String {
        self.score(Arc::new(Off(by)), arguments).unwrap()
    }

    fn compare(&self, scores: &[&str]) -> Result<String, String> {
        let scores: Vec<PathBuf> = scores.iter().map(|name| self.path(name)).collect();
        let comparison = compare(&scores, &self.path("board"));
        comparison
            .map(|c| c.gist().into())
            .map_err(|error| format!("{error:#}"))
    }
}

fn sample(name: &str) -> String {
    format!(
        "{}/tests/harness/samples/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
}

/// The first `count` words of each line of a comparison's table.
fn leaders(gist: &str, count: usize) -> Vec<String> {
    let start = |line: &str| {
        line.split_whitespace()
            .take(count)
            .collect::<Vec<_>>()
            .join(" ")
    };
    gist.lines()
        .skip(1)
        .take_while(|line| !line.is_empty())
        .map(start)
        .collect()
}

#[test]
fn a_family_file_may_have_tails_closed_forms_and_a_table_of_its_own() {
    let desk = Desk::new();
    desk.write(
        "mine.toml",
        r#"
        [[case]]
        name = "tailed"
        source = { file = "pk.dat", column = 2 }
        tails = "power-law"
        ell = [[3, 1], [0, 0]]
        r = { log = [1, 30, 3] }
        [[case]]
        name = "exact"
        closed-form = "power-law"
        k-power = -2.5
        ell = [0, 300]
        r = [{ points = [1, 1.01] }]
        tol = 1e-10
        "#,
    );
    let gist = desk.off(0.0, "--family @mine.toml --out @a");
    assert!(gist.starts_with("off: keeps 9.00 of 9 digits"), "{gist}");
    let rows = desk.read("a/accuracy.csv");
    let start = |row: &str| row.splitn(4, ',').take(3).collect::<Vec<_>>().join(",");
    let rows: Vec<String> = rows.lines().skip(1).map(start).collect();
    assert_eq!(
        rows,
        [
            "off,tailed,0",
            "off,tailed,3",
            "off,exact,0",
            "off,exact,300"
        ]
    );
}

#[test]
fn a_bad_family_is_refused_with_its_cause() {
    let desk = Desk::new();
    for (fields, cause) in [
        ("k-powr = 1", "unknown field `k-powr`"),
        ("source = 'cmb'", "a source is a name"),
        ("source = { file = 'none.dat' }", "none.dat"),
        ("format = 7", "format 7"),
        ("tol = 1.0", "tol must lie"),
        ("samples = 0", "samples"),
        (
            "closed-form = 'gaussian'\nsource = 'camb'",
            "the closed form is for",
        ),
        (
            "closed-form = 'lorentzian'\ntails = 'zero'",
            "the closed form is for",
        ),
        ("tails = 'power-law'\nk-power = -30", "has a truth"),
    ] {
        desk.write("bad.toml", &format!("{SMALL}{fields}"));
        let error = desk.score(Arc::new(Production), "--family @bad.toml --out @a");
        assert!(
            error.as_ref().unwrap_err().contains(cause),
            "{fields}: {error:?}"
        );
    }
}

#[test]
fn a_survivor_goes_on_to_order_1000_and_a_broken_scheme_does_not() {
    let desk = Desk::new();
    desk.write("wide.toml", "r = [{ points = [2000] }]");
    for (by, digits, last) in [(1e-5, "5.00", ",1000,"), (1e-2, "1.67", ",32,")] {
        let gist = desk.off(by, "--source @pk.dat --family @wide.toml --out @a");
        assert!(
            gist.starts_with(&format!("off: keeps {digits} of 8")),
            "{gist}"
        );
        assert!(
            desk.read("a/accuracy.csv")
                .lines()
                .last()
                .unwrap()
                .contains(last)
        );
    }
}

#[test]
fn settings_are_ranked_by_digits_and_times_from_elsewhere_are_marked() {
    let desk = Desk::new();
    desk.off(1e-4, "--family @small.toml --out @a");
    desk.off(1e-6, "--family @small.toml --out @b");
    let gist = desk.compare(&["a", "b"]).unwrap();
    assert_eq!(
        leaders(&gist, 4),
        ["1 off by=1e-6 6.00", "2 off by=1e-4 4.00"]
    );
    assert!(!gist.contains('†'));
    assert!(
        desk.read("board/accuracy.csv")
            .lines()
            .nth(1)
            .unwrap()
            .starts_with("off by=1e-6,")
    );

    desk.edit("b/score.toml", "machine = \"", "machine = \"another ");
    let gist = desk.compare(&["a", "b"]).unwrap();
    let marked: Vec<bool> = gist
        .lines()
        .skip(1)
        .take(2)
        .map(|l| l.contains('†'))
        .collect();
    assert_eq!(marked, [true, false], "{gist}");
    assert!(desk.read("board/index.html").contains("different machine"));

    let error = compare(&[desk.path("a")], &desk.path("b")).unwrap_err();
    assert!(error.to_string().contains("would be lost"), "{error}");
}

#[test]
fn scores_of_different_problems_are_not_ranked() {
    let desk = Desk::new();
    desk.off(0.0, "--source @pk.dat --family @small.toml --out @a");
    for (file, from, to, cause) in [
        ("pk.dat", "0.3 9", "0.3 9.001", "sources"),
        ("small.toml", "20", "21", "radii"),
        ("small.toml", "2, 5", "2", "ladders"),
        ("small.toml", "ell", "tol = 1e-6\nell", "tolerances"),
        ("small.toml", "ell", "k-power = 1\nell", "sources"),
    ] {
        let before = desk.read(file);
        desk.edit(file, from, to);
        desk.off(0.0, "--source @pk.dat --family @small.toml --out @b");
        let error = desk.compare(&["a", "b"]).unwrap_err();
        assert!(
            error.contains("different problems") && error.contains(cause),
            "{error}"
        );
        desk.write(file, &before);
    }
    // The same problems under another name, and with the table given in another way.
    desk.write(
        "same.toml",
        &format!("{SMALL}source = {{ file = 'pk.dat' }}"),
    );
    desk.off(0.0, "--family @same.toml --out @b");
    assert_eq!(leaders(&desk.compare(&["a", "b"]).unwrap(), 1).len(), 2);
    desk.off(0.0, "--family paper --sweep by=0,1 --ell 0 --out @sweep");
    assert!(
        desk.compare(&["a", "sweep"])
            .unwrap_err()
            .contains("a sweep")
    );
    assert!(
        desk.compare(&["a", "none"])
            .unwrap_err()
            .contains("neither")
    );
}

#[test]
fn a_score_of_format_1_opens_whole_and_is_ranked_with_a_new_one() {
    let (desk, old) = (Desk::new(), sample("format-1/score"));
    assert_eq!(leaders(&desk.compare(&[&old]).unwrap(), 2), ["1 fftlog"]);
    let original = fs::read_to_string(Path::new(&old).join("accuracy.csv")).unwrap();
    let written = desk.read("board/accuracy.csv");
    assert_eq!(written.lines().count(), original.lines().count());
    let mut rows = written.lines().zip(original.lines()).skip(1);
    assert!(
        rows.all(|(new, old)| new == format!("{old},,,,,,,")),
        "{written}"
    );
    assert!(desk.read("board/README.md").contains("`points=16384`"));

    let some = "--family triple --family unequal --family rough --family far --out @new";
    desk.score(find("fftlog").unwrap(), some).unwrap();
    let gist = desk.compare(&[&old, "new"]).unwrap();
    let digits = |line: &String| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap();
    let digits: Vec<f64> = leaders(&gist, 4).iter().map(digits).collect();
    assert!(
        (digits[0] - digits[1]).abs() < 0.2 && gist.contains("12 rungs of unequal, triple."),
        "{gist}"
    );
    let (second, third) = (sample("format-2/hard"), sample("format-3/score"));
    let gist = desk.compare(&[&third, &old, &second, "new"]).unwrap();
    assert!(
        leaders(&gist, 1).len() == 4 && gist.contains("format 1"),
        "{gist}"
    );
    let gist = desk.compare(&[&second, "new"]).unwrap();
    assert!(
        gist.contains("18 rungs of unequal, rough, triple."),
        "{gist}"
    );
    assert!(desk.read("board/README.md").contains("checked a sample"));
    let error = desk
        .compare(&[&sample("format-2/score"), "new"])
        .unwrap_err();
    assert!(error.contains("different problems"), "{error}");
}

#[test]
fn a_score_of_format_2_and_its_gates_open() {
    let desk = Desk::new();
    let gist = desk.compare(&[&sample("format-2/score")]).unwrap();
    assert_eq!(leaders(&gist, 2), ["1 k-split"]);
    let gates = SchemeGates::open(sample("format-1/scheme-gates").as_ref()).unwrap();
    let mut verdicts = Vec::new();
    gates
        .run(gates.scheme(None).unwrap(), &mut |v| verdicts.push(v.holds))
        .unwrap();
    assert_eq!(verdicts, [true; 3]);
}

/// `Off`, gone worse by this factor since it was scored.
struct Worse(f64);

impl Scheme for Worse {
    fn name(&self) -> &str {
        "off"
    }

    fn integrate(&self, _: &Problem, _: &Run) -> Result<Vec<f64>, Refusal> {
        Err(Refusal::Failed("the scored setting was not applied".into()))
    }

    fn with_parameter(&self, _: &str, by: f64) -> Result<Arc<dyn Scheme>, String> {
        Ok(Arc::new(Off(self.0 * by)))
    }
}

/// The oracle's own values, too large by this share, whatever tolerance is asked for.
struct Exact(f64);

impl Scheme for Exact {
    fn name(&self) -> &str {
        "exact"
    }

    fn integrate(&self, problem: &Problem, _: &Run) -> Result<Vec<f64>, Refusal> {
        let table = besselrot_romberg::reference_table(problem)?;
        Ok(table.iter().map(|at| at.value * (1.0 + self.0)).collect())
    }
}

#[test]
fn a_gate_keeps_an_error_that_was_far_below_tol() {
    let desk = Desk::new();
    desk.score(
        Arc::new(Exact(5e-13)),
        "--source @pk.dat --family @small.toml --out @a",
    )
    .unwrap();
    SchemeGates::write_from_score(&desk.path("a"), &desk.path("gates")).unwrap();
    let gates = SchemeGates::open(&desk.path("gates")).unwrap();
    gates.check(Exact(1e-12)).unwrap();
    assert!(gates.check(Exact(5e-12)).is_err());
}

#[test]
fn gates_from_a_score_hold_for_the_scheme_and_fail_for_a_worse_one() {
    let desk = Desk::new();
    desk.off(1e-6, "--source @pk.dat --family @small.toml --out @a");
    let write = || SchemeGates::write_from_score(&desk.path("a"), &desk.path("gates"));
    assert_eq!(write().unwrap(), 3);
    assert!(
        desk.read("gates/scheme-gates.toml")
            .contains("source-1.dat")
    );
    fs::remove_file(desk.path("pk.dat")).unwrap();
    let gates = SchemeGates::open(&desk.path("gates")).unwrap();
    gates.check(Worse(1.0)).unwrap();
    let error = gates.check(Worse(10.0)).unwrap_err().to_string();
    assert!(
        error.starts_with("3 gates fail") && error.contains("small 5,5 at r"),
        "{error}"
    );
    assert!(gates.check(Worse(f64::NAN)).is_err());

    desk.edit("gates/scheme-gates.toml", "\"2,2\"", "\"2,3\"");
    let error = SchemeGates::open(&desk.path("gates")).unwrap_err();
    assert!(
        format!("{error:#}").contains("no entry \"2,2\""),
        "{error:#}"
    );
    desk.write("gates/scheme-gates.toml", "mine");
    assert!(write().is_err());
    assert_eq!(desk.read("gates/scheme-gates.toml"), "mine");
}
