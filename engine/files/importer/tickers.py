"""Vendors' names for instruments: Bloomberg's, LSEG's, Strata's and FRED's."""

import re
from functools import lru_cache
from typing import Any

from engine.errors import InputError
from engine.files.importer.futures import code_terms
from engine.files.importer.spelling import TOM_NEXT, as_number, as_pair, as_tenor
from engine.files.importer.written_dates import date_readings
from engine.market.tenor import OVERNIGHT, Tenor

# What a label says of the quotes in its row or column. `drafts.Entry` lists the keys.
Terms = dict[str, Any]

_COUNTRIES = {"US": "USD", "EU": "EUR", "BP": "GBP", "JY": "JPY", "SF": "CHF"}
_CURVES = {
    "USOSFR": "USD ois SOFR", "USSO": "USD ois FEDFUNDS", "USSW": "USD swap LIBOR3M",
    "USSWAP": "USD swap LIBOR3M", "EESWE": "EUR ois ESTR", "EUSWE": "EUR ois EONIA",
    "EUSA": "EUR swap EURIBOR6M", "BPSWS": "GBP ois SONIA", "BPSW": "GBP swap LIBOR6M",
    "JYSO": "JPY ois TONA", "JYSW": "JPY swap LIBOR6M", "SFSNT": "CHF ois SARON", "SFSW": "CHF swap LIBOR6M",
    "USDSROIS": "USD ois SOFR", "USDSB3L": "USD swap LIBOR3M", "USDAM3L": "USD swap LIBOR3M",
    "EUREST": "EUR ois ESTR", "EUREON": "EUR ois EONIA", "EURAB3E": "EUR swap EURIBOR3M",
    "EURAB6E": "EUR swap EURIBOR6M", "GBPSB6L": "GBP swap LIBOR6M",
}  # fmt: skip
_OVERNIGHT_RATES = {
    "SOFRRATE": "USD SOFR", "FEDL01": "USD FEDFUNDS", "ESTRON": "EUR ESTR", "SONIO/N": "GBP SONIA",
    "MUTKCALM": "JPY TONA", "SRFXON3": "CHF SARON",
}  # fmt: skip
_ISSUERS = {"T": "USD", "UKT": "GBP", "DBR": "EUR", "OBL": "EUR", "BKO": "EUR", "JGB": "JPY", "SWISS": "CHF"}
_BOND = re.compile(rf"({'|'.join(_ISSUERS)}) (\d.*?) ([\d/-]{{6,10}})(?: GOVT)?")
_BLOOMBERG = re.compile(r"([A-Z0-9/]+)(?: [A-Z0-9]{2,4})?? ?(CURNCY|INDEX|COMDTY|GOVT|EQUITY|CORP)?")
# Years, then a letter for the months; or weeks, with a Z.
_TERM = r"([1-3]Z|\d{1,2}[A-K]?|[A-K])"
_SWAP_YEARS = {*range(1, 11), 12, 15, 20, 25, 30}
_LONG_EXPIRIES = {"J": 10, "O": 15, "T": 20, "Y": 25, "Z": 30}


@lru_cache(maxsize=1 << 12)
def as_ticker(text: str) -> Terms | None:
    """The instrument's terms; only `unknown`, for what is clearly a ticker but not of a kind read here."""
    text = text.upper()
    if len(text) > 40:
        return None
    try:
        if terms := _strata(text.removeprefix("OG-TICKER~")) or code_terms(text) or _bond(text):
            return terms
        if ric := re.fullmatch(r"([A-Z0-9]{5,})=[A-Z]*", text):
            return _in_percent(_lseg(ric[1])) or {"unknown": text}
        if match := _BLOOMBERG.fullmatch(text):
            terms = _in_percent(_rate(match[1]) or _option(match[1]))
            if terms:
                return terms | {"code": match[1]}
            # "Float index" is a header.
            if match[2] and (match[2] != "INDEX" or any(map(str.isdigit, match[1]))):
                return {"unknown": text}
    except InputError:
        return {"unknown": text}
    return None


def _bond(text: str) -> Terms | None:
    """`T 4 1/4 11/15/34`. Bloomberg writes the month first in every country."""
    if not (match := _BOND.fullmatch(text)) or not as_number(match[2]):
        return None
    readings = date_readings(match[3])
    if not (maturity := readings.get("") or readings.get("mdy") or readings.get("dmy")):
        return None
    return {"currency": _ISSUERS[match[1]], "kind": "bond", "coupon": match[2], "maturity_date": str(maturity)}


def _in_percent(terms: Terms | None) -> Terms | None:
    return terms and terms | {"usual_unit": "bp" if terms.get("vol") == "normal" else "%"}


def _term(code: str) -> Tenor:
    if code.endswith("Z"):
        return Tenor(days=7 * int(code[:-1]))
    if code.isdigit():
        return Tenor(12 * int(code))
    return Tenor(12 * int(code[:-1] or 0) + ord(code[-1]) - ord("A") + 1)


def _curve(prefix: str, tenor: Tenor) -> Terms:
    currency, kind, index = _CURVES[prefix].split()
    return {"currency": currency, "kind": kind, "index": index, "tenor": tenor}


def _fra(currency: str, start: Tenor, end: Tenor) -> Terms | None:
    length = Tenor(end.months - start.months)
    terms = {"currency": currency, "kind": "fra", "expiry": start, "tenor": length}
    return terms if length.months > 0 else None


def _rate(code: str) -> Terms | None:
    if code in _OVERNIGHT_RATES:
        currency, index = _OVERNIGHT_RATES[code].split()
        return {"currency": currency, "kind": "deposit", "index": index, "tenor": OVERNIGHT}
    if match := re.fullmatch(f"({'|'.join(_CURVES)}){_TERM}", code):
        return _curve(match[1], _term(match[2]))
    if match := re.fullmatch(f"EUSW{_TERM}V([13])", code):
        return _curve("EUSA", _term(match[1])) | {"index": f"EURIBOR{match[2]}M"}
    if match := re.fullmatch(r"(EUR|US0|BP0|JY0|SF0)0(01|03|06|12)M", code):
        tenor = Tenor(int(match[2]))
        return {"currency": _COUNTRIES[code[:2]], "kind": "deposit", "tenor": tenor, "index_tenor": tenor}
    if match := re.fullmatch(r"(US|EU|BP)FR(0[A-K]|0\d|\d[A-K])(\d?[A-K]|0?\d)", code):
        return _fra(_COUNTRIES[match[1]], _term(match[2]), _term(match[3]))
    if match := re.fullmatch(r"(?:USGG|DGS|H15T)(\d\d?)(YR?|MO?|)", code):
        tenor = Tenor.parse(match[1] + (match[2][:1] or "Y"))
        return {"currency": "USD", "kind": "par_yield", "tenor": tenor}
    return None


def _option(code: str) -> Terms | None:
    terms: Terms = {"currency": _COUNTRIES.get(code[:2]), "strike": "ATM"}
    if not terms["currency"]:
        return None
    if match := re.fullmatch(rf"..C(NSQ|N|V){_TERM}", code):
        terms |= {"kind": "cap", "vol": "black" if match[1] == "V" else "normal", "tenor": _term(match[2])}
        return terms | ({"overnight": True} if match[1] == "NSQ" else {})
    terms |= {"kind": "swaption", "vol": "black" if code[2:4] == "SV" else "normal"}
    if match := re.fullmatch(r"..S[NV](\d[\dA-K])(\d{0,2})", code):
        first, rest = match.groups()
        # The expiry may lack its zero: 110 is 1Yx10Y, since no swaption is 11Yx0Y.
        usual = int(rest or 0) and (not first.isdigit() or int(first) in _SWAP_YEARS)
        if not usual and first.isdigit() and first[0] != "0" and int(first[1] + rest) in _SWAP_YEARS:
            first, rest = first[0], first[1] + rest
        return terms | {"expiry": _term(first), "tenor": _term(rest)} if int(rest or 0) else None
    if match := re.fullmatch(r"(USSNA|EUNE|BPNE)(\d?[A-I]|[JOTYZ]|\d)(\d{1,3})", code):
        prefix, first, rest = match.groups()
        # Nothing pads the expiry here: 110 is 1Yx10Y, and 101 is 10Yx1Y.
        if first.isdigit() and (rest[0] == "0" or int(rest) not in _SWAP_YEARS):
            first, rest = first + rest[0], rest[1:]
        if rest and int(rest) in _SWAP_YEARS:
            terms |= {"expiry": _term(str(_LONG_EXPIRIES.get(first, first))), "tenor": _term(rest)}
            return terms | ({"index": "SOFR"} if prefix == "USSNA" else {})
    return None


def _lseg(code: str) -> Terms | None:
    if match := re.fullmatch(rf"({'|'.join(_CURVES)})(\d\d?[WMY])", code):
        return _curve(match[1], Tenor.parse(match[2]))
    if match := re.fullmatch(r"([A-Z]{3})(\d\d?[WMY])OIS", code):
        terms = {"currency": match[1], "kind": "ois", "tenor": Tenor.parse(match[2])}
        return terms | ({"index": "FEDFUNDS"} if match[1] == "USD" else {})
    if match := re.fullmatch(r"([A-Z]{3})(\d\d?)X(\d\d?)F", code):
        return _fra(match[1], Tenor(int(match[2])), Tenor(int(match[3])))
    return None


def _strata(text: str) -> Terms | None:
    match = re.fullmatch(r"([A-Z]{3})-(ON|TN|OIS|IRS|FRA|FIX(?:ING)?|DEP|BS)((?:\d\d?M){0,2})(?:-(.+))?", text)
    if not match:
        return {"unknown": text} if re.fullmatch(r"(USD|EUR|GBP|JPY|CHF)-[A-Z0-9]+-\d+[DWMY]", text) else None
    currency, name, legs, rest = match.groups("")
    terms: Terms = {"currency": currency, "usual_unit": "decimal"}
    if name in ("ON", "TN"):
        start = {"expiry": TOM_NEXT.first} if name == "TN" else {}
        return terms | start | {"kind": "deposit", "tenor": OVERNIGHT, "overnight": True}
    if name == "FRA":
        fra = (pair := as_pair(rest)) and _fra(currency, pair.first, pair.second)
        return terms | fra if fra else None
    if not (tenor := as_tenor(re.sub("^[A-Z]+IBOR", "", rest))):
        return None
    terms |= {"kind": {"OIS": "ois", "IRS": "swap", "BS": "basis"}.get(name, "deposit"), "tenor": tenor}
    if legs or name.startswith("FIX"):
        # The spread of a basis swap is paid on the shorter index.
        terms["index_tenor"], *longer = sorted(map(Tenor.parse, re.findall(r"\d+M", legs))) or [tenor]
        terms |= {"versus_tenor": longer[0]} if longer else {}
    return terms
