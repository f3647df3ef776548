"""A compiled kernel for many small matrices, where Numba is installed.

`choice` decides which calls repay loading it. `compiled` is the only module that imports Numba.
"""
