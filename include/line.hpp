// line for C++11 and later: owning classes, std::complex and exceptions over the C interface of line.h,
// which describes each call. Include only this file; line::detail is no part of the interface.
// SPDX-License-Identifier: LGPL-3.0-or-later

#ifndef LINE_HPP
#define LINE_HPP

#include "line/solver.hpp"

// Hosts of the first release may rely on getting this header from here.
#if __cplusplus >= 201703L
#include <optional>
#endif

#endif
