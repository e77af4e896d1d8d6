//! The built-in schemes in every family: measured, or taken from those that were kept.

use super::arena::{Arena, standing};
use super::kept::{Kept, Results};
use super::standing::{Standing, Trial};
use crate::cases::family::Family;
use crate::schemes::registry;
use crate::{Scheme, measure, parallel};
use anyhow::Result;
use std::sync::Arc;

/// Kept times stand while a scheme that is timed again is within this factor of its own. Runs on an
/// idle machine differ by less, and one whose cores are shared by more.
const DRIFT: f64 = 1.4;

/// The built-in schemes' standings.
#[derive(Default)]
pub(crate) struct Rivals {
    pub standings: Vec<Standing>,
    /// Which of their results were kept ones, if any were.
    pub note: Option<String>,
}

/// The built-in schemes but the one of this name. A pointwise scheme would take longer than all the
/// rest together, so it is left out.
pub(crate) fn rivals(arena: &Arena, except: &str, kept: Option<&Kept>) -> Result<Rivals> {
    let mut schemes = registry();
    schemes.retain(|scheme| !scheme.is_pointwise() && scheme.name() != except);
    // Only the first family's times are compared, so the others may share the machine.
    let first = in_family(arena, &schemes, &arena.families[0], true, kept)?;
    let others = parallel::map(&arena.families[1..], |f| {
        in_family(arena, &schemes, f, false, kept)
    });
    let times = match first.1 {
        true => "The times that are shown are among them, and one was taken again and agreed",
        false => "The times that are shown are new",
    };
    let (mut trials, mut reused) = (vec![Vec::new(); schemes.len()], 0);
    for family in std::iter::once(Ok(first)).chain(others) {
        let (found, was_kept) = family?;
        (trials.iter_mut().zip(found)).for_each(|(all, one)| all.push(one));
        reused += usize::from(was_kept);
    }
    let note = |kept: &Kept| {
        format!(
            "The built-in schemes' results in {reused} of {} families were kept from an earlier \
             score, in {}. {times}. --fresh measures them all again.",
            arena.families.len(),
            kept.directory.display()
        )
    };
    Ok(Rivals {
        standings: schemes.iter().zip(trials).map(standing).collect(),
        note: kept.filter(|_| reused > 0).map(note),
    })
}

/// Each scheme's trial, and whether any is a kept one.
fn in_family(
    arena: &Arena,
    schemes: &[Arc<dyn Scheme>],
    family: &Family,
    timed: bool,
    kept: Option<&Kept>,
) -> Result<(Vec<Trial>, bool)> {
    arena.progress(&format!(
        "the built-in schemes in the family {}",
        family.name()
    ))?;
    let (blank, rules) = (
        Trial::new(family)?,
        (arena.effort.is_quick(), family.is_regular(), timed),
    );
    let place = kept
        .map(|kept| kept.file(&blank, rules).map(|file| (kept, file)))
        .transpose()?;
    let mut known = place
        .as_ref()
        .map(|(kept, file)| kept.read(file))
        .unwrap_or_default();
    if timed && times_stand(arena, schemes, family, &known) != Some(true) {
        known.clear();
    }
    let (count, reused) = (
        known.len(),
        schemes.iter().any(|s| known.contains_key(s.name())),
    );
    let budget = if timed { arena.timed() } else { arena.once() };
    let mut trials = Vec::new();
    for scheme in schemes {
        if let Some(results) = known.get(scheme.name()).cloned() {
            trials.push(Trial {
                results,
                ..blank.clone()
            });
            continue;
        }
        let mut trial = arena.trial(scheme, family, 0, u32::MAX, &|_| budget)?;
        trial.results.iter_mut().for_each(|a| a.measurement = None);
        // Running out of time belongs to that run, and not to the scheme.
        if trial.gap.is_none() && trial.results.iter().all(|a| !a.row.out_of_time) {
            known.insert(scheme.name().into(), trial.results.clone());
        }
        trials.push(trial);
    }
    if let Some((kept, file)) = place.filter(|_| known.len() > count)
        && let Err(why) = kept.write(&file, &known)
    {
        arena.progress(&format!("warning: the results are not kept: {why:#}"))?;
    }
    Ok((trials, reused))
}

/// Whether the machine is as fast as when `known` was timed, by the last scheme that delivered on
/// the first rung. That is the control, unless it declined.
fn times_stand(
    arena: &Arena,
    schemes: &[Arc<dyn Scheme>],
    family: &Family,
    known: &Results,
) -> Option<bool> {
    let (scheme, before) = schemes.iter().rev().find_map(|scheme| {
        let first = known.get(scheme.name())?.first()?;
        first.row.max_error.is_finite().then_some((scheme, first))
    })?;
    let now = measure(scheme, &family.case(&before.orders).ok()?, arena.timed());
    Some((1.0 / DRIFT..=DRIFT).contains(&(now.seconds / before.row.seconds)))
}
