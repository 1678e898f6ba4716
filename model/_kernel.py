"""The one way in which functions are compiled, for the formulas and the simulator alike.

Numba keeps compiled code beside the source, or in the user's cache folder when the install folder
is read-only. It notices a change only in the file of the function that was called from Python, so
after editing a kernel that another file calls, run `make clean`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_STEP = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder at all can be written, so compile in every process
        return cast(Function, njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    return _compile(function)


def step(function: Function) -> Function:
    """Compile a function that only kernels call.

    It counts no references, so passing a named tuple of arrays costs nothing. In return it must
    neither allocate nor return an array, which would corrupt the heap, and Python cannot call it.
    """
    return _compile(function, **_STEP)


def inlined(function: Function) -> Function:
    """A `step` of an inner loop, whose body is always merged into its caller's."""
    return _compile(function, forceinline=True, **_STEP)
