//! The figures in the paper's text, each beside the same quantity as measured here.

use super::analytic::Test;
use super::tables::{Reproduction, problem, weight};
use crate::measure::combinations;
use crate::page::times;
use crate::report::orders::pairs;
use crate::report::{Context, Section, Table, scientific, seconds};
use crate::study::methods::{largest, median, scheme};
use crate::{Case, Measurement, families, measure};
use anyhow::Result;
use besselrot_direct_rotation::DirectRotation;
use besselrot_romberg::Romberg;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The paper gives errors as orders of magnitude, and speeds from another language and machine.
const SAME_ERROR: f64 = 10.0;
const SAME_SPEED: f64 = 3.0;

/// The paper's two slow methods on its fixed grid of k, where they sum the same samples.
struct FixedGrid {
    case: Case,
    naive: Measurement,
    direct: Measurement,
}

impl FixedGrid {
    fn measure(cx: &Context, orders: &[u32]) -> Result<Self> {
        let name = if orders.len() == 2 {
            "paper-grid"
        } else {
            "paper-slice"
        };
        let case = Case::sampled(name, problem(cx, orders, 1, &families::paper_grid()?)?, 12)?;
        let naive = scheme("romberg fixed grid", true, |problem, _| {
            Ok(Romberg::paper()
                .integrate(problem)?
                .iter()
                .map(|e| e.value)
                .collect())
        });
        let direct = scheme("direct-rotation fixed grid", false, |problem, _| {
            Ok(DirectRotation::paper()
                .integrate(problem)?
                .iter()
                .map(|e| e.value)
                .collect())
        });
        let budget = cx.budget().with_pointwise_radii(24);
        let (naive, direct) = (
            measure(&naive, &case, budget),
            measure(&direct, &case, budget),
        );
        Ok(Self {
            case,
            naive,
            direct,
        })
    }

    /// `size(radii, naive value, rotated value)` at each sample with no radius 0.
    fn each(&self, size: impl Fn(&[f64], f64, f64) -> f64) -> Vec<f64> {
        let indices = |m: &Measurement| combinations(&m.picks).into_iter();
        let rotated: BTreeMap<_, _> = indices(&self.direct).zip(&self.direct.values).collect();
        let one = |(index, naive): (Vec<usize>, &f64)| {
            let (radii, rotated) = (self.case.radii_at(&index), rotated.get(&index)?);
            (!radii.contains(&0.0)).then(|| size(&radii, *naive, **rotated))
        };
        indices(&self.naive)
            .zip(&self.naive.values)
            .filter_map(one)
            .collect()
    }
}

struct Claims(Table);

impl Claims {
    fn compare(&mut self, what: &str, said: [String; 2], ratio: f64, same: f64) {
        let finding = match ratio {
            _ if (1.0 / same..=same).contains(&ratio) => "agrees",
            _ if ratio < 1.0 => "smaller here",
            _ if ratio.is_finite() => "larger here",
            _ => "no result",
        };
        self.0.row([what, &said[0], &said[1], finding]);
    }

    fn error(&mut self, what: &str, paper: f64, ours: f64) {
        self.compare(
            what,
            [format!("{paper:e}"), scientific(ours)],
            ours / paper,
            SAME_ERROR,
        );
    }

    /// `paper` is a range, which may be one figure.
    fn speed(&mut self, what: &str, paper: [f64; 2], ours: f64) {
        let mut said = paper.map(times).to_vec();
        said.dedup();
        let ratio = ours / ours.clamp(paper[0], paper[1]);
        self.compare(what, [said.join("–"), times(ours)], ratio, SAME_SPEED);
    }

    /// What the paper's text and captions say of one of its tables.
    fn table(&mut self, table: &Reproduction) {
        let (absolute, one_in) = match (table.orders.as_str(), table.power) {
            ("00", 1) => (Some(3e-4), 300.0),
            ("11", 1) => (Some(4e-4), 250.0),
            ("00", 2) => (None, 250.0),
            ("11", 2) | ("000", 1) => (None, 1000.0),
            _ => return,
        };
        let name = table.name();
        let peak = largest(&table.weighted_truth());
        let gap = largest(&table.weighted(&table.fftlog.values, &table.direct.values));
        if table.orders == "00" && table.power == 1 {
            self.error(&format!("Largest weighted value, {name}"), 0.1, peak);
            self.error(
                "The same without the factor 1/(2π²)",
                0.1,
                2.0 * PI * PI * peak,
            );
        }
        if let Some(paper) = absolute {
            let what = format!("FFTLog − direct rotation, {name}: largest weighted difference");
            self.error(&what, paper, gap);
        }
        let what = format!("FFTLog − direct rotation, {name}: fraction of the largest value");
        let said = [format!("1/{one_in}"), scientific(gap / peak)];
        self.compare(&what, said, one_in * gap / peak, SAME_ERROR);
    }

    fn unreported(&mut self, what: &str, ours: f64) {
        self.0.row([what, "not given", &scientific(ours), ""]);
    }
}

pub fn write(
    cx: &Context,
    tables: &[Reproduction],
    test: &Test,
    section: &mut Section,
) -> Result<()> {
    let mut claims = Claims(Table::new(&[
        "Quantity",
        "The paper",
        "Measured",
        "Finding",
    ]));
    let fixed = [&[0, 0][..], &[1, 1], &[2, 2], &[0, 0, 0]].map(|o| FixedGrid::measure(cx, o));
    let fixed = fixed.into_iter().collect::<Result<Vec<_>>>()?;
    for (fixed, (orders, paper)) in fixed.iter().zip([("00", 1e-16), ("11", 1e-9)]) {
        let what = format!("Direct rotation − naive, {orders}: largest weighted difference");
        claims.error(
            &what,
            paper,
            largest(&fixed.each(|r, a, b| weight(r) * (a - b))),
        );
    }
    for (fixed, orders) in fixed[2..].iter().zip(["22", "000"]) {
        let what = format!("Direct rotation − naive, {orders}: median fraction of the value");
        let ours = median(fixed.each(|_, a, b| ((a - b) / a).abs()));
        let finding = if ours <= 1e-4 {
            "agrees"
        } else {
            "larger here"
        };
        claims
            .0
            .row([&what, "under 1e-4", &scientific(ours), finding]);
    }
    claims.unreported(
        "Direct rotation, 22: worst error / scale, whole range of k",
        timed(cx, "direct-rotation", 2)?.map_or(f64::INFINITY, |m| m.max_error),
    );
    claims.unreported(
        "Naive, 11: worst error / scale from ending its grid at k = 2",
        fixed[1].naive.max_error,
    );
    for table in tables {
        claims.table(table);
    }
    for (fixed, (orders, paper)) in fixed.iter().zip([("00", 30.0), ("11", 10.0), ("22", 7.0)]) {
        let what = format!("Speed-up of direct rotation over naive, {orders}");
        claims.speed(
            &what,
            [paper; 2],
            fixed.naive.seconds / fixed.direct.seconds,
        );
    }
    let time = |name: &str| anyhow::Ok(timed(cx, name, 1)?.map_or(f64::NAN, |m| m.seconds));
    let fast = time("fftlog")?;
    for (name, method, paper) in [
        ("direct rotation", "direct-rotation", [100.0; 2]),
        ("naive", "romberg", [1e3, 3e3]),
    ] {
        let what = format!("Speed-up of FFTLog over {name}, 11, whole range of k");
        claims.speed(&what, paper, time(method)? / fast);
    }
    claims.compare(
        "Time of FFTLog, 11",
        ["200 ms".into(), seconds(fast)],
        fast / 0.2,
        SAME_SPEED,
    );
    claims.error(
        "Analytic test, the paper's 300 rows: worst error / scale",
        0.1,
        test.published.max_error,
    );
    let gain = test.spline.median_error / test.quintic.median_error;
    let finding = if gain > 1.0 { "agrees" } else { "disagrees" };
    let what = "Analytic test: median error of a cubic spline over quintic Hermite's";
    claims.0.row([what, "above 1", &times(gain), finding]);
    section.table(claims.0);
    section.text(
        "Direct rotation is compared with the naive method on the paper's fixed grid, 4097 points \
         from k = 2 × 10⁻⁴ to 2, and with FFTLog as in the figures below. “Weighted” is multiplied \
         by (ab/100²)². A figure agrees if it is within a factor of 10 of the paper's for an error, \
         or of 3 for a speed. The paper's figures are for its own CAMB table and its Python \
         programs; its naive method also stopped at k = 8 or below, where ours follows the whole \
         table at far greater cost.",
    );
    for fixed in fixed {
        section.record(&[fixed.naive, fixed.direct]);
    }
    Ok(())
}

/// A method's measurement on the paper's grid at this order, if it delivered one.
fn timed<'a>(cx: &'a Context, name: &str, ell: u32) -> Result<Option<&'a Measurement>> {
    let mut all = pairs(cx)?.iter().flat_map(|sweep| &sweep.measurements);
    Ok(all.find(|m| m.scheme == name && m.ell == ell && m.reason().is_empty()))
}
