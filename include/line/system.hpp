// Systems, from files and from strings.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_SYSTEM_HPP
#define LINE_SYSTEM_HPP

#include "handle.hpp"

#include <functional>
#include <initializer_list>

namespace line {

/// What reductions and flows may use: the options "threads", "memory_megabytes" and "cache".
class Context : public detail::Handle<line_context, line_context_free> {
public:
    /// Gets the stage, the parts done and their total. Returning false, or throwing, cancels.
    using Progress = std::function<bool(const std::string &, std::uint64_t, std::uint64_t)>;

    Context() { detail::check(adopt(nullptr, line_context_create)); }
    Context(Context &&) = default;
    Context &operator=(Context &&) = default;

    Context &set(const std::string &name, const std::string &value) {
        detail::check(line_context_set_option(get(), name.c_str(), value.c_str()));
        return *this;
    }
    Context &set(const std::string &name, int value) { return set(name, std::to_string(value)); }

    Context &on_progress(Progress report) {
        auto kept = std::make_shared<Progress>(std::move(report));
        detail::check(line_context_set_progress(get(), *kept ? forward : nullptr, kept.get()));
        progress_ = std::move(kept);
        return *this;
    }

private:
    static int forward(void *data, const char *stage, std::uint64_t done, std::uint64_t total) {
        try {
            return (*static_cast<Progress *>(data))(stage, done, total) ? 0 : 1;
        } catch (...) {
            return 1;
        }
    }
};

/// Differential equations with what is known about them. Copies and threads share it.
class System : public detail::Handle<line_system, line_system_free> {
public:
    /// Loads a folder, a file, or a family that is built into the library.
    explicit System(const std::string &name, const Context &context = Context()) {
        detail::check(adopt(detail::progress(context), [&](line_system **made) {
            return line_system_load(name.c_str(), context.get(), made);
        }));
    }

    Strings variables() const { return list("variables"); }
    Strings masters() const { return list("masters"); }
    /// The points of its own boundaries.
    Strings boundaries() const { return list("boundaries"); }
    int loops() const {
        return static_cast<int>(detail::integer(get(), line_system_get_integer, "loops"));
    }

    /// Writes the equations to a folder, deriving them if need be.
    void derive(const std::string &folder) const {
        detail::check(line_system_derive(get(), folder.c_str()));
    }
    /// The report of `line check`. Throws if a check fails.
    std::string check() const {
        const char *report = nullptr;
        detail::check(line_system_check(get(), &report));
        return report;
    }

private:
    friend class Builder;
    System() = default;
    Strings list(const char *name) const {
        return detail::list(get(), line_system_get_integer, line_system_get_text, name);
    }
};

/// A system from strings.
class Builder : public detail::Handle<line_builder, line_builder_free> {
public:
    /// With no variables, they are those of the topology.
    explicit Builder(const Strings &variables = {}) {
        detail::check(adopt(nullptr, [&](line_builder **made) {
            return line_builder_create(detail::pointers(variables).data(), variables.size(), made);
        }));
    }
    Builder(std::initializer_list<std::string> variables) : Builder(Strings(variables)) {}
    Builder(Builder &&) = default;
    Builder &operator=(Builder &&) = default;

    /// Sets "regulator", "loops", "size", "topology", "dlog", "definitions" or "prescription".
    Builder &set(const std::string &name, const std::string &value) {
        return done(line_builder_set_option(get(), name.c_str(), value.c_str()));
    }
    Builder &set(const std::string &name, int value) { return set(name, std::to_string(value)); }
    Builder &set_masters(const std::vector<std::string> &names) {
        return done(line_builder_set_masters(get(), detail::pointers(names).data(), names.size()));
    }
    Builder &set_masters(std::initializer_list<std::string> names) {
        return set_masters(Strings(names));
    }
    Builder &set_matrix(const std::string &variable, const std::string &matrix) {
        return done(line_builder_set_matrix(get(), variable.c_str(), matrix.c_str()));
    }
    Builder &set_entry(const std::string &variable, std::size_t row, std::size_t column,
                       const std::string &entry) {
        return done(line_builder_set_entry(get(), variable.c_str(), row, column, entry.c_str()));
    }

    System build(const Context &context = Context()) const {
        System system;
        detail::check(system.adopt(detail::progress(context), [&](line_system **made) {
            return line_builder_build(get(), context.get(), made);
        }));
        return system;
    }

private:
    Builder &done(line_status status) { return detail::check(status), *this; }
};

} // namespace line

#endif
