"""The workspace: all of the open work in one versioned file, a zip of JSON. It holds data only."""

import contextlib
import io
import json
import os
import stat
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

import resources
from engine.errors import InputError
from engine.files.parameter_set import ParameterSet, to_json
from engine.files.saving import remove_stale_drafts, write_atomically
from engine.files.workspace_market import MessageRecord, fault_in, market_from, market_records
from engine.files.workspace_records import Contents
from engine.market.market import Market

FORMAT, VERSION, SUFFIX = "ratebench.workspace", 1, ".ratebench"
_MAIN = "workspace.json"
_MOST_BYTES = 2 << 30
_REMEDY = "open an earlier copy"


class Snapshot(NamedTuple):
    name: str
    held: ParameterSet


@dataclass(frozen=True)
class Workspace:
    market: Market
    contents: Contents = field(default_factory=Contents)
    results: tuple[Snapshot, ...] = ()
    """The calibrations that fitted these quotes and settings when it was saved."""
    snapshots: tuple[Snapshot, ...] = ()


class _Entry(BaseModel):
    name: str
    file: str


class _Lists(BaseModel):
    results: list[_Entry] = []
    snapshots: list[_Entry] = []
    conventions: list[dict[str, Any]] = []
    messages: list[MessageRecord] = []
    quotes: list[Any]


def is_workspace(path: str | Path) -> bool:
    """By its suffix, or by its first bytes if it has been renamed."""
    try:
        if Path(path).suffix.lower() == SUFFIX:
            return True
        # A pipe can be read only once.
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            head = file.read(30 + len(_MAIN))
    except (OSError, ValueError, TypeError):
        return False
    return head.startswith(b"PK") and head.endswith(_MAIN.encode())


def write_workspace(workspace: Workspace, path: Path) -> None:
    """The old file stands until the new one is whole. A link is followed, and the file keeps its permissions."""
    data, mode = to_bytes(workspace), None
    if os.path.islink(path):  # noqa: PTH114 (unlike Path's, it never raises)
        path = Path(os.path.realpath(path))
    with contextlib.suppress(OSError):
        mode = stat.S_IMODE(path.stat().st_mode)
    if mode is not None and not mode & 0o222:
        raise InputError(f"{path}: is read-only; save under another name")
    write_atomically(path, data)
    remove_stale_drafts(path)
    if mode is not None:
        with contextlib.suppress(OSError):
            path.chmod(mode)


def to_bytes(workspace: Workspace) -> bytes:
    fields = {"format": FORMAT, "version": VERSION, "program_version": resources.__version__}
    fields |= workspace.contents.model_dump(mode="json")
    members: dict[str, str] = {}
    for part, listed in (("results", workspace.results), ("snapshots", workspace.snapshots)):
        # Numbered, since a user's name for one need not be fit for a file.
        files = {f"{part}/{number}.json": each for number, each in enumerate(listed, 1)}
        fields[part] = [{"name": each.name, "file": file} for file, each in files.items()]
        members |= {file: to_json(each.held) for file, each in files.items()}
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for file, text in {_MAIN: _as_json(fields | market_records(workspace.market)), **members}.items():
            # A quote file's name may hold bytes that are no text. They become JSON's own escapes.
            archive.writestr(file, text.encode(errors="backslashreplace"))
    return data.getvalue()


def read_workspace(path: str | Path) -> Workspace:
    name = Path(path).name
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}); check the path") from None
    if data and not b"PK".startswith(data[:2]):
        raise InputError(f"{name}: not a Ratebench workspace; give a file that the window saved")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES >> 30} GB")
            return _read(name, archive)
    except InputError:
        raise
    # A damaged header can claim encryption or another compression, and each has its own error.
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, RuntimeError, EOFError, OSError, OverflowError) as e:
        cause = e.args[0] if isinstance(e, KeyError) else e
        raise InputError(f"{name}: damaged or cut short ({cause}); {_REMEDY}") from None


def _read(name: str, archive: zipfile.ZipFile) -> Workspace:
    fields = _from_json(archive.read(_MAIN))
    if not isinstance(fields, dict) or fields.pop("format", None) != FORMAT:
        raise InputError(f"{name}: not a Ratebench workspace; give a file that the window saved")
    version, writer = fields.pop("version", None), fields.pop("program_version", "")
    if not isinstance(version, int) or version < 1:
        raise ValueError("it has no version")
    if version > VERSION:
        raise InputError(
            f"{name}: format version {version}, from Ratebench {writer}, is newer than this program; upgrade Ratebench"
        )

    def snapshot(entry: _Entry) -> Snapshot:
        try:
            return Snapshot(entry.name, ParameterSet.model_validate(_from_json(archive.read(entry.file))))
        except ValidationError as error:
            raise InputError(fault_in(error, entry.file)) from None

    try:
        lists = _Lists.model_validate(fields)
        return Workspace(
            market_from(lists.quotes, lists.conventions, lists.messages),
            Contents.model_validate({key: part for key, part in fields.items() if key not in _Lists.model_fields}),
            tuple(map(snapshot, lists.results)),
            tuple(map(snapshot, lists.snapshots)),
        )
    except (ValidationError, InputError) as error:
        fault = fault_in(error) if isinstance(error, ValidationError) else error
        raise InputError(f"{name}: damaged at {fault}; {_REMEDY}") from None


def _from_json(data: bytes) -> Any:
    """The hook lets the window have the interpreter between objects."""
    return json.loads(data, object_hook=lambda fields: fields)


def _as_json(fields: dict[str, Any]) -> str:
    """A line for each entry of a list. One call for a long list would keep the window waiting for the interpreter."""

    def spread(value: object) -> str:
        if value and isinstance(value, list):
            return "[\n" + ",\n".join(map(json.dumps, value)) + "\n]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f"{json.dumps(key)}: {spread(value)}" for key, value in fields.items()) + "\n}\n"
