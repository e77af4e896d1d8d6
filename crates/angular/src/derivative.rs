//! The derivative of the spectra, and its transpose.
//!
//! The spectra are bilinear in the transforms of the kernels and in the amplitudes t √P, but the few
//! functions that match those do not match every change in them. A change may lie at one distance
//! of P, or where a kernel has no weight. So each kind has a separation of its own.

use crate::refinement::{Course, Refinement};
use crate::samples::{Samples, amplitudes};
use crate::separation::{Reach, Separation};
use crate::stage::ByStrand;
use crate::tangent::{Tangent, Wide};
use crate::task::symmetric;
use crate::variation::Variation;
use besselrot_kernels::Control;
use besselrot_problem::Result;

/// A transpose sums its multipoles in this many tasks, whatever the threads, so that they change no
/// value. Each task holds a gradient of its own.
const TASKS: usize = 8;
/// About how many times the memory of the spectra their derivative needs.
pub(crate) const MEMORY: usize = 8;
/// The share of the tolerance to which changes are matched.
const SHARE: f64 = 0.5;

/// Runs `work` on each stage that gives values, with its depth.
fn for_each_tangent(
    (course, found): (&Course<'_>, &Refinement),
    with_terms: bool,
    control: Control<'_>,
    mut work: impl FnMut(&Tangent<'_>, u8) -> Result<()>,
) -> Result<()> {
    let (request, own) = (
        course.request,
        amplitudes(course.request, course.separation),
    );
    let wide = |reach: Reach| -> Result<Wide> {
        let separation = Separation::new(request, (reach, SHARE * course.tol), control)?;
        let amplitudes = amplitudes(request, &separation);
        Ok(Wide {
            separation,
            amplitudes,
        })
    };
    let (dense, loose) = (
        wide(Reach::AnyChange)?,
        with_terms.then(|| wide(Reach::AnyKernels)).transpose()?,
    );
    for pass in &found.passes {
        let gives_values = |number: &usize| {
            let task = &pass.tasks[*number];
            task.wanted()
                .any(|(_, pair)| found.ledgers[task.index].ends_at(pair, pass.depth))
        };
        let numbers = Vec::from_iter((0..pass.tasks.len()).filter(gives_values));
        if numbers.is_empty() {
            continue;
        }
        course.on_stage(pass, &own, control, |stage| {
            let level = stage.level;
            level.check_room(request, &dense.separation)?;
            let roots = |wide: &Wide| {
                Samples::new(
                    (request, level),
                    (&wide.separation, &wide.amplitudes),
                    control,
                )
                .map(|s| s.roots)
            };
            let project = |s: usize| {
                level.project(
                    (s, &request.strands[s]),
                    |t| request.strands[s].terms[t].pieces(),
                    &dense.separation,
                )
            };
            let modes = request
                .power
                .evolves()
                .then(|| ByStrand::new(level, control, project));
            let loose = loose
                .as_ref()
                .map(|wide| roots(wide).map(|roots| (&wide.separation, roots)));
            let tangent = Tangent {
                stage,
                numbers,
                dense: (&dense, roots(&dense)?, modes.transpose()?),
                loose: loose.transpose()?,
            };
            work(&tangent, pass.depth)
        })?;
    }
    Ok(())
}

/// The derivative of the spectra along a variation.
pub(crate) fn push(
    (course, found): (&Course<'_>, &Refinement),
    variation: &Variation,
    control: Control<'_>,
) -> Result<Vec<f64>> {
    let count = course.request.tracers.len();
    let mut values = vec![0.0; course.request.ell.len() * count * count];
    for_each_tangent(
        (course, found),
        variation.terms.is_some(),
        control,
        |tangent, depth| {
            let (change, numbers) = (tangent.sample(variation, control)?, &tangent.numbers);
            let matrices = control.map(numbers.len(), |i| Ok(tangent.push(numbers[i], &change)))?;
            for (number, matrix) in numbers.iter().zip(matrices) {
                let task = &tangent.stage.level.orders[*number].task;
                for (i, [a, b]) in task
                    .wanted()
                    .filter(|(_, pair)| found.ledgers[task.index].ends_at(*pair, depth))
                {
                    values[(task.index * count + a) * count + b] = symmetric(&matrix, i);
                }
            }
            Ok(())
        },
    )?;
    Ok(values)
}

/// The gradient of Σ weights × spectra: with respect to P, the transfers and, if asked, the kernels.
pub(crate) fn pull(
    (course, found): (&Course<'_>, &Refinement),
    (weights, with_terms): (&[f64], bool),
    control: Control<'_>,
) -> Result<Variation> {
    let (count, mut gradient) = (
        course.request.tracers.len(),
        Variation::blank(course.request, with_terms),
    );
    for_each_tangent((course, found), with_terms, control, |tangent, depth| {
        let sums = control.map(TASKS.min(tangent.numbers.len()), |first| {
            let mut sum = tangent.blank()?;
            for &number in tangent.numbers[first..].iter().step_by(TASKS) {
                let task = &tangent.stage.level.orders[number].task;
                let (all, mut matrix) = (
                    &weights[task.index * count * count..][..count * count],
                    vec![0.0; task.pairs.len()],
                );
                for (i, [a, b]) in task
                    .wanted()
                    .filter(|(_, pair)| found.ledgers[task.index].ends_at(*pair, depth))
                {
                    matrix[i] = symmetric(all, a * count + b);
                }
                tangent.pull(number, &matrix, &mut sum);
            }
            Ok(sum)
        })?;
        tangent.gather(&sums, &mut gradient, control)
    })?;
    Ok(gradient)
}
