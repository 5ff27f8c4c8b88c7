import numpy as np
import pytest
import QuantLib as ql

from engine.market import dates
from tests.support.witness import CALENDARS, DAY_COUNTS, ql_date

DAYS = np.arange("2024-01-01", "2061-01-01", dtype="datetime64[D]")


@pytest.mark.parametrize("name", CALENDARS)
def test_calendars_agree_with_quantlib(name):
    ours = dates.adjust(DAYS, name, "following") == DAYS
    differing = [
        day for day, is_open in zip(DAYS, ours, strict=True) if is_open != CALENDARS[name].isBusinessDay(ql_date(day))
    ]
    # The libraries guess differently at whether future Good Fridays will be half days for bonds.
    good_fridays = ["2034", "2037", "2042", "2045", "2048", "2053"] if name == "US-GOVERNMENT" else []
    assert [str(day)[:4] for day in differing] == good_fridays


@pytest.mark.parametrize("name", DAY_COUNTS)
def test_day_counts_agree_with_quantlib(name):
    starts = DAYS[:800]
    ends = starts + np.random.default_rng(1).integers(1, 400, len(starts))
    expected = [DAY_COUNTS[name].yearFraction(ql_date(a), ql_date(b)) for a, b in zip(starts, ends, strict=True)]
    assert np.abs(dates.year_fraction(starts, ends, name) - expected).max() < 1e-15


def test_adding_months_agrees_with_quantlib():
    counts = np.random.default_rng(2).integers(0, 400, 800)
    expected = [(ql_date(day) + ql.Period(int(n), ql.Months)).ISO() for day, n in zip(DAYS, counts, strict=False)]
    assert [str(day) for day in dates.add_months(DAYS[:800], counts)] == expected
