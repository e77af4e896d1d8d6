//! A section of CosmoSIS's output, such as `matter_power_lin`: a directory with k, the redshifts
//! and the matrix P(z, k), each in a file.

use crate::{Columns, KernelTable, Remark, Spectra, counted, trend};
use besselrot_problem::{Result, Spline, limits};
use std::path::{Path, PathBuf};

const K: &str = "k_h.txt";
const P: &str = "p_k.txt";
const Z: &str = "z.txt";
/// Redshifts that were written with six digits agree to this.
const SAME_REDSHIFT: f64 = 1e-5;

/// The file of P if the path is a section, and otherwise the path.
pub(crate) fn file_of_p(path: &Path) -> PathBuf {
    Some(path.join(P))
        .filter(|file| file.is_file())
        .unwrap_or(path.into())
}

/// The file of k, if the table at `path` is a section's P. Read as k and P, that matrix would pass
/// every check.
pub(crate) fn file_of_k(path: &Path, table: &Columns) -> Option<PathBuf> {
    let is_section = path.ends_with(P) && table.width() != 2;
    Some(path.with_file_name(K)).filter(|file| is_section && file.is_file())
}

/// Gives each row of the kernels its spectrum, if these spectra are a section's at its redshifts.
pub(crate) fn align(spectra: &mut Spectra, kernels: &KernelTable) -> Result<()> {
    let file = spectra.files[0].with_file_name(Z);
    if spectra.files.len() < 2 || !spectra.files[0].ends_with(P) || !file.is_file() {
        return Ok(());
    }
    let table = Columns::read(&file)?;
    let (mut z, count) = (table.list()?, spectra.spectra.len());
    spectra.files.push(file);
    if z.len() != count {
        let (redshifts, rows) = (counted(z.len(), "redshift"), counted(count, "row"));
        return Err(table.error(format!("there are {redshifts}, but {P} has {rows}")));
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
