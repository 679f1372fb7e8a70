//! A breadth-first spanning forest of the cells. Fluxes are balanced toward its roots, and pressure spreads from them.

use super::constraints::FacetKind;
use crate::error::Result;
use crate::linalg::NONE;
use crate::linalg::memory::{filled, reserved};
use crate::mesh::topology::Topology;

/// A cell's way toward the root.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub cell: u32,
    /// A traction facet at the roots of an open component; `NONE` at the one root of a closed component.
    pub facet: u32,
    /// `NONE` at a root.
    pub parent: u32,
    /// Whether the facet's normal points out of the cell.
    pub outward: bool,
}

impl Link {
    #[inline(always)]
    pub fn sign(&self) -> f64 {
        if self.outward { 1.0 } else { -1.0 }
    }
}

pub(crate) struct CellTree {
    /// Parents come before their children.
    pub links: Vec<Link>,
    /// For each cell, its place in `links`.
    places: Vec<u32>,
}

impl CellTree {
    pub fn new(mesh: &Topology, kinds: &[FacetKind]) -> Result<Self> {
        Self::grown(
            mesh,
            |facet| kinds[facet as usize] == FacetKind::Traction,
            |cell, facet| (mesh.across(cell, facet), facet),
        )
    }

    /// `beyond(cell, facet)` gives the cell that the tree may go on to, or `NONE`, and the facet as that cell has it.
    pub fn grown(
        mesh: &Topology,
        is_outlet: impl Fn(u32) -> bool,
        beyond: impl Fn(usize, u32) -> (u32, u32),
    ) -> Result<Self> {
        let mut tree = Self { links: reserved(mesh.cells())?, places: filled(mesh.cells(), NONE)? };
        let mut is_open = filled(mesh.components, false)?;
        for &facet in mesh.boundary.iter().filter(|&&facet| is_outlet(facet)) {
            tree.add(Link { cell: mesh.inner_cell(facet) as u32, facet, parent: NONE, outward: true });
            is_open[mesh.facet_component(facet)] = true;
        }
        // A closed component's rounding errors gather at its root, where a large cell dilutes them.
        let mut largest = filled(mesh.components, (0.0, NONE))?;
        for &facet in &mesh.boundary {
            let (cell, best) = (mesh.inner_cell(facet), &mut largest[mesh.facet_component(facet)]);
            if mesh.cell_measure(cell) > best.0 {
                *best = (mesh.cell_measure(cell), cell as u32);
            }
        }
        for (&(_, cell), _) in largest.iter().zip(&is_open).filter(|(_, is_open)| !**is_open) {
            tree.add(Link { cell, facet: NONE, parent: NONE, outward: true });
        }
        let mut next = 0;
        while let Some(&Link { cell: parent, .. }) = tree.links.get(next) {
            for &facet in mesh.facets_of(parent as usize) {
                let (cell, facet) = beyond(parent as usize, facet);
                if cell != NONE {
                    tree.add(Link { cell, facet, parent, outward: mesh.inner_cell(facet) == cell as usize });
                }
            }
            next += 1;
        }
        Ok(tree)
    }

    #[inline(always)]
    fn add(&mut self, link: Link) {
        if self.places[link.cell as usize] == NONE {
            self.places[link.cell as usize] = self.links.len() as u32;
            self.links.push(link);
        }
    }

    /// For each facet, whether the tree crosses it.
    pub fn crossed(&self, facets: usize) -> Result<Vec<bool>> {
        let mut crossed = filled(facets, false)?;
        self.links.iter().filter(|link| link.facet != NONE).for_each(|link| crossed[link.facet as usize] = true);
        Ok(crossed)
    }

    /// The facets and their fluxes that carry one unit from a cell to its root, and out if that is open.
    pub fn drain(&self, cell: usize) -> impl Iterator<Item = (u32, f64)> + '_ {
        let link_of = |cell: u32| self.places.get(cell as usize).map(|&place| self.links[place as usize]);
        std::iter::successors(link_of(cell as u32), move |link| link_of(link.parent))
            .filter(|link| link.facet != NONE)
            .map(|link| (link.facet, link.sign()))
    }

    /// Changes the fluxes on the tree so that each cell's outflow equals its source; `sources` may be empty.
    pub fn balance(&self, mesh: &Topology, sources: &[f64], fluxes: &mut [f64]) -> Result<()> {
        let mut lacking = filled(mesh.cells(), 0.0)?;
        lacking[..sources.len()].copy_from_slice(sources);
        for (&[first, second], &flux) in mesh.facet_cells.iter().zip(fluxes.iter()) {
            lacking[first as usize] -= flux;
            lacking.get_mut(second as usize).into_iter().for_each(|lack| *lack += flux);
        }
        for link in self.links.iter().rev().filter(|link| link.facet != NONE) {
            let lack = lacking[link.cell as usize];
            fluxes[link.facet as usize] += link.sign() * lack;
            lacking.get_mut(link.parent as usize).into_iter().for_each(|parents| *parents += lack);
        }
        Ok(())
    }
}
