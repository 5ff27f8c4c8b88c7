"""Prices from an LMM parameter set alone. Nothing here comes from the engine.

Dates are QuantLib's, weights are finite differences, and the variance is a plain double sum.
"""

from itertools import pairwise

import numpy as np
import QuantLib as ql

CALENDARS = {
    "SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "US-GOVERNMENT": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "FEDWIRE": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "TARGET": ql.TARGET(),
    "LONDON": ql.UnitedKingdom(),
    "TOKYO": ql.Japan(),
    "ZURICH": ql.Switzerland(),
    "WEEKENDS": ql.WeekendsOnly(),
}
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
ROLLS = {"modified-following": ql.ModifiedFollowing, "following": ql.Following, "unadjusted": ql.Unadjusted}


def ql_date(day):
    return ql.DateParser.parseISO(str(day))


def months(term):
    return int(term[:-1]) * {"M": 1, "Y": 12}[term[-1]]


class Witness:
    def __init__(self, document):
        self.rules = document["conventions"][document["index"]]
        self.today = ql_date(document["date"])
        p = self.parameters = document["parameters"]
        self.times, self.forwards, self.accruals = (np.array(p[name]) for name in ("times", "forwards", "accruals"))
        self.shift = p["shift"]
        self.basis = np.log(p["discounts"]) - self.log_projection(self.forwards)

    def log_projection(self, forwards):
        return np.append(0, -np.cumsum(np.log1p(self.accruals * forwards)))

    def date(self, count):
        day = self.today + ql.Period(count, ql.Months)
        return CALENDARS[self.rules["calendar"]].adjust(day, ROLLS[self.rules["roll"]])

    def time(self, day):
        return DAY_COUNTS[self.rules["time_day_count"]].yearFraction(self.today, day)

    def swap(self, start, length, caplet):
        """The swap rate and annuity as a function of the forwards."""
        rules = self.rules
        fixed, floating = (
            [self.date(start + each) for each in range(0, length + 1, length if caplet else months(rules[name]))]
            for name in ("fixed_frequency", "floating_frequency")
        )
        counter = DAY_COUNTS[rules["day_count" if caplet else "fixed_day_count"]]
        coupons = np.array([counter.yearFraction(a, b) for a, b in pairwise(fixed)])
        fixed, floating = ([self.time(day) for day in leg] for leg in (fixed, floating))

        def rate_and_annuity(forwards):
            projection = self.log_projection(forwards)
            grown = np.exp(np.interp(floating, self.times, projection))
            paid, paid_floating = (
                np.exp(np.interp(t[1:], self.times, projection + self.basis)) for t in (fixed, floating)
            )
            return paid_floating @ (grown[:-1] / grown[1:] - 1) / (coupons @ paid), coupons @ paid

        return rate_and_annuity

    def deviation(self, swap_rate, expiry, extra_time=0.0):
        """The total standard deviation of the log of the shifted rate."""
        bumps = 1e-5 * np.eye(len(self.forwards))
        slopes = np.array([swap_rate(self.forwards + bump) - swap_rate(self.forwards - bump) for bump in bumps]) / 2e-5
        node = int(np.abs(self.times - expiry).argmin())
        spans = list(np.diff(self.times)[:node]) or [0.0]
        spans[-1] += extra_time
        slopes[1] += slopes[0]
        weights = slopes * (self.forwards + self.shift) / (swap_rate(self.forwards) + self.shift)
        variance = 0.0
        for i, span in enumerate(spans):
            vols, loadings = np.array(self.parameters["volatility"][i]), np.array(self.parameters["loadings"][i])
            live = weights[i + 1 :] * vols
            variance += span * live @ (loadings @ loadings.T) @ live
        return float(np.sqrt(variance))

    def optionlet(self, start, length, caplet):
        swap = self.swap(start, length, caplet)
        expiry, end = self.time(self.date(start)), self.time(self.date(start + length))
        extra = caplet * self.rules["cap_variance_share"] * (end - expiry)
        return *swap(self.forwards), expiry + extra, self.deviation(lambda f: swap(f)[0], expiry, extra)

    def volatility(self, row):
        """The model's volatility for a fit row, in the row's own terms."""
        if row["kind"] == "cap":
            step = months(self.rules["cap_frequency"])
            starts = range(0 if self.rules["cap_first_period"] else step, months(row["tenor"]), step)
            parts = [self.optionlet(start, step, True) for start in starts]
        else:
            parts = [self.optionlet(months(row["expiry"]), months(row["tenor"]), row["kind"] == "caplet")]
        money = sum(rate * annuity for rate, annuity, _, _ in parts) / sum(part[1] for part in parts)
        strike = money if row["strike"] == "ATM" else float(row["strike"][:-1]) / 100
        price = sum(ql.blackFormula(ql.Option.Call, strike, f, dev, a, self.shift) for f, a, _, dev in parts)

        def flat(vol):
            if row["vol"] == "normal":
                return sum(ql.bachelierBlackFormula(ql.Option.Call, strike, f, vol * t**0.5, a) for f, a, t, _ in parts)
            return sum(
                ql.blackFormula(ql.Option.Call, strike, f, vol * t**0.5, a, row["shift"]) for f, a, t, _ in parts
            )

        return ql.Brent().solve(lambda vol: flat(vol) - price, 1e-14, row["market"], 1e-6, 5.0)
