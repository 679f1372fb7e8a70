//! Each fault has its own kind, and a message in the caller's numbering.

use crate::support::*;
use divfree::ErrorKind::*;
use divfree::{Error, Field, Location, Mesh, OTHER_BOUNDARY, Problem, Solver};

#[test]
fn faulty_meshes_are_refused() {
    let xy = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 0.5, 0.5, 2.0, 0.5, f64::NAN, 0.0];
    let cases: [(&[i32], _, _); 8] = [
        (&[1, 2, 3, 1, 3, 8], IndexOutOfRange, "cell 2 names vertex 8"),
        (&[0, 1, 2], IndexOutOfRange, "index base"),
        (&[1, 2, 7], NotFinite, "vertex 7"),
        (&[1, 2, 3, 1, 5, 3], DegenerateCell, "cell 2"),
        (&[1, 2, 3, 3, 2, 1], DuplicateCell, "cells 1 and 2"),
        (&[1, 2, 3, 1, 2, 4], FoldedCell, "cells 1 and 2"),
        (&[1, 2, 3, 2, 3, 6, 2, 3, 4], NonManifold, "cells 1 and 2 and 3"),
        (&[1, 2, 3, 1, 5, 4, 5, 3, 4], HangingNode, "vertex 5"),
    ];
    for (cells, kind, words) in cases {
        assert_refused(Mesh::new(2, &xy, 3, cells, 1), kind, words);
    }
    assert_refused(
        Mesh::new(2, &[0.0, 0.0, 1.0, 0.0, 0.3, 0.3, 0.0, 1.0], 4, &[1, 2, 3, 4], 1),
        DegenerateCell,
        "cell 1, with vertices",
    );
}

#[test]
fn a_refused_problem_can_be_mended() {
    let mut problem = Problem::new(&LINEAR.on(&LINEAR.grid(4)));
    assert_refused(problem.set_viscosity(0.0), InvalidCoefficient, "must be positive");
    assert_refused(problem.set_drag(-1.0), InvalidCoefficient, "negative");
    assert_refused(problem.set_viscosity(f64::NAN), NotFinite, "viscosity");
    assert_refused(problem.set_slip(9), UnknownTag, "1 (\"bottom\"), 2 (\"right\")");
    assert_refused(problem.set_force(Field::array(Location::Cells, vec![0.0; 3])), InvalidArgument, "make 64");
    problem.set_velocity(4, Field::constant(&[1.0, 0.0])).unwrap();
    assert_refused(problem.solve(), MissingCondition, "12 boundary facets");
    problem.set_velocity(OTHER_BOUNDARY, Field::zero()).unwrap();
    assert_refused(problem.solve(), NetFlux, "tag 4 (\"left\"): -1");
    problem.set_traction(2, Field::zero()).unwrap();
    problem.set_force(Field::function(|[x, _], _| [(x - 0.5f64).sqrt(), 0.0])).unwrap();
    assert_refused(problem.solve(), NotFinite, "the force: the function gave NaN at");
    problem.set_force(Field::zero()).unwrap();
    problem.set_memory_limit(Some(100));
    assert_refused(problem.solve(), OutOfMemory, "over the limit");
    problem.set_memory_limit(None);
    problem
        .set_monitor(|message, _| if message == "factorising" { Err(Error::new(Cancelled, "enough")) } else { Ok(()) });
    assert_refused(problem.solve(), Cancelled, "enough");
    problem.clear_monitor();
    assert_close(problem.solve().unwrap().flux(2).unwrap(), 1.0, 1e-13);
}

#[test]
fn speeds_whose_squares_are_out_of_range_are_refused() {
    for (solver, speed) in [(Solver::Cholesky, 1e-170), (Solver::Iterative, 1e-170), (Solver::Iterative, 1e160)] {
        let mut problem = Problem::new(&LINEAR.on(&LINEAR.grid(4)));
        problem.set_solver(solver).unwrap();
        problem.set_velocity(OTHER_BOUNDARY, Field::zero()).unwrap();
        problem.set_velocity(3, Field::constant(&[speed, 0.0])).unwrap();
        assert_refused(problem.solve(), SolveFailed, "rescale");
    }
}
