// Equations and a boundary from strings: the massless bubble, continued from s = -1 to s > 0.

#include <cstdio>
#include <line.hpp>

int main() try {
    line::Builder builder({"s"});
    builder.set_matrix("s", "{{-eps/s}}").set("prescription", "s");
    const line::System bubble = builder.build();

    line::Solver solver(bubble, /* digits */ 30, /* eps_max */ 1);
    solver.set_boundary(line::Boundary::from_closed_forms(
        bubble, "s=-1", {"Gamma[eps] Gamma[1 - eps]^2 / Gamma[2 - 2 eps]"}));

    const line::Result result = solver.solve("s=1");
    for (int power = result.eps_min(); power <= result.eps_max(); ++power) {
        const line::Decimal c = result.decimal(0, power);
        std::printf("eps^%-2d (%s, %s) +- %s\n", power, c.real.c_str(), c.imaginary.c_str(),
                    c.error.c_str());
    }
} catch (const line::Error &error) {
    std::fprintf(stderr, "%s: %s\n", line_status_name(error.status()), error.what());
    return 1;
}
