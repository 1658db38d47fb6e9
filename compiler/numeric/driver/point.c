/* A model at one instant. Each exported function does what its namesake in solving/point.py does, to the last bit. */

static double piece_start(const struct track *track, integer index) { return track->pieces[index * PIECE]; }

static double quartic(const double *c, double x) { return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4]))); }

/* The last piece that starts at or before t. Lookups move slowly, so it walks from the previous one. */
static inline integer find_piece(struct track *track, double t) {
  integer at = track->cursor < track->count ? track->cursor : track->count - 1;
  while (at > 0 && piece_start(track, at) > t) --at;
  while (at + 1 < track->count && piece_start(track, at + 1) <= t) ++at;
  return track->cursor = at;
}

static void find_stretch(const struct track *track, double t, double *stretch) {
  integer low = 0, high = track->n_jumps;
  while (low < high) {
    integer middle = (low + high) / 2;
    if (t < track->jumps[middle]) high = middle;
    else low = middle + 1;
  }
  stretch[0] = low ? track->jumps[low - 1] : -FAR;
  stretch[1] = low < track->n_jumps ? track->jumps[low] : FAR;
}

/* Unless it is free to move to another stretch, it extends the last piece past the jump that ends this one. */
static inline void read_signal(struct point *p, integer index, double t, int is_free) {
  struct track *track = p->tracks[index];
  double *stretch = p->frame + p->model->at_stretches + 2 * index;
  if (is_free) find_stretch(track, t, stretch);
  integer at = find_piece(track, smaller(larger(t, stretch[0]), stretch[1]));
  while (at > 0 && piece_start(track, at) >= stretch[1]) --at;
  const double *c = track->pieces + at * PIECE + 1;
  double *signal = p->frame + p->model->at_signals + SIGNAL * index, x = t - c[-1];
  signal[0] = t;
  signal[1] = quartic(c, x);
  signal[2] = c[1] + x * (2 * c[2] + x * (3 * c[3] + x * 4 * c[4]));
  signal[3] = 2 * c[2] + x * (6 * c[3] + x * 12 * c[4]);
}

CASADI_SYMBOL_EXPORT void point_read_signals(struct point *p, int is_free) {
  const integer inputs = p->model->n_inputs;
  for (integer i = 0; i < inputs; ++i) read_signal(p, i, p->frame[0], is_free);
  if (p->n_histories) call(p->model->lags, p->frame, p->lags);
  for (integer i = 0; i < p->n_histories; ++i) read_signal(p, inputs + i, p->frame[0] - p->lags[i], is_free);
}

/* Returns 0, with the locks as they were, if they do not soon agree: that takes the caller's more careful way. */
CASADI_SYMBOL_EXPORT int point_relock(struct point *p) {
  const integer n = p->model->n_locks;
  double *locks = p->frame + p->model->at_locks, *wanted = p->work, *before = wanted + n;
  memcpy(before, locks, n * sizeof(double));
  for (int rounds = 0; rounds < 12; ++rounds) {
    int moved = 0;
    point_read_signals(p, 1);
    call(p->model->relock, p->frame, wanted);
    for (integer i = 0; i < n; ++i)
      if (locks[i] != wanted[i]) locks[i] = wanted[i], moved = 1;
    if (!moved) return 1;
  }
  memcpy(locks, before, n * sizeof(double));
  return 0;
}

/* For a model with no implicit unknowns. Returns 0 where `point_relock` does. */
CASADI_SYMBOL_EXPORT int point_look_ahead(struct point *p) {
  const struct model *m = p->model;
  const integer n = m->n_states, lock_bytes = m->n_locks * sizeof(double);
  const integer stretch_bytes = 2 * (m->n_inputs + m->n_delays) * sizeof(double);
  const double t = p->frame[0], ahead = instant_at(p, t);
  double *states = p->work + 2 * m->n_locks, *rates = states + n, *stretches = rates + n;
  memcpy(states, p->frame + 1, n * sizeof(double));
  for (int rounds = 0; rounds < 8; ++rounds) {
    memcpy(stretches, p->frame + m->at_stretches, stretch_bytes);
    call(m->rates, p->frame, rates);
    p->frame[0] = t + ahead;
    for (integer i = 0; i < n; ++i)
      if (isfinite(rates[i])) p->frame[1 + i] += ahead * rates[i];
    int agreed = point_relock(p);
    p->frame[0] = t;
    memcpy(p->frame + 1, states, n * sizeof(double));
    point_read_signals(p, 0);
    if (!agreed) return 0;
    if (!memcmp(p->work + m->n_locks, p->frame + m->at_locks, lock_bytes) &&
        !memcmp(stretches, p->frame + m->at_stretches, stretch_bytes))
      break;
  }
  return 1;
}
