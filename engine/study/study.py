"""Runs a calibration and those it needs, recomputing only what an edit has touched."""

from collections import defaultdict, deque
from dataclasses import dataclass

from engine.catalog import MODELS, Model
from engine.errors import MissingQuotes
from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.kinds import NAMED_KINDS
from engine.market.market import Day, Market
from engine.market.quote import Message, Quote
from engine.progress import Progress
from engine.study.history import day_and_history

# Enough for an undo, and for one model shown under two settings.
_REMEMBERED = 4


@dataclass(frozen=True, eq=False)
class Run:
    """A result, with all that it was made from."""

    model: Model
    settings: Settings
    day: Day
    result: Result
    upstream: tuple["Run", ...]
    history: tuple[Quote, ...] = ()
    """The quotes of all dates, for a model that reads them."""

    @property
    def chain(self) -> list["Run"]:
        """Each run that this one rests on, once, and then itself."""
        return [*{run.model.name: run for each in self.upstream for run in each.chain}.values(), self]

    @property
    def quotes(self) -> list[Quote]:
        """The day's rates and options, and those of its other quotes that some calibration of the chain reads."""
        read = {kind for run in self.chain for kind in run.model.kinds}
        own = [quote for quote in self.day.quotes if quote.kind not in NAMED_KINDS or quote.kind in read]
        return own + list(self.day.foreign.quotes if self.day.foreign else ())

    @property
    def messages(self) -> list[Message]:
        return [message for run in self.chain for message in run.result.messages]


class Study:
    """Remembers recent results by the content of their inputs. For one thread at a time."""

    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[object, Result]]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def calibrate(self, model: Model, settings: Settings, market: Market, progress: Progress) -> Run:
        try:
            return self._run(model, settings, *day_and_history(model, settings, market), progress)
        except MissingQuotes as error:
            # Rows that could not be read are the likeliest reason that quotes are missing.
            skipped = [each.text for each in market.messages if each.level == "problem" and each.quote is None]
            if not skipped:
                raise
            count = f"{len(skipped)} rows were skipped, the first at" if skipped[1:] else "A row was skipped:"
            raise MissingQuotes(f"{error}. {count} {skipped[0]}") from None

    def _run(self, model: Model, settings: Settings, day: Day, history: tuple[Quote, ...], progress: Progress) -> Run:
        needs = [MODELS[name] for name in model.needs]
        upstream = tuple(self._run(each, each.settings.within(settings), day, history, progress) for each in needs)
        inputs = [run.result for run in upstream]
        history = () if model.history == "none" else history
        quotes = [*day.of_kind(model.kinds), *history]
        # Sources count, since messages name them.
        key = (
            dict(settings),
            inputs,
            day.date,
            day.index,
            day.indices,
            day.foreign,
            quotes,
            [q.source for q in quotes],
        )
        recent = self._recent[model.name]
        entry = next((entry for entry in recent if entry[0] == key), None)
        if entry:
            recent.remove(entry)
        else:
            extras: dict[str, object] = {"previous": recent[0][1]} if model.warm and recent else {}
            if model.history != "none":
                extras["history"] = history
            entry = key, model.run(settings, day, progress.within(model.title), *inputs, **extras)
        recent.appendleft(entry)
        return Run(model, settings, day, entry[1], upstream, history)
