//! The table of P(k) that a case gives: by name, row by row, or as a file.

use super::families::{self, read_source};
use anyhow::Result;
use besselrot_problem::Source;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Table {
    Named(Named),
    Rows {
        k: Vec<f64>,
        p: Vec<f64>,
    },
    File {
        file: PathBuf,
        #[serde(skip_serializing_if = "Option::is_none")]
        column: Option<String>,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Named {
    /// The linear matter spectrum.
    Camb,
    /// Every 64th row of it: long spline pieces.
    Coarse,
    /// 120 even rows of it to k = 0.6, with noise that turns some of them negative.
    Measured,
    /// P = 1 from k = 0.01 to 100.
    Flat,
    /// P = 1/(1 + k²).
    Lorentzian,
}

impl Table {
    /// The rows of this source.
    pub fn of(source: &Source) -> Self {
        let (k, p) = (source.k().to_vec(), source.p().to_vec());
        Table::Rows { k, p }
    }

    /// The source, with only the rows in the range `cut`.
    pub fn source(&self, cut: Option<(f64, f64)>) -> Result<Source> {
        let whole = match self {
            Table::Named(name) => name.source()?,
            Table::Rows { k, p } => Source::from_table(k, p)?,
            Table::File { file, column } => read_source(file, column.as_deref())?,
        };
        let inside = |k: f64| cut.is_none_or(|(lo, hi)| (lo..=hi).contains(&k));
        from_rows(rows(&whole).filter(|(k, _)| inside(*k)))
    }
}

impl Named {
    fn source(self) -> Result<Source> {
        match self {
            Named::Camb => families::camb(),
            Named::Coarse => from_rows(rows(&families::camb()?).step_by(64)),
            Named::Measured => measured(&families::camb()?),
            Named::Flat => Ok(Source::from_table(
                &[0.01, 0.1, 1.0, 10.0, 100.0],
                &[1.0; 5],
            )?),
            Named::Lorentzian => families::lorentzian(),
        }
    }
}

fn rows(source: &Source) -> impl Iterator<Item = (f64, f64)> + '_ {
    source.k().iter().copied().zip(source.p().iter().copied())
}

fn from_rows(rows: impl Iterator<Item = (f64, f64)>) -> Result<Source> {
    let (k, p): (Vec<f64>, Vec<f64>) = rows.unzip();
    Ok(Source::from_table(&k, &p)?)
}

/// The spectrum as a survey would give it: 120 even rows, up to k = 0.6 if the table allows, with
/// noise of a fifth of each value over a floor that turns the least of them negative.
pub fn measured(smooth: &Source) -> Result<Source> {
    let (first, last) = (smooth.k()[0], smooth.k()[smooth.k().len() - 1]);
    let top = (120.0 * first).max(0.6).min(last);
    let even = |i: u64| i as f64 / 200.0;
    let k = |i: u64| match top >= 120.0 * first {
        true => even(i) * (top / 0.6),
        false => first + (top - first) * (i - 1) as f64 / 119.0,
    };
    // The floor is in the units of the CAMB spectrum, and follows the amplitude of any other.
    let camb = families::camb()?;
    let own: f64 = (1..=120).map(|i| smooth.interpolate(k(i)).abs()).sum();
    let unit =
        own.max(f64::MIN_POSITIVE) / (1..=120).map(|i| camb.interpolate(even(i))).sum::<f64>();
    let row = |i: u64| {
        // Cubes modulo a prime are irregular, and the same on every platform.
        let noise = (i * i * i * 7919 % 1009) as f64 / 504.0 - 1.0;
        let p = smooth.interpolate(k(i)) / unit;
        (k(i), unit * (p + (0.2 * p + 400.0) * noise).round())
    };
    from_rows((1..=120).map(row))
}

/// By hand, since a derived reader would say only that nothing matched.
impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Forms)
    }
}

const FORMS: &str = "a name, { k = […], p = […] }, or { file = \"…\" } with an optional column";

struct Forms;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    k: Option<Vec<f64>>,
    p: Option<Vec<f64>>,
    file: Option<PathBuf>,
    column: Option<Column>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Column {
    Number(u32),
    Name(String),
}

impl<'de> Visitor<'de> for Forms {
    type Value = Table;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(FORMS)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Table, E> {
        (Named::deserialize(StrDeserializer::<E>::new(name)).map(Table::Named))
            .map_err(|cause| E::custom(format!("{cause}; a source is {FORMS}")))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Table, A::Error> {
        let fields = Fields::deserialize(MapAccessDeserializer::new(map))?;
        let column = fields.column.map(|column| match column {
            Column::Number(number) => number.to_string(),
            Column::Name(name) => name,
        });
        match (fields.k, fields.p, fields.file, column) {
            (Some(k), Some(p), None, None) => Ok(Table::Rows { k, p }),
            (None, None, Some(file), column) => Ok(Table::File { file, column }),
            _ => Err(A::Error::custom(format!("a source is {FORMS}"))),
        }
    }
}
