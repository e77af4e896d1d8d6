//! `besselrot angular`.

mod kernels;
mod multipoles;
mod tracers;

use super::{blame, conclude, tol_help};
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::{Control, Source};
use besselrot_cosmo::{ANGULAR_TOL, Kernels, Output, angular, angular_spectra};
use besselrot_tables::{Columns, KernelSelection, KernelTable, Spectra};
use kernels::KernelArgs;
use multipoles::Multipoles;
use std::path::{Path, PathBuf};
use tracers::Tracers;

/// Angular power spectra C_ℓ for every pair of tracers, with no Limber approximation
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    /// A TOML file of tracers, each a sum of terms with distances of their own
    #[arg(
        long,
        value_name = "FILE",
        conflicts_with_all = ["kernels", "kernel_columns", "chi_column", "spin"]
    )]
    tracers: Option<PathBuf>,

    #[command(flatten)]
    kernels: KernelArgs,

    /// The multipoles wanted: 2,3,10, the range 2:100, log:2:2000:60, lin:LO:HI:N or @FILE
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Multipoles,

    /// For each of the --kernels, or once for all: 0 for a density, 2 for shear
    #[arg(
        long,
        value_name = "SPINS",
        default_value = "0",
        allow_hyphen_values = true
    )]
    spin: Integers,

    #[command(flatten)]
    source: SourceArgs,

    /// SOURCE is P(k, χ): a column of k, then a column for each row of the kernels' table; or a
    /// CosmoSIS directory, taken to the redshifts in that table's column z
    #[arg(long, conflicts_with = "column", help_heading = "Source")]
    evolving: bool,

    /// With --tracers: SOURCE is P(k, χ), with a column for each of these distances; a list,
    /// lin:LO:HI:N or @FILE
    #[arg(
        long,
        value_name = "GRID",
        conflicts_with_all = ["column", "kernels"],
        help_heading = "Source"
    )]
    chi: Option<GridArg>,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every value is within T × √(C_aa C_bb), or the run fails; from 1e-12 to 1e-2 [default: 1e-4]";

const AFTER_HELP: &str = "\
  C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,   Δ(k) = Σ kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ)

J is j_ℓ(x), a derivative of it, √((ℓ+2)!/(ℓ-2)!) j_ℓ(x)/x² for spin 2, or ℓ(ℓ+1) j_ℓ(x)/x² for
convergence. The result has the axes ℓ, tracer, tracer.

A file of tracers gives each term a table and a column, or a shell's distance. The other keys are
weight, derivative, spin, convergence, k_power, transfer and chi_column:

    [[tracer]]
    name = \"galaxies\"
    terms = [
        { table = \"bins.dat\", column = 2, weight = 1.5 },
        { table = \"bins.dat\", column = 2, weight = -0.7, derivative = 2 },
    ]
    [[tracer]]
    terms = [{ shell = 1500 }]

Examples:
  Those tracers:
    besselrot angular pk.dat --tracers tracers.toml --ell log:2:2000:60 -o cl.npy
  Two samples of galaxies and one of shear, from one table:
    besselrot angular pk.dat --kernels kernels.dat --spin 0,0,2 --ell 2:100 -o cl.npy --plot cl.png";

type Work = Box<dyn Fn(&[u32], &[Source], f64, Control) -> besselrot::Result<Output>>;

/// What the files ask for.
struct Job {
    rows: Spectra,
    /// What the output calls the things that it pairs.
    noun: &'static str,
    files: Vec<PathBuf>,
    records: Vec<String>,
    work: Work,
}

pub fn run(args: &Args) -> Result<()> {
    let ell = &args.ell.read()?;
    let job = match (&args.tracers, &args.kernels.path) {
        (Some(path), _) => args.of_tracers(path),
        (None, Some(path)) => args.of_kernels(path),
        (None, None) => Err(Failure::Input("give --tracers or --kernels".into())),
    }?;
    let power = args.source.sources(&job.rows)?;
    let files = [job.rows.files(), &job.files, args.ell.file().as_slice()].concat();
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(ANGULAR_TOL);
    let spectra = (args.run).execute(|control| (job.work)(ell, &power, tol, control))?;

    let count = spectra.shape()[1];
    let mut inputs = vec![args.source.record(&job.rows)];
    inputs.extend(job.records);
    inputs.push(format!("ell: {}", list(ell)));
    let names = [1, 2].map(|side| format!("{}{side}", job.noun));
    let numbers = |name| Axis::new(name, (1..=count).map(|number| number.to_string()));
    let orders = Axis::new("ell", ell.iter().map(u32::to_string));
    let array = Array {
        comments: conclude("angular", inputs, &power[0], tol, &spectra),
        axes: vec![orders, numbers(&names[0]), numbers(&names[1])],
        values: spectra.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_angular(ell, count, spectra.values())
    })
}

impl Args {
    fn of_kernels(&self, path: &Path) -> Result<Job> {
        let table = self.kernels.read(path)?;
        let kernels = Kernels::new(table.chi(), table.kernels())
            .and_then(|kernels| kernels.with_interpolation(self.source.interpolation))
            .map_err(blame("--kernels"))?;
        let kernels = kernels.with_spins(&self.spin.0).map_err(blame("--spin"))?;
        Ok(Job {
            rows: match self.evolving {
                true => self.source.read_evolving(&table)?,
                false => self.source.read()?,
            },
            noun: "kernel",
            files: vec![path.into()],
            records: vec![
                kernels::record(path, &table),
                format!("spin: {}", list(&self.spin.0)),
            ],
            work: Box::new(move |ell, power, tol, control| {
                angular(ell, power, &kernels, tol, control)
            }),
        })
    }

    fn of_tracers(&self, path: &Path) -> Result<Job> {
        let Tracers {
            terms,
            mut files,
            mut records,
            transfers,
        } = Tracers::read(path, self.source.interpolation).map_err(blame("--tracers"))?;
        let chi = self.chi.as_ref().map(distances).transpose()?;
        files.extend(self.chi.as_ref().and_then(GridArg::file));
        records.extend(self.chi.as_ref().map(|grid| format!("chi: {grid}")));
        let rows = match &chi {
            Some(chi) => (self.source).read_evolving(&as_rows(chi)?)?,
            None if self.evolving => {
                let cause = "--evolving: with --tracers, give the distances of P by --chi";
                return Err(Failure::Input(cause.into()));
            }
            None => self.source.read()?,
        };
        Ok(Job {
            rows,
            noun: "tracer",
            files,
            records,
            work: Box::new(move |ell, power, tol, control| {
                transfers.check(power[0].k())?;
                angular_spectra(ell, power, chi.as_deref(), &terms, tol, control)
            }),
        })
    }
}

fn distances(arg: &GridArg) -> Result<Vec<f64>> {
    let grid = arg.build("--chi")?;
    match grid.edges() {
        None => Ok(grid.radii()),
        Some(_) => Err(Failure::Input(format!(
            "--chi {arg}: P is given at distances, not in bins"
        ))),
    }
}

/// The distances as the rows of a table, to which the reader matches the columns of P.
fn as_rows(chi: &[f64]) -> Result<KernelTable> {
    let rows: String = chi.iter().map(|chi| format!("{chi:e} 1\n")).collect();
    let table = Columns::parse("--chi", rows.as_bytes())?;
    Ok(KernelSelection::default()
        .with_chi_column("1")
        .with_column("2")
        .pick(&table)?)
}
