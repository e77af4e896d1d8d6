//! A plan: everything about a table that does not depend on the source.

use crate::execute::{Engine, Scheduled};
use crate::job::Purpose;
use crate::matrix;
use crate::request::Request;
use crate::runtime::Control;
use crate::schedule::Sampler;
use crate::table::Table;
use besselrot_kernels::{ln, vectorize};
use besselrot_problem::{Error, Factor, Result, Source};
use std::sync::Arc;
use std::{fmt, slice};

/// Factors and a tolerance, ready for any number of sources. `Send + Sync`.
#[derive(Clone)]
pub struct Plan {
    engine: Engine,
    shape: Vec<usize>,
}

impl Plan {
    /// A plan for one product of factors, with every value to within `tol` × scale.
    ///
    /// With `None` that is 1e-8, and a value of one factor that lies far below its scale is also
    /// right to 1e-4 of itself, as far as doubles allow.
    pub fn new(factors: &[Factor], tol: impl Into<Option<f64>>) -> Result<Self> {
        let mut plan = Self::batch(&[factors.to_vec()], tol)?;
        plan.shape.remove(0);
        Ok(plan)
    }

    /// A plan for several products on the same grids, which differ in their orders or
    /// derivatives. Its tables have a leading axis for the products.
    pub fn batch(products: &[Vec<Factor>], tol: impl Into<Option<f64>>) -> Result<Self> {
        let request = Request::new(products, tol)?;
        Ok(Self {
            shape: request.shape(),
            engine: Engine {
                request,
                lookup: Arc::default(),
                sampler: None,
            },
        })
    }

    /// The same plan with each product's integrand multiplied by its own power of k, beyond the
    /// source's. It has no fiducial.
    pub fn with_k_powers(mut self, k_powers: &[f64]) -> Result<Self> {
        let count = self.engine.request.products.len();
        if k_powers.len() != count || !k_powers.iter().all(|power| power.is_finite()) {
            return Err(Error::Invalid(format!(
                "the k-powers must be finite, with one for each of the {count} products, not \
                 {k_powers:?}"
            )));
        }
        (self.engine.request.k_powers, self.engine.sampler) = (k_powers.to_vec(), None);
        Ok(self)
    }

    /// The same plan, with its choices made once for all sources like this one: those with its k
    /// and options, any amplitude, a tilt of up to 0.1, and wiggles that have moved or grown.
    ///
    /// Such sources run many times faster, and their values are a smooth function of P. Any other
    /// source is done as without a fiducial, to the same tolerance.
    /// [`with_fiducials`](Self::with_fiducials) takes a [`Control`].
    pub fn with_fiducial(self, fiducial: &Source) -> Result<Self> {
        self.with_fiducials(slice::from_ref(fiducial), Control::default())
    }

    /// Whether the source is like the fiducial. False if there is none.
    pub fn covers(&self, source: &Source) -> bool {
        self.covers_all(slice::from_ref(source))
    }

    /// The shape of the table for one source.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The table for this source, on every core.
    pub fn execute(&self, source: &Source) -> Result<Table> {
        self.execute_with(source, Control::default())
    }

    /// The table for this source.
    pub fn execute_with(&self, source: &Source, control: Control<'_>) -> Result<Table> {
        let mut table = self.execute_many(slice::from_ref(source), control)?;
        table.shape.remove(0);
        Ok(table)
    }

    /// The tables for these sources, along a new leading axis. Neighbours that have the same k
    /// and options share their Bessel values and waves.
    pub fn execute_many(&self, sources: &[Source], control: Control<'_>) -> Result<Table> {
        self.execute_into(sources, None, control)
    }

    /// The derivative of the source's table along `dp`, which is in the order of [`Source::k`].
    ///
    /// Where P is positive and dp/P is as smooth as ln P, its error is at most
    /// 10 tol × scale × max |dp/P|.
    pub fn jvp(&self, source: &Source, dp: &[f64], control: Control<'_>) -> Result<Table> {
        self.linear(slice::from_ref(source), None, control)?
            .jvp(&[dp], control)
    }

    /// The gradient in P of Σ `weights` × value, in the order of [`Source::k`]. It is the exact
    /// transpose of [`jvp`](Self::jvp). The weights are in the order of the table's values.
    pub fn vjp(&self, source: &Source, weights: &[f64], control: Control<'_>) -> Result<Vec<f64>> {
        let linear = self.linear(slice::from_ref(source), None, control)?;
        Ok(linear.vjp(weights, control)?.swap_remove(0))
    }

    /// The table as a linear map, indexed \[value\]\[row\], for sources with the k and options of
    /// `like`, whose P is not used. It keeps the tolerance for every P, of any sign.
    ///
    /// It stands for the spline of P itself, without breaks or tails. With a source power p it acts
    /// on the rows of P^p. It is refused if the rows are so uneven that a spline would swing, or if
    /// `like` has tails and those of a level P would pass the tolerance.
    pub fn matrix(&self, like: &Source, control: Control<'_>) -> Result<Vec<f64>> {
        matrix::matrix(&self.engine, like, control)
    }

    /// The scale of each value of the source's table, to within a factor of a few.
    pub fn scales(&self, source: &Source, control: Control<'_>) -> Result<Vec<f64>> {
        matrix::scales(&self.engine.request, source, control)
    }
}

/// Sums, and what a caller in a tight loop needs. A **sum** is Σ share × table over a list of
/// sources, each with its own rows and options. Its shares are indexed \[source\]\[product\].
impl Plan {
    /// As [`Source::with_p`], with faster logarithms that can differ in their last bit.
    pub fn source_like(like: &Source, p: &[f64]) -> Result<Source> {
        like.with_p_by(p, |values| {
            let normal = vectorize(
                #[inline(always)]
                || {
                    values
                        .iter()
                        .fold(true, |all, p| all & (*p >= f64::MIN_POSITIVE))
                },
            );
            match normal {
                true => vectorize(
                    #[inline(always)]
                    || values.iter_mut().for_each(|p| *p = ln(*p)),
                ),
                false => values.iter_mut().for_each(|p| *p = p.ln()),
            }
        })
    }

    /// As [`execute_many`](Self::execute_many). With a `place`, the values go there and not into
    /// the table.
    pub fn execute_into(
        &self,
        sources: &[Source],
        place: Option<&mut [f64]>,
        control: Control<'_>,
    ) -> Result<Table> {
        require_some(sources)?;
        let mut table = self.engine.tabulate(sources, place, control)?;
        table.shape = [&[sources.len()], self.shape()].concat();
        Ok(table)
    }

    /// As [`with_fiducial`](Self::with_fiducial), with one fiducial for each source of a sum.
    pub fn with_fiducials(mut self, fiducials: &[Source], control: Control<'_>) -> Result<Self> {
        require_some(fiducials)?;
        let review = self.engine.review(fiducials, control)?;
        let mut request = self.engine.request.clone();
        request.tol = review.tol;
        let sampler = Sampler::new(&request, fiducials, review.warnings, control)?;
        self.engine.sampler = Some(Arc::new(sampler));
        Ok(self)
    }

    /// For a caller with a scale and an estimate of error of its own. A tail that the scale leaves
    /// out may then dwarf it, and is integrated to its own rounding where it would be refused.
    pub fn unguarded(mut self) -> Self {
        self.engine.request.guarded = false;
        self
    }

    /// Whether each source of a sum is like its fiducial.
    pub fn covers_all(&self, sources: &[Source]) -> bool {
        let admits = |sampler: &Arc<Sampler>| sampler.admit(&self.engine.request, sources).is_ok();
        self.engine.sampler.as_ref().is_some_and(admits)
    }

    /// The table of a sum. Each term keeps the tolerance, and counts in the warnings by its share.
    pub fn execute_sum(
        &self,
        sources: &[Source],
        shares: &[f64],
        control: Control<'_>,
    ) -> Result<Table> {
        self.check_sum(sources, Some(shares))?;
        let (scheduled, table) =
            self.engine
                .schedule(sources, Some(shares), Purpose::Values, control)?;
        Ok(Table {
            shape: self.shape.clone(),
            ..scheduled.fill(table, None, control)?
        })
    }

    /// The derivative of a sum, along a change in each source's P.
    pub fn jvp_sum(
        &self,
        sources: &[Source],
        shares: &[f64],
        dp: &[Vec<f64>],
        control: Control<'_>,
    ) -> Result<Table> {
        let dp: Vec<&[f64]> = dp.iter().map(Vec::as_slice).collect();
        self.linear(sources, Some(shares), control)?
            .jvp(&dp, control)
    }

    /// The gradient of Σ `weights` × a sum's values, in each source's P.
    pub fn vjp_sum(
        &self,
        sources: &[Source],
        shares: &[f64],
        weights: &[f64],
        control: Control<'_>,
    ) -> Result<Vec<Vec<f64>>> {
        self.linear(sources, Some(shares), control)?
            .vjp(weights, control)
    }

    /// The derivative of a sum, or without shares of one source's table.
    pub fn linear<'a>(
        &'a self,
        sources: &'a [Source],
        shares: Option<&[f64]>,
        control: Control<'_>,
    ) -> Result<Linear<'a>> {
        self.check_sum(sources, shares)?;
        let (scheduled, table) =
            self.engine
                .schedule(sources, shares, Purpose::Derivatives, control)?;
        Ok(Linear {
            plan: self,
            sources,
            scheduled,
            blank: Table {
                shape: self.shape.clone(),
                ..table
            },
        })
    }

    fn check_sum(&self, sources: &[Source], shares: Option<&[f64]>) -> Result<()> {
        require_some(sources)?;
        let wanted = sources.len() * self.engine.request.products.len();
        match shares {
            None if sources.len() == 1 => Ok(()),
            Some(shares)
                if shares.len() == wanted && shares.iter().all(|share| share.is_finite()) =>
            {
                Ok(())
            }
            _ => Err(Error::Invalid(format!(
                "this sum needs {wanted} finite shares"
            ))),
        }
    }
}

/// The derivative of a table at given sources, from [`Plan::linear`].
pub struct Linear<'a> {
    plan: &'a Plan,
    sources: &'a [Source],
    scheduled: Scheduled<'a>,
    /// A result, less its values.
    blank: Table,
}

impl Linear<'_> {
    /// Prepares for more than a few products.
    pub fn keep(&mut self, control: Control<'_>) -> Result<()> {
        self.scheduled.keep(control)
    }

    /// Along a change in each source's P.
    pub fn jvp(&self, dp: &[&[f64]], control: Control<'_>) -> Result<Table> {
        if dp.len() != self.sources.len() {
            return Err(Error::Invalid("each source needs one change".into()));
        }
        let changes = self
            .sources
            .iter()
            .zip(dp)
            .map(|(source, dp)| source.vary(dp));
        let changes = changes.collect::<Result<Vec<_>>>()?;
        (self.scheduled).fill(self.blank.clone(), Some(&changes), control)
    }

    /// The gradient of Σ `weights` × value in each source's P.
    pub fn vjp(&self, weights: &[f64], control: Control<'_>) -> Result<Vec<Vec<f64>>> {
        let count = self.plan.engine.request.values();
        if weights.len() != count {
            return Err(Error::Invalid(format!(
                "the table has {count} values, but there are {} weights",
                weights.len()
            )));
        }
        self.scheduled.gradients(weights, control)
    }
}

fn require_some(sources: &[Source]) -> Result<()> {
    match sources {
        [] => Err(Error::Invalid("a batch needs at least one source".into())),
        _ => Ok(()),
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Plan")
            .field("shape", &self.shape)
            .field("tol", &self.engine.request.tol))
        .finish_non_exhaustive()
    }
}
