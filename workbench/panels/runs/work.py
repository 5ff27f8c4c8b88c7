"""A history run as a job of the window."""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from engine.fitting.settings import Settings
from engine.market.market import Market
from engine.progress import Progress
from engine.study.runs.run import run_history
from engine.study.runs.summary import Summary
from engine.study.runs.task import Pool
from workbench.document.state import View


@dataclass(frozen=True, eq=False)
class Order:
    """All that a run depends on. The day that is open is no part of it."""

    name: str
    view: View
    currency: str
    index: str
    market: Market
    settings: Settings
    folder: Path | None

    @property
    def subject(self) -> tuple[str, str, str, str]:
        return self.name, self.view.model.name, self.currency, self.index

    def same_as(self, other: "Order") -> bool:
        alike = (self.subject, self.settings, self.folder) == (other.subject, other.settings, other.folder)
        return alike and self.market is other.market

    def work(self, scratch: Path, pool: Pool, progress: Progress) -> Iterator[Summary]:
        """Without a folder, each choice of settings has its own in `scratch`."""
        own = hashlib.sha256(repr((self.subject, self.settings.model_dump_json())).encode()).hexdigest()[:16]
        market = self.market.select(currency=self.currency, index=self.index)
        run = run_history(self.view.model, self.settings, market, self.folder or scratch / own, pool, progress)
        with closing(run):
            for summary in run:
                # Finds the jumps here, and not on the window's thread.
                summary.headline()
                yield summary
