//! The hard families, on which every scheme is scored unless the user brings others.
//!
//! Each reaches something that a scheme may get wrong unnoticed on the paper's grid. Those that
//! change one option share their radii and orders, so that a cache whose key leaves it out is caught.
//! No two pose the same problem, so that none is answered from another's cache.

use super::family::{Family, Pattern, Terms, equal_orders};
use super::spec::{Radii, Spec, Tolerances};
use super::tables::{Table, measured};
use crate::measure::rounded;
use crate::{End, Source, Weight};
use anyhow::Result;

/// A ladder, in full and quick. The standard one is empty.
type Ladders = [&'static [u32]; 2];
const STANDARD: Ladders = [&[], &[]];
/// The highest orders cost more than all the rest, so a quick score has them in two families only.
const SHORT: Ladders = [&[], &[0, 1, 2, 4, 7, 16, 32]];
/// Odd orders of both kinds, which the signs i^ℓ tell apart, and one of each even kind.
const ODD: Ladders = [
    &[0, 1, 2, 3, 5, 7, 10, 13, 19, 35, 61],
    &[0, 1, 3, 6, 13, 35],
];
const ODD_AND_HIGH: Ladders = [
    &[0, 1, 2, 3, 5, 7, 10, 13, 19, 35, 61, 203, 701],
    &[0, 1, 3, 6, 13, 35, 203],
];
/// Parts of a table, as shares of its range of ln k. On CAMB's the first ends at k = 2, which keeps
/// large radii cheap; the second is k = 0.025 … 0.5, so that much lies beyond each end.
const LOWER: (f64, f64) = (0.0, 0.72);
const MIDDLE: (f64, f64) = (0.4, 0.62);
/// A source needs so many rows.
const LEAST_ROWS: usize = 4;
/// The tolerance of the family that shows whether `tol` is heeded: doubles reach it with ease.
const TIGHT: f64 = 1e-11;

/// Every family, the paper's first. The quick ones have fewer and smaller radii.
pub(crate) fn hard_families(terms: &Terms) -> Result<Vec<Family>> {
    let source = terms.table.source(None)?;
    let mut families = Vec::new();
    let entries = on_the_papers_radii(&source, terms.quick)?.into_iter();
    for (spec, pattern, ladders) in entries.chain(beyond_them(&source, terms.quick)) {
        let grids = spec.r.iter().map(radii_in_words);
        let grids = grids.collect::<Result<Vec<_>>>()?.join(" × ");
        let ladder = ladders[usize::from(terms.quick)];
        let mut family = Family::on_ladder(spec, Some(pattern), ladder, terms)?;
        family.description += &format!("; {grids}");
        family.ranked = !["tight", "cylinder"].contains(&family.name());
        // A user's table may have tails on which no integral is finite.
        if converges(&family.spec.weighted_source()?) {
            families.push(family);
        }
    }
    Ok(families)
}

type Entry = (Spec, Pattern, Ladders);

fn spec(name: &str, reason: &str, r: &[Radii]) -> Spec {
    Spec {
        name: name.into(),
        reason: reason.into(),
        r: r.to_vec(),
        samples: Some(if r.len() < 3 { 7 } else { 3 }),
        ..Spec::default()
    }
}

fn even(quick: bool) -> [Radii; 1] {
    [if quick {
        Radii::Lin(5.0, 20.0, 4)
    } else {
        Radii::Lin(5.0, 100.0, 20)
    }]
}

/// Every format of score has these, so a change to one would leave it nothing to be compared with.
fn on_the_papers_radii(source: &Source, quick: bool) -> Result<Vec<Entry>> {
    let (paper, decades, few) = match quick {
        true => (
            Radii::Lin(0.0, 20.0, 21),
            Radii::Log(1e-5, 10.0, 4),
            Radii::Lin(5.0, 10.0, 2),
        ),
        false => (
            Radii::Lin(0.0, 100.0, 101),
            Radii::Log(1e-4, 100.0, 7),
            Radii::Lin(5.0, 25.0, 5),
        ),
    };
    let even = even(quick);
    let paper = Spec {
        samples: Some(if quick { 7 } else { 12 }),
        ..spec("paper", "orders ℓ, ℓ on an even grid", &[paper])
    };
    let decades = spec("decades", "orders ℓ, ℓ over six decades", &[decades]);
    let unequal = spec("unequal", "orders ℓ, ⌊ℓ/3⌋", &even);
    let infrared = Spec {
        k_power: Some(-4.0),
        ..spec("infrared", "the spectrum times k⁻⁴", &even)
    };
    let squared = Spec {
        source_power: Some(2),
        ..spec("squared", "the spectrum squared", &even)
    };
    let noisy = "the spectrum in 120 even bins of k, with noise that changes its sign";
    let rough = Spec {
        source: Some(Table::of(&measured(source)?)),
        ..spec("rough", noisy, &even)
    };
    let triple = Spec {
        samples: Some(3),
        ..spec("triple", "orders ℓ, ℓ, 0", &[few])
    };
    Ok(vec![
        (paper, equal_orders, STANDARD),
        (decades, equal_orders, SHORT),
        (unequal, |ell, _| vec![ell, ell / 3], SHORT),
        (infrared, equal_orders, SHORT),
        (squared, equal_orders, SHORT),
        (rough, equal_orders, SHORT),
        (triple, |ell, _| vec![ell, ell, 0], SHORT),
    ])
}

fn beyond_them(source: &Source, quick: bool) -> Vec<Entry> {
    let (lower, middle, even) = (part(source, LOWER), part(source, MIDDLE), even(quick));
    let points = |radii: &[f64]| Radii::Points(radii.to_vec());
    let shuffled = [90, 6, 0, 45, 6, 201, 12, 150, 3, 33, 120, 24, 60, 180, 15].map(f64::from);
    let rising = Spec {
        cut: lower,
        ..spec(
            "rising",
            "orders ℓ − 1, ℓ on unlike grids, one of them unsorted and with a radius twice",
            &[Radii::Lin(0.0, 210.0, 71), points(&shuffled)],
        )
    };
    let far = Spec {
        cut: lower,
        ..spec(
            "far",
            "orders ⌊ℓ/2⌋, ℓ at large radii",
            &[Radii::Log(20.0, 2000.0, if quick { 5 } else { 9 })],
        )
    };
    let close = spec(
        "close",
        "large radii from 10⁻⁷ to 10 apart",
        &[
            points(&[250.0, 250.01, 252.0, 260.0]),
            points(&[250.0, 250.000_000_1, 250.5, 255.0]),
        ],
    );
    let smoothed = Spec {
        smooth: Some(2.0),
        ..spec("smoothed", "the spectrum smoothed over 2", &even)
    };
    let edges = Spec {
        cut: middle,
        ..spec("edges", "the middle of the table, with hard edges", &even)
    };
    let tails = Spec {
        cut: middle,
        tails: Some("power-law".into()),
        ..spec("tails", "the same rows, with power-law tails", &even)
    };
    let mixed = Spec {
        name: "mixed".into(),
        reason: "those tails, smoothed over 0.5, cubed, and times 1/√k".into(),
        smooth: Some(0.5),
        source_power: Some(3),
        k_power: Some(-0.5),
        ..tails.clone()
    };
    let single = Spec {
        cut: lower,
        ..spec("single", "one factor", &[Radii::Log(0.5, 300.0, 30)])
    };
    let coupled = Spec {
        cut: lower,
        ..spec(
            "coupled",
            "orders ⌊ℓ/2⌋, ℓ − 1, ℓ, on radii that do and do not close a triangle",
            &[&[4.0, 9.0][..], &[12.0, 3.0, 7.0], &[5.0, 16.0]].map(points),
        )
    };
    let tight = Spec {
        tol: Some(Tolerances::Listed(vec![TIGHT])),
        ..spec(
            "tight",
            "a tighter tol; not ranked",
            &[Radii::Lin(4.0, 16.0, 4)],
        )
    };
    let cylinder = Spec {
        cylindrical: true,
        ..spec("cylinder", "J of orders ν, ν; not ranked", &even)
    };
    let all_orders = |ell: u32, _| vec![ell / 2, ell.saturating_sub(1), ell];
    vec![
        (rising, |ell, _| vec![ell.saturating_sub(1), ell], ODD),
        (far, |ell, _| vec![ell / 2, ell], ODD_AND_HIGH),
        (close, equal_orders, ODD),
        (smoothed, equal_orders, ODD),
        (edges, equal_orders, ODD),
        (tails, equal_orders, ODD),
        (mixed, equal_orders, ODD),
        (single, |ell, _| vec![ell], ODD),
        (coupled, all_orders, ODD),
        (tight, equal_orders, ODD),
        (cylinder, equal_orders, ODD),
    ]
}

/// The first and last k of the rows in these shares of the range of ln k. None, for the whole table,
/// where they are too few.
fn part(source: &Source, (from, to): (f64, f64)) -> Option<(f64, f64)> {
    let k = source.k();
    let share = |row: f64| (row / k[0]).ln() / (k[k.len() - 1] / k[0]).ln();
    let rows = &k[k.partition_point(|k| share(*k) < from)..k.partition_point(|k| share(*k) <= to)];
    (rows.len() >= LEAST_ROWS).then(|| (rows[0], rows[rows.len() - 1]))
}

/// Whether f₀₀(a, a) is finite: w j₀² goes as w at the low end, and as w/k² at the high one.
fn converges(source: &Source) -> bool {
    let exponent = |end| Weight::continuation(source, end).map(|law| law.exponent);
    source.tails() == crate::Tails::Zero
        || (exponent(End::Low).is_none_or(|power| power > -1.0)
            && (source.smooth() > 0.0 || exponent(End::High).is_none_or(|power| power < 1.0)))
}

fn radii_in_words(radii: &Radii) -> Result<String> {
    let radii = radii.grid()?.radii();
    let [lo, hi] = [f64::min, f64::max].map(|end| radii.iter().copied().fold(radii[0], end));
    let (count, lo, hi) = (radii.len(), rounded(lo), rounded(hi));
    Ok(format!("{count} radii from {lo} to {hi}"))
}
