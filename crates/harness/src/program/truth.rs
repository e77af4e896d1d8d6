//! `truth`: the true values of the case on standard input.

use super::surroundings::Surroundings;
use crate::truth::{Options, answer};
use std::io::{self, Write};

pub fn run(options: Options, surroundings: &Surroundings) -> anyhow::Result<()> {
    let options = options.or_python(&surroundings.python)?;
    let reply = answer(&io::read_to_string(io::stdin())?, &options)?;
    Ok(writeln!(io::stdout(), "{reply}")?)
}
