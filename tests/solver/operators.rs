//! Variable viscosity, drag and a prescribed divergence.

use crate::exact::{Factor::*, Flow, field, field_of, power, term};
use crate::support::*;
use divfree::{Field, Form, Location, OTHER_BOUNDARY, Problem};
use std::f64::consts::PI;

#[test]
fn a_smooth_viscosity_converges() {
    for element in low_elements() {
        let (dim, flow) = (element.dim, Flow::smooth(element.dim));
        element.assert_converges([2e-3, 0.1, 0.3], |n| {
            let mut problem = flow.problem(&element.on(&element.grid(n)), 1.0);
            let (flat, gradient, pressure) =
                (flow.stokes_force(1.0, 0.0), flow.gradient(), flow.stokes_force(0.0, 0.0));
            problem.set_form(Form::Symmetric);
            problem.set_viscosity_field(field(dim, |at, _, _| 1.0 + at[0])).unwrap();
            let force = move |at: &[f64], _, i: usize| {
                (1.0 + at[0]) * flat[i].at(at)
                    - at[0] * pressure[i].at(at)
                    - gradient[i * dim].at(at)
                    - gradient[i].at(at)
            };
            problem.set_force(field(dim, force)).unwrap();
            flow.errors(&solve_checked(&mut problem))
        });
    }
}

#[test]
fn two_layers_converge_at_a_ratio_of_a_million() {
    // The stress is continuous if the stream function's higher derivatives scale with the fluidity.
    let viscosity = |y: f64| if y < 0.0 { 1.0 } else { 1e6 };
    let shape =
        Flow::of_stream(term(1.0, [Sin(2.0, 0), Poly(vec![0.0, 0.0, 1.0, 0.5])]), term(1.0, [Sin(1.0, 1), power(1)]));
    for element in plane_elements() {
        element.assert_converges([2e-3, 0.1, 0.2], |n| {
            let mut mesh = element.rectangle([0.0, -0.5], [1.0, 0.5], [n, n]);
            let heights: Vec<f64> = centroids(&mesh).iter().map(|at| at[1]).collect();
            mesh.tag_cells(
                7,
                &(0..heights.len() as i32).filter(|&cell| heights[cell as usize] > 0.0).collect::<Vec<_>>(),
            )
            .unwrap();
            let layered = |parts: Vec<crate::exact::Expr>| field(2, move |at, _, i| parts[i].at(at) / viscosity(at[1]));
            let mut problem = shape.problem(&element.on(&mesh), 1.0);
            problem.set_form(Form::Symmetric);
            problem.set_velocity(OTHER_BOUNDARY, layered(shape.u.clone())).unwrap();
            problem
                .set_viscosity_field(Field::array(Location::Cells, heights.iter().map(|&y| viscosity(y)).collect()))
                .unwrap();
            let by_cell = problem.solve().unwrap();
            problem.set_viscosity(1.0).and_then(|()| problem.set_region_viscosity(7, 1e6)).unwrap();
            let solution = problem.solve().unwrap();
            assert_eq!(solution.velocity().unwrap(), by_cell.velocity().unwrap());
            let velocity = solution.velocity_error(layered(shape.u.clone())).unwrap();
            [velocity, solution.gradient_error(layered(shape.gradient())).unwrap(), shape.errors(&solution)[2]]
        });
    }
}

#[test]
fn brinkman_errors_stay_bounded_down_to_the_darcy_limit() {
    let flow = Flow::vortices(PI, term(1.0, [Sin(PI, 0)]));
    for (element, viscosity) in
        plane_elements().flat_map(|element| [1.0, 1e-2, 1e-4, 1e-8].map(|viscosity| (element, viscosity)))
    {
        let [coarse, fine] = element.levels().map(|n| {
            let mut problem = flow.problem(&element.on(&element.grid(n)), viscosity);
            problem.set_drag_field(field(2, |_, _, _| 1.0)).unwrap();
            problem.set_force(field_of(2, flow.stokes_force(viscosity, 1.0))).unwrap();
            flow.errors(&solve_checked(&mut problem))
        });
        assert!(
            fine[0] < 0.012 && fine[1] < 1.0 && coarse[0] / fine[0] > 3.6,
            "{element:?}, {viscosity}: {coarse:?} {fine:?}"
        );
    }
}

#[test]
fn a_prescribed_divergence_converges() {
    for element in low_elements() {
        let (dim, mut flow) = (element.dim, Flow::smooth(element.dim));
        flow.u[0] = flow.u[0].clone() + term(1.0, [Exp(1.0), Sin(1.0, 1)]);
        element.assert_converges([2e-3, 0.1, 0.2], |n| {
            let mut problem: Problem = flow.problem(&element.on(&element.grid(n)), 1.0);
            problem.set_divergence(field_of(dim, vec![term(1.0, [Exp(1.0), Sin(1.0, 1)])])).unwrap();
            flow.errors(&solve_checked(&mut problem))
        });
    }
}
