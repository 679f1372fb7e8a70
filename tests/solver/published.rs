//! Values from papers and from independent solvers. docs/method.md names the papers.

use crate::exact::{Factor::*, Flow, field_of, power, term};
use crate::support::*;
use divfree::{Field, Location, OTHER_BOUNDARY, PressureMethod, Problem};
use std::f64::consts::PI;

fn assert_rows(element: Element, flow: &Flow, rows: &[(usize, [f64; 3])], relative: f64) {
    for (n, expected) in rows {
        let errors = flow.errors(&flow.problem(&element.on(&element.grid(*n)), 1.0).solve().unwrap());
        (0..3).for_each(|k| assert_close(errors[k], expected[k], relative));
    }
}

#[test]
fn linear_errors_match_to_five_digits() {
    let a = [
        (8, [7.455549e-2, 2.481462, 2.677464]),
        (16, [1.863534e-2, 1.241905, 1.354910]),
        (64, [1.163715e-3, 0.3105276, 0.3436187]),
    ];
    let b = [
        (8, [5.916784e-4, 3.279612e-2, 3.283195e-2]),
        (16, [1.469908e-4, 1.531193e-2, 1.307100e-2]),
        (64, [9.348417e-6, 3.639156e-3, 2.574244e-3]),
    ];
    assert_rows(LINEAR, &Flow::a(), &a, 5e-6);
    assert_rows(LINEAR, &Flow::b(), &b, 5e-6);
    for ((n, viscous), pressure) in a.into_iter().zip([3.389440e-2, 1.637558e-2, 3.981177e-3]) {
        let errors = Flow::a().errors(&Flow::a().problem(&LINEAR.on(&LINEAR.grid(n)), 1e-6).solve().unwrap());
        [viscous[0], viscous[1], pressure]
            .iter()
            .zip(errors)
            .for_each(|(&expected, error)| assert_close(error, expected, 5e-6));
    }
}

#[test]
fn inf_sup_constants_match_zhang() {
    for (n, expected) in [(1, 0.286344198), (2, 0.258961387), (4, 0.272567423), (8, 0.274357431)] {
        assert_close(CENTROID.on(&CENTROID.grid(n)).inf_sup_constant().unwrap(), expected, 5e-6);
    }
}

#[test]
fn centroids_are_better_on_stretched_cells() {
    let mesh = LINEAR.rectangle([0.0; 2], [1.0; 2], [16, 160]);
    for (element, expected) in [(LINEAR, [0.82, 9.15, 130.0]), (CENTROID, [0.060, 2.44, 11.8])] {
        let errors = Flow::a().errors(&Flow::a().problem(&element.on(&mesh), 1.0).solve().unwrap());
        (0..3).for_each(|k| assert_close(errors[k], expected[k], 0.01));
    }
}

#[test]
#[ignore = "takes a minute and 5 GB: scripts/test long"]
fn the_rate_holds_from_grid_500_to_1000() {
    let [coarse, fine] = [500, 1000].map(|n| {
        Flow::a()
            .problem(&LINEAR.on(&LINEAR.grid(n)), 1.0)
            .solve()
            .unwrap()
            .velocity_error(Flow::a().velocity())
            .unwrap()
    });
    assert!(((coarse / fine).log2() - 2.0).abs() < 0.01 && fine < 5e-6, "{coarse} {fine}");
}

#[test]
fn the_cylinder_has_its_drag_in_either_orientation() {
    let mut domain = box_domain([-12.0, -2.0], [12.0, 2.0]);
    domain.add_circle([0.0, 0.0], 1.0, 5, Some(0.012)).unwrap();
    let mesh = domain.mesh(0.1, 0.02, 0).unwrap();
    assert!(mesh.vertex_count() <= 50_000, "{mesh:?}");
    for mesh in [moved(&mesh, |at| vec![at[0], -at[1]]), mesh] {
        let mut problem = Problem::new(&LINEAR.on(&mesh));
        problem.set_velocity(OTHER_BOUNDARY, Field::zero()).unwrap();
        for end in [2, 4] {
            problem.set_velocity(end, Field::function(|[_, y], _| [1.5 * (1.0 - y * y / 4.0), 0.0])).unwrap();
        }
        assert_close(problem.solve().unwrap().force(5).unwrap()[0], 132.357451, 1e-3);
    }
}

pub fn cavity(element: Element, mesh: &divfree::Mesh) -> Problem {
    let mut problem = Problem::new(&element.on(mesh));
    problem.set_velocity(OTHER_BOUNDARY, Field::zero()).unwrap();
    problem.set_velocity(3, Field::constant(&[1.0, 0.0])).unwrap();
    problem
}

/// Refined toward the walls, where the lid's corners are singular.
pub fn cavity_mesh(n: usize) -> divfree::Mesh {
    moved(&LINEAR.grid(n), |at| {
        at.iter().map(|x| x - 0.7 * (std::f64::consts::TAU * x).sin() / std::f64::consts::TAU).collect()
    })
}

#[test]
fn the_cavity_has_its_least_stream_value() {
    let stream = cavity(CENTROID, &cavity_mesh(200)).solve().unwrap().stream_function().unwrap();
    assert_close(stream.into_iter().fold(0.0, f64::min), -0.10007627, 1e-4);
}

#[test]
fn scott_vogelius_errors_match_to_four_digits() {
    assert_rows(scott_vogelius(2), &Flow::a(), &[(8, [2.641795e-2, 1.236093, 3.392571])], 5e-5);
    assert_rows(
        scott_vogelius(4),
        &Flow::a(),
        &[(4, [2.759133e-3, 0.1180089, 0.2198195]), (8, [8.989213e-5, 7.822086e-3, 1.418431e-2])],
        5e-5,
    );
}

#[test]
fn every_degree_converges_at_its_order() {
    for element in (4..=8).map(scott_vogelius) {
        let [coarse, fine] =
            [6, 12].map(|n| Flow::a().errors(&Flow::a().problem(&element.on(&element.grid(n)), 1.0).solve().unwrap()));
        let is_optimal = |k: usize| {
            (coarse[k] / fine[k]).log2() > element.degree as f64 - 0.2
                && fine[k] < 4e-3 * 0.05f64.powi(element.degree as i32 - 4)
        };
        assert!(is_optimal(1) && is_optimal(2), "{element:?}: {coarse:?} {fine:?}");
    }
    let finest = scott_vogelius(8);
    assert!(Flow::a().errors(&Flow::a().problem(&finest.on(&finest.grid(16)), 1.0).solve().unwrap())[1] < 1e-9);
}

/// The tables of Xu and Zhang, and of Zhang, give the H1 distance from the nodal interpolant.
fn distance_from_interpolant(element: Element, flow: &Flow, n: usize, drag: f64) -> f64 {
    let space = element.on(&element.grid(n));
    let mut problem = flow.problem(&space, 1.0);
    problem
        .set_drag(drag)
        .and_then(|()| problem.set_force(crate::exact::field_of(2, flow.stokes_force(1.0, drag))))
        .unwrap();
    let (velocity, nodes) = (problem.solve().unwrap().velocity().unwrap(), space.node_coordinates().unwrap());
    let gap: Vec<f64> =
        velocity.iter().enumerate().map(|(k, value)| value - flow.u[k % 2].at(&nodes[k - k % 2..][..2])).collect();
    problem.set_force(Field::array(Location::Nodes, gap.clone())).unwrap();
    problem.solution_from_velocity(&gap, None).unwrap().gradient_error(Field::zero()).unwrap()
}

#[test]
fn the_tables_of_xu_and_zhang_match_to_three_digits() {
    for (n, expected) in [(2, 13.53769), (4, 4.51836), (8, 1.44821)] {
        assert_close(
            distance_from_interpolant(scott_vogelius(2), &Flow::vortices(PI, term(1.0, [Sin(PI, 0)])), n, 1.0),
            expected,
            5e-4,
        );
    }
    let bump = Poly(vec![0.0, 0.0, 1.0, -2.0, 1.0]);
    for (n, expected) in [(4, 3.180e-2), (8, 3.861e-3), (16, 4.759e-4)] {
        let flow = Flow::of_stream(term(-64.0, [bump.clone(), bump.clone()]), term(1.0, [power(1)]));
        assert_close(distance_from_interpolant(crossed_quad(3), &flow, n, 0.0), expected, 5e-4);
    }
}

#[test]
fn crossed_quadrilaterals_have_the_rates_of_neilan_and_sap() {
    let (element, flow) =
        (crossed_quad(2), Flow::vortices(3.0 * PI, term(1.0, [power(1)]) + term(-1.0, [power(0), power(1)])));
    let [coarse, fine] = [32, 64].map(|n| {
        let mut problem = flow.problem(&element.on(&element.shaken_grid(n, 1)), 1e-2);
        problem.set_pressure_method(PressureMethod::PostProcessed).unwrap();
        flow.errors(&problem.solve().unwrap())
    });
    // Their mesh is perturbed in a way that they do not state, so their errors at this size are only a guide.
    for (k, (order, published)) in [(3.0, 1.17e-3), (2.0, 5.35e-1), (2.0, 2.53e-3)].into_iter().enumerate() {
        assert!((coarse[k] / fine[k]).log2() > order - 0.15 && fine[k] < 1.5 * published, "{coarse:?} {fine:?}");
    }
}

#[test]
fn worsey_farin_errors_match_to_four_digits() {
    assert_rows(
        SPATIAL,
        &Flow::c(),
        &[(4, [1.117470, 11.52671, 25.37572]), (8, [0.4889268, 7.533656, 22.35527])],
        5e-5,
    );
}

#[test]
#[ignore = "takes ten minutes: scripts/test long"]
fn worsey_farin_errors_match_the_paper_on_large_grids() {
    let rows =
        [(16, [0.15482, 4.15598, 13.67635]), (32, [0.04176, 2.13224, 7.24129]), (48, [0.01881, 1.42643, 4.88909])];
    let flow = Flow::c();
    let pressures = rows.map(|(n, published)| {
        let solution = flow.problem(&SPATIAL.on(&SPATIAL.grid(n)), 1.0).solve().unwrap();
        let [velocity, gradient, pressure] = flow.errors(&solution);
        // The published column is the distance from the negative of the pressure; see docs/validation.md.
        let from_negative = solution.pressure_error(field_of(3, vec![flow.p.times(-1.0)])).unwrap();
        println!("grid {n}: {velocity} {gradient} {pressure} {from_negative}");
        (0..2).for_each(|k| assert_close([velocity, gradient][k], published[k], 5e-3));
        assert_close(from_negative, published[2], 2e-4);
        assert!(pressure < from_negative);
        pressure
    });
    assert!((pressures[1] / pressures[2]).log(1.5) > 0.97, "{pressures:?}");
}
