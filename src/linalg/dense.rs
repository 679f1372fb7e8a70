//! Vectors and small dense matrices.

use super::memory::ensure_room;
use super::sparse::Matrix;
use crate::error::{Result, error};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, diag::Diag};

/// Address space that faer's matrix product takes, infallibly, when a thread first uses it: twice the last cache.
pub(crate) const KERNEL_BYTES: usize = 160 << 20;

/// `y += factor * x`.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// The largest magnitude, or NaN if there is one.
pub(crate) fn max_norm(values: impl IntoIterator<Item = f64>) -> f64 {
    f64::from_bits(values.into_iter().map(|value| value.abs().to_bits()).max().unwrap_or(0))
}

/// The rising eigenvalues of a symmetric matrix, and its eigenvectors as columns.
pub(crate) fn symmetric_eigen(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let n = matrix.nrows();
    let (mut values, mut vectors) = (Diag::zeros(n), Mat::zeros(n, n));
    let scratch = self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut scratch);
    self_adjoint_evd(matrix.as_ref(), values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, Default::default())
        .map_err(|_| error!(SolveFailed, "an eigenvalue iteration did not converge"))?;
    Ok((values.column_vector().iter().copied().collect(), vectors))
}

/// The rising eigenvalues of `a x = lambda b x`, for symmetric `a` and positive definite `b`.
pub(crate) fn generalised_eigenvalues(a: &Matrix, b: &Matrix) -> Result<Vec<f64>> {
    let n = a.rows();
    ensure_room(8 * 8 * n * n + KERNEL_BYTES)?;
    let [mut a, mut b] = [a, b].map(|sparse| {
        let mut dense = Mat::zeros(n, n);
        sparse.triplets().for_each(|(i, j, value)| dense[(i as usize, j as usize)] = value);
        dense
    });
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    cholesky_in_place(b.as_mut(), Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default())
        .map_err(|_| error!(SolveFailed, "the matrix is not positive definite"))?;
    solve_lower_triangular_in_place(b.as_ref(), a.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(b.as_ref(), a.as_mut().transpose_mut(), Par::Seq);
    Ok(symmetric_eigen(&a)?.0)
}
