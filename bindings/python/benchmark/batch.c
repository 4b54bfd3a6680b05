/* The C side of against_c.py.
 *
 *     batch SYSTEM DIGITS POINTS_FILE [ANCHORS_FILE]
 *
 * For each line "COUNT CALLS" of its input, it evaluates the file's first COUNT points CALLS times.
 * It answers with the CPU seconds that this took and the real part of the last coefficient.
 */
#include <line.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void require(int holds, const char *message) {
    if (!holds) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

static void check(line_status status) { require(status == LINE_STATUS_OK, line_error_message()); }

static size_t extent(const line_solver *solver, const char *name) {
    int64_t value;
    check(line_solver_get_integer(solver, name, &value));
    return (size_t)value;
}

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int main(int argc, char **argv) {
    require(argc == 4 || argc == 5, "usage: batch SYSTEM DIGITS POINTS_FILE [ANCHORS_FILE]");
    line_system *system;
    line_solver *solver;
    check(line_system_load(argv[1], NULL, &system));
    check(line_solver_create(system, &solver));
    check(line_solver_set_option(solver, "digits", argv[2]));
    if (argc == 5) {
        line_anchors *anchors;
        check(line_anchors_load(system, argv[4], &anchors));
        check(line_solver_set_anchors(solver, anchors));
        line_anchors_free(anchors);
    }
    const size_t variables = extent(solver, "variables"), integrals = extent(solver, "integrals"),
                 orders = extent(solver, "orders"), width = 2 * integrals * orders;

    FILE *file = fopen(argv[3], "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "cannot read the points");
    const size_t most = (size_t)ftell(file) / (variables * sizeof(double));
    rewind(file);
    /* Like a generator, this keeps one array for all its batches. */
    double *points = malloc(most * variables * sizeof(double));
    double *values = malloc(most * width * sizeof(double));
    require(points && values, "there is no memory for the points");
    require(fread(points, variables * sizeof(double), most, file) == most, "cannot read the points");
    fclose(file);

    for (size_t count, calls; scanf("%zu %zu", &count, &calls) == 2;) {
        require(0 < count && count <= most && calls > 0, "the file has not so many points");
        const double start = cpu_seconds();
        for (size_t call = 0; call < calls; ++call)
            check(line_solver_evaluate_batch(solver, points, count, variables, values, NULL,
                                             integrals, orders, NULL));
        printf("%.9f %a\n", cpu_seconds() - start, values[count * width - 2]);
        fflush(stdout);
    }
    free(points);
    free(values);
    line_solver_free(solver);
    line_system_free(system);
}
