/* Many runs of one model, with a member in each vector lane.
 *
 * Each member has an ordinary solver, which chooses its steps, locates its switches and fires its events. A member
 * that needs Python is left unfinished. Either way, its lane then takes the next.
 */

static void lay_out_team(struct team *team, struct lane *all_lanes, const struct batch *b, struct room *room) {
  const struct model *m = team->model;
  const integer states = LANES * padded(m->n_states);
  struct run largest = *b->run;
  largest.stiff = b->has_stiff_method;
  team->vector = (lanes *)take(room, LANES * (b->size + 4)), team->powers = (lanes *)take(room, DEGREE * states);
  team->start = (lanes *)take(room, states), team->error = (lanes *)take(room, states);
  team->per_scale = (lanes *)take(room, states), team->probe = (lanes *)take(room, LANES * padded(m->n_zero_crossings));
  for (int k = 0; k < EXPLICIT_STAGES; ++k) team->stages[k] = (lanes *)take(room, states);
  team->scratch = take(room, m->n_states + m->n_zero_crossings + b->n_outputs);
  for (int at = 0; at < LANES; ++at) {
    struct lane *lane = all_lanes + at;
    *lane = (struct lane){*b->run, team, at, *b->run->point, *b->run->events, .member = -1};
    lane->run.point = &lane->point, lane->run.events = &lane->events;
    team->solvers[at] = (struct solver *)take(room, solver_bytes(&largest) / sizeof(double) + 1);
    lane->point.vector = take(room, b->size), lane->point.work = take(room, 3 * m->at_segments);
    lane->point.splines = (struct spline **)take(room, m->n_inputs);
    lane->inputs = (struct spline *)take(room, m->n_inputs * sizeof(struct spline) / sizeof(double));
    lane->levels = take(room, PIECE * m->n_inputs), lane->run.active = take(room, m->n_conditions);
    lane->events.room = MOST_ROUNDS * lane->events.n_triggers;
    lane->events.fired_at = take(room, lane->events.n_triggers);
    lane->events.triggers = (integer *)take(room, lane->events.room);
    lane->events.rows = take(room, 2 * m->at_segments * lane->events.room);
  }
}

/* A member keeps the outputs of each sample, in place of its row. */
static void keep_sample(struct solver *s) {
  const struct batch *b = lane_of(s)->team->batch;
  double *outputs = lane_of(s)->team->scratch, *kept = b->kept + lane_of(s)->member * s->run->n_times + s->run->written;
  call(b->outputs, s->vector, outputs);
  /* Adding zero turns -0.0 into 0.0, as in a result. */
  for (integer k = 0, n = b->n_outputs, stride = b->stride; k < n; ++k) kept[k * stride] = outputs[k] + 0.0;
}

/* Gives the lane a solver that knows nothing of what went before. Returns 0 if the events there need Python. */
static int open_lane(struct lane *lane, integer stiff) {
  struct solver *s = lane->team->solvers[lane->at];
  struct run *run = &lane->run;
  run->stiff = stiff, run->report_stiffness = lane->team->batch->run->report_stiffness && !stiff;
  run->restart = 1, run->steps = lane->events.logged = 0;
  memset(s, 0, solver_bytes(run));
  solver_open(s, run);
  return settle(s);
}

static void begin_member(struct lane *lane, integer member) {
  struct team *team = lane->team;
  const struct batch *b = team->batch;
  const struct model *m = team->model;
  struct run *run = &lane->run;
  double *vector = memcpy(lane->point.vector, b->vectors + member * b->size, b->size * sizeof(double));
  to_lane(vector, team->vector, lane->at, b->size);
  for (integer i = 0; i < m->n_states; ++i) {
    team->per_scale[i][lane->at] = 1 / vector[m->at_scales + i];
    b->peaks[member * m->n_states + i] = b->errors[member * m->n_states + i] = 0;
  }
  for (integer i = 0; i < m->n_inputs; ++i) {
    *(lane->point.splines[i] = lane->inputs + i) = *b->run->point->splines[i];
    if (lane->inputs[i].count > 1) continue;
    double *level = lane->inputs[i].pieces = lane->levels + PIECE * i;
    level[0] = -FAR, level[1] = vector[m->at_signals + SIGNAL * i + 1];
  }
  for (integer i = 0; i < lane->events.n_triggers; ++i) lane->events.fired_at[i] = -INFINITY;
  memcpy(run->active, b->active + member * m->n_conditions, m->n_conditions * sizeof(double));
  run->peaks = b->peaks + member * m->n_states, run->errors = b->errors + member * m->n_states;
  b->outcomes[member] = NEEDS_PYTHON;
  if (!open_lane(lane, b->run->stiff)) return;
  lane->member = member, run->written = 0;
  keep_sample(team->solvers[lane->at]), ++run->written;
}

static enum outcome finish_member(struct solver *s) {
  if (!settle(s)) return NEEDS_PYTHON;
  for (s->vector[0] = s->run->until; s->run->written < s->run->n_times; ++s->run->written) keep_sample(s);
  return FINISHED;
}

/* Takes a lane as far as its next explicit try. Returns 0 if there is nothing more for it to do. */
static int advance_lane(struct lane *lane, integer *next_member) {
  const struct batch *b = lane->team->batch;
  struct solver *s = lane->team->solvers[lane->at];
  while (!*(const volatile integer *)b->is_stopped) {
    if (lane->member < 0) {
      if (*next_member == b->n_members) return 0;
      const integer member = (*next_member)++;
      if (b->outcomes[member] == READY) begin_member(lane, member);
      continue;
    }
    const enum status status = solver_advance(s);
    lane->events.logged = 0;
    if (status == WAITING) return 1;
    if (status == PAUSED || (status == STIFF && b->has_stiff_method && open_lane(lane, 1))) continue;
    if (status == REACHED) b->outcomes[lane->member] = finish_member(s);
    if (status == STIFF && !b->has_stiff_method) b->outcomes[lane->member] = NEEDS_STIFF_METHOD;
    lane->member = -1;
  }
  return 0;
}

/* Runs the members that are READY. Returns 0 if there was no memory to work in. */
EXPORT int batch_run(const struct batch *b) {
  const struct model *m = b->run->point->model;
  struct team team = {b, m, (lane_function)b->rates, (lane_function)b->zero_crossings};
  struct lane all_lanes[LANES];
  struct room room = {0};
  lay_out_team(&team, all_lanes, b, &room);
  double *memory = calloc(LINE + room.taken, sizeof(double));
  if (!memory) return 0;
  lay_out_team(&team, all_lanes, b, &(struct room){memory + -(uintptr_t)memory / sizeof(double) % LINE});
  for (integer i = 0; i < m->n_inputs; ++i) team.has_tables |= b->run->point->splines[i]->count > 1;
  for (integer next_member = 0;; try_in_lanes(&team)) {
    team.waiting = 0;
    for (int at = 0; at < LANES; ++at) team.waiting |= advance_lane(all_lanes + at, &next_member) << at;
    if (!team.waiting) break;
  }
  free(memory);
  return 1;
}
