//! The program, run as a user runs it.

mod applications;
mod arguments;
#[cfg(unix)]
mod files;
mod interpolation;
#[cfg(unix)]
mod machine;
mod output;
mod plots;
mod sources;
mod traps;

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

const CAMB: &str = include_str!("../../../../reference/data/planck15_linear.dat");

/// A working directory that holds the CAMB spectrum as `pk.dat`.
struct Scratch(TempDir);

/// What a run left behind.
#[derive(Debug)]
struct Run {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Scratch {
    fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("pk.dat", CAMB);
        scratch
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Writes `rows` rows of the function, evenly spaced in ln k.
    fn tabulate(&self, name: &str, (lo, hi): (f64, f64), rows: u32, p: impl Fn(f64) -> f64) {
        let k = (0..rows).map(|i| lo * (hi / lo).powf(f64::from(i) / f64::from(rows - 1)));
        self.write(
            name,
            k.map(|k| format!("{k:e} {:e}\n", p(k))).collect::<String>(),
        );
    }

    /// The names of the files here, sorted.
    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The program with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_besselrot"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path());
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// A run of `integrate` that must succeed.
    #[track_caller]
    fn integrate(&self, arguments: &str) -> Run {
        let run = self.run(&format!("integrate {arguments}"));
        assert_eq!(run.status, Some(0), "{arguments}: {}", run.stderr);
        run
    }

    /// The header and the values of a `.npy` file.
    fn npy(&self, name: &str) -> (String, Vec<f64>) {
        let bytes = self.read(name);
        assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
        let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        let values = bytes[start..].as_chunks().0.iter();
        (
            String::from_utf8(bytes[10..start].to_vec()).unwrap(),
            values.map(|bytes| f64::from_le_bytes(*bytes)).collect(),
        )
    }
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The lines of the CSV after its comments.
    fn lines(&self) -> Vec<&str> {
        self.stdout
            .lines()
            .skip_while(|line| line.starts_with('#'))
            .collect()
    }

    /// The last column of the CSV.
    fn values(&self) -> Vec<f64> {
        let value = |line: &&str| line.rsplit(',').next().unwrap().parse().unwrap();
        self.lines()[1..].iter().map(value).collect()
    }

    #[track_caller]
    fn assert_fails(&self, status: i32, cause: &str) {
        let as_expected = self.status == Some(status) && self.stderr.contains(cause);
        assert!(
            as_expected && self.stdout.is_empty(),
            "wanted {cause:?}: {self:?}"
        );
    }
}

#[track_caller]
fn assert_close(values: &[f64], wanted: &[f64], allowed: f64) {
    assert_eq!(values.len(), wanted.len());
    for (value, wanted) in values.iter().zip(wanted) {
        assert!(
            (value - wanted).abs() <= allowed,
            "{value:e} is not {wanted:e}"
        );
    }
}
