/* Finding the first instant in a step at which a zero-crossing function turns negative. */

static void probe(struct solver *s, double t, double *zero_crossings) {
  interpolate(s, t);
  if (s->model->zero_crossings_read_signals) read_signals(s);
  call(s->model->zero_crossings, s->vector, zero_crossings);
}

static int any_crossed(const struct solver *s, const double *zero_crossings) {
  const integer n = padded(s->model->n_zero_crossings);
  const double *noise = s->noise;
  integer crossed = 0;
#pragma omp simd reduction(| : crossed)
  for (integer i = 0; i < n; ++i) crossed |= zero_crossings[i] < -noise[i];
  return crossed;
}

/* Whether a function strayed so far from what the last probes foretold that it may have dipped and come back.
 * It has no branch, so that the compiler can test several at once. */
static inline integer is_rough(double before, double now, double foretold, double noise) {
  double change = now - before, surprise = change - foretold;
  double room = larger(smaller(fabs(before), fabs(now)), fabs(change));
  integer speeding_away = (surprise > 0) & (foretold >= -1e-3 * change);
  integer may_have_bounced = (now >= 0) & (surprise > now + 2 * noise);
  return !speeding_away & ((fabs(surprise) > 0.1 * room + noise) | may_have_bounced);
}

/* What still looks rough over a single instant is rounding noise, and is overlooked from then on. */
static int is_resolved(struct solver *s, double length, int shortest) {
  const integer n = padded(s->model->n_zero_crossings);
  const double *before = s->zero_crossings, *now = s->trial, *slopes = s->slopes;
  double *noise = s->noise;
  integer rough = 0;
#pragma omp simd reduction(| : rough)
  for (integer i = 0; i < n; ++i) rough |= is_rough(before[i], now[i], slopes[i] * length, noise[i]);
  for (integer i = 0; rough && shortest && i < n; ++i) {
    double surprise = fabs(now[i] - before[i] - slopes[i] * length);
    if (is_rough(before[i], now[i], slopes[i] * length, noise[i]) && surprise < 1e-9) noise[i] = 4 * surprise;
  }
  return shortest || !rough;
}

/* Where the line between the two ends first reaches zero, for any function that is crossed at the far one. */
static double secant(const struct solver *s, double a, double b, double low_weight, double high_weight) {
  double first = 1;
  for (integer i = 0, n = s->model->n_zero_crossings; i < n; ++i) {
    if (!(s->high[i] < -s->noise[i])) continue;
    const double low = (s->low[i] + s->noise[i]) * low_weight, high = (s->high[i] + s->noise[i]) * high_weight;
    first = smaller(low >= 0 && low < INFINITY ? low / (low - high) : 0.5, first);
  }
  return a + first * (b - a);
}

/* The Illinois method, between the last probe and the trial. */
static void locate(struct solver *s, double a, double b) {
  const size_t bytes = s->model->n_zero_crossings * sizeof(double);
  const double length = b - a, tolerance = instant(s, b) / 100;
  double low_weight = 1, high_weight = 1;
  for (integer i = 0; i < s->model->n_zero_crossings; ++i) s->slopes[i] = (s->trial[i] - s->zero_crossings[i]) / length;
  memcpy(s->low, s->zero_crossings, bytes);
  memcpy(s->high, s->trial, bytes);
  for (int tries = 0, side = 0; b - a > 2.5 * tolerance; ++tries) {
    double t = tries > 8 && tries % 2 ? (a + b) / 2 : secant(s, a, b, low_weight, high_weight);
    t = smaller(larger(t, a + tolerance), b - tolerance);
    probe(s, t, s->trial);
    if (any_crossed(s, s->trial)) {
      memcpy(s->high, s->trial, bytes);
      b = t, high_weight = 1, low_weight *= side > 0 ? 0.5 : 1, side = 1;
    } else {
      memcpy(s->low, s->trial, bytes);
      a = t, low_weight = 1, high_weight *= side < 0 ? 0.5 : 1, side = -1;
    }
  }
  /* The best estimate, so that clocks do not drift; but a function too slow to move by more than its rounding
   * in an instant must be seen to be past. */
  s->end = secant(s, a, b, 1, 1);
  for (integer i = 0; i < s->model->n_zero_crossings; ++i)
    if (s->high[i] < -s->noise[i] && 10 * (s->low[i] - s->high[i]) > -s->slopes[i] * instant(s, b)) s->end = b;
}

/* Probes the step just taken. Returns whether a function crosses zero in it, having moved `end` there. */
static int find_crossing(struct solver *s) {
  const integer n = padded(s->model->n_zero_crossings);
  const double end = s->end;
  if (!n || end <= s->probed) return 0;
  if (s->fresh) {
    double nudge = larger(instant(s, end), 1e-6 * smaller(end - s->probed, s->spacing));
    probe(s, s->probed, s->zero_crossings);
    if (any_crossed(s, s->zero_crossings)) return s->end = s->probed, 1;
    probe(s, s->probed + nudge, s->trial);
    for (integer i = 0; i < n; ++i) s->slopes[i] = (s->trial[i] - s->zero_crossings[i]) / nudge;
    s->fresh = 0;
  }
  /* A probe that was too far ahead is kept for when the probes reach it, as they mostly do two steps later.
   * The lanes leave one at the end of the step. */
  double kept_at = s->kept_at;
  while (s->probed < end) {
    double t = s->probed + 1.2 * s->spacing < end ? s->probed + s->spacing : end, length = t - s->probed;
    if (t == kept_at) swap(&s->trial, &s->kept), kept_at = NAN;
    else probe(s, t, s->trial);
    if (!is_resolved(s, length, length <= instant(s, t))) {
      if (kept_at != end) swap(&s->trial, &s->kept), kept_at = t;
      s->spacing = length / 2;
      continue;
    }
    if (any_crossed(s, s->trial)) return locate(s, s->probed, t), 1;
    const double per_second = 1 / length;
    const double *now = s->trial, *before = s->zero_crossings;
    double *slopes = s->slopes;
#pragma omp simd
    for (integer i = 0; i < n; ++i) slopes[i] = (now[i] - before[i]) * per_second;
    swap(&s->zero_crossings, &s->trial);
    s->probed = t;
    s->spacing = larger(s->spacing, 2 * length);
  }
  return 0;
}

/* How far past the last probe the first function would cross zero, were each to go on straight; `reach` if none is. */
static double time_to_crossing(const struct solver *s, double reach) {
  const double *zero_crossings = s->zero_crossings, *slopes = s->slopes, *noise = s->noise;
  const integer n = padded(s->model->n_zero_crossings);
  integer any = 0;
#pragma omp simd reduction(| : any)
  for (integer i = 0; i < n; ++i) any |= zero_crossings[i] + noise[i] + slopes[i] * reach < 0;
  for (integer i = 0; any && i < n; ++i)
    if (zero_crossings[i] + noise[i] + slopes[i] * reach < 0) reach = (zero_crossings[i] + noise[i]) / -slopes[i];
  return reach;
}

/* Moves the modes to where they belong an instant later. Returns 0 if there is more to do than that. */
static int iterate_modes_ahead(struct solver *s) {
  const struct model *m = s->model;
  double *modes = s->vector + m->at_modes;
  load_time(s, s->end + instant(s, s->end));
  for (int rounds = 0;; ++rounds) {
    int moved = 0;
    call(m->next_modes, s->vector, s->scratch);
    for (integer i = 0; i < m->n_modes; ++i) moved |= modes[i] != s->scratch[i], modes[i] = s->scratch[i];
    if (!moved) break;
    if (rounds == 10) return 0;
    point_read_signals(s->point, 0);
  }
  call(m->conditions, s->vector, s->scratch);
  for (integer i = 0; i < m->n_conditions; ++i)
    if (s->scratch[i] != s->run->active[i]) return 0;
  call(m->zero_crossings, s->vector, s->trial);
  return !any_crossed(s, s->trial);
}

static void rates_beside(struct solver *s, double instants, double *rates) {
  load_time(s, s->end + instants * instant(s, s->end)), call(s->model->rates, s->vector, rates);
}

static void swap_modes(struct solver *s) {
  double *modes = s->vector + s->model->at_modes;
  for (integer i = 0; i < s->model->n_modes; ++i) {
    const double other = s->modes[i];
    s->modes[i] = modes[i], modes[i] = other;
  }
}

/* Whether the new modes change a watched rate by enough to matter, were the crossing to move in time.
 * Each side is taken an instant away, since at the crossing itself a guard may stand in for its formula. A rate that
 * only bends, as a valve's flow does, also differs there; but by much more further away. */
static int rates_jump(struct solver *s) {
  const integer n = s->model->n_states;
  const double *old = s->rates, *scales = s->vector + s->model->at_scales;
  double *now = s->rates + n, *earlier = now + n, *later = earlier + n;
  int looked_further = 0;
  rates_beside(s, 1, now);
  for (integer i = 0; i < s->run->smooth_rates; ++i) {
    double jump = fabs(now[i] - old[i]), size = fabs(s->vector[1 + i]) + scales[i];
    if (!(jump > 1e-6 * fabs(old[i]) && jump * larger(1, fabs(s->end)) > 10 * s->run->rtol * size)) continue;
    if (!looked_further++) rates_beside(s, 4, later), swap_modes(s), rates_beside(s, -4, earlier), swap_modes(s);
    if (!(fabs(later[i] - earlier[i]) > 2.5 * jump)) return 1;
  }
  return 0;
}

/* Passes a crossing without the caller's help if it only moves modes, as most do, or fires plain events. Either way
 * the vector is left at the crossing. */
static int pass_switch(struct solver *s) {
  const struct model *m = s->model;
  if (s->run->smooth_rates < 0) return load_time(s, s->end), 0;
  s->quick_switches = s->end - s->last_switch < 1e-6 + 1e3 * instant(s, s->end) ? s->quick_switches + 1 : 0;
  s->last_switch = s->end;
  memcpy(s->modes, s->vector + m->at_modes, m->n_modes * sizeof(double));
  if (m->n_delays) load_time(s, s->end), call(m->sources, s->vector, s->nodes);
  if (s->run->smooth_rates && !m->n_implicit) rates_beside(s, -1, s->rates);
  if (m->n_memory && !m->n_implicit) load_time(s, s->end), mark_memory(s);
  const int may_pass = s->quick_switches < 10;
  int passed = may_pass && !m->n_implicit && iterate_modes_ahead(s);
  if (passed && m->n_memory) load_time(s, s->end), passed = memory_holds(s);
  if (passed && s->run->smooth_rates) passed = !rates_jump(s);
  if (passed && m->n_delays) {
    load_time(s, s->end), call(m->sources, s->vector, s->scratch);
    for (integer i = 0; i < m->n_delays; ++i)
      if (fabs(s->scratch[i] - s->nodes[i]) > history_tolerance(s, s->histories[i])) passed = 0;
  }
  if (!passed) memcpy(s->vector + m->at_modes, s->modes, m->n_modes * sizeof(double));
  load_time(s, s->end);
  return passed || (may_pass && s->run->events && settle(s));
}
