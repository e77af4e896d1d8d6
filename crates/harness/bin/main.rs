//! The program `besselrot-harness`.

use besselrot_harness::program::{self, Surroundings};
use std::process::ExitCode;

fn main() -> ExitCode {
    program::main(std::env::args_os(), &Surroundings::default()).into()
}
