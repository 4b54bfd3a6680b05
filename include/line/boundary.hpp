// Where a solver starts: boundaries and anchors.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_BOUNDARY_HPP
#define LINE_BOUNDARY_HPP

#include "system.hpp"
#include "values.hpp"

namespace line {

/// One region of an expansion: a master, the exponent it may begin with, and perhaps the leading
/// coefficient.
struct Region {
    std::size_t master;
    std::string exponent;
    std::string coefficient = "";
};

/// Conditions that fix one solution. Tables have one row for each master.
class Boundary : public detail::Handle<line_boundary, line_boundary_free> {
public:
    template <class T> using Table = std::vector<std::vector<T>>;

    /// From Laurent coefficients from the power eps_min upward, and perhaps their errors.
    static Boundary from_laurent(const System &system, const std::string &at, int eps_min,
                                 const Table<Complex> &values, const Table<double> &errors = {}) {
        const auto flat = flatten(values, values);
        const auto bounds = errors.empty() ? std::vector<double>() : flatten(errors, values);
        return make(system, line_boundary_from_laurent, at.c_str(), eps_min,
                    detail::doubles(flat.data()), bounds.empty() ? nullptr : bounds.data(),
                    values.size(), values[0].size());
    }
    static Boundary from_laurent_text(const System &system, const std::string &at, int eps_min,
                                      const Table<std::string> &values,
                                      const Table<double> &errors = {}) {
        const auto flat = flatten(values, values);
        const auto bounds = errors.empty() ? std::vector<double>() : flatten(errors, values);
        return make(system, line_boundary_from_laurent_text, at.c_str(), eps_min,
                    detail::pointers(flat).data(), bounds.empty() ? nullptr : bounds.data(),
                    values.size(), values[0].size());
    }

    /// From values at the given eps.
    static Boundary from_samples(const System &system, const std::string &at, int eps_min,
                                 const std::vector<double> &eps, const Table<Complex> &values) {
        const auto flat = flatten(values, Table<double>(values.size(), eps));
        return make(system, line_boundary_from_samples, at.c_str(), eps_min, eps.data(),
                    detail::doubles(flat.data()), values.size(), eps.size());
    }
    static Boundary from_samples_text(const System &system, const std::string &at, int eps_min,
                                      const Strings &eps, const Table<std::string> &values) {
        const auto flat = flatten(values, Table<std::string>(values.size(), eps));
        return make(system, line_boundary_from_samples_text, at.c_str(), eps_min,
                    detail::pointers(eps).data(), detail::pointers(flat).data(), values.size(),
                    eps.size());
    }

    /// From one expression for each master, which holds through the power eps_max.
    static Boundary from_closed_forms(const System &system, const std::string &at,
                                      const Strings &forms, int eps_max = LINE_ALL_ORDERS) {
        return make(system, line_boundary_from_closed_forms, at.c_str(),
                    detail::pointers(forms).data(), forms.size(), eps_max);
    }

    /// By expansion by regions on the line from `at` to `toward`.
    static Boundary from_regions(const System &system, const std::string &at,
                                 const std::string &toward, const std::vector<Region> &regions) {
        std::vector<std::size_t> masters;
        std::vector<const char *> exponents, coefficients;
        for (const Region &region : regions) {
            masters.push_back(region.master);
            exponents.push_back(region.exponent.c_str());
            coefficients.push_back(region.coefficient.c_str());
        }
        return make(system, line_boundary_from_regions, at.c_str(), toward.c_str(), masters.data(),
                    exponents.data(), coefficients.data(), regions.size());
    }

    static Boundary from_result(const Result &result) {
        return make(result, line_boundary_from_result);
    }
    static Boundary load(const System &system, const std::string &path) {
        return make(system, line_boundary_load, path.c_str());
    }
    void save(const std::string &path) const {
        detail::check(line_boundary_save(get(), path.c_str()));
    }

private:
    Boundary() = default;

    template <class From, class Make, class... Arguments>
    static Boundary make(const From &from, Make create, Arguments... arguments) {
        Boundary boundary;
        detail::check(boundary.adopt(detail::progress(from), [&](line_boundary **made) {
            return create(from.get(), arguments..., made);
        }));
        return boundary;
    }

    /// The rows one after another. They must be as many as in `like`, and as long as its first.
    template <class T, class U>
    static std::vector<T> flatten(const Table<T> &rows, const Table<U> &like) {
        detail::require(!rows.empty() && rows.size() == like.size(), "each master needs a row");
        std::vector<T> flat;
        for (const std::vector<T> &row : rows) {
            detail::require(row.size() == like[0].size(), "the rows differ in length");
            flat.insert(flat.end(), row.begin(), row.end());
        }
        return flat;
    }
};

/// Precise solutions spread over a region of phase space. Copies and threads share them.
class Anchors : public detail::Handle<line_anchors, line_anchors_free> {
public:
    static Anchors load(const System &system, const std::string &path) {
        Anchors anchors;
        detail::check(anchors.adopt(detail::progress(system), [&](line_anchors **made) {
            return line_anchors_load(system.get(), path.c_str(), made);
        }));
        return anchors;
    }
    void save(const std::string &path) const {
        detail::check(line_anchors_save(get(), path.c_str()));
    }
    std::size_t size() const { return integer("count"); }
    std::size_t bytes() const { return integer("bytes"); }

private:
    friend class Solver;
    Anchors() = default;
    std::size_t integer(const char *name) const {
        return static_cast<std::size_t>(detail::integer(get(), line_anchors_get_integer, name));
    }
};

} // namespace line

#endif
