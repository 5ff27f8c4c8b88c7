"""Each form's volatilities, fitted to the caps and floors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.fitting.best_fit import BestFit, best_fit
from engine.fitting.parametric import Range
from engine.market.quote import Message, Quote
from engine.models.inflation.dynamics import Dynamics
from engine.models.inflation.market_model import MarketModel, ZeroCouponSmiles, sabr
from engine.models.inflation.model import FORMS, InflationModel
from engine.models.inflation.options import Strip
from engine.models.inflation.periods import par_rates
from engine.models.inflation.settings import VOLATILITY, InflationSettings
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress

_RHO = Range(-0.95, 0.95, -0.95, 0.95)
# Of ν√T. Beyond this Hagan's expansion no longer describes SABR.
_SPREAD = Range(0.0, 3.0, 0.0, 2.0)
_STRIKES_FOR_A_SMILE = 3
# Of the highest step.
_VANISHED = 0.02
# A volatility above this points to placeholder prices, or to a wrong unit.
_IMPLAUSIBLE = 0.05
_USUAL = {
    "decay": 0.1,
    "inflation_reversion": 0.1,
    "rho_nominal_inflation": 0.0,
    "real_volatility": 0.006,
    "real_reversion": 0.05,
    "rho_nominal_real": 0.7,
}
# The miss, in bp RMS, that is worth a step of 1 in ρ or ν√T between two maturities, and one of 1 bp in volatility.
_SMILE_STEP, _VOLATILITY_STEP = 0.2, 0.005
_BOTH = "year-on-year and zero-coupon options together"

Values = dict[str, float]


class Fitter:
    """`plain` has no dynamics, and the basis that reprices `swaps`. `known` holds the nominal rate's parameters."""

    def __init__(
        self,
        settings: InflationSettings,
        plain: InflationModel,
        swaps: Sequence[Quote],
        strips: Sequence[Strip],
        known: Values,
        progress: Progress,
    ) -> None:
        self._settings, self._plain, self._swaps, self._strips = settings, plain, swaps, strips
        self._progress, self._known = progress, _USUAL | settings.given | known
        self._years = plain.outlook.year_on_year(swaps[-1].maturity.months // 12 if swaps else 1)
        self._free = {name: each for name, each in settings.free.items() if name not in known}
        stepped = settings.volatility == "piecewise" and "inflation_volatility" in self._free
        # Year-on-year options come first, and set the steps.
        self._times = sorted(set(strips[0].years.tolist()))[0 if stepped else -1 :] if strips else [1.0]
        self._levels = self._names("volatility") if self._free.pop("inflation_volatility", None) else []
        self.fits: list[BestFit] = []
        self.messages: list[Message] = []

    def fit(self) -> InflationModel:
        dynamics = self._market() if self._settings.form == "market" else self._gaussian()
        levels = zip(self._levels, dynamics.volatility, strict=False)
        # An index can do without a volatility of its own, as Wu's does; a forward cannot.
        for name, level in levels if self._settings.form != "jarrow-yildirim" else ():
            if level < _VANISHED * max(dynamics.volatility):
                text = f"the {name} is only {VOLATILITY.show(level)}: its options are too cheap beside the shorter ones"
                self.messages.append(Message("warning", f"{text}. Check them, or set volatility=constant"))
        if self._levels and max(dynamics.volatility) > _IMPLAUSIBLE:
            self._explain_height(dynamics)
        return self._model(dynamics)

    def _explain_height(self, dynamics: Dynamics) -> None:
        at, strip = int(np.argmax(dynamics.volatility)), self._strips[0]
        quote = min(strip.nearest_the_money(), key=lambda quote: abs(quote.maturity.years - self._times[at]))
        text = (
            f"the {self._levels[at]} is {VOLATILITY.show(dynamics.volatility[at])}, far above inflation's usual size: "
            f"{quote} at {quote.show()} itself implies {VOLATILITY.show(strip.market[strip.quotes.index(quote)])} of "
            "normal volatility. Check the options' prices and their unit"
        )
        self.messages.append(Message("warning", text, quote))

    def _model(self, dynamics: Dynamics) -> InflationModel:
        model = replace(self._plain, dynamics=dynamics)
        # Only a convexity moves the basis.
        return model.repricing(self._swaps, self._years) if self._plain.basis and dynamics.form != "market" else model

    def _names(self, name: str) -> list[str]:
        return [f"{name} to {time:g}Y" for time in self._times]

    def _dynamics(self, found: Values, **more: object) -> Dynamics:
        values, settings = self._known | found, self._settings
        levels = [values.get(name) or values["inflation_volatility"] for name in self._names("volatility")]
        index = settings.model_dump(include={"rho_nominal_index", "rho_real_index"})
        return FORMS[settings.form].model_validate(values | index | {"times": self._times, "volatility": levels} | more)

    def _solve(self, misses: Callable[[Values], Floats], free: dict[str, Range], start: Values) -> Values:
        """Only the bounds of settings and levels are told: a smile's are the ordinary end of a steep wing."""
        fit = best_fit(misses, free, [start], self._progress, precision=1e-6)
        self.fits.append(fit.about([*self._free, *self._levels])._replace(unidentified=()))
        return fit.values

    def _take(self, name: str, possible: bool, needs: str) -> dict[str, Range]:
        """The parameter, if it is free and the quotes can tell it."""
        if name not in self._free or possible:
            return {name: self._free[name]} if name in self._free else {}
        text = f"{name} is taken as {_USUAL[name]:g}, since only {needs} can tell it; set it to choose another"
        self.messages.append(Message("note", text))
        return {}

    def _start(self) -> Values:
        """Every level at the shortest options' volatility, which is about right in each form."""
        if not self._levels:
            return {}
        strip = self._strips[0]
        return dict.fromkeys(self._levels, float(np.median(strip.market[strip.years == strip.years.min()])))

    def _market(self) -> Dynamics:
        yearly, whole = (next((s for s in self._strips if s.periods.yearly == kind), None) for kind in (True, False))
        flat = dict.fromkeys(("rho", "nu"), [0.0] * len(self._times))
        self._take("rho_nominal_inflation", False, "the hjm form")
        fading = self._take("decay", bool(whole and (yearly or not self._levels)), _BOTH)
        model = self._smiles(yearly) if yearly else self._dynamics(self._start(), **flat)
        assert isinstance(model, MarketModel)
        if whole is None:
            return model
        times = np.unique(whole.years)
        money, rho, spread = np.array([self._one_smile(whole, time) for time in times]).T

        def build(found: Values) -> Dynamics:
            return model.model_copy(update=found) if yearly else self._dynamics(found, **flat)

        def ratios(found: Values) -> Floats:
            return np.asarray(np.sqrt(build(found).variance(whole.periods.since, whole.periods.until)) / money)

        free = fading | ({} if yearly else dict.fromkeys(self._levels, VOLATILITY))
        found = self._solve(lambda found: 100 * np.log(ratios(found)), free, _USUAL | self._start())
        smiles = ZeroCouponSmiles(
            times=times.tolist(),
            scale=(1 / ratios(found)).tolist() if self._levels else [1.0] * len(times),
            rho=rho.tolist(),
            nu=(spread / np.sqrt(times)).tolist(),
        )
        return build(found).model_copy(update={"zero_coupon": smiles})

    def _has_smile(self, rates: Floats) -> bool:
        return self._settings.smile and len(np.unique(rates)) >= _STRIKES_FOR_A_SMILE

    def _smiles(self, strip: Strip) -> Dynamics:
        """All maturities at once, since each cap holds the caplets of the shorter ones."""
        rhos, spreads = self._names("rho"), self._names("spread")
        smiled = any(self._has_smile(strip.rates[strip.years == time]) for time in np.unique(strip.years))
        shape = dict.fromkeys(rhos, _RHO) | dict.fromkeys(spreads, _SPREAD) if smiled else {}

        def build(found: Values) -> Dynamics:
            nu = [found.get(name, 0.0) / math.sqrt(time) for name, time in zip(spreads, self._times, strict=True)]
            return self._dynamics(found, rho=[found.get(name, 0.0) for name in rhos], nu=nu)

        def misses(found: Values) -> Floats:
            steps = np.diff([[found.get(name, 0.0) for name in names] for names in (rhos, spreads)]).ravel()
            return np.append(strip.misses(self._model(build(found))), _SMILE_STEP * steps)

        start = self._start() | dict.fromkeys(rhos, 0.0) | dict.fromkeys(spreads, 0.8)
        return build(self._solve(misses, dict.fromkeys(self._levels, VOLATILITY) | shape, start))

    def _one_smile(self, whole: Strip, time: float) -> tuple[float, float, float]:
        """Of the zero-coupon options of one maturity: Black's deviation at the money, ρ and ν√T."""
        strip = whole.only([quote for quote in whole.quotes if quote.maturity.years == time])
        assert strip
        level = float(np.median(strip.market) * math.sqrt(time) / strip.periods.growth[0])
        free = {"level": Range(level / 20, level * 20, 0.0, 2 * level)}
        free |= {"rho": _RHO, "spread": _SPREAD} if self._has_smile(strip.rates) else {}
        weights = strip.weights

        def shape(found: Values) -> tuple[float, float, float]:
            return found["level"], found.get("rho", 0.0), found.get("spread", 0.0)

        def misses(found: Values) -> Floats:
            own = strip.volatilities_at(sabr(1.0, strip.moneyness, 0.0, *shape(found)))
            # With no smile ρ means nothing, and is held at 0.
            return np.append((own - strip.market) * weights, _SMILE_STEP / 4 * shape(found)[1])

        return shape(self._solve(misses, free, {"level": level, "rho": 0.0, "spread": 0.8}))

    def _gaussian(self) -> Dynamics:
        free = dict.fromkeys(self._levels, VOLATILITY)
        if self._settings.form == "hjm":
            free |= self._take("inflation_reversion", len(self._strips) > bool(self._levels), _BOTH)
        else:
            for name in ("real_volatility", "real_reversion", "rho_nominal_real"):
                free |= self._take(name, bool(self._strips), "caps and floors")
            free |= self._possible_correlations(free)
        shares = np.sqrt([len(strip.quotes) for strip in self._strips])
        # The index's volatility adds to the rates' over all earlier times, so its steps would swing unless held.
        stiffness = _VOLATILITY_STEP / BP * (self._settings.form != "hjm")

        def misses(found: Values) -> Floats:
            model = self._model(self._dynamics(found))
            parts = [
                s.misses(model) * share / math.hypot(*shares) for s, share in zip(self._strips, shares, strict=True)
            ]
            return np.concatenate([*parts, stiffness * np.diff([found[name] for name in self._levels])])

        found = self._solve(misses, free, self._known | self._start())
        if tied := self._take("rho_nominal_inflation", bool(self._swaps), "year-on-year swaps"):
            self._known |= self._solve(lambda trial: self._gaps(self._dynamics(found | trial)), tied, _USUAL)
            self.fits.pop(0)
            found = self._solve(misses, free, found)
        return self._dynamics(found)

    def _gaps(self, dynamics: Dynamics) -> Floats:
        """The year-on-year swaps' misses with no basis."""
        rates = par_rates(self._years, InflationModel(self._plain.outlook, None, dynamics).forwards(self._years))
        gaps = [rates[swap.maturity.months // 12 - 1] - swap.value for swap in self._swaps]
        return np.array(gaps) / BP / math.sqrt(len(gaps))

    def _possible_correlations(self, free: dict[str, Range]) -> dict[str, Range]:
        name, settings = "rho_nominal_real", self._settings
        nominal, real = settings.rho_nominal_index, settings.rho_real_index
        room = math.sqrt((1 - nominal**2) * (1 - real**2))
        low, high = nominal * real - room, nominal * real + room
        if name in free:
            return {name: free[name]._replace(low=low, high=high)}
        if not low <= self._known[name] <= high:
            raise InputError(
                f"{name}={self._known[name]:g} contradicts the index's two correlations; "
                f"give one from {low:.3f} to {high:.3f}"
            )
        return {}
