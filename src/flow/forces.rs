//! Forces on the boundary, from the momentum residual, which converges faster than the stress there does.
//!
//! The residual at a vertex belongs to all the facets that meet in it. Each gets what its own stress puts there and a
//! share of the rest, so that the parts add up exactly.

use super::conditions::OTHER_BOUNDARY;
use super::operator::Form;
use super::pressure;
use super::solution::{Balance, Solution};
use crate::element::forms::test_value;
use crate::error::{Result, ensure, ensure_finite};
use crate::linalg::dense::dot;
use crate::linalg::memory::{ensure_room, reserved};
use crate::linalg::point::{self, ORIGIN, Point};
use crate::space::Space;
use crate::space::cells::CellWork;
use crate::space::constraints::FacetKind;
use faer::Mat;
use once_cell::sync::OnceCell;
use std::collections::HashMap;

pub(super) struct Reactions {
    /// The residual at each boundary node.
    residuals: Vec<(usize, Point)>,
    applied: Vec<f64>,
    /// Per boundary facet.
    loads: OnceCell<Vec<FacetLoad>>,
}

/// What the fluid does to a facet: a force, and its torque about the facet's first vertex.
#[derive(Clone, Copy)]
struct FacetLoad {
    force: Point,
    torque: Point,
}

impl Reactions {
    pub fn new(space: &Space, balance: &mut Balance) -> Result<Self> {
        let (mesh, dim) = (space.topology(), space.layout.dim);
        let mut residuals = reserved(mesh.boundary.len() * (dim + space.layout.facet_nodes))?;
        let nodes = mesh.boundary.iter().flat_map(|&facet| nodes_of(space, facet));
        residuals.extend(nodes.map(|node| (node, point::from_slice(&balance.residual[node * dim..][..dim]))));
        Ok(Self { residuals, applied: std::mem::take(&mut balance.applied), loads: OnceCell::new() })
    }
}

fn nodes_of(space: &Space, facet: u32) -> impl Iterator<Item = usize> + '_ {
    let vertices = space.topology().facet(facet).iter().map(|&vertex| vertex as usize);
    vertices.chain((space.first_facet_node(facet)..).take(space.layout.facet_nodes))
}

/// One facet's claim on one of its nodes.
struct Claim {
    facet: usize,
    node: usize,
    offset: Point,
    traction: Point,
    /// Its weight in sharing the rest.
    weight: f64,
}

impl Solution {
    /// The residual less the pressure's term, at each boundary node.
    fn remainders(&self, reactions: &Reactions) -> Result<HashMap<usize, (Point, f64)>> {
        let (space, mesh, layout) = (&self.space, self.space.topology(), self.space.layout);
        let mut remainders: HashMap<_, _> =
            reactions.residuals.iter().map(|&(node, residual)| (node, (residual, 0.0))).collect();
        let (on_boundary, pressures, mut work) =
            (mesh.boundary_vertices()?, self.pressure_values()?, space.cell_work());
        for cell in
            (0..mesh.cells()).filter(|&cell| mesh.vertices_of(cell).iter().any(|&vertex| on_boundary[vertex as usize]))
        {
            space.enter(cell, &mut work);
            work.product.fill(0.0);
            pressure::subtract_term(
                space,
                &work.patch,
                &pressures[cell * layout.pressures()..][..layout.pressures()],
                &mut work.product,
            );
            space.cells().for_each_node(cell, |local, global| {
                if let Some((sum, _)) = remainders.get_mut(&global) {
                    *sum = point::add(*sum, point::from_slice(&work.product[local * layout.dim..][..layout.dim]));
                }
            });
        }
        Ok(remainders)
    }

    /// Tests the traction of the problem's form with the cell's nodal functions, into `work.product`, and what the
    /// physical stress has beyond that, into `extra`. `fit` gives the viscosity the degree of the velocity's gradient.
    fn test_stress(&self, facet: u32, fit: &Mat<f64>, work: &mut CellWork, extra: &mut [f64]) {
        let (space, layout, normal) = (&self.space, self.space.layout, self.space.topology().normal(facet));
        let (material, mut own) = (self.operator.material(work.cell), std::mem::take(&mut work.product));
        own.fill(0.0);
        extra.fill(0.0);
        for site in space.facet_sites(work.cell, facet, &work.patch, 2 * layout.degree) {
            let local = self.local_at(work, site.piece, &site.weights);
            let viscosities = material.viscosity.fitted(material.table, fit, site.piece);
            let viscosity = dot(&viscosities, &layout.pressure_basis().at(&site.weights).values).max(0.0);
            let traction = std::array::from_fn::<_, 3, _>(|i| {
                viscosity * point::dot(local.gradient[i], normal) - local.pressure * normal[i]
            });
            let transposed = point::scale(viscosity, point::combine(&normal, &local.gradient));
            let (nodes, shape) = (space.element.piece_nodes(site.piece), layout.velocity_basis().at(&site.weights));
            test_value(layout.dim, nodes, &shape.values, site.measure, &traction, &mut own);
            let target = if self.operator.form == Form::Symmetric { &mut own[..] } else { &mut *extra };
            test_value(layout.dim, nodes, &shape.values, site.measure, &transposed, target);
        }
        work.product = own;
    }

    fn compute_loads(&self, reactions: &Reactions) -> Result<Vec<FacetLoad>> {
        let (space, mesh, layout) = (&self.space, self.space.topology(), self.space.layout);
        ensure_room(400 * reactions.residuals.len())?;
        let (mut remainders, mut claims) = (self.remainders(reactions)?, Vec::new());
        let (mut work, fit) = (space.cell_work(), layout.pressure_basis().table(layout.operator_degree()).fit());
        let (mut extra, size) = (work.nodal.clone(), work.nodal.len());
        for (k, &facet) in mesh.boundary.iter().enumerate() {
            self.enter(mesh.inner_cell(facet), &mut work);
            self.test_stress(facet, &fit, &mut work, &mut extra);
            let is_given = self.constraints.kinds[facet as usize] == FacetKind::Traction;
            let (first, positions) = (mesh.points[mesh.facet(facet)[0] as usize], space.node_offsets(&work.patch));
            space.cells().for_each_node(work.cell, |local, node| {
                let at = |array: &[f64]| {
                    array.get(local * layout.dim..(local + 1) * layout.dim).map_or(ORIGIN, point::from_slice)
                };
                if let Some((rest, total)) =
                    remainders.get_mut(&node).filter(|_| nodes_of(space, facet).any(|own| own == node))
                {
                    let applied = at(reactions.applied.get(k * size..).unwrap_or_default());
                    let traction = if is_given { applied } else { at(&work.product) };
                    let weight = if is_given { 0.0 } else { mesh.facet_measure(facet) };
                    (*rest, *total) = (point::sub(point::add(*rest, applied), traction), *total + weight);
                    let offset = point::add(point::sub(work.patch.origin, first), positions[local]);
                    claims.push(Claim { facet: k, node, offset, traction: point::add(traction, at(&extra)), weight });
                }
            });
        }
        let mut loads = vec![FacetLoad { force: ORIGIN, torque: ORIGIN }; mesh.boundary.len()];
        for claim in claims {
            let ((rest, total), load) = (remainders[&claim.node], &mut loads[claim.facet]);
            let traction =
                point::add_scaled(claim.traction, if claim.weight > 0.0 { claim.weight / total } else { 0.0 }, rest);
            (load.force, load.torque) =
                (point::sub(load.force, traction), point::sub(load.torque, point::cross(claim.offset, traction)));
        }
        Ok(loads)
    }

    /// Each facet of a tag with its load.
    fn loads_on(&self, tag: i32) -> Result<Vec<(u32, FacetLoad)>> {
        let mesh = self.space.topology();
        let facets =
            if tag == OTHER_BOUNDARY { &self.other_boundary } else { self.space.mesh.boundary_members(tag)? };
        self.pressure_values()?;
        let reactions = self.reactions.as_deref().expect("reactions come with the pressure");
        let loads = reactions.loads.get_or_try_init(|| self.compute_loads(reactions))?;
        Ok(facets.iter().map(|&facet| (facet, loads[mesh.boundary_index(facet)])).collect())
    }

    /// The force of the fluid on a tagged boundary, by the physical stress.
    pub fn force(&self, tag: i32) -> Result<Vec<f64>> {
        let force = self.loads_on(tag)?.iter().fold(ORIGIN, |sum, (_, load)| point::add(sum, load.force));
        Ok(force[..self.space.layout.dim].to_vec())
    }

    /// The torque of the fluid on a tagged boundary about a point: one value in 2D, counter-clockwise, and three in 3D.
    pub fn torque(&self, tag: i32, about: &[f64]) -> Result<Vec<f64>> {
        let mesh = self.space.topology();
        ensure!(
            about.len() == mesh.dim,
            InvalidArgument,
            "the centre has {} coordinates in {}D",
            about.len(),
            mesh.dim
        );
        ensure_finite("the centre", about)?;
        let torque = self.loads_on(tag)?.iter().fold(ORIGIN, |sum, (facet, load)| {
            let arm = point::sub(mesh.points[mesh.facet(*facet)[0] as usize], point::from_slice(about));
            point::add(point::add(sum, load.torque), point::cross(arm, load.force))
        });
        Ok(torque[if mesh.dim == 2 { 2 } else { 0 }..].to_vec())
    }

    /// The mean tangential stress of the fluid on each facet of a tag, as a vector, in the order of tagging.
    pub fn wall_shear(&self, tag: i32) -> Result<Vec<f64>> {
        let mesh = self.space.topology();
        let shear = |(facet, load): (u32, FacetLoad)| {
            point::scale(1.0 / mesh.facet_measure(facet), point::reject(load.force, &[mesh.normal(facet)]))
        };
        Ok(self.loads_on(tag)?.into_iter().flat_map(|entry| shear(entry).into_iter().take(mesh.dim)).collect())
    }
}
