/* The implicit unknowns at one instant, by the stiff method's matrix. It takes the steps that `newton` in
 * integrate/newton.py would, and gives up wherever that would damp one, or try another guess. */

/* Factors the matrix with the states' rows made those of the identity, so that a solve leaves the states alone. */
static int factorize_for_implicit(struct solver *s) {
  struct matrix *a = &s->matrix;
  const integer *pattern = s->model->plan.pattern, *rows = rows_of(pattern), states = s->model->n_states;
  linearise(a, s->vector);
  for (integer k = 0, count = entries_in(pattern); k < count; ++k)
    if (rows[k] < states) a->entries[k] = 0;
  memset(a->diagonal, 0, states * sizeof(double));
  return factorize(a, 1);
}

/* Leaves the residuals in `stage_rates`. Returns whether they are finite. */
static int find_residuals(struct solver *s, int is_free) {
  if (!is_free) point_read_signals(s->point, 0);
  else if (!point_iterate_modes(s->point)) return 0;
  call(s->model->rates, s->vector, s->stage_rates);
  memset(s->stage_rates, 0, s->model->n_states * sizeof(double));
  return all_finite(s->stage_rates, s->n);
}

/* Leaves the step, over the scales, in `first_rates`. Returns its size, by the weights in `strictness`. */
static double find_newton_step(struct solver *s) {
  double size = 0;
  memcpy(right_side(&s->matrix, s->first_rates), s->stage_rates, s->n * sizeof(double));
  solve(&s->matrix, s->first_rates);
  for (integer i = s->model->n_states; i < s->n; ++i) size = larger(fabs(s->first_rates[i]) * s->strictness[i], size);
  return all_finite(s->first_rates, s->n) ? size : INFINITY;
}

/* If `is_free`, it finds the modes too. Returns whether it could. */
static int solve_implicit(struct solver *s, int is_free) {
  const integer first = s->model->n_states, n = s->n;
  const double *scales = s->vector + s->model->at_scales;
  double *unknowns = s->vector + 1;
  if (!find_residuals(s, is_free)) return 0;
  for (int iterations = 0; iterations < 20; ++iterations) {
    int is_exact = 1;
    for (integer i = first; i < n; ++i)
      is_exact &= !s->stage_rates[i], s->strictness[i] = scales[i] / (fabs(unknowns[i]) + scales[i]);
    if (is_exact) return 1;
    const double size = factorize_for_implicit(s) ? find_newton_step(s) : INFINITY;
    if (size == INFINITY) return 0;
    for (integer i = first; i < n; ++i) unknowns[i] += scales[i] * s->first_rates[i];
    if (!find_residuals(s, is_free)) return 0;
    const double left = size < 1e-12 ? 0 : find_newton_step(s);
    if (left < 1e-15) return 1;
    if (!(left <= 0.75 * size)) return size < 1e-9;
  }
  return 0;
}
