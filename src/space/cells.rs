//! One cell at a time: its geometry, and the way from its arrays to the global ones.

use super::Space;
use crate::element::patch::Patch;
use crate::element::{Element, Layout, edge_modes};
use crate::linalg::memory::Shared;
use crate::linalg::point;
use crate::mesh::topology::Topology;

/// One cell's geometry, and room for its arrays, so that loops allocate nothing per cell.
pub(crate) struct CellWork {
    pub cell: usize,
    pub patch: Patch,
    pub coefficients: Vec<f64>,
    pub nodal: Vec<f64>,
    pub product: Vec<f64>,
    pub scratch: Vec<f64>,
}

/// A space's cells. If `E` is a concrete type, its sizes are constants, and every short loop here unrolls.
pub(crate) struct Cells<'a, E: ?Sized> {
    pub space: &'a Space,
    pub mesh: &'a Topology,
    pub element: &'a E,
}

/// Evaluates `$body` with `$cells` bound. It is compiled apart for the linear elements, whose work per cell is so
/// small that loops of unknown length would double it.
macro_rules! with_cells {
    ($space:expr, |$cells:ident| $body:expr) => {{
        use $crate::element::linear::Linear;
        let (space, any): (&$crate::space::Space, &dyn std::any::Any) = ($space, &*$space.element);
        if let Some($cells) = any.downcast_ref::<Linear<2>>().map(|element| space.cells_of(element)) {
            $body
        } else if let Some($cells) = any.downcast_ref::<Linear<3>>().map(|element| space.cells_of(element)) {
            $body
        } else {
            let $cells = space.cells();
            $body
        }
    }};
}

pub(crate) use with_cells;

impl Space {
    #[inline(always)]
    pub(crate) fn cells_of<'a, E: ?Sized>(&'a self, element: &'a E) -> Cells<'a, E> {
        Cells { space: self, mesh: self.topology(), element }
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> Cells<'_, dyn Element> {
        self.cells_of(&*self.element)
    }

    pub(crate) fn cell_work(&self) -> CellWork {
        let (nodal, coefficients) =
            (vec![0.0; self.layout.dim * self.layout.nodes()], vec![0.0; self.layout.coefficients()]);
        CellWork { cell: 0, patch: Patch::default(), coefficients, product: nodal.clone(), nodal, scratch: Vec::new() }
    }

    /// Makes `patch` the geometry of a cell, gradients included.
    pub(crate) fn shape(&self, cell: usize, patch: &mut Patch) {
        self.cells().place(cell, patch);
        self.element.differentiate(patch);
    }

    pub(crate) fn enter(&self, cell: usize, work: &mut CellWork) {
        work.cell = cell;
        self.shape(cell, &mut work.patch);
    }
}

impl<E: Element + ?Sized> Cells<'_, E> {
    #[inline(always)]
    pub fn layout(&self) -> Layout {
        self.element.layout()
    }

    /// A cell's vertices and facets.
    #[inline(always)]
    pub fn parts(&self, cell: usize) -> [&[u32]; 2] {
        let corners = self.layout().corners;
        [&self.mesh.cell_vertices[cell * corners..][..corners], &self.mesh.cell_facets[cell * corners..][..corners]]
    }

    /// Makes `patch` the geometry of a cell, without its gradients.
    #[inline(always)]
    pub fn place(&self, cell: usize, patch: &mut Patch) {
        let vertices = self.parts(cell)[0];
        patch.origin = self.mesh.points[vertices[0] as usize];
        for (corner, &vertex) in patch.points.iter_mut().zip(vertices) {
            *corner = point::sub(self.mesh.points[vertex as usize], patch.origin);
        }
        self.element.place(self.space.split.weights(cell), patch);
    }

    /// Calls `visit(local, global)` for each node of a cell.
    #[inline(always)]
    pub fn for_each_node(&self, cell: usize, mut visit: impl FnMut(usize, usize)) {
        let (Layout { corners, facet_nodes: count, cell_nodes, .. }, [vertices, facets]) =
            (self.layout(), self.parts(cell));
        for j in 0..corners {
            visit(j, vertices[j] as usize);
        }
        for j in 0..corners {
            let (first, reversed) = (
                self.mesh.points.len() + facets[j] as usize * count,
                count > 1 && self.mesh.inner_cell(facets[j]) != cell,
            );
            for k in 0..count {
                visit(corners + j * count + k, first + if reversed { count - 1 - k } else { k });
            }
        }
        for k in 0..cell_nodes {
            visit(
                corners * (1 + count) + k,
                self.mesh.points.len() + self.mesh.facets() * count + cell * cell_nodes + k,
            );
        }
    }

    /// Calls `visit(local, global)` for each value of a nodal vector field in a cell.
    #[inline(always)]
    pub fn for_each_nodal_value(&self, cell: usize, mut visit: impl FnMut(usize, usize)) {
        let dim = self.layout().dim;
        self.for_each_node(
            cell,
            #[inline(always)]
            |local, global| {
                for i in 0..dim {
                    visit(dim * local + i, dim * global + i);
                }
            },
        );
    }

    /// Calls `visit(local, global, sign)` for each coefficient of a cell.
    #[inline(always)]
    pub fn for_each_coefficient(&self, cell: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (layout, [vertices, facets]) = (self.layout(), self.parts(cell));
        let (dim, modes) = (layout.dim, layout.facet_modes);
        for j in 0..layout.corners {
            for i in 0..dim {
                visit(j * dim + i, vertices[j] as usize * dim + i, 1.0);
            }
            let sign = self.mesh.outward_sign(cell, facets[j]);
            visit(layout.first_flux() + j, self.mesh.points.len() * dim + facets[j] as usize, sign);
            for mode in 0..modes {
                let local = layout.first_flux() + layout.corners + j * modes + mode;
                visit(
                    local,
                    self.space.first_mode(facets[j]) + mode,
                    if sign < 0.0 { edge_modes::reversed_sign(mode) } else { 1.0 },
                );
            }
        }
        for k in 0..layout.interior {
            visit(layout.outline() + k, self.space.outline() + cell * layout.interior + k, 1.0);
        }
    }

    #[inline(always)]
    pub fn gather_nodal(&self, cell: usize, global: &[f64], local: &mut [f64]) {
        self.for_each_nodal_value(
            cell,
            #[inline(always)]
            |here, there| local[here] = global[there],
        );
    }

    #[inline(always)]
    pub fn add_nodal(&self, cell: usize, local: &[f64], global: Shared) {
        self.for_each_nodal_value(
            cell,
            #[inline(always)]
            |here, there| global.add(there, local[here]),
        );
    }

    #[inline(always)]
    pub fn gather_coefficients(&self, cell: usize, global: &[f64], local: &mut [f64]) {
        self.for_each_coefficient(
            cell,
            #[inline(always)]
            |here, there, sign| local[here] = sign * global[there],
        );
    }

    #[inline(always)]
    pub fn add_coefficients(&self, cell: usize, local: &[f64], global: Shared) {
        self.for_each_coefficient(
            cell,
            #[inline(always)]
            |here, there, sign| global.add(there, sign * local[here]),
        );
    }

    /// Leaves in `work.nodal` the values of a field, plus `offset` unless that is empty.
    #[inline(always)]
    pub fn expand(&self, coefficients: &[f64], offset: &[f64], work: &mut CellWork) {
        self.gather_coefficients(work.cell, coefficients, &mut work.coefficients);
        self.element.expand(&work.patch, &work.coefficients, &mut work.nodal);
        if !offset.is_empty() {
            self.for_each_nodal_value(work.cell, |here, there| work.nodal[here] += offset[there]);
        }
    }
}
