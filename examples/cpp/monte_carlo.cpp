// Integrates the massless one-loop box over the scattering angle, at s = 1 and -1 < t < 0.
//
// The exact result follows from
//     s t Box = c [2/eps^2 ((-s)^-eps + (-t)^-eps) - log^2(s/t) - pi^2] + O(eps),
//     c = 1 - gamma eps + (gamma^2/2 - pi^2/12) eps^2.

#include <chrono>
#include <cmath>
#include <cstdio>
#include <line.hpp>
#include <random>

using line::Complex;

int main() try {
    constexpr int strata = 2000;
    constexpr double pi = 3.141592653589793, gamma = 0.5772156649015329;
    const Complex exact[3] = {4,
                              {2 - 4 * gamma, 2 * pi},
                              {2 * gamma * (gamma - 1) - 4 * pi * pi / 3, 2 * pi * (1 - gamma)}};

    line::Solver solver(line::System("1L-box"), /* digits */ 8, /* eps_max */ 0);
    solver.set_integrals({"MI[1,1,1,1]"}).fix("s", 1.0);

    // Two points in each stratum of u, with t = -u^2. Their difference estimates the error.
    std::minstd_rand random;
    Complex sum[3];
    double variance[3] = {};
    const auto start = std::chrono::steady_clock::now();
    for (int stratum = 0; stratum < strata; ++stratum) {
        Complex f[2][3];
        for (auto &sample : f) {
            const double u = (stratum + double(random()) / random.modulus) / strata, t = -u * u;
            const line::Values box = solver.evaluate({t});
            for (int k = 0; k < 3; ++k) sample[k] = 2 * u * t * box(0, k - 2) / (2.0 * strata);
        }
        for (int k = 0; k < 3; ++k) {
            sum[k] += f[0][k] + f[1][k];
            variance[k] += std::norm(f[0][k] - f[1][k]);
        }
    }
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;

    std::printf("C++: the integral of s t Box(s, t) over -1 < t < 0, at s = 1\n");
    std::printf("%19s %22s %17s\n", "Monte Carlo", "error", "exact");
    bool agrees = true;
    for (int k = 0; k < 3; ++k) {
        const double error = std::sqrt(variance[k]);
        std::printf("eps^%-2d %10.6f %+10.6f i   %9.6f   %10.6f %+10.6f i\n", k - 2, sum[k].real(),
                    sum[k].imag(), error, exact[k].real(), exact[k].imag());
        agrees = agrees && std::abs(sum[k] - exact[k]) < 5 * error;
    }
    std::printf("%d points in %.2f s: %s\n", 2 * strata, time.count(),
                agrees ? "they agree" : "THEY DISAGREE");
    return agrees ? 0 : 1;
} catch (const line::Error &error) {
    std::fprintf(stderr, "%s: %s\n", line_status_name(error.status()), error.what());
    return 1;
}
