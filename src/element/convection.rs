//! The term `u . grad u` in one cell, and its derivative. Both are integrated exactly, which is what lets a
//! divergence-free velocity keep its energy.

use super::forms::{Workspace, gradient_of, test_value, value_of};
use super::lagrange::{MAX_NODES, Table, gradient};
use super::patch::Patch;
use super::{Element, Layout};
use crate::linalg::point::{self, ORIGIN, Point};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

#[inline(always)]
pub(super) fn rule(layout: Layout) -> &'static Table {
    layout.velocity_basis().table(3 * layout.degree - 1)
}

/// Adds the term, tested with each nodal function.
#[inline(always)]
pub(super) fn apply<E: Element + ?Sized>(element: &E, patch: &Patch, weight: f64, nodal: &[f64], product: &mut [f64]) {
    let layout = element.layout();
    let (dim, table) = (layout.dim, rule(layout));
    for piece in 0..layout.pieces() {
        let (nodes, gradients) = (element.piece_nodes(piece), &patch.gradients[piece]);
        for q in 0..table.len() {
            let velocity = value_of(dim, nodes, table.values(q), nodal);
            // The rates of change of the barycentric coordinates along the flow.
            let rates: [f64; 4] =
                std::array::from_fn(
                    |k| if k <= dim { (0..dim).map(|i| velocity[i] * gradients[k][i]).sum() } else { 0.0 },
                );
            let mut change = ORIGIN;
            for (k, (&node, slopes)) in nodes.iter().zip(table.slopes(q)).enumerate().skip(1) {
                let rate = if layout.degree == 1 { rates[k] } else { (0..=dim).map(|k| slopes[k] * rates[k]).sum() };
                (0..dim).for_each(|i| {
                    change[i] += rate * (nodal[node as usize * dim + i] - nodal[nodes[0] as usize * dim + i])
                });
            }
            test_value(
                dim,
                nodes,
                table.values(q),
                weight * patch.volumes[piece] * table.rule.weights[q],
                &change,
                product,
            );
        }
    }
}

/// Adds the derivative at `nodal` to a matrix on the coefficients, piece by piece through the nodal functions.
pub(super) fn add_matrix<E: Element + ?Sized>(
    element: &E,
    patch: &Patch,
    weight: f64,
    nodal: &[f64],
    workspace: &mut Workspace,
    matrix: &mut [f64],
) {
    let layout = element.layout();
    let (dim, table, count) = (layout.dim, rule(layout), layout.coefficients());
    let (nodes, points) = (layout.velocity_basis().len(), table.len());
    let size = dim * nodes;
    element.tabulate(patch, workspace);
    let Workspace { basis, rows, .. } = workspace;
    rows.resize(size * dim * points + size * size + 2 * size * count, 0.0);
    let (trials, rest) = rows.split_at_mut(size * dim * points);
    let (local, rest) = rest.split_at_mut(size * size);
    let (functions, applied) = rest.split_at_mut(size * count);
    let mut gradients = [ORIGIN; MAX_NODES];
    for piece in 0..layout.pieces() {
        let own = element.piece_nodes(piece);
        // Per point and component of the term, its dependence on each value of the piece, ordered by component.
        for (q, trials) in trials.chunks_exact_mut(dim * size).enumerate() {
            gradients
                .iter_mut()
                .zip(table.slopes(q))
                .for_each(|(result, slopes)| *result = gradient(dim, slopes, &patch.gradients[piece]));
            let scale = weight * patch.volumes[piece] * table.rule.weights[q];
            let velocity: Point = point::scale(scale, value_of(dim, own, table.values(q), nodal));
            let slope = gradient_of(dim, own, &gradients[..nodes], nodal);
            for (j, i) in (0..dim * dim).map(|entry| (entry / dim, entry % dim)) {
                for (k, value) in table.values(q).iter().enumerate() {
                    let carried = if i == j { point::dot(velocity, gradients[k]) } else { 0.0 };
                    trials[(j * nodes + k) * dim + i] = scale * slope[i][j] * value + carried;
                }
            }
        }
        let trials = MatRef::from_row_major_slice(trials, points, dim * size);
        matmul(
            MatMut::from_column_major_slice_mut(local, nodes, dim * size),
            Accum::Replace,
            table.value_matrix(),
            trials,
            1.0,
            Par::Seq,
        );
        for (value, function) in functions.chunks_exact_mut(count).enumerate() {
            function.copy_from_slice(&basis[(own[value % nodes] as usize * dim + value / nodes) * count..][..count]);
        }
        let functions = MatRef::from_row_major_slice(functions, size, count);
        let mut applied = MatMut::from_column_major_slice_mut(applied, size, count);
        matmul(
            applied.as_mut(),
            Accum::Replace,
            MatRef::from_column_major_slice(local, size, size),
            functions,
            1.0,
            Par::Seq,
        );
        matmul(
            MatMut::from_column_major_slice_mut(matrix, count, count),
            Accum::Add,
            functions.transpose(),
            applied.as_ref(),
            1.0,
            Par::Seq,
        );
    }
}
