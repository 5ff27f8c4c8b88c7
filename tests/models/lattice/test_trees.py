"""Every tree fits the curve with sound probabilities, and converges to what others find."""

import numpy as np
import pytest
import QuantLib as ql

from engine.curves.rate_options import FlowOptions
from engine.errors import InputError
from engine.models.gaussian.options import Book
from engine.models.gaussian.process import Process
from engine.models.lattice.diffusion import Diffusion
from engine.models.lattice.european import rough_time_values, time_values
from engine.models.lattice.hull_white import hull_white_tree
from engine.models.lattice.model import SHAPES, BdtModel
from engine.models.lattice.nodes import Nodes, tree_nodes
from engine.models.lattice.steps import even_times, step_times
from engine.models.lattice.tree import Tree
from engine.pricing.batches import Simulation
from tests.models.lattice.support import flat, half_yearly, receiver, short_rate

PAR = np.expm1(0.03)


def random_case(name, seed):
    """Bumpy curves out to 50 years, dates days apart, and volatilities that jump, some to zero."""
    random, lognormal = np.random.default_rng(seed), SHAPES[name].shift is not None
    today = half_yearly(np.exp(-np.cumsum(random.uniform(-0.005, 0.06, 100)) / 2))
    dates = random.uniform(0.01, random.choice([2, 15, 45]), random.integers(1, 8))
    dates = np.sort(np.concatenate([dates, dates[:2] + 2 / 365, dates[:1] + 1e-5]))
    sizes = random.uniform(0.2, 1, 4) * (random.random(4) > 0.2) * (0.5 if lognormal else 0.02)
    others = {"shift": 0.02} if lognormal else {}
    if not SHAPES[name].binomial:
        others["mean_reversion"] = random.choice([-0.03, 0, 1e-10, 0.05, 1.0])
    model = short_rate(name, sizes, np.sort(random.uniform(0, dates[-1], 3)), **others)
    return model, today, dates, [None, 1, 20, 300][seed % 4]


@pytest.mark.parametrize("name", SHAPES)
def test_every_tree_reprices_the_curve_with_probabilities(name):
    for seed in range(16):
        model, today, dates, steps = random_case(name, seed)
        last = dates[-1] + 5
        tree = Tree(model, today, step_times(model, dates, last, steps), last)
        curve, nodes = today.discount.discount(tree.times), Nodes(tree)
        assert np.abs(tree.times[tree.step_of(dates)] - dates).max() < 1e-12
        assert np.abs(np.add.reduceat(tree.prices, tree.first[:-1]) - curve).max() < 1e-12
        ones = np.ones((1, len(tree.state(tree.steps))))
        assert abs(tree.today(tree.roll_back(ones, tree.steps, 0))[0] - curve[-1]) < 1e-12
        assert nodes.chances.min() >= 0
        assert nodes.chances.max() <= 1
        assert np.abs(nodes.chances.sum(axis=1) - 1).max() < 1e-15
        step, maturities = int(tree.step_of(dates[-1])), dates[-1] + np.array([0, 0.013, 1.7, 5])
        bonds = tree.states(step).bonds(maturities)
        assert bonds.min() > 0
        assert np.abs(tree.today(tree.roll_back(bonds, step, 0)) - today.discount.discount(maturities)).max() < 1e-12


@pytest.mark.parametrize("name", SHAPES)
def test_every_branching_has_the_models_mean_and_variance(name):
    for seed in range(2, 12, 4):
        model, today, dates, steps = random_case(name, seed)
        tree = Tree(model, today, step_times(model, dates, dates[-1], steps))
        for step, (decay, variance, _) in enumerate(zip(*tree.moments, strict=True)):
            (targets, chances), size = tree.branches(step), tree.spacing[step + 1]
            moves = tree.state(step + 1)[targets] - decay * tree.state(step)[:, None]
            # The cut at eight standard deviations bends the outermost branches.
            inner = (np.diff(targets) > 0).all(axis=1)
            assert np.abs((chances * moves).sum(axis=1)[inner]).max(initial=0) <= 1e-11 * size
            assert np.abs((chances * moves**2).sum(axis=1)[inner] - variance).max(initial=0) <= 1e-11 * size**2


def test_steps_are_as_many_as_asked_for_and_ho_lee_stays_binomial():
    model = short_rate("ho-lee", [0.02, 0.005], [2.0])
    assert [len(even_times(model, np.array([0.01, 1, 9.9, 10]), steps)) - 1 for steps in (1, 5, 77)] == [4, 5, 77]
    tree = Tree(model, flat(0.03), even_times(model, np.array([10.0]), 40))
    assert np.array_equal(np.diff(tree.first), np.arange(1, 42))
    with pytest.raises(InputError, match="steps=0 cannot be used"):
        step_times(model, np.ones(1), 1.0, 0)


@pytest.mark.parametrize(
    ("name", "reversion", "worst"),
    # Two branches cannot match the fourth moment as three do, so the binomial tree is of first order.
    [("ho-lee", 0.0, (5e-4, 5e-3)), *(("hull-white", each, (3e-5, 1e-3)) for each in (-0.02, 0.0, 1e-10, 0.02, 0.3))],
)
def test_normal_trees_converge_to_jamshidians_formula(name, reversion, worst):
    model, today = short_rate(name, [0.01, 0.012, 0.008], [1, 3], mean_reversion=reversion), flat(0.03)
    process = Process.hull_white(reversion, model.breaks, model.volatility)
    for expiry, years in ((1 / 12, 30), (5, 5), (30, 20)):
        option = receiver(expiry, years, PAR)
        exact = Book(option, today.discount).exact(process)[0]
        coarse, fine = (abs(time_values(model, today, option, steps)[0] / exact - 1) for steps in (200, 1600))
        assert coarse < worst[expiry == 30]
        assert fine < worst[expiry == 30] / 8


def test_the_swaption_of_lees_case():
    """Its time value is that of the payer, which is in the money by the gap between 3% and the par rate."""
    model, option = short_rate("hull-white", [0.01, 0.012, 0.008], [1, 3], mean_reversion=0.05), receiver(5, 5, 0.03)
    payer = time_values(model, flat(0.03), option, 1600)[0] - option.amounts @ np.exp(-0.03 * option.times)
    assert payer == pytest.approx(0.02937694, abs=1e-7)


@pytest.mark.parametrize(("reversion", "expected"), [(-0.02, 11.070138), (0, 10), (1e-10, 10), (0.02, 9.063462)])
def test_a_tree_is_smooth_through_zero_mean_reversion(reversion, expected):
    tree = hull_white_tree(flat(0.03), reversion, np.zeros(0), np.array([0.01]), np.ones(1), 11.0, 10)
    slopes = np.diff(np.log(tree.bonds(10, np.array([11.0]))[0])) / np.diff(tree.state(10))
    assert -slopes == pytest.approx(expected, abs=5e-7)


def quantlib_swaption(model_of, exercises, steps):
    """A receiver at par from year 2 to year 8, on a flat 3% curve where a year is exactly 1."""
    today, counter = ql.Date(1, 3, 2007), ql.SimpleDayCounter()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, counter))
        dates = [today + ql.Period(years, ql.Years) for years in range(2, 9)]
        index = ql.IborIndex(
            "x", ql.Period("1Y"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, counter, curve
        )
        swap = ql.VanillaSwap(
            ql.Swap.Receiver, 1, ql.Schedule(dates), PAR, counter, ql.Schedule(dates), index, 0, counter
        )
        swaption = ql.Swaption(swap, ql.BermudanExercise(dates[:exercises]))
        swaption.setPricingEngine(ql.TreeSwaptionEngine(model_of(curve), steps))
        return swaption.NPV()


def bermudan(model, exercises, steps=None):
    dates = 2.0 + np.arange(exercises)
    tree = Tree(model, flat(0.03), step_times(model, dates, 8.0, steps), 8.0)
    later, values = None, 0.0
    for date, step in zip(dates[::-1], tree.step_of(dates)[::-1], strict=True):
        flows = receiver(date, 8 - int(date), PAR)
        held = values if later is None else tree.roll_back(values, later, step)
        later, values = step, np.maximum(flows.amounts @ tree.states(step).bonds(flows.times), held).reshape(1, -1)
    return tree.today(tree.roll_back(values, later, 0))[0]


@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        (short_rate("hull-white", 0.01, mean_reversion=0.05), lambda curve: ql.HullWhite(curve, 0.05, 0.01)),
        (short_rate("ho-lee", 0.01), lambda curve: ql.HullWhite(curve, 1e-6, 0.01)),
        (short_rate("black-karasinski", 0.3, mean_reversion=0.05), lambda curve: ql.BlackKarasinski(curve, 0.05, 0.3)),
        (short_rate("bdt", 0.3), lambda curve: ql.BlackKarasinski(curve, 1e-6, 0.3)),
    ],
    ids=list(SHAPES),
)
def test_swaptions_match_quantlibs_trees(model, theirs):
    """QuantLib's trees are of first order and leave the kink as it falls, so most of the gap is theirs."""
    european = time_values(model, flat(0.03), receiver(2, 6, PAR), 200)[0]
    assert european == pytest.approx(quantlib_swaption(theirs, 1, 400), rel=2e-3)
    assert bermudan(model, 6) == pytest.approx(quantlib_swaption(theirs, 6, 400), rel=1e-3)
    assert bermudan(model, 6) == pytest.approx(bermudan(model, 6, 4000), rel=5e-4)
    assert bermudan(model, 1) == pytest.approx(european, rel=1e-3)


@pytest.mark.parametrize("name", ["black-karasinski", "bdt"])
def test_paths_reprice_the_curve_and_an_option(name):
    model = short_rate(name, [0.25, 0.15], [4], shift=0.02, mean_reversion=0.05 * (name != "bdt"))
    today, option = flat(-0.003), receiver(3, 5, np.expm1(-0.003))

    def values(batch):
        *_, (_, paths) = batch
        bonds = paths.bonds(option.times) * paths.deflator
        return np.array([bonds[-1], np.maximum(option.amounts @ bonds, 0)])

    found = Simulation(Diffusion(model, today, option.expiry, 8.0), 2**14, threads=1).mean(values)
    assert found.mean == pytest.approx([np.exp(0.024), time_values(model, today, option, 1000)[0]], rel=1e-3)


def test_an_options_value_does_not_depend_on_its_company():
    model = short_rate("black-karasinski", 0.3, mean_reversion=0.05)
    short, long = receiver(2.3, 1, PAR), receiver(2.3, 20, PAR)
    times, amounts = np.append(short.times, long.times), np.append(short.amounts, long.amounts)
    both = FlowOptions.merged(np.full(2, 2.3), np.repeat([0, 1], [2, 21]), times, amounts, np.zeros(2))
    assert time_values(model, flat(0.03), both, 7)[0] == pytest.approx(
        time_values(model, flat(0.03), short, 7)[0], 1e-9
    )


def test_the_node_table_is_enough_to_rebuild_the_prices():
    nodes = tree_nodes(BdtModel({"volatility": [0.2, 0.3], "times": [1.1], "shift": 0}, flat(0.03)), 8, 5.0)
    table = nodes.table().set_index(["step", "node"])
    reached = dict.fromkeys(table.index, 0.0) | {(0, 0): 1.0}
    for (step, node), row in table.query("step < 8").iterrows():
        discounted = reached[step, node] * np.exp(-row.rate * (nodes.times[step + 1] - row.time))
        for way in ("down", "middle", "up"):
            if row[f"p_{way}"]:
                reached[step + 1, row[way]] += discounted * row[f"p_{way}"]
    assert list(reached.values()) == pytest.approx(table.arrow_debreu.tolist(), abs=1e-15)
    assert nodes.ways(0) == pytest.approx({"up": 0.5, "down": 0.5})
    edges, density = nodes.distribution(5)
    assert np.diff(edges) @ density == pytest.approx(1)


def test_the_rough_price_has_no_jumps_as_the_mean_reversion_moves():
    """Searches and hedge ratios take their slopes and curvatures from it."""
    models = (short_rate("black-karasinski", 0.3, mean_reversion=each) for each in np.linspace(-0.05, 0.15, 401))
    prices = np.array([rough_time_values(model, flat(0.04), receiver(5.0, 5, 0.04))[0] for model in models])
    assert np.abs(np.diff(prices, 3)).max() < 0.02 * np.abs(np.diff(prices, 2)).mean()
