"""Whether a window can open. Qt itself aborts the process when it cannot, so this asks first."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
_DEBIAN_PACKAGES = (
    "libglib2.0-0 libgl1 libegl1 libdbus-1-3 libfontconfig1 fonts-dejavu-core libxkbcommon-x11-0 "
    "libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def why_no_window() -> str:
    """What is missing and how to get it; empty if nothing is."""
    reasons = []
    uses_x11 = sys.platform not in ("win32", "darwin")
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if uses_x11 and not (platform or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        reasons.append("there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set).")
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        reasons.append(f"Qt cannot load ({error}).{_remedy() if uses_x11 else ''}")
    if reasons or not (uses_x11 or platform):
        return " Also, ".join(reasons)
    try:
        probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=30, check=False)
    except subprocess.TimeoutExpired:
        return "the display does not answer."
    if probe.returncode == 0:
        return ""
    if platform in ("", "xcb") and (missing := _missing_libraries()):
        return f"Qt needs the system libraries {', '.join(missing)}.{_remedy()}"
    if platform not in ("", "xcb"):
        return f"Qt cannot start the platform '{platform}' that QT_QPA_PLATFORM names."
    return f"Qt cannot connect to the display '{os.environ.get('DISPLAY') or os.environ.get('WAYLAND_DISPLAY', '')}'."


def _remedy() -> str:
    return f" On Debian or Ubuntu: apt install {_DEBIAN_PACKAGES}"


def _missing_libraries() -> list[str]:
    """Asks the linker, since Qt blames xcb-cursor whichever library is missing."""
    spec = importlib.util.find_spec("PySide6")
    if spec is None or spec.origin is None or not shutil.which("ldd"):
        return []
    plugin = Path(spec.origin).parent / "Qt" / "plugins" / "platforms" / "libqxcb.so"
    listing = subprocess.run(["ldd", str(plugin)], capture_output=True, text=True, check=False).stdout
    return sorted(set(re.findall(r"(\S+) => not found", listing)))
