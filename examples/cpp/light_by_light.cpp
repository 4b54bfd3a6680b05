// The cross section of light-by-light scattering, from the amplitude in the folder that is named.
//
// Around its peak it comes from tables. Far below the threshold the sums cancel by ten digits and more,
// and must give the result of Euler and Heisenberg's Lagrangian, 973 alpha^4 omega^6 / (10125 pi).
// Energies are in units of the electron's mass.

#include <chrono>
#include <cmath>
#include <cstdio>
#include <line.hpp>
#include <vector>

constexpr double pi = 3.141592653589793, alpha = 1 / 137.035999;
// The square of the electron's reduced Compton wavelength, in microbarn.
constexpr double microbarn = 1.491193e9;

// The cross section for two photons of the energy omega, with two Gauss nodes in each interval of the
// angle's cosine. The photons are alike, so one hemisphere holds all of it.
static double cross_section(line::Solver &solver, double omega, int intervals) {
    constexpr double copies[5] = {2, 2, 2, 2, 8};
    const double s = 4 * omega * omega;
    double sum = 0;
    for (int k = 0; k < 2 * intervals; ++k) {
        const double cosine = (k / 2 + 0.5 + (k % 2 - 0.5) / std::sqrt(3.0)) / intervals;
        const line::Values amplitudes = solver.evaluate({s, -s * (1 - cosine) / 2});
        for (int h = 0; h < 5; ++h) sum += copies[h] * std::norm(amplitudes(h, 0));
    }
    return std::pow(alpha, 4) * microbarn * sum / (2 * intervals) / (128 * pi * s);
}

int main(int count, char **arguments) try {
    line::Solver solver(line::System(count > 1 ? arguments[1] : "examples/light_by_light"), 5, 0);
    const double low = 0.01, found = cross_section(solver, low, 4);
    const double exact = 973 * std::pow(alpha, 4) * std::pow(low, 6) * microbarn / (10125 * pi);
    std::printf("C++: light by light\nomega %.2f: %.4e microbarn, Euler-Heisenberg %.4e\n", low, found,
                exact);

    std::vector<double> sample;
    for (int k = 0; k < 400; ++k) {
        const double omega = 1.2 + 0.004 * k, s = 4 * omega * omega;
        sample.insert(sample.end(), {s, -s * (0.01 + 0.49 * std::fmod(0.618034 * k, 1))});
    }
    solver.set("tables", "yes").set("threads", 2);
    solver.set_anchors(solver.prepare(sample));

    constexpr int intervals = 10, energies = 15000;
    double peak = 0, place = 0;
    const auto start = std::chrono::steady_clock::now();
    for (int k = 0; k < energies; ++k) {
        const double omega = 1.25 + 0.0001 * k, sigma = cross_section(solver, omega, intervals);
        if (sigma > peak) peak = sigma, place = omega;
    }
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::printf("peak: %.4f microbarn at omega %.3f\n", peak, place);
    std::printf("%d points in %.2f s, %lld of them not from the tables\n", 2 * energies * intervals,
                time.count(), static_cast<long long>(solver.fallbacks()));
    return std::fabs(found / exact - 1) < 1e-4 ? 0 : 1;
} catch (const line::Error &error) {
    std::fprintf(stderr, "%s: %s\n", line_status_name(error.status()), error.what());
    return 1;
}
