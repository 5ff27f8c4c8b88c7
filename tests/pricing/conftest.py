import pytest


@pytest.fixture
def ql():
    ql = pytest.importorskip("QuantLib")
    with ql.SavedSettings():
        yield ql
    ql.IndexManager.instance().clearHistories()
