// The C++ classes. Writes into the current folder.

#include "check.h"
#include <line.hpp>
#include <stdexcept>

using line::Boundary;
using line::Complex;

#define THROWS(statement, expected, words)                                                         \
    try {                                                                                          \
        statement;                                                                                 \
        CHECK(!"an exception from " #statement);                                                   \
    } catch (const line::Error &error) {                                                           \
        CHECK(error.status() == LINE_STATUS_##expected && strstr(error.what(), words));            \
    }

static bool is_box(Complex z, double s, double t) {
    return is_box(reinterpret_cast<const double *>(&z), s, t, 2e-8);
}

static void boundaries() {
    line::Builder builder({"s"});
    builder.set("size", 1).set_entry("s", 0, 0, "-eps/s").set("prescription", "s");
    const line::System system = builder.build();
    line::Solver solver(system, 6);
    auto expect_bubble = [&](const Boundary &boundary) {
        const line::Values v = solver.set_boundary(boundary).evaluate({1.0});
        CHECK(v.integrals() == 1 && v.eps_min() == -1 && v.eps_max() == 0);
        CHECK(std::abs(v(0, 0) - Complex(BUBBLE_FINITE, PI)) < 4e-6 && v.error(0, 0) < 4e-6);
    };

    const auto exact = Boundary::from_closed_forms(system, "s=-1", {BUBBLE_FORM});
    expect_bubble(exact);
    // Eight digits are off by 3.5e-8, however small the solver's own error is.
    const line::Decimal finite = solver.solve("s=1").decimal(0, 0);
    CHECK(std::abs(std::stod(finite.real) - BUBBLE_FINITE) <= std::stod(finite.error));
    CHECK(std::stod(finite.error) > 5e-8 && std::stod(finite.error) < 5e-6);
    exact.save("bubble.json");
    expect_bubble(Boundary::load(system, "bubble.json"));
    expect_bubble(Boundary::from_laurent(system, "s=-1", -1, {{1, BUBBLE_FINITE}}, {{0, 1e-9}}));
    expect_bubble(Boundary::from_laurent_text(system, "s=-1", -1, {{"1", BUBBLE_FINITE_TEXT}}));
    expect_bubble(Boundary::from_regions(system, "s=0", "s=-1", {{0, "-eps", BUBBLE_FORM}}));
    solver.set("digits", 12);
    const auto next = Boundary::from_result(solver.solve("s=-2"));
    solver.set("digits", 6);
    expect_bubble(next);

    std::vector<double> eps;
    std::vector<Complex> samples;
    line::Strings eps_text, sample_text;
    for (int k = -11; k <= 11; k += 2) {
        const double e = k / 256.0, value = tgamma(e) * pow(tgamma(1 - e), 2) / tgamma(2 - 2 * e);
        char text[40];
        snprintf(text, sizeof text, "%.14e", value);
        eps.push_back(e), samples.push_back(value);
        eps_text.push_back(std::to_string(k) + "/256"), sample_text.push_back(text);
    }
    expect_bubble(Boundary::from_samples(system, "s=-1", -1, eps, {samples}));
    expect_bubble(Boundary::from_samples_text(system, "s=-1", -1, eps_text, {sample_text}));
    THROWS(Boundary::from_samples(system, "s=-1", -1, {0.1}, {samples}), ARGUMENT, "length")
    THROWS(Boundary::from_laurent(system, "s=-1", -1, {}), ARGUMENT, "row")
}

static void evaluations() {
    const line::System box("1L-box");
    CHECK(box.loops() == 1 && box.masters().size() == 3 && box.variables().at(1) == "t");
    CHECK(!box.check().empty());
    THROWS(line::System("no-such-family"), IO, "no-such-family")

    line::Solver solver(box, 8);
    solver.start_from(box.boundaries().at(0));
    CHECK(is_box(solver.evaluate({1, -3})(2, 0), 1, -3));
    CHECK(is_box(solver.evaluate({Complex(1), -3.0})(2, 0), 1, -3));
    CHECK(is_box(solver.evaluate(std::array<double, 2>{2, -1})(2, 0), 2, -1));
    CHECK(is_box(solver.solve_at({2.0, -1.0}).values()(2, 0), 2, -1));
    THROWS(solver.evaluate({1.0}), ARGUMENT, "s, t")
    THROWS(solver.evaluate({1, -3})(2, 1), ARGUMENT, "power")
    THROWS(solver.evaluate({1, -3})(2, -3), ARGUMENT, "power")
    THROWS(solver.try_solve("s=1"), INPUT, "no value for t")
    line::Values values;
    CHECK(solver.try_evaluate({1, NAN}, values) == LINE_STATUS_ARGUMENT);
    CHECK(std::isnan(values(2, 0).real()));

    // A copy is a solver of its own.
    line::Solver copy = solver;
    copy.set_integrals({"MI[1,0,1,0]", "MI[1,1,1,1]"}).fix("s", 2).set("threads", 2);
    CHECK(solver.integrals().size() == 3 && copy.variables() == line::Strings{"t"});
    const std::vector<double> sample = {-0.1, -0.4, -0.9, -1.5};
    copy.prepare(sample).save("box.anchors");
    const auto anchors = line::Anchors::load(box, "box.anchors");
    CHECK(anchors.size() > 0 && anchors.bytes() > 0);
    solver = copy.set_anchors(anchors);
    const line::Batch batch = solver.evaluate_batch({-0.3, NAN, -1.1});
    CHECK(batch.size() == 3 && is_box(batch(2, 1, 0), 2, -1.1) && batch.error(2, 1, 0) < 1e-6);
    CHECK(batch.status(1) == LINE_STATUS_ARGUMENT && batch.message().find("point 2") == 0);
    CHECK(solver.counters().points == 3 && solver.counters().failures == 1);
    CHECK(solver.flows() == 0);
}

static void singular_point() {
    const auto system = line::Builder({"x"}).set_matrix("x", "{{0, 0}, {0, -1/x}}").build();
    line::Solver solver(system);
    solver.set_boundary(Boundary::from_closed_forms(system, "x=1", {"3", "1"}));
    THROWS(solver.solve("x=0"), SINGULAR, "I2")
    const line::Result result = solver.try_solve("x=0");
    CHECK(result.status() == LINE_STATUS_SINGULAR && result.flipped_roots().empty());
    CHECK(std::abs(std::stod(result.decimal(0, 0).real) - 3) < 1e-15);
    CHECK(std::isnan(result.values()(1, 0).real()));
}

// The progress function outlives its context, and an exception in it cancels.
static void progress() {
    auto calls = std::make_shared<int>(0);
    std::optional<line::Solver> solver;
    {
        line::Context context;
        context.set("threads", 1).on_progress([calls](const std::string &, auto, auto) {
            if (++*calls == 1) throw std::runtime_error("stop");
            return true;
        });
        line::Builder builder;
        solver.emplace(builder.set("topology", BUBBLE_TOPOLOGY).set_masters({"MI[1,1]"}).build(context));
    }
    THROWS(solver->solve("s=-1"), CANCELLED, "cancelled")
    CHECK(std::abs(solver->evaluate({-1.0})(0, 0) - BUBBLE_FINITE) < 1e-14 && *calls > 1);
    solver.reset();
    CHECK(calls.use_count() == 1);
}

static void verification() {
    line::Solver solver(line::System("1L-box"), 8);
    CHECK(solver.solve("s=5,t=-1").verified() == -1 && solver.explanation().empty());
    CHECK(solver.set("verify", "yes").set("explain", "yes").solve("s=5,t=-1").verified() >= 8);
    CHECK(solver.explanation().find("verification") != std::string::npos);
}

int main() {
    verification();
    CHECK(line::version() == line_version());
    boundaries();
    evaluations();
    singular_point();
    progress();
    return finish();
}
