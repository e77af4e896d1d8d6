//! An axis: its scale, its range and its ticks.

/// Past this ratio of the largest size to the lower quartile, a linear scale shows only the peak.
const PEAKED: f64 = 30.0;
/// The most decades shown on each side of zero. Smaller values are noise or underflow.
const MOST_DECADES: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scale {
    Linear,
    Log,
    Order,
    /// asinh(value / 10^this): linear near zero, and logarithmic on both sides beyond.
    Signed(i32),
}

/// A labelled axis. Its range is the data's unless one is given.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) label: String,
    scale: Scale,
    range: Option<(f64, f64)>,
}

impl Axis {
    fn new(label: &str, scale: Scale) -> Self {
        let (label, range) = (label.into(), None);
        Self {
            label,
            scale,
            range,
        }
    }

    /// A linear axis.
    pub fn linear(label: &str) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// A logarithmic axis.
    pub fn log(label: &str) -> Self {
        Self::new(label, Scale::Log)
    }

    /// An axis for ℓ: logarithmic in 1 + ℓ, so that it holds 0.
    pub fn order(label: &str) -> Self {
        Self::new(label, Scale::Order)
    }

    /// The same from `lo` to `hi`. Points beyond are drawn at the edge, as triangles.
    pub fn range(self, lo: f64, hi: f64) -> Self {
        let range = Some((lo, hi));
        Self { range, ..self }
    }

    /// For these rising coordinates: logarithmic if that spreads them more evenly.
    pub(crate) fn of_coordinates(rising: &[f64]) -> Self {
        let [lo, middle, hi] = [0, rising.len() / 2, rising.len() - 1].map(|i| rising[i]);
        let crowded = lo > 0.0 && hi > 8.0 * lo && middle - lo < 0.3 * (hi - lo);
        Self::new("", if crowded { Scale::Log } else { Scale::Linear })
    }

    /// For these values; `centred` puts zero in the middle.
    pub(crate) fn of_values(values: impl Iterator<Item = f64>, centred: bool) -> Self {
        let mut sizes: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        let positive = sizes.iter().all(|value| *value > 0.0);
        sizes = sizes
            .into_iter()
            .map(f64::abs)
            .filter(|size| *size > 0.0)
            .collect();
        let (peak, quarter) = (sizes.iter().copied().fold(0.0, f64::max), sizes.len() / 4);
        let typical = match sizes.is_empty() {
            true => peak,
            false => *sizes.select_nth_unstable_by(quarter, f64::total_cmp).1,
        };
        let linear_up_to = (0.3 * typical).max(peak * 10f64.powi(-MOST_DECADES));
        let scale = match peak > PEAKED * typical && linear_up_to.is_normal() {
            true if positive && !centred => Scale::Log,
            true => Scale::Signed(linear_up_to.log10().floor() as i32),
            false => Scale::Linear,
        };
        Self {
            range: centred.then_some((-peak, peak)),
            ..Self::new("", scale)
        }
    }

    pub(crate) fn labelled(self, label: &str) -> Self {
        let label = label.into();
        Self { label, ..self }
    }

    /// The coordinate in which the axis is even.
    pub(crate) fn warp(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Signed(unit) => (value / 10f64.powf(unit.into())).asinh(),
            _ if value.is_nan() => value,
            Scale::Log => value.max(0.0).log10(),
            Scale::Order => (1.0 + value).max(0.0).log10(),
        }
    }

    /// The axis laid over these values, with this fraction of room at each end.
    pub(crate) fn span(&self, values: impl Iterator<Item = f64>, room: f64) -> Span<'_> {
        let (lo, hi) = match self.range {
            Some((lo, hi)) => (self.warp(lo), self.warp(hi)),
            None => {
                let finite = values.map(|v| self.warp(v)).filter(|v| v.is_finite());
                let none = (f64::INFINITY, f64::NEG_INFINITY);
                let (lo, hi) = finite.fold(none, |(lo, hi), v| (v.min(lo), v.max(hi)));
                (lo - room * (hi - lo), hi + room * (hi - lo))
            }
        };
        let (lo, hi) = match (hi - lo).is_finite() {
            true if hi - lo > 1e-9 * hi.abs() => (lo, hi),
            true if self.scale == Scale::Linear && lo.is_normal() => {
                (lo - 0.1 * lo.abs(), lo + 0.1 * lo.abs())
            }
            true => (lo - 0.5 * lo.abs().max(1.0), lo + 0.5 * lo.abs().max(1.0)),
            false => (0.0, 1.0),
        };
        Span { axis: self, lo, hi }
    }
}

/// An axis with its ends decided, in the even coordinate.
pub(crate) struct Span<'a> {
    pub axis: &'a Axis,
    pub lo: f64,
    pub hi: f64,
}

impl Span<'_> {
    /// Where a value lies: 0 and 1 are the ends.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.axis.warp(value) - self.lo) / (self.hi - self.lo)
    }

    /// At most about `most` round values with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let inside = |value: &f64| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(*value));
        let plain = |values: Vec<f64>| values.into_iter().filter(inside).map(|v| (v, number(v)));
        let decades = self.lo.floor().max(-320.0) as i32..=self.hi.ceil().min(308.0) as i32;
        let within = |digits: &[f64]| -> Vec<f64> {
            let each = |decade: i32| digits.iter().map(move |d| d * 10f64.powi(decade));
            decades.clone().flat_map(each).collect()
        };
        let (width, most) = (self.hi - self.lo, most.max(2) as f64);
        match self.axis.scale {
            Scale::Linear => plain(multiples(self.lo, self.hi, most)).collect(),
            Scale::Signed(unit) => {
                let both = |decade: i32| {
                    let (size, label) = (10f64.powf(decade.into()), power_of_ten(decade));
                    [(-size, format!("−{label}")), (size, label)]
                };
                let ticks = (unit..unit + MOST_DECADES + 3).flat_map(both);
                (ticks
                    .chain([(0.0, "0".into())])
                    .filter(|(value, _)| inside(value)))
                .collect()
            }
            Scale::Order => {
                let digits: &[f64] = if 3.0 * width <= most {
                    &[1.0, 2.0, 5.0]
                } else {
                    &[1.0, 3.0]
                };
                let mut values = within(digits);
                values.retain(|value| *value >= 1.0);
                plain([vec![0.0], values].concat()).collect()
            }
            Scale::Log if width < 0.7 => {
                plain(multiples(10f64.powf(self.lo), 10f64.powf(self.hi), most)).collect()
            }
            Scale::Log if width < 2.2 => plain(within(&[1.0, 2.0, 5.0])).collect(),
            Scale::Log => {
                let step = (width / most).ceil() as i32;
                (decades.filter(|decade| decade % step == 0))
                    .map(|decade| (10f64.powi(decade), power_of_ten(decade)))
                    .filter(|(value, _)| inside(value))
                    .collect()
            }
        }
    }
}

/// The multiples of 1, 2 or 5 times a power of ten from about `lo` to about `hi`.
fn multiples(lo: f64, hi: f64, most: f64) -> Vec<f64> {
    let least = (hi - lo) / most;
    let unit = 10f64.powf(least.log10().floor());
    let fits = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|digit| digit * unit >= least);
    let step = unit * fits.unwrap_or(10.0);
    let first = (lo / step).floor();
    (0..=most as usize + 2)
        .map(|i| (first + i as f64) * step)
        .collect()
}

fn power_of_ten(exponent: i32) -> String {
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => format!("10{}", superscript(exponent)),
    }
}

/// An integer in raised digits, as in 10⁻⁸.
fn superscript(number: i32) -> String {
    let raise = |c: char| match c.to_digit(10) {
        Some(digit) => ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'][digit as usize],
        None => '⁻',
    };
    number.to_string().chars().map(raise).collect()
}

/// A round value without the noise in its last bits.
fn number(value: f64) -> String {
    let value: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    match value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        true => (value + 0.0).to_string(),
        false => format!("{value:e}"),
    }
    .replace('-', "−")
}
