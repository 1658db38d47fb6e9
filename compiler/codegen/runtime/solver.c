/* The entry points, and the loop over steps. */

static void lay_out(struct solver *s, const struct run *run, struct room *room) {
  const struct model *m = s->model = run->point->model;
  const integer n = s->n = m->n_states + m->n_implicit, crossings = m->n_zero_crossings, stiff = run->stiff ? n : 0;
  const struct { double **array; integer size; } arrays[] = {
    {&s->zero_crossings, crossings}, {&s->slopes, crossings}, {&s->noise, crossings}, {&s->trial, crossings},
    {&s->kept, crossings}, {&s->low, crossings}, {&s->high, crossings}, {&s->start, n}, {&s->finish, n},
    {&s->error, n},
    {&s->powers, DEGREE * whole_lines(n)}, {&s->nodes, NODES * m->n_delays}, {&s->modes, m->n_modes},
    {&s->rates, 4 * n}, {&s->scratch, m->n_delays + m->n_modes + m->n_conditions}, {&s->first_rates, stiff},
    {&s->stage_rates, stiff}, {&s->row_weights, stiff}, {&s->masses, stiff}, {&s->strictness, stiff},
    {&s->memory, 2 * m->n_memory}, {&s->changes, m->n_changes}, {&s->saved, m->at_scales},
  };
  for (size_t k = 0; k < sizeof arrays / sizeof *arrays; ++k) *arrays[k].array = take(room, arrays[k].size);
  for (int k = 0; k < MOST_STAGES; ++k) s->stages[k] = take(room, n);
  if (run->stiff) lay_out_matrix(&s->matrix, m, room);
}

EXPORT integer solver_bytes(struct run *run) {
  struct solver s = {0};
  struct room room = {0};
  lay_out(&s, run, &room);
  return sizeof s + sizeof(double) * (LINE + room.taken);
}

EXPORT void solver_open(struct solver *s, struct run *run) {
  double *work = (double *)(s + 1);
  lay_out(s, run, &(struct room){work + -(uintptr_t)work / sizeof(double) % LINE});
  s->run = run;
  s->point = run->point;
  s->vector = run->point->vector;
  s->spacing = s->piece_length = 1e-4;
  s->last_switch = -INFINITY, s->kept_at = NAN, s->time_at_pause = s->vector[0];
}

/* The vector as it stands, as the next sample. */
static void keep_sample(struct solver *s);

#ifndef LANES
static void keep_sample(struct solver *s) {
  const integer row = s->model->at_segments;
  memcpy(s->run->rows + s->run->written * row, s->vector, row * sizeof(double));
}
#endif

/* A sample within an instant of the end waits for what may happen there. Returns 0 if out of room. */
static int write_samples(struct solver *s) {
  struct run *run = s->run;
  const double limit = s->end - instant(s, s->end);
  for (; run->written < run->n_times && run->times[run->written] < limit; ++run->written) {
    if (run->written == run->room) return 0;
    load_time(s, larger(run->times[run->written], s->step.t0));
    keep_sample(s);
  }
  return 1;
}

/* A step that finds a crossing within this much of its length is taken again, shorter. */
static const double TOO_EARLY = 0.25;

/* Aims the next step a little past a crossing that is so far ahead. */
static void aim_at_crossing(struct solver *s, double ahead, double usual_step) {
  s->step_before_retry = larger(s->step_before_retry, usual_step);
  s->step.h_next = larger(1.5 * ahead, 4 * instant(s, s->step.t));
}

/* Spares the step that would be taken again. After each false alarm it looks ahead half as often. */
static int foresees_crossing(struct solver *s) {
  if (s->fresh || s->run->steps < s->next_look) return 0;
  const double reach = TOO_EARLY * s->step.h_next, ahead = time_to_crossing(s, reach);
  if (!(ahead < reach)) return 0;
  aim_at_crossing(s, larger(2 * ahead, reach / 8), s->step.h_next);
  return 1;
}

/* Takes a step, and finds how much of it holds. Returns 0 on failure, or to wait. */
static int next_step(struct solver *s) {
  struct step *d = &s->step;
  const int foreseen = s->is_waiting ? s->foreseen : (s->foreseen = foresees_crossing(s));
  for (;;) {
    if (!take_step(s)) return 0;
    s->recorded = d->t0;
    s->end = d->t;
    s->crossed = find_crossing(s);
    double reached = s->end - d->t0;
    if (!s->crossed || (reached > TOO_EARLY * d->h && !has_leapt(s)) || d->h < 8 * instant(s, s->end)) break;
    /* No stage may have fallen before so early a crossing: a brief pulse could lie there unseen, or the
     * crossing be no more than the interpolation's error. */
    load(s, d->t0, s->start);
    restart(s);
    aim_at_crossing(s, reached, d->h);
  }
  if (foreseen) s->patience = s->crossed ? 0 : 2 * s->patience + 1, s->next_look = s->run->steps + s->patience;
  if (s->crossed || foreseen) d->h_next = larger(d->h_next, s->step_before_retry);
  s->step_before_retry = 0;
  return 1;
}

static enum status stop(struct solver *s, enum status status) {
  load(s, s->step.t, s->finish);
  return status;
}

/* It fails instead if at its pace the run would need ten billion steps. */
static enum status take_pause(struct solver *s) {
  const double began = s->time_at_pause, gained = s->step.t - began;
  s->paused_at = s->run->steps, s->time_at_pause = s->step.t;
  return stop(s, gained >= 0 && gained < 1e-10 * s->run->budget * (s->run->until - began) ? FAILED : PAUSED);
}

/* Goes on from where it last stopped. Unless it is FULL or WAITING, it leaves the vector at that point. */
EXPORT int solver_advance(struct solver *s) {
  struct run *run = s->run;
  s->histories = s->point->splines + s->model->n_inputs;
  if (run->restart) restart(s);
  run->restart = 0;
  for (;;) {
    if (!s->in_hand) {
      if (s->stiffness > MOST_HELD_BACK) return stop(s, STIFF);
      if (!s->is_waiting && s->step.t >= run->until) return stop(s, REACHED);
      if (!s->is_waiting && run->steps >= s->paused_at + run->budget) return take_pause(s);
      if (!next_step(s)) return s->is_waiting ? WAITING : stop(s, FAILED);
      s->in_hand = 1;
    }
    if (!record_history(s)) return HISTORY_FULL;
    if (!write_samples(s)) return ROWS_FULL;
    s->in_hand = 0;
    if (run->report_stiffness) count_stiffness(s);
    if (!s->crossed) continue;
    if (!pass_switch(s)) return EVENT;
    restart(s);
  }
}
