//! The derivative of what shells and jumps add, and its transpose.

use super::nodes::Node;
use super::pairs::{Couple, Far, Heights, heights};
use super::sites::{Feature, Site};
use crate::cubic::add;
use crate::power::Power;
use crate::request::Request;
use crate::task::Task;
use crate::variation::{Local, Variation};

/// A change in what the features meet and in their heights, or a gradient with respect to those.
pub(crate) struct FarChange {
    /// For each site, in P and in the transfer of each response.
    sites: Vec<Local>,
    heights: Heights,
}

impl Far {
    /// What a variation changes here.
    pub(crate) fn vary(&self, request: Request<'_>, variation: &Variation) -> FarChange {
        let at = |(site, blend): (&Site, _)| {
            variation.at(
                request.power,
                blend,
                site.responses.iter().map(|r| r.transfer),
            )
        };
        let moved = |f: &Feature| {
            variation
                .terms
                .as_ref()
                .map_or(0.0, |all| f.height(&all[f.strand][f.term]))
        };
        FarChange {
            sites: self.sites.iter().zip(&self.blends).map(at).collect(),
            heights: heights(&self.sites, moved),
        }
    }

    /// No change.
    pub(crate) fn blank(&self, power: &Power<'_>) -> FarChange {
        let at = |site: &Site| Local::blank(power, site.responses.iter().map(|r| r.transfer));
        FarChange {
            sites: self.sites.iter().map(at).collect(),
            heights: heights(&self.sites, |_| 0.0),
        }
    }

    /// The transpose of [`vary`](Self::vary).
    pub(crate) fn gather(&self, power: &Power<'_>, weights: &FarChange, gradient: &mut Variation) {
        for (local, blend) in weights.sites.iter().zip(&self.blends) {
            gradient.gather(power, blend, local);
        }
        if let Some(terms) = &mut gradient.terms {
            for (_, f, weight) in self.features(&weights.heights) {
                f.spread(&mut terms[f.strand][f.term], weight);
            }
        }
    }

    /// Adds the derivative of a task's matrix along a change.
    pub(crate) fn push(
        &self,
        task: &Task,
        at: (u32, &Power<'_>),
        change: &FarChange,
        matrix: &mut [f64],
    ) {
        self.for_each_pair(task, |[s, t], width, couples| {
            let (mut sums, mut slopes) = (vec![0.0; width], vec![0.0; width]);
            let (first, second) = (&change.sites[s], &change.sites[t]);
            self.for_each_node(at, [s, t], |node, counts| {
                if !counts {
                    return;
                }
                let moved =
                    node.gain * (node.place.of(&first.power) + node.place.of(&second.power));
                add(&mut sums, node.power, node.weights);
                add(&mut slopes, moved, node.weights);
                for_each_transfer(
                    node,
                    [first, second].map(Local::has_transfers),
                    |index, side, r, by| {
                        if let Some((_, cubics)) = &[first, second][side].transfers[r] {
                            slopes[index] += by * node.place.of(cubics);
                        }
                    },
                );
            });
            for &Couple {
                features: [i, j],
                slots: [a, b],
                responses,
                times,
            } in couples
            {
                let (old, new) = (&self.heights, &change.heights);
                let moved = new[s][i] * old[t][j] + old[s][i] * new[t][j];
                let slope = old[s][i] * old[t][j] * slopes[responses] + moved * sums[responses];
                matrix[a * task.tracers.len() + b] += times * slope;
            }
        });
    }

    /// The transpose of [`push`](Self::push).
    pub(crate) fn pull(
        &self,
        task: &Task,
        at: (u32, &Power<'_>),
        matrix: &[f64],
        sum: &mut FarChange,
    ) {
        let weight = |c: &Couple| c.times * matrix[c.slots[0] * task.tracers.len() + c.slots[1]];
        self.for_each_pair(task, |[s, t], width, couples| {
            let (mut sums, mut slopes) = (vec![0.0; width], vec![0.0; width]);
            for couple @ &Couple {
                features: [i, j], ..
            } in couples
            {
                slopes[couple.responses] +=
                    weight(couple) * self.heights[s][i] * self.heights[t][j];
            }
            let has_transfers = [s, t].map(|site| sum.sites[site].has_transfers());
            self.for_each_node(at, [s, t], |node, counts| {
                if !counts {
                    return;
                }
                add(&mut sums, node.power, node.weights);
                let total: f64 = slopes.iter().zip(node.weights).map(|(s, w)| s * w).sum();
                for site in [s, t] {
                    node.place
                        .spread(&mut sum.sites[site].power, node.gain * total);
                }
                for_each_transfer(node, has_transfers, |index, side, r, by| {
                    if let Some((_, cubics)) = &mut sum.sites[[s, t][side]].transfers[r] {
                        node.place.spread(cubics, by * slopes[index]);
                    }
                });
            });
            for couple @ &Couple {
                features: [i, j], ..
            } in couples
            {
                let weight = weight(couple) * sums[couple.responses];
                sum.heights[s][i] += weight * self.heights[t][j];
                sum.heights[t][j] += weight * self.heights[s][i];
            }
        });
    }
}

/// Visits each pair of responses for each of the two sites that is `wanted`: the pair's index, the
/// site's side, its response, and the derivative of the node's term by that response's cubic.
fn for_each_transfer(
    node: &Node<'_>,
    wanted: [bool; 2],
    mut visit: impl FnMut(usize, usize, usize, f64),
) {
    let width = node.transfers[1].len();
    for side in (0..2).filter(|side| wanted[*side]) {
        for (index, bare) in node.bare.iter().enumerate() {
            let responses = [index / width, index % width];
            let [(_, gain), (other, _)] = [side, 1 - side].map(|s| node.transfers[s][responses[s]]);
            visit(
                index,
                side,
                responses[side],
                node.power * bare * gain * other,
            );
        }
    }
}
