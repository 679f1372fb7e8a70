//! The edges of a mesh, in either dimension.

use super::topology::Topology;
use crate::error::Result;
use crate::linalg::lists::Lists;

/// Each edge is listed at its lower vertex, and runs from there to the higher.
pub(crate) struct Edges(Lists);

impl Edges {
    pub fn new(mesh: &Topology) -> Result<Self> {
        let sides = || (0..mesh.facets() as u32).flat_map(|facet| mesh.sides_of(facet));
        Lists::grouped(mesh.points.len(), || sides().map(|[a, b]| (a.min(b), a.max(b))))?.without_repeats().map(Self)
    }

    pub fn len(&self) -> usize {
        self.0.items.len()
    }

    /// The edge between two vertices, which must have one.
    #[inline]
    pub fn between(&self, [a, b]: [u32; 2]) -> usize {
        let range = self.0.range(a.min(b) as usize);
        range.start + self.0.items[range].binary_search(&a.max(b)).expect("the vertices share an edge")
    }

    /// The ends of each edge in turn.
    pub fn ends(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        (0..self.0.len()).flat_map(|low| self.0.get(low).iter().map(move |&high| [low as u32, high]))
    }
}

impl Topology {
    /// A facet's edges, in its own sense of rotation. In 2D that is the facet itself.
    #[inline]
    pub fn sides_of(&self, facet: u32) -> impl Iterator<Item = [u32; 2]> + '_ {
        let vertices = self.facet(facet);
        (0..2 * self.dim - 3).map(move |k| [vertices[k], vertices[(k + 1) % vertices.len()]])
    }
}
