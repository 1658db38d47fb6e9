/* Loading the vector from the step in hand, and keeping the delays' histories. */

/* Leaves out what `restart` has read, and what cannot have changed since. */
static void read_signals(struct solver *s) {
  const struct model *m = s->model;
  struct point *p = s->point;
  for (integer i = 0; i < m->n_inputs; ++i)
    if (p->splines[i]->count > 1) read_signal(p, i, s->vector[0], 0);
  if (m->lags_move) call(m->lags, s->vector, p->lags);
  for (integer i = 0; i < m->n_delays; ++i) read_signal(p, m->n_inputs + i, s->vector[0] - p->lags[i], 0);
}

static void load_unknowns(struct solver *s, double t, const double *restrict y) {
  double *restrict unknowns = s->vector + 1;
  s->vector[0] = t;
  for (integer i = 0, n = s->n; i < n; ++i) unknowns[i] = y[i];
}

static void load(struct solver *s, double t, const double *y) {
  load_unknowns(s, t, y);
  read_signals(s);
}

/* The step's polynomial, in powers of the fraction of the way along. Most steps are looked into several times. */
static void expand_step(struct solver *s);

/* The unknowns at a fraction of the way along the step in hand. */
static void load_fraction(struct solver *s, double x) {
  if (!s->expanded) expand_step(s);
  const integer n = s->n, row = whole_lines(n);
  const double *restrict c = s->powers, *restrict start = s->start;
  double *restrict unknowns = s->vector + 1;
#pragma omp simd
  for (integer i = 0; i < n; ++i)
    unknowns[i] = start[i] + x * (c[i] + x * (c[row + i] + x * (c[2 * row + i] + x * c[3 * row + i])));
}

/* As `load_unknowns`, from within the step in hand. */
static void interpolate(struct solver *s, double t) {
  if (t == s->step.t) return load_unknowns(s, t, s->finish);
  load_fraction(s, (t - s->step.t0) / s->step.h);
  s->vector[0] = t;
}

static void load_time(struct solver *s, double t) {
  interpolate(s, t);
  read_signals(s);
}

/* No step crosses a corner of an input. */
static double next_corner(struct solver *s, double t) {
  double corner = s->run->until;
  for (integer i = 0; i < s->model->n_inputs; ++i) {
    struct spline *spline = s->point->splines[i];
    integer next = find_piece(spline, t) + 1;
    if (next < spline->count) corner = smaller(corner, piece_start(spline, next));
  }
  return corner;
}

/* A step reads only recorded history, and is at most twice as long as any piece of it that it reads, so that
 * it sees whatever the recording saw. A multistep method has no stages within its step, and so takes half a piece.
 * Below a tenth of a millisecond a delay is bridged by extending the last piece. */
static double longest_step_for_delays(struct solver *s) {
  double longest = INFINITY, t = s->step.t;
  const double *lags = s->point->lags, pieces = s->run->multistep ? 0.5 : 2;
  if (s->model->lags_move) load(s, t, s->finish);
  for (integer i = 0; i < s->model->n_delays; ++i) {
    struct spline *spline = s->histories[i];
    double limit = 0.95 * lags[i], read = t - lags[i];
    for (integer k = find_piece(spline, read + instant(s, t)); k + 1 < spline->count; ++k) {
      double away = piece_start(spline, k) - read;
      if (away >= limit) break;
      limit = smaller(limit, larger(away, pieces * (piece_start(spline, k + 1) - piece_start(spline, k))));
    }
    double bridge = smaller(1e-4, larger(2 * (t - piece_start(spline, spline->count - 1)), 1e3 * instant(s, t)));
    longest = smaller(longest, larger(limit, lags[i] < 1e-4 ? bridge : 1e3 * instant(s, t)));
  }
  return longest;
}

/* The quartic through five equally spaced values, in powers of the fraction of the way along. */
static void fit_quartic(const double *v, integer stride, double *c) {
  double d1 = v[stride] - v[0], d2 = v[2 * stride] - 2 * v[stride] + v[0];
  double d3 = v[3 * stride] - 3 * v[2 * stride] + 3 * v[stride] - v[0];
  double d4 = v[4 * stride] - 4 * v[3 * stride] + 6 * v[2 * stride] - 4 * v[stride] + v[0];
  c[0] = v[0];
  c[1] = 4 * (d1 - d2 / 2 + d3 / 3 - d4 / 4);
  c[2] = 16 * (d2 / 2 - d3 / 2 + 11 * d4 / 24);
  c[3] = 64 * (d3 / 6 - d4 / 4);
  c[4] = 256 * d4 / 24;
}

static double history_tolerance(const struct solver *s, const struct spline *spline) {
  return s->run->rtol * spline->peak + spline->floor;
}

static const double FRACTIONS[NODES] = {0, 0.25, 0.5, 0.75, 1, 0.0876};

/* Whether the last piece, if it simply went on, would pass through the nodes. Without this a short step would
 * leave a short piece in every history, each of which would later force another short step. */
static int last_piece_holds(const struct solver *s, const struct spline *spline, const double *nodes, double start,
                            double length) {
  const double *c = spline->pieces + PIECE * (spline->count - 1) + 1;
  if (c[-1] >= start) return 0;
  for (int k = 0; k < NODES; ++k)
    if (!(fabs(quartic(c, start + FRACTIONS[k] * length - c[-1]) - nodes[k * s->model->n_delays]) <=
          history_tolerance(s, spline)))
      return 0;
  return 1;
}

/* Records what enters each delay during the step in hand. Returns 0 if a history has no room. */
static int record_history(struct solver *s) {
  const integer n = s->model->n_delays;
  struct spline **splines = s->histories;
  while (n && s->recorded < s->end) {
    double start = s->recorded, rest = s->end - start, c[DEGREE + 1];
    double length = rest < 1.5 * s->piece_length ? rest : s->piece_length;
    for (integer i = 0; i < n; ++i)
      if (splines[i]->count == splines[i]->capacity) return 0;
    for (int k = start == s->first_node_at; k < NODES; ++k) {
      interpolate(s, start + FRACTIONS[k] * length);
      if (s->model->sources_read_signals) read_signals(s);
      call(s->model->sources, s->vector, s->nodes + k * n);
    }
    int fits = 1;
    for (integer i = 0; i < n; ++i) {
      fit_quartic(s->nodes + i, n, c);
      splines[i]->peak = larger(fabs(s->nodes[4 * n + i]), splines[i]->peak);
      double miss = quartic(c, FRACTIONS[5]) - s->nodes[5 * n + i];
      if (fabs(miss) > history_tolerance(s, splines[i])) fits = 0;
    }
    if (!fits && length > 1e4 * instant(s, start)) {
      s->piece_length = length / 2;
      continue;
    }
    for (integer i = 0; i < n; ++i) {
      if (last_piece_holds(s, splines[i], s->nodes + i, start, length)) continue;
      /* A jump leaves a piece of no length, which is now filled in and keeps its mark. */
      int replaces = piece_start(splines[i], splines[i]->count - 1) >= start;
      double *piece = splines[i]->pieces + PIECE * (replaces ? splines[i]->count - 1 : splines[i]->count++), power = 1;
      if (!replaces) piece[0] = start, piece[PIECE - 1] = 0;
      fit_quartic(s->nodes + i, n, c);
      for (int k = 0; k <= DEGREE; ++k, power *= length)
        piece[1 + k] = k && length < 100 * instant(s, start) ? 0 : c[k] / power;
    }
    s->recorded = length == rest ? s->end : start + length;
    s->first_node_at = s->recorded;
    memcpy(s->nodes, s->nodes + DEGREE * n, n * sizeof(double));
    s->piece_length = larger(s->piece_length, 2 * length);
  }
  return 1;
}
