"""The version 1 workspace, and copies of it as another release or a careless hand might write them."""

import json
import zipfile
from pathlib import Path

VERSION_1 = Path(__file__).parents[1] / "formats" / "workspace-1.ratebench"


def rewritten(folder, change):
    path = folder / "changed.ratebench"
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        fields = json.loads(old.read("workspace.json"))
        change(fields)
        for name in old.namelist():
            new.writestr(name, json.dumps(fields) if name == "workspace.json" else old.read(name))
    return path
