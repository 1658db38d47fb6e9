/* A model at one instant. Each exported function does what its namesake in integrate/state.py does, to the last bit. */

static double piece_start(const struct spline *spline, integer index) { return spline->pieces[index * PIECE]; }

static double quartic(const double *c, double x) { return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4]))); }

/* The last piece that starts at or before t. Lookups move slowly, so it walks from the previous one. */
static inline integer find_piece(struct spline *spline, double t) {
  integer at = spline->cursor < spline->count ? spline->cursor : spline->count - 1;
  while (at > 0 && piece_start(spline, at) > t) --at;
  while (at + 1 < spline->count && piece_start(spline, at + 1) <= t) ++at;
  return spline->cursor = at;
}

static void find_segment(const struct spline *spline, double t, double *segment) {
  integer low = 0, high = spline->n_jumps;
  while (low < high) {
    integer middle = (low + high) / 2;
    if (t < spline->jumps[middle]) high = middle;
    else low = middle + 1;
  }
  segment[0] = low ? spline->jumps[low - 1] : -FAR;
  segment[1] = low < spline->n_jumps ? spline->jumps[low] : FAR;
}

/* Unless it is free to move to another segment, it extends the last piece past the jump that ends this one. */
static inline void read_signal(struct point *p, integer index, double t, int is_free) {
  struct spline *spline = p->splines[index];
  double *segment = p->vector + p->model->at_segments + 2 * index;
  if (is_free) find_segment(spline, t, segment);
  integer at = find_piece(spline, smaller(larger(t, segment[0]), segment[1]));
  while (at > 0 && piece_start(spline, at) >= segment[1]) --at;
  const double *c = spline->pieces + at * PIECE + 1;
  double *signal = p->vector + p->model->at_signals + SIGNAL * index, x = t - c[-1];
  signal[0] = t;
  signal[1] = quartic(c, x);
  signal[2] = c[1] + x * (2 * c[2] + x * (3 * c[3] + x * 4 * c[4]));
  signal[3] = 2 * c[2] + x * (6 * c[3] + x * 12 * c[4]);
}

EXPORT void point_read_signals(struct point *p, int is_free) {
  const integer inputs = p->model->n_inputs;
  for (integer i = 0; i < inputs; ++i) read_signal(p, i, p->vector[0], is_free);
  if (p->n_histories) call(p->model->lags, p->vector, p->lags);
  for (integer i = 0; i < p->n_histories; ++i) read_signal(p, inputs + i, p->vector[0] - p->lags[i], is_free);
}

/* Returns 0, with the modes as they were, if they do not soon agree: that takes the caller's more careful way. */
EXPORT int point_iterate_modes(struct point *p) {
  const integer n = p->model->n_modes;
  double *modes = p->vector + p->model->at_modes, *wanted = p->work, *before = wanted + n;
  memcpy(before, modes, n * sizeof(double));
  for (int rounds = 0; rounds < 12; ++rounds) {
    int moved = 0;
    point_read_signals(p, 1);
    call(p->model->next_modes, p->vector, wanted);
    for (integer i = 0; i < n; ++i)
      if (modes[i] != wanted[i]) modes[i] = wanted[i], moved = 1;
    if (!moved) return 1;
  }
  memcpy(modes, before, n * sizeof(double));
  return 0;
}

/* `solve` finds the implicit unknowns, and is null if there are none. Returns 0 where that fails, or the modes do. */
static int look_ahead(struct point *p, int (*solve)(struct solver *, int is_free), struct solver *s) {
  const struct model *m = p->model;
  const integer n = m->n_states, mode_bytes = m->n_modes * sizeof(double);
  const integer segment_bytes = 2 * (m->n_inputs + m->n_delays) * sizeof(double);
  const double t = p->vector[0], ahead = instant_at(p, t);
  double *modes = p->work + 2 * m->n_modes, *states = modes + m->n_modes, *rates = states + n;
  double *segments = rates + n + m->n_implicit;
  memcpy(states, p->vector + 1, n * sizeof(double));
  for (int rounds = 0; rounds < 8; ++rounds) {
    memcpy(modes, p->vector + m->at_modes, mode_bytes);
    memcpy(segments, p->vector + m->at_segments, segment_bytes);
    call(m->rates, p->vector, rates);
    p->vector[0] = t + ahead;
    for (integer i = 0; i < n; ++i)
      if (isfinite(rates[i])) p->vector[1 + i] += ahead * rates[i];
    const int agreed = solve ? solve(s, 1) : point_iterate_modes(p);
    p->vector[0] = t;
    memcpy(p->vector + 1, states, n * sizeof(double));
    point_read_signals(p, 0);
    if (!agreed || (solve && !solve(s, 0))) return 0;
    if (!memcmp(modes, p->vector + m->at_modes, mode_bytes) &&
        !memcmp(segments, p->vector + m->at_segments, segment_bytes))
      break;
  }
  return 1;
}

/* For a model with no implicit unknowns. */
EXPORT int point_look_ahead(struct point *p) { return look_ahead(p, 0, 0); }
