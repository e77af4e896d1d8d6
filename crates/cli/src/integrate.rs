//! `besselrot integrate`: table → source → plan → values → file.

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::{Factor, Geometry, Grid, Plan, Source, Table, limits};
use besselrot_verify::{Claim, DEFAULT_COUNT};
use std::num::NonZeroUsize;

/// Tabulate f(r₁ … r_N) = ∫ k²dk/(2π²) kⁿ [P(k) exp(-k²σ²)]^p j_ℓ₁(k r₁) … j_ℓN(k r_N)
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The order of each factor, such as 2,2. Given more than once, it adds a leading axis
    #[arg(
        long,
        value_name = "ORDERS",
        required = true,
        allow_hyphen_values = true
    )]
    ell: Vec<Integers>,

    /// The radii: once for all factors, or once for each
    #[arg(long, value_name = "GRID", required = true, allow_hyphen_values = true)]
    r: Vec<GridArg>,

    /// For each factor, 0 for j, 1 for j′ or 2 for j″, such as 0,2: once, or once for each --ell
    #[arg(long, value_name = "COUNTS", allow_hyphen_values = true)]
    derivative: Vec<Integers>,

    /// Take J_ν for j_ℓ, and k dk/(2π) for k²dk/(2π²). Bins are then rings, averaged with weight r
    #[arg(long)]
    cylindrical: bool,

    #[command(flatten)]
    source: SourceArgs,

    /// Multiply the integrand by kⁿ: one power, or one for each --ell, such as 0,2,-2
    #[arg(
        long,
        value_name = "N",
        default_value = "0",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Source"
    )]
    k_power: Vec<f64>,

    /// Raise the smoothed P to this positive whole power
    #[arg(
        long,
        value_name = "P",
        default_value_t = 1,
        allow_negative_numbers = true,
        help_heading = "Source"
    )]
    source_power: u32,

    #[command(flatten)]
    run: RunArgs,

    /// Recompute COUNT sampled values by independent quadrature, and print the worst error
    /// [default: 32]
    #[arg(long, value_name = "COUNT", require_equals = true)]
    verify: Option<Option<NonZeroUsize>>,

    /// Print what the planner chose
    #[arg(long)]
    explain: bool,

    #[command(flatten)]
    output: OutputArgs,
}

const AFTER_HELP: &str = "\
GRID:
  lin:LO:HI:N   N evenly spaced radii, both ends included
  log:LO:HI:N   N radii evenly spaced in ln r, both ends included
  1,2.5,7       these radii, in any order
  @FILE         the radii in a file
  bins:LO:HI:N  N shells of equal width, the factor averaged over each with weight r²
  edges:0,5,20  the shells between these edges; edges:@FILE reads them

Examples:
  The correlation function, as CSV:
    besselrot integrate pk.dat --ell 0 --r lin:1:200:200
  f₂₂(a, b) as a NumPy array and a heat map:
    besselrot integrate pk.dat --ell 2,2 --r lin:0:200:101 -o f22.npy --plot f22.png
  P² in radial bins, for three pairs of orders at once:
    besselrot integrate pk.dat --ell 0,0 --ell 0,2 --ell 2,2 --r bins:20:200:36 --source-power 2 -o f.npy
  The projected correlation function w_p, in rings:
    besselrot integrate pk.dat --cylindrical --ell 0 --r edges:1,2,5,10,20,50
  Three factors, the last at one radius:
    besselrot integrate pk.dat --ell 0,2,2 --r log:1:100:50 --r log:1:100:50 --r 50 -o f.npy";

pub fn run(args: &Args) -> Result<()> {
    let products = args.products()?;
    let spectra = args.source.read()?;
    let source = (args.source.source(&spectra)?).with_source_power(args.source_power)?;
    let mut inputs = spectra.files().to_vec();
    inputs.extend(args.r.iter().filter_map(GridArg::file));
    let output = args.output.open(&inputs)?;

    let tol = args.run.tol.unwrap_or(limits::DEFAULT_TOL);
    let plan = match &products[..] {
        [product] => Plan::new(product, args.run.tol),
        batch => Plan::batch(batch, args.run.tol),
    }?;
    let k_powers = match args.k_power[..] {
        [one] => vec![one; products.len()],
        _ => args.k_power.clone(),
    };
    let plan =
        (plan.with_k_powers(&k_powers)).map_err(|error| Failure::from(error).of("--k-power"))?;
    let table = args
        .run
        .execute(|control| plan.execute_with(&source, control))?;
    if args.explain {
        console::say(table.explanation().to_string().trim_end());
    }
    table.warnings().iter().for_each(console::warn);
    if let Some(count) = args.verify {
        let claim = Claim {
            sources: std::slice::from_ref(&source),
            products: &products,
            k_powers: &k_powers,
            tol,
            values: table.values(),
        };
        let count = count.map_or(DEFAULT_COUNT, usize::from);
        console::say((args.run).perform("verifying", |control| claim.verify(count, control))?);
    }

    let mut comments = vec![
        format!("besselrot {} integrate", env!("CARGO_PKG_VERSION")),
        args.source.record(&spectra),
    ];
    comments.extend(args.record(&source, tol, &table));
    let array = Array {
        comments,
        axes: axes(&products, &k_powers),
        values: table.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_products(&products, table.values())
    })
}

impl Args {
    /// The factors of each `--ell`.
    fn products(&self) -> Result<Vec<Vec<Factor>>> {
        let count = self.count_factors()?;
        let shape = |lengths: &[usize]| {
            let lengths = lengths.iter().copied().cycle().take(count);
            lengths.chain([self.ell.len()]).collect()
        };
        let grids = GridArg::build_all(&self.r, shape)?;
        let factor = |product: usize, index: usize, grid: &Grid| {
            let blame = |flag| move |error| Failure::from(error).of(flag);
            let factor = Factor::new(self.ell[product].0[index], grid.clone());
            let factor = factor
                .map_err(blame("--ell"))?
                .with_geometry(Geometry::cylindrical_if(self.cylindrical));
            match self.derivative.get(product).or(self.derivative.first()) {
                Some(counts) => {
                    (factor.with_derivative(counts.0[index])).map_err(blame("--derivative"))
                }
                None => Ok(factor),
            }
        };
        let product = |product: usize| {
            let grids = grids.iter().cycle().take(count).enumerate();
            grids
                .map(|(index, grid)| factor(product, index, grid))
                .collect()
        };
        (0..self.ell.len()).map(product).collect()
    }

    /// The number of factors, if every argument agrees on it.
    fn count_factors(&self) -> Result<usize> {
        let refuse = |cause: String| Err(Failure::Input(cause));
        let (first, count) = (list(&self.ell[0].0), self.ell[0].0.len());
        if count > limits::MAX_FACTORS {
            let limit = limits::MAX_FACTORS;
            return refuse(format!(
                "--ell {first}: {count} factors are past the limit of {limit}"
            ));
        }
        for (flag, lists) in [("--ell", &self.ell), ("--derivative", &self.derivative)] {
            if let Some(other) = lists.iter().find(|other| other.0.len() != count) {
                return refuse(format!(
                    "{flag} {} and --ell {first} differ in length; each needs one number for each factor",
                    list(&other.0)
                ));
            }
        }
        if ![1, count].contains(&self.r.len()) {
            return refuse(format!(
                "--r is given {} times, which does not match --ell {first}; give it once, or once \
                 for each order",
                self.r.len()
            ));
        }
        if ![0, 1, self.ell.len()].contains(&self.derivative.len()) {
            return refuse("give --derivative once, or once for each --ell".into());
        }
        Ok(count)
    }

    /// The inputs, for the head of a CSV file.
    fn record(&self, source: &Source, tol: f64, table: &Table) -> Vec<String> {
        let each = |lists: &[Integers]| -> String {
            let lists: Vec<String> = lists.iter().map(|integers| list(&integers.0)).collect();
            lists.join(" ")
        };
        let mut lines = vec![format!("ell: {}", each(&self.ell))];
        lines.extend(self.cylindrical.then(|| "cylindrical: true".into()));
        if !self.derivative.is_empty() {
            lines.push(format!("derivative: {}", each(&self.derivative)));
        }
        lines.extend(self.r.iter().map(|grid| format!("r: {grid}")));
        lines.extend([
            format!(
                "k-power: {}",
                list(self.k_power.iter().copied().map(number))
            ),
            format!("source-power: {}", source.source_power()),
            format!("smooth: {}", number(source.smooth())),
            format!("tol: {tol:e}"),
        ]);
        let tails = table.describe_tails(std::slice::from_ref(source));
        lines.push(format!("tails: {tails}"));
        lines.extend(
            table
                .warnings()
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
        lines
    }
}

/// An axis for the products if there are several, then one for each factor.
fn axes(products: &[Vec<Factor>], k_powers: &[f64]) -> Vec<Axis> {
    let numbered = |name: &str| list((1..=products[0].len()).map(|i| format!("{name}{i}")));
    let each = |part: fn(&Factor) -> u32| -> Vec<String> {
        let entry = |product: &Vec<Factor>| list(product.iter().map(part));
        products.iter().map(entry).collect()
    };
    let mut columns = vec![(numbered("ell"), each(Factor::order))];
    let further = [
        (numbered("derivative"), each(Factor::derivative)),
        (
            "k_power".into(),
            k_powers.iter().copied().map(number).collect(),
        ),
    ];
    let differ = |(_, all): &(String, Vec<String>)| all.iter().any(|entry| *entry != all[0]);
    columns.extend(further.into_iter().filter(differ));
    let entries = (0..products.len()).map(|i| list(columns.iter().map(|(_, all)| &all[i])));
    let header = list(columns.iter().map(|(header, _)| header));
    let mut axes = Vec::from_iter((products.len() > 1).then(|| Axis::new(header, entries)));
    let radii = |(i, factor): (usize, &Factor)| Axis::radii(format!("r{i}"), factor.grid());
    axes.extend((1..).zip(&products[0]).map(radii));
    axes
}
