//! Assembly straight into the sparse pattern, with each cell's interior unknowns eliminated on the way.

use super::momentum::Momentum;
use crate::element::forms::Workspace;
use crate::error::Result;
use crate::linalg::block_matrix::BlockPattern;
use crate::linalg::dense::{self, dot};
use crate::linalg::memory::{Shared, zeros};
use crate::space::Space;
use crate::space::basis::Basis;
use crate::space::cell_loop::{CellWork, Turn};

/// What it takes to eliminate the interior unknowns from a right-hand side and to get them back.
///
/// With `K` a cell's matrix, `i` its interior and `o` its outline, a cell has by rows: the inverse of `K_ii`, that times
/// `K_io`, and the transpose of `K_oi` times it.
pub(crate) struct Interiors {
    values: Vec<f64>,
}

impl Interiors {
    pub fn per_cell(space: &Space) -> usize {
        space.layout.interior * (space.layout.interior + 2 * space.layout.outline())
    }

    /// The three rows of one interior unknown.
    fn rows(&self, space: &Space, cell: usize, k: usize) -> [&[f64]; 3] {
        let (inner, outline) = (space.layout.interior, space.layout.outline());
        let row = &self.values[(cell * inner + k) * (inner + 2 * outline)..];
        [&row[..inner], &row[inner..][..outline], &row[inner + outline..][..outline]]
    }

    /// What the interior residuals put on the outline coefficients.
    pub fn condensed(&self, space: &Space, residuals: &[f64]) -> Result<Vec<f64>> {
        let (mut total, mut local) = (zeros(space.coefficients())?, vec![0.0; space.layout.coefficients()]);
        for (cell, residuals) in residuals.chunks_exact(space.layout.interior).enumerate() {
            local.fill(0.0);
            residuals
                .iter()
                .enumerate()
                .for_each(|(k, &residual)| dense::add_scaled(&mut local, residual, self.rows(space, cell, k)[2]));
            space.add_coefficients(cell, &local, Shared::new(&mut total));
        }
        Ok(total)
    }

    /// Fills in the interior coefficients of a correction whose outline is known.
    pub fn complete(&self, space: &Space, residuals: &[f64], correction: &mut [f64]) {
        let (inner, mut local) = (space.layout.interior, vec![0.0; space.layout.coefficients()]);
        for (cell, residuals) in residuals.chunks_exact(inner).enumerate() {
            space.gather_coefficients(cell, correction, &mut local);
            for k in 0..inner {
                let [inverse, coupling, _] = self.rows(space, cell, k);
                correction[space.outline() + cell * inner + k] = dot(inverse, residuals) - dot(coupling, &local);
            }
        }
    }
}

/// One thread's arrays.
#[derive(Default)]
struct Scratch {
    workspace: Workspace,
    matrix: Vec<f64>,
    rows: Vec<f64>,
    /// The basis in this cell: a local coefficient, a local unknown and a weight.
    terms: Vec<(usize, usize, f64)>,
    half: Vec<f64>,
    projected: Vec<f64>,
}

/// The values of the derivative at `state` on the unknowns, in the blocks of `pattern`.
pub(crate) fn assemble(
    momentum: &Momentum,
    state: &[f64],
    basis: &Basis,
    pattern: &BlockPattern,
) -> Result<(Vec<f64>, Interiors)> {
    let space = momentum.space;
    let per_cell = if basis.map.rows() == space.outline() { Interiors::per_cell(space) } else { 0 };
    let (count, outline) = (space.layout.coefficients(), space.layout.outline());
    let (mut values, mut interiors) =
        (zeros(pattern.values())?, Interiors { values: zeros(per_cell * space.topology().cells())? });
    let (shared_values, shared_interiors) = (Shared::new(&mut values), Shared::new(&mut interiors.values));
    let turn = |cell: usize| if basis.reaches_far[cell] { Turn::Last } else { Turn::Any };
    let body = |work: &mut CellWork, scratch: &mut Scratch| {
        scratch.matrix.resize(count * count, 0.0);
        momentum.cell_matrix(state, work, &mut scratch.workspace, &mut scratch.matrix);
        if per_cell > 0 {
            scratch.rows.resize(per_cell, 0.0);
            dense::condense(&mut scratch.matrix, count, outline, &mut scratch.rows);
            scratch
                .rows
                .iter()
                .enumerate()
                .for_each(|(k, &value)| shared_interiors.set(work.cell * per_cell + k, value));
        }
        project(space, basis, work.cell, scratch);
        pattern.add(&basis.graph, basis.cell_blocks.get(work.cell), &scratch.projected, shared_values);
    };
    space.for_chosen_cells(momentum.threads, turn, Scratch::default, body);
    Ok((values, interiors))
}

/// From the cell's matrix on its outline to that on the unknowns of its blocks.
#[inline]
fn project(space: &Space, basis: &Basis, cell: usize, scratch: &mut Scratch) {
    let Scratch { matrix, terms, half, projected, .. } = scratch;
    let (count, blocks) = (space.layout.coefficients(), basis.cell_blocks.get(cell));
    let outline = if basis.map.rows() == space.outline() { space.layout.outline() } else { count };
    let place = |unknown: usize| {
        let mut before = 0;
        for &block in blocks {
            let unknowns = basis.graph.unknowns_of(block);
            if unknowns.contains(&unknown) {
                return before + unknown - unknowns.start;
            }
            before += unknowns.len();
        }
        before
    };
    terms.clear();
    space.for_each_coefficient(cell, |local, global, sign| {
        if local < outline {
            terms.extend(basis.map.row(global).map(|(unknown, weight)| (local, place(unknown), sign * weight)));
        }
    });
    let size: usize = blocks.iter().map(|&block| basis.graph.size(block)).sum();
    half.clear();
    half.resize(outline * size, 0.0);
    for &(local, unknown, weight) in terms.iter() {
        dense::add_scaled(&mut half[unknown * outline..][..outline], weight, &matrix[local * count..][..outline]);
    }
    projected.clear();
    projected.resize(size * size, 0.0);
    for (half, column) in half.chunks_exact(outline).zip(projected.chunks_exact_mut(size.max(1))) {
        terms.iter().for_each(|&(local, unknown, weight)| column[unknown] += weight * half[local]);
    }
}
