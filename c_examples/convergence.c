/* A convergence study, with the data as callbacks: u = (sin x cos y, -cos x sin y) and p = x y.
 * Build: cc convergence.c $(pkg-config --cflags --libs divfree) -lm
 * Read first: first_solve.c */
#include "check.h"
#include <math.h>

static int32_t velocity(int64_t n, const double *xy, double time, double *u, void *user) {
    (void)time, (void)user;
    for (int64_t k = 0; k < n; ++k, xy += 2, u += 2) {
        u[0] = sin(xy[0]) * cos(xy[1]);
        u[1] = -cos(xy[0]) * sin(xy[1]);
    }
    return 0;
}

static int32_t force(int64_t n, const double *xy, double time, double *f, void *user) {
    velocity(n, xy, time, f, user);
    for (int64_t k = 0; k < 2 * n; ++k) f[k] = 2.0 * f[k] + xy[k ^ 1];
    return 0;
}

static double error_on_grid(int32_t element, int32_t degree, int32_t n) {
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;
    double error;
    check(divfree_mesh_rectangle(0.0, 0.0, 1.0, 1.0, n, n, 3, 0, &mesh));
    check(divfree_space_create(mesh, element, degree, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_force(problem, force, NULL));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, velocity, NULL));
    check(divfree_problem_solve(problem, &solution));
    check(divfree_solution_velocity_error(solution, velocity, NULL, &error));
    divfree_mesh_free(mesh);
    divfree_space_free(space);
    divfree_problem_free(problem);
    divfree_solution_free(solution);
    return error;
}

int main(void) {
    int is_slow = 0;
    puts("degree  grid  L2 error  rate");
    for (int32_t degree = 1; degree <= 3; ++degree) {
        /* Another element is one other argument. */
        const int32_t element = degree == 1 ? DIVFREE_POWELL_SABIN : DIVFREE_SCOTT_VOGELIUS;
        double earlier = error_on_grid(element, degree, 4);
        for (int32_t n = 8; n <= 16; n *= 2) {
            const double error = error_on_grid(element, degree, n), rate = log2(earlier / error);
            printf("%6d  %4d  %.2e  %.2f\n", degree, n, error, rate);
            is_slow |= rate < degree + 0.8 || error > 1e-3;
            earlier = error;
        }
    }
    return is_slow;
}
