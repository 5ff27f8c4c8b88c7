"""A day's curve quotes, dated and entered in a ledger."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.curves import futures
from engine.curves.ledger import Ledger, points
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.market import Day
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP, Floats, Ints
from engine.products.bonds import Bond
from engine.products.swaps import Leg, Swaps, SwapTerms, build_swaps, spot_date

_FAMILIES = {"deposit": "swap", "fra": "swap", "ois": "swap", "par_yield": "swap", "zero": "discount"}
_SPOT = Tenor()


class Instruments:
    """Arrays by position in `quotes`. `target` is each quote as its ledger rate: `offset + slope × value`,
    or for a zero rate the discount factor.
    """

    def __init__(self, day: Day, quotes: Sequence[Quote], futures_volatility: float) -> None:
        self.day, self.quotes, self._volatility = day, quotes, futures_volatility
        self.curves = {each.index: at for at, each in enumerate(day.indices)}
        self._today, count = dates.as_dates(day.date), len(quotes)
        self.ledger = Ledger(count)
        self.end, self.last_payment = np.full(count, self._today), np.full(count, self._today)
        self.market = np.array([quote.value for quote in quotes])
        self._offset, self.slope = np.zeros(count), np.ones(count)
        # How far the ledger rate moves for a rise of one in the rate or yield that misses are told in.
        self._per_rate = np.ones(count)
        self._zero_times = np.zeros(count)
        self.obstacles: dict[int, str] = {}
        self.convexity: dict[int, float] = {}

        enter = {
            "swap": self._enter_swaps,
            "basis": self._enter_basis_swaps,
            "future": self._enter_futures,
            "bill": self._enter_bills,
            "bond": self._enter_bonds,
            "discount": self._enter_discounts,
        }
        families = defaultdict(list)
        for at, quote in enumerate(quotes):
            families[_FAMILIES.get(quote.kind, quote.kind), quote.index, day.flat_leg(quote)].append(at)
        # Discount factors come last, since they may take their dates from the swaps.
        for (family, index, _), members in sorted(families.items(), key=lambda item: item[0][0] == "discount"):
            enter[family](np.array(members), day.convention(index))
        self.ledger.close()
        is_zero = self._zero_times > 0
        self.target = np.where(
            is_zero, np.exp(-self.market * self._zero_times), self._offset + self.slope * self.market
        )
        self.slope = np.where(is_zero, -self._zero_times * self.target, self.slope)

    def as_quoted(self, rates: Floats) -> Floats:
        values, is_zero = (rates - self._offset) / self.slope, self._zero_times > 0
        values[is_zero] = -np.log(rates[is_zero]) / self._zero_times[is_zero]
        return values

    def misses(self, rates: Floats) -> Floats:
        """In bp of rate, for prices too."""
        return (rates - self.target) / self._per_rate / BP

    @property
    def per_basis_point(self) -> Floats:
        """The change in each quote that a rise of 1 bp in its rate makes."""
        return BP * self._per_rate / self.slope

    def _terms(self, members: Ints, one_period: Sequence[str] = ()) -> list[SwapTerms]:
        chosen = (self.quotes[at] for at in members)
        return [SwapTerms(q.expiry or _SPOT, q.tenor or _SPOT, q.kind in one_period) for q in chosen]

    def _date(self, members: Ints, swaps: Swaps) -> None:
        self.end[members], self.last_payment[members] = swaps.end, swaps.last_payment
        self.obstacles |= dict.fromkeys(
            members[swaps.end <= swaps.start].tolist(), "its start and end roll onto one day"
        )

    def _enter_floating(self, members: Ints, leg: Leg, index: str, discount: int, sign: float = 1.0) -> None:
        curve = self.curves[index]
        start, end = points(curve, leg.start), points(curve, leg.end)
        self.ledger.flow(members[leg.owner], points(discount, leg.payment), growth=sign, start=start, end=end)

    def _enter_swaps(self, members: Ints, convention: Convention) -> None:
        terms = self._terms(members, ("deposit", "fra"))
        single = np.array([each.one_period for each in terms])
        from_today = np.array([self.quotes[at].kind == "deposit" for at in members]) & convention.overnight
        spots = np.where(from_today, self._today, spot_date(self.day.date, convention))
        swaps = build_swaps(self.day.date, convention, terms, spots, convention.payment_lag * ~single)
        discount = self.curves[self.day.discounting(convention).index]
        self._enter_floating(members, swaps.floating, convention.index, discount)
        self.ledger.annuity(members[swaps.fixed.owner], swaps.fixed.accrual, points(discount, swaps.fixed.payment))
        self._date(members, swaps)

    def _enter_basis_swaps(self, members: Ints, convention: Convention) -> None:
        flat = self.day.convention(self.day.flat_leg(self.quotes[members[0]]))
        # An overnight leg is dated and paid like the term leg that it is swapped for.
        leader = convention if flat.overnight and not convention.overnight else flat
        discount, terms = self.curves[self.day.discounting(leader).index], self._terms(members)
        for own, sign in ((flat, 1.0), (convention, -1.0)):
            frequency = (leader if own.overnight else own).floating_frequency
            dated = leader.model_copy(update={"floating_frequency": frequency, "day_count": own.day_count})
            swaps = build_swaps(self.day.date, dated, terms)
            self._enter_floating(members, swaps.floating, own.index, discount, sign)
        leg = swaps.floating
        self.ledger.annuity(members[leg.owner], leg.accrual, points(discount, leg.payment))
        self._date(members, swaps)

    def _enter_discounts(self, members: Ints, convention: Convention) -> None:
        """Discount factors and zero rates, which run from today. A number of days is a date, and is not rolled."""
        months, days = np.array([self.quotes[at].maturity for at in members]).T
        end = dates.add_months(self._today, months) + days * dates.DAY
        end = np.where(months > 0, dates.adjust(end, convention.calendar, convention.roll), end)
        # A curve screen prints its factor beside the swap of that term, and at that swap's maturity.
        swaps = {
            quote.tenor: self.end[at]
            for at, quote in enumerate(self.quotes)
            if quote.kind in ("ois", "swap") and quote.index == convention.index and not quote.expiry
        }
        end = dates.as_dates([swaps.get(self.quotes[at].maturity, own) for at, own in zip(members, end, strict=True)])
        self.ledger.flow(members, points(self.curves[convention.index], end), cash=1.0)
        self.ledger.annuity(members, 1.0)
        self.end[members] = self.last_payment[members] = end
        times = dates.year_fraction(self._today, end, convention.time_day_count)
        is_zero = np.array([self.quotes[at].kind == "zero" for at in members])
        self._zero_times[members] = is_zero * times
        factors = np.where(is_zero, np.exp(-self.market[members] * times), self.market[members])
        self._per_rate[members] = -np.maximum(times, 1 / 365) * factors
        self.obstacles |= dict.fromkeys(members[times <= 0].tolist(), "today's discount factor is 1")

    def _enter_futures(self, members: Ints, convention: Convention) -> None:
        curve = self.curves[convention.index]
        fixings = {q.date: q.value for q in self.day.of_kind({"fixing"}) if q.index == convention.index and q.active}
        self._offset[members], self.slope[members] = 1.0, -0.01
        for at in members.tolist():
            quote = self.quotes[at]
            start, end = futures.reference_period(quote, convention)
            accrual = float(dates.year_fraction(start[None], end[None], convention.day_count)[0])
            self.ledger.annuity(at, accrual)
            first, last, shares = start[None], end[None], np.ones(1)
            accrued = np.zeros(0)
            if convention.overnight:
                first, last, shares = futures.overnight_spans(start, end, convention)
                past = first < self._today
                if missing := [day for day in first[past].tolist() if day not in fixings]:
                    self.obstacles[at] = f"its period has begun, and the fixing of {missing[0]} is not given"
                else:
                    known = np.array([fixings[day] for day in first[past].tolist()])
                    accrued = known * shares[past] * dates.year_fraction(first[past], last[past], convention.day_count)
                    first, last, shares = first[~past], last[~past], shares[~past]
            elif start < spot_date(self.day.date, convention):
                self.obstacles[at] = "it has expired"
            if end <= self._today or not len(first):
                self.obstacles[at] = "it has expired"
            averaged = futures.is_averaged(quote, convention)
            if not averaged and len(first):
                first, last, shares = np.maximum(first[:1], start), end[None], np.ones(1)
            lift = np.exp(futures.convexity(self._volatility, self.day.date, first, last, convention.overnight))
            earned = 1.0 if averaged else float(np.prod(1 + accrued))
            self.ledger.flow(at, cash=accrued.sum() if averaged else earned - 1)
            growth = shares * earned * lift
            self.ledger.flow(
                at, cash=growth - shares * earned, growth=growth, start=points(curve, first), end=points(curve, last)
            )
            self.convexity[at] = float(np.sum(shares * (lift - 1))) / accrual
            self.end[at] = self.last_payment[at] = end

    def _enter_bills(self, members: Ints, convention: Convention) -> None:
        curve, settlement = self.curves[convention.index], spot_date(self.day.date, convention)
        end = self._maturities(members, convention)
        self.ledger.flow(members, growth=-1.0, start=points(curve, end), end=points(curve, settlement))
        days = dates.year_fraction(settlement, np.maximum(end, settlement + dates.DAY), convention.day_count)
        self.ledger.annuity(members, days)
        self.end[members] = self.last_payment[members] = end

    def _enter_bonds(self, members: Ints, convention: Convention) -> None:
        """The ledger rate is the clean price of one unit, paid at settlement."""
        curve, settlement = self.curves[convention.index], spot_date(self.day.date, convention)
        self.slope[members] = 0.01
        self.ledger.annuity(members, 1.0, points(curve, settlement))
        for at, maturity in zip(members.tolist(), self._maturities(members, convention), strict=True):
            quote = self.quotes[at]
            coupon = quote.strike.level if quote.strike else 0.0
            bond = Bond(
                coupon,
                dates.as_date(np.maximum(maturity, settlement + dates.DAY)),
                12 // convention.fixed_frequency.months,
                convention.fixed_day_count,
            )
            flows = bond.cash_flows(dates.as_date(settlement))
            paid = dates.adjust(flows.dates, convention.calendar, convention.roll)
            self.ledger.flow(at, points(curve, paid), flows.amounts / 100)
            self.ledger.flow(at, points(curve, settlement), -flows.accrued / 100)
            self.end[at] = self.last_payment[at] = paid[-1]
            # Its dollar duration, at the yield that the traders' rule of thumb gives.
            times = dates.year_fraction(settlement, paid, "ACT/365F")
            rough = (coupon + (1 - quote.value / 100) / times[-1]) / (0.5 + quote.value / 200)
            self._per_rate[at] = -float(times @ (flows.amounts / 100 * np.exp(-np.clip(rough, -0.1, 0.5) * times)))

    def _maturities(self, members: Ints, convention: Convention) -> dates.Dates:
        """Whole months run from settlement; days from today, since they stand for a date."""
        months, days = np.array([self.quotes[at].maturity for at in members]).T
        settlement = spot_date(self.day.date, convention)
        end = np.where(months > 0, dates.add_months(settlement, months), self._today) + days * dates.DAY
        self.obstacles |= dict.fromkeys(members[end <= settlement].tolist(), "it matures before it would settle")
        return end
