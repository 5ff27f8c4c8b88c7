import numpy as np
import pytest
from scipy import integrate, special

import engine
from engine.errors import InputError, MissingQuotes
from engine.models.credit.cdo.losses import Pool
from tests.support.credit import appraise, fit, spreads

INDEX = spreads("POOL", y3=50, y5=70)
BASE = {0.03: 0.3, 0.07: 0.45, 0.15: 0.6}
TRADE = {"type": "tranche", "tenor": "5Y", "coupon": "100bp", "attachment": "3%", "detachment": "7%"}


def correlations(levels=BASE, tenor="5Y"):
    return [f"base_correlation,POOL,,{tenor},,{level},decimal,,{point}" for point, level in levels.items()]


def cdo(*rows, **settings):
    return fit(*INDEX, *rows, model="cdo", **settings)


@pytest.fixture(scope="module")
def stated():
    return cdo(*correlations())


@pytest.fixture(scope="module")
def tranche_quotes(stated):
    rows = []
    for low, high in ((0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1)):
        figures = appraise(stated, TRADE | {"attachment": low, "detachment": high}).figures
        value = f",{figures['Par spread (bp)']!r},bp" if low else f"100bp,{figures['Fair upfront (%)']!r},%"
        rows.append(f"tranche,POOL,,5Y,{value},{low},{high}")
    return rows


def test_base_correlations_are_recovered_from_their_prices(tranche_quotes):
    found = cdo(*tranche_quotes)
    assert found.ok and list(found.fit.used) == [True, True, True, False]
    assert found.parameters["pools"]["POOL"][0]["base_correlations"] == pytest.approx(list(BASE.values()), abs=1e-7)
    assert found.fit.miss.abs().max() < 1e-3


@pytest.mark.parametrize("correlation", [0, 0.3, 0.95])
def test_the_static_distribution_agrees_with_adaptive_quadrature(correlation):
    def density(factor):
        given = special.ndtr((special.ndtri(0.1) - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        return special.bdtr([0, 5, 12, 40], 125, given) * np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)

    found = Pool(125, -np.log([1, 0.9]), np.zeros(2), "static").defaults(correlation)[0]
    assert np.cumsum(found)[[0, 5, 12, 40]] == pytest.approx(integrate.quad_vec(density, -8, 8)[0], abs=2e-4)


@pytest.mark.parametrize("size", [2, 300])
@pytest.mark.parametrize("correlation", [0, 0.5, 1])
@pytest.mark.parametrize(("copula", "volatility"), [("static", 0), ("dynamic", 0), ("dynamic", 2)])
def test_every_distribution_keeps_its_mass_and_its_mean(copula, volatility, correlation, size):
    times = np.array([0, 0.1, 0.35, 0.6, 0.85])
    cumulative = np.array([0, 0, 0.01, 0.05, 0.5])
    found = Pool(size, cumulative, volatility**2 * times, copula).defaults(correlation)
    assert found.min() >= 0 and found.sum(axis=1) == pytest.approx(1, abs=1e-8)
    assert found @ np.arange(size + 1) / size == pytest.approx(-np.expm1(-cumulative[1:]), abs=1e-8)


@pytest.mark.parametrize(("copula", "volatility"), [("static", 0), ("dynamic", 0), ("dynamic", 1)])
def test_prices_agree_with_defaults_drawn_name_by_name(copula, volatility):
    found = fit(*spreads("POOL", y3=300), *correlations(), model="cdo", pool_size=25, hazard_volatility=volatility)
    for low, high in ((0, 0.05), (0.15, 0.4)):
        trade = TRADE | {"tenor": "3Y", "attachment": low, "detachment": high, "copula": copula, "correlation": 0.4}
        formula, drawn = appraise(found, trade), appraise(found, trade, method="simulation", paths=10_000)
        assert abs(formula.value - drawn.value) < 3 * np.hypot(formula.stderr, drawn.stderr)


def test_base_correlations_are_simulated_too(stated):
    formula, drawn = appraise(stated, TRADE), appraise(stated, TRADE, method="simulation", paths=10_000)
    assert abs(formula.value - drawn.value) < 3 * drawn.stderr


def test_the_whole_pool_is_the_index(stated):
    whole = appraise(stated, TRADE | {"attachment": 0, "detachment": 1})
    assert whole.figures["Par spread (bp)"] == pytest.approx(70, abs=0.1)


def test_the_dynamic_model_reprices_the_static_copulas_tranches():
    rows = correlations({0.03: 0.3, 0.07: 0.45}, "1Y")
    static, dynamic = cdo(*rows), cdo(*rows, copula="dynamic")
    assert dynamic.ok and dynamic.parameters["pools"]["POOL"][0]["base_correlations"][0] > 0.35
    theirs, ours = (appraise(each, TRADE | {"tenor": "1Y"}) for each in (static, dynamic))
    assert ours.figures["Par spread (bp)"] == pytest.approx(theirs.figures["Par spread (bp)"], abs=0.05)
    assert ours.stderr > 0


def test_correlations_are_linear_in_detachment_and_maturity():
    found = cdo(*correlations(), *correlations({0.03: 0.2, 0.07: 0.35}, "3Y"))
    figures = appraise(found, TRADE | {"tenor": "4Y", "attachment": "1%", "detachment": "5%"}).figures
    ends = [figures[f"Correlation at {end} (%)"] for end in ("attachment", "detachment")]
    assert ends == pytest.approx([25, 32.5], abs=1e-9)


def test_a_tranche_with_no_correlation_is_named_and_the_rest_are_fitted(tranche_quotes):
    rows = [tranche_quotes[0], "tranche,POOL,,5Y,,2000,bp,3%,7%", tranche_quotes[2]]
    found = cdo(*rows)
    assert not found.ok and list(found.fit.used) == [True, False, True]
    assert "POOL 5Y 3-7% tranche" in found.warnings[0] and "has no base correlation" in found.warnings[0]
    assert "no tranche sets the base correlation at 7%" in found.warnings[1]
    assert found.diagnostics["worst"] < 1e-3
    highest = float(found.warnings[0].partition(" bp is attainable")[0].split()[-1])
    assert cdo(rows[0], f"tranche,POOL,,5Y,,{0.999 * highest},bp,3%,7%").ok


def test_a_tranche_with_no_compound_correlation_is_fitted_and_named(tranche_quotes):
    found = cdo(tranche_quotes[0], "tranche,POOL,,5Y,,600,bp,3%,7%")
    assert found.ok and "has no compound correlation" in found.warnings[0]
    assert found.parameters["pools"]["POOL"][0]["tranches"][1]["compound_correlations"] == []


def test_a_pool_without_a_spread_does_not_stop_the_others(tranche_quotes):
    found = cdo(*tranche_quotes, "tranche,OTHER,,5Y,,100,bp,3%,7%")
    assert (
        not found.ok and "add the index's spread" in found.warnings[0] and list(found.parameters["pools"]) == ["POOL"]
    )
    with pytest.raises(InputError, match="no tranche implies a correlation"):
        cdo("tranche,POOL,,5Y,5%,99,%,0,3%")
    with pytest.raises(MissingQuotes, match="no USD tranche quotes"):
        cdo()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"attachment": "9%"}, "not above its attachment"),
        ({"copula": "dynamic"}, "give it a correlation"),
        ({"tenor": "50Y"}, "priced to 30 years"),
        ({"correlation": 30}, "correlation=30 cannot be used"),
    ],
)
def test_a_bad_tranche_says_why(stated, change, cause):
    with pytest.raises(InputError, match=cause):
        engine.price(stated, TRADE | change)
