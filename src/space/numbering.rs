//! Global numbers of nodes and coefficients.
//!
//! Nodes run: vertices, those inside facets, those inside cells. Coefficients run: vertex values, fluxes along each
//! facet's normal, facet modes, interior ones. What lies on a facet follows the direction of its first cell.

use super::Space;
use crate::element::edge_modes;
use crate::linalg::memory::Shared;

impl Space {
    pub(crate) fn first_facet_node(&self, facet: u32) -> usize {
        self.topology().points.len() + facet as usize * self.layout.facet_nodes
    }

    pub(crate) fn first_cell_node(&self, cell: usize) -> usize {
        self.first_facet_node(self.topology().facets() as u32) + cell * self.layout.cell_nodes
    }

    pub(crate) fn nodes(&self) -> usize {
        self.first_cell_node(self.topology().cells())
    }

    /// The length of a nodal vector field.
    pub(crate) fn nodal_values(&self) -> usize {
        self.nodes() * self.layout.dim
    }

    #[inline(always)]
    pub(crate) fn flux_index(&self, facet: u32) -> usize {
        self.topology().points.len() * self.layout.dim + facet as usize
    }

    pub(crate) fn fluxes(&self) -> std::ops::Range<usize> {
        self.flux_index(0)..self.first_mode(0)
    }

    #[inline(always)]
    pub(crate) fn first_mode(&self, facet: u32) -> usize {
        self.flux_index(self.topology().facets() as u32) + facet as usize * self.layout.facet_modes
    }

    /// The number of coefficients on vertices and facets.
    pub(crate) fn outline(&self) -> usize {
        self.first_mode(self.topology().facets() as u32)
    }

    pub(crate) fn coefficients(&self) -> usize {
        self.outline() + self.topology().cells() * self.layout.interior
    }

    /// Calls `visit(local, global)` for each node of a cell.
    #[inline(always)]
    pub(crate) fn for_each_node(&self, cell: usize, mut visit: impl FnMut(usize, usize)) {
        let (mesh, layout) = (self.topology(), &self.layout);
        mesh.vertices_of(cell).iter().enumerate().for_each(|(local, &vertex)| visit(local, vertex as usize));
        let count = layout.facet_nodes;
        for (j, &facet) in mesh.facets_of(cell).iter().enumerate() {
            let (first, reversed) = (self.first_facet_node(facet), count > 1 && mesh.inner_cell(facet) != cell);
            (0..count)
                .for_each(|k| visit(layout.corners + j * count + k, first + if reversed { count - 1 - k } else { k }));
        }
        let (local, global) = (layout.corners * (1 + count), self.first_cell_node(cell));
        (0..layout.cell_nodes).for_each(|k| visit(local + k, global + k));
    }

    /// Calls `visit(local, global)` for each value of a nodal vector field in a cell.
    #[inline(always)]
    pub(crate) fn for_each_nodal_value(&self, cell: usize, mut visit: impl FnMut(usize, usize)) {
        match self.layout.dim {
            2 => self.for_each_node(cell, |local, global| (0..2).for_each(|i| visit(2 * local + i, 2 * global + i))),
            _ => self.for_each_node(cell, |local, global| (0..3).for_each(|i| visit(3 * local + i, 3 * global + i))),
        }
    }

    /// Calls `visit(local, global, sign)` for each coefficient of a cell.
    #[inline(always)]
    pub(crate) fn for_each_coefficient(&self, cell: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (mesh, layout) = (self.topology(), &self.layout);
        let (dim, modes) = (layout.dim, layout.facet_modes);
        for (j, (&vertex, &facet)) in mesh.vertices_of(cell).iter().zip(mesh.facets_of(cell)).enumerate() {
            (0..dim).for_each(|i| visit(j * dim + i, vertex as usize * dim + i, 1.0));
            let sign = mesh.outward_sign(cell, facet);
            visit(layout.first_flux() + j, self.flux_index(facet), sign);
            for mode in 0..modes {
                let local = layout.first_flux() + layout.corners + j * modes + mode;
                visit(
                    local,
                    self.first_mode(facet) + mode,
                    if sign < 0.0 { edge_modes::reversed_sign(mode) } else { 1.0 },
                );
            }
        }
        (0..layout.interior)
            .for_each(|k| visit(layout.outline() + k, self.outline() + cell * layout.interior + k, 1.0));
    }

    #[inline]
    pub(crate) fn gather_nodal(&self, cell: usize, global: &[f64], local: &mut [f64]) {
        self.for_each_nodal_value(cell, |here, there| local[here] = global[there]);
    }

    #[inline]
    pub(crate) fn add_nodal(&self, cell: usize, local: &[f64], global: Shared) {
        self.for_each_nodal_value(cell, |here, there| global.add(there, local[here]));
    }

    #[inline]
    pub(crate) fn gather_coefficients(&self, cell: usize, global: &[f64], local: &mut [f64]) {
        self.for_each_coefficient(cell, |here, there, sign| local[here] = sign * global[there]);
    }

    #[inline]
    pub(crate) fn add_coefficients(&self, cell: usize, local: &[f64], global: Shared) {
        self.for_each_coefficient(cell, |here, there, sign| global.add(there, sign * local[here]));
    }

    /// The nodes inside each periodic facet of a second tag, each with the node of which it is the image.
    pub(crate) fn periodic_facet_nodes(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let count = self.layout.facet_nodes;
        self.mesh.periodicity.partners.iter().filter(|(_, partner)| partner.is_image).flat_map(
            move |(&facet, partner)| {
                (0..count).map(move |k| {
                    (self.first_facet_node(facet) + k, self.first_facet_node(partner.facet) + count - 1 - k)
                })
            },
        )
    }
}
