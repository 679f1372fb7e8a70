//! Sparse Cholesky factorisation on faer's supernodal driver.

use super::block_matrix::{BlockGraph, BlockPattern};
use super::dense::KERNEL_BYTES;
use super::lists::inverse;
use super::memory::{collected, ensure_room, reserved, zeros};
use super::point::Point;
use super::{dissection, minimum_degree};
use crate::error::{Error, Result, error};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::*;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side, perm::PermRef};

/// What the factorisations of all matrices with one graph share.
pub(crate) struct Analysis {
    /// The blocks that a matrix must hold.
    pub pattern: BlockPattern,
    symbolic: SymbolicCholesky<usize>,
    starts: Vec<usize>,
    rows: Vec<usize>,
}

fn exhausted<E>(_: E) -> Error {
    error!(OutOfMemory, "out of memory for the Cholesky factor")
}

impl Analysis {
    /// Orders by nested dissection if the blocks have positions, and otherwise by minimum degree.
    pub fn new(graph: &BlockGraph, positions: Option<&[Point]>, threads: usize) -> Result<Self> {
        let order = match positions {
            Some(positions) => dissection::order(&graph.neighbours, positions, threads)?,
            None => minimum_degree::order(&graph.neighbours)?,
        };
        let order = postordered(graph, &order)?;
        let pattern = BlockPattern::new(graph, |row, column| row < column)?;
        let scalar = pattern.transposed_matrix(graph, &zeros(pattern.values())?)?.pattern;
        let starts = collected(scalar.starts.iter().map(|&start| start as usize))?;
        let rows = collected(scalar.items.iter().map(|&row| row as usize))?;
        let n = graph.unknowns();
        let (mut forward, mut backward) = (reserved(n)?, collected(0..n)?);
        forward.extend(order.iter().flat_map(|&block| graph.unknowns_of(block)));
        forward.iter().enumerate().for_each(|(new, &old)| backward[old] = new);
        let symbolic = factorize_symbolic_cholesky(
            SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows),
            Side::Upper,
            SymmetricOrdering::Custom(PermRef::new_checked(&forward, &backward, n)),
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            },
        )
        .map_err(exhausted)?;
        Ok(Self { pattern, symbolic, starts, rows })
    }

    pub fn bytes(&self, _threads: usize) -> usize {
        8 * self.factor_entries() + 40 * self.rows.len()
    }

    pub fn flops(&self) -> f64 {
        let SymbolicCholeskyRaw::Supernodal(supernodes) = self.symbolic.raw() else { return 0.0 };
        let of_supernode = |s: usize| {
            let (width, below) = (
                supernodes.supernode_end()[s] - supernodes.supernode_begin()[s],
                supernodes.supernode(s).pattern().len(),
            );
            (1..=width).map(|k| ((below + k) as f64).powi(2)).sum::<f64>()
        };
        (0..supernodes.n_supernodes()).map(of_supernode).sum()
    }

    pub fn factor_entries(&self) -> usize {
        self.symbolic.len_val()
    }
}

/// faer forms supernodes from consecutive columns only, so each subtree of the elimination tree must be contiguous.
fn postordered(graph: &BlockGraph, order: &[u32]) -> Result<Vec<u32>> {
    let (n, rank) = (order.len(), inverse(order, order.len())?);
    let (mut parent, mut ancestor) = (vec![n; n], vec![n; n]);
    for k in 0..n {
        for &other in graph.neighbours.get(order[k] as usize) {
            let mut i = rank[other as usize] as usize;
            while i < k {
                let next = std::mem::replace(&mut ancestor[i], k);
                if next == n {
                    parent[i] = k;
                }
                i = next;
            }
        }
    }
    let mut sizes = vec![1; n + 1];
    (0..n).for_each(|k| sizes[parent[k]] += sizes[k]);
    let (mut free_end, mut result) = (vec![n; n + 1], vec![0; n]);
    for k in (0..n).rev() {
        free_end[k] = free_end[parent[k]] - 1;
        free_end[parent[k]] -= sizes[k];
        result[free_end[k]] = order[k];
    }
    Ok(result)
}

/// The numbers of one factorisation.
pub(crate) struct Cholesky {
    values: Vec<f64>,
}

impl Cholesky {
    pub fn new(
        graph: &BlockGraph,
        analysis: &Analysis,
        values: &[f64],
        _threads: usize,
        progress: &dyn Fn(f64) -> Result<()>,
    ) -> Result<Self> {
        progress(0.0)?;
        let (symbolic, n) = (&analysis.symbolic, graph.unknowns());
        let matrix = analysis.pattern.transposed_matrix(graph, values)?.values;
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &analysis.starts, None, &analysis.rows);
        let mut values = zeros(symbolic.len_val())?;
        let request = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let mut scratch = MemBuffer::try_new(request).map_err(exhausted)?;
        ensure_room(KERNEL_BYTES)?;
        let (matrix, stack) = (SparseColMatRef::new(pattern, &matrix), MemStack::new(&mut scratch));
        symbolic
            .factorize_numeric_llt(
                &mut values,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_err(|_| error!(SolveFailed, "the matrix is not positive definite to working precision"))?;
        Ok(Self { values })
    }

    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, analysis: &Analysis, x: &mut [f64], _threads: usize) -> Result<()> {
        let mut scratch =
            MemBuffer::try_new(analysis.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)).map_err(exhausted)?;
        let x = MatMut::from_column_major_slice_mut(x, analysis.starts.len() - 1, 1);
        LltRef::new(&analysis.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        Ok(())
    }
}
