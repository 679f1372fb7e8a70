//! The momentum equation on the solenoidal basis: its factors, and its solution by refinement through the velocity.

use super::assembly::{Interiors, assemble};
use super::lift::Lift;
use super::load::Load;
use super::momentum::{Momentum, Nodal};
use super::operator::Operator;
use super::options::Options;
use super::report::{Phase, Report};
use crate::error::{Result, ensure};
use crate::linalg::analysis::Analysis;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::dense::{add_scaled, max_norm};
use crate::linalg::memory::{collected, reserved};
use crate::space::Space;
use crate::space::basis::Basis;
use crate::space::cell_tree::CellTree;
use crate::space::constraints::Constraints;
use std::sync::Arc;

/// Refinement stops when the next correction would be this part of the velocity.
const NEGLIGIBLE: f64 = 1e-13;
/// A solve fails if corrections of this part of the velocity remain, or a residual of this part of its terms.
const UNSETTLED: f64 = 1e-6;
const LARGE_RESIDUAL: f64 = 1e-9;
const MAX_CORRECTIONS: usize = 40;

/// What depends on the kinds of the conditions alone.
pub(crate) struct System {
    pub basis: Basis,
    pub analysis: Analysis,
}

/// Solves for a divergence-free correction. A reduced vector has an entry for each unknown, then the interior ones.
pub(crate) trait Inverse {
    fn solve_unknowns(&self, x: &mut [f64]) -> Result<()>;
    fn interiors(&self) -> &Interiors;
}

pub(crate) struct Factor {
    pub system: Arc<System>,
    pub operator: Operator,
    cholesky: Cholesky,
    interiors: Interiors,
    /// The square roots of the matrix's diagonal.
    roots: Vec<f64>,
}

impl System {
    pub fn new(
        space: &Space,
        constraints: &Constraints,
        tree: Arc<CellTree>,
        threads: usize,
        report: &mut Report,
    ) -> Result<Self> {
        let basis = report.time(Phase::Basis, || Basis::new(space, constraints, tree))?;
        let analysis = report.time(Phase::Analysis, || Analysis::new(&basis.graph, Some(&basis.positions), threads))?;
        Ok(Self { basis, analysis })
    }

    /// The bytes that a solve holds at its peak, with the mesh and the space.
    pub fn memory_estimate(&self, space: &Space) -> usize {
        let cells = space.topology().cells();
        let vectors = 4 * space.nodal_values()
            + 7 * space.coefficients()
            + cells * (space.layout.pressures() + Interiors::per_cell(space));
        let [lasting, passing] = self.analysis.bytes();
 space.bytes() + self.basis.bytes() + lasting + (8 * vectors).max(passing + 8 * (space.nodal_values() + 2 * space.coefficients()))
    }

    /// Tests a functional on the coefficients with the basis.
    pub fn reduce(&self, space: &Space, functional: &[f64]) -> Result<Vec<f64>> {
        let mut reduced = reserved(self.basis.unknowns() + functional.len() - space.outline())?;
        reduced.resize(self.basis.unknowns(), 0.0);
        self.basis.map.add_transposed_times(functional, &mut reduced);
        reduced.extend(&functional[space.outline()..]);
        Ok(reduced)
    }

    /// The coefficients that answer a reduced residual, whose first part becomes the unknowns.
    pub fn correction(
        &self,
        space: &Space,
        inverse: &dyn Inverse,
        residual: &mut [f64],
    ) -> Result<Vec<f64>> {
        let (unknowns, interior) = residual.split_at_mut(self.basis.unknowns());
        if !interior.is_empty() {
            add_scaled(
                unknowns,
                -1.0,
                &self.basis.map.transposed_times(&inverse.interiors().condensed(space, interior)?)?,
            );
        }
        inverse.solve_unknowns(unknowns)?;
        let mut correction = crate::linalg::memory::zeros(space.coefficients())?;
        self.basis.map.times_into(unknowns, &mut correction);
        if !interior.is_empty() {
            inverse.interiors().complete(space, interior, &mut correction);
        }
        Ok(correction)
    }
}

impl Inverse for Factor {
    fn solve_unknowns(&self, x: &mut [f64]) -> Result<()> {
        self.cholesky.solve(&self.system.analysis, x)
    }

    fn interiors(&self) -> &Interiors {
        &self.interiors
    }
}

impl Factor {
    pub fn new(
        space: &Space,
        system: Arc<System>,
        operator: &Operator,
        options: &Options,
        report: &mut Report,
    ) -> Result<Self> {
        let (basis, analysis, threads) = (&system.basis, &system.analysis, options.threads);
        options.ensure_within_limit(system.memory_estimate(space))?;
        options.progress("assembling", 0.0)?;
        let momentum = Momentum { space, operator, convection: 0.0, offset: &[], threads };
        let (values, interiors) =
            report.time(Phase::Assembly, || assemble(&momentum, &[], basis, &analysis.pattern))?;
        let mut roots = analysis.pattern.diagonal(&basis.graph, &values)?;
        roots.iter_mut().for_each(|value| *value = value.sqrt());
        let progress = |fraction: f64| options.progress("factorising", fraction);
        let cholesky =
            report.time(Phase::Factorisation, || Cholesky::new(&basis.graph, analysis, &values, &progress))?;
        report.factorisations += 1;
        Ok(Self { system, operator: operator.clone(), cholesky, interiors, roots })
    }

    /// Corrects `coefficients`, which meet the conditions, until they solve the linear equation.
    ///
    /// The matrix is conditioned like a biharmonic one, so one solve loses digits. A residual formed through the
    /// velocity does not. The load is reduced by itself, so that its rounding is the same in every step.
    pub fn solve(
        &self,
        momentum: &Momentum,
        load: &Load,
        lift: &Lift,
        start: Start,
        coefficients: &mut [f64],
        report: &mut Report,
    ) -> Result<Nodal> {
        let (space, system) = (momentum.space, &*self.system);
        let ratio = momentum.operator.ratio_to(&self.operator).unwrap_or(1.0);
        let target = system.reduce(space, &load.coefficients)?;
        let residual_of = |product: &[f64]| -> Result<Vec<f64>> {
            let mut residual = system.reduce(space, product)?;
            residual.iter_mut().zip(&target).for_each(|(entry, target)| *entry = (target - *entry) / ratio);
            Ok(residual)
        };
        let mut residual = match start {
            Start::Lift if lift.is_zero => collected(target.iter().map(|entry| entry / ratio))?,
            _ => residual_of(&momentum.product(coefficients, matches!(start, Start::Lift))?)?,
        };
        let scaled = |residual: &[f64]| max_norm(residual.iter().zip(&self.roots).map(|(entry, root)| entry / root));
        let (mut terms, mut earlier) = (scaled(&residual), f64::INFINITY);
        for step in 0.. {
            let correction = system.correction(space, self, &mut residual)?;
            add_scaled(coefficients, 1.0, &correction);
            let (change, size) = (system.basis.speed(space, &correction), system.basis.speed(space, coefficients));
            if step == 0 {
                terms += max_norm(residual.iter().zip(&self.roots).map(|(unknown, root)| unknown * root));
                if !lift.is_zero && matches!(start, Start::Lift) {
                    // The lift's large fluxes along the tree have just been cancelled, but not their rounding.
                    lift.balance(space, &system.basis.tree, coefficients)?;
                }
            }
            let contraction = match (step, start) {
                (0, Start::Lift) => 1.0,
                (0, Start::Guess { contraction }) => contraction,
                _ => change / earlier,
            };
            report.iterations += 1;
            if change * contraction > NEGLIGIBLE * size && (step < 2 || contraction < 0.9) && step < MAX_CORRECTIONS {
                (residual, earlier) = (residual_of(&momentum.product(coefficients, false)?)?, change.min(size));
                continue;
            }
            let (product, nodal) = momentum.product_and_nodal(coefficients)?;
            report.residual = if terms == 0.0 { 0.0 } else { scaled(&residual_of(&product)?) / terms };
            ensure!(
                report.residual <= LARGE_RESIDUAL
                    && (change == 0.0 || change * contraction.min(1.0) <= UNSETTLED * size),
                SolveFailed,
                "the solve did not settle: after {} corrections the last was {:.1e} of the velocity and the relative \
                 residual is {:.1e}; look for extremely thin cells or an extreme contrast in the coefficients",
                step + 1,
                change / size,
                report.residual
            );
            return Ok(nodal);
        }
        unreachable!("the loop returns")
    }
}

/// What the coefficients are when a solve starts.
#[derive(Clone, Copy)]
pub(crate) enum Start {
    Lift,
    /// Near the solution. One correction is known to leave this part of the error.
    Guess {
        contraction: f64,
    },
}
