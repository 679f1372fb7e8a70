//! Matrices in compressed sparse rows.

use super::NONE;
use super::lists::Lists;
use super::memory::{collected, filled, reserved, zeros};
use crate::error::{Result, ensure, error};

/// A matrix in compressed sparse rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(crate) columns: usize,
    pub(crate) pattern: Lists,
    pub(crate) values: Vec<f64>,
    /// The index base of its arrays and messages.
    pub(crate) base: usize,
}

/// A row, a column and a value.
pub(crate) type Triplet = (u32, u32, f64);

impl Matrix {
    /// Makes a matrix from the start of each row and one more, and the column and value of each entry. All indices
    /// count from `index_base`. A row may be in any order, and entries in the same place are added.
    pub fn new<I: Copy + Into<i64>>(
        columns: usize,
        starts: &[I],
        indices: &[I],
        values: &[f64],
        index_base: usize,
    ) -> Result<Self> {
        ensure!(index_base < 2, InvalidArgument, "the index base is {index_base}; it must be 0 or 1");
        ensure!(
            columns.max(starts.len()) <= i32::MAX as usize,
            InvalidArgument,
            "a matrix can have at most 2^31 rows and columns"
        );
        let from_zero = |index: &I| (*index).into().saturating_sub(index_base as i64) as usize;
        ensure!(
            starts.first().map(from_zero) == Some(0)
                && starts.is_sorted_by_key(from_zero)
                && starts.last().map(from_zero) == Some(indices.len())
                && values.len() == indices.len(),
            InvalidArgument,
            "the row starts must rise from {index_base} to {}, with an index and a value for each entry; check the index base",
            values.len() + index_base
        );
        let (mut matrix, mut entries) = (Self::with_capacity(starts.len() - 1, columns, values.len())?, Vec::new());
        for (range, row) in starts.windows(2).zip(index_base..) {
            for k in from_zero(&range[0])..from_zero(&range[1]) {
                let column = indices[k].into();
                ensure!(
                    from_zero(&indices[k]) < columns,
                    IndexOutOfRange,
                    "row {row} names column {column}, but there are {columns}, from {index_base}"
                );
                ensure!(
                    values[k].is_finite(),
                    NotFinite,
                    "entry ({row}, {column}) is {}; it must be finite",
                    values[k]
                );
                entries.push((from_zero(&indices[k]) as u32, values[k]));
            }
            matrix.push_entries(&mut entries, true)?;
        }
        Ok(Self { base: index_base, ..matrix })
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// The index base of [`Matrix::starts`] and [`Matrix::indices`]: that of the mesh, for a matrix from the library.
    pub fn index_base(&self) -> usize {
        self.base
    }

    /// The place of each row's first entry, and one more for the end.
    pub fn starts(&self) -> Result<Vec<i64>> {
        collected(self.pattern.starts.iter().map(|&start| i64::from(start) + self.base as i64))
    }

    /// The column of each entry, rising in each row.
    pub fn indices(&self) -> Result<Vec<i64>> {
        collected(self.pattern.items.iter().map(|&column| i64::from(column) + self.base as i64))
    }

    /// The value of each entry.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// A matrix with no rows yet.
    pub(crate) fn with_capacity(rows: usize, columns: usize, entries: usize) -> Result<Self> {
        Ok(Self { columns, pattern: Lists::with_capacity(rows, entries)?, values: reserved(entries)?, base: 0 })
    }

    /// Appends a row, adding up entries in the same column and dropping those that cancel.
    #[inline]
    pub(crate) fn push_row(&mut self, entries: &mut Vec<(u32, f64)>) -> Result<()> {
        self.push_entries(entries, false)
    }

    #[inline]
    fn push_entries(&mut self, entries: &mut Vec<(u32, f64)>, keeps_zeros: bool) -> Result<()> {
        let room = self.values.try_reserve(entries.len()).and(self.pattern.items.try_reserve(entries.len()));
        room.map_err(|_| error!(OutOfMemory, "out of memory for a sparse matrix"))?;
        match &mut entries[..] {
            [] | [_] => {}
            [a, b] => (*a, *b) = if a.0 <= b.0 { (*a, *b) } else { (*b, *a) },
            longer => longer.sort_by_key(|entry| entry.0),
        }
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            let sum: f64 = run.iter().map(|entry| entry.1).sum();
            if sum != 0.0 || keeps_zeros {
                self.pattern.items.push(run[0].0);
                self.values.push(sum);
            }
        }
        entries.clear();
        self.pattern.close()
    }

    /// Adds up the triplets.
    pub(crate) fn from_triplets(rows: usize, columns: usize, triplets: &[Triplet]) -> Result<Self> {
        let by_row = Lists::grouped(rows, || triplets.iter().enumerate().map(|(k, entry)| (entry.0, k as u32)))?;
        let mut matrix = Self::with_capacity(rows, columns, triplets.len() / 2)?;
        let mut entries = Vec::new();
        for row in 0..rows {
            entries.extend(by_row.get(row).iter().map(|&k| (triplets[k as usize].1, triplets[k as usize].2)));
            matrix.push_row(&mut entries)?;
        }
        Ok(matrix)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.pattern.len()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The columns and values of one row, by rising column. Here rows and columns count from 0.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.pattern.range(row);
        self.pattern.items[range.clone()].iter().zip(&self.values[range]).map(|(&j, &value)| (j as usize, value))
    }

    pub(crate) fn triplets(&self) -> impl Iterator<Item = Triplet> + '_ {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, value)| (i as u32, j as u32, value)))
    }

    /// `A x`.
    pub(crate) fn times(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut product = zeros(self.rows())?;
        self.times_into(x, &mut product);
        Ok(product)
    }

    /// Writes `A x` at the start of `product`.
    pub(crate) fn times_into(&self, x: &[f64], product: &mut [f64]) {
        for (i, entry) in product[..self.rows()].iter_mut().enumerate() {
            *entry = self.row(i).fold(0.0, |sum, (j, value)| sum + value * x[j]);
        }
    }

    /// `A' x`.
    pub(crate) fn transposed_times(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut product = zeros(self.columns)?;
        self.add_transposed_times(x, &mut product);
        Ok(product)
    }

    /// `product += A' x`.
    pub(crate) fn add_transposed_times(&self, x: &[f64], product: &mut [f64]) {
        for i in 0..self.rows() {
            self.row(i).for_each(|(j, value)| product[j] += value * x[i]);
        }
    }

    pub(crate) fn transposed(&self) -> Result<Self> {
        let pattern = self.pattern.transposed(self.columns)?;
        let (mut next, mut values) = (collected(pattern.starts.iter().copied())?, zeros(self.values.len())?);
        for (_, j, value) in self.triplets() {
            values[next[j as usize] as usize] = value;
            next[j as usize] += 1;
        }
        Ok(Self { columns: self.rows(), pattern, values, base: 0 })
    }

    /// `A B`.
    pub(crate) fn product(&self, other: &Self) -> Result<Self> {
        let mut product = Self::with_capacity(self.rows(), other.columns, self.values.len())?;
        let (mut slots, mut entries) = (filled(other.columns, NONE)?, Vec::<(u32, f64)>::new());
        for i in 0..self.rows() {
            for (k, left) in self.row(i) {
                for (j, right) in other.row(k) {
                    if slots[j] == NONE {
                        slots[j] = entries.len() as u32;
                        entries.push((j as u32, 0.0));
                    }
                    entries[slots[j] as usize].1 += left * right;
                }
            }
            entries.iter().for_each(|entry| slots[entry.0 as usize] = NONE);
            product.push_row(&mut entries)?;
        }
        Ok(product)
    }

    /// `B' A B`.
    pub(crate) fn projected(&self, basis: &Self) -> Result<Self> {
        basis.transposed()?.product(&self.product(basis)?)
    }

    /// `A + factor B`.
    pub(crate) fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        let mut sum = Self::with_capacity(self.rows(), self.columns, self.values.len().max(other.values.len()))?;
        let mut entries = Vec::new();
        for i in 0..self.rows() {
            entries.extend(
                self.row(i)
                    .chain(other.row(i).map(|(j, value)| (j, factor * value)))
                    .map(|(j, value)| (j as u32, value)),
            );
            sum.push_row(&mut entries)?;
        }
        Ok(sum)
    }

    /// `product = (A + A') x`.
    pub(crate) fn symmetric_times(&self, x: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (i, &own) in x.iter().enumerate() {
            let sum = self.row(i).fold(0.0, |sum, (j, value)| {
                product[j] += value * own;
                sum + value * x[j]
            });
            product[i] += sum;
        }
    }

    /// The lower triangle without its zeros, and with the diagonal times `weight`.
    pub(crate) fn lower(&self, weight: f64) -> Result<Self> {
        let mut lower =
            Self::with_capacity(self.rows(), self.columns, self.triplets().filter(|&(i, j, _)| j <= i).count())?;
        let mut entries = Vec::new();
        for i in 0..self.rows() {
            entries.extend(
                self.row(i)
                    .filter(|&(j, _)| j <= i)
                    .map(|(j, value)| (j as u32, if i == j { weight * value } else { value })),
            );
            lower.push_row(&mut entries)?;
        }
        Ok(lower)
    }

    pub(crate) fn scale_both_sides(&mut self, scales: &[f64]) {
        for i in 0..self.rows() {
            self.pattern.range(i).for_each(|k| self.values[k] *= scales[i] * scales[self.pattern.items[k] as usize]);
        }
    }

    pub(crate) fn diagonal_entries(&self) -> Result<Vec<f64>> {
        collected((0..self.rows()).map(|i| self.row(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1)))
    }

    pub(crate) fn diagonal(entries: &[f64]) -> Result<Self> {
        let triplets = collected(entries.iter().enumerate().map(|(i, &value)| (i as u32, i as u32, value)))?;
        Self::from_triplets(entries.len(), entries.len(), &triplets)
    }
}
