//! The solenoidal solve against the saddle point and iterated penalty, on awkward meshes.

use crate::exact::{Flow, field};
use crate::support::*;
use divfree::{Entity, Field, Form, Mesh, OTHER_BOUNDARY, PressureMethod, Problem};
use fastrand::Rng;

#[track_caller]
pub fn assert_all_methods_agree(problem: &mut Problem) -> divfree::Solution {
    let solution = solve_checked(problem);
    problem.set_pressure_method(PressureMethod::Basis).unwrap();
    let pressure = difference(&problem.solve().unwrap().pressure().unwrap(), &solution.pressure().unwrap());
    assert!(pressure < 1e-7, "the pressure basis is off by {pressure:e}");
    solution
}

pub fn swirl(dim: usize) -> Field {
    field(dim, |at, _, i| (3.0 * at[(i + 1) % at.len()] + i as f64).sin() + at[i] * at[i])
}

#[test]
fn awkward_meshes_agree() {
    for seed in 0..4 {
        let grid = LINEAR.shaken_grid(9, seed);
        let meshes = [
            moved(&grid, |at| vec![at[0].powi(2), at[1].powf(1.5)]),
            perforated(1 + seed as usize, &mut Rng::with_seed(seed)),
            carved(&grid, |at| (at[0] - 0.5).abs() > 1.0 / 18.0),
            carved(&grid, |at| (at[0] - 0.5).abs() > 1.0 / 6.0 || (at[1] - 0.5).abs() < 1.0 / 18.0),
            // Holes that touch each other and the outside at vertices only.
            carved(&LINEAR.grid(6), |at| (6.0 * at[0]) as u64 != (6.0 * at[1]) as u64 || at[0] > 0.5),
            Mesh::new(2, &[0.0, 0.0, 1.0, 0.1, 0.3, 0.9], 3, &[0, 2, 1], 0).unwrap(),
        ];
        for (mesh, element) in meshes.iter().flat_map(|mesh| [(mesh, LINEAR), (mesh, CENTROID)]) {
            let mut problem = Flow::smooth(2).problem(&element.on(mesh), 0.3);
            problem.set_force(swirl(2)).unwrap();
            assert_all_methods_agree(&mut problem);
        }
    }
}

#[test]
fn random_mixes_of_conditions_have_the_right_dimension_and_agree() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let (mut mesh, is_periodic) = (perforated(random.usize(0..=5), &mut random), seed % 4 == 3);
        if is_periodic {
            mesh.set_periodic(4, 2).unwrap();
        }
        let mut problem = Problem::new(&LINEAR.on(&mesh));
        problem.set_force(swirl(2)).unwrap();
        problem.set_drag(0.5).unwrap();
        problem.set_form(if random.bool() { Form::Symmetric } else { Form::Gradient });
        let kinds: Vec<_> = mesh.tags(Entity::Facet).into_iter().map(|tag| (tag, random.u8(0..5))).collect();
        let is_paired = |number: i32| is_periodic && (number == 2 || number == 4);
        let is_open = kinds.iter().any(|(tag, kind)| *kind == 2 && !is_paired(tag.number));
        let (mut free, mut rates) = (mesh.facet_count() - mesh.boundary_facet_count(), 0);
        for (tag, kind) in kinds {
            let (number, strength) = (tag.number, if is_open { random.f64() } else { 0.0 });
            match kind {
                _ if is_paired(number) && number == 2 => continue,
                0 | 1 if is_paired(number) => problem.set_pressure_drop(4, 2.0).map(|()| free += tag.members),
                _ if is_paired(number) => problem.set_flow_rate(4, -0.3).map(|()| free += tag.members - 1),
                0 => problem.set_slip(number),
                2 => problem.set_traction(number, swirl(2)).map(|()| free += tag.members),
                3 => problem
                    .set_flow_rate(number, strength)
                    .map(|()| (free, rates) = (free + tag.members - 1, rates + 1)),
                _ => problem.set_velocity(number, field(2, move |at, _, i| strength * at[i])),
            }
            .unwrap();
        }
        println!("seed {seed}: {rates} rates");
        let solution = assert_all_methods_agree(&mut problem);
        assert_eq!(solution.report().flux_functions, free + usize::from(!is_open) - mesh.cell_count());
    }
}

#[test]
fn the_order_of_conditions_does_not_matter() {
    let space = LINEAR.on(&LINEAR.grid(4));
    let solve = |order: [usize; 3]| {
        let mut problem = Problem::new(&space);
        for (tag, value) in order.map(|k| [(3, [1.0, 0.0]), (2, [0.0, 3.0]), (OTHER_BOUNDARY, [0.0, 0.0])][k]) {
            problem.set_velocity(tag, Field::constant(&value)).unwrap();
        }
        problem.solve().unwrap().vertex_velocity().unwrap()
    };
    let velocity = solve([0, 1, 2]);
    assert_eq!(velocity, solve([2, 1, 0]));
    assert_eq!((&velocity[40..42], &velocity[48..]), (&[0.0, 0.0][..], &[0.5, 1.5][..]));
}

#[test]
fn the_callers_numbering_survives() {
    let (mesh, mut random) = (LINEAR.shaken_grid(5, 1), Rng::with_seed(1));
    let mut places: Vec<usize> = (0..40).collect();
    random.shuffle(&mut places);
    let mut coordinates = vec![f64::NAN; 80];
    mesh.coordinates()
        .unwrap()
        .chunks(2)
        .zip(&places)
        .for_each(|(at, &place)| coordinates[2 * place..][..2].copy_from_slice(at));
    let cells: Vec<i32> =
        mesh.cells().unwrap().iter().rev().map(|&vertex| places[vertex as usize] as i32 + 1).collect();
    let shuffled = Mesh::new(2, &coordinates, 3, &cells, 1).unwrap();
    let [own, other] = [&mesh, &shuffled]
        .map(|mesh| Flow::b().problem(&LINEAR.on(mesh), 1.0).solve().unwrap().vertex_velocity().unwrap());
    let gathered: Vec<f64> = places[..36].iter().flat_map(|&place| [other[2 * place], other[2 * place + 1]]).collect();
    assert!(shuffled.vertex_count() == 36 && difference(&gathered, &own) < 1e-13);
}
