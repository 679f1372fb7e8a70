//! Sparse matrices of small dense blocks. Graphs, orderings and patterns work on blocks, which is nine times
//! less work when each vertex carries three unknowns.

use super::lists::Lists;
use super::memory::{Shared, reserved, zeros};
use super::sparse::Matrix;
use crate::error::Result;

/// Which blocks of unknowns are coupled.
pub(crate) struct BlockGraph {
    /// The first unknown of each block, and the number of unknowns last.
    pub first_unknown: Vec<u32>,
    /// Symmetric, without the diagonal.
    pub neighbours: Lists,
}

impl BlockGraph {
    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.neighbours.len()
    }

    #[inline(always)]
    pub fn unknowns_of(&self, block: u32) -> std::ops::Range<usize> {
        self.first_unknown[block as usize] as usize..self.first_unknown[block as usize + 1] as usize
    }

    #[inline(always)]
    pub fn size(&self, block: u32) -> usize {
        (self.first_unknown[block as usize + 1] - self.first_unknown[block as usize]) as usize
    }

    pub fn unknowns(&self) -> usize {
        self.first_unknown[self.blocks()] as usize
    }
}

/// Where the stored blocks of a matrix lie in its array of values. Each block is stored by columns.
pub(crate) struct BlockPattern {
    /// The stored rows of each column of blocks: the diagonal first, then rising.
    pub rows: Lists,
    /// The first value of each stored block, and the number of values last.
    pub offsets: Vec<usize>,
}

impl BlockPattern {
    /// Stores the diagonal, and the blocks for which `keep(row, column)` holds.
    pub fn new(graph: &BlockGraph, keep: impl Fn(u32, u32) -> bool) -> Result<Self> {
        let mut rows = Lists::with_capacity(graph.blocks(), graph.blocks() + graph.neighbours.items.len() / 2)?;
        let mut kept = Vec::new();
        for column in 0..graph.blocks() as u32 {
            kept.clear();
            kept.push(column);
            kept.extend(graph.neighbours.get(column as usize).iter().filter(|&&row| keep(row, column)));
            kept[1..].sort_unstable();
            rows.push(&kept)?;
        }
        let (mut offsets, mut total) = (reserved(rows.items.len() + 1)?, 0);
        for column in 0..graph.blocks() {
            for &row in rows.get(column) {
                offsets.push(total);
                total += graph.size(row) * graph.size(column as u32);
            }
        }
        offsets.push(total);
        Ok(Self { rows, offsets })
    }

    pub fn values(&self) -> usize {
        self.offsets[self.rows.items.len()]
    }

    /// The first value of a block, if it is stored.
    #[inline(always)]
    pub fn find(&self, row: u32, column: u32) -> Option<usize> {
        let range = self.rows.range(column as usize);
        let rows = &self.rows.items[range.clone()];
        let position = if row == column || rows.len() < 16 {
            rows.iter().position(|&r| r == row)
        } else {
            rows[1..].binary_search(&row).ok().map(|k| k + 1)
        };
        position.map(|position| self.offsets[range.start + position])
    }

    /// Adds a dense matrix, stored by rows, whose unknowns are those of `blocks` one after another.
    #[inline]
    pub fn add(&self, graph: &BlockGraph, blocks: &[u32], dense: &[f64], values: Shared) {
        let size: usize = blocks.iter().map(|&block| graph.size(block)).sum();
        let mut left = 0;
        for &column in blocks {
            let (width, mut top) = (graph.size(column), 0);
            for &row in blocks {
                let (height, corner) = (graph.size(row), &dense[top * size + left..]);
                match (self.find(row, column), height, width) {
                    (None, ..) => {}
                    // The usual sizes, with loops of a known length.
                    (Some(offset), 3, 3) => add_block(values, offset, corner, size, [3, 3]),
                    (Some(offset), 1, 1) => add_block(values, offset, corner, size, [1, 1]),
                    (Some(offset), ..) => add_block(values, offset, corner, size, [height, width]),
                }
                top += height;
            }
            left += width;
        }
    }

    pub fn diagonal(&self, graph: &BlockGraph, values: &[f64]) -> Result<Vec<f64>> {
        let mut diagonal = zeros(graph.unknowns())?;
        for block in 0..graph.blocks() as u32 {
            let offset = self.offsets[self.rows.starts[block as usize] as usize];
            for (k, unknown) in graph.unknowns_of(block).enumerate() {
                diagonal[unknown] = values[offset + k * (graph.size(block) + 1)];
            }
        }
        Ok(diagonal)
    }

    /// The transpose of the stored blocks, as a scalar matrix.
    pub fn transposed_matrix(&self, graph: &BlockGraph, values: &[f64]) -> Result<Matrix> {
        let mut matrix = Matrix::with_capacity(graph.unknowns(), graph.unknowns(), values.len())?;
        let mut entries = Vec::new();
        for column in 0..graph.blocks() {
            for j in 0..graph.size(column as u32) {
                for stored in self.rows.range(column) {
                    let rows = graph.unknowns_of(self.rows.items[stored]);
                    let first = self.offsets[stored] + j * rows.len();
                    entries.extend(rows.zip(&values[first..]).map(|(i, &value)| (i as u32, value)));
                }
                entries.sort_unstable_by_key(|entry| entry.0);
                matrix.values.extend(entries.iter().map(|entry| entry.1));
                matrix.pattern.items.extend(entries.drain(..).map(|entry| entry.0));
                matrix.pattern.close()?;
            }
        }
        Ok(matrix)
    }
}

#[inline(always)]
fn add_block(values: Shared, offset: usize, dense: &[f64], stride: usize, [height, width]: [usize; 2]) {
    for j in 0..width {
        for i in 0..height {
            values.add(offset + j * height + i, dense[i * stride + j]);
        }
    }
}
