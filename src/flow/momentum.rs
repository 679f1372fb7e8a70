//! The left side of the momentum equation, applied cell by cell through the nodal velocity.

use super::operator::Operator;
use crate::element::forms::Workspace;
use crate::error::Result;
use crate::linalg::memory::{Shared, zeros};
use crate::space::Space;
use crate::space::cell_loop::{CellWork, Turn};

#[derive(Clone, Copy)]
pub(crate) struct Momentum<'a> {
    pub space: &'a Space,
    pub operator: &'a Operator,
    /// The weight of `u . grad u`.
    pub convection: f64,
    /// A nodal field that is added to the velocity. It may be empty.
    pub offset: &'a [f64],
    pub threads: usize,
}

/// A velocity and its momentum terms, at the nodes.
pub(crate) struct Nodal {
    pub velocity: Vec<f64>,
    pub product: Vec<f64>,
}

impl Momentum<'_> {
    /// Leaves the cell's velocity in `work.nodal`.
    #[inline]
    pub fn velocity(&self, coefficients: &[f64], work: &mut CellWork) {
        self.space.expand(coefficients, work);
        if !self.offset.is_empty() {
            self.space.for_each_nodal_value(work.cell, |here, there| work.nodal[here] += self.offset[there]);
        }
    }

    /// Leaves the terms of `work.nodal` in `work.product`.
    #[inline]
    pub fn terms(&self, work: &mut CellWork) {
        let element = &self.space.element;
        element.apply(&work.patch, &self.operator.material(work.cell), &work.nodal, &mut work.scratch, &mut work.product);
        if self.convection != 0.0 {
            element.convect(&work.patch, self.convection, &work.nodal, &mut work.scratch, &mut work.product);
        }
    }

    /// The terms, tested with the functions of the coefficients. `is_sparse` says that most cells are at rest.
    pub fn product(&self, coefficients: &[f64], is_sparse: bool) -> Result<Vec<f64>> {
        let turn = |cell: usize| {
            let mut moves = !is_sparse || !self.offset.is_empty();
            if !moves {
                self.space.for_each_coefficient(cell, |_, there, _| moves |= coefficients[there] != 0.0);
            }
            if moves { Turn::Any } else { Turn::Never }
        };
        self.run(coefficients, turn, |_| {})
    }

    /// As `product`, and the same at the nodes.
    pub fn product_and_nodal(&self, coefficients: &[f64]) -> Result<(Vec<f64>, Nodal)> {
        let mut nodal =
            Nodal { velocity: zeros(self.space.nodal_values())?, product: zeros(self.space.nodal_values())? };
        let (velocity, product) = (Shared::new(&mut nodal.velocity), Shared::new(&mut nodal.product));
        let record = |work: &CellWork| {
            self.space.for_each_nodal_value(work.cell, |here, there| {
                velocity.set(there, work.nodal[here]);
                product.add(there, work.product[here]);
            });
        };
        Ok((self.run(coefficients, |_| Turn::Any, record)?, nodal))
    }

    fn run(
        &self,
        coefficients: &[f64],
        turn: impl Fn(usize) -> Turn + Sync,
        record: impl Fn(&CellWork) + Sync,
    ) -> Result<Vec<f64>> {
        let (space, mut product) = (self.space, zeros(self.space.coefficients())?);
        let total = Shared::new(&mut product);
        let body = |work: &mut CellWork, (): &mut ()| {
            self.velocity(coefficients, work);
            self.terms(work);
            record(work);
            space.element.restrict(&work.patch, &work.product, &mut work.coefficients);
            space.add_coefficients(work.cell, &work.coefficients, total);
        };
        space.for_chosen_cells(self.threads, turn, || (), body);
        Ok(product)
    }

    /// A cell's derivative with respect to its coefficients, by columns. Only convection needs the state.
    pub fn cell_matrix(&self, state: &[f64], work: &mut CellWork, workspace: &mut Workspace, matrix: &mut [f64]) {
        let element = &self.space.element;
        element.matrix(&work.patch, &self.operator.material(work.cell), workspace, matrix);
        if self.convection != 0.0 {
            self.velocity(state, work);
            element.add_convection_matrix(&work.patch, self.convection, &work.nodal, workspace, matrix);
        }
    }
}
