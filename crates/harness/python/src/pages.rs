//! What `score`, `sweep` and `compare` find.

use crate::errors::invalid;
use besselrot_harness::compare::Comparison;
use besselrot_harness::page::{self, Section};
use besselrot_harness::{Record, Row, score::Score};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen, module = "besselrot_harness._native")]
pub struct Page(pub Found);

pub enum Found {
    Score(Box<Score>),
    Comparison(Comparison),
}

impl Page {
    fn parts(&self) -> (&str, &[Section]) {
        match &self.0 {
            Found::Score(score) => score.page(),
            Found::Comparison(comparison) => comparison.page(),
        }
    }

    pub fn record(&self) -> Option<Record> {
        match &self.0 {
            Found::Score(score) => score.record().cloned(),
            Found::Comparison(_) => None,
        }
    }
}

#[pymethods]
impl Page {
    fn gist(&self) -> &str {
        match &self.0 {
            Found::Score(score) => score.gist(),
            Found::Comparison(comparison) => comparison.gist(),
        }
    }

    fn html(&self) -> String {
        let (title, sections) = self.parts();
        page::html(title, sections)
    }

    /// The name, caption and SVG of each.
    fn figures(&self) -> Vec<(&str, &str, &str)> {
        let figures = self.parts().1.iter().flat_map(Section::figures);
        figures.map(|f| (f.name(), f.caption(), f.svg())).collect()
    }

    /// Each column of `accuracy.csv`, to all its digits. A cell that is empty there is NaN.
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Vec<(String, Vec<Bound<'py, PyAny>>)>> {
        let rows = self.parts().1.iter().flat_map(Section::rows);
        let rows: Result<Vec<_>, _> = rows.map(toml::Table::try_from).collect();
        let (rows, header) = (rows.map_err(invalid)?, Row::text([]).map_err(invalid)?);
        let column = |name: &str| {
            let cell = |row: &toml::Table| match row.get(name) {
                Some(toml::Value::String(text)) => text.into_bound_py_any(py),
                Some(toml::Value::Integer(count)) => count.into_bound_py_any(py),
                real => {
                    (real.and_then(toml::Value::as_float).unwrap_or(f64::NAN)).into_bound_py_any(py)
                }
            };
            Ok((name.into(), rows.iter().map(cell).collect::<PyResult<_>>()?))
        };
        header.trim().split(',').map(column).collect()
    }

    /// A score's digits, the most that it could keep, and its rank.
    fn verdict(&self) -> Option<(f64, f64, Option<usize>)> {
        let Found::Score(score) = &self.0 else {
            return None;
        };
        Some((score.digits()?, score.most_digits()?, score.rank()))
    }

    /// A comparison's rank, name, digits and time of each scheme, best first.
    fn leaders(&self) -> Vec<(usize, &str, f64, f64)> {
        let Found::Comparison(comparison) = &self.0 else {
            return Vec::new();
        };
        let leaders = comparison.leaders().iter();
        Vec::from_iter(leaders.map(|one| (one.rank, &*one.scheme, one.digits, one.seconds)))
    }

    fn save(&self, directory: PathBuf) -> PyResult<()> {
        match &self.0 {
            Found::Score(score) => score.save(&directory),
            Found::Comparison(comparison) => comparison.save(&directory),
        }
        .map_err(invalid)
    }

    fn export(&self, directory: PathBuf) -> PyResult<Vec<PathBuf>> {
        page::write_latex(&directory, self.parts().1).map_err(invalid)
    }
}
