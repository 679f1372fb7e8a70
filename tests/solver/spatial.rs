//! What is particular to three dimensions: topology, and the iterative solver.

use crate::exact::{Flow, field};
use crate::oracles::{assert_all_methods_agree, swirl};
use crate::support::*;
use divfree::{Entity, ErrorKind, Field, Form, Mesh, OTHER_BOUNDARY, Problem, Solver};
use fastrand::Rng;
use std::f64::consts::PI;

fn assert_iteration_agrees(problem: &mut Problem, direct: &divfree::Solution) {
    problem.set_solver(Solver::Iterative).unwrap();
    let other = problem.solve().unwrap();
    let differences = [
        difference(&other.velocity().unwrap(), &direct.velocity().unwrap()),
        difference(&other.pressure().unwrap(), &direct.pressure().unwrap()),
    ];
    assert!(
        differences[0] < 1e-8 && differences[1] < 1e-8 && other.divergence_norm() < 1e-12,
        "{differences:?} {}",
        other.report()
    );
}

#[test]
fn handles_cavities_and_components_agree_under_any_conditions() {
    let inner = |x: f64| (x - 0.5).abs() < 0.2;
    for seed in 0..20 {
        let (grid, mut random) = (SPATIAL.shaken_grid(3, seed), Rng::with_seed(seed));
        let mut mesh = match seed % 5 {
            0 => carved(&grid, |at| !(inner(at[0]) && inner(at[1]))),
            1 => carved(&grid, |at| !at.iter().all(|&x| inner(x))),
            2 => carved(&grid, |at| at.iter().filter(|&&x| inner(x)).count() < 2),
            3 => carved(&grid, |at| !inner(at[2])),
            _ => carved(&SPATIAL.grid(3), |at| !(inner(at[0]) && inner(at[1]))),
        };
        let periodic = if seed % 5 == 4 { &[(1, 2), (5, 6)][..1 + seed as usize % 2] } else { &[] };
        periodic.iter().for_each(|&(tag, image)| mesh.set_periodic(tag, image).unwrap());
        let mut problem = Problem::new(&SPATIAL.on(&mesh));
        problem.set_force(swirl(3)).and_then(|()| problem.set_drag(1.0)).unwrap();
        problem.set_form(if random.bool() { Form::Symmetric } else { Form::Gradient });
        for tag in [OTHER_BOUNDARY, 1, 2, 3, 4, 5, 6]
            .into_iter()
            .filter(|tag| !periodic.iter().any(|pair| pair.0 == *tag || pair.1 == *tag))
        {
            match if seed < 5 { 0 } else { random.u8(0..4) } {
                0 => problem.set_velocity(tag, Field::zero()),
                1 => problem.set_slip(tag),
                2 if seed % 5 != 3 => problem.set_flow_rate(tag, 0.0),
                _ => problem.set_traction(tag, swirl(3)),
            }
            .unwrap();
        }
        println!("seed {seed}");
        let solution = assert_all_methods_agree(&mut problem);
        assert_iteration_agrees(&mut problem, &solution);
    }
}

#[test]
fn the_iteration_takes_data_and_reuses_its_set_up() {
    for element in [LINEAR, SPATIAL] {
        let mut problem = Flow::smooth(element.dim).problem(&element.on(&element.shaken_grid(5, 1)), 0.1);
        problem.set_flow_rate(2, 0.4).and_then(|()| problem.set_traction(3, Field::zero())).unwrap();
        problem.set_divergence(field(element.dim, |at, _, _| at[0])).unwrap();
        for viscosity in [0.1, 7.0] {
            problem.set_viscosity(viscosity).and_then(|()| problem.set_solver(Solver::Cholesky)).unwrap();
            let direct = problem.solve().unwrap().velocity().unwrap();
            problem.set_solver(Solver::Iterative).unwrap();
            let solution = problem.solve().unwrap();
            assert!(
                difference(&solution.velocity().unwrap(), &direct) < 1e-8
                    && solution.report().factorisations == usize::from(viscosity < 1.0)
            );
        }
    }
}

#[test]
fn the_iteration_ignores_a_gradient_force() {
    let mut problem = Problem::new(&SPATIAL.on(&SPATIAL.shaken_grid(5, 2)));
    problem.set_velocity(OTHER_BOUNDARY, Field::zero()).and_then(|()| problem.set_solver(Solver::Iterative)).unwrap();
    problem.set_force(Field::function(|[x, y, z], _| [y * z, x * z, x * y])).unwrap();
    assert!(largest(&problem.solve().unwrap().velocity().unwrap()) < 1e-14);
}

#[test]
fn the_inf_sup_constant_stays_bounded() {
    let constants = [1, 2, 3].map(|n| SPATIAL.on(&SPATIAL.grid(n)).inf_sup_constant().unwrap());
    assert!(constants.iter().all(|&constant| constant > 0.12) && (constants[2] - 0.13).abs() < 0.01, "{constants:?}");
}

#[test]
fn a_square_duct_carries_the_flow_of_the_series() {
    let series: f64 = (0..50).map(|k| f64::from(2 * k + 1)).map(|n| (n * PI / 2.0).tanh() / n.powi(5)).sum();
    let exact = (1.0 - 192.0 / PI.powi(5) * series) / 12.0;
    // The whole duct, and a quarter of it between planes of symmetry.
    for (side, parts) in [(1.0, 1.0), (0.5, 4.0)] {
        let [coarse, fine] = [12, 24].map(|n| {
            let mesh = Mesh::cuboid([0.0; 3], [3.0 * side / n as f64, side, side], [3, n, n], 0).unwrap();
            let (mut problem, length) = (Problem::new(&SPATIAL.on(&mesh)), 3.0 * side / n as f64);
            problem.set_velocity(OTHER_BOUNDARY, Field::zero()).unwrap();
            problem
                .set_pressure(1, Field::constant(&[length]))
                .and_then(|()| problem.set_pressure(2, Field::zero()))
                .unwrap();
            ["back", "top"]
                .iter()
                .filter(|_| side < 1.0)
                .for_each(|name| problem.set_slip(mesh.find_tag(Entity::Facet, name).unwrap()).unwrap());
            (parts * problem.solve().unwrap().flux(2).unwrap() / exact - 1.0).abs()
        });
        assert!(fine < 0.02 && coarse / fine > 3.5, "{coarse} {fine}");
    }
}

#[test]
fn what_is_plane_only_is_refused() {
    let space = SPATIAL.on(&SPATIAL.grid(1));
    let mut problem = Flow::smooth(3).problem(&space, 1.0);
    let solution = problem.solve().unwrap();
    assert_refused(solution.stream_function(), ErrorKind::Unsupported, "2D only");
    assert_refused(problem.estimate(&solution), ErrorKind::Unsupported, "2D only");
    assert_refused(problem.adapt(1.0, 100), ErrorKind::Unsupported, "triangles");
    assert_refused(problem.set_parabolic_inflow(1, 1.0), ErrorKind::Unsupported, "2D only");
    assert_refused(
        divfree::Space::new(space.mesh(), divfree::ElementKind::ScottVogelius, 2),
        ErrorKind::Unsupported,
        "has tetrahedra",
    );
}
