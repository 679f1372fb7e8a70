//! The pressure basis of Connors and Gaiewski: the divergences of hat functions that span a complement of the
//! divergence-free space. Linear elements only.

use super::Space;
use super::constraints::{Constraints, FacetKind};
use crate::element::patch::Patch;
use crate::error::{Result, ensure};
use crate::linalg::memory::{ensure_room, filled, reserved};
use crate::linalg::point::{self, Point};
use crate::linalg::sparse::Matrix;
use petgraph::algo::min_spanning_tree;
use petgraph::data::Element;
use petgraph::graph::UnGraph;
use petgraph::unionfind::UnionFind;

pub(crate) struct PressureBasis {
    /// The nodal values of each function, a column each.
    pub hats: Matrix,
    /// Their divergences, a row per piece.
    pub divergences: Matrix,
}

impl PressureBasis {
    pub fn new(space: &Space, constraints: &Constraints) -> Result<Self> {
        space.ensure_linear("the pressure basis")?;
        let (mesh, dim) = (space.topology(), space.layout.dim);
        let has_normal = normal_facets(space, constraints)?;
        let (mut entries, mut count) = (reserved(dim * dim * (space.nodes() + mesh.boundary.len()))?, 0);
        let mut add = |nodes: &[usize], direction: Point| {
            entries.extend(
                nodes.iter().flat_map(|&node| (0..dim).map(move |i| ((node * dim + i) as u32, count, direction[i]))),
            );
            count += 1;
        };
        for cell in 0..mesh.cells() {
            (0..dim).for_each(|i| add(&[space.first_cell_node(cell)], point::axis(i)));
        }
        for facet in (0..mesh.facets() as u32).filter(|&facet| constraints.kinds[facet as usize] != FacetKind::Velocity)
        {
            let (node, normal) = (space.first_facet_node(facet), mesh.normal(facet));
            let nodes = match space.mesh.periodicity.partner(facet) {
                Some(partner) if partner.is_image => continue,
                Some(partner) => &[node, space.first_facet_node(partner.facet)][..],
                None => &[node],
            };
            point::complement(dim, &[normal]).into_iter().for_each(|tangent| add(nodes, tangent));
            if has_normal[facet as usize] {
                add(nodes, normal);
            }
        }
        let hats = Matrix::from_triplets(space.nodal_values(), count as usize, &entries)?;
        Ok(Self { divergences: space.divergence_matrix()?.product(&hats)?, hats })
    }
}

/// The facets whose normal hat is kept: those off a Kruskal tree of the vertices, in which each piece of boundary
/// that cannot be tested counts as one vertex. What is left must join the cells without a loop, so any facet that
/// would still close one (between two outlets, or anywhere in 3D) is dropped too.
fn normal_facets(space: &Space, constraints: &Constraints) -> Result<Vec<bool>> {
    let mesh = space.topology();
    ensure_room(96 * mesh.facets())?;
    let is_tested = |facet: u32| matches!(constraints.kinds[facet as usize], FacetKind::Interior | FacetKind::Traction);
    let mut kept = filled(mesh.facets(), false)?;
    (0..mesh.facets() as u32).for_each(|facet| kept[facet as usize] = is_tested(facet));
    if mesh.dim == 2 {
        // Untested facets weigh least, so the tree takes them first, which contracts them.
        let edge = |facet: u32| (mesh.facet(facet)[0], mesh.facet(facet)[1], (is_tested(facet), facet));
        let graph = UnGraph::<(), (bool, u32)>::from_edges((0..mesh.facets() as u32).map(edge));
        for element in min_spanning_tree(&graph) {
            if let Element::Edge { weight: (_, facet), .. } = element {
                kept[facet as usize] = false;
            }
        }
    }
    let mut joined = UnionFind::<usize>::new(mesh.cells() + 1);
    for (keep, &[first, second]) in kept.iter_mut().zip(&mesh.facet_cells) {
        *keep = *keep && joined.union(first as usize, mesh.cells().min(second as usize));
    }
    Ok(kept)
}

impl Space {
    pub(crate) fn ensure_linear(&self, what: &str) -> Result<()> {
        let degree = self.layout.degree;
        ensure!(
            degree == 1,
            Unsupported,
            "{what} exists for the linear elements only, and this one has degree {degree}"
        );
        Ok(())
    }

    /// The divergence of a nodal field of a linear element, a row per piece.
    pub(crate) fn divergence_matrix(&self) -> Result<Matrix> {
        let (layout, pieces) = (self.layout, self.topology().cells() * self.layout.pieces());
        let mut matrix = Matrix::with_capacity(pieces, self.nodal_values(), pieces * layout.dim * (layout.dim + 1))?;
        let (mut patch, mut nodes, mut row) = (Patch::default(), vec![0; layout.nodes()], Vec::new());
        for cell in 0..self.topology().cells() {
            self.shape(cell, &mut patch);
            self.cells().for_each_node(cell, |local, global| nodes[local] = global);
            for piece in 0..layout.pieces() {
                for (&node, gradient) in self.element.piece_nodes(piece).iter().zip(&patch.gradients[piece]) {
                    row.extend((0..layout.dim).map(|i| ((nodes[node as usize] * layout.dim + i) as u32, gradient[i])));
                }
                matrix.push_row(&mut row)?;
            }
        }
        Ok(matrix)
    }

    /// The measure of every piece.
    pub(crate) fn piece_volumes(&self) -> Result<Vec<f64>> {
        let (mut volumes, mut patch) = (reserved(self.topology().cells() * self.layout.pieces())?, Patch::default());
        for cell in 0..self.topology().cells() {
            self.shape(cell, &mut patch);
            volumes.extend(&patch.volumes[..self.layout.pieces()]);
        }
        Ok(volumes)
    }
}
