/* Many runs of one model, with a member in each vector lane.
 *
 * Each member has an ordinary solver, which chooses its steps, locates its switches and fires its events. When it
 * wants the stages of a step, it waits; and those of all the lanes are then worked out together. A member that needs
 * Python is left unfinished, and its lane takes the next.
 */

/* So many rows wait to be turned into outputs. */
enum { ROWS = 32 };

struct lane {
  struct solver *solver;
  struct run run;
  struct point point;
  struct events events;
  struct spline *inputs;
  double *levels;             /* a piece for each input that is constant */
  integer member, sampled;    /* the member is -1 if there is none */
};

struct team {
  const struct batch *batch;
  const struct model *model;
  struct lane lane[LANES];
  integer next_member, solver_bytes, has_tables;
  lanes *vector, *start, *stages[EXPLICIT_STAGES], *zero_crossings, t0, h;
  double *outputs, *scratch;
};

static void lay_out_team(struct team *team, struct room *room) {
  const struct batch *b = team->batch;
  const struct model *m = team->model;
  team->vector = (lanes *)take(room, LANES * b->size), team->start = (lanes *)take(room, LANES * m->n_states);
  for (int k = 0; k < EXPLICIT_STAGES; ++k) team->stages[k] = (lanes *)take(room, LANES * padded(m->n_states));
  team->zero_crossings = (lanes *)take(room, LANES * padded(m->n_zero_crossings));
  team->outputs = take(room, b->n_outputs), team->scratch = take(room, m->at_segments + m->n_zero_crossings);
  for (struct lane *lane = team->lane; lane < team->lane + LANES; ++lane) {
    const integer doubles_in_spline = sizeof(struct spline) / sizeof(double);
    lane->run = *b->run, lane->point = *b->run->point, lane->events = *b->run->events;
    lane->solver = (struct solver *)take(room, team->solver_bytes / sizeof(double) + 1);
    lane->point.vector = take(room, b->size), lane->point.work = take(room, 2 * b->size);
    lane->point.splines = (struct spline **)take(room, m->n_inputs);
    lane->inputs = (struct spline *)take(room, doubles_in_spline * m->n_inputs);
    lane->levels = take(room, PIECE * m->n_inputs);
    lane->run.rows = take(room, ROWS * m->at_segments), lane->run.room = ROWS;
    lane->events.room = MOST_ROUNDS * lane->events.n_triggers;
    lane->events.fired_at = take(room, lane->events.n_triggers);
    lane->events.triggers = (integer *)take(room, lane->events.room);
    lane->events.rows = take(room, 2 * m->at_segments * lane->events.room);
    lane->run.point = &lane->point, lane->run.events = &lane->events, lane->member = -1;
  }
}

/* Keeps the outputs of the vector as it stands, as the member's next sample. */
static void keep_sample(struct team *team, struct lane *lane) {
  const struct batch *b = team->batch;
  double *kept = b->kept + lane->member * b->run->n_times + lane->sampled++;
  call(b->outputs, lane->point.vector, team->outputs);
  /* Adding zero turns -0.0 into 0.0, as in a result. */
  for (integer k = 0; k < b->n_outputs; ++k) kept[k * b->stride] = team->outputs[k] + 0.0;
}

/* The same for the rows that the solver has written, after which it has room again. */
static void keep_rows(struct team *team, struct lane *lane) {
  const integer row = team->model->at_segments;
  struct run *run = &lane->run;
  memcpy(team->scratch, lane->point.vector, row * sizeof(double));
  for (integer k = 0; k < run->written; ++k)
    memcpy(lane->point.vector, run->rows + k * row, row * sizeof(double)), keep_sample(team, lane);
  memcpy(lane->point.vector, team->scratch, row * sizeof(double));
  run->times = team->batch->run->times + lane->sampled, run->n_times = team->batch->run->n_times - lane->sampled;
  run->written = 0;
}

/* Nothing is left of the lane's last member. Returns 0 if the events at the start need Python. */
static int begin_member(struct team *team, struct lane *lane, integer member) {
  const struct batch *b = team->batch;
  const struct model *m = team->model;
  struct run *run = &lane->run;
  memcpy(lane->point.vector, b->vectors + member * b->size, b->size * sizeof(double));
  for (integer i = 0; i < b->size; ++i) team->vector[i][lane - team->lane] = lane->point.vector[i];
  for (integer i = 0; i < m->n_inputs; ++i) {
    *(lane->point.splines[i] = lane->inputs + i) = *b->run->point->splines[i];
    if (lane->inputs[i].count > 1) continue;
    double *level = lane->inputs[i].pieces = lane->levels + PIECE * i;
    level[0] = -FAR, level[1] = lane->point.vector[m->at_signals + SIGNAL * i + 1];
  }
  for (integer i = 0; i < lane->events.n_triggers; ++i) lane->events.fired_at[i] = -INFINITY;
  run->active = b->active + member * m->n_conditions;
  run->peaks = b->peaks + member * m->n_states, run->errors = b->errors + member * m->n_states;
  run->restart = 1, run->steps = run->written = lane->events.logged = lane->sampled = 0;
  memset(lane->solver, 0, team->solver_bytes);
  solver_open(lane->solver, run);
  lane->solver->is_in_lane = 1;
  if (!settle(lane->solver)) return 0;
  lane->member = member;
  keep_sample(team, lane), keep_rows(team, lane);
  return 1;
}

static void finish_member(struct team *team, struct lane *lane) {
  keep_rows(team, lane);
  lane->events.logged = 0;
  if (!settle(lane->solver)) return;
  lane->point.vector[0] = lane->run.until;
  while (lane->sampled < team->batch->run->n_times) keep_sample(team, lane);
  team->batch->finished[lane->member] = 1;
}

/* Takes a lane as far as its next stages. Returns 0 if no member is left for it. */
static int advance_lane(struct team *team, struct lane *lane) {
  const struct batch *b = team->batch;
  for (;;) {
    while (lane->member < 0) {
      if (team->next_member == b->n_members) return 0;
      const integer member = team->next_member++;
      if (b->ready[member]) begin_member(team, lane, member);
    }
    lane->events.logged = 0;
    const enum status status = solver_advance(lane->solver);
    if (status == WAITING) return 1;
    if (status == ROWS_FULL) keep_rows(team, lane);
    if (status == REACHED) finish_member(team, lane);
    if (status != ROWS_FULL && status != PAUSED) lane->member = -1;
  }
}

static void gather(struct team *team, int at) {
  const struct solver *s = team->lane[at].solver;
  const integer n = s->n, row = team->model->at_scales;
  const double *restrict start = s->start, *restrict first = s->stages[0], *restrict vector = s->vector;
  double *restrict starts = (double *)team->start + at, *restrict firsts = (double *)team->stages[0] + at;
  double *restrict vectors = (double *)team->vector + at;
  team->t0[at] = s->step.t0, team->h[at] = s->step.h;
  for (integer i = 0; i < n; ++i) starts[LANES * i] = start[i], firsts[LANES * i] = first[i];
  /* Only a restart follows a change of the modes or the discrete variables. */
  for (integer i = 1 + n; s->fresh && i < row; ++i) vectors[LANES * i] = vector[i];
}

/* Reads the inputs of each lane at its own time. */
static void read_tables(struct team *team, int waiting) {
  for (int at = 0; at < LANES; ++at) {
    struct solver *s = team->lane[at].solver;
    if (!(waiting >> at & 1)) continue;
    s->vector[0] = team->vector[0][at];
    read_signals(s);
    for (integer i = team->model->at_signals; i < team->model->at_segments; ++i) team->vector[i][at] = s->vector[i];
  }
}

/* Calls a function on all lanes; and then `in_full`, one lane at a time, wherever it met a branch that is seldom taken. */
static void call_on_lanes(struct team *team, int waiting, lane_function f, function in_full, lanes *results, integer n) {
  const int left = f(team->vector, results) & waiting;
  for (int at = 0; left && at < LANES; ++at) {
    struct solver *s = team->lane[at].solver;
    if (!(left >> at & 1)) continue;
    for (integer i = 0; i <= s->n; ++i) s->vector[i] = team->vector[i][at];
    call(in_full, s->vector, team->scratch);
    for (integer i = 0; i < n; ++i) results[i][at] = team->scratch[i];
  }
}

/* As `take_explicit_stage`, to the last bit. */
ALWAYS_INLINE void take_stage_in_lanes(struct team *team, int waiting, const int stage) {
  const integer n = team->model->n_states;
  const lanes *stages[EXPLICIT_STAGES], *start = team->start;
  lanes weights[EXPLICIT_STAGES], *states = team->vector + 1;
#pragma GCC unroll 8
  for (int k = 0; k < stage; ++k) weights[k] = team->h * ERK.a[stage][k], stages[k] = team->stages[k];
  for (integer i = 0; i < n; ++i) {
    lanes move = all(-0.0);
#pragma GCC unroll 8
    for (int k = 0; k < stage; ++k)
      if (ERK.a[stage][k]) move += weights[k] * stages[k][i];
    states[i] = start[i] + move;
  }
  team->vector[0] = team->t0 + ERK.alpha[stage] * team->h;
  if (team->has_tables) read_tables(team, waiting);
  call_on_lanes(team, waiting, team->batch->rates, team->model->rates, team->stages[stage], n);
}

static void copy_lane(const lanes *from, int at, double *restrict to, integer n) {
  const double *restrict lane = (const double *)from + at;
  typedef double four __attribute__((vector_size(32)));
  /* What is stored in fours can at once be loaded in fours. */
  for (integer i = 0; i < n; i += 4, lane += 4 * LANES)
    *(four *)(to + i) = (four){lane[0], lane[LANES], lane[2 * LANES], lane[3 * LANES]};
}

static void scatter(struct team *team, int at) {
  struct solver *s = team->lane[at].solver;
  for (integer i = 0; i <= s->n; ++i) s->vector[i] = team->vector[i][at];
  for (int k = 1; k < EXPLICIT_STAGES; ++k) copy_lane(team->stages[k], at, s->stages[k], s->n);
  copy_lane(team->zero_crossings, at, s->kept, team->model->n_zero_crossings);
  s->kept_at = s->vector[0];
}

/* Returns 0 if there was no memory to work in. */
EXPORT int batch_run(const struct batch *b) {
  const struct model *m = b->run->point->model;
  struct team team = {.batch = b, .model = m, .solver_bytes = solver_bytes(b->run)};
  struct room room = {0};
  lay_out_team(&team, &room);
  double *memory = calloc(LINE + room.taken, sizeof(double));
  if (!memory) return 0;
  lay_out_team(&team, &(struct room){memory + -(uintptr_t)memory / sizeof(double) % LINE});
  for (integer i = 0; i < m->n_inputs; ++i) team.has_tables |= b->run->point->splines[i]->count > 1;
  while (!*(const volatile integer *)b->is_stopped) {
    int waiting = 0;
    for (int at = 0; at < LANES; ++at)
      if (advance_lane(&team, team.lane + at)) gather(&team, at), waiting |= 1 << at;
    if (!waiting) break;
    take_stage_in_lanes(&team, waiting, 1), take_stage_in_lanes(&team, waiting, 2);
    take_stage_in_lanes(&team, waiting, 3), take_stage_in_lanes(&team, waiting, 4);
    take_stage_in_lanes(&team, waiting, 5), take_stage_in_lanes(&team, waiting, 6);
    call_on_lanes(&team, waiting, b->zero_crossings, m->zero_crossings, team.zero_crossings, m->n_zero_crossings);
    for (int at = 0; at < LANES; ++at)
      if (waiting >> at & 1) scatter(&team, at);
  }
  free(memory);
  return 1;
}
