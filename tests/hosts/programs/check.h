/* What the C and C++ test programs share: checks that count their failures, and known values. */

#include <line.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static int failures;

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (void)(failures++, printf("%s:%d: %s (last message: %s)\n", __FILE__, __LINE__, \
                                             #condition, line_error_message())))
#define OK(call) CHECK((call) == LINE_STATUS_OK)
/* The call gives this status, and a message with these words. */
#define FAILS(call, status, words)                                                                 \
    CHECK((call) == LINE_STATUS_##status && strstr(line_error_message(), words))

#define PI 3.141592653589793
#define EULER 0.5772156649015329

/* The massless bubble is Gamma(eps) Gamma(1 - eps)^2 / Gamma(2 - 2 eps) (-s)^-eps
 *                      = 1/eps + 2 - gamma - log(-s - i0) + O(eps). */
#define BUBBLE_FORM "Gamma[eps] Gamma[1 - eps]^2 / Gamma[2 - 2 eps]"
#define BUBBLE_FINITE (2 - EULER)
#define BUBBLE_FINITE_TEXT "1.42278433509846713939348790991759756895784066406008"

#define BUBBLE_TOPOLOGY                                                                            \
    "loop-momenta: [k]\nexternal-momenta: [p, q]\nmomentum-conservation: [q, -p]\n"                \
    "kinematic-invariants: [s]\nmasses: []\npropagators: [[k, 0], [k + p, 0]]\n"                   \
    "squared-momenta: [[p, s]]\n"

static inline int near(const double *z, double re, double im, double tolerance) {
    return hypot(z[0] - re, z[1] - im) <= tolerance;
}

/* The finite part of the massless box at s > 0 > t, from
 * s t Box = c [4/eps^2 - 2 (Ls + Lt)/eps + 2 Ls Lt - pi^2], with Lx = log(-x - i0) and
 * c = 1 - gamma eps + (gamma^2/2 - pi^2/12) eps^2. */
static inline int is_box(const double *z, double s, double t, double tolerance) {
    const double a = log(s), b = log(-t);
    const double re = 2 * a * b + 2 * EULER * (a + b + EULER) - 4 * PI * PI / 3;
    const double im = -2 * PI * (b + EULER);
    return near(z, re / (s * t), im / (s * t), tolerance * hypot(re, im) / fabs(s * t));
}

static inline int finish(void) {
    if (!failures) puts("passed");
    return failures != 0;
}
