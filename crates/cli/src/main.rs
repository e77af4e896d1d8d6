//! The `besselrot` program. Each subcommand is a module with `Args` and `run`.

mod applications;
mod console;
mod destination;
mod failure;
mod format;
mod grid;
mod inputs;
mod integrate;
mod interrupt;
mod options;
mod output;
mod source;

use applications::npoint;
use clap::{Parser, Subcommand};
use std::ffi::OsString;
use std::process::ExitCode;

/// Integrals of products of spherical Bessel functions, to a guaranteed tolerance
#[derive(Parser)]
#[command(name = "besselrot", version, after_help = AFTER_HELP)]
struct Program {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Example:
  besselrot integrate pk.dat --ell 2,2 --r lin:0:200:101 -o f22.npy --plot f22.png

Exit status: 0 done; 2 bad arguments or input; 3 the integral diverges or the tolerance cannot be met.";

#[derive(Subcommand)]
enum Command {
    Integrate(integrate::Args),
    Correlation(applications::correlation::Args),
    Covariance(applications::covariance::Args),
    Covariance3(npoint::covariance3::Args),
    Covariance3Anisotropic(npoint::anisotropic::Args),
    Disconnected4(npoint::disconnected4::Args),
    Covariance4(npoint::covariance4::Args),
    Angular(applications::angular::Args),
    AngularCorrelation(applications::sky::correlation::Args),
    AngularCorrelationCovariance(applications::sky::covariance::Args),
}

fn main() -> ExitCode {
    let program = Program::parse_from(arguments());
    interrupt::watch();
    let outcome = match program.command {
        Command::Integrate(args) => integrate::run(&args),
        Command::Correlation(args) => applications::correlation::run(&args),
        Command::Covariance(args) => applications::covariance::run(&args),
        Command::Covariance3(args) => npoint::covariance3::run(&args),
        Command::Covariance3Anisotropic(args) => npoint::anisotropic::run(&args),
        Command::Disconnected4(args) => npoint::disconnected4::run(&args),
        Command::Covariance4(args) => npoint::covariance4::run(&args),
        Command::Angular(args) => applications::angular::run(&args),
        Command::AngularCorrelation(args) => applications::sky::correlation::run(&args),
        Command::AngularCorrelationCovariance(args) => applications::sky::covariance::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::say(format_args!("error: {failure}"));
            failure.status()
        }
    }
}

/// The command line, with `--verify 20` as `--verify=20`. Any other word after it is not its value.
fn arguments() -> Vec<OsString> {
    let mut words: Vec<OsString> = Vec::new();
    for word in std::env::args_os() {
        let is_count = word
            .to_str()
            .is_some_and(|text| text.parse::<i64>().is_ok());
        match words.last_mut() {
            Some(flag) if is_count && flag == "--verify" => flag.extend(["=".into(), word]),
            _ => words.push(word),
        }
    }
    words
}
