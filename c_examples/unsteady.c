/* A cavity at Reynolds number 100 starts from rest and settles to its steady flow. The host owns the time loop.
 * Build: cc unsteady.c $(pkg-config --cflags --libs divfree) -lm
 * Read first: cavity.c */
#include "check.h"
#include <math.h>

int main(void) {
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_stepper *stepper;
    divfree_series *series;
    divfree_solution *solution;
    double time = 0.0, cfl, energy = 0.0, steady_energy;

    /* 1. Convection makes it Navier-Stokes. */
    check(divfree_mesh_rectangle(0.0, 0.0, 1.0, 1.0, 4, 4, 3, 0, &mesh));
    check(divfree_space_create(mesh, DIVFREE_SCOTT_VOGELIUS, 3, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_viscosity(problem, 0.01));
    check(divfree_problem_set_convection(problem, 1));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL));

    /* 2. Data may change before any step. One matrix is factorised for all of them. */
    check(divfree_stepper_create(problem, DIVFREE_SCHEME_EXPLICIT_CONVECTION, NULL, NULL, &stepper));
    check(divfree_series_create("unsteady.pvd", &series));
    for (int step = 1; step <= 400; ++step) {
        const double lid[2] = {tanh(time += 0.05), 0.0};
        check(divfree_problem_set_velocity_values(problem, 3, DIVFREE_CONSTANT, 2, lid));
        check(divfree_stepper_step(stepper, problem, 0.05));
        if (step % 100 != 0) continue;
        check(divfree_stepper_cfl(stepper, &cfl));
        check(divfree_stepper_solution(stepper, problem, &solution));
        check(divfree_solution_kinetic_energy(solution, &energy));
        check(divfree_series_add(series, solution));
        check(divfree_stepper_save(stepper, "unsteady.checkpoint"));
        divfree_solution_free(solution);
        printf("time %4.1f  CFL %.2f  energy %.6f\n", time, cfl, energy);
    }

    /* 3. Newton's method finds the steady flow directly. */
    check(divfree_problem_solve(problem, &solution));
    check(divfree_solution_kinetic_energy(solution, &steady_energy));
    printf("steady               energy %.6f\n", steady_energy);

    divfree_solution_free(solution);
    divfree_series_free(series);
    divfree_stepper_free(stepper);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    return fabs(energy / steady_energy - 1.0) > 1e-3;
}
