// As values.c, but through doubles.

#include <cstdio>
#include <line.hpp>

int main(int argc, char **argv) {
    if (argc != 6) return 2;
    line::Solver solver(line::System(argv[1]), 16, std::stoi(argv[5]));
    if (argv[2] != std::string("-")) solver.start_from(argv[2]);
    const line::Values values = solver.set_integrals({argv[4]}).solve(argv[3]).values();
    for (int k = values.eps_min(); k <= values.eps_max(); ++k)
        std::printf("%d %.17e %.17e\n", k, values(0, k).real(), values(0, k).imag());
}
