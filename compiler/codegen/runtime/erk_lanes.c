/* The explicit Runge-Kutta method on all lanes at once. In a batch it takes the place of erk.c.
 *
 * A lane's solver chooses the size of its try and then waits, until `try_in_lanes` has made the tries of all the lanes.
 * The stages stay in the lanes. A solver gets the end of its step, and the polynomial if it asks for that.
 */

/* All that the lanes work on, with a number for each of them. */
struct team {
  const struct batch *batch;
  const struct model *model;
  lane_function rates, zero_crossings;
  struct solver *solvers[LANES];
  integer has_tables;
  int waiting, expanded;      /* `waiting` has a bit for each lane */
  lanes t0, h, square_error, stiff_rates, stiff_states;
  lanes *vector, *start, *error, *stages[EXPLICIT_STAGES], *powers, *probe, *per_scale;
  double *scratch;
};

struct lane {
  struct run run;             /* first, so that a solver's run is its lane */
  struct team *team;
  int at;
  struct point point;
  struct events events;
  struct spline *inputs;
  double *levels;             /* a piece for each input that is constant */
  integer member;             /* or -1 */
};

static struct lane *lane_of(const struct solver *s) { return (struct lane *)s->run; }

/* What is stored in fours can at once be loaded in fours. Both arrays are `padded`. */
static void from_lane(const lanes *from, int at, double *restrict to, integer n) {
  typedef double four __attribute__((vector_size(32)));
  const double *restrict lane = (const double *)from + at;
  for (integer i = 0; i < n; i += 4, lane += 4 * LANES)
    *(four *)(to + i) = (four){lane[0], lane[LANES], lane[2 * LANES], lane[3 * LANES]};
}

static void to_lane(const double *restrict from, lanes *to, int at, integer n) {
  double *restrict lane = (double *)to + at;
  for (integer i = 0; i < n; ++i) lane[LANES * i] = from[i];
}

/* Reads the inputs of each lane at its own time. */
static void read_tables(struct team *team) {
  const integer first = team->model->at_signals;
  for (int at = 0; at < LANES; ++at) {
    struct solver *s = team->solvers[at];
    if (!(team->waiting >> at & 1)) continue;
    s->vector[0] = team->vector[0][at];
    read_signals(s);
    to_lane(s->vector + first, team->vector + first, at, team->model->at_segments - first);
  }
}

/* Calls a function on all lanes; and then `in_full`, one lane at a time, wherever it met a branch that is seldom taken. */
static void call_on_lanes(struct team *team, lane_function f, function in_full, lanes *results, integer n) {
  const int left = f(team->vector, results) & team->waiting;
  for (int at = 0; left && at < LANES; ++at) {
    struct solver *s = team->solvers[at];
    if (!(left >> at & 1)) continue;
    for (integer i = 0; i <= s->n; ++i) s->vector[i] = team->vector[i][at];
    call(in_full, s->vector, team->scratch);
    to_lane(team->scratch, results, at, n);
  }
}

/* As `sum_of` and `term` in stages.c. */
struct lane_sum {
  lanes weights[EXPLICIT_STAGES];
  const lanes *stages[EXPLICIT_STAGES];
  const double *row;
  int count;
};

ALWAYS_INLINE struct lane_sum lane_sum_of(const struct team *team, const double *row, const int count) {
  struct lane_sum sum;
  sum.row = row, sum.count = count;
#pragma GCC unroll 8
  for (int k = 0; k < count; ++k) sum.weights[k] = team->h * row[k], sum.stages[k] = team->stages[k];
  return sum;
}

ALWAYS_INLINE lanes lane_term(const struct lane_sum *sum, integer i) {
  lanes total = all(-0.0);
#pragma GCC unroll 8
  for (int k = 0; k < sum->count; ++k)
    if (sum->row[k]) total += sum->weights[k] * sum->stages[k][i];
  return total;
}

ALWAYS_INLINE void take_explicit_stage(struct team *team, const int stage) {
  const struct lane_sum move = lane_sum_of(team, ERK.a[stage], stage);
  const integer n = team->model->n_states;
  const lanes *start = team->start;
  lanes *states = team->vector + 1;
  for (integer i = 0; i < n; ++i) states[i] = start[i] + lane_term(&move, i);
  team->vector[0] = team->t0 + ERK.alpha[stage] * team->h;
  if (team->has_tables) read_tables(team);
  call_on_lanes(team, team->rates, team->model->rates, team->stages[stage], n);
}

/* What `finish_explicit` and `is_held_back` in erk.c work out, in one pass. */
static void measure_tries(struct team *team) {
  enum { LAST = EXPLICIT_STAGES - 1 };
  double apart[LAST];
#pragma GCC unroll 8
  for (int k = 0; k < LAST; ++k) apart[k] = ERK.a[LAST][k] - ERK.a[LAST - 1][k];
  const struct lane_sum error = lane_sum_of(team, ERK.error, EXPLICIT_STAGES), between = lane_sum_of(team, apart, LAST);
  const lanes *start = team->start, *states = team->vector + 1, *scales = team->vector + team->model->at_scales;
  const lanes *per_scale = team->per_scale, rtol = all(team->batch->run->rtol), atol = all(team->batch->run->atol);
  const integer n = team->model->n_states;
  lanes *errors = team->error, squares = {0}, rates = {0}, moves = {0};
  for (integer i = 0; i < n; ++i) {
    const lanes before = lanes_fabs(start[i]), after = lanes_fabs(states[i]);
    const lanes tolerance = atol * scales[i] + rtol * pick(before > after, before, after);
    const lanes share = (errors[i] = lane_term(&error, i)) / tolerance + (states[i] - states[i]);
    const lanes move = per_scale[i] * lane_term(&between, i);
    const lanes change = per_scale[i] * (error.stages[LAST][i] - error.stages[LAST - 1][i]);
    squares += share * share, moves += move * move, rates += change * change;
  }
  team->square_error = squares / (double)n, team->stiff_rates = rates, team->stiff_states = moves;
}

/* A lane whose last try was accepted goes on from its end, unless its solver has restarted since. */
static void begin_tries(struct team *team) {
  const flags accepted = team->square_error <= 1;
  const integer n = team->model->n_states, held = team->model->at_scales - 1 - n;
  const lanes *states = team->vector + 1, *last = team->stages[EXPLICIT_STAGES - 1];
  lanes *start = team->start, *first = team->stages[0];
  for (integer i = 0; i < n; ++i)
    start[i] = pick(accepted, states[i], start[i]), first[i] = pick(accepted, last[i], first[i]);
  for (int at = 0; at < LANES; ++at) {
    const struct solver *s = team->solvers[at];
    const int is_waiting = team->waiting >> at & 1;
    team->t0[at] = s->step.t0, team->h[at] = is_waiting ? s->step.h : 0;
    if (!is_waiting || s->knows_first_stage) continue;
    to_lane(s->start, start, at, n), to_lane(s->stages[0], first, at, n);
    to_lane(s->vector + 1 + n, team->vector + 1 + n, at, held);
  }
}

/* It also probes the zero-crossing functions at the end of each try, which is mostly the only probe that is needed. */
static void try_in_lanes(struct team *team) {
  const struct model *m = team->model;
  begin_tries(team);
  take_explicit_stage(team, 1), take_explicit_stage(team, 2), take_explicit_stage(team, 3);
  take_explicit_stage(team, 4), take_explicit_stage(team, 5), take_explicit_stage(team, 6);
  call_on_lanes(team, team->zero_crossings, m->zero_crossings, team->probe, m->n_zero_crossings);
  measure_tries(team);
  team->expanded = 0;
}

static void expand_explicit(struct solver *s) {
  struct team *team = lane_of(s)->team;
  const integer n = s->n, row = padded(n);
  if (!team->expanded) {
#pragma GCC unroll 4
    for (int q = 0; q < DEGREE; ++q) {
      const struct lane_sum sum = lane_sum_of(team, ERK.dense[q], EXPLICIT_STAGES);
      lanes *power = team->powers + q * row;
      for (integer i = 0; i < n; ++i) power[i] = lane_term(&sum, i);
    }
  }
  team->expanded = 1;
  for (int q = 0; q < DEGREE; ++q) from_lane(team->powers + q * row, lane_of(s)->at, s->powers + q * whole_lines(n), n);
}

/* Returns 0 with `is_waiting` set for each try. It is called again once that has been made. */
static int step_explicit(struct solver *s) {
  const struct team *team = lane_of(s)->team;
  const int at = lane_of(s)->at;
  if (!s->is_waiting) {
    if (!s->knows_first_stage) take_first_stage(s);
  } else if (judge_step(s, team->square_error[at])) {
    from_lane(team->vector + 1, at, s->finish, s->n), from_lane(team->error, at, s->error, s->n);
    from_lane(team->probe, at, s->kept, s->model->n_zero_crossings);
    s->kept_at = team->vector[0][at], s->is_waiting = 0;
    return s->knows_first_stage = 1;
  }
  s->is_waiting = size_step(s);
  return 0;
}

static int is_held_back(struct solver *s) {
  const struct lane *lane = lane_of(s);
  return fails_hairers_test(s, lane->team->stiff_rates[lane->at], lane->team->stiff_states[lane->at]);
}
