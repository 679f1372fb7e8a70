// Exceptions and lifetimes in the C++ header.
#undef NDEBUG
#include <cassert>
#include <cmath>
#include <divfree.hpp>

template <class Exception, class Body> Exception thrown_by(Body body) {
    try {
        body();
    } catch (const Exception &exception) {
        return exception;
    }
    std::abort();
}

int main() {
    const std::vector<int64_t> cells{1, 2, 3, 1, 3, 4};
    const auto mesh = divfree::Mesh(2, {0, 0, 1, 0, 1, 1, 0, 1}, 3, cells, 1).refine();
    const divfree::Space space(mesh, DIVFREE_POWELL_SABIN, 1);
    auto copy = [&] {
        divfree::Problem problem(space);
        problem.set_velocity(DIVFREE_OTHER_BOUNDARY, [rate = std::vector{3.0}](const double *at, double, double *u) {
            u[0] = rate[0] * at[1], u[1] = 0;
        });
        return problem.on_space(space);
    }();

    copy.set_force([](const double *, double, double *) { throw 42; });
    assert(thrown_by<int>([&] { copy.solve(); }) == 42);
    copy.set_force(nullptr);
    copy.set_monitor([](const char *message, double) { throw std::string(message); });
    assert(thrown_by<std::string>([&] { copy.solve(); }) == "setting up");
    copy.set_monitor(nullptr);
    assert(thrown_by<divfree::Error>([&] { copy.set_slip(7); }).status == DIVFREE_ERROR_UNKNOWN_TAG);

    const auto solution = copy.solve();
    assert(std::abs(solution.evaluate({0.4, 0.5}).gradient[1] - 3) < 1e-13);
    assert(thrown_by<divfree::Error>([&] { solution.evaluate({0.4}); }).status == DIVFREE_ERROR_INVALID_ARGUMENT);
    assert(solution.report().find("unknowns") == 0 && mesh.tags(DIVFREE_CELL_TAG).empty());
}
