//! A section of CosmoSIS's output, such as `matter_power_lin`: a directory with k, the redshifts
//! and the matrix P(z, k), each in a file.

use crate::columns::Columns;
use crate::kernels::KernelTable;
use crate::message::{Remark, counted, quoted};
use crate::spectra::Spectra;
use crate::trend;
use besselrot_problem::{Error, Result, Spline, limits};
use std::path::{Path, PathBuf};

const K: &str = "k_h.txt";
const P: &str = "p_k.txt";
const Z: &str = "z.txt";
const VALUES: &str = "values.txt";
/// The key in that file whose value names the axes of P, the slower first.
const ORDER: &str = "_cosmosis_order_p_k";
/// Redshifts that were written with six digits agree to this.
const SAME_REDSHIFT: f64 = 1e-5;

/// The file of P if the path is a section, and otherwise the path.
pub(crate) fn file_of_p(path: &Path) -> PathBuf {
    Some(path.join(P))
        .filter(|file| file.is_file())
        .unwrap_or(path.into())
}

/// The files beside a section's P.
pub(crate) struct Section {
    file_of_p: PathBuf,
    /// Whether P has a row for each k, and not for each redshift as CosmoSIS's own modules give it.
    pub(crate) k_runs_down: bool,
}

impl Section {
    /// The section, if the table at `path` is the P of one. Read as k and P, that matrix would pass
    /// every check.
    pub(crate) fn of(path: &Path, table: &Columns) -> Result<Option<Self>> {
        if !path.ends_with(P) || !path.with_file_name(K).is_file() {
            return Ok(None);
        }
        let file = path.with_file_name(VALUES);
        let fail = |cause: String| Error::Invalid(format!("{}: {cause}", file.display()));
        let values = match file.is_file() {
            true => std::fs::read(&file).map_err(|cause| fail(cause.to_string()))?,
            false => Vec::new(),
        };
        let values = encoding_rs::UTF_8.decode(&values).0.to_lowercase();
        let mut entries = values.lines().filter_map(|line| line.split_once('='));
        let k_runs_down = match entries.find(|(key, _)| key.trim() == ORDER) {
            Some((_, order)) if order.contains("k_h_cosmosis_order_z") => true,
            Some((_, order)) if order.contains("z_cosmosis_order_k_h") => false,
            Some((_, order)) => {
                let order = quoted(order.trim());
                return Err(fail(format!("the axes of P are {order}, not z and k_h")));
            }
            // Two columns are k and P, unless the section has redshifts for them to stand for.
            None if table.width() == 2 && !path.with_file_name(Z).is_file() => return Ok(None),
            None => false,
        };
        let file_of_p = path.into();
        Ok(Some(Self {
            file_of_p,
            k_runs_down,
        }))
    }

    pub(crate) fn file_of_k(&self) -> PathBuf {
        self.file_of_p.with_file_name(K)
    }

    pub(crate) fn other_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = [Z, VALUES].map(|name| self.file_of_p.with_file_name(name));
        files.into_iter().filter(|file| file.is_file())
    }

    /// Gives each row of the kernels its spectrum, if the section has its redshifts.
    pub(crate) fn align(&self, spectra: &mut Spectra, kernels: &KernelTable) -> Result<()> {
        let file = self.file_of_p.with_file_name(Z);
        if !file.is_file() {
            return Ok(());
        }
        let table = Columns::read(&file)?;
        let (mut z, count) = (table.list()?, spectra.spectra.len());
        if z.len() != count {
            let redshifts = counted(z.len(), "redshift");
            return Err(table.error(format!("there are {redshifts}, but {P} has P at {count}")));
        }
        if trend::falls(&z) {
            z.reverse();
            spectra.spectra.reverse();
        }
        let (chi, origin) = (kernels.chi(), &table.origin);
        let note = match &kernels.redshifts {
            Some(wanted) => {
                spectra.spectra = interpolate(&table, &z, &spectra.spectra, wanted)?;
                format!("{origin}: took P to the redshifts in the kernels' table")
            }
            None if count == chi.len() => {
                if trend::falls(chi) {
                    spectra.spectra.reverse();
                }
                format!("{origin}: took these redshifts to be those of the kernels' {count} rows")
            }
            None => {
                return Err(table.error(format!(
                "there are {} for the kernels' {} rows; give the kernels' table a column named z",
                counted(count, "redshift"),
                chi.len()
            )));
            }
        };
        spectra.remarks.push(Remark::Note(note));
        Ok(())
    }
}

/// The spectra at the `wanted` redshifts. At each k, ln P is the cubic spline in z, or P itself
/// where it is not always positive.
fn interpolate(
    table: &Columns,
    z: &[f64],
    spectra: &[Vec<f64>],
    wanted: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let listed = |at: &f64| {
        z.iter()
            .position(|z| (z - at).abs() <= SAME_REDSHIFT * (1.0 + z))
    };
    let bytes = 8.0 * wanted.len() as f64 * spectra[0].len() as f64;
    limits::check_memory(bytes, "P at every distance", "use fewer rows")?;
    if let Some(rows) = wanted.iter().map(listed).collect::<Option<Vec<_>>>() {
        return Ok(rows.into_iter().map(|row| spectra[row].clone()).collect());
    }
    let (lo, hi) = (z[0], z[z.len() - 1]);
    let is_outside = |at: &&f64| !(lo..=hi).contains(*at) && listed(at).is_none();
    if let Some(at) = wanted.iter().find(is_outside) {
        return Err(table.error(format!(
            "the redshifts run from {lo} to {hi}, but the kernels reach z = {at}"
        )));
    }
    if z.len() < 4 || !z.is_sorted_by(|a, b| a < b) {
        return Err(table.error("P between redshifts needs at least 4 of them, in order"));
    }
    let mut result = vec![Vec::new(); wanted.len()];
    for row in 0..spectra[0].len() {
        let is_positive = spectra.iter().all(|p| p[row] > 0.0);
        let value = |p: &Vec<f64>| if is_positive { p[row].ln() } else { p[row] };
        let spline = Spline::new(z.to_vec(), &spectra.iter().map(value).collect::<Vec<_>>())?;
        for (p, at) in result.iter_mut().zip(wanted) {
            let value = spline.value(at.clamp(lo, hi));
            p.push(if is_positive { value.exp() } else { value });
        }
    }
    Ok(result)
}
