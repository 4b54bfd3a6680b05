// The solver.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_SOLVER_HPP
#define LINE_SOLVER_HPP

#include "boundary.hpp"


namespace line {

/// What a solver has done since it was made.
struct Counters {
    std::int64_t points, steps, climbs, failures;
};

/// Evaluates a system. Each thread needs its own; a copy is a cheap clone.
class Solver : public detail::Handle<line_solver, line_solver_free> {
public:
    explicit Solver(const System &system, int digits = 16, int eps_max = 0) {
        detail::check(adopt(detail::progress(system), [&](line_solver **made) {
            return line_solver_create(system.get(), made);
        }));
        set("digits", digits).set("eps_max", eps_max);
    }
    Solver(const Solver &other) : Handle(), shape_(other.shape_) {
        detail::check(adopt(detail::progress(other), [&](line_solver **made) {
            return line_solver_clone(other.get(), made);
        }));
    }
    Solver(Solver &&) = default;
    Solver &operator=(const Solver &other) { return *this = Solver(other); }
    Solver &operator=(Solver &&) = default;

    /// Sets one of the options of line_solver_set_option.
    Solver &set(const std::string &name, const std::string &value) {
        return changed(line_solver_set_option(get(), name.c_str(), value.c_str()));
    }
    Solver &set(const std::string &name, int value) { return set(name, std::to_string(value)); }
    Solver &set_integrals(const Strings &names) {
        return changed(
            line_solver_set_integrals(get(), detail::pointers(names).data(), names.size()));
    }
    Solver &set_integrals(std::initializer_list<std::string> names) {
        return set_integrals(Strings(names));
    }
    /// Fixes a variable, which coordinates then leave out.
    Solver &fix(const std::string &variable, Complex value) {
        return changed(line_solver_fix(get(), variable.c_str(), value.real(), value.imag()));
    }
    Solver &set_boundary(const Boundary &boundary) {
        return changed(line_solver_set_boundary(get(), boundary.get()));
    }
    Solver &start_from(const std::string &point) {
        return changed(line_solver_start_from(get(), point.c_str()));
    }
    Solver &set_anchors(const Anchors &anchors) {
        return changed(line_solver_set_anchors(get(), anchors.get()));
    }

    /// The variables that are not fixed.
    Strings variables() const { return list("variables"); }
    Strings integrals() const { return list("integrals"); }
    std::string instruction_set() const { return list("instruction_set").at(0); }
    /// With the option "explain", the route of the last point.
    std::string explanation() const { return list("explanation").at(0); }
    int digits() const { return static_cast<int>(integer("digits")); }
    int eps_min() const { return static_cast<int>(integer("eps_min")); }
    int eps_max() const { return static_cast<int>(integer("eps_max")); }
    Counters counters() const {
        return {integer("points"), integer("steps"), integer("climbs"), integer("failures")};
    }
    /// The auxiliary mass flows at the points themselves.
    std::int64_t flows() const { return integer("flows"); }
    /// The points that were computed because the tables do not serve them.
    std::int64_t fallbacks() const { return integer("fallbacks"); }

    /// The integrals at a point. Throws if it fails.
    Values evaluate(Coordinates point) {
        Values values;
        detail::check(try_evaluate(point, values));
        return values;
    }

    /// For an inner loop: reuses the storage of `values`, and does not throw for a point that
    /// fails. Its values are then NaN, and line_error_message() gives the cause.
    line_status try_evaluate(Coordinates point, Values &values) {
        values.reshape(shape());
        const auto call = point.complex_ ? line_solver_evaluate_complex : line_solver_evaluate;
        return call(get(), point.data_, point.size_, detail::doubles(values.values_.data()),
                    values.errors_.data(), shape_.integrals, shape_.orders);
    }

    /// The integrals at points that follow one another, on the threads of the option "threads".
    /// Each point has its own status; none throws.
    Batch evaluate_batch(Coordinates points) {
        const auto extents = split(points);
        const std::size_t count = extents.first, each = extents.second;
        Batch b;
        b.shape_ = shape();
        b.values_.resize(count * b.shape_.size());
        b.errors_.resize(b.values_.size());
        b.statuses_.resize(count);
        const auto call =
            points.complex_ ? line_solver_evaluate_batch_complex : line_solver_evaluate_batch;
        if (call(get(), points.data_, count, each, detail::doubles(b.values_.data()),
                 b.errors_.data(), b.shape_.integrals, b.shape_.orders, b.statuses_.data()))
            b.message_ = line_error_message();
        return b;
    }

    /// The integrals to any precision at an exact point, such as "s=60,m12=8/3-2*I". Throws if it
    /// fails.
    Result solve(const std::string &point) { return succeeded(try_solve(point)); }
    Result solve_at(Coordinates point) { return succeeded(try_solve_at(point)); }

    /// The same, but a point that is understood gives a result whatever its status: at a singular
    /// point, that holds the integrals that are finite.
    Result try_solve(const std::string &point) {
        return result([&](line_result **made) {
            return line_solver_solve(get(), point.c_str(), made);
        });
    }
    Result try_solve_at(Coordinates point) {
        std::vector<Complex> z(point.size_);
        for (std::size_t v = 0; v < z.size(); ++v)
            z[v] = point.complex_ ? Complex(point.data_[2 * v], point.data_[2 * v + 1])
                                  : Complex(point.data_[v]);
        return result([&](line_result **made) {
            return line_solver_solve_complex(get(), detail::doubles(z.data()), z.size(), made);
        });
    }

    /// Anchors for the region of which these points, one after another, are a sample.
    Anchors prepare(Coordinates sample) {
        const auto extents = split(sample);
        const auto call = sample.complex_ ? line_solver_prepare_complex : line_solver_prepare;
        Anchors anchors;
        detail::check(anchors.adopt(progress_, [&](line_anchors **made) {
            return call(get(), sample.data_, extents.first, extents.second, made);
        }));
        return anchors;
    }

private:
    Solver &changed(line_status status) {
        has_shape_ = false;
        detail::check(status);
        return *this;
    }
    const detail::Shape &shape() {
        if (!has_shape_) shape_ = detail::Shape::of(get(), line_solver_get_integer);
        has_shape_ = true;
        return shape_;
    }
    /// The number of points, and of the coordinates of each.
    std::pair<std::size_t, std::size_t> split(Coordinates points) const {
        const auto each = static_cast<std::size_t>(integer("variables"));
        detail::require(each > 0 && points.size_ % each == 0,
                        "the coordinates do not make a whole number of points");
        return {points.size_ / each, each};
    }
    template <class Make> Result result(Make make) {
        Result made;
        const line_status status = made.adopt(progress_, make);
        if (!made.get()) detail::check(status);
        return made;
    }
    static Result succeeded(Result result) {
        if (result.status() != LINE_STATUS_OK) throw Error(result.status(), result.message());
        return result;
    }
    std::int64_t integer(const char *name) const {
        return detail::integer(get(), line_solver_get_integer, name);
    }
    Strings list(const char *name) const {
        return detail::list(get(), line_solver_get_integer, line_solver_get_text, name);
    }

    detail::Shape shape_;
    bool has_shape_ = false;
};

} // namespace line

#endif
