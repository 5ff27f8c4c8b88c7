"""Which entries of two parameter sets' lists share a position but not a time."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

# Years. Rolls and holidays move a tenor by less than this from one day's grid to another's.
_SAME_TIME = 0.02
# A list on a grid has an entry for each time, piece or live forward, so it is as long to within this.
_MOST_SPARE = 2


def unlike_times(first: Mapping[str, Any], second: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Their names, such as `fx.volatility[2]`. A list's grid is the `times` beside it."""
    times, other_times = first.get("times"), second.get("times")
    for key in first.keys() & second.keys():
        one, other = first[key], second[key]
        if isinstance(one, Mapping) and isinstance(other, Mapping):
            yield from unlike_times(one, other, f"{prefix}{key}.")
        elif _is_grid(times) and _is_grid(other_times):
            yield from _entries(prefix + key, one, other, times, other_times)


def _is_grid(times: object) -> TypeGuard[list[float]]:
    return isinstance(times, list) and all(isinstance(each, int | float) for each in times)


def _entries(name: str, one: object, other: object, times: list[float], other_times: list[float]) -> Iterator[str]:
    if not (isinstance(one, list) and isinstance(other, list)):
        return
    spare = len(one) - len(times)
    on_grid = spare == len(other) - len(other_times) and abs(spare) <= _MOST_SPARE
    agree = [abs(time - other_time) < _SAME_TIME for time, other_time in zip(times, other_times, strict=False)]
    alike = all(agree) and len(times) == len(other_times)
    for at, (own, others) in enumerate(zip(one, other, strict=False)):
        if isinstance(own, list):
            yield from _entries(f"{name}[{at}]", own, others, times, other_times)
        elif on_grid and not alike and not (at < len(agree) and all(agree[: at + 1])):
            yield f"{name}[{at}]"
