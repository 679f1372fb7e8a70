//! Loops over all cells that add into shared arrays, on any number of threads and without locks.

use super::Space;
use crate::element::patch::Patch;
use crate::error::Result;
use crate::linalg::memory::{Shared, zeros};
use crate::linalg::parallel;

/// Below this many cells per thread, starting one costs more than it saves.
const CELLS_PER_THREAD: usize = 256;

/// One cell's geometry, and room for its arrays, so that loops allocate nothing per cell.
pub(crate) struct CellWork {
    pub cell: usize,
    pub patch: Patch,
    pub coefficients: Vec<f64>,
    pub nodal: Vec<f64>,
    pub product: Vec<f64>,
    pub scratch: Vec<f64>,
}

impl Space {
    pub(crate) fn cell_work(&self) -> CellWork {
        let nodal = vec![0.0; self.layout.dim * self.layout.nodes()];
        let coefficients = vec![0.0; self.layout.coefficients()];
        CellWork { cell: 0, patch: Patch::default(), coefficients, product: nodal.clone(), nodal, scratch: Vec::new() }
    }

    #[inline]
    pub(crate) fn enter(&self, cell: usize, work: &mut CellWork) {
        work.cell = cell;
        self.shape(cell, &mut work.patch);
    }

    /// Leaves the nodal values of a field in `work.nodal`.
    #[inline]
    pub(crate) fn expand(&self, coefficients: &[f64], work: &mut CellWork) {
        self.gather_coefficients(work.cell, coefficients, &mut work.coefficients);
        self.element.expand(&work.patch, &work.coefficients, &mut work.nodal);
    }

    /// The nodal values of a field on the whole mesh.
    pub(crate) fn nodal_field(&self, coefficients: &[f64], threads: usize) -> Result<Vec<f64>> {
        let mut nodal = zeros(self.nodal_values())?;
        let shared = Shared::new(&mut nodal);
        self.for_each_cell(threads, |work| {
            self.expand(coefficients, work);
            self.for_each_nodal_value(work.cell, |here, there| shared.set(there, work.nodal[here]));
        });
        Ok(nodal)
    }

    /// Runs `body` on every cell. Cells that run at the same time share no vertex.
    pub(crate) fn for_each_cell(&self, threads: usize, body: impl Fn(&mut CellWork) + Sync) {
        self.for_chosen_cells(threads, |_| Turn::Any, || (), |work, ()| body(work));
    }

    /// As `for_each_cell`, with a say in which cells run, and with state of each thread's own, which is returned.
    ///
    /// Each thread takes a run of cells, and with it the vertices that are lowest in them. The few cells that reach
    /// into a later run wait until the threads have ended. The order of all additions depends on `threads` alone.
    pub(crate) fn for_chosen_cells<S: Send>(
        &self,
        threads: usize,
        turn: impl Fn(usize) -> Turn + Sync,
        state: impl Fn() -> S + Sync,
        body: impl Fn(&mut CellWork, &mut S) + Sync,
    ) -> Vec<S> {
        let mesh = self.topology();
        let parts = threads.min(mesh.cells() * self.layout.degree.pow(3) / CELLS_PER_THREAD).clamp(1, mesh.cells());
        let mut results = parallel::map(parallel::ranges(mesh.cells(), parts), &|cells| {
            let next_run = (cells.end < mesh.cells()).then(|| mesh.vertices_of(cells.end));
            let limit = next_run.and_then(|vertices| vertices.iter().min().copied()).unwrap_or(u32::MAX);
            let (mut work, mut state, mut waiting) = (self.cell_work(), state(), Vec::new());
            for cell in cells {
                match turn(cell) {
                    Turn::Never => {}
                    Turn::Last if parts > 1 => waiting.push(cell),
                    _ if parts > 1 && mesh.vertices_of(cell).iter().any(|&vertex| vertex >= limit) => {
                        waiting.push(cell)
                    }
                    _ => {
                        self.enter(cell, &mut work);
                        body(&mut work, &mut state);
                    }
                }
            }
            (work, state, waiting)
        });
        for (work, state, waiting) in &mut results {
            for &cell in waiting.iter() {
                self.enter(cell, work);
                body(work, state);
            }
        }
        results.into_iter().map(|(_, state, _)| state).collect()
    }
}

/// When a cell may run.
pub(crate) enum Turn {
    Any,
    /// It writes to something beyond its own vertices and facets.
    Last,
    Never,
}
