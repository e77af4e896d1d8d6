//! The cancellation study: the bits that plain rotation loses, and MPFR curing it.

use super::{Context, Section, Table, scientific};
use crate::parallel;
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::cancellation::{DOUBLE, GUARD_BITS, Point};
use crate::{BREAKDOWN, Measurement, PRECISE};
use anyhow::Result;

const ORDERS: &[u32] = &[0, 1, 2, 3, 4, 6, 10, 16, 24, 40];
const QUICK_ORDERS: &[u32] = &[0, 1, 2, 3, 5, 10];
/// The corners and the middle of the paper's grid. A quick report takes the first three.
const PAIRS: [[f64; 2]; 5] = [
    [1.0, 1.0],
    [10.0, 10.0],
    [100.0, 100.0],
    [1.0, 10.0],
    [10.0, 100.0],
];

/// What is measured and predicted at one point.
struct Row {
    ell: f64,
    value: f64,
    log2_terms: f64,
    lost: f64,
    predicted_loss: f64,
    least_bits: u32,
    predicted_bits: u32,
    in_doubles: Measurement,
    cured: Measurement,
}

impl Row {
    fn new(point: &Point) -> Result<Self> {
        let (log2_terms, predicted_bits) = (point.log2_terms()?, point.predicted_bits()?);
        Ok(Self {
            ell: point.ell().into(),
            value: point.truth().0,
            lost: (log2_terms - point.truth().1.log2()).max(0.0),
            predicted_loss: point.predicted_loss()?,
            least_bits: point.least_bits()?,
            in_doubles: point.rotate(DOUBLE)?,
            cured: point.rotate(predicted_bits)?,
            log2_terms,
            predicted_bits,
        })
    }
}

pub fn section(context: &Context) -> Result<Section> {
    let (orders, pairs) = match context.is_quick() {
        true => (QUICK_ORDERS, &PAIRS[..3]),
        false => (ORDERS, &PAIRS[..]),
    };
    let mut section = Section::new("Why rotation breaks down: cancellation");
    add_formula(&mut section);
    let mut studies: Vec<(String, Vec<Row>)> = Vec::new();
    for [a, b] in pairs {
        context.progress(&format!("cancellation at a = {a}, b = {b}"));
        let row = |ell: &u32| Row::new(&Point::new(context.source(), *ell, [*a, *b])?);
        let mut rows = Vec::new();
        for (ell, row) in orders.iter().zip(parallel::map(orders, row)) {
            match row {
                Ok(row) => rows.push(row),
                Err(why) => section.text(&format!(
                    "Not measured at ℓ = {ell}, a = {a}, b = {b}: {why:#}."
                )),
            }
        }
        studies.push((format!("a = {a}, b = {b}"), rows));
    }
    add_findings(&mut section, &studies);
    section.figure(bits_figure(&studies)?);
    section.figure(cure_figure(&studies)?);
    section.heading(&format!("The numbers at {}", studies[0].0));
    section.table(table(&studies[0].1));
    Ok(section)
}

fn add_formula(section: &mut Section) {
    section.text(
        "Rotation writes j(x) of order ℓ as waves times powers of 1/x, whose sizes add up to \
         K(x) ≈ (2ℓ−1)!!/x^(ℓ+1) at small x, where j itself is tiny. The terms of f then add up \
         to T = ∫ |w| K(ka) K(kb) dk. If w ∝ kˢ at the table's first row k₀, this integrand falls \
         as k^(s−2ℓ−2), that end holds nearly all of T, and",
    );
    section.text("`bits lost = log₂ [ k₀ |w(k₀)| K(k₀a) K(k₀b) / (max(2ℓ+1−s, 1) × scale) ]`");
    section.text(&format!(
        "or 0 if that is negative. Where 2ℓ+1 is not above s + 1, as at ℓ = 0 and 1 for a matter \
         spectrum, no end dominates and the formula falls a few bits short. Beyond that each \
         order costs about log₂(4ℓ²/k₀²ab) more bits. An error of \
         10⁻⁸ of the scale needs the bits lost, 26.6 more, and {GUARD_BITS} to guard against several \
         roundings adding up: that is the predicted precision. It is tested with the scheme `mpfr`, \
         which is plain rotation with every operation rounded to a chosen precision wherever \
         terms cancel. The least precision is found by search from 53 bits up, without the formula."
    ));
}

fn add_findings(section: &mut Section, studies: &[(String, Vec<Row>)]) {
    let rows = || studies.iter().flat_map(|(_, rows)| rows);
    let cured: Vec<Measurement> = rows().map(|row| row.cured.clone()).collect();
    section.record(&cured);
    let needy = || rows().filter(|row| row.least_bits > DOUBLE);
    let spare = || needy().map(|row| i64::from(row.predicted_bits) - i64::from(row.least_bits));
    let misfit = needy()
        .map(|row| (row.lost - row.predicted_loss).abs())
        .fold(0.0, f64::max);
    let broken = rows().filter(|row| row.in_doubles.max_error > BREAKDOWN);
    let first = broken.map(|row| row.cured.ell).min();
    if let (Some(least), Some(most), Some(first)) = (spare().min(), spare().max(), first) {
        section.text(&format!(
            "With 53 bits the error first passes 10⁻³ at ℓ = {first}. At the predicted precision \
             {} of {} points are within 10⁻⁸, and the worst error is {}. Where 53 bits are too \
             few, the formula gives the bits lost to within {misfit:.2}, and the predicted \
             precision is {least} to {most} bits above the least that works.",
            cured.iter().filter(|m| m.max_error <= PRECISE).count(),
            cured.len(),
            scientific(cured.iter().map(|m| m.max_error).fold(0.0, f64::max)),
        ));
    }
}

/// One quantity against ℓ, for each pair of radii.
fn add_series(
    mut plot: Lines,
    studies: &[(String, Vec<Row>)],
    style: fn(Series) -> Series,
    labelled: bool,
    of: fn(&Row) -> f64,
) -> Lines {
    for (i, (label, rows)) in studies.iter().enumerate() {
        let points = rows.iter().map(|row| (row.ell, of(row)));
        plot = plot.with(style(Series::new(if labelled { label } else { "" }, points)).colour(i));
    }
    plot
}

fn bits_figure(studies: &[(String, Vec<Row>)]) -> Result<Figure> {
    let panel = |title: &str, y: Axis, measured: fn(&Row) -> f64, predicted: fn(&Row) -> f64| {
        let plot = Lines::new(title, Axis::order("order ℓ"), y);
        let plot = add_series(plot, studies, Series::dashed, false, predicted);
        add_series(plot, studies, Series::dots, true, measured).with_level(DOUBLE.into(), "53 bits")
    };
    let lost = panel(
        "Bits lost",
        Axis::order("log₂ (terms / scale)"),
        |r| r.lost,
        |r| r.predicted_loss,
    );
    let needed = panel(
        "Least precision for 10⁻⁸",
        Axis::log("bits"),
        |r| r.least_bits.into(),
        |r| r.predicted_bits.into(),
    );
    let caption = "Markers are measured and dashed lines are the formula, with nothing fitted. Left: \
                   the size of the terms against the scale of their sum. Where it nears 53 bits a \
                   double has nothing left. Right: the least precision at which MPFR gives 10⁻⁸.";
    Figure::grid(
        "cancellation-bits",
        caption,
        2,
        vec![lost.into(), needed.into()],
    )
}

fn cure_figure(studies: &[(String, Vec<Row>)]) -> Result<Figure> {
    let errors = || Axis::log("error / scale").range(1e-17, 1e4);
    let panel = |title: &str, of: fn(&Row) -> f64| {
        let plot = Lines::new(title, Axis::order("order ℓ"), errors());
        add_series(plot, studies, |series| series, true, of)
            .with_level(PRECISE, "10⁻⁸")
            .into()
    };
    let panels = vec![
        panel("With 53 bits", |row| row.in_doubles.max_error),
        panel("At the predicted precision", |row| row.cured.max_error),
    ];
    let caption = "The same sums against the oracle. With the bits of a double they are lost within \
                   a few orders, soonest at small radii; a triangle lies beyond the axis. With the \
                   bits that the formula asks for, the error stays under the line at 10⁻⁸.";
    Figure::grid("cancellation-cure", caption, 2, panels)
}

fn table(rows: &[Row]) -> Table {
    let mut table = Table::new(&[
        "ℓ",
        "Sum",
        "Size of the terms",
        "Bits lost",
        "Formula",
        "Error with 53 bits",
        "Least bits",
        "Predicted bits",
        "Error with those",
    ]);
    for row in rows {
        // The size can be past the range of a double.
        let digits = row.log2_terms * std::f64::consts::LOG10_2;
        table.row([
            row.ell.to_string(),
            scientific(row.value),
            format!(
                "{:.1}e{}",
                10f64.powf(digits - digits.floor()),
                digits.floor()
            ),
            format!("{:.1}", row.lost),
            format!("{:.1}", row.predicted_loss),
            scientific(row.in_doubles.max_error),
            row.least_bits.to_string(),
            row.predicted_bits.to_string(),
            scientific(row.cured.max_error),
        ]);
    }
    table
}
