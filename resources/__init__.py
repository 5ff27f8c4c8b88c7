"""Package data: conventions, samples, schemas and icons."""

from pathlib import Path

__version__ = "0.1.0"

FOLDER = Path(__file__).parent
