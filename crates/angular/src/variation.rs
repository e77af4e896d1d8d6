//! A change in the splines of P, the transfers and the kernels, or a gradient with respect to them.

use crate::cubic::Cubic;
use crate::epochs::{Blend, blended, unblend};
use crate::power::Power;
use crate::request::Request;
use crate::strand::Strand;
use crate::transfer::Transfer;

/// Cubics for each of several tables or terms.
type Tables = Vec<Vec<Cubic>>;

/// The whole change.
pub(crate) struct Variation {
    /// In each table of P.
    pub(crate) power: Tables,
    /// By strand. Empty for one with no transfer.
    pub(crate) transfers: Vec<Tables>,
    /// By strand. None if the kernels are held fixed.
    pub(crate) terms: Option<Vec<Tables>>,
}

/// The same at one distance.
pub(crate) struct Local {
    pub(crate) power: Vec<Cubic>,
    /// For each transfer that may be there, its strand and its cubics.
    pub(crate) transfers: Vec<Option<(usize, Vec<Cubic>)>>,
}

impl Variation {
    /// No change.
    pub(crate) fn blank(request: Request<'_>, with_terms: bool) -> Self {
        let power = request.power;
        let of_strand = |s: &Strand| {
            s.terms
                .iter()
                .map(|t| vec![[0.0; 4]; t.pieces().len()])
                .collect()
        };
        let of_transfer =
            |t: &Option<Transfer>| t.as_ref().map(Transfer::blank).unwrap_or_default();
        Self {
            power: vec![power.blank(); power.sources.len()],
            transfers: power.transfers.iter().map(of_transfer).collect(),
            terms: with_terms.then(|| request.strands.iter().map(of_strand).collect()),
        }
    }

    /// The change at the distance of this blend, in P and in these strands' transfers.
    pub(crate) fn at(
        &self,
        power: &Power<'_>,
        blend: &Blend,
        strands: impl Iterator<Item = Option<usize>>,
    ) -> Local {
        let of_strand = |s: usize| {
            Some((
                s,
                power.transfers[s]
                    .as_ref()?
                    .blended(blend, |row| &self.transfers[s][row]),
            ))
        };
        Local {
            power: blended(blend, |row| &self.power[row]),
            transfers: strands.map(|strand| strand.and_then(of_strand)).collect(),
        }
    }

    /// Adds the transpose of [`at`](Self::at).
    pub(crate) fn gather(&mut self, power: &Power<'_>, blend: &Blend, weights: &Local) {
        unblend(blend, &weights.power, &mut self.power);
        for (s, cubics) in weights.transfers.iter().flatten() {
            if let Some(transfer) = &power.transfers[*s] {
                transfer.unblend(blend, cubics, &mut self.transfers[*s]);
            }
        }
    }
}

impl Local {
    /// No change in P, or in these strands' transfers.
    pub(crate) fn blank(power: &Power<'_>, strands: impl Iterator<Item = Option<usize>>) -> Self {
        Self {
            power: power.blank(),
            transfers: strands
                .map(|strand| strand.map(|s| (s, power.blank())))
                .collect(),
        }
    }

    pub(crate) fn has_transfers(&self) -> bool {
        self.transfers.iter().any(Option::is_some)
    }
}
