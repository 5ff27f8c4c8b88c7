"""What a netting set says besides its trades, and the settings of its simulation."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from engine.fitting.settings import Settings
from engine.market.conventions import TenorText
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP
from engine.products.terms import Decimal, Rate, term


def _who(given: Any) -> Any:
    word = str(given).strip().lower()
    return {"true": "both", "false": "none"}.get(word, word)


Posters = Annotated[Literal["both", "counterparty", "us", "none"], BeforeValidator(_who)]
_MOST = 1e18


class Terms(Settings):
    def spelling(self, name: str) -> str:
        value = getattr(self, name)
        if isinstance(value, float) and name.endswith("spread"):
            return f"{value / BP:.10g}bp"
        if isinstance(value, float) and name in ("recovery", "capital_charge", "capital_in_cash", "quantile"):
            return f"{100 * value:.10g}%"
        return f"{value:.15g}" if isinstance(value, float) else super().spelling(name)


class XvaSettings(Terms):
    paths: int = Field(default=10_000, ge=256, le=1_000_000, title="Paths", description="Of the short rate.")
    seed: int = Field(default=1, ge=0, title="Seed", description="One seed gives one result, on any number of cores.")
    step: TenorText = Field(
        default=Tenor(1),
        title="Step",
        description="Between the dates on which the netting set is valued and margin is called, such as 1M or 1W.",
    )
    quantile: Decimal = term(
        "Quantile", "Of the potential exposure, and of the funding cost's VaR and CVaR.", 0.95, ge=0.5, lt=1
    )

    @field_validator("step")
    @classmethod
    def _a_day_to_a_year(cls, step: Tenor) -> Tenor:
        if not step or step.years > 1:
            raise ValueError("it should be from 1D to 1Y")
        return step


class Counterparty(Terms):
    name: str | None = term("Name", "Its curve among the calibrated credits.", None, blank="none")
    spread: Rate | None = term(
        "CDS spread", "A flat one, as 60bp, in place of the name's curve.", None, blank="the name's", ge=0
    )
    recovery: Decimal | None = term(
        "Recovery",
        "Of what is owed on these trades. By default the name's, or 40% with a flat spread.",
        None,
        blank="auto",
        ge=0,
        lt=1,
    )
    borrowing_spread: Rate | None = term(
        "Borrowing", "Over the discount rate, on unsecured debt.", None, blank="CDS spread", ge=0
    )


class Funding(Counterparty):
    """Our own credit, which is flawless without a name or a spread, and the costs of (15.16)."""

    lending_spread: Rate = term("Lending", "Over the discount rate, on spare cash.", 0.0)
    initial_margin_spread: Rate | None = term(
        "Initial margin", "The spread that posted initial margin costs.", None, blank="borrowing"
    )
    collateral_spread: Rate = term("Collateral", "The spread that posted variation margin costs.", 0.0)
    capital_charge: Rate = term(
        "Capital charge", "Shareholders' excess return on capital, which is the 99% ten-day VaR.", 0.08, ge=0
    )
    capital_in_cash: Decimal = term(
        "Capital in cash", "The share of capital that the cash account may use: Wu's φ.", 0.0, ge=0, le=1
    )
    cds_hedge: bool = term("CDS hedge", "Protection on the exposure is bought, and its premiums are funded.", True)
    price: float | None = term(
        "Price paid",
        "By us for the trades; the cash account starts with it as a debt.",
        None,
        blank="their value",
        ge=-_MOST,
        le=_MOST,
    )


class Collateral(Terms):
    variation_margin: Posters = term("Variation margin", "Who posts it, when in debt.", "both")
    threshold: float = term("Threshold", "The debt that needs no variation margin.", 0.0, ge=0, le=_MOST)
    own_threshold: float | None = term(
        "Our threshold", "If it differs from the counterparty's.", None, blank="the same", ge=0, le=_MOST
    )
    minimum_transfer: float = term("Minimum transfer", "A smaller call is not made.", 0.0, ge=0, le=_MOST)
    reuse: bool = term(
        "Reuse", "Variation margin goes into and out of the cash account. In Wu's (15.16) it does not.", True
    )
    initial_margin: Posters = term("Initial margin", "Who posts it, to a segregated account.", "none")
    independent_amount: float | None = term(
        "Fixed amount", "Of initial margin, in place of the 99% ten-day VaR.", None, blank="the VaR", ge=0, le=_MOST
    )
    margin_period: int = term(
        "Margin period", "Business days from the last margin call that is met to the close-out.", 10, ge=0, le=250
    )

    @field_validator("margin_period", mode="before")
    @classmethod
    def _in_business_days(cls, given: Any) -> Any:
        word = str(given).strip().upper()
        return int(word[:-1]) * {"D": 1, "W": 5}[word[-1]] if word[:-1].isdecimal() and word[-1] in "DW" else given

    @property
    def margined(self) -> bool:
        return (self.variation_margin, self.initial_margin) != ("none", "none")

    def applies(self, name: str) -> bool:
        if name == "margin_period":
            return self.margined
        if name == "independent_amount":
            return self.initial_margin != "none"
        return name.endswith("_margin") or self.variation_margin != "none"


UNSECURED = Collateral(variation_margin="none")


def posts(who: str, party: Literal["us", "counterparty"]) -> bool:
    return who in ("both", party)
