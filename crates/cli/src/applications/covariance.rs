//! `besselrot covariance`.

use super::{SurveyArgs, blame, conclude, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::{Source, limits};
use besselrot_cosmo::{CovariancePlan, Spectrum, Tracer, damp_wiggles};
use besselrot_tables::Spectra;

/// The Gaussian covariance of the multipoles of the two-point correlation function
#[derive(clap::Args)]
#[command(
    after_help = AFTER_HELP,
    mut_arg("tol", tol_help(TOL_HELP)),
    mut_arg("bias", |arg| arg.help("The linear bias b, or that of each tracer, such as 2,1.2"))
)]
pub struct Args {
    /// The even multipoles wanted, such as 0,2,4
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    /// The bins: bins:LO:HI:N, edges:0,5,20 or edges:@FILE. Single radii will do without --density
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    r: GridArg,

    #[command(flatten)]
    source: SourceArgs,

    /// Take measured P₀, P₂, P₄ from these columns, such as 2,3,4, in place of the linear model.
    /// P₀ must be without its shot noise
    #[arg(
        long,
        value_name = "COLUMNS",
        value_delimiter = ',',
        conflicts_with_all = ["column", "bias", "growth_rate", "bao_damping"],
        help_heading = "Source"
    )]
    multipoles: Vec<String>,

    /// Multiply the acoustic wiggles of P by exp(-k²Σ²/2)
    #[arg(
        long,
        value_name = "SIGMA",
        default_value_t = 0.0,
        allow_hyphen_values = true,
        help_heading = "Source"
    )]
    bao_damping: f64,

    #[command(flatten)]
    survey: SurveyArgs,

    /// The growth rate f in P(k, μ) = (b + fμ²)² P(k)
    #[arg(
        long,
        value_name = "F",
        default_value_t = 0.0,
        allow_hyphen_values = true,
        help_heading = "Survey"
    )]
    growth_rate: f64,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every Bessel integral is within T × its scale; from 1e-12 to 1e-2 [default: 1e-8]";

const AFTER_HELP: &str = "\
The result is a square matrix, with rows by multipole and then by bin. With several tracers they are first
by pair: AA, AB, …, BB, …. --plot draws its correlation matrix.

Examples:
  Galaxies in redshift space:
    besselrot covariance pk.dat --ell 0,2,4 --r bins:20:200:36 --volume 2e9 --density 3e-4 --bias 2 --growth-rate 0.75 -o cov.npy
  Two tracers and their cross-correlation:
    besselrot covariance pk.dat --ell 0,2 --r bins:20:200:18 --volume 2e9 --density 3e-4,6e-4 --bias 2,1.2 -o cov.npy
  From a measured monopole, quadrupole and hexadecapole:
    besselrot covariance poles.dat --multipoles 2,3,4 --ell 0,2 --r bins:20:200:36 --volume 2e9 --density 3e-4 -o cov.npy";

pub fn run(args: &Args) -> Result<()> {
    let ell = &args.ell.0;
    let tracers = args.survey.bias.len();
    let shape = |bins: &[usize]| [tracers * (tracers + 1) / 2, ell.len(), bins[0]].repeat(2);
    let grid = GridArg::build_all(std::slice::from_ref(&args.r), shape)?.remove(0);
    let survey = match args.multipoles.is_empty() {
        true => args.survey.volume()?,
        false => args.survey.survey()?,
    };
    let spectra = match args.multipoles.is_empty() {
        true => args.source.read()?,
        false => {
            let orders = Vec::from_iter((0..).step_by(2).take(args.multipoles.len()));
            args.source.read_multipoles(&args.multipoles, &orders)?
        }
    };
    let source = args.source.source(&spectra)?;
    let spectrum = args.spectrum(&spectra, &source)?;
    let mut files = spectra.files().to_vec();
    files.extend(args.r.file());
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(limits::DEFAULT_TOL);
    let plan = CovariancePlan::new(ell, &grid, tol)?;
    let matrix = (args.run).execute(|control| plan.execute(&spectrum, &survey, control))?;

    let radii = grid.radii();
    let axis = |side: u32| {
        let rows = |order| radii.iter().map(move |r| format!("{order},{}", number(*r)));
        let (header, rows) = (format!("ell{side},r{side}"), ell.iter().flat_map(rows));
        if tracers == 1 {
            return Axis::new(header, rows);
        }
        let pairs = (1..=tracers).flat_map(|a| (a..=tracers).map(move |b| (a, b)));
        let rows = pairs.flat_map(|(a, b)| rows.clone().map(move |row| format!("{a},{b},{row}")));
        Axis::new(format!("a{side},b{side},{header}"), rows)
    };
    let array = Array {
        comments: conclude("covariance", args.record(&spectra), &source, tol, &matrix),
        axes: vec![axis(1), axis(2)],
        values: matrix.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_covariance(ell, grid.len(), matrix.values())
    })
}

impl Args {
    /// P(k, μ), where `first` is the first of the spectra with its options.
    fn spectrum(&self, spectra: &Spectra, first: &Source) -> Result<Spectrum> {
        if self.multipoles.is_empty() {
            let damped = damp_wiggles(first, self.bao_damping).map_err(blame("--bao-damping"))?;
            let tracer = |(bias, density): (&f64, f64)| {
                let flag = if bias.is_finite() {
                    "--density"
                } else {
                    "--bias"
                };
                Tracer::new(*bias, density).map_err(blame(flag))
            };
            let tracers = self.survey.bias.iter().zip(self.survey.densities()?);
            let tracers = tracers.map(tracer).collect::<Result<Vec<_>>>()?;
            return Ok(Spectrum::tracers(damped, &tracers, self.growth_rate)?);
        }
        Spectrum::multipoles(&self.source.sources(spectra)?).map_err(blame("--multipoles"))
    }

    fn record(&self, spectra: &Spectra) -> Vec<String> {
        let mut lines = vec![
            self.source.record(spectra),
            format!("ell: {}", list(&self.ell.0)),
            format!("r: {}", self.r),
        ];
        lines.extend(self.survey.record());
        match self.multipoles.len() {
            0 => lines.extend([
                format!(
                    "bias: {}",
                    list(self.survey.bias.iter().copied().map(number))
                ),
                format!("growth-rate: {}", number(self.growth_rate)),
                format!("bao-damping: {}", number(self.bao_damping)),
            ]),
            count => {
                let names = (0..count).map(|index| format!("P{}", 2 * index));
                lines.push(format!("multipoles: {}", list(names)));
            }
        }
        lines
    }
}
