//! NumPy's `.npy`: a list, a matrix or a list of records, of integers or floats.

use crate::columns::Column;
use crate::{Columns, quoted};
use besselrot_problem::{Error, Result, limits};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// A type of element, such as `<f8`.
#[derive(Clone, Copy)]
struct Element {
    big_endian: bool,
    kind: u8,
    size: usize,
}

impl Element {
    fn parse(code: &str) -> Option<Self> {
        match *code.as_bytes() {
            [
                order @ (b'<' | b'>' | b'|'),
                kind @ b'f',
                size @ (b'4' | b'8'),
            ]
            | [
                order @ (b'<' | b'>' | b'|'),
                kind @ (b'i' | b'u'),
                size @ (b'1' | b'2' | b'4' | b'8'),
            ] => Some(Self {
                big_endian: order == b'>',
                kind,
                size: usize::from(size - b'0'),
            }),
            _ => None,
        }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let (bytes, push) = (bytes[..self.size].iter(), |bits, byte: &u8| {
            bits << 8 | u64::from(*byte)
        });
        let bits = match self.big_endian {
            true => bytes.fold(0, push),
            false => bytes.rfold(0, push),
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}

struct Header<'a> {
    /// One element with no name, or a record's fields.
    fields: Vec<(Option<&'a str>, &'a str)>,
    fortran_order: bool,
    shape: Vec<usize>,
    data: &'a [u8],
}

impl<'a> Header<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (length, rest) = match bytes.strip_prefix(MAGIC)? {
            [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
            [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
            _ => return None,
        };
        let (text, data) = rest.split_at_checked(length as usize)?;
        let text = str::from_utf8(text).ok()?;
        let entry = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1.trim_start());
        let fields = match entry("descr")?.strip_prefix('[') {
            None => vec![(None, entry("descr")?.split('\'').nth(1)?)],
            Some(record) => {
                let field = |text: &'a str| match text.split('\'').collect::<Vec<_>>()[..] {
                    [_, name, _, code, ""] => Some((Some(name), code)),
                    _ => None,
                };
                let fields = record.split_once(")]")?.0.split("), (");
                fields.map(field).collect::<Option<_>>()?
            }
        };
        let shape = entry("shape")?.strip_prefix('(')?.split_once(')')?.0;
        let lengths = shape.split(',').map(str::trim).filter(|s| !s.is_empty());
        let length = |text: &str| text.trim_end_matches('L').parse().ok();
        Some(Self {
            fields,
            fortran_order: entry("fortran_order")?.starts_with("True"),
            shape: lengths.map(length).collect::<Option<_>>()?,
            data,
        })
    }
}

pub(crate) fn parse(origin: &str, bytes: &[u8]) -> Result<Columns> {
    let invalid = |cause: String| Error::Invalid(format!("{origin}: {cause}"));
    let header = Header::parse(bytes)
        .ok_or_else(|| invalid("the .npy header is damaged, or is not that of a table".into()))?;
    let element = |(_, code): &(_, &str)| {
        let cause = || {
            format!(
                "the array holds {}, not real numbers of 32 or 64 bits",
                quoted(code)
            )
        };
        Element::parse(code).ok_or_else(|| invalid(cause()))
    };
    let elements: Vec<Element> = header.fields.iter().map(element).collect::<Result<_>>()?;
    let (height, repeats) = match (&header.shape[..], header.fields[0].0) {
        (&[height @ (1..)], _) => (height, 1),
        (&[height @ (1..), width @ (1..)], None) => (height, width),
        (shape, _) => {
            return Err(invalid(format!(
                "an array of shape {shape:?} is not a table"
            )));
        }
    };
    if height.max(repeats) > limits::MAX_ROWS {
        let cause = format!(
            "{origin} is past the limit of {} (10^7) rows",
            limits::MAX_ROWS
        );
        return Err(Error::Limit(cause));
    }
    let record: usize = elements.iter().map(|element| element.size).sum();
    let needed = (height.saturating_mul(repeats)).saturating_mul(record);
    if needed != header.data.len() {
        return Err(invalid(format!(
            "the .npy header promises {needed} bytes of data but {} follow; the file is cut short \
             or holds several arrays",
            header.data.len()
        )));
    }
    let (down, across) = match header.fortran_order {
        true => (record, record * height),
        false => (record * repeats, record),
    };
    let column = |name: Option<&str>, element: Element, start: usize| Column {
        name: name.map(String::from),
        values: (0..height)
            .map(|row| element.value(&header.data[start + row * down..]))
            .collect(),
        flaw: None,
    };
    let mut columns = Vec::new();
    for repeat in 0..repeats {
        let mut start = repeat * across;
        for ((name, _), element) in header.fields.iter().zip(&elements) {
            columns.push(column(*name, *element, start));
            start += element.size;
        }
    }
    Ok(Columns::new(origin, columns))
}
