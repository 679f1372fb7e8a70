/* From the cells' coefficients to the nodal velocity and the whole pressure, and those to the host. */
#include "flow.h"
#include <math.h>

enum { BATCH = 1024 };

/* The own cells come last, so that their values stand wherever the layer's differ by rounding. */
static int expand(Flow *flow, const double *own, const double *layer) {
    const int dim = flow->dim, count = flow->corners * flow->corners, values = dim * (2 * flow->corners + 1);
    int32_t cells[BATCH], *nodes = allocate(flow, BATCH * values, sizeof *nodes);
    double *bases = allocate(flow, BATCH * values * count, sizeof *bases);
    library(flow, divfree_space_node_coordinates(flow->patch.space, 0, NULL, &flow->n_nodal));
    flow->velocity = allocate(flow, flow->n_nodal, sizeof(double));
    for (int64_t end = flow->patch.n_cells; !flow->status && end > 0; end -= BATCH) {
        const int length = (int)PetscMin(end, BATCH);
        for (int k = 0; k < length; ++k) cells[k] = (int32_t)end - 1 - k;
        library(flow, divfree_space_cell_nodes(flow->patch.space, length, cells, BATCH * values, nodes, NULL));
        library(flow, divfree_space_cell_bases(flow->patch.space, length, cells, BATCH * values * count, bases, NULL));
        for (int row = 0; !flow->status && row < length * values; ++row) {
            const int64_t cell = cells[row / values];
            const double *coefficients =
                cell < flow->n_cells ? own + cell * count : layer + (cell - flow->n_cells) * count;
            double sum = 0;
            for (int k = 0; k < count; ++k) sum += bases[row * count + k] * coefficients[k];
            flow->velocity[(int64_t)nodes[row / dim] * dim + row % dim] = sum;
        }
    }
    free(nodes), free(bases);
    return !flow->status;
}

/* The serial sweep gives the pressure inside each cell up to its mean, which is the unknown of the saddle point. */
static void add_variation(Flow *flow, const double *means, double level) {
    const int pieces = flow->dim * flow->corners;
    const int64_t all = flow->patch.n_cells * pieces;
    divfree_solution *solution = NULL;
    double *coordinates = allocate(flow, flow->n_nodal, sizeof *coordinates),
           *pressure = flow->pressure = allocate(flow, all, sizeof *pressure);
    int32_t *split = allocate(flow, all * flow->corners, sizeof *split);
    if (!flow->status
        && library(flow,
                   divfree_problem_solution_from_velocity(flow->patch.problem, flow->n_nodal, flow->velocity, 0, NULL,
                                                          &solution))) {
        library(flow, divfree_solution_pressure(solution, all, pressure, NULL));
        library(flow, divfree_space_node_coordinates(flow->patch.space, flow->n_nodal, coordinates, NULL));
        library(flow, divfree_space_split_cells(flow->patch.space, all * flow->corners, split, NULL));
    }
    for (int64_t cell = 0; !flow->status && cell < flow->n_cells; ++cell, pressure += pieces) {
        double integral = 0, measure = 0;
        for (int piece = 0; piece < pieces; ++piece) {
            const double part =
                simplex_measure(flow->dim, coordinates, split + (cell * pieces + piece) * flow->corners);
            integral += part * pressure[piece], measure += part;
        }
        for (int piece = 0; piece < pieces; ++piece) pressure[piece] += means[cell] - level - integral / measure;
    }
    divfree_solution_free(solution);
    free(coordinates), free(split);
}

int recover(Flow *flow, const Unknowns *unknowns) {
    const int dim = flow->dim, count = flow->corners * flow->corners;
    double squares = 0, integral = 0, volume = 0, areas[MAX_CORNERS][3];
    for (int64_t cell = 0; cell < flow->n_cells; ++cell) {
        const double measure = cell_geometry(flow, cell, areas);
        double outflow = 0;
        for (int k = count - flow->corners; k < count; ++k) outflow += unknowns->coefficients[cell * count + k];
        squares += outflow * outflow / measure, integral += measure * unknowns->pressures[cell], volume += measure;
    }
    flow->divergence = sqrt(total(flow, squares));
    integral = total(flow, integral), volume = total(flow, volume);
    flow->vertex_velocity = allocate(flow, flow->n_vertices * dim, sizeof(double));
    double *layer = pass_to_layer(flow, unknowns->coefficients, (size_t)count * sizeof *layer);
    if (layer && flow->n_cells > 0 && expand(flow, unknowns->coefficients, layer)) {
        add_variation(flow, unknowns->pressures, unknowns->is_closed ? integral / volume : 0);
        for (int64_t k = 0; k < flow->n_vertices * dim; ++k)
            flow->vertex_velocity[k] = flow->patch.owners[k / dim] < 0 ? 0 : flow->velocity[k];
    }
    free(layer);
    return agree(flow);
}

static divfree_status ensure_solved(const Flow *flow, const void *out) {
    if (!flow || !out) return divfree_set_error(DIVFREE_ERROR_NULL_POINTER, "the flow or the output is NULL");
    return flow->is_solved ? DIVFREE_OK
                           : divfree_set_error(DIVFREE_ERROR_NOT_AVAILABLE, "the flow has not been solved");
}

static divfree_status give(const double *values, int64_t needed, int64_t capacity, double *out, int64_t *length) {
    if (out && capacity < needed)
        return divfree_set_error(DIVFREE_ERROR_BUFFER_TOO_SMALL, "the output array is too short");
    if (out && needed > 0) memcpy(out, values, (size_t)needed * sizeof *out);
    if (length) *length = needed;
    return DIVFREE_OK;
}

/* What must not be NULL: the array, or in a query the length. */
static const void *wanted(int64_t capacity, const double *out, const int64_t *length) {
    return out || capacity != 0 ? (const void *)out : length;
}

divfree_status divfree_petsc_velocity(const Flow *flow, int64_t capacity, double *out, int64_t *length) {
    const divfree_status status = ensure_solved(flow, wanted(capacity, out, length));
    return status ? status : give(flow->velocity, flow->n_nodal, capacity, out, length);
}

divfree_status divfree_petsc_vertex_velocity(const Flow *flow, int64_t capacity, double *out, int64_t *length) {
    const divfree_status status = ensure_solved(flow, wanted(capacity, out, length));
    return status ? status : give(flow->vertex_velocity, flow->n_vertices * flow->dim, capacity, out, length);
}

divfree_status divfree_petsc_pressure(const Flow *flow, int64_t capacity, double *out, int64_t *length) {
    const divfree_status status = ensure_solved(flow, wanted(capacity, out, length));
    return status ? status : give(flow->pressure, flow->n_cells * flow->dim * flow->corners, capacity, out, length);
}

divfree_status divfree_petsc_space(const Flow *flow, const divfree_space **out) {
    const divfree_status status = ensure_solved(flow, out);
    if (!status) *out = flow->patch.space;
    return status;
}

divfree_status divfree_petsc_divergence_norm(const Flow *flow, double *out) {
    const divfree_status status = ensure_solved(flow, out);
    return status ? status : give(&flow->divergence, 1, 1, out, NULL);
}

divfree_status divfree_petsc_statistic(const Flow *flow, int32_t what, double *out) {
    const divfree_status status = ensure_solved(flow, out);
    if (status) return status;
    switch (what) {
    case DIVFREE_STATISTIC_UNKNOWNS: return give(&flow->unknowns, 1, 1, out, NULL);
    case DIVFREE_STATISTIC_ITERATIONS: return give(&flow->iterations, 1, 1, out, NULL);
    case DIVFREE_STATISTIC_RESIDUAL: return give(&flow->residual, 1, 1, out, NULL);
    case DIVFREE_STATISTIC_FLUX_MISMATCH: return give(&flow->mismatch, 1, 1, out, NULL);
    default: return divfree_set_error(DIVFREE_ERROR_INVALID_ARGUMENT, "a distributed solve has no such statistic");
    }
}
