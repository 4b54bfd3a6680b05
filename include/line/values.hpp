// Coordinates going in, and coefficients coming out.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_VALUES_HPP
#define LINE_VALUES_HPP

#include "handle.hpp"

#include <array>
#include <initializer_list>

namespace line {

/// Real or complex numbers as an argument: a list in braces, a std::vector or a std::array.
/// It only views them.
class Coordinates {
public:
    Coordinates(std::initializer_list<double> x) { view(x.begin(), x.size(), false); }
    Coordinates(std::initializer_list<Complex> z) {
        view(detail::doubles(z.begin()), z.size(), true);
    }
    Coordinates(const std::vector<double> &x) { view(x.data(), x.size(), false); }
    Coordinates(const std::vector<Complex> &z) { view(detail::doubles(z.data()), z.size(), true); }
    template <std::size_t N> Coordinates(const std::array<double, N> &x) {
        view(x.data(), N, false);
    }
    template <std::size_t N> Coordinates(const std::array<Complex, N> &z) {
        view(detail::doubles(z.data()), N, true);
    }

private:
    friend class Solver;
    void view(const double *data, std::size_t size, bool complex) {
        data_ = data, size_ = size, complex_ = complex;
    }
    const double *data_ = nullptr;
    std::size_t size_ = 0;
    bool complex_ = false;
};

/// The Laurent coefficients at one point, as doubles.
class Values {
public:
    /// The coefficient of eps^power.
    Complex operator()(std::size_t integral, int power) const {
        return values_[shape_.index(integral, power)];
    }
    /// Its estimated absolute error.
    double error(std::size_t integral, int power) const {
        return errors_[shape_.index(integral, power)];
    }
    std::size_t integrals() const noexcept { return shape_.integrals; }
    int eps_min() const noexcept { return shape_.eps_min; }
    int eps_max() const noexcept { return shape_.eps_min + static_cast<int>(shape_.orders) - 1; }
    /// All of them, as [integral][power - eps_min].
    const std::vector<Complex> &data() const noexcept { return values_; }

private:
    friend class Result;
    friend class Solver;
    void reshape(const detail::Shape &shape) {
        shape_ = shape;
        values_.assign(shape.size(), Complex(detail::nan, detail::nan));
        errors_.assign(shape.size(), detail::nan);
    }
    detail::Shape shape_;
    std::vector<Complex> values_;
    std::vector<double> errors_;
};

/// The Laurent coefficients at many points. Those of a point that failed are NaN.
class Batch {
public:
    std::size_t size() const noexcept { return statuses_.size(); }
    line_status status(std::size_t point) const { return statuses_.at(point); }
    /// Why the first failed point failed; empty if none did.
    const std::string &message() const noexcept { return message_; }
    Complex operator()(std::size_t point, std::size_t integral, int power) const {
        return values_[index(point, integral, power)];
    }
    double error(std::size_t point, std::size_t integral, int power) const {
        return errors_[index(point, integral, power)];
    }

private:
    friend class Solver;
    std::size_t index(std::size_t point, std::size_t integral, int power) const {
        detail::require(point < size(), "there is no such point");
        return point * shape_.size() + shape_.index(integral, power);
    }
    detail::Shape shape_;
    std::vector<Complex> values_;
    std::vector<double> errors_;
    std::vector<line_status> statuses_;
    std::string message_;
};

/// A coefficient as decimal strings.
struct Decimal {
    std::string real, imaginary, error;
};

/// The integrals at one point, to any precision.
class Result : public detail::Handle<line_result, line_result_free> {
public:
    line_status status() const { return static_cast<line_status>(integer("status")); }
    std::string message() const { return list("message").at(0); }
    /// The digits that were reached.
    int digits() const { return integer("digits"); }
    /// With the option "verify", those to which a second route agrees; else -1.
    int verified() const { return integer("verified"); }
    int eps_min() const { return integer("eps_min"); }
    int eps_max() const { return integer("eps_max"); }
    Strings integrals() const { return list("integrals"); }
    /// The radicands whose square roots ended on the other branch than the principal one.
    Strings flipped_roots() const { return list("flipped_roots"); }

    /// All coefficients as doubles; NaN for an integral that has no value.
    Values values() const {
        Values v;
        v.reshape(detail::Shape::of(get(), line_result_get_integer));
        double *values = detail::doubles(v.values_.data()), *errors = v.errors_.data();
        detail::check(
            line_result_get_values(get(), values, errors, v.shape_.integrals, v.shape_.orders));
        return v;
    }
    Decimal decimal(std::size_t integral, int power) const {
        const char *real = nullptr, *imaginary = nullptr, *error = nullptr;
        detail::check(line_result_get_decimal(get(), integral, power, &real, &imaginary, &error));
        return {real, imaginary, error};
    }

private:
    friend class Solver;
    Result() = default;
    int integer(const char *name) const {
        return static_cast<int>(detail::integer(get(), line_result_get_integer, name));
    }
    Strings list(const char *name) const {
        return detail::list(get(), line_result_get_integer, line_result_get_text, name);
    }
};

} // namespace line

#endif
