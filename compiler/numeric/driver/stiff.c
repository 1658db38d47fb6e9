/* CasADi's Rosenbrock kernel. It has one absolute tolerance for all, so its unknowns are the model's over their scales. */

static integer describe_stiff(struct solver *s, const struct model *m) {
  const integer *const *pattern = m->patterns;
  struct casadi_ivp_prob *p = &s->problem;
  struct casadi_rosenbrock_prob *r = &s->rosenbrock_problem;
  integer unused = 0, size = 0;
  set_up_rosenbrock(p, r);
  p->nx1 = p->nx_err = m->n_states;
  p->nz1 = p->nz_err = m->n_implicit;
  for (int k = 0; k < IVP_NUM_JAC; ++k) p->sp_jac[k] = *pattern++;
  casadi_ivp_setup(p);
  casadi_ivp_work(p, &unused, &unused, &unused, &size);
  r->ivp = p;
  r->sp_iter = pattern[0], r->iter_map = pattern[1];
  r->sp_iter_v = pattern[2], r->sp_iter_r = pattern[3], r->iter_prinv = pattern[4], r->iter_pc = pattern[5];
  r->sp_alg_v = pattern[6], r->sp_alg_r = pattern[7], r->alg_prinv = pattern[8], r->alg_pc = pattern[9];
  casadi_rosenbrock_setup(r);
  casadi_rosenbrock_work(r, &unused, &unused, &unused, &size);
  return size + lu_doubles(pattern[10], m->n_states + m->n_implicit);
}

static void open_stiff(struct solver *s, double *work) {
  const integer *plan = s->model->patterns[IVP_NUM_JAC + 10];
  open_lu(&s->lu, plan, s->n, s->rosenbrock_problem.nnz_iter, work);
  work += lu_doubles(plan, s->n);
  casadi_ivp_set_work(&s->ivp, 0, 0, 0, &work);
  s->rosenbrock.prob = &s->rosenbrock_problem;
  casadi_rosenbrock_set_work(&s->rosenbrock, 0, 0, 0, &work);
  casadi_ivp_reset(&s->ivp, s->frame[0], 0, 1);
  s->ivp.pause = 1; /* return after every accepted step */
}

static void restart_stiff(struct solver *s) {
  const double *scales = s->frame + s->model->at_scales;
  for (integer i = 0; i < s->n; ++i) s->ivp.y[i] = s->finish[i] / scales[i];
  casadi_ivp_reset(&s->ivp, s->frame[0], 0, 0);
}

static void unscale(const struct solver *s, const double *scaled, double *unknowns) {
  const double *scales = s->frame + s->model->at_scales;
#pragma omp simd
  for (integer i = 0; i < s->n; ++i) unknowns[i] = scaled[i] * scales[i];
}

static void load_scaled(struct solver *s, double t, const double *scaled) {
  s->frame[0] = t;
  unscale(s, scaled, s->frame + 1);
  read_signals(s);
}

static void scaled_rates(struct solver *s, double *rates) {
  const double *scales = s->frame + s->model->at_scales;
  call(s->model->rates, s->frame, rates);
#pragma omp simd
  for (integer i = 0; i < s->model->n_states; ++i) rates[i] /= scales[i];
}

static void expand_stiff(struct solver *s) {
  const struct casadi_ivp_prob *p = &s->problem;
  const integer n = s->n;
  memset(s->powers, 0, DEGREE * whole_lines(n) * sizeof(double));
  for (integer q = 0; q < DEGREE; ++q) {
    double *power = s->powers + q * whole_lines(n);
    for (integer k = 0; k < p->n_stages; ++k) casadi_axpy(n, p->m_dense[q * p->n_stages + k], s->ivp.U + k * n, power);
    unscale(s, power, power);
  }
}

/* A stiffly accurate method ends its step on the slow solution however long that step is, so its own error
 * test says little about the times between. This one puts the interpolant into the equations at one of them,
 * and filters the defect through the step's own matrix. */
static void test_interpolation(struct solver *s) {
  struct casadi_ivp_data *d = &s->ivp;
  const struct casadi_ivp_prob *p = &s->problem;
  const double fraction = 0.4, allowance = 4;
  double *defect = d->y_stage, sum = 0;
  casadi_ivp_interpolate(d, d->t0 + fraction * d->h, d->y_out);
  load_scaled(s, d->t0 + fraction * d->h, d->y_out);
  scaled_rates(s, defect);
  for (integer k = 0; k < p->n_stages; ++k) {
    double slope = 0;
    for (integer q = p->n_dense; q > 0; --q) slope = slope * fraction + q * p->m_dense[(q - 1) * p->n_stages + k];
    casadi_axpy(p->nx, -slope / d->h, d->U + k * s->n, defect);
  }
  casadi_rosenbrock_iter_solve(&s->rosenbrock, defect, 1, 0);
#pragma omp simd reduction(+ : sum)
  for (integer i = 0; i < s->n; ++i) {
    double share = defect[i] / (allowance * (p->abstol + p->reltol * larger(fabs(d->y0[i]), fabs(d->y[i]))));
    sum += share * share;
  }
  double error = sqrt(sum / s->n), factor = larger(0.9 / sqrt(sqrt(error + 1e-30)), 0.2);
  if (!(error <= 1)) casadi_ivp_reject(d, factor);
  else if (factor < p->fac_max) d->h_next = smaller(d->h_next, factor * d->h);
}

/* Answers the kernel's requests until it has taken a step, or cannot. */
static int serve_kernel(struct solver *s) {
  struct casadi_ivp_data *d = &s->ivp;
  while (casadi_rosenbrock(d, &s->rosenbrock)) {
    if (d->task == IVP_STEP_CONTROL) {
      casadi_ivp_control(d);
      if (d->control == IVP_CONTROL_TEST && d->accepted) test_interpolation(s);
      if (!(d->h_next >= 0 && d->h_next < INFINITY)) return 0;
      continue;
    }
    load_scaled(s, d->t_arg, d->y_arg);
    if (d->task == IVP_EVAL_RHS) {
      scaled_rates(s, d->res);
    } else {
      call(s->model->jacobian, s->frame, d->jac);
      /* An infinite slope at one point, as of a root at zero, must not bar every step from there. */
#pragma omp simd
      for (integer k = 0; k < s->problem.nnz_jac; ++k) d->jac[k] = fabs(d->jac[k]) < INFINITY ? d->jac[k] : 0;
    }
  }
  return d->status == IVP_SUCCESS;
}

static int step_stiff(struct solver *s) {
  struct casadi_ivp_data *d = &s->ivp;
  casadi_ivp_advance(d, d->t_stop, d->t_stop, 0);
  const int taken = serve_kernel(s);
  unscale(s, d->y0, s->start);
  unscale(s, d->y, s->finish);
  return taken;
}
