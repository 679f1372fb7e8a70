/* The lid-driven cavity: Stokes flow in the unit square, whose top moves to the right.
 * Build: cc cavity.c $(pkg-config --cflags --libs divfree) -lm
 * Read first: first_solve.c */
#include "check.h"
#include <math.h>

int main(void) {
    enum { TOP = 3 };
    const double lid[2] = {1.0, 0.0}, published = -0.10007627;
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;

    /* 1. Where the lid meets a wall, no-slip wins. */
    check(divfree_mesh_rectangle(0.0, 0.0, 1.0, 1.0, 48, 48, 3, 0, &mesh));
    check(divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_velocity_values(problem, TOP, DIVFREE_CONSTANT, 2, lid));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL));
    check(divfree_problem_solve(problem, &solution));

    /* 2. Ask for an array's length, then for the array. */
    int64_t nodes;
    check(divfree_solution_stream_function(solution, 0, NULL, &nodes));
    double *stream = malloc((size_t)nodes * sizeof *stream), least = 0.0;
    check(divfree_solution_stream_function(solution, nodes, stream, NULL));
    for (int64_t node = 0; node < nodes; ++node) least = fmin(least, stream[node]);
    printf("least stream function %.5f (published %.5f)\n", least, published);
    check(divfree_solution_write_vtu(solution, "cavity.vtu"));

    free(stream);
    divfree_solution_free(solution);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    return fabs(least / published - 1.0) > 5e-3;
}
