"""LCPs on general sparse matrices. SciPy and MKL are imported only when one is solved."""
