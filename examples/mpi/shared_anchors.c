/* The two-loop sunrise along s, on MPI ranks that share one anchor file. Rank 0 prepares the file
 * unless it is there already. The output does not depend on the number of ranks.
 *
 *     mpirun -n 4 shared_anchors_mpi sunrise.anchors
 */

#include <line.h>
#include <mpi.h>
#include <stdio.h>

enum { SAMPLE = 120, POINTS = 1201, ORDERS = 5 };

static void check(line_status status) {
    if (status != LINE_STATUS_OK) {
        fprintf(stderr, "%s: %s\n", line_status_name(status), line_error_message());
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
}

static line_solver *sunrise_solver(const line_system *family) {
    const char *sunrise = "MI[1,1,1,0,0]";
    line_solver *solver;
    check(line_solver_create(family, &solver));
    check(line_solver_set_option(solver, "digits", "8"));
    check(line_solver_set_integrals(solver, &sunrise, 1));
    check(line_solver_fix(solver, "m12", 2, 0));
    check(line_solver_fix(solver, "m22", 3, 0));
    check(line_solver_fix(solver, "m32", 5, 0));
    return solver;
}

static void prepare_if_absent(line_solver *solver, const char *path) {
    FILE *file = fopen(path, "rb");
    if (file) {
        fclose(file);
        return;
    }
    double sample[SAMPLE];
    for (int k = 0; k < SAMPLE; k++) sample[k] = -300 + 600 * (k + 0.5) / SAMPLE;
    line_anchors *anchors;
    check(line_solver_prepare(solver, sample, SAMPLE, 1, &anchors));
    check(line_anchors_save(anchors, path));
    check(line_anchors_free(anchors));
}

static double s_of(int point) { return -300 + 0.5 * point; }

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const char *path = argc > 1 ? argv[1] : "sunrise.anchors";

    line_system *family;
    line_anchors *anchors;
    check(line_system_load("2L-sun-full", NULL, &family));
    line_solver *solver = sunrise_solver(family);
    if (rank == 0) prepare_if_absent(solver, path);
    MPI_Barrier(MPI_COMM_WORLD);
    check(line_anchors_load(family, path, &anchors));
    check(line_solver_set_anchors(solver, anchors));

    /* Each rank fills its own points and leaves zeros elsewhere, so that the sum is exact. */
    static double mine[POINTS][ORDERS][2], all[POINTS][ORDERS][2];
    for (int k = rank; k < POINTS; k += ranks) {
        const double s = s_of(k);
        check(line_solver_evaluate(solver, &s, 1, mine[k][0], NULL, 1, ORDERS));
    }
    MPI_Reduce(mine, all, POINTS * ORDERS * 2, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    for (int k = 0; rank == 0 && k < POINTS; k++)
        printf("%g %.17g %.17g\n", s_of(k), all[k][ORDERS - 1][0], all[k][ORDERS - 1][1]);

    check(line_anchors_free(anchors));
    check(line_solver_free(solver));
    check(line_system_free(family));
    MPI_Finalize();
    return 0;
}
