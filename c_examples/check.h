/* How the examples treat a failed call: they print its message and stop. */
#ifndef CHECK_H
#define CHECK_H

#include <divfree.h>
#include <stdio.h>
#include <stdlib.h>

static inline void check(divfree_status status) {
    if (status != DIVFREE_OK) {
        fprintf(stderr, "%s: %s\n", divfree_status_name(status), divfree_last_error());
        exit(EXIT_FAILURE);
    }
}

#endif
