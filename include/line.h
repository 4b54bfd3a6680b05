/*
 * line: multi-loop Feynman integrals from their differential equations.
 * SPDX-License-Identifier: LGPL-3.0-or-later
 *
 * Statuses   Every call that can fail returns a line_status, 0 for success, and
 *            line_error_message() then gives the cause. The library never prints or exits, starts
 *            no thread and writes no file unasked, and leaves the floating-point environment as it
 *            found it.
 * Handles    A constructor's last argument gets the new handle, or NULL on failure. Handles may be
 *            freed in any order, and freeing NULL does nothing.
 * Pointers   A pointer must be NULL or point to what its description says. NULL is refused unless
 *            the description allows it or the array is empty.
 * Numbers    A complex array is a `double *` to pairs of real and imaginary parts, as in
 *            `double _Complex` and `std::complex<double>`. Extents count complex numbers, and
 *            indices start at 0.
 * Text       Strings are UTF-8 and end in a zero byte. One that a call hands out belongs to the
 *            handle, and is valid until that is freed. A point as text is "s=60,m12=8/3-2*I";
 *            its decimals and fractions are exact.
 * Integrals  d = 4 - 2 eps, the measure is d^dk/(i pi^(d/2)) for each loop, and denominators are
 *            q^2 - m^2 + i0. A system given only as matrices keeps its author's normalisation.
 */

#ifndef LINE_H
#define LINE_H

/* Generated from src/capi by cbindgen: change it there, and run `make header`. */

#include <stddef.h>
#include <stdint.h>

// As `eps_max`: closed forms that are exact in eps.
#define LINE_ALL_ORDERS 2147483647

// Why a call failed. The numbers are those of the C ABI and never change.
typedef enum {
  // Success.
  LINE_STATUS_OK = 0,
  // A wrong argument: a length, a name, an option, a number that is not finite.
  LINE_STATUS_ARGUMENT = 1,
  // A malformed file or expression.
  LINE_STATUS_INPUT = 2,
  // A file could not be read or written.
  LINE_STATUS_IO = 3,
  // An integral diverges at the point, or the equations have no limit there.
  LINE_STATUS_SINGULAR = 4,
  // The digits asked for cannot be promised.
  LINE_STATUS_PRECISION = 5,
  // The sheet is not determined: an undeclared branch point, or kinematics off the physical sheet.
  LINE_STATUS_BRANCH = 6,
  // There is no boundary, or its conditions are too few or contradictory.
  LINE_STATUS_BOUNDARY = 7,
  // The boundary is not known to a high enough power of ε.
  LINE_STATUS_ORDER = 8,
  // Valid input that this library cannot treat.
  LINE_STATUS_UNSUPPORTED = 9,
  // A stated limit on size, range or memory was passed.
  LINE_STATUS_LIMIT = 10,
  // The host cancelled the work.
  LINE_STATUS_CANCELLED = 11,
  // A defect in this library.
  LINE_STATUS_INTERNAL = 12,
  // The option "verify" found that an independent route gives another result.
  LINE_STATUS_DISAGREEMENT = 13,
} line_status;

// Precise solutions spread over a region of phase space, from which the paths to its points are
// short. It is immutable, and threads may share it.
typedef struct line_anchors line_anchors;

// Conditions that fix one solution of a system's equations. It is immutable, and threads may
// share it.
typedef struct line_boundary line_boundary;

// A system in the making, from strings.
typedef struct line_builder line_builder;

// What a host grants to reductions and flows: threads, memory, a cache folder, an ear for
// progress. A system keeps a copy, since it derives what it needs when that is first asked for.
typedef struct line_context line_context;

// The integrals at one point to any precision, or why there are none. It is immutable, and
// threads may share it.
typedef struct line_result line_result;

// Options, a boundary and workspace for evaluating one system. One thread uses it at a time: a
// call that finds it in use fails with LINE_STATUS_ARGUMENT. A result depends on the settings and
// the point alone, never on earlier calls.
typedef struct line_solver line_solver;

// Differential equations, with their topology and boundaries if they have any. It is immutable,
// and threads may share it.
typedef struct line_system line_system;

// Hears that `done` of `total` parts of a stage are finished; `total` is 0 when unknown. Any
// return value but 0 cancels the work. Calls may come from any thread, but one at a time. It must
// return, and must not use the system that is at work.
typedef int (*line_progress)(void *data, const char *stage, uint64_t done, uint64_t total);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *line_version(void);

// A status as one word, such as "singular"; "unknown" for any other number.
const char *line_status_name(int status);

// The message of the calling thread's last failure, or "". It is valid until that thread's next
// failure; a call that succeeds leaves it as it is.
const char *line_error_message(void);

// Records a failure as the library does, and returns its status. Wrappers in other languages
// report their own failures with it.
line_status line_error_set(int status, const char *message);

// The default context: the calling thread alone, 8 GiB, and no file written.
line_status line_context_create(line_context **context);

// Sets an option:
//   "threads"           how many may be started; "0" for one on each core
//   "memory_megabytes"  past this, a reduction stops with LINE_STATUS_LIMIT
//   "cache"             a folder for derived work, which concurrent jobs may share
//   "cache_megabytes"   past this, the entries that were unused for longest are removed
line_status line_context_set_option(line_context *context, const char *name, const char *value);

// Has `report` called with `data` as work proceeds; NULL for no reports. Both must stay valid as
// long as a system made with this context, or anything made from that system, is in use.
line_status line_context_set_progress(line_context *context, line_progress report, void *data);

// Frees a context.
line_status line_context_free(line_context *context);

// Loads a system: `name` is a folder, a file, or a family that is built into the library.
// `context` may be NULL, for the default one.
line_status line_system_load(const char *name, const line_context *context, line_system **system);

// Writes the equations to `folder` in the original LINE's layout, deriving them first if the
// system is only a topology.
line_status line_system_derive(const line_system *system, const char *folder);

// Checks integrability, scaling and the boundaries' consistency; LINE_STATUS_INPUT if a check
// fails. In both cases `report`, which may be NULL, gets what `line check` prints.
line_status line_system_check(const line_system *system, const char **report);

// Gets "loops" (0 if the system does not state them), or the length of one of the lists of
// line_system_get_text.
line_status line_system_get_integer(const line_system *system, const char *name, int64_t *value);

// Gets an item of a list: "variables", "masters" or "boundaries" (their points).
line_status line_system_get_text(const line_system *system,
                                 const char *name,
                                 size_t index,
                                 const char **text);

// Frees a system.
line_status line_system_free(line_system *system);

// Begins a system in these kinematic variables. With none, they are those of its topology.
line_status line_builder_create(const char *const *variables, size_t count, line_builder **builder);

// Sets one part of the system:
//   "regulator"     its name in the matrices; "d" means the dimension
//   "dimension"     the d0 in d = d0 - 2 eps, such as "3" or "7/3"; the default is 4
//   "loops"         the number of loops
//   "size"          the number of masters, for a system given entry by entry
//   "topology"      the text of a topology.txt; without matrices, they are derived from it
//   "dlog"          the matrix A of dI = eps d(A) I
//   "definitions"   Mathematica rules for letters and roots
//   "prescription"  a polynomial that carries +i0; each call adds one
line_status line_builder_set_option(line_builder *builder, const char *name, const char *value);

// Names the masters. With a topology they are its integrals, such as "MI[1,0,1,0]".
line_status line_builder_set_masters(line_builder *builder,
                                     const char *const *masters,
                                     size_t count);

// Sets the matrix A of dI/d`variable` = A I: a Mathematica list, a SparseArray, or rows with tabs
// between their entries.
line_status line_builder_set_matrix(line_builder *builder,
                                    const char *variable,
                                    const char *matrix);

// Sets one entry of that matrix. Entries that are never set are zero.
line_status line_builder_set_entry(line_builder *builder,
                                   const char *variable,
                                   size_t row,
                                   size_t column,
                                   const char *entry);

// Makes the system. `context` may be NULL, for the default one.
line_status line_builder_build(const line_builder *builder,
                               const line_context *context,
                               line_system **system);

// Frees a builder.
line_status line_builder_free(line_builder *builder);

// A boundary from Laurent coefficients: complex `values[masters][orders]` from the power `eps_min`
// upward, and their absolute `errors` in the same layout. If `errors` is NULL, the values are
// taken to be right to their rounding.
line_status line_boundary_from_laurent(const line_system *system,
                                       const char *at,
                                       int eps_min,
                                       const double *values,
                                       const double *errors,
                                       size_t masters,
                                       size_t orders,
                                       line_boundary **boundary);

// The same with one string of any precision for each value: "1.5", "1.5-2*I" or "(1.5 -2)".
line_status line_boundary_from_laurent_text(const line_system *system,
                                            const char *at,
                                            int eps_min,
                                            const char *const *values,
                                            const double *errors,
                                            size_t masters,
                                            size_t orders,
                                            line_boundary **boundary);

// A boundary from complex `values[masters][samples]` at the real `eps[samples]`. No master has a
// power of eps below `eps_min`.
line_status line_boundary_from_samples(const line_system *system,
                                       const char *at,
                                       int eps_min,
                                       const double *eps,
                                       const double *values,
                                       size_t masters,
                                       size_t samples,
                                       line_boundary **boundary);

// The same with one string of any precision for each number.
line_status line_boundary_from_samples_text(const line_system *system,
                                            const char *at,
                                            int eps_min,
                                            const char *const *eps,
                                            const char *const *values,
                                            size_t masters,
                                            size_t samples,
                                            line_boundary **boundary);

// A boundary from one expression for each master, such as "-Gamma[eps - 1]". They hold through
// the power `eps_max`, which may be LINE_ALL_ORDERS.
line_status line_boundary_from_closed_forms(const line_system *system,
                                            const char *at,
                                            const char *const *forms,
                                            size_t masters,
                                            int eps_max,
                                            line_boundary **boundary);

// A boundary by expansion by regions, on the line `at + x (toward - at)`. Region k of `count`
// lets master `masters[k]` begin with x to the power `exponents[k]`, such as "-1 - eps". Its
// leading coefficient is the expression `coefficients[k]`; if that is NULL or empty, the
// equations must fix it.
line_status line_boundary_from_regions(const line_system *system,
                                       const char *at,
                                       const char *toward,
                                       const size_t *masters,
                                       const char *const *exponents,
                                       const char *const *coefficients,
                                       size_t count,
                                       line_boundary **boundary);

// A result as the next boundary, with its errors and its highest power. It must hold all masters.
line_status line_boundary_from_result(const line_result *result, line_boundary **boundary);

// Writes a boundary to a file.
line_status line_boundary_save(const line_boundary *boundary, const char *path);

// Reads a boundary that was saved for this system.
line_status line_boundary_load(const line_system *system,
                               const char *path,
                               line_boundary **boundary);

// Frees a boundary.
line_status line_boundary_free(line_boundary *boundary);

// A solver for all masters, with 16 digits through the power 0 of eps.
line_status line_solver_create(const line_system *system, line_solver **solver);

// A solver with the same settings and its own counters, for another thread. The two share what is
// compiled. Several threads may clone one solver at once.
line_status line_solver_clone(const line_solver *solver, line_solver **copy);

// Sets an option:
//   "digits"            each error is at most 10^-digits of its coefficient's scale
//   "eps_max"           the highest power of eps
//   "eps"               a number such as "1/1000": each integral then has its value there, in
//                       the place of the only power, 0; "none" restores the coefficients
//   "threads"           for batches and line_solver_prepare; "0" for one on each core
//   "anchor_megabytes"  the most that line_solver_prepare may store
//   "tables"            "yes" lets line_solver_prepare make tables too
//   "table_megabytes"   the most that those may take
//   "crossing"          "detour" or "expansion"
//   "start"             "auto", "flow" or "transport"
//   "points"            about how many points will be asked for, which decides the route
//   "method"            "auto", "taylor" or "collocation"
//   "instruction_set"   "auto", "avx512", "avx2", "neon" or "portable"
//   "explain"           "yes" keeps the last point's route as the solver's text "explanation"
//   "verify"            "yes" computes each point again by an independent route; a difference
//                       beyond the promise gives LINE_STATUS_DISAGREEMENT
line_status line_solver_set_option(line_solver *solver, const char *name, const char *value);

// Asks for these integrals alone: masters or, with a topology, any integral of the family, such
// as "MI[2,1,1,-1,0]". A `count` of 0 restores the default.
line_status line_solver_set_integrals(line_solver *solver,
                                      const char *const *integrals,
                                      size_t count);

// Fixes a variable, such as a squared mass. Points given as doubles then leave it out.
line_status line_solver_fix(line_solver *solver,
                            const char *variable,
                            double real,
                            double imaginary);

// Starts from this boundary and no other. Any anchors are dropped.
line_status line_solver_set_boundary(line_solver *solver, const line_boundary *boundary);

// Starts from the system's own boundary at this point and no other. Any anchors are dropped.
line_status line_solver_start_from(line_solver *solver, const char *point);

// Starts each evaluation from the anchor that is cheapest to come from.
line_status line_solver_set_anchors(line_solver *solver, const line_anchors *anchors);

// Gets "digits", "eps_min", "eps_max", "orders" (the number of powers), one of the counters
// "points", "steps", "climbs", "failures", "flows" and "fallbacks", or the length of a list of
// line_solver_get_text.
line_status line_solver_get_integer(const line_solver *solver, const char *name, int64_t *value);

// Gets an item of a list: "variables" (those not fixed), "integrals", "instruction_set" (one) or
// "explanation" (one).
line_status line_solver_get_text(const line_solver *solver,
                                 const char *name,
                                 size_t index,
                                 const char **text);

// Frees a solver.
line_status line_solver_free(line_solver *solver);

// Evaluates at the real `point[variables]`: the variables that are not fixed, in the system's
// order. The coefficient of eps^k in integral i goes to the complex
// `values[i][k - eps_min]`, which must have exactly `integrals` rows of `orders` numbers. `errors`,
// which may be NULL, gets the real absolute errors in the same layout.
//
// A failure fills both with NaN, and leaves the solver as it was. Up to 12 digits, an ordinary
// point allocates no memory.
line_status line_solver_evaluate(line_solver *solver,
                                 const double *point,
                                 size_t variables,
                                 double *values,
                                 double *errors,
                                 size_t integrals,
                                 size_t orders);

// The same at a complex point.
line_status line_solver_evaluate_complex(line_solver *solver,
                                         const double *point,
                                         size_t variables,
                                         double *values,
                                         double *errors,
                                         size_t integrals,
                                         size_t orders);

// Evaluates at the real `points[count][variables]` into `values[count][integrals][orders]`, on the
// threads of the option "threads"; the results do not depend on their number. Every point is
// tried, and has its status in `statuses[count]`, which may be NULL. The status returned is that
// of the first point that failed.
line_status line_solver_evaluate_batch(line_solver *solver,
                                       const double *points,
                                       size_t count,
                                       size_t variables,
                                       double *values,
                                       double *errors,
                                       size_t integrals,
                                       size_t orders,
                                       line_status *statuses);

// The same at complex points.
line_status line_solver_evaluate_batch_complex(line_solver *solver,
                                               const double *points,
                                               size_t count,
                                               size_t variables,
                                               double *values,
                                               double *errors,
                                               size_t integrals,
                                               size_t orders,
                                               line_status *statuses);

// Evaluates at an exact point that names every variable, such as "s=60,m12=8/3-2*I".
//
// Once the point is understood there is a result, to be freed, whatever the status. After
// LINE_STATUS_SINGULAR it holds the integrals that are finite, and after LINE_STATUS_PRECISION
// what was reached, with its errors.
line_status line_solver_solve(line_solver *solver, const char *point, line_result **result);

// The same at exactly the complex `point[variables]`: the variables that are not fixed.
line_status line_solver_solve_complex(line_solver *solver,
                                      const double *point,
                                      size_t variables,
                                      line_result **result);

// Gets all coefficients as doubles, laid out as by line_solver_evaluate. An integral that has no
// value gets NaN; that is no failure of this call.
line_status line_result_get_values(const line_result *result,
                                   double *values,
                                   double *errors,
                                   size_t integrals,
                                   size_t orders);

// Gets the coefficient of eps^`power` in one integral as decimal strings, with two digits more
// than were asked for. The error includes their rounding. Any of the three outputs may be NULL. If
// the integral has no value, the status is the result's and the strings are "nan".
line_status line_result_get_decimal(const line_result *result,
                                    size_t integral,
                                    int power,
                                    const char **real,
                                    const char **imaginary,
                                    const char **error);

// Gets "status", "digits" (those reached, rounded down), "verified" (those to which a second route
// agrees, or -1 without the option "verify"), "eps_min", "eps_max", "orders", or the length
// of a list of line_result_get_text.
line_status line_result_get_integer(const line_result *result, const char *name, int64_t *value);

// Gets an item of a list: "integrals", "message" (one), or "flipped_roots", the radicands whose
// square roots ended on the other branch than the principal one.
line_status line_result_get_text(const line_result *result,
                                 const char *name,
                                 size_t index,
                                 const char **text);

// Frees a result.
line_status line_result_free(line_result *result);

// Makes anchors for the region of which the real `points[count][variables]` are a sample, and
// for the solver's present settings. They take effect with line_solver_set_anchors. Points
// outside the region stay right, only slower.
line_status line_solver_prepare(line_solver *solver,
                                const double *points,
                                size_t count,
                                size_t variables,
                                line_anchors **anchors);

// The same for complex points.
line_status line_solver_prepare_complex(line_solver *solver,
                                        const double *points,
                                        size_t count,
                                        size_t variables,
                                        line_anchors **anchors);

// Writes anchors to a file, which no reader ever sees half written.
line_status line_anchors_save(const line_anchors *anchors, const char *path);

// Reads anchors that were saved for this system, or written by `line prepare`.
line_status line_anchors_load(const line_system *system, const char *path, line_anchors **anchors);

// Gets "count" or "bytes".
line_status line_anchors_get_integer(const line_anchors *anchors, const char *name, int64_t *value);

// Frees anchors.
line_status line_anchors_free(line_anchors *anchors);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* LINE_H */
