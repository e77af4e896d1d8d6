//! The result, and what its user should be warned of.

use crate::power::NOTABLE;
use crate::refinement::Refinement;
use crate::request::Request;
use crate::term::Term;
use besselrot_problem::{End, Tails};

/// C_ℓ for every pair of tracers.
pub struct Spectra {
    /// With the axes ℓ, a, b.
    pub values: Vec<f64>,
    /// What stood for P below and above its table.
    pub tails: [Tails; 2],
    /// The reasons to doubt that they are the spectra meant.
    pub findings: Vec<Finding>,
    /// Why a fiducial's choices did not serve, if they did not.
    pub misfit: Option<String>,
}

/// The facts of a warning. `besselrot_cosmo::Warning` defines the fields, and has the words.
#[allow(missing_docs)]
pub enum Finding {
    BeyondTable {
        end: End,
        extrapolated: bool,
        ell: u32,
        size: f64,
    },
    BelowFloor {
        tracer: usize,
        ell: u32,
    },
    SparsePower {
        size: f64,
        k: f64,
    },
    BrokenKernel {
        tracer: usize,
        term: usize,
        in_redshift: bool,
        rows: Vec<[(usize, f64); 2]>,
    },
    SparseKernel {
        tracer: usize,
        term: usize,
        in_redshift: bool,
        size: f64,
        at: f64,
    },
}

impl Spectra {
    pub(crate) fn new(request: Request<'_>, found: &Refinement, misfit: Option<String>) -> Self {
        let count = request.tracers.len();
        let mut values = Vec::with_capacity(request.ell.len() * count * count);
        for ledger in &found.ledgers {
            values.extend((0..count * count).map(|i| ledger.value(i / count, i % count)));
        }
        Self {
            values,
            misfit,
            tails: (request.power.ends).map(|end| {
                if end.offered {
                    Tails::PowerLaw
                } else {
                    Tails::Zero
                }
            }),
            findings: of_power(request, found)
                .chain(of_kernels(request.tracers))
                .collect(),
        }
    }
}

/// Where the spectra lean most on each tail and on the space between rows, and the first that is
/// lost in rounding.
fn of_power(request: Request<'_>, found: &Refinement) -> impl Iterator<Item = Finding> {
    let mut worst = [(NOTABLE, None); 2];
    let (mut faint, mut sparse) = (None::<(u32, usize)>, (NOTABLE, None));
    for ((&ell, tails), ledger) in request.ell.iter().zip(&found.tails).zip(&found.ledgers) {
        for (a, (terms, own)) in request.tracers.iter().zip(&ledger.own).enumerate() {
            if !terms.iter().any(|term| term.is_live(ell)) {
                continue;
            }
            let (floor, (part, k)) = (ledger.floor(own), own.between);
            let scale = own.scale.max(floor);
            if own.scale <= floor && faint.is_none_or(|(lowest, _)| ell < lowest) {
                faint = Some((ell, a));
            }
            if part > sparse.0 * scale {
                sparse = (part / scale, Some(k));
            }
            for (side, worst) in worst.iter_mut().enumerate() {
                let part = own.parts[2 * side];
                let size = match tails.converges(side, a) && part.is_finite() {
                    true => part / scale,
                    false => f64::INFINITY,
                };
                if size > worst.0 {
                    *worst = (size, Some((ell, request.power.ends[side].offered)));
                }
            }
        }
    }
    let leaning = worst.into_iter().zip([End::Low, End::High]);
    let leaning = leaning.filter_map(|((size, found), end)| {
        found.map(|(ell, extrapolated)| Finding::BeyondTable {
            end,
            extrapolated,
            ell,
            size,
        })
    });
    let faint = faint.map(|(ell, tracer)| Finding::BelowFloor { tracer, ell });
    let (size, k) = sparse;
    (leaning.chain(faint)).chain(k.map(|k| Finding::SparsePower { size, k }))
}

/// The first kernel with a break, and the one whose rows are farthest apart for its shape.
fn of_kernels(tracers: &[Vec<Term>]) -> impl Iterator<Item = Finding> {
    let (mut broken, mut sparse, mut worst) = (None, None, NOTABLE);
    for (tracer, terms) in tracers.iter().enumerate() {
        for (term, doubts) in terms.iter().map(Term::doubts).enumerate() {
            let (in_redshift, (size, at)) = (doubts.in_redshift, doubts.spacing);
            if size > worst {
                worst = size;
                sparse = Some(Finding::SparseKernel {
                    tracer,
                    term,
                    in_redshift,
                    size,
                    at,
                });
            }
            if broken.is_none() && !doubts.breaks.is_empty() {
                let rows = doubts.breaks;
                broken = Some(Finding::BrokenKernel {
                    tracer,
                    term,
                    in_redshift,
                    rows,
                });
            }
        }
    }
    broken.into_iter().chain(sparse)
}
