//! NumPy's formats: `.npy` holds the values, and `.npz` their axes and the inputs too.

use super::{Array, Axis, BUFFER_BYTES, Entries};
use std::io::{self, BufWriter, Write};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

/// A member with more values than this could pass the 4 GiB that a plain zip entry holds.
const MOST_SMALL_VALUES: usize = 500_000_000;

/// Version 1.0 of the format, in C order.
fn write_header(out: &mut dyn Write, kind: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes, after 10 bytes, the header and a line end.
    let padded = (header.len() + 11).next_multiple_of(64) - 11;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(padded as u16 + 1).to_le_bytes())?;
    out.write_all(format!("{header:padded$}\n").as_bytes())
}

fn write_list(
    out: &mut dyn Write,
    kind: &str,
    items: impl ExactSizeIterator<Item = [u8; 8]>,
) -> io::Result<()> {
    write_header(out, kind, &[items.len()])?;
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    items
        .into_iter()
        .try_for_each(|item| out.write_all(&item))?;
    out.flush()
}

/// A list of strings, which NumPy loads without unpickling.
fn write_texts(out: &mut dyn Write, texts: &[&str]) -> io::Result<()> {
    let length = texts
        .iter()
        .map(|text| text.chars().count())
        .fold(1, usize::max);
    write_header(out, &format!("<U{length}"), &[texts.len()])?;
    texts.iter().try_for_each(|text| {
        let codes = text
            .chars()
            .map(u32::from)
            .chain(std::iter::repeat(0))
            .take(length);
        out.write_all(&codes.flat_map(u32::to_le_bytes).collect::<Vec<u8>>())
    })
}

/// A column of the CSV, as integers, floats or strings: the first that all of it is.
fn write_column(out: &mut dyn Write, texts: &[&str]) -> io::Result<()> {
    let whole = texts
        .iter()
        .map(|text| text.parse().map(i64::to_le_bytes).ok());
    let real = texts
        .iter()
        .map(|text| text.parse().map(f64::to_le_bytes).ok());
    match (
        whole.collect::<Option<Vec<_>>>(),
        real.collect::<Option<Vec<_>>>(),
    ) {
        (Some(items), _) => write_list(out, "<i8", items.into_iter()),
        (_, Some(items)) => write_list(out, "<f8", items.into_iter()),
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
                let radii = grid.cells().map(|cell| cell.radius().to_le_bytes());
                write_list(self.member(header)?, "<f8", radii)?;
                grid.edges().map_or(Ok(()), |edges| {
                    let edges = edges.iter().map(|edge| edge.to_le_bytes());
                    write_list(self.member(&format!("{header}_edges"))?, "<f8", edges)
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
        write_header(
            out,
            "<f8",
            &self.axes.iter().map(Axis::len).collect::<Vec<_>>(),
        )?;
        let mut buffer = Vec::new();
        let chunks = self.values.chunks(BUFFER_BYTES / 8);
        let count = chunks.len();
        for (done, chunk) in chunks.enumerate() {
            buffer.clear();
            buffer.extend(chunk.iter().map(|value| value.to_le_bytes()));
            out.write_all(buffer.as_flattened())?;
            progress(done as f64 / count as f64);
        }
        Ok(())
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
