//! The truth of one case, for a program in any language to check itself by: the command `truth`.

use crate::cases::exact::ClosedForm;
use crate::measure::timer::run_once;
use crate::schemes::protocol::Request;
use crate::study::certified;
use crate::study::diagnosis::plain_losses;
use crate::study::methods::variant;
use crate::{Case, Factor, Geometry, Refusal, Sample};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The precisions that are tried in turn, until two in a row agree.
const BITS: [u32; 10] = [64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
/// Two precisions agree to this share of the scale: a few roundings of a double.
const AGREEMENT: f64 = 1e-15;
/// Only a hang takes this long.
const TIMEOUT: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Oracle {
    /// Quadrature of the Bessel functions themselves, for any case
    Quadrature,
    /// Ball arithmetic in Arb, whose bounds are proofs
    Arb,
    /// Plain rotation in MPFR
    Mpfr,
    /// The closed form for P = 1/(1 + k²), in MPFR
    Lorentzian,
    /// The closed form for P = exp(−k²), in MPFR
    Gaussian,
    /// The closed form for P = kⁿ, in MPFR
    PowerLaw,
}

/// Which oracle is asked.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// Where the values come from
    #[arg(long, value_name = "ORACLE", default_value = "quadrature")]
    by: Oracle,

    /// The precision of --by mpfr [default: doubled until the values stay the same]
    #[arg(long, value_name = "N")]
    bits: Option<u32>,

    /// A Python that has python-flint, for --by arb
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
}

impl Options {
    /// The same with the Python that `provide` gives, if one is needed and none was named. Without
    /// one, `python3` is run.
    pub fn or_python(mut self, provide: impl FnOnce() -> Result<PathBuf>) -> Result<Self> {
        if self.by == Oracle::Arb && self.python.is_none() {
            self.python = Some(provide()?);
        }
        Ok(self)
    }
}

/// For a request as a program reads it, one JSON object with the lists `values`, `bounds`, `scales`
/// and `bits_lost`. Arb adds `decimals`: the values as text, to all their proved digits.
pub fn answer(request: &str, options: &Options) -> Result<String> {
    ensure!(
        options.bits.is_none() || options.by == Oracle::Mpfr,
        "--bits goes with --by mpfr"
    );
    ensure!(
        options.python.is_none() || options.by == Oracle::Arb,
        "--python goes with --by arb"
    );
    let request = Request::parse(request)?;
    let problem = request.problem()?;
    let every = problem.shape().iter().map(|n| (0..*n).collect()).collect();
    let case = match options.by {
        Oracle::Quadrature | Oracle::Arb | Oracle::Mpfr => Case::whole("given", problem),
        Oracle::Lorentzian => ClosedForm::Lorentzian.case("given", problem, every),
        Oracle::Gaussian => ClosedForm::Gaussian.case("given", problem, every),
        Oracle::PowerLaw => ClosedForm::PowerLaw.case("given", problem, every),
    }?;
    let mut decimals = None;
    let samples = match options.by {
        Oracle::Arb => {
            let python = options.python.as_deref().unwrap_or(Path::new("python3"));
            let proved = besselrot_arb::prove(case.problem(), python)?;
            decimals = Some(Vec::from_iter(proved.iter().map(|p| p.value.clone())));
            certified::samples(&proved, case.samples().iter().map(|s| s.scale))?
        }
        Oracle::Mpfr => rotated(&case, options.bits)?,
        _ => case.samples().to_vec(),
    };
    let list = |of: fn(&Sample) -> f64| samples.iter().map(of).collect::<Vec<_>>();
    let mut reply = serde_json::json!({
        "values": list(|s| s.value),
        "bounds": list(|s| s.bound),
        "scales": list(|s| s.scale),
        "bits_lost": losses(&case)?,
    });
    if let Some(decimals) = decimals {
        reply["decimals"] = decimals.into();
    }
    Ok(reply.to_string())
}

/// The bits that plain rotation loses at each value. They are NaN for factors that it does not take.
fn losses(case: &Case) -> Result<Vec<f64>> {
    let plain = |factor: &Factor| factor.derivative() == 0 && factor.grid().edges().is_none();
    match case.problem().geometry() == Geometry::Spherical
        && case.problem().factors().iter().all(plain)
    {
        true => plain_losses(case, case.picks()),
        false => Ok(vec![f64::NAN; case.samples().len()]),
    }
}

/// MPFR's values. The bound of each is its distance from the quadrature, plus the quadrature's own.
fn rotated(case: &Case, bits: Option<u32>) -> Result<Vec<Sample>> {
    let at = |bits: u32| -> Result<Vec<f64>> {
        match run_once(
            &variant("mpfr", "bits", bits.into())?,
            case.problem(),
            TIMEOUT,
        )
        .0
        {
            Ok(values) => Ok(values),
            Err(Refusal::Declined(why) | Refusal::Failed(why)) => bail!("at {bits} bits: {why}"),
        }
    };
    let settled = || {
        let mut before = at(BITS[0])?;
        for bits in &BITS[1..] {
            let values = at(*bits)?;
            let mut pairs = values.iter().zip(&before).zip(case.samples());
            if pairs.all(|((new, old), s)| (new - old).abs() <= AGREEMENT * s.scale) {
                return Ok(values);
            }
            before = values;
        }
        bail!(
            "the values have not settled at {} bits",
            BITS[BITS.len() - 1]
        )
    };
    let sample =
        |(value, s): (f64, &Sample)| Sample::new(value, (value - s.value).abs() + s.bound, s.scale);
    Ok((bits
        .map_or_else(settled, at)?
        .into_iter()
        .zip(case.samples())
        .map(sample))
    .collect())
}
