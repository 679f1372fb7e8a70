/* CHOLMOD and MUMPS on a matrix in compressed rows, and forces as native callbacks. A solver returns its seconds, or
 * -1 if it failed. */
#include <cblas.h>
#include <cholmod.h>
#include <dmumps_c.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

/* Analyses, factors and solves, from one triangle. x holds the right-hand side on entry. */
double time_cholmod(int n, int *starts, int *columns, double *values, double *x, int uses_metis) {
    cholmod_common common;
    cholmod_start(&common);
    common.nmethods = 1;
    common.method[0].ordering = uses_metis ? CHOLMOD_METIS : CHOLMOD_AMD;
    cholmod_sparse matrix = {.nrow = n,
                             .ncol = n,
                             .nzmax = starts[n],
                             .p = starts,
                             .i = columns,
                             .x = values,
                             .stype = 1,
                             .xtype = CHOLMOD_REAL,
                             .sorted = 1,
                             .packed = 1};
    cholmod_dense load = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = x, .xtype = CHOLMOD_REAL};
    const double start = now();
    cholmod_factor *factor = cholmod_analyze(&matrix, &common);
    cholmod_factorize(&matrix, factor, &common);
    cholmod_dense *solution = cholmod_solve(CHOLMOD_A, factor, &load, &common);
    const double seconds = solution ? now() - start : -1;
    if (solution) memcpy(x, solution->x, n * sizeof *x);
    cholmod_free_dense(&solution, &common);
    cholmod_free_factor(&factor, &common);
    cholmod_finish(&common);
    return seconds;
}

/* The same for a symmetric indefinite matrix, as triplets counted from 1. `ordering` is MUMPS's ICNTL(7). */
double time_mumps(int n, int entries, int *rows, int *columns, double *values, double *x, int ordering) {
    DMUMPS_STRUC_C mumps = {.job = -1, .par = 1, .sym = 2, .comm_fortran = -987654};
    dmumps_c(&mumps);
    mumps.icntl[0] = mumps.icntl[1] = mumps.icntl[2] = -1;
    mumps.icntl[6] = ordering;
    mumps.icntl[13] = 100;
    mumps.n = n, mumps.nnz = entries, mumps.irn = rows, mumps.jcn = columns, mumps.a = values, mumps.rhs = x;
    const double start = now();
    mumps.job = 6;
    dmumps_c(&mumps);
    const double seconds = mumps.infog[0] < 0 ? -1 : now() - start;
    mumps.job = -2;
    dmumps_c(&mumps);
    return seconds;
}

/* The best of a few dense products, in operations per second. */
double product_rate(void) {
    const int n = 2000;
    double *a = malloc(2 * sizeof *a * n * n), best = 0;
    for (int k = 0; k < n * n; ++k) a[k] = 1.0 / (k + 1);
    for (int run = 0; run < 3; ++run) {
        const double start = now();
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a, n, a, n, 0, a + n * n, n);
        best = fmax(best, 2e9 * pow(n / 1e3, 3) / (now() - start));
    }
    free(a);
    return best;
}

/* A cheap flow, u = (4 y^3, -4 x^3) and p = x y, in the plane or in space. `user` points to the dimension. */
int32_t cheap_force(int64_t n, const double *at, double time, double *f, const double *user) {
    (void)time;
    for (int dim = (int)*user; n-- > 0; at += dim, f += dim) f[0] = -23 * at[1], f[1] = 25 * at[0];
    return 0;
}

/* The force of the stream function sin^2(k x) sin^2(k y) with p = cos(k x) cos(k y). `user` points to k. */
int32_t vortex_force(int64_t n, const double *at, double time, double *f, const double *user) {
    const double k = *user, scale = 4 * k * k * k;
    for ((void)time; n-- > 0; at += 2, f += 2) {
        const double sx = sin(k * at[0]), cx = cos(k * at[0]), sy = sin(k * at[1]), cy = cos(k * at[1]);
        f[0] = scale * sy * cy * (4 * sx * sx - 1) - k * sx * cy;
        f[1] = -scale * sx * cx * (4 * sy * sy - 1) - k * cx * sy;
    }
    return 0;
}
