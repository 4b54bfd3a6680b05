/* An ordinary point allocates nothing, with anchors or without. Link the static library with
 * --wrap for each of the four functions below. */

#include "check.h"

static long allocations;

#define COUNTED(type, name, parameters, arguments)                                                 \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters { return allocations++, __real_##name arguments; }
COUNTED(void *, malloc, (size_t n), (n))
COUNTED(void *, calloc, (size_t n, size_t size), (n, size))
COUNTED(void *, realloc, (void *p, size_t n), (p, n))
COUNTED(int, posix_memalign, (void **p, size_t alignment, size_t n), (p, alignment, n))

enum { POINTS = 100 };

/* The allocations in a pass over points on both sides of the threshold. */
static long pass(line_solver *solver, double offset) {
    const long before = allocations;
    double values[7][5][2], errors[7][5];
    for (int k = 0; k < POINTS; k++) {
        const double s = -200 + 4 * k + offset;
        OK(line_solver_evaluate(solver, &s, 1, values[0][0], errors[0], 7, 5));
    }
    return allocations - before;
}

int main(void) {
    line_system *family;
    line_solver *solver;
    line_anchors *anchors;
    OK(line_system_load("2L-sun-full", NULL, &family));
    OK(line_solver_create(family, &solver));
    OK(line_solver_set_option(solver, "digits", "8"));
    OK(line_solver_fix(solver, "m12", 2, 0));
    OK(line_solver_fix(solver, "m22", 3, 0));
    OK(line_solver_fix(solver, "m32", 5, 0));

    /* The workspace grows in the first pass. */
    CHECK(pass(solver, 1.3) > 0);
    CHECK(pass(solver, 1.3) == 0);

    double sample[POINTS];
    for (int k = 0; k < POINTS; k++) sample[k] = -200 + 4 * k + 0.7;
    OK(line_solver_prepare(solver, sample, POINTS, 1, &anchors));
    OK(line_solver_set_anchors(solver, anchors));
    pass(solver, 2.9);
    CHECK(pass(solver, 2.9) == 0);
    return finish();
}
