"""Measured times, from a column of a table beside the model."""

import os
from pathlib import Path

from .._errors import InputError
from .._limits import MAX_SAMPLES
from .._names import loosely
from .._numbers import is_number, non_negative
from .._reading import Reading
from .._wording import listing, located, shown, suggestion
from ._sheet import Row, Sheet, require_within
from ._tables import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets


class SampleFiles:
    """Reads each column once, however many stations name it."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._columns: dict[tuple[str, str | None], list[float]] = {}

    def read(self, file: str, column: str | None) -> list[float]:
        if (file, column) not in self._columns:
            with located(f"samples in {shown(file)}"):
                path = self._path(file)
                self._columns[file, column] = _read_column(path, column, self._reading.warnings)
        return self._columns[file, column]

    def _path(self, file: str) -> Path:
        """A model file, which may come from anyone, reads nothing outside its own folder."""
        path = Path(file.replace("\\", "/"))
        if path.suffix.lower() not in TEXT_SUFFIXES + WORKBOOK_SUFFIXES or not file.isprintable():
            raise InputError("this is not the name of a table. Give a .csv, .tsv or .xlsx file.")
        folder = self._reading.folder
        if folder is None:
            return path
        if not Path(os.path.realpath(folder / path)).is_relative_to(os.path.realpath(folder)):
            raise InputError("the file is outside the model's folder. Put it beside the model.")
        return folder / path


def _read_column(path: Path, name: str | None, warnings: list[str]) -> list[float]:
    if name is None:
        sheet, header, column = _only_column(path, warnings)
    else:
        sheet, header, column = _named_column(path, name, warnings)
    rows = sheet.body(header, MAX_SAMPLES, "samples", warnings)
    notation = sheet.notation(rows, [column])
    times = []
    for row in rows:
        require_within(header, row)
        if cell := row.cell(column):
            try:
                times.append(non_negative(cell, notation))
            except InputError as error:
                raise InputError(f"row {row.number}: {error}") from None
    if not times:
        raise InputError(f"the column {shown(header.cells[column])} is empty. Give it times.")
    return times


def _named_column(path: Path, name: str, warnings: list[str]) -> tuple[Sheet, Row, int]:
    wanted = loosely(name).replace("_", "")

    def is_heading(cell: str) -> bool:
        return loosely(cell).replace("_", "") == wanted

    found = [
        (sheet, header, column)
        for sheet in read_sheets(path, is_heading, warnings)
        if (header := sheet.header(is_heading))
        for column, cell in enumerate(header.cells)
        if is_heading(cell)
    ]
    found = [place for place in found if place[1].cells[place[2]] == name] or found
    if len(found) > 1:
        raise InputError(f"several columns are called {shown(name)}. Give each its own heading.")
    if not found:
        headers = (sheet.header(_is_word) for sheet in read_sheets(path, _is_word, []))
        headings = [cell for header in headers if header for cell in header.cells if cell]
        remedy = suggestion(name, headings) if headings else "Put that heading above the times."
        raise InputError(f"there is no column {shown(name)}. {remedy}")
    return found[0]


def _only_column(path: Path, warnings: list[str]) -> tuple[Sheet, Row, int]:
    sheets = [sheet for sheet in read_sheets(path, _is_word, warnings) if any(sheet.rows())]
    if len(sheets) != 1:
        raise InputError("it has several sheets, or none. Name the column that holds the times.")
    (sheet,) = sheets
    header = None
    for row in sheet.rows():
        if not _is_word(row.label):
            break
        header = row
    if header is None:
        if not all(_is_lone_number(row) for row in sheet.rows()):
            raise InputError("it is not one plain column of numbers. Give each column a heading.")
        return sheet, Row(0, ["times"]), 0
    headings = [cell for cell in header.cells if cell]
    if len(headings) > 1:
        raise InputError(
            f"it has the columns {listing(map(shown, headings))}. Name one, as in "
            f"{{file: {path.name}, column: {headings[-1]}}}."
        )
    return sheet, header, header.cells.index(headings[0])


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() or cell.startswith("#")


def _is_lone_number(row: Row) -> bool:
    """With no header, `1,5` could be one number or two."""
    return is_number(row.cell(0)) and "," not in row.cell(0) and not any(row.cells[1:])
