"""A run's folder: a parameter set a day, the summary, and the manifest that says which files are the run's.

The manifest has a line of JSON for the run and one for each day. A day's line is appended as it arrives, so the
cost does not grow with the run, and a kill spoils one line at most.
"""

import contextlib
import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from engine.errors import InputError
from engine.files.parameter_set import read_parameter_set
from engine.files.saving import remove_stale_drafts, write_atomically
from engine.study.runs.task import Fitted

FORMAT, VERSION = "ratebench.run", 1
MANIFEST, SUMMARY = "manifest.jsonl", "summary.csv"
_ELSEWHERE = "choose another folder"


class Heading(BaseModel):
    """What all the days of a folder have in common."""

    format: str = FORMAT
    version: int = VERSION
    model: str
    market: str
    settings: dict[str, Any]

    def differences(self, wanted: "Heading") -> list[str]:
        if (self.model, self.market) != (wanted.model, wanted.market):
            return [f"{self.model} on {self.market}, not {wanted.model} on {wanted.market}"]
        pairs = {name: (self.settings.get(name), value) for name, value in wanted.settings.items()}
        return [
            f"another {name}" if isinstance(held, dict) or isinstance(new, dict) else f"{name}={held}, not {new}"
            for name, (held, new) in pairs.items()
            # A setting that a later release adds comes with a new program version, which redoes every day.
            if held != new and name in self.settings
        ]


class DayRecord(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    date: dt.date
    status: Literal["ok", "missed", "failed", "pending"]
    inputs: str = ""
    sha256: str = ""
    """Of the parameter set, if the day has one."""
    note: str = ""
    miss_unit: str = ""
    figures: dict[str, float] = {}


def read_manifest(path: Path) -> tuple[Heading, dict[dt.date, DayRecord]]:
    """A later line for a date replaces an earlier one. A damaged line is a day to redo."""
    damaged = InputError(f"{path}: not the manifest of a history run, or damaged; {_ELSEWHERE}")
    with _on_disk(path), path.open("rb") as lines:
        try:
            fields = json.loads(lines.readline())
        except (ValueError, RecursionError):
            raise damaged from None
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise damaged
        if isinstance(fields.get("version"), int) and fields["version"] > VERSION:
            raise InputError(
                f"{path}: format version {fields['version']} is newer than this program; upgrade Ratebench"
            )
        try:
            heading = Heading.model_validate(fields)
        except ValidationError:
            raise damaged from None
        records = {}
        for line in lines:
            with contextlib.suppress(ValidationError):
                record = DayRecord.model_validate_json(line)
                records[record.date] = record
    return heading, records


class Folder:
    """Opening one only reads it. It is refused if the run would mix with another, or write over a stranger's file."""

    def __init__(self, path: Path, heading: Heading, inputs: Mapping[dt.date, str]) -> None:
        self.path, self._heading, self._inputs = path, heading, inputs
        self.records: dict[dt.date, DayRecord] = {}
        self._begun = False
        with _on_disk(path):
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} is a file; give a folder for the run")
            resumed = (path / MANIFEST).exists()
            if resumed:
                held, self.records = read_manifest(path / MANIFEST)
                if (differences := held.differences(heading)) and any(each.sha256 for each in self.records.values()):
                    raise InputError(f"{path} holds a run with {'; '.join(differences)}; use the same, or {_ELSEWHERE}")
            strangers = [self.file(date) for date in inputs if not (resumed and self._owns(date))]
            for stranger in strangers + [path / SUMMARY] * (not resumed):
                if stranger.exists():
                    raise InputError(f"{stranger} is not this run's, and would be replaced; move it, or {_ELSEWHERE}")

    def file(self, date: dt.date) -> Path:
        return self.path / f"{date}.json"

    def finished(self, date: dt.date) -> bool:
        record = self.records.get(date)
        return bool(record and record.status != "failed" and record.inputs == self._inputs[date] and self._intact(date))

    def store(self, fitted: Fitted) -> DayRecord:
        date = fitted.date
        record = DayRecord(
            date=date,
            status="ok" if fitted.ok else "missed" if fitted.text else "failed",
            inputs=self._inputs[date],
            sha256=hashlib.sha256(fitted.text).hexdigest() if fitted.text else "",
            note=fitted.note,
            miss_unit=fitted.miss_unit,
            figures=fitted.figures,
        )
        if not self._begun:
            self._write_manifest()
        with _on_disk(self.path):
            if not fitted.text and self._intact(date):
                # It fits quotes that have since changed.
                self.file(date).unlink()
            elif not fitted.text and date in self.records and self.file(date).exists():
                # Damaged or edited: it stays, and stays the run's to replace.
                record = record.model_copy(update={"sha256": self.records[date].sha256})
            # The line goes first, so that no kill leaves a file that the manifest does not know.
            with (self.path / MANIFEST).open("ab") as manifest:
                manifest.write(_line(record))
        self.records[date] = record
        if fitted.text:
            write_atomically(self.file(date), fitted.text)
        return record

    def close(self, summary: str) -> None:
        """A run that got nowhere leaves no trace."""
        if self.records:
            self._write_manifest()
            write_atomically(self.path / SUMMARY, summary.encode())
            remove_stale_drafts(self.path / SUMMARY, self.path / MANIFEST, *map(self.file, self.records))

    def _write_manifest(self) -> None:
        with _on_disk(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        days = (self.records[date] for date in sorted(self.records))
        write_atomically(self.path / MANIFEST, b"".join(map(_line, (self._heading, *days))))
        self._begun = True

    def _intact(self, date: dt.date) -> bool:
        try:
            return hashlib.sha256(self.file(date).read_bytes()).hexdigest() == self.records[date].sha256
        except (OSError, KeyError):
            return False

    def _owns(self, date: dt.date) -> bool:
        """Where the manifest has lost a line, the file itself shows that it is this run's."""
        if date in self.records and self.records[date].sha256:
            return True
        try:
            held = read_parameter_set(self.file(date))
        except InputError:
            return False
        own = Heading(model=held.model, market=f"{held.currency} {held.index}", settings=held.settings)
        return held.date == date and not own.differences(self._heading)


def _line(record: BaseModel) -> bytes:
    return json.dumps(record.model_dump(mode="json")).encode() + b"\n"


@contextlib.contextmanager
def _on_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror}); {_ELSEWHERE}") from None
