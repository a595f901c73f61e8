"""The cells of a table, from a spreadsheet or from delimited text."""

import csv
import io
import re
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path

from lithiax.errors import InputError
from lithiax.messages import listed
from lithiax.problem.text import read_bytes, read_text

MOST_BYTES = 200_000_000
MOST_CELLS = 20_000_000

type Rows = list[tuple[int, list[str]]]
"""The number of each row that holds anything, counting from 1, and its cells."""

NUMERIC = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?(?: ?%)?")
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": ""})


def read_cells(path: Path, sheet: str | None = None) -> Rows:
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError("this kind of spreadsheet cannot be read: save it as .xlsx or .csv")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _spreadsheet(path, sheet)
    lines = read_text(path, MOST_BYTES).translate(_SIGNS).split("\n")
    if len(lines) > MOST_CELLS // 4:
        raise InputError(f"it has more than the limit of {MOST_CELLS // 4:,} rows")
    if found := re.match(r"Nb header lines\s*:\s*(\d{1,6})", "".join(lines[1:2])):
        preamble = int(found[1]) - 1  # BioLogic's, which holds tables of settings
        lines[:preamble] = [""] * len(lines[:preamble])
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip()]
    delimiter = _delimiter([line for _, line in numbered if not line.lstrip().startswith("#")])
    return _kept([(n, _split(line, delimiter)) for n, line in numbered])


def _delimiter(lines: list[str]) -> str:
    """The one that splits most lines into several numbers. The comma is also a decimal mark."""
    sample = lines[:: max(1, len(lines) // 200)]

    def tabular(delimiter: str) -> int:
        rows = (_split(line, delimiter) for line in sample)
        widths = Counter(len(row) for row in rows if sum(map(is_number, row)) > 1)
        return sum(widths.values())

    return max(("\t", ";", "|", " ", ","), key=tabular)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit stays with its name, as in "time (s)" and "time / s".
        return re.findall(r"\S+(?: +(?:\(.*?\)|\[.*?\]|/ +\S+|%(?!\S)))*", line.lstrip("# "))
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell)) and cell[-1] != ","


def _kept(rows: Rows) -> Rows:
    return [(number, cells) for number, cells in rows if any(cells)]


def _spreadsheet(path: Path, sheet: str | None) -> Rows:
    import openpyxl

    data = io.BytesIO(read_bytes(path, MOST_BYTES))
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MOST_BYTES // 10**6} MB")
        book = openpyxl.load_workbook(data, read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise InputError(f"it has no sheet {sheet!r}, only {listed(book.sheetnames)}")
        sheets = {}
        for page in [book[sheet]] if sheet else book.worksheets:
            page.reset_dimensions()
            rows = islice(page.iter_rows(values_only=True), 2**20)
            sheets[page.title] = _kept(
                [(n, [_text(x) for x in row[:256]]) for n, row in enumerate(rows, 1)]
            )
    except InputError:
        raise
    except Exception as error:  # a damaged archive or its XML can fail in any way
        raise InputError(f"it is not a valid .xlsx file ({error})") from None
    tables = {
        title: rows
        for title, rows in sheets.items()
        if sum(sum(map(is_number, cells)) > 1 for _, cells in rows) > 1
    }
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold numbers: choose one of {listed(tables)} with `sheet`"
        )
    return next(iter(tables.values()), [])


def _text(value: object) -> str:
    return "" if value is None else str(value).translate(_SIGNS).strip()
