"""Delimited text. The delimiter is the one under which the header makes most sense."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._cells import as_text, as_typed
from .._errors import InputError
from ._sheet import IsHeading, Row, Sheet
from ._text import read_text, require_few_values

# The comma comes last, so that a file of one column keeps its decimal commas.
_DELIMITERS = "\t;|,"


def read_csv(path: Path, is_heading: IsHeading, warnings: list[str]) -> Sheet:
    text = read_text(path, warnings)
    require_few_values(max(map(text.count, _DELIMITERS + "\n")))
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=([\t;|,])"?(?=\n)', text, re.IGNORECASE):
        delimiters, text = declared[1], text[declared.end() :]
    sheets = [Sheet(path.name, partial(_rows, text, mark), mark) for mark in delimiters]
    return max(sheets, key=lambda sheet: _fit(sheet, is_heading))


def csv_text(rows: Iterable[Sequence[Any]], delimiter: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in row] for row in rows)
    return text.getvalue()


def _fit(sheet: Sheet, is_heading: IsHeading) -> tuple[int, int]:
    try:
        header = sheet.header(is_heading)
    except InputError:
        return 0, 1
    return (sum(map(is_heading, header.cells)), len(header.cells)) if header else (0, 0)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_swallows_rows(c, cells, delimiter) for c in cells):
                raise csv.Error("a quotation mark is not closed")
            yield Row(number, [as_typed(cell.strip()) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"row {number}: not valid CSV ({error}). Check its quotation marks."
        ) from None


def _swallows_rows(cell: str, cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell that runs over several lines holds what look like further rows."""
    later_lines = cell.split("\n")[1:]
    return any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in later_lines)
