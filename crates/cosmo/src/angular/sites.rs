//! The shells and the jumps of the kernels, by the distances at which they lie.

use super::cubic::{self, Cubic};
use super::kind::Kind;
use super::term::Term;

/// Pieces that are together this much narrower than their neighbours, and narrower than a cell, are
/// a jump written with several rows.
const RAMP: f64 = 0.05;
/// A jump below this times √tol of its kernel's peak is left to the lattice, as detail.
const SLIGHT: f64 = 0.01;
/// Jumps are left to the lattice until their number times its step falls to this. Their pairs then
/// cost about as much as its transforms.
const SITES_TIMES_STEP: f64 = 0.02;

/// How a feature answers a wave of wavenumber q along the line of sight: as kⁿ J, or i/q times that.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Response {
    pub(super) kind: Kind,
    pub(super) is_jump: bool,
}

/// A shell or a jump.
pub(super) struct Feature {
    pub(super) tracer: usize,
    pub(super) term: usize,
    /// Which of its site's.
    pub(super) response: usize,
    /// The piece that ends here with its width, and the piece that starts here.
    before: Option<(usize, f64)>,
    after: Option<usize>,
}

impl Feature {
    /// The weight of the shell or the height of the jump, for a term with these pieces.
    pub(super) fn height(&self, pieces: &[Cubic]) -> f64 {
        let before = self
            .before
            .map(|(i, width)| cubic::value(&pieces[i], width));
        self.after.map_or(0.0, |i| pieces[i][0]) - before.unwrap_or(0.0)
    }

    /// Adds the gradient of `weight` times the height.
    pub(super) fn spread(&self, pieces: &mut [Cubic], weight: f64) {
        if let Some(piece) = self.after {
            pieces[piece][0] += weight;
        }
        if let Some((piece, past)) = self.before {
            cubic::Place { piece, past }.spread(pieces, -weight);
        }
    }
}

/// The features at one distance.
pub(super) struct Site {
    pub(super) chi: f64,
    pub(super) responses: Vec<Response>,
    pub(super) features: Vec<Feature>,
}

/// The sites to be integrated on their own beside a lattice with this step, by rising distance.
pub(super) fn find(tracers: &[Vec<Term>], step: f64, tol: f64) -> Vec<Site> {
    let mut found: Vec<(f64, Response, Feature)> = Vec::new();
    for (tracer, terms) in tracers.iter().enumerate() {
        for (index, term) in terms.iter().enumerate() {
            let (kind, is_jump) = (term.kind, term.spline().is_some());
            let least = SLIGHT * tol.sqrt() * term.peak();
            for (chi, before, after) in joints(term.knots(), step) {
                let feature = Feature {
                    tracer,
                    term: index,
                    response: 0,
                    before,
                    after,
                };
                if !is_jump || feature.height(term.pieces()).abs() > least {
                    found.push((chi, Response { kind, is_jump }, feature));
                }
            }
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let places = found.chunk_by(|a, b| a.0 == b.0);
    let with_jumps = places.filter(|place| place.iter().any(|f| f.1.is_jump));
    if with_jumps.count() as f64 * step > SITES_TIMES_STEP {
        found.retain(|(_, response, _)| !response.is_jump);
    }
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
