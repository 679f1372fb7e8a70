/* Rust code must run in the default floating-point environment, and a host may trap exceptions or change the
 * rounding. So the environment is switched here, outside Rust, on every call in and on every callback out. */
#include <fenv.h>
#include <stddef.h>

typedef void (*dfshim_body)(void *data, const void *host);

/* Runs body in the default environment, and hands it the host's. */
void dfshim_enter(dfshim_body body, void *data) {
    fenv_t host;
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    body(data, &host);
    fesetenv(&host);
}

/* Runs body in the host's environment. */
void dfshim_leave(dfshim_body body, void *data, const void *host) {
    fesetenv((const fenv_t *)host);
    body(data, NULL);
    fesetenv(FE_DFL_ENV);
}
