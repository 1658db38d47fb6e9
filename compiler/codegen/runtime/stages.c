/* What both methods do with their stages, each of which is one pass over the unknowns; and the control of step size. */

#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* A weighted sum of the first so many stages. It is a local copy, which the compiler knows that no store can change;
 * and since the compiler knows the count and the tableau's row, it writes the sum out, without its zeros. */
struct sum {
  double weights[MOST_STAGES];
  const double *stages[MOST_STAGES], *row;
  int count;
};

ALWAYS_INLINE struct sum sum_of(const struct solver *s, const double *row, double factor, const int count) {
  struct sum sum = {.row = row, .count = count};
#pragma GCC unroll 8
  for (int k = 0; k < count; ++k) sum.weights[k] = factor * row[k], sum.stages[k] = s->stages[k];
  return sum;
}

ALWAYS_INLINE double term(const struct sum *sum, integer i) {
  double total = -0.0; /* the one zero that the compiler may leave out of a sum */
#pragma GCC unroll 8
  for (int k = 0; k < sum->count; ++k)
    if (sum->row[k]) total += sum->weights[k] * sum->stages[k][i];
  return total;
}

/* A hundredth of the time in which the states would change by their own size. */
static double first_step_size(const struct solver *s, const double *unscaled_rates) {
  const double *scales = s->vector + s->model->at_scales;
  const integer n = s->model->n_states;
  double sizes = 0, rates = 0;
  for (integer i = 0; i < n; ++i) {
    const double tolerance = s->run->atol * scales[i] + s->run->rtol * fabs(s->start[i]);
    sizes += (s->start[i] / tolerance) * (s->start[i] / tolerance);
    rates += (unscaled_rates[i] / tolerance) * (unscaled_rates[i] / tolerance);
  }
  const double h = smaller(sizes, rates) < 1e-10 * n ? 1e-6 : 0.01 * sqrt(sizes / rates);
  return larger(smaller(h, s->step.t_stop - s->step.t), s->step.h_min);
}

/* Settles the size of the next try; returns 0 if it would be too small. */
static int size_step(struct solver *s) {
  struct step *d = &s->step;
  if (!(d->h_next >= d->h_min && d->h_next < INFINITY)) return 0;
  const double left = d->t_stop - d->t;
  d->h = smaller(d->h_next, d->h_max);
  /* So as to leave no sliver before the stop, a step is stretched by up to a twentieth, or the rest is halved. */
  d->last_step = d->t + 1.05 * d->h >= d->t_stop;
  d->last_clipped = d->t + d->h > d->t_stop;
  d->h = d->last_step ? left : d->t + 2 * d->h > d->t_stop ? left / 2 : d->h;
  return 1;
}

static int reject_step(struct solver *s, double factor) {
  s->step.h_next = s->step.h * factor;
  s->step.last_rejected = 1;
  return 0;
}

static const double SAFETY = 0.9, SMALLEST_FACTOR = 0.2, LARGEST_FACTOR = 6;

/* Whether the step is accepted. Either way it proposes the next size, by Gustafsson's PI control (Hairer and Wanner,
 * II, IV.2), for which single precision is plenty. */
static int judge_step(struct solver *s, double square_error) {
  struct step *d = &s->step;
  const float log_error = 0.5f * logf(smaller(larger(square_error, 1e-20), 1e20)), order = 5;
  if (!(square_error <= 1))
    return reject_step(s, square_error < INFINITY ? larger(SMALLEST_FACTOR, SAFETY * expf(-log_error / order)) : 0.25);
  const double factor = SAFETY * expf((0.4f * s->last_log_error - 0.7f * log_error) / order);
  const double h = d->h * smaller(larger(factor, SMALLEST_FACTOR), d->last_rejected ? 1 : LARGEST_FACTOR);
  d->h_next = d->last_clipped ? larger(d->h_next, h) : h;
  d->last_rejected = 0;
  s->last_log_error = larger(log_error, logf(1e-4f));
  return 1;
}
