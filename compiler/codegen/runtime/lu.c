/* Sparse LU. The pivots are the diagonal, in the order that sparse_lu.py plans. */

/* Of a row, by elimination. It costs that factor in rounding error, which still leaves eleven digits. */
static const double MOST_GROWTH = 1e5;

static void lay_out_lu(struct lu *lu, const integer *plan, integer n, integer own_entries, struct room *room) {
  if (!(lu->size = plan[0])) return;
  lu->n = n, lu->own = own_entries;
  lu->order = plan + 1;
  lu->steps = lu->order + n;
  lu->starts = lu->steps + n;
  lu->diagonal = lu->starts + n + 1;
  lu->columns = lu->diagonal + n;
  lu->places = lu->columns + lu->size;
  lu->substitutions = lu->places + own_entries;
  /* The written-out form puts its verdict after the entries, and finds the right-hand side after that. */
  lu->entries = take(room, lu->size + 1 + n), lu->multipliers = take(room, lu->size);
  lu->row = take(room, n), lu->largest = take(room, n), lu->reciprocals = take(room, n);
}

/* Each diagonal entry is left as its reciprocal. Returns whether the factors can be used. */
static int factorize_by_lu(struct lu *lu, const struct model *m, const double *matrix) {
  if (!lu->size) return 0;
  if (m->factorize) return call(m->factorize, matrix, lu->entries), lu->entries[lu->size] > 0;
  const integer *columns = lu->columns, *starts = lu->starts;
  double *entries = lu->entries, *row = lu->row;
  memset(entries, 0, lu->size * sizeof(double));
  for (integer k = 0; k < lu->own; ++k) entries[lu->places[k]] = matrix[k];
  for (integer i = 0; i < lu->n; ++i) {
    const integer diagonal = lu->diagonal[i], own = lu->order[i];
    double size = 0, grown = 0, largest = 0;
    for (integer k = starts[i]; k < starts[i + 1]; ++k) size = larger(size, fabs(row[columns[k]] = entries[k]));
    for (integer k = starts[i]; k < diagonal; ++k) {
      const integer step = lu->steps[columns[k]], pivot = lu->diagonal[step];
      const double factor = entries[k] = row[columns[k]] * entries[pivot];
      for (integer j = pivot + 1; j < starts[step + 1]; ++j) row[columns[j]] -= factor * entries[j];
      grown += fabs(factor) * lu->largest[step];
    }
    for (integer k = diagonal; k < starts[i + 1]; ++k) largest = larger(largest, fabs(entries[k] = row[columns[k]]));
    lu->largest[i] = largest;
    if (!(grown <= MOST_GROWTH * size) || !isfinite(entries[diagonal] = 1 / row[own])) return 0;
    lu->reciprocals[own] = entries[diagonal];
  }
  const integer forwards = lu->substitutions[0], *each = lu->substitutions + 1;
  for (integer k = 0; k < lu->size - lu->n; ++k, each += 3)
    lu->multipliers[k] = entries[each[2]] * (k < forwards ? 1 : lu->reciprocals[each[0]]);
  return 1;
}

static void substitute(const struct lu *lu, double *x) {
  const integer n = lu->n, forwards = lu->substitutions[0], all = lu->size - n, *each = lu->substitutions + 1;
  const double *multipliers = lu->multipliers, *reciprocals = lu->reciprocals;
  for (integer k = 0; k < forwards; ++k, each += 3) x[each[0]] -= multipliers[k] * x[each[1]];
  for (integer i = 0; i < n; ++i) x[i] *= reciprocals[i];
  for (integer k = forwards; k < all; ++k, each += 3) x[each[0]] -= multipliers[k] * x[each[1]];
}
