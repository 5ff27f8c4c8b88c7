import numpy as np
import pytest

import engine
from engine.correlation.rank import distance, nearest_loadings, rescaled_pca, unit_rows
from engine.progress import Progress
from tests.support.markets import flat_curve, market


@pytest.mark.parametrize(
    ("rank", "nearest", "pca"), [(2, 2.257627, 2.561), (3, 1.499695, 1.918), (4, 0.992226, 1.343), (6, 0.407380, 0.501)]
)
def test_distances_for_wu_table_7_4(rank, nearest, pca):
    found = engine.calibrate("correlation", engine.sample("gbp-1995"), factors=rank).parameters
    assert found["distance"] == pytest.approx(nearest, abs=1e-6)
    assert found["pca_distance"] == pytest.approx(pca, abs=5e-4)
    assert np.abs(np.diag(found["reduced"]) - 1).max() < 1e-14
    assert np.linalg.matrix_rank(np.array(found["reduced"]), 1e-10) == rank


@pytest.mark.parametrize("seed", range(8))
def test_a_low_rank_matrix_is_recovered_and_no_reduction_is_worse_than_pca(seed):
    random = np.random.default_rng(seed)
    truth = unit_rows(random.standard_normal((15, 4)) + np.array([1.5, 0, 0, 0]))
    matrix = truth @ truth.T
    assert distance(matrix, nearest_loadings(matrix, 4, Progress())) < 1e-10
    for rank in (1, 2, 3):
        assert (
            distance(matrix, nearest_loadings(matrix, rank, Progress()))
            <= distance(matrix, rescaled_pca(matrix, rank)) + 1e-12
        )


def test_the_parametric_form_is_wu_6_80_with_its_erratum():
    settings = {"long_correlation": 0.3, "decay": 0.12, "decay_slope": 0.005}
    found = engine.calibrate("correlation", market(flat_curve()), horizon="20Y", **settings).parameters
    assert found["input"][3][39] == pytest.approx(0.3 + 0.7 * np.exp(-(0.12 - 0.005 * 10) * 9))
    assert min(found["eigenvalues"]) > 0
    with pytest.raises(engine.InputError, match="negative beyond 24 years"):
        engine.calibrate("correlation", market(flat_curve()), **settings)


def pairs(*values):
    return market([f"correlation,{pair.replace('-', ',')},,{value},decimal" for pair, value in values])


def test_gaps_contradictions_and_invalid_matrices_are_named():
    gap = engine.calibrate("correlation", pairs(("1Y-2Y", 0.9), ("2Y-3Y", 0.8)))
    assert gap.parameters["input"][0][2] == pytest.approx(0.72)
    assert "1Y with 3Y" in gap.warnings[0]
    lopsided = engine.calibrate("correlation", pairs(("1Y-2Y", 0.9), ("2Y-1Y", 0.7)), factors=2)
    assert not lopsided.ok
    assert all(row in lopsided.warnings[0] for row in ("row 1", "row 2"))
    invalid = engine.calibrate("correlation", pairs(("1Y-2Y", 0.9), ("2Y-3Y", 0.9), ("1Y-3Y", -0.5)))
    assert "not a valid correlation matrix" in invalid.warnings[0]
    assert np.linalg.eigvalsh(invalid.parameters["reduced"]).min() > -1e-12
