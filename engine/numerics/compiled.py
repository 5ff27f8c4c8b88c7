"""How a simulation's loops are compiled. Import this late: it loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Division is not checked for zero, since the check would stop a loop from vectorising."""
    return cast(F, njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})(function))
