/* CVODES and IDAS, one step at a time. They work on the unknowns over their scales, as the matrix does.
 *
 * Their time counts from the last restart, so that they can follow a transient too brief for the run's own clock.
 */

struct bdf {
  struct multistep method; /* first, since the runtime knows only this part */
  struct solver *solver;
  int is_idas;
  void *memory;
  N_Vector y, slopes, work;
  double origin;           /* of their time */
  double t0, t;            /* in it, the ends of the step in hand */
  double proposal;         /* their next step */
  double recent;           /* the longest of the last steps, halved for each since */
  int is_straight;         /* that step is many of theirs, within a few instants */
  double shift;            /* with which the matrix is factored; NaN if it is not */
};

/* This much tighter, their errors over a run match those of the embedded methods. */
static const double CAUTION = 25;

#define EITHER(name) (b->is_idas ? IDA##name : CVode##name)

/* The model as SUNDIALS calls it. */

static void load_scaled(struct bdf *b, double t, N_Vector y) {
  struct solver *s = b->solver;
  const double *scaled = values(y), *scales = s->vector + s->model->at_scales;
  s->vector[0] = b->origin + t;
  for (integer i = 0, n = s->n; i < n; ++i) s->vector[1 + i] = scaled[i] * scales[i];
  read_signals(s);
}

static int scaled_rates(double t, N_Vector y, N_Vector result, struct bdf *b) {
  const struct solver *s = b->solver;
  double *rates = values(result);
  load_scaled(b, t, y);
  call(s->model->rates, s->vector, rates);
  for (integer i = 0, n = s->n; i < n; ++i) rates[i] *= s->row_weights[i];
  return all_finite(rates, s->n) ? 0 : RECOVERABLE;
}

static int residuals(double t, N_Vector y, N_Vector slopes, N_Vector result, struct bdf *b) {
  const int status = scaled_rates(t, y, result, b);
  const double *slope = values(slopes), *masses = b->solver->masses;
  double *residual = values(result);
  for (integer i = 0, n = b->solver->n; i < n; ++i) residual[i] = masses[i] * slope[i] - residual[i];
  return status;
}

static void keep_silent(int code, const char *module, const char *function, char *message, void *data) {}

/* The linear solver. The only public way to give them one is as the preconditioner of GMRES. */

static int set_up(struct bdf *b, double t, N_Vector y) {
  load_scaled(b, t, y);
  linearise(&b->solver->matrix, b->solver->vector);
  b->shift = NAN;
  return 0;
}

/* The matrix is factored anew whenever the step or the order changes, which leaves GMRES nothing to improve. */
static int precondition(struct bdf *b, double shift, double factor, N_Vector given, N_Vector result) {
  struct matrix *a = &b->solver->matrix;
  if (!(fabs(shift - b->shift) <= 1e-9 * shift)) b->shift = factorize(a, shift) ? shift : NAN;
  if (isnan(b->shift)) return RECOVERABLE;
  double *x = values(result), *right = right_side(a, x);
  const double *r = values(given);
  for (integer i = 0, n = b->solver->n; i < n; ++i) right[i] = factor * r[i];
  solve(a, x);
  return 0;
}

static int set_up_cvodes(double t, N_Vector y, N_Vector rates, int may_reuse, int *is_new, double gamma, struct bdf *b,
                         N_Vector work1, N_Vector work2, N_Vector work3) {
  return *is_new = 1, set_up(b, t, y);
}

/* Its matrix is I - gamma J. */
static int precondition_cvodes(double t, N_Vector y, N_Vector rates, N_Vector given, N_Vector result, double gamma,
                               double tolerance, int side, struct bdf *b, N_Vector work) {
  return precondition(b, 1 / gamma, 1 / gamma, given, result);
}

static int multiply_cvodes(N_Vector v, N_Vector result, double t, N_Vector y, N_Vector rates, struct bdf *b,
                           N_Vector work) {
  return multiply_by_jacobian(&b->solver->matrix, values(v), values(result)), 0;
}

static int set_up_idas(double t, N_Vector y, N_Vector slopes, N_Vector residual, double shift, struct bdf *b,
                       N_Vector work1, N_Vector work2, N_Vector work3) {
  return set_up(b, t, y);
}

static int precondition_idas(double t, N_Vector y, N_Vector slopes, N_Vector residual, N_Vector given, N_Vector result,
                             double shift, double tolerance, struct bdf *b, N_Vector work) {
  return precondition(b, shift, 1, given, result);
}

/* Stepping. */

/* A step looks at the model only at its end. So steps start short and grow by no more than this, to see any pulse. */
static const double FIRST_SHARE = 1. / 8, MOST_GROWTH_OF_STEP = 4;
/* In instants. It takes in the first probe after a restart. */
static const double LEAST_STEP = 1.01;
/* A step this much shorter than those before it, or than they first tried, has most likely met a corner. Their
 * estimate of its error may then be near zero whatever the truth, so it is taken again from a restart. */
static const double ABRUPT = 0.3;
enum { MOST_STEPS_IN_AN_INSTANT = 2000 };

/* Starts again at order one, from the start of the step. */
static int begin(struct bdf *b) {
  struct solver *s = b->solver;
  const double *scales = s->vector + s->model->at_scales;
  double *y = values(b->y), *slopes = values(b->slopes);
  b->origin = s->step.t0, b->t = b->recent = 0, b->proposal = INFINITY, b->method.steps = 0;
  /* Implicit unknowns left by an earlier step may be too far off for any first step to pass. */
  load(s, s->step.t0, s->start);
  if (s->model->n_implicit && solve_implicit(s, 0)) memcpy(s->start, s->vector + 1, s->n * sizeof(double));
  for (integer i = 0; i < s->n; ++i) y[i] = s->start[i] / scales[i];
  if (!b->is_idas) return !CVodeReInit(b->memory, 0, b->y);
  scaled_rates(0, b->y, b->slopes, b);
  for (integer i = 0; i < s->n; ++i)
    if (!s->masses[i] || !isfinite(slopes[i])) slopes[i] = 0;
  return !IDAReInit(b->memory, 0, b->y, b->slopes);
}

/* One of their steps, which ends no later than `stop`. They make the first at most a tenth of `span`:
 * IDAS takes a thousandth of the time to its output. */
static int step_towards(struct bdf *b, double stop, double span) {
  if (EITHER(SetStopTime)(b->memory, stop)) return 0;
  if (b->is_idas)
    return IDASolve(b->memory, b->t + 100 * span, &b->t, b->y, b->slopes, ONE_STEP) >= 0 &&
           !IDAGetCurrentStep(b->memory, &b->proposal);
  /* On reaching `stop`, CVODES does not report its next step. So that one is held to the length of this. */
  const double left = stop - b->t;
  CVodeSetMaxStep(b->memory, left < 1.01 * b->proposal ? left : 0);
  const int status = CVode(b->memory, b->t + span, b->y, &b->t, ONE_STEP);
  if (status == CV_TSTOP_RETURN) return b->proposal = left, 1;
  return status >= 0 && !CVodeGetCurrentStep(b->memory, &b->proposal);
}

/* A step of at most `step.h`, but of an instant at least. A limit is passed on as a time to stop at, since they
 * would heed a new longest step only after the next. */
static int try_step(struct bdf *b, double span) {
  struct solver *s = b->solver;
  const struct step *d = &s->step;
  const double corner = d->t_stop - b->origin, least = smaller(b->t + LEAST_STEP * instant(s, d->t0), corner);
  const double stop = !d->last_step && d->h < b->proposal ? larger(b->t + d->h, least) : corner;
  b->t0 = b->t;
  if (!step_towards(b, stop, span)) return 0;
  b->is_straight = b->t < least;
  /* To stop them at `least` itself would keep their steps from ever outgrowing an instant. */
  const double most = smaller(b->t0 + 4 * (least - b->t0), corner);
  for (int count = 0; b->t < least; ++count, ++s->run->steps)
    if (count == MOST_STEPS_IN_AN_INSTANT || !step_towards(b, most, span)) return 0;

  const double *y = values(b->y), *scales = s->vector + s->model->at_scales;
  for (integer i = 0, n = s->n; i < n; ++i) s->finish[i] = y[i] * scales[i];
  return all_finite(s->finish, s->n);
}

/* Tells the runtime the step's errors and length, and how long the next may be. */
static int settle_step(struct bdf *b) {
  struct solver *s = b->solver;
  struct step *d = &s->step;
  const double *errors = values(b->work), *scales = s->vector + s->model->at_scales;
  EITHER(GetEstLocalErrors)(b->memory, b->work);
  for (integer i = 0, n = s->n; i < n; ++i) s->error[i] = CAUTION * errors[i] * scales[i];
  d->last_step = b->t >= d->t_stop - b->origin || b->origin + b->t >= d->t_stop;
  d->h = (d->last_step ? d->t_stop : b->origin + b->t) - d->t0;
  b->recent = larger(b->t - b->t0, b->recent / 2);
  d->h_next = smaller(b->proposal, MOST_GROWTH_OF_STEP * b->t);
  return ++b->method.steps, 1;
}

static int step_bdf(struct solver *s) {
  struct bdf *b = (struct bdf *)s->run->multistep;
  struct step *d = &s->step;
  b->solver = s;
  if (!(d->h_next > 0)) d->h_next = 0.01;
  const int is_at_corner = d->last_step;
  if (!size_step(s)) return 0;
  /* Steps from corner to corner would take an input's straight lines for a smooth curve through their ends. */
  if (is_at_corner && d->last_step) d->h /= 2, d->last_step = 0;
  /* A bold try at a longer step may fail on the smoothest solution. */
  const double limit = d->h, expected = larger(b->recent, smaller(smaller(limit, b->proposal), 2 * b->recent));
  if (b->method.steps && try_step(b, limit) && b->t - b->t0 > ABRUPT * expected) return settle_step(b);
  /* They give up once they have made a step about a million times shorter. */
  for (double tries = 0, span = FIRST_SHARE * limit; tries < 6; ++tries, span *= 1e-6)
    if (begin(b) && try_step(b, span)) return settle_step(b);
  return b->method.steps = 0;
}

/* Their polynomial has degree five at most. Its last term is replaced by the quartic that meets it at five
 * Chebyshev points, which moves it by far less than the step's own error. */
static void expand_step(struct solver *s) {
  static const double FIFTH_POWER[DEGREE] = {-1. / 16, 11. / 16, -17. / 8, 5. / 2};
  struct bdf *b = (struct bdf *)s->run->multistep;
  const integer n = s->n, row = whole_lines(n);
  const double *derivative = values(b->work), *scales = s->vector + s->model->at_scales, h = b->t - b->t0;
  double *c = s->powers, factor = h;
  int order = 1;
  if (!b->is_straight) EITHER(GetLastOrder)(b->memory, &order);
  memset(c, 0, DEGREE * row * sizeof(double));
  for (int k = 2; k <= order; ++k) {
    factor *= h / k;
    if (EITHER(GetDky)(b->memory, b->t0, k, b->work)) break;
    for (int q = 1; q < DEGREE; ++q) {
      const double weight = factor * (k > DEGREE ? FIFTH_POWER[q] : k == q + 1);
      for (integer i = 0; weight && i < n; ++i) c[q * row + i] += weight * scales[i] * derivative[i];
    }
  }
  /* The linear term makes it end exactly where the step does. */
  for (integer i = 0; i < n; ++i) c[i] = s->finish[i] - s->start[i] - c[row + i] - c[2 * row + i] - c[3 * row + i];
}

/* Opening and closing. Each `open` returns 0 if memory has run out. */

static int open_cvodes(struct bdf *b) {
  /* Below this share of Newton's tolerance, it takes a correction for zero. */
  const double negligible = 1e-4;
  return !CVodeInit(b->memory, scaled_rates, 0, b->y) && !CVSpgmr(b->memory, PREC_LEFT, 0) &&
         !CVSpilsSetEpsLin(b->memory, negligible) && !CVSpilsSetJacTimesVecFn(b->memory, multiply_cvodes) &&
         !CVSpilsSetPreconditioner(b->memory, set_up_cvodes, precondition_cvodes);
}

/* Where GMRES is content from the start, as it is told always to be, IDAS takes the preconditioner's answer. */
static int open_idas(struct bdf *b) {
  return !IDAInit(b->memory, residuals, 0, b->y, b->slopes) && !IDASpgmr(b->memory, 1) &&
         !IDASpilsSetEpsLin(b->memory, INFINITY) && !IDASpilsSetPreconditioner(b->memory, set_up_idas, precondition_idas);
}

static int open_either(struct bdf *b, integer n, double rtol, double atol) {
  b->y = N_VNew_Serial(n), b->slopes = N_VNew_Serial(n), b->work = N_VNew_Serial(n);
  b->memory = b->is_idas ? IDACreate() : CVodeCreate(CV_BDF, CV_NEWTON);
  if (!(b->y && b->slopes && b->work && b->memory)) return 0;
  EITHER(SetUserData)(b->memory, b);
  EITHER(SetErrHandlerFn)(b->memory, keep_silent, 0);
  return (b->is_idas ? open_idas : open_cvodes)(b) && !EITHER(SStolerances)(b->memory, rtol, atol);
}

EXPORT void bdf_close(struct bdf *b) {
  EITHER(Free)(&b->memory);
  N_VDestroy(b->y), N_VDestroy(b->slopes), N_VDestroy(b->work);
  free(b);
}

/* For `multistep` in a run of a model with n unknowns. */
EXPORT struct bdf *bdf_open(int is_idas, integer n, double rtol, double atol) {
  struct bdf *b = malloc(sizeof *b);
  if (!b) return 0;
  *b = (struct bdf){.method = {step_bdf, expand_step}, .is_idas = is_idas};
  if (open_either(b, n, larger(rtol / CAUTION, 1e-14), atol / CAUTION)) return b;
  bdf_close(b);
  return 0;
}
