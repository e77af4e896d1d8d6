//! The hard families, on which every scheme is scored unless the user brings others.

use super::family::{Family, Pattern, Terms, equal_orders};
use super::spec::{Radii, Spec};
use super::tables::{Table, measured};
use crate::measure::rounded;
use anyhow::Result;

/// Every family, the paper's first. The quick ones have fewer and smaller radii.
pub(crate) fn hard_families(terms: &Terms) -> Result<Vec<Family>> {
    let (paper, decades, even, few) = match terms.quick {
        true => (
            Radii::Lin(0.0, 20.0, 21),
            Radii::Log(1e-5, 10.0, 4),
            Radii::Lin(5.0, 20.0, 4),
            Radii::Lin(5.0, 10.0, 2),
        ),
        false => (
            Radii::Lin(0.0, 100.0, 101),
            Radii::Log(1e-4, 100.0, 7),
            Radii::Lin(5.0, 100.0, 20),
            Radii::Lin(5.0, 25.0, 5),
        ),
    };
    let spec = |name: &str, reason: &str, radii: &Radii| Spec {
        name: name.into(),
        reason: reason.into(),
        r: vec![radii.clone()],
        samples: Some(7),
        ..Spec::default()
    };
    let family = |spec: Spec, pattern: Pattern| -> Result<Family> {
        let radii = spec.r[0].grid()?.radii();
        let (count, lo, hi) = (
            radii.len(),
            rounded(radii[0]),
            rounded(radii[radii.len() - 1]),
        );
        let mut family = Family::new(spec, Some(pattern), terms)?;
        family.description += &format!("; {count} radii from {lo} to {hi}");
        Ok(family)
    };
    let paper = Spec {
        samples: Some(if terms.quick { 7 } else { 12 }),
        ..spec("paper", "orders ℓ, ℓ on an even grid", &paper)
    };
    let infrared = Spec {
        k_power: Some(-4.0),
        ..spec("infrared", "the spectrum times k⁻⁴", &even)
    };
    let squared = Spec {
        source_power: Some(2),
        ..spec("squared", "the spectrum squared", &even)
    };
    let rough = Spec {
        source: Some(Table::of(&measured(&terms.table.source(None)?)?)),
        ..spec(
            "rough",
            "the spectrum in 120 even bins of k, with noise that changes its sign",
            &even,
        )
    };
    let triple = Spec {
        samples: Some(3),
        ..spec("triple", "orders ℓ, ℓ, 0, not ranked", &few)
    };
    let mut triple = family(triple, |ell, _| vec![ell, ell, 0])?;
    triple.ranked = false;
    Ok(vec![
        family(paper, equal_orders)?,
        family(
            spec("decades", "orders ℓ, ℓ over six decades", &decades),
            equal_orders,
        )?,
        family(
            spec("unequal", "orders ℓ, ⌊ℓ/3⌋", &even),
            |ell, _| vec![ell, ell / 3],
        )?,
        family(infrared, equal_orders)?,
        family(squared, equal_orders)?,
        family(rough, equal_orders)?,
        triple,
    ])
}
