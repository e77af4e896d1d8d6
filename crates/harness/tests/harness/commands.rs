//! Programs as schemes, well and badly behaved.

use besselrot_harness::families::{camb, product};
use besselrot_harness::schemes::Command;
use besselrot_harness::{Budget, Case, Grid, Measurement, Outcome, Scheme, measure};
use std::sync::Arc;
use std::time::Duration;

fn measured(words: &[&str], seconds: f64) -> Measurement {
    let problem = product(
        &camb().unwrap(),
        &[1, 1],
        &Grid::points(&[2.0, 3.0]).unwrap(),
    );
    let case = Case::whole("test", problem.unwrap()).unwrap();
    let scheme: Arc<dyn Scheme> = Arc::new(Command::new("command", words.to_vec()).unwrap());
    measure(
        &scheme,
        &case,
        Budget::default().with_timeout(Duration::from_secs_f64(seconds)),
    )
}

fn shell(script: &str) -> Measurement {
    measured(&["sh", "-c", script], 60.0)
}

#[test]
fn zeros_score_one_and_the_programs_own_time_is_taken() {
    let m = shell(r#"echo '{"values": [0, 0, 0, 0.0], "seconds": 12.5, "note": "more"}'"#);
    assert!((m.max_error - 1.0).abs() < 0.02, "{m:?}");
    assert_eq!(m.seconds, 12.5);
}

#[test]
fn the_request_holds_the_whole_problem() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("request.json");
    measured(&["tee", file.to_str().unwrap()], 60.0);
    let mut request: serde_json::Value =
        serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert_eq!(request["k"].take(), serde_json::json!(camb().unwrap().k()));
    assert_eq!(request["p"].take(), serde_json::json!(camb().unwrap().p()));
    let rest = serde_json::json!({
        "k": null, "p": null, "ell": [1, 1], "r": [[2.0, 3.0], [2.0, 3.0]],
        "k_power": 0.0, "source_power": 1, "smooth": 0.0, "tails": "zero", "tol": 1e-8,
    });
    assert_eq!(request, rest);
}

#[test]
fn each_kind_of_failure_scores_inf_with_its_reason() {
    for (script, reason) in [
        (
            "echo first >&2; echo last words >&2; exit 3",
            "3): last words",
        ),
        ("kill -TERM $$", "signal"),
        (r#"echo '{"values": [0, 0, 0, 0]}'; exit 1"#, "crashed"),
        ("true", "printed nothing"),
        (r"printf 'hello \377'", "it starts: hello"),
        ("echo '[[0, 0, 0, 0], 1, null]'", "not one JSON object"),
        (r#"echo '{"values": [[0, 0], [0, 0]]}'"#, "flat list"),
        ("echo '{}'", "neither"),
        (r#"echo '{"values": [0, 0, 0]}'"#, "3 values, not 4"),
        (
            r#"echo '{"values": [0, NaN, -Infinity, null]}'"#,
            "3 of 4 values are NaN",
        ),
        ("yes", "printed more than"),
    ] {
        let m = shell(script);
        assert!(matches!(m.outcome, Outcome::Failed(_)) && m.max_error == f64::INFINITY);
        assert!(m.reason().contains(reason), "{script}: {}", m.reason());
    }
    assert!(
        measured(&["./no-such-program"], 60.0)
            .reason()
            .contains("could not start")
    );
}

#[test]
fn a_program_may_decline() {
    let m = shell(r#"echo '{"declined": "no infinite ranges"}'"#);
    assert_eq!(m.outcome, Outcome::Declined("no infinite ranges".into()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_hung_program_is_stopped_with_what_it_started() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("pid");
    let script = r#"sleep 100 & echo $! > "$0"; wait"#;
    let m = measured(&["sh", "-c", script, file.to_str().unwrap()], 2.0);
    assert!(m.reason().starts_with("hung"), "{}", m.reason());
    let stat = format!(
        "/proc/{}/stat",
        std::fs::read_to_string(file).unwrap().trim()
    );
    let ended = |_| {
        std::thread::sleep(Duration::from_millis(50));
        std::fs::read_to_string(&stat).map_or(true, |stat| stat.contains(") Z "))
    };
    assert!((0..200).any(ended));
}

#[test]
fn a_line_is_split_at_quotes_and_never_expanded() {
    let command = Command::parse("c", r#"printf '%s and' "$HOME" a\ b;"#).unwrap();
    assert_eq!(command.summary(), "the program printf %s and $HOME a b;");
    assert!(Command::parse("c", "say 'open").is_err());
    assert!(Command::parse("c", "  ").is_err());
}
