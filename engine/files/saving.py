"""Writing a file so that a failure never costs the old one."""

import contextlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import resources
from engine.errors import InputError

# A process's number cannot tell if a draft is in use, since a shared folder has writers on other machines.
_STALE_SECONDS = 600


def check_suffix(path: str | Path, *suffixes: str) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path}: the suffix picks the format; give a name that ends in {' or '.join(suffixes)}")


def result_json(tag: str, version: int, fields: Mapping[str, Any]) -> str:
    """A result that is written for other programs, and never read back."""
    heading = {"format": tag, "version": version, "program_version": resources.__version__}
    return json.dumps(heading | dict(fields), indent=1, default=str, allow_nan=False) + "\n"


def write_json(path: str | Path, text: str) -> None:
    check_suffix(path, ".json")
    write_atomically(Path(path), text.encode(errors="backslashreplace"))


def write_atomically(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None


def remove_stale_drafts(path: Path, *beside: Path) -> None:
    """Those that killed writers of these files left. `path` was just written, and so tells the disk's own time."""
    names = {each.name for each in (path, *beside)}
    with contextlib.suppress(OSError):
        now = path.stat().st_mtime
        for draft in path.parent.glob(".*.part"):
            of = re.fullmatch(r"\.(.+)\.[0-9]+\.part", draft.name, re.DOTALL)
            with contextlib.suppress(OSError):
                if of and of[1] in names and now - draft.lstat().st_mtime > _STALE_SECONDS:
                    draft.unlink()
