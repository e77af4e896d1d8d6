//! Multiplies out a product of factors, each a real part plus Σ Re[A e^(ikr)].

use crate::rule::Wide;
use num_complex::Complex64;

/// A factor, with its parts as values at nodes or as series.
#[derive(Clone)]
pub(crate) struct Parts<const N: usize> {
    /// The part with no wave taken out of it.
    pub plain: Option<[Complex64; N]>,
    /// Each r and its A.
    pub waves: Vec<(f64, [Complex64; N])>,
}

impl<const N: usize> Parts<N> {
    pub const ZERO: Self = Self {
        plain: None,
        waves: Vec::new(),
    };

    /// The terms that this factor multiplies a product's by.
    pub fn count(&self) -> usize {
        usize::from(self.plain.is_some()) + 2 * self.waves.len()
    }
}

/// u = r₁ ± r₂ ± …
#[derive(Clone, Copy, Default)]
pub(crate) struct Frequency {
    pub u: Wide,
    /// r₁ + r₂ + …
    pub span: f64,
}

impl Frequency {
    fn plus(self, r: f64) -> Option<Self> {
        let (u, span) = (self.u.plus(r), self.span + r.abs());
        Some(Self { u, span })
    }
}

/// Calls `visit` with each u and g such that `first` × Π `factors` = Σ Re[g e^(iku)].
pub(crate) fn expand<const N: usize>(
    first: &[Complex64; N],
    factors: &[&Parts<N>],
    multiply: &impl Fn(&[Complex64; N], &[Complex64; N]) -> [Complex64; N],
    visit: &mut impl FnMut(Frequency, &[Complex64; N]),
) {
    descend(first, None, factors, multiply, visit);
}

/// Until a term has met a wave it is real, and the Re outside the sum serves for that wave.
fn descend<const N: usize>(
    so_far: &[Complex64; N],
    u: Option<Frequency>,
    factors: &[&Parts<N>],
    multiply: &impl Fn(&[Complex64; N], &[Complex64; N]) -> [Complex64; N],
    visit: &mut impl FnMut(Frequency, &[Complex64; N]),
) {
    let Some((factor, rest)) = factors.split_first() else {
        return visit(u.unwrap_or_default(), so_far);
    };
    let mut with = |part: &[Complex64; N], u: Option<Frequency>| {
        descend(&multiply(so_far, part), u, rest, multiply, visit);
    };
    if let Some(plain) = &factor.plain {
        with(plain, u);
    }
    for (r, amplitude) in &factor.waves {
        match u {
            None => with(amplitude, Frequency::default().plus(*r)),
            Some(u) => {
                with(&amplitude.map(|a| a * 0.5), u.plus(*r));
                with(&amplitude.map(|a| a.conj() * 0.5), u.plus(-r));
            }
        }
    }
}
