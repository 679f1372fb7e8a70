//! Solves with a Cholesky factor. They are bound by memory, so each front is read once in each direction.

use super::analysis::Analysis;
use super::cholesky::Cholesky;
use super::dense::{add_scaled, dot};
use super::memory::{prefetch, reserved, zeros};
use super::parallel::{self, vectorised};
use crate::error::Result;
use std::ops::Range;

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
        let sweeps = parallel::map(sweeps, &|(mut sweep, mut changes): (Sweep, Vec<f64>)| {
            vectorised(
                #[inline(always)]
                || sweep.forward(&mut changes),
            );
            (sweep, changes)
        });
        sweeps.iter().for_each(|(_, changes)| add_scaled(shared, 1.0, changes));
        let mut last = sweep((analysis.shared(), shared));
        vectorised(
            #[inline(always)]
            || last.forward(&mut []),
        );
        vectorised(
            #[inline(always)]
            || last.backward(&[]),
        );
        parallel::map(sweeps, &|(mut sweep, _)| {
            vectorised(
                #[inline(always)]
                || sweep.backward(last.own),
            )
        });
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
    fn backward(&mut self, shared: &[f64]) {
        let ([first, first_shared], count) = (self.starts(), self.count);
        for (id, k) in self.fronts.clone().rev().flat_map(|id| (0..count).map(move |k| (id, k))) {
            let front = &self.analysis.fronts[id];
            // The processor does not foresee a walk backwards through the fronts.
            let next = self.analysis.fronts[id.max(1) - 1].offset;
            prefetch(&self.values[next..front.offset.min(next + 2048)]);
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
                backward_panel(panel, &mut local[top..]);
            }
            (0..shape.width).for_each(|j| pivots[j * count] = local[j]);
        }
    }
}

/// Four columns at a time, which is a quarter of the passes over `x`.
#[inline(always)]
fn forward_panel(panel: &[f64], x: &mut [f64]) {
    let rows = x.len();
    for (group, first) in panel.chunks(4 * rows).zip((0..).step_by(4)) {
        let end = first + group.len() / rows;
        let limit = if end == first + 4 { end } else { rows };
        for (column, j) in group.chunks_exact(rows).zip(first..) {
            x[j] /= column[j];
            let pivot = x[j];
            add_scaled(&mut x[j + 1..limit], -pivot, &column[j + 1..]);
        }
        if limit < rows {
            let (pivots, below) = x[first..].split_at_mut(4);
            let (pivots, length) = ([pivots[0], pivots[1], pivots[2], pivots[3]], below.len());
            let (a, b, c, d) = (
                &group[end..][..length],
                &group[rows + end..][..length],
                &group[2 * rows + end..][..length],
                &group[3 * rows + end..][..length],
            );
            for i in 0..length {
                below[i] -= (pivots[0] * a[i] + pivots[1] * b[i]) + (pivots[2] * c[i] + pivots[3] * d[i]);
            }
        }
    }
}

/// The part below the triangle goes first, by rising columns, which is the direction that memory is fetched in.
#[inline(always)]
fn backward_panel(panel: &[f64], x: &mut [f64]) {
    let (rows, width) = (x.len(), panel.len() / x.len());
    let (pivots, below) = x.split_at_mut(width);
    for (pivot, column) in pivots.iter_mut().zip(panel.chunks_exact(rows)) {
        *pivot -= dot(below, &column[width..]);
    }
    for (j, column) in panel.chunks_exact(rows).enumerate().rev() {
        pivots[j] = (pivots[j] - dot(&pivots[j + 1..], &column[j + 1..])) / column[j];
    }
}
