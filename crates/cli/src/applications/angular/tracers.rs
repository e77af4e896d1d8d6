//! The TOML file of `--tracers`, which names a table and a column for each term.

use crate::inputs;
use besselrot::{Error, Interpolation, Result};
use besselrot_cosmo::Term;
use besselrot_tables::{Columns, KernelSelection};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Wavenumbers that differ by this fraction are the same, printed to five digits.
const SAME_K: f64 = 1e-4;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    tracer: Vec<TracerEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TracerEntry {
    name: Option<String>,
    #[serde(alias = "term")]
    terms: Vec<TermEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TermEntry {
    table: Option<PathBuf>,
    column: Option<Column>,
    #[serde(alias = "chi-column")]
    chi_column: Option<Column>,
    shell: Option<f64>,
    weight: Option<f64>,
    #[serde(default)]
    derivative: u32,
    #[serde(default)]
    spin: u32,
    #[serde(default, alias = "k-power")]
    k_power: f64,
    #[serde(default)]
    convergence: bool,
    transfer: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a column is a number from 1, or a name in quotes"
)]
enum Column {
    Number(u32),
    Name(String),
}

impl Column {
    fn text(&self) -> String {
        match self {
            Column::Number(number) => number.to_string(),
            Column::Name(name) => name.clone(),
        }
    }
}

/// The tracers of one file.
pub struct Tracers {
    pub terms: Vec<Vec<Term>>,
    /// The file itself, and every table that it names.
    pub files: Vec<PathBuf>,
    /// Lines for the output's header.
    pub records: Vec<String>,
    pub transfers: TransferAxes,
}

/// Each table of a transfer, with its rising k.
#[derive(Default)]
pub struct TransferAxes(BTreeMap<PathBuf, Vec<f64>>);

impl TransferAxes {
    /// The term with the transfer in this table: a column of k, then one of t or one for each
    /// distance of P.
    fn attach(&mut self, term: Term, path: PathBuf) -> Result<Term> {
        let table = Columns::read(&path)?;
        let column = |index: usize| table.column(index).map(<[f64]>::to_vec);
        let mut columns = (0..table.width()).map(column).collect::<Result<Vec<_>>>()?;
        if columns[0].first() > columns[0].last() {
            columns.iter_mut().for_each(|column| column.reverse());
        }
        self.0.insert(path, columns.remove(0));
        term.with_transfer(&columns)
    }

    /// An error unless each is on the wavenumbers of P.
    pub fn check(&self, k: &[f64]) -> Result<()> {
        let is_same = |(own, k): (&f64, &f64)| (own / k - 1.0).abs() <= SAME_K;
        let differs = |own: &[f64]| own.len() != k.len() || !own.iter().zip(k).all(is_same);
        match self.0.iter().find(|(_, own)| differs(own)) {
            Some((path, _)) => Err(Error::Invalid(format!(
                "{}: the first column of a transfer must be the {} wavenumbers of SOURCE",
                path.display(),
                k.len()
            ))),
            None => Ok(()),
        }
    }
}

impl Tracers {
    /// Tables are found from the file's own directory.
    pub fn read(path: &Path, interpolation: Interpolation) -> Result<Self> {
        let fail =
            |cause: String| Error::Invalid(format!("{}: {}", path.display(), cause.trim_end()));
        let text = std::fs::read_to_string(path).map_err(|cause| fail(cause.to_string()))?;
        let file: File = toml::from_str(&text).map_err(|cause| fail(cause.to_string()))?;
        let (mut tables, mut terms) = (BTreeMap::new(), Vec::new());
        let mut transfers = TransferAxes::default();
        let mut records = vec![format!("tracers: {}", path.display())];
        for (number, tracer) in (1..).zip(&file.tracer) {
            let name = (tracer.name.as_ref()).map_or(String::new(), |name| format!(" ({name:?})"));
            let mut own = Vec::new();
            for (index, entry) in (1..).zip(&tracer.terms) {
                let place = format!("tracer {number}{name}, term {index}");
                let (term, origin) = (entry.kernel(path, &mut tables))
                    .and_then(|(term, origin)| Ok((entry.finish(term, interpolation)?, origin)))
                    .and_then(|(term, origin)| match &entry.transfer {
                        Some(table) => Ok((
                            transfers.attach(term, path.with_file_name("").join(table))?,
                            origin,
                        )),
                        None => Ok((term, origin)),
                    })
                    .map_err(|cause| fail(format!("{place}: {cause}")))?;
                records.push(format!("{place}: {origin}{}", entry.record()));
                own.push(term);
            }
            terms.push(own);
        }
        let files = [path.into()]
            .into_iter()
            .chain(tables.into_keys())
            .chain(transfers.0.keys().cloned())
            .collect();
        Ok(Self {
            terms,
            files,
            records,
            transfers,
        })
    }
}

impl TermEntry {
    /// The term with plain j, and where its kernel came from.
    fn kernel(
        &self,
        file: &Path,
        tables: &mut BTreeMap<PathBuf, Columns>,
    ) -> Result<(Term, String)> {
        let (weight, refuse) = (self.weight.unwrap_or(1.0), |cause: &str| {
            Err(Error::Invalid(cause.into()))
        });
        let path = match (&self.table, self.shell) {
            (Some(table), None) => file.with_file_name("").join(table),
            (None, Some(_)) if self.column.is_some() || self.chi_column.is_some() => {
                return refuse("a shell has no columns");
            }
            (None, Some(at)) => return Ok((Term::shell(at, weight)?, format!("shell at {at}"))),
            _ => return refuse("a term needs either a table or a shell"),
        };
        let is_new = !tables.contains_key(&path);
        if is_new {
            tables.insert(path.clone(), Columns::read(&path)?);
        }
        let selection = KernelSelection::default();
        let selection = (self.column.iter()).fold(selection, |all, c| all.with_column(c.text()));
        let selection =
            (self.chi_column.iter()).fold(selection, |all, c| all.with_chi_column(c.text()));
        let table = selection.pick(&tables[&path])?;
        inputs::admit_kernels(&path, &table, if is_new { table.remarks() } else { &[] })?;
        let [kernel] = table.kernels() else {
            let count = table.kernels().len();
            return refuse(&format!(
                "{} has {count} kernels; choose a column",
                path.display()
            ));
        };
        let values = Vec::from_iter(kernel.iter().map(|value| weight * value));
        let origin = format!("{}, column {}", path.display(), table.columns()[0] + 1);
        Ok((Term::new(table.chi(), &values)?, origin))
    }

    fn finish(&self, term: Term, interpolation: Interpolation) -> Result<Term> {
        let term = term
            .with_derivative(self.derivative)?
            .with_spin(self.spin)?;
        let term = term
            .with_k_power(self.k_power)?
            .with_interpolation(interpolation)?;
        if self.convergence {
            term.with_convergence()
        } else {
            Ok(term)
        }
    }

    /// The options that are not at their defaults.
    fn record(&self) -> String {
        let options = [
            self.weight.map(|weight| format!(", weight {weight}")),
            (self.derivative > 0).then(|| format!(", derivative {}", self.derivative)),
            (self.spin > 0).then(|| format!(", spin {}", self.spin)),
            (self.k_power != 0.0).then(|| format!(", k-power {}", self.k_power)),
            self.convergence.then(|| ", convergence".into()),
            (self.transfer.as_ref()).map(|table| format!(", transfer {}", table.display())),
        ];
        options.into_iter().flatten().collect()
    }
}
