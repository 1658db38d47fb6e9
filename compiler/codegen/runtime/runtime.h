/* Steps an embedded Runge-Kutta or Rosenbrock method over any model's compiled functions.
 *
 * source.py joins the files of this folder into one. The structs down to `batch` are mirrored in structs.py, and
 * compiling checks that they agree. bdf.c, a library of its own, adds CVODES and IDAS.
 */

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef long long integer;
typedef int (*function)(const double **arguments, double **results, integer *, double *, int);

/* Polynomial pieces, one to a row: where it starts, its coefficients, and whether it starts with a jump. */
enum { DEGREE = 4, PIECE = DEGREE + 3, SIGNAL = 4, NODES = 6 };
enum { MOST_STAGES = 8 };
static const double FAR = 1e200;

struct spline {
  double *pieces, *jumps;
  integer count, capacity, n_jumps, cursor;
  double peak, floor; /* its greatest size, and the error that a history may have however small that is */
};

/* See `stiff_plan` in sparse_lu.py. */
struct plan {
  const integer *pattern, *targets, *v, *r, *rows, *columns, *lu;
};

struct model {
  function rates, jacobian, zero_crossings, next_modes, conditions, lags, sources, memory, changes, risks;
  integer n_states, n_implicit, n_modes, n_zero_crossings, n_conditions, n_memory, n_changes, n_inputs, n_delays;
  integer at_modes, at_signals, at_segments, at_scales;
  /* What can be left undone when a function does not depend on it. */
  integer lags_move, zero_crossings_read_signals, sources_read_signals;
  struct plan plan;
  function factorize, substitute; /* or null; see unrolled_lu.py */
};

struct point {
  const struct model *model;
  double *vector;
  struct spline **splines;      /* the inputs, then the histories */
  double *lags, *work;          /* `work` is as long as three rows */
  integer n_histories;        /* none until the start is known */
  double instant;
};

/* See `PlainEvents` in integrate/plain_events.py. */
struct events {
  const integer *only_assigns, *owners, *slots;
  double *fired_at;
  integer *triggers;          /* the log: which fired, and the row before and after */
  double *rows;
  integer n_triggers, room, logged;
};

struct run {
  struct point *point;
  struct events *events;      /* or null, if the caller must see every event */
  double *active;             /* each condition, as it last stood */
  double *peaks, *errors;     /* the greatest size that each unknown has had, and its greatest error in a step */
  const double *times;        /* of the samples still wanted */
  double *rows;               /* where they go */
  integer n_times, room, written;
  double until, rtol, atol, max_step;
  integer stiff;              /* which method */
  integer report_stiffness;
  integer restart;            /* the caller has changed the vector */
  integer budget;             /* steps between pauses */
  integer steps;
  integer smooth_rates;       /* a jump in the rate of any of the first so many states is an event; if -1, any switch is */
  struct multistep *multistep; /* if not null, it takes the stiff method's place */
};

/* See bdf.c. */
struct solver;
struct multistep {
  int (*step)(struct solver *);
  void (*expand)(struct solver *);
  integer steps;              /* since it last restarted */
};

/* Members for lanes.c. Each array has a row for each, and `kept` has such a table for each output. */
struct batch {
  struct run *run;            /* what they share */
  const integer *is_stopped;
  int (*rates)(), (*zero_crossings)(); /* on lanes */
  function outputs;
  double *vectors, *active, *peaks, *errors, *kept;
  char *outcomes;
  integer n_members, size, n_outputs, stride; /* `size` is a vector's, and `stride` a table's */
  integer has_stiff_method;
};

enum status { REACHED, EVENT, PAUSED, ROWS_FULL, HISTORY_FULL, STIFF, FAILED, WAITING };
enum outcome { NEEDS_PYTHON, READY, FINISHED, NEEDS_STIFF_METHOD };

/* See lu.c. */
struct lu {
  integer n, size, own;
  const integer *order, *steps, *starts, *diagonal, *columns, *places, *substitutions;
  double *entries, *row, *largest, *reciprocals, *multipliers;
};

struct qr {
  double *v, *r, *work;
};

/* The step from t0 to t, of length h, and the limits on the next. */
struct step {
  double t0, t, h, h_next, h_min, h_max, t_stop, proposal;
  int last_step, last_clipped, last_rejected; /* it ends at t_stop; it was shortened for that; a try failed */
};

/* See matrix.c. */
struct matrix {
  const struct model *model;
  double *jacobian, *entries, *by_time, *diagonal; /* `by_time` is negated too, and `diagonal` has no shift */
  int has_lu;
  struct lu lu;
  struct qr qr;
};

/* What lasts from one call to the next. The caller allocates it, zeroed, with its arrays behind it. */
struct solver {
  struct run *run;
  struct point *point;
  const struct model *model;
  double *vector;
  struct spline **histories;
  integer n;
  integer paused_at;          /* in steps, so that where it pauses owes nothing to the samples */
  double time_at_pause;

  struct step step;
  /* The unknowns at each end of the step, and the error of the latter, in the model's own units. */
  double *start, *finish, *error;

  double *stages[MOST_STAGES];
  float last_log_error;

  /* The explicit method. */
  int knows_first_stage;
  integer stiffness, steps_at_switch;
  int is_waiting;             /* for its try to be made in a lane; see erk_lanes.c */

  /* The stiff one. `strictness` is one over the tolerance of each scaled unknown. */
  struct matrix matrix;
  double *first_rates, *stage_rates, *row_weights, *masses, *strictness;

  /* The step in hand holds up to `end`, where there is a zero crossing if `crossed`. */
  int foreseen, in_hand, crossed, expanded;
  double end, recorded, piece_length, step_before_retry, *powers;
  double first_node_at;       /* where the sources are known already, from the end of the last piece */

  /* The last probe of the zero-crossing functions. */
  int fresh;
  double probed, spacing, kept_at, *zero_crossings, *slopes, *noise, *trial, *kept, *low, *high;

  integer next_look, patience; /* for crossings ahead */
  double last_switch;
  integer quick_switches;
  double *nodes, *modes, *rates, *memory, *scratch, *changes, *saved;
};

static void call(function f, const double *vector, double *result) { f(&vector, &result, 0, 0, 0); }

static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }

static int all_finite(const double *values, integer n) {
  integer finite = 1;
  for (integer i = 0; i < n; ++i) finite &= fabs(values[i]) < INFINITY;
  return finite;
}

/* Arrays start on cache lines, since a vector that straddles two takes twice as long to load. */
enum { LINE = 8 };
static integer whole_lines(integer doubles) { return (doubles + LINE - 1) / LINE * LINE; }

/* A count that takes in the zeros after an array, so that a loop needs no remainder. */
static integer padded(integer count) { return (count + 3) & -4; }

/* Hands out arrays, one after another. With no `next`, it only counts the doubles. */
struct room {
  double *next;
  integer taken;
};

static double *take(struct room *room, integer doubles) {
  double *array = room->next;
  room->taken += whole_lines(doubles);
  if (array) room->next += whole_lines(doubles);
  return array;
}

static void swap(double **a, double **b) {
  double *held = *a;
  *a = *b, *b = held;
}

/* Times closer than this are one instant. */
static double instant_at(const struct point *p, double t) { return p->instant * larger(1, fabs(t)); }
static double instant(const struct solver *s, double t) { return instant_at(s->point, t); }
