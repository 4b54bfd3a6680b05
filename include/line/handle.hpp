// Errors, and what the classes share.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_HANDLE_HPP
#define LINE_HANDLE_HPP

#include "../line.h"

#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace line {

using Complex = std::complex<double>;
using Strings = std::vector<std::string>;

inline std::string version() { return line_version(); }

/// A failed call. what() gives the cause.
class Error : public std::runtime_error {
public:
    Error(line_status status, const std::string &message)
        : std::runtime_error(message), status_(status) {}
    line_status status() const noexcept { return status_; }

private:
    line_status status_;
};

namespace detail {

inline void check(line_status status) {
    if (status != LINE_STATUS_OK) throw Error(status, line_error_message());
}

inline void require(bool condition, const char *message) {
    if (!condition) throw Error(LINE_STATUS_ARGUMENT, message);
}

/// The progress function that a handle keeps alive.
template <class H> const std::shared_ptr<void> &progress(const H &handle) noexcept {
    return handle.progress_;
}

/// A handle that copies share. It keeps alive the progress function that its system may call.
template <class T, line_status (*Free)(T *)> class Handle {
public:
    /// For calls of the C interface.
    T *get() const noexcept { return pointer_.get(); }

protected:
    template <class H> friend const std::shared_ptr<void> &progress(const H &) noexcept;

    /// Owns what `make` stores, even if it fails.
    template <class Make> line_status adopt(std::shared_ptr<void> keep, Make make) {
        T *made = nullptr;
        const line_status status = make(&made);
        pointer_.reset(made, Free);
        progress_ = std::move(keep);
        return status;
    }

    std::shared_ptr<void> progress_;

private:
    std::shared_ptr<T> pointer_;
};

template <class T, class Get> std::int64_t integer(const T *handle, Get get, const char *name) {
    std::int64_t value = 0;
    check(get(handle, name, &value));
    return value;
}

template <class T, class Count, class Get>
Strings list(const T *handle, Count count, Get get, const char *name) {
    Strings items(static_cast<std::size_t>(integer(handle, count, name)));
    for (std::size_t k = 0; k < items.size(); ++k) {
        const char *text = nullptr;
        check(get(handle, name, k, &text));
        items[k] = text;
    }
    return items;
}

inline std::vector<const char *> pointers(const Strings &strings) {
    std::vector<const char *> result;
    for (const std::string &string : strings) result.push_back(string.c_str());
    return result;
}

inline const double *doubles(const Complex *z) { return reinterpret_cast<const double *>(z); }
inline double *doubles(Complex *z) { return reinterpret_cast<double *>(z); }

constexpr double nan = std::numeric_limits<double>::quiet_NaN();

/// The extents of one point's coefficients.
struct Shape {
    std::size_t integrals = 0, orders = 0;
    int eps_min = 0;

    std::size_t size() const { return integrals * orders; }

    std::size_t index(std::size_t integral, int power) const {
        const auto order = static_cast<std::size_t>(static_cast<long long>(power) - eps_min);
        require(integral < integrals && order < orders, "there is no such integral or power");
        return integral * orders + order;
    }

    template <class T, class Get> static Shape of(const T *handle, Get get) {
        Shape shape;
        shape.integrals = static_cast<std::size_t>(integer(handle, get, "integrals"));
        shape.orders = static_cast<std::size_t>(integer(handle, get, "orders"));
        shape.eps_min = static_cast<int>(integer(handle, get, "eps_min"));
        return shape;
    }
};

} // namespace detail

} // namespace line

#endif
