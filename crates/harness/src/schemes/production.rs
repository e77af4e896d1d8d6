//! The engine, as a scheme.

use crate::{Refusal, Run, Scheme};
use besselrot::{Control, Plan, Problem};

/// The scheme `besselrot`: a new plan and one execution, on one thread, as every other built-in
/// scheme is.
#[derive(Clone, Copy, Debug)]
pub struct Production;

impl Scheme for Production {
    fn name(&self) -> &str {
        "besselrot"
    }

    fn summary(&self) -> &str {
        "the production engine: Bessel functions below a cut in k, rotation above it"
    }

    fn weakness(&self) -> &str {
        "only the tolerance asked for: it rotates past the turning points, where nothing cancels"
    }

    fn takes_cylindrical(&self) -> bool {
        true
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let in_time = |_: f64| run.check().is_ok();
        let control = Control::default().with_threads(1).with_progress(&in_time);
        let plan = Plan::new(problem.factors(), problem.tol())?;
        let table = plan.execute_with(problem.source(), control);
        run.check()?;
        Ok(table?.into_values())
    }
}
