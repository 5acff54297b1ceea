"""Use each extra that is installed, and check its answer."""

from importlib.util import find_spec

import numpy as np
from scipy import sparse

import fdsolver as fd
from fdsolver.lcp.sparse import pardiso

if pardiso.runtime():
    matrix = sparse.csr_array(np.array([[2.0, -1.0], [-1.0, 2.0]]))
    found = fd.lcp.SparseSolver(matrix, fd.lcp.PolicyIteration("pardiso")).solve_linear(np.ones(2))
    np.testing.assert_allclose(found, [1, 1])
    print("The mkl extra works.")

if find_spec("distributed"):
    from distributed import LocalCluster

    local = "127.0.0.1:0"
    vary = {"price.volatility": [0.04, 0.08]}
    with LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        worker_dashboard_address=local,
        scheduler_kwargs={"dashboard": False, "dashboard_address": local},
    ) as cluster:
        table = fd.sweep("office-2007", vary, scheduler=cluster.scheduler_address)
    assert table.equals(fd.sweep("office-2007", vary))
    print("The dask extra works.")
