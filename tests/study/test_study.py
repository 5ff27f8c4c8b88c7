import pytest

import engine
from engine.catalog import MODELS
from engine.errors import Cancelled
from engine.progress import Progress
from engine.study.study import Study
from tests.support.markets import small_market


def results(study, quotes, progress=None, **settings):
    model = MODELS["lmm"]
    return [
        run.result
        for run in study.calibrate(model, model.settings.parse(settings), quotes, progress or Progress()).chain
    ]


def test_only_what_lies_downstream_of_a_change_is_recomputed():
    study, quotes = Study(), small_market()
    first = results(study, quotes)

    def kept(quotes, **settings):
        return [old is new for old, new in zip(first, results(study, quotes, **settings), strict=True)]

    assert kept(small_market()) == [True, True, True]
    assert kept(quotes.edit("swaption", "1Y", "1Y", value=0.0087)) == [True, True, False]
    assert kept(quotes.edit("ois", tenor="5Y", value=0.031)) == [False, True, False]
    assert kept(quotes, factors=2) == [True, False, False]
    assert kept(quotes) == [True, True, True]


def test_a_fit_reports_progress_and_stops_when_cancelled():
    heard = []

    def listen(status):
        heard.append(status)
        if status.startswith("LMM: step 2"):
            progress.cancel()

    progress = Progress(listen)
    with pytest.raises(Cancelled):
        results(Study(), small_market(), progress)
    assert heard[0].startswith("Curves: SOFR")
    assert heard[-1].startswith("LMM: step 2")


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_setting_is_explained(model):
    assert all(field.title and field.description for field in model.settings.model_fields.values())


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("libor", {}, "'libor' is not a model; use curve"),
        ("lmm", {"factor": 3}, "did you mean factors"),
        ("lmm", {"factors": 11}, "factors=11 cannot be used.*10"),
        ("lmm", {"tolerance": float("nan")}, "tolerance=nan"),
        ("lmm", {"shift": 3}, "reads as 300%"),
        ("lmm", {"horizon": "soon"}, "not a tenor"),
        ("lmm", {"basket": "some"}, "all, caps, joint"),
        ("lmm", {"basket": "coterminal:9Y"}, "none of the 20 option quotes"),
        ("caplets", {}, "no USD SOFR cap quotes"),
    ],
)
def test_bad_requests_are_explained(model, settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.calibrate(model, small_market(), **settings)


def test_a_smile_model_takes_a_listed_basket():
    used = engine.calibrate("sabr", engine.sample("sofr"), basket="5Yx10Y").fit.query("used")
    assert set(zip(used.expiry, used.tenor, strict=True)) == {("5Y", "10Y")}


def test_sabr_has_a_witness():
    fitted = engine.calibrate("sabr", engine.sample("sofr"), basket="1Yx10Y")
    gaps = engine.witness(fitted, paths=8192).query("used and strike == 'ATM'")
    assert abs(gaps.gap.item()) < 0.2 + 3 * gaps.stderr.item()
