"""The LMM as a pricer sees it: its formula, its bonds on any date, and its two schemes."""

import numpy as np
import pytest

import engine
from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.models.lmm.grid import without_lags
from engine.models.lmm.rate_model import LmmModel
from engine.pricing.batches import Simulation
from engine.pricing.simulated_options import SimulatedOptions
from engine.study.pricing import model_of
from engine.volatility.option_set import OptionSet
from tests.support.market_models import quantlib_evolver, quantlib_twin, textbook_model
from tests.support.markets import flat_curve, humped, market, matrix, small_market

NEGATIVE = [f"ois,,{n}Y,,{-0.44 + 0.04 * n:.2f},%" for n in (1, 2, 3, 5, 7, 10)]
DUAL = [f"ESTR:ois,,{n}Y,,{1 + n / 10},%" for n in (1, 3, 10)] + [f"swap,,{n}Y,,{1.5 + n / 8},%" for n in (1, 3, 10)]


def calibrated(rows, **settings):
    where = {name: settings.pop(name) for name in ("currency", "index") if name in settings}
    return model_of(engine.calibrate("lmm", market(rows, **where), **settings)._set)


@pytest.fixture(scope="module")
def negative():
    """40 forwards from -0.4%, a 2% shift and three factors."""
    return calibrated(NEGATIVE + matrix(lambda e, t: humped(e, t) / 2), shift="2%")


@pytest.fixture(scope="module")
def dual():
    return calibrated(DUAL + matrix(humped), currency="EUR", index="EURIBOR6M", interpolation="cubic")


def at_times(model, times, last, figure, paths=8192, scheme="predictor-corrector"):
    dynamics = model.simulations[scheme](np.array(times, dtype=float), last)
    return Simulation(dynamics, paths).mean(
        lambda batch: np.array([figure(each) for _, each in batch if each.time in times])
    )


def formula_values(model, options):
    swap = options.part_optionlet
    is_caplet = np.array([each.one_period for each in options.terms])[swap]
    times, curves = options.variance_time[swap], (model.today.discount, model.today.projection)
    parts = RateOptions(options.swaps, swap, options.expiry[swap], options.strike, is_caplet, times, *curves)
    return options.total(model.rate_formulas["black"](parts))


def option_set(model, rows, convention=None):
    today = model.today
    quotes = market(rows, currency=today.convention.currency, index=today.convention.index).quotes
    return OptionSet(quotes, convention or today.convention, today.discount, today.projection)


@pytest.mark.parametrize(
    ("name", "sample", "settings"),
    [("lmm", "sofr", {"basket": "joint", "horizon": "10Y", "shift": "1%"}), ("lmm-abcd", "gbp-1995", {})],
)
def test_the_formula_gives_the_fit_rows(name, sample, settings):
    fitted = engine.calibrate(name, engine.sample(sample), **settings)
    model, rows = model_of(fitted._set), [row for row in fitted._origin[0].result.rows if row.model is not None]
    today = model.today
    options = OptionSet([row.quote for row in rows], without_lags(today.convention), today.discount, today.projection)
    gaps = options.flat_volatility(formula_values(model, options), options.normal) - options.as_normal(
        np.array([row.model for row in rows])
    )
    # The fit takes the curves as log-linear between the nodes.
    assert len(rows) > 20 and np.abs(gaps).max() < 0.002e-4


@pytest.mark.parametrize("name", ["negative", "dual"])
def test_simulated_bonds_match_the_curve_on_and_off_the_grid(request, name):
    model = request.getfixturevalue(name)
    nodes, curve = model.structure.nodes, model.today.discount
    times, to_go = [0.1, float(nodes[5]), 3.37, 4.999], np.array([0, 1 / 365, 0.2, 1.03, 5])
    estimate = at_times(model, times, 9.999, lambda paths: paths.bonds(paths.time + to_go) * paths.deflator)
    misses = estimate.mean - curve.discount(np.add.outer(times, to_go))
    assert np.all(np.abs(misses) < 3 * estimate.stderr) and np.abs(misses).max() < 0.5e-4


def test_the_index_keeps_its_own_curve(dual):
    today, period = dual.today, np.array([4.2, 4.7])

    def coupon(paths):
        start, end = paths.index_bonds(period)
        return (start / end - 1) * paths.bonds(period[1:])[0] * paths.deflator

    estimate, (start, end) = at_times(dual, [4.19], 4.7, coupon, 2**15), today.projection.discount(period)
    assert abs(estimate.mean - (start / end - 1) * today.discount.discount(period)[1]) < 3 * estimate.stderr < 0.1e-4


def test_an_overnight_rate_is_as_volatile_as_the_forward_around_it(negative):
    def moments(paths):
        rate = (1 / paths.bonds(np.array([paths.time + 1 / 365]))[0] - 1) * 360
        return np.array([[each, each**2] for each in (rate, paths.forwards[0])])

    mean = at_times(negative, [0.05, 2.1, 2.22], 3, moments).mean
    deviations = np.sqrt(mean[:, :, 1] - mean[:, :, 0] ** 2)
    assert deviations[:, 0] == pytest.approx(deviations[:, 1], rel=0.002)
    assert np.all(np.abs(deviations[:, 0] / np.sqrt([0.05, 2.1, 2.22]) - 42e-4) < 8e-4)


@pytest.mark.parametrize("scheme", ["predictor-corrector", "log-euler"])
def test_simulated_swaptions_of_wu_table_6_3(scheme):
    def vector(period, forward):
        steps = forward - period - 1
        return 0.08 + 0.1 * np.exp(-0.05 * steps), 0.1 - 0.25 * np.exp(-0.1 * steps)

    model = textbook_model(0.04 + 0.00075 * np.arange(40), 6, vector)
    options = option_set(
        model, [f"swaption,{e}Y,{t},ATM,15,%,black" for t in ("6M", "1Y", "5Y", "10Y") for e in (1, 5, 10)]
    )
    recomputed = [17.516, 29.925, 33.499, 33.630, 57.935, 65.296, 128.866, 237.219, 278.159, 208.807, 404.897, 481.288]
    assert 1e4 * formula_values(model, options) == pytest.approx(recomputed, abs=1e-3)
    valuer = SimulatedOptions(options, model.today, np.full(12, 0.007))
    estimate = Simulation(model.simulations[scheme](valuer.times, valuer.last), 2**15).mean(valuer)
    assert np.abs(1e4 * estimate.mean / recomputed - 1).max() < 0.01
    # The book's simulated 10Yx10Y is 479.87 ± 4.24.
    assert abs(1e4 * estimate.mean[-1] - 479.87) < 4.24


def test_swaptions_agree_with_quantlibs_evolver():
    peer, model = quantlib_twin(12, 3)
    evolver, samples = quantlib_evolver(peer), []
    for _ in range(16383):
        evolver.startNewPath()
        for _ in range(4):
            evolver.advanceStep()
        samples.append(evolver.currentState().forwardRates()[3:])
    bonds, nodes = np.cumprod(1 / (1 + 0.25 * np.array(samples).T), axis=0), model.structure.nodes
    strikes = np.array([[0.025], [0.032], [0.04]])

    def payers(bonds):
        return np.maximum(1 - bonds[-1] - strikes * 0.25 * bonds.sum(axis=0), 0)

    theirs = (payers(bonds) / bonds[-1]).mean(axis=1) * model.today.discount.discount(nodes[13:14])
    ours = at_times(model, [1.0], nodes[13], lambda paths: payers(paths.bonds(nodes[5:14])) * paths.deflator, 2**15)
    assert np.abs(ours.mean - theirs).max() < 0.1e-4


def test_the_corrector_removes_most_of_the_bias_of_long_steps():
    model = textbook_model(np.full(20, 0.06), 6, lambda *_: [0.35])
    (exact,) = model.today.discount.discount(np.array([10.0]))
    corrected, plain = (
        at_times(model, [5.0], 10, lambda paths: paths.bonds(np.array([10.0])) * paths.deflator, 2**16, scheme)
        for scheme in model.simulations
    )
    assert abs(corrected.mean - exact) < abs(plain.mean - exact) / 5


def test_paths_that_run_away_stay_finite():
    model = textbook_model(np.full(100, 0.08), 6, lambda *_: [0.6])

    def figures(paths):
        start, end = paths.index_bonds(np.array([49.0, 49.5]))
        return np.array([paths.deflator, (start / end - 1) * paths.bonds(np.array([49.5]))[0] * paths.deflator])

    assert np.isfinite(at_times(model, [30.0], 50, figures, 512).mean).all()


def test_taken_paths_go_on_as_their_originals_do(dual):
    dynamics, chosen = dual.simulations["predictor-corrector"](np.array([0.7, 1.2]), 5), np.array([3, 3, 0])
    draws, paths = np.random.default_rng(0).standard_normal((len(dynamics.times), 3, 5)), dynamics.start(5)
    for step in range(len(dynamics.times) - 1):
        taken = dynamics.advance(paths.take(chosen), step, draws[step].take(chosen, axis=1), None)
        paths = dynamics.advance(paths, step, draws[step], None)
        maturities = np.array([4.4, 1.2, 2.0])
        assert taken.bonds(maturities) * taken.deflator == pytest.approx(
            (paths.bonds(maturities) * paths.deflator)[:, chosen], rel=1e-14
        )


def test_the_horizon_allows_for_lags_and_no_more(negative):
    assert formula_values(negative, option_set(negative, ["swaption,5Y,5Y,ATM,80,bp,normal"])) > 0
    with pytest.raises(InputError, match=r"runs for 10\.28 years.*end at 10\.05"):
        formula_values(negative, option_set(negative, ["swaption,63M,5Y,ATM,80,bp,normal"]))
    with pytest.raises(InputError, match="longer horizon"):
        negative.simulations["log-euler"](np.array([1.0]), 10.2)


def test_a_strike_that_the_rate_cannot_reach_has_no_time_value(negative):
    assert formula_values(negative, option_set(negative, ["swaption,5Y,5Y,-3%,80,bp,normal"])) == 0


def test_a_curve_below_the_shift_and_a_short_surface_are_refused(negative):
    parameters = engine.calibrate("lmm", small_market(), shift=0).parameters
    with pytest.raises(InputError, match="too low for a shift of 0%"):
        LmmModel(parameters, negative.today)
    with pytest.raises(ValueError, match="a row for each period"):
        LmmModel(parameters | {"shift": 0.02, "volatility": parameters["volatility"][1:]}, negative.today)


def test_compounded_caplets_keep_a_third_of_their_period():
    model = calibrated(flat_curve() + matrix(lambda *_: 80, expiries=("1Y", "2Y")), shift="5%")
    options = option_set(model, ["cap,,3M,ATM,80,bp,normal", "cap,,1Y,ATM,80,bp,normal", "cap,,2Y,4%,80,bp,normal"])
    valuer = SimulatedOptions(options, model.today, options.market)
    estimate = Simulation(model.simulations["predictor-corrector"](valuer.times, valuer.last), 2**15).mean(valuer)
    assert estimate.mean == pytest.approx(formula_values(model, options), rel=0.005)
