"""What a caption, a header or a name says of the quotes near it."""

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.files.importer import spelling
from engine.files.importer.tokens import plain
from engine.files.importer.written_dates import dates_in, without_dates
from engine.market.quote import Strike
from engine.market.tenor import Tenor

# From the most particular to the least: "OIS discount factors" are discount factors.
_KINDS = {
    "correlation": r"corr|correl\w*|korrelation\w*",
    "swaption": r"swaptions?|swptn?s?|swpn|swo",
    "caplet": r"caplets?|floorlets?|optionlets?",
    "cap": r"caps?|floors?|capfloors?|flat vols?|flat volatilit\w+",
    "basis": r"basis(?! points?)|(?:euribor|libor) ?\d+m (?:vs? )?\d+m|[136]s ?(?:3|6|12)s",
    "discount": r"discounts?(?! curve| rate)|dfs?|disc factors?|zcb",
    "zero": r"zeros?|spot (?:rates?|curve|yields?)|zc",
    "fra": r"fras?",
    "par_yield": r"treasur\w+|ust|par yields?|cmt|government|govt|gilts?|bunds?|jgbs?",
    "ois": r"ois|overnight index\w*",
    "swap": r"swaps?|irs|par rates?|swapsatz|swapsätze",
    "deposit": r"deposits?|depos?|dep|cash(?! settle\w*)|money market|mm|fixings?",
}
_UNITS = {
    "%": r"pct|percent\w*|per cent|prozent",
    "bp": r"bps?|basis points?|bpvols?|bppa|bpv",
    "decimal": r"decimals?",
}
_VOLS = {
    "normal": r"(?<!log )normal\w*|bachelier|nvols?|n vols?|bp ?vols?|norm|absolute vol\w*",
    "black": r"black\w*|log ?normal|lnvols?|s?ln|shifted|displaced",
}
_CURRENCIES = {
    "USD": r"usd|(?:euro)?dollars?", "EUR": r"eur|euros?|bunds?", "GBP": r"gbp|sterling|gilts?",
    "JPY": r"jpy|yen|jgbs?", "CHF": r"chf|swiss", "CAD": r"cad|corra|cdor", "AUD": r"aud|aonia|bbsw",
    "SEK": r"sek|stibor", "NOK": r"nok|nibor", "DKK": r"dkk|cibor", "PLN": r"pln|wibor",
    "CZK": r"czk|pribor", "ZAR": r"zar|jibar", "MXN": r"mxn|tiie", "SGD": r"sgd|sora", "HKD": r"hkd|hibor",
} | {code: code.lower() for code in ("NZD", "CNY", "INR", "KRW", "BRL", "HUF")}  # fmt: skip
_INDICES = {
    "SOFR": r"sofr(?:rate)?", "FEDFUNDS": r"fed ?funds?|effr|ff", "ESTR": r"este?r|euro? ?str",
    "EONIA": r"eonia", "SONIA": r"sonia", "TONA": r"tonar?", "SARON": r"saron", "EURIBOR": r"euribor",
    "LIBOR": r"libor|eurodollars?",
}  # fmt: skip
_OTHER_THINGS = re.compile(
    r"\b(futures?|fut|premi(?:um|ums|a)|prem|cds|credit|inflation|hicp\w*|cpi|rpi|real yields?|tips|fx|equity|"
    r"funding|agency|fhlb|corporate|muni\w*|bonds?|repo|xccy|cross currency|bills?|"
    r"(?:forward|fwd) (?:swap )?(?:rates?|vols?|volatilit\w+|curve)|^(?:atm )?(?:forwards?|fwds?)(?: pct)?$|"
    r"atm (?:strikes?|rates?|forwards?|fwd)|annuit\w+|vegas?|(?:bps?|vols?) (?:per |a )?day|daily bps?|"
    r"(?<!and )(?<!with )(?:daily|weekly|1d) changes?|"
    r"sabr (?:alpha|beta|rho|nu)|(?:cap|floor|swaption|straddle|option) prices?)\b"
)
_DISCOUNTING = re.compile(r"\b(?:\w+ )?(?:discounting|discounted(?: (?:on|at|with) \w+)?|collateral\w*)|\bois disc\b")
_FIGURE = r"[+-]?\d+(?:[.,]\d+)? ?(?:%|bps?\b)"
_TIME = rf"\d+(?:\.\d+)? ?(?:{spelling.TIME_UNIT})"
_INDEX_TENOR = re.compile(
    r"(?:ibor|\bvs?|versus|against) ?(1|3|6|12) ?m(?:onths?|o)?\b"
    r"|\b(1|3|6|12) ?m(?:onths?|o)? ?(?:\w{3} )?(?:eur|l)ibor"
)
_VALUATION = re.compile(r"as.?of|as at|valu|val.?date|curve date|trade date|close|cob|quote date|market date", re.I)
_OTHER_DATE = re.compile(r"settle|spot|print|export|creat|generat|matur|effective|download|run|saved", re.I)


@dataclass(frozen=True)
class Clues:
    """A tuple holds all that the text names; more than one, and it may not be speaking of this block."""

    kinds: tuple[str, ...]
    units: tuple[str, ...]
    vols: tuple[str, ...]
    currencies: tuple[str, ...]
    # Without their tenor: EURIBOR.
    indices: tuple[str, ...]
    index_tenor: Tenor | None
    # Each with its rank: 0 for a valuation date, 1 for a bare date, 2 for a date of something else.
    dates: tuple[tuple[int, str], ...]
    shift: float | None
    shifted: bool
    volatility: bool
    spreads: bool
    offsets: bool
    # A word for something that is not read, such as futures.
    other: str
    expiry: Tenor | None
    tenor: Tenor | None
    offset: Strike | None


def _named(table: dict[str, str], words: str) -> tuple[str, ...]:
    return tuple(name for name, pattern in table.items() if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", words))


def _shift(text: str) -> float | None:
    figure = r"(\d+(?:[.,]\d+)? ?(?:%|bps?\b)?)"
    match = re.search(rf"(?:shift(?:ed)?|displacement)(?: of| by| size)?[ :=(%)]*\+?{figure}(?! ?[a-z\d]?[ym]\b)", text)
    match = match or re.search(rf"{figure}[ -]shift", text) or re.search(rf"shifted [a-z -]*\({figure}\)", text)
    if not match or not (number := spelling.as_number(match[1].strip())):
        return None
    return number.decimal("decimal" if number.size < 0.2 else "%" if number.size < 20 else "bp")


def _time_called(name: str, text: str) -> Tenor | None:
    match = re.search(rf"(?:{name})[ :=]*({_TIME})\b", text) or re.search(rf"\b({_TIME}) (?:{name})", text)
    return spelling.as_tenor(match[1]) if match else None


def _offset(text: str) -> Strike | None:
    """The one strike of a grid that is a slice of a cube: `ATM+50`, `+50bp`, `50bp OTM payers` or `strike 4%`."""
    if wing := re.search(rf"(?<![\w.])(?:{spelling.WING})\b", text):
        return spelling.as_money_offset(wing[0])
    level = re.findall(
        r"\b(?:strike|k)(?: rate| of| at)?[ :=]*(\d[\d.,]* ?%|0\.[01]\d*(?![\d ]*%))|(?<![\w.+-])(\d[\d.]* ?%) strike",
        text,
    )
    if len(level) == 1 and "atm" not in text and (number := spelling.as_number("".join(level[0]))):
        return Strike(number.decimal("decimal"), relative=False)
    found = re.findall(r"(?:atmf? ?|(?:offset|strike)[ :=]*|^)([+-] ?\d+(?:\.\d+)? ?(?:%|bps?)?)(?![\w.])", text)
    found = found or re.findall(r"(?<!shift)[ (]([+-]\d+ ?bps?)\b", text)
    return spelling.as_money_offset(f"ATM{found[0].strip()}") if len(found) == 1 else None


@lru_cache(maxsize=1 << 12)
def clues(text: str) -> Clues:
    text = text[:1000]
    undated = without_dates(text)
    lower = undated.lower().replace("_", " ").strip()
    words = _DISCOUNTING.sub(" ", plain(re.sub(_FIGURE, " ", undated, flags=re.I)))
    words = re.sub(r"\b(usd|eur|gbp|jpy|chf)(?=sofr|libor|estr|sonia|ois|irs|swap|cap)", r"\1 ", words)
    words = re.sub(r"\bswap (?=tenor|length|maturit|term)", "", words)
    index_tenor = _INDEX_TENOR.search(words)
    other = _OTHER_THINGS.search(words)
    pair = re.search(rf"\b{_TIME} ?x? ?{_TIME}\b", lower)
    both = pair and spelling.as_pair(pair[0])
    return Clues(
        kinds=_named(_KINDS, words),
        units=_named(_UNITS, words),
        vols=_named(_VOLS, words),
        currencies=_named(_CURRENCIES, words),
        indices=_named(_INDICES, words),
        index_tenor=Tenor(int(index_tenor[1] or index_tenor[2])) if index_tenor else None,
        dates=tuple(
            (0 if _VALUATION.search(before) else 2 if _OTHER_DATE.search(before) else 1, date)
            for before, date in dates_in(text)
        ),
        shift=_shift(lower),
        shifted=bool(re.search(r"\b(shifted|displaced|sln)\b", words)),
        volatility=bool(re.search(r"\b([iln]{0,2}vols?|volatilit\w+|volas?|iv|smiles?|skews?|vcub)\b", words)),
        spreads=bool(re.search(r"(?<!strike )\bspreads?\b|\b(over|minus|less) atm", words)),
        offsets=bool(re.search(r"\b(offsets?|moneyness|relative|strike spreads?|(from|to) atm)\b", words)),
        other=other[0] if other else "",
        expiry=both.first if both else _time_called("expiry|expiration|option", lower),
        tenor=both.second if both else _time_called("tenor|tail|underlying", lower),
        offset=_offset(lower),
    )


def other_things(text: str) -> list[str]:
    """Every word for something that is not read by term, where `Clues.other` has the first."""
    return [match[0] for match in _OTHER_THINGS.finditer(plain(text[:1000]))]


def months_in(text: str) -> list[Tenor]:
    """The index tenors in `3M v 6M`, `3s6s` or `one-month`."""
    words = plain(without_dates(text)).replace("one month", "1m").replace("three month", "3m")
    found = re.findall(r"(?<!\d)(1|3|6|12) ?(?:m|mo|months?|s)(?![a-uw-z])", words)
    return [Tenor(int(months)) for months in dict.fromkeys(found)]


def time_in(header: str) -> tuple[str, str]:
    """The one term in a header such as `SOFR swap 5Y` or `vol_5Yx10Y`, and the words that are left."""
    words = _INDEX_TENOR.sub(lambda match: match[0].replace(" ", "_") + "_", header.lower().replace("_", " "))
    found = list(re.finditer(rf"(?<![\d._])(?:{_TIME}(?: ?x? ?{_TIME})?|\d\d?x\d\d?)(?![a-z\d_])", words))
    if len(found) != 1:
        return "", header
    return found[0][0], words[: found[0].start()] + words[found[0].end() :]
