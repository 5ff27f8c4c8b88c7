"""Timings. `python -m tests.benchmarks` runs the main ones; docs/performance.md lists the others."""

import os

# As the command line has them. They must be set before numpy and Qt load.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
