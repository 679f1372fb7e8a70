//! Loops over all cells that add into shared arrays, on any number of threads and without locks.

use super::Space;
use super::cells::{CellWork, Cells, with_cells};
use crate::element::Element;
use crate::error::Result;
use crate::linalg::memory::{Shared, zeros};
use crate::linalg::parallel;

/// Below this many cells per thread, starting one costs more than it saves.
const CELLS_PER_THREAD: usize = 256;

/// When a cell may run.
pub(crate) enum Turn {
    Any,
    /// It writes to something beyond its own vertices and facets.
    Last,
    Never,
}

impl Space {
    /// The nodal values of a field on the whole mesh.
    pub(crate) fn nodal_field(&self, coefficients: &[f64], threads: usize) -> Result<Vec<f64>> {
        let mut nodal = zeros(self.nodal_values())?;
        let shared = Shared::new(&mut nodal);
        with_cells!(self, |cells| cells.for_each(threads, |work| {
            cells.expand(coefficients, &[], work);
            cells.for_each_nodal_value(work.cell, |here, there| shared.set(there, work.nodal[here]));
        }));
        Ok(nodal)
    }
}

impl<E: Element + ?Sized> Cells<'_, E> {
    /// Runs `body` on every cell, placed but not yet differentiated. Cells that run at the same time share no vertex.
    pub fn for_each(&self, threads: usize, body: impl Fn(&mut CellWork) + Sync) {
        self.for_chosen(threads, |_| Turn::Any, || (), |work, ()| body(work));
    }

    /// As `for_each`, with a say in which cells run, and with state of each thread's own.
    ///
    /// Each thread takes a run of cells, and with it the vertices that are lowest in them. The few cells that reach
    /// into a later run wait until the threads have ended. The order of all additions depends on `threads` alone.
    pub fn for_chosen<S: Send>(
        &self,
        threads: usize,
        turn: impl Fn(usize) -> Turn + Sync,
        state: impl Fn() -> S + Sync,
        body: impl Fn(&mut CellWork, &mut S) + Sync,
    ) {
        let count = self.mesh.cells();
        let parts = threads.min(count * self.layout().degree.pow(3) / CELLS_PER_THREAD).clamp(1, count);
        let run = |cells: &mut dyn Iterator<Item = usize>| {
            let (mut work, mut state) = (self.space.cell_work(), state());
            for cell in cells {
                work.cell = cell;
                self.place(cell, &mut work.patch);
                body(&mut work, &mut state);
            }
        };
        let waiting = parallel::map(parallel::ranges(count, parts), &|cells| {
            let limit = (cells.end < count)
                .then(|| self.parts(cells.end)[0].iter().min().copied())
                .flatten()
                .unwrap_or(u32::MAX);
            let mut waiting = Vec::new();
            run(&mut cells.filter(|&cell| match turn(cell) {
                Turn::Never => false,
                Turn::Any if self.parts(cell)[0].iter().all(|&vertex| vertex < limit) => true,
                _ if parts == 1 => true,
                _ => (waiting.push(cell), false).1,
            }));
            waiting
        });
        if parts > 1 {
            run(&mut waiting.into_iter().flatten());
        }
    }
}
