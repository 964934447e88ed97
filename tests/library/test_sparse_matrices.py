"""A SciPy sparse matrix is taken wherever a matrix is."""

import numpy as np
import pytest
from scipy import sparse

from mmloss import Traffic, bmap, loss, markov

Q = np.array([[-1, 1], [3, -3]])


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dia_array])
def test_sparse_matrices_give_what_dense_ones_do(kind):
    assert markov.stationary(kind(Q)) == pytest.approx([0.75, 0.25])
    assert np.array_equal(markov.deviation_matrix([kind(Q), Q]), markov.deviation_matrix([Q, Q]))
    assert Traffic([1, 2], [1, 1], kind(Q)) == Traffic([1, 2], [1, 1], Q)
    assert bmap.Bmap([kind(Q - np.eye(2)), kind(np.eye(2))]) == bmap.Bmap.mmpp([1, 1], kind(Q))
    sparsely, densely = (loss.solve_many([[1, 2]], [[1, 1]], [q], 3) for q in (kind(Q), Q))
    assert sparsely.blocking == densely.blocking


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (sparse.coo_array((10**8, 10**8)), "phases of generator must be at most 1024"),
        (sparse.coo_array((10**12, 2)), "entries of generator must be at most"),
        ([sparse.coo_array((1024, 1024))] * 10**5, "entries of generator must be at most"),
        (sparse.csr_array((2, 3)), "square"),
        (sparse.csr_array(Q * 1j), "real numbers"),
    ],
)
def test_refusals_give_the_cause_and_a_huge_matrix_is_never_made_dense(rates, message):
    with pytest.raises(ValueError, match=message):
        markov.stationary(rates)


def test_a_vector_must_be_dense():
    with pytest.raises(ValueError, match="arrival_rates must be dense"):
        Traffic(sparse.csr_array([[1, 2]]), [1, 1], Q)
