//! `-o` and `--plot`: checked before the work, written after it.

use crate::console::Progress;
use crate::destination::{Destination, Staged};
use crate::failure::{Failure, Result};
use crate::format::Array;
use besselrot_plot::{Figure, ImageFormat};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write the result here: a NumPy array if FILE ends in .npy, otherwise CSV [default: CSV on
    /// standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the result in FILE, which ends in .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// Where the result and its plot will go.
pub struct Output {
    table: Destination,
    is_npy: bool,
    plot: Option<(Destination, ImageFormat)>,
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
        let is_npy = path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("npy"));
        Ok(Output {
            table,
            is_npy,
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
        staged.push(self.table.stage(|out| match self.is_npy {
            true => array.write_npy(out, &progress),
            false => array.write_csv(out, &progress),
        })?);
        Staged::commit(staged)
    }
}
