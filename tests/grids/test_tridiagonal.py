import numpy as np
import pytest

from grids import Tridiagonal


@pytest.mark.parametrize("k", range(-4, 5))
def test_the_shape_and_diagonals_are_those_of_the_dense_matrix(k):
    matrix = Tridiagonal(np.array([0.0, 1, 2]), np.array([3.0, 4, 0]), np.array([5.0, 6, 7]))
    dense = np.array([[8, -3, 0], [-1, 11, -4], [0, -2, 9]])
    assert matrix.shape == dense.shape
    assert list(matrix.diagonal(k)) == list(dense.diagonal(k))
    assert (matrix.tocsr().toarray() == dense).all()
