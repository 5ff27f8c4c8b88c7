from types import SimpleNamespace

import pytest

from workbench.cli.main import main


@pytest.fixture
def ratebench(capsys):
    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        captured = capsys.readouterr()
        return SimpleNamespace(code=code, out=captured.out, err=captured.err)

    return run
