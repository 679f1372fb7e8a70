/* The PETSc layer against the serial library, and its failures. Arguments: the dimension, and "open" or "closed". */
#include "../../c_examples/check.h"
#include <divfree_petsc.h>
#include <math.h>

#define REQUIRE(condition)                                                                                             \
    if (!(condition))                                                                                                  \
    fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, divfree_last_error()), MPI_Abort(MPI_COMM_WORLD, 1)

enum { OUTLET = 2, ROOM = 200000 };
static int dim, rank, ranks;

static int32_t swirl(int64_t n, const double *at, double time, double *values, void *user) {
    for (int64_t k = 0; k < n * dim; ++k)
        values[k] = sin(2 * at[k - k % dim + (k + 1) % dim] + time + (double)(k % dim));
    return user && rank == ranks - 1;
}

static int32_t thickening(int64_t n, const double *at, double time, double *values, void *user) {
    (void)time, (void)user;
    for (int64_t k = 0; k < n; ++k) values[k] = 0.1 + at[k * dim] * at[k * dim];
    return 0;
}

/* A channel with a hole, or a box. Here, unlike in use, each rank sees the whole mesh, to solve it by itself too. */
static divfree_mesh *whole_mesh(void) {
    divfree_mesh *mesh;
    divfree_domain *domain;
    check(divfree_domain_create(&domain));
    check(
        divfree_domain_add_polygon(domain, 8, (double[]){0, 0, 2, 0, 2, 1, 0, 1}, 4, (int32_t[]){1, OUTLET, 1, 1}, 0));
    check(divfree_domain_add_circle(domain, 0.6, 0.45, 0.2, 3, 0.04));
    check(dim == 2 ? divfree_domain_mesh(domain, 0.1, 0.3, 0, &mesh)
                   : divfree_mesh_cuboid(0, 0, 0, 2, 1, 1, 5, 4, 3, 0, &mesh));
    return mesh;
}

int main(int argc, char **argv) {
    static double xy[ROOM], serial_u[ROOM], serial_p[ROOM], u[ROOM], p[ROOM], viscosities[ROOM], own_viscosities[ROOM];
    static int32_t cells[ROOM], ids[ROOM];
    static int64_t numbers[ROOM], own[ROOM], outlet[ROOM];
    int64_t n_vertices, n_cells, n_own = 0, n_outlet = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    MPI_Comm_rank(PETSC_COMM_WORLD, &rank), MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    dim = atoi(argv[1]);
    const int corners = dim + 1, pieces = dim * corners, is_open = !strcmp(argv[2], "open");
    divfree_mesh *mesh = whole_mesh();
    check(divfree_mesh_coordinates(mesh, ROOM, xy, &n_vertices));
    check(divfree_mesh_cells(mesh, ROOM, cells, &n_cells));
    n_vertices /= dim, n_cells /= corners;
    for (int64_t vertex = 0; vertex < n_vertices; ++vertex) numbers[vertex] = 5000000000 - 7 * vertex;
    for (int32_t cell = 0; cell < n_cells; ++cell) {
        viscosities[cell] = 1 + cell % 3;
        /* Ragged parts; of four ranks, the first gets nothing. */
        if (ranks - 1 - cell / 37 % (ranks < 4 ? ranks : ranks - !is_open) != rank) continue;
        int on_outlet = 0;
        for (int k = 0; k < corners; ++k) {
            const int32_t vertex = cells[cell * corners + k];
            own[n_own * corners + k] = numbers[vertex];
            if (xy[vertex * dim] == 2) outlet[n_outlet * dim + on_outlet++] = numbers[vertex];
        }
        n_outlet += on_outlet == dim, own_viscosities[n_own] = viscosities[cell], ids[n_own++] = cell;
    }

    divfree_petsc *flow = NULL;
    REQUIRE(
        divfree_petsc_create(PETSC_COMM_WORLD, dim, rank == ranks - 1 ? 1 : n_vertices, numbers, xy, n_own, own, &flow)
        == DIVFREE_ERROR_INDEX_OUT_OF_RANGE);
    check(divfree_petsc_create(PETSC_COMM_WORLD, dim, n_vertices, numbers, xy, n_own, own, &flow));
    REQUIRE(divfree_petsc_solve(flow) == DIVFREE_ERROR_MISSING_CONDITION);
    REQUIRE(divfree_petsc_set_viscosity(flow, rank == 0 ? -1 : 1) == DIVFREE_ERROR_INVALID_COEFFICIENT
            && strstr(divfree_last_error(), "rank 0"));
    REQUIRE(divfree_petsc_pressure(flow, ROOM, p, NULL) == DIVFREE_ERROR_NOT_AVAILABLE
            && divfree_petsc_solve(NULL) == DIVFREE_ERROR_NULL_POINTER);
    check(divfree_petsc_tag_facets(flow, OUTLET, n_outlet, outlet));
    check(divfree_petsc_set_velocity(flow, DIVFREE_OTHER_BOUNDARY, swirl, NULL));
    check(divfree_petsc_set_velocity(flow, OUTLET, NULL, NULL));
    REQUIRE(divfree_petsc_solve(flow) == DIVFREE_ERROR_NET_FLUX);
    check((is_open ? divfree_petsc_set_traction : divfree_petsc_set_velocity)(flow, OUTLET, swirl, NULL));
    check(divfree_petsc_set_force(flow, swirl, &rank));
    REQUIRE(divfree_petsc_solve(flow) == DIVFREE_ERROR_CANCELLED && strstr(divfree_last_error(), "the force"));
    check(divfree_petsc_set_force(flow, swirl, NULL));
    check(divfree_petsc_set_form(flow, is_open));
    check(is_open ? divfree_petsc_set_viscosity_function(flow, thickening, NULL)
                  : divfree_petsc_set_viscosity_values(flow, n_own, own_viscosities));
    check(divfree_petsc_solve(flow));
    check(divfree_petsc_vertex_velocity(flow, ROOM, u, NULL));
    check(divfree_petsc_pressure(flow, ROOM, p, NULL));
    REQUIRE(divfree_petsc_write_pvtu(flow, "no/such/folder") == DIVFREE_ERROR_IO);
    check(divfree_petsc_write_pvtu(flow, "a&b"));

    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;
    check(divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, swirl, NULL));
    check((is_open ? divfree_problem_set_traction : divfree_problem_set_velocity)(problem, OUTLET, swirl, NULL));
    check(divfree_problem_set_force(problem, swirl, NULL));
    check(divfree_problem_set_form(problem, is_open));
    check(is_open ? divfree_problem_set_viscosity_function(problem, thickening, NULL)
                  : divfree_problem_set_viscosity_values(problem, DIVFREE_ON_CELLS, n_cells, viscosities));
    check(divfree_problem_solve(problem, &solution));
    check(divfree_solution_vertex_velocity(solution, ROOM, serial_u, NULL));
    check(divfree_solution_pressure(solution, ROOM, serial_p, NULL));
    double gaps[2] = {0}, divergence;
    for (int64_t k = 0; k < n_own * pieces; ++k) {
        const int64_t value = cells[ids[k / pieces] * corners + k % pieces / dim] * dim + k % dim;
        gaps[0] = fmax(gaps[0], fabs(u[value] - serial_u[value]));
        gaps[1] = fmax(gaps[1], fabs(p[k] - serial_p[ids[k / pieces] * pieces + k % pieces]));
    }
    check(divfree_petsc_divergence_norm(flow, &divergence));
    printf("%lld %g %g %g\n", (long long)(n_own * pieces), gaps[0], gaps[1], divergence);
    divfree_petsc_free(flow);
    return (int)PetscFinalize();
}
