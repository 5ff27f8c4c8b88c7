"""How each index's swaps and caps are dated and accrued, from TOML files."""

import json
import tomllib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
)
from pydantic_core import core_schema

import resources
from engine.errors import InputError
from engine.market.dates import CalendarName, DayCount, Roll
from engine.market.tenor import OVERNIGHT, Tenor

TenorText = Annotated[
    Tenor,
    GetPydanticSchema(
        lambda _type, _handler: core_schema.no_info_plain_validator_function(
            lambda value: Tenor.parse(str(value)),
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(when_used="always"),
        )
    ),
]


def _whole_months(tenor: Tenor) -> Tenor:
    if tenor.days or not tenor.months:
        raise InputError(f"a frequency is a whole number of months, such as 3M or 1Y, not {tenor}")
    return tenor


Stub = Literal["short-front", "long-front", "short-back", "long-back"]
Frequency = Annotated[TenorText, AfterValidator(_whole_months)]


def _rule(title: str, description: str, **limits: Any) -> Any:
    return Field(title=title, description=description, **limits)


class Rules(BaseModel):
    """The conventions that a desk may want otherwise, and that the window lets it edit."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    calendar: CalendarName = _rule("Calendar", "The holidays on which nothing fixes or pays.")
    roll: Roll = _rule("Roll", "Where a date that falls on a holiday moves to.", default="modified-following")
    spot_lag: int = _rule("Spot lag", "Business days from the trade to its start.", ge=0, le=10)
    payment_lag: int = _rule(
        "Payment lag", "Business days from a swap period's end to its payment.", default=0, ge=0, le=10
    )
    end_of_month: bool = _rule(
        "Month end", "A start on a month's last business day keeps every date at a month's end.", default=False
    )
    stub: Stub = _rule(
        "Stub", "Where an odd period goes, and whether it stands alone or joins its neighbour.", default="short-front"
    )
    fixed_frequency: Frequency = _rule("Fixed leg", "The length of a fixed period, such as 1Y.")
    fixed_day_count: DayCount = _rule("Fixed days", "The fixed leg's day count.")
    floating_frequency: Frequency = _rule("Floating leg", "The length of a floating period, such as 3M.")
    day_count: DayCount = _rule(
        "Floating days", "The day count of the index, and of deposits, FRAs, futures and bills."
    )
    cap_frequency: Frequency = _rule("Caplet length", "The length of a cap's periods.")
    cap_first_period: bool = _rule("First caplet", "Whether a cap includes the period that starts at spot.")
    cap_variance_share: float = _rule(
        "Caplet variance", "The share of its own period over which a caplet's rate goes on moving.", ge=0, le=1
    )


class Convention(Rules):
    """One index of one currency. docs/conventions.md explains each field."""

    currency: str
    index: str
    tenor: TenorText
    time_day_count: Literal["ACT/365F", "30/360"] = "ACT/365F"
    discounted_on: tuple[str, ...] = ()
    basis_versus: str = ""
    government: bool = False
    aliases: tuple[str, ...] = ()
    unnamed: bool = False
    unnamed_options: bool = False

    @property
    def overnight(self) -> bool:
        return self.tenor == OVERNIGHT


def _convention(place: str, fields: Mapping[str, Any]) -> Convention:
    try:
        tenor = str(fields.get("tenor", "1D"))
        overnight = Tenor.parse(tenor) == OVERNIGHT
        defaults = {
            "floating_frequency": fields.get("fixed_frequency") if overnight else tenor,
            "cap_frequency": "3M" if overnight else tenor,
            "cap_first_period": overnight,
            "cap_variance_share": 1 / 3 if overnight else 0.0,
        }
        return Convention.model_validate({**defaults, **fields})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{place}: {first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _tables(path: Path) -> dict[tuple[str, str], dict[str, Any]]:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return {
            (currency.upper(), index.upper()): dict(fields)
            for currency, indices in document.items()
            for index, fields in indices.items()
        }
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}); check the path") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path.name}: not a conventions file ({error}); it is TOML, with tables such as [USD.SOFR]"
        ) from None


@dataclass(frozen=True)
class Conventions:
    """Every index that a market may name."""

    indices: tuple[Convention, ...]

    @staticmethod
    @cache
    def standard() -> "Conventions":
        return Conventions.read()

    @staticmethod
    def read(overrides: str | Path | None = None) -> "Conventions":
        """The shipped conventions, with the fields and indices of a user's file laid over them."""
        path = resources.FOLDER / "conventions" / "indices.toml"
        tables = _tables(path)
        if overrides is not None:
            path = Path(overrides)
            for key, fields in _tables(path).items():
                tables[key] = tables.get(key, {}) | fields
        return Conventions(
            tuple(
                _convention(f"{path.name}, [{currency}.{index}]", fields | {"currency": currency, "index": index})
                for (currency, index), fields in tables.items()
            )
        )

    def overriding(self, currency: str, index: str, fields: Mapping[str, Any]) -> "Conventions":
        old = self.get(currency, index)
        new = _convention(index, {**dict(old), **fields})
        return Conventions(tuple(new if each is old else each for each in self.indices))

    def overrides(self) -> str:
        """What differs from the shipped conventions, as a file that `read` takes."""
        tables = []
        for each in self.indices:
            shipped = Conventions.standard().find(each.currency, each.index)
            usual = shipped.model_dump(mode="json") if shipped else {"currency": each.currency, "index": each.index}
            fields = each.model_dump(mode="json").items()
            if lines := [f"{name} = {json.dumps(value)}" for name, value in fields if usual.get(name) != value]:
                tables.append("\n".join([f"[{each.currency}.{each.index}]", *lines, ""]))
        return "\n".join(tables)

    def of_currency(self, currency: str) -> list[Convention]:
        return [each for each in self.indices if each.currency == currency]

    def government(self, currency: str) -> Convention | None:
        """The index of the currency's government bills and bonds."""
        return next((each for each in self.of_currency(currency) if each.government), None)

    def named(self, name: str) -> list[Convention]:
        """The indices that go by this name, in any currency and however it is punctuated."""
        return list(self._by_name.get("".join(filter(str.isalnum, name.upper().replace("€", "E"))), ()))

    @cached_property
    def _by_name(self) -> dict[str, list[Convention]]:
        found = defaultdict(list)
        for each in self.indices:
            for name in {each.index, *each.aliases}:
                found[name].append(each)
        return dict(found)

    def find(self, currency: str, name: str) -> Convention | None:
        return next((each for each in self.named(name) if each.currency == currency), None)

    def get(self, currency: str, name: str) -> Convention:
        if found := self.find(currency, name):
            return found
        known = ", ".join(each.index for each in self.of_currency(currency)) or "none"
        raise InputError(
            f"no conventions for the index '{name}' in {currency} (known: {known}); "
            "correct the name, or describe the index in a file given with --conventions"
        )
