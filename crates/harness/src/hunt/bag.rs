//! The outcome of a hunt, and its summary.

use crate::study::search::Tally;
use std::fmt;
use std::path::PathBuf;

/// What a hunt found. It prints as a summary.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bag {
    /// What became of the problems tried, those of the climbs included.
    pub tally: Tally,
    /// The file that holds the smallest problem with a wrong value, if one was found.
    pub found: Option<PathBuf>,
    /// The file that holds doable problems that were refused, if any were.
    pub refused: Option<PathBuf>,
    pub(super) title: String,
    /// What the two files hold, in words.
    pub(super) findings: Vec<String>,
}

impl Bag {
    /// What it prints as, but for the names of its files.
    pub fn summary(&self) -> String {
        let tally = &self.tally;
        let [median, high] = [0.5, 0.99].map(|share| tally.quantile(share));
        let worst = tally.worst();
        let mut lines = vec![
            format!("{}\n{tally}", self.title),
            format!(
                "error over tol: median {median:.1e}, 99% within {high:.1e}, largest {worst:.1e}"
            ),
        ];
        lines.extend(self.findings.iter().cloned());
        if self.found.is_none() {
            lines.push("no wrong value was found".into());
        }
        lines.join("\n")
    }
}

impl fmt::Display for Bag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.summary())?;
        let mut files = self.found.iter().chain(&self.refused);
        files.try_for_each(|path| writeln!(f, "wrote {}", path.display()))
    }
}
