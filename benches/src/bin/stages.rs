//! Prints each stage's share of a whole call on one thread, in per cent, as a Markdown table.

use besselrot::{Control, Plan, Result};
use besselrot_benches::cases;
use besselrot_benches::cost::stopwatch;
use std::time::Duration;

fn main() -> Result<()> {
    for (row, (name, problem)) in cases()?.into_iter().enumerate() {
        let mut least: Vec<(&str, Duration)> = Vec::new();
        let mut watch = stopwatch();
        while watch.next_run().is_some() {
            let plan = Plan::new(problem.factors(), problem.tol())?;
            let control = Control::default().with_threads(1);
            let table = watch
                .time(|| plan.execute_with(problem.source(), control))
                .0?;
            for (i, (stage, time)) in table.explanation().stages().enumerate() {
                match least.get_mut(i) {
                    Some((_, least)) => *least = time.min(*least),
                    None => least.push((stage, time)),
                }
            }
        }
        if row == 0 {
            let stages: Vec<&str> = least.iter().map(|(stage, _)| *stage).collect();
            println!(
                "| case | {} |\n|---|{}",
                stages.join(" | "),
                "---|".repeat(stages.len())
            );
        }
        let total: Duration = least.iter().map(|(_, time)| *time).sum();
        let share =
            |(_, time): &(_, Duration)| format!("{:.0}", 100.0 * time.div_duration_f64(total));
        println!(
            "| {name} | {} |",
            Vec::from_iter(least.iter().map(share)).join(" | ")
        );
    }
    Ok(())
}
