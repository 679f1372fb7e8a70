/* The lid-driven cavity on a distributed DMPlex.
 * Run: mpiexec -n 4 plex_cavity -dm_plex_simplex 0 -dm_plex_box_faces 32,32 \
 *          -dm_refine 1 -dm_plex_transform_type refine_tosimplex -divfree_ksp_monitor
 * Any mesh of the unit square or cube will do, such as one from -dm_plex_filename. */
#include <divfree_petsc.h>
#include <petscdmplex.h>

/* The top moves along x, and comes to rest toward its edges. */
static int32_t lid(int64_t n, const double *points, double time, double *u, void *user) {
    const PetscInt dim = *(PetscInt *)user;
    (void)time;
    for (int64_t k = 0; k < n; ++k, points += dim, u += dim) {
        u[0] = points[dim - 1] > 1.0 - 1e-12;
        for (PetscInt i = 0; i < dim - 1; ++i) u[0] *= 4.0 * points[i] * (1.0 - points[i]), u[i + 1] = 0.0;
    }
    return 0;
}

int main(int argc, char **argv) {
    DM plex;
    PetscInt dim;
    divfree_petsc *flow = NULL;
    double unknowns, iterations, divergence;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));

    /* 1. PETSc makes the mesh and distributes it. */
    PetscCall(DMCreate(PETSC_COMM_WORLD, &plex));
    PetscCall(DMSetType(plex, DMPLEX));
    PetscCall(DMSetFromOptions(plex));
    PetscCall(DMGetDimension(plex, &dim));

    /* 2. Every rank makes every call, and gets the same status. */
    const int failed = divfree_petsc_create_from_plex(plex, NULL, &flow)
        || divfree_petsc_set_velocity(flow, DIVFREE_OTHER_BOUNDARY, lid, &dim) || divfree_petsc_solve(flow)
        || divfree_petsc_statistic(flow, DIVFREE_STATISTIC_UNKNOWNS, &unknowns)
        || divfree_petsc_statistic(flow, DIVFREE_STATISTIC_ITERATIONS, &iterations)
        || divfree_petsc_divergence_norm(flow, &divergence) || divfree_petsc_write_pvtu(flow, "cavity");
    if (failed) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s\n", divfree_last_error()));
    else
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.0f unknowns, %.0f iterations, divergence %.1e\n", unknowns,
                              iterations, divergence));

    divfree_petsc_free(flow);
    PetscCall(DMDestroy(&plex));
    PetscCall(PetscFinalize());
    return failed || divergence > 1e-8;
}
