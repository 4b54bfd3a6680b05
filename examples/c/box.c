/* The massless one-loop box: as doubles, at a point that fails, and to 40 digits. */

#include <complex.h>
#include <line.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MASTERS = 3, BOX = 2, EPS_MIN = -2, ORDERS = 3 };

static void check(line_status status) {
    if (status != LINE_STATUS_OK) {
        fprintf(stderr, "%s: %s\n", line_status_name(status), line_error_message());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    line_system *family;
    line_solver *solver;
    check(line_system_load("1L-box", NULL, &family));
    check(line_solver_create(family, &solver));
    check(line_solver_set_option(solver, "digits", "12"));

    double _Complex masters[MASTERS][ORDERS];
    double errors[MASTERS][ORDERS];
    const double s_and_t[2] = {1, -3};
    check(line_solver_evaluate(solver, s_and_t, 2, (double *)masters, errors[0], MASTERS, ORDERS));
    for (int k = 0; k < ORDERS; k++)
        printf("eps^%-2d %+.10f %+.10f i  +- %.0e\n", EPS_MIN + k, creal(masters[BOX][k]),
               cimag(masters[BOX][k]), errors[BOX][k]);

    /* A failure gives NaN and a message, and leaves the solver as it was. */
    const double bad[2] = {1, NAN};
    line_status status =
        line_solver_evaluate(solver, bad, 2, (double *)masters, NULL, MASTERS, ORDERS);
    printf("%s: %s\n", line_status_name(status), line_error_message());

    line_result *result;
    const char *re, *im;
    check(line_solver_set_option(solver, "digits", "40"));
    check(line_solver_solve(solver, "s=1,t=-3", &result));
    check(line_result_get_decimal(result, BOX, 0, &re, &im, NULL));
    printf("eps^0  (%s, %s)\n", re, im);

    check(line_result_free(result));
    check(line_solver_free(solver));
    check(line_system_free(family));
    return 0;
}
