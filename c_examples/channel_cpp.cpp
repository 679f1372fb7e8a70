// Flow round a cylinder in a channel, from C++.
// Build: c++ -std=c++17 channel_cpp.cpp $(pkg-config --cflags --libs divfree)
#include <cmath>
#include <cstdio>
#include <divfree.hpp>

int main() try {
    enum { WALL = 1, OUTLET, INLET, CYLINDER };
    divfree::Domain domain;
    domain.add_polygon({0, 0, 3, 0, 3, 1, 0, 1}, {WALL, OUTLET, WALL, INLET}, 0.0);
    domain.add_circle(1.0, 0.45, 0.2, CYLINDER, 0.05);

    divfree::Problem problem(divfree::Space(domain.mesh(0.2, 0.3, 0), DIVFREE_SCOTT_VOGELIUS, 2));
    problem.set_velocity(INLET, [](const double *at, double, double *u) {
        u[0] = 6.0 * at[1] * (1.0 - at[1]);
        u[1] = 0.0;
    });
    problem.set_traction(OUTLET, nullptr);
    problem.set_velocity(DIVFREE_OTHER_BOUNDARY, nullptr);

    const auto solution = problem.solve();
    const auto values = solution.evaluate({2.0, 0.3});
    std::printf("%.9f %.9f %.9f\n", solution.force(CYLINDER)[0], values.gradient[1], values.pressure[0]);
    return std::abs(solution.flux(OUTLET) - 1.0) > 1e-12;
} catch (const divfree::Error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
