/* Traps, rounding modes and flush-to-zero change no bit of a result, and the host keeps them. */

#define _GNU_SOURCE
#include "check.h"
#include <fenv.h>
#ifdef __x86_64__
#include <xmmintrin.h>
enum { FLUSH_TO_ZERO = 0x8040 };
#endif

enum { POINTS = 3 };

typedef struct {
    double values[2][POINTS][3][3][2], errors[2][POINTS][3][3];
    line_status statuses[2][POINTS];
} Results;

/* From loading to a failing point, in doubles and beyond, on the library's own threads too. */
static void compute(Results *r) {
    static const double points[POINTS][2] = {{1, -3}, {0.3, -1e-9}, {1, NAN}};
    line_system *box;
    line_solver *solver;
    OK(line_system_load("1L-box", NULL, &box));
    OK(line_solver_create(box, &solver));
    OK(line_solver_set_option(solver, "threads", "2"));
    for (int k = 0; k < 2; k++) {
        OK(line_solver_set_option(solver, "digits", k ? "24" : "8"));
        FAILS(line_solver_evaluate_batch(solver, points[0], POINTS, 2, r->values[k][0][0][0],
                                         r->errors[k][0][0], 3, 3, r->statuses[k]),
              ARGUMENT, "point 3");
    }
    OK(line_solver_free(solver));
    OK(line_system_free(box));
}

int main(void) {
    static Results plain, changed;
    compute(&plain);
    CHECK(is_box(plain.values[0][1][2][2], 0.3, -1e-9, 1e-8));
    CHECK(is_box(plain.values[1][1][2][2], 0.3, -1e-9, 1e-14));

    const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    for (int k = 0; k < 4; k++) {
        fesetround(modes[k]);
        feclearexcept(FE_ALL_EXCEPT);
        /* Some processors have no traps. Those that do trap even on an inexact result here. */
        feenableexcept(FE_ALL_EXCEPT);
        const int traps = fegetexcept();
#ifdef __x86_64__
        _mm_setcsr(_mm_getcsr() | FLUSH_TO_ZERO);
        const unsigned control = _mm_getcsr();
        CHECK(traps == FE_ALL_EXCEPT);
#endif
        compute(&changed);
#ifdef __x86_64__
        CHECK(_mm_getcsr() == control);
#endif
        CHECK(fegetround() == modes[k] && fegetexcept() == traps && !fetestexcept(FE_ALL_EXCEPT));
        fesetenv(FE_DFL_ENV);
        CHECK(!memcmp(&plain, &changed, sizeof plain));
    }

    /* Flags that the host had raised stay raised. */
    feclearexcept(FE_ALL_EXCEPT);
    feraiseexcept(FE_DIVBYZERO);
    compute(&changed);
    CHECK(fetestexcept(FE_ALL_EXCEPT) == FE_DIVBYZERO);
    return finish();
}
