/* A host with the system's GMP and MPFR, set up its own way: neither copy disturbs the other. */

#include "check.h"
#include <mpfr.h>
#include <stdlib.h>

static long allocations;

static void *allocate(size_t size) { return allocations++, malloc(size); }

int main(void) {
    mp_set_memory_functions(allocate, NULL, NULL);
    mpfr_set_emax(20);
    mpfr_t finite, found;
    mpfr_inits2(200, finite, found, (mpfr_ptr)NULL);
    mpfr_const_euler(finite, MPFR_RNDN);
    mpfr_ui_sub(finite, 2, finite, MPFR_RNDN);
    const long before = allocations;

    line_system *box;
    line_solver *solver;
    line_result *result;
    const char *bubble;
    OK(line_system_load("1L-box", NULL, &box));
    OK(line_solver_create(box, &solver));
    OK(line_solver_set_option(solver, "digits", "50"));
    OK(line_solver_solve(solver, "s=-1,t=-1e9", &result));
    OK(line_result_get_decimal(result, 0, 0, &bubble, NULL, NULL));
    CHECK(before > 0 && allocations == before && mpfr_get_emax() == 20);
    CHECK(!strcmp(mpfr_get_version(), MPFR_VERSION_STRING));

    CHECK(!mpfr_set_str(found, bubble, 10, MPFR_RNDN));
    mpfr_sub(found, found, finite, MPFR_RNDN);
    CHECK(fabs(mpfr_get_d(found, MPFR_RNDN)) < 2e-50);
    return finish();
}
