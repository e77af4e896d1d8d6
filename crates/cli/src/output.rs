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
    /// Write the result here: a NumPy array if FILE ends in .npy, the same with its axes for
    /// .npz, otherwise CSV; .h5, .gz and the like are refused [default: CSV on standard output]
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

/// Endings that promise a format which is not written. Any other may be the user's own, as in
/// `xi.lrg` or `xi.z0.5`.
const FOREIGN: &str = "h5 hdf hdf5 he5 h4 hdf4 nc nc4 cdf fits fit fts fz asdf sacc zarr root \
    gz gzip bz2 xz zst zstd lz lz4 lzma br z zip 7z rar tar tgz tbz2 txz \
    json jsonl ndjson yaml yml toml xml vot html htm md tex tsv ecsv \
    xls xlsx xlsm xlsb ods numbers parquet pq feather arrow orc avro db sqlite sqlite3 \
    pkl pickle joblib pt pth safetensors msgpack mat jld jld2 rds rda rdata sav dta bin raw mtx \
    png svg pdf eps ps jpg jpeg gif tif tiff bmp webp doc docx";

impl Format {
    /// The format that the name asks for, or an error if that is not written.
    fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        match name.rsplit_once('.').map_or("", |(_, end)| end) {
            "npy" => Ok(Self::Npy),
            "npz" => Ok(Self::Npz),
            end if FOREIGN.split(' ').any(|other| other == end) => Err(Failure::Input(format!(
                "-o {}: .{end} is not a format that is written; end the name in .npy, .npz or \
                 .csv. To compress, pipe standard output; for a figure, give --plot",
                path.display()
            ))),
            _ => Ok(Self::Csv),
        }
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
                    if input == Path::new("-") {
                        "on standard input".into()
                    } else {
                        input.display().to_string()
                    }
                ))),
            }
        };
        let path = self.output.as_deref().unwrap_or(Path::new("-"));
        let (format, table) = (Format::of(path)?, open(path)?);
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
            format,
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
