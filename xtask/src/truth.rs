//! `cargo xtask truth`: the true values of the case on standard input.

use besselrot_harness::truth::{Options, answer};
use std::io::{self, Write};

pub fn run(options: Options) -> anyhow::Result<()> {
    let options = options.or_python(crate::venv::python_with_arb)?;
    let reply = answer(&io::read_to_string(io::stdin())?, &options)?;
    Ok(writeln!(io::stdout(), "{reply}")?)
}
