//! A random problem from its genes.

use super::genes::Genes;
use super::grids::grid;
use super::trial::{Kind, Trial};
use super::{fiducials, likelihoods, quarry::Quarry, scope::Scope, spectra};
use crate::cases::spec::Call;
use crate::measure::significant;
use crate::{Geometry, Grid, Source, Tails};
use anyhow::Result;
use besselrot_problem::{Interpolation, limits};

/// The usual highest order, by the number of factors from 1. The oracle's time goes as ℓ².
const MOST_ORDER: [usize; 8] = [300, 200, 40, 12, 8, 6, 4, 4];
/// The oracle averages a bin by quadrature, which is dearer still.
const MOST_BIN_ORDER: usize = 60;
/// The most radii on a side of a small, a middling and a large table, by the number of factors.
/// Lattices and tables of Bessel values pay only in the large ones.
const MOST_RADII: [[usize; 3]; 8] = [
    [20, 150, 1500],
    [6, 50, 400],
    [3, 14, 50],
    [2, 5, 14],
    [2, 3, 6],
    [1, 2, 3],
    [1, 2, 2],
    [1, 1, 2],
];

/// The share of the engine's problems that are cylindrical.
const CYLINDRICAL: f64 = 0.35;
/// The share that are put to what a likelihood keeps, where that is affordable. With more, the
/// tight edge of a covariance's cover would take most of a hunt's climbs.
const LIKELIHOODS: f64 = 0.12;

/// The problem of these genes, or an error where they describe none.
pub fn trial(genes: &mut Genes, quarry: &Quarry, scope: &Scope, camb: &Source) -> Result<Trial> {
    if scope.has_families() {
        let few = quarry.is_pointwise().then_some(MOST_RADII[1][0]);
        return scope.of_family(genes, few.unwrap_or(usize::MAX));
    }
    let top_order = scope.most_order.unwrap_or(u32::MAX).min(limits::MAX_ORDER);
    let (k, p) = spectra::rows(genes, camb);
    let k_max = k[k.len() - 1];
    let counts = [
        (50, 1),
        (100, 2),
        (38, 3),
        (7, 4),
        (2, 5),
        (1, 6),
        (1, 7),
        (1, 8),
    ];
    let count: usize = genes.pick("factors", &counts);
    // How many factors have genes of their own for their kind, and for their grid.
    let (kinds, grids) = genes.pick(
        "alike",
        &[(3, (1, 1)), (3, (8, 1)), (1, (1, 8)), (3, (8, 8))],
    );
    let mixed = genes.chance("bins and derivatives", 0.4);
    let binned = |genes: &mut Genes, i: usize| {
        mixed && count <= 4 && genes.of(i % grids, |genes| genes.chance("binned", 0.55))
    };
    let binned: Vec<bool> = (0..count).map(|i| binned(genes, i)).collect();
    let most = match binned.contains(&true) {
        true => MOST_ORDER[count - 1].min(MOST_BIN_ORDER),
        false if count <= 2 && genes.chance("highest orders", 0.01) => limits::MAX_ORDER as usize,
        false => MOST_ORDER[count - 1],
    };
    let first: Vec<Kind> = (0..count)
        .map(|i| {
            genes.of(i % kinds, |genes| {
                kind(genes, most.min(top_order as usize), mixed)
            })
        })
        .collect();
    let top = reach(genes, &first) / k_max;
    let size = match quarry.is_pointwise() {
        true => 0,
        false => genes.pick("size", &[(9, 0), (7, 1), (4, 2)]),
    };
    let grids = (binned.iter().enumerate())
        .map(|(i, binned)| genes.of(i % grids, |genes| axis(genes, top, count, size, *binned)))
        .collect::<Result<_>>()?;
    let tails = [(4, Tails::Zero), (3, Tails::Auto), (3, Tails::PowerLaw)];
    let mut trial = Trial {
        tails: genes.pick("tails", &tails),
        k_power: match genes.pick("weighted", &[(3, 0), (1, 1), (1, 2)]) {
            0 => 0.0,
            1 => genes.between("k-power", -4.5, 2.5).round(),
            _ => genes.between("k-power", -5.0, 3.0),
        },
        source_power: genes.pick("source power", &[(10, 1), (2, 2), (1, 3)]),
        smooth: match genes.chance("smoothed", 0.3) {
            true => genes.decades("smoothing", -2.0, 2.5) / k_max,
            false => 0.0,
        },
        tol: match scope.tol {
            Some(tol) => tol,
            None if genes.chance("default tol", 0.2) => limits::DEFAULT_TOL,
            None => significant(genes.decades("tol", -12.2, -1.8), 2)
                .clamp(limits::MIN_TOL, limits::MAX_TOL),
        },
        geometry: Geometry::cylindrical_if(
            scope.cylindrical
                || (matches!(quarry, Quarry::Engine) && genes.chance("cylindrical", CYLINDRICAL)),
        ),
        interpolation: Interpolation::Auto,
        call: Call::Single,
        products: vec![first],
        judged: 0,
        fiducial: None,
        k,
        p,
        grids,
    };
    if let Quarry::Engine = quarry {
        if genes.chance("likelihood", LIKELIHOODS) && likelihoods::recast(genes, &mut trial)? {
            return Ok(trial);
        }
        call(genes, &mut trial, mixed, top_order);
        if genes.chance("plain spline", 0.15) {
            trial.interpolation = Interpolation::Spline;
        }
        if genes.chance("fiducial", 0.45) {
            fiducials::move_away(genes, &mut trial)?;
        }
    }
    Ok(trial)
}

fn kind(genes: &mut Genes, most: usize, mixed: bool) -> Kind {
    let order = match most < 2 || genes.chance("low order", 0.45) {
        true => ((most.min(4) + 1) as f64 * genes.share("order")) as usize,
        false => genes.count("order", 2, most),
    };
    Kind {
        order: order as u32,
        derivative: if mixed { derivative(genes) } else { 0 },
    }
}

fn derivative(genes: &mut Genes) -> u32 {
    genes.pick("derivative", &[(4, 0), (1, 1), (1, 2)])
}

/// The largest k times the largest radius: anywhere from far below the first swing to far above
/// it at the table's low end, or measured from the turning point.
fn reach(genes: &mut Genes, kinds: &[Kind]) -> f64 {
    let order = kinds.iter().map(|kind| kind.order).max().unwrap_or(0);
    match genes.pick("reach from", &[(4, 0), (4, 1), (1, 2)]) {
        0 => genes.decades("reach", 0.0, 5.0),
        1 => genes.decades("reach", -0.3, 3.5) * f64::from(order + 1),
        _ => genes.decades("reach", -3.0, 10.0),
    }
}

fn axis(genes: &mut Genes, top: f64, factors: usize, size: usize, binned: bool) -> Result<Grid> {
    let most = MOST_RADII[factors - 1];
    let least = if size == 0 { 1 } else { most[size - 1] };
    let mut count = genes.count("radii a side", least, most[size]);
    let top = match genes.pick("top", &[(5, 0), (2, 1), (2, 2)]) {
        0 => top,
        1 => {
            // From 0, such grids have steps in a whole ratio.
            count = most[size];
            top / genes.count("ratio", 1, 4) as f64
        }
        _ => top * genes.decades("ratio", -3.0, 0.0),
    };
    grid(genes, top, count, binned)
}

/// One of the ways of calling the engine.
fn call(genes: &mut Genes, trial: &mut Trial, mixed: bool, top_order: u32) {
    let calls = [
        (10, Call::Single),
        (3, Call::Batch),
        (2, Call::Spectra),
        (1, Call::Reused),
    ];
    trial.call = genes.pick("call", &calls);
    if trial.call != Call::Batch {
        return;
    }
    let (first, in_step) = (trial.products[0].clone(), genes.chance("in step", 0.5));
    for product in 1..genes.count("products", 2, 12) {
        let other = |(i, kind): (usize, &Kind)| {
            let owner = limits::MAX_FACTORS * product + if in_step { 0 } else { i };
            genes.of(owner, |genes| Kind {
                order: (kind.order + genes.count("rise", 1, 24) as u32 - 1).min(top_order),
                derivative: if mixed { derivative(genes) } else { 0 },
            })
        };
        (trial.products).push(first.iter().enumerate().map(other).collect());
    }
    trial.judged = (genes.share("product judged") * trial.products.len() as f64) as usize;
}
