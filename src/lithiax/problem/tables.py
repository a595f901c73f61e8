"""The one reader of tables: curves, properties, current profiles and measurements."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

import numpy as np

from lithiax.errors import InputError
from lithiax.messages import listed, nearest
from lithiax.problem import units
from lithiax.problem.cells import Rows, is_number, read_cells
from lithiax.problem.section import Choice, File, Section

_HEADING = re.compile(r"(.*?) ?(?:\(([^()]*)\)|\[([^\[\]]*)\]|/([^/]+(?:/[^/]+)*))")
_SUFFIX = re.compile(r"(.*?)[_ ,]+(?:in )?([mu]?[VA]|[kMG]?Pa|s|min|h|%|per_m|mAh)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    name: str
    """The heading without its unit, in lower case and with spaces between words."""
    unit: str | None

    @classmethod
    def of(cls, place: int, heading: str) -> Self:
        text = units.tidy(heading).strip("#' ")
        found = _HEADING.fullmatch(text) or _SUFFIX.fullmatch(text)
        name, unit = (
            (found[1], next(filter(None, found.groups()[1:]), "")) if found else (text, None)
        )
        if unit is not None:
            unit = re.sub(r" ?vs\b.*", "", unit).strip()  # as in "V vs. Li/Li+"
            unit = {"per_m": "1/m", "-": "", "1": "", "percent": "%", "sec": "s"}.get(unit, unit)
        return cls(place, heading, " ".join(re.findall(r"[^\W_]+", name.lower())), unit)

    def __str__(self) -> str:
        return f"column {self.heading!r}" if self.heading else f"column {self.place + 1}"


class Table:
    """Rows of numbers under an optional header. What stands above the header is passed over."""

    def __init__(self, rows: Rows, decimal: str | None = None) -> None:
        numeric = [n for n, (_, cells) in enumerate(rows) if _is_data(cells)]
        if not numeric:
            raise InputError("it has no row of two or more numbers")
        above, self._decimal = [cells for _, cells in rows[: numeric[0]]], decimal
        self._rows = [row for row in rows[numeric[0] :] if not row[1][0].startswith("#")]
        self.row_numbers = [number for number, _ in self._rows]
        first = self._rows[0][1]
        places = [n for n, cell in enumerate(first) if is_number(cell)]
        if above and any(map(is_number, above[-1])) and len(above[-1]) == len(first):
            raise InputError(
                f"row {rows[numeric[0] - 1][0]} is neither a header nor a row of numbers"
            )
        headings = _headings(above, places, len(first))
        self.columns = [Column.of(n, headings[n] if n < len(headings) else "") for n in places]
        for number, cells in self._rows:
            if any(cells[max(len(first), len(headings)) :]):
                raise InputError(f"row {number} has more cells than the first row of numbers")

    def column(self, key: str | int) -> Column:
        """By heading, with or without its unit, or by place from 1."""
        for column in self.columns:
            if key in (column.place + 1, column.heading):
                return column
        if isinstance(key, str) and (named := self.find(re.escape(Column.of(0, key).name))):
            return named
        headings = [column.heading or str(column.place + 1) for column in self.columns]
        hint = nearest(str(key), headings)
        raise InputError(f"it has no column {key!r} of numbers, only {listed(headings)}.{hint}")

    def find(self, *patterns: str) -> Column | None:
        """The column whose name matches the earliest of the patterns that any does."""
        for pattern in patterns:
            found = [column for column in self.columns if re.fullmatch(pattern, column.name)]
            if len(found) > 1:
                raise InputError(f"{found[0]} and {found[1]} both fit: choose with `columns`")
            if found:
                return found[0]
        return None

    def pair(self, chosen: Sequence[str | int] | None, x: str, y: str) -> tuple[Column, Column]:
        """The `chosen` columns; else those named like `x` and `y`; else the only two."""
        if chosen:
            return self.column(chosen[0]), self.column(chosen[1])
        first, second = self.find(x), self.find(y)
        if len(self.columns) == 2:
            first = first or next(column for column in self.columns if column != second)
            second = second or next(column for column in self.columns if column != first)
        if first is None or second is None or first == second:
            hint = "" if self.columns[0].heading else " (or decimal commas between commas)"
            raise InputError(
                f"it has {len(self.columns)} columns of numbers{hint}: choose two with `columns`"
            )
        return first, second

    def numbers(self, column: Column) -> np.ndarray:
        """As written, but for a per cent sign."""
        values = np.empty(len(self._rows))
        for n, (number, cells) in enumerate(self._rows):
            cell = cells[column.place] if column.place < len(cells) else ""
            text = cell.rstrip("% ").lower().replace("d", "e")
            if self._comma and "." in text:
                raise InputError(
                    f"row {number}: {cell!r} has a point, but others have decimal commas"
                )
            try:
                values[n] = (
                    float(text.replace(",", ".") if self._comma else text)
                    if is_number(cell)
                    else np.nan
                )
            except ValueError:
                values[n] = np.nan
            if not np.isfinite(values[n]):
                found = f"{units.brief(cell)} is not a number" if cell else "the cell is empty"
                raise InputError(f"row {number}, {column}: {found}")
            values[n] /= 100 if cell.endswith("%") and column.unit != "%" else 1
        return values

    def values(
        self, column: Column, unit: str, given: str | None = None, default: str | None = None
    ) -> np.ndarray:
        """In the SI `unit`, from the header's unit, the one `given`, or else the `default`."""
        stated = next((one for one in (given, column.unit, default) if one is not None), None)
        if stated is None:
            raise InputError(f"{column} has no unit: put one in the header, or give `unit`")
        try:
            sizes = {
                float(f"{units.convert(1.0, one, unit):.12g}")
                for one in (stated, column.unit)
                if one
            }
        except InputError as error:
            raise InputError(f"{column}: {error}") from None
        if len(sizes) > 1:
            raise InputError(f"{column} contradicts the unit {given!r}")
        if unit and not stated:
            raise InputError(f"{column} is marked as having no unit")
        scaled = units.convert(self.numbers(column), stated, unit)
        return np.array([float(f"{x:.15g}") for x in scaled])

    @cached_property
    def _comma(self) -> bool:
        """Whether the comma is the decimal mark."""
        if self._decimal:
            return self._decimal == "comma"
        marked = [(n, x) for n, cells in self._rows for x in cells if "," in x and is_number(x)]
        if marked and all(_GROUPED.fullmatch(cell) for _, cell in marked):
            raise InputError(
                f"row {marked[0][0]}: the comma in {marked[0][1]!r} may mark decimals or "
                "thousands. "
                'Give decimal = "comma", or save the table without thousands separators'
            )
        return bool(marked)


def _is_data(cells: list[str]) -> bool:
    """A line of a preamble may hold numbers too, but starts with a word."""
    filled = [cell for cell in cells if cell]
    count = sum(map(is_number, filled))
    return count > 1 and (2 * count > len(filled) or filled[0][0].isdigit()) and filled[0][0] != "#"


def _headings(above: list[list[str]], places: list[int], width: int) -> list[str]:
    """The last row above the numbers, if it spans them. A row of units joins the row before."""
    fitting = [cells for cells in above[-2:] if len(cells) > places[-1] and any(cells[1:])]
    if not fitting or fitting[-1] is not above[-1]:
        return []
    last = fitting[-1]
    if len(last) > width and any(last[width:]) and len(places) == width == 2:
        return _regrouped(last)
    bare = [cell.strip("()[] ") for cell in last]
    known = {"-", "1", *(name for usual in units.USUAL.values() for name in usual)}
    if len(fitting) == 2 and all(units.tidy(bare[n]) in known for n in places):
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(fitting[0], bare, strict=False)
        ]
    return last


def _regrouped(words: list[str]) -> list[str]:
    """Headings that were split at their own spaces can only be told apart by their units."""
    ends = [n + 1 for n, word in enumerate(words[:-1]) if Column.of(0, word).unit is not None]
    if len(ends) > 1 or (not ends and Column.of(0, " ".join(words)).unit is None):
        return []
    end = ends[0] if ends else len(words) - 1
    return [" ".join(words[:end]), " ".join(words[end:])]


class TableFile(Section):
    """The keys that every use of a table has."""

    table: Annotated[Path, File()]
    columns: tuple[str | int, str | int] | None = None
    unit: str | None = None
    decimal: Annotated[str | None, Choice("point", "comma")] = None
    sheet: str | None = None

    @contextmanager
    def opened(self) -> Iterator[Table]:
        """Whatever is found wrong inside is said of this file."""
        try:
            yield Table(read_cells(self.table, self.sheet), self.decimal)
        except InputError as error:
            named = str(self.table) in str(error)
            raise InputError(str(error) if named else f"{self.table.name}: {error}") from None


def rising_order(x: np.ndarray, rows: Sequence[int], what: str, repeats: bool = False) -> slice:
    """The slice that puts the rows in rising order of x, if they are in either order."""
    if len(x) < 2:
        raise InputError("it needs at least two rows of numbers")
    steps = np.diff(x)
    way = 1 if np.sign(steps).sum() >= 0 else -1
    for n in np.flatnonzero(way * steps < 0 if repeats else way * steps <= 0)[:1]:
        fault = "is out of order" if steps[n] else f"repeats that of row {rows[n]}"
        raise InputError(f"row {rows[n + 1]}: the {what} {x[n + 1]:g} {fault}")
    if x[0] == x[-1]:
        raise InputError(f"the {what} never changes")
    return slice(None, None, way)
