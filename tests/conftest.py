import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED_MARKETS = Path(__file__).parents[2] / "shared" / "markets"

try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    QT_MISSING = str(error)
    collect_ignore = ["window"]
else:
    QT_MISSING = ""
    pytest_plugins = ["pytestqt.plugin"]


def pytest_terminal_summary(terminalreporter):
    if QT_MISSING:
        terminalreporter.write_line(f"The window's tests were skipped, since Qt cannot load: {QT_MISSING}")


@pytest.fixture(scope="session")
def markets():
    """The folder of real market files, which is not part of the project."""
    if not SHARED_MARKETS.is_dir():
        pytest.skip("the real market files (../shared/markets) are not beside this checkout")
    return SHARED_MARKETS


@pytest.fixture(scope="session")
def ore_sofr(markets):
    import engine

    return engine.read_quotes(markets / "ore/XvaRisk/marketdata.csv", date="2024-06-10", currency="USD", index="SOFR")


@pytest.fixture(scope="session")
def ore_euribor(markets):
    import engine

    return engine.read_quotes(markets / "ore/Example_32/market.txt", index="EURIBOR6M")
