"""Runs a page's examples as a reader would: in order, in one empty folder and one Python namespace.

| A block of | Is |
|---|---|
| `python` | Run. |
| `sh` | Run line by line. Each exits with 0, or says `# exits with 1`. A line with a PLACEHOLDER is a synopsis, and is checked against the parser. |
| `console` | One `$ command`, and the start of what it prints. |
| `csv`, `json`, `toml` | The file that the paragraph above names last. A later block must use it. |
| `text` | A formula. |
"""  # noqa: E501

import io
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import engine
from workbench.cli.arguments import COMMANDS, hints_of, parse_arguments
from workbench.cli.main import main

# Lines that install or need a network. CI itself runs the README's, and the tests of history runs start a cluster.
FOREIGN = ("python3 -m venv ", "uv pip compile ", "pip install ", ".venv/bin/pip install ", "dask ")
# The benchmarks and generators take too long for an example, so only their modules are looked for.
TOOL = "python -m tests."
_PLACEHOLDER = re.compile(r"\b(FILE|FOLDER|MODEL|PARAMETERS|HINTS|HOST|NAME|COMMAND|FIRST)\b|\.\.\.")


def run_examples(page):
    names, blocks = {"__name__": "__main__"}, page.blocks
    for at, block in enumerate(blocks):
        place = f"{page.path.name}, line {block.line}"
        if block.language == "python":
            exec(compile("\n" * block.line + block.code, page.path, "exec"), names)
        elif block.language == "sh":
            for line in filter(None, block.code.replace("\\\n", "").splitlines()):
                _run_line(line, place)
        elif block.language == "console":
            command, _, shown = block.code.removeprefix("$ ").partition("\n")
            assert _ratebench(shlex.split(command)[1:])[2][: len(shown)] == shown, place
        elif block.language in ("csv", "json", "toml"):
            files = re.findall(r"`([\w.-]+\.\w+)`", block.lead)
            assert files, f"{place}: the paragraph above names no file"
            assert any(files[-1] in later.code for later in blocks[at + 1 :]), f"{place}: nothing reads {files[-1]}"
            Path(files[-1]).write_text(block.code, encoding="utf-8")
        else:
            assert block.language == "text", f"{place}: a block of '{block.language}' cannot be run"
            assert not re.search(r"ratebench |engine\.", block.code), f"{place}: a command in a block of text"


def _run_line(line, place):
    if line.startswith((*FOREIGN, TOOL)):
        return
    command, _, comment = line.partition(" #")
    program, *words = shlex.split(command)
    assert program == "ratebench", f"{place}: {program} cannot be run"
    if _PLACEHOLDER.search(command):
        subcommand = [word for word in words[:1] if re.fullmatch("[a-z]+", word)]
        assert set(subcommand) <= set(COMMANDS), f"{place}: {line}"
        flags = set(re.findall(r"--[a-z-]+", _ratebench([*subcommand, "--help"])[1]))
        assert set(re.findall(r"--[a-z-]+", command)) <= flags, f"{place}: {line}"
        return
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    code, printed, everything = _ratebench(words)
    expected = re.search(r"exits with (\d)", comment)
    assert code == (int(expected[1]) if expected else 0), f"{place}: {line}\n{everything[-2000:]}"
    if target:
        Path(target).write_text(printed, encoding="utf-8")


def _ratebench(words):
    """The exit code, the standard output, and both streams. In place of the window, its quotes are read."""
    out, errors = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(errors):
        try:
            code = main(words) if words and words[0] in COMMANDS else _open(parse_arguments(words))
        except SystemExit as stop:
            code = stop.code
    return code, out.getvalue(), out.getvalue() + errors.getvalue()


def _open(arguments):
    if arguments.files:
        engine.read_quotes(*arguments.files, **hints_of(arguments))
    elif arguments.sample:
        engine.sample(arguments.sample, **hints_of(arguments))
    return 0
