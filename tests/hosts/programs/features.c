/* Everything that the C interface can do, against closed forms. Writes into the current folder. */

#include "check.h"

static int64_t integer_of(const line_solver *solver, const char *name) {
    int64_t value = -99;
    OK(line_solver_get_integer(solver, name, &value));
    return value;
}

static line_system *bubble_system(void) {
    const char *s = "s";
    line_builder *builder;
    line_system *system;
    OK(line_builder_create(&s, 1, &builder));
    OK(line_builder_set_option(builder, "regulator", "d"));
    OK(line_builder_set_option(builder, "size", "1"));
    OK(line_builder_set_entry(builder, "s", 0, 0, "(d - 4)/(2*s)"));
    OK(line_builder_set_option(builder, "prescription", "s"));
    OK(line_builder_build(builder, NULL, &system));
    OK(line_builder_free(builder));
    return system;
}

/* The boundary must give the bubble at s = 2. It is freed. */
static void expect_bubble(const line_system *system, line_boundary *boundary, const char *digits) {
    line_solver *solver;
    double s = 2, values[2][2], errors[2];
    OK(line_solver_create(system, &solver));
    OK(line_solver_set_option(solver, "digits", digits));
    OK(line_solver_set_boundary(solver, boundary));
    OK(line_boundary_free(boundary));
    CHECK(integer_of(solver, "eps_min") == -1 && integer_of(solver, "orders") == 2);
    OK(line_solver_evaluate(solver, &s, 1, values[0], errors, 1, 2));
    CHECK(near(values[0], 1, 0, 1e-6) && near(values[1], BUBBLE_FINITE - log(2), PI, 4e-6));
    CHECK(near(values[1], BUBBLE_FINITE - log(2), PI, errors[1] + 1e-15));
    OK(line_solver_free(solver));
}

static void boundaries(void) {
    line_system *system = bubble_system();
    line_boundary *b;
    const char *form = BUBBLE_FORM, *texts[] = {"1", BUBBLE_FINITE_TEXT};
    const double laurent[] = {1, 0, BUBBLE_FINITE, 0}, rough[] = {0, 1e-8};

    OK(line_boundary_from_closed_forms(system, "s=-1", &form, 1, LINE_ALL_ORDERS, &b));
    OK(line_boundary_save(b, "bubble.json"));
    expect_bubble(system, b, "14");
    OK(line_boundary_load(system, "bubble.json", &b));
    expect_bubble(system, b, "14");
    OK(line_boundary_from_laurent(system, "s=-1", -1, laurent, NULL, 1, 2, &b));
    expect_bubble(system, b, "12");
    OK(line_boundary_from_laurent_text(system, "s=-1", -1, texts, NULL, 1, 2, &b));
    expect_bubble(system, b, "40");

    double eps[12], samples[12][2];
    char storage[2][12][40];
    const char *eps_text[12], *sample_text[12];
    for (int k = 0; k < 12; k++) {
        const double e = eps[k] = (2 * k - 11) / 256.0;
        samples[k][0] = tgamma(e) * pow(tgamma(1 - e), 2) / tgamma(2 - 2 * e);
        samples[k][1] = 0;
        sprintf(storage[0][k], "%d/256", 2 * k - 11);
        sprintf(storage[1][k], "%.14e", samples[k][0]);
        eps_text[k] = storage[0][k], sample_text[k] = storage[1][k];
    }
    OK(line_boundary_from_samples(system, "s=-1", -1, eps, samples[0], 1, 12, &b));
    expect_bubble(system, b, "6");
    OK(line_boundary_from_samples_text(system, "s=-1", -1, eps_text, sample_text, 1, 12, &b));
    expect_bubble(system, b, "6");

    const size_t master = 0;
    const char *exponent = "-eps";
    OK(line_boundary_from_regions(system, "s=0", "s=-1", &master, &exponent, &form, 1, &b));
    expect_bubble(system, b, "14");

    /* A result is the next boundary. */
    line_solver *solver;
    line_result *result;
    OK(line_solver_create(system, &solver));
    FAILS(line_solver_solve(solver, "s=1", &result), BOUNDARY, "boundary");
    OK(line_result_free(result));
    OK(line_boundary_from_closed_forms(system, "s=-1", &form, 1, 0, &b));
    OK(line_solver_set_boundary(solver, b));
    OK(line_boundary_free(b));
    OK(line_solver_solve(solver, "s=-7/3+I", &result));
    OK(line_boundary_from_result(result, &b));
    OK(line_result_free(result));
    expect_bubble(system, b, "12");

    /* A boundary's order and accuracy limit what a result may claim. */
    double s = 2, values[3][2];
    OK(line_solver_set_option(solver, "eps_max", "1"));
    FAILS(line_solver_evaluate(solver, &s, 1, values[0], NULL, 1, 3), ORDER, "");
    OK(line_solver_set_option(solver, "eps_max", "0"));
    OK(line_boundary_from_laurent(system, "s=-1", -1, laurent, rough, 1, 2, &b));
    OK(line_solver_set_boundary(solver, b));
    FAILS(line_solver_evaluate(solver, &s, 1, values[0], NULL, 1, 2), PRECISION, "");
    expect_bubble(system, b, "6");
    OK(line_solver_free(solver));
    OK(line_system_free(system));
}

/* dI = eps dlog(1 + sqrt(x)) I. */
static void roots_and_letters(void) {
    const char *x = "x", *one = "1", *text;
    line_builder *builder;
    line_system *system;
    line_boundary *boundary;
    line_solver *solver;
    line_result *result;
    int64_t flipped;
    double values[2][2];
    OK(line_builder_create(&x, 1, &builder));
    OK(line_builder_set_option(builder, "dlog", "{{Log[w]}}"));
    OK(line_builder_set_option(builder, "definitions", "{w -> 1 + Sqrt[x]}"));
    OK(line_builder_build(builder, NULL, &system));
    OK(line_boundary_from_closed_forms(system, "x=-1+I", &one, 1, LINE_ALL_ORDERS, &boundary));
    OK(line_solver_create(system, &solver));
    OK(line_solver_set_option(solver, "eps_max", "1"));
    OK(line_solver_set_boundary(solver, boundary));
    /* The path crosses the cut of the principal root. */
    const double below[] = {-1, -1};
    OK(line_solver_solve_complex(solver, below, 1, &result));
    OK(line_result_get_integer(result, "flipped_roots", &flipped));
    OK(line_result_get_text(result, "flipped_roots", 0, &text));
    CHECK(flipped == 1 && !strcmp(text, "x"));
    OK(line_result_get_values(result, values[0], NULL, 1, 2));
    const double re = pow(2, 0.25) * cos(3 * PI / 8), im = pow(2, 0.25) * sin(3 * PI / 8);
    CHECK(near(values[1], log(hypot(1 - re, im) / hypot(1 + re, im)),
               atan2(im, 1 - re) - atan2(im, 1 + re), 1e-14));
    OK(line_result_free(result));
    OK(line_solver_free(solver));
    OK(line_boundary_free(boundary));
    OK(line_system_free(system));
    OK(line_builder_free(builder));
}

/* The first master is constant; the second, 1/x, diverges at x = 0. */
static void singular_point(void) {
    const char *x = "x", *forms[] = {"3", "1"}, *re, *message;
    line_builder *builder;
    line_system *system;
    line_boundary *boundary;
    line_solver *solver;
    line_result *result;
    double values[2][2], errors[2];
    int64_t status;
    OK(line_builder_create(&x, 1, &builder));
    OK(line_builder_set_matrix(builder, "x", "{{0, 0}, {0, -1/x}}"));
    OK(line_builder_build(builder, NULL, &system));
    OK(line_boundary_from_closed_forms(system, "x=1", forms, 2, LINE_ALL_ORDERS, &boundary));
    OK(line_solver_create(system, &solver));
    OK(line_solver_set_boundary(solver, boundary));
    /* Handles may be freed in any order. */
    OK(line_system_free(system));
    OK(line_boundary_free(boundary));
    OK(line_builder_free(builder));

    FAILS(line_solver_solve(solver, "x=0", &result), SINGULAR, "I2");
    OK(line_solver_free(solver));
    OK(line_result_get_integer(result, "status", &status));
    OK(line_result_get_text(result, "message", 0, &message));
    CHECK(status == LINE_STATUS_SINGULAR && strstr(message, "I2"));
    OK(line_result_get_values(result, values[0], errors, 2, 1));
    CHECK(near(values[0], 3, 0, 1e-15) && isnan(values[1][0]) && isnan(errors[1]));
    OK(line_result_get_decimal(result, 0, 0, &re, NULL, NULL));
    FAILS(line_result_get_decimal(result, 1, 0, &re, NULL, NULL), SINGULAR, "I2");
    CHECK(!strcmp(re, "nan"));
    FAILS(line_boundary_from_result(result, &boundary), SINGULAR, "I2");
    OK(line_result_free(result));
}

static int count_and_answer(void *data, const char *stage, uint64_t done, uint64_t total) {
    int *calls_and_answer = data;
    CHECK(*stage && (total == 0 || done <= total));
    calls_and_answer[0]++;
    return calls_and_answer[1];
}

/* From propagators alone: cancelled once, then derived, checked, written and evaluated. */
static void topology(void) {
    line_context *context;
    line_builder *builder;
    line_system *system, *written;
    line_solver *solver;
    int progress[2] = {0, 1};
    const char *text, *master = "MI[1,1]", *dotted = "MI[2,1]";
    OK(line_context_create(&context));
    OK(line_context_set_option(context, "threads", "2"));
    OK(line_context_set_option(context, "memory_megabytes", "100"));
    OK(line_context_set_option(context, "cache", "cache"));
    OK(line_context_set_progress(context, count_and_answer, progress));
    OK(line_builder_create(NULL, 0, &builder));
    OK(line_builder_set_option(builder, "topology", BUBBLE_TOPOLOGY));
    OK(line_builder_set_masters(builder, &master, 1));
    OK(line_builder_build(builder, context, &system));
    OK(line_context_free(context));
    OK(line_builder_free(builder));

    FAILS(line_system_derive(system, "bubble"), CANCELLED, "cancelled");
    CHECK(progress[0] > 0);
    progress[1] = 0;
    OK(line_system_derive(system, "bubble"));
    OK(line_system_check(system, &text));
    CHECK(strlen(text) > 0);
    OK(line_system_load("bubble", NULL, &written));
    OK(line_system_get_text(written, "masters", 0, &text));
    CHECK(!strcmp(text, master));
    OK(line_system_free(written));

    /* MI[2,1] = -(d - 3)/s MI[1,1], and the boundary comes from a flow. */
    double s = 2, values[3][2];
    OK(line_solver_create(system, &solver));
    OK(line_solver_set_integrals(solver, &dotted, 1));
    OK(line_solver_evaluate(solver, &s, 1, values[0], NULL, 1, 3));
    CHECK(near(values[1], -0.5, 0, 1e-14) && near(values[2], (EULER + log(2)) / 2, -PI / 2, 1e-14));
    OK(line_solver_free(solver));
    OK(line_system_free(system));
}

static void batches_and_anchors(void) {
    enum { COUNT = 24 };
    line_system *box;
    line_solver *solver;
    line_anchors *anchors;
    const char *top = "MI[1,1,1,1]", *text;
    int64_t n;
    OK(line_system_load("1L-box", NULL, &box));
    OK(line_system_get_integer(box, "loops", &n));
    CHECK(n == 1);
    OK(line_solver_create(box, &solver));
    OK(line_system_get_text(box, "boundaries", 0, &text));
    OK(line_solver_start_from(solver, text));
    OK(line_solver_set_option(solver, "digits", "8"));
    OK(line_solver_set_option(solver, "threads", "3"));
    OK(line_solver_set_integrals(solver, &top, 1));
    OK(line_solver_fix(solver, "s", 2, 0));
    OK(line_solver_get_text(solver, "variables", 0, &text));
    CHECK(!strcmp(text, "t") && integer_of(solver, "variables") == 1);

    double t[COUNT], complex_t[COUNT][2], values[COUNT][3][2], again[COUNT][3][2];
    line_status statuses[COUNT];
    for (int k = 0; k < COUNT; k++) complex_t[k][0] = t[k] = -0.07 * (k + 1), complex_t[k][1] = 0;
    OK(line_solver_evaluate_batch(solver, t, COUNT, 1, values[0][0], NULL, 1, 3, NULL));
    OK(line_solver_evaluate_batch_complex(solver, complex_t[0], COUNT, 1, again[0][0], NULL, 1, 3,
                                          statuses));
    CHECK(!memcmp(values, again, sizeof values));
    OK(line_solver_evaluate_complex(solver, complex_t[5], 1, again[0][0], NULL, 1, 3));
    CHECK(!memcmp(values[5], again[0], sizeof values[5]));
    const int64_t steps = integer_of(solver, "steps");

    OK(line_solver_prepare_complex(solver, complex_t[0], COUNT, 1, &anchors));
    OK(line_anchors_free(anchors));
    OK(line_solver_prepare(solver, t, COUNT, 1, &anchors));
    OK(line_anchors_save(anchors, "box.anchors"));
    OK(line_anchors_free(anchors));
    OK(line_anchors_load(box, "box.anchors", &anchors));
    OK(line_anchors_get_integer(anchors, "count", &n));
    CHECK(n > 1);
    OK(line_solver_set_anchors(solver, anchors));
    OK(line_anchors_free(anchors));

    line_solver *fresh;
    OK(line_solver_clone(solver, &fresh));
    t[7] = NAN;
    FAILS(line_solver_evaluate_batch(fresh, t, COUNT, 1, values[0][0], NULL, 1, 3, statuses),
          ARGUMENT, "point 8");
    for (int k = 0; k < COUNT; k++)
        CHECK(k == 7 ? statuses[k] == LINE_STATUS_ARGUMENT && isnan(values[k][2][0])
                     : statuses[k] == LINE_STATUS_OK && is_box(values[k][2], 2, t[k], 2e-8));
    CHECK(integer_of(fresh, "points") == COUNT && integer_of(fresh, "failures") == 1);
    CHECK(integer_of(fresh, "steps") < steps / 2);
    OK(line_solver_free(fresh));
    OK(line_solver_free(solver));
    OK(line_system_free(box));
}

/* A second route confirms the box, and catches a boundary that is not the box's. */
static void verification(void) {
    const char *forms[] = {"1/eps", "1/eps", "-4/(3 eps^2)"}, *text;
    line_system *box;
    line_solver *solver;
    line_result *result;
    line_boundary *wrong;
    int64_t verified;
    OK(line_system_load("1L-box", NULL, &box));
    OK(line_solver_create(box, &solver));
    OK(line_solver_set_option(solver, "verify", "yes"));
    OK(line_solver_set_option(solver, "explain", "yes"));
    OK(line_solver_solve(solver, "s=5,t=-1", &result));
    OK(line_result_get_integer(result, "verified", &verified));
    OK(line_solver_get_text(solver, "explanation", 0, &text));
    CHECK(verified >= 16 && strstr(text, "transport") && strstr(text, "flow"));
    CHECK(integer_of(solver, "flows") == 1);
    OK(line_result_free(result));
    OK(line_boundary_from_closed_forms(box, "s=1,t=-3", forms, 3, LINE_ALL_ORDERS, &wrong));
    OK(line_solver_set_boundary(solver, wrong));
    FAILS(line_solver_solve(solver, "s=2,t=-3", &result), DISAGREEMENT, "second route");
    OK(line_result_free(result));
    OK(line_boundary_free(wrong));
    OK(line_solver_free(solver));
    OK(line_system_free(box));
}

int main(void) {
    verification();
    boundaries();
    roots_and_letters();
    singular_point();
    topology();
    batches_and_anchors();
    return finish();
}
