//! The solenoidal basis: the map from unknowns to the outline coefficients of a divergence-free field that meets
//! the homogeneous boundary conditions, and the blocks in which those unknowns are coupled.

use super::Space;
use super::cell_tree::CellTree;
use super::cells::with_cells;
use super::constraints::{Constraints, FacetKind};
use super::potentials::{FAR, Potentials};
use crate::element::edge_modes;
use crate::error::Result;
use crate::linalg::NONE;
use crate::linalg::block_matrix::BlockGraph;
use crate::linalg::dense::dot;
use crate::linalg::lists::Lists;
use crate::linalg::memory::{collected, filled, reserved};
use crate::linalg::point::{self, ORIGIN, Point};
use crate::linalg::sparse::Matrix;
use std::sync::Arc;

pub(crate) struct Basis {
    /// A row per outline coefficient and a column per unknown.
    pub map: Matrix,
    pub graph: BlockGraph,
    /// Where each block lies, for nested dissection.
    pub positions: Vec<Point>,
    pub cell_blocks: Lists,
    /// For each cell, whether it has a block that does not belong to one of its own vertices or facets.
    pub reaches_far: Vec<bool>,
    pub tree: Arc<CellTree>,
    /// One over the measure of each facet, which turns its flux into a speed.
    per_measure: Vec<f64>,
    /// How many of the unknowns carry fluxes.
    pub flux_functions: usize,
}

/// The unknowns, in blocks: each vertex's, then those of the edges that start at it. Functions that
/// reach farther, such as the flow round a hole, come last with a block each.
struct Numbering {
    first_unknown: Vec<u32>,
    positions: Vec<Point>,
    owners: Vec<u32>,
    of_vertex: Vec<u32>,
    of_facet: Vec<u32>,
    of_potential: Vec<u32>,
}

/// The modes of a facet that are unknowns of its own. Those along it have even numbers.
fn free_modes(space: &Space, constraints: &Constraints, facet: u32) -> std::iter::StepBy<std::ops::Range<usize>> {
    let modes = space.layout.facet_modes;
    match constraints.kinds[facet as usize] {
        FacetKind::Velocity => (0..0).step_by(1),
        FacetKind::Periodic if space.mesh.periodicity.partner(facet).is_some_and(|partner| partner.is_image) => {
            (0..0).step_by(1)
        }
        FacetKind::Slip => (0..modes).step_by(2),
        _ => (0..modes).step_by(1),
    }
}

impl Numbering {
    fn new(space: &Space, directions: &Directions, constraints: &Constraints, potentials: &Potentials) -> Result<Self> {
        let (mesh, has_modes) = (space.topology(), space.layout.facet_modes > 0);
        let (vertices, facets) = (mesh.points.len(), if has_modes { mesh.facets() } else { 0 });
        let is_local = || potentials.homes.iter().zip(0..).filter(|(home, _)| **home != FAR);
        let at_vertex = Lists::grouped(vertices, || is_local().map(|(home, potential)| (home[0], potential)))?;
        let blocks =
            vertices + facets + potentials.homes.iter().filter(|&&home| home == FAR || home[0] != home[1]).count();
        let mut numbering = Self {
            first_unknown: reserved(blocks + 1)?,
            positions: reserved(blocks)?,
            owners: reserved(blocks)?,
            of_vertex: reserved(vertices)?,
            of_facet: reserved(facets)?,
            of_potential: filled(potentials.homes.len(), NONE)?,
        };
        numbering.first_unknown.push(0);
        for vertex in 0..vertices {
            let (master, free) = directions.at(vertex as u32);
            let values = if master as usize == vertex { free.len() } else { 0 };
            let is_own = |&&potential: &&u32| potentials.homes[potential as usize][1] == vertex as u32;
            let own = || at_vertex.get(vertex).iter().filter(is_own);
            let first = numbering.add_block(values + own().count(), vertex as u32, mesh.points[vertex]);
            numbering.of_vertex.push(first);
            for (&potential, unknown) in own().zip(first + values as u32..) {
                numbering.of_potential[potential as usize] = unknown;
            }
            for &potential in at_vertex.get(vertex).iter().filter(|potential| !is_own(potential)) {
                numbering.of_potential[potential as usize] =
                    numbering.add_block(1, vertex as u32, mesh.centroid(&potentials.homes[potential as usize]));
            }
            for facet in (mesh.first_facet[vertex]..mesh.first_facet[vertex + 1]).filter(|_| has_modes) {
                let modes = free_modes(space, constraints, facet).len();
                let first = numbering.add_block(modes, vertex as u32, mesh.centroid(mesh.facet(facet)));
                numbering.of_facet.push(first);
            }
        }
        numbering.add_far_potentials(space, potentials)?;
        Ok(numbering)
    }

    /// Returns the block's first unknown.
    fn add_block(&mut self, size: usize, owner: u32, position: Point) -> u32 {
        let first = self.first_unknown[self.owners.len()];
        if size > 0 {
            self.first_unknown.push(first + size as u32);
            self.positions.push(position);
            self.owners.push(owner);
        }
        first
    }

    /// Each is placed at the middle of its support, so that dissection meets it with the first cut through that.
    fn add_far_potentials(&mut self, space: &Space, potentials: &Potentials) -> Result<()> {
        let (mesh, first_block) = (space.topology(), self.owners.len());
        let first = self.first_unknown[first_block];
        for potential in (0..potentials.homes.len()).filter(|&potential| potentials.homes[potential] == FAR) {
            self.of_potential[potential] = self.add_block(1, NONE, ORIGIN);
        }
        let mut counts = filled(self.owners.len() - first_block, 0.0)?;
        if !counts.is_empty() {
            for (facet, potential, _) in potentials.fluxes.triplets() {
                if let Some(far) = self.of_potential[potential as usize].checked_sub(first) {
                    let (count, mean) = (&mut counts[far as usize], &mut self.positions[first_block + far as usize]);
                    *count += 1.0;
                    *mean = point::add_scaled(*mean, 1.0 / *count, point::sub(mesh.centroid(mesh.facet(facet)), *mean));
                }
            }
        }
        Ok(())
    }
}

/// The master and the free directions of each vertex, without a search for the many that are interior.
struct Directions<'a> {
    space: &'a Space,
    constraints: &'a Constraints,
    on_boundary: Vec<bool>,
}

impl Directions<'_> {
    #[inline]
    fn at(&self, vertex: u32) -> (u32, &[Point]) {
        let all = &[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]][..self.space.layout.dim];
        if !self.on_boundary[vertex as usize] {
            return (vertex, all);
        }
        let master = self.space.mesh.periodicity.master(vertex);
        (master, self.constraints.frames.get(&master).map_or(all, Vec::as_slice))
    }
}

impl Basis {
    /// The functions inside cells are left out, to be condensed.
    pub fn new(space: &Space, constraints: &Constraints, tree: Arc<CellTree>) -> Result<Self> {
        Self::on(space, constraints, Potentials::new(space, constraints, &tree)?, tree, false)
    }

    /// The fluxes are those that `potentials` give. With `has_interiors`, each cell's own functions come last.
    pub fn on(
        space: &Space,
        constraints: &Constraints,
        potentials: Potentials,
        tree: Arc<CellTree>,
        has_interiors: bool,
    ) -> Result<Self> {
        let mesh = space.topology();
        let directions = Directions { space, constraints, on_boundary: mesh.boundary_vertices()? };
        let mut numbering = Numbering::new(space, &directions, constraints, &potentials)?;
        let mut map = outline_map(space, &directions, constraints, &potentials, &numbering)?;
        for vertices in (0..if has_interiors { mesh.cells() } else { 0 }).map(|cell| mesh.vertices_of(cell)) {
            let first = numbering.add_block(space.layout.interior, vertices[0], mesh.centroid(vertices));
            map.columns += space.layout.interior;
            (first..map.columns as u32).try_for_each(|unknown| map.push_row(&mut vec![(unknown, 1.0)]))?;
        }
        let Numbering { first_unknown, positions, owners, .. } = numbering;
        let mut block_of = reserved(map.columns)?;
        first_unknown.windows(2).zip(0..).for_each(|(range, block)| block_of.resize(range[1] as usize, block));

        let per_cell = mesh.corners * if space.layout.facet_modes > 0 { 2 } else { 1 };
        let mut cell_blocks = Lists::with_capacity(mesh.cells(), per_cell * mesh.cells())?;
        let (mut reaches_far, mut seen_in, mut blocks) =
            (reserved(mesh.cells())?, filled(owners.len(), NONE)?, Vec::new());
        with_cells!(space, |cells| for cell in 0..mesh.cells() {
            blocks.clear();
            cells.for_each_coefficient(
                cell,
                #[inline(always)]
                |_, row, _| {
                    for &unknown in if row < map.rows() { map.pattern.get(row) } else { &[] } {
                        let block = block_of[unknown as usize];
                        if std::mem::replace(&mut seen_in[block as usize], cell as u32) != cell as u32 {
                            blocks.push(block);
                        }
                    }
                },
            );
            reaches_far.push(blocks.iter().any(|&block| {
                cells.parts(cell)[0].iter().fold(true, |is_far, &vertex| is_far & (vertex != owners[block as usize]))
            }));
            cell_blocks.push(&blocks)?;
        });
        let graph = BlockGraph { neighbours: cell_blocks.clique_graph(owners.len())?, first_unknown };
        let per_measure = collected((0..mesh.facets() as u32).map(|facet| 1.0 / mesh.facet_measure(facet)))?;
        Ok(Self {
            map,
            graph,
            positions,
            cell_blocks,
            reaches_far,
            tree,
            per_measure,
            flux_functions: potentials.homes.len(),
        })
    }

    pub fn unknowns(&self) -> usize {
        self.map.columns
    }

    /// The mean product of two fields' coefficients, all as speeds.
    pub fn inner(&self, space: &Space, a: &[f64], b: &[f64]) -> f64 {
        let std::ops::Range { start, end } = space.fluxes();
        let through: f64 = a[start..end]
            .iter()
            .zip(&b[start..])
            .zip(&self.per_measure)
            .map(|((a, b), per)| (a * per) * (b * per))
            .sum();
        (dot(&a[..start], b) + through + dot(&a[end..], &b[end..])) / a.len() as f64
    }

    pub fn speed(&self, space: &Space, coefficients: &[f64]) -> f64 {
        self.inner(space, coefficients, coefficients).sqrt()
    }

    /// The size of a coefficient in a flow of speed 1.
    #[inline(always)]
    pub fn unit(&self, space: &Space, coefficient: usize) -> f64 {
        let fluxes = space.fluxes();
        if fluxes.contains(&coefficient) { 1.0 / self.per_measure[coefficient - fluxes.start] } else { 1.0 }
    }

    pub fn bytes(&self) -> usize {
        let indices = self.map.rows()
            + self.cell_blocks.items.len()
            + self.graph.neighbours.items.len()
            + 8 * self.graph.blocks();
        12 * self.map.values.len() + 4 * indices + 8 * self.per_measure.len() + 25 * self.reaches_far.len()
    }
}

fn outline_map(
    space: &Space,
    directions: &Directions,
    constraints: &Constraints,
    potentials: &Potentials,
    numbering: &Numbering,
) -> Result<Matrix> {
    let (mesh, layout) = (space.topology(), space.layout);
    let unknowns = numbering.first_unknown[numbering.owners.len()] as usize;
    let entries = space.outline() - mesh.facets() + potentials.fluxes.values.len() + 4 * mesh.boundary.len();
    let (mut map, mut row) = (Matrix::with_capacity(space.outline(), unknowns, entries)?, Vec::new());
    for vertex in 0..mesh.points.len() as u32 {
        let (master, free) = directions.at(vertex);
        for i in 0..layout.dim {
            let terms =
                free.iter().zip(numbering.of_vertex[master as usize]..).filter(|(direction, _)| direction[i] != 0.0);
            row.extend(terms.map(|(direction, unknown)| (unknown, direction[i])));
            map.push_row(&mut row)?;
        }
    }
    for facet in 0..mesh.facets() {
        row.extend(potentials.fluxes.row(facet).map(|(potential, flux)| (numbering.of_potential[potential], flux)));
        map.push_row(&mut row)?;
    }
    for facet in 0..numbering.of_facet.len() as u32 {
        let original =
            space.mesh.periodicity.partner(facet).filter(|partner| partner.is_image).map(|partner| partner.facet);
        let owner = original.unwrap_or(facet);
        for mode in 0..layout.facet_modes {
            let place = free_modes(space, constraints, owner).position(|free| free == mode);
            let sign = if original.is_some() { edge_modes::reversed_sign(mode) } else { 1.0 };
            row.extend(place.map(|place| (numbering.of_facet[owner as usize] + place as u32, sign)));
            map.push_row(&mut row)?;
        }
    }
    Ok(map)
}
