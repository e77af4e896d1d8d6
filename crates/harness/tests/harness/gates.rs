//! The gates on a committed sample of their files, and on damaged copies of it.

use besselrot_harness::gate::{Suite, Verdict};
use std::fs;
use std::path::Path;
use tempfile::TempDir;

const SAMPLE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/harness/samples/format-1"
);

fn copy() -> TempDir {
    let directory = TempDir::new().unwrap();
    for file in ["gates.toml", "oracle.jsonl", "work.toml"] {
        fs::copy(Path::new(SAMPLE).join(file), directory.path().join(file)).unwrap();
    }
    directory
}

fn edit(directory: &TempDir, file: &str, from: &str, to: &str) {
    let path = directory.path().join(file);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains(from), "{file} has no {from:?}");
    fs::write(path, text.replace(from, to)).unwrap();
}

fn run(directory: &Path, only: &str) -> Result<Vec<Verdict>, String> {
    let mut verdicts = Vec::new();
    Suite::open(directory)
        .and_then(|suite| suite.only(only)?.run(&mut |verdict| verdicts.push(verdict)))
        .map_err(|error| format!("{error:#}"))?;
    Ok(verdicts)
}

fn failures(directory: &TempDir, only: &str) -> Vec<String> {
    let failed = run(directory.path(), only)
        .unwrap()
        .into_iter()
        .filter(|v| !v.holds);
    failed.map(|v| format!("{}: {}", v.gate, v.found)).collect()
}

fn assert_one_failure(directory: &TempDir, only: &str, words: &[&str]) {
    let failures = failures(directory, only);
    assert_eq!(failures.len(), 1, "{failures:?}");
    assert!(
        words.iter().all(|word| failures[0].contains(word)),
        "{failures:?}"
    );
}

/// Moves the committed f₀₀(1, 20) by this fraction of its scale.
fn shift_a_value(directory: &TempDir, by: f64) {
    let text = fs::read_to_string(directory.path().join("oracle.jsonl")).unwrap();
    let line = text
        .lines()
        .find(|line| line.contains("small 0,0"))
        .unwrap();
    let mut record: serde_json::Value = serde_json::from_str(line).unwrap();
    let [value, scale] = ["values", "scales"].map(|key| record[key][1].as_f64().unwrap());
    record["values"][1] = (value + by * scale).into();
    edit(directory, "oracle.jsonl", line, &record.to_string());
}

#[test]
fn files_of_format_1_open_whole_and_their_gates_hold() {
    let verdicts = run(Path::new(SAMPLE), "").unwrap();
    assert_eq!(verdicts.len(), 10);
    assert!(verdicts.iter().all(|v| v.holds), "{verdicts:#?}");
    let sweep = verdicts
        .iter()
        .find(|v| v.gate == "accuracy exact")
        .unwrap();
    assert!(
        sweep.found.starts_with("164 values"),
        "41 tolerances of 4 values: {sweep:?}"
    );
}

#[test]
fn a_failure_names_the_case_the_point_the_error_and_the_limit() {
    let directory = copy();
    shift_a_value(&directory, 5e-7);
    assert_one_failure(
        &directory,
        "small",
        &["small 0,0", "r = [1.0, 20.0]", "e-7,", "limit 1e-8"],
    );
}

#[test]
fn work_is_not_recorded_for_an_inaccurate_engine() {
    let directory = copy();
    shift_a_value(&directory, 5e-7);
    let work = || fs::read(directory.path().join("work.toml")).unwrap();
    let before = work();
    assert!(
        Suite::open(directory.path())
            .unwrap()
            .refresh_work()
            .is_err()
    );
    assert_eq!(work(), before);
}

#[test]
fn an_edited_case_needs_new_oracle_values() {
    let directory = copy();
    edit(&directory, "gates.toml", "[1, 20]", "[1, 21]");
    assert!(
        run(directory.path(), "small")
            .unwrap_err()
            .contains("--refresh oracle")
    );
    Suite::open(directory.path())
        .unwrap()
        .only("small")
        .unwrap()
        .refresh_oracle()
        .unwrap();
    assert_eq!(failures(&directory, ""), [""; 0]);
}

#[test]
fn a_breakdown_that_moves_either_way_fails() {
    for (limit, said) in [
        ("1e-30", "fails before"),
        ("1e30", "no longer fails"),
        ("nan", "no longer fails"),
    ] {
        let directory = copy();
        edit(
            &directory,
            "gates.toml",
            "limit = 1e-3",
            &format!("limit = {limit}"),
        );
        assert_one_failure(&directory, "small", &[said]);
    }
}

#[test]
fn work_that_moves_either_way_fails_until_it_is_recorded() {
    let directory = copy();
    edit(
        &directory,
        "gates.toml",
        "rise = 1000\nfall = 1000",
        "rise = 1.05\nfall = 1.25",
    );
    let suite = Suite::open(directory.path()).unwrap().only("live").unwrap();
    for factor in [0.9, 1.3] {
        suite.refresh_work().unwrap();
        assert_eq!(failures(&directory, "live"), [""; 0]);
        let text = fs::read_to_string(directory.path().join("work.toml")).unwrap();
        let line = text
            .lines()
            .find(|line| line.starts_with("live = "))
            .unwrap();
        let count: f64 = line["live = ".len()..].parse().unwrap();
        edit(
            &directory,
            "work.toml",
            line,
            &format!("live = {:.0}", factor * count),
        );
        assert_one_failure(&directory, "live", &["work live", "--refresh work"]);
    }
}

#[test]
fn a_ratio_past_its_limit_fails() {
    let directory = copy();
    edit(&directory, "gates.toml", "limit = 1000", "limit = 1e-9");
    assert_one_failure(&directory, "", &["ratio live to exact"]);
}

#[test]
fn a_mistake_in_the_files_is_named() {
    for (file, from, to, said) in [
        ("gates.toml", "format = 1", "format = 2", "format 2"),
        ("work.toml", "format = 1", "format = 2", "format 2"),
        ("oracle.jsonl", "\"format\":1", "\"format\":2", "format 2"),
        ("gates.toml", "smooth = 1", "smoth = 1", "smoth"),
        ("gates.toml", "\"Rounding.\"", "\" \"", "no reason"),
        (
            "gates.toml",
            "case = \"small\"",
            "case = \"smal\"",
            "no case is named smal",
        ),
        ("gates.toml", "[1e-4, 1e-9]", "[]", "no tolerances"),
    ] {
        let directory = copy();
        edit(&directory, file, from, to);
        let error = run(directory.path(), "").unwrap_err();
        assert!(error.contains(file) && error.contains(said), "{error}");
    }
    assert!(
        run(Path::new(SAMPLE), "nothing")
            .unwrap_err()
            .contains("no case has")
    );
}

#[test]
fn a_scheme_that_is_gated_to_hold_may_not_break_down() {
    let directory = copy();
    edit(&directory, "gates.toml", "\nat = ", "\n# at = ");
    assert_one_failure(&directory, "small", &["now fails"]);
    edit(&directory, "gates.toml", "limit = 1e-3", "limit = 1e30");
    assert_eq!(failures(&directory, "small"), [""; 0]);
}

#[test]
fn the_built_in_gates_need_no_files_and_are_never_rewritten() {
    let suite = Suite::built_in().unwrap().only("four-rows").unwrap();
    let mut verdicts = Vec::new();
    suite.run(&mut |verdict| verdicts.push(verdict)).unwrap();
    assert!(!verdicts.is_empty() && verdicts.iter().all(|v| v.holds));
    let refusal = suite.refresh_work().unwrap_err().to_string();
    assert!(refusal.contains("only in a checkout"), "{refusal}");
}

#[test]
fn a_proved_value_holds_the_quadrature_to_its_bound_and_the_engine_to_tol() {
    let failing = |digits: [&str; 2]| {
        let directory = copy();
        let file = "certified.jsonl";
        fs::copy(Path::new(SAMPLE).join(file), directory.path().join(file)).unwrap();
        edit(&directory, file, digits[0], digits[1]);
        let suite = Suite::open(directory.path()).unwrap().with_families();
        let mut failed = Vec::new();
        let mut note = |v: Verdict| failed.extend((!v.holds).then_some(v.gate));
        suite.only("certified").unwrap().run(&mut note).unwrap();
        failed
    };
    let [quadrature, engine] =
        ["quadrature", "the engine"].map(|by| format!("accuracy certified four-rows 4,4, by {by}"));
    assert_eq!(
        failing(["0.000346983755170637", "0.000346983755170637"]),
        [""; 0]
    );
    assert_eq!(
        failing(["0.000346983755170637", "0.000346983755170687"]),
        [quadrature.as_str()]
    );
    assert_eq!(
        failing(["0.000346983755170637", "0.000346983755670637"]),
        [quadrature, engine]
    );
}

#[test]
fn every_scheme_on_the_leaderboard_has_a_breakdown_gate_that_skips_no_order() {
    let gates = include_str!("../../../../reference/data/gates.toml");
    let gates: toml::Table = gates.parse().unwrap();
    let gated = gates["breakdown"].as_array().unwrap();
    // The engine has the accuracy gates, and Romberg is no regularisation scheme.
    for scheme in besselrot_harness::schemes::registry() {
        let has_gate = (gated.iter()).any(|gate| gate["scheme"].as_str() == Some(scheme.name()));
        let exempt = ["besselrot", "romberg"].contains(&scheme.name());
        assert!(has_gate || exempt, "{}", scheme.name());
    }
    assert!(gated.iter().all(|gate| gate.get("from").is_none()));
}
