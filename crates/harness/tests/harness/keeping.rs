//! The built-in schemes' results, kept between scores; and a score that is stopped.

use besselrot_harness::compare::rank;
use besselrot_harness::schemes::Production;
use besselrot_harness::score::{Options, Score, run};
use besselrot_harness::{Source, Watcher};
use clap::Parser;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tempfile::TempDir;

const FAMILIES: &str = "[[case]]\nname = 'a'\nell = [0]\nr = [{ points = [3] }]\n\
                        [[case]]\nname = 'b'\nell = [0, 4]\nr = [{ points = [2, 9] }]\n";

fn options(folder: &TempDir, last: f64, more: &[&str]) -> Options {
    let path = |name: &str| folder.path().join(name).display().to_string();
    fs::write(path("mine.toml"), FAMILIES).unwrap();
    let words = [
        "score",
        "--quick",
        "--family",
        &path("mine.toml"),
        "--cache",
        &path("kept"),
    ];
    let source = Source::from_table(&[1e-3, 1e-2, 0.1, 1.0], &[10.0, 90.0, 40.0, last]).unwrap();
    Options::parse_from(words.iter().chain(more)).with_source(source)
}

fn scored(folder: &TempDir, last: f64, more: &[&str]) -> Score {
    run(Arc::new(Production), &options(folder, last, more)).unwrap()
}

fn files(folder: &TempDir) -> Vec<PathBuf> {
    let builds = folder.path().join("kept").read_dir().into_iter().flatten();
    let files = builds.flat_map(|build| build.unwrap().path().read_dir().unwrap());
    files.map(|file| file.unwrap().path()).collect()
}

/// The table of each scheme's digits in each family, by name.
fn digits(score: &Score) -> Vec<String> {
    let mut tables = score.page().1[2]
        .tables()
        .filter(|(heading, _)| *heading == "Digits kept");
    let mut lines = Vec::from_iter(tables.nth(1).unwrap().1.latex().lines().map(String::from));
    lines.sort();
    lines
}

#[test]
fn kept_results_are_used_for_the_same_problem_alone_and_that_is_said() {
    let folder = TempDir::new().unwrap();
    let is_kept = |score: &Score| score.gist().contains("were kept from an earlier score");
    let (first, second) = (scored(&folder, 1.0, &[]), scored(&folder, 1.0, &[]));
    assert!(!is_kept(&first) && is_kept(&second));
    assert_eq!(digits(&first), digits(&second));

    // Times from a machine that was a thousand times slower are taken again; errors stand.
    for file in files(&folder) {
        let slowed = |line: &str| match line.strip_prefix("seconds = ") {
            Some(time) => format!("seconds = {:e}\n", 1e3 * time.parse::<f64>().unwrap()),
            None => format!("{line}\n"),
        };
        let text: String = fs::read_to_string(&file)
            .unwrap()
            .lines()
            .map(slowed)
            .collect();
        fs::write(file, text).unwrap();
    }
    let gist = scored(&folder, 1.0, &[]).gist().to_owned();
    assert!(
        gist.contains("in 1 of 2 families") && gist.contains("are new"),
        "{gist}"
    );

    files(&folder)
        .iter()
        .for_each(|file| fs::write(file, "[[").unwrap());
    assert!(!is_kept(&scored(&folder, 1.0, &[])));
    for (last, more) in [
        (1.0, &["--fresh"][..]),
        (1.001, &[]),
        (1.0, &["--tol", "1e-6"]),
    ] {
        assert!(!is_kept(&scored(&folder, last, more)), "{last} {more:?}");
    }
    let records = [first, second].map(|score| ("here".into(), score.record().unwrap().clone()));
    let board = rank(records.into()).unwrap();
    assert!(
        board
            .leaders()
            .iter()
            .map(|leader| leader.digits)
            .eq([8.0; 2])
    );
}

/// Stops the score once it has been asked so often.
#[derive(Debug)]
struct Impatient(AtomicUsize);

impl Watcher for Impatient {
    fn progress(&self, _: &str) {}

    fn is_stopped(&self) -> bool {
        self.0.fetch_add(1, Relaxed) > 4
    }
}

#[test]
fn a_score_that_is_stopped_keeps_nothing_of_the_family_that_it_was_in() {
    let folder = TempDir::new().unwrap();
    let options = options(&folder, 1.0, &[]).with_watcher(Arc::new(Impatient(0.into())));
    let error = run(Arc::new(Production), &options).unwrap_err();
    assert_eq!(
        (error.to_string(), files(&folder)),
        ("interrupted".into(), vec![])
    );
}
