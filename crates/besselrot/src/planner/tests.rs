//! The planner's choices, and the bounds that they rest on, as data.

use super::{Block, Jobs, blocks};
use crate::accuracy::{Needs, budget};
use crate::grid::{Symmetry, advance};
use crate::job::{Job, Purpose};
use crate::request::Request;
use crate::runtime::Control;
use besselrot_problem::{Error, Factor, Grid, Result, Source, Tails};

const TOL: f64 = besselrot_problem::limits::DEFAULT_TOL;

fn table(p: impl Fn(f64) -> f64, tails: Tails) -> Source {
    let k = Grid::logarithmic(1e-3, 30.0, 200).unwrap().radii();
    let p: Vec<f64> = k.iter().map(|k| p(*k)).collect();
    Source::from_table(&k, &p).unwrap().with_tails(tails)
}

fn spectrum() -> Source {
    table(|k| k / (1e-3 + k * k).powi(2), Tails::Zero)
}

fn job(source: Source, orders: &[u32], grid: Result<Grid>) -> Job {
    let grid = grid.unwrap();
    let factor = |order: &u32| Factor::new(*order, grid.clone()).unwrap();
    let request = Request::new(&[orders.iter().map(factor).collect()], TOL).unwrap();
    let (purpose, control) = ((Purpose::Values, false), Control::default());
    let all = Jobs::new(&request, &[source], purpose, &Default::default(), control);
    all.unwrap().jobs.remove(0)
}

fn plan(job: &Job) -> Vec<Block> {
    blocks(job, Control::default()).unwrap()
}

fn examples() -> [Job; 5] {
    let growing = table(|k| k.powf(-1.5), Tails::PowerLaw);
    [
        job(spectrum(), &[2, 2], Grid::logarithmic(0.01, 1e3, 700)),
        job(spectrum(), &[0, 3, 3], Grid::linear(1.0, 300.0, 70)),
        job(
            spectrum(),
            &[4, 4],
            Grid::bins(&[0.0, 1.0, 1.01, 30.0, 500.0]),
        ),
        job(spectrum(), &[3000, 3000], Grid::linear(4e3, 4.1e3, 101)),
        job(growing, &[1, 6], Grid::logarithmic(0.5, 80.0, 40)),
    ]
}

#[test]
fn the_blocks_and_their_mirror_images_fill_each_point_once() {
    for job in examples() {
        let (side, mut filled) = (job.axes[0].len(), vec![0; job.root.points()]);
        for Block { region, .. } in plan(&job) {
            let shape: Vec<usize> = region.ranges.iter().map(|range| range.len()).collect();
            let mut index = vec![0; shape.len()];
            let mut fill =
                |cells: &[usize]| filled[cells.iter().fold(0, |at, i| at * side + i)] += 1;
            loop {
                let starts = region.ranges.iter().map(|range| range.start);
                let mut cells: Vec<usize> = starts.zip(&index).map(|(a, b)| a + b).collect();
                fill(&cells);
                if let Symmetry::Mirrored(i, j) = region.symmetry {
                    cells.swap(i, j);
                    fill(&cells);
                }
                if !advance(&mut index, &shape) {
                    break;
                }
            }
        }
        assert!(filled.iter().all(|count| *count == 1));
    }
}

#[test]
fn every_level_that_matters_is_in_a_band_and_the_shares_are_not_overspent() {
    let mut several = false;
    for job in examples() {
        for Block { region, choice } in plan(&job) {
            let needs = Needs::new(&job, &region.spans(&job.axes));
            let mut omitted = 0.0;
            for (level, need) in job.levels.levels.iter().zip(&needs.levels) {
                omitted += if need.matters { 0.0 } else { need.importance };
                for k in [level.lo, level.lo.midpoint(level.hi)] {
                    let holds = |band: &&crate::rotation::Band| (band.lo..band.hi).contains(&k);
                    let bands =
                        choice.bands.iter().filter(holds).count() + usize::from(k < choice.split);
                    assert!(
                        bands == 1 || (bands == 0 && !need.matters),
                        "{k}: {choice:?}"
                    );
                }
            }
            assert!(omitted <= budget::OMISSION);
            assert!(choice.bands.iter().map(|band| band.portion).sum::<f64>() < 1.001);
            several |= choice.bands.len() > 1;
        }
    }
    assert!(several);
}

#[test]
fn it_rotates_many_swings_and_integrates_few_directly() {
    let rotates = |r_max: f64| {
        let all = plan(&job(
            spectrum(),
            &[2, 2],
            Grid::linear(0.5 * r_max, r_max, 100),
        ));
        all.iter().any(|block| !block.choice.bands.is_empty())
    };
    assert!(rotates(1e3) && !rotates(0.3));
}

#[test]
fn the_cost_barely_grows_with_the_number_of_swings() {
    let cost = |r_max: f64| -> f64 {
        let all = plan(&job(
            spectrum(),
            &[2, 2],
            Grid::linear(0.01 * r_max, r_max, 100),
        ));
        all.iter().map(|block| block.choice.cost).sum()
    };
    assert!(cost(1e6) < 5.0 * cost(1e3));
}

#[test]
fn it_refuses_a_tail_whose_rounding_would_pass_the_scale() {
    let white = job(table(|_| 1.0, Tails::PowerLaw), &[30], Grid::points(&[0.1]));
    assert!(matches!(
        blocks(&white, Control::default()),
        Err(Error::Tolerance(_))
    ));
}
