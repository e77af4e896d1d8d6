//! The source: a table of P(k), the function that it stands for, and how it is weighted.

use crate::basis::{Basis, log_ratio};
use crate::breaks::Values;
use crate::ends::{LastRows, Law};
use crate::error::require;
use crate::spline::{all_finite, slope_of, value_of};
use crate::tails::Settled;
use crate::{End, Error, Geometry, Interpolation, Result, Spline, Tails, end_slope, limits};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// P(k) and the options that turn it into w(k) = k^(2+n) [P(k) e^(−k²σ²)]^p / (2π²).
///
/// Between rows P is the not-a-knot cubic spline in ln k: of ln |P| where every P has one sign,
/// otherwise of P. [`Interpolation`] says what becomes of it at a jump. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Source {
    rows: Arc<Rows>,
    tails: Tails,
    pub(crate) settled: [Settled; 2],
    geometry: Geometry,
    k_power: f64,
    source_power: u32,
    smooth: f64,
}

/// What sources on the same k share.
#[derive(Debug)]
struct Abscissae {
    k: Vec<f64>,
    /// In ln k, without breaks.
    basis: Arc<Basis>,
}

#[derive(Debug)]
struct Rows {
    abscissae: Arc<Abscissae>,
    p: Vec<f64>,
    spline: Spline,
    /// The sign of every P, if the spline is of ln |P|.
    sign: Option<f64>,
    form: Form,
    /// What the last rows follow at each end, found when it is first needed.
    followed: [OnceLock<Option<Law>>; 2],
    /// Those of the spline's slope at each end, likewise.
    corrections: [OnceLock<f64>; 2],
}

/// How rows become a function.
#[derive(Clone, Copy, Debug)]
struct Form {
    interpolation: Interpolation,
    /// Whether the spline is of P itself whatever its signs.
    linear: bool,
}

impl Rows {
    /// `ln` replaces each of some positive values by its logarithm.
    fn new(
        abscissae: Arc<Abscissae>,
        p: Cow<'_, [f64]>,
        form: Form,
        ln: impl FnOnce(&mut [f64]),
    ) -> Result<Arc<Self>> {
        check_room(p.len(), BYTES_OF_VALUES)?;
        let (sign, interpolation) = (p[0].signum(), form.interpolation);
        let logarithmic = !form.linear && p.iter().filter(|p| sign * **p > 0.0).count() == p.len();
        let spline = if logarithmic {
            let mut y: Vec<f64> = p.iter().map(|p| p.abs()).collect();
            ln(&mut y);
            Spline::fit(&abscissae.basis, &y, Values::Logarithms, interpolation)
        } else {
            Spline::fit(&abscissae.basis, &p, Values::Signed, interpolation)
        }?;
        Ok(Arc::new(Self {
            abscissae,
            p: p.into_owned(),
            spline,
            sign: logarithmic.then_some(sign),
            form,
            followed: Default::default(),
            corrections: Default::default(),
        }))
    }
}

/// The most bytes in use for each row: k and the basis; and P, the pieces and the arrays between.
const BYTES_OF_ABSCISSAE: f64 = 56.0;
const BYTES_OF_VALUES: f64 = 80.0;

fn check_room(rows: usize, bytes: f64) -> Result<()> {
    limits::check_memory(rows as f64 * bytes, "the source", "use fewer rows")
}

fn ln_each(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = value.ln());
}

impl Source {
    /// The source through at least four rows whose k are positive and all rise or all fall.
    pub fn from_table(k: &[f64], p: &[f64]) -> Result<Self> {
        Self::from_rows(k, p, Interpolation::Auto)
    }

    pub(crate) fn from_rows(k: &[f64], p: &[f64], interpolation: Interpolation) -> Result<Self> {
        check_rows(k, p)?;
        check_room(k.len(), BYTES_OF_ABSCISSAE + BYTES_OF_VALUES)?;
        let (mut k, mut p) = (k.to_vec(), p.to_vec());
        if k[0] > k[1] {
            k.reverse();
            p.reverse();
        }
        let log_k: Vec<f64> = k.iter().map(|k| k.ln()).collect();
        for (i, pair) in log_k.windows(2).enumerate() {
            require!(
                pair[0] < pair[1],
                "k = {:e} and k = {:e} are too close to tell apart in ln k; drop one of them",
                k[i],
                k[i + 1]
            );
        }
        let basis = Arc::new(Basis::of_logarithms(&k, log_k));
        let form = Form {
            interpolation,
            linear: false,
        };
        Ok(Self {
            rows: Rows::new(Arc::new(Abscissae { k, basis }), p.into(), form, ln_each)?,
            tails: Tails::Auto,
            settled: Default::default(),
            geometry: Geometry::Spherical,
            k_power: 0.0,
            source_power: 1,
            smooth: 0.0,
        })
    }

    /// The same with other values of P, in the order of [`k`](Self::k). It keeps every option, and
    /// costs less than a new table since what depends only on k is shared.
    pub fn with_p(&self, p: &[f64]) -> Result<Self> {
        self.with_p_by(p, ln_each)
    }

    /// As [`with_p`](Self::with_p), with a faster way to replace positive values by their
    /// logarithms.
    pub fn with_p_by(&self, p: &[f64], ln: impl FnOnce(&mut [f64])) -> Result<Self> {
        if p.len() != self.k().len() || !all_finite(p) {
            check_rows(self.k(), p)?;
        }
        let abscissae = self.rows.abscissae.clone();
        let rows = Rows::new(abscissae, p.into(), self.rows.form, ln)?;
        Ok(Self { rows, ..*self })
    }

    /// The same with this function between the rows. The default is [`Interpolation::Auto`].
    pub fn with_interpolation(self, interpolation: Interpolation) -> Result<Self> {
        if interpolation == self.interpolation() {
            return Ok(self);
        }
        let linear = self.rows.form.linear;
        self.with_form(Form {
            interpolation,
            linear,
        })
    }

    /// The same as one spline of P itself, whatever its signs. It is linear in the rows.
    pub fn into_linear(self) -> Result<Self> {
        self.with_form(Form {
            interpolation: Interpolation::Spline,
            linear: true,
        })
    }

    fn with_form(self, form: Form) -> Result<Self> {
        let rows = Rows::new(self.rows.abscissae.clone(), self.p().into(), form, ln_each)?;
        Ok(Self { rows, ..self })
    }

    /// The same with these tails. The default is [`Tails::Auto`].
    pub fn with_tails(self, tails: Tails) -> Self {
        let settled = Default::default();
        Self {
            tails,
            settled,
            ..self
        }
    }

    /// The same weighted by kⁿ. The default is 0.
    pub fn with_k_power(self, k_power: f64) -> Result<Self> {
        require!(
            k_power.is_finite(),
            "the k-power must be finite, not {k_power}"
        );
        Ok(Self { k_power, ..self })
    }

    /// The same with the smoothed P raised to this power. The default is 1.
    pub fn with_source_power(self, source_power: u32) -> Result<Self> {
        require!(
            i32::try_from(source_power).is_ok_and(|power| power >= 1),
            "the source power must be a positive integer below 2^31, not {source_power}"
        );
        Ok(Self {
            source_power,
            ..self
        })
    }

    /// The same with P multiplied by e^(−k²σ²). The default is 0.
    pub fn with_smooth(self, smooth: f64) -> Result<Self> {
        require!(
            smooth.is_finite() && smooth >= 0.0,
            "the smoothing length must be finite and not negative, not {smooth}"
        );
        Ok(Self { smooth, ..self })
    }

    /// The table's k, rising.
    pub fn k(&self) -> &[f64] {
        &self.rows.abscissae.k
    }

    /// The table's P, in the order of [`k`](Self::k).
    pub fn p(&self) -> &[f64] {
        &self.rows.p
    }

    /// The interpolation as asked for.
    pub fn interpolation(&self) -> Interpolation {
        self.rows.form.interpolation
    }

    /// The breaks, rising: i lies between rows i and i + 1 of [`k`](Self::k). Most tables have none.
    pub fn breaks(&self) -> &[usize] {
        self.rows.spline.breaks()
    }

    /// The tails as asked for.
    pub fn tails(&self) -> Tails {
        self.tails
    }

    /// The power n of k.
    pub fn k_power(&self) -> f64 {
        self.k_power
    }

    /// The same in the measure of this geometry. A problem or a weight sets it from its factors.
    pub fn with_geometry(self, geometry: Geometry) -> Self {
        Self { geometry, ..self }
    }

    /// That of the measure in w.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The power of k that multiplies the powers of P in w: 2 + n, or 1 + n in a plane.
    pub fn rise(&self) -> f64 {
        f64::from(self.geometry.dimension() - 1) + self.k_power
    }

    /// The power p of the smoothed P.
    pub fn source_power(&self) -> u32 {
        self.source_power
    }

    /// The smoothing length σ.
    pub fn smooth(&self) -> f64 {
        self.smooth
    }

    /// The spline in ln k: of ln |P| if [`is_logarithmic`](Self::is_logarithmic), otherwise of P.
    pub fn spline(&self) -> &Spline {
        &self.rows.spline
    }

    /// Whether every P has one sign, so that the spline is of ln |P|.
    pub fn is_logarithmic(&self) -> bool {
        self.rows.sign.is_some()
    }

    /// That sign, if the spline is of ln |P|.
    pub fn sign(&self) -> Option<f64> {
        self.rows.sign
    }

    /// P(k) between the first and last rows, before smoothing and powers.
    pub fn interpolate(&self, k: f64) -> f64 {
        let (rows, pieces) = (self.k(), self.spline().pieces());
        let piece = rows[1..pieces.len()].partition_point(|row| *row <= k);
        let y = value_of(&pieces[piece], log_ratio(k, rows[piece]));
        self.sign().map_or(y, |sign| sign * y.exp())
    }

    /// The spline's piece at this end, and how far the end lies past that piece's first knot.
    pub(crate) fn end_piece(&self, end: End) -> (usize, f64) {
        let widths = &self.spline().basis().widths;
        match end {
            End::Low => (0, 0.0),
            End::High => (widths.len() - 1, widths[widths.len() - 1]),
        }
    }

    pub(crate) fn last_rows(&self, end: End) -> LastRows<'_> {
        let (knots, p) = (self.spline().knots(), self.p());
        LastRows { end, knots, p }
    }

    /// The law with the spline's value and slope at this end. None where P is 0 there.
    pub(crate) fn own_law(&self, end: End) -> Option<Law> {
        let p = self.p()[self.last_rows(end).row(0)];
        let (piece, d) = self.end_piece(end);
        let slope = slope_of(&self.spline().pieces()[piece], d);
        let correction = || end_slope::correction(self.spline(), self.p(), end);
        (p != 0.0).then(|| Law {
            p,
            slope: match self.is_logarithmic() {
                true => slope + self.rows.corrections[end as usize].get_or_init(correction),
                false => slope / p,
            },
            stencils: [None; 2],
        })
    }

    /// The law that the last rows follow at this end, if any.
    pub(crate) fn followed_law(&self, end: End) -> Option<Law> {
        let find = || self.last_rows(end).law(self.own_law(end)?);
        *self.rows.followed[end as usize].get_or_init(find)
    }

    /// That one under `auto`, if there is one, and otherwise the spline's.
    pub(crate) fn law(&self, end: End) -> Option<Law> {
        let followed = (self.tails == Tails::Auto).then(|| self.followed_law(end));
        followed.flatten().or_else(|| self.own_law(end))
    }
}

fn check_rows(k: &[f64], p: &[f64]) -> Result<()> {
    let rows = k.len();
    require!(rows == p.len(), "k has {rows} values but P has {}", p.len());
    require!(rows >= 4, "a source needs at least 4 rows, not {rows}");
    if rows > limits::MAX_ROWS {
        return Err(Error::Limit(format!(
            "a source of {rows} rows is past the limit of {} (10^7)",
            limits::MAX_ROWS
        )));
    }
    for i in 0..rows {
        require!(
            k[i].is_finite() && k[i] > 0.0,
            "k must be positive and finite, but is {} at index {i}",
            k[i]
        );
        require!(
            p[i].is_finite(),
            "P must be finite, but is {} at index {i} (k = {:e})",
            p[i],
            k[i]
        );
    }
    for i in 1..rows {
        require!(
            k[i] != k[i - 1],
            "k = {:e} is repeated at index {i}; a source has one value at each k",
            k[i]
        );
        require!(
            (k[i] > k[i - 1]) == (k[1] > k[0]),
            "k must rise or fall throughout, but turns round at index {i} (k = {:e})",
            k[i]
        );
    }
    Ok(())
}
