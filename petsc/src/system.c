/* The saddle point on PETSc's matrices, and its solution.
 *
 * A facet's unknown is what its flux has beyond that of the linear interpolant, as a speed. The vertex block is then
 * the plain linear Laplacian, which multigrid likes, and the diagonal serves for the facets and the pressure. */
#include "flow.h"
#include <math.h>

enum { MAX_SIZE = MAX_COEFFICIENTS + 1, BATCHES = 8 };

typedef struct {
    Mat matrix, blocks, patterns[2];
    Vec load, solution, gathered;
    IS indices;
    VecScatter scatter;
    KSP ksp;
    PetscBool is_split;
    /* Per own cell, its load on its coefficients. */
    double *loads;
} System;

/* From a cell's unknowns to its coefficients. */
static void basis(const Flow *flow, int64_t cell, double map[MAX_COEFFICIENTS][MAX_COEFFICIENTS]) {
    const int dim = flow->dim, fluxes = dim * flow->corners;
    double areas[MAX_CORNERS][3];
    cell_geometry(flow, cell, areas);
    memset(map, 0, MAX_COEFFICIENTS * sizeof *map);
    for (int k = 0; k < fluxes; ++k) map[k][k] = 1;
    for (int facet = 0; facet < flow->corners; ++facet) {
        const double area = hypot(hypot(areas[facet][0], areas[facet][1]), areas[facet][2]);
        const int64_t slot = cell * flow->corners + facet;
        map[fluxes + facet][fluxes + facet] = is_first_side(flow, slot) ? area : -area;
        for (int k = 0; k < fluxes; ++k) map[fluxes + facet][k] = k / dim == facet ? 0 : areas[facet][k % dim] / dim;
    }
}

/* A cell's coefficients, from its prescribed ones and the values of its unknowns, which may be NULL for zeros. */
static void complete(const Flow *flow, const Unknowns *unknowns, int64_t cell, double map[][MAX_COEFFICIENTS],
                     const PetscScalar *values, double *coefficients) {
    const int count = flow->corners * flow->corners, fluxes = count - flow->corners;
    const PetscInt *rows = unknowns->rows + cell * (count + 1);
    for (int k = 0; k < count; ++k) {
        coefficients[k] = rows[k] < 0 ? unknowns->coefficients[cell * count + k] : values ? map[k][k] * values[k] : 0;
        for (int j = 0; k >= fluxes && rows[k] >= 0 && j < fluxes; ++j) coefficients[k] += map[k][j] * coefficients[j];
    }
}

/* Adds a cell's matrix to the whole, and its diagonal blocks to the preconditioner's. */
static PetscErrorCode insert(const Flow *flow, const PetscInt *rows, const PetscScalar *local, double mass, Mat matrix,
                             Mat blocks) {
    const int dim = flow->dim, corners = flow->corners, size = corners * corners + 1;
    PetscCall(MatSetValues(matrix, size, rows, size, rows, local, ADD_VALUES));
    for (int i = 0; blocks && i < dim; ++i) {
        PetscInt chosen[MAX_CORNERS];
        PetscScalar block[MAX_CORNERS * MAX_CORNERS];
        for (int k = 0; k < corners; ++k) chosen[k] = rows[k * dim + i];
        for (int k = 0; k < corners * corners; ++k)
            block[k] = local[(k / corners * dim + i) * size + k % corners * dim + i];
        PetscCall(MatSetValues(blocks, corners, chosen, corners, chosen, block, ADD_VALUES));
    }
    for (int k = dim * corners; blocks && k < size; ++k) {
        PetscCall(MatSetValue(blocks, rows[k], rows[k], k < size - 1 ? local[k * size + k] : mass, ADD_VALUES));
    }
    return 0;
}

static PetscErrorCode add_cell(const Flow *flow, const Unknowns *unknowns, System *system, int64_t cell,
                               const double *matrix) {
    const int count = flow->corners * flow->corners, fluxes = count - flow->corners, size = count + 1;
    const PetscInt *rows = unknowns->rows + cell * size;
    double map[MAX_COEFFICIENTS][MAX_COEFFICIENTS], half[MAX_COEFFICIENTS][MAX_COEFFICIENTS] = {{0}},
                                                    lifted[MAX_COEFFICIENTS];
    PetscScalar local[MAX_SIZE * MAX_SIZE] = {0}, load[MAX_SIZE] = {0};
    basis(flow, cell, map);
    double outflow_squares = 0, stiffness = 0;
    complete(flow, unknowns, cell, map, NULL, lifted);
    for (int i = 0; i < count; ++i) {
        double lacking = system->loads[cell * count + i];
        for (int k = 0; k < count; ++k) {
            lacking -= matrix[i * count + k] * lifted[k];
            for (int j = k < fluxes ? k : 0; j <= k; ++j) half[i][j] += matrix[i * count + k] * map[k][j];
        }
        for (int j = i < fluxes ? i : 0; j <= i; ++j) {
            load[j] += map[i][j] * lacking;
            for (int k = 0; k < count; ++k) local[j * size + k] += map[i][j] * half[i][k];
            if (i >= fluxes) local[count * size + j] = local[j * size + count] -= map[i][j];
        }
        if (i >= fluxes) load[count] += lifted[i];
    }
    /* The linear fields' energy over their squared gradient is the viscosity, however that was given. */
    for (int k = 0; k < fluxes; ++k)
        stiffness += local[k * size + k], outflow_squares += local[count * size + k] * local[count * size + k];
    const double mass = flow->dim * outflow_squares / stiffness;
    /* A factorisation needs the level of a closed domain's pressure fixed. */
    if (unknowns->is_closed && !system->is_split && unknowns->first == 0 && cell == 0) local[size * size - 1] = -mass;
    PetscCall(VecSetValues(system->load, size, rows, load, ADD_VALUES));
    return insert(flow, rows, local, mass, system->matrix, system->blocks);
}

static PetscErrorCode assembled(Mat matrix) {
    if (matrix) PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return matrix ? MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY) : 0;
}

static PetscErrorCode create_matrices(const Flow *flow, const Unknowns *unknowns, System *system) {
    const PetscInt own = unknowns->counts[0] + unknowns->counts[1] + unknowns->counts[2];
    const PetscScalar zeros[MAX_SIZE * MAX_SIZE] = {0};
    Mat *matrices[2] = {&system->matrix, &system->blocks};
    for (int k = 0; k < 1 + (int)system->is_split; ++k) {
        PetscCall(MatCreate(flow->comm, &system->patterns[k]));
        PetscCall(MatSetSizes(system->patterns[k], own, own, PETSC_DETERMINE, PETSC_DETERMINE));
        PetscCall(MatSetType(system->patterns[k], MATPREALLOCATOR));
        PetscCall(MatSetUp(system->patterns[k]));
    }
    for (int64_t cell = 0; cell < flow->n_cells; ++cell) {
        PetscCall(insert(flow, unknowns->rows + cell * (flow->corners * flow->corners + 1), zeros, 0,
                         system->patterns[0], system->patterns[1]));
    }
    for (int k = 0; k < 1 + (int)system->is_split; ++k) {
        PetscCall(assembled(system->patterns[k]));
        PetscCall(MatCreate(flow->comm, matrices[k]));
        PetscCall(MatSetSizes(*matrices[k], own, own, PETSC_DETERMINE, PETSC_DETERMINE));
        PetscCall(MatSetType(*matrices[k], MATAIJ));
        PetscCall(MatSetOptionsPrefix(*matrices[k], "divfree_"));
        PetscCall(MatSetFromOptions(*matrices[k]));
        PetscCall(MatPreallocatorPreallocate(system->patterns[k], PETSC_FALSE, *matrices[k]));
        PetscCall(MatDestroy(&system->patterns[k]));
        PetscCall(MatSetOption(*matrices[k], MAT_SYMMETRIC, PETSC_TRUE));
    }
    PetscCall(MatCreateVecs(system->matrix, &system->solution, &system->load));
    return VecSetOption(system->load, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE);
}

/* The element matrices come in a few batches: all at once they would be larger than the assembled one. */
static int assemble(Flow *flow, const Unknowns *unknowns, System *system) {
    const int64_t count = flow->corners * flow->corners, batch = flow->n_cells / BATCHES + 1;
    int32_t *cells = allocate(flow, flow->n_cells, sizeof *cells);
    double *matrices = allocate(flow, batch * count * count, sizeof *matrices);
    system->loads = allocate(flow, flow->n_cells * count, sizeof(double));
    for (int32_t cell = 0; cells && cell < flow->n_cells; ++cell) cells[cell] = cell;
    if (!flow->status && flow->n_cells > 0)
        library(flow,
                divfree_problem_cell_loads(flow->patch.problem, flow->n_cells, cells, flow->n_cells * count,
                                           system->loads, NULL));
    for (int64_t cell = 0; !flow->status && cell < flow->n_cells; ++cell) {
        const int64_t length = PetscMin(batch, flow->n_cells - cell);
        if (cell % batch == 0)
            library(flow,
                    divfree_problem_cell_matrices(flow->patch.problem, length, cells + cell, batch * count * count,
                                                  matrices, NULL));
        if (!flow->status) petsc(flow, add_cell(flow, unknowns, system, cell, matrices + cell % batch * count * count));
    }
    free(cells), free(matrices), free(system->loads);
    return agree(flow);
}

static PetscErrorCode create_solver(const Flow *flow, const Unknowns *unknowns, System *system) {
    const char *names[3] = {"vertex", "facet", "pressure"};
    PC pc;
    PetscCall(KSPCreate(flow->comm, &system->ksp));
    PetscCall(KSPSetOptionsPrefix(system->ksp, "divfree_"));
    PetscCall(KSPSetType(system->ksp, KSPMINRES));
    PetscCall(KSPSetTolerances(system->ksp, 1e-12, 0.0, PETSC_DEFAULT, 10000));
    PetscCall(KSPGetPC(system->ksp, &pc));
    PetscCall(PCSetType(pc, PCFIELDSPLIT));
    PetscCall(PCFieldSplitSetType(pc, PC_COMPOSITE_ADDITIVE));
    for (PetscInt k = 0, first = unknowns->first; k < 3; first += unknowns->counts[k++]) {
        PetscCall(ISCreateStride(flow->comm, unknowns->counts[k], first, 1, &system->indices));
        PetscCall(PCFieldSplitSetIS(pc, names[k], system->indices));
        PetscCall(ISDestroy(&system->indices));
    }
    KSP *parts;
    PetscCall(PCFieldSplitGetSubKSP(pc, NULL, &parts));
    for (int k = 0; k < 3; ++k) {
        PC part;
        PetscCall(KSPGetPC(parts[k], &part));
#ifdef PETSC_HAVE_HYPRE
        const PCType multigrid = PCHYPRE;
#else
        const PCType multigrid = PCGAMG;
#endif
        PetscCall(PCSetType(part, k == 0 && total(flow, (double)unknowns->counts[0]) > 0 ? multigrid : PCJACOBI));
    }
    PetscCall(PetscFree(parts));
    PetscCall(KSPSetFromOptions(system->ksp));
    return PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &system->is_split);
}

static PetscErrorCode iterate(Flow *flow, System *system) {
    KSPConvergedReason reason;
    PetscInt iterations;
    PetscReal size, left, tolerance;
    PetscCall(assembled(system->matrix));
    PetscCall(assembled(system->blocks));
    PetscCall(VecAssemblyBegin(system->load));
    PetscCall(VecAssemblyEnd(system->load));
    PetscCall(KSPSetOperators(system->ksp, system->matrix, system->is_split ? system->blocks : system->matrix));
    PetscCall(VecNorm(system->load, NORM_2, &size));
    flow->iterations = flow->residual = 0;
    if (size == 0) return 0;
    PetscCall(KSPSolve(system->ksp, system->load, system->solution));
    PetscCall(KSPGetConvergedReason(system->ksp, &reason));
    PetscCall(KSPGetIterationNumber(system->ksp, &iterations));
    PetscCall(KSPGetTolerances(system->ksp, &tolerance, NULL, NULL, NULL));
    PetscCall(VecScale(system->load, -1));
    PetscCall(MatMultAdd(system->matrix, system->solution, system->load, system->load));
    PetscCall(VecNorm(system->load, NORM_2, &left));
    flow->iterations = (double)iterations, flow->residual = left / size;
    if (reason < 0 || !(flow->residual <= PetscMin(0.1, 1e-6 + 1e4 * tolerance))) {
        fail(flow, DIVFREE_ERROR_NOT_CONVERGED,
             "PETSc ended with %s after %.0f iterations, at a relative residual of %.1e", KSPConvergedReasons[reason],
             flow->iterations, flow->residual);
    }
    return 0;
}

static PetscErrorCode gather(Flow *flow, Unknowns *unknowns, System *system) {
    const int count = flow->corners * flow->corners, size = count + 1;
    const PetscInt length = (PetscInt)flow->n_cells * size;
    const PetscScalar *values;
    PetscInt *rows;
    PetscCall(PetscMalloc1(length, &rows));
    for (PetscInt k = 0; k < length; ++k) rows[k] = unknowns->rows[k] < 0 ? unknowns->first : unknowns->rows[k];
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, length, rows, PETSC_OWN_POINTER, &system->indices));
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, length, &system->gathered));
    PetscCall(VecScatterCreate(system->solution, system->indices, system->gathered, NULL, &system->scatter));
    PetscCall(VecScatterBegin(system->scatter, system->solution, system->gathered, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(system->scatter, system->solution, system->gathered, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(system->gathered, &values));
    for (int64_t cell = 0; cell < flow->n_cells; ++cell) {
        double map[MAX_COEFFICIENTS][MAX_COEFFICIENTS];
        basis(flow, cell, map);
        complete(flow, unknowns, cell, map, values + cell * size, unknowns->coefficients + cell * count);
        unknowns->pressures[cell] = values[cell * size + count];
    }
    return VecRestoreArrayRead(system->gathered, &values);
}

static int on_all_ranks(Flow *flow, PetscErrorCode code) {
    petsc(flow, code);
    return agree(flow);
}

int solve_system(Flow *flow, Unknowns *unknowns) {
    System system = {0};
    unknowns->pressures = allocate(flow, flow->n_cells, sizeof(double));
    const int is_solved = on_all_ranks(flow, create_solver(flow, unknowns, &system))
        && on_all_ranks(flow, create_matrices(flow, unknowns, &system)) && assemble(flow, unknowns, &system)
        && on_all_ranks(flow, iterate(flow, &system));
    KSPDestroy(&system.ksp);
    MatDestroy(&system.matrix), MatDestroy(&system.blocks), MatDestroy(&system.patterns[0]),
        MatDestroy(&system.patterns[1]);
    if (is_solved) on_all_ranks(flow, gather(flow, unknowns, &system));
    VecDestroy(&system.load), VecDestroy(&system.solution), VecDestroy(&system.gathered);
    ISDestroy(&system.indices), VecScatterDestroy(&system.scatter);
    return !flow->status;
}
