/* Sparse QR by Householder reflections, a column at a time (Davis, Direct Methods for Sparse Linear Systems, ch. 5).
 * CasADi's `qr_sparse` gives the orders of the rows and columns, and the patterns of R and of the reflections V.
 */

/* A pattern is its rows, its columns, where each column's entries begin and the last's end, and each entry's row. */
static const integer *begins(const integer *pattern) { return pattern + 2; }
static const integer *rows_of(const integer *pattern) { return pattern + 3 + pattern[1]; }
static integer entries_in(const integer *pattern) { return begins(pattern)[pattern[1]]; }

/* Applies I - v v' to the work vector. Each v is scaled to a squared length of two. */
static void reflect(struct qr *qr, const struct plan *plan, integer column) {
  const integer *rows = rows_of(plan->v), first = begins(plan->v)[column], end = begins(plan->v)[column + 1];
  double along = 0;
  for (integer k = first; k < end; ++k) along += qr->v[k] * qr->work[rows[k]];
  for (integer k = first; k < end; ++k) qr->work[rows[k]] -= along * qr->v[k];
}

/* Returns 0 if the matrix is singular, or not finite. */
static int factorize_by_qr(struct qr *qr, const struct plan *plan, const double *matrix) {
  const integer *own = begins(plan->pattern), *r_rows = rows_of(plan->r), *v_rows = rows_of(plan->v);
  double *x = qr->work;
  memset(x, 0, plan->v[0] * sizeof(double));
  for (integer c = 0; c < plan->r[1]; ++c) {
    const integer diagonal = begins(plan->r)[c + 1] - 1, first = begins(plan->v)[c], end = begins(plan->v)[c + 1];
    for (integer k = own[plan->columns[c]]; k < own[plan->columns[c] + 1]; ++k)
      x[plan->rows[rows_of(plan->pattern)[k]]] = matrix[k];
    for (integer k = begins(plan->r)[c]; k < diagonal; ++k)
      reflect(qr, plan, r_rows[k]), qr->r[k] = x[r_rows[k]], x[r_rows[k]] = 0;
    double squares = 0;
    for (integer k = first; k < end; ++k) squares += x[v_rows[k]] * x[v_rows[k]];
    if (!(squares > 0 && squares < INFINITY)) return 0;
    /* The diagonal takes the sign that avoids cancellation. */
    const double length = copysign(sqrt(squares), x[c]), scale = 1 / sqrt(squares + length * x[c]);
    qr->r[diagonal] = -length, x[c] += length;
    for (integer k = first; k < end; ++k) qr->v[k] = scale * x[v_rows[k]], x[v_rows[k]] = 0;
  }
  return 1;
}

static void solve_by_qr(struct qr *qr, const struct plan *plan, double *b) {
  const integer n = plan->r[1], *r_rows = rows_of(plan->r);
  double *x = qr->work;
  memset(x, 0, plan->v[0] * sizeof(double));
  for (integer i = 0; i < n; ++i) x[plan->rows[i]] = b[i];
  for (integer c = 0; c < n; ++c) reflect(qr, plan, c);
  for (integer c = n - 1; c >= 0; --c) {
    const integer diagonal = begins(plan->r)[c + 1] - 1;
    const double solved = b[plan->columns[c]] = x[c] / qr->r[diagonal];
    for (integer k = begins(plan->r)[c]; k < diagonal; ++k) x[r_rows[k]] -= qr->r[k] * solved;
  }
}
