"""Any model's nested parameters as flat tables. It goes by shape, so a new model needs nothing here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

Cell = str | float | bool | None
Row = dict[str, Cell]
Path = tuple[str, ...]


class Table(NamedTuple):
    """`units` are by heading. A heading with none is text, or has its unit in the row's `unit` column."""

    title: str
    note: str
    rows: list[Row]
    units: Mapping[str, str]

    @property
    def headings(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def label(self, heading: str) -> str:
        return f"{heading} ({self.units[heading]})" if heading in self.units else heading


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_flat(value: object) -> bool:
    return isinstance(value, list) and not any(isinstance(each, list | dict) for each in value)


def members(value: object) -> list[tuple[Cell, Any]]:
    """The records of a list, by position, or things of one shape, by name. Empty for anything else."""
    if isinstance(value, list) and all(isinstance(each, dict) for each in value):
        return list(enumerate(value))
    if isinstance(value, dict):
        shapes = {tuple(each) if isinstance(each, dict) else bool(members(each)) for each in value.values()}
        if len(shapes) == 1 and False not in shapes:
            return list(value.items())
    return []


def flatten(title: str, tree: Mapping[str, Any], unit_of: Callable[[Path], str]) -> list[Table]:
    """First the single values, then a table for each set of lists, matrix and kind of record."""
    singles = Table(title, "Single values.", [], {})
    tables = {"": singles}

    def add(name: str, note: str, keys: Row, cells: Row, unit: Callable[[str], str]) -> None:
        table = tables.setdefault(name, Table(f"{title} {name}", note, [], {}))
        table.rows.append(keys | cells)
        assert isinstance(table.units, dict)
        table.units.update({each: unit(each) for each in cells.keys() - table.units.keys() if is_number(cells[each])})

    def walk(value: Any, path: Path, keys: Row) -> None:
        name = ".".join(path)
        if path and (found := members(value)):
            heading = f"{path[-1]} {'no.' if isinstance(value, list) else 'key'}"
            for key, each in found:
                (record if isinstance(each, dict) else walk)(each, path, keys | {heading: key})
        elif isinstance(value, dict):
            record(value, path, keys)
        else:
            note = "Column [n] holds entry n of the list at i, or at i and k. All count from 0."
            for place, entries in _innermost(value, ()):
                at: Row = dict(zip("iklmnopq", place, strict=False))
                cells: Row = {f"[{n}]": each for n, each in enumerate(entries)}
                add(name, note, keys | at, cells, lambda _: unit_of(path))

    def record(fields: Mapping[str, Any], path: Path, keys: Row) -> None:
        def unit(name: str) -> str:
            return unit_of((*path, name))

        plain = {name: each for name, each in fields.items() if not isinstance(each, list | dict)}
        lists = {name: each for name, each in fields.items() if is_flat(each)}
        if keys and plain:
            add(".".join(path), "A row for each record.", keys, plain, unit)
        elif plain:
            singles.rows.extend(
                {"name": ".".join((*path, name)), "value": each, "unit": unit(name) if is_number(each) else None}
                for name, each in plain.items()
            )
        lists = {name: each for name, each in lists.items() if each}
        note = "Row i holds entry i of each list, from 0. The lists may differ in length."
        for at, entries in enumerate(zip_longest(*lists.values())):
            add(f"{'.'.join(path)} lists".strip(), note, keys | {"i": at}, dict(zip(lists, entries, strict=True)), unit)
        for name, each in fields.items():
            if name not in plain and not is_flat(each):
                walk(each, (*path, name), keys)

    record(tree, (), {})
    return [table for table in tables.values() if table.rows]


def _innermost(value: Any, place: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Sequence[Cell]]]:
    if is_flat(value):
        yield place, value
    elif isinstance(value, list):
        for at, each in enumerate(value):
            yield from _innermost(each, (*place, at))
    else:
        yield place, [str(value) if isinstance(value, dict) else value]
