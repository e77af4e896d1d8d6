//! Why a run ends with no result, and the exit status that says so.

mod allocator;

use besselrot::Error;
use std::{fmt, process::ExitCode};

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad arguments or input, a limit, or a file that cannot be written.
    Input(String),
    /// The integral diverges, or the tolerance cannot be met.
    Numerical(String),
}

impl Failure {
    pub fn status(&self) -> ExitCode {
        ExitCode::from(match self {
            Failure::Input(_) => 2,
            Failure::Numerical(_) => 3,
        })
    }

    /// The same, blamed on this argument.
    pub fn of(self, argument: impl fmt::Display) -> Self {
        match self {
            Failure::Input(cause) => Failure::Input(format!("{argument}: {cause}")),
            numerical => numerical,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(cause) | Error::Limit(cause) => Failure::Input(cause),
            other => Failure::Numerical(other.to_string()),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Failure::Input(cause) | Failure::Numerical(cause)) = self;
        f.write_str(cause)
    }
}
