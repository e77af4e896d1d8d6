//! The paper's explicit formulas, exactly as printed, against the products that they stand for.
//!
//! A formula holds for every source only if it holds for a source at one k. At k = 1 each I_C(u)
//! is cos u and each I_S(u) is sin u.

use crate::report::{Section, Table};
use anyhow::Result;
use besselrot_mpfr::{rug::Float, spherical_j};

/// Radii at which no term is small, so that a wrong one shows.
const RADII: [f64; 3] = [2.3, 3.7, 1.9];

struct Printed {
    name: &'static str,
    orders: &'static [u32],
    value: f64,
    fault: &'static str,
}

fn printed() -> [Printed; 8] {
    let [a, b, c] = RADII;
    let ((sd, cd), (ss, cs)) = ((a - b).sin_cos(), (a + b).sin_cos());
    // 1 / (aⁱ bʲ)
    let t = |i: i32, j: i32| a.powi(-i) * b.powi(-j);
    let f00 = t(1, 1) * (cd - cs);
    let f10 = 0.5 * t(2, 1) * (cd - cs + a * sd - a * ss);
    let f11 = 0.5 * t(1, 1) * (t(1, 1) * (cd - cs) + cd + cs + (sd - ss) / b - (sd + ss) / a);
    let f22 = 4.5 * t(3, 3) * (cd - cs)
        - 0.5 * (3.0 * t(1, 3) - 9.0 * t(2, 2) + 3.0 * t(3, 1)) * cd
        + 0.5 * (3.0 * t(1, 3) + 9.0 * t(2, 2) + 3.0 * t(3, 1)) * cs
        + 0.5 * t(1, 1) * (cd - cs)
        + 4.5 * ((t(2, 3) - t(3, 2)) * sd - (t(2, 3) + t(3, 2)) * ss)
        + 1.5 * ((t(1, 2) - t(2, 1)) * sd + (t(1, 2) + t(2, 1)) * ss);
    let f02 = 0.5 * t(1, 1) * (3.0 * t(0, 2) * (cd - cs) - (cd + cs) - 3.0 / b * (sd + ss));
    let f13 = (7.5 * t(2, 4) + 7.5 * t(1, 3) - 3.0 * t(2, 2) - 0.5 * t(1, 1)) * (cd + cs)
        + 7.5 * (t(1, 4) - t(2, 3)) * (sd + ss)
        - (3.0 * t(1, 2) - 0.5 * t(2, 1)) * sd
        + (3.0 * t(1, 2) + 0.5 * t(2, 1)) * ss;
    let sines = (a + b - c).sin() + (a - b + c).sin() - (a - b - c).sin() - (a + b + c).sin();
    // At orders 1 and 1 only K_ss = 1 is left, with w₁ = 1/(ab) and w₄ = 1/(ab)².
    let appendix = 0.5 * ((t(1, 1) + t(2, 2)) * (cd + sd) + (t(1, 1) - t(2, 2)) * (cs - ss));
    let row = |name, orders, value, fault| Printed {
        name,
        orders,
        value,
        fault,
    };
    [
        row("f₀₀", &[0, 0], f00, "a factor ½ is missing"),
        row("f₁₀", &[1, 0], f10, ""),
        row("f₁₁", &[1, 1], f11, ""),
        row("f₂₂", &[2, 2], f22, ""),
        row(
            "f₀₂",
            &[0, 2],
            f02,
            "the cosine transform of k⁻² at Σ has the wrong sign",
        ),
        row("f₁₃", &[1, 3], f13, "several terms have the wrong sign"),
        row("f₀₀₀", &[0, 0, 0], 0.25 * t(1, 1) * sines / c, ""),
        row(
            "The appendix's last formula, at orders 1, 1",
            &[1, 1],
            appendix,
            "the coefficients of the sines are wrong",
        ),
    ]
}

impl Printed {
    /// The printed value over the true one.
    fn ratio(&self) -> Result<f64> {
        let factor =
            |(order, r): (&u32, f64)| Ok(spherical_j(*order, &Float::with_val(64, r))?.to_f64());
        Ok(self.value
            / self
                .orders
                .iter()
                .zip(RADII)
                .map(factor)
                .product::<Result<f64>>()?)
    }
}

pub fn write(section: &mut Section) -> Result<()> {
    let mut table = Table::new(&["Formula", "Printed / true", "Finding"]);
    for formula in printed() {
        let ratio = formula.ratio()?;
        let finding = match (ratio - 1.0).abs() < 1e-12 {
            true => "right".into(),
            false => format!("misprint: {}", formula.fault),
        };
        table.row([formula.name.into(), format!("{ratio:.6}"), finding]);
    }
    let [a, b, c] = RADII;
    section.text(&format!(
        "Each explicit formula is evaluated as printed, for a source at k = 1 alone with a = {a}, \
         b = {b} and c = {c}, and divided by the product of Bessel functions from MPFR. Every method \
         in this report generates its terms, and takes none from these formulas."
    ));
    section.table(table);
    Ok(())
}

#[test]
fn just_the_formulas_with_a_named_fault_are_wrong() {
    for formula in printed() {
        let right = (formula.ratio().unwrap() - 1.0).abs() < 1e-12;
        assert_eq!(right, formula.fault.is_empty(), "{}", formula.name);
    }
    assert!((printed()[0].ratio().unwrap() - 2.0).abs() < 1e-12);
}
