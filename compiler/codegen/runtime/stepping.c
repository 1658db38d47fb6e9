/* One step, by whichever method the run has. */

static void expand_step(struct solver *s) {
  if (s->run->multistep) s->run->multistep->expand(s);
  else (s->run->stiff ? expand_stiff : expand_explicit)(s);
  s->expanded = 1;
}

/* Makes the vector's time and unknowns the point that the next step starts from. */
static void restart(struct solver *s) {
  memcpy(s->finish, s->vector + 1, s->n * sizeof(double));
  s->step.t = s->vector[0];
  s->knows_first_stage = 0;
  if (s->run->stiff) weigh_rows(s);
  if (s->run->multistep) s->run->multistep->steps = 0;
  point_read_signals(s->point, 0);
  s->fresh = 1;
  s->first_node_at = NAN;
  s->probed = s->step.t + instant(s, s->step.t);
}

/* Whether the method has looked at the model nowhere between a restart and the end of the step in hand. */
static int has_leapt(const struct solver *s) { return s->run->multistep && s->run->multistep->steps == 1; }

static void note_extremes(struct solver *s) {
  double *peaks = s->run->peaks, *errors = s->run->errors;
  const double *start = s->start, *finish = s->finish, *error = s->error;
  const integer n = s->n;
#pragma omp simd
  for (integer i = 0; i < n; ++i) {
    peaks[i] = larger(larger(fabs(start[i]), fabs(finish[i])), peaks[i]);
    errors[i] = larger(fabs(error[i]), errors[i]);
  }
}

static void open_step(struct solver *s) {
  struct step *d = &s->step;
  /* The bound by the probes' spacing keeps each step's work finite, and so Ctrl-C quick. */
  double longest = s->model->n_zero_crossings ? larger(4096 * s->spacing, 1e-3) : INFINITY;
  s->step.h_max = smaller(smaller(longest, s->run->max_step), longest_step_for_delays(s));
  s->step.h_min = 1e-15 * larger(fabs(d->t), 1e-6);
  if (d->h_next > 0) d->h_next = larger(d->h_next, s->step.h_min);
  d->proposal = d->h_next;
  d->t_stop = next_corner(s, d->t);
  d->t0 = d->t;
  swap(&s->start, &s->finish);
  s->expanded = 0;
  ++s->run->steps;
}

/* Returns 0 to wait; or, with `finish` left at the last good point, if no step could be taken. */
static int take_step(struct solver *s) {
  struct step *d = &s->step;
  if (!s->is_waiting) open_step(s);
  if (!(s->run->multistep ? s->run->multistep->step(s) : s->run->stiff ? step_stiff(s) : step_explicit(s))) {
    if (!s->is_waiting) swap(&s->start, &s->finish);
    return 0;
  }
  note_extremes(s);
  d->t = d->last_step ? d->t_stop : d->t0 + d->h;
  /* A step that was only cut short says nothing against the longer one proposed. */
  if (d->h == s->step.h_max) d->h_next = larger(d->h_next, d->proposal);
  return 1;
}
