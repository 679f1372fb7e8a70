//! A solver for any symmetric positive definite matrix in compressed rows.

use super::block_matrix::BlockGraph;
use super::cholesky::{Analysis, Cholesky};
use super::lists::Lists;
use super::memory::{collected, zeros};
use super::sparse::Matrix;
use crate::error::Result;

/// A factorised matrix.
pub(crate) struct SpdFactor {
    analysis: Analysis,
    factor: Cholesky,
}

impl SpdFactor {
    /// Reads the upper triangle.
    pub fn new(matrix: &Matrix) -> Result<Self> {
        let n = matrix.rows();
        let edges = || matrix.triplets().filter(|&(i, j, _)| i < j).flat_map(|(i, j, _)| [(i, j), (j, i)]);
        let graph = BlockGraph { first_unknown: collected(0..n as u32 + 1)?, neighbours: Lists::grouped(n, edges)? };
        let analysis = Analysis::new(&graph, None, 1)?;
        let mut values = zeros(analysis.pattern.values())?;
        for (i, j, value) in matrix.triplets().filter(|&(i, j, _)| i <= j) {
            if let Some(offset) = analysis.pattern.find(i, j).or(analysis.pattern.find(j, i)) {
                values[offset] = value;
            }
        }
        Ok(Self { factor: Cholesky::new(&graph, &analysis, &values, 1, &|_| Ok(()))?, analysis })
    }

    pub fn solve(&self, x: &mut [f64]) -> Result<()> {
        self.factor.solve(&self.analysis, x, 1)
    }
}
