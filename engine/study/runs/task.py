"""One day's calibration, as it travels to a worker and back."""

import datetime as dt
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field

import resources
from engine.catalog import find_model
from engine.errors import Cancelled, InputError
from engine.files.parameter_set import to_json
from engine.fitting.settings import Settings
from engine.market.market import Market
from engine.progress import Progress
from engine.study.calibration import all_messages, parameter_set
from engine.study.runs.figures import figures_of
from engine.study.study import Study


@dataclass(frozen=True)
class Fitted:
    """Without a parameter set's `text`, the day failed and `note` says why."""

    date: dt.date
    note: str
    text: bytes = b""
    ok: bool = False
    miss_unit: str = ""
    figures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    date: dt.date
    model: str
    settings: Settings
    market: Market
    subject: str
    """The currency and index of the run."""
    version: str = resources.__version__

    def fit(self, progress: Progress | None = None) -> Fitted:
        """From a cold start, so that the result does not depend on which days this worker has seen."""
        if self.version != resources.__version__:
            return Fitted(self.date, f"a worker has Ratebench {resources.__version__}; install {self.version} on it")
        try:
            return self._fit(progress or Progress())
        except Cancelled:
            raise
        except InputError as error:
            return Fitted(self.date, str(error))
        except Exception as error:
            return Fitted(self.date, f"an internal error stopped this day ({error!r}); please report it")

    def _fit(self, progress: Progress) -> Fitted:
        run = Study().calibrate(find_model(self.model), self.settings, self.market, progress)
        held = parameter_set(run, self.market)
        if (subject := f"{held.currency} {held.index}") != self.subject:
            raise InputError(f"the day's quotes are of {subject}, not {self.subject}; add those, or give --index")
        if held.date != self.date:
            raise InputError(f"the history ends on {held.date}; add this day's curve quotes, or clear the setting end")
        problems = [each.text for each in all_messages(run, self.market) if each.level == "problem"]
        errors = {"rms": float(run.result.rms), "worst": float(run.result.worst)} if run.result.fitted else {}
        figures = errors | {k: v for k, v in figures_of(run.result, held.parameters).items() if k not in errors}
        note = ". ".join(problems or held.warnings)
        return Fitted(self.date, note, to_json(held).encode(), held.ok, run.result.miss_unit, figures)


# Takes tasks only as it has room for them, and gives each one's result once, in any order.
Pool = Callable[[Iterator[Task], Progress], Generator[Fitted, None, None]]


def in_this_process(tasks: Iterator[Task], progress: Progress) -> Generator[Fitted, None, None]:
    for task in tasks:
        progress.check()
        yield task.fit(progress.within(str(task.date)))
