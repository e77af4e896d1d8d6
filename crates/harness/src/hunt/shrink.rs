//! Cuts a failing problem down to the smallest that still fails.

use crate::cases::spec::Call;
use crate::measure::significant;
use crate::study::search::{Kind, Scope, Trial, part};
use crate::{Geometry, Grid, Tails};
use besselrot_problem::{Interpolation, limits};
use std::time::Instant;

/// A source needs this many.
const FEWEST_ROWS: usize = 4;

/// Simpler problems of one sort, boldest first, given the index of the value that fails.
type Cuts = fn(&Trial, &[usize]) -> Vec<Trial>;

/// Radii come first and rows soon after, since they make every later trial cheaper.
const CUTS: [Cuts; 8] = [
    call, radii, factors, options, rows, orders, products, digits,
];

/// A smaller problem keeps this share of the digits by which the first missed its tolerance. One
/// that misses by much less may well show another fault.
const DIGITS_KEPT: f64 = 0.9;

/// Whether an error of `excess` times the tolerance shows the fault that was found at `first`.
pub fn is_as_wrong(excess: f64, first: f64) -> bool {
    excess >= first.powf(DIGITS_KEPT)
}

/// The smallest problem within `scope` that is found by `deadline`. `fails` gives the index of a
/// failing value, if the problem still fails.
pub fn shrink(
    mut trial: Trial,
    mut index: Vec<usize>,
    scope: &Scope,
    deadline: Instant,
    mut fails: impl FnMut(&Trial) -> Option<Vec<usize>>,
) -> Trial {
    // Any cut but of its radii would take a problem out of its family.
    let sorts = match scope.has_families() {
        true => &[radii as Cuts][..],
        false => &CUTS,
    };
    let allowed = |simpler: &Trial| {
        scope.tol.is_none_or(|tol| simpler.tol == tol)
            && (!scope.cylindrical || simpler.geometry == Geometry::Cylindrical)
    };
    loop {
        let before = trial.clone();
        for cuts in sorts {
            while let Some(simpler) = (cuts(&trial, &index).into_iter())
                .filter(|simpler| *simpler != trial && allowed(simpler))
                .take_while(|_| Instant::now() < deadline)
                .find_map(|simpler| fails(&simpler).map(|index| (simpler, index)))
            {
                (trial, index) = simpler;
            }
        }
        if trial == before {
            return trial;
        }
    }
}

fn changed(trial: &Trial, change: impl FnOnce(&mut Trial)) -> Trial {
    let mut other = trial.clone();
    change(&mut other);
    other
}

fn call(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    vec![changed(trial, |t| t.fiducial = None), trial.alone()]
}

/// The failing cell alone; then less and less cut from each grid, or from all equal ones at once.
fn radii(trial: &Trial, index: &[usize]) -> Vec<Trial> {
    let cell = |(grid, i): (&Grid, &usize)| part(grid, *i..i + 1, 1).ok();
    let cells: Option<Vec<Grid>> = trial.grids.iter().zip(index).map(cell).collect();
    let mut cuts = Vec::from_iter(cells.map(|cells| changed(trial, |t| t.grids = cells)));
    for (axis, (grid, i)) in trial.grids.iter().zip(index).enumerate() {
        let count = grid.len();
        let mut parts = vec![(*i..i + 1, 1), (i % 2..count, 2)];
        for cut in [count / 2, count / 8, 1] {
            parts.extend([(cut..count, 1), (0..count - cut, 1)]);
        }
        parts.dedup();
        for less in (parts.into_iter()).filter_map(|(cells, step)| part(grid, cells, step).ok()) {
            let equals = |t: &mut Trial| {
                (t.grids.iter_mut().filter(|own| *own == grid)).for_each(|own| *own = less.clone());
            };
            for cut in [
                changed(trial, equals),
                changed(trial, |t| t.grids[axis] = less.clone()),
            ] {
                if !cuts.contains(&cut) {
                    cuts.push(cut);
                }
            }
        }
    }
    cuts
}

fn factors(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let without = |axis: usize| {
        changed(trial, |t| {
            t.grids.remove(axis);
            for kinds in &mut t.products {
                kinds.remove(axis);
            }
        })
    };
    let count = trial.grids.len();
    (0..count).filter(|_| count > 1).map(without).collect()
}

fn options(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let changes: [fn(&mut Trial); 11] = [
        |t| t.geometry = Geometry::Spherical,
        |t| t.interpolation = Interpolation::Auto,
        |t| t.tails = Tails::Zero,
        |t| t.smooth = 0.0,
        |t| t.source_power = 1,
        |t| t.k_power = 0.0,
        |t| t.k_power = t.k_power.round(),
        |t| t.tol = limits::DEFAULT_TOL,
        |t| t.p = t.fiducial.clone().unwrap_or(t.p.clone()),
        |t| match &mut t.fiducial {
            Some(fiducial) => {
                (t.p.iter_mut().zip(fiducial)).for_each(|(p, own)| (*p, *own) = (*p / *own, 1.0))
            }
            None => t.p.fill(1.0),
        },
        |t| {
            let points = |grid: &Grid| Grid::points(&grid.radii()).unwrap_or(grid.clone());
            t.grids = t.grids.iter().map(points).collect();
        },
    ];
    changes.map(|change| changed(trial, change)).into()
}

/// Thins the table, then cuts ever less from its ends; from a short one, any one row.
fn rows(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let count = trial.k.len();
    let mut cuts = Vec::new();
    for step in [count.div_ceil(FEWEST_ROWS - 1), 8, 2] {
        cuts.push(trial.with_rows(|i| i % step == 0 || i == count - 1));
    }
    for cut in [count / 2, count / 4, count / 12]
        .into_iter()
        .filter(|cut| *cut > 1)
    {
        cuts.push(trial.with_rows(|i| i >= cut));
        cuts.push(trial.with_rows(|i| i < count - cut));
    }
    if count < 24 {
        cuts.extend((0..count).map(|row| trial.with_rows(|i| i != row)));
    }
    cuts.retain(|cut| cut.k.len() >= FEWEST_ROWS);
    cuts.dedup();
    cuts
}

/// Lowers the orders and derivatives of all factors together, and then of each.
fn orders(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let changes: [fn(&mut Kind); 5] = [
        |kind| kind.derivative = 0,
        |kind| kind.order = 0,
        |kind| kind.order /= 2,
        |kind| kind.order -= kind.order / 8,
        |kind| kind.order = kind.order.saturating_sub(1),
    ];
    let count = trial.grids.len();
    let mut cuts = Vec::new();
    for axes in std::iter::once(0..count).chain((0..count).map(|axis| axis..axis + 1)) {
        for change in changes {
            let cut = changed(trial, |t| {
                let kinds = t
                    .products
                    .iter_mut()
                    .flat_map(|kinds| &mut kinds[axes.clone()]);
                kinds.for_each(change);
            });
            if !cuts.contains(&cut) {
                cuts.push(cut);
            }
        }
    }
    cuts
}

fn products(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let without = |product: usize| {
        changed(trial, |t| {
            t.products.remove(product);
            t.judged -= usize::from(product < t.judged);
        })
    };
    let others = (0..trial.products.len()).filter(|product| *product != trial.judged);
    others
        .filter(|_| trial.call == Call::Batch)
        .map(without)
        .collect()
}

/// Fewer digits, so that the problem can be read.
fn digits(trial: &Trial, _: &[usize]) -> Vec<Trial> {
    let mut cuts = Vec::new();
    for digits in [2, 4, 8] {
        let short =
            |list: &[f64]| -> Vec<f64> { list.iter().map(|x| significant(*x, digits)).collect() };
        let grid = |grid: &Grid| match grid.edges() {
            Some(edges) => Grid::bins(&short(edges)).ok(),
            None => Grid::points(&short(&grid.radii())).ok(),
        };
        let grids: Option<Vec<Grid>> = trial.grids.iter().map(grid).collect();
        cuts.extend(grids.map(|grids| changed(trial, |t| t.grids = grids)));
        cuts.push(changed(trial, |t| {
            (t.k, t.p) = (short(&t.k), short(&t.p));
            t.fiducial = t.fiducial.as_deref().map(short);
        }));
        cuts.push(changed(trial, |t| {
            (t.k_power, t.smooth) = (
                significant(t.k_power, digits),
                significant(t.smooth, digits),
            );
        }));
    }
    cuts
}
