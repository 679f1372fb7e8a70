//! Solves with a Cholesky factor. They are bound by memory, so each front is read once in each direction.

use super::analysis::Analysis;
use super::cholesky::Cholesky;
use super::dense::{add_scaled, dot};
use super::memory::{collected, zeros};
use super::parallel::{self, vectorised};
use crate::error::Result;
use std::ops::Range;

/// A run of fronts with their own unknowns. Their rows also reach the unknowns of the shared fronts.
struct Sweep<'a> {
    analysis: &'a Analysis,
    values: &'a [f64],
    fronts: Range<usize>,
    own: &'a mut [f64],
    /// One front's rows.
    local: Vec<f64>,
}

impl Cholesky {
    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, analysis: &Analysis, x: &mut [f64]) -> Result<()> {
        let mut ordered = collected(analysis.order.iter().map(|&unknown| x[unknown as usize]))?;
        let (parts, shared) = analysis.divide(&mut ordered, |front| front.column);
        let sweep = |(fronts, own): (Range<usize>, _)| Sweep { analysis, values: &self.values, fronts, own, local: vec![0.0; analysis.tallest] };
        let sweeps: Vec<_> = analysis.tree.shares.iter().cloned().zip(parts).map(|part| Ok((sweep(part), zeros(shared.len())?))).collect::<Result<_>>()?;
        let sweeps = parallel::map(sweeps, &|(mut sweep, mut changes): (Sweep, Vec<f64>)| {
            vectorised(#[inline(always)] || sweep.forward(&mut changes));
            (sweep, changes)
        });
        sweeps.iter().for_each(|(_, changes)| add_scaled(shared, 1.0, changes));
        let mut last = sweep((analysis.shared(), shared));
        vectorised(#[inline(always)] || last.forward(&mut []));
        vectorised(#[inline(always)] || last.backward(&[]));
        parallel::map(sweeps, &|(mut sweep, _)| vectorised(#[inline(always)] || sweep.backward(last.own)));
        analysis.order.iter().zip(&ordered).for_each(|(&unknown, &value)| x[unknown as usize] = value);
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
        let [first, first_shared] = self.starts();
        for id in self.fronts.clone() {
            let front = &self.analysis.fronts[id];
            let (shape, pivots) = (front.shape, &mut self.own[front.column - first..][..front.shape.width]);
            let local = &mut self.local[..shape.height];
            local[..shape.width].copy_from_slice(pivots);
            local[shape.width..].fill(0.0);
            for (top, panel) in shape.panels(&self.values[front.offset..]) {
                forward_panel(panel, &mut local[top..]);
            }
            pivots.copy_from_slice(&local[..shape.width]);
            for (&row, change) in self.analysis.rows.get(id).iter().zip(&local[shape.width..]) {
                match self.own.get_mut(row as usize - first) {
                    Some(value) => *value += change,
                    None => shared[row as usize - first_shared] += change,
                }
            }
        }
    }

    #[inline(always)]
    fn backward(&mut self, shared: &[f64]) {
        let [first, first_shared] = self.starts();
        for id in self.fronts.clone().rev() {
            let front = &self.analysis.fronts[id];
            let (shape, local) = (front.shape, &mut self.local[..front.shape.height]);
            for (&row, value) in self.analysis.rows.get(id).iter().zip(&mut local[shape.width..]) {
                *value = self.own.get(row as usize - first).copied().unwrap_or_else(|| shared[row as usize - first_shared]);
            }
            let pivots = &mut self.own[front.column - first..][..shape.width];
            local[..shape.width].copy_from_slice(pivots);
            for (top, panel) in shape.panels(&self.values[front.offset..]).rev() {
                backward_panel(panel, &mut local[top..]);
            }
            pivots.copy_from_slice(&local[..shape.width]);
        }
    }
}

#[inline(always)]
fn forward_panel(panel: &[f64], x: &mut [f64]) {
    for (j, column) in panel.chunks_exact(x.len()).enumerate() {
        x[j] /= column[j];
        let pivot = x[j];
        add_scaled(&mut x[j + 1..], -pivot, &column[j + 1..]);
    }
}

#[inline(always)]
fn backward_panel(panel: &[f64], x: &mut [f64]) {
    for (j, column) in panel.chunks_exact(x.len()).enumerate().rev() {
        x[j] = (x[j] - dot(&x[j + 1..], &column[j + 1..])) / column[j];
    }
}
