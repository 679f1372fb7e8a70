/* The host solves the exported system itself, by conjugate gradients, and gets the library's answer.
 * Build: cc own_solver.c $(pkg-config --cflags --libs divfree) -lm
 * Read first: cavity.c */
#include "check.h"
#include <math.h>

static double dot(int64_t n, const double *a, const double *b) {
    double sum = 0.0;
    for (int64_t i = 0; i < n; ++i) sum += a[i] * b[i];
    return sum;
}

/* Overwrites the right-hand side r with the residual. */
static void conjugate_gradients(int64_t n, const int32_t *starts, const int32_t *columns, const double *values,
                                double *r, double *x) {
    double *direction = calloc(2 * (size_t)n, sizeof *x), *product = direction + n;
    const double first = dot(n, r, r);
    for (double square = first, ratio = 0.0; square > 1e-28 * first; square *= ratio) {
        for (int64_t i = 0; i < n; ++i) direction[i] = r[i] + ratio * direction[i];
        for (int64_t i = 0; i < n; ++i) {
            product[i] = 0.0;
            for (int32_t k = starts[i]; k < starts[i + 1]; ++k) product[i] += values[k] * direction[columns[k]];
        }
        const double step = square / dot(n, direction, product);
        for (int64_t i = 0; i < n; ++i) x[i] += step * direction[i], r[i] -= step * product[i];
        ratio = dot(n, r, r) / square;
    }
    free(direction);
}

int main(void) {
    const double lid[2] = {1.0, 0.0}, at[2] = {0.3, 0.8};
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_matrix *matrix;
    divfree_solution *solutions[2];
    check(divfree_mesh_rectangle(0.0, 0.0, 1.0, 1.0, 8, 8, 3, 0, &mesh));
    check(divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_velocity_values(problem, 3, DIVFREE_CONSTANT, 2, lid));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL));

    /* 1. Take the system out, in compressed rows. */
    int64_t n, entries;
    check(divfree_problem_velocity_matrix(problem, &matrix));
    check(divfree_matrix_count(matrix, DIVFREE_COUNT_ROWS, &n));
    check(divfree_matrix_count(matrix, DIVFREE_COUNT_ENTRIES, &entries));
    int32_t *starts = calloc((size_t)(n + 1 + entries), sizeof *starts), *columns = starts + n + 1;
    double *values = calloc((size_t)(entries + 2 * n), sizeof *values), *load = values + entries, *x = load + n;
    check(divfree_matrix_starts(matrix, n + 1, starts, NULL));
    check(divfree_matrix_indices(matrix, entries, columns, NULL));
    check(divfree_matrix_values(matrix, entries, values, NULL));
    check(divfree_problem_velocity_load(problem, n, load, NULL));

    /* 2. Solve it, and hand the unknowns back for a velocity and a pressure. */
    conjugate_gradients(n, starts, columns, values, load, x);
    check(divfree_problem_solution_from_unknowns(problem, n, x, &solutions[0]));

    /* 3. Compare. */
    double u[2][2], p[2];
    check(divfree_problem_solve(problem, &solutions[1]));
    for (int k = 0; k < 2; ++k) {
        check(divfree_solution_evaluate(solutions[k], 1, at, u[k], NULL, &p[k]));
        printf("%s: u = (%.9f, %.9f), p = %.9f\n", k ? "library" : "host   ", u[k][0], u[k][1], p[k]);
        divfree_solution_free(solutions[k]);
    }
    free(starts);
    free(values);
    divfree_matrix_free(matrix);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    return fabs(u[0][0] - u[1][0]) + fabs(p[0] - p[1]) > 1e-8;
}
