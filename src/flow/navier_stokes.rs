//! Steady flow with convection, by continuation in the weight of that term.

use super::load::Load;
use super::momentum::Nodal;
use super::newton::{Newton, show_history};
use super::problem::Problem;
use super::report::{Phase, Report};
use super::stokes::Posed;
use crate::error::{Result, ensure};
use crate::linalg::memory::copied;

/// On the way, a solution need only be good enough to start the next.
const ON_THE_WAY: f64 = 1e-2;
const SMALLEST_RISE: f64 = 1e-4;

impl Problem {
    /// For each correction of the last solve with convection, whether it succeeded or not: the weight that
    /// continuation gave the convection, and the correction's size relative to the velocity.
    pub fn history(&self) -> &[[f64; 2]] {
        &self.history
    }

    pub(super) fn solve_nonlinear(&mut self, posed: &Posed, load: &Load, report: &mut Report) -> Result<Nodal> {
        self.history.clear();
        let guess = self.data.initial_guess.clone().map(|guess| self.projected(posed, &guess, report)).transpose()?;
        let (mut reached, _) = self.solve_linear(posed, load, report)?;
        let factor = self.factor(&posed.operator, report)?;
        let (space, options, history) = (&self.space, &self.options, &mut self.history);
        report.iterations = 0;
        report.time_with(Phase::Solve, |report| {
            let (momentum, target) = (posed.momentum(space, 1.0, options.threads), factor.system.reduce(space, &load.coefficients)?);
            let mut newton = Newton { momentum, target: &target, factor: &factor, jacobian: &mut None, options, report, history };
            let (mut weight, mut rise) = (0.0, 1.0);
            if let Some(mut state) = guess
                && newton.solve(&mut state, options.tolerance)?
            {
                (reached, weight) = (state, 1.0);
            }
            while weight < 1.0 {
                ensure!(
                    rise >= SMALLEST_RISE && newton.history.len() < options.max_iterations,
                    NotConverged,
                    "Newton's method reached {weight:.4} of the convection in {} steps; {}; refine the mesh, give an initial \
                     guess or allow more iterations, or step in time, since a steady flow may not exist",
                    newton.history.len(),
                    show_history(newton.history)
                );
                let (mut state, next) = (copied(&reached)?, f64::min(weight + rise, 1.0));
                newton.momentum.convection = next;
                if newton.solve(&mut state, if next == 1.0 { options.tolerance } else { ON_THE_WAY })? {
                    (reached, weight, rise) = (state, next, 1.5 * rise);
                } else {
                    rise = 0.3 * (next - weight);
                }
            }
            factor.verify(&momentum, &target, &reached, options.tolerance, report)
        })
    }
}
