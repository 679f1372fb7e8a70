//! Where cells and facets are split.

use crate::error::Result;
use crate::linalg::NONE;
use crate::linalg::memory::{filled, zeros};
use crate::linalg::point::{self, Point};
use crate::mesh::Mesh;
use crate::mesh::topology::{Topology, facet_corners};

/// With centroids, a facet point may come this much nearer to a vertex than it is with incentres.
const NEAREST: f64 = 0.25;
const STEPS_TO_INCENTRE: u8 = 4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Centres {
    Incentres,
    NearCentroids,
}

pub(crate) struct Split {
    stride: usize,
    /// Per cell: the centre as a combination of the corners, then each facet's point as one of its corners.
    weights: Vec<f64>,
    /// Per facet, the first cell's part of the volume between the two centres. Empty if facets are not split.
    shares: Vec<f64>,
}

impl Split {
    #[inline(always)]
    pub fn weights(&self, cell: usize) -> &[f64] {
        &self.weights[cell * self.stride..][..self.stride]
    }

    /// How the first cell of an interior or periodic facet shares a residual on it with the second.
    #[inline(always)]
    pub fn share(&self, facet: u32) -> f64 {
        self.shares.get(facet as usize).copied().unwrap_or(0.5)
    }

    /// A split of cells alone. `place(corners, weights)` fills in each cell's `stride` weights.
    pub fn at_centres(mesh: &Mesh, stride: usize, place: impl Fn([Point; 4], &mut [f64])) -> Result<Self> {
        let (mesh, mut weights) = (&*mesh.topology, zeros(stride * mesh.cell_count())?);
        weights
            .chunks_exact_mut(stride)
            .enumerate()
            .for_each(|(cell, weights)| place(mesh.gather(mesh.vertices_of(cell)), weights));
        Ok(Self { stride, weights, shares: Vec::new() })
    }

    /// The Powell-Sabin or Worsey-Farin split: each facet is split where the line between two centres meets it.
    pub fn with_facet_points<const D: usize>(mesh: &Mesh, centres: Centres) -> Result<Self> {
        let topology = &*mesh.topology;
        let (stride, facets) = ((D + 1) * (D + 1), topology.facets() as u32);
        let mut split = Self { stride, weights: zeros(stride * topology.cells())?, shares: zeros(facets as usize)? };
        (0..topology.cells()).for_each(|cell| split.place_centre::<D>(topology, cell, STEPS_TO_INCENTRE));
        let mut margins = zeros(if centres == Centres::Incentres { 0 } else { facets as usize })?;
        for facet in 0..facets {
            let margin = split.place_facet_point::<D>(mesh, facet);
            margins.get_mut(facet as usize).into_iter().for_each(|least| *least = NEAREST * margin);
        }
        if centres == Centres::NearCentroids {
            split.move_to_centroids::<D>(mesh, &margins)?;
        }
        Ok(split)
    }

    /// Starts from centroids, and steps back toward the incentres wherever a facet point lacks its margin.
    fn move_to_centroids<const D: usize>(&mut self, mesh: &Mesh, margins: &[f64]) -> Result<()> {
        let topology = &*mesh.topology;
        let (mut steps, mut moved) = (filled(topology.cells(), 0u8)?, filled(topology.cells(), true)?);
        while moved.contains(&true) {
            (0..topology.cells())
                .filter(|&cell| moved[cell])
                .for_each(|cell| self.place_centre::<D>(topology, cell, steps[cell]));
            let stale = std::mem::replace(&mut moved, filled(topology.cells(), false)?);
            for facet in 0..topology.facets() as u32 {
                let own = topology.inner_cell(facet);
                let cells = [own, far_side(mesh, facet).map_or(own, |far| far.cell)];
                if cells.iter().any(|&cell| stale[cell])
                    && self.place_facet_point::<D>(mesh, facet) < margins[facet as usize]
                {
                    cells.into_iter().for_each(|cell| moved[cell] = steps[cell] < STEPS_TO_INCENTRE);
                }
            }
            steps.iter_mut().zip(&moved).for_each(|(steps, &moved)| *steps += u8::from(moved));
        }
        Ok(())
    }

    #[inline]
    fn place_centre<const D: usize>(&mut self, mesh: &Topology, cell: usize, steps: u8) {
        let (corners, mut areas) = (mesh.gather(mesh.vertices_of(cell)), [0.0; 4]);
        for (area, ends) in areas.iter_mut().zip(facet_corners(D, D + 1)) {
            *area = point::norm(point::area_vector(D, &ends.map(|corner| corners[corner])));
        }
        let part = f64::from(steps) / f64::from(STEPS_TO_INCENTRE);
        let per_area = part / areas.iter().sum::<f64>();
        for k in 0..=D {
            self.weights[cell * self.stride + k] = per_area * areas[k] + (1.0 - part) / (D + 1) as f64;
        }
    }

    /// Returns the point's smallest barycentric coordinate on the facet.
    #[inline]
    fn place_facet_point<const D: usize>(&mut self, mesh: &Mesh, facet: u32) -> f64 {
        let topology = &*mesh.topology;
        let (cell, ends) = (topology.inner_cell(facet), &topology.facet(facet)[..D]);
        let mut weights = [1.0 / D as f64; D];
        if let Some(far) = far_side(mesh, facet) {
            if mesh.periodicity.partner(facet).is_some_and(|partner| partner.is_image) {
                return f64::INFINITY;
            }
            let first = topology.points[ends[0] as usize];
            let mut cone = topology.gather(ends).map(|end| point::sub(end, first));
            cone[D] = self.centre::<D>(topology, cell, ends[0]);
            let far_centre = self.centre::<D>(topology, far.cell, far.vertices[0]);
            let beyond = point::barycentric(&point::simplex_gradients(D, &cone).1, far_centre);
            let share = 1.0 / (1.0 - beyond[D]);
            weights = std::array::from_fn(|k| share * beyond[k]);
            self.shares[far.facet as usize] = 1.0 - share;
            self.shares[facet as usize] = share;
            self.store::<D>(topology, far.cell, far.facet, &far.vertices[..D], weights);
        }
        self.store::<D>(topology, cell, facet, ends, weights);
        weights.into_iter().fold(1.0, f64::min)
    }

    /// A cell's centre, as seen from one of its vertices.
    #[inline(always)]
    fn centre<const D: usize>(&self, mesh: &Topology, cell: usize, vertex: u32) -> Point {
        let corners =
            mesh.gather(&mesh.vertices_of(cell)[..=D]).map(|corner| point::sub(corner, mesh.points[vertex as usize]));
        point::combine(&self.weights(cell)[..=D], &corners)
    }

    #[inline(always)]
    fn store<const D: usize>(&mut self, mesh: &Topology, cell: usize, facet: u32, ends: &[u32], weights: [f64; D]) {
        let local = mesh.local_facet(cell, facet);
        for k in 0..D {
            let vertex = mesh.vertices_of(cell)[facet_corners(D, D + 1)[local][k]];
            let weight = (0..D).map(|end| if ends[end] == vertex { weights[end] } else { 0.0 }).sum();
            self.weights[cell * self.stride + D + 1 + local * D + k] = weight;
        }
    }
}

/// The cell beyond an interior or periodic facet, and that facet and its vertices as this cell knows them.
struct FarSide {
    cell: usize,
    facet: u32,
    vertices: [u32; 3],
}

#[inline(always)]
fn far_side(mesh: &Mesh, facet: u32) -> Option<FarSide> {
    let topology = &*mesh.topology;
    match topology.facet_cells[facet as usize][1] {
        NONE => mesh.periodicity.partner(facet).map(|partner| FarSide {
            cell: topology.inner_cell(partner.facet),
            facet: partner.facet,
            vertices: partner.vertices,
        }),
        cell => {
            let vertices = std::array::from_fn(|k| topology.facet(facet).get(k).copied().unwrap_or(NONE));
            Some(FarSide { cell: cell as usize, facet, vertices })
        }
    }
}
