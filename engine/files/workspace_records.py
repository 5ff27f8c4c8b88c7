"""The parts of a workspace that are plain data already. docs/workspaces.md describes each field.

Their names and defaults are the format's: a field may be added, with a default, but never renamed or removed.
"""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from engine.files.workspace_market import Term

_Pixels = Annotated[int, Field(ge=-(10**6), le=10**6)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class ChoiceRecord(_Part):
    date: dt.date
    currency: str
    index: str


class FixingRecord(_Part):
    date: dt.date
    value: float
    index: str = ""
    tenor: Term | None = None
    currency: str = ""


class PricingRecord(_Part):
    trades: list[dict[str, str]] = []
    fixings: list[FixingRecord] = []
    models: list[str] = []
    settings: dict[str, Any] = {}


class NettingSetRecord(_Part):
    name: str = ""
    trades: list[Any] = []
    use_pricing_trades: bool = False
    counterparty: dict[str, Any] = {}
    collateral: dict[str, Any] | None = None
    funding: dict[str, Any] = {}
    settings: dict[str, Any] = {}


class BondRecord(_Part):
    name: str = ""
    coupon: str = ""
    maturity: str
    quoted: Literal["price", "yield", "discount"]
    quote: str
    face: str
    frequency: str
    day_count: str


class BondsRecord(_Part):
    settlement: dt.date
    last_period: Literal["compound", "simple"] = "compound"
    rows: list[BondRecord] = []
    hedges: tuple[int | None, int | None] = (None, None)
    origin: str = ""


class WindowRecord(_Part):
    panel: str = ""
    surface: str = ""
    geometry: tuple[_Pixels, _Pixels, _Pixels, _Pixels] | None = None
    maximised: bool = False
    models: dict[str, str] = Field(default={}, description="The model that a panel shows, by the panel.")
    run_folder: str = ""


class Contents(_Part):
    """All but the market and the parameter sets. A part that is None was not in the file."""

    # Parts that a later release adds survive an opening and a save.
    model_config = ConfigDict(extra="allow")

    name: str = ""
    choice: ChoiceRecord | None = None
    settings: dict[str, dict[str, Any]] = Field(default={}, description="Those that were changed, by model.")
    pricing: PricingRecord | None = None
    netting_set: NettingSetRecord | None = None
    bonds: BondsRecord | None = None
    calculators: dict[str, dict[str, str]] = Field(default={}, description="A trade's terms, by its type.")
    window: WindowRecord = WindowRecord()
    autosave_of: str = Field(default="", description="In an autosave, the path of the workspace that it stands for.")
