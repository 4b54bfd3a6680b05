// A VEGAS integration over the kinematics of the planar two-loop box, on OpenMP threads:
//
//     the integral of |s^2 t I|^2 ds/s dcos(theta), for 5 < s/m^2 < 40 and |cos(theta)| < 0.9,
//
// where I is the finite part of the box. Anchors are prepared once, from a sample of that region.
// The result does not depend on the number of threads.
//
//     vegas_cpp [POINTS IN EACH ITERATION]

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <line.hpp>
#include <numeric>
#include <random>
#include <vector>

namespace {

constexpr int bins = 8, iterations = 4;
using Pair = std::array<double, 2>;

double uniform() {
    static std::minstd_rand random;
    return double(random()) / random.modulus;
}

/// (s, t) for a point of the unit square, whose area stands for `volume`.
Pair kinematics(Pair x) {
    const double s = 5 * std::pow(8, x[0]), cosine = 0.9 * (2 * x[1] - 1);
    return {s, -s * (1 - cosine) / 2};
}
const double volume = std::log(8) * 1.8;

/// One axis of the grid: bins that each get the same share of the points.
struct Axis {
    std::array<double, bins + 1> edges;
    std::array<double, bins> squares{};

    Axis() {
        for (int b = 0; b <= bins; ++b) edges[b] = double(b) / bins;
    }

    /// Moves the edges so that the bins hold equal parts of the integrand, as far as it is known.
    void refine() {
        std::array<double, bins> mass;
        for (int b = 0; b < bins; ++b) mass[b] = std::sqrt(squares[b]);
        const double floor = 0.1 * std::accumulate(mass.begin(), mass.end(), 0.0) / bins;
        for (double &m : mass) m += floor;
        const double share = std::accumulate(mass.begin(), mass.end(), 0.0) / bins;
        const auto old = edges;
        double below = 0;
        for (int edge = 1, b = 0; edge < bins; ++edge) {
            while (below + mass[b] < edge * share) below += mass[b++];
            edges[edge] = old[b] + (old[b + 1] - old[b]) * (edge * share - below) / mass[b];
        }
        squares.fill(0);
    }
};

struct Event {
    Pair point;
    std::array<int, 2> bin;
    double weight;
};

Event draw(const std::array<Axis, 2> &grid) {
    Event event{{}, {}, volume};
    Pair x;
    for (int a = 0; a < 2; ++a) {
        const double y = bins * uniform();
        const int b = event.bin[a] = int(y);
        const double width = grid[a].edges[b + 1] - grid[a].edges[b];
        x[a] = grid[a].edges[b] + (y - b) * width;
        event.weight *= bins * width;
    }
    event.point = kinematics(x);
    return event;
}

/// Multiplies each weight by the integrand, and counts the points that failed.
int weigh(std::vector<Event> &events, line::Solver solver) {
    int failures = 0;
    // Each thread gets a clone of the solver; the anchors and the compiled system are shared.
#pragma omp parallel firstprivate(solver) reduction(+ : failures)
    {
        line::Values box;
#pragma omp for schedule(dynamic, 8)
        for (std::size_t n = 0; n < events.size(); ++n) {
            const auto [s, t] = events[n].point;
            const bool failed = solver.try_evaluate({s, t}, box) != LINE_STATUS_OK;
            events[n].weight *= failed ? 0 : std::norm(s * s * t * box(0, 0));
            failures += failed;
        }
    }
    return failures;
}

} // namespace

int main(int argc, char **argv) try {
    const int points = std::max(argc > 1 ? std::atoi(argv[1]) : 1000, 2 * bins);
    line::Solver solver(line::System("2L-box-ml-m"), /* digits */ 8, /* eps_max */ 0);
    solver.set_integrals({"MI[1,1,1,1,1,1,1,0,0]"}).fix("m2", 1.0).set("threads", 0);

    std::array<Axis, 2> grid;
    std::vector<double> sample;
    for (int n = 0; n < points / 8; ++n)
        for (const double x : draw(grid).point) sample.push_back(x);
    const line::Anchors anchors = solver.prepare(sample);
    solver.set_anchors(anchors);
    std::printf("%zu anchors\n", anchors.size());

    double weighted = 0, precision = 0;
    int failures = 0;
    for (int iteration = 1; iteration <= iterations; ++iteration) {
        std::vector<Event> events(points);
        for (Event &event : events) event = draw(grid);
        failures += weigh(events, solver);

        double mean = 0, square = 0;
        for (const Event &event : events) {
            mean += event.weight / points;
            square += event.weight * event.weight / points;
            for (int a = 0; a < 2; ++a)
                grid[a].squares[event.bin[a]] += event.weight * event.weight;
        }
        const double variance = (square - mean * mean) / (points - 1);
        std::printf("iteration %d: %.5E +- %.2E\n", iteration, mean, std::sqrt(variance));
        weighted += mean / variance;
        precision += 1 / variance;
        for (Axis &axis : grid) axis.refine();
    }
    std::printf("integral: %.5E +- %.2E\n", weighted / precision, 1 / std::sqrt(precision));
    std::printf("failed points: %d\n", failures);
    return failures != 0;
} catch (const line::Error &error) {
    std::fprintf(stderr, "%s: %s\n", line_status_name(error.status()), error.what());
    return 1;
}
