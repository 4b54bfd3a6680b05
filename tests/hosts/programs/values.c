/* values SYSTEM FROM AT INTEGRAL EPS_MAX: prints "power re im" at 16 digits, as decimal strings.
 * FROM is "-" to let the solver choose. */

#include <line.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    line_system *family;
    line_solver *solver;
    line_result *result;
    int64_t low, high;
    int failed = argc != 6 || line_system_load(argv[1], NULL, &family) ||
                 line_solver_create(family, &solver) ||
                 (strcmp(argv[2], "-") && line_solver_start_from(solver, argv[2])) ||
                 line_solver_set_integrals(solver, (const char *const *)argv + 4, 1) ||
                 line_solver_set_option(solver, "eps_max", argv[5]) ||
                 line_solver_solve(solver, argv[3], &result) ||
                 line_result_get_integer(result, "eps_min", &low) ||
                 line_result_get_integer(result, "eps_max", &high);
    for (int power = failed ? 0 : (int)low; !failed && power <= high; power++) {
        const char *re, *im;
        failed = line_result_get_decimal(result, 0, power, &re, &im, NULL);
        printf("%d %s %s\n", power, re, im);
    }
    if (failed) fprintf(stderr, "%s\n", line_error_message());
    return failed;
}
