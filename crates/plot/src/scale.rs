//! An axis: where a number falls on it, and its ticks.

/// Past this ratio of the largest size to the lower quartile, a linear scale shows only the peak.
const PEAKED: f64 = 30.0;
/// The most decades shown on each side of zero. Smaller values are noise or underflow.
const MOST_DECADES: f64 = 6.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Logarithmic,
    /// asinh(value / this): linear near zero, and logarithmic on both sides beyond.
    Signed(f64),
}

#[derive(Clone, Copy)]
pub struct Scale {
    kind: Kind,
    /// The ends, after `warp`.
    ends: (f64, f64),
}

impl Scale {
    fn new(kind: Kind, lo: f64, hi: f64) -> Self {
        let unit = Self {
            kind,
            ends: (0.0, 1.0),
        };
        let (lo, hi) = (unit.warp(lo), unit.warp(hi));
        let spread = if lo == 0.0 { 1.0 } else { 0.1 * lo.abs() };
        let ends = if lo < hi {
            (lo, hi)
        } else {
            (lo - spread, hi + spread)
        };
        Self { kind, ends }
    }

    /// For these rising coordinates: logarithmic if that spreads them more evenly.
    pub fn of_coordinates(rising: &[f64]) -> Self {
        let (lo, middle, hi) = (
            rising[0],
            rising[rising.len() / 2],
            rising[rising.len() - 1],
        );
        let crowded = lo > 0.0 && hi > 8.0 * lo && middle - lo < 0.3 * (hi - lo);
        Self::new(
            if crowded {
                Kind::Logarithmic
            } else {
                Kind::Linear
            },
            lo,
            hi,
        )
    }

    /// For these values; `centred` puts zero in the middle.
    pub fn of_values(values: impl Iterator<Item = f64> + Clone, centred: bool) -> Self {
        let range = |(lo, hi): (f64, f64), value| (lo.min(value), hi.max(value));
        let (lo, hi) = values.clone().fold((f64::MAX, f64::MIN), range);
        let peak = hi.max(-lo);
        let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| *size > 0.0).collect();
        let quarter = sizes.len() / 4;
        let typical = match sizes.is_empty() {
            true => peak,
            false => *sizes.select_nth_unstable_by(quarter, f64::total_cmp).1,
        };
        let linear_up_to = (0.3 * typical).max(peak * 10f64.powf(-MOST_DECADES));
        let kind = match peak > PEAKED * typical && linear_up_to.is_normal() {
            true if lo > 0.0 && !centred => Kind::Logarithmic,
            true => Kind::Signed(10f64.powf(linear_up_to.log10().floor())),
            false => Kind::Linear,
        };
        match centred {
            true => Self::new(kind, -peak, peak),
            false => Self::new(kind, lo, hi),
        }
    }

    /// The same with room at each end, in fractions of its length.
    pub fn widened(self, before: f64, after: f64) -> Self {
        let (lo, hi) = self.ends;
        let ends = (lo - before * (hi - lo), hi + after * (hi - lo));
        Self { ends, ..self }
    }

    fn warp(&self, value: f64) -> f64 {
        match self.kind {
            Kind::Linear => value,
            Kind::Logarithmic => value.log10(),
            Kind::Signed(unit) => (value / unit).asinh(),
        }
    }

    /// How far along the axis the value lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.warp(value) - self.ends.0) / (self.ends.1 - self.ends.0)
    }

    /// Round values on the axis: the fraction and the label of each.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let (lo, hi) = self.ends;
        // Each value is a whole number times a power of ten, so its label has no stray digits.
        let values: Vec<(i64, i32)> = match self.kind {
            Kind::Linear => {
                let least_step = ((hi - lo) / 7.0)
                    .max(1e-14 * hi.abs().max(lo.abs()))
                    .max(1e-300);
                let power = least_step.log10().floor();
                let unit = 10f64.powf(power);
                let step = [1, 2, 5]
                    .into_iter()
                    .find(|m| *m as f64 * unit >= least_step)
                    .unwrap_or(10);
                let first = (lo / unit / step as f64).floor() as i64;
                (0..10)
                    .map(|i| (first.saturating_add(i).saturating_mul(step), power as i32))
                    .collect()
            }
            Kind::Logarithmic => {
                let multiples: &[i64] = if hi - lo < 2.5 { &[1, 2, 5] } else { &[1] };
                let stride = ((hi - lo) / 9.0).ceil() as usize;
                let powers = (lo.floor() as i32..=hi.ceil() as i32).step_by(stride.max(1));
                powers
                    .flat_map(|power| multiples.iter().map(move |m| (*m, power)))
                    .collect()
            }
            Kind::Signed(unit) => {
                let first = unit.log10().round() as i32;
                let powers = first..first + MOST_DECADES as i32 + 3;
                powers
                    .flat_map(|power| [(1, power), (-1, power)])
                    .chain([(0, 0)])
                    .collect()
            }
        };
        let tick = |(digits, power)| {
            let value: f64 = format!("{digits}e{power}").parse().ok()?;
            let fraction = self.fraction(value);
            (-1e-9..=1.0 + 1e-9)
                .contains(&fraction)
                .then(|| (fraction, label(value)))
        };
        values.into_iter().filter_map(tick).collect()
    }
}

fn label(value: f64) -> String {
    match value == 0.0 || (1e-4..1e5).contains(&value.abs()) {
        true => format!("{value}"),
        false => format!("{value:e}"),
    }
    .replace('-', "−")
}
