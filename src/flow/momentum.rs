//! The left side of the momentum equation, applied cell by cell through the nodal velocity.

use super::operator::Operator;
use crate::element::forms::{Material, Samples, Workspace};
use crate::error::Result;
use crate::linalg::dense::add_scaled;
use crate::linalg::memory::{Shared, collected, zeros};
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
    pub explicit: Option<Explicit<'a>>,
    pub threads: usize,
}

/// A velocity: its coefficients, and a nodal field that is added to theirs, which may be empty.
#[derive(Clone, Default)]
pub(crate) struct Level {
    pub coefficients: Vec<f64>,
    pub offset: Vec<f64>,
}

#[inline]
fn expand_with_offset(space: &Space, coefficients: &[f64], offset: &[f64], work: &mut CellWork) {
    space.expand(coefficients, work);
    if !offset.is_empty() {
        space.for_each_nodal_value(work.cell, |here, there| work.nodal[here] += offset[there]);
    }
}

impl Level {
    /// `weight self + other_weight other`.
    pub fn combined(&self, weight: f64, other: &Self, other_weight: f64) -> Result<Self> {
        let sum = |a: &[f64], b: &[f64]| {
            collected(
                (0..a.len().max(b.len()))
                    .map(|k| weight * a.get(k).unwrap_or(&0.0) + other_weight * b.get(k).unwrap_or(&0.0)),
            )
        };
        Ok(Self {
            coefficients: sum(&self.coefficients, &other.coefficients)?,
            offset: sum(&self.offset, &other.offset)?,
        })
    }

    /// Leaves the cell's velocity in `work.nodal`.
    #[inline]
    pub fn expand(&self, space: &Space, work: &mut CellWork) {
        expand_with_offset(space, &self.coefficients, &self.offset, work);
    }

    pub fn nodal(&self, space: &Space, threads: usize) -> Result<Vec<f64>> {
        let mut nodal = space.nodal_field(&self.coefficients, threads)?;
        add_scaled(&mut nodal, 1.0, &self.offset);
        Ok(nodal)
    }
}

/// The terms of a time step that do not depend on the new velocity: the convection of `carrier`, less the mass of
/// `history`.
#[derive(Clone, Copy)]
pub(crate) struct Explicit<'a> {
    pub history: &'a Level,
    pub carrier: Option<&'a Level>,
}

/// A velocity and its momentum terms, at the nodes.
pub(crate) struct Nodal {
    pub velocity: Vec<f64>,
    pub product: Vec<f64>,
}

impl<'a> Momentum<'a> {
    /// The operator alone.
    pub fn linear(space: &'a Space, operator: &'a Operator, threads: usize) -> Self {
        Self { space, operator, convection: 0.0, offset: &[], explicit: None, threads }
    }

    /// Leaves the cell's velocity in `work.nodal`.
    #[inline]
    pub fn velocity(&self, coefficients: &[f64], work: &mut CellWork) {
        expand_with_offset(self.space, coefficients, self.offset, work);
    }

    /// Leaves the explicit terms in `work.product`.
    #[inline]
    fn explicit_terms(&self, explicit: Explicit, work: &mut CellWork) {
        let (element, table) = (&self.space.element, self.operator.material(work.cell).table);
        explicit.history.expand(self.space, work);
        let negative_mass =
            Material { viscosity: Samples::Constant(0.0), drag: Samples::Constant(-1.0), symmetric: false, table };
        element.apply(&work.patch, &negative_mass, &work.nodal, &mut work.scratch, &mut work.product);
        if let Some(carrier) = explicit.carrier {
            carrier.expand(self.space, work);
            element.convect(&work.patch, 1.0, &work.nodal, &mut work.scratch, &mut work.product);
        }
    }

    /// Leaves the terms of `work.nodal` in `work.product`.
    #[inline]
    pub fn terms(&self, work: &mut CellWork) {
        work.product.fill(0.0);
        self.add_terms(work);
    }

    #[inline]
    fn add_terms(&self, work: &mut CellWork) {
        let element = &self.space.element;
        element.apply(
            &work.patch,
            &self.operator.material(work.cell),
            &work.nodal,
            &mut work.scratch,
            &mut work.product,
        );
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
            work.product.fill(0.0);
            self.explicit.into_iter().for_each(|explicit| self.explicit_terms(explicit, work));
            self.velocity(coefficients, work);
            self.add_terms(work);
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
