//! The shells and the jumps of the kernels, by the distances at which they lie.

use crate::cubic::{self, Cubic};
use crate::kind::Kind;
use crate::request::Request;
use std::collections::BTreeSet;

/// Pieces that are together this much narrower than their neighbours, and narrower than a cell, are
/// a jump written with several rows.
const RAMP: f64 = 0.05;
/// A jump below this times √tol of its kernel's peak is left to the lattice, as detail.
const SLIGHT: f64 = 0.01;
/// Jumps are left to the lattice until their number times its step falls to this, times the root of
/// the number of tracers that have them. Their pairs then cost about as much as the transforms.
const SITES_TIMES_STEP: f64 = 0.02;

/// How a feature answers a wave of wavenumber q along the line of sight: as kⁿ J, or i/q times that.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Response {
    pub(crate) kind: Kind,
    pub(crate) is_jump: bool,
    /// The strand whose transfer multiplies it.
    pub(crate) transfer: Option<usize>,
}

/// A shell or a jump.
pub(crate) struct Feature {
    pub(crate) tracer: usize,
    pub(crate) strand: usize,
    /// Which of the strand's.
    pub(crate) term: usize,
    /// Which of its site's.
    pub(crate) response: usize,
    /// The piece that ends here with its width, and the piece that starts here.
    before: Option<(usize, f64)>,
    after: Option<usize>,
}

impl Feature {
    /// The weight of the shell or the height of the jump, for a term with these pieces.
    pub(crate) fn height(&self, pieces: &[Cubic]) -> f64 {
        let before = self
            .before
            .map(|(i, width)| cubic::value(&pieces[i], width));
        self.after.map_or(0.0, |i| pieces[i][0]) - before.unwrap_or(0.0)
    }

    /// Adds the gradient of `weight` times the height.
    pub(crate) fn spread(&self, pieces: &mut [Cubic], weight: f64) {
        if let Some(piece) = self.after {
            pieces[piece][0] += weight;
        }
        if let Some((piece, past)) = self.before {
            cubic::Place { piece, past }.spread(pieces, -weight);
        }
    }
}

/// The features at one distance.
pub(crate) struct Site {
    pub(crate) chi: f64,
    pub(crate) responses: Vec<Response>,
    pub(crate) features: Vec<Feature>,
}

/// The shells and jumps of these tracers, by rising distance.
fn features(
    request: Request<'_>,
    tracers: &[usize],
    step: f64,
    tol: f64,
) -> Vec<(f64, Response, Feature)> {
    let mut found = Vec::new();
    for strand in tracers.iter().flat_map(|a| request.strands_of(*a)) {
        for (index, term) in request.strands[strand].terms.iter().enumerate() {
            let response = Response {
                kind: term.kind,
                is_jump: term.spline().is_some(),
                transfer: term.transfer().map(|_| strand),
            };
            let least = SLIGHT * tol.sqrt() * term.peak();
            for (chi, before, after) in joints(term.knots(), step) {
                let feature = Feature {
                    tracer: request.strands[strand].tracer,
                    strand,
                    term: index,
                    response: 0,
                    before,
                    after,
                };
                if !response.is_jump || feature.height(term.pieces()).abs() > least {
                    found.push((chi, response, feature));
                }
            }
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}

/// Whether the jumps of these tracers are few enough to be integrated on their own beside a lattice
/// with this step.
pub(crate) fn are_jumps_few(request: Request<'_>, tracers: &[usize], step: f64, tol: f64) -> bool {
    let mut jumps = features(request, tracers, step, tol);
    jumps.retain(|(_, response, _)| response.is_jump);
    let owners = BTreeSet::from_iter(jumps.iter().map(|(_, _, feature)| feature.tracer));
    let sites = jumps.chunk_by(|a, b| a.0 == b.0).count();
    sites as f64 * step <= SITES_TIMES_STEP * (owners.len() as f64).sqrt()
}

/// The sites of these tracers' shells, and of their jumps if wanted, by rising distance.
pub(crate) fn find(
    request: Request<'_>,
    tracers: &[usize],
    (step, with_jumps): (f64, bool),
    tol: f64,
) -> Vec<Site> {
    let mut found = features(request, tracers, step, tol);
    found.retain(|(_, response, _)| with_jumps || !response.is_jump);
    let mut sites: Vec<Site> = Vec::new();
    for (chi, response, feature) in found {
        let mut site = sites.pop_if(|site| site.chi == chi).unwrap_or(Site {
            chi,
            responses: Vec::new(),
            features: Vec::new(),
        });
        if !site.responses.contains(&response) {
            site.responses.push(response);
        }
        let response = site
            .responses
            .iter()
            .take_while(|r| **r != response)
            .count();
        site.features.push(Feature {
            response,
            ..feature
        });
        sites.push(site);
    }
    sites
}

/// Where a kernel on these knots can jump: the distance, and the pieces on either side.
type Joint = (f64, Option<(usize, f64)>, Option<usize>);

fn joints(knots: &[f64], step: f64) -> Vec<Joint> {
    if let [chi] = *knots {
        return vec![(chi, None, Some(0))];
    }
    let widths = Vec::from_iter(knots.windows(2).map(|ends| ends[1] - ends[0]));
    let (mut solid, mut i) = (Vec::new(), 0);
    while i < widths.len() {
        let width = |piece: Option<&usize>| piece.and_then(|i| widths.get(*i)).copied();
        let ramp = |piece: Option<&usize>| RAMP * width(piece).unwrap_or(f64::INFINITY);
        let widest = ramp(solid.last()).min(0.5 * step * knots[i]);
        let near = (i + 1..knots.len()).take_while(|j| knots[*j] - knots[i] <= widest);
        let is_all = |j: usize| solid.is_empty() && j == widths.len();
        let ends = near.filter(|j| knots[*j] - knots[i] <= ramp(Some(j)) && !is_all(*j));
        match ends.last() {
            Some(end) => i = end,
            None => {
                solid.push(i);
                i += 1;
            }
        }
    }
    let (mut joints, mut before) = (Vec::new(), None::<usize>);
    for after in solid.into_iter().map(Some).chain([None]) {
        let from = knots[before.map_or(0, |i| i + 1)];
        let to = knots[after.unwrap_or(widths.len())];
        if before.zip(after).is_none_or(|(i, j)| i + 1 < j) && from > 0.0 {
            joints.push((0.5 * (from + to), before.map(|i| (i, widths[i])), after));
        }
        before = after;
    }
    joints
}
