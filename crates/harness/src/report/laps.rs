//! The lines of `race.csv`, as the verdict and the manual quote them.

use crate::page::times;
use crate::study::methods::median;
use serde::Deserialize;

/// One case and one kind of call in `cargo xtask race`.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Lap {
    /// The case's name.
    pub case: String,
    /// `cold` or `warm`.
    pub call: String,
    /// The peer's name.
    pub peer: String,
    /// The peer's time.
    pub peer_seconds: f64,
    /// The package's time.
    pub seconds: f64,
    /// The case, in words.
    pub what: String,
    /// Where it was timed.
    pub machine: String,
}

impl Lap {
    /// A lap of which only the ratio is known.
    pub fn of_ratio(case: &str, call: &str, peer: &str, ratio: f64) -> Self {
        Self {
            case: case.into(),
            call: call.into(),
            peer: peer.into(),
            peer_seconds: ratio,
            seconds: 1.0,
            what: String::new(),
            machine: String::new(),
        }
    }

    /// The peer's time over the package's.
    pub fn ratio(&self) -> f64 {
        self.peer_seconds / self.seconds
    }

    /// The range of the ratios for one kind of call, and the cases that are lost.
    pub fn summary(laps: &[Self], call: &str) -> String {
        let laps = || laps.iter().filter(|lap| lap.call == call);
        let ratios = || laps().map(Self::ratio);
        let lost = laps().filter(|lap| lap.ratio() < 1.0);
        let lost: Vec<String> = lost
            .map(|lap| format!("“{}” to {}", lap.case, lap.peer))
            .collect();
        format!(
            "{} to {} over {} cases, median {}{}{}",
            times(ratios().fold(f64::NAN, f64::min)),
            times(ratios().fold(f64::NAN, f64::max)),
            laps().count(),
            times(median(ratios().collect())),
            if lost.is_empty() { "" } else { "; it loses " },
            lost.join(" and ")
        )
    }
}

#[test]
fn a_summary_names_what_is_lost() {
    let text = "case,call,peer,peer_seconds,seconds,what,machine\n\
                a,cold,q,8,1,,\nb,cold,FFTLog,1,2,,\nc,cold,q,3,1,,\na,warm,q,1,9,,\n";
    let laps: csv::Result<Vec<Lap>> = csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .collect();
    let said = "0.5× to 8× over 3 cases, median 3×; it loses “b” to FFTLog";
    assert_eq!(Lap::summary(&laps.unwrap(), "cold"), said);
}
