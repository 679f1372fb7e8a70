//! Continuous polynomials of degree 2 and up on a cell that is split at one centre. The elements of this family differ
//! only in their `Cells`: where the centre lies, and which reference cell a cell is a linear image of.

use super::extension::{Extension, Operators};
use super::forms::{self, Material, Samples, Workspace};
use super::lagrange::Table;
use super::patch::Patch;
use super::split::Split;
use super::{Element, Layout, edge_modes, tabled};
use crate::error::Result;
use crate::linalg::dense::{add_product, add_transposed_product};
use crate::linalg::point::{self, Point};
use crate::mesh::Mesh;
use crate::mesh::topology::facet_corners;

/// The most nodal values of a cell, and so also the most coefficients.
const MAX_VALUES: usize = 218;

pub(super) trait Cells: Send + Sync {
    fn extension(&self) -> &Extension;

    /// The weights of a cell start with its centre's. Any further ones reach `stored` in the patch.
    fn split(&self, mesh: &Mesh) -> Result<Split>;

    /// The numbers of the reference cell's operators.
    fn stored<'a>(&'a self, patch: &'a Patch) -> &'a [f64];

    /// The matrix on the reference cell's amplitudes for a uniform viscosity and drag, if there is a short way to it.
    fn reference_matrix(&self, _map: &Map, _uniform: [f64; 2], _symmetric: bool, _matrix: &mut [f64]) -> bool {
        false
    }
}

pub(super) struct HighOrder<C>(pub C);

pub(super) type Square = [[f64; 2]; 2];

/// The linear map from the reference cell, whose first two corners are the unit vectors.
pub(super) struct Map {
    /// The root of its determinant, by which it and its inverse are scaled to keep areas.
    pub length: f64,
    pub forward: Square,
    pub backward: Square,
    /// Of each edge.
    normals: [Point; 4],
    lengths: [f64; 4],
    layout: Layout,
}

pub(super) fn transposed([[a, b], [c, d]]: Square) -> Square {
    [[a, c], [b, d]]
}

#[inline]
fn turn(matrix: Square, vectors: &mut [f64]) {
    for [x, y] in vectors.as_chunks_mut().0 {
        (*x, *y) = (matrix[0][0] * *x + matrix[0][1] * *y, matrix[1][0] * *x + matrix[1][1] * *y);
    }
}

impl Map {
    fn new(layout: Layout, patch: &Patch) -> Self {
        let [first, second] = [0, 1].map(|corner| point::sub(patch.points[corner], patch.points[layout.centre()]));
        let length = point::cross(first, second)[2].sqrt();
        let [a, b, c, d] = [first[0], second[0], first[1], second[1]].map(|entry| entry / length);
        let mut map = Self {
            length,
            forward: [[a, b], [c, d]],
            backward: [[d, -b], [-c, a]],
            normals: Default::default(),
            lengths: [0.0; 4],
            layout,
        };
        for (edge, ends) in facet_corners(2, layout.corners).iter().enumerate() {
            let vector = point::area_vector(2, &ends.map(|end| patch.points[end]));
            map.lengths[edge] = point::norm(vector);
            map.normals[edge] = point::scale(1.0 / map.lengths[edge], vector);
        }
        map
    }

    /// Calls `term(amplitude, coefficient, weight)` for the vector that each coefficient adds to an edge's amplitudes.
    #[inline(always)]
    fn for_each_term(&self, mut term: impl FnMut(usize, usize, Point)) {
        let Layout { corners, facet_modes, facet_nodes, .. } = self.layout;
        for (edge, ends) in facet_corners(2, corners).iter().enumerate() {
            let (normal, first) = (self.normals[edge], 2 * (corners + edge * facet_nodes));
            term(first, 2 * corners + edge, point::scale(1.0 / self.lengths[edge], normal));
            (0..4).for_each(|k| term(first, 2 * ends[k / 2] + k % 2, point::scale(-0.5 * normal[k % 2], normal)));
            for mode in 0..facet_modes {
                term(
                    first + 2 * (edge_modes::degree(mode) - 2),
                    3 * corners + edge * facet_modes + mode,
                    edge_modes::direction(mode, normal),
                );
            }
        }
    }

    /// From the outline coefficients to the amplitudes on the reference cell.
    fn amplitudes(&self, coefficients: &[f64], amplitudes: &mut [f64]) {
        let (fluxes, outline) = (self.layout.first_flux(), self.layout.outline());
        amplitudes[..fluxes].copy_from_slice(&coefficients[..fluxes]);
        amplitudes[fluxes..outline].fill(0.0);
        self.for_each_term(|amplitude, coefficient, weight| {
            (0..2).for_each(|i| amplitudes[amplitude + i] += weight[i] * coefficients[coefficient])
        });
        turn(self.backward, &mut amplitudes[..outline]);
    }

    /// The transpose of `amplitudes`, in place.
    fn pull_back(&self, values: &mut [f64]) {
        let (fluxes, outline, mut amplitudes) = (self.layout.first_flux(), self.layout.outline(), [0.0; 48]);
        turn(transposed(self.backward), &mut values[..outline]);
        amplitudes[..outline].copy_from_slice(&values[..outline]);
        values[fluxes..outline].fill(0.0);
        self.for_each_term(|amplitude, coefficient, weight| {
            values[coefficient] += weight[0] * amplitudes[amplitude] + weight[1] * amplitudes[amplitude + 1]
        });
    }
}

impl<C: Cells> HighOrder<C> {
    fn parts<'a>(&'a self, patch: &'a Patch) -> (Map, Operators<'a>, usize) {
        (Map::new(self.layout(), patch), self.0.extension().operators(self.0.stored(patch)), self.layout().outline())
    }
}

impl<C: Cells> Element for HighOrder<C> {
    fn layout(&self) -> Layout {
        self.0.extension().layout
    }

    fn split(&self, mesh: &Mesh) -> Result<Split> {
        self.0.split(mesh)
    }

    fn piece_nodes(&self, piece: usize) -> &[u8] {
        &self.0.extension().piece_nodes[piece]
    }

    fn shape(&self, weights: &[f64], patch: &mut Patch) {
        patch.complete(Layout { dim: 2, pieces_per_facet: 1, ..self.layout() }, weights);
        weights[self.layout().corners..].clone_into(&mut patch.stored);
    }

    fn expand(&self, patch: &Patch, coefficients: &[f64], nodal: &mut [f64]) {
        let ((map, operators, outline), mut reference) = (self.parts(patch), [0.0; MAX_VALUES / 2 + 2]);
        reference[outline..coefficients.len()].copy_from_slice(&coefficients[outline..]);
        map.amplitudes(coefficients, &mut reference);
        nodal.fill(0.0);
        add_product(&mut nodal[..outline], self.0.extension().rim.as_ref(), &reference);
        add_product(&mut nodal[outline..], operators.inner, &reference);
        turn(map.forward, nodal);
        nodal[..map.layout.first_flux()].copy_from_slice(&coefficients[..map.layout.first_flux()]);
    }

    fn restrict(&self, patch: &Patch, nodal: &[f64], coefficients: &mut [f64]) {
        let ((map, operators, outline), mut reference) = (self.parts(patch), [0.0; MAX_VALUES]);
        reference[..nodal.len()].copy_from_slice(nodal);
        turn(transposed(map.forward), &mut reference[..nodal.len()]);
        coefficients.fill(0.0);
        add_transposed_product(coefficients, self.0.extension().rim.as_ref(), &reference);
        add_transposed_product(coefficients, operators.inner, &reference[outline..]);
        map.pull_back(coefficients);
    }

    fn local_pressure(&self, patch: &Patch, residual: &[f64], pressure: &mut [f64]) {
        let ((map, operators, outline), mut reference) = (self.parts(patch), [0.0; MAX_VALUES]);
        reference.iter_mut().zip(&residual[outline..]).for_each(|(scaled, value)| *scaled = value / map.length);
        turn(transposed(map.forward), &mut reference[..residual.len() - outline]);
        pressure.fill(0.0);
        add_transposed_product(pressure, operators.divergence_inverse, &reference);
    }

    fn local_velocity(&self, patch: &Patch, moments: &[f64], nodal: &mut [f64]) {
        let (map, operators, outline) = self.parts(patch);
        nodal.fill(0.0);
        add_product(&mut nodal[outline..], operators.divergence_inverse, moments);
        turn(map.forward.map(|row| row.map(|entry| entry / map.length)), nodal);
    }

    fn tabulate(&self, patch: &Patch, workspace: &mut Workspace) {
        let ((map, operators, outline), rim) = (self.parts(patch), &self.0.extension().rim);
        let count = map.layout.coefficients();
        workspace.basis.resize(2 * map.layout.nodes() * count, 0.0);
        let entry = |value: usize, k: usize| match value.checked_sub(outline) {
            Some(inner) => operators.inner[(inner, k)],
            None => {
                if k < outline {
                    rim[(value, k)]
                } else {
                    0.0
                }
            }
        };
        for (value, row) in workspace.basis.chunks_exact_mut(count).enumerate() {
            let [first, second] = map.forward[value % 2];
            row.iter_mut()
                .enumerate()
                .for_each(|(k, result)| *result = first * entry(value & !1, k) + second * entry(value | 1, k));
            map.pull_back(row);
        }
    }

    fn matrix(&self, patch: &Patch, material: &Material, workspace: &mut Workspace, matrix: &mut [f64]) {
        let (map, count) = (Map::new(self.layout(), patch), self.layout().coefficients());
        match (material.viscosity, material.drag) {
            (Samples::Constant(viscosity), Samples::Constant(drag))
                if self.0.reference_matrix(&map, [viscosity, drag], material.symmetric, matrix) =>
            {
                matrix.chunks_exact_mut(count).for_each(|column| map.pull_back(column));
                (0..count).for_each(|j| (0..j).for_each(|i| matrix.swap(j * count + i, i * count + j)));
                matrix.chunks_exact_mut(count).for_each(|column| map.pull_back(column));
            }
            _ => forms::matrix(self, patch, material, workspace, matrix),
        }
    }

    fn apply(&self, patch: &Patch, material: &Material, nodal: &[f64], scratch: &mut Vec<f64>, product: &mut [f64]) {
        tabled::apply(self, patch, material, nodal, scratch, product);
    }

    fn convect(&self, patch: &Patch, weight: f64, nodal: &[f64], scratch: &mut Vec<f64>, product: &mut [f64]) {
        tabled::convect(self, patch, weight, nodal, scratch, product);
    }

    fn points(&self, patch: &Patch, table: &Table, points: &mut Vec<f64>) {
        forms::points(Layout { dim: 2, pieces_per_facet: 1, ..self.layout() }, patch, table, points);
    }

    fn load(&self, patch: &Patch, table: &Table, values: &[f64], scratch: &mut Vec<f64>, load: &mut [f64]) {
        tabled::load(self, patch, table, values, scratch, load);
    }
}
