/* The explicit Runge-Kutta method. A stage is the rates at a point. */

ALWAYS_INLINE void take_explicit_stage(struct solver *s, const int stage) {
  const struct sum move = sum_of(s, ERK.a[stage], s->step.h, stage);
  const double *start = s->start;
  double *states = s->vector + 1;
  const integer n = s->n;
#pragma omp simd
  for (integer i = 0; i < n; ++i) states[i] = start[i] + term(&move, i);
  s->vector[0] = s->step.t0 + ERK.alpha[stage] * s->step.h;
  read_signals(s);
  call(s->model->rates, s->vector, s->stages[stage]);
}

/* Copies the last stage's states to `finish`. Returns the mean square of their errors over their tolerances. */
static double finish_explicit(struct solver *s) {
  const struct sum error = sum_of(s, ERK.error, s->step.h, EXPLICIT_STAGES);
  const double *start = s->start, *states = s->vector + 1, *scales = s->vector + s->model->at_scales;
  const double rtol = s->run->rtol, atol = s->run->atol;
  double *finish = s->finish, *errors = s->error, squares = 0;
  const integer n = s->n;
#pragma omp simd reduction(+ : squares)
  for (integer i = 0; i < n; ++i) {
    const double tolerance = atol * scales[i] + rtol * larger(fabs(start[i]), fabs(finish[i] = states[i]));
    /* The last term is NaN if a state has overflowed, which its tolerance would otherwise excuse. */
    const double share = (errors[i] = term(&error, i)) / tolerance + (states[i] - states[i]);
    squares += share * share;
  }
  return squares / n;
}

static void expand_explicit(struct solver *s) {
  const integer n = s->n;
#pragma GCC unroll 4
  for (int q = 0; q < DEGREE; ++q) {
    const struct sum sum = sum_of(s, ERK.dense[q], s->step.h, EXPLICIT_STAGES);
    double *power = s->powers + q * whole_lines(n);
#pragma omp simd
    for (integer i = 0; i < n; ++i) power[i] = term(&sum, i);
  }
}

static int step_explicit(struct solver *s) {
  if (s->knows_first_stage) swap(s->stages, s->stages + EXPLICIT_STAGES - 1);
  else take_first_stage(s);
  while (size_step(s)) {
    take_explicit_stage(s, 1), take_explicit_stage(s, 2), take_explicit_stage(s, 3);
    take_explicit_stage(s, 4), take_explicit_stage(s, 5), take_explicit_stage(s, 6);
    if (judge_step(s, finish_explicit(s))) return s->knows_first_stage = 1;
  }
  return s->knows_first_stage = 0;
}

static int is_held_back(struct solver *s) {
  enum { LAST = EXPLICIT_STAGES - 1 };
  const double *row = ERK.a[LAST], *scales = s->vector + s->model->at_scales;
  const double *last = s->stages[LAST], *before = s->stages[LAST - 1];
  double weights[LAST], rates = 0, states = 0;
#pragma GCC unroll 8
  for (int k = 0; k < LAST; ++k) weights[k] = row[k] - ERK.a[LAST - 1][k];
  const struct sum between = sum_of(s, weights, s->step.h, LAST);
  const integer n = s->n;
#pragma omp simd reduction(+ : rates, states)
  for (integer i = 0; i < n; ++i) {
    const double weight = 1 / scales[i], apart = weight * term(&between, i), change = weight * (last[i] - before[i]);
    rates += change * change;
    states += apart * apart;
  }
  return fails_hairers_test(s, rates, states);
}
