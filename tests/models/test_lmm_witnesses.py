"""The LMM's prices against things that share no code with it."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import QuantLib as ql
from scipy.linalg import eigh

import engine
from engine.curves.curve import Curve
from engine.market import dates
from engine.market.conventions import Conventions
from engine.models.lmm.grid import Grid
from engine.models.lmm.pricing import Pricer
from tests.support.markets import flat_curve, humped, market, matrix
from tests.support.simulation import mean_and_error, simulate, simulated_swaption
from tests.support.witness import Witness, months, ql_date


def exported(calibration, tmp_path):
    calibration.save(tmp_path / "set.json")
    return json.loads((tmp_path / "set.json").read_text(encoding="utf-8"))


def worst_gap(document):
    witness = Witness(document)
    rows = [row for row in document["fit"] if row["model"] is not None]
    assert len(rows) >= 20
    return max(abs(witness.volatility(row) / row["model"] - 1) for row in rows)


@pytest.mark.parametrize(
    ("model", "sample", "settings"),
    [
        ("lmm", "gbp-1995", {"fit": "exact", "shift": 0}),
        ("lmm-abcd", "gbp-1995", {"shift": "2%"}),
        ("lmm", "sofr", {"basket": "joint", "horizon": "10Y", "shift": "1%"}),
    ],
)
def test_the_exported_file_alone_gives_its_fit_rows(tmp_path, model, sample, settings):
    assert worst_gap(exported(engine.calibrate(model, engine.sample(sample), **settings), tmp_path)) < 1e-8


@pytest.mark.parametrize("name", ["ore_sofr", "ore_euribor"])
def test_the_exported_file_alone_gives_its_fit_rows_on_real_quotes(tmp_path, request, name):
    assert worst_gap(exported(engine.calibrate("lmm", request.getfixturevalue(name)), tmp_path)) < 1e-8


def test_swaption_prices_of_wu_table_6_3():
    nodes = dates.add_months(dates.as_dates(["2026-01-15"]), 6 * np.arange(41))
    accruals, forwards = np.full(40, 0.5), 0.04 + 0.00075 * np.arange(40)
    curve = Curve(nodes, np.append(0, -np.cumsum(np.log1p(accruals * forwards))), "30/360")

    def vectors(to_go):
        steps = 2 * to_go - 1
        return np.stack([0.08 + 0.1 * np.exp(-0.05 * steps), 0.1 - 0.25 * np.exp(-0.1 * steps)], axis=-1)

    # Loadings of any length will do, with volatilities of one.
    grid = Grid(curve, curve, accruals, SimpleNamespace(loadings_at=vectors))
    textbook = {"calendar": "WEEKENDS", "roll": "unadjusted", "day_count": "30/360", "fixed_day_count": "30/360"}
    convention = Conventions.standard().get("GBP", "LIBOR6M").model_copy(update=textbook)
    rows = [f"swaption,{e}Y,{t},ATM,15,%,black" for t in ("6M", "1Y", "5Y", "10Y") for e in (1, 5, 10)]
    pricer = Pricer(market(rows, currency="GBP", index="LIBOR6M").quotes, convention, grid, 0.0)
    prices = 1e4 * pricer.options.prices(pricer.options.as_quoted(pricer(np.ones(780)).values / 1e4))
    printed = [17.51, 29.92, 33.49, 33.63, 57.94, 65.30, 129.07, 237.61, 278.63, 209.59, 406.51, 483.25]
    assert np.abs(prices / printed - 1)[:6].max() < 5e-4
    # The book's long tenors stand 0.16% to 0.41% above what its own formula gives.
    assert np.abs(prices / printed - 1)[6:].max() < 5e-3


def test_leaving_out_the_lags_changes_a_volatility_by_under_a_tenth_of_a_basis_point(tmp_path):
    """QuantLib's SOFR swap, with its spot and payment lags, takes the place of the grid's."""
    document = exported(engine.calibrate("lmm", engine.sample("sofr"), horizon="12Y"), tmp_path)
    witness = Witness(document)
    ql.Settings.instance().evaluationDate = witness.today
    nodes, handle = [ql_date(day) for day in document["parameters"]["dates"]], ql.RelinkableYieldTermStructureHandle()
    index, gaps = ql.Sofr(handle), []
    for row in document["fit"]:
        if row["used"] and row["expiry"] in ("1M", "1Y", "5Y") and row["tenor"] in ("1Y", "5Y"):
            expiry = witness.date(months(row["expiry"]))
            swap = ql.MakeOIS(
                ql.Period(row["tenor"]),
                index,
                0.0,
                effectiveDate=index.fixingCalendar().advance(expiry, 2, ql.Days),
                paymentLag=2,
            )

            def rate(forwards, swap=swap):
                handle.linkTo(
                    ql.DiscountCurve(nodes, np.exp(witness.log_projection(forwards)).tolist(), ql.Actual365Fixed())
                )
                return swap.fairRate()

            forward, time = rate(witness.forwards), witness.time(expiry)
            price = ql.blackFormula(ql.Option.Call, forward, forward, witness.deviation(rate, time), 1.0, witness.shift)
            gaps.append(abs(price * np.sqrt(2 * np.pi / time) - row["model"]))
    assert len(gaps) == 6
    assert max(gaps) < 0.1e-4


def test_a_simulation_from_negative_rates_reprices_the_bonds_and_the_swaptions():
    """40 forwards from -0.4%, a 2% shift and three factors."""
    curve = [f"ois,,{n}Y,,{-0.44 + 0.04 * n:.2f},%" for n in (1, 2, 3, 5, 7, 10)]
    fitted = engine.calibrate("lmm", market(curve + matrix(lambda e, t: humped(e, t) / 2)), shift="2%")
    p = fitted.parameters
    first = np.array(p["loadings"][0])
    assert len(p["forwards"]) == 40
    assert np.abs(np.diag(first @ first.T) - 1).max() < 1e-14
    assert np.linalg.matrix_rank(first @ first.T, 1e-10) == 3

    bonds, numeraire = simulate(p, 12, 100_000)
    mean, error = mean_and_error(bonds)
    assert np.all(np.abs(mean - p["discounts"][13:]) < 3 * error)
    for row in fitted.fit.query("expiry == '3Y'").itertuples():
        vol, error = simulated_swaption(p, 12, int(row.tenor[:-1]), bonds, numeraire)
        assert error < 0.2e-4
        assert abs(vol - row.model) < 3 * error


def test_the_certified_surface_is_wus_leading_eigenvector(tmp_path):
    """Builds (7.35) densely from the exported file, and solves (7.59)."""
    document = exported(engine.calibrate("lmm", engine.sample("gbp-1995"), fit="exact", shift=0), tmp_path)
    witness, p = Witness(document), document["parameters"]
    cells = [(i, i + 1 + k) for i, row in enumerate(p["volatility"]) for k in range(len(row))]
    period, forward = np.array(cells).T
    x, loadings = np.concatenate(p["volatility"]), np.concatenate(p["loadings"])
    linked = np.abs(period[:, None] - period) + np.abs(forward[:, None] - forward) == 1
    roughness = np.diag(linked.sum(axis=1) + 1e-4) - linked
    forms = []
    for row in (row for row in document["fit"] if row["used"]):
        swap = witness.swap(months(row["expiry"]), months(row["tenor"]), row["kind"] == "caplet")
        bumps = 1e-5 * np.diag(witness.forwards)
        weights = np.array(
            [np.log(swap(witness.forwards + b)[0] / swap(witness.forwards - b)[0]) / 2e-5 for b in bumps]
        )
        vectors = (weights[forward] * (period < months(row["expiry"]) // 3))[:, None] * loadings
        forms.append(vectors @ vectors.T * (period[:, None] == period))
    multipliers = np.linalg.lstsq(np.array([form @ x for form in forms]).T, roughness @ x)[0]
    values, vectors = eigh(np.tensordot(multipliers, forms, 1), roughness)
    assert values[-1] == pytest.approx(1, abs=1e-6)
    assert np.abs(vectors[:, -1] * x[0] / vectors[0, -1] - x).max() < 1e-6


def test_caps_alone_with_constant_volatility_are_wu_7_13():
    """Each forward keeps its caplet's Black volatility for life."""
    caplets = [f"caplet,{n}M,3M,ATM,{20 + n / 6},%,black" for n in range(3, 24, 3)]
    quotes = market(flat_curve(5, "swap") + caplets, currency="GBP", index="LIBOR3M")
    fitted = engine.calibrate("lmm", quotes, basket="caps", volatility="constant", fit="exact", shift=0)
    expected = (20 + np.arange(3, 24, 3) / 6) / 100
    for period, row in enumerate(fitted.parameters["volatility"]):
        assert np.abs(row - expected[period:]).max() < 1e-10
