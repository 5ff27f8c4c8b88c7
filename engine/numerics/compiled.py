"""How loops are compiled. Import this late: it loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])
# Division is not checked for zero, since the check would stop a loop from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "cache": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: F) -> F:
    return cast(F, njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """For the parts of a loop that must vectorise, and that the compiler would find too large to inline."""
    return cast(F, njit(forceinline=True, **_OPTIONS)(function))
