"""Writing a file so that a failure never costs the old one."""

import contextlib
import os
import re
from pathlib import Path

from engine.errors import InputError

# A process's number cannot tell if a draft is in use, since a shared folder has writers on other machines.
_STALE_SECONDS = 600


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
