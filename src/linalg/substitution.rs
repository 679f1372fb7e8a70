//! Solves with a Cholesky factor. They are bound by memory, so each front is read once in each direction.

use super::analysis::Analysis;
use super::cholesky::Cholesky;
use super::dense::{add_four, add_scaled, dot, dot_four};
use super::memory::{prefetch, reserved, zeros};
use super::parallel;
use crate::error::Result;
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// How many numbers ahead the factor is fetched. The processor does not foresee a walk through short columns.
const LEAD: isize = 512;

/// A run of fronts with their own unknowns. Their rows also reach the unknowns of the shared fronts.
struct Sweep<'a> {
    analysis: &'a Analysis,
    values: &'a [f64],
    fronts: Range<usize>,
    /// The number of right-hand sides, which are interleaved.
    count: usize,
    own: &'a mut [f64],
    /// One front's rows.
    local: Vec<f64>,
}

/// A sweep's way up, which collects its changes to the shared unknowns, or its way down, from their values.
enum Pass<'a, 'b> {
    Forward(&'a mut Sweep<'b>, &'a mut [f64]),
    Backward(&'a mut Sweep<'b>, &'a [f64]),
}

impl WithSimd for Pass<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self {
            Self::Forward(sweep, changes) => sweep.forward(changes),
            Self::Backward(sweep, shared) => sweep.backward(simd, shared),
        }
    }
}

impl Cholesky {
    /// Replaces `count` interleaved right-hand sides by their solutions.
    pub fn solve(&self, analysis: &Analysis, x: &mut [f64], count: usize) -> Result<()> {
        let (places, mut ordered) = (
            || analysis.order.iter().flat_map(|&unknown| (0..count).map(move |k| unknown as usize * count + k)),
            reserved(x.len())?,
        );
        places().for_each(|place| ordered.push(x[place]));
        let (parts, shared) = analysis.divide(&mut ordered, |front| front.column * count);
        let sweep = |(fronts, own): (Range<usize>, _)| Sweep {
            analysis,
            values: &self.values,
            fronts,
            count,
            own,
            local: vec![0.0; analysis.tallest],
        };
        let sweeps: Vec<_> = analysis
            .tree
            .shares
            .iter()
            .cloned()
            .zip(parts)
            .map(|part| Ok((sweep(part), zeros(shared.len())?)))
            .collect::<Result<_>>()?;
        let processor = pulp::Arch::new();
        let sweeps = parallel::map(sweeps, &|(mut sweep, mut changes): (Sweep, Vec<f64>)| {
            processor.dispatch(Pass::Forward(&mut sweep, &mut changes));
            (sweep, changes)
        });
        sweeps.iter().for_each(|(_, changes)| add_scaled(shared, 1.0, changes));
        let mut last = sweep((analysis.shared(), shared));
        processor.dispatch(Pass::Forward(&mut last, &mut []));
        processor.dispatch(Pass::Backward(&mut last, &[]));
        parallel::map(sweeps, &|(mut sweep, _)| processor.dispatch(Pass::Backward(&mut sweep, last.own)));
        places().enumerate().for_each(|(k, place)| x[place] = ordered[k]);
        Ok(())
    }
}

impl Sweep<'_> {
    /// The places of our first unknown and of the first shared one.
    fn starts(&self) -> [usize; 2] {
        [self.fronts.start, self.analysis.shared().start].map(|front| self.analysis.fronts[front].column)
    }

    #[inline(always)]
    fn forward(&mut self, shared: &mut [f64]) {
        let ([first, first_shared], count) = (self.starts(), self.count);
        for (id, k) in self.fronts.clone().flat_map(|id| (0..count).map(move |k| (id, k))) {
            let front = &self.analysis.fronts[id];
            let (shape, pivots) = (front.shape, &mut self.own[(front.column - first) * count + k..]);
            let local = &mut self.local[..shape.height];
            (0..shape.width).for_each(|j| local[j] = pivots[j * count]);
            local[shape.width..].fill(0.0);
            for (top, panel) in shape.panels(&self.values[front.offset..]) {
                forward_panel(panel, &mut local[top..]);
            }
            (0..shape.width).for_each(|j| pivots[j * count] = local[j]);
            for (&row, change) in self.analysis.rows.get(id).iter().zip(&local[shape.width..]) {
                match self.own.get_mut((row as usize - first) * count + k) {
                    Some(value) => *value += change,
                    None => shared[(row as usize - first_shared) * count + k] += change,
                }
            }
        }
    }

    #[inline(always)]
    fn backward(&mut self, simd: impl Simd, shared: &[f64]) {
        let ([first, first_shared], count) = (self.starts(), self.count);
        for (id, k) in self.fronts.clone().rev().flat_map(|id| (0..count).map(move |k| (id, k))) {
            let front = &self.analysis.fronts[id];
            let (shape, local) = (front.shape, &mut self.local[..front.shape.height]);
            for (&row, value) in self.analysis.rows.get(id).iter().zip(&mut local[shape.width..]) {
                *value = self
                    .own
                    .get((row as usize - first) * count + k)
                    .copied()
                    .unwrap_or_else(|| shared[(row as usize - first_shared) * count + k]);
            }
            let pivots = &mut self.own[(front.column - first) * count + k..];
            (0..shape.width).for_each(|j| local[j] = pivots[j * count]);
            for (top, panel) in shape.panels(&self.values[front.offset..]).rev() {
                backward_panel(simd, panel, &mut local[top..]);
            }
            (0..shape.width).for_each(|j| pivots[j * count] = local[j]);
        }
    }
}

/// Four columns at a time, with the values that follow them on their way into the cache.
#[inline(always)]
fn forward_panel(panel: &[f64], x: &mut [f64]) {
    let rows = x.len();
    for (group, first) in panel.chunks(4 * rows).zip((0..).step_by(4)) {
        prefetch(group, LEAD);
        let end = first + group.len() / rows;
        let limit = if end == first + 4 { end } else { rows };
        for (column, j) in group.chunks_exact(rows).zip(first..) {
            x[j] /= column[j];
            let pivot = x[j];
            add_scaled(&mut x[j + 1..limit], -pivot, &column[j + 1..]);
        }
        if limit < rows {
            let (pivots, below) = x[first..].split_at_mut(4);
            add_four(below, from_row(group, end), [-pivots[0], -pivots[1], -pivots[2], -pivots[3]]);
        }
    }
}

#[inline(always)]
fn backward_panel(simd: impl Simd, panel: &[f64], x: &mut [f64]) {
    let rows = x.len();
    for (index, group) in panel.chunks(4 * rows).enumerate().rev() {
        prefetch(group, -LEAD.max(group.len() as isize));
        let (first, is_whole) = (4 * index, group.len() == 4 * rows);
        let limit = if is_whole { first + 4 } else { rows };
        let below = if is_whole { dot_four(simd, from_row(group, limit), &x[limit..]) } else { [0.0; 4] };
        for (k, column) in group.chunks_exact(rows).enumerate().rev() {
            let j = first + k;
            x[j] = (x[j] - below[k] - dot(&x[j + 1..limit], &column[j + 1..])) / column[j];
        }
    }
}

/// Four columns, from a row down.
#[inline(always)]
fn from_row(group: &[f64], row: usize) -> [&[f64]; 4] {
    let rows = group.len() / 4;
    [&group[row..], &group[rows + row..], &group[2 * rows + row..], &group[3 * rows + row..]]
}
