//! The potentials of three dimensions: a facet's flux is the circulation of one value per edge.
//!
//! Edges on closed boundary, and those of a spanning tree, carry none. The rest are paired, each with a facet whose
//! other edges are settled, which proves them independent whatever the topology. Facets that are left over, beyond
//! a tree of the cells, are the ways round handles and between outlets.

use super::Space;
use super::cell_tree::CellTree;
use super::constraints::Constraints;
use super::potentials::{Potentials, with_loops};
use crate::error::Result;
use crate::linalg::NONE;
use crate::linalg::lists::Lists;
use crate::linalg::memory::{collected, ensure_room, filled, reserved};
use crate::mesh::edges::Edges;
use petgraph::unionfind::UnionFind;

/// Edges, of which periodic images stand for their originals.
struct Identified {
    edges: Edges,
    /// The edge of which each is an image, and 1 or -1 for its direction.
    originals: Vec<(u32, f32)>,
}

impl Identified {
    fn new(space: &Space) -> Result<Self> {
        let (mesh, edges) = (space.topology(), Edges::new(space.topology())?);
        let mut originals = collected((0..edges.len() as u32).map(|edge| (edge, 1.0)))?;
        for (&facet, partner) in space.mesh.periodicity.partners.iter().filter(|(_, partner)| partner.is_image) {
            for (k, [a, b]) in mesh.sides_of(facet).enumerate() {
                let [c, d] = [k, (k + 1) % 3].map(|k| partner.vertices[k]);
                originals[edges.between([a, b])] =
                    (edges.between([c, d]) as u32, if (a < b) == (c < d) { 1.0 } else { -1.0 });
            }
        }
        Ok(Self { edges, originals })
    }

    /// A facet's edges, each with its sign in the circulation.
    fn around<'a>(&'a self, space: &'a Space, facet: u32) -> impl Iterator<Item = (u32, f64)> + 'a {
        space.topology().sides_of(facet).map(|[a, b]| {
            let (mut edge, mut sign) = (self.edges.between([a, b]) as u32, if a < b { 1.0 } else { -1.0 });
            // An edge has at most one image step for each axis.
            for _ in 0..3 {
                let (original, turn) = self.originals[edge as usize];
                (edge, sign) = (original, sign * f64::from(turn));
            }
            (edge, sign)
        })
    }
}

pub(super) fn potentials(space: &Space, constraints: &Constraints) -> Result<Potentials> {
    let (mesh, periodicity, identified) = (space.topology(), &space.mesh.periodicity, Identified::new(space)?);
    let is_free = |facet: &u32| {
        !constraints.kinds[*facet as usize].fixes_flux()
            && periodicity.partner(*facet).is_none_or(|partner| !partner.is_image)
    };
    let free = || (0..mesh.facets() as u32).filter(is_free);
    let mut ends = reserved(identified.edges.len())?;
    ends.extend(identified.edges.ends());
    let mut is_settled =
        collected(identified.originals.iter().zip(0u32..u32::MAX).map(|(original, edge)| original.0 != edge))?;
    for &facet in mesh.boundary.iter().filter(|&&facet| constraints.kinds[facet as usize].fixes_flux()) {
        identified.around(space, facet).for_each(|(edge, _)| is_settled[edge as usize] = true);
    }
    gauge(space, &ends, &identified, &mut is_settled)?;

    let facets_at = Lists::grouped(ends.len(), || {
        free().flat_map(|facet| identified.around(space, facet).map(move |(edge, _)| (edge, facet)))
    })?;
    let (mut open_edges, mut ready) = (filled(mesh.facets(), 0u8)?, std::collections::VecDeque::new());
    for facet in free() {
        open_edges[facet as usize] =
            identified.around(space, facet).filter(|&(edge, _)| !is_settled[edge as usize]).count() as u8;
        ready.extend((open_edges[facet as usize] == 1).then_some(facet));
    }
    let (mut is_paired, mut column_of, mut unpaired) =
        (filled(mesh.facets(), false)?, filled(ends.len(), NONE)?, 0..ends.len());
    loop {
        let edge = match ready.pop_front() {
            Some(facet) => {
                let Some((edge, _)) = identified.around(space, facet).find(|&(edge, _)| !is_settled[edge as usize])
                else {
                    continue;
                };
                (is_paired[facet as usize], column_of[edge as usize]) = (true, 0);
                edge as usize
            }
            // Such an edge closes a circuit that no surface spans, and carries no value either.
            None => match unpaired.find(|&edge| !is_settled[edge]) {
                Some(edge) => edge,
                None => break,
            },
        };
        is_settled[edge] = true;
        for &facet in facets_at.get(edge) {
            open_edges[facet as usize] -= 1;
            ready.extend((open_edges[facet as usize] == 1).then_some(facet));
        }
    }
    let mut homes = reserved(ends.len())?;
    for (column, &ends) in column_of.iter_mut().zip(&ends).filter(|(column, _)| **column != NONE) {
        *column = homes.len() as u32;
        homes.push(ends);
    }
    // Were some cells cut off by paired facets, their fluxes would sum to zero, and not be independent.
    let either = |marks: &[bool], facet: u32| {
        marks[facet as usize]
            || (mesh.is_boundary(facet)
                && periodicity.partner(facet).is_some_and(|partner| marks[partner.facet as usize]))
    };
    let is_outlet = |facet: u32| is_free(&facet) && periodicity.partner(facet).is_none() && !is_paired[facet as usize];
    let tree = CellTree::grown(mesh, is_outlet, |cell, facet| match periodicity.partner(facet) {
        _ if either(&is_paired, facet) => (NONE, facet),
        Some(partner) => (mesh.inner_cell(partner.facet) as u32, partner.facet),
        None => (mesh.across(cell, facet), facet),
    })?;
    let crossed = tree.crossed(mesh.facets())?;
    let loops: Vec<u32> = free().filter(|&facet| !is_paired[facet as usize] && !either(&crossed, facet)).collect();
    with_loops(space, &tree, homes, &loops, |facet, row| {
        row.extend(
            identified
                .around(space, facet)
                .map(|(edge, sign)| (column_of[edge as usize], sign))
                .filter(|&(column, _)| column != NONE),
        );
    })
}

/// Settles a spanning tree, grown breadth first from the closed boundary so that its paths are short.
fn gauge(space: &Space, ends: &[[u32; 2]], identified: &Identified, is_settled: &mut [bool]) -> Result<()> {
    let (vertices, master) = (space.topology().points.len(), |vertex: u32| space.mesh.periodicity.master(vertex));
    ensure_room(8 * vertices)?;
    let originals = || (0..ends.len() as u32).filter(|&edge| identified.originals[edge as usize].0 == edge);
    let edges_at =
        Lists::grouped(vertices, || originals().flat_map(|edge| ends[edge as usize].map(|end| (master(end), edge))))?;
    let (mut joined, mut is_queued, mut queue) =
        (UnionFind::<u32>::new(vertices), filled(vertices, false)?, reserved(vertices)?);
    for [a, b] in originals().filter(|&edge| is_settled[edge as usize]).map(|edge| ends[edge as usize].map(master)) {
        joined.union(a, b);
        queue.extend([a, b].into_iter().filter(|&end| !std::mem::replace(&mut is_queued[end as usize], true)));
    }
    let mut unreached = 0..vertices as u32;
    for next in 0..vertices {
        if next == queue.len() {
            queue.extend(unreached.find(|&vertex| !std::mem::replace(&mut is_queued[vertex as usize], true)));
        }
        for &edge in edges_at.get(queue[next] as usize) {
            let [a, b] = ends[edge as usize].map(master);
            is_settled[edge as usize] |= joined.union(a, b);
            queue.extend([a, b].into_iter().filter(|&end| !std::mem::replace(&mut is_queued[end as usize], true)));
        }
    }
    Ok(())
}
