//! Sparse LU with partial pivoting, for matrices that are not positive definite.

use super::dense::KERNEL_BYTES;
use super::memory::{collected, ensure_room};
use super::sparse::Matrix;
use crate::error::{Error, Result, error};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

/// The factors of a matrix. faer divides by a zero pivot, so callers check their residual.
pub(crate) struct Lu {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
}

fn exhausted<E>(_: E) -> Error {
    error!(OutOfMemory, "out of memory for the LU factors; use a coarser mesh")
}

impl Lu {
    pub fn new(matrix: &Matrix) -> Result<Self> {
        // faer reads columns, so it factors the transpose, and `solve` transposes back.
        let n = matrix.rows();
        let starts = collected(matrix.pattern.starts.iter().map(|&start| start as usize))?;
        let rows = collected(matrix.pattern.items.iter().map(|&row| row as usize))?;
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let symbolic = factorize_symbolic_lu(pattern, Default::default()).map_err(exhausted)?;
        let request = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let (mut numeric, mut scratch) = (NumericLu::new(), MemBuffer::try_new(request).map_err(exhausted)?);
        ensure_room(KERNEL_BYTES)?;
        let (transposed, stack) = (SparseColMatRef::new(pattern, &matrix.values), MemStack::new(&mut scratch));
        match symbolic.factorize_numeric_lu(&mut numeric, transposed, Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(Self { symbolic, numeric }),
            Err(LuError::SymbolicSingular { .. }) => Err(error!(SolveFailed, "the matrix is singular")),
            Err(other) => Err(exhausted(other)),
        }
    }

    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, x: &mut [f64]) -> Result<()> {
        let request = self.symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq);
        let mut scratch = MemBuffer::try_new(request).map_err(exhausted)?;
        let x = MatMut::from_column_major_slice_mut(x, self.symbolic.nrows(), 1);
        let factors = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        factors.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
        Ok(())
    }
}
