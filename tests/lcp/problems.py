"""Sparse LCPs with known answers."""

import numpy as np
from scipy import sparse


def plane(side, rate=0.05, correlation=0.5, drift=0.0):
    """A seven-point operator in two log prices, with reflecting edges."""
    step, same, up = 4 / side, sparse.eye_array(side), sparse.eye_array(side, k=1)
    axes = sparse.kron(same, up + up.T) + sparse.kron(up + up.T, same)
    diagonal = sparse.kron(up, up) + sparse.kron(up.T, up.T)
    weights = 0.02 / step**2 * ((1 - correlation) * axes + correlation * diagonal)
    weights = sparse.csr_array(weights + drift / step * sparse.kron(same, up))
    return sparse.csr_array(sparse.diags_array(weights.sum(axis=1) + rate) - weights)


def basket_put(side):
    prices = np.exp(np.linspace(-2, 2, side))
    return np.maximum(1 - (prices[:, None] + prices) / 2, 0).ravel()


def laplacian(size):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr()


def planted(matrix, seed=0, ties=0.0, exact=None):
    """A right-hand side, an obstacle, and the solution that they were built around."""
    random, size = np.random.default_rng(seed), matrix.shape[0]
    exact = random.normal(size=size) if exact is None else exact
    stopped = random.random(size) < random.choice([0.02, 0.5])
    margin = random.uniform(0.1, 1, size) * np.abs(exact) * (random.random(size) >= ties)
    return matrix @ exact - margin * stopped, exact - margin * ~stopped, exact
