/* Flow round an obstacle on a distributed DMPlex.
 * Run: mpiexec -n 4 plex_channel -dm_plex_filename c_examples/channel_with_hole.msh -dm_refine 2 */
#include <divfree_petsc.h>
#include <petscdmplex.h>

static int32_t inflow(int64_t n, const double *xy, double time, double *u, void *user) {
    (void)time, (void)user;
    for (int64_t k = 0; k < n; ++k) u[2 * k] = 6 * xy[2 * k + 1] * (1 - xy[2 * k + 1]), u[2 * k + 1] = 0;
    return 0;
}

int main(int argc, char **argv) {
    enum { OUTLET = 2, INLET = 3 };
    DM plex;
    divfree_petsc *flow = NULL;
    double iterations, divergence, *pressure, highest = 0;
    int64_t length = 0;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));

    /* 1. PETSc reads the mesh and distributes it. */
    PetscCall(DMCreate(PETSC_COMM_WORLD, &plex));
    PetscCall(DMSetType(plex, DMPLEX));
    PetscCall(DMSetFromOptions(plex));

    /* 2. Every rank makes every call, and gets the same status. */
    int failed = divfree_petsc_create_from_plex(plex, "Face Sets", &flow)
        || divfree_petsc_set_velocity(flow, INLET, inflow, NULL)
        || divfree_petsc_set_traction(flow, OUTLET, NULL, NULL)
        || divfree_petsc_set_velocity(flow, DIVFREE_OTHER_BOUNDARY, NULL, NULL)
        || divfree_petsc_solve(flow)
        || divfree_petsc_write_pvtu(flow, "channel")
        || divfree_petsc_statistic(flow, DIVFREE_STATISTIC_ITERATIONS, &iterations)
        || divfree_petsc_divergence_norm(flow, &divergence)
        || divfree_petsc_pressure(flow, 0, NULL, &length);

    /* 3. Each rank has the results on its own cells. */
    PetscCall(PetscMalloc1(length + 1, &pressure));
    if (failed || (failed = divfree_petsc_pressure(flow, length, pressure, NULL))) {
        PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s\n", divfree_last_error()));
    } else {
        for (int64_t k = 0; k < length; ++k) highest = PetscMax(highest, pressure[k]);
        MPI_Allreduce(MPI_IN_PLACE, &highest, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "highest pressure %.7f after %.0f iterations, divergence %.1e\n",
                              highest, iterations, divergence));
    }

    PetscCall(PetscFree(pressure));
    divfree_petsc_free(flow);
    PetscCall(DMDestroy(&plex));
    PetscCall(PetscFinalize());
    return failed;
}
