/* The layer of other ranks' cells that share a vertex with this rank's. Ranks learn who shares a vertex from the one
 * that its number hashes to, so none needs more than its part of the vertices. */
#include "flow.h"

static int keeper(const Flow *flow, int64_t vertex) {
    return (int)((((uint64_t)vertex * 0x9e3779b97f4a7c15u) >> 32) % (uint64_t)flow->size);
}

/* For each vertex of an own cell, a key for each other rank that has it. */
static Key *find_sharers(Flow *flow, int64_t *count) {
    int64_t n = 0, n_claims = 0, n_replies = 0;
    char *is_used = allocate(flow, flow->n_vertices, 1);
    Key *own = allocate(flow, flow->n_vertices, sizeof *own), *replies = NULL;
    int *targets = allocate(flow, flow->n_vertices, sizeof *targets);
    for (int64_t slot = 0; !flow->status && slot < flow->n_cells * flow->corners; ++slot) {
        const Key key = facet_key(&flow->cells[slot / flow->corners].vertices[slot % flow->corners], 1, -1, flow->rank);
        if (is_used[find_key(flow->vertex_keys, flow->n_vertices, key)->place]) continue;
        is_used[find_key(flow->vertex_keys, flow->n_vertices, key)->place] = 1;
        targets[n] = keeper(flow, key.vertices[0]);
        own[n++] = key;
    }
    Key *claims = exchange(flow, n, own, targets, sizeof *own, &n_claims);
    if (claims) sort_keys(claims, n_claims);
    for (int pass = 0; pass < 2 && !flow->status; ++pass) {
        if (pass == 1) {
            free(targets);
            targets = allocate(flow, n_replies, sizeof *targets);
            replies = allocate(flow, n_replies, sizeof *replies);
            n_replies = 0;
        }
        for (int64_t k = 0, first = 0; k < n_claims && !flow->status; ++k) {
            if (compare_keys(&claims[first], &claims[k]) != 0) first = k;
            for (int64_t other = first; other < k; ++other, n_replies += 2) {
                if (pass == 0) continue;
                replies[n_replies] = claims[k], targets[n_replies] = (int)claims[other].place;
                replies[n_replies + 1] = claims[other], targets[n_replies + 1] = (int)claims[k].place;
            }
        }
    }
    Key *sharers = exchange(flow, n_replies, replies, targets, sizeof *replies, count);
    if (sharers) sort_keys(sharers, *count);
    free(is_used), free(own), free(targets), free(claims), free(replies);
    return sharers;
}

int fetch_layer(Flow *flow) {
    Patch *patch = &flow->patch;
    int64_t n_sharers = 0;
    Key *sharers = find_sharers(flow, &n_sharers);
    int64_t *last_sent = allocate(flow, flow->size, sizeof *last_sent);
    for (int pass = 0; pass < 2 && !flow->status; ++pass) {
        if (pass == 1) {
            patch->sent = allocate(flow, patch->n_sent, sizeof *patch->sent);
            patch->targets = allocate(flow, patch->n_sent, sizeof *patch->targets);
        }
        patch->n_sent = 0;
        for (int rank = 0; rank < flow->size; ++rank) last_sent[rank] = -1;
        for (int64_t slot = 0; !flow->status && slot < flow->n_cells * flow->corners; ++slot) {
            const int64_t cell = slot / flow->corners;
            const Key key = facet_key(&flow->cells[cell].vertices[slot % flow->corners], 1, -1, 0);
            const Key *sharer = find_key(sharers, n_sharers, key);
            for (; sharer && sharer < sharers + n_sharers && compare_keys(sharer, &key) == 0; ++sharer) {
                if (last_sent[sharer->place] == cell) continue;
                last_sent[sharer->place] = cell;
                if (pass == 1) patch->sent[patch->n_sent] = cell, patch->targets[patch->n_sent] = (int)sharer->place;
                patch->n_sent += 1;
            }
        }
    }
    free(sharers), free(last_sent);
    patch->ghosts = pass_to_layer(flow, flow->cells, sizeof(Cell));
    return !flow->status;
}

/* From an item for each own cell to one for each cell of the layer. */
void *pass_to_layer(Flow *flow, const void *per_cell, size_t size) {
    Patch *patch = &flow->patch;
    int64_t n_ghosts = 0;
    char *items = allocate(flow, patch->n_sent, size);
    for (int64_t k = 0; !flow->status && k < patch->n_sent; ++k) {
        memcpy(items + (size_t)k * size, (const char *)per_cell + (size_t)patch->sent[k] * size, size);
    }
    void *received = exchange(flow, patch->n_sent, items, patch->targets, size, &n_ghosts);
    if (received) patch->n_cells = flow->n_cells + n_ghosts;
    free(items);
    return received;
}
