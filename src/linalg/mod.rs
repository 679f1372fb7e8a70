//! Sparse matrices, orderings and factorisations, and the memory and threads that they run on.

pub(crate) mod analysis;
pub(crate) mod block_matrix;
pub(crate) mod cholesky;
pub(crate) mod dense;
mod dissection;
mod elimination;
mod front;
pub(crate) mod lists;
pub(crate) mod lu;
pub(crate) mod memory;
mod minimum_degree;
pub(crate) mod minres;
pub(crate) mod parallel;
pub(crate) mod point;
mod separator;
pub(crate) mod sparse;
pub(crate) mod spd;
mod substitution;

/// The index that stands for "none" in arrays of `u32`.
pub(crate) const NONE: u32 = u32::MAX;
