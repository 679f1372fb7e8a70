//! Time steps. Each solves one equation of the form `shift v + A v + convection = load + history`.

use super::field::Field;
use super::lift::Lift;
use super::load::Load;
use super::momentum::{Explicit, Level, Momentum};
use super::newton::{Newton, show_history};
use super::problem::Problem;
use super::report::{Phase, Report};
use super::solution::{Balance, Solution};
use super::stokes::Posed;
use super::system::{Factor, Start};
use crate::error::{Result, ensure, ensure_finite};
use crate::linalg::memory::copied;
use crate::linalg::point::{self, show_number};
use crate::space::Space;

/// Steps that differ by this part are equal but for the host's rounding, and share a factorisation.
const SAME_STEP: f64 = 1e-9;
/// Convection moves energy and makes none, so a step in which it raises the speed by this factor is unstable.
const UNSTABLE: f64 = 1.1;
/// A velocity this far below those before it is rounding.
const AT_REST: f64 = 1e-10;
/// What is left of the nonlinear equation is all that changes the midpoint scheme's energy.
const MIDPOINT_TOLERANCE: f64 = 1e-13;

/// A scheme of second order in time. The numbers are those of the C API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
#[non_exhaustive]
pub enum Scheme {
    /// Backward differences with extrapolated convection: one SPD matrix for as long as the step stays the same.
    ExplicitConvection = 0,
    /// The implicit midpoint rule, which conserves kinetic energy and has no limit on the CFL number.
    Midpoint = 1,
}

/// The equation of one step with its solution, from which the pressure follows when it is asked for.
struct Stage {
    posed: Posed,
    load: Load,
    history: Level,
    /// The velocity whose convection is taken as known.
    carrier: Option<Level>,
    /// The weight of the unknown velocity's own convection.
    convection: f64,
    velocity: Level,
}

impl Stage {
    fn momentum<'a>(&'a self, space: &'a Space, threads: usize) -> Momentum<'a> {
        let explicit = Some(Explicit { history: &self.history, carrier: self.carrier.as_ref() });
        Momentum {
            space,
            operator: &self.posed.operator,
            convection: self.convection,
            offset: &self.velocity.offset,
            explicit,
            threads,
        }
    }
}

pub(crate) struct Forces {
    pub time: f64,
    stage: Option<Box<Stage>>,
    balance: Balance,
}

impl Forces {
    pub fn known(time: f64, balance: Balance) -> Self {
        Self { time, stage: None, balance }
    }

    pub fn balance(&self, space: &Space, threads: usize) -> Result<Balance> {
        match &self.stage {
            Some(stage) => Ok(Balance::new(
                stage.momentum(space, threads).product_and_nodal(&stage.velocity.coefficients)?.1.product,
                stage.load.clone(),
            )),
            None => Ok(self.balance.clone()),
        }
    }
}

/// The state of a flow that changes in time. The host calls [`Stepper::step`] from its own loop, and may change the
/// problem between steps.
pub struct Stepper {
    pub(crate) space: Space,
    pub(crate) scheme: Scheme,
    pub(crate) time: f64,
    /// Zero before the first.
    pub(crate) last_step: f64,
    pub(crate) steps: u64,
    /// Now, and one step earlier.
    pub(crate) levels: [Level; 2],
    /// Of the last stages, latest last: as many as it takes to reach the present time.
    pub(crate) forces: Vec<Forces>,
    /// Of the last step, so that a checkpoint adds up its residuals in the same order.
    pub(crate) threads: usize,
    report: Report,
}

impl std::fmt::Debug for Stepper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Stepper({:?} at time {})", self.scheme, self.time)
    }
}

impl Stepper {
    /// Starts at the problem's time, from the divergence-free field nearest to `initial` that meets its conditions.
    pub fn new(problem: &mut Problem, scheme: Scheme, initial: Field) -> Result<Self> {
        let (initial, mut report) = (problem.vector_source(initial, "the initial velocity")?, Report::default());
        let posed = problem.pose(problem.data.time, &mut report)?;
        let level = Level {
            coefficients: problem.projected(&posed, &initial, &mut report)?,
            offset: posed.lift.sources.offset,
        };
        Ok(Self { report, ..Self::at(&problem.space, scheme, posed.time, [level.clone(), level]) })
    }

    pub(crate) fn at(space: &Space, scheme: Scheme, time: f64, levels: [Level; 2]) -> Self {
        Self {
            space: space.clone(),
            scheme,
            time,
            last_step: 0.0,
            steps: 0,
            levels,
            forces: Vec::new(),
            threads: 1,
            report: Report::default(),
        }
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// How many steps have been taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// What the last step did.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The last step's length times the fastest rate at which the present velocity crosses a cell of the split.
    pub fn cfl(&self) -> f64 {
        self.last_step * self.crossing_rate()
    }

    fn crossing_rate(&self) -> f64 {
        let (space, layout, mut work, mut fastest) = (&self.space, self.space.layout, self.space.cell_work(), 0.0f64);
        for cell in 0..space.topology().cells() {
            space.enter(cell, &mut work);
            space.cells().expand(&self.levels[0].coefficients, &self.levels[0].offset, &mut work);
            for (piece, gradients) in work.patch.gradients[..layout.pieces()].iter().enumerate() {
                for &node in space.element.piece_nodes(piece) {
                    let velocity = point::from_slice(&work.nodal[node as usize * layout.dim..][..layout.dim]);
                    fastest = gradients
                        .iter()
                        .fold(fastest, |most, &gradient| most.max(point::dot(velocity, gradient).abs()));
                }
            }
        }
        fastest * layout.degree as f64
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        ensure!(self.space.is(&problem.space), InvalidArgument, "the problem is not posed in the stepper's space");
        Ok(())
    }

    /// Advances by `step` with the problem's present data. After a failure the state is as it was.
    pub fn step(&mut self, problem: &mut Problem, step: f64) -> Result<()> {
        self.check(problem)?;
        ensure_finite("the time step", &[step, self.time + step])?;
        ensure!(
            self.time + step > self.time,
            InvalidArgument,
            "the time step is {step}; it must advance the time {}",
            self.time
        );
        problem.ensure_direct("time steps")?;
        ensure!(
            problem.options.pressure != super::PressureMethod::PostProcessed,
            Unsupported,
            "the post-processed pressure is for steady flow only"
        );
        let (length, mut report) =
            (if (step - self.last_step).abs() <= SAME_STEP * step { self.last_step } else { step }, Report::default());
        let (stage, level) =
            report.time_with(Phase::Total, |report| self.advance(problem, self.time + step, length, report))?;
        self.forces.drain(..self.forces.len().saturating_sub(usize::from(self.scheme == Scheme::Midpoint)));
        self.forces.push(Forces { time: stage.posed.time, stage: Some(Box::new(stage)), balance: Balance::default() });
        self.levels.swap(0, 1);
        self.threads = problem.options.threads;
        (self.levels[0], self.time, self.last_step, self.steps, self.report) =
            (level, self.time + step, length, self.steps + 1, report);
        Ok(())
    }

    /// The stage lies at a part of the step: its end, or half way, or at first two thirds, which gives the matrix of
    /// the later backward differences.
    fn advance(&self, problem: &mut Problem, end: f64, step: f64, report: &mut Report) -> Result<(Stage, Level)> {
        let ([now, before], space) = (&self.levels, &self.space);
        let ratio = if self.steps == 0 { 0.0 } else { step / self.last_step };
        let (part, shift, past) = match self.scheme {
            Scheme::Midpoint => (0.5, 2.0, [2.0, 0.0]),
            Scheme::ExplicitConvection if self.steps == 0 => (2.0 / 3.0, 1.5, [1.5, 0.0]),
            Scheme::ExplicitConvection => {
                (1.0, (1.0 + 2.0 * ratio) / (1.0 + ratio), [1.0 + ratio, -ratio * ratio / (1.0 + ratio)])
            }
        };
        let mut posed = problem.pose(end, report)?;
        if part < 1.0 {
            posed.time = end - (1.0 - part) * step;
            posed.operator = problem.operator(posed.time)?;
        }
        posed.operator = posed.operator.shifted(shift / step)?;
        let (factor, load) =
            (problem.factor(&posed.operator, report)?, report.time(Phase::Load, || problem.load(posed.time))?);
        let mut guess =
            Level { offset: copied(&posed.lift.sources.offset)?, ..now.combined(1.0 + ratio, before, -ratio)? };
        posed.lift.impose(space, &posed.constraints, &posed.tree, &mut guess.coefficients)?;
        let carrier =
            problem.data.convection.then(|| now.combined(1.0 + part * ratio, before, -part * ratio)).transpose()?;
        let velocity = if part < 1.0 { now.combined(1.0 - part, &guess, part)? } else { guess };
        let mut stage = Stage {
            posed,
            load,
            history: now.combined(past[0] / step, before, past[1] / step)?,
            carrier,
            convection: 0.0,
            velocity,
        };
        report.time_with(Phase::Solve, |report| self.solve_stage(problem, &factor, &mut stage, step, report))?;
        let mut level = self.levels[0].combined(1.0 - 1.0 / part, &stage.velocity, 1.0 / part)?;
        if part < 1.0 {
            stage.posed.lift.impose(
                &self.space,
                &stage.posed.constraints,
                &stage.posed.tree,
                &mut level.coefficients,
            )?;
        }
        stage.load.coefficients = Vec::new();
        stage.posed.lift = Lift::default();
        Ok((stage, level))
    }

    fn solve_stage(
        &self,
        problem: &mut Problem,
        factor: &Factor,
        stage: &mut Stage,
        step: f64,
        report: &mut Report,
    ) -> Result<()> {
        let (space, options) = (&self.space, &problem.options);
        let speed = |coefficients: &[f64]| factor.system.basis.speed(space, coefficients);
        let (target, past) =
            (factor.system.reduce(space, &stage.load.coefficients)?, step * speed(&stage.history.coefficients));
        let start = Start::Guess { contraction: factor.contraction(space, options.threads)?, speed: past };
        let mut state = std::mem::take(&mut stage.velocity.coefficients);
        factor.refine(&stage.momentum(space, options.threads), &target, start, &mut state, report)?;
        let is_implicit = stage.carrier.is_some() && self.scheme == Scheme::Midpoint;
        if stage.carrier.is_some() && !speed(&state).le(&(UNSTABLE * speed(&self.levels[0].coefficients))) {
            let (carrier, mut without) = (stage.carrier.take(), copied(&state)?);
            factor.refine(&stage.momentum(space, options.threads), &target, start, &mut without, report)?;
            if speed(&state) > UNSTABLE * speed(&without) + AT_REST * past {
                ensure!(
                    is_implicit,
                    BlowUp,
                    "the flow blows up at time {}, where the CFL number is {:.2}; take shorter steps, best from a \
                     checkpoint before the growth began, or use the midpoint scheme",
                    show_number(self.time),
                    step * self.crossing_rate()
                );
                state = without;
            }
            stage.carrier = carrier;
        }
        if is_implicit {
            (stage.carrier, stage.convection) = (None, 1.0);
            // A Jacobian that outlived its step would make a restart differ in its last bits.
            let (momentum, history) = (stage.momentum(space, options.threads), &mut problem.history);
            history.clear();
            let mut newton =
                Newton { momentum, target: &target, factor, jacobian: &mut None, options, report, history };
            let has_converged = newton.solve(&mut state, MIDPOINT_TOLERANCE)?;
            ensure!(
                has_converged,
                NotConverged,
                "the step from time {} did not converge; {}; take a shorter one",
                show_number(self.time),
                show_history(history)
            );
            factor.verify(&momentum, &target, &state, MIDPOINT_TOLERANCE, report)?;
        }
        stage.velocity.coefficients = state;
        Ok(())
    }

    /// The present state. The pressure is recovered now, by the problem's method; before the first step there is none.
    pub fn solution(&self, problem: &mut Problem) -> Result<Solution> {
        self.check(problem)?;
        let (space, threads, mut report) = (&self.space, problem.options.threads, self.report.clone());
        let (posed, velocity) = (problem.pose(self.time, &mut report)?, self.levels[0].nodal(space, threads)?);
        let mut solution = match &self.forces[..] {
            [.., last] if problem.options.pressure != super::PressureMethod::None => {
                let mut balance = last.balance(space, threads)?;
                if let [earlier, _] = &self.forces[..] {
                    balance.extrapolate(
                        &earlier.balance(space, threads)?,
                        (self.time - last.time) / (last.time - earlier.time),
                    );
                }
                problem.finish(&posed, velocity, balance, &mut report)?
            }
            _ => Solution::new(space, &posed, velocity),
        };
        solution.set_report(report);
        Ok(solution)
    }
}
