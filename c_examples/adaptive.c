/* Flow over a step, on a mesh that the library makes and then refines where the error is.
 * Build: cc adaptive.c $(pkg-config --cflags --libs divfree)
 * Read first: first_solve.c */
#include "check.h"

int main(void) {
    enum { WALL = 1, OUTLET, INLET };
    const double corners[12] = {-1, 0.5, 0, 0.5, 0, 0, 3, 0, 3, 1, -1, 1}, tolerance = 1.0;
    const int32_t sides[6] = {WALL, WALL, WALL, OUTLET, WALL, INLET};
    divfree_domain *domain;
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;
    int64_t vertices[2];
    double estimate;

    /* 1. A coarse mesh will do. */
    check(divfree_domain_create(&domain));
    check(divfree_domain_add_polygon(domain, 12, corners, 6, sides, 0.0));
    check(divfree_domain_mesh(domain, 0.5, 0.2, 0, &mesh));
    check(divfree_space_create(mesh, DIVFREE_SCOTT_VOGELIUS, 2, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_velocity(problem, WALL, NULL, NULL));
    check(divfree_problem_set_traction(problem, OUTLET, NULL, NULL));
    check(divfree_problem_set_parabolic_inflow(problem, INLET, 0.5));

    /* 2. Refine to a tolerance, within a budget of vertices. */
    check(divfree_problem_adapt(problem, tolerance, 5000, &solution));
    check(divfree_mesh_count(mesh, DIVFREE_COUNT_VERTICES, &vertices[0]));
    check(divfree_solution_count(solution, DIVFREE_COUNT_VERTICES, &vertices[1]));
    check(divfree_solution_statistic(solution, DIVFREE_STATISTIC_ERROR_ESTIMATE, &estimate));
    printf("from %ld to %ld vertices, estimate %.3f\n", (long)vertices[0], (long)vertices[1], estimate);

    divfree_solution_free(solution);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    divfree_domain_free(domain);
    return estimate > tolerance || vertices[1] <= vertices[0];
}
