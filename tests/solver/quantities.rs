//! What is computed from a solution.

use crate::conditions::annulus;
use crate::exact::{Flow, field};
use crate::support::*;
use divfree::{ErrorKind, Field, Form, OTHER_BOUNDARY, PressureMethod, Problem};
use std::f64::consts::PI;

#[test]
fn couette_flow_has_its_torque_shear_and_dissipation() {
    // The speed is (1 / r - r) / 3 for a unit turning rate, so the stress is -2 / (3 r^2).
    for form in [Form::Gradient, Form::Symmetric] {
        let mut problem = Problem::new(&LINEAR.on(&annulus(0.02)));
        problem.set_form(form);
        problem.set_velocity(1, Field::zero()).unwrap();
        problem.set_velocity(2, Field::function(|[x, y], _| [-y, x])).unwrap();
        let solution = problem.solve().unwrap();
        assert_close(solution.torque(1, &[0.0, 0.0]).unwrap()[0], 4.0 * PI / 3.0, 2e-3);
        assert_close(solution.torque(2, &[0.3, 0.0]).unwrap()[0], -4.0 * PI / 3.0, 5e-3);
        solution
            .wall_shear(1)
            .unwrap()
            .chunks(2)
            .for_each(|shear| assert_close(shear[0].hypot(shear[1]), 2.0 / 3.0, 0.03));
        if form == Form::Symmetric {
            assert_close(solution.dissipation(), 4.0 * PI / 3.0, 2e-3);
        }
    }
}

#[test]
fn the_forces_on_all_walls_balance_the_load() {
    for element in low_elements() {
        let (dim, mut problem) = (element.dim, Problem::new(&element.on(&element.shaken_grid(4, 1))));
        problem.set_velocity(OTHER_BOUNDARY, Field::zero()).and_then(|()| problem.set_slip(1)).unwrap();
        problem.set_form(Form::Symmetric);
        problem.set_traction(2, Field::constant(&[0.5, 1.0, 0.0][..dim])).unwrap();
        problem.set_force(Field::constant(&[2.0, -3.0, 1.0][..dim])).unwrap();
        let solution = problem.solve().unwrap();
        let total = |i: usize| [OTHER_BOUNDARY, 1, 2].iter().map(|&tag| solution.force(tag).unwrap()[i]).sum();
        (0..dim).for_each(|i| assert_close(total(i), [2.0, -3.0, 1.0][i], 1e-10));
        assert_close(solution.force(2).unwrap()[1], -1.0, 1e-12);
    }
}

#[test]
fn nodal_fields_approach_the_exact_ones() {
    for element in plane_elements() {
        let [coarse, fine] = element.levels().map(|n| {
            let (flow, space) = (Flow::b(), element.on(&element.grid(n)));
            let (solution, nodes) = (flow.problem(&space, 1.0).solve().unwrap(), space.node_coordinates().unwrap());
            let exact = |value: &dyn Fn(&[f64]) -> f64| nodes.chunks(2).map(value).collect::<Vec<_>>();
            let mean_error =
                |a: Vec<f64>, b: Vec<f64>| a.iter().zip(&b).map(|(a, b)| (a - b).abs()).sum::<f64>() / a.len() as f64;
            assert!(
                difference(&solution.stream_function_at(&nodes).unwrap(), &solution.stream_function().unwrap()) < 1e-12
            );
            assert!(difference(&solution.evaluate(&nodes).unwrap().velocity, &solution.velocity().unwrap()) < 1e-12);
            [
                mean_error(solution.stream_function().unwrap(), exact(&|at| at[0].sin() * at[1].sin())),
                mean_error(solution.vorticity().unwrap(), exact(&|at| 2.0 * at[0].sin() * at[1].sin())),
                mean_error(solution.nodal_pressure().unwrap(), exact(&|at| flow.p.at(at))),
            ]
        });
        assert!(
            (0..3).all(|k| coarse[k] / fine[k] > 1.8 && fine[k] < [1e-5, 5e-3, 5e-3][k]),
            "{element:?}: {coarse:?} {fine:?}"
        );
    }
}

#[test]
fn what_does_not_exist_is_refused() {
    let mut problem = Flow::b().problem(&LINEAR.on(&LINEAR.grid(4)), 1.0);
    problem.set_pressure_method(PressureMethod::None).unwrap();
    let solution = problem.solve().unwrap();
    assert_refused(solution.pressure(), ErrorKind::NotAvailable, "pressure");
    assert_refused(solution.force(1), ErrorKind::NotAvailable, "pressure");
    assert_refused(solution.evaluate(&[0.5, 0.5, 1.001, 0.5]), ErrorKind::OutsideMesh, "point 1 at (1.001, 0.5)");
}

#[test]
fn the_wall_shear_is_exact_under_a_viscosity_that_varies() {
    // The shear stress on the top wall is the viscosity there, 2, times the slope of 1 - y^2.
    let velocity = || field(2, |at, _, i| [1.0 - at[1] * at[1], 0.0][i]);
    for element in plane_elements().filter(|element| element.degree > 1) {
        let mut problem = Problem::new(&element.on(&element.grid(2)));
        problem.set_form(Form::Symmetric);
        problem.set_viscosity_field(field(2, |at, _, _| 1.0 + at[1])).unwrap();
        problem.set_force(field(2, |at, _, i| [4.0 * at[1], 0.0][i])).unwrap();
        problem.set_velocity(OTHER_BOUNDARY, velocity()).unwrap();
        assert!(
            difference(&problem.solve().unwrap().wall_shear(3).unwrap(), &[4.0, 0.0, 4.0, 0.0]) < 1e-9,
            "{element:?}"
        );
    }
}
