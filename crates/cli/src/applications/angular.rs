//! `besselrot angular`.

use super::{blame, conclude, tol_help};
use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list};
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::Source;
use besselrot_cosmo::{ANGULAR_TOL, Kernels, angular};
use besselrot_tables::Columns;
use std::path::PathBuf;

/// Angular power spectra C_ℓ for every pair of radial kernels, with no Limber approximation
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    /// A table of the distance χ, then a column for each kernel K(χ)
    #[arg(long, value_name = "FILE")]
    kernels: PathBuf,

    /// The multipoles wanted, such as 2,3,10
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    /// For each kernel, or once for all: 0 for a density, 2 for shear
    #[arg(
        long,
        value_name = "SPINS",
        default_value = "0",
        allow_hyphen_values = true
    )]
    spin: Integers,

    #[command(flatten)]
    source: SourceArgs,

    /// SOURCE is P(k, χ): a column of k, then a column for each row of the kernels' table
    #[arg(long, conflicts_with_all = ["column", "k_column", "k_file"], help_heading = "Source")]
    evolving: bool,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every value is within T × √(C_aa C_bb), or the run fails; from 1e-12 to 1e-2 [default: 1e-4]";

const AFTER_HELP: &str = "\
  C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,   Δ(k) = ∫ dχ K(χ) √P(k, χ) J(kχ)

J is j_ℓ(x) for spin 0 and √((ℓ+2)!/(ℓ-2)!) j_ℓ(x)/x² for spin 2. The result has the axes ℓ, kernel, kernel.

Example:
  Two samples of galaxies and one of shear:
    besselrot angular pk.dat --kernels kernels.dat --spin 0,0,2 --ell 2,10,100,1000 -o cl.npy --plot cl.png";

/// The spectra, the files that they came from, and the line that records them.
type Power = (Vec<Source>, Vec<PathBuf>, String);

pub fn run(args: &Args) -> Result<()> {
    let ell = &args.ell.0;
    let table = Columns::read(&args.kernels).map_err(blame("--kernels"))?;
    console::remark(table.remarks());
    let kernels = kernels(&table, &args.kernels.display().to_string())?;
    let kernels = kernels.with_spins(&args.spin.0).map_err(blame("--spin"))?;
    let (power, mut files, record) = match args.evolving {
        true => args.read_evolving(table.height())?,
        false => args.read_fixed()?,
    };
    files.push(args.kernels.clone());
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(ANGULAR_TOL);
    let spectra = (args.run).execute(|control| angular(ell, &power, &kernels, tol, control))?;

    let (count, rows) = (table.width() - 1, table.height());
    let inputs = vec![
        record,
        format!(
            "kernels: {}, {count} on {rows} rows",
            args.kernels.display()
        ),
        format!("spin: {}", list(&args.spin.0)),
        format!("ell: {}", list(ell)),
    ];
    let numbers = |name| Axis::new(name, (1..=count).map(|number| number.to_string()));
    let orders = Axis::new("ell", ell.iter().map(u32::to_string));
    let array = Array {
        comments: conclude("angular", inputs, &power[0], tol, &spectra),
        axes: vec![orders, numbers("kernel1"), numbers("kernel2")],
        values: spectra.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_angular(ell, count, spectra.values())
    })
}

fn kernels(table: &Columns, name: &str) -> Result<Kernels> {
    let columns = numbers(table)?;
    let chi = columns[0];
    let turns =
        |row: &usize| chi[*row] == chi[row - 1] || (chi[*row] > chi[row - 1]) != (chi[1] > chi[0]);
    if let Some(row) = (1..chi.len()).find(turns) {
        let (here, last) = (chi[row], chi[row - 1]);
        let cause = format!("chi must rise or fall throughout, but {here} follows {last}");
        return Err(table.error_at(row, cause).into());
    }
    Kernels::new(chi, &columns[1..]).map_err(blame(name))
}

/// Every column, if all that they hold is finite.
fn numbers(table: &Columns) -> Result<Vec<&[f64]>> {
    let column = |index: usize| {
        let column = table.column(index)?;
        match column.iter().position(|value| !value.is_finite()) {
            None => Ok(column),
            Some(row) => {
                let cause = format!("column {} needs a finite number here", index + 1);
                Err(table.error_at(row, cause).into())
            }
        }
    };
    (0..table.width()).map(column).collect()
}

impl Args {
    fn read_fixed(&self) -> Result<Power> {
        let spectra = self.source.read()?;
        let (source, record) = (self.source.source(&spectra)?, self.source.record(&spectra));
        Ok((vec![source], spectra.files().to_vec(), record))
    }

    fn read_evolving(&self, distances: usize) -> Result<Power> {
        let (path, smooth) = (&self.source.path, self.source.smooth.unwrap_or(0.0));
        let (table, name) = (Columns::read(path)?, path.display().to_string());
        console::remark(table.remarks());
        if table.width() != distances + 1 {
            return Err(Failure::Input(format!(
                "--evolving: {name} has {} columns, but needs one of k and one for each of the \
                 kernels' {distances} rows",
                table.width()
            )));
        }
        let columns = numbers(&table)?;
        let source = |p: &&[f64]| {
            let source = Source::from_table(columns[0], p).map_err(blame(&name))?;
            (source.with_tails(self.source.tails).with_smooth(smooth)).map_err(blame("--smooth"))
        };
        let sources = columns[1..].iter().map(source).collect::<Result<_>>()?;
        let record = format!("source: {name}, {} rows at each distance", table.height());
        Ok((sources, vec![path.clone()], record))
    }
}
