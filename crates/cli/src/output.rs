//! `-o` and `--plot`: checked before the work, written after it.

use crate::console::{self, Progress};
use crate::destination::{Destination, Staged};
use crate::failure::{Failure, Result};
use crate::format::Array;
use besselrot_plot::{Figure, ImageFormat};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write the result here: a NumPy array if FILE ends in .npy, the same with its axes for
    /// .npz, otherwise CSV [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the result in FILE, which ends in .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// Where the result and its plot will go.
pub struct Output {
    table: Destination,
    format: Format,
    plot: Option<(Destination, ImageFormat)>,
}

enum Format {
    Csv,
    Npy,
    Npz,
}

impl Format {
    /// The format that the name asks for. Warns if it seems to ask for one that is not written.
    fn of(path: &Path) -> Self {
        let end = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        match end.as_str() {
            "npy" => return Self::Npy,
            "npz" => return Self::Npz,
            "csv" | "txt" | "text" | "dat" | "data" | "out" | "tmp" => {}
            _ if end.starts_with(char::is_alphabetic) => console::warn(format_args!(
                "{} will hold plain CSV text, whatever .{end} suggests; the other formats are \
                 .npy and .npz",
                path.display()
            )),
            _ => {}
        }
        Self::Csv
    }
}

impl OutputArgs {
    /// Checks that the files can be written, and that none of them is one of `inputs`.
    pub fn open(&self, inputs: &[PathBuf]) -> Result<Output> {
        let open = |path: &Path| {
            let destination = Destination::new(path)?;
            match inputs.iter().find(|input| destination.replaces(input)) {
                None => Ok(destination),
                Some(input) => Err(Failure::Input(format!(
                    "writing {} would overwrite the input {}; choose another name",
                    path.display(),
                    input.display()
                ))),
            }
        };
        let path = self.output.as_deref().unwrap_or(Path::new("-"));
        let table = open(path)?;
        let plot = match &self.plot {
            Some(path) => Some((open(path)?, ImageFormat::of(path)?)),
            None => None,
        };
        if plot
            .as_ref()
            .is_some_and(|(plot, _)| plot.is_same_file(&table))
        {
            return Err(Failure::Input("-o and --plot name the same file".into()));
        }
        Ok(Output {
            table,
            format: Format::of(path),
            plot,
        })
    }
}

impl Output {
    /// Writes the array, and the figure if one was asked for. If either fails, no file changes.
    pub fn write(&self, array: &Array, figure: impl FnOnce() -> Figure) -> Result<()> {
        let mut staged = Vec::new();
        if let Some((destination, format)) = &self.plot {
            let image = figure().render(*format)?;
            staged.push(destination.stage(|out| out.write_all(&image))?);
        }
        let bar = (!self.table.is_terminal()).then(|| Progress::new("writing"));
        let progress = |fraction| bar.iter().for_each(|bar| bar.set(fraction));
        staged.push(self.table.stage(|out| match self.format {
            Format::Npy => array.write_npy(out, &progress),
            Format::Npz => array.write_npz(out, &progress),
            Format::Csv => array.write_csv(out, &progress),
        })?);
        Staged::commit(staged)
    }
}
