"""What the quotes of one kind must be like."""

from typing import NamedTuple


class Kind(NamedTuple):
    """A value outside `low` to `high` is far likelier to have the wrong unit than to be real."""

    family: str
    """The tab that it is shown on."""
    title: str
    unit: str
    low: float
    high: float
    needs: tuple[str, ...] = ()
    """The columns that it cannot do without."""
    dated: bool = False
    """Its terms may be calendar dates."""
    past: bool = False
    """Those of earlier dates still count, as fixings do."""
