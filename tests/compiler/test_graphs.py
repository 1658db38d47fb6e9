import numpy as np
from scipy.sparse import csgraph, csr_array

from heartlung.compiler.symbolic.structure.graphs import matching, sorted_groups


def random_patterns(square):
    random = np.random.default_rng(0)
    for _ in range(300):
        height, width = random.integers(1, 25, 2)
        pattern = random.random((height, height if square else width)) < random.uniform(0.02, 0.25)
        yield csr_array(pattern), [random.permutation(np.flatnonzero(row)).tolist() for row in pattern]


def test_a_matching_is_as_large_as_scipys():
    for matrix, rows in random_patterns(square=False):
        pairs = [(row, column) for row, column in enumerate(matching(rows, matrix.shape[1])) if column >= 0]
        assert all(column in rows[row] for row, column in pairs)
        largest = (csgraph.maximum_bipartite_matching(matrix) >= 0).sum()
        assert len({column for _, column in pairs}) == len(pairs) == largest


def test_groups_are_scipys_and_each_follows_what_it_needs():
    for matrix, needs in random_patterns(square=True):
        groups = sorted_groups(needs)
        count, labels = csgraph.connected_components(matrix, connection="strong")
        assert sorted(groups) == sorted(np.flatnonzero(labels == each).tolist() for each in range(count))
        place = {row: at for at, group in enumerate(groups) for row in group}
        assert all(place[other] <= place[row] for row in place for other in needs[row])


def test_a_long_chain_needs_no_recursion():
    n = 5000
    assert matching([[row, row + 1] for row in range(n)] + [[0]], n + 1) == [*range(1, n + 1), 0]
    assert sorted_groups([[(row + 1) % n] for row in range(n)]) == [list(range(n))]
