/* The stiff methods' matrix: the Jacobian, negated, with a shift on the states' diagonal.
 * It is factored by LU, or at several times the cost by QR at any step where that is not sound.
 */

/* Takes the arrays that sparse_lu.py plans, and its own from `room`. */
static void lay_out_matrix(struct matrix *a, const struct model *m, struct room *room) {
  const struct plan *plan = &m->plan;
  const integer n = m->n_states + m->n_implicit, entries = entries_in(plan->pattern);
  a->model = m;
  a->jacobian = take(room, plan->targets[0]);
  a->entries = take(room, entries + n), a->by_time = room->next ? a->entries + entries : 0;
  a->diagonal = take(room, m->n_states);
  a->qr.v = take(room, entries_in(plan->v)), a->qr.r = take(room, entries_in(plan->r));
  a->qr.work = take(room, plan->v[0]);
  lay_out_lu(&a->lu, plan->lu, n, entries, room);
}

static void linearise(struct matrix *a, const double *vector) {
  const integer count = a->model->plan.targets[0], *targets = a->model->plan.targets + 1, *diagonal = targets + count;
  const integer states = a->model->n_states;
  call(a->model->jacobian, vector, a->jacobian);
  for (integer i = 0; i < states; ++i) a->entries[diagonal[i]] = 0;
  /* An infinite slope at one point, as of a root at zero, must not bar every step from there. */
  for (integer k = 0; k < count; ++k) a->entries[targets[k]] = fabs(a->jacobian[k]) < INFINITY ? -a->jacobian[k] : 0;
  for (integer i = 0; i < states; ++i) a->diagonal[i] = a->entries[diagonal[i]];
}

/* For a model with no implicit unknowns. */
static void multiply_by_jacobian(const struct matrix *a, const double *restrict v, double *restrict product) {
  const struct plan *plan = &a->model->plan;
  const integer n = a->model->n_states, *starts = begins(plan->pattern), *rows = rows_of(plan->pattern);
  for (integer i = 0; i < n; ++i) product[i] = -a->diagonal[i] * v[i];
  for (integer column = 0; column < n; ++column)
    for (integer k = starts[column]; k < starts[column + 1]; ++k)
      if (rows[k] != column) product[rows[k]] -= a->entries[k] * v[column];
}

/* Returns 0 if the matrix is singular. */
static int factorize(struct matrix *a, double shift) {
  const struct plan *plan = &a->model->plan;
  const integer *diagonal = plan->targets + 1 + plan->targets[0];
  for (integer i = 0, states = a->model->n_states; i < states; ++i) a->entries[diagonal[i]] = a->diagonal[i] + shift;
  return (a->has_lu = factorize_by_lu(&a->lu, a->model, a->entries)) || factorize_by_qr(&a->qr, plan, a->entries);
}

/* Where to put the right-hand side, for `solve` to leave its answer in x. */
static double *right_side(const struct matrix *a, double *x) {
  return a->has_lu && a->model->substitute ? a->lu.entries + a->lu.size + 1 : x;
}

static void solve(struct matrix *a, double *x) {
  const struct plan *plan = &a->model->plan;
  if (!a->has_lu) solve_by_qr(&a->qr, plan, x);
  else if (a->model->substitute) call(a->model->substitute, a->lu.entries, x);
  else substitute(&a->lu, x);
}
