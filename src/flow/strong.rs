//! Derivatives of a plane solution inside one piece, for the momentum equation in its strong form.

use super::operator::Form;
use super::solution::Solution;
use crate::element::lagrange::{Shape, gradient};
use crate::linalg::dense::dot;
use crate::linalg::point::{self, Point};
use crate::space::cells::CellWork;

/// Polynomials by their values at the piece's nodes. The viscosity and the drag are their means over it.
pub(super) struct Strong {
    velocity: [Vec<f64>; 2],
    /// `gradient[i][j]` is `du_i/dx_j`, and `hessian[i][j]` its gradient.
    gradient: [[Vec<f64>; 2]; 2],
    hessian: [[[Vec<f64>; 2]; 2]; 2],
    /// The gradient of the vorticity, and its Laplacian.
    curl_gradient: [Vec<f64>; 2],
    curl_laplacian: Vec<f64>,
    pub viscosity: f64,
    drag: f64,
    convection: f64,
    transposed: f64,
}

impl Strong {
    /// `at_nodes` is the velocity's basis at each of its nodes.
    pub fn new(solution: &Solution, work: &CellWork, piece: usize, at_nodes: &[Shape], has_convection: bool) -> Self {
        let (nodes, material) = (solution.space.element.piece_nodes(piece), solution.operator.material(work.cell));
        let derive = |values: &Vec<f64>| -> [Vec<f64>; 2] {
            let slopes = |shape: &Shape| {
                std::array::from_fn(|k| {
                    values.iter().zip(&shape.slopes).map(|(value, slopes)| (value - values[0]) * slopes[k]).sum()
                })
            };
            at_nodes
                .iter()
                .map(|shape| gradient(2, &slopes(shape), &work.patch.gradients[piece]))
                .map(|[x, y, _]| (x, y))
                .unzip()
                .into()
        };
        let combined = |a: &[f64], sign: f64, b: &[f64]| a.iter().zip(b).map(|(a, b)| a + sign * b).collect::<Vec<_>>();
        let velocity = [0, 1].map(|i| nodes.iter().map(|&node| work.nodal[2 * node as usize + i]).collect());
        let gradient = velocity.each_ref().map(derive);
        let hessian = gradient.each_ref().map(|row| row.each_ref().map(derive));
        let curl_gradient = [0, 1].map(|k| combined(&hessian[1][0][k], -1.0, &hessian[0][1][k]));
        let curl_laplacian = combined(&derive(&curl_gradient[0])[0], 1.0, &derive(&curl_gradient[1])[1]);
        let [viscosity, drag] = [material.viscosity, material.drag].map(|samples| samples.mean(material.table, piece));
        let (convection, transposed) = (has_convection.into(), (solution.operator.form == Form::Symmetric).into());
        Self { velocity, gradient, hessian, curl_gradient, curl_laplacian, viscosity, drag, convection, transposed }
    }

    /// What adds to the force to give the pressure's gradient, where the basis has these values.
    pub fn terms(&self, shape: &[f64]) -> Point {
        let velocity = self.velocity.each_ref().map(|values| dot(values, shape));
        let [x, y] = [0, 1].map(|i| {
            let along = |j: usize| {
                self.viscosity * dot(&self.hessian[i][j][j], shape)
                    - self.convection * velocity[j] * dot(&self.gradient[i][j], shape)
            };
            along(0) + along(1) - self.drag * velocity[i]
        });
        [x, y, 0.0]
    }

    /// The curl of `terms`.
    pub fn curl(&self, shape: &[f64]) -> f64 {
        let carried: f64 = (0..2).map(|j| dot(&self.velocity[j], shape) * dot(&self.curl_gradient[j], shape)).sum();
        let vorticity = dot(&self.gradient[1][0], shape) - dot(&self.gradient[0][1], shape);
        self.viscosity * dot(&self.curl_laplacian, shape) - self.drag * vorticity - self.convection * carried
    }

    /// On a line: the shear stress, and the change along it of the normal viscous stress.
    pub fn stresses(&self, shape: &[f64], tangent: Point, normal: Point) -> [f64; 2] {
        [(0, 0), (0, 1), (1, 0), (1, 1)].iter().fold([0.0; 2], |[shear, change], &(i, j)| {
            let slope =
                point::dot(tangent, [dot(&self.hessian[i][j][0], shape), dot(&self.hessian[i][j][1], shape), 0.0]);
            let weight = tangent[i] * normal[j] + self.transposed * tangent[j] * normal[i];
            [
                shear + self.viscosity * weight * dot(&self.gradient[i][j], shape),
                change + self.viscosity * (1.0 + self.transposed) * normal[i] * normal[j] * slope,
            ]
        })
    }
}

impl Solution {
    /// The velocity's basis at each of its nodes.
    pub(super) fn basis_at_nodes(&self) -> Vec<Shape> {
        let basis = self.space.layout.velocity_basis();
        (0..basis.len()).map(|node| basis.at(&basis.node(node))).collect()
    }
}
