//! NumPy's `.npy`: a list, a matrix or a list of records.

use crate::columns::Columns;
use crate::message::{check_memory, quoted};
use besselrot_problem::{Error, Result, limits};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// Records within records, with room to spare. The parser's time doubles with each level.
const DEEPEST: usize = 10;
/// Each column of a record has a name, which this many keep to some tens of megabytes.
const MOST_FIELDS: usize = 1_000_000;

/// One value of a record, or the whole of a plain element.
struct Field {
    name: String,
    kind: TypeStr,
    /// From the start of the record, in bytes.
    offset: usize,
}

/// The header, and the data after it.
fn split(bytes: &[u8]) -> Option<(NpyHeader, &[u8])> {
    let (version, length, rest) = match bytes.strip_prefix(MAGIC)? {
        [1, _, a, b, rest @ ..] => (1, u32::from_le_bytes([*a, *b, 0, 0]), rest),
        [version @ (2 | 3), _, a, b, c, d, rest @ ..] => {
            (*version, u32::from_le_bytes([*a, *b, *c, *d]), rest)
        }
        _ => return None,
    };
    let (text, data) = rest.split_at_checked(length as usize)?;
    // npyz reads every header as UTF-8, which only version 3 is, and knows no Python 2's `5L`.
    let text = match version {
        3 => str::from_utf8(text).ok()?.into(),
        _ => encoding_rs::mem::decode_latin1(text),
    };
    let (before, after) = text.rsplit_once("shape")?;
    let (shape, after) = after.split_once(')')?;
    let lengths = shape
        .split(|c: char| !c.is_ascii_digit())
        .filter(|n| !n.is_empty());
    // It multiplies the lengths unchecked.
    (lengths.map(str::parse::<u64>)).try_fold(1u64, |all, n| all.checked_mul(n.ok()?.max(1)))?;
    let mut depths = text.chars().scan(0usize, |depth, c| {
        *depth = (*depth + usize::from("([{".contains(c))).saturating_sub(")]}".contains(c).into());
        Some(*depth)
    });
    if depths.any(|depth| depth > DEEPEST) {
        return None;
    }
    let text = format!(
        "{before}shape{}){}",
        shape.replace('L', ""),
        after.trim_end()
    );
    let start = [
        MAGIC,
        &[3, 0],
        &(text.len() as u32).to_le_bytes(),
        text.as_bytes(),
    ]
    .concat();
    Some((NpyHeader::from_reader(&start[..]).ok()?, data))
}

/// Adds the values of an element that starts at `offset`, but not its padding.
fn flatten(dtype: &DType, name: String, mut offset: usize, fields: &mut Vec<Field>) -> Option<()> {
    match dtype {
        DType::Plain(kind) if kind.type_char() == TypeChar::RawData && name.is_empty() => {}
        DType::Plain(kind) => {
            let kind = kind.clone();
            fields.push(Field { name, kind, offset });
        }
        DType::Array(length, inner) => {
            let length = usize::try_from(*length)
                .ok()
                .filter(|n| *n <= MOST_FIELDS)?;
            let size = inner.num_bytes()?;
            for index in (0..length).filter(|_| size > 0) {
                flatten(
                    inner,
                    format!("{name}[{index}]"),
                    offset + index * size,
                    fields,
                )?;
            }
        }
        DType::Record(members) => {
            for member in members {
                let name = match name.is_empty() || member.name.is_empty() {
                    true => member.name.clone(),
                    false => format!("{name}.{}", member.name),
                };
                flatten(&member.dtype, name, offset, fields)?;
                offset += member.dtype.num_bytes()?;
            }
        }
    }
    (fields.len() <= MOST_FIELDS).then_some(())
}

impl Field {
    /// The bytes of a number, or of one part of a complex one. None if it cannot be read.
    fn size(&self) -> Option<usize> {
        match (self.kind.type_char(), self.kind.num_bytes()?) {
            (TypeChar::Int | TypeChar::Uint, size) | (TypeChar::Float, size @ (4 | 8)) => {
                Some(size)
            }
            (TypeChar::Complex, size @ (8 | 16)) => Some(size / 2),
            _ => None,
        }
    }

    fn value(&self, bytes: &[u8]) -> f64 {
        let push = |bits, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match self.kind.endianness() {
            Endianness::Big => bytes.iter().fold(0, push),
            _ => bytes.iter().rfold(0, push),
        };
        let unused = 64 - 8 * bytes.len();
        match (self.kind.type_char(), bytes.len()) {
            (TypeChar::Int, _) => ((bits << unused) as i64 >> unused) as f64,
            (TypeChar::Uint, _) => bits as f64,
            (_, 8) => f64::from_bits(bits),
            _ => f32::from_bits(bits as u32).into(),
        }
    }

    fn refusal(&self, holder: &str) -> String {
        let kind = quoted(&self.kind.to_string());
        format!("{holder} holds {kind}, not integers or floats of 32 or 64 bits")
    }
}

pub(crate) fn parse(origin: &str, bytes: &[u8]) -> Result<Columns> {
    let invalid = |cause: String| Error::Invalid(format!("{origin}: {cause}"));
    let damaged = || invalid("the .npy header is damaged, or is not that of a table".into());
    let (header, data) = split(bytes).ok_or_else(damaged)?;
    let dtype = header.dtype();
    if dtype.uses_pickled_array() {
        return Err(invalid(
            "the array holds pickled objects; save it as floats".into(),
        ));
    }
    let (record, mut fields) = (dtype.num_bytes().ok_or_else(damaged)?, Vec::new());
    flatten(&dtype, String::new(), 0, &mut fields).ok_or_else(damaged)?;
    let is_plain = matches!(dtype, DType::Plain(_));
    if fields.iter().all(|field| field.size().is_none()) {
        return Err(fields
            .first()
            .map_or_else(damaged, |f| invalid(f.refusal("the array"))));
    }
    let (height, repeats) = match (header.shape(), is_plain) {
        (&[height @ (1..)], _) => (height, 1),
        (&[height @ (1..), width @ (1..)], true) => (height, width),
        (shape, _) => {
            return Err(invalid(format!(
                "an array of shape {shape:?} is not a table"
            )));
        }
    };
    if height.max(repeats) > limits::MAX_ROWS as u64 {
        let cause = format!(
            "{origin} is past the limit of {} (10^7) rows",
            limits::MAX_ROWS
        );
        return Err(Error::Limit(cause));
    }
    let (height, repeats) = (height as usize, repeats as usize);
    let needed = (height.saturating_mul(repeats)).saturating_mul(record);
    if needed != data.len() {
        return Err(invalid(format!(
            "the .npy header promises {needed} bytes of data but {} follow; the file is cut short \
             or holds several arrays",
            data.len()
        )));
    }
    let (down, across) = match header.order() {
        Order::Fortran => (record, record * height),
        Order::C => (record * repeats, record),
    };
    let count = height.saturating_mul(repeats * fields.len());
    check_memory(origin, 8.0 * count as f64)?;
    let columns = || (0..repeats).flat_map(|n| fields.iter().map(move |field| (n * across, field)));
    // The real parts of a column, or the imaginary ones.
    let parts = |start: usize, field: &'_ Field, part: usize, row: usize| {
        field.size().map_or(f64::NAN, |size| {
            field.value(&data[start + field.offset + row * down + part * size..][..size])
        })
    };
    let mut values = Vec::with_capacity(count);
    for (start, field) in columns() {
        values.extend((0..height).map(|row| parts(start, field, 0, row)));
    }
    let mut table = Columns::new(origin, height, values);
    for (index, (start, field)) in columns().enumerate() {
        if field.size().is_none() {
            let cause = field.refusal(&format!("column {}", index + 1));
            table.flaws.insert(index, (0, cause));
        } else if field.kind.type_char() == TypeChar::Complex {
            (0..height)
                .for_each(|row| table.add_imaginary(index, row, parts(start, field, 1, row)));
        }
    }
    if !is_plain {
        table.header.names = fields.into_iter().map(|field| field.name).collect();
    }
    Ok(table)
}
