import re
import subprocess
import sys
from functools import cache

import pytest

import engine
from tests.support.exports import calibrated, script
from tests.support.markets import flat_curve, humped, market, matrix, small_market

# By kind of instrument: the tolerance that docs/exports.md states, per unit of notional and as a share of the price.
CURVE = {"zero bond to": (1e-10, 0), "swap at": (1e-10, 0)}
STATED = {
    "curve": CURVE,
    "hull-white": CURVE | {"swaption": (1e-5, 0.001), "bond call": (1e-5, 0.001)},
    "g2": CURVE | {"plain swaption": (1e-8, 0), "bond call": (1e-10, 0), "swaption": (1e-4, 0.005)},
    "sabr": CURVE | {"swaption": (1e-10, 0), "caplet": (1e-10, 0)},
}


@cache
def quotes(name):
    if name != "euribor":
        return engine.sample(name)
    swaps = [f"swap,,{years}Y,,{rate},%" for years, rate in {1: -0.5, 2: -0.48, 5: -0.4, 10: -0.2, 30: 0.05}.items()]
    smiles = [
        f"swaption,{expiry},{tenor},{strike},{vol},bp,normal"
        for expiry, tenor in (("1Y", "10Y"), ("10Y", "10Y"))
        for strike, vol in {"ATM-100": 52, "ATM-50": 48, "ATM": 47, "ATM+50": 50, "ATM+100": 55}.items()
    ]
    rows = swaps + [f"ESTR:{row}" for row in flat_curve(-0.6)] + matrix(lambda e, t: humped(e, t) - 35) + smiles
    return market(rows, "2020-10-30", "EUR", "EURIBOR6M")


def exported(fitted, folder):
    fitted.save(folder / "set.quantlib.py")
    return script(folder / "set.quantlib.py")


def check(model, code):
    rows, kinds = list(code["compare"]()), set()
    for name, ours, theirs, foreseen, tolerance in rows:
        kind, (size, share) = next(each for each in STATED[model].items() if each[0] in name)
        kinds.add(kind)
        assert abs(theirs - ours - foreseen) <= tolerance <= size + share * abs(ours), name
    assert len(kinds) >= len(STATED[model]) - (model == "sabr")
    return rows


@pytest.mark.parametrize("name", ["sofr", "euribor", "gbp-1995"])
@pytest.mark.parametrize("model", STATED)
def test_quantlib_agrees(tmp_path, model, name):
    # The book's quotes are all at the money, so its smiles' shape is given.
    settings = {"rho": -0.2, "nu": 0.3} if (model, name) == ("sabr", "gbp-1995") else {}
    fitted = engine.calibrate(model, quotes(name), **settings)
    code = exported(fitted, tmp_path)
    rows = check(model, code)
    assert max(abs(foreseen / ours) for _, ours, _, foreseen, _ in rows) < 0.01
    if model != "curve":
        # The prices in the script are those that our pricer gives.
        own = [each for each in code["OPTIONS"] if re.fullmatch(r"\w+x\w+ swaption", each["name"])]
        trades = [
            {"type": "swaption", "side": "payer" if each["payer"] else "receiver", "strike": each["strike"]}
            | dict(zip(("expiry", "tenor"), each["name"].split()[0].split("x"), strict=True))
            for each in own
        ]
        assert list(engine.price(fitted, trades).price) == pytest.approx([each["ours"] for each in own], abs=1e-12)


@pytest.mark.parametrize("model", ["hull-white", "sabr"])
def test_quantlib_agrees_on_real_euribor_quotes(tmp_path, ore_euribor, model):
    settings = {"rho": 0.1, "nu": 0.3} if model == "sabr" else {"volatility": "piecewise"}
    check(model, exported(engine.calibrate(model, ore_euribor, **settings), tmp_path))


@pytest.mark.parametrize("interpolation", ["linear-zero", "cubic", "smoothest"])
def test_quantlib_interpolates_as_we_do(tmp_path, interpolation):
    check("curve", exported(engine.calibrate("curve", quotes("euribor"), interpolation=interpolation), tmp_path))


@pytest.mark.parametrize(
    ("model", "name", "settings", "note"),
    [
        ("curve", "gbp-1995", {"interpolation": "monotone-convex"}, "no monotone-convex curve"),
        ("hull-white", "gbp-1995", {"volatility": "piecewise", "mean_reversion": -0.02}, ""),
        (
            "g2",
            "gbp-1995",
            {"volatility": "piecewise", "horizon": "7Y", "mean_reversion": 0.1, "mean_reversion_2": 1, "rho": -0.5},
            "no piecewise G2++",
        ),
        ("g2", "gbp-1995", {"mean_reversion": -0.01}, "only positive mean reversions"),
        ("sabr", "usd-2002", {}, "formulas of 2002, not our black one"),
        ("sabr", "usd-2002", {"formula": "black-2002"}, ""),
        ("sabr", "euribor", {"beta": 0, "shift": 0}, "smiles are left out"),
        ("lmm", "gbp-1995", {}, "only the curves of lmm"),
    ],
)
def test_what_quantlib_lacks_is_said(tmp_path, capsys, model, name, settings, note):
    assert exported(engine.calibrate(model, quotes(name), **settings), tmp_path)["main"]() == 0
    printed = capsys.readouterr().out
    assert note in printed if note else "note:" not in printed


def test_a_wrong_price_fails_the_script(tmp_path, capsys):
    code = exported(calibrated("hull-white"), tmp_path)
    code["OPTIONS"][4]["ours"] *= 1.01
    assert code["main"]() == 1
    assert capsys.readouterr().out.count("DIFFERS") == 1


def test_it_runs_without_ratebench(tmp_path):
    path = tmp_path / "set.quantlib.py"
    engine.calibrate("hull-white", small_market()).save(path)
    assert "engine" not in re.findall(r"^(?:import|from) (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    ran = subprocess.run([sys.executable, path], capture_output=True, text=True, cwd=tmp_path, check=False)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert re.search(r"Ratebench +QuantLib.*\n(.*\n)+(\d+) of \2 prices agree", ran.stdout)


def test_a_set_without_curves_is_refused(tmp_path):
    with pytest.raises(engine.InputError, match="nothing that QuantLib can rebuild"):
        calibrated("correlation").save(tmp_path / "set.quantlib.py")
