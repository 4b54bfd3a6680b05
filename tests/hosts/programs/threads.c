/* Solvers on eight threads that share one system give the same bits as one thread, and a solver
 * that two threads use at once refuses one of them. */

#include "check.h"
#include <pthread.h>

enum { THREADS = 8, POINTS = 48, PRECISE = 12, MASTERS = 7, ORDERS = 5 };

typedef struct {
    int first;
    line_status status;
    double values[POINTS][MASTERS][ORDERS][2], errors[POINTS][MASTERS][ORDERS];
} Work;

static line_system *family;
static line_solver *prototype;
static Work alone, together[THREADS];

/* Each thread begins at another point, and mixes doubles with a higher precision. */
static void *run(void *argument) {
    Work *work = argument;
    line_solver *solver;
    work->status = work->first % 2 ? line_solver_clone(prototype, &solver)
                                   : line_solver_create(family, &solver);
    for (int n = 0; n < POINTS && !work->status; n++) {
        const int k = (work->first + n) % POINTS;
        const double point[4] = {-40.3 + 3.1 * k, 2, 3 + 0.01 * k, 5};
        if (n == 0 || k == 0 || k == PRECISE)
            work->status = line_solver_set_option(solver, "digits", k < PRECISE ? "16" : "8");
        if (!work->status)
            work->status = line_solver_evaluate(solver, point, 4, work->values[k][0][0],
                                                work->errors[k][0], MASTERS, ORDERS);
    }
    line_solver_free(solver);
    return NULL;
}

static void *intrude(void *solver) {
    FAILS(line_solver_set_option(solver, "digits", "8"), ARGUMENT, "in use");
    FAILS(line_solver_free(solver), ARGUMENT, "in use");
    return NULL;
}

/* Runs while the solver is at work on a reduction. */
static int meanwhile(void *solver, const char *stage, uint64_t done, uint64_t total) {
    pthread_t other;
    (void)stage, (void)done, (void)total;
    CHECK(!pthread_create(&other, NULL, intrude, *(line_solver **)solver));
    CHECK(!pthread_join(other, NULL));
    return 1;
}

static void one_solver_for_two(void) {
    line_context *context;
    line_builder *builder;
    line_system *system;
    line_solver *solver;
    line_result *result;
    OK(line_context_create(&context));
    OK(line_context_set_progress(context, meanwhile, &solver));
    OK(line_builder_create(NULL, 0, &builder));
    OK(line_builder_set_option(builder, "topology", BUBBLE_TOPOLOGY));
    OK(line_builder_build(builder, context, &system));
    OK(line_solver_create(system, &solver));
    FAILS(line_solver_solve(solver, "s=1", &result), CANCELLED, "cancelled");
    OK(line_result_free(result));
    OK(line_solver_free(solver));
    OK(line_system_free(system));
    OK(line_builder_free(builder));
    OK(line_context_free(context));
}

int main(void) {
    pthread_t threads[THREADS];
    OK(line_system_load("2L-sun-full", NULL, &family));
    OK(line_solver_create(family, &prototype));
    /* The threads come first, so that they also race for what is compiled on first use. */
    for (int k = 0; k < THREADS; k++) {
        together[k].first = 5 * k;
        CHECK(!pthread_create(&threads[k], NULL, run, &together[k]));
    }
    for (int k = 0; k < THREADS; k++) CHECK(!pthread_join(threads[k], NULL));

    OK(line_system_free(family));
    OK(line_system_load("2L-sun-full", NULL, &family));
    run(&alone);
    OK(alone.status);
    for (int k = 0; k < THREADS; k++) {
        OK(together[k].status);
        CHECK(!memcmp(alone.values, together[k].values, sizeof alone.values));
        CHECK(!memcmp(alone.errors, together[k].errors, sizeof alone.errors));
    }
    OK(line_solver_free(prototype));
    OK(line_system_free(family));

    one_solver_for_two();
    return finish();
}
