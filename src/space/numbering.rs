//! Global numbers of nodes and coefficients.
//!
//! Nodes run: vertices, those inside facets, those inside cells. Coefficients run: vertex values, fluxes along each
//! facet's normal, facet modes, interior ones. What lies on a facet follows the direction of its first cell.

use super::Space;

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
