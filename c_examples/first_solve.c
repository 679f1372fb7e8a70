/* A first solve: flow into a channel, with a free outlet.
 * Build: cc first_solve.c $(pkg-config --cflags --libs divfree) */
#include <divfree.h>
#include <stdio.h>

int main(void) {
    enum { RIGHT = 2, LEFT = 4 };
    const double middle[2] = {2.0, 0.5};
    double velocity[2], pressure;
    divfree_mesh *mesh = NULL;
    divfree_space *space = NULL;
    divfree_problem *problem = NULL;
    divfree_solution *solution = NULL;

    /* Each call returns 0 on success. A NULL function is zero: no slip, or a free outflow. */
    int failed = divfree_mesh_rectangle(0.0, 0.0, 4.0, 1.0, 64, 16, 3, 0, &mesh)
        || divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, &space)
        || divfree_problem_create(space, &problem)
        || divfree_problem_set_parabolic_inflow(problem, LEFT, 1.0)
        || divfree_problem_set_traction(problem, RIGHT, NULL, NULL)
        || divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL)
        || divfree_problem_solve(problem, &solution)
        || divfree_solution_evaluate(solution, 1, middle, velocity, NULL, &pressure);

    if (failed) fprintf(stderr, "%s\n", divfree_last_error());
    else printf("speed %.3f (exact 1.5), pressure %.2f (exact 24)\n", velocity[0], pressure);

    divfree_solution_free(solution);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    return failed || velocity[0] < 1.49 || velocity[0] > 1.51;
}
