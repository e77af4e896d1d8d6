//! The integral over the separation s, for any formula.
//!
//! The panels are first refined on two blocks, the cheapest and the dearest on the diagonal. Every
//! block is then summed by both rules, which gives the error of each value. If some fail, the panels
//! are refined on the worst, and those that failed are summed again.

use super::field::Field;
use super::formula::{Block, Formula};
use super::panels::{Panel, runs};
use super::result::Covariance;
use super::rules::{NODES, NULL_RULES};
use super::tables::{ByJoin, Join, Node, Tables};
use crate::check::require;
use crate::{Output, Survey};
use besselrot::{Control, Error, Grid, Result, Source, limits};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// The tables need two digits more than the result, and the engine stops at 1e-12.
const MIN_TOL: f64 = 1e-10;
/// The shares of the tolerance. The estimate for the integral over s is the error of one rule, far
/// above that of the mean, which is what is used.
const TABLE_SHARE: f64 = 0.01;
const RADIAL_SHARE: f64 = 0.5;
/// The fraction by which the variances are raised, where the matrix is not positive definite without.
const RIDGE_SHARE: f64 = 0.4;
/// Where even that will not do, the integrals are made again to this share.
const SECOND_SHARE: f64 = 0.01;
/// The first two blocks are held to this share of that, since others can be a few times worse.
const SCOUT_SHARE: f64 = 0.3;
/// A slow tail is singular on the last panel, where both rules then miss on the same side. For the
/// slowest that is not refused, their mean errs by a few times their difference.
const TAIL_MARGIN: f64 = 10.0;
/// The most panels that halving may add, which bounds the time before a refusal. A smoothed
/// spectrum needs one or two for each bin.
const MOST_PANELS: usize = 600;
/// The values of each source's tables held at once, 48 MB, unless one panel needs more.
const TABLE_VALUES: usize = 6_000_000;
/// The sums held at once are a quarter of the result, or this many values. Blocks that are not
/// summed together each pay for their Bessel functions.
const SUM_VALUES: usize = 4_000_000;
/// The multiplications in one task, about a fifth of a second, which bounds the wait for Ctrl-C.
const TASK_WORK: usize = 2_000_000_000;
/// Listing the tables of this many blocks takes about as long.
const MOST_BLOCKS: usize = 4096;
/// What the engine holds beside its tables, and what listing one block takes, in bytes.
const ENGINE_BYTES: f64 = 5e7;
const BLOCK_BYTES: f64 = 100.0;

/// The covariance, every value to `tol` of the root of its two variances. Its matrix is positive
/// definite.
pub(super) fn covariance(
    formula: &dyn Formula,
    bins: &Grid,
    source: &Source,
    survey: &Survey,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    require!(
        (MIN_TOL..=limits::MAX_TOL).contains(&tol),
        "tol must lie from {MIN_TOL:e} to {:e} for a three- or four-point covariance, not {tol:e}",
        limits::MAX_TOL
    );
    let layout = formula.layout();
    let orders = || layout.modes().iter().flatten().copied();
    let (lowest, highest) = (orders().min().unwrap_or(0), orders().max().unwrap_or(0));
    let monopole = (lowest == 0).then_some(layout.points());
    let attempt = |goal: f64, control: Control<'_>| -> Result<_> {
        let field = Field::new(
            source,
            formula.parts(),
            bins,
            (highest, monopole),
            TABLE_SHARE * goal,
        )?;
        let blocks = blocks_that_fit(formula, bins)?;
        let mut integral = Integral {
            formula,
            panels: field.panels(),
            field: &field,
            volume: survey.volume,
            tol: RADIAL_SHARE * goal,
            result: Covariance::zeros(layout)?,
            latest: Mutex::default(),
        };
        integral.converge(blocks, control)?;
        let Integral {
            mut result, latest, ..
        } = integral;
        drop(latest);
        control.within([1.0; 2], |control| {
            if !result.make_definite(RIDGE_SHARE * tol, goal, control)? {
                return Ok(None);
            }
            let (shape, warnings) = (layout.shape().to_vec(), field.warnings(lowest, control)?);
            Output::new(result.into_values(), shape, field.tails, warnings).map(Some)
        })
    };
    if let Some(output) = attempt(tol, control)? {
        return Ok(output);
    }
    // The errors of many entries can add up to more than the ridge.
    let goal = (SECOND_SHARE * tol).max(MIN_TOL);
    control
        .within([1.0; 2], |control| attempt(goal, control))?
        .ok_or_else(|| {
            Error::Tolerance(
            "the covariance is singular to within the tolerance; use wider bins, fewer orders, \
             less smoothing, a density or a looser tol"
                .into(),
        )
        })
}

/// The blocks, those on the diagonal first, if there is memory for the result and for the work.
fn blocks_that_fit(formula: &dyn Formula, bins: &Grid) -> Result<Vec<Block>> {
    let layout = formula.layout();
    let values: usize = layout.shape().iter().product();
    let check = |working: usize| {
        let list = BLOCK_BYTES * layout.modes().len().pow(2) as f64 / 2.0;
        let bytes = 8.0 * (values + working) as f64 + ENGINE_BYTES + list;
        let what = "the covariance with its working memory";
        besselrot::limits::check_memory(bytes, what, "use fewer bins or orders")
    };
    let factorisation = layout
        .sectors()
        .iter()
        .map(Vec::len)
        .max()
        .unwrap_or(0)
        .pow(2)
        / 2;
    check(factorisation)?;
    let mut blocks = formula.blocks();
    blocks.sort_by_key(|block| !block.is_diagonal());
    let sizes = || blocks.iter().map(|block| 2 * block.size(layout));
    let sums = (sizes().sum::<usize>().min(most_sums(formula))).max(sizes().max().unwrap_or(0));
    let dearest = blocks.iter().max_by_key(|block| formula.cost(block).work);
    let dearest = dearest.expect("there is a mode");
    let tables = TABLE_VALUES.max(formula.joins(dearest).len() * panel_values(2, bins.len()));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let tasks = cores.min(2 * sums.div_ceil(2 * dearest.size(layout)));
    check(sums + 2 * tables + tasks * formula.cost(dearest).scratch)?;
    Ok(blocks)
}

/// The values of one table on one panel, or those of a step of the ladder if they are more.
fn panel_values(sides: usize, bins: usize) -> usize {
    NODES * bins.pow(sides as u32).max(NODES)
}

fn most_sums(formula: &dyn Formula) -> usize {
    SUM_VALUES.max(formula.layout().shape().iter().product::<usize>() / 4)
}

struct Integral<'a> {
    formula: &'a dyn Formula,
    field: &'a Field<'a>,
    volume: f64,
    tol: f64,
    /// In rising order.
    panels: Vec<Panel>,
    result: Covariance<'a>,
    /// The latest tables, if they were on every panel. The next pass often needs no others.
    latest: Mutex<Option<(BTreeSet<Join>, Arc<Tables>)>>,
}

/// Blocks that are summed together, and so share their tables.
struct Group<'a> {
    blocks: &'a [Block],
    joins: BTreeSet<Join>,
    /// How many nodes are taken at once, if that is more than a panel's.
    stride: usize,
}

impl Integral<'_> {
    fn converge(&mut self, mut blocks: Vec<Block>, control: Control<'_>) -> Result<()> {
        let alone = blocks.iter().filter(|block| block.columns == [block.row]);
        let work = |block: &&Block| (self.formula.cost(block).work, block.row);
        let scouts = [alone.clone().min_by_key(work), alone.max_by_key(work)];
        let mut scouts: Vec<Block> = scouts.into_iter().flatten().cloned().collect();
        scouts.dedup_by_key(|block| block.row);
        control.within([0.0, 0.02], |control| self.sum(&scouts, control))?;
        control.within([0.02; 2], |control| self.refine(&scouts, false, control))?;
        // The number of passes is not known, so each takes most of what is left of the bar.
        let mut part = [0.02, 0.9];
        loop {
            let errors = control.within(part, |control| self.sum(&blocks, control))?;
            let failures = errors
                .into_iter()
                .zip(blocks)
                .filter(|(e, _)| *e > self.tol);
            let failures: Vec<(f64, Block)> = failures.collect();
            let Some((_, worst)) = failures.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Ok(());
            };
            let worst = std::slice::from_ref(worst);
            control.within([part[1]; 2], |control| self.refine(worst, true, control))?;
            blocks = failures.into_iter().map(|(_, block)| block).collect();
            part = [part[1], 0.2 * part[1] + 0.8];
        }
    }

    /// Sums and stores these blocks, and returns the worst error in each.
    fn sum(&mut self, mut blocks: &[Block], control: Control<'_>) -> Result<Vec<f64>> {
        let (formula, layout) = (self.formula, self.formula.layout());
        let work = |blocks: &[Block]| -> f64 {
            let costs = blocks.iter().map(|block| formula.cost(block).work as f64);
            costs.sum()
        };
        let (total, mut done, mut errors) = (work(blocks) * self.panels.len() as f64, 0.0, vec![]);
        while !blocks.is_empty() {
            let group = self.group(blocks);
            blocks = &blocks[group.blocks.len()..];
            // A sum for each block and rule, which one task at a time adds to.
            let zeros = |block: &Block| [(); 2].map(|()| Mutex::new(vec![0.0; block.size(layout)]));
            let sums: Vec<_> = group.blocks.iter().map(zeros).collect();
            let mut averages = ByJoin::default();
            for run in runs(&self.panels, group.stride) {
                let (panels, from) = (&self.panels[run], done / total);
                done += work(group.blocks) * panels.len() as f64;
                let (tables, nodes) = control.within([from; 2], |control| {
                    self.tables(&group, panels, Some(&mut averages), control)
                })?;
                let rules = [0, 1].map(|rule| {
                    let own = nodes
                        .iter()
                        .flat_map(|nodes| nodes[rule..].iter().step_by(2));
                    own.copied().collect::<Vec<_>>()
                });
                // The dearest blocks are listed last, and are best begun first.
                let task = |index: usize| {
                    let (block, rule) = (sums.len() - 1 - index / 2, index % 2);
                    let mut sum = sums[block][rule].lock().expect("no task has panicked");
                    formula.add(&group.blocks[block], &tables, &rules[rule], &mut sum);
                    Ok(())
                };
                control.within([from, done / total], |control| {
                    control.for_each(2 * sums.len(), &task)
                })?;
            }
            for (block, sums) in group.blocks.iter().zip(sums) {
                let [a, b] = sums.map(|sum| sum.into_inner().expect("no task has panicked"));
                self.result.store(block, |i| a[i] + b[i]);
                errors.push(self.result.worst(block, |i| a[i] - b[i])?);
                control.report(done / total)?;
            }
        }
        Ok(errors)
    }

    /// Refines the panels that spoil these blocks, until the errors of all the panels, added in
    /// quadrature, are within the tolerance. If the blocks have `failed`, that error is halved too.
    fn refine(&mut self, blocks: &[Block], failed: bool, control: Control<'_>) -> Result<()> {
        let most = MOST_PANELS + self.field.panels().len();
        // Far outside the bins a table falls much faster than its scale, and loses its digits. An
        // integrand that is spent by this separation falls fast enough for that not to matter.
        let reach = self.field.edges[self.field.bins.len()] * self.tol.powf(-1.5).max(1e5);
        let mut judged = self.judge(blocks, (&self.panels, true), control)?;
        let total = |judged: &[(f64, Panel)]| judged.iter().fold(0.0, |sum, p| p.0.hypot(sum));
        let target = match failed {
            true => self.tol.min(0.5 * total(&judged)),
            false => SCOUT_SHARE * self.tol,
        };
        while total(&judged) >= target {
            self.latest = Mutex::default();
            judged.sort_by(|a, b| a.0.total_cmp(&b.0));
            // The finer panels are left some of the target.
            let kept = (1..judged.len()).take_while(|n| total(&judged[..*n]) < 0.8 * target);
            let spoilt = judged.split_off(kept.count());
            let mut finer: Vec<Panel> = spoilt.iter().flat_map(|p| p.1.refined()).collect();
            finer.sort_by(|a, b| a.start().total_cmp(&b.start()));
            if judged.len() + finer.len() > most {
                return Err(Error::Tolerance(format!(
                    "the integral over the separation does not settle in {most} panels; the \
                     spectrum rings or reaches too far, so smooth it more or loosen tol"
                )));
            }
            if finer.iter().any(|panel| panel.start() > reach) {
                return Err(Error::Tolerance(
                    "P rises so steeply towards k = 0 that the integral over the separation \
                     converges too slowly; start the table at a higher k and use zero tails"
                        .into(),
                ));
            }
            judged.extend(self.judge(blocks, (&finer, false), control)?);
        }
        self.panels = judged.into_iter().map(|(_, panel)| panel).collect();
        self.panels.sort_by(|a, b| a.start().total_cmp(&b.start()));
        Ok(())
    }

    /// Each panel, with the worst error that it gives these blocks. The panels are `all` there
    /// are, or only some.
    fn judge(
        &self,
        mut blocks: &[Block],
        (panels, all): (&[Panel], bool),
        control: Control<'_>,
    ) -> Result<Vec<(f64, Panel)>> {
        let mut judged: Vec<(f64, Panel)> = panels.iter().map(|panel| (0.0, *panel)).collect();
        let size = |block: &Block| block.size(self.formula.layout());
        while !blocks.is_empty() {
            let (group, mut averages) = (self.group(blocks), all.then(ByJoin::default));
            blocks = &blocks[group.blocks.len()..];
            let room = most_sums(self.formula).div_ceil(group.blocks.iter().map(size).sum());
            for run in runs(panels, group.stride.min(room * NODES)) {
                let (panels, judged) = (&panels[run.clone()], &mut judged[run]);
                let (tables, nodes) = self.tables(&group, panels, averages.as_mut(), control)?;
                for block in group.blocks {
                    let errors = control.map(panels.len() * NULL_RULES, |task| {
                        let (panel, nodes) = (panels[task / NULL_RULES], &nodes[task / NULL_RULES]);
                        let margin = if panel.is_last() { TAIL_MARGIN } else { 1.0 };
                        let shares = nodes.iter().zip(panel.pair().null_rule(task % NULL_RULES));
                        let own = Vec::from_iter(shares.map(|(node, share)| Node {
                            weight: margin * share * node.weight,
                            ..*node
                        }));
                        let mut sum = vec![0.0; size(block)];
                        self.formula.add(block, &tables, &own, &mut sum);
                        self.result.worst(block, |i| sum[i])
                    })?;
                    judged
                        .iter_mut()
                        .zip(errors.chunks(NULL_RULES))
                        .for_each(|(p, errors)| p.0 = errors.iter().copied().fold(p.0, f64::max));
                }
            }
        }
        Ok(judged)
    }

    /// As many of the first blocks as have room for their sums, and for the tables of a few panels.
    fn group<'a>(&self, blocks: &'a [Block]) -> Group<'a> {
        let (formula, bins) = (self.formula, self.field.bins.len());
        let (mut joins, mut count) = (BTreeSet::new(), 0);
        let (mut sums, mut tables, mut work) = (0, 0, 1);
        for block in blocks.iter().take(MOST_BLOCKS) {
            let own: BTreeSet<Join> = formula.joins(block).into_iter().map(Join::sorted).collect();
            let fresh = own
                .difference(&joins)
                .map(|join| panel_values(join.sides(), bins));
            let needed = tables + fresh.sum::<usize>();
            sums += 2 * block.size(formula.layout());
            if count > 0 && (sums > most_sums(formula) || needed > TABLE_VALUES.max(tables)) {
                break;
            }
            joins.extend(own);
            (count, tables, work) = (count + 1, needed, work.max(formula.cost(block).work));
        }
        Group {
            blocks: &blocks[..count],
            joins,
            stride: (TABLE_VALUES * NODES / tables).min(2 * TASK_WORK / work),
        }
    }

    /// The group's tables on these panels, and the nodes of each panel.
    fn tables(
        &self,
        group: &Group<'_>,
        panels: &[Panel],
        averages: Option<&mut ByJoin>,
        control: Control<'_>,
    ) -> Result<(Arc<Tables>, Vec<Vec<Node>>)> {
        let mut indices = 0..;
        let node = |((_, weight), index): ((f64, f64), usize)| Node {
            index,
            weight: weight / self.volume,
        };
        let of_panel = |panel: &Panel| panel.nodes().zip(&mut indices).map(node).collect();
        let is_whole = averages.is_some() && panels.len() == self.panels.len();
        let mut latest = self.latest.lock().expect("no task has panicked");
        let known =
            (latest.take()).filter(|(joins, _)| is_whole && joins.is_superset(&group.joins));
        let tables = match known {
            Some((_, tables)) => tables,
            None => Arc::new(self.field.tables(&group.joins, panels, averages, control)?),
        };
        *latest = is_whole.then(|| (group.joins.clone(), tables.clone()));
        Ok((tables, panels.iter().map(of_panel).collect()))
    }
}
