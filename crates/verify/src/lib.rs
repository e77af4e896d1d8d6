//! Recomputes sampled values of a finished table with the quadrature oracle, which shares no
//! numerical code with the engine.
//!
//! It serves the program and the Python package, and its interface changes with them.

use besselrot::{Control, Error, Factor, Problem, Result, Source};
use besselrot_judge::{Judgement, Sample, points};
use besselrot_romberg::{index_of, references};
use std::fmt;
use std::sync::{Mutex, PoisonError};

/// The values checked where no count is given: a few tens of milliseconds on a CAMB table.
pub const DEFAULT_COUNT: usize = 32;
/// Values that share one pass over the source. More would be quicker, but slower to interrupt.
const CHUNK: usize = 8;

/// A result, and what it is meant to be.
pub struct Claim<'a> {
    /// The first axis of the values.
    pub sources: &'a [Source],
    /// The second axis. The products share their grids, which are the other axes.
    pub products: &'a [Vec<Factor>],
    /// For each product, a power of k beyond the source's own. Empty if there are none.
    pub k_powers: &'a [f64],
    /// The promised error, in units of the scale.
    pub tol: f64,
    /// In C order.
    pub values: &'a [f64],
}

/// What a check that found no fault has to say.
#[derive(Debug, Default)]
pub struct Verdict {
    tol: f64,
    total: usize,
    confirmed: usize,
    /// The largest error of a confirmed value in units of the scale, and where it is.
    worst: Option<(f64, String)>,
    /// How many values were not confirmed, and why the first was not.
    unconfirmed: Option<(usize, String)>,
}

impl Claim<'_> {
    /// Checks `count` values, always the same ones. A value that is out by more than the tolerance
    /// is an [`Error::Tolerance`].
    pub fn verify(&self, count: usize, control: Control<'_>) -> Result<Verdict> {
        let size = self.table_size();
        let positions = points::positions(&self.products[0], self.values.len() / size, count);
        let tables = positions.chunk_by(|a, b| a / size == b / size);
        let chunks: Vec<&[usize]> = tables.flat_map(|table| table.chunks(CHUNK)).collect();
        let outcomes = Mutex::new(Vec::new());
        control.for_each(chunks.len(), &|index| {
            let chunk = chunks[index];
            let within: Vec<usize> = chunk.iter().map(|position| position % size).collect();
            let found = references(&self.problem(chunk[0])?, &within);
            let mut outcomes = outcomes.lock().unwrap_or_else(PoisonError::into_inner);
            outcomes.push((chunk, found));
            Ok(())
        })?;
        let mut outcomes = outcomes
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        outcomes.sort_by_key(|(chunk, _)| chunk[0]);

        let mut verdict = Verdict {
            tol: self.tol,
            total: self.values.len(),
            ..Verdict::default()
        };
        for (chunk, found) in outcomes {
            match found {
                Ok(found) => (chunk.iter().zip(found))
                    .try_for_each(|(at, found)| self.judge(*at, found.into(), &mut verdict))?,
                Err(Error::Limit(cause)) => {
                    verdict.unconfirmed.get_or_insert((0, cause)).0 += chunk.len();
                }
                Err(other) => {
                    let cause = format!("verification failed, since the oracle finds that {other}");
                    return Err(Error::Tolerance(cause));
                }
            }
        }
        Ok(verdict)
    }

    fn judge(&self, position: usize, truth: Sample, verdict: &mut Verdict) -> Result<()> {
        let (value, place) = (self.values[position], self.place(position));
        let error = truth.error(value);
        match truth.judge(value, self.tol) {
            Judgement::Wrong => {
                return Err(Error::Tolerance(format!(
                    "verification found an error of {error:.1e} of the scale, above tol = {:e}, at \
                     {place}: the value is {value:e} and the oracle's is {:e}. This is a bug in \
                     besselrot",
                    self.tol, truth.value
                )));
            }
            Judgement::NotConfirmed => {
                let cause = format!(
                    "at {place} the oracle is only sure to {:.1e} of the scale, and differs by \
                     {error:.1e}",
                    truth.doubt()
                );
                verdict.unconfirmed.get_or_insert((0, cause)).0 += 1;
            }
            Judgement::Confirmed => {
                verdict.confirmed += 1;
                if verdict.worst.as_ref().is_none_or(|worst| error > worst.0) {
                    verdict.worst = Some((error, place));
                }
            }
        }
        Ok(())
    }

    fn shape(&self) -> Vec<usize> {
        self.products[0].iter().map(|f| f.grid().len()).collect()
    }

    fn table_size(&self) -> usize {
        self.shape().iter().product()
    }

    /// The indices of the source and the product to which this position belongs.
    fn table(&self, position: usize) -> (usize, usize) {
        let table = position / self.table_size();
        (table / self.products.len(), table % self.products.len())
    }

    fn problem(&self, position: usize) -> Result<Problem> {
        let (source, product) = self.table(position);
        let (source, more) = (self.sources[source].clone(), self.k_powers.get(product));
        let k_power = source.k_power() + more.unwrap_or(&0.0);
        Problem::new(
            source.with_k_power(k_power)?,
            self.products[product].clone(),
        )
    }

    /// "ell 2,2 and r 10,25".
    fn place(&self, position: usize) -> String {
        let (source, product) = self.table(position);
        let index = index_of(&self.shape(), position % self.table_size());
        let words = |(factor, index): (&Factor, usize)| {
            let radius = factor.grid().cell(index).radius();
            (factor.order().to_string(), format!("{radius:?}"))
        };
        let (orders, radii): (Vec<_>, Vec<_>) =
            self.products[product].iter().zip(index).map(words).unzip();
        let place = format!("ell {} and r {}", orders.join(","), radii.join(","));
        match self.sources.len() {
            1 => place,
            _ => format!("{place} of spectrum {source}"),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "verify: ")?;
        if let Some((count, cause)) = &self.unconfirmed {
            let sampled = count + self.confirmed;
            write!(
                f,
                "not confirmed: {count} of {sampled} sampled values, as {cause}"
            )?;
        }
        if let Some((error, place)) = &self.worst {
            let others = self.unconfirmed.as_ref().map_or("", |_| "; of the rest, ");
            write!(
                f,
                "{others}worst error {error:.1e} of the scale (tol {:e}) in {} of {} values, at \
                 {place}",
                self.tol, self.confirmed, self.total
            )?;
        } else if self.unconfirmed.is_none() {
            write!(f, "no value was checked")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use besselrot::Grid;
    use std::f64::consts::PI;

    const RADII: [f64; 3] = [2.0, 0.5, 1.0];

    /// Two sources and two products, with the values in closed form and `fault` added to the last.
    fn check(fault: f64, count: usize) -> Result<Verdict> {
        let source = |height: f64| Source::from_fn(|k| height * (-k * k).exp(), 1e-6, 8.0).unwrap();
        let product = |order| vec![Factor::new(order, Grid::points(&RADII).unwrap()).unwrap()];
        let derived = vec![product(0).remove(0).with_derivative(1).unwrap()];
        // With one more power of k, ξ₁ = −ξ₀′ for the Gaussian's ξ₀, and j₀′ = −j₁.
        let xi = |r: f64| 0.5 * r * (-r * r / 4.0).exp() / (8.0 * PI.powf(1.5));
        let tables = [1.0, -1.0, 3.0, -3.0].map(|factor| RADII.map(|r| factor * xi(r)));
        let mut values = tables.concat();
        values[11] += fault;
        let claim = Claim {
            k_powers: &[],
            sources: &[1.0, 3.0].map(|height| source(height).with_k_power(1.0).unwrap()),
            products: &[product(1), derived],
            tol: 1e-8,
            values: &values,
        };
        claim.verify(count, Control::default())
    }

    #[test]
    fn true_values_pass() {
        for (count, words) in [(5, "in 5 of 12 values"), (100, "in 12 of 12 values")] {
            let verdict = check(0.0, count).unwrap();
            assert!(verdict.to_string().contains(words), "{verdict}");
            assert!(verdict.worst.unwrap().0 < 1e-11);
        }
    }

    #[test]
    fn an_unsure_oracle_neither_confirms_nor_accuses() {
        let source = Source::from_fn(|k| (-k * k).exp(), 1e-6, 8.0).unwrap();
        let claim = Claim {
            k_powers: &[],
            sources: &[source],
            products: &[vec![Factor::new(0, Grid::points(&RADII).unwrap()).unwrap()]],
            tol: 1e-8,
            values: &[1.0, 2.0, 3.0],
        };
        let mut verdict = Verdict::default();
        (claim.judge(1, Sample::new(2.5, 1.0, 1.0), &mut verdict)).unwrap();
        let said = verdict.to_string();
        assert!(said.starts_with("verify: not confirmed: 1 of 1"), "{said}");
        assert!(said.contains("r 0.5") && !said.contains("worst"), "{said}");
        (claim.judge(0, Sample::new(1.0, 0.0, 1.0), &mut verdict)).unwrap();
        assert!(verdict.to_string().contains("of the rest, worst error 0.0"));
    }

    #[test]
    fn an_error_is_located_and_fails_above_the_tolerance() {
        let place = "ell 0 and r 1.0 of spectrum 1";
        let (error, at) = check(1e-10, 12).unwrap().worst.unwrap();
        assert!((1e-9..1e-8).contains(&error) && at == place, "{error} {at}");
        for fault in [1e-9, f64::NAN] {
            let failure = check(fault, 12).unwrap_err();
            assert!(matches!(&failure, Error::Tolerance(text) if text.contains(place)));
        }
    }
}
