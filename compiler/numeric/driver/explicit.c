/* CasADi's explicit 5(4) pair, with its coefficients and its rules for the step size. The kernel goes over the states
 * once for each coefficient, which on a cheap model costs more than the model; here each stage is one pass.
 * The last stage is at the step's end, and so is the first of the next.
 */

static integer describe_explicit(struct solver *s, const struct model *m) {
  struct casadi_erk_prob unused;
  set_up_erk(&s->problem, &unused);
  return STAGES * whole_lines(m->n_states);
}

static void open_explicit(struct solver *s, double *work) {
  for (int k = 0; k < STAGES; ++k) s->stages[k] = work + k * whole_lines(s->n);
}

static void restart_explicit(struct solver *s) {
  s->ivp.t = s->frame[0];
  s->knows_first_stage = 0;
}

/* The first so many stages, weighted, for one state. The count is known to the compiler, which writes the sum out. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
ALWAYS_INLINE double weighted(const double *weights, const double *const *stages, const int count, integer i) {
  double sum = weights[0] * stages[0][i];
#pragma GCC unroll 8
  for (int k = 1; k < count; ++k) sum += weights[k] * stages[k][i];
  return sum;
}

/* Local copies, which the compiler knows that no store can change. */
ALWAYS_INLINE void hold(const struct solver *s, const double *row, double *weights, const double **stages) {
#pragma GCC unroll 8
  for (int k = 0; k < STAGES; ++k) weights[k] = s->ivp.h * row[k], stages[k] = s->stages[k];
}

ALWAYS_INLINE void take_stage(struct solver *s, const int stage) {
  const double *stages[STAGES], *start = s->start;
  double weights[STAGES], *states = s->frame + 1;
  const integer n = s->n;
  hold(s, s->problem.a + stage * STAGES, weights, stages);
#pragma omp simd
  for (integer i = 0; i < n; ++i) states[i] = start[i] + weighted(weights, stages, stage, i);
  s->frame[0] = s->ivp.t0 + s->problem.alpha[stage] * s->ivp.h;
  read_signals(s);
  call(s->model->rates, s->frame, s->stages[stage]);
}

/* Copies the last stage's states to `finish`. Returns the mean square of their errors over their tolerances. */
static double finish_step(struct solver *s) {
  const double *stages[STAGES], *start = s->start, *states = s->frame + 1, *scales = s->frame + s->model->at_scales;
  const double rtol = s->run->rtol, atol = s->run->atol;
  double weights[STAGES], *finish = s->finish, sum = 0;
  const integer n = s->n;
  hold(s, s->problem.m_err, weights, stages);
#pragma omp simd reduction(+ : sum)
  for (integer i = 0; i < n; ++i) {
    const double tolerance = atol * scales[i] + rtol * larger(fabs(start[i]), fabs(finish[i] = states[i]));
    /* The last term is NaN if a state has overflowed, which its tolerance would otherwise excuse. */
    const double share = weighted(weights, stages, STAGES, i) / tolerance + (states[i] - states[i]);
    sum += share * share;
  }
  return sum / n;
}

static void expand_explicit(struct solver *s) {
  const integer n = s->n;
  for (int q = 0; q < DEGREE; ++q) {
    const double *stages[STAGES];
    double weights[STAGES], *power = s->powers + q * whole_lines(n);
    hold(s, s->problem.m_dense + q * STAGES, weights, stages);
#pragma omp simd
    for (integer i = 0; i < n; ++i) power[i] = weighted(weights, stages, STAGES, i);
  }
}

/* A hundredth of the time in which the states would change by their own size. */
static double first_step_size(const struct solver *s) {
  const double *scales = s->frame + s->model->at_scales;
  double sizes = 0, rates = 0;
  for (integer i = 0; i < s->n; ++i) {
    const double tolerance = s->run->atol * scales[i] + s->run->rtol * fabs(s->start[i]);
    sizes += (s->start[i] / tolerance) * (s->start[i] / tolerance);
    rates += (s->stages[0][i] / tolerance) * (s->stages[0][i] / tolerance);
  }
  const double h = smaller(sizes, rates) < 1e-10 * s->n ? 1e-6 : 0.01 * sqrt(sizes / rates);
  return larger(smaller(h, s->ivp.t_stop - s->ivp.t), s->problem.h_min);
}

/* Whether the step is accepted. Either way it proposes the next size, for which single precision is plenty. */
static int judge_step(struct solver *s, double square_error) {
  struct casadi_ivp_data *d = &s->ivp;
  const struct casadi_ivp_prob *p = &s->problem;
  const float log_error = 0.5f * logf(smaller(larger(square_error, 1e-20), 1e20)), order = p->order_err + 1;
  if (!(square_error <= 1)) {
    d->h_next = d->h * (square_error < INFINITY ? larger(p->fac_min, p->safety * expf(-log_error / order)) : 0.25);
    d->last_rejected = 1;
    return 0;
  }
  const double factor = p->safety * expf((0.4f * s->last_log_error - 0.7f * log_error) / order);
  const double h = d->h * smaller(larger(factor, p->fac_min), d->last_rejected ? 1 : p->fac_max);
  d->h_next = d->last_clipped ? larger(d->h_next, h) : h;
  d->last_rejected = 0;
  s->last_log_error = larger(log_error, logf(1e-4f));
  return 1;
}

static int step_explicit(struct solver *s) {
  struct casadi_ivp_data *d = &s->ivp;
  d->t0 = d->t;
  swap(&s->start, &s->finish);
  if (s->knows_first_stage) swap(s->stages, s->stages + STAGES - 1);
  else load(s, d->t, s->start), call(s->model->rates, s->frame, s->stages[0]);
  if (!(d->h_next > 0)) d->h_next = first_step_size(s);
  while (d->h_next >= s->problem.h_min && d->h_next < INFINITY) {
    casadi_ivp_step_size(d);
    take_stage(s, 1), take_stage(s, 2), take_stage(s, 3), take_stage(s, 4), take_stage(s, 5), take_stage(s, 6);
    if (judge_step(s, finish_step(s))) {
      d->t = d->last_step ? d->t_stop : d->t0 + d->h;
      return s->knows_first_stage = 1;
    }
  }
  swap(&s->start, &s->finish);
  return s->knows_first_stage = 0;
}

/* Hairer's test. The last two stages share a time, so their difference measures the step times the fastest
 * rate; near 3 it is stability, not accuracy, that holds the step back. */
static int has_turned_stiff(struct solver *s) {
  const double *stages[STAGES], *last = s->problem.a + (STAGES - 1) * STAGES, *scales = s->frame + s->model->at_scales;
  double between[STAGES], weights[STAGES], rates = 0, states = 0;
  for (int k = 0; k < STAGES; ++k) between[k] = last[k] - last[k - STAGES];
  hold(s, between, weights, stages);
  const integer n = s->n;
#pragma omp simd reduction(+ : rates, states)
  for (integer i = 0; i < n; ++i) {
    const double weight = 1 / scales[i], apart = weight * weighted(weights, stages, STAGES - 1, i);
    const double change = weight * (stages[STAGES - 1][i] - stages[STAGES - 2][i]);
    rates += change * change;
    states += apart * apart;
  }
  const int held_back = s->ivp.h * s->ivp.h * rates > 4 * states;
  s->stiffness = held_back ? s->stiffness + 1 : s->stiffness > 4 ? s->stiffness - 4 : 0;
  return s->stiffness > 60;
}
