/* A host's mistakes give a status and a message, and the next point is unaffected. */

#include "check.h"

static line_system *box;
static line_solver *solver;
static const double point[2] = {1, -3};
static double first[3][3][2], values[3][3][2], errors[3][3];
#define VALUES values[0][0]

static int blank(void) {
    int all = 1;
    for (int k = 0; k < 9; k++) {
        const double *z = values[k / 3][k % 3];
        all = all && isnan(z[0]) && isnan(z[1]) && isnan(errors[k / 3][k % 3]);
    }
    return all;
}

static void unaffected(void) {
    OK(line_solver_evaluate(solver, point, 2, VALUES, errors[0], 3, 3));
    CHECK(!memcmp(first, values, sizeof first));
}

#define REFUSED(call, words) (FAILS(call, ARGUMENT, words), unaffected())
#define BLANKED(call, words) (FAILS(call, ARGUMENT, words), CHECK(blank()), unaffected())

static void evaluations(void) {
    const double not_a_number[2] = {1, NAN}, infinite[4] = {1, 0, -3, INFINITY};
    const size_t minus_one = (size_t)-1;
    line_status statuses[1];
    BLANKED(line_solver_evaluate(NULL, point, 2, VALUES, errors[0], 3, 3), "solver is NULL");
    BLANKED(line_solver_evaluate((line_solver *)box, point, 2, VALUES, errors[0], 3, 3),
            "not a line_solver");
    BLANKED(line_solver_evaluate(solver, NULL, 2, VALUES, errors[0], 3, 3), "point is NULL");
    BLANKED(line_solver_evaluate(solver, point, 1, VALUES, errors[0], 3, 3), "s, t");
    BLANKED(line_solver_evaluate(solver, point, minus_one, VALUES, errors[0], 3, 3), "s, t");
    BLANKED(line_solver_evaluate(solver, not_a_number, 2, VALUES, errors[0], 3, 3), "t is NaN");
    BLANKED(line_solver_evaluate_complex(solver, infinite, 2, VALUES, errors[0], 3, 3), "t is");
    BLANKED(line_solver_evaluate(solver, point, 2, VALUES, errors[0], 1, 9), "3 orders, not 9");
    REFUSED(line_solver_evaluate(solver, point, 2, VALUES, errors[0], 2, 3), "9 coefficients");
    REFUSED(line_solver_evaluate(solver, point, 2, VALUES, errors[0], 0, 3), "9 coefficients");
    REFUSED(line_solver_evaluate(solver, point, 2, VALUES, NULL, minus_one, 3), "impossibly");
    REFUSED(line_solver_evaluate(solver, point, 2, NULL, errors[0], 3, 3), "values is NULL");
    REFUSED(line_solver_evaluate(solver, point, 2, VALUES, values[1][0], 3, 3), "overlap");
    REFUSED(line_solver_evaluate(solver, point, 2, (double *)((char *)values + 1), NULL, 1, 3),
            "aligned");
    REFUSED(line_solver_evaluate_batch(solver, point, minus_one, 2, VALUES, NULL, 3, 3, statuses),
            "impossibly");
    BLANKED(line_solver_evaluate_batch(solver, NULL, 1, 2, VALUES, errors[0], 3, 3, statuses),
            "NULL");
    CHECK(statuses[0] == LINE_STATUS_ARGUMENT);
    OK(line_solver_evaluate_batch(solver, NULL, 0, 2, NULL, NULL, 3, 3, NULL));
}

static void settings(void) {
    const char *unknown = "MI[1,1]", *none = NULL, *text;
    int64_t n;
    REFUSED(line_solver_set_option(solver, "digit", "8"), "did you mean 'digits'");
    REFUSED(line_solver_set_option(solver, "digits", "many"), "many");
    REFUSED(line_solver_set_option(solver, "digits", "0"), "between");
    REFUSED(line_solver_set_option(solver, NULL, "8"), "name is NULL");
    REFUSED(line_solver_set_option(solver, "digits", NULL), "value is NULL");
    REFUSED(line_solver_set_option(solver, "\xff", "8"), "UTF-8");
    REFUSED(line_solver_fix(solver, "u", 1, 0), "unknown variable 'u'");
    REFUSED(line_solver_fix(solver, "s", NAN, 0), "NaN");
    REFUSED(line_solver_set_integrals(solver, &none, 1), "integrals[0] is NULL");
    REFUSED(line_solver_set_integrals(solver, NULL, 1), "integrals is NULL");
    CHECK(line_solver_set_integrals(solver, &unknown, 1) && strstr(line_error_message(), unknown));
    REFUSED(line_solver_set_boundary(solver, NULL), "boundary is NULL");
    REFUSED(line_solver_set_anchors(solver, (line_anchors *)box), "not a line_anchors");
    FAILS(line_solver_start_from(solver, "s=17,t=19"), BOUNDARY, "s=17");
    REFUSED(line_solver_get_integer(solver, "step", &n), "did you mean 'steps'");
    REFUSED(line_solver_get_integer(solver, "steps", NULL), "value is NULL");
    REFUSED(line_solver_get_text(solver, "steps", 0, &text), "integer");
    REFUSED(line_solver_get_text(solver, "variables", 2, &text), "2 variables");
    CHECK(!strcmp(text, ""));
    REFUSED(line_system_free((line_system *)solver), "not a line_system");
}

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && !fclose(file));
}

static void constructors(void) {
    line_system *system = box;
    line_boundary *boundary;
    line_anchors *anchors;
    line_result *result;
    line_builder *builder;
    line_context *context;
    const char *x = "x", *forms[] = {"1", "1", "Gamma["};
    write_file("broken.toml", "variables = [\"s\"\n");
    FAILS(line_system_load("no-such-family", NULL, &system), IO, "no-such-family");
    CHECK(system == NULL);
    FAILS(line_system_load("broken.toml", NULL, &system), INPUT, "broken.toml");
    FAILS(line_boundary_load(box, "broken.toml", &boundary), INPUT, "broken.toml");
    FAILS(line_anchors_load(box, "broken.toml", &anchors), INPUT, "broken.toml");
    FAILS(line_system_derive(box, "broken.toml/folder"), IO, "broken.toml");
    REFUSED(line_system_load(NULL, NULL, &system), "name is NULL");
    REFUSED(line_system_load("", NULL, &system), "name is empty");
    REFUSED(line_system_load("1L-box", NULL, NULL), "NULL");
    REFUSED(line_solver_prepare(solver, NULL, 3, 2, &anchors), "NULL");
    REFUSED(line_solver_prepare(solver, NULL, 0, 2, &anchors), "");

    FAILS(line_solver_solve(solver, "s=1,u=2", &result), INPUT, "unknown variable 'u'");
    CHECK(result == NULL);
    FAILS(line_solver_solve(solver, "s=1", &result), INPUT, "no value for t");
    OK(line_solver_solve(solver, "s=1,t=-3", &result));
    REFUSED(line_result_get_decimal(result, 3, 0, &x, NULL, NULL), "3 integrals");
    REFUSED(line_result_get_decimal(result, 0, 1, &x, NULL, NULL), "power 0");
    BLANKED(line_result_get_values(result, VALUES, errors[0], 9, 1), "3 integrals of 3 orders");
    OK(line_result_free(result));

    FAILS(line_boundary_from_closed_forms(box, "s=1,t=-3", forms, 3, 0, &boundary), INPUT, "3");
    REFUSED(line_boundary_from_closed_forms(box, "s=1,t=-3", forms, 2, 0, &boundary), "3 masters");
    REFUSED(line_boundary_from_laurent(box, "s=1,t=-3", 0, VALUES, NULL, 1, 9, &boundary), "3 masters");
    REFUSED(line_boundary_from_laurent(box, "s=1,t=-3", 0, NULL, NULL, 3, 3, &boundary), "NULL");

    x = "x";
    OK(line_builder_create(&x, 1, &builder));
    FAILS(line_builder_set_matrix(builder, "x", "{{1/x, 2}"), INPUT, "the matrix for x");
    REFUSED(line_builder_set_entry(builder, "y", 0, 0, "1"), "unknown variable 'y'");
    REFUSED(line_builder_set_entry(builder, "x", (size_t)-1, 0, "1"), "outside");
    REFUSED(line_builder_set_option(builder, "loops", "-1"), "-1");
    FAILS(line_builder_build(builder, NULL, &system), INPUT, "");
    OK(line_builder_free(builder));

    OK(line_context_create(&context));
    REFUSED(line_context_set_option(context, "thread", "2"), "did you mean 'threads'");
    REFUSED(line_context_set_option(context, "threads", "-2"), "-2");
    OK(line_context_set_progress(context, NULL, NULL));
    OK(line_context_free(context));
}

int main(void) {
    CHECK(!strcmp(line_error_message(), ""));
    OK(line_system_load("1L-box", NULL, &box));
    OK(line_solver_create(box, &solver));
    OK(line_solver_set_option(solver, "digits", "8"));
    OK(line_solver_evaluate(solver, point, 2, first[0][0], NULL, 3, 3));
    CHECK(is_box(first[2][2], 1, -3, 1e-8));

    evaluations();
    settings();
    constructors();

    /* The numbers of the statuses never change. */
    const char *names[] = {"ok",     "argument", "input", "io",          "singular", "precision",
                           "branch", "boundary", "order", "unsupported", "limit",    "cancelled",
                           "internal", "disagreement", "unknown"};
    for (int k = 0; k < 15; k++) CHECK(!strcmp(line_status_name(k), names[k]));
    for (int k = 1; k < 14; k++) CHECK((int)line_error_set(k, "mine") == k);
    CHECK(!strcmp(line_status_name(-1), "unknown"));
    FAILS(line_error_set(0, "mine"), ARGUMENT, "not the status of a failure");

    OK(line_solver_free(solver));
    OK(line_system_free(box));
    OK(line_solver_free(NULL));
    return finish();
}
