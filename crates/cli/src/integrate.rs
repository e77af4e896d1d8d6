//! `besselrot integrate`: table → source → plan → values → file.

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::{Factor, Grid, Plan, Source, Table, limits};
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

    #[command(flatten)]
    source: SourceArgs,

    /// Multiply the integrand by kⁿ
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0.0,
        allow_hyphen_values = true,
        help_heading = "Source"
    )]
    k_power: f64,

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
  Three factors, the last at one radius:
    besselrot integrate pk.dat --ell 0,2,2 --r log:1:100:50 --r log:1:100:50 --r 50 -o f.npy";

pub fn run(args: &Args) -> Result<()> {
    let products = args.products()?;
    let spectra = args.source.read()?;
    let source = args.weighted(args.source.source(&spectra)?)?;
    let mut inputs = spectra.files().to_vec();
    inputs.extend(args.r.iter().filter_map(GridArg::file));
    let output = args.output.open(&inputs)?;

    let tol = args.run.tol.unwrap_or(limits::DEFAULT_TOL);
    let plan = match &products[..] {
        [product] => Plan::new(product, tol),
        batch => Plan::batch(batch, tol),
    }?;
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
        axes: axes(&products),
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
            let factor = factor.map_err(blame("--ell"))?;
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

    fn weighted(&self, source: Source) -> Result<Source> {
        let source = source.with_k_power(self.k_power)?;
        Ok(source.with_source_power(self.source_power)?)
    }

    /// The inputs, for the head of a CSV file.
    fn record(&self, source: &Source, tol: f64, table: &Table) -> Vec<String> {
        let each = |lists: &[Integers]| -> String {
            let lists: Vec<String> = lists.iter().map(|integers| list(&integers.0)).collect();
            lists.join(" ")
        };
        let mut lines = vec![format!("ell: {}", each(&self.ell))];
        if !self.derivative.is_empty() {
            lines.push(format!("derivative: {}", each(&self.derivative)));
        }
        lines.extend(self.r.iter().map(|grid| format!("r: {grid}")));
        lines.extend([
            format!("k-power: {}", number(source.k_power())),
            format!("source-power: {}", source.source_power()),
            format!("smooth: {}", number(source.smooth())),
            format!("tol: {tol:e}"),
        ]);
        let tails = table.tails();
        let alike = tails.iter().all(|pair| *pair == tails[0]);
        for ([low, high], orders) in
            tails
                .iter()
                .zip(&self.ell)
                .take(if alike { 1 } else { usize::MAX })
        {
            let scope = match alike {
                true => String::new(),
                false => format!(" for ell {}", list(&orders.0)),
            };
            let used = match low == high {
                true => format!("{low} at both ends"),
                false => format!("{low} at low k and {high} at high k"),
            };
            lines.push(format!("tails{scope}: {used}"));
        }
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
fn axes(products: &[Vec<Factor>]) -> Vec<Axis> {
    let numbered = |name: &str| list((1..=products[0].len()).map(|i| format!("{name}{i}")));
    let orders = |product: &Vec<Factor>| list(product.iter().map(Factor::order));
    let derivatives = |product: &Vec<Factor>| list(product.iter().map(Factor::derivative));
    let mut axes = Vec::new();
    if products
        .iter()
        .any(|product| derivatives(product) != derivatives(&products[0]))
    {
        let header = list([numbered("ell"), numbered("derivative")]);
        axes.push(Axis::new(
            header,
            products.iter().map(|p| list([orders(p), derivatives(p)])),
        ));
    } else if products.len() > 1 {
        axes.push(Axis::new(numbered("ell"), products.iter().map(orders)));
    }
    let radii = |(i, factor): (usize, &Factor)| Axis::radii(format!("r{i}"), factor.grid());
    axes.extend((1..).zip(&products[0]).map(radii));
    axes
}
