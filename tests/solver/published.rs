//! Values from papers and from independent solvers. docs/validation.md gives their sources.

use crate::exact::Flow;
use crate::support::*;
use divfree::{Field, OTHER_BOUNDARY, Problem};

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
