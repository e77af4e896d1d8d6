//! NumPy's formats: `.npy` holds the values, and `.npz` their axes and the inputs too.

use super::{Array, Axis, BUFFER_BYTES, Entries};
use npyz::{AutoSerialize, DType, WriteOptions, WriterBuilder};
use std::io::{self, BufWriter, Write};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

/// A member with more values than this could pass the 4 GiB that a plain zip entry holds.
const MOST_SMALL_VALUES: usize = 500_000_000;

/// An array of numbers in C order.
fn write_numbers<T: AutoSerialize>(
    out: &mut dyn Write,
    shape: &[usize],
    runs: impl IntoIterator<Item = impl IntoIterator<Item = T>>,
) -> io::Result<()> {
    let shape = Vec::from_iter(shape.iter().map(|length| *length as u64));
    let options = WriteOptions::new().default_dtype().shape(&shape);
    let out = BufWriter::with_capacity(BUFFER_BYTES, out);
    let mut writer = options.writer(out).begin_nd()?;
    runs.into_iter().try_for_each(|run| writer.extend(run))?;
    writer.finish()
}

/// A list of strings, which NumPy loads without unpickling.
fn write_texts(out: &mut dyn Write, texts: &[&str]) -> io::Result<()> {
    let lengths = texts.iter().map(|text| text.chars().count());
    let kind = format!("<U{}", lengths.fold(1, usize::max));
    let kind = DType::Plain(kind.parse().map_err(io::Error::other)?);
    let options = WriteOptions::<str>::new().dtype(kind);
    let options = options.shape(&[texts.len() as u64]);
    let mut writer = options.writer(BufWriter::new(out)).begin_nd()?;
    texts.iter().try_for_each(|text| writer.push(text))?;
    writer.finish()
}

/// A column of the CSV, as integers, floats or strings: the first that all of it is.
fn write_column(out: &mut dyn Write, texts: &[&str]) -> io::Result<()> {
    let whole: Result<Vec<i64>, _> = texts.iter().map(|text| text.parse()).collect();
    let real: Result<Vec<f64>, _> = texts.iter().map(|text| text.parse()).collect();
    match (whole, real) {
        (Ok(items), _) => write_numbers(out, &[texts.len()], [items]),
        (_, Ok(items)) => write_numbers(out, &[texts.len()], [items]),
        _ => write_texts(out, texts),
    }
}

struct Archive<'a> {
    zip: ZipWriter<StreamWriter<&'a mut dyn Write>>,
    options: SimpleFileOptions,
}

impl Archive<'_> {
    fn member(&mut self, name: &str) -> io::Result<&mut dyn Write> {
        self.zip.start_file(format!("{name}.npy"), self.options)?;
        Ok(&mut self.zip)
    }

    /// An array for each of the axis's CSV columns, and one for the edges of bins.
    fn add(&mut self, Axis { header, entries }: &Axis) -> io::Result<()> {
        match entries {
            Entries::Radii(grid) => {
                let radii = grid.cells().map(|cell| cell.radius());
                write_numbers(self.member(header)?, &[grid.len()], [radii])?;
                grid.edges().map_or(Ok(()), |edges| {
                    let member = self.member(&format!("{header}_edges"))?;
                    write_numbers(member, &[edges.len()], [edges])
                })
            }
            Entries::Text(entries) => {
                header.split(',').enumerate().try_for_each(|(index, name)| {
                    let fields = entries
                        .iter()
                        .filter_map(|entry| entry.split(',').nth(index));
                    write_column(self.member(name)?, &fields.collect::<Vec<_>>())
                })
            }
        }
    }
}

impl Array<'_> {
    /// The values, as little-endian f64.
    pub fn write_npy(&self, out: &mut dyn Write, progress: &dyn Fn(f64)) -> io::Result<()> {
        let chunks = self.values.chunks(BUFFER_BYTES / 8);
        let count = chunks.len() as f64;
        let runs = chunks.enumerate().map(|(done, chunk)| {
            progress(done as f64 / count);
            chunk
        });
        write_numbers(out, &Vec::from_iter(self.axes.iter().map(Axis::len)), runs)
    }

    /// `values`, an array for each column of the axes, `axes` with their names, and `inputs`.
    pub fn write_npz(&self, out: &mut dyn Write, progress: &dyn Fn(f64)) -> io::Result<()> {
        let mut out = Fused { out, failure: None };
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(self.values.len() > MOST_SMALL_VALUES);
        let written = (|| {
            let zip = ZipWriter::new_stream(&mut out as &mut dyn Write);
            let mut archive = Archive { zip, options };
            self.write_npy(archive.member("values")?, progress)?;
            self.axes.iter().try_for_each(|axis| archive.add(axis))?;
            let names: Vec<&str> = self.axes.iter().map(|axis| axis.header.as_str()).collect();
            write_texts(archive.member("axes")?, &names)?;
            let inputs: Vec<&str> = self.comments.iter().map(String::as_str).collect();
            write_texts(archive.member("inputs")?, &inputs)?;
            archive.zip.finish().map(drop).map_err(io::Error::from)
        })();
        out.failure.map_or(written, Err)
    }
}

/// A writer that keeps its first failure and discards all that follows. An archive that is dropped
/// unfinished would otherwise try again, and print a complaint of its own.
struct Fused<'a> {
    out: &'a mut dyn Write,
    failure: Option<io::Error>,
}

impl Write for Fused<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_none() {
            self.failure = self.out.write_all(bytes).err();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
