"""Reads the README and the pages under docs/: their blocks, headings and tables."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    language: str
    code: str
    line: int
    lead: str
    """The paragraph above it."""


@dataclass(frozen=True)
class Page:
    path: Path

    @property
    def text(self):
        return self.path.read_text(encoding="utf-8")

    @property
    def prose(self):
        return _FENCE.sub("", self.text)

    @property
    def blocks(self):
        text = self.text
        above = ((found, text[: found.start()]) for found in _FENCE.finditer(text))
        return [
            Block(found[1], found[2], before.count("\n") + 1, before.rstrip().rpartition("\n\n")[2])
            for found, before in above
        ]

    @property
    def anchors(self):
        """As GitHub makes them from the headings."""
        headings = re.findall(r"^#+ (.*)", self.prose, re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    def section(self, heading):
        return self.prose.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]

    def links(self, text):
        """The page or file, and the anchor, of each link in a part of this page."""
        targets = (target.partition("#") for target in re.findall(r"\]\((?!https://)([^)]+)\)", text))
        return [(Page((self.path.parent / name).resolve()) if name else self, anchor) for name, _, anchor in targets]


def page(name):
    return Page((ROOT / "docs" / f"{name}.md").resolve())


def rows(text, first):
    """The cells of each row, in the tables whose first column has this heading."""
    tables = re.findall(rf"^\| {first} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in "".join(tables).splitlines()]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


README = Page((ROOT / "README.md").resolve())
PAGES = [README, *(page(path.stem) for path in sorted((ROOT / "docs").glob("*.md")))]
