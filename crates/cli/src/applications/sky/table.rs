//! The arguments that name a table of C_ℓ: the .npz of `angular`, or columns of text.

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::number;
use besselrot::{Interpolation, Tails};
use besselrot_cosmo::SkySpectra;
use besselrot_tables::Columns;
use std::io::BufReader;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Spectra")]
pub struct TableArgs {
    /// The .npz that `angular` writes, or a table whose first column is ℓ: text, .npy, or - for
    /// standard input
    #[arg(value_name = "SPECTRA", help_heading = "Arguments")]
    pub path: PathBuf,

    /// The column of C_ℓ in a table: a number from 1, or its name [default: 2, if there is no other]
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    column: Option<String>,

    /// What C_ℓ is above the table; auto takes the power law where the last rows follow one
    #[arg(long, value_name = "auto|power-law|zero", default_value_t)]
    tails: Tails,

    /// What C_ℓ is between the rows; auto takes a cubic spline, but a straight line across a jump,
    /// a floor or very uneven rows
    #[arg(long, value_name = "auto|spline", default_value_t)]
    interpolation: Interpolation,
}

pub struct Table {
    pub spectra: SkySpectra,
    /// How many tracers it pairs, if it is an .npz.
    pub tracers: Option<usize>,
    /// A line for the output's header.
    pub record: String,
}

impl TableArgs {
    pub fn read(&self) -> Result<Table> {
        let name = self.path.display();
        let is_archive = (self.path.extension()).is_some_and(|end| end.eq_ignore_ascii_case("npz"));
        let (ell, values) = match is_archive {
            true => self.read_archive().map_err(|cause| {
                Failure::Input(format!("{name} is not as `angular` writes it: {cause}"))
            })?,
            false => self.read_columns()?,
        };
        if is_archive && self.column.is_some() {
            return Err(Failure::Input(
                "--column is for a table of text, not an .npz".into(),
            ));
        }
        let spectra = SkySpectra::new(&ell, &values)
            .and_then(|spectra| spectra.with_interpolation(self.interpolation))
            .map_err(|error| Failure::from(error).of(&name))?;
        let column = self
            .column
            .iter()
            .map(|column| format!(", column {column}"));
        Ok(Table {
            tracers: is_archive.then(|| spectra.count().isqrt()),
            spectra: spectra.with_tails(self.tails),
            record: format!(
                "spectra: {name}{}, {} rows, ell from {} to {}, interpolation {}",
                column.collect::<String>(),
                ell.len(),
                number(ell[0]),
                number(ell[ell.len() - 1]),
                self.interpolation
            ),
        })
    }

    fn read_columns(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let (table, name) = (Columns::read(&self.path)?, self.path.display());
        console::remark(table.remarks());
        let column = match (&self.column, table.width()) {
            (Some(wanted), _) => table.find(wanted)?,
            (None, 2) => 1,
            (None, width) => {
                return Err(Failure::Input(format!(
                    "{name} has {width} columns; name that of C_ell by --column, or give the .npz \
                     that `angular` writes"
                )));
            }
        };
        let heading = table.name(column).unwrap_or_default();
        let letters = heading
            .to_lowercase()
            .replace(['_', '\\', '{', '(', ' '], "");
        if column == 0
            || ["dl", "dell", "dℓ", "ll+1", "ellell+1"]
                .iter()
                .any(|start| letters.starts_with(start))
        {
            return Err(Failure::Input(format!(
                "column {} of {name} is not C_ell itself; the first column is ell, and D_ell must be \
                 divided by ell (ell + 1) / 2 pi",
                column + 1
            )));
        }
        Ok((table.column(0)?.to_vec(), table.column(column)?.to_vec()))
    }

    /// `ell`, and `values` with the axes ℓ, a, b.
    fn read_archive(
        &self,
    ) -> std::result::Result<(Vec<f64>, Vec<f64>), Box<dyn std::error::Error>> {
        let mut archive = zip::ZipArchive::new(BufReader::new(std::fs::File::open(&self.path)?))?;
        let mut ell = Vec::new();
        let mut member = archive
            .by_name("ell.npy")
            .map_err(|error| format!("ell: {error}"))?;
        std::io::copy(&mut member, &mut ell)?;
        drop(member);
        let ell = Columns::parse("ell", &ell)?.column(0)?.to_vec();
        let member = archive
            .by_name("values.npy")
            .map_err(|error| format!("values: {error}"))?;
        let (bytes, array) = (member.size(), npyz::NpyFile::new(BufReader::new(member))?);
        match *array.shape() {
            [rows, a, b]
                if rows == ell.len() as u64 && a == b && array.order() == npyz::Order::C =>
            {
                if 8.0 * rows as f64 * a as f64 * b as f64 > bytes as f64 {
                    return Err("the values are cut short, or are not 64-bit floats".into());
                }
                Ok((ell, array.into_vec()?))
            }
            ref shape => Err(format!(
                "the values must have the axes ell, a, b in C order, but have the shape {shape:?}"
            )
            .into()),
        }
    }
}
