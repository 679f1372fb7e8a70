/* The flow of c_examples/channel_cpp.cpp through the C API. */
#include "../../c_examples/check.h"

int main(void) {
    const double corners[8] = {0, 0, 3, 0, 3, 1, 0, 1}, at[2] = {2.0, 0.3};
    const int32_t sides[4] = {1, 2, 1, 3};
    double force[2], gradient[4], pressure;
    divfree_domain *domain;
    divfree_mesh *mesh;
    divfree_space *space;
    divfree_problem *problem;
    divfree_solution *solution;
    check(divfree_domain_create(&domain));
    check(divfree_domain_add_polygon(domain, 8, corners, 4, sides, 0));
    check(divfree_domain_add_circle(domain, 1.0, 0.45, 0.2, 4, 0.05));
    check(divfree_domain_mesh(domain, 0.2, 0.3, 0, &mesh));
    check(divfree_space_create(mesh, DIVFREE_SCOTT_VOGELIUS, 2, &space));
    check(divfree_problem_create(space, &problem));
    check(divfree_problem_set_parabolic_inflow(problem, 3, 1.0));
    check(divfree_problem_set_traction(problem, 2, NULL, NULL));
    check(divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, NULL, NULL));
    check(divfree_problem_solve(problem, &solution));
    check(divfree_solution_force(solution, 4, force));
    check(divfree_solution_evaluate(solution, 1, at, NULL, gradient, &pressure));
    printf("%.9f %.9f %.9f\n", force[0], gradient[1], pressure);
    return 0;
}
