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
fn zeros_score_one_and_an_unknown_key_is_ignored() {
    let m = shell(r#"echo '{"values": [0, 0, 0, 0.0], "seconds": 12.5, "note": "more"}'"#);
    assert!((m.max_error - 1.0).abs() < 0.02, "{m:?}");
}

#[test]
fn a_programs_own_timing_counts_only_where_our_clock_bears_it_out() {
    for claim in ["1e-5", "0.05", "0", "-1", "1e4"] {
        let reply = format!(r#"{{"values": [0, 0, 0, 0], "seconds": {claim}}}"#);
        // The first does its work before it reads, if it ever does.
        for steps in ["sleep 0.1", "read -r line; sleep 0.1"] {
            let seconds = shell(&format!("{steps}; echo '{reply}'")).seconds;
            assert!((0.1..60.0).contains(&seconds), "{claim}: {seconds}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn start_up_is_not_charged() {
    let began = std::time::Instant::now();
    let m = shell(r#"sleep 0.5; read -r line; echo '{"values": [0, 0, 0, 0]}'"#);
    assert!(m.seconds < began.elapsed().as_secs_f64() - 0.1, "{m:?}");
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

/// Answers each line with the parameter x as all four values, and notes each start in the file $0.
const SERVER: &str = r#"echo >> "$0"
while read -r line; do
    case "$line" in
        *'"x":2'*) x=2 ;;
        *'"x":3'*) echo gone >&2; exit 4 ;;
        *'"x":4'*) sleep 100 ;;
        *) x=1 ;;
    esac
    echo "{\"values\": [$x, $x, $x, $x], \"parameters\": {\"x\": 1}, \"keep_alive\": true}"
done"#;

#[test]
fn a_program_declares_parameters_stays_alive_and_is_started_again_after_a_fault() {
    let grid = Grid::points(&[2.0, 3.0]).unwrap();
    let case = Case::whole("test", product(&camb().unwrap(), &[1, 1], &grid).unwrap()).unwrap();
    for (from_the_first, first_starts) in [(true, 1), (false, 2)] {
        let log = tempfile::NamedTempFile::new().unwrap();
        let starts = || std::fs::read(log.path()).unwrap().len();
        let command =
            Command::new("c", ["sh", "-c", SERVER, log.path().to_str().unwrap()]).unwrap();
        let command = if from_the_first {
            command.kept_alive()
        } else {
            command
        };
        let with = |x: f64, seconds: u64| {
            let budget = Budget::default().with_timeout(Duration::from_secs(seconds));
            measure(&command.with_parameter("x", x).unwrap(), &case, budget)
        };
        for x in [2.0, 1.0, 2.0] {
            assert_eq!(with(x, 60).values, [x; 4]);
        }
        assert_eq!(
            (starts(), command.parameters()),
            (first_starts, vec![("x", 1.0)])
        );
        assert!(with(3.0, 60).reason().ends_with("4): gone"));
        assert!(with(4.0, 1).reason().starts_with("hung"));
        assert_eq!(with(2.0, 60).values, [2.0; 4]);
        assert!(
            command
                .with_parameter("y", 1.0)
                .err()
                .unwrap()
                .ends_with("declare x")
        );
    }
}

#[test]
fn a_program_that_declares_nothing_has_no_parameter_to_set() {
    for (script, cause) in [
        (r#"echo '{"values": [0]}'"#, "declare none"),
        ("exit 1", "crashed"),
    ] {
        let command = Command::new("c", ["sh", "-c", script]).unwrap();
        assert!(
            command
                .with_parameter("x", 1.0)
                .err()
                .unwrap()
                .contains(cause)
        );
    }
}
