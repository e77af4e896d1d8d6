//! Cylindrical factors: error and speed against ν, and what an asymptotic series does to rotation.

use super::orders::{side_by_side, sweeps};
use super::sweep::Sweep;
use super::{Context, Section, cost};
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::asymptotic::{MOST_TERMS, plain_rotation};
use crate::study::methods::{ERROR, error_axis, scheme};
use crate::{Case, Factor, Grid, Problem, Refusal, Source, Tails, parallel, sweep};
use anyhow::Result;
use besselrot_judge::compare;

const ORDERS: &[u32] = &[0, 1, 2, 3, 4, 6, 10, 20, 50, 100, 200, 500, 1000];
const QUICK_ORDERS: &[u32] = &[0, 2, 4, 20];
/// The least kr of each table on which the series is tried. The last is the engine's.
const LEAST_ARGUMENTS: [f64; 4] = [1.0, 3.0, 10.0, 20.0];
const TERMS: [usize; 11] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, MOST_TERMS];
const PLAIN: &str = "plain rotation";

fn pair(source: &Source, order: u32, grid: Grid) -> Result<Problem> {
    let factors = vec![Factor::cylindrical(order, grid)?; 2];
    Ok(Problem::new(source.clone(), factors)?)
}

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Cylindrical factors");
    section.text(
        "The same integral in a plane, f = ∫ k dk/(2π) P(k) J_ν(ka) J_ν(kb), on 100 × 100 radii from \
         1 to 100. J_ν is a wave times a series in 1/kr too, but that series never ends and is only \
         asymptotic. So plain rotation has no exact form, even at ν = 0.",
    );
    let case = |order: &u32| {
        let problem = pair(cx.source(), *order, Grid::linear(1.0, 100.0, 100)?)?;
        Case::sampled("cylinder", problem, cx.choose(10, 6))
    };
    let cases = parallel::map(cx.choose(ORDERS, QUICK_ORDERS), case);
    let cases = cases.into_iter().collect::<Result<Vec<Case>>>()?;
    let mut all = sweeps(cx, &["besselrot"], &cases, "cylindrical pairs")?;
    let plain = scheme(PLAIN, false, |problem, _| {
        plain_rotation(problem, 1).map_err(|why| Refusal::Declined(why.to_string()))
    });
    all.push(Sweep {
        name: PLAIN.into(),
        about: Default::default(),
        measurements: sweep(&plain, &cases, cx.budget()),
    });
    let caption = "Error and speed-up against ν. Plain rotation keeps the first term of the series \
                   alone, since each further one is larger where kr is least.";
    section.figure(side_by_side("cylinder", caption, "ν", &all)?);
    all.iter().for_each(|one| section.record(&one.measurements));

    let mut lines = Lines::new("", Axis::log("terms of each series"), error_axis(ERROR));
    for least in LEAST_ARGUMENTS {
        let points = TERMS.map(|terms| terms as f64).into_iter();
        let name = format!("kr from {least}");
        lines = lines.with(Series::new(&name, points.zip(errors_by_terms(least)?)));
    }
    let caption = "Plain rotation at ν = 0, on tables of P = k⁻² that start at a given kr. More terms \
                   help until there are about 2kr of them, and then harm. The engine rotates from \
                   kr = 20 at the earliest, and integrates J itself below that.";
    section.figure(Figure::new("asymptotic-series", caption, lines)?);
    section.text("At ν = 0, the least time in which each method reaches an error:");
    cost::compare_at_equal_error(cx, &cases[0], &mut section)?;
    Ok(section)
}

/// The worst error for each of [`TERMS`], on a decade of k and radii from 1 to 4.
fn errors_by_terms(least: f64) -> Result<Vec<f64>> {
    let k = [1.0, 2.0, 5.0, 10.0].map(|k| least * k);
    let source = Source::from_table(&k, &k.map(|k| 1.0 / (k * k)))?.with_tails(Tails::Zero);
    let case = Case::whole("series", pair(&source, 0, Grid::linear(1.0, 4.0, 4)?)?)?;
    let error = |terms: &usize| {
        let values = plain_rotation(case.problem(), *terms)?;
        Ok(compare(case.samples(), &values, 1.0).error)
    };
    TERMS.iter().map(error).collect()
}

#[test]
fn the_series_helps_only_up_to_its_least_term() {
    let [near, far] = [3.0, 20.0].map(|least| errors_by_terms(least).unwrap());
    assert!(near[4] < 0.1 * near[0] && near[10] > 1.0, "{near:?}");
    assert!(far[8] < 1e-11, "{far:?}");
}
