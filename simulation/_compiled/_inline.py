"""Steps on the hot path, where passing a tuple of arrays would cost more than the work."""

import numpy as np

from ...model._kernel import Function, _compile

ONE = np.uint64(1)
"""Adding this keeps an index unsigned, which spares Numba's test for counting from the end."""


def inlined(function: Function) -> Function:
    """A `step` that is always compiled into its caller."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _compile(function, forceinline=True, **options)
