/* Flow round an obstacle, on a Gmsh mesh with the groups "inlet", "outlet" and "obstacle".
 * Build: cc hole.c $(pkg-config --cflags --libs divfree) -lm
 * Run:   ./a.out channel_with_hole.msh [result.vtu]
 * Read first: first_solve.c */
#include "check.h"
#include <math.h>

int main(int argc, char **argv) {
    const char *result = argc > 2 ? argv[2] : "hole.vtu";
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;
    int32_t inlet, outlet, obstacle;
    double force[2], outflow, divergence;
    char report[4096];
    if (argc < 2) return fputs("usage: hole MESH [RESULT.vtu]\n", stderr), 2;

    /* 1. The file's groups become tags. */
    check(divfree_mesh_read(argv[1], NULL, 0, &mesh));
    check(divfree_mesh_find_tag(mesh, DIVFREE_FACET_TAG, "inlet", &inlet));
    check(divfree_mesh_find_tag(mesh, DIVFREE_FACET_TAG, "outlet", &outlet));
    check(divfree_mesh_find_tag(mesh, DIVFREE_FACET_TAG, "obstacle", &obstacle));
    check(divfree_mesh_report(mesh, sizeof report, report, NULL));
    fputs(report, stdout);

    /* 2. How the flow divides round the hole is part of the solution. */
    check(divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_parabolic_inflow(problem, inlet, 1.0));
    check(divfree_problem_set_traction(problem, outlet, NULL, NULL));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL));
    check(divfree_problem_solve(problem, &solution));

    /* 3. Results. */
    check(divfree_solution_force(solution, obstacle, force));
    check(divfree_solution_flux(solution, outlet, &outflow));
    check(divfree_solution_divergence_norm(solution, &divergence));
    check(divfree_solution_write_vtu(solution, result));
    printf("drag and lift    %.3f, %.3f\noutflow          %.15f\n", force[0], force[1], outflow);
    printf("divergence       %.1e\nwrote %s\n", divergence, result);

    divfree_solution_free(solution);
    divfree_problem_free(problem);
    divfree_space_free(space);
    divfree_mesh_free(mesh);
    return fabs(outflow - 1.0) > 1e-12 || divergence > 1e-10;
}
